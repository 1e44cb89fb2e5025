"""The levels at which a server is free, given a fit of the offered wait above them."""

from collections import deque
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.death import DeathRows
from symqueue.algorithms.decimals import ONE, ZERO, precision
from symqueue.algorithms.finite import occupied
from symqueue.algorithms.takacs import Factors
from symqueue.progress import track
from symqueue.sequences import convolved, plus_multiple, sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.listed_chain import stationary_of_rows
from symqueue.solve.offered_wait.fit import Fit
from symqueue.solve.offered_wait.rates import Cluster, transforms
from symqueue.solve.precision import check_is_one, outlast_cancellation
from symqueue.solve.system import System


class Head(NamedTuple):
    """A steady state, as far as it is known."""

    #: pi(c - 1), pi(c - 2), ..., at least as far as a batch can take the last free server.
    found: list[Decimal]
    #: The weights of the offered wait's density just after arrivals.
    after: list[Decimal]
    #: The mean number per batch who find a server free, and the mean number of busy servers.
    at_once: Decimal
    busy: Decimal
    #: p(0), if every level was followed.
    empty: Decimal = ZERO


class ByMoments:
    """For single arrivals and equal servers: Takacs's formula, with a slope for a sum of
    exponentials. If a(s) are the weights after arrivals, for each that finds c - 1,

        slope(j) = phi(j) - (1 - j / c) sum of a(s) (phi(j) - A*(s)) / (s - j mu),

    and the sum of factor(j) slope(j) is (pi(0) + ... + pi(c - 1)) / pi(c - 1).
    """

    def __init__(self, law: Arrivals, system: System, digits: int) -> None:
        self.law, self.departures, servers = law, system.departures(), system.servers
        phis, factors = law.multiples(self.departures.speed), Factors(servers)
        # No slope exceeds phi(j), and factor(j) phi(j) has one peak; only the j near it count.
        self.terms: deque[tuple[int, Decimal, Decimal]] = deque()
        negligible = ZERO
        for j in track(range(1, servers + 1), "Servers", servers):
            phi = phis.next()
            size = factors.next(phi) * phi.value
            if size < negligible:
                break
            self.terms.append((j, size, phi.value))
            negligible = max(negligible, size.scaleb(-digits) / servers)
            while self.terms[0][1] < negligible:
                self.terms.popleft()

    def solve(self, fit: Fit) -> Head:
        """The steady state with this fit."""
        servers, speed = self.departures.servers, self.departures.speed
        after, free = fit.after([ONE]), ZERO
        before = fit.before(after)
        for j, size, phi in self.terms:
            slope, rate = ONE, j * speed
            if j < servers:
                terms = zip(after, before, fit.rates, strict=True)
                mean = sum((phi * a - b) / (s - rate) for a, b, s in terms)
                slope -= (servers - j) * mean / (servers * phi)
            free += size * slope
        scale = 1 / (free + fit.transform(before))
        patient = fit.transform(before, self.departures.abandon)
        busy = scale * (free + patient) / (self.law.mean() * speed)
        return Head([scale], [scale * a for a in after], scale * free, busy)


class ByLevels:
    """For any batches and speeds: the chain that is watched only below c."""

    def __init__(
        self,
        law: Arrivals,
        system: System,
        digits: int,
        sizes: Counts,
        clusters: Sequence[Cluster],
        rates: Sequence[Decimal],
    ) -> None:
        self.law, self.system, self.digits, self.sizes = law, system, digits, sizes
        servers = system.servers
        with precision(digits):
            deaths = DeathRows(law, system.departures(), servers)
            # Each row has the mean time empty, and then the probabilities of 0, 1, ... left.
            falls = [deaths.at(n, n, 0)[n + 1 :: -1] for n in range(servers, -1, -1)][::-1]
            self.staying: list[list[Decimal]] = []
            for start in track(range(servers), "States", servers):
                row: list[Decimal] = []
                for chance, fall in zip(sizes.exactly, falls[start:servers], strict=False):
                    row = plus_multiple(row, chance, fall) if chance else row
                self.staying.append(row)
        loss = servers // 3 - min(falls[servers][1:]).adjusted()
        flat = outlast_cancellation(lambda: self._landings(clusters, rates), loss)
        #: For each entry of a row, what each exponential adds to it.
        self.landings = [flat[entry :: servers + 1] for entry in range(servers, -1, -1)]

    def _landings(
        self, clusters: Sequence[Cluster], rates: Sequence[Decimal]
    ) -> tuple[list[Decimal], list[Decimal]]:
        """For each rate s, the probability y(j) that the density exp(-s x) has become j customers
        by the next arrival, from j = c - 1 down, and then its mean time empty; and the sizes of
        their terms. With r the departure rates and r(c) y(c) = A*(s),

            (r(j) - s) y(j) = r(j + 1) y(j + 1) - D(c - 1, j).
        """
        servers, departures = self.system.servers, self.system.departures()
        deaths = DeathRows(self.law, departures, servers)
        deaths.at(servers, servers, 0)
        *last, idle = deaths.at(servers - 1, servers - 1, 0)[: servers + 1]
        values = islice(chain.from_iterable(transforms(self.law, clusters)), len(rates))
        entries, sizes = [], []
        for s, value in zip(rates, track(values, "Landings", len(rates)), strict=True):
            flow = size = value
            for rate, fall in zip(deaths.rates[servers - 1 :: -1], last, strict=True):
                entries.append((flow - fall) / (rate - s))
                sizes.append((size + fall) / abs(rate - s))
                flow, size = rate * entries[-1], rate * sizes[-1]
            entries.append((idle - entries[-1]) / s)
            sizes.append((idle + sizes[-1]) / s)
        return entries, sizes

    def solve(self, fit: Fit) -> Head:
        """The steady state with this fit."""
        servers, largest = self.system.servers, len(self.sizes.exactly) - 1
        rows, reach = [*self.staying], min(largest, servers)
        for free in track(range(1, reach + 1), "Spells", reach):
            after = fit.after([*[ZERO] * (free - 1), ONE])
            landing = [sum_of_products(after, entry) for entry in self.landings]
            rows[-free] = plus_multiple(rows[-free], ONE, landing)
        with precision(self.digits):
            head = stationary_of_rows([[+x for x in row[1:]] for row in rows], reach)
        after = fit.after(head[::-1])
        before = fit.before(after)
        scale, rate = 1 / (1 + fit.transform(before)), 1 / self.law.mean()
        head, departures = [scale * x for x in head], self.system.departures()
        flows = entering(head, self.sizes)
        shares = occupied(flows, 0, servers - 1, departures.up_to(servers), rate)
        shares[0] = rate * sum_of_products(head, (row[0] for row in rows))
        spells = [(a - b) / s for a, b, s in zip(after, before, fit.rates, strict=True)]
        shares.append(rate * scale * fit.transform(spells))
        with precision(self.digits):
            check_is_one(
                "the sum of the time averages", sum(shares, ZERO), self.system.guard_digits
            )
        busy = sum_of_products(shares, range(servers + 1))
        return Head(head[::-1], [scale * a for a in after], sum(flows, ZERO), busy, shares[0])


def entering(found: Sequence[Decimal], sizes: Counts) -> list[Decimal]:
    """For each n that is `found`, the mean number per batch who join with n ahead of them."""
    return list(convolved(found, sizes.at_least[1 : len(sizes.exactly)]))
