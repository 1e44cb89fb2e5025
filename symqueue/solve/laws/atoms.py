"""Atoms on decimals, where an exponential costs a hundred products and is best avoided."""

from collections.abc import Iterator
from decimal import Decimal
from operator import mul

from symqueue.algorithms.arithmetic import Real, Vector, epsilon, exp, zeros
from symqueue.algorithms.atoms import Atoms
from symqueue.algorithms.law import Multiples, Transformed
from symqueue.solve.laws.arrivals import Streamed


class DecimalAtoms(Atoms):
    """Reuses each pass of exponentials as far as it can."""

    _last_pair: tuple[Real, Vector] = (None, [])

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

    def multiples(self, step: Real) -> Multiples:
        return Streamed(self._powers(step * self.unit))

    def _powers(self, scale: Decimal) -> Iterator[Decimal]:
        terms, common = zeros(self.count), exp(-scale * self.places[0])
        self.damp(scale, 0, self.count, terms)
        factors = [term / share for term, share in zip(terms, self.shares, strict=True)]
        tolerance, shortest = epsilon() / self.count, common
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
