"""The levels below the split, given a fit of the offered wait above them."""

from collections import deque
from collections.abc import Sequence
from decimal import Decimal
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
from symqueue.solve.offered_wait.landings import Landings
from symqueue.solve.precision import check_is_one
from symqueue.solve.system import System


class Head(NamedTuple):
    """A steady state, as far as it is known."""

    #: pi, down from the level below the split, at least as far as a batch can climb to it.
    found: list[Decimal]
    #: The weights of the offered wait's density just after arrivals.
    after: list[Decimal]
    #: The mean number per batch who find a server free, and the mean number of busy servers.
    at_once: Decimal
    busy: Decimal
    #: The mean number per batch who find 0, 1, ... waiting, below the split.
    queued: Sequence[Decimal] = ()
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
    """For any batches and speeds: the chain that is watched only below the split.

    It serves these `fits`, of which the last has the most terms and the highest split. Unless it is
    wanted `whole`, the rare low levels are right only beside the common ones.
    """

    def __init__(
        self,
        law: Arrivals,
        system: System,
        digits: int,
        sizes: Counts,
        fits: Sequence[Fit],
        whole: bool,
    ) -> None:
        self.law, self.system, self.digits, self.sizes = law, system, digits, sizes
        departures, top = system.departures(), fits[-1].split
        with precision(digits):
            deaths = DeathRows(law, system.departures(), top)
            # Each row has the mean time empty, and then the probabilities of 0, 1, ... left.
            self.falls = [deaths.at(n, n, 0)[n + 1 :: -1] for n in range(top, -1, -1)][::-1]
        # Where rates fall, the common levels can lie on both sides of rare ones.
        relative = whole or not departures.rises
        self.landings = Landings(law, system, digits, fits, self.falls, relative)

    def _rows(self, fit: Fit) -> list[list[Decimal]]:
        """The chain's rows, laid out as `falls`."""
        rows = []
        with precision(self.digits):
            for start in track(range(fit.split), "States", fit.split):
                row: list[Decimal] = []
                falls = self.falls[start : fit.split]
                for chance, fall in zip(self.sizes.exactly, falls, strict=False):
                    row = plus_multiple(row, chance, fall) if chance else row
                rows.append(row)
        for free, landing in enumerate(self.landings.of(fit), 1):
            with precision(self.digits):
                rows[-free] = plus_multiple(rows[-free], ONE, landing)
        return rows

    def solve(self, fit: Fit) -> Head:
        """The steady state with this fit."""
        split, rows = fit.split, self._rows(fit)
        with precision(self.digits):
            head = stationary_of_rows([row[1:] for row in rows], len(fit.sources[0]))
        after = fit.after(head[::-1])
        before = fit.before(after)
        scale, rate = 1 / (1 + fit.transform(before)), 1 / self.law.mean()
        head, departures = [scale * x for x in head], self.system.departures()
        flows = entering(head, self.sizes)
        shares = occupied(flows, 0, split - 1, departures.up_to(split), rate)
        shares[0] = rate * sum_of_products(head, (row[0] for row in rows))
        spells = [(a - b) / s for a, b, s in zip(after, before, fit.rates, strict=True)]
        shares.append(rate * scale * fit.transform(spells))
        with precision(self.digits):
            check_is_one(
                "the sum of the time averages", sum(shares, ZERO), self.system.guard_digits
            )
        busy = sum_of_products(shares, map(departures.busy, range(split + 1)))
        at_once, queued = sum(flows[: departures.servers], ZERO), flows[departures.servers :]
        return Head(head[::-1], [scale * a for a in after], at_once, busy, queued, shares[0])


def entering(found: Sequence[Decimal], sizes: Counts) -> list[Decimal]:
    """For each n that is `found`, the mean number per batch who join with n ahead of them."""
    return list(convolved(found, sizes.at_least[1 : len(sizes.exactly)]))
