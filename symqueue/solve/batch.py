"""The sizes of batches, as numbers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symqueue.algorithms.admission import Admission, listed_sizes
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.decimals import to_decimal


@dataclass(frozen=True)
class Batch(ABC):
    """The number of customers who arrive together, and the `rule` that suits such sizes."""

    rule: type[Admission]

    @abstractmethod
    def sizes(self, largest: int) -> Counts:
        """The law, as far as `largest` or its own largest size, whichever is less."""

    def largest(self) -> int | None:
        """The largest size, if there is one."""
        return None

    def mean(self) -> Decimal:
        """E[X]."""
        mean: Decimal = self.sizes(1).overshoot[0]
        return mean

    def admission(self, capacity: int, full_rejection: bool) -> Admission:
        """The admission rule, at the precision in force."""
        return self.rule(self.sizes(capacity), capacity, full_rejection)


@dataclass(frozen=True)
class Listed(Batch):
    """`chances` are b(1), b(2), and so on."""

    chances: Sequence[Fraction]

    def largest(self) -> int:
        return len(self.chances)

    def sizes(self, largest: int) -> Counts:
        law = listed_sizes([0, *map(to_decimal, self.chances)], len(self.chances) + 1)
        return law._replace(length=min(law.length, largest + 1), exactly=law.exactly[: largest + 1])
