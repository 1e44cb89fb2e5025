"""What the algorithms ask of numbers beyond + - * /, as it is for decimals.

Each target in doubles has its own few lines for these names. Algorithms that never compare numbers
also run on rational functions and on SymPy's expressions.
"""

import decimal
from decimal import Decimal
from typing import Any

from symqueue.algorithms.numbers.decimals import ONE, through_mpmath, working_digits
from symqueue.errors import LimitError, UnstableError

#: A number, or an array with a number for each of many points.
Real = Any
#: The outcome of comparing such numbers. Combine them with & and |.
Mask = Any
Vector = list[Real]
Indices = list[int]

#: The most multiplications in one pass: about a quarter of an hour's worth.
MAX_WORK = 2_100_000_000
#: Past so many digits mpmath's functions are faster than those of `decimal`.
_FEW_DIGITS = 60


def zeros(length: int) -> Vector:
    """A new vector."""
    return [0] * length


def indices(length: int) -> Indices:
    """A new vector of whole numbers, all 0."""
    return [0] * length


def real(integer: int) -> Real:
    """A whole number that can be divided by another."""
    return Decimal(integer)


def as_integer(x: Real) -> int:
    """A number that is whole, and the same at every point."""
    return int(x)


def where(mask: Mask, chosen: Real, other: Real) -> Real:
    """`chosen` at the points where `mask` holds. Both are computed, so neither may divide by 0."""
    return chosen if mask else other


def any_of(mask: Mask) -> bool:
    """Whether `mask` holds at some point."""
    return bool(mask)


def all_of(mask: Mask) -> bool:
    """Whether `mask` holds at every point."""
    return bool(mask)


def larger(first: Real, second: Real) -> Real:
    """The larger number, at each point."""
    return max(first, second)


def smaller(first: Real, second: Real) -> Real:
    """The smaller number, at each point."""
    return min(first, second)


def extent(x: Real) -> Real:
    """|x|. For a number that carries a derivative, the size of that is added."""
    return abs(x)


def exp(x: Real) -> Real:
    """e^x."""
    value = Decimal(x)
    if working_digits() <= _FEW_DIGITS or value.adjusted() > 18:
        return value.exp()
    return through_mpmath("exp", value)


def expm1(x: Real) -> Real:
    """e^x - 1, also for small x."""
    return exp(x) - 1 if 2 * abs(x) > 1 or not x else through_mpmath("expm1", x)


def log(x: Real) -> Real:
    """The natural logarithm."""
    return through_mpmath("log", x)


def log1p(x: Real) -> Real:
    """log(1 + x), also for small x."""
    return through_mpmath("log1p", x) if x else x


def sqrt(x: Real) -> Real:
    """The square root."""
    return Decimal(x).sqrt()


def significant_digits() -> int:
    """How many digits a number has."""
    return working_digits()


def epsilon() -> Real:
    """A relative error too small to show."""
    return ONE.scaleb(-working_digits())


def tiny() -> Real:
    """An absolute error too small to show. Only doubles, whose exponents are short, have one."""
    return 0


def capped(x: Real) -> Real:
    """`x`, or in doubles at most 1e300."""
    return x


def out_of_range(x: Real) -> bool:
    """Whether `x` is so far from 1, at some point, that it should be scaled."""
    return False


def exponent_room() -> Real:
    """How far apart the logarithms of numbers that share one scale may lie."""
    return Decimal("Infinity")


def doublings(logarithm: Real) -> Real:
    """The power of 2 to take out of exp(`logarithm`), to keep it in range."""
    return 0


def shifted(x: Real, exponent: Real) -> Real:
    """`x` times 2^`exponent`, where that comes from `doublings`."""
    return x


def insist(mask: Mask) -> None:
    """Give up unless `mask` holds everywhere. More digits may cure it."""
    if not mask:
        raise decimal.InvalidOperation


def insist_stable(mask: Mask) -> None:
    """Refuse the queue as unstable unless `mask` holds everywhere."""
    if not mask:
        raise UnstableError("the load is 1 or more, so the queue grows without end.")


def afford(operations: int) -> None:
    """Give up on a pass of too many multiplications."""
    if operations > MAX_WORK:
        raise LimitError(
            f"this would take over {MAX_WORK:,} operations, which is past the limit. The work "
            "grows with the most who can be present, the batches and the departures that one "
            "inter-arrival time can hold: lower one of them, or if the load is below 1 use "
            "unlimited room."
        )
