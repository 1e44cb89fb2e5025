"""Numbers that carry their derivative, and their operators.

A parameter x enters with the slope x, so a result f leaves with the slope x df/dx. A parameter that
is 0 enters with the slope 1.
"""

from typing import NamedTuple

from symqueue.algorithms.numbers.arithmetic import Real, any_of, log, where


class Dual(NamedTuple):
    """A number, and its derivative."""

    value: Real
    slope: Real


def dual_add(x: Dual, y: Dual) -> Dual:
    return Dual(x.value + y.value, x.slope + y.slope)


def dual_subtract(x: Dual, y: Dual) -> Dual:
    return Dual(x.value - y.value, x.slope - y.slope)


def dual_multiply(x: Dual, y: Dual) -> Dual:
    return Dual(x.value * y.value, x.slope * y.value + x.value * y.slope)


def dual_scale(x: Dual, factor: Real) -> Dual:
    return Dual(factor * x.value, factor * x.slope)


def dual_divide(x: Dual, y: Dual) -> Dual:
    quotient = x.value / y.value
    return Dual(quotient, (x.slope - quotient * y.slope) * (1 / y.value))


def dual_pow(x: Dual, y: Dual) -> Dual:
    power = x.value**y.value
    slope = y.value * x.value ** (y.value - 1) * x.slope
    return Dual(power, slope + power * log(x.value) * y.slope if any_of(y.slope != 0) else slope)


def dual_abs(x: Dual) -> Dual:
    return dual_scale(x, where(x.value < 0, -1, 1))
