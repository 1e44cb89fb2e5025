"""The series that invert binomial moments, with an `evalf` that survives their cancellation."""

from functools import lru_cache
from operator import add
from typing import Any

import mpmath
import sympy

from symqueue.errors import LimitError
from symqueue.model.symbols import Astar, Expr

_GUARD_BITS = 40
#: The most terms of a series, and the most bits that they may cancel.
MAX_TERMS, MAX_BITS = 1_000, 4_096


class MomentSeries(sympy.Sum):
    """The sum over j of a weight times a `Product` up to about j, whose terms rise and then die
    away.

    At an offered load a the terms reach about e^a, and the sum can be e^(-a). SymPy's own `Sum`
    then gives wrong digits, and multiplies each product afresh.
    """

    def doit(self, **hints: Any) -> Expr:
        return self  # SymPy would search at length for a closed form

    def _eval_derivative(self, x: Expr) -> Expr:
        """By the derivative of the product's logarithm, so that one product is left."""
        (product,), held = self.function.atoms(sympy.Product), sympy.Dummy()
        term, factor = self.function.xreplace({product: held}), product.function
        growth = sympy.Sum(factor.diff(x) / factor, *product.limits) if factor.has(x) else 0
        slope = (term.diff(x) + term * growth).xreplace({held: product})
        return MomentSeries(slope, *self.limits) if slope != 0 else sympy.S.Zero

    def _eval_evalf(self, prec: int) -> Expr:
        if not _is_numeric(self):
            return None
        # Powers of two let the series of one formula share their factors.
        bits = 1 << (prec + 2 * _GUARD_BITS).bit_length()
        while bits <= MAX_BITS + 4 * prec:
            total, largest = _partial(self, bits)
            if abs(total) * 2 ** (bits - prec - _GUARD_BITS) >= largest:
                return total
            bits *= 2
        raise _too_long()


@lru_cache(maxsize=256)
def _is_numeric(series: Expr) -> bool:
    return not series.free_symbols and not series.has(Astar)


def _too_long() -> LimitError:
    return LimitError(
        f"at these rates a series in the formula needs over {MAX_TERMS:,} terms, or cancels in "
        "over a thousand digits: use solve."
    )


@lru_cache(maxsize=4 * MAX_TERMS)
def _factor(function: Expr, level: Expr, at: int, bits: int) -> Expr:
    return function.xreplace({level: sympy.Integer(at)}).evalf(bits * 3 // 10 + 2)


@lru_cache(maxsize=256)
def _partial(series: Expr, bits: int) -> tuple[Expr, Expr]:
    """The sum, as far as terms count at this precision, and its largest term."""
    ((index, first, _),), (product,) = series.limits, series.function.atoms(sympy.Product)
    ((level, reached, last),) = product.limits
    reached, offset = int(reached), int(last - index)
    # A derivative has sums over the product's levels too. Each is carried on from term to term.
    running = [product, *series.function.atoms(sympy.Sum)]
    names = [sympy.Dummy() for _ in running]
    rest = series.function.xreplace(dict(zip(running, names, strict=True)))
    # SymPy would print its own binomial in factorials, and work those of large numbers out.
    rest = rest.replace(sympy.binomial, sympy.Function("choose"))
    term_of = sympy.lambdify([index, *names], rest, [{"choose": mpmath.binomial}, "mpmath"])
    with mpmath.workprec(bits):
        total, largest, negligible = 0, 0, 0
        moment, sums = mpmath.mpf(1), [0] * (len(running) - 1)
        for j in range(first, first + MAX_TERMS):
            while reached <= j + offset:
                factor, *terms = (
                    mpmath.mpf(_factor(x.function, level, reached, bits)) for x in running
                )
                moment, sums, reached = moment * factor, list(map(add, sums, terms)), reached + 1
            term = term_of(mpmath.mpf(j), moment, *sums)
            total, largest = total + term, max(largest, abs(term))
            # The first term can dwarf the second even though later ones rise.
            negligible = negligible + 1 if mpmath.ldexp(abs(term), bits) <= largest else 0
            if negligible == 2:
                return sympy.Float(total, precision=bits), sympy.Float(largest, precision=bits)
    raise _too_long()
