"""The parts that a report has in every format."""

import dataclasses
from collections.abc import Iterator
from functools import partial

import sympy

from symqueue.errors import LimitError
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.results.solution import Solution
from symqueue.specialise.evaluate import missing_numbers
from symqueue.symbolic.arguments import BY_SERIES, Argument
from symqueue.symbolic.formulas.printed import Printed
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.statements import Sentence
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.stationary.series import endless_measures
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries, shown_states
from symqueue.typeset.document.blocks import Block, Equations, Paragraph
from symqueue.typeset.document.citation import SOURCES
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.sections import model_sentences
from symqueue.typeset.figures.diagram import Diagram
from symqueue.typeset.formula_output import formula_blocks
from symqueue.typeset.matrix.generator import generator_block
from symqueue.typeset.matrix.output import matrix_block
from symqueue.typeset.notation.digits import readable_number
from symqueue.typeset.solution_output import Figures

#: A larger matrix of decimals is shown by its corner, and a longer distribution by its start.
_DECIMAL_STATES, _TABLE_STATES = 12, 72


def _shortened(expr: Expr, digits: int) -> Expr:
    """`expr` with decimals for its long fractions."""
    fractions = (x for x in expr.atoms(sympy.Rational) if not x.is_Integer)
    decimals = {x: readable_number(x, digits) for x in fractions}
    return expr.xreplace({x: y for x, y in decimals.items() if y.is_Float})


def _sources(solved: Solved) -> Iterator[str]:
    yield f"The transition matrix follows {SOURCES['El-Taha']}"
    argument = solved.rules.argument
    if argument in (Argument.TAKACS, Argument.TAKACS_LOSS, *BY_SERIES):
        yield f"The formulas use the binomial moments of {SOURCES['Takács']}"
    elif argument is Argument.MATRIX_GEOMETRIC:
        yield f"The formulas use the block elimination of {SOURCES['Gaver']}"
        if solved.model.capacity is None:
            yield f"The geometric tail is from {SOURCES['Neuts']}"


def model_blocks(solved: Solved, glossary: Glossary, digits: int) -> Iterator[Block]:
    """The model in words, its arrival law, and the sources of the methods."""
    sentences: list[str] = []
    for sentence in model_sentences(solved.model):
        parts = sentence.parts if isinstance(sentence, Sentence) else [sentence]
        shown = [x if isinstance(x, str) else _shortened(sympy.S(x), digits) for x in parts]
        sentences.append(Sentence("{}" * len(shown), *shown))
    yield Paragraph(sentences)
    if solved.model.population is None and (law := solved.rules.names.arrival_law()):
        meanings = glossary.introduce([side for x in law for side in (x.lhs, x.rhs)])
        lead = Sentence("{} " * len(meanings) + "For these inter-arrival times,", *meanings)
        yield Equations([dataclasses.replace(x, rhs=_shortened(x.rhs, digits)) for x in law], lead)
    if solved.model.population is None:  # the paper has no finite source
        yield Paragraph([*_sources(solved)])


def _has_long_fractions(model: Model) -> bool:
    values = (cell.value for row in matrix_block(model).rows for cell in row)
    return any(x is not None and readable_number(x, 1).is_Float for x in values)


def matrix_blocks(model: Model, glossary: Glossary, digits: int) -> Iterator[Block]:
    """P in closed form, or in decimals if its fractions are long; and the diagram. A finite
    source has no P, and gets its generator."""
    names = Definitions(Entries(model))
    batch = [] if model.single else [names.b[names.k]]
    if model.population is not None:
        yield generator_block(model)
    else:
        yield Paragraph(glossary.introduce([*batch, names.p(names.i, names.j)]))
        size, decimals = None, not missing_numbers(model) and _has_long_fractions(model)
        if decimals and shown_states(model, None) > _DECIMAL_STATES:
            size = _DECIMAL_STATES
        yield matrix_block(model, size, digits if decimals else None, glossary=glossary)
    yield Diagram(model, explained=True)


def formulas_after_model(
    solved: Solved, glossary: Glossary, digits: int, written_out: bool | None = None
) -> Iterator[Block]:
    """The formulas, but for the arrival law, which the model and its matrix have given."""
    try:
        printed = Printed(solved, partial(readable_number, digits=digits), written_out)
    except LimitError as error:
        if solved.model.arrivals.renewal:
            raise
        yield Paragraph([f"This part is left out, because {str(error).partition(': ')[0]}."])
        return
    for block in formula_blocks(printed, glossary=glossary):
        if not isinstance(block, Equations):
            yield block
        elif others := [
            x for x in block.equations if not (isinstance(x.lhs, Astar) or x.rhs.is_Matrix)
        ]:
            yield dataclasses.replace(block, equations=others)


def _usual_number(model: Model) -> int:
    """The number of servers; if they are endless, the mean number that are busy."""
    return int(endless_measures(model).L) if model.departures.endless else model.servers


def result_tables(model: Model, solution: Solution, page: Page) -> Iterator[Block]:
    """The measures, and the start of the distributions."""
    shown = _TABLE_STATES if model.capacity else min(_usual_number(model) + 15, _TABLE_STATES)
    figures = Figures.of(solution, states=shown)
    yield from (Paragraph([x]) for x in figures.about)
    tables = figures.tables(page)
    for table, caption in zip(tables, ["Measures.", "Stationary probabilities."], strict=True):
        # The formulas have said what the symbols mean.
        compact = [dataclasses.replace(x, notes=()) for x in table.compact]
        yield dataclasses.replace(table, caption=caption, notes=(), compact=compact)
