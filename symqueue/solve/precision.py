"""Working precision, and the two ways of raising it until the digits are right.

Loops run on `decimal`, which is several times faster than mpmath and has exponents to 10**18.
Functions of the law run on an mpmath context of this thread's own, so `mpmath.mp` is left alone.
"""

import decimal
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath

from symqueue.errors import LimitError, SymqueueError

MAX_WORKING_DIGITS = 60_000
ZERO = Decimal(0)
ONE = Decimal(1)
_THREAD = threading.local()


def precision(digits: int) -> AbstractContextManager[decimal.Context]:
    """Compute with `digits` digits, whatever the caller's own decimal context is."""
    if digits > MAX_WORKING_DIGITS:
        raise LimitError(
            f"the result does not settle within {MAX_WORKING_DIGITS} working digits: "
            "ask for fewer digits, a smaller system or a less extreme load."
        )
    traps = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow]
    return decimal.localcontext(
        decimal.Context(
            digits, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, 1, 0, [], traps
        )
    )


def working_digits() -> int:
    """The precision in force."""
    return decimal.getcontext().prec


def epsilon() -> Decimal:
    """A relative error too small to show at the precision in force."""
    return ONE.scaleb(-working_digits())


def magnitude(value: Decimal) -> float:
    """log10 of a positive `value`, also far outside the range of floats."""
    exponent = value.adjusted()
    return exponent + math.log10(value.scaleb(-exponent)) if value else -math.inf


def private_context() -> Any:
    """This thread's mpmath context, a little more precise than the precision in force."""
    if not hasattr(_THREAD, "context"):
        _THREAD.context = mpmath.MPContext()
    bits = int(working_digits() * 3.33) + 20
    if _THREAD.context.prec != bits:
        _THREAD.context.prec = bits
    return _THREAD.context


def to_decimal(value: Any) -> Decimal:
    """Round a fraction, a whole number or an mpmath number to the precision in force."""
    if isinstance(value, int | Fraction):
        return Decimal(value.numerator) / value.denominator
    sign, mantissa, exponent, _ = value._mpf_
    if exponent and not mantissa:
        raise ZeroDivisionError("not a finite number")
    size = Decimal(int(mantissa)) * Decimal(2) ** int(exponent)
    return -size if sign else size


def to_mpf(context: Any, value: Decimal | Fraction) -> Any:
    """`value` as a number of the mpmath `context`."""
    if isinstance(value, Fraction):
        return context.mpf(value.numerator) / value.denominator
    shift = working_digits() - value.adjusted() if value else 0
    return context.mpf(int(value.scaleb(shift))) / context.mpf(10) ** shift


def publish(value: Decimal) -> Any:
    """`value` as an `mpmath.mpf` that holds all the digits in force, whatever `mp.dps` is."""
    return mpmath.mp.make_mpf(to_mpf(private_context(), value)._mpf_)


def decay(exponent: Decimal) -> Decimal:
    """exp(-exponent). Past sixty digits mpmath is the faster."""
    if working_digits() <= 60 or exponent.adjusted() > 18:
        return (-exponent).exp()
    context = private_context()
    return to_decimal(context.exp(-to_mpf(context, exponent)))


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
    compute: Callable[[], tuple[list[Decimal], list[Decimal]]], expected_loss: int
) -> list[Decimal]:
    """Run an alternating sum with enough digits to spare.

    `compute` gives probabilities, and for each the sum of its terms' absolute values, which
    bounds its rounding error.
    """
    digits = working_digits()
    extra = expected_loss + 10
    while True:
        with precision(digits + extra):
            values, sizes = compute()
            if not all(sizes):
                raise decimal.Underflow
            loss = max(
                magnitude(size) - magnitude(abs(value))
                for value, size in zip(values, sizes, strict=True)
            )
        if loss < extra:
            if min(values) < 0:
                raise SymqueueError(
                    "the transform gives a negative probability, so it is no distribution's: "
                    "check its formula."
                )
            return [+value for value in values]
        # A loss of nearly every digit says only that the true one is larger.
        extra = int(loss) + 10 if loss < digits + extra - 10 else 2 * extra + digits
