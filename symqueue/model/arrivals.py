"""Arrival laws that take their scale from `mean`, or else from the queue's arrival rate."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy
from sympy import exp, factorial, rf

from symqueue.errors import LimitError
from symqueue.model.arrival_law import ArrivalLaw, Vector
from symqueue.model.law import Requirement, Words, shown, take_known
from symqueue.model.symbols import Astar, Expr, lam

#: Past this many phases, an Erlang law is solved faster as a gamma law.
MAX_LISTED_PHASES = 16
MAX_WRITTEN_SHAPE = 1000


@dataclass(frozen=True)
class General(ArrivalLaw):
    """Any law: results stay in terms of A* and its derivatives."""

    name: ClassVar[str] = "general"
    example: ClassVar[str] = "general"
    mean: Expr = 1 / lam

    def transform(self, n: Expr, s: Expr) -> Expr:
        return Astar(n, s)


@dataclass(frozen=True)
class Deterministic(ArrivalLaw):
    """Every gap is `mean` long.

    >>> Deterministic(mean="a").transform(2, sympy.Symbol("s"))
    a**2*exp(-a*s)
    """

    name: ClassVar[str] = "deterministic"
    example: ClassVar[str] = "deterministic"
    letter: ClassVar[str] = "D"
    mean: Expr = 1 / lam

    def transform(self, n: Expr, s: Expr) -> Expr:
        return self.mean**n * exp(-s * self.mean)


@dataclass(frozen=True)
class Exponential(ArrivalLaw):
    """Poisson arrivals."""

    name: ClassVar[str] = "exponential"
    example: ClassVar[str] = "exponential"
    letter: ClassVar[str] = "M"
    mean: Expr = 1 / lam

    def transform(self, n: Expr, s: Expr) -> Expr:
        return factorial(n) * self.rate / (s + self.rate) ** (n + 1)

    def phases(self) -> tuple[Vector, tuple[Vector, ...]]:
        return (sympy.S.One,), ((-self.rate,),)


def _gamma_transform(shape: Expr, mean: Expr, n: Expr, s: Expr) -> Expr:
    if shape.is_number and shape > MAX_WRITTEN_SHAPE:
        raise LimitError(
            f"closed forms for a shape above {MAX_WRITTEN_SHAPE} have too many digits: "
            "make the shape a symbol, or ask for numbers with solve or matrix --digits."
        )
    phase_rate = shape / mean
    return rf(shape, n) * (phase_rate / (s + phase_rate)) ** shape / (s + phase_rate) ** n


@dataclass(frozen=True)
class Erlang(ArrivalLaw):
    """The sum of `k` exponential phases. `mean` is that of the whole sum, not of one phase.

    >>> Erlang(k=2, mean=1).transform(0, sympy.Symbol("s"))
    4/(s + 2)**2
    """

    name: ClassVar[str] = "erlang"
    example: ClassVar[str] = "erlang(k=2)"
    k: Expr
    mean: Expr = 1 / lam

    @classmethod
    def with_cv(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"k": take_known(given, "cv", "k") ** -2} | given

    @property
    def kendall(self) -> str:
        return f"E{self.k}" if self.k.is_Integer else "Ek"

    def requirements(self) -> Iterator[Requirement]:
        yield from super().requirements()
        if not self.k.is_Integer:
            yield Requirement(
                sympy.Eq(sympy.floor(self.k), self.k),
                f"k is {shown(self.k)}: give a whole number of phases, or use gamma(shape=...).",
            )

    def sentences(self) -> Iterator[Words]:
        phases = (
            "one exponential phase" if self.k == 1 else "the sum of {} exponential phases, each"
        )
        words = f"An inter-arrival time is {phases} of rate {{}}."
        yield words, *[self.k] * (self.k != 1), self.k / self.mean

    def transform(self, n: Expr, s: Expr) -> Expr:
        return _gamma_transform(self.k, self.mean, n, s)

    def phases(self) -> tuple[Vector, tuple[Vector, ...]] | None:
        if not (self.k.is_Integer and self.k <= MAX_LISTED_PHASES):
            return None
        zero, step, phases = sympy.S.Zero, self.k / self.mean, range(self.k)
        return (
            tuple(zero if i else sympy.S.One for i in phases),
            tuple(tuple({i: -step, i + 1: step}.get(j, zero) for j in phases) for i in phases),
        )


@dataclass(frozen=True)
class Gamma(ArrivalLaw):
    """The Erlang law with any positive `shape` for its number of phases."""

    name: ClassVar[str] = "gamma"
    example: ClassVar[str] = "gamma(shape=0.5)"
    shape: Expr
    mean: Expr = 1 / lam

    @classmethod
    def with_cv(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"shape": take_known(given, "cv", "shape") ** -2} | given

    def transform(self, n: Expr, s: Expr) -> Expr:
        return _gamma_transform(self.shape, self.mean, n, s)

    def sentences(self) -> Iterator[Words]:
        yield "An inter-arrival time has the shape {} and the mean {}.", self.shape, self.mean
