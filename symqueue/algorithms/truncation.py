"""Truncation: unlimited room is replaced by room for N, with a bound on what that changes.

Let U be the number present in unlimited room, and V the number with room for N. Given the same
batches, V <= U. Both let out what they take in, so with w customers offered per unit of time and
loss(N) the share turned away,

    E[r(U) - r(V)] = w loss(N).

If r rises by at least `Departures.recovery` with each customer, then

    P(U > V) <= E[U - V] <= w loss(N) / recovery.

Where speeds vary, `recovery` is only the rate at which a surplus above N dies out, and this is an
estimate rather than a bound.
"""

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.measures import Measures
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    all_of,
    epsilon,
    exp,
    larger,
    log,
    smaller,
    tiny,
)

MAX_CAPACITY = 1_000_000


class TruncationSearch:
    """Raises the capacity until the change is negligible beside the measures, and beside a
    `floor`: the least other probability that has to keep its digits, or 1 if there is none."""

    departures: Departures
    #: Whether there is a server for everybody. A subclass sets it before `begin`.
    endless: bool
    #: w, and the first level at which customers leave faster than that.
    offered: Real
    balance: int
    capacity: int

    def measures_in(self, capacity: int) -> Measures:
        """The measures in room for so many."""
        raise NotImplementedError

    def begin(self, departures: Departures, offered: Real, batch: int, floor: Real) -> None:
        """Start from a capacity that holds one `batch` above the balance, and that would be enough
        for single Poisson arrivals, whose probabilities fall by the factor w / r(n)."""
        self.departures = departures
        self.offered = offered
        servers = 0 if self.endless else departures.servers
        self.balance = departures.first_above(offered, servers, MAX_CAPACITY + 1)
        self.capacity = self.balance + 1 + batch
        # A thousand times the probability of the capacity, beside that of the balance.
        chance: Real = 1000
        negligible = epsilon() * floor + tiny()
        while self.capacity <= MAX_CAPACITY:
            if all_of(chance <= negligible) and self.is_enough(chance, floor):
                break
            step = 1 + (self.capacity - self.balance) // 16
            chance = chance * (offered / departures.rate(self.capacity + step // 2)) ** step
            self.capacity += step

    def error(self, loss: Real) -> Real:
        """The most that a probability or a mean number changes, if this share is lost.

        It is the inequality above with r(N) for w where that is more, as a margin, plus the share
        itself, since those who are lost drop out of the customers' measures.
        """
        fastest = larger(self.offered, self.departures.rate(self.capacity))
        return loss * (1 + fastest / self.departures.recovery(self.offered, self.capacity))

    def is_enough(self, loss: Real, floor: Real) -> bool:
        """Whether losing this share changes no result above `floor`."""
        return all_of(self.error(loss) <= epsilon() * floor + tiny())

    def raise_capacity(self, loss: Real, floor: Real) -> None:
        """Go as far as the `loss` would need if it kept falling at the same rate: from a quarter
        further above the balance, to six times as far."""
        tried = self.capacity
        reached = tried - self.balance
        fall = log(loss + tiny()) / reached
        ahead = reached + reached // 4 + 1
        while ahead < 6 * reached and not self.is_enough(exp(9 * ahead * fall / 10), floor):
            ahead += ahead // 8 + 1
        further = self.balance + ahead
        self.capacity = further if tried == MAX_CAPACITY else min(further, MAX_CAPACITY)

    def solve(self, floor: Real) -> Measures:
        """The measures for unlimited room. The capacity ends as one that also serves `floor`."""
        while True:
            measures = self.measures_in(self.capacity)
            least = measures.L if self.endless else smaller(measures.Lq, measures.wait_probability)
            least = smaller(least, floor)
            if self.is_enough(measures.loss_probability, least):
                return without_loss(measures)
            self.raise_capacity(measures.loss_probability, least)


def without_loss(given: Measures) -> Measures:
    """The same measures, with nobody lost."""
    return Measures(
        given.L,
        given.Lq,
        given.W,
        given.Wq,
        given.throughput,
        given.utilization,
        0 * given.utilization,
        given.wait_probability,
        given.abandon_probability,
    )
