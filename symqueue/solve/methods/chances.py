"""A distribution with its whole tail: any one probability, and sums from any level on."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from symqueue.algorithms.numbers.decimals import ONE, ZERO
from symqueue.sequences import convolved, plus_multiple, sum_of_products
from symqueue.solve.methods.wiener_hopf import renewal, within_work_limit


class Moments(NamedTuple):
    """The sums of x(j), j x(j) and j^2 x(j)."""

    mass: Decimal
    first: Decimal
    second: Decimal

    @classmethod
    def of(cls, values: Sequence[Decimal], start: int = 0) -> "Moments":
        """Those of `values`, whose first has j = `start`."""
        return cls(*(sum((x * j**k for j, x in enumerate(values, start)), ZERO) for k in range(3)))


class Chances(NamedTuple):
    """x(0), x(1), ... are the `head`, and then x(n) = g(1) x(n - 1) + ... + g(B) x(n - B), with g
    the `heights`. One height makes a geometric tail, and with none the rest are 0."""

    head: Sequence[Decimal]
    heights: Sequence[Decimal] = ()

    def at(self, n: int) -> Decimal:
        """x(n)."""
        if n < len(self.head):
            return self.head[n]
        return self._before(n + 1)[-1] if self.heights else ZERO

    def moments(self, level: int) -> Moments:
        """Those of x(level + j), for j = 0, 1, ..."""
        listed = Moments.of(self.head[level:])
        if not self.heights:
            return listed
        # Beyond the head, x = seeds + g * x as a convolution, which gives each moment in turn.
        start = max(level, len(self.head))
        recent, g = self._before(start)[::-1], Moments.of(self.heights, 1)
        seeds = [sum_of_products(self.heights[j:], recent) for j in range(len(recent))]
        seed, escape = Moments.of(seeds, start - level), 1 - g.mass
        mass = seed.mass / escape
        first = (seed.first + g.first * mass) / escape
        second = (seed.second + g.second * mass + 2 * g.first * first) / escape
        return Moments(listed.mass + mass, listed.first + first, listed.second + second)

    def _before(self, level: int) -> list[Decimal]:
        """The B values before a `level` past the head. A step of m levels is z^m modulo the
        recurrence's polynomial, which is found by squaring and subtracts nothing."""
        order, steps = len(self.heights), level - len(self.head)
        within_work_limit(3 * order * min(order, steps) * (steps // order + 1).bit_length())
        backward, power = list(self.heights[::-1]), [ONE]
        for bit in bin(steps)[2:]:
            power = [ZERO] * int(bit) + list(convolved(power + [ZERO] * (len(power) - 1), power))
            while len(power) > order:
                top, low = power.pop(), len(power) - order
                power[low:] = plus_multiple(power[low:], top, backward)
        known = list(self.head[-order:])
        known += islice(renewal(known, self.heights), len(power))
        return [sum_of_products(power, known[j:]) for j in range(order)]
