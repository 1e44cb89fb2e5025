"""The steady state for finite room."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, Underflow
from itertools import accumulate

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.death import rows_upward
from symqueue.algorithms.field import dot
from symqueue.algorithms.measures import entering, finite_measures, occupied
from symqueue.algorithms.stationary import stationary
from symqueue.errors import nobody_admitted
from symqueue.progress import track
from symqueue.solve.idle import idle_times
from symqueue.solve.precision import ZERO
from symqueue.solve.system import Steady, System


class FiniteRoom(Steady):
    """Streams the rows of P from the last to the first. Nothing is subtracted."""

    def __init__(self, system: System) -> None:
        assert system.capacity is not None
        self.system = system
        span = system.span(system.capacity)
        admission = Admission(system.batch.sizes(span.top), span.top, system.full_rejection)
        if not any(admission.admitted(0)[1:]):
            raise nobody_admitted(span.top)
        *last_row, idle = system.arrivals.last_row(span)
        emptied: list[Decimal] = []

        def noting_first(rows: Iterable[list[Decimal]]) -> Iterator[list[Decimal]]:
            for row in rows:
                emptied.append(row[0])
                yield row

        rows = admission.transition_rows(noting_first(rows_upward(last_row, system.servers)))
        states = span.top + 1
        self._pre_arrival = stationary(track(rows, "States", states), states, admission.largest)
        if not (all(last_row) and all(self._pre_arrival)):
            raise Underflow
        self._admission = admission
        self._idle = idle_times(idle, emptied[::-1], span)
        self._flows = entering(self._pre_arrival, admission)
        lam = 1 / system.arrivals.mean()
        self.measures = finite_measures(
            self._pre_arrival, self._flows, admission, system.servers, lam, span.mu
        )

    def distributions(self, digits: int) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
        reach = self._admission.largest + 1
        idle = (
            dot(self._admission.admitted(found), self._idle[found : found + reach])
            for found in range(len(self._pre_arrival))
        )
        empty = dot(self._pre_arrival, idle) / self.system.arrivals.mean()
        rest = occupied(self._flows, self.system.servers, self.system.offered())
        return self._pre_arrival, [empty, *rest]

    def queued(self) -> Iterator[Decimal]:
        behind = list(accumulate(reversed(self._flows), initial=ZERO))[::-1]
        return (flow / behind[0] for flow in behind[self.system.servers :])
