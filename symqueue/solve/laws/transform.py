"""Arrival laws of which only the transform is known."""

from abc import abstractmethod
from dataclasses import dataclass
from decimal import Decimal

from symqueue.errors import SymqueueError
from symqueue.solve.laws.arrivals import Arrivals, Span
from symqueue.solve.laws.closed_form import closed_form_row
from symqueue.solve.laws.formula import Formula
from symqueue.solve.precision import (
    ONE,
    precision,
    settle,
    working_digits,
)


def _no_distribution(fault: str) -> SymqueueError:
    return SymqueueError(f"the transform gives {fault}, so it is no distribution's: check it.")


class Opaque(Arrivals):
    """A law given by a formula that may cancel, so each value is checked at two precisions."""

    @abstractmethod
    def unchecked_weights(self, s: Decimal, length: int) -> list[Decimal]:
        """`weights` as the formula gives them."""

    def weights(self, s: Decimal, length: int) -> list[Decimal]:
        weights = settle(lambda: self.unchecked_weights(s, length))
        if min(weights) < 0 or sum(weights) > 1 + ONE.scaleb(6 - working_digits()):
            raise _no_distribution("a probability outside [0, 1]")
        return weights

    def screen(self) -> None:
        """Refuse a formula whose first derivatives, at a few points, are no distribution's."""
        with precision(12):
            points = [Decimal(10) ** power / self.mean() for power in (2, 1, 0, -1)]
            for length in (1, 16):
                for s in points:
                    w = self.weights(s, length)
                    # By the Cauchy-Schwarz inequality, moments are log-convex.
                    for n in range(1, length - 1):
                        if (n + 1) * w[n - 1] * w[n + 1] < n * w[n] ** 2 * Decimal("0.999999999"):
                            raise _no_distribution("a negative variance")

    def last_row(self, span: Span) -> list[Decimal]:
        return closed_form_row(self, span)


@dataclass(frozen=True)
class Derivatives(Opaque):
    """`weight` is s^n A*_n(s) / n!, as a function of n and s."""

    average: Formula
    weight: Formula

    def mean(self) -> Decimal:
        return settle(lambda: [self.average()])[0]

    def unchecked_weights(self, s: Decimal, length: int) -> list[Decimal]:
        return [self.weight(Decimal(n), s) for n in range(length)]
