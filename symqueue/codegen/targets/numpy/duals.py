"""Numbers that carry their derivative, on which the algorithms run as they stand.

A parameter x enters with the slope x, so a result f leaves with the slope x df/dx.
"""

from collections.abc import Callable
from typing import Any

import numpy as np


class Dual:
    """A double or an array of them, and its derivative."""

    __slots__ = ("slope", "value")
    #: So an array leaves an operation with a `Dual` to the methods below.
    __array_ufunc__ = None

    def __init__(self, value: Any, slope: Any) -> None:
        self.value, self.slope = value, slope

    def __add__(self, other: Any) -> "Dual":
        if type(other) is Dual:
            return Dual(self.value + other.value, self.slope + other.slope)
        return Dual(self.value + other, self.slope)

    def __mul__(self, other: Any) -> "Dual":
        if type(other) is Dual:
            slope = self.slope * other.value + self.value * other.slope
            return Dual(self.value * other.value, slope)
        return Dual(self.value * other, self.slope * other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Dual":
        return Dual(-self.value, -self.slope)

    def __abs__(self) -> "Dual":
        return Dual(abs(self.value), self.slope * np.copysign(1, self.value))

    def __sub__(self, other: Any) -> "Dual":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "Dual":
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> "Dual":
        divisor = as_dual(other)
        quotient = self.value / divisor.value
        return Dual(quotient, (self.slope - quotient * divisor.slope) / divisor.value)

    def __rtruediv__(self, other: Any) -> "Dual":
        return as_dual(other) / self

    def __pow__(self, other: Any) -> "Dual":
        exponent = as_dual(other).value
        power = self.value**exponent
        slope = exponent * self.value ** (exponent - 1) * self.slope
        if type(other) is Dual:
            slope = slope + power * np.log(self.value) * other.slope
        return Dual(power, slope)

    def __rpow__(self, other: Any) -> "Dual":
        return as_dual(other) ** self

    def __lt__(self, other: Any) -> Any:
        return self.value < as_dual(other).value

    def __le__(self, other: Any) -> Any:
        return self.value <= as_dual(other).value

    def __gt__(self, other: Any) -> Any:
        return self.value > as_dual(other).value

    def __ge__(self, other: Any) -> Any:
        return self.value >= as_dual(other).value

    def __eq__(self, other: object) -> Any:
        """Work that is skipped for a 0 is still needed for its slope."""
        apart = self - other
        return (apart.value == 0) & (apart.slope == 0)

    def __ne__(self, other: object) -> Any:
        return np.logical_not(self == other)


def as_dual(x: Any) -> Dual:
    """`x`, which is a constant unless it has a slope."""
    return x if type(x) is Dual else Dual(np.float64(x), 0.0)


def extended(plain: Callable[..., Any], rule: Callable[..., Any], masks: int = 0) -> Any:
    """The function `plain`, with `rule` for when an argument after the `masks` is a `Dual`."""

    def function(*arguments: Any) -> Any:
        if Dual not in map(type, arguments):
            return plain(*arguments)
        return rule(*arguments[:masks], *map(as_dual, arguments[masks:]))

    return function
