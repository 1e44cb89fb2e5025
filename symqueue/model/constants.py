"""The values of constant expressions, in ball arithmetic, and the limits on their size.

SymPy's `evalf` can be wrong in silence where terms cancel, even when it is strict: it gives 0 for
log(1 + 1e-200). A ball carries a bound on its own error.
"""

import math
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import sympy
from flint import arb, ctx, fmpq

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.symbols import Expr

MAX_BITS = 1_000_000
MAX_ROOT_BITS = 10_000
MAX_TERMS = 10_000
_MAX_CANCELLED_BITS = 2**15
_BALL_FUNCTIONS = (sympy.exp, sympy.log, sympy.sinh, sympy.cosh, sympy.tanh, sympy.erfc)
#: The fewest digits for which any stage asks `evalf`.
_CHECKED_DIGITS = 30


def _ball(constant: Expr) -> Any:
    """An enclosure at FLINT's precision. It is not finite if `constant` is not real."""
    if constant.is_Rational:
        return arb(fmpq(constant.p, constant.q))
    if constant.is_Add or constant.is_Mul:
        return reduce(add if constant.is_Add else mul, map(_ball, constant.args))
    if constant.is_Pow:
        return _ball(constant.base) ** _ball(constant.exp)
    if isinstance(constant, _BALL_FUNCTIONS):
        return getattr(_ball(constant.args[0]), type(constant).__name__)()
    # Text cannot write the rest, such as pi or a gamma function, so SymPy is taken at its word.
    value = constant.evalf(ctx.dps + 5)
    if not value.is_Float:
        return arb("nan")
    sign, mantissa, exponent, _ = value._mpf_
    return arb(((-1) ** sign * int(mantissa), int(exponent))) * arb(1, (1, -ctx.prec))


def _check_ball(name: str, ball: Any) -> None:
    size, most = ball.abs_upper(), arb(2) ** MAX_BITS
    if not ball.mid().is_nan() and (size > most or 0 < size * most < 1):
        raise LimitError(f"{name} is too extreme: keep it between 1e-300000 and 1e300000.")


def _check_size(name: str, value: Expr) -> None:
    if value.is_number and not value.is_Atom:
        with ctx.workprec(512):
            _check_ball(name, _ball(value))


def _settled(name: str, constant: Expr, digits: int) -> Any:
    """A ball with `digits` digits of `constant`; None if it is not real or too near 0 to tell."""
    bits, extra = math.ceil(digits * math.log2(10)), 32
    while extra <= _MAX_CANCELLED_BITS:
        with ctx.workprec(bits + extra):
            ball = _ball(constant)
        if ball.is_finite() and ball.rel_accuracy_bits() >= bits:
            _check_ball(name, ball)
            return ball
        extra *= 4
    return None


def value_of(constant: Expr, digits: int, name: str = "a value in the model") -> Fraction:
    """`constant` to `digits` digits, or exactly if it is rational."""
    if constant.is_Rational:
        return Fraction(constant.p, constant.q)
    if (ball := _settled(name, constant, digits)) is None:
        raise SymqueueError(
            f"{name} cannot be worked out, since its terms cancel or it is no real number of a "
            "usable size: write it more simply, or as a decimal."
        )
    mantissa, exponent = map(int, ball.mid().man_exp())
    return Fraction(mantissa * Fraction(2) ** exponent)


def holds(relation: Expr) -> bool:
    """Whether a relation between constants is true. SymPy leaves it open if the sides are close;
    here they count as equal once they agree to some 10,000 digits."""
    if isinstance(relation, sympy.Rel):
        gap = _settled("a value in the model", relation.lhs - relation.rhs, 1)
        relation = relation.func(0 if gap is None else (gap > 0) - (gap < 0), 0)
    return bool(relation)


def factored(value: Expr) -> Expr:
    """`sympy.factor`, unless that would take exp(9000) for a polynomial of that degree."""
    steep = any(x.is_number and abs(x.exp) > 100 for x in value.atoms(sympy.exp))
    return value if steep else sympy.factor(value)


@lru_cache(maxsize=1024)
def _check_constant(name: str, constant: Expr) -> None:
    """Refuse a constant that `evalf`, or SymPy's test of its sign, gets wrong."""
    for part in sympy.postorder_traversal(constant):
        _check_size(f"a number in {name}", part)
    true = sympy.Rational(value_of(constant, _CHECKED_DIGITS, name))
    found = constant.evalf(_CHECKED_DIGITS)
    close = found.is_Number and abs(sympy.Rational(found) - true) * 10**25 <= abs(true)
    if not close or constant.is_positive != (true > 0):
        raise SymqueueError(
            f"{name} loses its digits, since its terms cancel: write it more simply. It is about "
            f"{true.evalf(6)!s}."
        )


def _terms(value: Expr) -> int:
    """At most how many terms `value` has when multiplied out, counted up to the limit."""
    count = 1
    if value.is_Add or value.is_Mul:
        count = (sum if value.is_Add else math.prod)(map(_terms, value.args))
    elif value.is_Pow and value.exp.is_Rational:
        power = min(int(abs(value.exp)), MAX_TERMS)
        count = math.comb(_terms(value.base) + power - 1, power)
    return min(count, MAX_TERMS + 1)


def check_usable(name: str, value: Expr) -> None:
    """Refuse a parameter with a constant that cannot be trusted, or a power of too many terms."""
    if value.is_Atom:
        return
    if value.is_number:
        return _check_constant(name, value)
    if value.is_Pow and value.exp != -1 and _terms(value) > MAX_TERMS:
        raise LimitError(
            f"{name} has a power of over {MAX_TERMS:,} terms: put one symbol in its place."
        )
    for part in value.args:
        check_usable(name, part)


def applied(function: Any, *arguments: Expr) -> Expr:
    """`function(*arguments)`, unless SymPy would take too long to work it out."""
    power = None
    if function is sympy.Pow:
        power = arguments
    elif function is sympy.sqrt:
        power = (arguments[0], sympy.S.Half)
    elif function is sympy.exp and arguments[0].has(sympy.log):
        power = arguments * 2  # SymPy turns exp(k log x) into a power
    if power:
        base, exponent = power
        bits = max((max(abs(x.p), x.q).bit_length() for x in base.atoms(sympy.Rational)), default=1)
        size = max((abs(x) for x in exponent.atoms(sympy.Rational)), default=1)
        if bits * size > MAX_BITS or (bits > MAX_ROOT_BITS and not exponent.is_Integer):
            raise LimitError(
                "a power is too large: keep its value within 300,000 digits, and a number under "
                "a root within 3,000."
            )
    result = function(*arguments)
    _check_size("a power or a function", result)  # before a greater power is made of it
    return result


def substituted(value: Expr, values: Any) -> Expr:
    """`value.xreplace(values)`, within the limits of `applied`."""
    if not value.args or value.free_symbols.isdisjoint(values):
        return values.get(value, value)
    return applied(value.func, *(substituted(x, values) for x in value.args))
