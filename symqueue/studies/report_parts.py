"""The parts that a report has in every format."""

import dataclasses
from collections.abc import Iterator

from symqueue.model.description import Model
from symqueue.results.solution import Solution
from symqueue.symbolic.entries import shown_states
from symqueue.symbolic.formulas import Solved
from symqueue.symbolic.unequal_forms import endless_measures
from symqueue.typeset.document import Block, Equations, Paragraph
from symqueue.typeset.matrix_output import matrix_block
from symqueue.typeset.page import Page
from symqueue.typeset.sections import model_sentences
from symqueue.typeset.solution_output import Figures

#: A larger matrix is shown by its corner, and a longer distribution by its start.
_WHOLE_STATES, _CORNER_STATES, _TABLE_STATES = 31, 12, 72


def model_blocks(solved: Solved) -> Iterator[Block]:
    """The model in words, and its laws."""
    model, names = solved.model, solved.rules.names
    yield Paragraph(model_sentences(model))
    laws = names.arrival_law() + ([] if model.single else names.batch_law())
    lead = "The gaps have the transform" if model.single else "The laws are given by"
    yield Equations(laws, lead=lead)


def matrix_or_corner(model: Model) -> Block:
    """P in closed form, or its corner if it is large."""
    whole = shown_states(model, None) <= _WHOLE_STATES
    return matrix_block(model, None if whole else _CORNER_STATES)


def _usual_number(model: Model) -> int:
    """The number of servers; if they are endless, the mean number that are busy."""
    return int(endless_measures(model).L) if model.departures.endless else model.servers


def result_tables(model: Model, solution: Solution, page: Page) -> Iterator[Block]:
    """The measures, and the start of the distributions."""
    shown = _TABLE_STATES if model.capacity else min(_usual_number(model) + 15, _TABLE_STATES)
    tables = Figures.of(solution, states=shown).tables(page)
    for table, caption in zip(tables, ["Measures.", "Stationary probabilities."], strict=True):
        yield dataclasses.replace(table, caption=caption)
