"""D(m, j) for any departure rates, as a divided difference of the transform:

    D(m, j) = (-1)^(m-j) r(j+1) ... r(m) A*[r(j), ..., r(m)].

Its terms are the partial fractions of r(j+1) ... r(m) / ((s + r(j)) ... (s + r(m))), in which
1/(s + x)^(n+1) stands for A*_n(x)/n!. So a rate that occurs n + 1 times brings in A*_n.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from math import factorial
from typing import Any, NamedTuple

import sympy
from gmpy2 import mpq

from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.departures import DepartureRates
from symqueue.model.symbols import Expr
from symqueue.symbolic.ratio import factored


class Factored(NamedTuple):
    """A rational `number` times powers of irreducible `factors`."""

    number: Any
    factors: tuple[tuple[Expr, int], ...]


class Term(NamedTuple):
    """`coefficient` times A*_order(`rate`)."""

    coefficient: Expr
    order: int
    rate: Expr


def _split(value: Expr) -> Factored:
    number, rest = (value if value.is_Rational else factored(value)).as_coeff_Mul(rational=True)
    powers = [
        (x.base, int(x.exp)) if x.is_Pow and x.exp.is_Integer else (x, 1)
        for x in sympy.Mul.make_args(rest)
        if x != 1
    ]
    # A difference keeps the order in which it was taken, as 2 mu2 - mu1.
    for place, (base, power) in enumerate(powers):
        if number < 0 and base.is_Add and power % 2:
            number, powers[place] = -number, (-base, power)
    return Factored(mpq(number.p, number.q), tuple(powers))


def _quotient(above: Iterable[Factored], below: Iterable[Factored]) -> Expr:
    number, powers = mpq(1), Counter[Expr]()
    for sign, parts in ((1, above), (-1, below)):
        for part in parts:
            number *= part.number**sign
            for base, power in part.factors:
                powers[base] += sign * power
    rational = sympy.Rational(int(number.numerator), int(number.denominator))
    return product(rational, *(base**power for base, power in powers.items() if power))


def product(*factors: Expr) -> Expr:
    """The product, without SymPy multiplying a number into a lone bracket."""
    parts = [x for factor in factors for x in sympy.Mul.make_args(factor)]
    number = sympy.Mul(*(x for x in parts if x.is_Rational))
    rest = sympy.Mul(*(x for x in parts if not x.is_Rational))
    kept = rest.is_Add and number not in (0, 1)
    return sympy.Mul(number, rest, evaluate=False) if kept else number * rest


def series_coefficients(power_sums: Sequence[Expr]) -> list[Expr]:
    """The coefficients of 1, u, u^2, ... in the product of 1/(1 + u/d) over some numbers d.

    `power_sums` has the sums of 1/d, 1/d^2, ...; this is Newton's identity.
    """
    series = [sympy.S.One]
    for n in range(1, len(power_sums) + 1):
        terms = ((-1) ** p * power_sums[p - 1] * series[n - p] for p in range(1, n + 1))
        series.append(sympy.Add(*terms) / n)
    return series


class Differences:
    """The terms of D(m, j), with factored coefficients that no law changes."""

    def __init__(self, departures: DepartureRates) -> None:
        self.departures = departures
        self._rates: dict[int, Expr] = {}
        self._spellings: dict[Expr, Expr] = {}
        self._gaps: dict[tuple[int, int], Factored] = {}
        self._factored: dict[Expr, Factored] = {}
        self._series: dict[tuple[Expr, frozenset[tuple[Expr, int]]], list[Expr]] = {}

    def rate(self, n: int) -> Expr:
        """r(n). Equal rates are the same expression."""
        if n not in self._rates:
            value = self.departures.rate(n)
            self._rates[n] = self._spellings.setdefault(sympy.expand_mul(value), value)
        return self._rates[n]

    def gap(self, n: int, k: int) -> Factored:
        """r(n) - r(k)."""
        if (n, k) not in self._gaps:
            if n < k:
                number, factors = self.gap(k, n)
                self._gaps[n, k] = Factored(-number, factors)
            else:
                value = self.rate(n) - self.rate(k)
                if value not in self._factored:
                    self._factored[value] = _split(value)
                self._gaps[n, k] = self._factored[value]
        return self._gaps[n, k]

    def levels_by_rate(self, m: int, j: int) -> dict[Expr, list[int]]:
        """The levels from j to m at which each rate holds."""
        levels: dict[Expr, list[int]] = {}
        for n in range(j, m + 1):
            levels.setdefault(self.rate(n), []).append(n)
        return levels

    def weight(self, m: int, j: int, k: int) -> Expr:
        """r(j+1) ... r(m), over the product of every r(n) - r(k) that is not zero."""
        others = (self.gap(n, k) for n in range(j, m + 1))
        rates = (self.gap(n, 0) for n in range(j + 1, m + 1))
        return _quotient(rates, (x for x in others if x.number))

    def _corrections(self, rate: Expr, levels: dict[Expr, list[int]]) -> list[Expr]:
        """What the weight of a repeated rate is multiplied by, from its highest derivative down."""
        others = frozenset((x, len(at)) for x, at in levels.items() if x != rate)
        series = self._series.setdefault((rate, others), [])
        if len(series) < len(levels[rate]):
            # One other rate at a time, each coefficient is a sum of products of 1/(x - rate).
            series[:] = [sympy.S.One] + [sympy.S.Zero] * (len(levels[rate]) - 1)
            for other, at in levels.items():
                if other != rate and series[1:]:
                    step = _quotient([], [self.gap(at[0], levels[rate][0])])
                    for _ in at:
                        for n in range(1, len(series)):
                            lower = sympy.Add.make_args(series[n - 1])
                            series[n] -= sympy.Add(*(step * x for x in lower))
        return series

    def terms(self, m: int, j: int) -> Iterator[Term]:
        """The terms of D(m, j)."""
        levels = self.levels_by_rate(m, j)
        for rate, at in levels.items():
            weight = self.weight(m, j, at[0])
            corrections = self._corrections(rate, levels) if at[1:] else [sympy.S.One]
            for order in range(len(at)):
                correction = corrections[len(at) - 1 - order]
                if correction.is_Add and len(correction.args) <= 3:
                    correction = factored(correction)
                scale = sympy.Rational(1, factorial(order))
                yield Term(product(scale, weight, correction) if at[1:] else weight, order, rate)

    def meetings(self, top: int | None) -> list[tuple[int, int]]:
        """Pairs of levels up to `top` with one rate, other than the constant rates from c on."""
        rates, pairs = self.departures, []
        if not rates.varying:
            return []
        last = rates.servers if top is None else min(top, rates.servers)
        for rate, at in self.levels_by_rate(last, 0).items():
            pairs += [(at[0], n) for n in at[1:]]
            if rates.abandoning and at[0] < rates.servers:
                waiting = (rate - self.rate(rates.servers)) / rates.abandon_rate
                waiting = waiting if waiting.is_number else factored(waiting)
                if waiting.is_Integer and waiting > 0:
                    pairs.append((at[-1], rates.servers + int(waiting)))
        return [(low, high) for low, high in pairs if top is None or high <= top]

    def may_meet(self, top: int | None) -> bool:
        """Whether some values of the symbols would make two different rates up to `top` equal."""
        rates = self.departures
        if not (rates.varying and rates.free_symbols):
            return False
        last = rates.servers + rates.abandoning
        last = last if top is None else min(top, last)
        # Rates that surely rise at every step cannot meet; nor can fixed multiples of one symbol.
        steps = [self.rate(n + 1) - self.rate(n) for n in range(last)]
        if all(x.is_nonnegative for x in steps):
            return False
        return not all((x / steps[0]).is_number for x in steps)


def poisson_rate(law: ArrivalLaw) -> Expr | None:
    """The arrival rate, if the gaps have a single exponential phase."""
    phases = law.phases()
    return law.rate if phases is not None and len(phases[0]) == 1 else None


class DifferenceEntries:
    """D(m, j) for one law and any departure rates."""

    def __init__(self, law: ArrivalLaw, differences: Differences) -> None:
        self.law, self.differences = law, differences
        self._values: dict[tuple[int, Expr], Expr] = {}
        self._entries: dict[tuple[int, int], Expr] = {}

    @cached_property
    def _poisson(self) -> Expr | None:
        return poisson_rate(self.law)

    def transform(self, order: int, rate: Expr) -> Expr:
        """A*_order(rate)."""
        if (order, rate) not in self._values:
            value = self.law.transform(sympy.S(order), rate) if rate != 0 else sympy.S.One
            self._values[order, rate] = value
        return self._values[order, rate]

    def __call__(self, m: int, j: int) -> Expr:
        if (m, j) not in self._entries:
            self._entries[m, j] = self._sum(m, j) if j <= m else sympy.S.Zero
        return self._entries[m, j]

    def _sum(self, m: int, j: int) -> Expr:
        if (lam := self._poisson) is not None:
            # Each departure, and then the arrival, wins a race of two exponential times.
            rates = [self.differences.rate(n) for n in range(j, m + 1)]
            return _quotient(map(_split, [lam, *rates[1:]]), (_split(lam + x) for x in rates))
        terms = self.differences.terms(m, j)
        return sympy.Add(*(product(x, self.transform(order, rate)) for x, order, rate in terms))
