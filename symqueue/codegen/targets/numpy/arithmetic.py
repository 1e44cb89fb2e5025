"""What the algorithms ask of numbers, for doubles: one double, or an array with one per point."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

Real = Any
#: The outcome of comparing numbers.
Mask = Any
Vector = list[Real]
Indices = list[int]
#: The most multiplications in one pass.
MAX_WORK = 2_100_000_000
exp = np.exp
expm1 = np.expm1
log = np.log
log1p = np.log1p
sqrt = np.sqrt


class Failure(ValueError):
    """Doubles cannot serve the points at which `holds` is false."""

    def __init__(self, holds: Mask, unstable: bool = False) -> None:
        super().__init__("the load or the rates are too extreme for doubles.")
        self.holds, self.unstable = holds, unstable


def zeros(length: int) -> Vector:
    return [0.0] * length


def indices(length: int) -> Indices:
    return [0] * length


def real(integer: int) -> Real:
    return float(integer)


def as_integer(x: Real) -> int:
    return int(x)


def where(mask: Mask, chosen: Real, other: Real) -> Real:
    if isinstance(mask, np.ndarray):
        return np.where(mask, chosen, other)
    return chosen if mask else other


def any_of(mask: Mask) -> bool:
    return bool(mask.any() if isinstance(mask, np.ndarray) else mask)


def all_of(mask: Mask) -> bool:
    return bool(mask.all() if isinstance(mask, np.ndarray) else mask)


def larger(first: Real, second: Real) -> Real:
    return where(first > second, first, second)


def smaller(first: Real, second: Real) -> Real:
    return where(first < second, first, second)


def extent(x: Real) -> Real:
    """|x|. For a number that carries a derivative, the size of that is added."""
    return abs(x)


def significant_digits() -> int:
    return 17


def epsilon() -> Real:
    """A relative error too small to show."""
    return 1e-17


def tiny() -> Real:
    """An absolute error too small to show."""
    return 1e-305


def capped(x: Real) -> Real:
    return smaller(x, 1e300)


def out_of_range(x: Real) -> bool:
    """Whether `x` is so far from 1, at some point, that it should be scaled."""
    if isinstance(x, np.ndarray):
        return not (x.min() >= 1e-100 and x.max() <= 1e100)
    return not 1e-100 <= x <= 1e100


def exponent_room() -> Real:
    """How far apart the logarithms of numbers that share one scale may lie."""
    return 20.0


def doublings(logarithm: Real) -> Real:
    """The power of 2 to take out of exp(`logarithm`), to keep it in range."""
    return where(abs(logarithm) < 1e9, np.rint(logarithm / math.log(2)), 0.0)


def shifted(x: Real, exponent: Real) -> Real:
    """`x` times 2^`exponent`."""
    if not isinstance(exponent, np.ndarray) and exponent == 0:
        return x
    return np.ldexp(np.float64(x), np.int32(smaller(larger(exponent, -4000.0), 4000.0)))


def insist(mask: Mask) -> None:
    if not all_of(mask):
        raise Failure(mask)


def insist_stable(mask: Mask) -> None:
    if not all_of(mask):
        raise Failure(mask, unstable=True)


def afford(operations: int) -> None:
    insist(operations <= MAX_WORK)


def track(steps: Iterable[int], task: str, count: int | None = None) -> Iterable[int]:
    """Where the library would report its progress."""
    return steps
