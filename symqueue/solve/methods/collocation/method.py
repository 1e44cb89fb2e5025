"""The steady state for unlimited room with abandonment.

Cutting the room costs time in proportion to the longest queue, which for patient customers is
thousands. A fit of the offered wait needs tens of terms, however long the queue is. It is used
where it looks the quicker, and its answer stands only if a fit with fewer terms agrees.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation

from symqueue.algorithms.numbers.decimals import ONE, working_digits
from symqueue.errors import SymqueueError
from symqueue.solve.laws.arrivals import Arrivals, Result, Span
from symqueue.solve.methods.truncation import first_cut, floor_for_distributions
from symqueue.solve.offered_wait.fitter import Fitter, Pair
from symqueue.solve.offered_wait.packed_cut import PackedCut
from symqueue.solve.precision import agree
from symqueue.solve.system import Stationary, Steady, System

#: Past so many mean waits of those who wait, a tail needs finer fits or a cut. With so many
#: servers, most of that work would go on the levels below c.
_FAR = 12
_MANY_SERVERS = 30


class AbandoningRoom(Steady):
    """Answers by a fit of the offered wait, or else by cutting the room."""

    #: The cut, once it has been needed.
    _cut: PackedCut | None = None

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._digits = working_digits() - system.guard_digits
        #: The capacity that the last try at a fit led to expect.
        self._expected = 0
        #: For each law that has stood for the system's, the fits that last gave an answer.
        self._kept: list[tuple[Arrivals, Pair]] = []
        self._for_measures = True
        self.measures = self.ask(lambda state: state.measures, lambda x: [*filter(None, x)])
        self._for_measures = False

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return PackedCut.digits_lost(system)

    def simpler_for_tail(self, time: Decimal) -> System | None:
        # Single arrivals climb one level at a time, so the levels with a queue are in proportions
        # that the lower ones do not affect. One server of the full rate therefore has the same.
        system, speeds = self.system, self.system.service_rate
        far = time * self.measures.wait_probability > _FAR * self.measures.Wq
        if not (far and system.batch.largest() == 1 and system.servers >= _MANY_SERVERS):
            return None
        speed = speeds[-1] if isinstance(speeds, Sequence) else speeds
        return replace(system, servers=1, service_rate=system.servers * speed)

    def ask(
        self,
        question: Callable[[Stationary], Result],
        numbers: Callable[[Result], Sequence[Decimal]],
        whole: bool = False,
    ) -> Result:
        system = self.system

        def by_fits(law: Arrivals) -> Result:
            for pair in self._pairs(law, whole):
                with suppress(InvalidOperation):
                    rough, found = numbers(question(pair.rough)), question(pair.fine)
                    fine = numbers(found)
                    if (
                        len(rough) == len(fine)
                        and min(fine) > 0
                        and agree(rough, fine, self._digits)
                    ):
                        self._kept = [(law, pair), *(x for x in self._kept if x[0] != law)]
                        return found
            raise InvalidOperation

        if system.abandon_rate and (whole or not self._cut):
            # Whatever stops a fit, the cut either answers or gives the reason.
            with suppress(ArithmeticError, SymqueueError):
                span = Span(system.departures(), self._top(whole), self._digits - 1)
                return system.arrivals.refined(by_fits, span, numbers)
        floor = floor_for_distributions(system) if whole else ONE
        if not self._cut or self._cut.floor > floor:
            self._cut = PackedCut(system, floor, self._expected, whole)
        return question(self._cut)

    def _top(self, whole: bool) -> int:
        """About the highest level that counts. A split lies some ten batches above c."""
        batch = self.system.batch
        size = 1 if batch.rule.memoryless else batch.largest() or 4
        if whole:
            return first_cut(self.system, ONE).capacity
        return self.system.servers + 10 * (size - 1)

    def _pairs(self, law: Arrivals, whole: bool) -> Iterator[Pair]:
        """Ever finer pairs of fits for `law`. A question about the wait starts from the last."""
        last = None if whole else next((pair for x, pair in self._kept if x == law), None)
        if last:
            yield last
        fitter = Fitter(self.system, law, whole)
        try:
            if last:
                yield from fitter.pairs(last.digits * 5 // 4, last.aim)
            elif whole:
                # The last probabilities of a distribution are as small as its digits are many.
                yield from fitter.pairs(2 * self._digits)
            else:
                yield from fitter.pairs(self._digits, measures=self._for_measures)
        finally:
            self._expected = fitter.capacity
