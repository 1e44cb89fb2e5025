"""GTH elimination: the stationary vector pi of the embedded chain in finite room.

Eliminating the top state gives the censored chain, which is the chain watched only while it is
lower. No step subtracts, so every probability keeps its digits. See W. K. Grassmann, M. I. Taksar
and D. P. Heyman, Regenerative analysis and steady state distributions for Markov chains, Operations
Research 33, 1985.

With Q the transition matrix of the chain censored to the states up to n,

    visits(i, n) = Q(i, n) / (Q(n, 0) + ... + Q(n, n - 1)),
    pi(n) = the sum over i < n of pi(i) visits(i, n),

and censoring n as well turns Q(i, j) into Q(i, j) + visits(i, n) Q(n, j). For single arrivals this
is the cut recursion of El-Taha and Michaud, Section 2.2. A batch climbs at most `reach` levels, so
only the rows of that many states change with each one eliminated. Where customers balk, the rows
and the visits of the lower states are those of a batch that joins.
"""

from typing import ClassVar

from symqueue.algorithms.chains.chain import EmbeddedChain, Found, normalised
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    afford,
    all_of,
    any_of,
    epsilon,
    extent,
    zeros,
)
from symqueue.algorithms.numbers.vectors import copy_into
from symqueue.progress import track

#: Over fewer levels than this, looking for a shortcut costs more than it saves.
_WORTH_SKIPPING = 32


