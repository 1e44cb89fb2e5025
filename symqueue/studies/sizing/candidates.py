"""The systems among which `size` chooses, one for each size, and their measures."""

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from fractions import Fraction
from itertools import count, pairwise
from typing import NamedTuple

from symqueue.algorithms.truncation import MAX_CAPACITY
from symqueue.errors import LimitError
from symqueue.inputs import exact
from symqueue.model.arrivals import Exponential
from symqueue.model.departures import MAX_SERVERS
from symqueue.model.symbols import Expr
from symqueue.queue import Queue
from symqueue.studies.sizing.targets import DIGITS, Quantity, Target, measured


class Growth(Enum):
    """What changes with the size."""

    CAPACITY = auto()
    SERVERS_WITHIN_CAPACITY = auto()
    SERVERS_WITH_WAITING_ROOM = auto()
    SERVERS_WITH_UNLIMITED_ROOM = auto()


class System(NamedTuple):
    """What can differ from the queue given."""

    servers: int
    capacity: int | None
    rejection: str = "partial"


def _rate(value: Expr) -> Fraction:
    return exact("a rate", value.evalf(40))


class Candidates:
    """Sizes run from `first` to `last`, which is None if they have no end.

    With `waiting_room`, the capacity moves with the servers.
    """

    def __init__(
        self, queue: Queue, varied: str, waiting_room: int | None, targets: Sequence[Target]
    ) -> None:
        self.queue, self.waiting_room = queue, waiting_room
        departures = queue._model.departures
        #: μ(1), ..., μ(c), or just μ. They vary only where the capacity is sized.
        self.speeds = [_rate(speed) for speed in departures.speeds]
        self.varying = departures.varying
        #: A server's rate when all are busy, and the rate of abandoning.
        self.mu, self.theta = self.speeds[-1], _rate(departures.abandon_rate)
        self.slowest = min(self.speeds)
        services = [busy * speed for busy, speed in enumerate(self.speeds, 1)]
        #: The most by which one more busy server lowers b μ(b). It is 0 unless they thrash.
        self.fall = max([Fraction(0), *(x - y for x, y in pairwise(services))])
        #: The greatest b μ(b), divided by the number of servers.
        self.peak_speed = max(services) / len(services)
        #: Customers who arrive per unit of time, and the servers that they would keep busy.
        self.demand = _rate(queue.arrival_rate * queue.batch.mean)
        self.offered_load = self.demand / self.mu
        #: The fewest servers that keep up with the arrivals if nobody abandons. The margin keeps
        #: a load that is a whole number from being rounded to below it.
        self.fewest_to_keep_up = math.floor(self.offered_load * (1 + Fraction(1, 10**35))) + 1
        self.fewest_stable = 1 if self.theta else self.fewest_to_keep_up
        self.first = 1
        self.last: int | None = None
        if varied == "capacity":
            self.growth, self.first = Growth.CAPACITY, queue.servers
        elif waiting_room is not None:
            self.growth = Growth.SERVERS_WITH_WAITING_ROOM
        elif queue.capacity is not None:
            self.growth, self.last = Growth.SERVERS_WITHIN_CAPACITY, queue.capacity
        else:
            self.growth, self.first = Growth.SERVERS_WITH_UNLIMITED_ROOM, self.fewest_stable
        self.unlimited = self.growth is Growth.SERVERS_WITH_UNLIMITED_ROOM
        #: No larger size can be solved.
        self.limit = MAX_SERVERS if self.unlimited else MAX_CAPACITY - (waiting_room or 0)
        self.poisson = isinstance(queue.arrivals, Exponential) and queue._model.single
        #: Whether any batch is turned away that partial rejection would have let in, in part.
        self.full = queue.rejection == "full" and queue.batch.largest != 1 and not self.unlimited
        if self.full:
            smallest = next(k for k in count(1) if queue.batch.chance(k) != 0)
            short = max(smallest - (self.system(self.first).capacity or 0), 0)
            self.first += short if self.last is None or not short else self.last
        #: Why a system could not be solved, by its servers and capacity.
        self.refusals: dict[tuple[int, int | None], LimitError] = {}
        self._timed = {target.quantity for target in targets if target.time}
        self._measures: dict[System, Mapping[Quantity, Fraction] | None] = {}

    def system(self, size: int) -> System:
        rejection = "full" if self.full else "partial"
        if self.growth is Growth.CAPACITY:
            return System(self.queue.servers, size, rejection)
        room = self.queue.capacity if self.waiting_room is None else size + self.waiting_room
        return System(size, room, rejection)

    def sized(self, size: int) -> Queue:
        servers, capacity, _ = self.system(size)
        if self.waiting_room is not None:
            return self.queue.replace(servers=servers, waiting_room=self.waiting_room)
        return self.queue.replace(servers=servers, capacity=capacity)

    def measures(self, system: System) -> Mapping[Quantity, Fraction] | None:
        """None if `system` is past a limit. Solutions are large, so only their measures stay."""
        if system not in self._measures:
            try:
                speeds = self.queue.service_rate
                speeds = speeds[: system.servers] if self.varying else speeds
                queue = self.queue._lenient().replace(**system._asdict(), service_rate=speeds)
                self._measures[system] = measured(queue.solve(DIGITS), self._timed)
            except LimitError as refusal:
                self._measures[system] = None
                self.refusals[system.servers, system.capacity] = refusal.with_traceback(None)
        return self._measures[system]

    def refusal(self, size: int) -> LimitError | None:
        """The limit that `size` was found to be past, if any."""
        return self.refusals.get(self.system(size)[:2])
