"""The empirical law of observed inter-arrival times."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property

from symqueue.algorithms.arithmetic import Real, Vector, exp
from symqueue.algorithms.decimals import to_decimal
from symqueue.algorithms.departures import Departures
from symqueue.solve.laws.atoms import DecimalAtoms, Discrete

_BITS = 9
_BLOCK = 4096


def _damping(scale: Decimal) -> Callable[[int], Decimal]:
    """exp(-scale ticks), with an exponential for each bit and products for the rest."""

    @cache
    def damping(ticks: int) -> Decimal:
        higher = ticks & (ticks - 1)
        return damping(higher) * damping(ticks - higher) if higher else Decimal(exp(-scale * ticks))

    return damping


class _Ticks(DecimalAtoms):
    """The places are whole numbers, so each exponential is a product of those of a few bits."""

    _scale: Real = None
    _known: Callable[[int], Decimal]

    def damp(self, scale: Real, first: int, stop: int, terms: Vector) -> None:
        if scale != self._scale:
            self._scale, self._known = scale, _damping(scale)
        damping, least = self._known, self.places[first]
        for start in range(first, stop, _BLOCK):
            end = min(start + _BLOCK, stop)
            ticks, damped = [x - least for x in self.places[start:end]], self.shares[start:end]
            for shift in range(0, ticks[-1].bit_length(), _BITS):
                mask = (2**_BITS - 1) << shift
                damped = [y * damping(x & mask) for x, y in zip(ticks, damped, strict=True)]
            terms[start - first : end - first] = damped


class Observed(Discrete):
    """Each inter-arrival time is one of `gaps` times `unit`, with equal probabilities."""

    def __init__(self, gaps: Sequence[int | Fraction], unit: Fraction) -> None:
        super().__init__()
        common = math.lcm(*{gap.denominator for gap in gaps})
        repeats = Counter(gaps if common == 1 else (gap * common for gap in gaps))
        self._ticks = sorted(map(int, repeats))
        self._repeats = [repeats[tick] for tick in self._ticks]
        self._tick, self._count = unit / common, len(gaps)
        self._mean = unit * sum(gaps) / len(gaps)

    def mean(self) -> Decimal:
        return to_decimal(self._mean)

    def reach(self) -> Real:
        return to_decimal(self._ticks[-1] * self._tick)

    def round(self) -> DecimalAtoms:
        share = cache(lambda repeats: Decimal(repeats) / self._count)
        shares = [share(repeats) for repeats in self._repeats]
        return _Ticks(len(shares), self._ticks, shares, to_decimal(self._tick))

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        if self._ticks[0]:
            return super().death_row(departures, top, depth)
        # Times of 0 add to one entry alone. In the sums of the others they would have to cancel.
        share = Decimal(self._positive._count) / self._count
        row = [share * entry for entry in self._positive.death_row(departures, top, depth)]
        row[0] += Decimal(self._repeats[0]) / self._count
        return row

    @cached_property
    def _positive(self) -> "Observed":
        """The law of the gaps that are not 0."""
        positive = zip(self._ticks[1:], self._repeats[1:], strict=True)
        return Observed([tick for tick, repeats in positive for _ in range(repeats)], self._tick)
