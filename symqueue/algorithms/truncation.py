"""Unlimited room as finite room, cut where a bound makes the rest negligible.

Let X be the number present, and Y the number in the same queue with room for N. Given the same
batches, Y <= X. Both let out what they take in, so with w customers offered per unit of time,

    E[r(X) - r(Y)] = w loss(N).

If r rises by at least g with each customer, then P(X > Y) <= E[X - Y] <= w loss(N) / g. Where
speeds vary, g stands for the rate at which a surplus above N dies out, and this is an estimate.
"""

from symqueue.algorithms.departures import ENDLESS_SERVERS, Departures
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


class Cut:
    """The capacities to try in turn, for `work` offered. Each reaches further past the `centre`,
    from which customers leave faster than they come, and by more than a `batch`."""

    departures: Departures
    work: Real
    centre: int
    capacity: int

    def __init__(self, departures: Departures, work: Real, batch: int, floor: Real) -> None:
        self.departures = departures
        self.work = work
        servers = 0 if departures.servers == ENDLESS_SERVERS else departures.servers
        low = departures.first_above(work, servers, MAX_CAPACITY + 1)
        self.centre = low
        # The first is enough for single Poisson arrivals, whose probabilities fall by work / r(n).
        self.capacity = low + 1 + batch
        chance: Real = 1
        while self.capacity <= MAX_CAPACITY and not self.is_enough(1000 * chance, floor):
            step = 1 + (self.capacity - low) // 16
            chance = chance * (work / departures.rate(self.capacity + step // 2)) ** step
            self.capacity += step

    def error(self, loss: Real) -> Real:
        """A bound on what the cut changes in any probability, or in a mean number."""
        most = larger(self.work, self.departures.rate(self.capacity))
        return loss * (1 + most / self.departures.recovery(self.work, self.capacity))

    def is_enough(self, loss: Real, floor: Real) -> bool:
        """Whether the cut cannot show in any result above `floor`."""
        return all_of(self.error(loss) <= epsilon() * floor + tiny())

    def serves(self, measures: Measures, floor: Real) -> bool:
        """Whether these measures, and other results above `floor`, are those of unlimited room.
        If not, the capacity moves on."""
        least = measures.L
        if self.departures.servers != ENDLESS_SERVERS:
            least = smaller(measures.Lq, measures.wait_probability)
        least = smaller(least, floor)
        loss = measures.loss_probability
        if self.is_enough(loss, least):
            return True
        # Go on as far as the loss would need if it fell at the same rate, up to six times as far.
        tried = self.capacity
        reached = tried - self.centre
        fall = log(loss + tiny()) / reached
        ahead = reached + reached // 4 + 1
        while ahead < 6 * reached and not self.is_enough(exp(9 * ahead * fall / 10), least):
            ahead += ahead // 8 + 1
        further = self.centre + ahead
        self.capacity = further if tried == MAX_CAPACITY else min(further, MAX_CAPACITY)
        return False

    def uncut(self, cut: Measures) -> Measures:
        """The measures for unlimited room, where nobody is lost."""
        return Measures(
            cut.L,
            cut.Lq,
            cut.W,
            cut.Wq,
            cut.throughput,
            cut.utilization,
            0 * cut.utilization,
            cut.wait_probability,
            cut.abandon_probability,
        )