class Chain(EmbeddedChain):
    """The embedded chain, censored to the states up to a level that falls from the capacity to 0.

    A state's row is its row of Q, in a form that subclasses choose. `DeathChain` lists the
    probability that the next arrival finds the level, one fewer, and so on. `PhaseChain` holds only
    the arrival phase at the moment when the number present is down to the level, which fixes those.
    """

    #: Whether shortcuts are looked for. They need departure rates, and numbers that compare.
    shortcuts: ClassVar[bool] = True

    #: The rows of the states level, level - 1, ..., each `size` long, of which `live` are in use.
    rows: Vector
    size: int
    live: int
    #: How many states below the level can climb to it, and the probability that each does.
    climbers: int
    chances: Vector
    #: The row of an inter-arrival time that begins at the level.
    start: Vector
    #: Working space: a copy of `rows`, the row being changed, and the level's own row below it.
    before: Vector
    row: Vector
    descent: Vector

    def row_size(self) -> int:
        """The length of the top level's rows."""
        raise NotImplementedError

    def enter(self, level: int) -> None:
        """Set `start` and `live` for this level."""
        raise NotImplementedError

    def begin(self) -> None:
        """Do whatever `descend` shares between the rows of one level."""

    def descend(self, row: Vector) -> Real:
        """P(the next arrival finds the level). `row` becomes the part that goes below it."""
        raise NotImplementedError

    def mass(self, row: Vector) -> Real:
        """The total probability in a row that has descended."""
        raise NotImplementedError

    def time_empty(self, row: Vector) -> Real:
        """The mean time for which the system stands empty, in a row at level 0."""
        raise NotImplementedError

    def review(self, level: int, visits: Vector, at: int) -> None:
        """Now and then, lengthen the rows below `level` in view of its `visits`."""

    def pass_over(self, high: int, low: int) -> None:
        """Take note of levels that are eliminated just as the one above them was."""

    def receive(self, row: Vector, below: int) -> None:
        """Add to the row of state level - `below` the batches that climb just to the level."""
        chance = self.chances[below]
        if not all_of(chance == 0):
            start = self.start
            for k in range(self.live):
                row[k] = row[k] + chance * start[k]

    def add_balking(self, row: Vector, level: int) -> None:
        """Turn the row of a batch that joins at the `level` into the row of any that finds it."""
        joins = self.admission.joins[level]
        balks = self.admission.balks[level]
        for k in range(self.live):
            row[k] = joins * row[k] + balks * self.start[k]

    def eliminate(self, visits: Vector, at: int) -> None:
        """Eliminate the level. From `at` on, `visits` gets the mean visits to it per visit to each
        state below, the nearest first."""
        self.begin()
        rows = self.rows
        row = self.row
        descent = self.descent
        copy_into(descent, rows, 0, self.live)
        self.receive(descent, 0)
        if self.admission.balking:
            self.add_balking(descent, at // self.admission.reach + 1)
        self.descend(descent)
        goes_down = self.mass(descent)
        for below in range(1, self.climbers + 1):
            if below < self.admission.reach:
                copy_into(row, rows, below * self.size, self.live)
            elif self.admission.memoryless:
                for k in range(self.live):
                    row[k] = self.admission.ratio() * rows[k]
            else:
                for k in range(self.live):
                    row[k] = 0
            self.receive(row, below)
            share = self.descend(row) / goes_down
            visits[at + below - 1] = share
            place = (below - 1) * self.size
            for k in range(self.live):
                rows[place + k] = row[k] + share * descent[k]

    def make_rows(self, size: int) -> None:
        """Make room for rows of this length."""
        reach = self.admission.reach
        afford(self.admission.capacity * (reach + 1) * size)
        self.size = size
        self.rows = zeros(reach * size)
        self.before = zeros(reach * size if self.admission.capacity > _WORTH_SKIPPING else 0)
        self.row = zeros(size)
        self.descent = zeros(size)

    def prepare(self) -> None:
        """Get ready to eliminate the top level."""
        self.make_rows(self.row_size())
        self.chances = zeros(self.admission.reach + 1)
        self.climbers = self.admission.reach

    def idle(self) -> Real:
        self.admission.reaching(0, self.chances)
        self.enter(0)
        copy_into(self.row, self.rows, 0, self.live)
        self.receive(self.row, 0)
        if self.admission.balking:
            self.add_balking(self.row, 0)
        return self.time_empty(self.row)

    def rest_is_negligible(self, level: int, above: Real) -> bool:
        """Whether single arrivals find fewer than `level` negligibly often.

        `above` is at most (pi(level) + ... + pi(N - 1)) / pi(level - 1). Below `level`, the number
        present gains on average at least d = 1 - E[T] max r in a step. By Wald's identity it takes
        at most level / d steps to come back, and it does so with probability at most pi(level - 1).
        """
        if any_of(epsilon() * above < level):
            return False
        gain = 1 - self.law.mean() * self.departures.fastest(0, level)
        return all_of(epsilon() * above * gain >= level)

    def eliminate_repeating(self, level: int, visits: Vector) -> int:
        """Eliminate the level. If that changes the rows by no more than rounding does, the levels
        below it that have the same rates do the same again. Returns the lowest one eliminated."""
        admission = self.admission
        reach = admission.reach
        lowest = max(self.departures.constant_from(level) + self.size, reach)
        may_repeat = admission.is_alike_below(level) and level >= lowest + _WORTH_SKIPPING
        may_repeat = may_repeat and not admission.balking
        length = reach * self.size if may_repeat else 0
        before = self.before
        copy_into(before, self.rows, 0, length)
        self.eliminate(visits, (level - 1) * reach)
        rounding = 30 * epsilon()
        same = 0
        while same < length and all_of(
            extent(self.rows[same] - before[same]) <= rounding * extent(before[same])
        ):
            same += 1
        if length == 0 or same < length:
            return level
        for k in range((level - 1) * reach - 1, (lowest - 1) * reach - 1, -1):
            visits[k] = visits[k + reach]
        self.pass_over(level - 1, lowest)
        return lowest

    def stationary(self, all_levels: bool) -> Found:
        """pi. Each level from the top is entered and eliminated, and then pi is substituted back.

        Every eighth level looks for one of two shortcuts. Levels that repeat the one above are
        copied; and unless `all_levels` are wanted, the work stops where the rest are negligible.
        """
        self.prepare()
        admission = self.admission
        capacity = admission.capacity
        reach = admission.reach
        visits = zeros(capacity * reach)
        shortcuts = self.shortcuts and capacity > _WORTH_SKIPPING
        skipping = shortcuts and admission.single and not (all_levels or admission.balking)
        # A lower bound on (pi(level) + ... + pi(N - 1)) / pi(level - 1).
        above: Real = 0
        # That bound is followed only once lower levels have begun to be rarer.
        rarer_below = False
        bottom = 0
        lowest_eliminated = capacity + 1
        constant_from = self.departures.constant_from(capacity) if shortcuts else capacity
        for level in track(range(capacity, 0, -1), "States", capacity):
            if shortcuts and level >= lowest_eliminated:
                continue
            at = (level - 1) * reach
            if not admission.is_alike_below(level + 1):
                admission.reaching(level, self.chances)
            if level < reach:
                self.climbers = level
            self.enter(level)
            if not shortcuts or level % 8 > 0 or level == capacity:
                self.eliminate(visits, at)
            elif rarer_below and self.rest_is_negligible(level + 1, above):
                bottom = level
                break
            else:
                # Where lower levels are rarer, it is quicker to go on until they are negligible.
                if level <= constant_from or (skipping and all_of(visits[at + 1] > 1)):
                    self.eliminate(visits, at)
                else:
                    lowest_eliminated = self.eliminate_repeating(level, visits)
                    above = above if lowest_eliminated == level else 0
                self.review(min(level, lowest_eliminated), visits, at)
                rarer_below = rarer_below or (skipping and any_of(visits[at] > 1))
            if rarer_below:
                above = visits[at] * (1 + above)
        may_dip = self.shortcuts and (admission.balking or not self.departures.rises)
        return Found(normalised(admission, visits, bottom, may_dip), bottom, all_levels)
