"""Arrival laws of which only A*(s) itself is known."""

from dataclasses import dataclass
from decimal import Decimal

from symqueue.solve.laws.formula import Formula
from symqueue.solve.laws.series import Series, SeriesContext
from symqueue.solve.laws.transform import Opaque
from symqueue.solve.precision import ZERO, private_context, settle, to_decimal, to_mpf


@dataclass(frozen=True)
class Analytic(Opaque):
    """`transform` is A*(s). The weights are the Taylor coefficients of A*(s (1 - z))."""

    average: Formula
    transform: Formula

    def __post_init__(self) -> None:
        self.screen()

    def mean(self) -> Decimal:
        return settle(lambda: [self.average()])[0]

    def unchecked_weights(self, s: Decimal, length: int) -> list[Decimal]:
        if length == 1:
            return [self.transform(s)]
        context = private_context()
        parameters = [to_mpf(context, value) for value in self.transform.parameters]
        argument = Series(context, [to_mpf(context, s), to_mpf(context, -s)], length)
        terms = self.transform.function(SeriesContext(context), *parameters, argument).terms
        return [to_decimal(x.real) for x in terms] + [ZERO] * (length - len(terms))
