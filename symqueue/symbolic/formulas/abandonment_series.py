"""GI/M/c+M in closed form: Takács's formula, with a series in place of the geometric tail.

`derivations/abandonment.py` derives it. No definition refers to itself, so each result can be had
as one expression.
"""

import sympy
from sympy import Sum, binomial, oo

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.formulas.takacs import inverted, odds_product
from symqueue.symbolic.statements import Sentence, Step, stated, within
from symqueue.symbolic.transitions.divided_differences import product


class AbandonmentSeries:
    """The steps, in the letters that the `rules` have for the rates."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.names, self.theta = rules, rules.names, rules.theta
        self.c, self.mu, self.full = rules.c, rules.mu, rules.c * rules.mu
        letters = self.names.letters
        self.phi, self.C, self.u = map(letters.indexed, ("phi", "C", "u"))
        self.alpha, self.Z, self.s = map(letters.real, ("alpha", "Z", "s"))
        self.F = letters.function("F")

    def stays(self) -> Step:
        j = self.names.j
        reason = Sentence(
            "Write {} for the probability that none of {} customers leaves between two arrivals.",
            *(self.phi[j], j),
        )
        return stated(self.phi[j], Astar(0, self.names.r(j)), reason, within(1, j))

    def shape(self) -> Step:
        reason = "Measure the rate of the full servers by that of abandoning."
        return stated(self.alpha, self.full / self.theta, reason)

    def products(self) -> Step:
        i, j, phi = self.names.i, self.names.j, self.phi
        reason = Sentence("Write {} for the product of the odds up to level {}.", self.C[j], j)
        return stated(self.C[j], odds_product(phi[i], i, j), reason, within(0, j))

    def series(self) -> Step:
        k, s = self.names.k, self.s
        term = (-1) ** k * binomial(self.alpha + k, k) * self.C[self.c + k]
        reason = "Every sum over the levels with all servers busy is a value of this series."
        return stated(self.F(s), self.full * Sum(term / (s + k * self.theta), (k, 0, oo)), reason)

    def at(self, j: Expr, more: Expr = 0) -> Expr:
        """F at the rate of the servers beyond the first `j`, plus `more`."""
        return self.F(sympy.Mul(self.c - j, self.mu) + more)

    def terms(self) -> list[Step]:
        j, c, C = self.names.j, self.c, self.C
        below = binomial(c - 1, j) * self.at(j) / C[j]
        below -= binomial(c - 1, j - 1) * self.at(j, self.theta) / C[j - 1]
        reason = "These terms solve the recurrence for the lower states' binomial moments."
        last = stated(self.u[c], 1 - self.F(self.theta) / (1 if c == 1 else C[c - 1]), reason)
        if c == 2:
            return [stated(self.u[1], below.subs(j, 1).subs(C[0], 1), reason), last]
        return [stated(self.u[j], below, reason, within(1, j, c - 1))] * (c != 1) + [last]

    def total(self) -> Step:
        j = self.names.j
        total = self.F(self.full) + Sum(self.u[j], (j, 1, self.c))
        return stated(self.Z, total, "This makes the probabilities sum to 1.")

    def lower_states(self) -> Step:
        j, k, n, c = self.names.j, self.names.k, self.names.n, self.c
        moment = self.C[k] * Sum(self.u[j], (j, k + 1, c))
        inverse = self.u[1] if c == 1 else inverted(moment, k, n, c - 1)
        reason = "Inverting the binomial moments gives the lower states."
        return stated(self.rules.pi(n), inverse / self.Z, reason, within(0, n, c - 1))

    def inverting(self, j: Expr, n: Expr) -> Expr:
        """The weight of the moment `j` in pi(n), for c <= n <= j."""
        return (-1) ** (j - n) * binomial(self.alpha + j - self.c, j - n)

    def higher_states(self) -> Step:
        j, n, c = self.names.j, self.names.n, self.c
        term = self.inverting(j, n) * self.C[j]
        reason = "Inverting the moments of the queue gives the higher states."
        return stated(self.rules.pi(n), Sum(term, (j, n, oo)) / self.Z, reason, within(c, n))

    def steps(self) -> list[Step]:
        """What arrivals find."""
        return [
            *(self.stays(), self.products(), self.shape(), self.series()),
            *(*self.terms(), self.total(), self.lower_states(), self.higher_states()),
        ]

    def waits(self) -> Step:
        reason = "An arrival waits on finding every server busy."
        return stated(self.rules.measures["wait_probability"], self.F(self.full) / self.Z, reason)

    def served_after_waiting(self) -> Expr:
        """The share who wait, and are served."""
        return self.F(self.full + self.theta) / self.Z

    def queue(self) -> Step:
        reason = "Those who wait and are not served abandon, at a constant rate while they wait."
        abandoning = self.F(self.full) - self.F(self.full + self.theta)
        queue = product(self.rules.lam / (self.theta * self.Z), abandoning)
        return stated(self.rules.measures["Lq"], queue, reason)

    def empty(self) -> Step:
        n, p = self.names.n, self.rules.p
        queueing = self.rules.lam * self.served_after_waiting() / self.full
        reason = (
            "The rest of the time the system is empty, and there is a queue for as long as the "
            "full servers need to take on those who wait and are served."
        )
        return stated(p(0), 1 - Sum(p(n), (n, 1, self.c)) - queueing, reason)
