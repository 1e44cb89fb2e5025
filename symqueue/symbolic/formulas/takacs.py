"""Takács's formulas for GI/M/c, GI/M/c/c and GI/M/inf, by the binomial moments of pi.

phi(j) = A*(j mu) is the probability that none of j customers in service leaves between two
arrivals, and C(j) the product of the odds phi(i) / (1 - phi(i)) over 1 <= i <= j.

L. Takács, "On a queueing problem concerning telephone traffic", Acta Mathematica Academiae
Scientiarum Hungaricae 8, 325-335, 1957; and "Introduction to the Theory of Queues", Oxford
University Press, New York, 1962.
"""

import sympy
from sympy import Product, Sum, binomial, oo

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.formulas.general import CROSSINGS, FOUND, GEOMETRIC, SUM_TO_ONE, Rules
from symqueue.symbolic.formulas.geometric import root
from symqueue.symbolic.statements import Range, Section, Sentence, Step, equal, stated, within

_ODDS = "Takács's formula uses these products of odds."


def odds_product(phi: Expr, i: Expr, j: Expr) -> Expr:
    """C(j), where `phi` is written for the level `i`."""
    return Product(phi / (1 - phi), (i, 1, j))


def inverted(moment: Expr, r: Expr, n: Expr, last: Expr) -> Expr:
    """The probability of `n`, from each `r`-th binomial `moment` up to the `last`."""
    return Sum((-1) ** (r - n) * binomial(r, n) * moment, (r, n, last))


def loss_sum(c: Expr, reciprocal: Expr, j: Expr, first: Expr = 0) -> Expr:
    """Takács's loss formula: 1/P_loss, where `reciprocal` is 1/C(j)."""
    return Sum(binomial(c, j) * reciprocal, (j, first, c))


