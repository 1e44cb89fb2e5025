"""What `arithmetic` has, for numbers that carry their derivative."""

from symqueue.algorithms.numbers.arithmetic import (
    Mask,
    Real,
    Vector,
    any_of,
    as_integer,
    capped,
    doublings,
    exp,
    expm1,
    log,
    log1p,
    out_of_range,
    shifted,
    sqrt,
    where,
    zeros,
)
from symqueue.algorithms.numbers.dual_numbers import Dual


def dual_as_integer(x: Dual) -> int:
    return as_integer(x.value)


def dual_exp(x: Dual) -> Dual:
    power = exp(x.value)
    return Dual(power, power * x.slope)


def dual_expm1(x: Dual) -> Dual:
    return Dual(expm1(x.value), exp(x.value) * x.slope)


def dual_log(x: Dual) -> Dual:
    return Dual(log(x.value), x.slope / x.value)


def dual_log1p(x: Dual) -> Dual:
    return Dual(log1p(x.value), x.slope / (1 + x.value))


def dual_sqrt(x: Dual) -> Dual:
    root = sqrt(x.value)
    return Dual(root, x.slope / (2 * root))


def dual_extent(x: Dual) -> Real:
    return abs(x.value) + abs(x.slope)


def dual_where(mask: Mask, chosen: Dual, other: Dual) -> Dual:
    return Dual(where(mask, chosen.value, other.value), where(mask, chosen.slope, other.slope))


def dual_larger(x: Dual, y: Dual) -> Dual:
    return dual_where(x.value > y.value, x, y)


def dual_smaller(x: Dual, y: Dual) -> Dual:
    return dual_where(x.value < y.value, x, y)


def dual_capped(x: Dual) -> Dual:
    return dual_where(capped(x.value) == x.value, x, Dual(capped(x.value), 0))


def dual_out_of_range(x: Dual) -> bool:
    """Scaling also takes out a large slope that numbers share, which cancels in their ratios."""
    return out_of_range(x.value) or any_of(abs(x.slope) > 512 * abs(x.value))


def dual_doublings(logarithm: Dual) -> Dual:
    """Both parts are whole numbers, so sums of them are exact."""
    return Dual(doublings(logarithm.value), doublings(logarithm.slope))


def dual_shifted(x: Dual, exponent: Dual) -> Dual:
    slope = x.slope + log(2) * exponent.slope * x.value
    return Dual(shifted(x.value, exponent.value), shifted(slope, exponent.value))


def dual_zeros(length: int) -> Vector:
    """In a vector, each slope follows its value."""
    return zeros(2 * length)


def dual_item(vector: Vector, index: int) -> Dual:
    return Dual(vector[2 * index], vector[2 * index + 1])


def dual_store(vector: Vector, index: int, x: Dual) -> None:
    vector[2 * index] = x.value
    vector[2 * index + 1] = x.slope


def dual_vector(values: Vector, slopes: Vector, length: int) -> Vector:
    vector = dual_zeros(length)
    for k in range(length):
        dual_store(vector, k, Dual(values[k], slopes[k]))
    return vector


def seed_of(x: Real) -> Real:
    """The slope with which the parameter `x` enters."""
    return where(x > 0, x, 1)


def seeded(parameter: Vector, count: int, chosen: int) -> Vector:
    """The `count` parameters, for the derivative by the `chosen` one."""
    slopes = zeros(count)
    slopes[chosen] = seed_of(parameter[chosen])
    return dual_vector(parameter, slopes, count)
