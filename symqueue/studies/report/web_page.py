"""A report as one page for a browser, with sliders wherever JavaScript can solve the model."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.codegen.rewriting import expm1_opt, optimize

from symqueue.codegen.doubles.printer import DoublePrinter
from symqueue.codegen.parameters import python_keywords
from symqueue.codegen.targets.registry import source_for
from symqueue.errors import SymqueueError
from symqueue.inputs import checked_digits
from symqueue.model.description import Model
from symqueue.model.law import Requirement
from symqueue.model.markovian import MarkovianProcess
from symqueue.results.display import rendered
from symqueue.results.solution import Solution, solved
from symqueue.specialise.evaluate import check_has_measures, decimal_matrix, missing_numbers
from symqueue.studies.report.parameters import Opened, Parameter
from symqueue.studies.report.parts import (
    formulas_after_model,
    matrix_blocks,
    model_blocks,
    result_tables,
)
from symqueue.studies.report.sliders import Values, offered_load, span_of, starting_values
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.statements import Sentence
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.transitions.entries import Entries, shown_levels
from symqueue.typeset.document.blocks import Block, Heading, Laid, Paragraph, Title, prose
from symqueue.typeset.document.page import Page
from symqueue.typeset.vocabulary import measure_title, spoken

#: Past these, the heat map has a corner of P, and a static chart the states around the mode.
_HEAT_STATES, _STATIC_HEAT_STATES, _STATIC_CHART_STATES = 151, 31, 2000
_WRITTEN_OUT_SYMBOLS = 2


@dataclass(frozen=True)
class _Part:
    """A block whose template needs no more than `content`."""

    kind: str
    content: dict[str, Any]

    def lay_out(self, page: Page) -> Iterator[Laid]:
        yield Laid(self.kind, self.content)


def _figures(model: Model, heat_states: int) -> dict[str, Any]:
    """What the chart and the heat map need to know of the model."""
    phases = model.arrivals.matrices[0].rows if isinstance(model.arrivals, MarkovianProcess) else 1
    states = min(shown_levels(model, None), max(heat_states // phases, 1))
    return {
        "servers": None if model.departures.endless else model.servers,
        "capacity": model.capacity,
        "states": states,
        "phases": phases,
        "corner": model.capacity is None or states <= model.capacity,
    }


def _chart_symbols(page: Page) -> list[str]:
    n = sympy.Symbol("n")
    return [
        prose(Sentence("{}", x), page) for x in (n, *(sympy.Function(x)(n) for x in ("pi", "p")))
    ]


def _unmet(requirement: Requirement, page: Page) -> str:
    """What to say when a condition fails: in the sliders' symbols, if it can be typeset."""
    holds, lead = requirement.holds, "This setting is not valid"
    if holds.is_Equality and holds.lhs == sympy.floor(holds.rhs):
        return prose(Sentence(lead + ": {} must be a whole number.", holds.rhs), page)
    if holds.is_Relational and holds.rel_op in page.notation.relations:
        return prose(Sentence(lead + ": the model needs {}.", holds), page)
    return page.escape(f"{lead}, as {requirement.message}")


def _explorer(opened: Opened, page: Page) -> Block:
    """The sliders and all that they move; or a refusal, if JavaScript lacks the model."""
    model = opened.model
    evaluator, values = (
        source_for(model, "javascript", templates=page.templates),
        starting_values(opened),
    )
    keys = {x: x.name for x in opened.parameters} | python_keywords(model)
    printer = DoublePrinter("", {x: f'values["{key}"]' for x, key in keys.items()})

    def slider(parameter: Parameter, values: Values) -> dict[str, Any]:
        x, span = parameter.symbol, span_of(parameter, model, values)
        return {
            "key": keys[x],
            "words": parameter.words,
            "start": float(values[x]),
            "low": float(span.low),
            "high": float(span.high),
            "step": float(span.step),
            "group": [keys[y] for y in parameter.group],
            "whole": float(parameter.whole),
            "powers": {keys[y]: power for y, power in parameter.powers.items()},
        }

    parameters = opened.parameters.values()
    load = "Offered load, in servers" if model.departures.endless else "Offered load per server"
    load += " with nobody present" * (model.population is not None)
    content = {
        # The browser would end the script at </script, even inside a comment.
        "evaluator": re.sub(r"<(?=/script|!--)", r"<\\", evaluator, flags=re.I),
        "sliders": [slider(x, values) for x in parameters],
        "labels": [prose(Sentence(f"{x.words}, {{}}", x.symbol), page) for x in parameters],
        "formulas": {keys[x.symbol]: printer.doprint(x.formula) for x in parameters if x.powers},
        "conditions": [(printer.doprint(x.holds), _unmet(x, page)) for x in model.requirements()],
        "load": printer.doprint(optimize(offered_load(model), [expm1_opt])),
        "measures": {x: prose(measure_title(x, page, True), page) for x in model.measures}
        | {"load": load},
        "geometric_tail": model.geometric_tail,
        "figures": _figures(model, _HEAT_STATES),
        "symbols": _chart_symbols(page),
    }
    return _Part("explorer", content)


