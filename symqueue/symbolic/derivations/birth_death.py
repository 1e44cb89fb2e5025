"""Poisson arrivals, for which the balance across each cut gives the next probability."""

from sympy import Product, Sum, exp, factorial, oo

from symqueue.model.symbols import Expr
from symqueue.symbolic.derivations.measures import measures
from symqueue.symbolic.derivations.setting import cut
from symqueue.symbolic.derivations.working import LONG, Working
from symqueue.symbolic.formulas.birth_death import poisson_law
from symqueue.symbolic.formulas.erlang import ErlangA, by_load, finite_geometric_sum
from symqueue.symbolic.statements import Sentence, Step, equal, stated, within


def level_balance(w: Working) -> None:
    n = w.names.n
    w.part(
        "Level balance",
        "Draw the state-transition diagram, and balance the flows across the cut between the "
        "states {} and {}.",
        *(n - 1, n),
    )
    w.say("All times are exponential, so the number present is a Markov chain in continuous time.")
    w.say("The {} are its stationary distribution.", w.p(n))
    cut(w)


def arrivals_see_time_averages(w: Working) -> None:
    n = w.names.n
    reason = (
        "Poisson arrivals come independently of the state, so they see time averages (the PASTA "
        "property)."
    )
    w.state(w.pi(n), w.p(n), reason, within(0, n, w.N))


def level_weights(w: Working, formula: Expr, reason: str, last: Expr) -> None:
    n = w.names.n
    meaning = Sentence(
        "Until {} is known, work with the weights {}.", w.p(0), equal(w.x[n], w.p(n) / w.p(0))
    )
    w.work(w.x[0], 1, meaning)
    w.each(w.x[n], formula, reason, within(1, n, last), longest=LONG)


