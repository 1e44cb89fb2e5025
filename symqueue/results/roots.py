"""The tail's ratios in decimals, from the recurrence that the solved distribution obeys."""

from contextlib import suppress

import sympy
from mpmath.libmp import NoConvergence

from symqueue.errors import LimitError
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.specialise.evaluate import solve

_DOUBLINGS = 4


def _roots_at(model: Model, count: int, digits: int) -> list[Expr]:
    """Past c, pi(n) = g(1) pi(n - 1) + ... + g(count) pi(n - count), with pi = 0 below 0."""
    found, first = solve(model, digits).pre_arrival, model.servers + 1

    def pi(n: int) -> Expr:
        return sympy.Rational(sympy.Float(found[n], digits)) if n >= 0 else sympy.S.Zero

    earlier = sympy.Matrix(count, count, lambda n, k: pi(int(first + n - k - 1)))
    g = earlier.LUsolve(sympy.Matrix([pi(first + n) for n in range(count)]))
    if g[-1] == 0:
        raise ValueError
    # In units of their geometric mean, since the root finder takes a tiny root for 0.
    unit = abs(g[-1]).evalf(digits) ** sympy.Rational(1, count)
    scaled = sympy.Poly([1, *(-x / unit**k for k, x in enumerate(g, 1))], sympy.Dummy())
    return [(unit * x).expand() for x in scaled.nroots(digits, maxsteps=10 * digits)]


def decimal_roots(model: Model, count: int, digits: int) -> list[Expr]:
    """The `count` roots inside the unit circle, largest first. The precision is doubled until two
    answers agree."""
    before: list[Expr] = []
    for doubling in range(_DOUBLINGS + 1):
        # At a low precision, the list of probabilities can end too soon.
        with suppress(IndexError, ValueError, NoConvergence):
            roots = _roots_at(model, count, (digits + 10) * 2**doubling)
            if before and all(
                min(abs(1 - y / x) for y in before) * 10**digits < 0.1 for x in roots
            ):
                return sorted((x.evalf(digits) for x in roots), key=lambda x: -abs(x))
            before = roots
    raise LimitError(
        f"the roots for {model.kendall} are too small or too close to be told apart: use solve."
    )
