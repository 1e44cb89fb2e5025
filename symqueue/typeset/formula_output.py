"""Formulas in every format."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from symqueue.errors import SymqueueError
from symqueue.inputs import several
from symqueue.model.description import Model
from symqueue.model.measures import Term
from symqueue.model.symbols import Expr
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.formulas.chain import chain
from symqueue.symbolic.formulas.chosen import read_measure
from symqueue.symbolic.formulas.printed import (
    DISTRIBUTIONS,
    Printed,
    Wanted,
    introduced,
    needed_for,
    wait_law,
)
from symqueue.symbolic.glossary import Glossary, name_of
from symqueue.symbolic.statements import Equation, Sentence
from symqueue.symbolic.stationary.chosen import Evaluated
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.blocks import Block, Equations, Paragraph, Tag
from symqueue.typeset.document.fragment import Fragment
from symqueue.typeset.document.wordless import with_root_chosen
from symqueue.typeset.matrix.layout import named_matrix
from symqueue.typeset.notation.text import Source

_ABSENT = {
    "abandon_probability": "nobody abandons {}: add +M to the notation",
    "balk_probability": "nobody balks at {}: give --join",
}
#: How a lead goes on, by its last word, if an earlier fragment has some of its formulas.
_AS_BEFORE = {
    "by": "the earlier formulas and",
    "gives": "the earlier formulas and",
    "are": "as before, and",
}


def _wanted(model: Model, name: str) -> Wanted:
    key = str(name).strip().lower().replace("-", "_")
    if key in DISTRIBUTIONS:
        return key
    measure = read_measure(str(name).strip(), model)
    term = measure.term or Term("")
    if term.name in model.measures:
        return term.name
    if term.name in _ABSENT:
        cause = _ABSENT[term.name].format(model.kendall)
        raise SymqueueError(f"{cause}, or choose another measure.")
    if term.name in ("p", "pi") and not isinstance(term.argument, int):
        return DISTRIBUTIONS[term.name == "p"]
    return measure


def chosen_results(model: Model, names: Sequence[str]) -> list[Wanted]:
    """The measures and distributions that `names` mean."""
    return list(dict.fromkeys(_wanted(model, name) for name in several(names)))


class _Tags:
    """Numbers equations in turn. With a `label`, each gets a key from what it defines."""

    def __init__(self, printed: Printed, label: str | None) -> None:
        rules = printed.rules
        self._label, self._numbers, self._used = label, count(1), list[str]()
        self._names = {name_of(x): key for key, x in rules.measures.items()}
        self._names |= {name_of(rules.pi(0)): "pre_arrival", name_of(rules.p(0)): "time_average"}
        self._names[name_of(printed.chosen.law.tail(0))] = "wait_tail"

    def next(self, subject: Expr) -> Tag:
        number, name = next(self._numbers), self._names.get(name_of(subject))
        self._used.append(name or str(number))
        repeat = self._used.count(self._used[-1])
        key = f"{self._label}:{self._used[-1]}" + f":{repeat}" * (repeat > 1)
        return Tag(number, None if self._label is None else key)


def with_matrices(blocks: Iterable[Block], fragment: Fragment | None = None) -> Iterator[Block]:
    """`blocks`, in which equations that give a matrix entry by entry are laid out as matrices."""
    for block in blocks:
        if isinstance(block, Equations) and any(x.rhs.is_Matrix for x in block.equations):
            yield from [Paragraph([block.lead])] * bool(block.lead)
            for x in block.equations:
                yield named_matrix(x.lhs, x.rhs).placed(None, None, fragment or Fragment())
        else:
            yield block


def formula_blocks(
    printed: Printed,
    chosen: Sequence[Wanted] = (),
    numbered: bool = False,
    label: str | None = None,
    glossary: Glossary | None = None,
    fragment: Fragment | None = None,
) -> Iterator[Block]:
    """Each section as one display, which completes its lead.

    `glossary` is that of a document in which some names may have been explained already.
    """
    tags = _Tags(printed, label) if numbered or label is not None else None
    fragment = fragment or Fragment()
    for section in introduced(printed.sections(chosen), glossary or Glossary(printed.rules.names)):
        if not section.steps:
            yield from fragment.passage(section.lead)
            continue
        equations = fragment.new_equations([step.equation for step in section.steps])
        fragment.explain(*(x.lhs for x in equations))
        if not fragment.text:
            roots, single = printed.solved.root[0], printed.model.single
            equations = [with_root_chosen(x, roots, single) for x in equations]
        counted = [x.lhs for x in equations if not x.rhs.is_Matrix]
        display = Equations(equations, tags=list(map(tags.next, counted)) if tags else ())
        *said, lead = section.lead
        if len(equations) < len(section.steps) and (more := _AS_BEFORE.get(lead.split()[-1])):
            lead = Sentence("{} {}", lead, more)
        yield from fragment.passage([*said, lead], display)


def formula_data(solved: Solved, format: str, chosen: Sequence[Wanted] = ()) -> str:
    """JSON or CSV in SymPy's syntax. Long results refer to the names under `definitions`."""
    text = Source().doprint

    def defined(equation: Equation) -> dict[str, str]:
        spans = (f" {x.relation} ".join(map(text, x.terms)) for x in equation.conditions)
        return {"name": text(equation.lhs), "value": text(equation.rhs), "for": ", ".join(spans)}

    rules, printed, lists = solved.rules, Printed(solved, written_out=False), {}
    asked = [x for x in chosen if not isinstance(x, str)]
    subjects = dict(zip((x.text for x in asked), printed.subjects(asked), strict=False))
    wanted = {name: x for name, x in rules.measures.items() if name in chosen or not chosen}
    closed = {}
    if solved.compact and asked:
        value_of = Evaluated(solved, printed.chosen, printed.chosen.sections(asked))
        closed = {name: value_of(x) for name, x in subjects.items()}
    waiting = [] if chosen else wait_law(rules)
    if solved.compact and None not in closed.values():
        measures = {name: text(solved.measure(name)) for name in wanted}
        measures |= {name: text(x) for name, x in closed.items()}
        # The law rests on the results, and on names that nothing else here defines.
        given = [rules.joining(), rules.batches(), rules.time_averages(), *waiting]
        waiting = needed_for([printed.chosen.law.tail(0)], given, ())
        for name in (x for x in reversed(DISTRIBUTIONS) if x in chosen or not chosen):
            lists[name] = [text(x) for x in getattr(solved, name)]
        root = solved.root[1]
        equations = [] if root is None else [Equation(root.lhs, root.rhs)]
    else:
        results = chosen or [*rules.measures, *DISTRIBUTIONS]
        as_printed = solved.model.letters or asked or rules.argument is Argument.PRODUCT_FORM
        sections = printed.sections(results) if as_printed else chain(rules)
        if chosen:
            sections = needed_for(printed.subjects(chosen), sections, solved.root[0])
        equations = [step.equation for section in sections for step in section.steps]
        # A measure that has several cases is left to its definitions.
        values = {x.lhs: x.lhs if x.conditions else x.rhs for x in reversed(equations)}
        measures = {name: text(values.get(x, x)) for name, x in (wanted | subjects).items()}
    definitions = [defined(x) for x in equations]
    law = [defined(step.equation) for section in waiting for step in section.steps]
    if format == "json":
        data = {"model": solved.model.summary(), "measures": measures}
        return json_text(
            data | lists | {"definitions": definitions} | ({"wait_tail": law} if law else {})
        )
    rows = [("name", "value", "for"), *((name, x, "") for name, x in measures.items())]
    rows += [(f"{name}({n})", x, "") for name, xs in lists.items() for n, x in enumerate(xs)]
    return csv_text([*rows, *(x.values() for x in definitions + law)])
