"""The empirical law of observed gaps."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache

from symqueue.progress import track
from symqueue.solve.laws.atoms import Atoms, Block
from symqueue.solve.precision import decay, to_decimal

_BLOCK = 4096
_BITS = 9


class Observed(Atoms):
    """Each gap is one of `gaps` times `unit`, with equal chances."""

    def __init__(self, gaps: Sequence[int | Fraction], unit: Fraction) -> None:
        common = math.lcm(*{gap.denominator for gap in gaps})
        self._repeats = Counter(gaps if common == 1 else (gap * common for gap in gaps))
        self._ticks = sorted(map(int, self._repeats))
        self._tick, self._count = unit / common, len(gaps)
        self._mean = unit * sum(gaps) / len(gaps)

    def mean(self) -> Decimal:
        return to_decimal(self._mean)

    def blocks(self, s: Decimal) -> Iterator[Block]:
        tick = to_decimal(self._tick)
        # An exponential costs a hundred products, so each is built from those of a few bits.
        damping = cache(lambda ticks: decay(s * tick * ticks))
        chance = cache(lambda repeats: Decimal(repeats) / self._count)
        ends = range(len(self._ticks), 0, -_BLOCK)
        for end in track(ends, "Observations", len(ends)):
            ticks = self._ticks[max(end - _BLOCK, 0) : end]
            damped = chances = [chance(self._repeats[x]) for x in ticks]
            for shift in range(0, ticks[-1].bit_length(), _BITS):
                mask = (2**_BITS - 1) << shift
                damped = [y * damping(x & mask) for x, y in zip(ticks, damped, strict=True)]
            yield [tick * x for x in ticks], chances, damped
