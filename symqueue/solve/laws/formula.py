"""A law's lambdified expression, evaluated until its digits are right.

Two precisions can agree on a wrong value: in (1 - sqrt(1 + e)) / e, both lose a tiny e whole. So
wherever rounding can be magnified, the operands are first moved in their last digits, one way in
one run and the other way in the next. What is magnified then shows as a disagreement.
"""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import count
from operator import add
from typing import Any

import mpmath

from symqueue.algorithms.numbers.decimals import (
    context_in_force,
    precision,
    to_decimal,
    to_mpf,
    working_digits,
)
from symqueue.errors import LimitError
from symqueue.inputs import require
from symqueue.solve.laws.series import Series, SeriesContext


class Unevaluable(LimitError):
    """mpmath has given up on a function."""


class PerturbingContext(SeriesContext):
    """A context whose sums, powers and logarithms move their operands in this `direction`."""

    def __init__(self, context: Any, direction: int) -> None:
        super().__init__(context)
        self._unit, self._calls = direction * context.eps, count(1)

    def _perturbed(self, x: Any) -> Any:
        return x * (1 + next(self._calls) ** 3 % 1009 * self._unit) if self._unit else x

    def add(self, *terms: Any) -> Any:
        return reduce(add, map(self._perturbed, terms))

    def power(self, base: Any, exponent: Any) -> Any:
        return self._perturbed(self._context.mpf(base) if type(base) is int else base) ** exponent

    def log(self, x: Any) -> Any:
        return self.__getattr__("log")(self._perturbed(x))


class Formula:
    """`function(context, *parameters, *arguments)`, right to the precision in force."""

    def __init__(self, function: Callable[..., Any], *parameters: Fraction) -> None:
        self.function = function
        self.parameters = parameters
        #: The most extra digits that a value has needed so far.
        self._needed = 12

    def __call__(self, *arguments: Decimal | int) -> Decimal:
        return self._settled(lambda mp: [to_mpf(mp, x) for x in arguments], self._needed)[0]

    def nearby(self, argument: Decimal) -> Decimal:
        """The value, by one run with as many extra digits as its neighbours have needed."""
        with precision(working_digits() + self._needed):
            value = self._run(lambda mp: [to_mpf(mp, argument)], 0)[0]
        return to_decimal(value.real)

    def series(self, s: Decimal, length: int) -> list[Decimal]:
        """The first `length` coefficients in z of the value at s (1 - z)."""
        terms = self._settled(lambda mp: [Series(mp, [to_mpf(mp, s), to_mpf(mp, -s)], length)], 12)
        return terms + [Decimal(0)] * (length - len(terms))

    def _run(self, arguments: Callable[[Any], list[Any]], direction: int) -> list[Any]:
        context = context_in_force()
        values = [to_mpf(context, value) for value in self.parameters] + arguments(context)
        try:
            result = self.function(PerturbingContext(context, direction), *values)
        except (ValueError, mpmath.libmp.NoConvergence):
            raise Unevaluable(
                "mpmath cannot evaluate the arrival law's transform at these rates: "
                "use less extreme parameters."
            ) from None
        return list(map(context.convert, result.terms if isinstance(result, Series) else [result]))

    def _settled(self, arguments: Callable[[Any], list[Any]], extra: int) -> list[Decimal]:
        digits, direction = working_digits(), 1
        previous: list[Any] = []
        while True:
            with precision(digits + extra):
                try:
                    current = self._run(arguments, direction)
                except (ZeroDivisionError, OverflowError):
                    current = []
                tolerance = context_in_force().mpf(10) ** -digits
                pairs = zip(previous, current, strict=False)
                if previous and current and all(abs(x - y) <= abs(y) * tolerance for x, y in pairs):
                    require(
                        all(abs(y.imag) <= abs(y.real) * tolerance for y in current),
                        "the transform is not real for positive s, so it is no distribution's: "
                        "check it.",
                    )
                    self._needed = max(self._needed, extra // 2) if len(current) == 1 else 12
                    return [to_decimal(y.real) for y in current]
            previous, direction, extra = current, -direction, 2 * extra
