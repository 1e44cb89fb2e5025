"""The levels below m, given a fit of the offered wait from m up."""

import math
from collections import deque
from collections.abc import Sequence
from decimal import Decimal
from itertools import islice
from operator import truediv
from typing import NamedTuple

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.finite import occupied
from symqueue.algorithms.numbers.arithmetic import afford, epsilon
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision, working_digits
from symqueue.algorithms.rows.death import DeathRows
from symqueue.algorithms.takacs import Factors
from symqueue.progress import track
from symqueue.sequences import convolved, plus_multiple, sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.methods.collocation.fit import Fit
from symqueue.solve.methods.listed_chain import stationary_of_rows
from symqueue.solve.precision import check_is_one, extra_for
from symqueue.solve.system import System


class LowerLevels(NamedTuple):
    """What the levels below m add to a fit."""

    #: pi(m - 1), pi(m - 2), ..., at least as far as a batch can climb to m.
    below: list[Decimal]
    #: The mean number per batch who find a server free, and the mean number of busy servers.
    at_once: Decimal
    busy: Decimal
    #: The mean number per batch who join with c, c + 1, ..., m - 1 ahead of them.
    queued: Sequence[Decimal] = ()
    #: p(0), if every level was followed.
    empty: Decimal = ZERO


class ByTakacsFormula:
    """For single arrivals and equal servers, with m = c. This is Takacs's formula, in the notation
    of `algorithms/takacs.py`, with a sum of exponentials in place of the geometric tail.

    Let a(s) be the coefficient of exp(-s x) in the density just after arrivals, divided by
    pi(c - 1). With the sum over the rates s of the fit,

        slope(j) = phi(j) - (1 - j / c) sum of a(s) (phi(j) - A*(s)) / (s - j mu),

    and the sum of factor(j) slope(j) is P(a server is free) / pi(c - 1). It is found as the sum of
    factor(j) phi(j), which no fit changes, less a correction for each rate s.
    """

    def __init__(self, law: Arrivals, system: System, digits: int) -> None:
        self.law, self.departures, servers = law, system.departures(), system.servers
        phis, factors = law.multiples(self.departures.speed), Factors(servers)
        # No slope exceeds phi(j), and factor(j) phi(j) has one peak; only the j near it count.
        terms: deque[tuple[int, Decimal, Decimal]] = deque()
        negligible = ZERO
        for j in track(range(1, servers + 1), "Servers", servers):
            phi = phis.next()
            size = factors.next(phi) * phi.value
            if size < negligible:
                break
            terms.append((j, size, phi.value))
            negligible = max(negligible, size.scaleb(-digits) / servers)
            while terms[0][1] < negligible:
                terms.popleft()
        #: The sum of factor(j) phi(j). The term for j = c needs no correction.
        self._leading_sum = sum((size for _, size, _ in terms), ZERO)
        if terms[-1][0] == servers:
            terms.pop()
        self._rates = [j * self.departures.speed for j, _, _ in terms]
        self._weights = [size * (servers - j) / (servers * phi) for j, size, phi in terms]
        self._phis = [phi for _, _, phi in terms]

    def _correction(self, s: Decimal, value: Decimal) -> Decimal:
        """The correction for a(s) = 1, where A*(s) has this `value`."""
        shares = list(map(truediv, self._weights, map(s.__sub__, self._rates)))
        return Decimal(sum_of_products(shares, self._phis) - value * sum(shares, ZERO))

    def solve(self, fit: Fit) -> LowerLevels:
        """The lower levels with this fit."""
        after = fit.after([ONE])
        before = fit.before(after)
        corrections = map(self._correction, fit.rates, fit.values)
        free = self._leading_sum - sum_of_products(after, corrections)
        scale = 1 / (free + fit.transform(before))
        # One who is offered the wait x outlasts it with probability exp(-theta x).
        served_later = fit.transform(before, self.departures.abandon)
        busy = scale * (free + served_later) / (self.law.mean() * self.departures.speed)
        return LowerLevels([scale], scale * free, busy)


