"""Arrival laws of which only the transform is known."""

from abc import abstractmethod
from dataclasses import dataclass
from decimal import Decimal

from symqueue.errors import SymqueueError
from symqueue.kernel.arrivals import Arrivals, Span
from symqueue.kernel.closed_form import closed_form_row
from symqueue.kernel.formula import Formula
from symqueue.kernel.precision import (
    ONE,
    precision,
    private_context,
    settle,
    to_decimal,
    to_mpf,
    working_digits,
)
from symqueue.kernel.progress import track


class Opaque(Arrivals):
    """A law given by a formula that may cancel, so each value is checked at two precisions."""

    @abstractmethod
    def unchecked_weights(self, s: Decimal, length: int) -> list[Decimal]:
        """`weights` as the formula gives them."""

    def weights(self, s: Decimal, length: int) -> list[Decimal]:
        weights = settle(lambda: self.unchecked_weights(s, length))
        if min(weights) < 0 or sum(weights) > 1 + ONE.scaleb(6 - working_digits()):
            raise SymqueueError(
                "the transform gives a probability outside [0, 1], so it is no distribution's: "
                "check its formula."
            )
        return weights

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


@dataclass(frozen=True)
class Analytic(Opaque):
    """`transform` is A*(s). The weights are the Taylor coefficients of A*(s (1 - z))."""

    average: Formula
    transform: Formula

    def mean(self) -> Decimal:
        return settle(lambda: [self.average()])[0]

    def unchecked_weights(self, s: Decimal, length: int) -> list[Decimal]:
        if length == 1:
            return [self.transform(s)]
        # Cauchy's integral on a circle so small that higher coefficients do not show.
        smallness = 1 + working_digits() // length
        with precision(working_digits() + smallness * length):
            context, transform = private_context(), self.transform.bound()
            radius, centre = context.mpf(10) ** -smallness, to_mpf(context, s)
            roots = context.unitroots(length)
            values = [transform(centre * (1 - radius * root)) for root in roots]
            sums = (
                context.fdot(values, [roots[-k * n % length] for k in range(length)])
                for n in track(range(length), "Derivatives", length)
            )
            return [to_decimal(x.real).scaleb(n * smallness) / length for n, x in enumerate(sums)]
