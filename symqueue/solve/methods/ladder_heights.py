"""Unlimited room without abandonment, for any batches and speeds, by ladder heights.

The ladder heights g(1), ..., g(B) of `wiener_hopf.py`, with B the largest batch, give the tail from
c on exactly. It decays at the rate sigma. Two infinite sums are truncated where a bound makes the
rest negligible: that over the sizes of an unbounded batch, and that over the levels from which the
next arrival can find a free server.
"""

from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate, chain, islice, pairwise, repeat, takewhile

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.finite import occupied
from symqueue.algorithms.measures import by_littles_law
from symqueue.algorithms.numbers.arithmetic import exp
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision, working_digits
from symqueue.algorithms.rows.death import DeathRows
from symqueue.algorithms.waiting import QueuedWait, Wait, Waiting
from symqueue.progress import track
from symqueue.sequences import convolved, plus_multiple, sum_of_products
from symqueue.solve.laws.arrivals import Arrivals, DeathProcess
from symqueue.solve.methods.chances import Chances
from symqueue.solve.methods.geometric_tail import GeometricTail, steps_until
from symqueue.solve.methods.listed_chain import stationary_of_rows
from symqueue.solve.methods.method import Distributions, Method
from symqueue.solve.methods.wiener_hopf import (
    ladder_heights,
    least_height_share,
    lundberg_exponent,
    renewal,
    within_work_limit,
)
from symqueue.solve.precision import check_is_one, settle
from symqueue.solve.system import System


