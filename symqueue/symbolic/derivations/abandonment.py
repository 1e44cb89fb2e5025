"""GI/M/c+M: single arrivals, equal servers and unlimited room, by Takács's moments."""

import dataclasses

import sympy
from sympy import Product, Sum, binomial, exp, oo

from symqueue.model.symbols import Expr
from symqueue.symbolic.arguments import condition_for_series
from symqueue.symbolic.derivations.measures import measures, time_averages
from symqueue.symbolic.derivations.working import Working
from symqueue.symbolic.formulas.abandonment_series import AbandonmentSeries
from symqueue.symbolic.statements import Sentence, Step, equal, within

_LISTED_STATES = 3


class Abandonment:
    """v(j, n) decays at the rate r(j), and its mean is B(j). H has the binomial moments below c."""

    def __init__(self, w: Working) -> None:
        self.w, self.series = w, AbandonmentSeries(w.rules)
        self.v, self.g = map(w.letters.function, "vg")
        self.B, self.H = map(w.letters.indexed, "BH")

    def _state(self, step: Step, reason: str = "") -> None:
        self.w.state(step.subject, step.expression, reason or step.reason, *step.conditions)

    def _moments(self) -> None:
        w, v, B, phi, r = self.w, self.v, self.B, self.series.phi, self.w.names.r
        i, j, n = w.names.i, w.names.j, w.names.n
        w.part(
            "Moments that decay",
            "Find functions of the number present whose mean decays exponentially between "
            "arrivals, and an equation for their means at an arrival.",
        )
        w.say(
            "The balance equations have no last state to start from, and the tail is not "
            "geometric. So look for functions of the number present whose mean simply decays "
            "between two arrivals."
        )
        reason = Sentence(
            "For each level {} take this product, which is 1 for {}, and let {} be 0 for {}.",
            *(j, equal(n, j), v(j, n), n < j),
        )
        w.state(v(j, n), Product(r(i) / (r(i) - r(j)), (i, j + 1, n)), reason, within(0, j, n))
        reason = Sentence(
            "Only its last factor sets {} apart from {}, which gives the rate at which departures "
            "lower it.",
            *(v(j, n), v(j, n - 1)),
        )
        w.state(r(n) * (v(j, n) - v(j, n - 1)), r(j) * v(j, n), reason, within(1, j, n))
        self._state(self.series.stays())
        reason = Sentence(
            "In every state the function falls at {} times its value, so in a time {} its mean "
            "shrinks by the factor {}, whose average over the inter-arrival time is {}.",
            *(r(j), w.t, exp(-r(j) * w.t), phi[j]),
        )
        later = Sum(w.names.p(i, n) * v(j, n), (n, j, i + 1))
        w.state(later, phi[j] * v(j, i + 1), reason, within(1, j, i + 1))
        reason = Sentence("Let {} be its mean over the numbers that arrivals find.", B[j])
        w.state(B[j], Sum(w.pi(n) * v(j, n), (n, j, oo)), reason, within(0, j))
        reason = Sentence(
            "Weight the equation for state {} by {} and sum, since the next arrival finds the "
            "same distribution.",
            *(i, w.pi(i)),
        )
        w.state(B[j], phi[j] * Sum(w.pi(i) * v(j, i + 1), (i, j - 1, oo)), reason, within(1, j))

    def _queue(self) -> None:
        w, x, v, B, c = self.w, self.series, self.v, self.B, self.w.c
        j, m, n = w.names.j, w.names.m, w.names.n
        w.part("The states with every server busy", "Find {} for {}.", w.pi(n), n >= c)
        self._state(x.shape())
        reason: str = Sentence(
            "From level {} on the rates are {} apart, so the product is a binomial coefficient, "
            "whose upper number need not be whole.",
            *(c, w.theta),
        )
        w.state(v(j, n), binomial(x.alpha + n - c, n - j), reason, within(c, j, n))
        reason = "This is Pascal's rule."
        w.state(v(j, n + 1), v(j, n) + v(j - 1, n), reason, within(c + 1, j, n + 1))
        reason = Sentence("Put that into the equation for {}.", B[j])
        w.state(B[j], x.phi[j] * (B[j] + B[j - 1]), reason, within(c + 1, j))
        self._state(x.products())
        reason = Sentence(
            "Each moment is the one before times its odds, so they are in proportion to these "
            "products, with a constant {} that is yet to be found.",
            x.Z,
        )
        w.state(B[j], x.C[j] / x.Z, reason, within(c, j))
        reason = Sentence(
            "To get back from the moments, note that this sum is {} times the expansion of {}.",
            *(v(n, m), sympy.Pow(sympy.Add(1, -1, evaluate=False), m - n, evaluate=False)),
        )
        w.state(Sum(x.inverting(j, n) * v(j, m), (j, n, m)), 0, reason, within(c, n, m - 1))
        reason = Sentence(
            "For {} the sum is 1, so weighting it by {} and summing over {} leaves {} alone.",
            *(equal(m, n), w.pi(m), m, w.pi(n)),
        )
        self._state(x.higher_states(), reason)
        condition = condition_for_series(w.model.arrivals)
        w.say(
            "As {} grows, {} tends to the probability of an inter-arrival time of 0. So the odds "
            "end up below 1, and the series converges{}.",
            *(j, x.phi[j], condition and f", {condition}"),
        )

    def _sums_over_the_queue(self) -> None:
        w, x, g, c, s = self.w, self.series, self.g, self.w.c, self.series.s
        i, k, n = w.names.i, w.names.k, w.names.n
        w.part(
            "Sums over those states",
            "Write the sums over these states that the lower states will need as values of one "
            "series.",
        )
        product = Product(w.names.r(i) / (s + (i - c) * w.theta), (i, c, n))
        reason = Sentence(
            "The sums that are needed below all have such a product as their weight, for some {}; "
            "with no factors it is 1.",
            sympy.Gt(s, 0, evaluate=False),
        )
        w.state(g(n, s), product, reason, within(c - 1, n))
        term = (-1) ** k * binomial(x.alpha + k, k) * self.v(c + k, n) / (s + k * w.theta)
        reason = Sentence("Expand it in partial fractions of {}.", s)
        w.state(g(n, s), x.full * Sum(term, (k, 0, n - c)), reason, within(c, n))
        reason = Sentence(
            "Weighting by {} and summing turns each {} into its mean, so define this series.",
            *(w.pi(n), self.v(c + k, n)),
        )
        self._state(x.series(), reason)
        w.state(Sum(w.pi(n) * g(n, s), (n, c, oo)), x.F(s) / x.Z, "It gives every such sum.")

    def _free_servers(self) -> None:
        w, x, v, g, B, H, c = self.w, self.series, self.v, self.g, self.B, self.H, self.w.c
        j, k, n = w.names.j, w.names.k, w.names.n
        low, to_full = within(1, j, c - 1), within(1, j, c)
        others: Expr = sympy.Mul(c - j, w.mu)
        w.part("The states with a server free", "Find {} for {}.", w.pi(n), n < c)
        reason: str = Sentence("Up to level {} the rates are multiples of {}.", c, w.mu)
        w.state(v(j, n), binomial(n, j), reason, within(0, j, n, c))
        reason = Sentence("Let {} be the part of {} that comes from these states.", H[j], B[j])
        w.state(H[j], Sum(binomial(n, j) * w.pi(n), (n, j, c - 1)), reason, within(0, j, c - 1))
        if c != 1:
            reason = Sentence("The factors from level {} on are those of {}.", c, g(n, others))
            w.state(v(j, n), binomial(c - 1, j) * g(n, others), reason, low, within(c, n))
            reason = "So the series gives the other part."
            w.state(B[j], H[j] + binomial(c - 1, j) * x.at(j) / x.Z, reason, low)
        reason = Sentence(
            "One more customer adds {} below level {}, by Pascal's rule, and from there on "
            "multiplies by one more factor, which adds this.",
            *(binomial(n, j - 1), c),
        )
        added = binomial(c - 1, j - 1) * g(n, others + w.theta)
        w.state(v(j, n + 1) - v(j, n), added, reason, to_full, within(c, n))
        gained = H[j - 1] + binomial(c - 1, j - 1) * x.at(j, w.theta) / x.Z
        reason = Sentence("Put both into the equation for {}.", B[j])
        w.state(B[j], x.phi[j] * (B[j] + gained), reason, to_full)
        reason = Sentence(
            "Solve for {}, put in {}, and divide by {}; what comes from the series is {}, with "
            "these terms.",
            *(H[j - 1], B[j], x.C[j - 1], x.u[j] / x.Z),
        )
        for step in x.terms():
            self._state(step, reason)
        reason = Sentence(
            "Then {} is {}, with {} at the top, so add up the terms from there.",
            *(H[j - 1] / x.C[j - 1], H[j] / x.C[j] + x.u[j] / x.Z, equal(H[c], 0)),
        )
        moment = x.C[k] * Sum(x.u[j], (j, k + 1, c)) / x.Z
        w.state(H[k], moment, reason, within(0, k, c - 1))
        z = w.z
        reason = Sentence(
            "By the binomial theorem, the sum of {} over these states equals the sum of {}, so "
            "compare the coefficients of {}.",
            *(w.pi(n) * z**n, H[k] * (z - 1) ** k, z**n),
        )
        self._state(x.lower_states(), reason)
        reason = Sentence(
            "These states have the probability {} and the others {}, as {}, and the two sum to 1.",
            *(H[0], x.waits().expression, equal(g(n, x.full), 1)),
        )
        self._state(x.total(), reason)
        if w.values.decimals:
            first = [w.pi(state) for state in range(min(c, _LISTED_STATES) + 1)]
            w.listed(first, "For this queue, the first probabilities come to these values.")

    def write(self) -> None:
        w, x, n, c = self.w, self.series, self.w.names.n, self.w.c
        self._moments()
        self._queue()
        self._sums_over_the_queue()
        self._free_servers()
        outlasts = equal(self.g(n, x.full + w.theta), w.names.r(c) / w.names.r(n + 1))
        why = Sentence("the series sums the levels with a queue, since {}", outlasts)
        time_averages(w, w.p(c) + w.lam * x.served_after_waiting() / x.full, why)
        reason = Sentence(
            "While there is a queue, customers leave it for service at the rate {}; the others "
            "who join it abandon, which happens at the rate {}.",
            *(x.full, w.theta * w.rules.measures["Lq"]),
        )
        queue = dataclasses.replace(x.queue(), reason=reason)
        measures(w, {"wait_probability": [x.waits()], "Lq": [queue]})
