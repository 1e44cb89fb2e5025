"""The theorem's sums for any departure rates r(n), unexpanded. Levels may be numbers or symbols."""

from collections.abc import Callable

import sympy
from sympy import Product, Sum, binomial, factorial

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.transitions.theorem import Letters

Transform = Callable[[Expr], Expr]


class DividedDifference(sympy.Function):
    """`DividedDifference(r(j), r(m))` is A*[r(j), ..., r(m)], over every level from j to m."""

    nargs = 2


class DecayDifference(sympy.Function):
    """`DecayDifference(r(j), r(m), t)` is the same divided difference of e_t(s) = exp(-s t)."""

    nargs = 3


def transform(s: Expr) -> Expr:
    """A*(s)."""
    return Astar(0, s)


class GeneralTheorem:
    """Forms of D(m, j), in which `r` gives the departure rate at a level."""

    def __init__(self, r: Callable[[Expr], Expr], letters: Letters) -> None:
        self.r, self.k, self.n = r, letters.index("k"), letters.index("n")

    def rates(self, m: Expr, j: Expr) -> Expr:
        """r(j+1) ... r(m)."""
        return Product(self.r(self.n), (self.n, j + 1, m))

    def differences(self, m: Expr, j: Expr, k: Expr) -> Expr:
        """The product of r(n) - r(k) over the levels n from j to m, other than k."""
        n, difference = self.n, self.r(self.n) - self.r(k)
        return Product(difference, (n, j, k - 1)) * Product(difference, (n, k + 1, m))

    def divided(self, m: Expr, j: Expr) -> Expr:
        """For any rates."""
        return (-1) ** (m - j) * self.rates(m, j) * DividedDifference(self.r(j), self.r(m))

    def distinct(self, m: Expr, j: Expr, value: Transform = transform) -> Expr:
        """For rates that all differ."""
        k = self.k
        return Sum(self.rates(m, j) / self.differences(m, j, k) * value(self.r(k)), (k, j, m))

    def alternating(self, m: Expr, j: Expr) -> Expr:
        """The forward difference of order m - j, but for its sign."""
        k = self.k
        return Sum((-1) ** k * binomial(m - j, k) * transform(self.r(j + k)), (k, 0, m - j))

    def evenly_spaced(self, m: Expr, j: Expr, step: Expr) -> Expr:
        """For rates that rise by `step` at each level."""
        ways = binomial(self.r(m) / step, m - j, evaluate=False)
        return ways * self.alternating(m, j)

    def level_from(self, m: Expr, j: Expr, c: Expr) -> Expr:
        """For j < c <= m, and rates that differ up to c and then stay at r(c)."""
        k, n, r = self.k, self.n, self.r
        head = Sum((r(c) - r(k)) ** n * Astar(n, r(c)) / factorial(n), (n, 0, m - c))
        ratio = sympy.Pow(r(c) / (r(c) - r(k)), m - c + 1, evaluate=False)
        weight = self.rates(c - 1, j) / self.differences(c - 1, j, k)
        return Sum(weight * ratio * (transform(r(k)) - head), (k, j, c - 1))

    def race(self, m: Expr, j: Expr, s: Expr) -> Expr:
        """The Laplace transform, in t, of the chance that m customers become j in time t."""
        n, r = self.n, self.r
        return Product(r(n) / (s + r(n)), (n, j + 1, m)) / (s + r(j))

    def poisson(self, m: Expr, j: Expr, lam: Expr) -> Expr:
        """For Poisson arrivals, and any rates."""
        return lam * self.race(m, j, lam)
