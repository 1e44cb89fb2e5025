"""The systems among which `size` chooses, one for each size, and their measures."""

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from fractions import Fraction
from itertools import count, pairwise
from typing import NamedTuple

from symqueue.algorithms.truncation import MAX_CAPACITY
from symqueue.errors import LimitError, SymqueueError, UnstableError
from symqueue.inputs import exact
from symqueue.model.arrivals import Exponential
from symqueue.model.departures import MAX_SERVERS
from symqueue.model.measures import Measure
from symqueue.model.symbols import Expr
from symqueue.queue import Queue
from symqueue.studies.sizing.targets import BOUNDED, DIGITS, Quantity, Target, measured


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


def _just_above(load: Fraction) -> int:
    """The margin keeps a load that is a whole number from being rounded to below it."""
    return math.floor(load * (1 + Fraction(1, 10**35))) + 1


class Candidates:
    """Sizes run from `first` to `last`, which is None if they have no end.

    With `waiting_room`, the capacity moves with the servers. Room for the whole of a finite source
    counts as unlimited.
    """

    def __init__(
        self,
        queue: Queue,
        varied: str,
        waiting_room: int | None,
        targets: Sequence[Target],
        cost: Measure | None = None,
    ) -> None:
        self.queue, self.waiting_room = queue, waiting_room
        model = queue._model
        departures = model.departures
        #: Whether customers come and join whatever they find, as `bounds` assumes.
        self.steady_demand = not model.join.balking and model.population is None
        self.capacity = None if model.room_follows else model.capacity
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
        #: Customers who arrive per unit of time, and the servers that they would keep busy. For a
        #: finite source, that is while all are outside.
        self.demand = _rate(queue.arrival_rate * queue.batch.mean) * (model.population or 1)
        self.offered_load = self.demand / self.mu
        #: The share who join a queue that grows without end; 0 if it cannot, or if that may change.
        self.persisting = Fraction(
            self.capacity is None and not self.theta and not model.population
        )
        if self.persisting and model.join.balking:
            changing = varied == "capacity" or (model.join.sizes and varied == "servers")
            self.persisting = Fraction(0) if changing else _rate(model.join.limit)
        #: The fewest servers that keep up with the arrivals if nobody abandons.
        self.fewest_to_keep_up = _just_above(self.offered_load)
        self.fewest_stable = 1 if self.theta else self.fewest_to_keep_up
        if not self.steady_demand:
            self.fewest_stable = _just_above(self.offered_load * self.persisting)
        self.first = 1
        self.last: int | None = None
        if varied == "capacity":
            self.growth, self.first = Growth.CAPACITY, queue.servers
            self.last = model.population and max(model.population, queue.servers)
        elif waiting_room is not None:
            self.growth = Growth.SERVERS_WITH_WAITING_ROOM
        elif self.capacity is not None:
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
        self.refusals: dict[tuple[int, int | None], SymqueueError] = {}
        self._asked = {target.quantity for target in targets} | {
            Quantity.of(x) for x in [cost] if x
        }
        self._asked |= {
            Quantity.of(y) for x in self._asked if x.arithmetic for y in x.arithmetic.terms
        }
        self._measures: dict[System, Mapping[Quantity, Fraction] | None] = {}

    def system(self, size: int) -> System:
        rejection = "full" if self.full else "partial"
        if self.growth is Growth.CAPACITY:
            return System(self.queue.servers, size, rejection)
        room = self.capacity if self.waiting_room is None else size + self.waiting_room
        return System(size, room, rejection)

    def sized(self, size: int) -> Queue:
        servers, capacity, _ = self.system(size)
        if self.waiting_room is not None:
            return self.queue.replace(servers=servers, waiting_room=self.waiting_room)
        return self.queue.replace(servers=servers, capacity=capacity)

    def measures(self, system: System) -> Mapping[Quantity, Fraction] | None:
        """None if `system` is unstable or past a limit. Solutions are too large to keep."""
        if system not in self._measures:
            try:
                speeds = self.queue.service_rate
                speeds = speeds[: system.servers] if self.varying else speeds
                queue = self.queue._lenient().replace(**system._asdict(), service_rate=speeds)
                # A system that only gives a bound may have no cost, as with unlimited room.
                size = system.capacity if self.growth is Growth.CAPACITY else system.servers
                real = size and system == self.system(size)
                asked = [x for x in self._asked if real or x.name in BOUNDED]
                self._measures[system] = measured(queue.solve(DIGITS), asked)
            except (LimitError, UnstableError) as refusal:
                self._measures[system] = None
                self.refusals[system.servers, system.capacity] = refusal.with_traceback(None)
        return self._measures[system]

    def refusal(self, size: int) -> SymqueueError | None:
        """Why `size` could not be solved, if it could not."""
        return self.refusals.get(self.system(size)[:2])
