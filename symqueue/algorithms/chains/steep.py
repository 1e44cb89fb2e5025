"""Levels at which so many wait, and so abandon, that each is far rarer than the one below.

A fall is the drop in the number present between two arrivals. Falls from such levels can be long,
but need not be followed far. With F(m, j) the probability that m customers become j or fewer,
F(m, j) <= F(b, j) for any b < m. So if arrivals leave m or more less than epsilon times as often as
b or more, the falls from m past b may stop at b: no flow across a cut changes by more than a
relative epsilon.

That is enough for single arrivals. But a batch that finds a fall stopped at b lifts it to b + k, so
there too it must be negligible. That keeps every flow right, and so the measures. Batches may jump
over b far more often than they find it, so for pi itself the falls must be negligible beside pi(b).
"""

from symqueue.algorithms.chains.death_chain import DeathChain
from symqueue.algorithms.chains.elimination import Found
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
    """Above the `calm` level, falls stop after `span` levels, unless they can reach it."""

    #: The rate at which customers come, or at which the servers can work if that is more.
    pace: Real
    #: The last level that customers leave at no more than twice the `pace`.
    calm: int
    span: int
    #: A row whose falls are stopped.
    stopped: Vector

    def plan(self) -> None:
        self.find_calm()

    def find_calm(self) -> None:
        """Set the `calm` level, and guess at the `span`."""
        capacity = self.admission.capacity
        servers = self.departures.busy(capacity)
        work = self.admission.sizes.overshoot[0] / self.law.mean()
        self.pace = larger(work, self.departures.fastest(0, servers))
        if not self.departures.may_abandon:
            self.calm = capacity
            self.span = 0
            return
        self.calm = self.departures.first_above(2 * self.pace, servers, capacity + 1) - 1
        self.span = 8 + self.admission.reach
        while self.calm + self.span < capacity and self.looks_common(work):
            self.span += self.span // 4
        # Stopping few falls saves less than a wrong guess would cost.
        if self.calm + 3 * self.span // 2 >= capacity:
            self.span = capacity - self.calm
        self.stopped = zeros(self.span + 1)

    def looks_common(self, work: Real) -> bool:
        """Whether a climb of `span` levels looks too likely, with `work` offered per unit of time.

        At level n, a batch keeps what it has gained with a probability of about A*(r(n) - work).
        """
        sizes = self.admission.sizes
        keeps = self.law.transformed(self.rates[self.calm + self.span // 2] - work).value
        per_level = 3 * log(epsilon()) / (2 * self.span)
        largest = min(sizes.length - 1, self.span)
        climbs = sizes.at_least[largest] * (keeps if largest < self.span else 1)
        by_largest = climbs > exp(largest * per_level)
        return any_of(by_largest | (keeps > exp(sizes.overshoot[0] * per_level)))

    def enter(self, level: int) -> None:
        self.follow_band(level, level)

    def follow_band(self, level: int, width: int) -> None:
        """Enter `level`, where falls are followed for `width` levels from the calm one or below."""
        if not self.departures.may_abandon or level <= self.calm:
            self.follow(level, width, width)
        elif level <= self.calm + self.span:
            self.follow(level, width + level - self.calm, 0)
        else:
            span = self.span
            self.follow(level, span, min(max(span, 64), level - span - self.calm - 1))
            copy_into(self.stopped, self.start, 0, span)
            # This may cancel, but each flow that it adds to is of the order of the level's own.
            self.stopped[span] = larger(1 - total(self.start, 0, span), self.start[span])
            self.start = self.stopped

    def span_suffices(self, after: Vector, beside: Vector, margin: int) -> bool:
        """Whether the falls that stop at each b are within epsilon of beside[b], by the factor
        `margin`. An arrival leaves m or more with probability after[m]."""
        m = self.calm + self.span + 1
        while m <= self.admission.capacity and all_of(
            margin * after[m] <= epsilon() * beside[m - self.span] + tiny()
        ):
            m += 1
        return m > self.admission.capacity

    def beside_flows(self, after: Vector) -> Vector:
        """For each b, the least of after[b + k] / P(X >= k). For geometric sizes k = 1 gives it."""
        capacity = self.admission.capacity
        least = zeros(capacity + 1)
        for b in range(self.calm + 1, capacity - self.span + 1):
            least[b] = after[b]
            for k in range(1, min(self.admission.reach, capacity - b) + 1):
                lifts = self.admission.sizes.at_least[k]
                lower = after[b + k] < least[b] * lifts
                least[b] = where(lower, after[b + k] / where(lower, lifts, 1), least[b])
        return least

    def widen(self, found: Found) -> bool:
        return self.widen_span(found)

    def is_whole(self, found: Found) -> bool:
        stops = self.calm + self.span < self.admission.capacity
        return found.bottom == 0 and (found.whole or self.admission.single or not stops)

    def widen_span(self, found: Found) -> bool:
        """Lengthen the span if stopping could show in `found`; say whether so."""
        if self.calm + self.span >= self.admission.capacity:
            return False
        after = self.admission.leaving(found.pre_arrival, found.bottom)
        for m in range(self.admission.capacity - 1, self.calm, -1):
            after[m] = after[m] + after[m + 1]
        beside = after
        if not self.admission.single:
            beside = found.pre_arrival if found.whole else self.beside_flows(after)
        if self.span_suffices(after, beside, 1):
            return False
        while not self.span_suffices(after, beside, 1000):
            self.span += self.span // 8
        self.stopped = zeros(self.span + 1)
        return True
