"""The steady state for unlimited room that any load leaves stable: with abandonment, or with
endless servers. The tail falls faster than any geometric one, so the room is cut."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from decimal import Decimal
from typing import ClassVar

from symqueue.algorithms.departures import ENDLESS_SERVERS
from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ONE, ZERO, working_digits
from symqueue.algorithms.truncation import MAX_CAPACITY, Cut
from symqueue.algorithms.waiting import Wait
from symqueue.errors import LimitError
from symqueue.sequences import least_share
from symqueue.solve.methods.gth import FiniteRoom
from symqueue.solve.system import Stationary, System


def first_cut(system: System, floor: Decimal) -> Cut:
    """The cut to try first, for results above `floor`."""
    work = system.batch.mean() / system.arrivals.mean()
    return Cut(system.departures(), work, system.batch.largest() or 1, floor)


def floor_for_distributions(system: System) -> Decimal:
    """About the floor that the last probabilities of a distribution ask of a cut."""
    return ONE.scaleb(2 * system.guard_digits - 2 - working_digits())


def shortened(
    pre_arrival: Sequence[Decimal], time_average: Sequence[Decimal], servers: int, digits: int
) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
    """pi and p, until less than 10**-digits of either is left."""
    fewest = 2 if servers == ENDLESS_SERVERS else servers + 2
    length, left, small = len(pre_arrival), ZERO, ONE.scaleb(-digits - 1)
    while (
        length > fewest
        and (left := left + pre_arrival[length - 1] + time_average[length - 1]) < small
    ):
        length -= 1
    return pre_arrival[:length], time_average[:length]


class CutRoom(Stationary):
    """Results above `floor` are those of unlimited room. The first cut is at the capacity
    `expected`. If the distributions are wanted `whole`, each is solved for them at once."""

    room: ClassVar[type[FiniteRoom]] = FiniteRoom
    #: The last of `lowered`, which both distributions may need.
    _deeper: Stationary | None = None

    def __init__(
        self, system: System, floor: Decimal = ONE, expected: int = 0, whole: bool = False
    ) -> None:
        super().__init__(system)
        self._whole = whole
        cut = self._cut = first_cut(system, ONE if expected else floor)
        cut.capacity = expected or cut.capacity
        while True:
            if cut.capacity > MAX_CAPACITY:
                cure = "shorten the patience, add servers or give a capacity"
                raise LimitError(
                    f"more than {MAX_CAPACITY:,} customers can be present, past the limit: "
                    f"{cure if system.abandon_rate else 'lower the load'}."
                )
            self._room = self.room(
                replace(system, capacity=cut.capacity, rejection="partial"), whole
            )
            error = cut.error(self._room.measures.loss_probability)
            if cut.serves(self._room.measures, floor):
                break
        self.measures, self.floor = cut.uncut(self._room.measures), error / epsilon()

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return len(str(MAX_CAPACITY)) // 2

    def lowered(self, floor: Decimal) -> Stationary:
        if floor >= self.floor:
            return self
        if self._deeper is None or floor < self._deeper.floor:
            cut = copy(self._cut)
            cut.serves(self._room.measures, floor / 1000)
            self._deeper = type(self)(self.system, floor / 1000, cut.capacity, self._whole)
        return self._deeper

    def towards(self, floor: Decimal) -> Stationary:
        # At a light load arrivals find probabilities such as 1e-700. The cut changes those by
        # about the same share as it does the common ones, but its bound is an absolute one.
        return self.lowered(max(floor, self.floor * (self.floor * epsilon()).sqrt().sqrt()))

    def least_exposed(self, distribution: Sequence[Decimal]) -> Decimal:
        # A fall from beyond the cut is no likelier to pass a level than any other. So each level
        # is exposed only in proportion to the probability up to it.
        least = least_share(distribution)
        # The guard digits are for rounding, to which the cut does not add.
        return Decimal(least).scaleb(self.system.guard_digits)

    def distributions(self, digits: int) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
        return shortened(*self._room.distributions(digits), self.system.servers, digits)

    def wait(self, whole: bool = False) -> Wait:
        return self._room.wait(whole)
