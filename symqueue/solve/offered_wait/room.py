"""The steady state for unlimited room with abandonment.

Cutting the room costs time in proportion to the longest queue, which for patient customers is
thousands. A fit of the offered wait needs tens of terms, however long the queue is. It is used
where it looks the quicker, and its answer stands only if a fit with fewer terms agrees.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

from symqueue.algorithms.decimals import ONE, working_digits
from symqueue.errors import SymqueueError
from symqueue.solve.cut import CutRoom, first_cut
from symqueue.solve.laws.arrivals import Arrivals, Result, Span
from symqueue.solve.offered_wait.fitter import Fitter, Pair
from symqueue.solve.precision import agree
from symqueue.solve.system import Stationary, Steady, System


class AbandoningRoom(Steady):
    """Answers by a fit of the offered wait, or else by cutting the room."""

    #: The fits that last gave an answer, and the cut once it has been needed.
    _pair: Pair | None = None
    _cut: CutRoom | None = None

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._digits = working_digits() - system.guard_digits
        #: The capacity for Poisson arrivals, and that which the last try at a fit led to expect.
        self._capacity = self._expected = first_cut(system, ONE).capacity
        self.measures = self.ask(lambda state: state.measures, lambda x: [*filter(None, x)])

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return CutRoom.digits_lost(system)

    def ask(
        self,
        question: Callable[[Stationary], Result],
        numbers: Callable[[Result], Sequence[Decimal]],
        whole: bool = False,
    ) -> Result:
        system = self.system

        def answer(pairs: Iterable[Pair]) -> tuple[Pair, Result]:
            for pair in pairs:
                with suppress(InvalidOperation):
                    rough, found = numbers(question(pair.rough)), question(pair.fine)
                    fine = numbers(found)
                    if (
                        len(rough) == len(fine)
                        and min(fine) > 0
                        and agree(rough, fine, self._digits)
                    ):
                        return pair, found
            raise InvalidOperation

        def afresh(law: Arrivals) -> tuple[Pair, Result]:
            # The last probabilities of a distribution are as small as its digits are many.
            digits = 2 * self._digits if whole else self._digits
            fitter = Fitter(system, law, self._capacity, whole)
            try:
                return answer(fitter.pairs(digits))
            finally:
                self._expected = fitter.capacity

        if system.abandon_rate and not self._cut:
            # Whatever stops a fit, the cut either answers or gives the reason.
            with suppress(ArithmeticError, SymqueueError):
                if self._pair and not (whole or system.arrivals.approximated):
                    self._pair, found = answer(self._from(self._pair))
                else:
                    span = Span(system.departures(), self._top(whole), self._digits - 1)
                    self._pair, found = system.arrivals.refined(
                        afresh, span, lambda x: numbers(x[1])
                    )
                return found
        floor = ONE.scaleb(-3 - self._digits) if whole else ONE
        self._cut = self._cut or CutRoom(system, floor, self._expected, whole)
        return question(self._cut)

    def _top(self, whole: bool) -> int:
        """About the highest level that counts. A split lies some ten batches above c."""
        batch = self.system.batch
        size = 1 if batch.rule.memoryless else batch.largest() or 4
        return self._capacity if whole else self.system.servers + 10 * (size - 1)

    def _from(self, pair: Pair) -> Iterator[Pair]:
        """The `pair`, and then finer ones."""
        yield pair
        fitter = Fitter(self.system, self.system.arrivals, self._capacity, False)
        yield from fitter.pairs(pair.digits * 5 // 4, pair.aim)
