"""Batches without a largest size."""

from dataclasses import dataclass
from fractions import Fraction

from symqueue.algorithms.admission import unbounded_sizes
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.numbers.decimals import to_decimal
from symqueue.solve.batch import Batch
from symqueue.solve.laws.formula import Formula


@dataclass(frozen=True)
class Unbounded(Batch):
    """`first` is b(1), and b(k + 1) / b(k) = (a + b k) / (k + 1)."""

    average: Formula
    first: Formula
    a: Fraction
    b: Fraction

    def sizes(self, largest: int) -> Counts:
        a, b = to_decimal(self.a), to_decimal(self.b)
        return unbounded_sizes(self.first(), a, b, self.average(), largest)
