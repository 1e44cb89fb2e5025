"""Erlang's B, C and A formulas, and the other cases of M/M/c/N, as a textbook has them.

a is the offered load, rho the load per server, Z = 1/p(0), and S the sum of p(n)/p(c) over n >= c.

B and C: A. K. Erlang, "Solution of some problems in the theory of probabilities of significance in
automatic telephone exchanges", Elektroteknikeren 13, 1917.
A, which is due to C. Palm: O. Garnett, A. Mandelbaum and M. Reiman, "Designing a call center with
impatient customers", Manufacturing & Service Operations Management 4(3), 208-227, 2002.
"""

import dataclasses
from typing import NamedTuple, Self

import sympy
from sympy import Product, Sum, exp, factorial

from symqueue.model.symbols import Expr
from symqueue.symbolic.formulas.general import BY_LITTLE, FOUND, PASTA, Own, Rules
from symqueue.symbolic.formulas.loads import Loads
from symqueue.symbolic.statements import Range, Section, Step, stated, within

#: A sum of more terms than this keeps its sign.
_WRITTEN_TERMS = 9
_CUT = "Each level is entered as often as it is left."
_TOTAL = "This makes the probabilities sum to 1."
_SERIES = "This sums the levels at which every server is busy."


def summed(term: Expr, index: Expr, first: Expr, last: Expr, most: int = _WRITTEN_TERMS) -> Expr:
    """The sum, term by term if there are at `most` so many."""
    count = sympy.S(last - first + 1)
    if count.is_Integer and count <= most:
        return sympy.Add(*(term.subs(index, first + k) for k in range(count)))
    return Sum(term, (index, first, last))


def finite_geometric_sum(rho: Expr, last: Expr) -> list[tuple[Expr, Range]]:
    """1 + rho + ... + rho^last: its value where rho is not 1, and where it is."""
    values = ((1 - rho ** (last + 1)) / (1 - rho), last + 1)
    return list(zip(values, by_load(rho), strict=True))


def by_load(rho: Expr) -> list[Range]:
    """The conditions that rho is not 1, and that it is."""
    return [Range((rho, sympy.S.One), x) for x in ("!=", "==")]


class ErlangA(NamedTuple):
    """The tail of M/M/c+M, in alpha = r(c)/theta and beta = lambda/theta."""

    alpha: Expr
    beta: Expr

    @classmethod
    def named(cls, rules: Rules) -> Self:
        """With letters for alpha and beta."""
        return cls(*map(rules.names.letters.real, cls._fields))

    def ratio(self, waiting: Expr, index: Expr) -> Expr:
        """p(c + `waiting`)/p(c), as a product over the `index`."""
        return self.beta**waiting / Product(self.alpha + index, (index, 1, waiting))

    def gamma(self, t: Expr) -> tuple[Expr, Expr]:
        """The lower incomplete gamma function, and its integral over `t`."""
        integral = sympy.Integral(t ** (self.alpha - 1) * exp(-t), (t, 0, self.beta))
        return sympy.lowergamma(*self), integral

    def tail(self) -> Expr:
        """S, for unlimited room."""
        alpha, beta = self
        if alpha.is_number:
            # SymPy would write the gamma function out in alpha terms, and alpha can be 10^9.
            return sympy.hyper([1], [alpha + 1], beta)
        return alpha * exp(beta) * beta**-alpha * sympy.lowergamma(alpha, beta)

    def queue(self, tail: Expr) -> Expr:
        """L_q/p(c) for unlimited room, where `tail` is S."""
        return self.alpha + (self.beta - self.alpha) * tail

    def scaled_rates(self, rules: Rules) -> list[Step]:
        """The definitions of alpha and beta."""
        rates = (rules.model.departures.service(rules.c), rules.lam)
        reason = "Measure each rate by that of abandoning."
        return [stated(x, y / rules.theta, reason) for x, y in zip(self, rates, strict=True)]

    def summed_tail(self, rules: Rules, name: Expr) -> list[Step]:
        """The definition of S, by this `name`."""
        gamma, integral = self.gamma(rules.names.letters.real("t"))
        meaning = "This is the lower incomplete gamma function."
        return [stated(gamma, integral, meaning), stated(name, self.tail(), _SERIES)]


class _Form(NamedTuple):
    """The `steps` to p(n), the measures that have their `own` form, and the formula's `name`."""

    steps: list[Step]
    own: Own
    name: str = ""


