"""From the defining integral of D(m, j) to its closed form. m, j and c may be symbols."""

from collections.abc import Callable

import sympy
from sympy import Integral, Sum, binomial, exp, factorial, oo

from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import Deterministic, Erlang, Exponential
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.statements import Sentence, bracketed
from symqueue.symbolic.transitions.divided_differences import product
from symqueue.symbolic.transitions.theorem import Letters, all_busy, queue_bracket, queue_weight

#: A sum of at most this many terms is written out.
_WRITTEN_TERMS = 4
Line = tuple[Expr, str]


def _sum(term: Callable[[Expr], Expr], index: Expr, first: Expr, last: Expr) -> Expr:
    count = sympy.S(last - first + 1)
    if count.is_Integer and count <= _WRITTEN_TERMS:
        return sympy.Add(*(term(sympy.S(k)) for k in range(first, last + 1)))
    return Sum(term(index), (index, first, last))


def _ways(n: Expr, k: Expr) -> Expr:
    return sympy.S.One if k in (0, n) else binomial(n, k, evaluate=False)


def customers(count: Expr, verb: str = "") -> Expr:
    """The words after a count, agreeing with it: `verb` is given in the plural."""
    if count == 1:
        return " ".join(filter(None, ["customer", verb and {"are": "is"}.get(verb, verb + "s")]))
    return f"customers {verb}".strip()


def averaged(integrand: Expr, t: Expr) -> Expr:
    """The integral with respect to dA(t)."""
    return Integral(integrand * sympy.Function("A")(t).diff(t), (t, 0, oo))


def averaging(letters: Letters) -> str:
    """What an integral with respect to dA(t) means."""
    t = letters.real("t")
    return Sentence(
        "The plan is to find the probability for an inter-arrival time of given length {}, and "
        "then to average over that length, by integrating with respect to its distribution "
        "function {}, which weights each length by its density if there is one.",
        *(t, sympy.Function("A")(t)),
    )


def law_reason(law: ArrivalLaw) -> str:
    """Where the law's own transform comes from."""
    if isinstance(law, Deterministic):
        return Sentence("Here every inter-arrival time has the same length, {}.", law.mean)
    if isinstance(law, Exponential):
        return Sentence("Here an inter-arrival time is exponential with rate {}.", law.rate)
    if isinstance(law, Erlang) and law.k != 1:
        return Sentence(
            "Here an inter-arrival time is the sum of {} exponential phases of rate {}, whose "
            "transforms multiply.",
            *(law.k, law.k * law.rate),
        )
    return f"For {law.title} inter-arrival times, the transform is the following."


def transform_reason(letters: Letters, derivatives: bool) -> str:
    """Why integrals become values of A*."""
    s, t = letters.real("s"), letters.real("t")
    n = letters.index("n") if derivatives else 0
    definition = sympy.Eq(Astar(n, s), averaged(t**n * exp(-s * t), t), evaluate=False)
    kind = "the Laplace–Stieltjes transform of the inter-arrival time"
    if derivatives:
        kind += ", or but for its sign a derivative of it"
    return Sentence(
        f"Each term, averaged over the length {{}}, is a value of {kind}, {{}}.", t, definition
    )


