"""The rows of D on whole numbers, for rates that never fall. Errors are negligible beside 1, so
they show only at levels that are far rarer than those around them."""

from collections import deque
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate
from operator import add, sub

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import epsilon, insist, log
from symqueue.algorithms.numbers.decimals import ONE, ZERO, working_digits
from symqueue.algorithms.rows.death import DeathRows
from symqueue.progress import track
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.offered_wait.packed import Packing
from symqueue.solve.system import System
from symqueue.solve.whole_numbers import last_place

#: The most digits by which a packed row outdoes the working ones.
_MOST_SPARE = 120
#: For distributions, the working digits are raised by so many, for the sake of rare low levels.
RARE_DIGITS = 12


def suits_packing(system: System) -> bool:
    """In an overloaded queue the rare low levels decide who is served at once, and where rates fall
    they can lie between common ones."""
    departures = system.departures()
    return departures.rises and system.batch.mean() <= departures.full_rate * system.arrivals.mean()


class PackedFalls:
    """From `top` down, for falls of up to `width`. Within the reach of a batch, pi may fall by
    `steep` more digits than the rarest climb costs."""

    def __init__(self, law: Arrivals, departures: Departures, top: int, steep: int = 0) -> None:
        deaths = DeathRows(law, departures, top)
        self.rates, self.width = deaths.rates, _longest_fall(deaths, top)
        self._first = deaths.at(top, self.width, 0)
        # The rare climbs count, and few are rarer than that in which nobody leaves.
        self._spare = min(10 + steep - self._first[0].adjusted(), _MOST_SPARE)
        self.packing = Packing(working_digits() + self._spare, self.width + 1)
        #: The mean time empty from each level, which is known once it has had its row.
        self.empty = [*[ZERO] * top, self._first[top + 1] if self.width == top else ZERO]

    def rows(self) -> Iterator[list[int]]:
        """In the units of the `packing`, by the recurrence of `DeathRows`."""
        top, unit = len(self.empty) - 1, last_place(self.rates[1 : len(self.empty)])
        rates = [0, *(int(rate.scaleb(-unit)) for rate in self.rates[1 : top + 1])][::-1]
        row = self.packing.wholes(self._first[: self.width + 1])
        for gone in track(range(top), "Falls", top):
            yield row
            level, rate = top - gone, rates[gone]
            emptied = self.packing.decimal(row[level]) if level < len(row) else ZERO
            self.empty[level - 1] = self.empty[level] + emptied / self.rates[level]
            stay = [x * r // rate for x, r in zip(row, rates[gone : gone + len(row)], strict=True)]
            row = [*map(add, stay, map(sub, row[1:], stay[1:])), stay[-1]]
            while not row[-1]:
                row.pop()
        yield row

    def doubtful(
        self, found: Sequence[Decimal], beyond: Decimal, empty: Decimal, sizes: Counts, whole: bool
    ) -> int:
        """If pi is wanted `whole`, how many of the lowest levels may lack digits. It gives up if
        a tail of pi may. pi is `found` up to some level and `beyond` above; p(0) is `empty`."""
        found, reach = list(map(abs, found)), len(sizes.exactly) - 1
        tails = list(accumulate(reversed(found), initial=abs(beyond)))[:0:-1]
        # A level is right only beside those from which a batch can climb to it.
        climbers = [max(found[max(n - reach, 0) : n], default=ZERO) for n in range(len(found))]
        insist(all(x.scaleb(self._spare) >= y for x, y in zip(tails, climbers, strict=True)))
        if not whole:
            return 0
        # It is right only beside its tail too, and batches carry on the errors of one that is not.
        doubtful, doubts = int(empty.scaleb(RARE_DIGITS) < 1), deque[Decimal](maxlen=reach)
        for level, (chance, tail) in enumerate(zip(found, tails, strict=True)):
            carried = sum_of_products(doubts, sizes.at_least[1 : reach + 1]) if any(doubts) else 0
            sure = chance.scaleb(RARE_DIGITS) >= tail + carried
            sure = sure and chance.scaleb(self._spare) >= climbers[level]
            doubts.appendleft(ZERO if sure else max(tail, climbers[level]))
            doubtful = doubtful if sure else level + 1
        return doubtful


def _longest_fall(deaths: DeathRows, top: int) -> int:
    """The most departures from `top` that are likelier than what rounding costs."""
    depth = 64
    while 4 * depth < 3 * top:
        row, small = deaths.at(top, depth, 0)[:depth], 10 * depth * epsilon()
        left = list(accumulate(row, sub, initial=ONE))
        if left[-1] < small:
            return next(gone for gone, chance in enumerate(left) if chance < small)
        # Go on as far as the rest would need if it fell no faster than it does now.
        steps = log(small / left[-1]) / min(log(left[-1] / left[-2]), -epsilon())
        depth += min(int(steps) + 8, 2 * depth)
    return top
