"""Evaluates the steps of an entry's derivation, integrals included."""

import functools
import itertools
import math

import mpmath
import sympy
from sympy.core.function import AppliedUndef

from symqueue import Astar

#: Checks run in floats, with Gauss-Legendre rules, on the stand-in for general arrivals.
TOLERANCE = 1e-8
NODES = mpmath.calculus.quadrature.GaussLegendre(mpmath.mp).calc_nodes(4, 60)
NODES = [(float(x), float(w)) for x, w in NODES]


def integral(function, low, high):
    half = (high - low) / 2
    return half * sum(w * function(low + half * (1 + x)) for x, w in NODES)


def value_of(expr, named, env):
    """`expr` in floats. `named(name, *indices)` supplies what has no definition here."""
    return _function_of(expr)(named, env)


@functools.cache
def _function_of(expr):
    """`expr` as a function of (named, env), since an integrand is evaluated very many times."""
    kind = type(expr).__name__
    if expr.is_Number or expr.is_NumberSymbol:
        number = float(expr)
        return lambda *_: number
    if expr.is_Symbol:
        return lambda named, env: env[expr.name] if expr.name in env else named(expr.name)
    if isinstance(expr, sympy.Sum | sympy.Product | sympy.Integral):
        return _over_limits(expr)
    if isinstance(expr, sympy.Derivative):
        variable = expr.variables[0].name
        return lambda named, env: named("density", env[variable])
    if isinstance(expr, sympy.Indexed):
        return _at_levels(expr.base.name, expr.indices)
    if kind.endswith("Difference"):
        return _at_levels(kind, [x.args[0] for x in expr.args[:2]])
    parts = [_function_of(x) for x in expr.args]
    if isinstance(expr, AppliedUndef | Astar):
        return lambda named, env: named(kind, *[x(named, env) for x in parts])
    if expr.is_Add or expr.is_Mul:
        combine = sum if expr.is_Add else math.prod
        return lambda named, env: combine([x(named, env) for x in parts])
    operation = pow if expr.is_Pow else getattr(mpmath.fp, kind)
    return lambda named, env: operation(*[x(named, env) for x in parts])


def _at_levels(name, levels):
    return lambda named, env: named(name, *(int(value_of(x, named, env)) for x in levels))


def _over_limits(expr):
    *inner, (x, *limits) = expr.limits
    body = _function_of(expr.func(expr.function, *inner) if inner else expr.function)
    first, last = map(_function_of, limits)

    def value(named, env):
        def at(point):
            return body(named, env | {x.name: point})

        low, high = first(named, env), last(named, env)
        if isinstance(expr, sympy.Sum):
            return sum(at(k) for k in range(int(low), int(min(high, low + 25)) + 1))
        if isinstance(expr, sympy.Product):
            return mpmath.fp.fprod(at(k) for k in range(int(low), int(high) + 1))
        ends = [0, 2, 11] if high == float("inf") else [low, high]
        return sum(integral(at, a, b) for a, b in itertools.pairwise(ends))

    return value


def false_steps(steps, named, env=None):
    env = env or {}
    pairs = (
        (step, *(value_of(x, named, env) for x in (step.subject, step.expression)))
        for step in steps
    )
    return [step for step, x, y in pairs if abs(x - y) > TOLERANCE * max(abs(x), 1e-2)]
