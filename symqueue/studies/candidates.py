"""The systems among which `size` chooses, one for each size, and their measures."""

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from symqueue.errors import LimitError
from symqueue.inputs import exact
from symqueue.queue import Queue
from symqueue.studies.targets import DIGITS, Quantity, Target, measured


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


class Candidates:
    """Sizes run from `first` to `last`, which is None if they have no end.

    With `waiting_room`, the capacity moves with the servers.
    """

    def __init__(
        self, queue: Queue, varied: str, waiting_room: int | None, targets: Sequence[Target]
    ) -> None:
        self.queue, self.waiting_room = queue, waiting_room
        self.mu = exact("a rate", queue.service_rate.evalf(40))
        #: Customers who arrive per unit of time, and the servers that they would keep busy.
        self.demand = exact("a rate", (queue.arrival_rate * queue.batch.mean).evalf(40))
        self.offered_load = self.demand / self.mu
        #: The margin keeps a load that is a whole number from being rounded to below it.
        self.fewest_stable = math.floor(self.offered_load * (1 + Fraction(1, 10**35))) + 1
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
        #: Whether any batch is turned away that partial rejection would have let in, in part.
        self.full = queue.rejection == "full" and queue.batch.largest != 1 and not self.unlimited
        if self.full:
            smallest = next(k for k in count(1) if queue.batch.chance(k) != 0)
            short = max(smallest - (self.system(self.first).capacity or 0), 0)
            self.first += short if self.last is None or not short else self.last
        #: Why a system could not be solved, by its servers and capacity.
        self.refusals: dict[tuple[int, int | None], LimitError] = {}
        self._times = {target.time for target in targets if target.time is not None}
        self._measures: dict[System, Mapping[Quantity, Fraction] | None] = {}

    def system(self, size: int) -> System:
        rejection = "full" if self.full else "partial"
        if self.growth is Growth.CAPACITY:
            return System(self.queue.servers, size, rejection)
        room = self.queue.capacity if self.waiting_room is None else size + self.waiting_room
        return System(size, room, rejection)

    def sized(self, size: int) -> Queue:
        servers, capacity, _ = self.system(size)
        return self.queue.replace(servers=servers, capacity=capacity)

    def measures(self, system: System) -> Mapping[Quantity, Fraction] | None:
        """None if `system` is past a limit. Solutions are large, so only their measures stay."""
        if system not in self._measures:
            try:
                solution = self.queue.replace(**system._asdict()).solve(DIGITS)
                self._measures[system] = measured(solution, self._times)
            except LimitError as refusal:
                self._measures[system] = None
                self.refusals[system.servers, system.capacity] = refusal.with_traceback(None)
        return self._measures[system]

    def refusal(self, size: int) -> LimitError | None:
        """The limit that `size` was found to be past, if any."""
        return self.refusals.get(self.system(size)[:2])