def _still_figures(model: Model, solution: Solution, page: Page) -> Block:
    figures = _figures(model, _STATIC_HEAT_STATES)
    mode = solution.time_average.index(max(solution.time_average))
    first = max(mode - _STATIC_CHART_STATES // 2, 0)
    data = {
        name: [float(x) for x in getattr(solution, name)[first : first + _STATIC_CHART_STATES]]
        for name in ("pre_arrival", "time_average")
    }
    matrix: str | list[list[float]]
    try:
        rows = decimal_matrix(model, figures["states"], 6).tolist()
        matrix = [[float(x) for x in row] for row in rows]
    except SymqueueError as error:
        matrix = page.escape(_left_out(error))
    content = {"figures": figures, "first": first, "chances": data, "matrix": matrix}
    return _Part("still_figures", content | {"symbols": _chart_symbols(page)})


def _cause(error: SymqueueError) -> str:
    """A refusal without its cure, which is meant for whoever runs the command."""
    return str(error).partition(": ")[0].rstrip(".")


def _left_out(error: SymqueueError) -> str:
    return f"This part is left out, because {_cause(error)}."


def _section(title: str, blocks: Callable[[], Iterable[Block]], page: Page) -> Iterator[Block]:
    """A section. One that is refused says so, since the rest of the page is still of use."""
    yield Heading(title)
    try:
        yield from [_Part(x.kind, x.content) for block in blocks() for x in block.lay_out(page)]
    except SymqueueError as error:
        yield Paragraph([_left_out(error)])


def _formulas(solved: Solved, glossary: Glossary, digits: int) -> Iterable[Block]:
    """In the many symbols of a law's sliders, results that are written out would fill pages."""
    few = len(solved.model.free_symbols) <= _WRITTEN_OUT_SYMBOLS
    return formulas_after_model(solved, glossary, digits, None if few else False)


def _results(model: Model, page: Page, digits: int, opened: Opened | None) -> Iterator[Block]:
    """The numbers for the model as it was given."""
    solution = solved(model, digits)
    if opened is None:
        yield _still_figures(model, solution, page)
    else:
        given = [
            sympy.Eq(x.symbol, _decimal(x.given), evaluate=False)
            for x in opened.parameters.values()
        ]
        listed = ", ".join(["{}"] * len(given))
        yield Paragraph(
            [Sentence(f"These tables are for {listed}.", *given), "They do not follow the sliders."]
        )
    yield from result_tables(model, solution, page)


def _decimal(number: Any) -> Any:
    """A number as the decimal that it was given as, if it is a short one."""
    if number.is_Rational and not number.is_Integer and (number * 10**9).is_Integer:
        return sympy.Float(number, len(str(number * 10**9).strip("0")))
    return number


def web_page(given: Model, page: Page, digits: int) -> str:
    """The page. Its mathematics is in the sliders' symbols, so that it holds wherever they are."""
    given.check_admits()
    checked_digits(digits)
    opened: Opened | None
    try:
        opened = Opened(given)
        model, explorer = opened.model, [Heading("Explore"), _explorer(opened, page)]
    except SymqueueError as error:
        check_has_measures(given)
        opened, model = None, given
        text = f"This page is static, as a browser cannot solve the model: {_cause(error)}."
        explorer = [_Part("note", {"text": page.escape(text)})]
    formulas = Solved(Entries(model))
    glossary = Glossary(formulas.rules.names)
    results: list[Block] = []
    if not missing_numbers(given):
        title = "Results at the starting values" if opened else "Numerical results"
        results += _section(title, lambda: _results(given, page, digits, opened), page)
    blocks = [
        Title(f"The queue {spoken(given)}"),
        *_section("Model", lambda: model_blocks(formulas, glossary, digits), page),
        *explorer,
        *([] if opened else results),
        *_section("Transition matrix", lambda: matrix_blocks(model, glossary, digits), page),
        *_section("Formulas", lambda: _formulas(formulas, glossary, digits), page),
        *(results if opened else []),
    ]
    return rendered(given, blocks, page)
