"""Chooses the kind of number in which a model's chain is solved exactly."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import flint
import sympy

from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.rational_functions import Ratio, RatioField, generators_of

#: Products of terms that cancelling may spend: a few seconds' worth.
CANCELLING_BUDGET = 300_000_000


@dataclass(frozen=True)
class Algebra:
    """`lift` takes an expression into the algebra, and `lower` brings a result back."""

    lift: Callable[[Expr], Any]
    lower: Callable[[Any], Expr]

    def restoring(self, stand_ins: Mapping[Expr, Expr]) -> Callable[[Any], Expr]:
        """`lower`, with each value put back in place of the symbol that stood for it."""
        values = {stand_in: value for value, stand_in in stand_ins.items()}
        return lambda x: self.lower(x).xreplace(values)


#: Expressions as they come, with nothing cancelled.
NESTED = Algebra(sympy.S, sympy.S)


def _fraction(value: Any) -> Any:
    return flint.fmpq(int(value.numerator), int(value.denominator))


def cancelling(inputs: Iterable[Expr], large: Iterable[Expr] = ()) -> Algebra:
    """Cancelled fractions in whatever `inputs` are made of. `large` is as for `RatioField`."""
    generators = set().union(*map(generators_of, inputs))
    if not generators:
        return Algebra(
            _fraction,
            lambda x: sympy.Rational.from_coprime_ints(int(x.numerator), int(x.denominator)),
        )
    field = RatioField(generators, CANCELLING_BUDGET, large)
    return Algebra(field, lambda x: field(x).factored())


def size_of(value: Any) -> int:
    """Roughly how many characters a result takes, found without writing it out."""
    if not isinstance(value, Ratio):
        return 0
    bits = max(x.bit_length() for x in (*value.top.coeffs(), *value.bottom.coeffs()))
    return value.terms() * (10 + int(bits) // 4)
