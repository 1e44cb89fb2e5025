"""Arrival laws that are given by a density."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import sympy
from sympy import exp, log, pi, sqrt

from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.law import Requirement, Words, check, shown, take_known
from symqueue.model.symbols import Expr, lam

#: Real rather than positive, which keeps it apart from a user's own t.
_T = sympy.Symbol("t", real=True)


def _integrated(density: Expr, n: Expr, s: Expr) -> Expr:
    return sympy.Integral(_T**n * exp(-s * _T) * density, (_T, 0, sympy.oo))


@dataclass(frozen=True)
class Uniform(ArrivalLaw):
    """Uniform between `low` and `high`."""

    name: ClassVar[str] = "uniform"
    example: ClassVar[str] = "uniform(low=0.1, high=0.3)"
    low: Expr
    high: Expr

    @classmethod
    def with_cv(cls, given: dict[str, Any]) -> dict[str, Any]:
        spread = sqrt(3) * take_known(given, "cv", "low", "high")
        check([Requirement(spread <= 1, "a uniform law's cv is at most 0.577: use gamma(cv=...).")])
        mean = take_known(given, "mean") if "mean" in given else 1 / lam
        return given | {"low": mean * (1 - spread), "high": mean * (1 + spread)}

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(self.low >= 0, f"low is {shown(self.low)}: make it at least 0.")
        yield Requirement(self.high > self.low, f"high is {shown(self.high)}: put it above low.")

    @property
    def mean(self) -> Expr:
        mean = (self.low + self.high) / 2
        return sympy.expand(mean) if mean.has(sqrt(3)) else mean  # the root in a cv cancels

    def transform(self, n: Expr, s: Expr) -> Expr:
        between = sympy.uppergamma(n + 1, s * self.low) - sympy.uppergamma(n + 1, s * self.high)
        return between / (s ** (n + 1) * (self.high - self.low))

    def sentences(self) -> Iterator[Words]:
        yield "An inter-arrival time lies between {} and {}.", self.low, self.high

    def stretched(self, factor: Expr) -> Self:
        return type(self)(self.low * factor, self.high * factor)

    def substitution(self, y: Expr) -> tuple[Expr, Expr]:
        return self.low + (self.high - self.low) / (1 + exp(-y)), 1 / (4 * sympy.cosh(y / 2) ** 2)


@dataclass(frozen=True)
class Pareto(ArrivalLaw):
    """Pareto of type I: P(T > t) falls as t^-shape beyond the shortest gap."""

    name: ClassVar[str] = "pareto"
    example: ClassVar[str] = "pareto(shape=2.5)"
    shape: Expr
    mean: Expr = 1 / lam

    @classmethod
    def with_cv(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"shape": 1 + sqrt(1 + take_known(given, "cv", "shape") ** -2)} | given

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(
            self.shape > 1,
            f"shape is {shown(self.shape)}, so the gaps have no finite mean: put it above 1.",
        )
        yield from super().requirements()

    def sentences(self) -> Iterator[Words]:
        words = (
            "An inter-arrival time has the law of type I, with the shape {} and the least value {}."
        )
        yield words, self.shape, self._shortest

    @property
    def _shortest(self) -> Expr:
        return self.mean * (self.shape - 1) / self.shape

    def transform(self, n: Expr, s: Expr) -> Expr:
        tail = sympy.expint(self.shape + 1 - n, s * self._shortest, evaluate=False)
        return self.shape * self._shortest**n * tail

    def substitution(self, y: Expr) -> tuple[Expr, Expr]:
        stretch = 1 + exp(y) / self.shape
        return self._shortest * stretch, exp(y) * stretch ** (-self.shape - 1)


@dataclass(frozen=True)
class Weibull(ArrivalLaw):
    """P(T > t) = exp(-(t / scale)^shape), with the scale that gives `mean`."""

    name: ClassVar[str] = "weibull"
    example: ClassVar[str] = "weibull(shape=1.5)"
    shape: Expr
    mean: Expr = 1 / lam

    def sentences(self) -> Iterator[Words]:
        yield "An inter-arrival time has the shape {} and the mean {}.", self.shape, self.mean

    @property
    def _scale(self) -> Expr:
        return self.mean / sympy.gamma(1 + 1 / self.shape)

    def transform(self, n: Expr, s: Expr) -> Expr:
        hazard = sympy.Pow(_T / self._scale, self.shape, evaluate=False)
        return _integrated(self.shape * hazard * exp(-hazard) / _T, n, s)

    def substitution(self, y: Expr) -> tuple[Expr, Expr]:
        return self._scale * exp(y / self.shape), exp(y - exp(y))


@dataclass(frozen=True)
class LogNormal(ArrivalLaw):
    """log T is normal. `cv` is T's own standard deviation over its mean."""

    name: ClassVar[str] = "lognormal"
    example: ClassVar[str] = "lognormal(cv=1.5)"
    cv: Expr
    mean: Expr = 1 / lam

    def sentences(self) -> Iterator[Words]:
        words = "An inter-arrival time has the mean {} and the coefficient of variation {}."
        yield words, self.mean, self.cv

    @property
    def _median(self) -> Expr:
        return self.mean / sqrt(1 + self.cv**2)

    @property
    def _log_variance(self) -> Expr:
        return log(1 + self.cv**2)

    def transform(self, n: Expr, s: Expr) -> Expr:
        bell = exp(-(log(_T / self._median) ** 2) / (2 * self._log_variance))
        return _integrated(bell / (_T * sqrt(2 * pi * self._log_variance)), n, s)

    def substitution(self, y: Expr) -> tuple[Expr, Expr]:
        return self._median * exp(sqrt(self._log_variance) * y), exp(-(y**2) / 2) / sqrt(2 * pi)