class Integration:
    """The lines of working for the probability that `m` customers become `j`."""

    def __init__(self, m: Expr, j: Expr, c: Expr, mu: Expr, letters: Letters) -> None:
        self.m, self.j, self.c, self.mu, self.letters = m, j, c, mu, letters
        self.t, self.v = map(letters.real, "tv")

    def _averaged(self, integrand: Expr) -> Expr:
        return averaged(integrand, self.t)

    def _survive(self, present: Expr, time: Expr) -> Expr:
        """The probability that j of `present`, all in service, are left after `time`."""
        j, mu = self.j, self.mu
        return _ways(present, j) * exp(-j * mu * time) * (1 - exp(-mu * time)) ** (present - j)

    def density(self, departures: Expr) -> Expr:
        """That of the time v of the last of so many `departures` at the full rate."""
        v, rate = self.v, self.c * self.mu
        return rate**departures * v ** (departures - 1) * exp(-rate * v) / factorial(departures - 1)

    def split_at(self, departures: Expr, present: Expr) -> Expr:
        """The entry, by the time of the last of those `departures`, which leaves `present`."""
        t, v, density = self.t, self.v, bracketed(self.density(departures))
        return self._averaged(Integral(density * self._survive(present, t - v), (v, 0, t)))

    def story(self, region: int) -> str:
        """What must happen between the two arrivals."""
        m, j, c = self.m, self.j, self.c
        if region == 4:
            return Sentence("The number would have to rise from {} to {} with no arrival.", m, j)
        if m == 0:
            return "The system is empty, and stays so until the next arrival."
        if m == j:
            return "Nobody may leave before the next arrival."
        leave = f"{{}} {customers(m - j, 'leave')}"
        if region == 1:
            return Sentence(f"Nobody waits, and before the next arrival exactly {leave}.", m - j)
        if region == 2:
            return Sentence(
                f"Every server stays busy, and exactly {leave} before the next arrival.", m - j
            )
        if c == 1:
            return Sentence("All {} customers must leave before the next arrival.", m)
        return Sentence(
            f"Before the next arrival, first {{}} {customers(m - c, 'leave')} while every server "
            f"is busy, which empties the queue, and then exactly {{}} more of the {{}} in service.",
            *(m - c, c - j, c),
        )

    def nobody_waits(self) -> list[Line]:
        m, j, mu, t = self.m, self.j, self.mu, self.t

        def expanded(value: Callable[[Expr], Expr]) -> Expr:
            def term(r: Expr) -> Expr:
                return (-1) ** r * binomial(m - j, r) * value((j + r) * mu)

            return product(binomial(m, j), _sum(term, self.letters.index("r"), 0, m - j))

        binomial_law = Sentence(
            "Each customer is still in service after a time {} with probability {}, independently "
            "of the others, so the number who remain is binomial.",
            *(t, exp(-mu * t)),
        )
        theorem = (
            "The binomial theorem turns the power into a sum, which is integrated term by term."
        )
        return [
            (self._averaged(self._survive(m, t)), binomial_law),
            (expanded(lambda s: self._averaged(exp(-s * t))), theorem),
            (expanded(lambda s: Astar(0, s)), transform_reason(self.letters, False)),
        ]

    def all_busy(self) -> list[Line]:
        t, n, rate = self.t, self.m - self.j, self.c * self.mu
        poisson = Sentence(
            "While every server is busy, the number of departures in a time {} is Poisson with "
            "mean {}.",
            *(t, rate * t),
        )
        closed = all_busy(n, self.c, self.mu)
        outside = closed.xreplace({Astar(n, rate): self._averaged(t**n * exp(-rate * t))})
        return [
            (self._averaged(exp(-rate * t) * (rate * t) ** n / factorial(n)), poisson),
            (outside, Sentence("What does not depend on {} comes out of the integral.", t)),
            (closed, transform_reason(self.letters, True)),
        ]

    def queue_empties(self) -> list[Line]:
        m, j, c, mu, t = self.m, self.j, self.c, self.mu, self.t
        v, k, r = self.v, self.letters.index("k"), self.letters.index("r")
        queued, rate = m - c, c * mu

        def expanded(k: Expr) -> Expr:
            signed = (-1) ** (c - j - k) * binomial(c - 1, j) * binomial(c - j - 1, k - 1)
            inner = Integral(v**queued * exp(-k * mu * v), (v, 0, t))
            scale = rate ** (queued + 1) / factorial(queued)
            return signed * scale * self._averaged(exp(-(c - k) * mu * t) * inner)

        def integrated(k: Expr) -> Expr:
            head = _sum(lambda r: (k * mu * t) ** r / factorial(r), r, 0, queued)
            rest = exp(-(c - k) * mu * t) - exp(-rate * t) * head
            return queue_weight(m, j, c, k) * self._averaged(rest)

        def transformed(k: Expr) -> Expr:
            bracket = queue_bracket(m, c, k, mu, self.letters)
            short = sympy.S(queued).is_Integer and queued < _WRITTEN_TERMS
            return product(queue_weight(m, j, c, k), bracket.doit() if short else bracket)

        first = Sentence(
            "The queue empties at departure number {}, whose time {} has the Erlang density {}, "
            "and each of the {} in service then stays for the remaining time {} with probability "
            "{}, independently of the others, so the number who remain is binomial.",
            *(queued, v, self.density(queued), c, t - v, exp(-mu * (t - v))),
        )
        second = Sentence(
            "At least one more must leave, also at rate {}, so let {} be the time of that "
            "departure instead, after which exactly {} of {} must remain.",
            *(rate, v, j, c - 1),
        )
        third = Sentence(
            "The binomial theorem expands the power, and what does not depend on {} leaves the "
            "inner integral.",
            v,
        )
        if c == 1:
            first = Sentence(
                "The queue empties at departure number {}, whose time {} is Erlang with rate {}, "
                "and the customer then in service must leave within the remaining time {}.",
                *(queued, v, rate, t - v),
            )
            second = Sentence(
                "That last departure also comes at rate {}, so let {} be its time instead.", rate, v
            )
        if c - j == 1:
            third = Sentence("What does not depend on {} leaves the inner integral.", v)
        fourth = Sentence(
            "Integrating by parts until the power of {} is gone gives the inner integral as a "
            "finite sum.",
            v,
        )
        return [
            (self.split_at(queued, c), first),
            (self.split_at(queued + 1, c - 1), second),
            (_sum(expanded, k, 1, c - j), third),
            (_sum(integrated, k, 1, c - j), fourth),
            (_sum(transformed, k, 1, c - j), transform_reason(self.letters, True)),
        ]

    def lines(self, region: int) -> list[Line]:
        """The working, without lines that repeat the one before."""
        if region == 4:
            return [(sympy.S.Zero, "Customers only leave between arrivals, so that cannot happen.")]
        lines = {1: self.nobody_waits, 2: self.all_busy, 3: self.queue_empties}[region]()
        return [x for k, x in enumerate(lines) if k == 0 or x[0] != lines[k - 1][0]]
