"""The levels below the split, given a fit of the offered wait above them."""

from collections import deque
from collections.abc import Sequence
from decimal import Decimal
from operator import truediv
from typing import NamedTuple

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.finite import occupied
from symqueue.algorithms.numbers.arithmetic import insist
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision
from symqueue.algorithms.takacs import Factors
from symqueue.progress import track
from symqueue.sequences import convolved, sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.methods.collocation.fit import Fit
from symqueue.solve.offered_wait.falls import Staying, kind_of_falls
from symqueue.solve.offered_wait.landings import Landings
from symqueue.solve.offered_wait.nested import Setting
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
    #: How many of the lowest levels are right only for the measures.
    doubtful: int = 0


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
        #: The sum, if every slope(j) were phi(j), as that for j = c is.
        self._greatest_sum = sum((size for _, size, _ in terms), ZERO)
        if terms[-1][0] == servers:
            terms.pop()
        self._rates = [j * self.departures.speed for j, _, _ in terms]
        self._weights = [size * (servers - j) / (servers * phi) for j, size, phi in terms]
        self._phis = [phi for _, _, phi in terms]
        self._taken: dict[Decimal, Decimal] = {}

    def _taken_by(self, s: Decimal, value: Decimal) -> Decimal:
        """What a unit of a(s) takes from the sum, where A*(s) has this `value`. Fits share most
        of their rates, so it is kept."""
        if s not in self._taken:
            shares = list(map(truediv, self._weights, map(s.__sub__, self._rates)))
            self._taken[s] = sum_of_products(shares, self._phis) - value * sum(shares, ZERO)
        return self._taken[s]

    def solve(self, fit: Fit) -> Head:
        """The steady state with this fit."""
        speed, after = self.departures.speed, fit.after([ONE])
        before = fit.before(after)
        taken = map(self._taken_by, fit.rates, fit.values)
        free = self._greatest_sum - sum_of_products(after, taken)
        scale = 1 / (free + fit.transform(before))
        patient = fit.transform(before, self.departures.abandon)
        busy = scale * (free + patient) / (self.law.mean() * speed)
        return Head([scale], [scale * a for a in after], scale * free, busy)


class ByLevels:
    """For any batches and speeds, and for these `fits`, of which the last has the most terms and
    the highest split. The distributions are right only if they are wanted `whole`."""

    def __init__(self, setting: Setting, fits: Sequence[Fit], whole: bool) -> None:
        self.system, self.law, self.sizes, self.digits = setting
        self.whole = whole
        with precision(self.digits):
            self.falls = kind_of_falls(self.system, whole, fits[0].split)(
                self.law, self.system.departures(), [fit.split for fit in fits]
            )
        self.landings = Landings(setting, fits, self.falls)

    def solve(self, fit: Fit) -> Head:
        """The steady state with this fit."""
        split, landings = fit.split, self.landings.of(fit)
        with precision(self.digits):
            head = self.falls.stationary(Staying(self.sizes, split), landings)
        after = fit.after(head[::-1])
        before = fit.before(after)
        beyond = fit.transform(before)
        scale, rate = 1 / (1 + beyond), 1 / self.law.mean()
        head, departures = [scale * x for x in head], self.system.departures()
        flows = entering(head, self.sizes)
        shares = occupied(flows, 0, split - 1, departures.up_to(split), rate)
        shares[0] = rate * self.falls.idle(head, self.sizes, landings)
        doubtful = self.falls.doubtful(head, scale * beyond, shares[0], self.sizes, self.whole)
        # The fit starts from the levels within a batch of the split.
        insist(not doubtful or doubtful + len(self.sizes.exactly) <= split)
        spells = [(a - b) / s for a, b, s in zip(after, before, fit.rates, strict=True)]
        shares.append(rate * scale * fit.transform(spells))
        with precision(self.digits):
            check_is_one(
                "the sum of the time averages", sum(shares, ZERO), self.system.guard_digits
            )
        busy = sum_of_products(shares, map(departures.busy, range(split + 1)))
        at_once, queued = sum(flows[: departures.servers], ZERO), flows[departures.servers :]
        return Head(
            head[::-1], [scale * a for a in after], at_once, busy, queued, shares[0], doubtful
        )


def entering(found: Sequence[Decimal], sizes: Counts) -> list[Decimal]:
    """For each n that is `found`, the mean number per batch who join with n ahead of them."""
    return list(convolved(found, sizes.at_least[1 : len(sizes.exactly)]))