class LadderHeights(Method):
    """Solves the chain censored to the levels below c, whose excursions the ladder heights
    describe. With `each_height`, even the least of those heights has every digit."""

    name = "ladder heights"
    serves = "unlimited room without abandonment"
    source = (
        "W. K. Grassmann and J. L. Jain, Numerical solutions of the waiting time distribution and "
        "idle time distribution of the arithmetic GI/G/1 queue, Operations Research 37, 1989"
    )
    subtracts = True

    def __init__(self, system: System, floor: Decimal = ONE, each_height: bool = False) -> None:
        super().__init__(system)
        self._each_height = each_height
        servers, digits = system.servers, working_digits()
        self._tolerance, self._guard = ONE.scaleb(-digits), system.guard_digits
        self._sizes, self.accurate_down_to = system.batch.truncated(servers, floor)
        largest = len(self._sizes.exactly) - 1
        with precision(digits + 10):
            process = DeathProcess(system.departures(), servers + largest)
            rate = system.departures().full_rate
            sizes = system.batch.sizes(largest).exactly
            self.sigma, *self._heights = system.arrivals.refined(
                lambda law: ladder_heights(law, rate, sizes, digits, each_height), process, list
            )
        # Lundberg's bound gives a depth that is surely enough; most laws need far less.
        depth = min(largest + 64, self._sure_depth())
        while not self._solve_below(servers + depth):
            depth = min(4 * depth, max(self._sure_depth(), depth * 3 // 2))

        mean, lam = self._sizes.overshoot[0], 1 / system.arrivals.mean()
        waiting = self._beyond * mean
        queue = self._moment * mean + self._beyond * sum(self._sizes.overshoot)
        still_queued = list(accumulate(reversed(self._sizes.overshoot)))[::-1]
        for free, chance in enumerate(reversed(self._lower[-largest:]), 1):
            waiting += chance * self._sizes.overshoot[free]
            queue += chance * still_queued[free]
        departures = system.departures()
        *below, full = self._time_average([*self._lower, ZERO])
        full += lam * waiting / departures.full_rate
        check_is_one("the sum of the time averages", sum(below, full), self._guard)
        busy = sum_of_products(below, range(servers)) + servers * full
        queue *= lam / departures.full_rate
        self.measures = by_littles_law(servers, lam * mean, busy, queue, waiting / mean, ZERO)

    @classmethod
    def digits_lost(cls, system: System) -> int:
        # Bursty arrivals bring the ratio near 1 at any load, and do so for single customers too.
        def decay(law: Arrivals) -> list[Decimal]:
            return [lundberg_exponent(law, system.departures().full_rate, [ZERO, ONE])]

        by_load = system.digits_lost_near_saturation()
        with precision(10 + by_load):
            process = DeathProcess(system.departures(), system.servers)
            exponent = system.arrivals.refined(
                lambda law: settle(lambda: decay(law)), process, list
            )[0]
        return by_load + 2 * max(-exponent.adjusted() - 2, 0)

    def with_floor(self, floor: Decimal) -> Method:
        return self if floor >= self.accurate_down_to else LadderHeights(self.system, floor / 1000)

    def _sure_depth(self) -> int:
        return len(self._heights) + int((working_digits() + 5) / -self.sigma.log10()) + 1

    def _excursions(self, top: int) -> Iterator[list[Decimal]]:
        """For each start i < c, the mean visits to the levels i..top, just after arrivals, until
        an arrival next finds fewer than c."""
        servers, sizes, heights = self.system.servers, list(self._sizes.exactly), self._heights
        above = list(islice(convolved(chain([ONE], renewal([ONE], heights)), sizes), top))
        first = chain(repeat(ZERO, servers), convolved(above, heights[servers - 1 :]))
        visits = sizes
        if len(heights) >= servers:
            visits = plus_multiple(sizes, ONE, list(islice(first, top + 1)))
        for start in range(servers):
            free = servers - start
            if start and free <= len(heights):
                visits = plus_multiple(visits, heights[free - 1], [ZERO] * free + above)
            visits = visits[: top + 1 - start]
            yield visits

    def _solve_below(self, top: int) -> bool:
        """Find pi(0..c-1) from the levels up to `top`, and say whether those were enough."""
        servers, heights = self.system.servers, self._heights
        within_work_limit((top + servers) * servers * min(servers, len(heights) + 3))
        departures = self.system.departures()
        deaths, landings, idle_after = DeathRows(self.system.arrivals, departures, top), [], []
        for level in range(top, -1, -1):
            death_row = deaths.at(level, level, 0)
            landings.append([death_row[level - j] for j in range(min(servers, level + 1))])
            idle_after.append(death_row[level + 1])
        landings.reverse()
        idle_after.reverse()
        rows, idle_from = [], []
        for start, visits in track(enumerate(self._excursions(top)), "States", servers):
            row: list[Decimal] = []
            for chance, landing in zip(visits, landings[start:], strict=False):
                if chance:
                    row = plus_multiple(row, chance, landing)
            rows.append(row)
            idle_from.append(sum_of_products(visits, idle_after[start:]))
        lower = stationary_of_rows(rows, min(len(heights), servers))

        # The mass above c and its mean depth follow from summing the renewal equation.
        seeds = [sum_of_products(heights[k:], reversed(lower)) for k in range(len(heights))]
        escape = ONE - sum(heights)
        beyond = sum(seeds, ZERO) / escape
        moment = sum_of_products(seeds, range(top)) + beyond * sum_of_products(
            heights, range(1, top + 1)
        )
        self._lower = [chance / (1 + beyond) for chance in lower]
        self._beyond, self._moment = beyond / (1 + beyond), moment / escape / (1 + beyond)
        self._idle = sum_of_products(self._lower, idle_from)

        # By Lundberg's inequality, the levels above `top` have mass at most sigma^(top - c - B),
        # and none falls to j or below more often than `top` does. `left` is mass / tolerance.
        left = self.sigma ** (top - servers - len(heights)) / self._tolerance
        falls = accumulate(landings[top])
        return left * idle_after[top] <= self._idle and all(
            left * fall <= chance for fall, chance in zip(falls, self._lower, strict=True)
        )

    def _found_at_least(self) -> Iterator[Decimal]:
        """The probability that a batch finds at least n, for n = 1 - B, 2 - B, and so on."""
        tails = list(accumulate(reversed(self._lower), initial=self._beyond))[::-1]
        past = [ONE] * (len(self._heights) - 1) + tails
        return chain(past, renewal(past, self._heights))

    def queued(self) -> Iterator[Decimal]:
        """For k = 0, 1, ..., the share of customers with at least c + k ahead of them."""
        largest, mean = len(self._heights), self._sizes.overshoot[0]
        places = [chance / mean for chance in self._sizes.at_least[1 : largest + 1]]
        shares = convolved(self._found_at_least(), places)
        for step, share in enumerate(islice(shares, largest - 1 + self.system.servers, None)):
            within_work_limit(10 * step * (largest + 10))
            yield share

    def until_geometric(self, values: Iterator[Decimal]) -> tuple[list[Decimal], bool]:
        """`values`, and True if they were ended early because the rest only shrinks by sigma.

        The renewal equation averages x(n) / sigma^n over the last B terms, so once those agree,
        all later ones stay between them.
        """
        largest, taken = len(self._heights), list[Decimal]()
        for value in track(values, "Tail"):
            taken.append(value)
            if len(taken) % largest == 0 and len(taken) > self.system.servers + 2 * largest:
                level = [x * self.sigma**k for k, x in enumerate(reversed(taken[-largest:]))]
                if max(level) - min(level) <= value * self._tolerance.scaleb(5):
                    return taken, True
        return taken, False

    def wait(self) -> Wait:
        return _LadderWait(self)

    def _time_average(self, found: list[Decimal]) -> list[Decimal]:
        """p, as far as pi is given."""
        largest, rate = len(self._heights), 1 / self.system.arrivals.mean()
        flows = list(convolved(found[:-1], self._sizes.at_least[1 : largest + 1]))
        time_average = occupied(
            flows, 0, len(flows), self.system.departures().up_to(len(flows)), rate
        )
        return [self._idle * rate, *time_average[1:]]

    def _with_each_height(self, digits: int) -> "LadderHeights":
        """The same steady state, in which even the least height has so many digits."""
        least = self._tolerance.scaleb(digits + 3)
        if self._each_height or least_height_share(self._heights) >= least:
            return self
        return LadderHeights(self.system, self.accurate_down_to or ONE, each_height=True)

    def whole_distribution(self, name: str, level: int, digits: int) -> Chances:
        method = self._with_each_height(digits)
        lower, heights = method._lower, method._heights
        # The time averages follow the renewal equation a batch later.
        found = [*lower, *islice(renewal(lower, heights), len(heights) + 1)]
        chances = Chances(found if name == "pre_arrival" else method._time_average(found), heights)

        def floor(largest: int) -> Decimal:
            """Far out, a size k that is left out counts only by b(k) / sigma^k."""
            near = min(method.sigma**largest, chances.at(min(level, len(lower) + largest)))
            return max(near, chances.at(level))

        if 0 < floor(len(heights)) < method.accurate_down_to:
            deeper = method.with_floor(floor(2 * len(heights)))
            return deeper.whole_distribution(name, level, digits)
        return chances

    def distributions(self, digits: int) -> Distributions:
        if (method := self._with_each_height(digits)) is not self:
            return method.distributions(digits)
        servers, largest, sigma = self.system.servers, len(self._heights), self.sigma
        small = ONE.scaleb(-digits - 1)
        shares, geometric = self.until_geometric(takewhile(small.__le__, self.queued()))
        length = servers + 2 + len(shares)
        length += steps_until(shares[-1], digits, sigma, 1 - sigma) if geometric else 0
        renewed = chain(self._lower, renewal(self._lower, self._heights))
        found, geometric = self.until_geometric(islice(renewed, length))
        # The time averages turn geometric a batch later.
        found += [found[-1] * sigma**k for k in range(1, min(largest + 1, length - len(found)) + 1)]
        time_average = self._time_average(found)
        return Distributions(
            GeometricTail(found, sigma, length) if geometric else found,
            GeometricTail(time_average, sigma, length) if geometric else time_average,
        )


class _LadderWait(Wait):
    """The wait, from the shares of customers who have c, c + 1, ... ahead of them."""

    def __init__(self, method: LadderHeights) -> None:
        self._method = method

    def _queued_wait(self, time: Decimal) -> QueuedWait:
        """The wait, as far as `time`. More departures are too rare, by Bernstein's inequality."""
        departures, spare = self._method.system.departures(), 3 * working_digits()
        expected = departures.full_rate * time
        length = int(expected + (2 * spare * expected).sqrt()) + spare
        at_least = list(islice(self._method.queued(), min(length + 1, 10**9)))
        exactly = [share - further for share, further in pairwise(at_least)]
        return QueuedWait(Counts(length, exactly, at_least, []), 1 - at_least[0], departures)

    def served_within(self, time: Decimal) -> Decimal:
        return ONE - Decimal(self.beyond(time).share)

    def sojourn_tail(self, time: Decimal) -> Decimal:
        return Decimal(self._queued_wait(time).sojourn_tail(time))

    def beyond(self, time: Decimal) -> Waiting:
        rate = self._method.system.departures().full_rate
        expected, sigma = rate * time, self._method.sigma
        early = islice(self._method.queued(), min(int(expected * sigma / 2), 10**9))
        shares, geometric = self._method.until_geometric(early)
        if not geometric:
            return self._queued_wait(time).beyond(time)
        # A geometric tail waits exponentially; the first shares differ from it by a little.
        share = shares[-1] / sigma ** (len(shares) - 1)
        tail, chance = share * exp(-expected * (1 - sigma)), exp(-expected)
        for left, actual in enumerate(shares, 1):
            tail += chance * (actual - share)
            chance, share = chance * expected / left, share * sigma
        return Waiting(tail, rate * (1 - sigma) * tail)
