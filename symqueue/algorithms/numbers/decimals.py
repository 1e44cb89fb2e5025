"""Numbers of any precision.

Loops run on `decimal`, which is several times faster than mpmath and has exponents to 10**18.
Functions run on an mpmath context of this thread's own, so `mpmath.mp` is left alone.
"""

import decimal
import math
import threading
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath

from symqueue.errors import LimitError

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


def magnitude(value: Decimal) -> float:
    """log10 of a positive `value`, also far outside the range of floats."""
    exponent = value.adjusted()
    return exponent + math.log10(value.scaleb(-exponent)) if value else -math.inf


def context_in_force() -> Any:
    """This thread's mpmath context, set a little more precise than the precision in force."""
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


def to_mpf(context: Any, value: Decimal | Fraction | int) -> Any:
    """`value` as a number of the mpmath `context`."""
    if not isinstance(value, Decimal) or abs(value.adjusted()) < 400:
        return context.make_mpf(
            mpmath.libmp.from_rational(*value.as_integer_ratio(), context.prec, "n")
        )
    shift = working_digits() - value.adjusted()
    return context.mpf(int(value.scaleb(shift))) / context.mpf(10) ** shift


def through_mpmath(function: str, value: Decimal) -> Decimal:
    """One of mpmath's functions, at the precision in force."""
    context = context_in_force()
    return to_decimal(getattr(context, function)(to_mpf(context, value)))
