"""A page's tables for the values given, in the author's units."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import fsum
from typing import Any

import sympy

from symqueue.algorithms.numbers.decimals import to_decimal
from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.results.solution import Solution
from symqueue.solve.precision import computing, publish
from symqueue.studies.report.parameters import Opened
from symqueue.studies.report.parts import result_tables
from symqueue.studies.report.scales import Scale
from symqueue.studies.report.sliders import starting_values, starting_wait
from symqueue.symbolic.statements import Sentence
from symqueue.typeset.document.blocks import Block, Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Table
from symqueue.typeset.vocabulary import measure_title

#: The service level is listed at these multiples of its usual time.
_WAITS = (1, 3, 6)


def given_values(opened: Opened) -> list[str]:
    """Each number that the author gave, in words and with its unit."""
    return [
        f"{x.words}: {x.scale.text(x.given) if x.least is not None else x.scale.spoken(x.given)}."
        for x in opened.parameters.values()
        if x.given is not None
    ]


def _row(title: str, value: Any, scale: Scale, solution: Solution) -> tuple[str, str]:
    factor: Expr = scale.shown(sympy.S.One)
    with computing(solution.digits + 10):
        shown = solution._text(publish(to_decimal(value) * factor.p / factor.q))
    return Sentence("{} ({})", title, scale.words), shown


def _measure_rows(opened: Opened, solution: Solution, page: Page) -> Iterator[tuple[str, str]]:
    for name in opened.model.measures:
        scale = opened.scales.of_measure(name)
        yield _row(measure_title(name, page, True), getattr(solution, name), scale, solution)
    with suppress(SymqueueError):  # not every method has the wait
        time, scale = starting_wait(opened, starting_values(opened))
        for t in (k * time for k in _WAITS):
            title, share = f"Served within {scale.spoken(t)}", solution.served_within(t)
            yield _row(title, share, opened.scales.of_measure("served_within"), solution)


def _left_over(chances: Any, listed: int, digits: int) -> str:
    """The probability after the first `listed` of the `chances`."""
    head = fsum(chances[:listed])
    # A difference would lose a small one, and the list leaves out what no digit can show.
    left = 1 - head if head < 0.5 else fsum(chances[listed:])
    return f"{left:.{min(digits, 4)}g}" if left > 10.0**-digits else f"less than 1e-{digits}"


def web_tables(given: Model, opened: Opened, solution: Solution, page: Page) -> Iterator[Block]:
    """The measures, the start of the distributions, and the probability that is left."""
    *about, measures, chances = result_tables(given, solution, page)
    assert isinstance(measures, Table) and isinstance(chances, Table)
    yield from about
    yield replace(measures, rows=list(_measure_rows(opened, solution, page)))
    yield chances
    if given.capacity is None or len(chances.rows) <= given.capacity:
        listed, both = len(chances.rows), (solution.time_average, solution.pre_arrival)
        p, pi = (_left_over(x, listed, solution.digits) for x in both)
        words = f"The probability left for more than {listed - 1} customers is {p} over time, "
        yield Paragraph([words + f"and {pi} before arrivals."])
