"""A distribution that goes on geometrically."""

import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import overload


def steps_until(mass: Decimal, digits: int, ratio: Decimal, complement: Decimal) -> int:
    """The steps, each by `ratio` = 1 - `complement`, that take `mass` below 10**-(digits + 1)."""
    # The ratio itself can round to 1, and -log(ratio) is at least the complement.
    steps = (digits + 1 + mass.log10()) / max(-ratio.log10(), complement / Decimal(10).ln())
    return int(min(max(steps, Decimal(0)), Decimal(sys.maxsize // 2)))


class GeometricTail(Sequence[Decimal]):
    """`head`, continued by a constant ratio. Terms are worked out when they are read."""

    def __init__(self, head: list[Decimal], ratio: Decimal, length: int) -> None:
        self.head, self.ratio, self.length = head, ratio, length

    def __len__(self) -> int:
        return self.length

    @overload
    def __getitem__(self, index: int) -> Decimal: ...
    @overload
    def __getitem__(self, index: slice) -> list[Decimal]: ...
    def __getitem__(self, index: int | slice) -> Decimal | list[Decimal]:
        if isinstance(index, slice):
            return [self[n] for n in range(self.length)[index]]
        n = range(self.length)[index] if index < 0 else index
        last = len(self.head) - 1
        return self.head[n] if n <= last else self.head[last] * self.ratio ** (n - last)
