"""The chain that is watched only below the split, and the rows of D that it is made of."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import count

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.death_chain import DeathChain
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import Real
from symqueue.algorithms.numbers.decimals import ONE, ZERO
from symqueue.algorithms.rows.death import DeathRows
from symqueue.progress import track
from symqueue.sequences import convolved, sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.offered_wait.packed import packed_stationary
from symqueue.solve.offered_wait.packed_falls import RARE_DIGITS, PackedFalls, suits_packing
from symqueue.solve.system import System


class Falls:
    """The rows of D up to the highest of these `splits`, as `Law.death_row` gives them to a depth
    of `width`. No fall is left out, and each entry is right to its own last digits."""

    def __init__(self, law: Arrivals, departures: Departures, splits: Sequence[int]) -> None:
        deaths = DeathRows(law, departures, splits[-1])
        self.rates, self.width = deaths.rates, splits[-1]
        levels = track(range(self.width, -1, -1), "Falls", self.width + 1)
        self.rows = {m: deaths.at(m, m, 0)[: m + 2] for m in levels}
        #: The mean time empty from each level.
        self.empty = [self.rows[m][-1] for m in range(self.width + 1)]

    def length(self, level: int) -> int:
        """The entries in the row of `level`. If it reaches 0, the last is the mean time empty."""
        return level + 2 if level <= self.width else self.width + 1

    def scales(self, split: int) -> Sequence[Decimal]:
        """The sizes beside which the entries of a landing below `split` have to be right."""
        return self.rows[split][1:]

    def doubtful(
        self, found: Sequence[Decimal], beyond: Decimal, empty: Decimal, sizes: Counts, whole: bool
    ) -> int:
        """As for `PackedFalls`."""
        return 0

    def idle(
        self, found: Sequence[Decimal], sizes: Counts, landings: Sequence[Sequence[Decimal]]
    ) -> Decimal:
        """The mean time empty between two arrivals, for this result of `stationary`."""
        idle = sum_of_products(self.empty, convolved(found, sizes.exactly))
        if len(found) <= self.width + 1:
            idle += sum_of_products(reversed(found), (row[-1] for row in landings))
        return Decimal(idle)

    def stationary(self, admission: Admission, landings: list[list[Decimal]]) -> list[Decimal]:
        """pi, where the rows of the highest states start with the `landings`."""
        chain = _WatchedChain(admission, self, landings)
        return list(map(Decimal, chain.stationary(whole=True).pre_arrival))


class LikelyFalls(Falls):
    """`PackedFalls`, which are kept. Only the rows just below the splits are decimals too."""

    def __init__(self, law: Arrivals, departures: Departures, splits: Sequence[int]) -> None:
        self._falls = falls = PackedFalls(law, departures, splits[-1])
        self.law, self.rates, self.width, self.empty = law, falls.rates, falls.width, falls.empty
        self.rows, self._packed = {}, []
        for level, row in zip(count(splits[-1], -1), falls.rows()):
            self._packed.append(falls.packing.packed(row))
            if level + 1 in splits:
                entries = [*map(falls.packing.decimal, row), *[ZERO] * self.width]
                self.rows[level] = [*entries[: level + 1], self.empty[level]][: self.length(level)]

    def scales(self, split: int) -> Sequence[Decimal]:
        return [*[ONE] * split, self.law.mean()]

    def doubtful(
        self, found: Sequence[Decimal], beyond: Decimal, empty: Decimal, sizes: Counts, whole: bool
    ) -> int:
        return self._falls.doubtful(found, beyond, empty, sizes, whole)

    def stationary(self, admission: Admission, landings: list[list[Decimal]]) -> list[Decimal]:
        packing, levels = self._falls.packing, admission.capacity + 1
        tops = [packing.packed(packing.wholes(row[:levels])) for row in landings]
        return packed_stationary(packing, admission, self._packed[-levels:], tops)


def kind_of_falls(system: System, whole: bool, split: int) -> type[Falls]:
    """For a fit at this `split`, with the distributions if `whole`."""
    if not suits_packing(system):
        return Falls
    departures, work = system.departures(), system.batch.mean() / system.arrivals.mean()
    # For Poisson arrivals, 0 is this much rarer than the mode. For regular ones it is rarer still.
    rates = departures.up_to(departures.servers)[1:] if whole and split == system.servers else []
    rarity = math.prod((min(rate / work, ONE) for rate in rates), start=ONE)
    return LikelyFalls if rarity**2 > ONE.scaleb(-RARE_DIGITS) else Falls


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
