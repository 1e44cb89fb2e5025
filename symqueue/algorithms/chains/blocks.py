"""Block elimination for a Markovian arrival process in finite room, in time linear in the capacity.

The level falls one step at a time, so it is eliminated from the top. Let G(n) have the phase on
first reaching n - 1 from n, and H(i, n) the phase on first reaching n after a batch that finds i
and joins, if that batch climbs to n or beyond. With a(i, k) the probability that k get in,

    H(i, n) = H(i, n + 1) G(n + 1) + a(i, n - i) I,
    U(n) = D0 + D1 H(n, n),    G(n) = r(n) (r(n) I - U(n))^-1.

The time x(n) in each phase at level n then follows from x(0) U(0) = 0 and

    r(n) x(n) = the sum over i < n of beta(i) x(i) D1 H(i, n) G(n),

and pi(n) is in proportion to x(n) D1 1. Nothing is subtracted. See D. P. Gaver, P. A. Jacobs and
G. Latouche, Finite birth-and-death models in randomly changing environments, Advances in Applied
Probability 16, 1984.
"""

from typing import ClassVar

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.chain import EmbeddedChain, Found
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.process import Process, add_product
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    afford,
    all_of,
    any_of,
    doublings,
    larger,
    log,
    out_of_range,
    shifted,
    zeros,
)
from symqueue.algorithms.numbers.vectors import copy_into, dot, total
from symqueue.progress import track


