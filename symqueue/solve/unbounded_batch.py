"""Batches without a largest size."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symqueue.algorithms.counts import Counts, with_tails
from symqueue.solve.batch import Batch
from symqueue.solve.laws.formula import Formula
from symqueue.solve.panjer import Panjer
from symqueue.solve.precision import settle, to_decimal


@dataclass(frozen=True)
class Unbounded(Batch):
    """`first` is b(1), and b(k + 1) / b(k) = (a + b k) / (k + 1)."""

    average: Formula
    first: Formula
    a: Fraction
    b: Fraction

    def sizes(self, largest: int) -> Counts[Decimal]:
        # 1 - exp(-rate) cancels for a small rate.
        mean, first = settle(lambda: [self.average(), self.first()])
        law = Panjer(to_decimal(self.a), to_decimal(self.b), mean, start=1)
        *chances, following = law.probabilities(first, largest + 2)
        return with_tails(chances, *law.tails(largest + 1, following))
