"""The transition matrix in numbers."""

from decimal import Decimal, Underflow
from typing import Any

import mpmath

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.death import rows_upward
from symqueue.errors import LimitError
from symqueue.inputs import checked_digits, require
from symqueue.progress import track
from symqueue.solve.precision import ONE, publish
from symqueue.solve.solution import computing
from symqueue.solve.system import System


def corner_rows(system: System, states: int, digits: int) -> list[list[Decimal]]:
    """The first `states` rows and columns of P, less the zeros that end each row."""
    top = system.capacity or states + 64
    while True:
        full_rejection = system.full_rejection and system.capacity is not None
        admission = Admission(system.batch.sizes(top), top, full_rejection)
        deaths = rows_upward(system.arrivals.last_row(system.span(top))[:-1], system.servers)
        upward = track(admission.transition_rows(deaths), "States", top + 1)
        rows = [row[:states] for k, row in enumerate(upward) if top - k < states][::-1]
        least = min(map(min, rows))
        if not least:
            raise Underflow
        # With unlimited room, an entry is off by at most the chance of a batch passing `top`.
        if system.capacity or admission.rejected(states - 1) <= least * ONE.scaleb(-digits - 3):
            return rows
        top *= 2
        if top > 4 * states + 2000:
            raise LimitError("batches this large need too long a sum: give a finite capacity.")


def transition_matrix(system: System, size: int | None, digits: int) -> Any:
    """P as an mpmath matrix; with `size`, or with unlimited room, its top-left corner."""
    states = (system.capacity or system.servers + 3) + 1 if size is None else size
    require(
        isinstance(states, int) and 0 < states <= (system.capacity or states) + 1,
        f"size is {size!r}: give a whole number of states, from 1 to the capacity plus 1.",
    )
    matrix = mpmath.matrix(states, states)
    with computing(checked_digits(digits) + system.guard_digits()):
        for i, row in enumerate(corner_rows(system, states, digits)):
            for j, value in enumerate(row):
                matrix[i, j] = publish(value)
    return matrix
