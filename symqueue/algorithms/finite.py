"""From what arrivals find, in finite room, to time averages and measures."""

from symqueue.algorithms.chains.chain import EmbeddedChain, Found
from symqueue.algorithms.counts import with_tails
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.measures import (
    BalkingMeasures,
    Measures,
    by_littles_law,
    with_abandonment,
    with_balking,
)
from symqueue.algorithms.numbers.arithmetic import Real, Vector, zeros
from symqueue.algorithms.numbers.vectors import dot, total
from symqueue.algorithms.waiting import QueuedWait


def occupied(flows: Vector, first: int, stop: int, rates: Vector, arrival_rate: Real) -> Vector:
    """The time averages p(first + 1..stop), after zeros, by level crossing.

    Each level is left as often as it is entered, so r(n + 1) p(n + 1) = lambda flows[n], where
    flows[n] is the mean number per batch who get in with n ahead. For single arrivals this is
    Lemma 2.5 of El-Taha and Michaud.
    """
    shares = zeros(stop + 1)
    for n in range(first + 1, stop + 1):
        shares[n] = arrival_rate / rates[n] * flows[n - 1]
    return shares


def wait_of(flows: Vector, capacity: int, departures: Departures) -> QueuedWait:
    """The law of the wait, if customers get in with n ahead in proportion to flows[n]."""
    servers = departures.busy(capacity)
    scale = 1 / total(flows, 0, capacity)
    ahead = zeros(capacity - servers)
    for k in range(capacity - servers):
        ahead[k] = scale * flows[servers + k]
    counts = with_tails(ahead, capacity - servers, 0, 0)
    return QueuedWait(counts, scale * total(flows, 0, servers), departures)


class Finite:
    """The steady state of a chain. Unless `all_levels` are wanted, negligible low ones hold 0."""

    chain: EmbeddedChain
    found: Found
    arrival_rate: Real
    #: The mean number per batch who get in with n customers ahead of them.
    flows: Vector
    #: p(n), where p(0) is 0 until `add_idle` is called.
    time_average: Vector

    def __init__(self, chain: EmbeddedChain, arrival_rate: Real, all_levels: bool) -> None:
        admission = chain.admission
        self.chain = chain
        while True:
            self.found = chain.stationary(all_levels)
            wider = chain.widen(self.found)
            if (
                not admission.widen(self.found.pre_arrival, chain.law, chain.departures)
                and not wider
            ):
                break
        self.arrival_rate = chain.arrival_rate(self.found, arrival_rate)
        self.flows = admission.entering(self.found.pre_arrival)
        self.time_average = occupied(
            self.flows, self.found.bottom, admission.capacity, chain.rates, self.arrival_rate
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
        departures = self.chain.departures
        servers = departures.busy(capacity)
        bottom = self.found.bottom
        # A mean is the sum of the probabilities of at least 1, 2, ...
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
            busy = busy + departures.busy(bottom) * at_least
            queue = queue + max(bottom - servers, 0) * at_least
        waiting = total(self.flows, max(servers, bottom), capacity)
        admitted = total(self.flows, bottom, servers) + waiting
        rejected: Real = 0
        for n in range(max(admission.lowest_rejecting(), bottom), capacity + 1):
            joining = admission.joined(self.found.pre_arrival, n)
            rejected = rejected + joining * admission.rejected(n)
        rate = self.arrival_rate * admitted
        loss = rejected / admission.mean_size()
        measures = by_littles_law(servers, rate, busy, queue, waiting / admitted, loss)
        served = departures.throughput(rate, busy, self.time_average, capacity)
        return with_abandonment(measures, served, departures.abandon)

    def balking_measures(self) -> BalkingMeasures:
        """The measures where customers balk."""
        admission = self.chain.admission
        balked = dot(self.found.pre_arrival, admission.balks, admission.capacity)
        return with_balking(self.measures(), balked)

    def wait(self) -> QueuedWait:
        """The law of an admitted customer's wait."""
        return wait_of(self.flows, self.chain.admission.capacity, self.chain.departures)


def all_measures(state: Finite) -> Measures | BalkingMeasures:
    """The measures, with the share who balk if any do."""
    return state.balking_measures() if state.chain.admission.balking else state.measures()
