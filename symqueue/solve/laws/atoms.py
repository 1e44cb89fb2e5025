"""Atoms on decimals, where an exponential costs a hundred products and is best avoided."""

from bisect import bisect_right
from collections.abc import Iterator
from decimal import Decimal
from operator import mul, truediv
from typing import cast

from symqueue.algorithms.laws.atoms import Atoms
from symqueue.algorithms.laws.law import Transformed
from symqueue.algorithms.numbers.arithmetic import Real, Vector, epsilon, exp, log, zeros
from symqueue.solve.laws.light_tailed import LightTailed


class DecimalAtoms(Atoms):
    """Reuses each pass of exponentials as far as it can."""

    _last_pair: tuple[Real, Vector] = (None, [])
    _last_step: tuple[Real, Vector] = (None, [])

    def weights(self, s: Real, length: int) -> Vector:
        if length > 2:
            return super().weights(s, length)
        # Newton's method asks for the transform and then for its derivative.
        if self._last_pair[0] != s:
            self._last_pair = (s, super().weights(s, 2))
        return self._last_pair[1][:length]

    def transformed(self, s: Real) -> Transformed:
        value = self.weights(s, 1)[0]
        return Transformed(value, 1 - value)

    def spaced(self, first: Decimal, step: Decimal) -> Iterator[Decimal]:
        """A*(first), A*(first + step), and so on."""
        tolerance = epsilon() / self.count
        longest = self.places[0] - log(tolerance * self.shares[0]) / (first * self.unit)
        terms = zeros(bisect_right(self.places, longest))
        if self._last_step[0] != step or len(self._last_step[1]) < len(terms):
            # Rows come from the top down, so later ones tend to need a few more atoms.
            damped = zeros(min(len(terms) * 5 // 4, self.count))
            self.damp(step * self.unit, 0, len(damped), damped)
            self._last_step = step, list(map(truediv, damped, self.shares))
        factors = self._last_step[1]
        if first == step:
            terms = list(map(mul, factors[: len(terms)], self.shares))
        else:
            self.damp(first * self.unit, 0, len(terms), terms)
        common, shortest = (exp(-s * self.unit * self.places[0]) for s in (step, first))
        while True:
            value = sum(terms)
            yield shortest * value
            # Long times fall ever further behind, so once negligible they are dropped.
            negligible = tolerance * value
            while terms[-1] < negligible:
                terms.pop()
            for start in range(0, len(terms), 4096):
                part = slice(start, start + 4096)
                terms[part] = map(mul, terms[part], factors[part])
            shortest *= common


class Discrete(LightTailed):
    """A law that is rounded to `DecimalAtoms`."""

    def spaced(self, first: Decimal, step: Decimal) -> Iterator[Decimal]:
        return cast(DecimalAtoms, self.rounded()).spaced(first, step)
