"""Exact numbers from what callers pass."""

import numbers
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from symqueue.errors import LimitError, SymqueueError

MAX_DIGITS = 10_000
MAX_EXPONENT = 1_000

#: A whole number, float, Fraction, Decimal, mpmath number, or text such as "0.1" or "1/3".
Number = Any


def exact(name: str, value: Number) -> Fraction:
    """`value` as a fraction. A float means its shortest decimal, so 0.1 is 1/10."""
    try:
        if isinstance(value, bool):
            raise TypeError
        if isinstance(value, numbers.Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        if hasattr(value, "_mpf_"):
            sign, mantissa, exponent, bits = value._mpf_
            if (exponent and not mantissa) or abs(exponent + bits) > 4 * MAX_EXPONENT:
                raise ValueError
            return (-1 if sign else 1) * int(mantissa) * Fraction(2) ** int(exponent)
        text = str(value)
        written = re.search(r"[eE]([-+]?[\d_]+)", text)
        if written and abs(int(written[1])) > MAX_EXPONENT:
            raise ValueError
        return Fraction(text) if "/" in text else Fraction(Decimal(text))
    except (ArithmeticError, TypeError, ValueError):
        raise SymqueueError(
            f"{name} is {value!r}: give a finite number, such as 2, 0.1 or '1/3', "
            f"with an exponent within {MAX_EXPONENT} of zero."
        ) from None


def share(name: str, value: Number) -> Fraction:
    """`value` as a fraction, where it may be written as a percentage."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return exact(name, value.strip()[:-1]) / 100
    return exact(name, value)


def positive(name: str, value: Number) -> Fraction:
    """`value` as a fraction above zero."""
    number = exact(name, value)
    require(number > 0, f"{name} is {value}: give a positive number.")
    return number


def not_negative(name: str, value: Number) -> Fraction:
    """`value` as a fraction of at least zero."""
    number = exact(name, value)
    require(number >= 0, f"{name} is {value}: give a number of at least 0.")
    return number


def whole_size(name: str, value: Number, limit: int) -> Fraction:
    """`value`, which is a number of servers, places or customers, as a fraction."""
    number = exact(name, value)
    cure = f"give a whole number from 1 to {limit}"
    require(number >= 1 and number.denominator == 1, f"{name} is {value}: {cure}.")
    if number > limit:
        raise LimitError(f"{name} is {value}, which is past the limit: {cure}.")
    return number


def require(holds: bool, message: str) -> None:
    """Refuse parameters that break a condition of their law."""
    if not holds:
        raise SymqueueError(message)


def checked_digits(digits: int) -> int:
    """`digits`, if that many can be had."""
    if isinstance(digits, bool) or not isinstance(digits, numbers.Integral) or digits < 1:
        raise SymqueueError(f"digits is {digits!r}: give a whole number of at least 1.")
    if digits > MAX_DIGITS:
        raise LimitError(f"{digits} digits is past the limit: ask for at most {MAX_DIGITS}.")
    return int(digits)


def several(values: Any) -> list[Number]:
    """A list of `values`, which may also be one number."""
    is_list = isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0
    return list(values) if is_list and not isinstance(values, str) else [values]
