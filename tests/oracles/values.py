"""Numbers for the symbols that the tests' models use, and a law to stand for general arrivals."""

import mpmath
import sympy

from oracles.independent import number
from symqueue import Astar, Erlang

NAMES = {"lam": r"\lambda", "mu": r"\mu", "lam1": r"\lambda_1", "lam2": r"\lambda_2"}
VALUES = {"lam": "3/2", "mu": "7/5", "lam1": "3", "lam2": "1/2", "q": "9/10", "p": "19/20"}
VALUES |= {"a": "2/3", "r": "1/2", "k": "2", "n": "5/2", "w": "3/2"}
GENERAL_SIZES = [sympy.Rational(1, 2), sympy.Rational(1, 8), sympy.Rational(3, 8)]
GENERAL_LAW = Erlang(2, mean="2/3")


def general_size(k):
    return GENERAL_SIZES[int(k) - 1] if k <= len(GENERAL_SIZES) else sympy.S.Zero


def concrete(queue):
    """The queue with numbers for its symbols, and particular laws for general ones."""
    if queue.arrivals.name == "general":
        queue = queue.replace(arrivals=GENERAL_LAW)
    if queue.batch.name == "general":
        queue = queue.replace(batch=f"pmf({GENERAL_SIZES})")
    return queue.subs(**{x.name: VALUES[x.name] for x in queue.free_symbols})


def substituted(expr):
    """`expr` with the same numbers and laws put in."""
    mean = sum(k * x for k, x in enumerate(GENERAL_SIZES, 1))
    square = sum(k * k * x for k, x in enumerate(GENERAL_SIZES, 1))
    values = VALUES | {f"b{k}": general_size(k) for k in range(1, 40)} | {"EX": mean, "EX2": square}
    symbols = [x for x in expr.atoms(sympy.Symbol) if x.is_positive and x.name in values]
    expr = expr.xreplace({x: sympy.Rational(values[x.name]) for x in symbols})
    return expr.replace(Astar, GENERAL_LAW.transform)


def typeset_values(queue):
    """What a reader of the LaTeX has to be told."""
    names = {x.name for x in queue.free_symbols}
    known = {NAMES.get(x, x): number(sympy.Rational(VALUES[x])) for x in names}
    if queue.arrivals.name == "general":
        known["A^*"] = lambda n, s: mpmath.factorial(n + 1) * 9 / (s + 3) ** (n + 2)
    if queue.batch.name == "general":
        known |= {
            "b": lambda k: number(general_size(k)),
            "E": 1,
            "X": number(concrete(queue).batch.mean),
        }
    return known
