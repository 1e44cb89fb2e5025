"""r(n), the rate at which customers leave when n are present. Nothing else computes it."""

from symqueue.algorithms.arithmetic import Real

#: More servers than can ever be busy.
ENDLESS_SERVERS = 1_000_000_000


class Departures:
    """Any rates with r(0) = 0, and r(n) > 0 above. Of n customers, `servers` can be in service."""

    servers: int

    def busy(self, customers: int) -> int:
        """The number in service."""
        return min(customers, self.servers)

    def rate(self, customers: int) -> Real:
        """r(customers)."""
        raise NotImplementedError

    def fastest(self, low: int, high: int) -> Real:
        """The greatest of r(low), ..., r(high)."""
        raise NotImplementedError

    def peaks_at(self, low: int, high: int) -> bool:
        """Whether r(high) is the greatest of r(low), ..., r(high)."""
        raise NotImplementedError

    def constant_from(self, high: int) -> int:
        """A level from which r stays the same up to `high`."""
        raise NotImplementedError


class EqualServers(Departures):
    """r(n) = min(n, c) mu, for c `servers` of rate mu, their `speed`."""

    speed: Real
    full_rate: Real

    def __init__(self, servers: int, speed: Real) -> None:
        self.servers = servers
        self.speed = speed
        self.full_rate = servers * speed

    def rate(self, customers: int) -> Real:
        return customers * self.speed if customers < self.servers else self.full_rate

    def fastest(self, low: int, high: int) -> Real:
        return self.rate(high)

    def peaks_at(self, low: int, high: int) -> bool:
        return True

    def constant_from(self, high: int) -> int:
        return self.busy(high)
