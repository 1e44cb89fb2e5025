"""Arrival laws whose weights follow one from another: deterministic and gamma."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, count, repeat
from operator import mul

from symqueue.algorithms.counts import Counts, with_tails
from symqueue.solve.laws.formula import Formula
from symqueue.solve.panjer import Panjer
from symqueue.solve.precision import private_context, to_decimal, to_mpf
from symqueue.solve.uniformised import Uniformised


@dataclass(frozen=True)
class Recurrent(Uniformised):
    """`transform` is A*(s), and weight(n + 1) / weight(n) = (a(s) + b(s) n) / (n + 1)."""

    average: Fraction
    transform: Formula
    a: Formula
    b: Formula

    def mean(self) -> Decimal:
        return to_decimal(self.average)

    def _recurrence(self, s: Decimal) -> Panjer:
        return Panjer(self.a(s), self.b(s), s * self.mean())

    def weights(self, s: Decimal, length: int) -> list[Decimal]:
        return self._recurrence(s).probabilities(self.transform(s), length)

    def transforms(self, mu: Decimal) -> Iterator[Decimal]:
        if not self.b(mu):  # Poisson counts mean a fixed gap, whose transforms are powers
            yield from accumulate(repeat(self.transform(mu)), mul)
        transform, step = self.transform.bound(), to_mpf(private_context(), mu)
        for k in count(1):
            private_context()
            yield to_decimal(transform(k * step))

    def events(self, s: Decimal, length: int) -> Counts[Decimal]:
        *weights, following = self.weights(s, length + 1)
        return with_tails(weights, *self._recurrence(s).tails(length, following))
