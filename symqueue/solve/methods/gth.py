"""The steady state for finite room."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal, Underflow
from functools import cache, cached_property

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.finite import Finite
from symqueue.algorithms.measures import Measures
from symqueue.algorithms.waiting import QueuedWait, Wait
from symqueue.errors import nobody_admitted
from symqueue.solve.laws.arrivals import Arrivals, Span
from symqueue.solve.precision import check_is_one
from symqueue.solve.system import Stationary, System

#: In less room than this, a law that is approximated is refined for its distributions at once.
_SMALL_CAPACITY = 40


@dataclass(frozen=True)
class _Solved:
    """What is kept of a solved chain. Unless `whole`, only its measures and waits are right."""

    measures: Measures
    pre_arrival: list[Decimal]
    time_average: list[Decimal]
    whole: bool
    #: The law of the wait, which is worked out when it is first needed.
    wait: Callable[[], QueuedWait]

    def for_measures(self) -> list[Decimal]:
        return list(filter(None, self.measures))

    def for_waits(self) -> list[Decimal]:
        return [*self.for_measures(), *self.wait().ahead.at_least[:-1]]

    def for_distributions(self) -> list[Decimal]:
        return [*self.for_waits(), *self.pre_arrival, *self.time_average]


class FiniteRoom(Stationary):
    """Levels that add nothing to the measures wait until a distribution is asked for. So does the
    further refining of an approximated law, which waits and tiny probabilities may need. With
    `whole`, nothing waits."""

    def __init__(self, system: System, whole: bool = False) -> None:
        assert system.capacity is not None
        super().__init__(system)
        self._capacity = system.capacity
        whole = whole or system.capacity < _SMALL_CAPACITY
        self._first = self._solve(
            whole, _Solved.for_distributions if whole else _Solved.for_measures
        )
        self._refine = system.arrivals.approximated and not whole
        self.measures = self._first.measures

    def steady(
        self, law: Arrivals, departures: Departures, admission: Admission, whole: bool
    ) -> Finite:
        """The steady state for a `law` that stands for the system's."""
        return self.system.batch.steady(law, departures, admission, whole)

    def _solve(self, whole: bool, numbers: Callable[[_Solved], list[Decimal]]) -> _Solved:
        system, capacity = self.system, self._capacity
        departures, guard_digits = system.departures(), system.guard_digits

        def solve_for(law: Arrivals) -> _Solved:
            admission = system.batch.admission(capacity, system.rejection == "full")
            if admission.full_rejection and not any(
                admission.admitted(0, k + 1) for k in range(admission.largest)
            ):
                raise nobody_admitted(capacity)
            state = self.steady(law, departures, admission, whole)
            pre_arrival, bottom, _ = state.found
            if not all(pre_arrival[bottom:]):
                raise Underflow
            check_is_one("the sum of the time averages", state.add_idle(), guard_digits)
            return _Solved(
                state.measures(),
                pre_arrival,
                state.time_average,
                state.chain.is_whole(state.found),
                cache(state.wait),
            )

        return system.arrivals.refined(solve_for, Span(departures, capacity), numbers)

    @cached_property
    def _whole(self) -> _Solved:
        again = self._refine or not self._first.whole
        return self._solve(True, _Solved.for_distributions) if again else self._first

    @cached_property
    def _for_waits(self) -> _Solved:
        return self._solve(False, _Solved.for_waits) if self._refine else self._first

    def distributions(self, digits: int) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
        return self._whole.pre_arrival, self._whole.time_average

    def wait(self, whole: bool = False) -> Wait:
        return (self._whole if whole else self._for_waits).wait()
