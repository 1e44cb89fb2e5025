"""The empirical law of observed inter-arrival times."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import Real, Vector, exp, zeros
from symqueue.algorithms.numbers.decimals import ONE, to_decimal
from symqueue.algorithms.rows.impatient import is_impatient
from symqueue.sequences import plus_multiple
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
        #: The laws of so many of the shortest gaps, and of the others.
        self._parts: dict[int, list[Observed]] = {}

    def mean(self) -> Decimal:
        return to_decimal(self._mean)

    def long_time(self) -> Decimal:
        return to_decimal(self._ticks[-1] * self._tick)

    def round(self) -> DecimalAtoms:
        share = cache(lambda repeats: Decimal(repeats) / self._count)
        shares = [share(repeats) for repeats in self._repeats]
        return _Ticks(len(shares), self._ticks, shares, to_decimal(self._tick))

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        if not self._ticks[-1]:
            return [ONE, *zeros(depth + 1)]
        # Times of 0 add to one entry alone, and in the sums of the others they would have to
        # cancel. Beside quick abandonment, so nearly would those in which few abandon.
        short = 0
        if departures.may_abandon and is_impatient(self, departures, top):
            short = int(1 / (10 * departures.abandon * to_decimal(self._tick)))
        if not (at := bisect_right(self._ticks, short)):
            return super().death_row(departures, top, depth)
        if at not in self._parts:
            self._parts[at] = [self._part(slice(at)), self._part(slice(at, None))]
        row: Vector = []
        for part in self._parts[at]:
            share = Decimal(part._count) / self._count
            row = plus_multiple(row, share, part.death_row(departures, top, depth))
        return row

    def _part(self, kept: slice) -> "Observed":
        """The law of some of the distinct gaps."""
        gaps = zip(self._ticks[kept], self._repeats[kept], strict=True)
        return Observed([tick for tick, repeats in gaps for _ in range(repeats)], self._tick)
