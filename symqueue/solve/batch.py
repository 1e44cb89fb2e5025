"""The sizes of batches, as numbers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symqueue.algorithms.counts import Counts, with_tails
from symqueue.solve.precision import ZERO, to_decimal


class Batch(ABC):
    """The number of customers who arrive together."""

    @abstractmethod
    def sizes(self, largest: int) -> Counts[Decimal]:
        """The law, as far as `largest` or its own largest size, whichever is less."""

    def mean(self) -> Decimal:
        """E[X]."""
        return self.sizes(1).overshoot[0]


@dataclass(frozen=True)
class Listed(Batch):
    """`chances` are b(1), b(2), and so on."""

    chances: Sequence[Fraction]

    def sizes(self, largest: int) -> Counts[Decimal]:
        whole = sum(self.chances)
        law = with_tails([ZERO, *(to_decimal(b / whole) for b in self.chances)], ZERO, ZERO)
        return Counts(law.exactly[: largest + 1], law.at_least, law.overshoot)