class Markovian:
    """M/M/c/N and its cases, also with abandonment. The sizes may be numbers or letters."""

    def __init__(self, rules: Rules, loads: Loads) -> None:
        self.rules, self.model, self.a, self.rho = rules, rules.model, loads.a, loads.rho
        self.c, self.N, self.p, self.Z = rules.c, rules.N, rules.p, rules.Z
        self.n, self.k, self.S = rules.names.n, rules.names.k, rules.names.letters.real("S")
        self.loss = rules.measures["loss_probability"]

    def sections(self) -> list[Section]:
        if self.c == self.N:
            form = self._erlang_b()
        elif self.model.departures.abandoning:
            form = self._erlang_a()
        elif self.N is None:
            form = self._one_server() if self.c == 1 else self._erlang_c()
        elif not self.model.letters:
            form = self._polynomials()
        else:
            form = self._finite_one_server() if self.c == 1 else self._finite()
        rules, n = self.rules, self.n
        normalising = ", and normalising," * any(x.subject == self.Z for x in form.steps)
        lead = f"Balancing the flows between neighbouring levels{normalising} gives"
        found = stated(rules.pi(n), self.p(n), f"{PASTA}.", within(0, n, self.N))
        by_name = f"By the {form.name} formula and Little's law,"
        measures = rules.performance(form.own, by_name if form.name else BY_LITTLE)
        in_p = (
            dataclasses.replace(x, expression=x.expression.replace(rules.pi, self.p))
            for x in measures.steps
        )
        return [
            Section("Time averages", (lead,), tuple(form.steps)),
            Section(FOUND, (f"{PASTA}, so",), (found,)),
            dataclasses.replace(measures, steps=tuple(in_p)),
        ]

    def _weight(self, n: Expr) -> Expr:
        """p(n)/p(0), for n <= c."""
        return self.a**n / factorial(n, evaluate=isinstance(n, int) and n <= _WRITTEN_TERMS)

    def _head(self, tail: Expr, last: Expr = None) -> list[Step]:
        """Z and p(0..c), if the levels past the `last`, by default c - 1, weigh `tail`."""
        n, k, c = self.n, self.k, self.c
        return [
            stated(self.Z, summed(self._weight(k), k, 0, last or c - 1) + tail, _TOTAL),
            stated(self.p(n), self._weight(n) / self.Z, _CUT, within(0, n, c)),
        ]

    def _queueing(self, ratio: Expr = None) -> Step:
        """p(n) for n >= c, as its `ratio` to p(c), which by default is geometric."""
        n, c = self.n, self.c
        return stated(
            self.p(n), (ratio or self.rho ** (n - c)) * self.p(c), _CUT, within(c, n, self.N)
        )

    def _waits(self, share: Expr) -> dict[str, list[Step]]:
        """P_wait, from the `share` of time with every server busy and a place free."""
        value = share if self.N is None else share / (1 - self.loss)
        return {"wait_probability": self.rules.waits(value)}

    def _erlang_b(self) -> _Form:
        lost = stated(self.loss, self._weight(self.c) / self.Z, "This is the Erlang B formula.")
        return _Form(self._head(0, self.c), {"loss_probability": [lost]}, "Erlang B")

    def _erlang_c(self) -> _Form:
        tail = self._weight(self.c) / (1 - self.rho)
        own = self.rules.geometric_measures(self.rho, self.rho) | self._waits(tail / self.Z)
        return _Form([*self._head(tail), self._queueing()], own, "Erlang C")

    def _erlang_a(self) -> _Form:
        rules, n, c, top, S, p = self.rules, self.n, self.c, self.N, self.S, self.p
        erlang = ErlangA.named(rules)
        steps, ratio = erlang.scaled_rates(rules), erlang.ratio(n - c, self.k)
        own = self._waits(S * p(c) - (p(top) if top else 0))
        if top is None:
            steps += erlang.summed_tail(rules, S)
            own["Lq"] = rules.queue(erlang.queue(S) * p(c))
        else:
            steps.append(stated(S, Sum(ratio, (n, c, top)), _SERIES))
        steps += [*self._head(S * self._weight(c)), self._queueing(ratio)]
        return _Form(steps, own, "" if top else "Erlang A")

    def _one_server(self) -> _Form:
        n, rho = self.n, self.rho
        steps = [stated(self.p(n), (1 - rho) * rho**n, _CUT, within(0, n))]
        return _Form(steps, self._waits(rho) | {"Lq": self.rules.queue(rho**2 / (1 - rho))})

    def _polynomials(self) -> _Form:
        """For numbers c and N, which need no case for a load of 1."""
        n, k, c, top, a = self.n, self.k, self.c, self.N, self.a
        short = top < _WRITTEN_TERMS
        ratio = a / c if short else self.rho
        if c == 1:
            steps = [
                stated(self.Z, summed(a**k, k, 0, top), _TOTAL),
                stated(self.p(n), a**n / self.Z, _CUT, within(0, n, top)),
            ]
        else:
            tail = self._weight(c) * summed(ratio**k, k, 0, top - c)
            steps = [*self._head(sympy.expand(tail) if short else tail), self._queueing()]
        queue = summed(k * ratio**k, k, 1, top - c)
        queue = sympy.expand(self._weight(c) * queue) / self.Z if short else self.p(c) * queue
        waits = self._waits(summed(self.p(n), n, c, top - 1))
        return _Form(steps, waits | {"Lq": self.rules.queue(queue)})

    def _finite_one_server(self) -> _Form:
        rules, n, rho, top, m = self.rules, self.n, self.rho, self.N, self.rules.measures
        (apart, critical), levels, rest = by_load(rho), within(0, n, top), 1 - rho ** (top + 1)
        steps = [
            stated(self.p(n), (1 - rho) * rho**n / rest, _CUT, levels, apart),
            stated(self.p(n), 1 / (top + 1), _CUT, levels, critical),
        ]
        mean = "This is the mean of the distribution."
        sizes = [
            stated(m["L"], rho / (1 - rho) - (top + 1) * rho ** (top + 1) / rest, mean, apart),
            stated(m["L"], top / 2, mean, critical),
            *rules.queue(m["L"] - m["throughput"] / rules.mu),
        ]
        return _Form(steps, self._waits(1 - self.p(0) - self.p(top)) | {"Lq": sizes, "L": []})

    def _finite(self) -> _Form:
        rules, rho, S, at_c, places = self.rules, self.rho, self.S, self.p(self.c), self.N - self.c
        steps = [stated(S, x, _SERIES, case) for x, case in finite_geometric_sum(rho, places)]
        steps += [*self._head(S * self._weight(self.c)), self._queueing()]
        apart, critical = by_load(rho)
        queue = rules.queue(at_c * rho * (S - (places + 1) * rho**places) / (1 - rho), apart)
        queue += rules.queue(at_c * places * (places + 1) / 2, critical)
        return _Form(steps, self._waits(S * at_c - self.p(self.N)) | {"Lq": queue})
