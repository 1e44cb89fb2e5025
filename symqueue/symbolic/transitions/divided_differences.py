"""D(m, j) for any departure rates, as a divided difference of the transform:

    D(m, j) = (-1)^(m-j) r(j+1) ... r(m) A*[r(j), ..., r(m)].

Its terms are the partial fractions of r(j+1) ... r(m) / ((s + r(j)) ... (s + r(m))), in which
1/(s + x)^(n+1) stands for A*_n(x)/n!. So a rate that occurs n + 1 times brings in A*_n.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from math import factorial
from typing import Any, NamedTuple

import sympy
from gmpy2 import mpq

from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.departures import DepartureRates
from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.rational_functions import factored

#: The most departures in an entry that is written out.
MAX_SPAN = 60


class Factored(NamedTuple):
    """A rational `number` times powers of irreducible `factors`."""

    number: Any
    factors: tuple[tuple[Expr, int], ...]


class Term(NamedTuple):
    """`coefficient` times A*_order(r(level))."""

    coefficient: Expr
    order: int
    level: int


@lru_cache(maxsize=8192)
def _split(value: Expr) -> Factored:
    value = sympy.expand_mul(value)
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


def _times(above: Iterable[Factored], below: Iterable[Factored] = ()) -> Factored:
    number, powers = mpq(1), dict[Expr, int]()
    for sign, parts in ((1, above), (-1, below)):
        for part in parts:
            number *= part.number**sign
            for base, power in part.factors:
                powers[base] = powers.get(base, 0) + sign * power
    return Factored(number, tuple(x for x in powers.items() if x[1]))


def _written(value: Factored) -> Expr:
    number = sympy.Rational(int(value.number.numerator), int(value.number.denominator))
    return product(number, *(base**power for base, power in value.factors))


def product(*factors: Expr) -> Expr:
    """The product, without SymPy multiplying a number into a lone bracket."""
    parts = [x for factor in factors for x in sympy.Mul.make_args(factor)]
    number = sympy.Mul(*(x for x in parts if x.is_Rational))
    rest = sympy.Mul(*(x for x in parts if not x.is_Rational))
    kept = rest.is_Add and number not in (0, 1)
    return sympy.Mul(number, rest, evaluate=False) if kept else number * rest


def minus_outside(expr: Expr) -> Expr:
    """`expr` with exp(-(x + y) t) where SymPy has made it exp((-x - y) t)."""

    def decay(exponent: Expr) -> Expr:
        for x in exponent.args if exponent.is_Mul else ():
            if x.is_Add and all(term.as_coeff_Mul()[0] < 0 for term in x.args):
                return sympy.exp(sympy.Mul(-1, -x, exponent / x))
        return sympy.exp(exponent)

    return expr.replace(sympy.exp, decay)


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
        self._differences: dict[tuple[int, int], Factored] = {}

    def rate(self, n: int) -> Expr:
        """r(n). Equal rates are the same expression."""
        if n not in self._rates:
            value = self.departures.rate(n)
            self._rates[n] = self._spellings.setdefault(sympy.expand_mul(value), value)
        return self._rates[n]

    def difference(self, n: int, k: int) -> Factored:
        """r(n) - r(k)."""
        if (n, k) not in self._differences:
            if n < k:
                number, factors = self.difference(k, n)
                self._differences[n, k] = Factored(-number, factors)
            else:
                self._differences[n, k] = _split(self.rate(n) - self.rate(k))
        return self._differences[n, k]

    def levels_by_rate(self, m: int, j: int) -> dict[Expr, list[int]]:
        """The levels from j to m at which each rate holds."""
        levels: dict[Expr, list[int]] = {}
        for n in range(j, m + 1):
            levels.setdefault(self.rate(n), []).append(n)
        return levels

    def _weight(self, m: int, j: int, k: int) -> Factored:
        """r(j+1) ... r(m), over the product of every r(n) - r(k) that is not zero."""
        others = (self.difference(n, k) for n in range(j, m + 1))
        return _times(
            (self.difference(n, 0) for n in range(j + 1, m + 1)), (x for x in others if x.number)
        )

    def _own_terms(self, m: int, j: int, at: list[int]) -> Iterator[Term]:
        """The terms for the one rate that holds `at` these levels."""
        weight = _written(self._weight(m, j, at[0]))
        others = [n for n in range(j, m + 1) if n not in at] if at[1:] else []
        differences = [_written(self.difference(n, at[0])) for n in others]
        sums = [sympy.Add(*(d**-p for d in differences)) for p in range(1, len(at))]
        for order, x in enumerate(reversed(series_coefficients(sums))):
            coefficient = (
                product(weight, x, sympy.Rational(1, factorial(order))) if sums else weight
            )
            yield Term(coefficient, order, at[0])

    def terms(self, m: int, j: int) -> list[Term]:
        """The terms of D(m, j)."""
        *rarer, most = sorted(self.levels_by_rate(m, j).values(), key=len)
        terms = [term for at in rarer for term in self._own_terms(m, j, at)]
        # Leaving takes m - j steps, so the chance of it by time t is O(t^(m-j)). The lower terms
        # of the most repeated rate therefore cancel the Taylor series of all the others. As in the
        # paper's region 3, this is far shorter than their own partial fractions.
        differences = (
            [_written(self.difference(most[0], term.level)) for term in terms] if most[1:] else []
        )
        for order in range(len(most) - 1):
            parts = (
                product(x, d ** (order - p), sympy.Rational(-1, factorial(order - p)))
                for (x, p, _), d in zip(terms, differences)
                if p <= order
            )
            terms.append(Term(sympy.Add(*parts), order, most[0]))
        scale = Factored(mpq(1, factorial(len(most) - 1)), ())
        last = _written(_times([scale, self._weight(m, j, most[0])]))
        return [*terms, Term(last, len(most) - 1, most[0])]

    def repeated_rates(self, top: int | None) -> list[tuple[int, int]]:
        """Each level up to `top` whose rate recurs, with the next level that has that rate.

        The constant rate from c on is not counted.
        """
        rates, pairs = self.departures, list[tuple[int, int]]()
        if not rates.varying:
            return []
        top = top if isinstance(top, int) else None
        last = rates.servers if top is None else min(top, rates.servers)
        for rate, at in self.levels_by_rate(last, 0).items():
            pairs += pairwise(at)
            if rates.abandoning and at[0] < rates.servers:
                waiting = (rate - self.rate(rates.servers)) / rates.abandon_rate
                waiting = waiting if waiting.is_number else factored(waiting)
                if waiting.is_Integer and waiting > 0:
                    pairs.append((at[-1], rates.servers + int(waiting)))
        return [(low, high) for low, high in pairs if top is None or high <= top]

    def rates_may_repeat(self, top: int | None) -> bool:
        """Whether some values of the symbols would make two different rates up to `top` equal."""
        rates = self.departures
        if not (rates.varying and rates.free_symbols):
            return False
        last = rates.servers + rates.abandoning
        last = min(top, last) if isinstance(top, int) else last
        # Rates that surely rise at every step cannot repeat; nor can fixed multiples of one symbol.
        steps = [self.rate(n + 1) - self.rate(n) for n in range(last)]
        if all(x.is_nonnegative for x in steps):
            return False
        return not all((x / steps[0]).is_number for x in steps)


def poisson_rate(law: ArrivalLaw) -> Expr | None:
    """The arrival rate, if inter-arrival times have a single exponential phase."""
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
            is_one = rate == 0 and self.law.renewal
            value = sympy.S.One if is_one else self.law.transform(sympy.S(order), rate)
            self._values[order, rate] = minus_outside(value)
        return self._values[order, rate]

    def __call__(self, m: int, j: int) -> Expr:
        if (m, j) not in self._entries:
            self._entries[m, j] = self._sum(m, j) if j <= m else sympy.S.Zero
        return self._entries[m, j]

    def _sum(self, m: int, j: int) -> Expr:
        if (lam := self._poisson) is not None:
            # Each departure, and then the arrival, wins a race of two exponential times.
            rates = [self.differences.rate(n) for n in range(j, m + 1)]
            return _written(
                _times(map(_split, [lam, *rates[1:]]), (_split(lam + x) for x in rates))
            )
        rate = self.differences.rate
        terms = [
            (x, self.transform(order, rate(n))) for x, order, n in self.differences.terms(m, j)
        ]
        numbers, rests = zip(*(x.as_coeff_Mul() for x, _ in terms), strict=True)
        if terms[1:] and len(set(rests)) == 1 and rests[0] != 1 and numbers[0]:
            # Evenly spaced rates leave one coefficient, before a forward difference.
            parts = (x / numbers[0] * value for x, (_, value) in zip(numbers, terms, strict=True))
            return product(terms[0][0], sympy.Add(*parts))
        return sympy.Add(*(product(x, value) for x, value in terms))
