"""r(n), the rate at which customers leave when n are present. Nothing else computes it."""

from typing import ClassVar

from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    all_of,
    any_of,
    larger,
    smaller,
    where,
    zeros,
)

#: More servers than can ever be busy.
ENDLESS_SERVERS = 1_000_000_000


class Departures:
    """Any rates with r(0) = 0, and r(n) > 0 above. Of n customers, `servers` can be in service."""

    #: Whether this kind of rates can have abandonment at all.
    may_abandon: ClassVar[bool] = True

    servers: int
    #: r(servers), and the rate at which each customer who waits abandons.
    full_rate: Real
    abandon: Real
    #: A server's rate, if that is the same however many are busy.
    speed: Real
    #: Whether r never falls.
    rises: bool

    def busy(self, customers: int) -> int:
        """The number in service."""
        return min(customers, self.servers)

    def rate(self, customers: int) -> Real:
        """r(customers)."""
        raise NotImplementedError

    def up_to(self, top: int) -> Vector:
        """r(0), ..., r(top)."""
        rates = zeros(top + 1)
        for n in range(top + 1):
            rates[n] = self.rate(n)
        return rates

    def fastest(self, low: int, high: int) -> Real:
        """The greatest of r(low), ..., r(high)."""
        return self.rate(high)

    def first_above(self, bound: Real, low: int, high: int) -> int:
        """The first level from `low` whose rate exceeds `bound`, or else `high`. Between the two,
        r must not fall."""
        while low < high:
            middle = (low + high) // 2
            if all_of(self.rate(middle) > bound):
                high = middle
            else:
                low = middle + 1
        return low

    def recovery(self, offered: Real, capacity: int) -> Real:
        """The least rate at which each customer of a surplus above `capacity` leaves again, when
        so many are `offered` per unit of time."""
        return self.speed

    def throughput(self, admitted: Real, busy: Real, time_average: Vector, top: int) -> Real:
        """The rate at which services end, given the rate `admitted`, the mean number `busy`, and
        p(0..top)."""
        return admitted

    def constant_from(self, high: int) -> int:
        """A level from which r stays the same up to `high`."""
        raise NotImplementedError


class EqualServers(Departures):
    """r(n) = min(n, c) mu, for c `servers` of rate mu, their `speed`."""

    may_abandon: ClassVar[bool] = False

    def __init__(self, servers: int, speed: Real) -> None:
        self.servers = servers
        self.speed = speed
        self.full_rate = servers * speed
        self.abandon = 0
        self.rises = True

    def rate(self, customers: int) -> Real:
        return customers * self.speed if customers < self.servers else self.full_rate

    def constant_from(self, high: int) -> int:
        return self.busy(high)


class UnequalRates(Departures):
    """r(n) = b mu(b) + (n - b) theta, with b = min(n, c) busy and theta the rate to `abandon`.

    `speeds` has mu(1), ..., mu(c) if c are `listed`, and otherwise one speed for all.
    """

    speeds: Vector
    listed: int
    abandons: bool

    def __init__(
        self, servers: int, speeds: Vector, listed: int, abandon: Real, rises: bool
    ) -> None:
        self.servers = servers
        self.speeds = speeds
        self.listed = listed
        self.speed = speeds[listed - 1]
        self.full_rate = servers * self.speed
        self.abandon = abandon
        self.abandons = any_of(abandon != 0)
        self.rises = rises

    def rate(self, customers: int) -> Real:
        waiting = customers - self.servers
        if waiting >= 0:
            return self.full_rate + waiting * self.abandon
        return customers * (self.speeds[max(customers - 1, 0)] if self.listed > 1 else self.speed)

    def fastest(self, low: int, high: int) -> Real:
        result = self.rate(high)
        if not self.rises:
            for n in range(low, self.busy(high)):
                result = larger(result, self.rate(n))
        return result

    def constant_from(self, high: int) -> int:
        return high if self.abandons else self.busy(high)

    def recovery(self, offered: Real, capacity: int) -> Real:
        least = self.abandon
        for k in range(self.listed):
            least = smaller(least, self.speeds[k])
        return where(self.abandon > 0, least, (self.full_rate - offered) / capacity)

    def throughput(self, admitted: Real, busy: Real, time_average: Vector, top: int) -> Real:
        if self.listed == 1:
            return self.speed * busy
        served: Real = 0
        for n in range(1, top + 1):
            served = served + self.rate(self.busy(n)) * time_average[n]
        return served


def never_falls(speeds: Vector, listed: int) -> bool:
    """Whether more busy servers always end services at least as fast."""
    rises = True
    for busy in range(1, listed):
        rises = rises and all_of((busy + 1) * speeds[busy] >= busy * speeds[busy - 1])
    return rises
