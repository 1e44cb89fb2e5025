"""The results that have a known form: the Markovian queues, Erlang's formulas and Takács's.

They hold for a number of servers and a capacity that are numbers or letters. None is a recursion,
so each result can be had as one expression by putting the definitions into each other.
"""

import dataclasses
from collections.abc import Mapping, Sequence

import sympy
from sympy import Product, Sum, binomial, exp, factorial

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.formulas.general import BY_LITTLE, CROSSINGS, Rules, stated
from symqueue.symbolic.formulas.loads import Loads
from symqueue.symbolic.statements import Range, Section, Step, within
from symqueue.symbolic.transitions.divided_differences import poisson_rate

#: A sum of more terms than this keeps its sign.
_WRITTEN_TERMS = 9
_CUT = "Each level is entered as often as it is left."
_TOTAL = "This makes the probabilities sum to 1."
_SERIES = "This sums the levels at which every server is busy."
#: The distribution's lead and steps, the measures that have their own form, and their lead.
_Form = tuple[str, list[Step], dict[str, list[Step]], str]
_BALANCE = "Balancing the flows between neighbouring levels, and normalising, gives"
_LITTLE = " and Little's law,"


def known_forms(rules: Rules, loads: Loads) -> list[Section] | None:
    """The sections after the loads, if the model has a known form."""
    model = rules.model
    if not model.single or model.departures.varying or model.departures.endless:
        return None
    if poisson_rate(model.arrivals) is not None:
        return _Markovian(rules, loads).sections()
    if model.departures.abandoning:
        return rules.chain() if rules.by_moments else None
    if model.capacity is None and (model.letters or model.servers == 1):
        return _Takacs(rules, loads).unlimited()
    if model.letters and model.capacity == model.servers:
        return _Takacs(rules, loads).loss()
    return None


def summed(term: Expr, index: Expr, first: Expr, last: Expr, most: int = _WRITTEN_TERMS) -> Expr:
    """The sum, term by term if there are at `most` so many."""
    count = sympy.S(last - first + 1)
    if count.is_Integer and count <= most:
        return sympy.Add(*(term.subs(index, first + k) for k in range(count)))
    return Sum(term, (index, first, last))


def with_measures(rules: Rules, own: Mapping[str, Sequence[Step]], lead: str) -> Section:
    """The measures, with these steps in place of the general ones for the same measures."""
    steps, queue = list[Step](), rules.measures["Lq"]
    keys = {symbol: key for key, symbol in rules.measures.items()}
    for step in rules.performance().steps:
        key = keys.get(step.subject, "")
        if step.subject == queue:
            steps += own.get("wait_probability", ())
        if key != "wait_probability" or key not in own:
            steps += own.get(key, [step])
    return Section("Measures", (lead,), tuple(steps))


def poisson_section(rules: Rules) -> Section:
    """That arrivals see time averages."""
    n = rules.names.n
    reason = "Poisson arrivals see time averages."
    step = stated(rules.pi(n), rules.p(n), reason, within(0, n, rules.N))
    return Section("What arrivals find", ("Poisson arrivals see time averages, so",), (step,))


