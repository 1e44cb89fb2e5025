"""The rows of D up to the split, as far as they matter."""

from itertools import accumulate

from symqueue.algorithms.arithmetic import epsilon
from symqueue.algorithms.death import DeathRows
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.system import System


class Falls:
    """rows[m] is `Law.death_row` for m up to the `top`, to a depth of at most `width`.

    An error that is negligible beside 1 shows only at levels that are far rarer than higher ones.
    These count if the distributions are wanted `whole`. In an overloaded queue they decide who is
    served at once, and where rates fall they can lie between common ones. In those cases no fall is
    left out, and each entry is right `relative` to itself.
    """

    def __init__(self, law: Arrivals, system: System, top: int, whole: bool) -> None:
        departures, mean = system.departures(), system.batch.mean()
        self.relative = whole or not departures.rises or mean > departures.full_rate * law.mean()
        deaths = DeathRows(law, departures, top)
        self.width = top if self.relative else _longest_fall(deaths, top)
        self.rows = []
        for level in track(range(top, -1, -1), "Falls", top + 1):
            row = deaths.at(level, min(self.width, level), self.width)
            self.rows.append(row[: self.length(level)])
        self.rows.reverse()

    def length(self, level: int) -> int:
        """The entries in the row of `level`. If it reaches 0, the last is the mean time empty."""
        return level + 2 if level <= self.width else self.width + 1


def _longest_fall(deaths: DeathRows, top: int) -> int:
    """The most departures from `top` that are likelier than what rounding costs."""
    depth = 32
    while depth < top:
        depth = min(4 * depth, top)
        for gone, chance in enumerate(accumulate(deaths.at(top, depth, 0)[:depth])):
            if 1 - chance < 10 * depth * epsilon():
                return gone + 1
    return top
