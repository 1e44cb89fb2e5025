"""Counts whose probabilities obey p(n + 1) / p(n) = (a + b n) / (n + 1).

These are Panjer's: Poisson (b = 0), geometric (a = b) and negative binomial.
"""

from dataclasses import dataclass
from decimal import Decimal

from symqueue.solve.precision import ZERO, epsilon


@dataclass(frozen=True)
class Panjer:
    """A count with that recurrence from n = `start` on, and no mass before."""

    a: Decimal
    b: Decimal
    mean: Decimal
    start: int = 0

    def probabilities(self, first: Decimal, length: int) -> list[Decimal]:
        """p(0), ..., p(length - 1), given p(start)."""
        values = [ZERO] * self.start + [first]
        for n in range(self.start, length - 1):
            values.append(values[-1] * (self.a + self.b * n) / (n + 1))
        return values

    def tails(self, n: int, term: Decimal) -> tuple[Decimal, Decimal]:
        """P(K >= n) and E[max(K - n, 0)], given p(n)."""
        tolerance, chance, moment = epsilon(), ZERO, ZERO
        if self.mean > n or (1 - self.b) * n < 1:
            # The tail is too long to sum, and too heavy for its complement to cancel much.
            for k in range(n - 1, self.start - 1, -1):
                ratio = (k + 1) / (self.a + self.b * k)
                term *= ratio
                chance += term
                moment += (n - k) * term
                if ratio < 1 and self.a >= self.b and term * n * n < tolerance:
                    break
            return 1 - chance, self.mean - n + moment
        k = n
        while term:
            chance += term
            moment += (k - n) * term
            ratio = (self.a + self.b * k) / (k + 1)
            term *= ratio
            k += 1
            # The ratios move steadily towards b, so a geometric series bounds the rest.
            room = 1 - max(ratio, self.b)
            if room > 0 and term * (k - n) <= tolerance * moment * room * room:
                break
        return chance, moment
