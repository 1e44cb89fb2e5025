"""The steady state for endless servers."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from symqueue.algorithms.measures import without_waiting
from symqueue.algorithms.waiting import Wait, no_wait
from symqueue.solve.laws.arrivals import Result
from symqueue.solve.methods.truncation import CutRoom, floor_for_distributions
from symqueue.solve.system import Stationary, System


class EndlessServers(Stationary):
    """Nobody waits, so only the distributions need a chain, whose room is then cut."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        offered = system.batch.mean() / system.arrivals.mean()
        self.measures = without_waiting(offered, system.departures().speed)

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return CutRoom.digits_lost(system)

    def ask(
        self,
        question: Callable[[Stationary], Result],
        numbers: Callable[[Result], Sequence[Decimal]],
        whole: bool = False,
    ) -> Result:
        if not whole:
            return question(self)
        return question(CutRoom(self.system, floor_for_distributions(self.system), whole=True))

    def wait(self, whole: bool = False) -> Wait:
        return no_wait(self.system.departures())
