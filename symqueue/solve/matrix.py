"""The transition matrix in numbers."""

from decimal import Decimal, Underflow
from functools import partial
from itertools import accumulate, chain
from typing import Any

import mpmath

from symqueue.algorithms.numbers.arithmetic import afford, epsilon
from symqueue.algorithms.numbers.decimals import ZERO, working_digits
from symqueue.algorithms.rows.death import DeathRows
from symqueue.algorithms.rows.transitions import fill_transitions, usual_corner
from symqueue.inputs import checked_digits, require
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals, DeathProcess
from symqueue.solve.precision import agree, check_is_one, computing, publish
from symqueue.solve.system import System


def _up_to(system: System, states: int, top: int, law: Arrivals) -> list[list[Decimal]] | None:
    """The corner from the levels up to `top`, or None if higher ones could show in it."""
    # Room for one more stands for unlimited room, since that level is left out.
    capacity = system.capacity or top + 1
    admission = system.admission(capacity)
    afford(top * system.departures().constant_from(top) + states**2)
    deaths = DeathRows(law, system.departures(), top)
    falls = list(accumulate(deaths.at(top, top, 0)[top::-1]))
    entries: list[Any] = [0] * states**2
    fill_transitions(deaths, admission, top, states, entries)
    rows = [entries[i * states : (i + 1) * states] for i in range(states)]
    for i, row in enumerate(track(rows, "Rows", states)):
        steps = range(min(admission.largest, top - i), -1, -1)
        del row[i + next((k for k in steps if admission.outcome(i, k)), 0) + 1 :]
        if not all(row):
            raise Underflow
        # From above `top`, j or fewer are left no more often than from `top` itself.
        if top < capacity and top - i < admission.sizes.length:
            passing = admission.sizes.at_least[top - i + 1] / epsilon()
            if any(passing * fall > entry for fall, entry in zip(falls, row, strict=False)):
                return None
        if states == capacity + 1:
            check_is_one(f"the sum of row {i}", sum(row, ZERO), system.guard_digits)
    return rows


def _by_the_chain(system: System, levels: int, capacity: int) -> list[list[Decimal]]:
    width = levels * system.arrivals.phase_count()
    entries = [ZERO] * width**2
    embedded = system.arrivals.chain(system.departures(), system.admission(capacity))
    embedded.transitions(levels, entries)
    return [[*map(Decimal, entries[i * width : (i + 1) * width])] for i in range(width)]


def _without_rows_of_d(system: System, levels: int) -> list[list[Decimal]]:
    """The corner, for arrivals whose chain makes it. Unlimited room is raised until that changes
    nothing."""
    largest = system.batch.largest()
    capacity = system.capacity or levels + (largest or 64)
    rows = _by_the_chain(system, levels, capacity)
    while not (system.capacity or largest):
        capacity *= 2
        before, rows = rows, _by_the_chain(system, levels, capacity)
        rough, fine = ([*filter(None, chain(*x))] for x in (before, rows))
        if agree(rough, fine, working_digits() - system.guard_digits + 2):
            break
    return rows


def corner_rows(system: System, states: int) -> list[list[Decimal]]:
    """The rows and columns of P for the first so many levels, less zeros that end a row."""
    if not system.arrivals.renewal:
        return _without_rows_of_d(system, states)
    top = states + (system.batch.largest() or 64)
    while True:
        top = min(top, system.capacity or top)
        rows = system.arrivals.refined(
            partial(_up_to, system, states, top),
            DeathProcess(system.departures(), top),
            lambda rows: [*chain(*rows or ())],
        )
        if rows is not None:
            return rows
        top *= 2


def transition_matrix(system: System, size: int | None, digits: int) -> Any:
    """P as an mpmath matrix, by level and then phase; with `size`, or with unlimited room, its
    top-left corner."""
    usual = (system.capacity or usual_corner(system.servers) - 1) + 1
    states = usual if size is None else size
    require(
        isinstance(states, int) and 0 < states <= (system.capacity or states) + 1,
        f"size is {size!r}: give a whole number of states, from 1 to the capacity plus 1.",
    )
    matrix = mpmath.matrix(states * system.arrivals.phase_count())
    with computing(checked_digits(digits) + system.guard_digits):
        for i, row in enumerate(corner_rows(system, states)):
            for j, value in enumerate(row):
                matrix[i, j] = publish(value)
    return matrix
