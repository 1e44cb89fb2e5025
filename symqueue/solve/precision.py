"""Raising the precision until the digits are right, and checking what comes out."""

import decimal
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath

from symqueue.algorithms.numbers.decimals import (
    ONE,
    context_in_force,
    magnitude,
    precision,
    to_decimal,
    to_mpf,
    working_digits,
)
from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import MAX_EXPONENT, checked_digits, require


@contextmanager
def computing(digits: int) -> Iterator[None]:
    """Work at `digits` digits, and refuse what leaves the range of exponents."""
    try:
        with precision(digits):
            yield
    except (decimal.DecimalException, ZeroDivisionError, OverflowError):
        raise LimitError(
            "a probability is beyond the smallest exponent, 10**-(10**18): "
            "check the units of the rates and times."
        ) from None


def publish(value: Decimal) -> Any:
    """`value` as an `mpmath.mpf` that holds all the digits in force, whatever `mp.dps` is."""
    return mpmath.mp.make_mpf(to_mpf(context_in_force(), value)._mpf_)


def check_is_one(what: str, value: Decimal, guard_digits: int) -> None:
    """Refuse a result if `value` is not 1, to all the digits in force but most of the guard."""
    if abs(value - 1) > ONE.scaleb(guard_digits - 2 - working_digits()):
        raise SymqueueError(
            f"{what} is {value:.{working_digits() - guard_digits + 3}g}, not 1, so the result is "
            "withheld: if the arrival law is your own, check its transform and its mean."
        )


def agree(rough: Sequence[Decimal], fine: Sequence[Decimal], digits: int) -> bool:
    """Whether two results that cannot be zero have their first `digits` digits in common."""
    return all(y and abs(x - y) <= abs(y).scaleb(-digits) for x, y in zip(rough, fine, strict=True))


def settle(compute: Callable[[], list[Decimal]]) -> list[Decimal]:
    """Run `compute` at rising precision until two runs agree to the precision in force."""
    digits = working_digits()
    extra = 12
    previous = None
    while True:
        with precision(digits + extra):
            try:
                current = compute()
            except (ZeroDivisionError, decimal.InvalidOperation):
                current = None
            if previous and current and agree(previous, current, digits):
                return current
        previous = current
        extra *= 2


def outlast_cancellation(
    compute: Callable[[], tuple[list[Decimal], list[Decimal]]], expected_lost: int
) -> list[Decimal]:
    """Run an alternating sum with enough digits to spare.

    `compute` gives probabilities, and for each the sum of its terms' absolute values, which
    bounds its rounding error.
    """
    digits = working_digits()
    extra = expected_lost + 10
    while True:
        with precision(digits + extra):
            values, absolute_sums = compute()
            if not all(absolute_sums):
                raise decimal.Underflow
            lost = max(
                magnitude(size) - magnitude(abs(value))
                for value, size in zip(values, absolute_sums, strict=True)
            )
        if lost < extra:
            if min(values) < 0:
                raise SymqueueError(
                    "the transform gives a negative probability, so it is no distribution's: "
                    "check its formula."
                )
            return [+value for value in values]
        extra = extra_for(lost, digits, extra)


def extra_for(lost: float, digits: int, extra: int) -> int:
    """The extra digits to try next, after a run with `digits` + `extra` has `lost` so many."""
    # To lose nearly every digit says only that the true loss is larger.
    if lost < digits + extra - 10:
        return int(lost) + 10
    return max(2 * extra + digits, int(lost) + 10 if lost < math.inf else 0)


def parameter_digits(digits: int) -> int:
    """An irrational parameter becomes a fraction with so many digits, which is far more than any
    solver uses for a result of `digits` digits."""
    return 4 * checked_digits(digits) + 3000


def rounded_sum(*terms: Fraction | int) -> Fraction:
    """A sum within a parameter, of terms that `as_fraction` has rounded."""
    total = Fraction(sum(terms))
    require(
        abs(total) * 10**2500 > max(abs(Fraction(x)) for x in terms),
        "the terms of a parameter cancel at these values: write it more simply.",
    )
    return total


def as_fraction(function: str, digits: int, *arguments: Fraction | int) -> Fraction:
    """One of mpmath's functions within a parameter, for a result of `digits` digits."""
    with computing(parameter_digits(digits)):
        context = context_in_force()
        value = getattr(context, function)(*(to_mpf(context, x) for x in arguments))
        in_range = not value or abs(context.mag(value)) < 4 * MAX_EXPONENT
        require(
            in_range and not context.im(value),
            f"a {function} in a parameter is not a real number of a usable size: check its values.",
        )
        return Fraction(to_decimal(value))
