"""Evaluates the steps of an entry's derivation, integrals included."""

import itertools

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
    if expr.is_Number or expr.is_NumberSymbol:
        return float(expr)
    if expr.is_Symbol:
        return env[expr.name] if expr.name in env else named(expr.name)
    if isinstance(expr, sympy.Sum | sympy.Product | sympy.Integral):
        *inner, (x, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        low, high = (value_of(end, named, env) for end in (low, high))

        def at(point):
            return value_of(body, named, env | {x.name: point})

        if isinstance(expr, sympy.Sum):
            return sum(at(k) for k in range(int(low), int(min(high, low + 25)) + 1))
        if isinstance(expr, sympy.Product):
            return mpmath.fp.fprod(at(k) for k in range(int(low), int(high) + 1))
        ends = [0, 2, 11] if high == float("inf") else [low, high]
        return sum(integral(at, a, b) for a, b in itertools.pairwise(ends))
    if isinstance(expr, sympy.Derivative):
        return named("density", env[expr.variables[0].name])
    if isinstance(expr, sympy.Indexed):
        return named(expr.base.name, *(int(value_of(x, named, env)) for x in expr.indices))
    if type(expr).__name__.endswith("Difference"):
        levels = [int(value_of(x.args[0], named, env)) for x in expr.args[:2]]
        return named(type(expr).__name__, *levels)
    values = [value_of(x, named, env) for x in expr.args]
    if isinstance(expr, AppliedUndef | Astar):
        return named(expr.func.__name__, *values)
    operations = {"Add": mpmath.fp.fsum, "Mul": mpmath.fp.fprod}
    if type(expr).__name__ in operations:
        return operations[type(expr).__name__](values)
    return (
        values[0] ** values[1] if expr.is_Pow else getattr(mpmath.fp, type(expr).__name__)(*values)
    )


def false_steps(steps, named, env=None):
    env = env or {}
    pairs = (
        (step, *(value_of(x, named, env) for x in (step.subject, step.expression)))
        for step in steps
    )
    return [step for step, x, y in pairs if abs(x - y) > TOLERANCE * max(abs(x), 1e-2)]
