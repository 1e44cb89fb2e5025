"""Formulas in every format."""

from collections.abc import Iterator, Sequence
from itertools import count

from symqueue.errors import SymqueueError
from symqueue.inputs import several
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.formulas.chain import chain
from symqueue.symbolic.formulas.printed import DISTRIBUTIONS, Printed, introduced, needed_for
from symqueue.symbolic.glossary import Glossary, name_of
from symqueue.symbolic.statements import Equation, Sentence
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.blocks import Block, Equations, Paragraph, Tag
from symqueue.typeset.notation.text import Source
from symqueue.typeset.vocabulary import measure_named


def chosen_results(model: Model, names: Sequence[str]) -> list[str]:
    """The measures and distributions that `names` mean."""
    keys = (str(name).strip().lower().replace("-", "_") for name in several(names))
    chosen = [key if key in DISTRIBUTIONS else measure_named(key) for key in keys]
    if "abandon_probability" in set(chosen) - set(model.measures):
        raise SymqueueError(
            f"nobody abandons {model.kendall}: add +M to the notation, or choose another measure."
        )
    return chosen


class _Tags:
    """Numbers equations in turn. With a `label`, each gets a key from what it defines."""

    def __init__(self, printed: Printed, label: str | None) -> None:
        rules = printed.rules
        self._label, self._numbers, self._used = label, count(1), list[str]()
        self._names = {name_of(x): key for key, x in rules.measures.items()}
        self._names |= {name_of(rules.pi(0)): "pre_arrival", name_of(rules.p(0)): "time_average"}

    def next(self, subject: Expr) -> Tag:
        number, name = next(self._numbers), self._names.get(name_of(subject))
        self._used.append(name or str(number))
        repeat = self._used.count(self._used[-1])
        key = f"{self._label}:{self._used[-1]}" + f":{repeat}" * (repeat > 1)
        return Tag(number, None if self._label is None else key)


def formula_blocks(
    printed: Printed,
    chosen: Sequence[str] = (),
    numbered: bool = False,
    label: str | None = None,
    glossary: Glossary | None = None,
) -> Iterator[Block]:
    """Each section as one display, which completes its lead.

    `glossary` is that of a document in which some names may have been explained already.
    """
    tags = _Tags(printed, label) if numbered or label is not None else None
    for section in introduced(printed.sections(chosen), glossary or Glossary(printed.rules.names)):
        if not section.steps:
            yield Paragraph(section.lead)
            continue
        yield Equations(
            [step.equation for step in section.steps],
            lead=Sentence(" ".join(["{}"] * len(section.lead)), *section.lead),
            tags=[tags.next(step.subject) for step in section.steps] if tags else (),
        )


def formula_data(solved: Solved, format: str, chosen: Sequence[str] = ()) -> str:
    """JSON or CSV in SymPy's syntax. Long results refer to the names under `definitions`."""
    text = Source().doprint

    def defined(equation: Equation) -> dict[str, str]:
        spans = (f" {x.relation} ".join(map(text, x.terms)) for x in equation.conditions)
        return {"name": text(equation.lhs), "value": text(equation.rhs), "for": ", ".join(spans)}

    rules, lists = solved.rules, {}
    wanted = {name: x for name, x in rules.measures.items() if name in chosen or not chosen}
    if solved.compact:
        measures = {name: text(solved.measure(name)) for name in wanted}
        for name in (x for x in reversed(DISTRIBUTIONS) if x in chosen or not chosen):
            lists[name] = [text(x) for x in getattr(solved, name)]
        root = solved.root[1]
        equations = [] if root is None else [Equation(root.lhs, root.rhs)]
    else:
        printed = Printed(solved)
        sections = printed.sections(chosen) if solved.model.letters else chain(rules)
        if chosen:
            sections = needed_for(printed.subjects(chosen), sections, solved.root[0])
        equations = [step.equation for section in sections for step in section.steps]
        # A measure that has several cases is left to its definitions.
        values = {x.lhs: x.lhs if x.conditions else x.rhs for x in reversed(equations)}
        measures = {name: text(values[x]) for name, x in wanted.items()}
    definitions = [defined(x) for x in equations]
    if format == "json":
        data = {"model": solved.model.summary(), "measures": measures}
        return json_text(data | lists | {"definitions": definitions})
    rows = [("name", "value", "for"), *((name, x, "") for name, x in measures.items())]
    rows += [(f"{name}({n})", x, "") for name, xs in lists.items() for n, x in enumerate(xs)]
    return csv_text([*rows, *(x.values() for x in definitions)])
