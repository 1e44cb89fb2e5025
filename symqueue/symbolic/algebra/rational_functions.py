"""Rational functions with FLINT's gcd and factoring, which are far faster than SymPy's."""

from collections.abc import Iterable
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import flint
import sympy

from symqueue.model.symbols import Expr, mu


class TooLarge(Exception):
    """A rational function has outgrown the budget of its field."""


class RatioField:
    """Rational functions of `generators`. Work stops once `budget` products of terms are spent.

    In light traffic mu and the `large` generators outweigh the others, which fixes the signs.
    """

    def __init__(
        self, generators: Iterable[Expr], budget: int = 10**9, large: Iterable[Expr] = ()
    ) -> None:
        self.large = {mu, *large}
        self.generators = sorted(set(generators), key=sympy.default_sort_key)
        names = tuple(f"x{i}" for i in range(max(len(self.generators), 1)))
        self.context = flint.fmpz_mpoly_ctx.get(names, "lex")
        self.budget = budget
        self.one = self.context.constant(1)
        self._known = {
            x: Ratio(self, g, self.one) for x, g in zip(self.generators, self.context.gens())
        }

    def __call__(self, expr: Any) -> "Ratio":
        """A fraction of any type, or a rational expression in the generators, as an element."""
        if isinstance(expr, Ratio):
            return expr
        if hasattr(expr, "numerator"):
            parts = (self.context.constant(int(x)) for x in (expr.numerator, expr.denominator))
            return Ratio(self, *parts)
        if expr not in self._known:
            if expr.is_Pow:
                self._known[expr] = self(expr.base) ** int(expr.exp)
            else:
                self._known[expr] = reduce(add if expr.is_Add else mul, map(self, expr.args))
        return self._known[expr]

    def spend(self, left: Any, right: Any) -> None:
        self.budget -= len(left) * len(right)
        if self.budget < 0:
            raise TooLarge

    def usual_sign(self, value: Any) -> int:
        """The polynomial's sign in light traffic, so that factors read mu - lambda and 1 - p."""
        small = [k for k, x in enumerate(self.generators) if x not in self.large]
        _, coefficient = min(value.terms(), key=lambda term: sum(term[0][k] for k in small))
        return 1 if coefficient > 0 else -1

    def polynomial(self, value: Any) -> Expr:
        terms = (
            (int(coefficient), *(x ** int(k) for x, k in zip(self.generators, powers) if k))
            for powers, coefficient in value.terms()
        )
        return sympy.Add(*(sympy.Mul(*factors) for factors in terms))


def generators_of(expr: Expr) -> set[Expr]:
    """The symbols and other irreducible parts in which `expr` is a rational function."""
    if expr.is_Rational:
        return set()
    if expr.is_Add or expr.is_Mul:
        return set().union(*map(generators_of, expr.args))
    return generators_of(expr.base) if expr.is_Pow and expr.exp.is_Integer else {expr}


def is_rational(expr: Expr) -> bool:
    """Whether `expr` is a rational function of its symbols, with rational coefficients."""
    return all(x.is_Symbol for x in generators_of(expr))


class Ratio:
    """`top / bottom`, in lowest terms."""

    def __init__(self, field: RatioField, top: Any, bottom: Any) -> None:
        if bottom.is_zero():
            raise ZeroDivisionError
        self.field, self.top, self.bottom = field, top, bottom

    def __add__(self, other: Any) -> "Ratio":
        other = self.field(other)
        self.field.spend(self.top, other.bottom)
        self.field.spend(self.bottom, other.top)
        shared = self.bottom.gcd(other.bottom)
        left, right = self.bottom / shared, other.bottom / shared
        top = self.top * right + other.top * left
        if top.is_zero():
            return self.field(0)
        common = top.gcd(shared)
        return Ratio(self.field, top / common, left * (other.bottom / common))

    def __mul__(self, other: Any) -> "Ratio":
        other = self.field(other)
        self.field.spend(self.top, other.top)
        self.field.spend(self.bottom, other.bottom)
        first, second = self.top.gcd(other.bottom), other.top.gcd(self.bottom)
        top = (self.top / first) * (other.top / second)
        return Ratio(self.field, top, (self.bottom / second) * (other.bottom / first))

    def __pow__(self, power: int) -> "Ratio":
        top, bottom = (self.top, self.bottom) if power >= 0 else (self.bottom, self.top)
        result = self.field(1)
        for _ in range(abs(power)):
            self.field.spend(result.top + result.bottom, top + bottom)
            result = Ratio(self.field, result.top * top, result.bottom * bottom)
        return result

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Ratio":
        return Ratio(self.field, -self.top, self.bottom)

    def __sub__(self, other: Any) -> "Ratio":
        return self + -self.field(other)

    def __rsub__(self, other: Any) -> "Ratio":
        return -self + self.field(other)

    def __truediv__(self, other: Any) -> "Ratio":
        other = self.field(other)
        return self * Ratio(self.field, other.bottom, other.top)

    def __rtruediv__(self, other: Any) -> "Ratio":
        return self.field(other) / self

    def __eq__(self, other: object) -> bool:
        other = self.field(other)
        mine = (self.top, self.bottom)
        return mine in ((other.top, other.bottom), (-other.top, -other.bottom))

    def terms(self) -> int:
        """The number of terms above and below the line, before factoring."""
        return len(self.top) + len(self.bottom)

    def factored(self) -> Expr:
        """The function as a product of irreducible polynomials' powers."""
        constant, factors = sympy.S.One, []
        irreducibles: list[Any]
        for part, sign in ((self.top, 1), (self.bottom, -1)):
            if part.is_constant():
                content, irreducibles = (part.coeffs() or [0])[0], []
            else:
                # python-flint 0.9 overflows in sorting the factors of an fmpz_mpoly.
                rationals = flint.fmpq_mpoly_ctx.get(self.field.context.names(), "lex")
                content, irreducibles = rationals.from_dict(part.to_dict()).factor()
            constant *= sympy.Integer(int(content)) ** sign
            for factor, power in irreducibles:
                turn = self.field.usual_sign(factor)
                constant *= turn ** int(power)
                factors.append(self.field.polynomial(turn * factor) ** (sign * int(power)))
        product = sympy.Mul(*factors)
        if product.is_Add and abs(constant) != 1:
            return sympy.Mul(constant, product, evaluate=False)  # or SymPy multiplies it out
        return constant * product


@lru_cache(maxsize=4096, typed=True)
def factored(expr: Expr, budget: int = 2_000_000) -> Expr:
    """`expr` as one cancelled, factored fraction; unchanged if that would be huge."""
    try:
        return RatioField(generators_of(expr), budget)(expr).factored()
    except TooLarge:
        return expr
