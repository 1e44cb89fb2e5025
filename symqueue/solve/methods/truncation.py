"""Unlimited room by truncation: with abandonment, balking, Markovian arrivals or endless servers.

The queue is solved at growing capacities, until the capacity no longer matters.
`algorithms/truncation.py` has the bound on what it changes.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from symqueue.algorithms.departures import ENDLESS_SERVERS, Departures
from symqueue.algorithms.measures import Measures, with_balking
from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ONE, ZERO
from symqueue.algorithms.truncation import MAX_CAPACITY, TruncationSearch
from symqueue.algorithms.waiting import Wait
from symqueue.errors import LimitError, UnstableError
from symqueue.sequences import least_share
from symqueue.solve.methods.gth import GthElimination
from symqueue.solve.methods.method import Distributions, Method, UnsuitableError, shortened
from symqueue.solve.precision import agree
from symqueue.solve.system import System


class _CapacitySearch(TruncationSearch):
    """Solves the queue at growing capacities. `solved` is the latest solution."""

    solved: GthElimination

    def __init__(self, system: System, most_work: float, floor: Decimal, all_levels: bool) -> None:
        self.system, self.most_work, self.all_levels = system, most_work, all_levels
        self.endless = system.servers == ENDLESS_SERVERS
        self.begin(system.departures(), system.offered(), system.batch.largest() or 1, floor)

    def measures_in(self, capacity: int) -> Measures:
        system = self.system
        if self.most_work < math.inf and self._work(capacity) > self.most_work:
            raise UnsuitableError("the queue is too long to truncate.")
        if capacity > MAX_CAPACITY:
            cure = "shorten the patience, add servers or give a capacity"
            raise LimitError(
                f"more than {MAX_CAPACITY:,} customers can be present, past the limit: "
                f"{cure if system.abandon_rate else 'lower the load'}."
            )
        finite = replace(system, capacity=capacity, rejection="partial")
        self.solved = GthElimination(finite, self.all_levels)
        measures: Measures = self.solved.measures
        return measures

    def _work(self, capacity: int) -> float:
        """About the multiplications that the elimination takes."""
        system = self.system
        # Past this, A*(theta) can be below the smallest exponent, which the elimination refuses.
        if capacity > MAX_CAPACITY or self.departures.abandon * system.arrivals.mean() > 10**12:
            return math.inf
        rows = 1 + system.admission(system.batch.largest() or 200).reach
        return capacity * rows * system.arrivals.row_length(capacity, self.departures.full_rate)


class _BalkingSearch(_CapacitySearch):
    """Where customers balk, only those who join push the number up. So the `offered` rate is the
    most at which they can do so from some level on, and the error is an estimate."""

    def joining_rate(self, level: int | None) -> Decimal:
        joining = self.system.joining
        assert joining
        closed = self.closing is not None and (level is None or level >= self.closing)
        return ZERO if closed else self.system.offered() * joining.ceiling(level)

    def begin(self, departures: Departures, offered: Decimal, batch: int, floor: Decimal) -> None:
        assert self.system.joining
        self.departures = departures
        self.closing = self.system.joining.closing_level(self.system.batch.largest())
        load = self.joining_rate(None) / departures.full_rate
        if not self.system.abandon_rate and load > 1 - 1000 * epsilon():
            raise UnstableError(
                f"those who still join a long queue make a load of {float(load):.6g}, which has to "
                "be below 1: let the joining probability fall further, add servers, or give a "
                "capacity."
            )
        servers, step = departures.servers, 1
        while step < MAX_CAPACITY and not self._falls_from(servers + step):
            step *= 2
        self.balance = servers + bisect_left(
            range(servers, servers + step), True, key=self._falls_from
        )
        self.capacity = self.balance + batch + 32

    def _falls_from(self, level: int) -> bool:
        return bool(self.joining_rate(level) < self.departures.rate(level))

    def measures_in(self, capacity: int) -> Measures:
        self.offered = self.joining_rate(capacity) if capacity <= MAX_CAPACITY else ZERO
        return super().measures_in(capacity)


def _search_for(
    system: System, most_work: float, floor: Decimal, all_levels: bool
) -> _CapacitySearch:
    if system.joining:
        return _BalkingSearch(system, most_work, floor, all_levels)
    return _CapacitySearch(system, most_work, floor, all_levels)


class Truncation(Method):
    """The measures are right, and so is any other probability down to `floor`. It gives up, by
    `UnsuitableError`, before any room that would take over `most_work` multiplications."""

    name = "truncation"
    serves = "unlimited room with abandonment, balking or a Markovian arrival process"
    source = "E. Seneta, Non-negative Matrices and Markov Chains, Springer, 1981"

    def __init__(
        self,
        system: System,
        most_work: float = math.inf,
        floor: Decimal = ONE,
        search: _CapacitySearch | None = None,
    ) -> None:
        super().__init__(system)
        self._most_work = most_work
        self._search = search or _search_for(system, most_work, floor, all_levels=False)
        self.measures = self._search.solve(floor)
        # Balking may begin only where the queue is rarely so long.
        while system.joining and self._balking_could_change():
            self._search.capacity += self._search.capacity // 2
            self._search.solve(floor)
        if system.joining:
            balked = self._search.solved.measures.balk_probability
            self.measures = with_balking(self.measures, balked)
        self._loss = self._search.solved.measures.loss_probability
        self.accurate_down_to = self._search.error(self._loss) / epsilon()
        #: The last result of `with_floor`, which may serve again.
        self._deeper = self

    @classmethod
    def digits_lost(cls, system: System) -> int:
        # The guard digits know nothing of the capacity. Rounding adds up as its square root.
        lost = len(str(MAX_CAPACITY)) // 2
        if not (system.abandon_rate or system.joining or system.servers == ENDLESS_SERVERS):
            lost += system.digits_lost_near_saturation()
        if not system.abandon_rate:
            # A rare but long spell of overload adds far more to the queue than to the loss.
            lost += system.arrivals.longest_spell().adjusted()
        return lost

    def _balking_could_change(self) -> bool:
        measures = self._search.solved.measures
        return not self._search.is_enough(measures.loss_probability, measures.balk_probability)

    def with_floor(self, floor: Decimal) -> "Truncation":
        if floor >= self.accurate_down_to:
            return self
        if floor < self._deeper.accurate_down_to:
            search = copy(self._search)
            search.raise_capacity(self._loss, floor / 1000)
            self._deeper = Truncation(self.system, self._most_work, floor / 1000, search)
        return self._deeper

    def wait(self) -> Wait:
        return self._search.solved.wait()

    def distributions(self, digits: int) -> Distributions:
        return shortened(self._search.solved.distributions(digits), self.system.servers, digits)

    @cached_property
    def _for_distributions(self) -> "Truncation":
        if self._search.all_levels:
            return self
        return truncated_for_distributions(self.system, self._most_work)

    def distribution(self, name: str, digits: int) -> Sequence[Decimal]:
        method, before = self._for_distributions, list[Decimal]()
        while True:
            chances: Sequence[Decimal] = getattr(method.distributions(digits), name)
            # A fall from beyond the capacity is no likelier to pass a level than any other fall. So
            # a level is changed only in proportion to the probability up to it. The guard digits
            # are for rounding, to which truncation does not add.
            least = Decimal(least_share(chances)).scaleb(self.system.guard_digits)
            alike = len(before) == len(chances) and agree(before, chances, digits + 2)
            if least >= method.accurate_down_to or alike:
                return chances
            # At a light load arrivals find probabilities such as 1e-700, for which the bound would
            # ask for vast room. So each step adds a quarter to its digits, until two steps agree.
            step = method.accurate_down_to * (method.accurate_down_to * epsilon()).sqrt().sqrt()
            method, before = method.with_floor(max(least, step)), list(chances)


def truncated_for_distributions(system: System, most_work: float = math.inf) -> Truncation:
    """With all its levels, and about the floor that the last ones of a distribution need."""
    floor = epsilon().scaleb(2 * system.guard_digits - 2)
    return Truncation(
        system, most_work, floor, _search_for(system, most_work, floor, all_levels=True)
    )
