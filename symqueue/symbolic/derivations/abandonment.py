"""GI/M/c+M: single arrivals, equal servers and unlimited room, by Takács's moments."""

import dataclasses

import sympy
from sympy import Product, Sum, binomial, exp, factorial, oo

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

    def _state(self, step: Step, reason: str) -> None:
        self.w.state(step.subject, step.expression, reason, *step.conditions)

    def _moments(self) -> None:
        w, v, B, phi, r = self.w, self.v, self.B, self.series.phi, self.w.names.r
        i, j, n = w.names.i, w.names.j, w.names.n
        w.part(
            "Moments that decay",
            "Find functions of the number present whose mean decays exponentially between "
            "arrivals, and an equation for their means at an arrival.",
        )
        w.say(
            "The chain has infinitely many balance equations. With finite room one solves them "
            "downward from the full state, and without abandonment one tries a geometric tail, but "
            "neither works here. So we extend Takács's method of binomial moments, which you need "
            "not know. First we find functions "
            "of the number present whose mean simply decays between two arrivals. Their means at "
            "an arrival, the moments, then obey a short recursion. Last we recover the {} from the "
            "moments.",
            w.pi(n),
        )
        reason = Sentence(
            "For each level {} take this product, which is 1 for {}, and let {} be 0 for {}.",
            *(j, equal(n, j), v(j, n), n < j),
        )
        product = Product(r(i) / (r(i) - r(j)), (i, j + 1, n))
        w.state(v(j, n), product, reason, within(0, j, n), name="product")
        reason = Sentence("The product for {} has one more factor than that for {}.", n, n - 1)
        w.state(v(j, n), r(n) * v(j, n - 1) / (r(n) - r(j)), reason, within(0, j, n - 1))
        reason = Sentence(
            "Multiply by {} and rearrange; the result also holds for {}, where {} is 0.",
            *(r(n) - r(j), n <= j, v(j, n - 1)),
        )
        drop = v(j, n) - v(j, n - 1)
        w.state(r(n) * drop, r(j) * v(j, n), reason, within(1, j), within(1, n), name="drop")
        y, instant = w.letters.function("y")(w.t), w.letters.real("delta")
        w.say(
            "Suppose that an arrival finds {}, and that nobody arrives for a time {}. Let {} be "
            "the mean of {} over the number {} then present. In a further short time {}, a "
            "customer leaves with probability about {}, which lowers the function by {}. By {}, "
            "the mean fall is {} times the function's value, whatever {} is. So the derivative of "
            "{} is {}, and as {} are present at the start, {}.",
            *(i, w.t, y, v(j, n), n, instant, r(n) * instant, drop),
            *(w.cite("drop", "the last equation"), r(j) * instant, n, y, -r(j) * y, i + 1),
            equal(y, v(j, i + 1) * exp(-r(j) * w.t)),
        )
        reason = Sentence(
            "Write {} for the average of {} over the inter-arrival time.", phi[j], exp(-r(j) * w.t)
        )
        self._state(self.series.stays(), reason)
        reason = Sentence(
            "Averaging {} in the same way gives the function's mean at the next arrival, who finds "
            "{} with probability {}.",
            *(y, n, w.names.p(i, n)),
        )
        later = Sum(w.names.p(i, n) * v(j, n), (n, j, i + 1))
        w.state(later, phi[j] * v(j, i + 1), reason, within(1, j, i + 1), name="next")
        reason = Sentence(
            "Let the moment {} be the function's mean over the numbers that arrivals find; it is "
            "finite, since {} grows only like a power of {}, while the ever faster departures make "
            "{} fall at least geometrically.",
            *(B[j], v(j, n), n, w.pi(n)),
        )
        w.state(B[j], Sum(w.pi(n) * v(j, n), (n, j, oo)), reason, within(0, j))
        reason = Sentence(
            "Multiply {} by {} and sum over {}; in the steady state the {} add up to {}, so the "
            "left side becomes {}.",
            w.cite("next", "the equation for the next arrival"),
            *(w.pi(i), i, w.pi(i) * w.names.p(i, n), w.pi(n), B[j]),
        )
        after = Sum(w.pi(i) * v(j, i + 1), (i, j - 1, oo))
        w.state(B[j], phi[j] * after, reason, within(1, j), name="moment")

    def _queue(self) -> None:
        w, x, v, B, c = self.w, self.series, self.v, self.B, self.w.c
        i, j, k, m, n = w.names.i, w.names.j, w.names.k, w.names.m, w.names.n
        w.part(
            "The states with every server busy",
            "Find {} for {}, up to a constant factor.",
            *(w.pi(n), n >= c),
        )
        upper = x.alpha + n - c
        reason: str = Sentence(
            "Measure the service rate of all the servers in units of {}, so that {} for {}.",
            *(w.theta, equal(w.names.r(n), upper * w.theta), n >= c),
        )
        self._state(x.shape(), reason)
        reason = Sentence(
            "Put these rates into the product{}, from which {} cancels.", w.cite("product"), w.theta
        )
        product = Product((x.alpha + i - c) / (i - j), (i, j + 1, n))
        w.state(v(j, n), product, reason, within(c, j, n))
        reason = Sentence(
            "The numerators fall in steps of 1 from {}, and the denominators multiply to {}, so "
            "this is a binomial coefficient, whose upper number need not be whole.",
            *(upper, factorial(n - j)),
        )
        w.state(v(j, n), binomial(upper, n - j), reason, within(c, j, n))
        top = w.letters.real("x")
        reason = Sentence(
            "Pascal's rule, {}, holds for any upper number, and with {} and {} its three terms are "
            "these.",
            equal(binomial(top + 1, k), binomial(top, k) + binomial(top, k - 1)),
            *(equal(top, upper), equal(k, n + 1 - j)),
        )
        w.state(v(j, n + 1), v(j, n) + v(j - 1, n), reason, within(c + 1, j, n + 1))
        reason = Sentence(
            "Put this into {}, whose sum then splits into two moments.",
            w.cite("moment", "the equation for {}", B[j]),
        )
        w.state(B[j], x.phi[j] * (B[j] + B[j - 1]), reason, within(c + 1, j))
        odds = x.phi[j] / (1 - x.phi[j])
        reason = Sentence("Solve for {}, and call {} the odds of level {}.", B[j], odds, j)
        w.state(B[j], odds * B[j - 1], reason, within(c + 1, j))
        reason = Sentence(
            "Write {} for the product of the odds up to level {}, with {}.",
            *(x.C[j], j, equal(x.C[0], 1)),
        )
        self._state(x.products(), reason)
        reason = Sentence(
            "Above level {}, each step multiplies {} and {} by the same odds, so their ratio is a "
            "constant {}, which will be found last.",
            *(c, B[j], x.C[j], 1 / x.Z),
        )
        w.state(B[j], x.C[j] / x.Z, reason, within(c, j))
        reason = Sentence(
            "To get back from the moments, note that both sides here are the product of the "
            "numbers that fall from {} to {}, divided by {}.",
            *(x.alpha + m - c, upper + 1, factorial(j - n) * factorial(m - j)),
        )
        ways = binomial(x.alpha + j - c, j - n)
        w.state(ways * v(j, m), binomial(m - n, j - n) * v(n, m), reason, within(c, n, j, m))
        reason = Sentence(
            "With alternating signs, the sum over {} is {} times the binomial expansion of {}.",
            *(j, v(n, m), sympy.Pow(sympy.Add(1, -1, evaluate=False), m - n, evaluate=False)),
        )
        w.state(Sum(x.inverting(j, n) * v(j, m), (j, n, m)), 0, reason, within(c, n, m - 1))
        reason = Sentence(
            "For {} that sum is 1 instead, so multiplying it by {} and summing over {} leaves {} "
            "alone, while each {} turns into its mean, {}.",
            *(equal(m, n), w.pi(m), m >= n, w.pi(n), v(j, m), equal(B[j], x.C[j] / x.Z)),
        )
        self._state(x.higher_states(), reason)
        condition = condition_for_series(w.model.arrivals)
        w.say(
            "In size, each term is the one before times the odds of level {} and the factor {}, "
            "which tends to 1. As {} grows, {} tends to the probability of an inter-arrival time "
            "of 0, so the odds end up below 1{}. By the ratio test the series then converges "
            "absolutely, which also allows the exchange of sums, here and below.",
            *(j, (x.alpha + j - c) / (j - n), j, x.phi[j], condition and f", {condition}"),
        )

    def _sums_over_the_queue(self) -> None:
        w, x, g, c, s = self.w, self.series, self.g, self.w.c, self.series.s
        i, k, n = w.names.i, w.names.k, w.names.n
        product = Product(w.names.r(i) / (s + (i - c) * w.theta), (i, c, n))
        w.part(
            "Sums over those states",
            "With {} the rate at which customers leave when {} are present, and {} that at which "
            "each abandons, let {}. Write the sum of {} over {} as a series.",
            *(w.names.r(i), i, w.theta, equal(g(n, s), product), w.pi(n) * g(n, s), n >= c),
        )
        reason: str = Sentence(
            "The moments below level {} also have terms from these states, each of which will turn "
            "out to be {} times a product of this kind, for some {}; with no factors it is 1.",
            *(c, w.pi(n), sympy.Gt(s, 0, evaluate=False)),
        )
        w.state(g(n, s), product, reason, within(c - 1, n))
        pole, weight = s + k * w.theta, binomial(x.alpha + k, k)
        w.say(
            "Its denominator has the distinct factors {}, for {} from 0 to {}, so it is a sum of "
            "partial fractions. To find the coefficient of {}, leave that factor out and put {} in "
            "the others, which then multiply to {}. The numerator starts with {}. Its next {} "
            "rates, divided by {}, make {}. The remaining rates, divided by {}, make {}.",
            *(pole, k, n - c, 1 / pole, equal(s, -k * w.theta)),
            (-1) ** k * factorial(k) * factorial(n - c - k) * w.theta ** (n - c),
            *(equal(w.names.r(c), x.full), k, factorial(k) * w.theta**k, weight),
            *(factorial(n - c - k) * w.theta ** (n - c - k), self.v(c + k, n)),
        )
        fractions = Sum((-1) ** k * weight * self.v(c + k, n) / pole, (k, 0, n - c))
        w.state(g(n, s), x.full * fractions, "So these are its partial fractions.", within(c, n))
        reason = Sentence(
            "Multiplying by {} and summing over {} turns each {} into its mean {}, so define this "
            "series.",
            *(w.pi(n), n, self.v(c + k, n), x.C[c + k] / x.Z),
        )
        self._state(x.series(), reason)
        reason = "Every sum of this kind is then a value of the series."
        w.state(Sum(w.pi(n) * g(n, s), (n, c, oo)), x.F(s) / x.Z, reason, name="sums")

    def _lower_moments(self) -> None:
        """Each moment up to level c in two ways: as arrivals find it, and as they leave it."""
        w, x, v, g, B, H, c = self.w, self.series, self.v, self.g, self.B, self.H, self.w.c
        i, j, n, r = w.names.i, w.names.j, w.names.n, w.names.r
        low, to_full = within(1, j, c - 1), within(1, j, c)
        others: Expr = sympy.Mul(c - j, w.mu)
        reason: str = Sentence(
            "Up to level {} we have {}, so the factors of the product{} are {}.",
            *(c, equal(r(i), i * w.mu), w.cite("product"), i / (i - j)),
        )
        w.state(v(j, n), binomial(n, j), reason, within(0, j, n, c))
        reason = Sentence(
            "Let {} be the part of {} that comes from the states below {}, so that {}.",
            *(H[j], B[j], c, equal(H[c], 0)),
        )
        w.state(H[j], Sum(binomial(n, j) * w.pi(n), (n, j, c - 1)), reason, within(0, j, c - 1))
        reason = Sentence(
            "For {}, the factors of {} below level {} multiply to {}, and the others are those of "
            "{}, since {}.",
            *(n >= c, v(j, n), c, binomial(c - 1, j), g(n, others)),
            equal(r(i) - r(j), others + (i - c) * w.theta),
        )
        w.state(v(j, n), binomial(c - 1, j) * g(n, others), reason, low, within(c, n))
        reason = Sentence(
            "Multiply by {}, sum over {}, and use {}, to get the other part of {}.",
            *(w.pi(n), n >= c, w.cite("sums", "the sum by the series"), B[j]),
        )
        w.state(B[j], H[j] + binomial(c - 1, j) * x.at(j) / x.Z, reason, low, name="parts")
        reason = Sentence(
            "Next we need how much an arrival raises the function; below level {}, this is the "
            "difference {}, which Pascal's rule gives.",
            *(c, binomial(n + 1, j) - binomial(n, j)),
        )
        rise = v(j, n + 1) - v(j, n)
        w.state(rise, binomial(n, j - 1), reason, to_full, within(0, n, c - 1), name="rise")
        reason = Sentence(
            "From level {} on, use {} with {} in place of {}.",
            *(c, w.cite("drop", "the equation for the function's fall"), n + 1, n),
        )
        w.state(rise, r(j) * v(j, n + 1) / r(n + 1), reason, to_full, within(c, n))
        reason = Sentence(
            "Here {} cancels the last numerator of the product, the numerators from {} to {} over "
            "the denominators from level {} to {} make {}, and what is left is {}: for {} it is "
            "{}, and for {} it is 1, as {} is then itself the first of those numerators.",
            *(r(n + 1), r(c), r(n), c + 1, n + 1, g(n, others + w.theta), binomial(c - 1, j - 1)),
            *(j < c, r(j) * binomial(c - 1, j) / (r(c) - r(j)), equal(j, c), r(j)),
        )
        added = binomial(c - 1, j - 1) * g(n, others + w.theta)
        w.state(rise, added, reason, to_full, within(c, n), name="rise")
        reason = Sentence(
            "In {}, write {} as {}, whose mean is {}, plus the rise{}, whose mean is {} from the "
            "states below {} and a value of the series from the others.",
            w.cite("moment", "the equation for {} by {}", B[j], x.phi[j]),
            *(v(j, i + 1), v(j, i), B[j], w.cite("rise"), H[j - 1], c),
        )
        from_queue = binomial(c - 1, j - 1) * x.at(j, w.theta) / x.Z
        w.state(B[j], x.phi[j] * (B[j] + H[j - 1] + from_queue), reason, to_full)
        reason = Sentence(
            "Solve for {} and divide by {}, noting that {}.",
            *(H[j - 1], x.C[j - 1], equal((1 - x.phi[j]) / x.phi[j], x.C[j - 1] / x.C[j])),
        )
        w.state(H[j - 1] / x.C[j - 1], B[j] / x.C[j] - from_queue / x.C[j - 1], reason, to_full)

    def _free_servers(self) -> None:
        w, x, g, B, H, c = self.w, self.series, self.g, self.B, self.H, self.w.c
        j, k, n, z = w.names.j, w.names.k, w.names.n, w.z
        w.part("The states with a server free", "Find {} for {}, and the constant.", w.pi(n), n < c)
        self._lower_moments()
        lower = Sentence(", and the lower moments from {}", w.cite("parts", "their two parts"))
        reason = Sentence(
            "Put in {}{}, and write {} for all the terms without {}.",
            *(equal(B[c], x.C[c] / x.Z), "" if c == 1 else lower, x.u[j] / x.Z, H[j]),
        )
        recursion = H[j] / x.C[j] + x.u[j] / x.Z
        w.state(H[j - 1] / x.C[j - 1], recursion, reason, within(1, j, c), name="recursion")
        for step in x.terms():
            self._state(step, "Those terms are the following.")
        reason = Sentence(
            "Add up {} for {} from {} to {}, where all the moments in between cancel and {}.",
            *(w.cite("recursion", "the recursion"), j, k + 1, c, equal(H[c], 0)),
        )
        moment = x.C[k] * Sum(x.u[j], (j, k + 1, c)) / x.Z
        w.state(H[k], moment, reason, within(0, k, c - 1))
        reason = Sentence(
            "By the binomial theorem {}, so the sum of {} over these states equals the sum of {}; "
            "expand the powers of {}, and compare the coefficients of {}.",
            equal(z**n, Sum(binomial(n, k) * (z - 1) ** k, (k, 0, n))),
            *(w.pi(n) * z**n, H[k] * (z - 1) ** k, z - 1, z**n),
        )
        self._state(x.lower_states(), reason)
        reason = Sentence(
            "The states below {} have the probability {} and the others {}, as {}; the two sum to "
            "1, so multiply by {}.",
            *(c, H[0], x.waits().expression, equal(g(n, x.full), 1), x.Z),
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
        queueing = w.lam * x.served_after_waiting() / x.full
        why = Sentence(
            "the share of time with a queue, which is the sum of {} over {}, is {}, since {}",
            *(w.lam * w.pi(n) / w.names.r(n + 1), n >= c, queueing, outlasts),
        )
        time_averages(w, w.p(c) + queueing, why)
        reason = Sentence(
            "Customers join the queue at the rate {}, and leave it as fast: by abandoning, at the "
            "rate {}, or for service, at the rate {} during the share {} of the time with a queue.",
            w.lam * w.rules.measures["wait_probability"],
            *(w.theta * w.rules.measures["Lq"], x.full, queueing),
        )
        queue = dataclasses.replace(x.queue(), reason=reason)
        measures(w, {"wait_probability": [x.waits()], "Lq": [queue]})
