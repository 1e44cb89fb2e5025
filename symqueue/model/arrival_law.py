"""What an arrival law has to state, and what it may add to be solved faster."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self

import sympy

from symqueue.model.law import Law
from symqueue.model.symbols import Expr

Vector = tuple[Expr, ...]


@dataclass(frozen=True)
class ArrivalLaw(Law):
    """The law of the time between batches. It has a `mean`, as a field or as a property."""

    example: ClassVar[str] = "erlang(k=2)"
    #: The law's letter in Kendall's notation.
    letter: ClassVar[str] = "GI"

    def transform(self, n: Expr, s: Expr) -> Expr:
        """A*_n(s), the mean of T^n exp(-s T)."""
        raise NotImplementedError

    @property
    def rate(self) -> Expr:
        """lambda = 1 / E[T]."""
        return 1 / self.mean  # type: ignore[attr-defined]

    @property
    def kendall(self) -> str:
        """The first part of Kendall's notation."""
        return self.letter

    def flags(self) -> list[tuple[str, str]]:
        """The command line's flags for this law."""
        return [("--arrivals", str(self))]

    def with_rate(self, rate: Expr) -> Self:
        """The law of the same shape with this arrival rate."""
        if "mean" in self.parameters():
            return dataclasses.replace(self, mean=1 / rate)  # type: ignore[call-arg]
        own = self.rate
        if own.is_Symbol:
            return self.subs({own: rate})
        return self if own == rate else self.stretched(own / rate)

    def stretched(self, factor: Expr) -> Self:
        """For a law with a scale of its own: the law of `factor` times T."""
        raise NotImplementedError

    def phases(self) -> tuple[Vector, tuple[Vector, ...]] | None:
        """alpha and T, if the law is of phase type and has few phases."""
        return None

    def atoms(self) -> tuple[Sequence[Any], Expr] | None:
        """Equally likely values and their unit, if the law has only those."""
        return None

    def substitution(self, y: Expr) -> tuple[Expr, Expr] | None:
        """For quadrature: T as a smooth rising function of a real y, and the density of y."""
        return None

    def mixture(self) -> Sequence[tuple[Expr, "ArrivalLaw"]]:
        """Chances and laws of which this one is a mixture; entries read best one law at a time."""
        return [(sympy.S.One, self)]


@lru_cache(maxsize=4096)
def _derivative(transform: Expr, variable: Expr, order: int) -> Expr:
    if order == 0:
        return transform
    slope = -_derivative(transform, variable, order - 1).diff(variable)
    if slope.is_rational_function(variable):
        return sympy.factor(slope)
    return sympy.Add(*map(sympy.powsimp, sympy.Add.make_args(sympy.expand_mul(slope, deep=False))))


def differentiated(transform: Expr, variable: Expr, n: Expr, s: Expr) -> Expr:
    """A*_n(s), for a law that states only A*(`variable`)."""
    if not sympy.sympify(n).is_Integer:
        return (-1) ** n * sympy.Derivative(transform.xreplace({variable: s}), (s, n))
    for order in range(0, int(n), 100):  # fill the cache, so that the recursion stays shallow
        _derivative(transform, variable, order)
    return _derivative(transform, variable, int(n)).xreplace({variable: s})
