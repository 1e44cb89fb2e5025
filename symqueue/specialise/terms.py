"""Finds the recurrence, if there is one, between the terms of a law."""

from functools import lru_cache

import sympy

from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.law import Law
from symqueue.model.symbols import Expr, symbol

#: The arguments of a transform. They are dummies, since users may have an n or s of their own.
ORDER = sympy.Dummy("n", integer=True, nonnegative=True)
RATE = sympy.Dummy("s", positive=True)


@lru_cache(maxsize=64)
def generic(family: type[Law], names: tuple[str, ...]) -> Law:
    """The member of `family` whose parameters are symbols named after them.

    Deriving and compiling its expressions serves every member.
    """
    return family(*map(symbol, names))


@lru_cache(maxsize=64)
def panjer_coefficients(term: Expr) -> tuple[Expr, Expr] | None:
    """a and b for which term(n + 1) / term(n) = (a + b n) / (n + 1), where n is `ORDER`."""
    if term.has(sympy.Integral, sympy.Sum, sympy.Derivative, sympy.expint, sympy.uppergamma):
        return None
    ratio = (term.subs(ORDER, ORDER + 1) / term).rewrite(sympy.gamma)
    line = sympy.cancel(sympy.powsimp(sympy.expand_func(ratio) * (ORDER + 1)))
    if not line.is_polynomial(ORDER) or line.diff(ORDER).has(ORDER):
        return None
    return sympy.factor(line.subs(ORDER, 0)), sympy.factor(line.diff(ORDER))


@lru_cache(maxsize=64)
def weight_of(law: ArrivalLaw) -> Expr:
    """s^n A*_n(s) / n!: the probability of n events of rate s between two arrivals."""
    return RATE**ORDER * law.transform(ORDER, RATE) / sympy.factorial(ORDER)


@lru_cache(maxsize=64)
def gamma_scale(law: ArrivalLaw) -> Expr | None:
    """The variance over the mean, if `law` is a gamma or deterministic law.

    Those are the laws whose weights obey Panjer's recurrence, with b = s scale / (1 + s scale).
    """
    coefficients = panjer_coefficients(weight_of(law))
    if coefficients is None:
        return None
    scale = sympy.factor(coefficients[1] / (RATE * (1 - coefficients[1])))
    return None if scale.has(RATE) else scale
