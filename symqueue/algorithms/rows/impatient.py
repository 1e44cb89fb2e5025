"""The parts of a row of D when those who wait tend to abandon before the next customer arrives.

Uniformisation would then take a step for each event of the fastest rate. But rates this far apart
make the recurrence of `death` safe in the other direction, from a row to the one above it:

    (r(m) - r(j)) D(m, j) = r(m) D(m-1, j) - r(j+1) D(m, j+1),   D(m, m) = A*(r(m)).
"""

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import Real, Vector, all_of, any_of, tiny, zeros
from symqueue.algorithms.numbers.vectors import copy_into
from symqueue.algorithms.rows.death import to_level_below
from symqueue.progress import track


class RisingRows:
    """chances[i] is D(m, `low` + i), for one m after another. `absolute_sums` adds up the sizes
    of each one's terms, which may exceed it by the factor `cancellation`."""

    rates: Vector
    chances: Vector
    absolute_sums: Vector
    cancellation: Real

    def __init__(self, departures: Departures, low: int, top: int, cancellation: Real) -> None:
        self.rates = zeros(top - low + 1)
        for i in range(top - low + 1):
            self.rates[i] = departures.rate(low + i)
        self.chances = zeros(top - low + 1)
        self.absolute_sums = zeros(top - low + 1)
        self.cancellation = cancellation

    def know(self, i: int, chance: Real) -> None:
        """Set an entry that is right to its last digits."""
        self.chances[i] = chance
        self.absolute_sums[i] = chance

    def rise(self, rate: Real, known: int) -> bool:
        """Move the entries below a `known` one to the next row, whose departure rate is `rate`.
        Returns False if one has lost too much."""
        rates = self.rates
        chances = self.chances
        absolute_sums = self.absolute_sums
        for i in range(known - 1, -1, -1):
            chances[i] = (rate * chances[i] - rates[i + 1] * chances[i + 1]) / (rate - rates[i])
            absolute_sums[i] = (rate * absolute_sums[i] + rates[i + 1] * absolute_sums[i + 1]) / (
                rate - rates[i]
            )
            if any_of(absolute_sums[i] > self.cancellation * chances[i] + tiny()):
                return False
        return True


def is_impatient(law: Law, departures: Departures, top: int) -> bool:
    """Whether `impatient_row` is worth trying."""
    if top <= departures.servers:
        return False
    above = departures.rate(departures.servers + 1)
    return all_of(
        (2 * departures.abandon * law.mean() > 1)
        & (above > departures.fastest(0, departures.servers))
    )


def waiting_row(stays: Vector, departures: Departures, top: int, depth: int, row: Vector) -> bool:
    """Fill in the `row` of `top`, as far as a level at which some still wait. From there up,
    `stays` has A*(r(m)). Returns False if an entry is under a tenth of its terms."""
    rows = RisingRows(departures, top - depth, top, 10)
    for i in range(depth + 1):
        rows.know(i, stays[i])
        if not rows.rise(rows.rates[i], i):
            return False
    for d in range(depth + 1):
        row[d] = rows.chances[depth - d]
    return True


def last_waiting(row: Vector, departures: Departures, top: int) -> Vector:
    """For each k, the probability that k + 1 who wait become one, from the `row` of `top`."""
    waiting = top - departures.servers
    queue = zeros(waiting)
    copy_into(queue, row, 0, waiting)
    rates = departures.up_to(top)
    one_left = zeros(waiting)
    for k in range(waiting - 1, -1, -1):
        one_left[k] = queue[k]
        to_level_below(queue, rates, departures.servers + 1 + k, 0, k, False)
    return one_left


def impatient_row(
    first: Vector,
    one_left: Vector,
    departures: Departures,
    top: int,
    depth: int,
    cancellation: Real,
    row: Vector,
) -> bool:
    """Fill in the `row` of `top` where nobody waits. The `first` row is that of the last server,
    and ends at the same level; `one_left` is as from `last_waiting`. Returns False if an entry
    is smaller than its terms by the factor `cancellation`."""
    waiting = top - departures.servers
    served = depth - waiting
    rows = RisingRows(departures, top - depth, top, cancellation)
    for i in range(served + 1):
        rows.know(i, first[served - i])
    idle = first[served + 1]
    idle_size = idle
    for k in track(range(waiting), "Abandonment", waiting):
        rate = rows.rates[served + 1 + k]
        rows.know(served + 1, one_left[k])
        if not rows.rise(rate, served + 1):
            return False
        idle = idle - rows.chances[0] / rate
        idle_size = idle_size + rows.absolute_sums[0] / rate
    for d in range(waiting, depth + 1):
        row[d] = rows.chances[depth - d]
    if depth < top:
        return True
    row[top + 1] = idle
    return all_of(idle_size <= cancellation * idle + tiny())
