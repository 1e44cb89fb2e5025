"""A cut room with batches, on packed rows. Its tail ends before it is too rare for them."""

from collections import deque
from contextlib import suppress
from decimal import InvalidOperation

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.elimination import Chain, Found
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.finite import Finite
from symqueue.algorithms.numbers.arithmetic import Real, afford, insist
from symqueue.algorithms.numbers.decimals import ZERO, precision, working_digits
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.methods.gth import FiniteRoom
from symqueue.solve.methods.truncation import CutRoom
from symqueue.solve.offered_wait.packed import packed_stationary
from symqueue.solve.offered_wait.packed_falls import RARE_DIGITS, PackedFalls, suits_packing
from symqueue.solve.offered_wait.rare import rare_levels
from symqueue.solve.system import System


def packs(system: System, admission: Admission) -> bool:
    """Whether packed rows look the quicker. Geometric sizes, and phases, have rows of their own."""
    return admission.reach > 1 and not system.arrivals.has_phases and suits_packing(system)


class _PackedChain(Chain):
    def __init__(self, law: Arrivals, departures: Departures, admission: Admission) -> None:
        self.law, self.departures, self.admission = law, departures, admission
        self._arrivals, self.rates = law, departures.up_to(admission.capacity)

    def stationary(self, whole: bool) -> Found:
        admission, reach, digits = self.admission, self.admission.reach, working_digits()
        longest = self._arrivals.longest_fall(self.departures.full_rate)
        afford(admission.capacity * (reach + 1) * min(longest, admission.capacity))
        sizes = admission.sizes
        sizes = sizes._replace(length=reach + 1, exactly=sizes.exactly[: reach + 1])
        # Within the reach of a batch, the tail can fall as far as the sizes do.
        steep = min(-sizes.at_least[reach].adjusted(), 2 * digits)
        with precision(digits + RARE_DIGITS * whole):
            falls = PackedFalls(self._arrivals, self.departures, admission.capacity, steep)
            rows = map(falls.packing.packed, falls.rows())
            found = packed_stationary(falls.packing, admission, rows, [])
            deque(rows, maxlen=0)  # the last rows give the last times empty
            after = admission.leaving(found, 0)
            idle = sum_of_products(after, falls.empty)
            doubtful = falls.doubtful(found, ZERO, idle / self.law.mean(), sizes, whole)
        if doubtful:
            split = doubtful + reach
            insist(split < admission.capacity)
            found[:split], idle = rare_levels(
                self._arrivals, self.departures, sizes, after, split, digits
            )
        # What is too rare to show in the measures may have come out as 0 or less.
        least = min(filter(None, map(abs, found))).scaleb(-digits)
        found = [+max(chance, least) for chance in found]
        self._idle = idle / found[0]
        return Found(found, 0, whole)

    def idle(self) -> Real:
        return self._idle

    def is_whole(self, found: Found) -> bool:
        return found.whole


class _PackedRoom(FiniteRoom):
    def steady(
        self, law: Arrivals, departures: Departures, admission: Admission, whole: bool
    ) -> Finite:
        if packs(self.system, admission):
            with suppress(InvalidOperation):
                return Finite(_PackedChain(law, departures, admission), 1 / law.mean(), whole)
        return super().steady(law, departures, admission, whole)


class PackedCut(CutRoom):
    """Uses packed rows where they look the quicker, and can give every digit."""

    room = _PackedRoom
