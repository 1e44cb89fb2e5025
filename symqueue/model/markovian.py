"""Markovian arrival processes, whose successive gaps may be correlated.

D0 has the rates at which the phase changes without an arrival, and D1 those with one. See M. F.
Neuts, A versatile Markovian point process, Journal of Applied Probability 16, 1979.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import sympy
from sympy.polys.matrices import DomainMatrix

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import General
from symqueue.model.law import Requirement, shown
from symqueue.model.symbols import Expr
from symqueue.model.syntax import written

MAX_PHASES = 100
#: A row that sums to less than this share of its diagonal has only been rounded, as floats are.
_ROUNDING = sympy.Rational(1, 10**12)
Rows = Sequence[Sequence[Expr]]


class GapStatistics(NamedTuple):
    """The coefficient of variation of the gaps, and the correlation of successive ones."""

    cv: Expr
    correlation: Expr


def _solved(matrix: Expr, right: Expr) -> Expr:
    """The column x with `matrix` x = `right`."""
    both = matrix.row_join(right)
    # Roots and the like are taken as symbols, since SymPy is very slow to eliminate with them.
    irrational = {
        x
        for x in both.atoms(sympy.Function, sympy.Pow, sympy.NumberSymbol)
        if not x.is_Pow or not x.exp.is_Integer
    }
    masks = {x: sympy.Dummy() for x in irrational}
    both = DomainMatrix.from_Matrix(both.xreplace(masks)).to_field().to_dense()
    solution = both[:, :-1].lu_solve(both[:, -1:]).to_Matrix()
    return solution.xreplace({mask: x for x, mask in masks.items()})


def _check_square(name: str, rows: Rows, size: int, beside: str) -> None:
    if size > MAX_PHASES:
        raise LimitError(f"{size} phases is past the limit: use at most {MAX_PHASES}.")
    if len(rows) != size:
        raise SymqueueError(
            f"{name} has {len(rows)} rows, but {beside} has {size} phases: give a row for each."
        )
    for i, row in enumerate(rows, 1):
        if len(row) != size:
            raise SymqueueError(
                f"row {i} of {name} has {len(row)} rates, but there are {size} phases: give one "
                "for each."
            )


def _not_negative(name: str, rows: Rows, diagonal_too: bool) -> Iterator[Requirement]:
    for i, row in enumerate(rows, 1):
        for j, rate in enumerate(row, 1):
            if (diagonal_too or i != j) and not rate.is_nonnegative:
                place = f"row {i}, column {j} of {name} is {shown(rate)}"
                yield Requirement(rate >= 0, f"{place}: make it at least 0.")


def _sums_to_zero(total: Expr, diagonal: Expr, message: str) -> Requirement:
    total = sympy.expand(total)
    return Requirement(sympy.S(total == 0 or total**2 < (_ROUNDING * diagonal) ** 2), message)


@dataclass(frozen=True)
class MarkovianProcess(ArrivalLaw):
    """Arrivals that are driven by a Markov chain of phases."""

    renewal: ClassVar[bool] = False

    def given_rates(self) -> tuple[Rows, Rows]:
        """D0, whose diagonal is not read, and D1."""
        raise NotImplementedError

    @cached_property
    def matrices(self) -> tuple[Expr, Expr]:
        """D0 and D1."""
        return self._balanced()

    def _balanced(self) -> tuple[Expr, Expr]:
        """D0 and D1, with the diagonal that makes the rows of their sum add up to 0 exactly."""
        D0, D1 = map(sympy.Matrix, self.given_rates())
        for i in range(D0.rows):
            D0[i, i] = 0
            D0[i, i] = -sum(D0.row(i)) - sum(D1.row(i))
        return sympy.ImmutableMatrix(D0), sympy.ImmutableMatrix(D1)

    def _check_connected(self) -> None:
        moves, arrivals = self.given_rates()
        phases = range(len(moves))
        if all(x == 0 for row in arrivals for x in row):
            raise SymqueueError("no row has a rate of arrival, so nobody comes: make one positive.")
        for forward in (True, False):
            reached = [0]
            for i in reached:
                pairs = ((j, (i, j) if forward else (j, i)) for j in phases if j not in reached)
                reached += [j for j, (a, b) in pairs if moves[a][b] != 0 or arrivals[a][b] != 0]
            for j in (x for x in phases if x not in reached):
                start, end = (1, j + 1) if forward else (j + 1, 1)
                raise SymqueueError(
                    f"the phase of row {end} cannot be reached from that of row {start}, so the "
                    "long run depends on the start: add a rate that leads there, or leave a phase "
                    "out."
                )

    @cached_property
    def phase_shares(self) -> Expr:
        """The share of the time in each phase, as a row."""
        D0, D1 = self.matrices
        balance = sympy.Matrix((D0 + D1).T)
        balance[0, :] = sympy.ones(1, D0.rows)
        return _solved(balance, sympy.eye(D0.rows)[:, 0]).T

    @cached_property
    def mean(self) -> Expr:
        return 1 / sympy.factor(sum(self.phase_shares * self.matrices[1]))

    @cached_property
    def gap_statistics(self) -> GapStatistics:
        """With phi the phases' shares and x the mean time to an arrival from each phase,

        E[T^2] = 2 phi x / lambda,    E[T T'] = phi (-D0)^-1 D1 x / lambda.
        """
        (D0, D1), shares = self.matrices, self.phase_shares
        times = _solved(-D0, sympy.ones(D0.rows, 1))
        variance = 2 * shares.dot(times) * self.rate - 1
        covariance = shares.dot(_solved(-D0, D1 * times)) * self.rate - 1
        return GapStatistics(
            sympy.sqrt(sympy.factor(variance)), sympy.factor(covariance / variance)
        )

    def figures(self) -> dict[str, float]:
        if self.free_symbols:
            return {}
        rounded = (
            D.applyfunc(lambda x: x if x.is_Rational else sympy.Rational(x.evalf(30)))
            for D in self.matrices
        )
        cv, correlation = (
            float(x.evalf(20)) for x in MAP(*(D.tolist() for D in rounded)).gap_statistics
        )
        return {"gap_cv": cv, "gap_correlation": correlation}

    def transform(self, n: Expr, s: Expr) -> Expr:
        raise SymqueueError(
            f"the transform of {self.kendall} arrivals is a matrix, and this needs a number: use "
            "matrix, formulas or solve."
        )

    @property
    def title(self) -> str:
        return "Markovian"


@dataclass(frozen=True)
class MAP(MarkovianProcess):
    """A Markovian arrival process. The rows of `D0` + `D1` sum to 0.

    >>> MAP(D0=[[-9, 0.5], [0.25, -2.25]], D1=[[8, 0.5], [0, 2]]).rate
    33/10
    """

    name: ClassVar[str] = "map"
    example: ClassVar[str] = "map(D0=[[-9, 0.5], [0.25, -2.25]], D1=[[8, 0.5], [0, 2]])"
    letter: ClassVar[str] = "MAP"
    depths: ClassVar[Mapping[str, int]] = {"D0": 2, "D1": 2}
    D0: Rows
    D1: Rows

    def given_rates(self) -> tuple[Rows, Rows]:
        return self.D0, self.D1

    @cached_property
    def matrices(self) -> tuple[Expr, Expr]:
        """A diagonal stays as it was given, if its row's sum is a condition on symbols."""
        D0, D1 = self._balanced()
        D0 = D0.as_mutable()
        for i, row in enumerate(self.D0):
            if not sympy.expand(row[i] - D0[i, i]).is_number:
                D0[i, i] = row[i]
        return D0.as_immutable(), D1

    def requirements(self) -> Iterator[Requirement]:
        _check_square("D0", self.D0, len(self.D0), "D0")
        _check_square("D1", self.D1, len(self.D0), "D0")
        yield from _not_negative("D0", self.D0, diagonal_too=False)
        yield from _not_negative("D1", self.D1, diagonal_too=True)
        for i, (moves, arrivals) in enumerate(zip(self.D0, self.D1, strict=True)):
            total = sympy.Add(*moves, *arrivals)
            yield _sums_to_zero(
                total,
                moves[i],
                f"row {i + 1} of D0 + D1 sums to {written(total)}, not 0: make the diagonal of D0 "
                f"{written(moves[i] - total)} there.",
            )
        self._check_connected()

    def weighted(self) -> Self:
        return type(self)(self._balanced()[0].tolist(), self.D1)

    def stretched(self, factor: Expr) -> Self:
        return type(self)(*([[x / factor for x in row] for row in D] for D in (self.D0, self.D1)))


@dataclass(frozen=True)
class MMPP(MarkovianProcess):
    """A Markov-modulated Poisson process. In phase i arrivals come at `rates[i]`, and the phase
    turns into j at the rate `switching[i][j]`. That matrix has 0 on its diagonal, or is a
    generator.

    >>> MMPP(rates=[2.3, 0.6], switching=[[0, 0.2], [0.1, 0]]).rate
    7/6
    """

    name: ClassVar[str] = "mmpp"
    example: ClassVar[str] = "mmpp(rates=[2.3, 0.6], switching=[[0, 0.2], [0.1, 0]])"
    letter: ClassVar[str] = "MMPP"
    depths: ClassVar[Mapping[str, int]] = {"rates": 1, "switching": 2}
    rates: Sequence[Expr]
    switching: Rows

    def given_rates(self) -> tuple[Rows, Rows]:
        return self.switching, sympy.diag(*self.rates).tolist()

    def requirements(self) -> Iterator[Requirement]:
        _check_square("switching", self.switching, len(self.rates), "rates")
        for i, rate in enumerate(self.rates, 1):
            yield Requirement(
                rate >= 0, f"the rate of row {i} is {shown(rate)}: make it at least 0."
            )
        yield from _not_negative("switching", self.switching, diagonal_too=False)
        for i, row in enumerate(self.switching):
            if row[i] != 0:
                yield _sums_to_zero(
                    total := sympy.Add(*row),
                    row[i],
                    f"row {i + 1} of switching sums to {written(total)}: make its diagonal 0, or "
                    f"{written(row[i] - total)} so that the row sums to 0.",
                )
        self._check_connected()

    def weighted(self) -> Self:
        rows: Any = [
            [0 if i == j else x for j, x in enumerate(row)] for i, row in enumerate(self.switching)
        ]
        return type(self)(self.rates, rows)

    def stretched(self, factor: Expr) -> Self:
        switching = [[x / factor for x in row] for row in self.switching]
        return type(self)([x / factor for x in self.rates], switching)

    @property
    def title(self) -> str:
        return "Markov-modulated Poisson"


@dataclass(frozen=True)
class GeneralMAP(General):
    """Any Markovian arrival process, for closed forms in the matrices D0 and D1."""

    name: ClassVar[str] = "general_map"
    example: ClassVar[str] = "general_map"
    letter: ClassVar[str] = "MAP"
    renewal: ClassVar[bool] = False

    @property
    def title(self) -> str:
        return "Markovian"
