"""An arrival law given by the user's own transform."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import sympy

from symqueue.errors import SymqueueError
from symqueue.model.arrival_law import ArrivalLaw, differentiated
from symqueue.model.law import Requirement, must_be_positive, shown
from symqueue.model.symbols import Expr, symbol
from symqueue.model.syntax import FUNCTIONS, written
from symqueue.model.units import SECOND

_S = symbol("s")


def _at_zero(expr: Expr) -> Expr:
    """The limit of `expr` as s falls to 0."""
    value = expr.subs(_S, 0)
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        try:
            value = sympy.limit(expr, _S, 0, "+")
        except (NotImplementedError, ValueError, TypeError, sympy.PoleError):
            value = sympy.nan
    if value.has(sympy.nan, sympy.Limit, sympy.AccumBounds, sympy.I):
        raise SymqueueError(
            "the transform has no real limit that can be found at s = 0: simplify it."
        )
    return value if value.is_Atom else sympy.simplify(value)


def _without_s(value: Expr) -> Expr:
    if value.has(_S):
        raise SymqueueError("s is the transform's own variable: use another symbol for the rate.")
    return value


@dataclass(frozen=True)
class Transform(ArrivalLaw):
    """The law whose Laplace-Stieltjes transform A*(s) is `expr`, written in `s`.

    >>> Transform("lambda/(lambda + s)").rate
    lam
    """

    name: ClassVar[str] = "transform"
    example: ClassVar[str] = "transform(lam/(lam + s))"
    depths: ClassVar[Mapping[str, int]] = {"expr": 0}
    expr: Expr

    def requirements(self) -> Iterator[Requirement]:
        if self.expr.has(SECOND):
            raise SymqueueError(
                "a transform takes no units: write a product with *, as 2*s, and give any unit "
                "in --arrival-rate or --time-unit."
            )
        if not self.expr.has(_S):
            raise SymqueueError(f"the transform has no s in it: write it as {self.example}.")
        for call in self.expr.atoms(sympy.Function):
            if call.has(_S) and type(call).__name__ not in FUNCTIONS:
                raise SymqueueError(
                    f"the transform uses {type(call).__name__}: keep to {', '.join(FUNCTIONS)}, or "
                    "pass it as a function to an evaluator for general arrivals."
                )
        mass = _at_zero(self.expr)
        yield Requirement(
            sympy.false if mass.is_number and mass != 1 else (mass - 1) ** 2 <= 0,
            f"A*(0) is {shown(mass)}, so the transform is no distribution's: make A*(0) = 1.",
        )
        if self.mean.has(sympy.oo, -sympy.oo, sympy.zoo):
            raise SymqueueError("the transform's law has no finite mean: use one that has.")
        yield must_be_positive("the transform's mean -A*'(0)", self.mean)

    @cached_property
    def mean(self) -> Expr:
        return _at_zero(-self.expr.diff(_S))

    @property
    def free_symbols(self) -> set[Expr]:
        return super().free_symbols - {_S}

    def subs(self, values: Mapping[Expr, Expr]) -> Self:
        return super().subs({x: _without_s(values[x]) for x in self.free_symbols if x in values})

    def transform(self, n: Expr, s: Expr) -> Expr:
        return differentiated(self.expr, _S, n, s)

    def stretched(self, factor: Expr) -> Self:
        return type(self)(self.expr.xreplace({_S: _without_s(factor) * _S}))

    def __str__(self) -> str:
        return f"transform({written(self.expr)})"
