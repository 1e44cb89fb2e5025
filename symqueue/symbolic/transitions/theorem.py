"""The theorem's sums, unexpanded. The arguments may be numbers or symbols."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy
from sympy import Sum, binomial, factorial

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.names import Bold


@dataclass(frozen=True)
class Letters:
    """Hands out letters for indices and names that differ from the user's own symbols."""

    taken: frozenset[str] = frozenset()

    @classmethod
    def avoiding(cls, symbols: Iterable[Expr]) -> "Letters":
        return cls(frozenset(x.name for x in symbols))

    def name(self, wanted: str) -> str:
        """`wanted`, with a tilde if the user has a symbol like it."""
        stems = {name.rstrip("0123456789_") for name in self.taken}
        return f"{wanted}~" if wanted in stems else wanted

    def index(self, wanted: str) -> Expr:
        return sympy.Symbol(self.name(wanted), integer=True)

    def real(self, wanted: str) -> Expr:
        return sympy.Symbol(self.name(wanted), positive=True)

    def function(self, wanted: str, bold: bool = False) -> Expr:
        return sympy.Function(self.name(wanted), **({"bold": True} if bold else {}))

    def indexed(self, wanted: str, bold: bool = False) -> Expr:
        return sympy.IndexedBase(Bold(self.name(wanted)) if bold else self.name(wanted))

    def phase_matrices(self, bold: bool = True) -> tuple[Expr, ...]:
        """D0, D1 and I. As functions of nothing, they follow their coefficients."""
        names = self.name("D") + "0", self.name("D") + "1", self.name("I")
        return tuple(Letters().function(x, bold)() for x in names)


def nobody_waits(m: Expr, j: Expr, mu: Expr, letters: Letters, index: str = "r") -> Expr:
    """D(m, j) in region 1, where j <= m <= c, as a sum over the `index`."""
    r = letters.index(index)
    terms = (-1) ** r * binomial(m - j, r) * Astar(0, (j + r) * mu)
    return binomial(m, j) * Sum(terms, (r, 0, m - j))


def all_busy(departures: Expr, c: Expr, mu: Expr) -> Expr:
    """D(m, j) in region 2, where c <= j <= m and `departures` is m - j."""
    rate = c * mu
    power = rate**departures
    if sympy.sympify(departures).free_symbols and rate != 1:
        power = sympy.Pow(rate, departures, evaluate=False)
    return power * Astar(departures, rate) / factorial(departures)


def queue_weight(m: Expr, j: Expr, c: Expr, k: Expr) -> Expr:
    """The factor before the bracket in the k-th term of region 3."""
    sign = (-1) ** (c - j - k)
    ratio = sympy.Pow(sympy.S(c) / k, m - c + 1, evaluate=not sympy.S(k).free_symbols)
    return sign * binomial(c - 1, j) * binomial(c - j - 1, k - 1) * ratio


def queue_bracket(m: Expr, c: Expr, k: Expr, mu: Expr, letters: Letters) -> Expr:
    """The bracket in the k-th term of region 3."""
    r = letters.index("r")
    head = all_busy(r, k, mu).xreplace({Astar(r, k * mu): Astar(r, c * mu)})
    return Astar(0, (c - k) * mu) - Sum(head, (r, 0, m - c))


def queue_empties(m: Expr, j: Expr, c: Expr, mu: Expr, letters: Letters) -> Expr:
    """D(m, j) in region 3, where j < c <= m."""
    k = letters.index("k")
    return Sum(queue_weight(m, j, c, k) * queue_bracket(m, c, k, mu, letters), (k, 1, c - j))
