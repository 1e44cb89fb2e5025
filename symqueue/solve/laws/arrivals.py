"""What the solvers ask of an arrival law."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import count


@dataclass(frozen=True)
class Span:
    """The death process that is followed: from `top` customers down, at service rate `mu`."""

    servers: int
    top: int
    mu: Decimal


class Arrivals(ABC):
    """An inter-arrival time T. Every result is right to nearly the precision in force."""

    @abstractmethod
    def mean(self) -> Decimal:
        """E[T]."""

    @abstractmethod
    def weights(self, s: Decimal, length: int) -> list[Decimal]:
        """s^n A*_n(s) / n! for n < length: the chance of n events of rate s during T."""

    @abstractmethod
    def last_row(self, span: Span) -> list[Decimal]:
        """D(top, 0..top), followed by the mean time for which the system then stands empty."""

    def transforms(self, mu: Decimal) -> Iterator[Decimal]:
        """A*(mu), A*(2 mu), and so on."""
        return (self.weights(k * mu, 1)[0] for k in count(1))

    def refined(self, compute: Callable[["Arrivals"], list[Decimal]], span: Span) -> list[Decimal]:
        """`compute` of this law. A law that has to be approximated refines itself here."""
        return compute(self)
