"""Finite room, by GTH elimination of the embedded chain; see `algorithms/chains`."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal, Underflow
from functools import cache, cached_property
from typing import Any

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.chain import EmbeddedChain
from symqueue.algorithms.finite import Finite, all_measures
from symqueue.algorithms.numbers.arithmetic import Real
from symqueue.algorithms.waiting import QueuedWait, Wait, Waiting
from symqueue.errors import nobody_admitted
from symqueue.solve.laws.arrivals import Arrivals, DeathProcess
from symqueue.solve.methods.method import Distributions, Method
from symqueue.solve.precision import check_is_one
from symqueue.solve.system import System

#: In less room than this, the distributions are found along with the measures.
_SMALL_CAPACITY = 40


@dataclass(frozen=True)
class _Solved:
    """What is kept of a solved chain. Unless it has `all_levels`, only its measures and waits are
    right. The methods list the numbers that have to settle where a law is approximated."""

    measures: Any
    distributions: Distributions
    all_levels: bool
    #: The law of the wait, which is worked out when it is first needed.
    wait: Callable[[], QueuedWait]

    def for_measures(self) -> list[Decimal]:
        return list(filter(None, self.measures))

    def for_waits(self) -> list[Decimal]:
        return [*self.for_measures(), *filter(None, self.wait().ahead.at_least)]

    def for_distributions(self) -> list[Decimal]:
        pre_arrival, time_average = self.distributions
        return [*self.for_waits(), *filter(None, [*pre_arrival, *time_average])]


class GthElimination(Method):
    """Unless `all_levels` are wanted at once, the measures come first. Levels that add nothing to
    them, and the further refining of an approximated law, wait until they are needed."""

    name = "GTH elimination"
    serves = "finite room"
    source = (
        "W. K. Grassmann, M. I. Taksar and D. P. Heyman, Regenerative analysis and steady state "
        "distributions for Markov chains, Operations Research 33, 1985"
    )

    def __init__(self, system: System, all_levels: bool = False) -> None:
        assert system.capacity is not None
        super().__init__(system)
        self._capacity = system.capacity
        all_levels = all_levels or system.capacity < _SMALL_CAPACITY
        self._first = self._solve(
            all_levels, _Solved.for_distributions if all_levels else _Solved.for_measures
        )
        self._refine = system.arrivals.approximated and not all_levels
        self.measures = self._first.measures

    def chain(self, law: Arrivals, admission: Admission) -> EmbeddedChain:
        """The embedded chain, for a `law` that stands for the system's."""
        return law.chain(self.system.departures(), admission)

    def _solve(self, all_levels: bool, numbers: Callable[[_Solved], list[Decimal]]) -> _Solved:
        system, capacity = self.system, self._capacity

        def solve_for(law: Arrivals) -> _Solved:
            admission = system.admission(capacity)
            if admission.full_rejection and not any(
                admission.admitted(0, k + 1) for k in range(admission.largest)
            ):
                raise nobody_admitted(capacity)
            state = Finite(self.chain(law, admission), 1 / law.mean(), all_levels)
            pre_arrival, bottom, _ = state.found
            # Levels above one at which nobody joins, or above the population, are never found.
            if not (all(pre_arrival[bottom:]) or admission.balking or state.chain.closes):
                raise Underflow
            check_is_one("the sum of the time averages", state.add_idle(), system.guard_digits)
            return _Solved(
                all_measures(state),
                Distributions(pre_arrival, state.time_average),
                state.chain.has_all_levels(state.found),
                cache(state.wait),
            )

        process = DeathProcess(system.departures(), capacity)
        return system.arrivals.refined(solve_for, process, numbers)

    @cached_property
    def _with_all_levels(self) -> _Solved:
        again = self._refine or not self._first.all_levels
        return self._solve(True, _Solved.for_distributions) if again else self._first

    @cached_property
    def _for_waits(self) -> _Solved:
        return self._solve(False, _Solved.for_waits) if self._refine else self._first

    def distributions(self, digits: int) -> Distributions:
        return self._with_all_levels.distributions

    def wait(self) -> Wait:
        return _FiniteWait(self._for_waits.wait(), lambda: self._with_all_levels.wait())


class _FiniteWait(Wait):
    """The wait by the `usual` levels. The rare customers who find lower ones add nothing to its
    tail, but can show in another small share, which is then taken from the `complete` law."""

    def __init__(self, usual: Wait, complete: Callable[[], Wait]) -> None:
        self._usual, self._complete = usual, complete

    def beyond(self, time: Real) -> Waiting:
        return self._usual.beyond(time)

    def served_within(self, time: Real) -> Real:
        share = self._usual.served_within(time)
        return share if 1000 * share > 1 else self._complete().served_within(time)

    def sojourn_tail(self, time: Real) -> Real:
        share = self._usual.sojourn_tail(time)
        return share if 1000 * share > 1 else self._complete().sojourn_tail(time)
