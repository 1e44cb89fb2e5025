"""The embedded chain with abandonment, whose highest levels are each far rarer than the one below.

A fall is the drop in the number present between two arrivals. Falls from such levels can be long,
but need not be followed far. With F(m, j) the probability that m customers become j or fewer,
F(m, j) <= F(b, j) for any b < m. So if arrivals leave m or more less than epsilon times as often as
b or more, the falls from m past b may stop at b: no flow across a cut changes by more than a
relative epsilon.

That is enough for single arrivals. But a batch that finds a fall stopped at b lifts it to b + k, so
there too it must be negligible. That keeps every flow right, and so the measures. Batches may jump
over b far more often than they find it, so for pi itself the falls must be negligible beside pi(b).
"""

from symqueue.algorithms.chains.chain import Found
from symqueue.algorithms.chains.death_chain import DeathChain
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    all_of,
    any_of,
    epsilon,
    exp,
    larger,
    log,
    tiny,
    where,
    zeros,
)
from symqueue.algorithms.numbers.vectors import copy_into, total


class SteepChain(DeathChain):
    """A fall from above the `threshold` stops after `fall_limit` levels, unless it can reach the
    threshold within so many."""

    #: The rate at which customers are offered, or at which the servers can serve if that is more.
    busy_rate: Real
    #: The last level whose departure rate is at most twice the `busy_rate`.
    threshold: int
    fall_limit: int
    #: A row whose falls are stopped.
    stopped: Vector

    def plan(self) -> None:
        self.find_threshold()

    def find_threshold(self) -> None:
        """Set the `threshold`, and a first `fall_limit`, which `widen` tests after solving."""
        capacity = self.admission.capacity
        servers = self.departures.busy(capacity)
        offered = self.admission.mean_size() / self.law.mean()
        self.busy_rate = larger(offered, self.departures.fastest(0, servers))
        if not self.departures.may_abandon:
            self.threshold = capacity
            self.fall_limit = 0
            return
        self.threshold = self.departures.first_above(2 * self.busy_rate, servers, capacity + 1) - 1
        self.fall_limit = 8 + self.admission.reach
        while self.threshold + self.fall_limit < capacity and self.looks_common(offered):
            self.fall_limit += self.fall_limit // 4
        # Stopping few falls saves less than a wrong guess would cost.
        if self.threshold + 3 * self.fall_limit // 2 >= capacity:
            self.fall_limit = capacity - self.threshold
        self.stopped = zeros(self.fall_limit + 1)

    def looks_common(self, offered: Real) -> bool:
        """Whether a climb of `fall_limit` levels looks too likely to be neglected.

        With w customers `offered` per unit of time, a batch at level n keeps what it has gained
        with a probability of about A*(r(n) - w).
        """
        sizes = self.admission.sizes
        keeps = self.law.transformed(
            self.rates[self.threshold + self.fall_limit // 2] - offered
        ).value
        per_level = 3 * log(epsilon()) / (2 * self.fall_limit)
        largest = min(sizes.length - 1, self.fall_limit)
        climbs = sizes.at_least[largest] * (keeps if largest < self.fall_limit else 1)
        by_largest = climbs > exp(largest * per_level)
        return any_of(by_largest | (keeps > exp(self.admission.mean_size() * per_level)))

    def enter(self, level: int) -> None:
        self.follow_band(level, level)

    def follow_band(self, level: int, width: int) -> None:
        """Enter `level`. A fall from the threshold or below is followed for `width` levels."""
        if not self.departures.may_abandon or level <= self.threshold:
            self.follow(level, width, width)
        elif level <= self.threshold + self.fall_limit:
            self.follow(level, width + level - self.threshold, 0)
        else:
            fall_limit = self.fall_limit
            self.follow(
                level, fall_limit, min(max(fall_limit, 64), level - fall_limit - self.threshold - 1)
            )
            copy_into(self.stopped, self.start, 0, fall_limit)
            # This may cancel, but each flow that it adds to is of the order of the level's own.
            self.stopped[fall_limit] = larger(
                1 - total(self.start, 0, fall_limit), self.start[fall_limit]
            )
            self.start = self.stopped

    def fall_limit_suffices(self, after: Vector, beside: Vector, margin: int) -> bool:
        """Whether the falls that stop at each b are within epsilon of beside[b], by the factor
        `margin`. An arrival leaves m or more with probability after[m]."""
        m = self.threshold + self.fall_limit + 1
        while m <= self.admission.capacity and all_of(
            margin * after[m] <= epsilon() * beside[m - self.fall_limit] + tiny()
        ):
            m += 1
        return m > self.admission.capacity

    def beside_flows(self, after: Vector) -> Vector:
        """For each b, the least of after[b + k] / P(X >= k). For geometric sizes k = 1 gives it."""
        capacity = self.admission.capacity
        least = zeros(capacity + 1)
        for b in range(self.threshold + 1, capacity - self.fall_limit + 1):
            least[b] = after[b]
            for k in range(1, min(self.admission.reach, capacity - b) + 1):
                lifts = self.admission.sizes.at_least[k]
                lower = after[b + k] < least[b] * lifts
                least[b] = where(lower, after[b + k] / where(lower, lifts, 1), least[b])
        return least

    def widen(self, found: Found) -> bool:
        return self.raise_fall_limit(found)

    def has_all_levels(self, found: Found) -> bool:
        stops = self.threshold + self.fall_limit < self.admission.capacity
        return found.bottom == 0 and (found.all_levels or self.admission.single or not stops)

    def raise_fall_limit(self, found: Found) -> bool:
        """Raise the limit if stopping falls at it could show in `found`; say whether so."""
        if self.threshold + self.fall_limit >= self.admission.capacity:
            return False
        after = self.admission.post_arrival(found.pre_arrival, found.bottom)
        for m in range(self.admission.capacity - 1, self.threshold, -1):
            after[m] = after[m] + after[m + 1]
        beside = after
        if self.admission.balking:
            beside = found.pre_arrival
        elif not self.admission.single:
            beside = found.pre_arrival if found.all_levels else self.beside_flows(after)
        if self.fall_limit_suffices(after, beside, 1):
            return False
        while not self.fall_limit_suffices(after, beside, 1000):
            self.fall_limit += self.fall_limit // 8
        self.stopped = zeros(self.fall_limit + 1)
        return True
