"""Markovian arrivals: block elimination for finite room, and the matrix R for unlimited room.

The row x(n) is in proportion to the time spent in each phase with n present. See M. F. Neuts,
"Matrix-Geometric Solutions in Stochastic Models", Johns Hopkins University Press, 1981, and the
source that `algorithms.chains.blocks` cites.
"""

from sympy import S, Sum, exp

from symqueue.errors import LimitError
from symqueue.model.admission import SizeNames
from symqueue.model.markovian import MarkovianProcess
from symqueue.model.symbols import Expr
from symqueue.symbolic.formulas.general import FOUND, Own, Rules
from symqueue.symbolic.names import Bold
from symqueue.symbolic.statements import Section, Sentence, Step, equal, stated, within
from symqueue.symbolic.transitions.blocks import MatrixPower, MatrixProduct
from symqueue.symbolic.transitions.definitions import Definitions


class _Ones(Bold):
    """A column of ones, which a program must not read as the number 1."""

    def _sympystr(self, _: object) -> str:
        return "ones"


_ONES = _Ones("1")


def times(*factors: Expr) -> Expr:
    """The product of numbers and matrices, in this order."""
    kept = [y for x in factors if x != 1 for y in (x.args if isinstance(x, MatrixProduct) else [x])]
    return S.Zero if 0 in kept else MatrixProduct(*kept) if kept[1:] else kept[0]


def process(names: Definitions, lam: Expr) -> Section:
    """D0 and D1 if they are known, and otherwise the arrival rate `lam` in terms of them."""
    law, D0, D1 = names.model.arrivals, names.D0, names.D1
    reason = Sentence("The rows of {} sum to 0, and the two matrices are", D0 + D1)
    if isinstance(law, MarkovianProcess):
        equations = list(zip((D0, D1), law.matrices, strict=True))
    else:
        shares = names.letters.function("phi", bold=True)()
        reason = Sentence(
            "The rows of {} sum to 0. With {} a column of ones, the row {} of the shares of time "
            "in each phase satisfies",
            *(D0 + D1, _ONES, shares),
        )
        equations = [(times(shares, D0 + D1), 0), (times(shares, _ONES), 1)]
        equations.append((lam, times(shares, D1, _ONES))[:: 1 if lam.is_Symbol else -1])
    return Section("", (reason,), tuple(stated(*x, reason) for x in equations))


