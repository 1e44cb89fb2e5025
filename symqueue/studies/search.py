"""The least size that meets some targets.

Sizes are tried one by one, except where a coupling argument rules a range out. With partial
rejection, more room never lowers the number present, and more servers never raise the number
waiting. Full rejection has no such order, but never holds more customers than partial rejection
with the same room, nor fewer than with room less by a batch.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import exact
from symqueue.model.description import MAX_SERVERS
from symqueue.progress import track
from symqueue.queue import Queue
from symqueue.solve.solution import Solution
from symqueue.specialise.plan import MAX_CAPACITY
from symqueue.studies.targets import DIGITS, Target, fraction

#: The most sizes that are tried one by one, where they have no natural end.
MAX_TRIED = 500
_WAITING = ("W", "Wq", "wait_probability", "wait_tail")


class NoSizeError(SymqueueError):
    """No size meets every target."""


def _least(holds: Callable[[int], bool], low: int, high: int) -> int | None:
    """The first size at which `holds`, given that it then holds at all larger ones."""
    step, failed = 1, low - 1
    while not holds(trial := min(failed + step, high)):
        if trial == high:
            return None
        failed, step = trial, 2 * step
    while trial - failed > 1:
        middle = (trial + failed) // 2
        failed, trial = (failed, middle) if holds(middle) else (middle, trial)
    return trial


class Search(ABC):
    """Sizes run from `first` to `last`. `bounded` says that none beyond `last` exists."""

    first: int
    last: int
    bounded = False

    def __init__(self, queue: Queue, targets: Sequence[Target]) -> None:
        self.queue, self.targets = queue, targets
        self.full = queue.rejection == "full" and queue.batch.largest != 1
        self.mu = exact("a rate", queue.service_rate.evalf(40))
        #: Customers who arrive per unit of time.
        self.demand = exact("a rate", (queue.arrival_rate * queue.batch.mean).evalf(40))
        self.solved = cache(
            lambda size, rule: self.sized(size).replace(rejection=rule).solve(DIGITS)
        )

    @abstractmethod
    def sized(self, size: int) -> Queue: ...

    @abstractmethod
    def limit(self, measure: str) -> Fraction | None:
        """What `measure` tends to as the size grows without end, if that is known."""

    @abstractmethod
    def necessary(self, target: Target, partial: Solution) -> bool | None:
        """A condition for `target`, on the same size with partial rejection, that holds at all
        larger sizes once it holds; None if there is none."""

    @abstractmethod
    def hopeless(self, target: Target, size: int) -> bool:
        """Whether `target`, which fails at `size`, fails at all larger sizes."""

    def solution(self, size: int) -> Solution | None:
        """None if no batch fits."""
        smallest = next(k for k in range(1, MAX_CAPACITY) if self.queue.batch.chance(k) != 0)
        if self.full and (self.sized(size).capacity or smallest) < smallest:
            return None
        return self.solved(size, self.queue.rejection)

    def _never(self, target: Target) -> bool:
        """Whether `target` asks for at least as much as an endless size gives."""
        limit = self.limit(target.measure)
        if limit is None:
            return False
        margin = limit / 10**30
        return target.bound <= limit + margin if target.at_most else target.bound >= limit - margin

    @staticmethod
    def _serves_more(target: Target) -> bool:
        """Whether the target is one on how many get in."""
        return (target.measure, target.at_most) in (
            ("loss_probability", True),
            ("throughput", False),
        )

    def _refuse(self, target: Target | None, size: int | None = None) -> NoSizeError:
        if target is None:
            return NoSizeError(
                f"no size can meet the targets, since at most {self.last} servers fit: "
                "relax a target, or raise the capacity."
            )
        why = f"{target} is out of reach"
        if size is not None and size > self.first:
            why = f"the other targets need a size of at least {size}, and from there {target} fails"
        return NoSizeError(f"no size can meet the targets, since {why}: relax it.")

    def run(self) -> int:
        for target in self.targets:
            if self._serves_more(target) and self.queue.capacity and self._never(target):
                raise self._refuse(target)

        def possible(size: int) -> bool:
            partial = self.solved(size, "partial")
            return all(self.necessary(target, partial) is not False for target in self.targets)

        start = _least(possible, self.first, self.last)
        sizes = range(start or self.last + 1, self.last + 1)
        for size in track(sizes, "Sizes"):
            if (solution := self.solution(size)) is None:
                continue
            failed = [target for target in self.targets if not target.met(solution)]
            if not failed:
                return size
            for target in failed:
                if self.hopeless(target, size):
                    raise self._refuse(target, start)
            if not self.bounded and size - sizes[0] > MAX_TRIED:
                break
        if self.bounded:
            raise self._refuse(None)
        raise LimitError(
            f"no size up to {size if sizes else self.last} meets the targets, and the search stops "
            "there: relax a target."
        )


class CapacitySearch(Search):
    def __init__(self, queue: Queue, targets: Sequence[Target]) -> None:
        super().__init__(queue.replace(capacity=queue.servers), targets)
        self.first, self.last = queue.servers, MAX_CAPACITY
        self.most_served = min(self.demand, queue.servers * self.mu)

    def sized(self, size: int) -> Queue:
        return self.queue.replace(capacity=size)

    def limit(self, measure: str) -> Fraction | None:
        return {
            "loss_probability": 1 - self.most_served / self.demand,
            "throughput": self.most_served,
            "utilization": self.most_served / (self.queue.servers * self.mu),
        }.get(measure)

    @staticmethod
    def _serves_more(target: Target) -> bool:
        busier = target.measure == "utilization" and not target.at_most
        return busier or Search._serves_more(target)

    def necessary(self, target: Target, partial: Solution) -> bool | None:
        return target.met(partial) if self._serves_more(target) else None

    def hopeless(self, target: Target, size: int) -> bool:
        solution = self.solved(size, self.queue.rejection)
        if solution.loss_probability < 1e-30 and not self._serves_more(target):
            return True  # more room is never used
        floor = size - (self.queue.batch.largest or size) + 1 if self.full else size
        if floor < self.first or target.at_most == (target.measure == "loss_probability"):
            return False
        # These measures, or their products with the throughput, only grow with the room.
        least = self.solved(floor, "partial")
        share = fraction(least.throughput) / self.most_served if target.measure in _WAITING else 1
        return not target.allows(target.value(least) * share)


class ServerSearch(Search):
    """With `waiting_room`, the capacity moves with the servers."""

    def __init__(self, queue: Queue, targets: Sequence[Target], waiting_room: int | None) -> None:
        self.waiting_room = waiting_room
        if waiting_room is not None:
            queue = queue.replace(capacity=queue.servers + waiting_room)
        super().__init__(queue, targets)
        self.work = self.demand / self.mu
        self.first, self.last = 1, queue.capacity or MAX_SERVERS
        self.bounded = queue.capacity is not None and waiting_room is None
        if waiting_room is not None:
            self.last = MAX_CAPACITY - waiting_room
        elif queue.capacity is None:
            self.full, self.first = False, math.floor(self.work * (1 + Fraction(1, 10**35))) + 1

    def sized(self, size: int) -> Queue:
        room = self.queue.capacity if self.waiting_room is None else size + self.waiting_room
        return self.queue.replace(servers=size, capacity=room)

    def limit(self, measure: str) -> Fraction | None:
        limits = {"L": self.work, "W": 1 / self.mu, "throughput": self.demand}
        return None if self.bounded else limits.get(measure, Fraction(0))

    def necessary(self, target: Target, partial: Solution) -> bool | None:
        if self._serves_more(target):
            return target.met(partial) if self.queue.capacity else None
        if self.full or not target.at_most or self._never(target):
            return None
        falling = ("Lq", "W", "Wq", *["L"] * (self.waiting_room is None))
        if self.queue.capacity is None or target.measure in falling:
            return target.met(partial)
        if target.measure in _WAITING:  # times the utilization, it is a share of time, which falls
            return target.allows(target.value(partial) * fraction(partial.utilization))
        return None

    def hopeless(self, target: Target, size: int) -> bool:
        if self.queue.capacity is None:
            # Every measure falls, and the search began where all bounds from above hold.
            return True
        if not target.at_most and target.measure == "utilization":
            return not target.allows(self.work / size)
        solution = self.solved(size, self.queue.rejection)
        if target.at_most and target.measure in (*_WAITING, "Lq") and self._never(target):
            return True  # with any waiting room, somebody waits
        settled = solution.loss_probability < 1e-30 and solution.wait_probability < 1e-30
        return settled and self._never(target)