class BlockChain(EmbeddedChain):
    """The chain of the level and the phase."""

    gives_matrix: ClassVar[bool] = True

    process: Process
    #: H(n - k, n) G(n) for each level n from 1, and for each k from 1 to the reach.
    returns: Vector
    #: The phase on coming back to the capacity, after a batch that finds it. Without any, it is I.
    beyond: Vector
    #: x(n) at the top level, and x(0) 1 / x(0) D1 1.
    times: Vector
    time_empty: Real
    #: For the level n in hand: H(n, n), a(n - k, k) for each k, and a row of working space.
    own: Vector
    chances: Vector
    row: Vector
    #: beta(i) x(i) D1 for the last levels i, from the highest, and their sum.
    joining: Vector
    recent: Real
    #: In proportion to pi.
    weights: Vector

    def __init__(self, process: Process, departures: Departures, admission: Admission) -> None:
        self.law = process
        self.process = process
        self.departures = departures
        self.admission = admission
        self.rates = departures.up_to(admission.capacity)
        self.beyond = zeros(process.count * process.count)
        for i in range(process.count):
            self.beyond[i * process.count + i] = 1

    def prepare(self) -> None:
        """Make the working space for this reach."""
        admission = self.admission
        count = self.process.count
        reach = admission.reach
        afford(admission.capacity * (reach + 1) * count * count * count)
        self.returns = zeros((admission.capacity + 1) * reach * count * count)
        self.own = zeros(count * count)
        self.chances = zeros(reach + 1)
        self.row = zeros(count)
        self.times = zeros(count)
        self.joining = zeros(reach * count)
        self.weights = zeros(admission.capacity + 1)

    def eliminate(self) -> None:
        """Fill in the `returns` from the top down, and leave U(0) in the process's solver."""
        admission = self.admission
        capacity = admission.capacity
        copy_into(self.own, self.beyond, 0, self.process.count * self.process.count)
        admission.reaching(capacity, self.chances)
        for level in track(range(capacity - 1, -1, -1), "States", capacity):
            self.descend(level + 1)
            if not admission.is_alike_below(level + 1):
                admission.reaching(level, self.chances)
            if admission.balking or admission.full_rejection:
                self.add_staying(self.own, level, self.chances[0])
        self.process.censor(self.own)

    def descend(self, level: int) -> None:
        """Fill in this level's `returns`, and move `own` to the level below."""
        admission = self.admission
        solver = self.process.solver
        count = self.process.count
        size = count * count
        reach = admission.reach
        returns = self.returns
        row = self.row
        above = level * reach * size
        rate = self.rates[level]
        self.process.censor(self.own)
        solver.factor(rate)
        for below in range(1, min(reach, level) + 1):
            at = above + (below - 1 - reach) * size
            for i in range(count):
                for j in range(count):
                    if below < reach:
                        row[j] = returns[above + below * size + i * count + j]
                    elif admission.memoryless:
                        row[j] = admission.ratio() * returns[above + i * count + j]
                    else:
                        row[j] = 0
                row[i] = row[i] + (1 if admission.single else self.chances[below])
                solver.sojourn(row)
                for j in range(count):
                    returns[at + i * count + j] = rate * row[j]
        copy_into(self.own, returns, above - reach * size, size)

    def add_staying(self, own: Vector, level: int, rejected: Real) -> None:
        """Add to H(level, level) the batches that are `rejected` whole, and those that balk."""
        count = self.process.count
        for i in range(count):
            own[i * count + i] = own[i * count + i] + rejected
            if self.admission.balking:
                for j in range(count):
                    own[i * count + j] = own[i * count + j] * self.admission.joins[level]
                own[i * count + i] = own[i * count + i] + self.admission.balks[level]

    def stationary(self, all_levels: bool) -> Found:
        self.prepare()
        self.eliminate()
        capacity = self.admission.capacity
        count = self.process.count
        times = self.times
        weights = self.weights
        self.process.stationary(times)
        scale = 1 / dot(times, self.process.rates, count)
        for j in range(count):
            times[j] = times[j] * scale
        self.time_empty = total(times, 0, count)
        self.arrive(0)
        # In doubles, level n is held for a while as weights[n] 2^exponents[n].
        exponents = zeros(capacity + 1)
        exponent: Real = 0
        highest: Real = 0
        for level in range(1, capacity + 1):
            if out_of_range(self.recent) and not all_of(self.recent == 0):
                gained = doublings(log(self.recent))
                exponent = exponent + gained
                highest = larger(highest, exponent)
                for k in range(self.admission.reach * count):
                    self.joining[k] = shifted(self.joining[k], -gained)
            exponents[level] = exponent
            self.climb(level)
        for level in range(capacity + 1):
            if any_of(exponents[level] != highest):
                weights[level] = shifted(weights[level], exponents[level] - highest)
        scale = 1 / total(weights, 0, capacity + 1)
        for level in range(capacity + 1):
            weights[level] = weights[level] * scale
        return Found(weights, 0, all_levels)

    def climb(self, level: int) -> None:
        """Set `times` to x(level), and let its batches arrive."""
        count = self.process.count
        reach = self.admission.reach
        times = self.times
        for j in range(count):
            times[j] = 0
        for k in range(min(reach, level)):
            start = ((level - 1) * reach + k) * count * count
            add_product(times, self.joining, k * count, self.returns, start, count)
        for j in range(count):
            times[j] = times[j] / self.rates[level]
        self.arrive(level)

    def arrive(self, level: int) -> None:
        """Set this level's weight from `times`, and put its batches first in `joining`."""
        admission = self.admission
        count = self.process.count
        joining = self.joining
        row = self.row
        for j in range(count):
            row[j] = 0
        add_product(row, self.times, 0, self.process.arrivals, 0, count)
        self.weights[level] = total(row, 0, count)
        for k in range(admission.reach * count - 1, count - 1, -1):
            joining[k] = joining[k - count]
        for j in range(count):
            joins = row[j] * admission.joins[level] if admission.balking else row[j]
            joining[j] = joins + admission.ratio() * joining[j] if admission.memoryless else joins
        self.recent = total(joining, 0, admission.reach * count)

    def idle(self) -> Real:
        return self.time_empty

    def transitions(self, states: int, entries: Vector) -> None:
        """P for so many levels, with every phase of each."""
        self.corner(states * self.process.count, entries)

    def corner(self, width: int, entries: Vector) -> None:
        """The first `width` rows and columns of P. Block (i, j) is the sum over m of
        a(i, m - i) D(m, j), and with S(n) = (r(n) I - D0)^-1,

            D(m, j) = r(m) S(m) ... r(j + 1) S(j + 1) S(j) D1.
        """
        admission = self.admission
        process = self.process
        solver = process.gap
        count = process.count
        afford(admission.capacity * width * count * count)
        # For each state, the phase on coming down to the level before the next arrival.
        falling = zeros(width * count)
        row = zeros(count)
        found = zeros(count)
        for level in track(range(admission.capacity, -1, -1), "States", admission.capacity):
            solver.factor(self.rates[level])
            for state in range(width):
                taken = level - state // count
                copy_into(row, falling, state * count, count)
                if taken >= 0 and taken <= admission.largest:
                    row[state % count] = row[state % count] + admission.outcome(
                        state // count, taken
                    )
                solver.sojourn(row)
                for j in range(count):
                    found[j] = 0
                    falling[state * count + j] = self.rates[level] * row[j]
                if level * count < width:
                    add_product(found, row, 0, process.arrivals, 0, count)
                    for j in range(min(count, width - level * count)):
                        entries[state * width + level * count + j] = found[j]
