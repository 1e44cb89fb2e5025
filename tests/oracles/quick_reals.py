"""MPFR's numbers, for long loops, where they are many times quicker than mpmath's."""

import gmpy2
import mpmath
from gmpy2 import mpfr

_GUARD_BITS = 20


def from_mpmath(x):
    x = mpmath.mpmathify(x)
    if isinstance(x, mpmath.mpc):
        return gmpy2.mpc(from_mpmath(x.real), from_mpmath(x.imag))
    sign, mantissa, exponent, _ = x._mpf_
    return (-1) ** sign * gmpy2.mul_2exp(mpfr(mantissa), exponent) if mantissa else mpfr(float(x))


def to_mpmath(x):
    if isinstance(x, gmpy2.mpc):
        return mpmath.mpc(to_mpmath(x.real), to_mpmath(x.imag))
    return mpmath.mpf(tuple(map(int, x.as_mantissa_exp())) if gmpy2.is_finite(x) else float(x))


def mpmaths_precision():
    """As in mpmath, roots may be complex, and a division by zero raises. So does an exponent that
    only mpmath could hold."""
    return gmpy2.context(
        precision=mpmath.mp.prec + _GUARD_BITS,
        allow_complex=True,
        trap_divzero=True,
        trap_invalid=True,
        trap_overflow=True,
        trap_underflow=True,
    )
