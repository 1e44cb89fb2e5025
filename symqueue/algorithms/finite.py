"""From what arrivals find, in finite room, to time averages and measures."""

from symqueue.algorithms.arithmetic import Real, Vector, zeros
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.elimination import Chain, Found
from symqueue.algorithms.measures import Measures, by_littles_law
from symqueue.algorithms.vectors import total


def occupied(
    flows: Vector, first: int, stop: int, departures: Departures, arrival_rate: Real
) -> Vector:
    """The time averages p(first + 1..stop), after zeros.

    Each level is left as often as it is entered, so r(n + 1) p(n + 1) = lambda flows[n], where
    flows[n] is the mean number per batch who get in with n ahead. For single arrivals this is
    Lemma 2.5 of the paper.
    """
    shares = zeros(stop + 1)
    constant_from = departures.constant_from(stop)
    offered: Real = 0
    for n in range(first + 1, stop + 1):
        if n <= constant_from or n == first + 1:
            offered = arrival_rate / departures.rate(n)
        shares[n] = offered * flows[n - 1]
    return shares


class Finite:
    """The steady state of a chain. Unless it is wanted `whole`, negligible low levels hold 0."""

    chain: Chain
    found: Found
    arrival_rate: Real
    #: The mean number per batch who get in with n customers ahead of them.
    flows: Vector
    #: p(n), where p(0) is 0 until `add_idle` is called.
    time_average: Vector

    def __init__(self, chain: Chain, arrival_rate: Real, whole: bool) -> None:
        admission = chain.admission
        self.chain = chain
        self.arrival_rate = arrival_rate
        while True:
            self.found = chain.stationary(whole)
            wider = chain.widen(self.found)
            if (
                not admission.widen(self.found.pre_arrival, chain.law, chain.departures)
                and not wider
            ):
                break
        self.flows = admission.entering(self.found.pre_arrival)
        self.time_average = occupied(
            self.flows, self.found.bottom, admission.capacity, chain.departures, self.arrival_rate
        )

    def add_idle(self) -> Real:
        """Fill in p(0), and return the sum of p. Nothing forces it to be 1, so it is a check."""
        if self.found.bottom == 0:
            self.time_average[0] = self.arrival_rate * self.chain.idle() * self.found.pre_arrival[0]
        return total(self.time_average, self.found.bottom, self.chain.admission.capacity + 1)

    def measures(self) -> Measures:
        """The measures. Each is a sum of positive terms."""
        admission = self.chain.admission
        capacity = admission.capacity
        servers = self.chain.departures.servers
        bottom = self.found.bottom
        # A mean is the sum of the chances of at least 1, 2, ...
        at_least: Real = 0
        queue: Real = 0
        for n in range(capacity, max(servers, bottom), -1):
            at_least = at_least + self.time_average[n]
            queue = queue + at_least
        busy: Real = 0
        for n in range(servers, bottom, -1):
            at_least = at_least + self.time_average[n]
            busy = busy + at_least
        if bottom > 0:
            busy = busy + self.chain.departures.busy(bottom) * at_least
            queue = queue + max(bottom - servers, 0) * at_least
        waiting = total(self.flows, max(servers, bottom), capacity)
        admitted = total(self.flows, bottom, servers) + waiting
        rejected: Real = 0
        for n in range(max(capacity - admission.sizes.length + 1, bottom), capacity + 1):
            rejected = rejected + self.found.pre_arrival[n] * admission.rejected(n)
        return by_littles_law(
            servers,
            self.arrival_rate * admitted,
            busy,
            queue,
            waiting / admitted,
            rejected / admission.sizes.overshoot[0],
        )
