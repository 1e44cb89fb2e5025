"""Arithmetic on measures, in balls, with as many more digits as its cancellation costs."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import mpmath
import sympy
from flint import arb, ctx, fmpq
from mpmath.libmp import from_man_exp

from symqueue.errors import SymqueueError, warn
from symqueue.model.constants import value_of
from symqueue.model.description import Model
from symqueue.model.measures import PARAMETERS, Measure, Term, parameter
from symqueue.model.symbols import Expr

_JOINED = {sympy.Add: arb.__add__, sympy.Mul: arb.__mul__, sympy.Pow: arb.__pow__}
_JOINED |= {sympy.Min: arb.min, sympy.Max: arb.max}


def _ball(value: Expr, known: Mapping[Expr, Any]) -> Any:
    if value in known:
        return known[value]
    if value.is_number:
        return arb(fmpq(*value_of(value, ctx.dps + 5, "the measure").as_integer_ratio()))
    parts = [_ball(x, known) for x in value.args]
    if value.func in _JOINED:
        return reduce(_JOINED[value.func], parts)
    return abs(parts[0]) if value.func is sympy.Abs else getattr(parts[0], value.func.__name__)()


def _around(value: Any, digits: int) -> Any:
    """A solution's number, which has two digits to spare beyond its `digits`."""
    return arb(value) * arb(1, arb(10) ** -(digits + 2))


def worked_out(
    measure: Measure, model: Model, digits: int, term_value: Callable[[Term, int], Any]
) -> Any:
    """The `measure` to `digits` digits. `term_value` gives a term to any number of them."""
    terms = [x for x in measure.terms if x.name not in PARAMETERS]
    exact = {x: parameter(model, x.name) for x in measure.terms if x not in terms}
    exact |= {x: 0 for x in terms if not term_value(x, digits)}
    expression = measure.evaluate(lambda x: exact.get(x, x.symbol))
    unreal = SymqueueError(
        f"{measure.text} has no real value of a usable size here: look for a division by 0, or the "
        "root or logarithm of a negative number."
    )
    if expression.has(sympy.nan, sympy.zoo, sympy.I):
        raise unreal
    extra = 0
    while True:
        values = {x.symbol: term_value(x, digits + extra) for x in terms}
        with ctx.workdps(digits + extra + 10):
            ball = _ball(expression, {x: _around(y, digits + extra) for x, y in values.items()})
        if ball.is_finite() and ball.rel_accuracy_bits() >= (digits + 1) * math.log2(10):
            return mpmath.mp.make_mpf(from_man_exp(*map(int, ball.mid().man_exp())))
        if extra > 100 + digits:
            break
        extra = 4 * extra or 10
    if not ball.is_finite():
        raise unreal
    if not ball.contains(0):
        raise SymqueueError(f"{measure.text} loses its digits: write it more simply.")
    bound = mpmath.nstr(mpmath.mpf(tuple(map(int, ball.abs_upper().man_exp()))), 1)
    warn(f"the terms of {measure.text} cancel to within {bound}, so it is given as 0.")
    return mpmath.mpf(0)
