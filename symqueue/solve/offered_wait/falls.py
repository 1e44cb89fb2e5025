"""The chain that is watched only below the split, and the rows of D that it is made of."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.arithmetic import Real, epsilon, insist
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.death import DeathRows
from symqueue.algorithms.death_chain import DeathChain
from symqueue.algorithms.decimals import ONE, ZERO, working_digits
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.offered_wait.nested import Setting
from symqueue.solve.offered_wait.packed import Packing, packed_stationary
from symqueue.solve.system import System

#: The most digits by which a packed row outdoes the working ones.
_MOST_SPARE = 120
#: For distributions, the working digits are raised by so many, for the sake of rare low levels.
RARE_DIGITS = 12


class Falls:
    """The rows of D up to the highest of these `splits`, as `Law.death_row` gives them to a depth
    of `width`. No fall is left out, and each entry is right to its own last digits."""

    def __init__(self, law: Arrivals, system: System, splits: Sequence[int]) -> None:
        self.deaths = DeathRows(law, system.departures(), splits[-1])
        self.width = splits[-1]
        levels = track(range(self.width, -1, -1), "Falls", self.width + 1)
        self.rows = {m: self.deaths.at(m, m, 0)[: m + 2] for m in levels}

    def length(self, level: int) -> int:
        """The entries in the row of `level`. If it reaches 0, the last is the mean time empty."""
        return level + 2 if level <= self.width else self.width + 1

    def scales(self, split: int) -> Sequence[Decimal]:
        """The sizes beside which the entries of a landing below `split` have to be right."""
        return self.rows[split][1:]

    def check(
        self, found: Sequence[Decimal], beyond: Decimal, empty: Decimal, reach: int, whole: bool
    ) -> None:
        """Give up if errors could show in the tails of pi, or if `whole` in any probability. pi is
        `found` below the split and `beyond` above, p(0) is `empty`, and batches climb `reach`."""

    def stationary(self, admission: Admission, landings: list[list[Decimal]]) -> list[Decimal]:
        """pi, where the rows of the highest states start with the `landings`."""
        chain = _WatchedChain(admission, self, landings)
        return list(map(Decimal, chain.stationary(whole=True).pre_arrival))


class LikelyFalls(Falls):
    """For rates that never fall. Errors are negligible beside 1, so they show only at levels that
    are far rarer than higher ones. Of most `rows`, only the last entry is kept as a decimal."""

    def __init__(self, law: Arrivals, system: System, splits: Sequence[int]) -> None:
        top = splits[-1]
        self.deaths = deaths = DeathRows(law, system.departures(), top)
        self.width = width = _longest_fall(deaths, top)
        deaths.row = [*deaths.at(top, width, 0)[: self.length(top)], ZERO, ZERO]
        # The rare climbs count, and few are rarer than that in which nobody leaves.
        self._spare = min(10 - deaths.row[0].adjusted(), _MOST_SPARE)
        self._packing = Packing(working_digits() + self._spare, width + 1)
        self.rows, self._packed = {}, []
        for level in track(range(top - 1, -1, -1), "Falls", top):
            # A step down uses up one entry. Here that is a negligible one, so 0 stands for it.
            deaths.known = min(width, level) + 1
            row = deaths.at(level, 0, 0)[: self.length(level)]
            self.rows[level] = row if level + 1 in splits else row[-1:]
            self._packed.append(self._packing.packed(row[: level + 1]))
        self._packed.reverse()

    def scales(self, split: int) -> Sequence[Decimal]:
        return [*[ONE] * split, self.deaths.law.mean()]

    def check(
        self, found: Sequence[Decimal], beyond: Decimal, empty: Decimal, reach: int, whole: bool
    ) -> None:
        sizes = list(map(abs, found))
        tails = list(accumulate(reversed(sizes), initial=abs(beyond)))[:0:-1]
        # A level is right only beside those from which a batch can climb to it.
        for level, size in enumerate((sizes if whole else tails)[1:], 1):
            insist(size.scaleb(self._spare) >= max(sizes[max(level - reach, 0) : level]))
        if whole:
            for chance, above in zip([empty, *found], [ONE, *tails], strict=True):
                insist(chance.scaleb(RARE_DIGITS) >= above)

    def stationary(self, admission: Admission, landings: list[list[Decimal]]) -> list[Decimal]:
        tops = [self._packing.packed(row[: admission.capacity + 1]) for row in landings]
        return packed_stationary(self._packing, admission, self._packed, tops)


def kind_of_falls(setting: Setting, whole: bool) -> type[Falls]:
    """In an overloaded queue the rare low levels decide who is served at once, and where rates fall
    they can lie between common ones. They count too if the distributions are wanted `whole`."""
    departures, work = setting.system.departures(), setting.sizes.overshoot[0] / setting.law.mean()
    if work > departures.full_rate or not departures.rises:
        return Falls
    # For Poisson arrivals, 0 is this much rarer than the mode. For regular ones it is rarer still.
    rates = departures.up_to(departures.servers)[1:] if whole else []
    rarity = math.prod((min(rate / work, ONE) for rate in rates), start=ONE)
    return LikelyFalls if rarity**2 > ONE.scaleb(-RARE_DIGITS) else Falls


def _longest_fall(deaths: DeathRows, top: int) -> int:
    """The most departures from `top` that are likelier than what rounding costs."""
    depth = 32
    while depth < top:
        depth = min(4 * depth, top)
        for gone, chance in enumerate(accumulate(deaths.at(top, depth, 0)[:depth])):
            if 1 - chance < 10 * depth * epsilon():
                return gone + 1
    return top


class Staying(Admission):
    """Leaves out the batches that climb to the `split`."""

    def __init__(self, sizes: Counts, split: int) -> None:
        super().__init__(sizes, split - 1, full_rejection=False)
        self.reach = min(sizes.length - 1, split)

    def admitted(self, found: int, taken: int) -> Real:
        return self.sizes.exactly[taken]


class _WatchedChain(DeathChain):
    shortcuts = False

    def __init__(self, admission: Admission, falls: Falls, landings: list[list[Decimal]]) -> None:
        self.admission, self._falls, self._landings = admission, falls, landings

    def prepare(self) -> None:
        super().prepare()
        self.rows = [entry for landing in self._landings for entry in landing]

    def enter(self, level: int) -> None:
        self.start, self.depth, self.live = self._falls.rows[level], level, level + 2
