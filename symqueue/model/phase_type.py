"""Arrival laws that are given by the rates of their phases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy
from sympy.polys.matrices import DomainMatrix

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.arrival_law import ArrivalLaw, Vector, differentiated
from symqueue.model.arrivals import Exponential
from symqueue.model.law import (
    Requirement,
    Words,
    check,
    must_be_positive,
    series,
    shown,
    take_known,
)
from symqueue.model.symbols import Expr, lam

MAX_PHASES = 200
_VARIABLE = sympy.Dummy("s", positive=True)


def _cancelled(ratio: Expr) -> Expr:
    has_root = any(not x.exp.is_Integer for x in ratio.atoms(sympy.Pow))
    if not has_root:
        return ratio
    return min(ratio, sympy.factor(ratio), sympy.cancel(ratio), key=sympy.count_ops)


def _within_limit(phases: int) -> None:
    if phases > MAX_PHASES:
        raise LimitError(f"{phases} phases is past the limit: use at most {MAX_PHASES}.")


@dataclass(frozen=True)
class HyperExponential(ArrivalLaw):
    """Exponential with rate `rates[i]`, with probability `probs[i]`.

    >>> HyperExponential(probs=[0.8, 0.2], rates=[8, 2]).rate
    5
    """

    name: ClassVar[str] = "hyperexponential"
    example: ClassVar[str] = "hyperexponential(probs=[0.8, 0.2], rates=[8, 2])"
    depths: ClassVar[Mapping[str, int]] = {"probs": 1, "rates": 1}
    probabilities: ClassVar[str] = "probs"
    probs: Sequence[Expr]
    rates: Sequence[Expr]

    @classmethod
    def with_cv(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Two phases with balanced means: each adds half of the mean."""
        cv = take_known(given, "cv", "probs", "rates")
        check(
            [Requirement(cv >= 1, f"cv is {shown(cv)}: make it at least 1, or use gamma(cv=...).")]
        )
        mean = take_known(given, "mean") if "mean" in given else 1 / lam
        tilt = sympy.sqrt((cv**2 - 1) / (cv**2 + 1))
        weights = (1 + tilt, 1 - tilt)
        return given | {"probs": [x / 2 for x in weights], "rates": [x / mean for x in weights]}

    @property
    def kendall(self) -> str:
        return f"H{len(self.rates)}"

    @property
    def mean(self) -> Expr:
        parts = (chance / rate for chance, rate in zip(self.probs, self.rates))
        # With balanced means, a probability and its rate share a sum that SymPy leaves uncancelled.
        return sympy.Add(*(_cancelled(x) for x in parts))

    def requirements(self) -> Iterator[Requirement]:
        _within_limit(len(self.rates))
        if len(self.probs) != len(self.rates):
            raise SymqueueError(
                f"there are {len(self.probs)} probs and {len(self.rates)} rates: "
                "give one of each for every phase."
            )
        return (must_be_positive("a phase's rate", rate) for rate in self.rates)

    def sentences(self) -> Iterator[Words]:
        phases = (("of rate {} with probability {}", *x) for x in zip(self.rates, self.probs))
        yield series("An inter-arrival time is exponential,", phases, "or")

    def mixture(self) -> Sequence[tuple[Expr, ArrivalLaw]]:
        return [(chance, Exponential(1 / rate)) for chance, rate in zip(self.probs, self.rates)]

    def transform(self, n: Expr, s: Expr) -> Expr:
        return sympy.Add(*(chance * law.transform(n, s) for chance, law in self.mixture()))

    def stretched(self, factor: Expr) -> Self:
        return type(self)(self.probs, [rate / factor for rate in self.rates])

    def phases(self) -> tuple[Vector, tuple[Vector, ...]]:
        zeros = (sympy.S.Zero,) * len(self.rates)
        rows = ((*zeros[:i], -rate, *zeros[i + 1 :]) for i, rate in enumerate(self.rates))
        return tuple(self.probs), tuple(rows)