class _Markovian:
    """M/M/c/N and its cases, also with abandonment. S is the sum of p(n) / p(c) over n >= c."""

    def __init__(self, rules: Rules, loads: Loads) -> None:
        self.rules, self.names, self.model = rules, rules.names, rules.model
        self.a, self.rho, self.c, self.p = loads.a, loads.rho, rules.c, rules.p
        self.N: Expr = rules.N
        self.Z, self.S, self.alpha, self.beta = map(
            self.names.letters.real, ("Z", "S", "alpha", "beta")
        )
        self.waiting, self.queue = rules.measures["wait_probability"], rules.measures["Lq"]
        self.loss = rules.measures["loss_probability"]
        self.overloadable, self.critical = (Range((self.rho, sympy.S.One), x) for x in ("!=", "=="))

    def sections(self) -> list[Section]:
        if self.c == self.N:
            form = self._erlang_b
        elif self.model.departures.abandoning:
            form = self._erlang_a
        elif self.N is None:
            form = self._one_server if self.c == 1 else self._erlang_c
        elif not self.model.letters:
            form = self._listed
        else:
            form = self._finite_one_server if self.c == 1 else self._finite
        lead, steps, own, closing = form()
        measures = with_measures(self.rules, own, closing)
        in_p = [
            dataclasses.replace(x, expression=x.expression.replace(self.rules.pi, self.p))
            for x in measures.steps
        ]
        return [
            Section("Time averages", (lead,), tuple(steps)),
            poisson_section(self.rules),
            dataclasses.replace(measures, steps=tuple(in_p)),
        ]

    def _weight(self, n: Expr) -> Expr:
        return self.a**n / factorial(n, evaluate=isinstance(n, int) and n <= _WRITTEN_TERMS)

    def _head(self, tail: Expr) -> list[Step]:
        """Z and p(0..c), if the levels from c on weigh `tail`."""
        n, k, c = self.names.n, self.names.k, self.c
        return [
            stated(self.Z, summed(self._weight(k), k, 0, c - 1) + tail, _TOTAL),
            stated(self.p(n), self._weight(n) / self.Z, _CUT, within(0, n, c)),
        ]

    def _geometric(self) -> Step:
        n, c = self.names.n, self.c
        return stated(self.p(n), self.rho ** (n - c) * self.p(c), _CUT, within(c, n, self.N))

    def _waits(self, share: Expr) -> list[Step]:
        """P_wait, from the `share` of time with every server busy and a place free."""
        value = share if self.N is None else share / (1 - self.loss)
        return [stated(self.waiting, value, "An admitted customer waits if all servers are busy.")]

    def _mean_queue(self, value: Expr, *conditions: Range) -> Step:
        return stated(self.queue, value, "All beyond the number of servers wait.", *conditions)

    def _erlang_b(self) -> _Form:
        n, k, c = self.names.n, self.names.k, self.c
        steps = [
            stated(self.Z, summed(self._weight(k), k, 0, c), _TOTAL),
            stated(self.p(n), self._weight(n) / self.Z, _CUT, within(0, n, c)),
        ]
        lost = stated(self.loss, self._weight(c) / self.Z, "This is the Erlang B formula.")
        return _BALANCE, steps, {"loss_probability": [lost]}, f"By the Erlang B formula{_LITTLE}"

    def _one_server(self) -> _Form:
        n, rho = self.names.n, self.rho
        steps = [stated(self.p(n), (1 - rho) * rho**n, _CUT, within(0, n))]
        own = {"wait_probability": self._waits(rho), "Lq": [self._mean_queue(rho**2 / (1 - rho))]}
        return "Balancing the flows between neighbouring levels gives", steps, own, BY_LITTLE

    def _erlang_c(self) -> _Form:
        rho, top = self.rho, self._weight(self.c)
        own = {
            "wait_probability": self._waits(top / ((1 - rho) * self.Z)),
            "Lq": [self._mean_queue(rho * self.waiting / (1 - rho))],
        }
        steps = [*self._head(top / (1 - rho)), self._geometric()]
        return _BALANCE, steps, own, f"By the Erlang C formula{_LITTLE}"

    def _listed(self) -> _Form:
        """For numbers c and N: polynomials, which need no case for a load of 1."""
        n, k, c, top, a = self.names.n, self.names.k, self.c, self.N, self.a
        short = top < _WRITTEN_TERMS
        ratio = a / c if short else self.rho
        if c == 1:
            steps = [
                stated(self.Z, summed(a**k, k, 0, top), _TOTAL),
                stated(self.p(n), a**n / self.Z, _CUT, within(0, n, top)),
            ]
        else:
            tail = self._weight(c) * summed(ratio**k, k, 0, top - c)
            steps = [*self._head(sympy.expand(tail) if short else tail), self._geometric()]
        queue = summed(k * ratio**k, k, 1, top - c)
        queue = sympy.expand(self._weight(c) * queue) / self.Z if short else self.p(c) * queue
        waits = summed(self.p(n), n, c, top - 1)
        return (
            _BALANCE,
            steps,
            {"wait_probability": self._waits(waits), "Lq": [self._mean_queue(queue)]},
            BY_LITTLE,
        )

    def _finite_one_server(self) -> _Form:
        n, rho, top, m = self.names.n, self.rho, self.N, self.rules.measures
        levels, short = within(0, n, top), 1 - rho ** (top + 1)
        steps = [
            stated(self.p(n), (1 - rho) * rho**n / short, _CUT, levels, self.overloadable),
            stated(self.p(n), 1 / (top + 1), _CUT, levels, self.critical),
        ]
        mean = "This is the mean of the distribution."
        present = rho / (1 - rho) - (top + 1) * rho ** (top + 1) / short
        sizes = [
            stated(m["L"], present, mean, self.overloadable),
            stated(m["L"], top / 2, mean, self.critical),
            self._mean_queue(m["L"] - m["throughput"] / self.names.mu),
        ]
        own = {"wait_probability": self._waits(1 - self.p(0) - self.p(top)), "Lq": sizes, "L": []}
        return "Balancing the flows between neighbouring levels gives", steps, own, BY_LITTLE

    def _finite(self) -> _Form:
        rho, c, places = self.rho, self.c, self.N - self.c
        steps = [
            stated(self.S, (1 - rho ** (places + 1)) / (1 - rho), _SERIES, self.overloadable),
            stated(self.S, places + 1, _SERIES, self.critical),
            *self._head(self.S * self._weight(c)),
            self._geometric(),
        ]
        longer = self.p(c) * rho * (self.S - (places + 1) * rho**places) / (1 - rho)
        queue = [
            self._mean_queue(longer, self.overloadable),
            self._mean_queue(self.p(c) * places * (places + 1) / 2, self.critical),
        ]
        own = {"wait_probability": self._waits(self.S * self.p(c) - self.p(self.N)), "Lq": queue}
        return _BALANCE, steps, own, BY_LITTLE

    def _erlang_a(self) -> _Form:
        n, k, c, top, alpha, beta = (
            self.names.n,
            self.names.k,
            self.c,
            self.N,
            self.alpha,
            self.beta,
        )
        departures, t = self.model.departures, self.names.letters.real("t")
        theta, scaled = departures.abandon_rate, "Measure each rate by that of abandoning."
        steps = [
            stated(alpha, departures.service(c) / theta, scaled),
            stated(beta, self.rules.lam / theta, scaled),
        ]
        ratio = beta ** (n - c) / Product(alpha + k, (k, 1, n - c))
        own = {"wait_probability": self._waits(self.S * self.p(c) - (self.p(top) if top else 0))}
        if top is None:
            gamma = sympy.lowergamma(alpha, beta)
            integral = sympy.Integral(t ** (alpha - 1) * exp(-t), (t, 0, beta))
            steps += [
                stated(gamma, integral, "This is the lower incomplete gamma function."),
                stated(self.S, alpha * exp(beta) * gamma / beta**alpha, _SERIES),
            ]
            own["Lq"] = [self._mean_queue((alpha + (beta - alpha) * self.S) * self.p(c))]
        else:
            steps.append(stated(self.S, Sum(ratio, (n, c, top)), _SERIES))
        steps += self._head(self.S * self._weight(c))
        steps.append(stated(self.p(n), ratio * self.p(c), _CUT, within(c, n, top)))
        closing = BY_LITTLE if top else f"By the Erlang A formula{_LITTLE}"
        return _BALANCE, steps, own, closing