class Blocks:
    """The names of the matrices, and their definitions with the reason for each."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.model, names = rules, rules.model, rules.names
        model, letters = self.model, names.letters
        if model.capacity is None and not (model.geometric_tail and model.single):
            cure = "a number of servers and " * model.departures.endless
            raise LimitError(
                f"the matrix-geometric solution of {model.kendall} needs single arrivals that "
                f"never balk, and a departure rate that levels off: give {cure}a capacity, or use "
                "solve."
            )
        self.D0, self.D1, self.I, self.ones = names.D0, names.D1, names.I, _ONES
        self.x, self.U, self.G, self.F, self.H = (letters.function(x, bold=True) for x in "xUGFH")
        self.R = letters.function("R", bold=True)()
        self.n, self.r, self.c, self.N = names.n, names.r, rules.c, rules.N
        #: The level from which the elimination starts, and the rate with every server busy.
        self.top = self.N or self.c - 1
        self.full = self.r(self.c) if model.departures.varying else self.c * rules.mu

    @property
    def rows(self) -> str:
        """What x(n) means."""
        return Sentence(
            "Let the row {} be in proportion to the shares of time in each phase with {} customers "
            "present, and let {} be a column of ones.",
            *(self.x(self.n), self.n, self.ones),
        )

    def sojourn(self, n: Expr) -> Expr:
        """The mean time in each phase at level n before the number falls below it."""
        return MatrixPower(times(self.r(n), self.I) - self.U(n), -1)

    def ratio(self) -> Section:
        """The equation for R."""
        R, full = self.R, self.full
        lead = Sentence(
            "Let the matrix {} be the least non-negative solution of the following equation. "
            "Iteration from {} converges to it:",
            *(R, equal(R, 0)),
        )
        reason = Sentence(
            "Solved for its linear term, this is an equation whose iteration from {} rises to that "
            "solution.",
            equal(R, 0),
        )
        value = times(
            self.D1 + times(full, MatrixPower(R, 2)), MatrixPower(times(full, self.I) - self.D0, -1)
        )
        return Section("The matrix R", (lead,), (stated(R, value, reason),))

    def _returns(self) -> list[Step]:
        """With batches, F(m, n) and H(i, n)."""
        names, F, n, top = self.rules.names, self.F, self.n, self.N
        i, m = names.i, names.m
        sizes = SizeNames(names.b, names.k, beta=names.beta)
        after = self.model.admission.mean_after(lambda level: F(level, n), i, sizes)
        return [
            stated(F(m, n), 0, "", within(0, m, n - 1)),
            stated(F(n, n), self.I, ""),
            stated(F(m, n), times(F(m, n + 1), self.G(n + 1)), "", within(n + 1, m, top)),
            stated(self.H(i, n), after, "", within(0, i, top - 1), within(i, n, top)),
        ]

    def elimination(self) -> Section:
        """U(n) and G(n), from the top down."""
        names, n, top, U, G = self.rules.names, self.n, self.top, self.U, self.G
        first, joins = self.D1 if self.N else times(self.full, self.R), names.beta(n)
        said = [
            Sentence(
                "Let {} be the generator of the phase with {} present when the time spent above "
                "that level is skipped and departures from it are left out, and {} the "
                "probabilities of the phase on first reaching {} from {}.",
                *(U(n), n, G(n), n - 1, n),
            )
        ]
        back, returns = times(joins, self.D1, G(n + 1)) + times(1 - joins, self.D1), []
        if not self.model.single:
            back, returns = times(self.D1, self.H(n, n)), self._returns()
            said.append(
                Sentence(
                    "Likewise {} is for first reaching {} from {}, and {} for first reaching {} "
                    "after a batch that finds {}. Paths that start below {}, or that the batch "
                    "leaves below it, count as 0.",
                    *(self.F(names.m, n), n, names.m, self.H(names.i, n), n, names.i, n),
                )
            )
        steps = (
            stated(U(top), self.D0 + first, ""),
            stated(G(n), times(self.r(n), self.sojourn(n)), "", within(1, n, top)),
            *returns,
            stated(U(n), self.D0 + back, "", within(0, n, top - 1)),
        )
        lead = (*said, "From the top down,") if top != 0 else ("For the empty system, let",)
        return Section("Block elimination", lead, steps if top != 0 else steps[:1], downward=True)

    def weights(self) -> Section:
        """x(n), from the bottom up."""
        names, x, n = self.rules.names, self.x, self.n
        entering = times(names.beta(n - 1), x(n - 1), self.D1)
        if not self.model.single:
            entering = Sum(times(x(names.i), self.D1, self.H(names.i, n)), (names.i, 0, n - 1))
        empty = Sentence(
            "Nobody leaves an empty system, so at level 0 this fixes {} up to a factor, which we "
            "are free to choose.",
            x(0),
        )
        up = "The other levels follow from the bottom up."
        steps = [stated(times(x(0), self.U(0)), 0, empty), stated(times(x(0), self.ones), 1, empty)]
        if self.top != 0:
            steps.append(stated(x(n), times(entering, self.sojourn(n)), up, within(1, n, self.top)))
        if self.N is None:
            steps.append(stated(x(n), times(x(n - 1), self.R), up, within(self.c, n)))
        return Section("The levels", (self.rows, "From the bottom up,"), tuple(steps))

    def _from(self, level: Expr, power: int = 1) -> Expr:
        """x(level) (I - R)^-power. The first power sums x(n) from that level on."""
        return times(self.x(level), MatrixPower(self.I - self.R, -power))

    def distributions(self) -> Section:
        """p and pi."""
        rules, x, n, Z = self.rules, self.x, self.n, self.rules.Z
        total = Sum(times(x(n), self.ones), (n, 0, self.N or self.c - 2)) if self.top != 0 else 0
        reason: str = Sentence("Let {} be the sum of all the weights.", Z)
        if self.N is None:
            total += times(self._from(self.top), self.ones)
            reason = Sentence(
                "Let {} be the sum of all the weights, in which the powers of {} add up to {}.",
                *(Z, self.R, MatrixPower(self.I - self.R, -1)),
            )
        found = Sentence(
            "The column {} has the rate of arrivals in each phase, so divide the rate of those "
            "that find {} by the rate {} of all.",
            *(times(self.D1, self.ones), n, rules.lam),
        )
        levels = within(0, n, self.N)
        steps = (
            stated(Z, total, reason),
            stated(
                rules.p(n), times(x(n), self.ones) / Z, "Add up the phases, and normalise.", levels
            ),
            stated(rules.pi(n), self._of_arrivals(x(n)), found, levels),
        )
        return Section(FOUND, ("Adding up the phases and normalising gives",), steps)

    def _of_arrivals(self, weights: Expr) -> Expr:
        """The share of arrivals that come in the time for which the row of `weights` stands."""
        return times(weights, self.D1, self.ones) / (self.rules.lam * self.rules.Z)

    def measures(self) -> Own:
        """With unlimited room, P_wait and L_q with their series summed."""
        if self.N is not None:
            return {}
        c, k, m = self.c, self.rules.names.k, self.rules.measures
        reason = Sentence(
            "Those beyond the number of servers are waiting, and the sum of {} over {} is {}.",
            *(times(k, MatrixPower(self.R, k - 1)), k >= 1, MatrixPower(self.I - self.R, -2)),
        )
        queue = stated(m["Lq"], times(self._from(c + 1, 2), self.ones) / self.rules.Z, reason)
        waits = self.rules.waits(self._of_arrivals(self._from(c)))
        return {"wait_probability": waits, "Lq": [queue]}

    def wait_tail(self, t: Expr) -> Expr:
        """With unlimited room, the share of customers who wait longer than `t`."""
        exponent = -times(self.full * t, self.I - self.R)
        return self._of_arrivals(times(self._from(self.c), exp(exponent)))

    def sections(self) -> list[Section]:
        """The whole solution."""
        rules = self.rules
        given = [process(rules.names, rules.lam), rules.batches(), rules.joining(), *rules.rates()]
        found = [*[self.ratio()] * (self.N is None), self.elimination(), self.weights()]
        lifts = Section("Level crossing", ("Then",), tuple(rules.lifts()))
        return [*given, *found, self.distributions(), lifts, rules.performance(self.measures())]