class ByCensoredChain:
    """For any batches and speeds: the embedded chain, censored to the levels below m. Unless
    `all_levels` are wanted, the rarest are right only to so many `digits` after the point."""

    def __init__(
        self, law: Arrivals, system: System, sizes: Counts, digits: int, all_levels: bool
    ) -> None:
        self.law, self.system, self.sizes = law, system, sizes
        self.digits, self.all_levels = digits, all_levels
        #: The further digits that the rarest level has needed.
        self._extra = 0

    def solve(self, fit: Fit) -> LowerLevels:
        """The lower levels with this fit."""
        while True:
            found, idle = self._stationary(fit)
            rarity = -min(map(abs, found)).adjusted()
            if not self.all_levels or rarity <= self._extra + 3:
                break
            self._extra = extra_for(rarity, self.digits, self._extra)
        departures, rate = self.system.departures(), 1 / self.law.mean()
        after = fit.after(found[::-1])
        before = fit.before(after)
        scale = 1 / (1 + fit.transform(before))
        found = [scale * x for x in found]
        flows = entering(found, self.sizes)
        shares = occupied(flows, 0, fit.first - 1, departures.up_to(fit.first), rate)
        shares[0] = rate * scale * idle
        times_above = [(a - b) / s for a, b, s in zip(after, before, fit.rates, strict=True)]
        shares.append(rate * scale * fit.transform(times_above))
        with precision(self.digits):
            guard_digits = self.system.guard_digits
            check_is_one("the sum of the time averages", sum(shares, ZERO), guard_digits)
        busy = sum_of_products(shares, map(departures.busy, range(fit.first + 1)))
        at_once, queued = sum(flows[: departures.servers], ZERO), flows[departures.servers :]
        return LowerLevels(found[::-1], at_once, busy, queued, shares[0])

    def _stationary(self, fit: Fit) -> tuple[list[Decimal], Decimal]:
        """The censored chain's stationary vector, and the mean time empty in one of its steps."""
        m, sizes = fit.first, self.sizes.exactly
        afford(m * m * min(len(sizes), m))
        returns = self._returns(fit)
        # Each row starts with the mean time empty, and goes on with the levels 0, 1, ...
        rows: list[list[Decimal]] = [[] for _ in range(m - len(returns))] + returns[::-1]
        with precision(self.digits + 3):
            deaths = DeathRows(self.law, self.system.departures(), m - 1)
            for level in track(range(m - 1, 0, -1), "States", m):
                falls = deaths.at(level, level, 0)[level + 1 :: -1]
                for i in range(max(level - len(sizes) + 1, 0), level):
                    if chance := sizes[level - i]:
                        rows[i] = plus_multiple(rows[i], chance, falls)
            found = stationary_of_rows([row[1:] for row in rows], min(len(sizes), m) - 1)
            return found, sum_of_products(found, (row[0] for row in rows))

    def _returns(self, fit: Fit) -> list[list[Decimal]]:
        """For a batch that finds m - 1, m - 2, ... and climbs to m or more, the mean time empty
        until an arrival next finds fewer than m, and the probability that it finds each level."""
        m, departure_rates = fit.first, self.system.departures().up_to(fit.first - 1)
        # Where speeds fall, a rate can equal a departure rate, so all are moved a little.
        shift = epsilon() * fit.rates[0] * bool({*fit.rates} & {*departure_rates})
        with precision(2 * working_digits()):
            rates = [s + shift for s in fit.rates]
        growth = max(_greatest_growth(departure_rates, s) for s in rates)
        with precision(working_digits() + self._extra + growth):
            departures = self.system.departures()
            top_row = (
                [ONE, self.law.mean()] if m == 1 else self.law.death_row(departures, m - 1, m - 1)
            )
            values = islice(self.law.spaced(rates[0], rates[1] - rates[0]), len(rates))
            landings = [
                _landing(top_row, departures, m, s, value)
                for s, value in zip(rates, values, strict=True)
            ]
            columns = list(zip(*landings, strict=True))
            masses = ([*map(truediv, weights, fit.rates)] for weights in fit.responses)
            return [[sum_of_products(each, x) for x in columns] for each in masses]


def _greatest_growth(rates: Sequence[Decimal], s: Decimal) -> int:
    """The most digits that `_landing` can lose, with these departure `rates` below m. Each step
    down can magnify the rounding by r(j + 1) / |r(j) - s|."""
    growth, most = ONE, ONE
    with precision(5):
        for above, rate in zip([s, *rates[:0:-1]], rates[::-1], strict=True):
            growth = max(growth, ONE) * above / abs(rate - s)
            most = max(most, growth)
    return math.ceil(most.log10())


def _landing(
    top_row: Sequence[Decimal], departures: Departures, m: int, s: Decimal, value: Decimal
) -> list[Decimal]:
    """From an offered wait that is exponential of rate s, the mean time empty before the next
    arrival, and the probability that it finds 0, 1, ..., m - 1.

    That is the row of D for a level m whose departure rate is s. It follows from the `top_row`, of
    m - 1, and the `value` A*(s), by the recurrence of `algorithms/rows/impatient.py`.
    """
    row, leaves = [], s * value
    for j in range(m - 1, -1, -1):
        row.append((s * top_row[m - 1 - j] - leaves) / (s - departures.rate(j)))
        leaves = departures.rate(j) * row[-1]
    return [top_row[m] - row[-1] / s, *row[::-1]]


def entering(found: Sequence[Decimal], sizes: Counts) -> list[Decimal]:
    """For each n that is `found`, the mean number per batch who join with n ahead of them."""
    return list(convolved(found, sizes.at_least[1 : len(sizes.exactly)]))
