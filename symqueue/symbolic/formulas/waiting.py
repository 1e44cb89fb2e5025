"""The law of the wait, where nobody abandons and customers are served in their order of arrival.

A customer with c + k ahead waits for k + 1 departures, which come at the constant rate r(c). See
D. Gross, J. F. Shortle, J. M. Thompson and C. Harris, "Fundamentals of Queueing Theory", 4th
edition, Wiley, 2008, Sections 2.3, 2.5 and 5.3.
"""

import sympy
from sympy import Sum, exp, factorial, oo

from symqueue.model.symbols import Expr
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.formulas.matrix_geometric import Blocks
from symqueue.symbolic.statements import Section, Sentence, Step, stated, within
from symqueue.symbolic.transitions.divided_differences import product

IN_ORDER = "If customers are served in their order of arrival,"


class WaitLaw:
    """`full` is what the rate r(c) is called, if it is not written out."""

    def __init__(self, rules: Rules, full: Expr = None) -> None:
        self.rules, self.model, letters = rules, rules.model, rules.names.letters
        self.c, self.N, rates = rules.c, rules.N, rules.model.departures
        self.t, self.tail = letters.real("t"), letters.function("G_q")
        self.ahead = letters.function("pi_in")
        self.full = full or rates.service(self.c)
        self.anybody_waits = not (rates.endless or self.c == self.N)
        geometric, renewal = (
            self.model.geometric_tail and self.model.single,
            self.model.arrivals.renewal,
        )
        #: Whether a wait that is not 0 is exponential, or has a matrix exponential for its tail.
        self.exponential, self.by_matrix = geometric and renewal, geometric and not renewal

    @property
    def is_shown(self) -> bool:
        """Whether a solution has the law unasked."""
        known = self.rules.argument is not Argument.BALANCE_EQUATIONS
        return known and self.anybody_waits and not self.model.departures.abandoning

    @property
    def decay(self) -> Expr:
        """The rate of an `exponential` wait."""
        rules = self.rules
        return self.full - rules.lam if rules.poisson else product(self.full, 1 - rules.sigma)

    def entering(self) -> Step:
        """The share of admitted customers who enter with n ahead, for n >= c."""
        rules, n = self.rules, self.rules.names.n
        reason = Sentence(
            "Divide the share of arriving customers who enter with {} ahead of them by the share "
            "who are admitted at all.",
            n,
        )
        share = rules.upward(n) / product(self.model.batch.mean, rules.admitted_share)
        return stated(self.ahead(n), share, reason, within(self.c, n, self.N and self.N - 1))

    def poisson_term(self, k: Expr, t: Expr) -> Expr:
        """(r(c) t)^k / k!"""
        return sympy.Pow(self.full * t, k, evaluate=False) / factorial(k)

    def mixture(self, t: Expr) -> Expr:
        """G(t), as a mixture of Erlang tails."""
        n, k, c = self.rules.names.n, self.rules.names.k, self.c
        slow = Sum(self.poisson_term(k, t), (k, 0, n - c))
        return exp(-self.full * t) * Sum(self.ahead(n) * slow, (n, c, self.N - 1 if self.N else oo))

    def at(self, t: Expr) -> Expr:
        """G(t), the share of admitted customers who wait longer than `t`."""
        if not self.anybody_waits:
            return sympy.S.Zero
        if self.by_matrix:
            return Blocks(self.rules).wait_tail(t)
        if not self.exponential:
            return self.mixture(t)
        exponent = sympy.Mul(-1, self.decay, t, evaluate=self.decay.is_Mul or self.decay.is_number)
        return self.rules.measures["wait_probability"] * exp(exponent, evaluate=exponent.is_number)

    def section(self) -> Section:
        law = stated(self.tail(self.t), self.at(self.t), "", within(0, self.t))
        if self.exponential:
            lead = f"{IN_ORDER} a wait that is not 0 is exponential, and"
            return Section("The wait", (lead,), (law,))
        lead = f"{IN_ORDER} a wait is a sum of exponential times between departures, and"
        return Section("The wait", (lead,), (self.entering(), law))
