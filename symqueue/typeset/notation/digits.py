"""Numbers in decimal."""

from typing import Any

import sympy

from symqueue.algorithms.numbers.decimals import precision, to_decimal


def decimal_text(value: Any, digits: int) -> str:
    """An mpmath number with `digits` significant digits, in a form that JSON accepts.

    >>> import mpmath
    >>> [decimal_text(mpmath.mpf(x), 4) for x in ("2.5", "0.000001", "123456", 0)]
    ['2.500', '1.000e-6', '1.235e+5', '0']
    """
    if not value:
        return "0"
    with precision(digits + 25):
        scientific = f"{to_decimal(value):.{digits - 1}e}"
        mantissa, _, exponent = scientific.partition("e")
    power = int(exponent)
    if not -5 <= power < digits:
        return scientific
    sign, figures = ("-" if value < 0 else ""), mantissa.lstrip("-").replace(".", "")
    if power < 0:
        return f"{sign}0.{'0' * (-power - 1)}{figures}"
    return f"{sign}{figures[: power + 1]}.{figures[power + 1 :]}".rstrip(".")


def as_float(value: Any, digits: int) -> Any:
    """An mpmath number as a SymPy number that shows `digits` digits."""
    return sympy.Float(value, digits) if value else sympy.S.Zero


def readable_number(value: Any, digits: int) -> Any:
    """`value`, or its decimal if it is a fraction that runs to ten digits."""
    long = value.is_Rational and max(abs(value.p), value.q) >= 10**9
    return as_float(value.evalf(digits + 10), digits) if long else value