class Takacs:
    """The formulas in a model's letters.

    With a number of servers, C is a recursion. With the letter c no definition refers to itself,
    so that each result can be had as one expression.
    """

    def __init__(self, rules: Rules) -> None:
        self.rules, self.c, self.sigma, letters = rules, rules.c, rules.sigma, rules.names.letters
        self.j, self.n, self.r = rules.names.j, rules.names.n, letters.index("r")
        self.C, self.u, self.B, self.q = map(letters.indexed, "CuBq")
        self.waiting, self.lost = (rules.measures[f"{x}_probability"] for x in ("wait", "loss"))
        self.transform = Astar(0, self.j * rules.mu)

    def next_odds(self) -> Expr:
        """C(j), from C(j - 1)."""
        return self.C[self.j - 1] * self.transform / (1 - self.transform)

    def _recursion(self) -> list[Step]:
        j, C = self.j, self.C
        return [stated(C[0], 1, _ODDS), stated(C[j], self.next_odds(), _ODDS, within(1, j, self.c))]

    def _products(self) -> list[Step]:
        i, j, phi = self.rules.names.i, self.j, self.rules.names.letters.indexed("phi")
        return [
            stated(phi[j], self.transform, _ODDS, within(1, j, self.c)),
            stated(self.C[j], odds_product(phi[i], i, j), _ODDS, within(0, j, self.c)),
        ]

    def _loss(self) -> Step:
        value = 1 / loss_sum(self.c, 1 / self.C[self.j], self.j)
        return stated(self.lost, value, "This is Takács's loss formula.")

    def loss_probability(self) -> Section:
        """For GI/M/c/c, as a second way to P_loss."""
        lead = "With no waiting room, the loss probability is also given by Takács's formula,"
        return Section("Loss formula", (lead,), (*self._recursion(), self._loss()))

    def loss_system(self) -> list[Section]:
        """All of GI/M/c/c."""
        rules, c, r, j, n = self.rules, self.c, self.r, self.j, self.n
        moment = self.lost * self.C[r] * loss_sum(c, 1 / self.C[j], j, r)
        reason = "These are the binomial moments of the number found."
        steps = (
            *(*self._products(), self._loss()),
            stated(self.B[r], moment, reason, within(0, r, c)),
            stated(rules.pi(n), inverted(self.B[r], r, n, c), reason, within(0, n, c)),
        )
        found = Section(FOUND, ("By Takács's loss formula,",), steps)
        measures = rules.performance({"loss_probability": []})
        return [rules.arrivals(), found, rules.time_averages(), measures]

    def quotient(self, phi: Expr, factored: bool = True) -> Expr:
        """q(j), which is 0/0 where c (1 - sigma) = j. Unless `factored`, SymPy multiplies c in."""
        above, below = (
            sympy.Mul(self.c, 1 - x, evaluate=not factored) - self.j for x in (phi, self.sigma)
        )
        return above / below

    def term(self, phi: Expr, quotient: Expr) -> Expr:
        """u(j)."""
        return binomial(self.c, self.j) * quotient / (self.C[self.j] * (1 - phi))

    def waiting_sum(self, term: Expr) -> Expr:
        """Takács's formula: 1/P_wait, where `term` is u(j)."""
        return 1 + (1 - self.sigma) * Sum(term, (self.j, 1, self.c))

    def _distribution(self) -> Section:
        rules, c, j, n, r, u = self.rules, self.c, self.j, self.n, self.r, self.u
        solved = "These terms solve the recurrence for the lower states' binomial moments."
        if rules.model.letters:
            steps, quotient, lead = self._products(), self.q[j], "By Takács's formula,"
            phi = steps[0].subject
            apart, tied = (
                Range((sympy.Mul(c, 1 - phi, evaluate=False), j), x) for x in ("!=", "==")
            )
            limit = 1 - c * rules.mu * Astar(1, j * rules.mu)
            steps.append(stated(quotient, self.quotient(phi), solved, apart))
            steps.append(stated(quotient, limit, "This is the quotient's limit.", tied))
        else:
            steps, phi = self._recursion(), self.transform
            quotient = self.quotient(phi, factored=c != 1)
            lead = "By Takács's formula, in which a quotient 0/0 stands for its limit,"
        at_c = self.waiting * (1 - self.sigma)
        lower = inverted(self.C[r] * Sum(u[j], (j, r + 1, c)), r, n, c - 1)
        reason = "Inverting the binomial moments gives the lower states."
        steps += [
            stated(u[j], self.term(phi, quotient), solved, within(1, j, c)),
            stated(self.waiting, 1 / self.waiting_sum(u[j]), SUM_TO_ONE),
            stated(rules.pi(n), at_c * lower, reason, within(0, n, c - 1)),
            stated(rules.pi(n), at_c * self.sigma ** (n - c), GEOMETRIC, within(c, n)),
        ]
        return Section(FOUND, (lead,), tuple(steps))

    def delay_system(self, load: Expr) -> list[Section]:
        """All of GI/M/c, with the `load` per server written so."""
        rules = self.rules
        own = rules.geometric_measures(load, self.sigma)
        own["wait_probability"] = []  # it comes with pi
        found = [root(rules), self._distribution(), rules.time_averages()]
        return [rules.arrivals(), *found, rules.performance(own)]

    def one_server(self, rho: Expr) -> list[Section]:
        """All of GI/M/1, at the load `rho`."""
        rules, n, sigma = self.rules, self.n, self.sigma
        pi, p, present = rules.pi, rules.p, rules.measures["L"]
        found = stated(pi(n), (1 - sigma) * sigma**n, SUM_TO_ONE, within(0, n))
        shares = (
            stated(p(0), 1 - rho, "The server is busy for the share of time that is the load."),
            stated(
                p(n), rho * pi(n - 1), "Each level is entered as often as it is left.", within(1, n)
            ),
        )
        own = rules.geometric_measures(rho, sigma) | {
            "wait_probability": rules.waits(sigma),
            "L": [stated(present, rho / (1 - sigma), "This is the distribution's mean.")],
        }
        return [
            *(rules.arrivals(), root(rules)),
            Section(FOUND, ("The distribution is geometric,",), (found,)),
            Section("Time averages", (CROSSINGS,), shares),
            rules.performance(own),
        ]

    def infinite_servers(self) -> tuple[str, list[Step]]:
        """pi for GI/M/inf, whose binomial moments are C itself; and the words that lead to it."""
        j, n, C, phi = self.j, self.n, self.C, self.transform
        meaning = Sentence(
            "Let {} be the mean of {} over the numbers {} that arrivals find.",
            *(C[j], binomial(n, j), n),
        )
        thinned = Sentence(
            "Any {} of those present after an arrival all stay until the next with probability {}, "
            "so that {}.",
            *(j, phi, equal(C[j], phi * (C[j] + C[j - 1]))),
        )
        reason = "This inverts the binomial moments."
        return Sentence("By Takács's formula for its binomial moments {},", C[j]), [
            stated(C[0], 1, meaning),
            stated(C[j], self.next_odds(), thinned, within(1, j)),
            stated(self.rules.pi(n), inverted(C[j], j, n, oo), reason, within(0, n)),
        ]


def busy_share(load: Expr, moment: Expr, j: Expr, series: Expr = Sum) -> Expr:
    """1 - p(0) for GI/M/inf: the offered `load` times the sum of pi(n) / (n + 1), as a `series` in
    each `j`-th binomial `moment`."""
    return load * series((-1) ** j * moment / (j + 1), (j, 0, oo))
