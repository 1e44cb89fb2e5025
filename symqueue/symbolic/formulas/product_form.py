"""Single Poisson arrivals that balk, or that come from a finite source: the birth-death product.

With equal servers and no abandonment, a finite source gives the machine repair model, and with no
room to wait Engset's. See L. Kleinrock, "Queueing Systems, Volume 1: Theory", Wiley, 1975,
Sections 3.3 and 3.8 to 3.10.
"""

from sympy import Mul, Pow, Product, Sum, binomial, factorial, gamma, oo, rf, sympify

from symqueue.model.symbols import Expr
from symqueue.symbolic.formulas.erlang import summed
from symqueue.symbolic.formulas.general import BY_LITTLE, FOUND, PASTA, SUM_TO_ONE, Rules
from symqueue.symbolic.statements import Section, Sentence, Step, stated, within

_CUT = "Each level is entered as often as it is left."
_LARGEST_FACTORIAL = 100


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

    def worked_product(self, n: Expr) -> Expr | None:
        """The same for balking at one server, if it comes to powers and factorials."""
        join, i = self.model.join, self.names.i
        if self.K or self.c != 1 or not self.model.departures.plain or join.values[1:]:
            return None
        if not (chance := join.chance(i - 1)).is_rational_function(i) or chance.free_symbols - {i}:
            return None
        value = Product(chance, (i, 1, n)).doit()
        return None if value.has(Product, gamma, rf) else self.a**n * value

    def binomial_weights(self, n: Expr, unit: Expr = 1) -> list[tuple[Expr, Expr, Expr]]:
        """p(n)/p(0) times the `unit`, for a finite source and equal servers, in cases that each
        have a first and a last level."""
        c, K, top = self.c, self.K, self.N
        power = self.a**n * unit
        served = binomial(K, n) * power
        if top == c:
            return [(served, 0, c)]
        orders = binomial(K, n) * factorial(n)
        if sympify(K - top).is_nonnegative and not (isinstance(K, int) and K > _LARGEST_FACTORIAL):
            orders = factorial(K, evaluate=False) / factorial(K - n)
        if c == 1:
            return [(orders * power, 0, top)]
        # SymPy would move the power of c above the line.
        below = (Pow(x, -1, evaluate=False) for x in (factorial(c, evaluate=False), c ** (n - c)))
        queued = Mul(*Mul.make_args(orders * power), *below, evaluate=False)
        return [(served, 0, c), (queued, c + 1, top)]

    def engset_loss(self) -> Expr:
        """P_loss with no room to wait: p(c) for a source with one customer fewer."""
        k, others = self.names.k, self.K - 1
        term = binomial(others, k) * self.a**k
        return binomial(others, self.c, evaluate=False) * self.a**self.c / Sum(term, (k, 0, self.c))

    def _time_averages(self) -> Section:
        rules, n, k, Z = self.rules, self.names.n, self.names.k, self.rules.Z
        if self.binomial:
            sums = (summed(x, k, first, last) for x, first, last in self.binomial_weights(k))
            total = sum(x if x.has(Sum) else x.doit() for x in sums)
            steps = [stated(Z, total, SUM_TO_ONE), stated(rules.p(0), 1 / Z, SUM_TO_ONE)]
            for weight, first, last in self.binomial_weights(n, rules.p(0)):
                value = weight.subs(n, last).doit() if first == last else weight
                steps.append(stated(rules.p(n), value, _CUT, within(first or 1, n, last)))
            name = "Engset's distribution" if self.engset else "the machine repair distribution"
        else:
            name, levels = "the birth–death product", (within(0, n, self.N),)
            worked = self.worked_product(n)
            steps = [
                stated(Z, 1 + Sum(self.product(k), (k, 1, self.N or oo)), SUM_TO_ONE),
                Step(rules.p(n), self.product(n) / Z, _CUT, levels, value=worked and worked / Z),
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
            found = [Section(FOUND, (f"{PASTA}, so",), (step,))]
        else:
            reason = Sentence("Arrivals come in proportion to the number {} outside", self.K - n)
            step = stated(rules.pi(n), self.found(n), Sentence("{}.", reason), levels)
            found = [
                Section("The mean number", ("The mean of this distribution is",), (self.mean(),)),
                Section(FOUND, (Sentence("{}, so", reason),), (step,)),
            ]
            own["L"] = []
        if self.engset:
            loss, lead = rules.measures["loss_probability"], "By Engset's formula and Little's law,"
            own["loss_probability"] = [
                stated(loss, self.engset_loss(), "This is Engset's formula.")
            ]
        return [
            rules.joining(),
            *rules.rates(),
            self._time_averages(),
            *found,
            rules.performance(own, lead),
        ]
