"""Arrival laws of which only the transform is known."""

from dataclasses import dataclass
from decimal import Decimal

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.decimals import ONE, precision, working_digits
from symqueue.errors import SymqueueError
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.laws.formula import Formula
from symqueue.solve.rows.divided_differences import closed_form_row


def _no_distribution(fault: str) -> SymqueueError:
    return SymqueueError(f"the transform gives {fault}, so it is no distribution's: check it.")


class ByTransform(Arrivals):
    """A law given by a formula, which may cancel, be 0/0 at a point, or be no distribution's."""

    def weights_at(self, s: Decimal, length: int) -> list[Decimal]:
        """`weights` as the formula gives them, right to the precision in force."""
        raise NotImplementedError

    def weights(self, s: Decimal, length: int) -> list[Decimal]:
        # A transform is smooth, so a step too small to show gets past any 0/0 of its formula.
        step = ONE.scaleb(-working_digits() - 6)
        with precision(2 * working_digits() + 10):
            beside = s * (1 + step)
        weights = self.weights_at(beside, length)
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

    def death_row(self, departures: Departures, top: int, depth: int) -> list[Decimal]:
        return closed_form_row(self, departures, top, depth)


@dataclass(frozen=True)
class Derivatives(ByTransform):
    """`weight` is s^n A*_n(s) / n!, as a function of n and s."""

    average: Formula
    weight: Formula

    def mean(self) -> Decimal:
        return self.average()

    def weights_at(self, s: Decimal, length: int) -> list[Decimal]:
        return [self.weight(n, s) for n in track(range(length), "Derivatives", length)]


@dataclass(frozen=True)
class Analytic(ByTransform):
    """Only A*(s) itself is known, as `transform`. The weights are the Taylor coefficients of
    A*(s (1 - z))."""

    average: Formula
    transform: Formula

    def __post_init__(self) -> None:
        self.screen()

    def mean(self) -> Decimal:
        return self.average()

    def weights_at(self, s: Decimal, length: int) -> list[Decimal]:
        return self.transform.series(s, length)