class BirthAndDeath:
    """Single arrivals. S is the sum of p(n) / p(c) over n >= c."""

    def __init__(self, w: Working) -> None:
        self.w, self.rho, rates = w, w.loads.rho, w.model.departures
        self.n, self.k, self.S = w.names.n, w.names.k, w.letters.real("S")
        #: The last level at which nobody waits, or None if there is none.
        self.last_served = None if rates.endless else w.c
        self.queues = self.last_served not in (None, w.N)
        #: Whether p(n) / p(0) is a^n / n! up to that level.
        self.equal_speeds = not rates.varying
        #: Whether p(c + k) / p(c) is rho^k. With one server that sequence starts at 0.
        self.geometric = not rates.abandoning
        self.one_series = w.c == 1 and self.queues and self.geometric

    def _weight(self, n: Expr) -> Expr:
        """p(n) / p(0) for n <= c."""
        return self.w.loads.a**n / factorial(n) if self.equal_speeds else self.w.x[n]

    def _ratio(self, k: Expr) -> Expr:
        """p(c + k) / p(c)."""
        w, i = self.w, self.w.names.i
        return self.rho**k if self.geometric else Product(w.lam / w.names.r(w.c + i), (i, 1, k))

    def _balance(self) -> None:
        w, n, c, p = self.w, self.n, self.w.c, self.w.p
        level_balance(w)
        reason: str = Sentence(
            "The chain crosses upward by an arrival in state {} and downward by a departure in "
            "state {}, and each flow is the share of time in a state times the event's rate.",
            *(n - 1, n),
        )
        for rate, levels in w.rates_by_level():
            w.state(w.lam * p(n - 1), rate * p(n), reason, levels, name="levels")
        w.part("The stationary distribution", "Solve these equations for {}.", p(n))
        balance = w.cite("levels", "the balance equations")
        if self.one_series:
            reason = Sentence(
                "By {}, each probability is {} times the one before.", balance, self.rho
            )
            w.state(p(n), self.rho**n * p(0), reason, within(0, n, w.N))
            return
        if not self.equal_speeds:
            reason = Sentence("By {}, each weight gives the next.", balance)
            level_weights(w, w.lam * w.x[n - 1] / w.rate(n), reason, c)
        else:
            reason = Sentence(
                "By {}, while nobody waits {} is {} times {}, and the factors multiply up from "
                "state 0.",
                *(balance, p(n), w.loads.a / n, p(n - 1)),
            )
            w.state(p(n), self._weight(n) * p(0), reason, within(0, n, self.last_served))
        if self.queues:
            factor = self.rho if self.geometric else w.lam / w.names.r(n)
            reason = Sentence(
                "Above state {}, the factor from {} to {} is {}.", c, n - 1, n, factor
            )
            w.state(p(n), self._ratio(n - c) * p(c), reason, within(c + 1, n, w.N))

    def _series(self, name: Expr, last: Expr, meaning: str) -> None:
        """`name` is the sum of the ratios from 0 to `last`."""
        w, k, rho = self.w, self.k, self.rho
        total = Sum(self._ratio(k), (k, 0, last))
        if last != oo and not (self.geometric and w.model.letters):
            w.work(name, total, meaning, LONG)
            return
        w.state(name, total, meaning)
        if not self.geometric:
            self._incomplete_gamma()
        elif last == oo:
            w.work(name, 1 / (1 - rho), Sentence("This geometric series converges as {}.", rho < 1))
        else:
            reason = Sentence(
                "This is a finite geometric series, whose terms are 1 if {}.", equal(rho, 1)
            )
            for value, case in finite_geometric_sum(rho, last):
                w.state(name, value, reason, case)

    def _incomplete_gamma(self) -> None:
        w, k, i, t = self.w, self.k, self.w.names.i, self.w.t
        alpha, beta = erlang = ErlangA.named(w.rules)
        reason = Sentence("Measure the rates of service and of arrival in units of {}.", w.theta)
        w.work(alpha, w.rate(w.c) / w.theta, reason)
        w.work(beta, w.lam / w.theta, reason)
        series = Sum(erlang.ratio(k, i), (k, 0, oo))
        w.state(self.S, series, Sentence("Divide each rate in the product by {}.", w.theta))
        gamma, integral = erlang.gamma(t)
        reason = Sentence(
            "Integrating the lower incomplete gamma function by parts again and again, each time "
            "raising the power of {}, gives the same series.",
            t,
        )
        w.state(gamma, integral, reason)
        w.state(gamma, beta**alpha * exp(-beta) * series / alpha, reason)
        w.work(self.S, erlang.tail(), "Solve that for the series.")

    def _distribution(self) -> None:
        w, n, k, c, p, Z = self.w, self.n, self.k, self.w.c, self.w.p, self.w.Z
        total = Sentence(
            "Let {} be the sum of {} over all states, so that the probabilities sum to 1 if {}.",
            *(Z, p(n) / p(0), equal(p(0), 1 / Z)),
        )
        result = Sentence("Putting in {} gives the distribution.", p(0))
        if self.one_series:
            self._series(Z, w.N or oo, total)
            if w.N is None:
                w.each(p(n), (1 - self.rho) * self.rho**n, result, within(0, n), opening=2)
            else:
                w.each(p(n), self.rho**n / Z, result, within(0, n, w.N))
        elif self.last_served is None:
            w.state(Z, Sum(self._weight(k), (k, 0, oo)), total)
            w.work(Z, exp(w.loads.a), "This is the series of the exponential function.")
            w.each(p(n), poisson_law(w.loads.a, n), result, within(0, n))
        elif not self.queues:
            w.work(Z, Sum(self._weight(k), (k, 0, c)), total, LONG)
            w.each(p(n), self._weight(n) / Z, result, within(0, n, c))
        else:
            meaning = Sentence("Let {} be the sum of {} over {}.", self.S, p(n) / p(c), n >= c)
            self._series(self.S, w.N - c if w.N else oo, meaning)
            w.work(Z, Sum(self._weight(k), (k, 0, c - 1)) + self.S * self._weight(c), total, LONG)
            w.each(p(n), self._weight(n) / Z, result, within(0, n, c))
            queued = self._ratio(n - c) * self._weight(c) / Z
            result = Sentence("The states with a queue follow from {}.", p(c))
            w.each(p(n), queued, result, within(c + 1, n, w.N))
        arrivals_see_time_averages(w)

    def _queue_length(self) -> list[Step]:
        w, k, rho, m = self.w, self.k, self.rho, self.w.rules.measures
        queue, busy = m["Lq"], w.p(w.c)
        if not self.geometric:
            reason = Sentence(
                "Add up the balance equations{} for {}, in which the departure rate is {} plus {} "
                "for each customer who waits.",
                *(w.cite("levels"), self.n > w.c, w.rate(w.c), w.theta),
            )
            share = m["wait_probability"]
            left = w.lam * share - w.rate(w.c) * (share - busy)
            return [stated(w.theta * queue, left, reason), stated(queue, left / w.theta, reason)]
        places = w.N - w.c if w.N else oo
        reason = Sentence("In state {}, there are {} customers waiting.", w.c + k, k)
        steps = [stated(queue, busy * Sum(k * rho**k, (k, 1, places)), reason)]
        reason = Sentence(
            "As {} is {} times the derivative of {}, differentiate the closed form of the "
            "geometric series, and multiply by {}.",
            *(k * rho**k, rho, rho**k, rho),
        )
        if w.N is None:
            return [*steps, stated(queue, busy * rho / (1 - rho) ** 2, reason)]
        ends = 1 - (places + 1) * rho**places + places * rho ** (places + 1)
        apart, critical = by_load(rho)
        at_one = "At a load of 1, it is a sum of consecutive whole numbers."
        return [
            *steps,
            stated(queue, busy * rho * ends / (1 - rho) ** 2, reason, apart),
            stated(queue, busy * places * (places + 1) / 2, at_one, critical),
        ]

    def write(self) -> None:
        w, m = self.w, self.w.rules.measures
        self._balance()
        self._distribution()
        own: dict[str, list[Step]] = {}
        if w.c == w.N:
            reason = (
                "An arrival is lost on finding every server busy, and this is the Erlang B formula."
            )
            own["loss_probability"] = [stated(m["loss_probability"], w.p(w.c), reason)]
        elif self.queues and w.N is None:
            named = f", and this is the Erlang {'C' if self.geometric else 'A'} formula"
            named *= self.equal_speeds and not self.one_series
            busy = 1 - w.p(0) if self.one_series else self.S * w.p(w.c)
            reason = f"An arrival waits on finding every server busy{named}."
            own["wait_probability"] = [stated(m["wait_probability"], busy, reason)]
        if self.queues and (
            w.N is None or (w.model.letters and self.geometric and self.equal_speeds)
        ):
            own["Lq"] = self._queue_length()
        measures(w, own)