class _Takacs:
    """GI/M/c and GI/M/c/c, in the values phi of the transform and the products C of their odds."""

    def __init__(self, rules: Rules, loads: Loads) -> None:
        self.rules, self.names, self.c, self.rho = rules, rules.names, rules.c, loads.rho
        self.phi, self.odds, self.u, self.moment = map(
            self.names.letters.indexed, ("phi", "C", "u", "B")
        )
        self.sigma, self.r = self.names.letters.real("sigma"), self.names.letters.index("r")

    def _products(self) -> list[Step]:
        i, j, c, phi = self.names.i, self.names.j, self.c, self.phi
        reason = "Takács's formulas use these products of odds."
        return [
            stated(phi[j], Astar(0, j * self.names.mu), reason, within(1, j, c)),
            stated(
                self.odds[j], Product(phi[i] / (1 - phi[i]), (i, 1, j)), reason, within(0, j, c)
            ),
        ]

    def _inverted(self, moment: Expr, last: Expr) -> Expr:
        """The distribution that has these binomial moments."""
        n, r = self.names.n, self.r
        return Sum((-1) ** (r - n) * binomial(r, n) * moment, (r, n, last))

    def loss(self) -> list[Section]:
        rules, c, r, j, n = self.rules, self.c, self.r, self.names.j, self.names.n
        loss, term = rules.measures["loss_probability"], binomial(c, j) / self.odds[j]
        moment = loss * self.odds[r] * Sum(term, (j, r, c))
        reason = "These are the binomial moments of the number found."
        steps = (
            *self._products(),
            stated(loss, 1 / Sum(term, (j, 0, c)), "This is Takács's loss formula."),
            stated(self.moment[r], moment, reason, within(0, r, c)),
            stated(rules.pi(n), self._inverted(self.moment[r], c), reason, within(0, n, c)),
        )
        return [
            rules.arrivals(),
            Section("What arrivals find", ("By Takács's loss formula,",), steps),
            rules.time_averages(),
            with_measures(rules, {"loss_probability": []}, BY_LITTLE),
        ]

    def unlimited(self) -> list[Section]:
        rules, sigma, m = self.rules, self.sigma, self.rules.measures
        reason = "All beyond the number of servers wait."
        queue = stated(m["Lq"], self.rho * m["wait_probability"] / (1 - sigma), reason)
        own = {"Lq": [queue]}
        if self.c == 1:
            reason = "An arrival waits unless the system is empty."
            own["wait_probability"] = [stated(m["wait_probability"], sigma, reason)]
            own["L"] = [stated(m["L"], self.rho / (1 - sigma), "This is the distribution's mean.")]
        found = self._one_server() if self.c == 1 else [self._servers(), rules.time_averages()]
        return [rules.arrivals(), rules.root(), *found, with_measures(rules, own, BY_LITTLE)]

    def _one_server(self) -> list[Section]:
        rules, n, rho, sigma = self.rules, self.names.n, self.rho, self.sigma
        found = stated(rules.pi(n), (1 - sigma) * sigma**n, _TOTAL, within(0, n))
        shares = (
            stated(
                rules.p(0), 1 - rho, "The server is busy for the share of time that is the load."
            ),
            stated(rules.p(n), rho * rules.pi(n - 1), _CUT, within(1, n)),
        )
        return [
            Section("What arrivals find", ("The distribution is geometric,",), (found,)),
            Section("Time averages", (CROSSINGS,), shares),
        ]

    def _servers(self) -> Section:
        rules, c, sigma, u, r = self.rules, self.c, self.sigma, self.u, self.r
        j, n, mu = self.names.j, self.names.n, self.names.mu
        escape, waiting = 1 - self.phi[j], rules.measures["wait_probability"]
        q, levels = self.names.letters.indexed("q"), within(1, j, c)
        free = sympy.Mul(c, escape, evaluate=False)
        apart, tied = (Range((free, j), x) for x in ("!=", "=="))
        quotient = (free - j) / (sympy.Mul(c, 1 - sigma, evaluate=False) - j)
        reason, first = "This is Takács's formula.", waiting * (1 - sigma)
        lower = self._inverted(self.odds[r] * Sum(u[j], (j, r + 1, c)), c - 1)
        steps = (
            *self._products(),
            stated(q[j], quotient, reason, apart),
            stated(q[j], 1 - c * mu * Astar(1, j * mu), "This is the quotient's limit.", tied),
            stated(u[j], binomial(c, j) * q[j] / (self.odds[j] * escape), reason, levels),
            stated(waiting, 1 / (1 + (1 - sigma) * Sum(u[j], (j, 1, c))), _TOTAL),
            stated(rules.pi(n), first * lower, reason, within(0, n, c - 1)),
            stated(rules.pi(n), first * sigma ** (n - c), reason, within(c, n)),
        )
        return Section("What arrivals find", ("By Takács's formula,",), steps)