@dataclass(frozen=True)
class PhaseType(ArrivalLaw):
    """The time to leave a Markov chain that starts by `alpha` and has the sub-generator `T`.

    >>> PhaseType(alpha=[1, 0], T=[[-3, 3], [0, -4]]).mean
    7/12
    """

    name: ClassVar[str] = "phase_type"
    example: ClassVar[str] = "phase_type(alpha=[1, 0], T=[[-3, 3], [0, -4]])"
    letter: ClassVar[str] = "PH"
    depths: ClassVar[Mapping[str, int]] = {"alpha": 1, "T": 2}
    probabilities: ClassVar[str] = "alpha"
    alpha: Sequence[Expr]
    T: Sequence[Sequence[Expr]]

    def requirements(self) -> Iterator[Requirement]:
        size = len(self.alpha)
        _within_limit(size)
        if len(self.T) != size or any(len(row) != size for row in self.T):
            raise SymqueueError(f"T does not match alpha: give T {size} rows of {size} rates.")
        for i, row in enumerate(self.T):
            for j, rate in enumerate(row):
                if i == j or rate != 0:
                    place = f"row {i + 1}, column {j + 1} of T is {shown(rate)}"
                    if i == j:
                        yield Requirement(rate < 0, f"{place}: make the diagonal negative.")
                    else:
                        yield Requirement(rate >= 0, f"{place}: make it at least 0.")
            yield Requirement(
                sum(row) <= 0,
                f"the sum of row {i + 1} of T is {shown(sum(row))}: make it at most 0.",
            )
        for i in range(size):
            exits = sympy.Add(*(-sum(self.T[j]) for j in self._reachable(i)))
            yield Requirement(
                exits > 0,
                f"T has no way out from phase {i + 1}, so no arrival would come: "
                "give a phase that it reaches a negative row sum.",
            )

    def sentences(self) -> Iterator[Words]:
        starts = [("in phase {} with probability {}", *x) for x in enumerate(self.alpha, 1)]
        opening = "An inter-arrival time is the life of a Markov chain, which starts"
        yield series(opening, (x for x in starts if x[-1] != 0), "or")
        for i, row in enumerate(self.T, 1):
            moves = [("moves to phase {} at rate {}", *x) for x in enumerate(row, 1) if x[0] != i]
            ways = [*moves, ("ends at rate {}", -sum(row))]
            yield series(f"In phase {i} it", (x for x in ways if x[-1] != 0))

    def _reachable(self, phase: int) -> list[int]:
        reached = [phase]
        for i in reached:
            reached += [j for j, rate in enumerate(self.T[i]) if rate != 0 and j not in reached]
        return reached

    def _resolved(self, s: Expr, ends: Sequence[Expr]) -> Expr:
        """alpha (s I - T)^-1 `ends`."""
        left = s * sympy.eye(len(self.alpha)) - sympy.Matrix(self.T)
        both = DomainMatrix.from_Matrix(left.row_join(sympy.Matrix(ends))).to_field()
        solution = both[:, :-1].lu_solve(both[:, -1:]).to_Matrix()
        return sympy.factor(solution.dot(sympy.Matrix(self.alpha)))

    @cached_property
    def mean(self) -> Expr:
        return self._resolved(0, [1] * len(self.alpha))

    @cached_property
    def _transform(self) -> Expr:
        return self._resolved(_VARIABLE, [-sum(row) for row in self.T])

    def transform(self, n: Expr, s: Expr) -> Expr:
        return differentiated(self._transform, _VARIABLE, n, s)

    def stretched(self, factor: Expr) -> Self:
        return type(self)(self.alpha, [[rate / factor for rate in row] for row in self.T])

    def phases(self) -> tuple[Vector, tuple[Vector, ...]]:
        return tuple(self.alpha), tuple(map(tuple, self.T))
