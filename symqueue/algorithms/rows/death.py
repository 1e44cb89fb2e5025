"""What happens between two arrivals: customers only leave.

D(m, j) is the probability that m customers just after an arrival have become j just before the
next. El-Taha and Michaud's p(i, j) is D(i + 1, j).
"""

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import Vector, all_of, tiny, zeros
from symqueue.algorithms.numbers.vectors import copy_into


class DeathRows:
    """The rows of D, for one level m after another from `top` down, laid out as `Law.death_row`.

    D commutes with the generator of the death process, so with r the departure rates

        r(m) D(m-1, j) = (r(m) - r(j)) D(m, j) + r(j+1) D(m, j+1).

    This only adds while no r(j) exceeds r(m), so no digit is lost. Where rates fall,
    `absolute_sums` follows the sum of the sizes of each entry's terms. Each row is one entry
    shorter than the last. When one is too short, or has lost two digits, the law gives a fresh one.
    """

    law: Law
    departures: Departures
    rates: Vector
    constant_from: int
    #: row[d] is D(level, level - d), for d <= known.
    row: Vector
    absolute_sums: Vector
    level: int
    known: int

    def __init__(self, law: Law, departures: Departures, top: int) -> None:
        self.law = law
        self.departures = departures
        self.rates = departures.up_to(top)
        self.constant_from = departures.constant_from(top)
        self.level = -1
        self.known = -1

    def at(self, level: int, depth: int, spare: int) -> Vector:
        """The row of `level`, as far as `depth` departures. It overwrites the row before.

        A fresh row has `spare` more entries, for the levels below to use up.
        """
        low = self.level - self.known
        if level == self.level - 1 and low > self.constant_from:
            self.level = level  # all these rates are the same, and so is the row
        elif level == self.level - 1:
            self.move(self.row, False)
            if not self.departures.rises:
                self.move(self.absolute_sums, True)
            self.level -= 1
            self.known -= 1
        if level != self.level or depth > self.known or self.has_cancelled():
            self.level = level
            self.known = min(depth + spare, level)
            self.row = self.law.death_row(self.departures, level, self.known)
            if not self.departures.rises:
                self.absolute_sums = zeros(self.known + 2)
                copy_into(self.absolute_sums, self.row, 0, self.known + 2)
        return self.row

    def has_cancelled(self) -> bool:
        """Whether an entry is far smaller than its terms."""
        if self.departures.rises:
            return False
        d = 0
        while d <= self.known and all_of(self.absolute_sums[d] <= 100 * self.row[d] + tiny()):
            d += 1
        return d <= self.known

    def move(self, row: Vector, absolute: bool) -> None:
        """Turn the row into that of the level below."""
        level = self.level
        to_level_below(
            row, self.rates, level, max(level - self.constant_from, 0), self.known, absolute
        )
        if self.known == level:
            # With one customer fewer, the system stands empty for one departure's time longer.
            row[level] = row[level + 1] + row[level] / self.rates[level]


def to_level_below(
    row: Vector, rates: Vector, level: int, first: int, stop: int, absolute: bool
) -> None:
    """Turn row[first:stop] from D(level, level - d) into D(level - 1, level - 1 - d); if
    `absolute`, with every term added."""
    rate = rates[level]
    stay = 1 / rate
    for d in range(first, stop):
        slower = rate - rates[level - d - 1]
        if absolute:
            slower = abs(slower)
        row[d] = (slower * row[d + 1] + rates[level - d] * row[d]) * stay
