"""The probabilities of joining, as numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symqueue.algorithms.numbers.arithmetic import Vector
from symqueue.algorithms.numbers.decimals import to_decimal
from symqueue.inputs import require


@dataclass(frozen=True)
class JoiningChances:
    """beta(n) is `listed[n]`. Past the list it is the `formula`, or else the last value.

    For unlimited room, `samples` has beta at levels ever further out, and last its limit.
    """

    listed: Sequence[Fraction]
    formula: Callable[[Fraction], Fraction] | None = None
    samples: Sequence[Sequence[Fraction]] = ()

    def chance(self, found: int) -> Fraction:
        """beta(found)."""
        if self.formula is None or found < len(self.listed):
            return self.listed[min(found, len(self.listed) - 1)]
        try:
            value = Fraction(self.formula(Fraction(found)))
        except ZeroDivisionError:
            value = Fraction(-1)
        require(
            0 <= value <= 1 and (value > 0 or found > 0),
            f"the joining probability at n = {found} is not from 0 to 1, or is 0 for an empty "
            "system: correct it, as max(0, min(1, ...)) does.",
        )
        return value

    def vectors(self, capacity: int) -> tuple[Vector, Vector]:
        """beta(n) and 1 - beta(n), with a place for each level up to the `capacity`."""
        distinct = capacity if self.formula else min(len(self.listed), capacity)
        chances = [self.chance(n) for n in range(distinct)]
        joins, balks = [to_decimal(x) for x in chances], [to_decimal(1 - x) for x in chances]
        rest = capacity + 1 - distinct
        return joins + joins[-1:] * rest, balks + balks[-1:] * rest

    def closing_level(self, largest: int | None) -> int | None:
        """The highest level that batches of at most so many can reach, if one near the start is."""
        highest = 0
        for n in range(len(self.listed) + (100 if self.formula else 1) + 1 if largest else 0):
            if n > highest:
                return highest
            highest = n + (largest or 0) if self.chance(n) else highest
        return None

    def ceiling(self, level: int | None) -> Decimal:
        """The greatest beta from `level` on, as far as the samples show; for None, the limit."""
        limit = self.samples[-1][1]
        if level is None:
            return to_decimal(limit)
        return to_decimal(
            max(limit, self.chance(level), *(x for n, x in self.samples if n >= level))
        )
