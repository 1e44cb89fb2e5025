"""A report as one page for a browser, with sliders wherever JavaScript can solve the model."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy

from symqueue.codegen.doubles.printer import DoublesError
from symqueue.errors import SymqueueError
from symqueue.inputs import checked_digits
from symqueue.model.arrivals import General
from symqueue.model.batches import GeneralBatch
from symqueue.model.description import Model
from symqueue.model.markovian import GeneralMAP
from symqueue.results.display import rendered
from symqueue.results.solution import Solution, solved
from symqueue.specialise.evaluate import check_has_measures, decimal_matrix, missing_numbers
from symqueue.studies.report.explorer import Explorer
from symqueue.studies.report.parameters import Opened
from symqueue.studies.report.parts import formulas_after_model, matrix_blocks, model_blocks
from symqueue.studies.report.web_figures import figure_content
from symqueue.studies.report.web_tables import given_values, web_tables
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.statements import Sentence
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.transitions.entries import Entries
from symqueue.typeset.document.blocks import Block, Heading, Laid, Paragraph, Title
from symqueue.typeset.document.page import Page

#: Past these, a static heat map has a corner of P, and a static chart the states around the mode.
_STATIC_HEAT_STATES, _STATIC_CHART_STATES = 31, 2000
_WRITTEN_OUT_SYMBOLS = 2
#: How the JavaScript target's refusals end.


@dataclass(frozen=True)
class _Part:
    """A block whose template needs no more than `content`."""

    kind: str
    content: dict[str, Any]

    def lay_out(self, page: Page) -> Iterator[Laid]:
        yield Laid(self.kind, self.content)


def _still_figures(model: Model, solution: Solution, page: Page) -> Block:
    content = figure_content(model, _STATIC_HEAT_STATES, page)
    mode = solution.time_average.index(max(solution.time_average))
    first = max(mode - _STATIC_CHART_STATES // 2, 0)
    data = {
        name: [float(x) for x in getattr(solution, name)[first : first + _STATIC_CHART_STATES]]
        for name in ("pre_arrival", "time_average")
    }
    matrix: str | list[list[float]]
    try:
        rows = decimal_matrix(model, content["figures"]["states"], 6).tolist()
        matrix = [[float(x) for x in row] for row in rows]
    except SymqueueError as error:
        matrix = page.escape(_left_out(error))
    return _Part("still_figures", content | {"first": first, "chances": data, "matrix": matrix})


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


def _results(opened: Opened, given: Model, page: Page, digits: int, still: bool) -> Iterator[Block]:
    """The numbers for the model as it was given."""
    solution = solved(given, digits)
    if still:
        yield _still_figures(given, solution, page)
    else:
        yield Paragraph(["These tables do not follow the sliders.", *given_values(opened)])
    yield from web_tables(given, opened, solution, page)


def _why_static(given: Model, error: SymqueueError) -> str:
    """Why there are no sliders, for a reader who knows queues and not the program."""
    open_laws = {"arrivals": given.arrivals, "batches": given.batch}
    for name, law in open_laws.items():
        if isinstance(law, General | GeneralMAP | GeneralBatch):
            return (
                f"This page has no sliders, because it is about general {name}. Its formulas hold "
                "for any law, and there are no numbers until one is chosen."
            )
    if not isinstance(error, DoublesError):
        return f"This page has no sliders, because {_cause(error)}."
    return (
        f"This page has no sliders, because a queue that has {error.what} is "
        "solved in longer and more precise arithmetic than the page can do as you drag. "
        "Any numbers below were worked out beforehand, for the values given."
    )


def _ties(opened: Opened) -> Iterator[Block]:
    """What the sliders' symbols have to keep to, which the formulas take for granted."""
    ties = {sympy.Eq(sum(x.group), x.whole): None for x in opened.parameters.values() if x.group}
    if not opened.model.room_follows and opened.model.capacity != opened.capacity:
        ties[sympy.Eq(opened.model.capacity, opened.capacity)] = None
    sentences = [Sentence("Here {}.", x) for x in ties]
    if (rates := opened.model.departures).abandoning:
        words = "The formulas are for a rate {} above 0. At 0 nobody abandons."
        sentences.append(Sentence(words, rates.abandon_rate))
    yield from (Paragraph([x]) for x in sentences)


def web_page(given: Model, page: Page, digits: int) -> str:
    """The page. Its mathematics is in the sliders' symbols, so that it holds wherever they are."""
    given.check_admits()
    checked_digits(digits)
    opened = Opened(given)
    top: list[Block]
    try:
        top = [_Part("explorer", Explorer(opened, page).content())]
        model, still, ties = opened.model, False, list(_ties(opened))
    except SymqueueError as error:
        check_has_measures(given)
        top = [_Part("note", {"text": page.escape(_why_static(given, error))})]
        top += [Paragraph(values)] if (values := given_values(opened)) else []
        model, still, ties = given, True, []
    formulas = Solved(Entries(model))
    glossary = Glossary(formulas.rules.names)
    results: list[Block] = []
    if not (missing_numbers(given) or given.letters):
        title = "Numerical results" if still else "Results at the starting values"
        results += _section(title, lambda: _results(opened, given, page, digits, still), page)
    matrix = "Transition matrix" if model.population is None else "Generator"
    blocks = [
        Title(f"The queue {given.kendall}"),
        *top,
        *(results if still else []),
        *_section("Model", lambda: [*model_blocks(formulas, glossary, digits), *ties], page),
        *_section(matrix, lambda: matrix_blocks(model, glossary, digits), page),
        *_section("Formulas", lambda: _formulas(formulas, glossary, digits), page),
        *([] if still else results),
    ]
    return rendered(given, blocks, page)
