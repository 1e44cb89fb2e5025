"""Single Poisson arrivals that balk, or that come from a finite source: the birth-death product.

With equal servers and no abandonment, a finite source gives the machine repair model, and with no
room to wait Engset's. See L. Kleinrock, "Queueing Systems, Volume 1: Theory", Wiley, 1975,
Sections 3.3 and 3.8 to 3.10.
"""

from sympy import Product, Sum, binomial, factorial, oo

from symqueue.model.symbols import Expr
from symqueue.symbolic.formulas.general import BY_LITTLE, FOUND, PASTA, SUM_TO_ONE, Rules
from symqueue.symbolic.statements import Section, Sentence, Step, stated, within

_CUT = "Each level is entered as often as it is left."


class ProductForm:
    """The formulas, in which `a` stands for lambda / mu."""

    def __init__(self, rules: Rules, a: Expr) -> None:
        self.rules, self.model, self.a, self.names = rules, rules.model, a, rules.names
        self.c, self.N, self.K = rules.c, rules.N, rules.model.population
        #: Whether the product is written in binomial coefficients.
        self.binomial = self.K is not None and self.model.departures.plain
        self.engset = self.binomial and self.c == self.N and rules.admitted_share != 1

    def births(self, n: Expr) -> Expr:
        """The rate at which the number present rises from `n`."""
        return self.rules.lam * (self.names.beta(n) if self.K is None else self.K - n)

    def product(self, n: Expr) -> Expr:
        """p(n)/p(0)."""
        i = self.names.i
        return Product(self.births(i - 1) / self.names.r(i), (i, 1, n))

    def binomial_weights(self, n: Expr) -> list[tuple[Expr, Expr, Expr]]:
        """p(n)/p(0) for a finite source and equal servers, each with its first and last level."""
        c, K, top = self.c, self.K, self.N
        served = binomial(K, n) * self.a**n
        if top == c:
            return [(served, 0, c)]
        if c == 1 and (top == K or (not self.model.letters and top < K)):
            return [(factorial(K, evaluate=False) / factorial(K - n) * self.a**n, 0, top)]
        ways = factorial(c, evaluate=isinstance(c, int) and c <= 2)
        return [(served, 0, c), (served * factorial(n) / (ways * c ** (n - c)), c + 1, top)]

    def engset_loss(self) -> Expr:
        """P_loss with no room to wait: p(c) for a source with one customer fewer."""
        k, others = self.names.k, self.K - 1
        term = binomial(others, k) * self.a**k
        return binomial(others, self.c, evaluate=False) * self.a**self.c / Sum(term, (k, 0, self.c))

    def _time_averages(self) -> Section:
        rules, n, k, Z = self.rules, self.names.n, self.names.k, self.rules.Z
        if self.binomial:
            total = sum(Sum(x, (k, first, last)) for x, first, last in self.binomial_weights(k))
            cases = self.binomial_weights(n)
            steps = [stated(rules.p(n), x / Z, _CUT, within(a, n, b)) for x, a, b in cases]
            name = "the Engset distribution" if self.engset else "the machine repair model's law"
            steps.insert(0, stated(Z, total, SUM_TO_ONE))
        else:
            name, levels = "the birth–death product", within(0, n, self.N)
            steps = [
                stated(Z, 1 + Sum(self.product(k), (k, 1, self.N or oo)), SUM_TO_ONE),
                stated(rules.p(n), self.product(n) / Z, _CUT, levels),
            ]
        lead = f"Balancing the flows between neighbouring levels, and normalising, gives {name},"
        return Section("Time averages", (lead,), tuple(steps))

    def mean(self) -> Step:
        """L, for a finite source."""
        n, reason = self.names.n, "The mean number present is the mean of the distribution."
        return stated(self.rules.measures["L"], Sum(n * self.rules.p(n), (n, 1, self.N)), reason)

    def found(self, n: Expr) -> Expr:
        """pi(n), for a finite source."""
        return (self.K - n) * self.rules.p(n) / (self.K - self.rules.measures["L"])

    def sections(self) -> list[Section]:
        rules, n, own = self.rules, self.names.n, dict[str, list[Step]]()
        levels, lead = within(0, n, self.N), BY_LITTLE
        if self.K is None:
            step = stated(rules.pi(n), rules.p(n), f"{PASTA}.", levels)
            found = Section(FOUND, (f"{PASTA}, so",), (step,))
        else:
            reason = Sentence("Arrivals come in proportion to the number {} outside", self.K - n)
            step = stated(rules.pi(n), self.found(n), Sentence("{}.", reason), levels)
            found = Section(FOUND, (Sentence("{}, so", reason),), (self.mean(), step))
            own["L"] = []
        if self.engset:
            loss, lead = rules.measures["loss_probability"], "By Engset's formula and Little's law,"
            own["loss_probability"] = [stated(loss, self.engset_loss(), "This is Engset's formula.")]
        return [rules.joining(), *rules.rates(), self._time_averages(), found, rules.performance(own, lead)]
