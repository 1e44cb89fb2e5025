"""D(m, j) in A* for a symbolic m, as the sum over an unbounded batch needs it.

From some level on, the rates are constant or evenly spaced. The levels below it give explicit
terms, and those above it one sum.
"""

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import Product, Sum, binomial, factorial

from symqueue.errors import LimitError
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.transitions.divided_differences import (
    MAX_SPAN,
    Differences,
    series_coefficients,
)
from symqueue.symbolic.transitions.theorem import Letters


@dataclass(frozen=True)
class HighLevels:
    """Column `j` of D, for every level from `start` on."""

    differences: Differences
    j: int
    letters: Letters
    #: A*_n(s), as a number or as a matrix.
    transform: type[Astar] = Astar

    @cached_property
    def start(self) -> int:
        """The level from which the rates are regular and, if they rise, repeat no earlier one."""
        rates = self.differences.departures
        repeated = [
            high + 1 for low, high in self.differences.repeated_rates(None) if low >= self.j
        ]
        start = max(rates.servers, self.j, *(repeated if rates.abandoning else ()))
        if start > self.j + MAX_SPAN:
            raise LimitError(
                f"with batches of any size, column {self.j} has a term for each level up to "
                f"{start}, which is too many: give a capacity, or ask for decimals (--digits)."
            )
        return start

    @cached_property
    def _below(self) -> dict[Expr, int]:
        """The rates below `start`, and how often each occurs."""
        levels = self.differences.levels_by_rate(self.start - 1, self.j)
        return {rate: len(at) for rate, at in levels.items()}

    def _fractions(self, rate: Expr, others: dict[Expr, int], beyond: list[Expr]) -> list[Expr]:
        """The coefficients of 1/(s + rate), 1/(s + rate)^2, ... in 1 over the product of s + x.

        `beyond` has the power sums of any further factors.
        """
        differences = {x - rate: times for x, times in others.items() if x != rate}
        sums = [sum(k / d**p for d, k in differences.items()) + x for p, x in enumerate(beyond, 1)]
        weight = sympy.Mul(*(d**-k for d, k in differences.items()))
        return [weight * x for x in reversed(series_coefficients(sums))]

    def death(self, m: Expr) -> Expr:
        """D(m, j)."""
        rates, count = self.differences.departures, m - self.start + 1
        return self._rising(count) if rates.abandoning else self._constant(count)

    @property
    def _numerator(self) -> Expr:
        """r(j+1) ... r(start): the rates of the departures at `start` and below."""
        return sympy.Mul(*map(self.differences.rate, range(self.j + 1, self.start + 1)))

    def _rising(self, count: Expr) -> Expr:
        """For `count` levels from `start` on, whose rates are theta apart."""
        n, terms = self.letters.index("n"), []
        first, theta = self.differences.rate(self.start), self.differences.departures.abandon_rate
        rate, span = first + n * theta, (n, 0, count - 1)
        for x, times in self._below.items():
            beyond = [Sum((rate - x) ** -p, span) for p in range(1, times)]
            ratio = self._numerator / first * (Product(rate / (rate - x), span) if x != 0 else 1)
            for order, weight in enumerate(self._fractions(x, self._below, beyond)):
                terms.append(weight * ratio * self.transform(order, x) / factorial(order))
        differences = sympy.Mul(*((rate - x) ** times for x, times in self._below.items()))
        alternating = Sum(
            (-1) ** n * binomial(count - 1, n) * self.transform(0, rate) / differences, span
        )
        ways = binomial(first / theta + count - 1, count - 1, evaluate=False)
        sign = (-1) ** (self.start - self.j)
        return sympy.Add(*terms, sympy.Mul(sign, self._numerator, ways, alternating))

    def _constant(self, count: Expr) -> Expr:
        """For `count` levels from `start` on, which all have one rate."""
        n, terms, rate = self.letters.index("n"), [], self.differences.rate(self.start)
        others = {x: times for x, times in self._below.items() if x != rate}
        repeats = self._below.get(rate, 0)
        count += repeats
        if not others:
            return rate ** (count - 1) * self.transform(count - 1, rate) / factorial(count - 1)
        scale = self._numerator / rate ** (repeats + 1)
        for x, times in others.items():
            beyond = [count / (rate - x) ** p for p in range(1, times)]
            ratio = scale * (rate / (rate - x)) ** count
            for p, weight in enumerate(self._fractions(x, others, beyond)):
                taylor = (rate - x) ** (n - p) * self.transform(n, rate) / factorial(n - p)
                bracket = self.transform(p, x) - Sum(taylor, (n, p, count - 1))
                terms.append(weight * ratio * bracket / factorial(p))
        return sympy.Add(*terms)
