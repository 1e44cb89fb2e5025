"""Twice the digits of a double, for a model's own expressions whose terms may cancel.

SymPy writes 3 (1 - q) as 3 - 3 q, which in doubles loses its digits as q nears 1. So such sums are
worked out on pairs of doubles, by Knuth's exact sum and Dekker's exact product.
"""

from typing import NamedTuple

from symqueue.algorithms.numbers.arithmetic import Real, insist


class Pair(NamedTuple):
    """The number high + low. `doubt` bounds the error that functions have brought into it."""

    high: Real
    low: Real
    doubt: Real


def given(x: Real) -> Pair:
    """A number that is exact as a double."""
    return Pair(x, 0.0, 0.0)


def computed(x: Real) -> Pair:
    """A function's value, which has been rounded."""
    return Pair(x, 0.0, 4e-16 * abs(x))


def exact_sum(x: Real, y: Real, doubt: Real) -> Pair:
    """x + y, without rounding."""
    high = x + y
    from_y = high - x
    return Pair(high, (x - (high - from_y)) + (y - from_y), doubt)


def upper_half(x: Real) -> Real:
    """The first 26 bits of x. Products of such halves are exact."""
    spread = 134217729.0 * x
    rest = spread - x
    return spread - rest


def plus(x: Pair, y: Pair) -> Pair:
    """x + y."""
    highs = exact_sum(x.high, y.high, 0.0)
    return exact_sum(highs.high, highs.low + (x.low + y.low), x.doubt + y.doubt)


def times(x: Pair, y: Pair) -> Pair:
    """x y."""
    high = x.high * y.high
    x1 = upper_half(x.high)
    y1 = upper_half(y.high)
    x2 = x.high - x1
    y2 = y.high - y1
    low = ((x1 * y1 - high) + x1 * y2 + x2 * y1) + x2 * y2 + (x.high * y.low + x.low * y.high)
    return exact_sum(high, low, abs(x.high) * y.doubt + abs(y.high) * x.doubt)


def inverse(x: Pair) -> Pair:
    """1 / x, by one step of Newton's method."""
    first = 1 / x.high
    shortfall = plus(given(1.0), times(x, given(-first)))
    return exact_sum(first, first * shortfall.high, abs(first) * shortfall.doubt)


def to_double(x: Pair) -> Real:
    """The nearest double, unless the functions' errors have come to show in it."""
    insist(x.doubt <= 1e-12 * abs(x.high))
    return x.high
