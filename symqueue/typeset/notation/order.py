"""The order of terms and factors."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

import sympy
from sympy.core.function import AppliedUndef

from symqueue.model.symbols import Astar, Expr, theta
from symqueue.symbolic.names import Load, PutIn
from symqueue.symbolic.statements import with_names
from symqueue.symbolic.transitions.blocks import MatrixProduct
from symqueue.symbolic.transitions.general_theorem import DecayDifference, DividedDifference

_RANKS = {"lam": 1, "mu": 2, "theta": 3, "sigma": 4, "s": 5, "t": 6, "T": 6, "v": 7, "P": 8}
_DIFFERENCES = (DividedDifference, DecayDifference)
#: A matrix has the same factors in many cells, and each cell is printed at several widths.
_remembered = lru_cache(maxsize=8192, typed=True)
_Answer = TypeVar("_Answer")


def _by_name(question: Callable[[Expr], _Answer]) -> Callable[[Expr], _Answer]:
    """Ask it of the formula, so that the line with the values put in has the same layout."""
    return _remembered(wraps(question)(lambda factor: question(with_names(factor))))


def symbol_rank(x: Expr) -> tuple[int, int, str]:
    """Constants, then lambda, mu, theta and sigma, then times, as in 2a mu t."""
    stem = x.name.partition("_")[0].rstrip("0123456789~")
    return _RANKS.get(stem, 0), len(x.name), x.name


@_remembered
def _size(expr: Expr) -> float:
    """A number that orders like arguments: the value with every symbol at 1."""
    try:
        return float(expr.xreplace(dict.fromkeys(expr.free_symbols, sympy.S.One)))
    except (TypeError, AttributeError):
        return 0.0


def _special(factor: Expr) -> tuple[Any, ...]:
    """What places a term in a sum; empty for a factor that is only a coefficient."""
    base, power = (factor, sympy.S.One) if isinstance(factor, sympy.exp) else factor.as_base_exp()
    if isinstance(base, MatrixProduct):
        return (*max(map(_special, base.args)), len(base.args))
    if isinstance(base, Astar):
        return 2, _size(base.args[0]), _size(base.args[1])
    if isinstance(base, sympy.exp):
        return 1, 0, -_size(base.args[0])
    if base.is_Add and power.is_negative:
        return 1, 1, _size(base), -_size(power)
    if isinstance(base, AppliedUndef):
        return 4, *map(_size, base.args)
    if isinstance(base, sympy.Indexed):
        return 3, *map(_size, base.indices)
    if isinstance(base, sympy.Sum | sympy.Integral):
        return 5, 0
    if base.is_Add and base.has(Astar, sympy.exp, sympy.Sum, AppliedUndef, sympy.Indexed):
        return max(max(map(_special, sympy.Mul.make_args(term))) for term in base.args)
    return ()


@_remembered
def _place(term: Expr) -> tuple[Any, ...]:
    """Beside an exponential, a denominator is only a coefficient."""
    places = [*map(_special, sympy.Mul.make_args(term))]
    decays = any(x[:2] == (1, 0) for x in places)
    return max(x for x in places if not (decays and x[:2] == (1, 1)))


def _closing(term: Expr) -> bool:
    """Whether the term is a multiple of a bracket that holds a sum: such a remainder goes last."""
    return any(x.is_Add and x.has(sympy.Sum) for x in sympy.Mul.make_args(term))


@_remembered
def ordered_terms(expr: Expr) -> tuple[Expr, ...]:
    """The paper's order: 1, A*(mu), A*(2 mu), ..., A*_1, A*_2, ...; polynomials by falling powers
    of lambda, or rising ones of a load. The first positive term leads, so that mu - lambda has no
    leading minus."""
    if expr.has(PutIn):
        put = {with_names(term): term for term in expr.args}
        return tuple(put[x] for x in ordered_terms(sympy.Add(*put, evaluate=False)))
    places = {term: _place(term) for term in expr.args}
    powers = {term: term.as_powers_dict() for term in expr.args}
    symbols = {x for term in expr.args for x in powers[term] if x.is_Symbol}
    # An index that counts thetas does not lead, as in 2 mu + n theta.
    late = {x for x in symbols if x.is_integer and theta in symbols}
    ranked = sorted(symbols, key=lambda x: (x.name != "s", x in late, symbol_rank(x)))
    rising = any(place and place[:2] != (1, 1) for place in places.values())
    rising = rising or any(isinstance(x, Load) for x in symbols)

    def key(term: Expr) -> tuple[Any, ...]:
        degrees = [_size(sympy.S(powers[term].get(x, 0))) for x in ranked]
        if rising:
            degrees = [sum(map(abs, degrees)), *degrees]
        return _closing(term), places[term], degrees if rising else [-x for x in degrees]

    terms = sorted(expr.args, key=key)
    first = next((term for term in terms if not is_negative(term)), terms[0])
    terms.remove(first)
    return first, *terms


def is_negative(term: Expr) -> bool:
    """Whether the term is written with a minus sign; for a sum, whether every term is."""
    if term.is_Add:
        return all(map(is_negative, term.args))
    return bool(term.as_coeff_Mul()[0].is_negative)


@_by_name
def trails(factor: Expr) -> bool:
    """Whether a factor follows the leading fraction instead of standing in it."""
    if isinstance(factor, sympy.exp):
        return True
    base, power = factor.as_base_exp()
    if is_negative(power) and not base.is_Rational:
        return False
    if base.is_Mul and any(x.is_Pow and x.exp.is_negative for x in base.args):
        return True
    if isinstance(base, sympy.Product):
        return any(x.exp.is_negative for x in base.function.atoms(sympy.Pow))
    large = (Astar, sympy.exp, sympy.Sum, sympy.Integral, sympy.Derivative, sympy.binomial)
    special = (sympy.expint, sympy.lowergamma, sympy.uppergamma, *_DIFFERENCES)
    return bool(base.has(*large, *special)) or not all(map(_is_rate, base.atoms(AppliedUndef)))


@_by_name
def is_chance(factor: Expr) -> bool:
    """Whether a factor is a probability such as p(n), or a short sum of such."""
    large = (Astar, sympy.exp, sympy.Sum, sympy.Product, sympy.Integral)
    named = factor.atoms(AppliedUndef)
    return bool(named) and all(len(x.args) == 1 for x in named) and not factor.has(*large)


@_by_name
def is_ratio(factor: Expr) -> bool:
    """Whether a factor is in the loads or the sizes alone, and so is divided as in a^2/2."""
    symbols = factor.free_symbols
    return bool(symbols) and all(isinstance(x, Load) or x.name in ("c", "N", "K") for x in symbols)


def _is_rate(x: Expr) -> bool:
    """Whether this is a departure rate r(n), which stands in a coefficient as mu would."""
    return isinstance(x, AppliedUndef) and x.name.rstrip("~") == "r"


@_by_name
def factor_rank(factor: Expr) -> tuple[Any, ...]:
    """Signs and binomials, symbols, brackets, functions, and last what extends to the right."""
    base, power = (factor, sympy.S.One) if isinstance(factor, sympy.exp) else factor.as_base_exp()
    if base.is_Number:
        return 0, _size(base)
    if isinstance(base, sympy.binomial | sympy.factorial | sympy.gamma):
        return 1, -_size(base.args[0])
    if base.is_Symbol:
        return 3, *symbol_rank(base)
    if isinstance(base, sympy.Indexed):
        return 4, str(base)
    if isinstance(base, (sympy.Sum, sympy.Integral, sympy.Derivative, *_DIFFERENCES)):
        return 9, 0
    if isinstance(base, sympy.Product):
        return 8.5, _size(base.limits[0][2])
    if isinstance(base, sympy.exp):
        return 6, 0
    if isinstance(base, AppliedUndef):
        return 8, len(base.args), str(base.func)
    if base.is_Add and base.has(Astar, sympy.exp, sympy.Sum, AppliedUndef):
        return 7, base.has(sympy.Sum), _size(power)
    if base.is_Add and all(symbol_rank(x)[0] == 0 for x in base.atoms(sympy.Symbol)):
        return 3, 0.5, _size(base)
    if base.is_Add:
        return 5, len(base.args), _size(base)
    return (2, 0) if base.is_Mul else (8, 0, type(base).__name__, _special(factor))
