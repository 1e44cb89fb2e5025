"""The chain of definitions for any departure rates r(n): abandonment, speeds, endless servers."""

import dataclasses

import sympy
from sympy import Sum, binomial, exp, factorial, oo

from symqueue.model.symbols import Astar
from symqueue.symbolic.algebra.moment_series import condition_for_series, has_series
from symqueue.symbolic.formulas.abandonment_series import AbandonmentSeries
from symqueue.symbolic.formulas.general import BY_LITTLE, IN_SERVICE, NORMALISING, Rules, stated
from symqueue.symbolic.statements import Section, Sentence, Step, within
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.divided_differences import poisson_rate, product

_SUM_TO_ONE = "The probabilities sum to 1."
_GEOMETRIC = "The tail is geometric."


class UnequalRules(Rules):
    """The paper's rules with r(n) for min(n, c) mu, and the closed forms that survive the change.

    Those are the birth-and-death product with Erlang A, the geometric tail where nobody abandons,
    and Takács's binomial moments for endless servers and for abandonment. Otherwise the balance
    equations stand.
    """

    def __init__(self, names: Definitions) -> None:
        super().__init__(names)
        model, letters = self.model, names.letters
        self.departures, self.r = model.departures, names.r
        self.theta = self.departures.abandon_rate
        self.poisson = poisson_rate(model.arrivals) is not None
        self.sigma, self.tail_sum = letters.real("sigma"), letters.real("S")
        self.admitted = self.measures["throughput"]
        if self.departures.abandoning:
            self.admitted = sympy.Symbol(letters.name("lam_in"))
        unlimited = self.N is None and model.single
        self.geometric = unlimited and not self.departures.always_stable
        self.erlang_a = unlimited and self.poisson and self.departures.abandoning
        self.by_moments = not self.poisson and has_series(model)

    @property
    def series(self) -> AbandonmentSeries | None:
        """The closed form of GI/M/c+M, if that is the model."""
        abandons = self.by_moments and not self.departures.endless
        return AbandonmentSeries(self, self.theta) if abandons else None

    def rates(self) -> Section:
        steps = tuple(Step.of(*x) for x in self.names.departures.rates(self.N))
        lead = Sentence("With {} present, customers leave at the rate", self.names.n)
        return Section("Departure rates", (lead,), steps)

    def _needs_entries(self) -> bool:
        return not (self.poisson or self.by_moments)

    def transitions(self) -> Section:
        if self._needs_entries():
            section = super().transitions()
            return dataclasses.replace(section, lead=(self._noted(section.lead[0]),))
        if not self.poisson:
            return self.arrivals()
        return Section("Batches", ("The size of a batch has the law",), tuple(self.batch_law()))

    def _noted(self, lead: str) -> str:
        """`lead`, after what the reader has to know about rates that are or may be equal."""
        differences = self.names.entries.differences
        if differences.meetings(self.N):
            return f"Square brackets after the transform mean its divided difference. {lead}"
        if differences.may_meet(self.N):
            return f"Where two rates are equal, a quotient stands for its limit. {lead}"
        return lead

    def death_steps(self) -> list[Step]:
        zero = self.names.death_rule(4, None), "Customers only leave between arrivals."
        return [Step.of(*x) for x in (*self.names.departures.deaths(self.N), zero)]

    def chain(self) -> list[Section]:
        return [self.rates(), self.transitions(), *self.solution()]

    def solution(self) -> list[Section]:
        single, top = self.model.single, self.N
        if series := self.series:
            lead = self._if_converging("By binomial moments, as in Takács's formula for GI/M/c,")
            found = [Section("What arrivals find", (lead,), tuple(series.steps()))]
        elif self.by_moments:
            found = [self.binomial_moments()]
        elif self.poisson and self.departures.endless and single:
            found = [self.poisson_law()]
        elif self.poisson:
            found = self.level_crossings()
        elif top is not None:
            found = self.cuts(top) if single else self.elimination(top)
        else:
            found = (
                [self.root(), *self.geometric_tail()] if self.geometric else self.batch_balance()
            )
        return [*found, self.time_averages(), self.performance()]

    def _if_converging(self, lead: str) -> str:
        """`lead`, with any condition on the law that its series need."""
        condition = condition_for_series(self.model.arrivals)
        return Sentence("{} and {},", lead, condition) if condition else lead

    def poisson_law(self) -> Section:
        n, a = self.names.n, self.names.letters.real("a")
        reason = Sentence(
            "The balance {} and a total of 1 give the Poisson law.",
            sympy.Eq(n * self.pi(n), a * self.pi(n - 1), evaluate=False),
        )
        steps = (
            stated(a, self.lam / self.mu, Sentence("Let {} be the offered load.", a)),
            stated(self.pi(n), exp(-a) * a**n / factorial(n), reason, within(0, n)),
        )
        lead = Sentence("It is the Poisson law whose mean {} is the offered load:", a)
        return Section("What arrivals find", (lead,), steps)

    def binomial_moments(self) -> Section:
        j, n, odds = self.names.j, self.names.n, self.names.letters.indexed("C")
        phi = Astar(0, j * self.mu)
        meaning = Sentence(
            "Let {} be the mean of {} over the numbers {} that arrivals find.",
            *(odds[j], binomial(n, j), n),
        )
        thinned = Sentence(
            "Any {} of those present after an arrival all stay until the next with probability {}, "
            "so that {}.",
            *(j, phi, sympy.Eq(odds[j], phi * (odds[j] + odds[j - 1]), evaluate=False)),
        )
        inverse = Sum((-1) ** (j - n) * binomial(j, n) * odds[j], (j, n, oo))
        steps = (
            stated(odds[0], 1, meaning),
            stated(odds[j], odds[j - 1] * phi / (1 - phi), thinned, within(1, j)),
            stated(self.pi(n), inverse, "This inverts the binomial moments.", within(0, n)),
        )
        lead = Sentence("By Takács's formula for its binomial moments {},", odds[j])
        return Section("What arrivals find", (self._if_converging(lead),), steps)

    def level_crossings(self) -> list[Section]:
        """Poisson arrivals see time averages, so each level's balance gives the next weight."""
        names, x, top = self.names, self.x, self.N
        i, n = names.i, names.n
        closed = self.erlang_a or self.geometric
        last = self.c if closed else top
        rising = x[n - 1]
        if not self.model.single:
            rising = Sum(x[i] * self.reaches(n - 1), (i, 0, n - 1))
        reason = (
            "Poisson arrivals see time averages, and lift the number to each level as often as "
            "departures take it down again."
        )
        steps = [
            stated(x[0], 1, Sentence("Let {} stand for {}.", x[n], self.pi(n) / self.pi(0))),
            stated(x[n], self.lam * rising / self.r(n), reason, within(1, n, last)),
        ]
        lead = "Arrivals are Poisson and the flows across each cut balance, which gives the weights"
        weights = Section("Cut equations", (lead,), tuple(steps))
        return [weights, self._summed_tail() if closed else self._normalised(top)]

    def _summed_tail(self) -> Section:
        """Erlang A, or with nobody abandoning its limit, in which the tail is geometric."""
        letters, n, k, c, x = self.names.letters, self.names.n, self.names.k, self.c, self.x
        whole, series = letters.real("Z"), self.tail_sum
        meaning = Sentence("{} the sum of {} over {}", series, self.pi(n) / self.pi(c), n >= c)
        if self.erlang_a:
            alpha, beta, t = map(letters.real, ("alpha", "beta", "t"))
            gamma = sympy.lowergamma(alpha, beta)
            scaled = "Measure the rates of service and of arrival by the rate of abandoning."
            steps = [
                stated(alpha, self.departures.service(c) / self.theta, scaled),
                stated(beta, self.lam / self.theta, scaled),
                stated(
                    gamma,
                    sympy.Integral(t ** (alpha - 1) * exp(-t), (t, 0, beta)),
                    "This is the lower incomplete gamma function.",
                ),
                stated(
                    series,
                    alpha * exp(beta) * gamma / beta**alpha,
                    Sentence("With {}, the power series of that function gives this.", meaning),
                ),
            ]
            ratio, reason = self.lam / self.r(n), "The same balance holds at every higher level."
            name = "By the Erlang A formula, with {},"
        else:
            reason = "Once all servers are busy, each weight is the load times the one before."
            steps = [stated(self.sigma, self.model.load, reason)]
            reason = Sentence("With {}, the geometric series gives this.", meaning)
            steps.append(stated(series, 1 / (1 - self.sigma), reason))
            ratio, reason = self.sigma, _GEOMETRIC
            name = "The tail is geometric, and with {},"
        steps += [
            stated(whole, Sum(x[k], (k, 0, c - 1)) + series * x[c], "This sums all the weights."),
            stated(self.pi(n), x[n] / whole, _SUM_TO_ONE, within(0, n, c)),
            stated(self.pi(n), ratio * self.pi(n - 1), reason, within(c + 1, n)),
        ]
        return Section("What arrivals find", (Sentence(name, meaning),), tuple(steps))

    def geometric_tail(self) -> list[Section]:
        """G(j) is the sum of sigma^(m - c) D(m, j) over m >= c, which the recurrence for D sums."""
        names, c, x, r, sigma = self.names, self.c, self.x, self.r, self.sigma
        i, j, k, n = names.i, names.j, names.k, names.n
        inflow, whole = names.letters.indexed("G"), names.letters.real("Z")
        meaning = Sentence(
            "Let {} stand for {}, and {} for the sum of {} over {}.",
            *(x[n], self.pi(n) / self.pi(c - 1), inflow[j], x[i] * names.p(i, j), i >= c - 1),
        )
        summed = (r(c) * names.p(c - 2, j) - r(j + 1) * inflow[j + 1]) / (r(c) * (1 - sigma) - r(j))
        recurrence = Sentence(
            "Sum {} over the tail, and take a quotient 0/0 as its limit.",
            sympy.Eq(
                (r(c) - r(j)) * names.p(i, j),
                r(c) * names.p(i - 1, j) - r(j + 1) * names.p(i, j + 1),
                evaluate=False,
            ),
        )
        rest = Sum(x[i] * names.p(i, j + 1), (i, j + 1, c - 2))
        balance = Sentence("State {} is entered as often as it is left.", j + 1)
        steps = (
            stated(x[c - 1], 1, meaning),
            stated(inflow[c], sigma, meaning),
            stated(inflow[j], summed, recurrence, within(1, j, c - 1)),
            stated(
                x[j],
                (x[j + 1] - inflow[j + 1] - rest) / names.p(j, j + 1),
                balance,
                within(0, j, c - 2),
            ),
        )
        lead = Sentence(
            "With {} the sum of {} over {}, and a quotient 0/0 standing for its limit, the lower "
            "states balance if",
            *(inflow[j], x[i] * names.p(i, j), i >= c - 1),
        )
        found = (
            stated(whole, Sum(x[k], (k, 0, c - 2)) + 1 / (1 - sigma), "This sums all the weights."),
            stated(self.pi(n), x[n] / whole, _SUM_TO_ONE, within(0, n, c - 1)),
            stated(self.pi(n), sigma * self.pi(n - 1), _GEOMETRIC, within(c, n)),
        )
        return [
            Section("The lower states", (lead,), steps, downward=True),
            Section("What arrivals find", (NORMALISING,), found),
        ]

    def _levels(self) -> list[Step]:
        n, top = self.names.n, self.N
        if self.poisson:
            reason = "Poisson arrivals see time averages."
            return [stated(self.p(n), self.pi(n), reason, within(0, n, top))]
        reason = "Arrivals lift the number to each level as often as departures take it down again."
        entered = self.lam * self._flow(n - 1) / self.r(n)
        empty = self.series.empty() if self.series else self._empty(self.geometric)
        return [stated(self.p(n), entered, reason, within(1, n, top)), empty]

    def _queue(self) -> list[Step]:
        """P_wait and L_q."""
        if series := self.series:
            return [series.waits(), series.queue()]
        m, c, lam, sigma = self.measures, self.c, self.lam, self.sigma
        waits, queue = self._waiting(self.admitted), self._queue_length()
        waiting = m["wait_probability"]
        if self.erlang_a or self.geometric:
            tail = self.tail_sum * self.pi(c) if self.poisson else self.pi(c) / (1 - sigma)
            waits = dataclasses.replace(waits, expression=tail)
        if self.geometric:
            queue = dataclasses.replace(queue, expression=self.model.load * waiting / (1 - sigma))
        if self.erlang_a:
            left = lam * waiting - self.r(c) * (waiting - self.p(c))
            reason = "Those who join the queue and are not taken into service abandon it."
            queue = stated(m["Lq"], left / self.theta, reason)
        return [waits, queue]

    def performance(self) -> Section:
        m, c, n, admitted = self.measures, self.c, self.names.n, self.admitted
        departures = self.departures
        reason = "All who are not lost are served."
        if departures.abandoning:
            reason = "All who are not turned away are admitted."
        steps = self._admission(admitted, reason)
        if departures.endless:
            reason = "With a server for everybody, nobody waits."
            steps += [stated(m[x], 0, reason) for x in ("wait_probability", "Lq")]
        else:
            steps += self._queue()
        little = "By Little's law, a mean time is a mean number divided by the rate of admission."
        steps.append(stated(m["Wq"], m["Lq"] / admitted, little))
        if departures.abandoning:
            gone = m["abandon_probability"]
            steps += [
                stated(
                    gone,
                    self.theta * m["Wq"],
                    "Customers abandon at a constant rate while waiting, so multiply by the wait.",
                ),
                stated(m["throughput"], admitted * (1 - gone), "The others are served."),
            ]
        if departures.varying:
            present = m["Lq"] + c - Sum((c - n) * self.p(n), (n, 0, c - 1))
            reason = "Those in service, one for each server that is not idle, are added."
        else:
            present = m["Lq"] + m["throughput"] / self.mu
            reason = IN_SERVICE
        whole = "Little's law holds for the whole system too."
        steps += [stated(m["L"], present, reason), stated(m["W"], m["L"] / admitted, whole)]
        if departures.endless:
            steps.append(stated(m["utilization"], 0, "Only finitely many servers are ever busy."))
        else:
            busy = m["throughput"] / (c * self.mu)
            if departures.varying:
                busy = product(sympy.Rational(1, c), m["L"] - m["Lq"])
            steps.append(stated(m["utilization"], busy, "This is the share of busy servers."))
        return Section("Measures", (BY_LITTLE,), tuple(steps))


def rules_for(names: Definitions) -> Rules:
    """The rules for the model's departure rates."""
    return Rules(names) if names.model.departures.plain else UnequalRules(names)
