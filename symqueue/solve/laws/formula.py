"""A lambdified expression of a law, with its parameters."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from symqueue.inputs import require
from symqueue.solve.precision import private_context, to_decimal, to_mpf


class Formula:
    """Calls `function(context, *parameters, *arguments)` at the precision in force."""

    def __init__(self, function: Callable[..., Any], *parameters: Fraction) -> None:
        self.function = function
        self.parameters = parameters

    def bound(self) -> Callable[..., Any]:
        """The function of the arguments alone, on mpmath numbers."""
        context = private_context()
        parameters = [to_mpf(context, value) for value in self.parameters]
        return lambda *arguments: context.convert(self.function(context, *parameters, *arguments))

    def __call__(self, *arguments: Decimal) -> Decimal:
        context = private_context()
        value = self.bound()(*(to_mpf(context, value) for value in arguments))
        require(
            abs(value.imag) <= abs(value.real) * context.sqrt(context.eps),
            "the transform is not real for positive s, so it is no distribution's: check it.",
        )
        return to_decimal(value.real)
