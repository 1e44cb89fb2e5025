"""Arrival laws of which only A*(s) itself is known."""

from dataclasses import dataclass
from decimal import Decimal

from symqueue.solve.laws.formula import Formula
from symqueue.solve.laws.transform import ByTransform


@dataclass(frozen=True)
class Analytic(ByTransform):
    """`transform` is A*(s). The weights are the Taylor coefficients of A*(s (1 - z))."""

    average: Formula
    transform: Formula

    def __post_init__(self) -> None:
        self.screen()

    def mean(self) -> Decimal:
        return self.average()

    def weights_at(self, s: Decimal, length: int) -> list[Decimal]:
        return self.transform.series(s, length)
