"""Fits with ever more terms, until two of them agree on the result that is asked for.

Agreement is strong evidence rather than proof, so each result is tested for itself.
"""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from itertools import chain, count, islice
from typing import TypeVar

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ONE, precision, working_digits
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals, DeathProcess
from symqueue.solve.methods.collocation.fit import Fit, Joining
from symqueue.solve.methods.collocation.lower_levels import ByCensoredChain, ByTakacsFormula
from symqueue.solve.methods.collocation.rates import Decay, series_basis
from symqueue.solve.methods.collocation.steady_state import FittedState
from symqueue.solve.methods.method import (
    Distributions,
    Method,
    NotConvergedError,
    Question,
    UnsuitableError,
)
from symqueue.solve.methods.truncation import Truncation
from symqueue.solve.precision import agree
from symqueue.solve.system import System

Answer = TypeVar("Answer")
MOST_TERMS = 250


def oscillating_levels(system: System) -> int:
    """The levels above c that the first fit leaves to the censored chain. Batches make pi
    oscillate there, which no few exponentials follow. Geometric batches do not."""
    batch = system.batch
    if batch.largest() == 1 or batch.rule.memoryless:
        return 0
    return 12 * (batch.largest() or int(2 * batch.mean()))


class _Fits:
    """Pairs of fits for one `law`. The second of a pair has more terms, and starts higher."""

    def __init__(self, system: System, law: Arrivals, floor: Decimal, all_levels: bool) -> None:
        self.system, self.law, self.all_levels = system, law, all_levels
        self._working = working_digits()
        # What a batch law lacks of 1 is lost at each of about sqrt(r / theta) arrivals in a row.
        departures = system.departures()
        floor *= min(departures.abandon / departures.full_rate, ONE).sqrt()
        self._sizes = system.batch.truncated(system.servers, floor)[0]
        self._made: list[tuple[FittedState, FittedState]] = []
        # The last probabilities of a distribution are as small as its digits are many.
        digits = (self._working - system.guard_digits) * (1 + all_levels)
        decay = self._decay(system.servers)
        terms = decay.terms(digits)
        self._quick = decay.is_quick(terms)
        self._levels = 0 if self._quick else oscillating_levels(system) * (1 + 2 * all_levels)
        # A series may converge at once, and oscillations always take many terms.
        self._terms = max(terms // 3 if self._quick else terms, digits * bool(self._levels), 8)
        if self._terms > MOST_TERMS:
            raise UnsuitableError(
                f"collocation would need over {MOST_TERMS} terms, for so many digits or so heavy "
                "an overload: use truncation."
            )

    def _decay(self, first: int) -> Decay:
        departures = self.system.departures()
        return Decay(self.law, self._sizes.exactly, departures.rate(first), departures.abandon)

    def __iter__(self) -> Iterator[tuple[FittedState, FittedState]]:
        terms, levels = self._terms, self._levels
        for tries in count():
            if tries == len(self._made):
                self._made.append(self._pair(terms, levels))
            yield self._made[tries]
            terms, levels = terms * (6 if levels else 7) // 5, levels * 3 // 2
            if terms > MOST_TERMS or levels > 20 * self._levels:
                return

    def _pair(self, terms: int, levels: int) -> tuple[FittedState, FittedState]:
        """With so many `terms`, above so many `levels` with a queue."""
        system, law, sizes, c = self.system, self.law, self._sizes, self.system.servers
        more = terms + max(terms // 8, 3)
        decay = self._decay(c + levels)
        quick = self._quick or (not levels and decay.is_quick(terms))
        basis = series_basis(system.departures()) if quick else decay.basis(terms, levels > 0)
        # The binomial moments of a batch alternate, and the mean wait is a difference over theta.
        moments = sum_of_products(sizes.exactly, (2**k for k in count()))
        lost = basis.digits_lost(more) + (moments * (1 + decay.r / decay.theta)).adjusted()
        with precision(self._working * (1 + self.all_levels) + lost):
            sizes = system.batch.sizes(len(sizes.exactly) - 1)
            # The rates of the series have to be departure rates to the last digit.
            basis = series_basis(system.departures()) if quick else basis
            lower = self._lower_levels(sizes)
            values = list(islice(law.spaced(basis.rate, basis.rate_step), more))

            def state(size: int, first: int) -> FittedState:
                batch = Joining(sizes.exactly, system.departures(), first)
                fit = Fit(batch, basis.rates(size), values[:size], basis.points(size))
                return FittedState(system, sizes, fit, lower.solve(fit))

            return state(terms, c + levels - levels // 6), state(more, c + levels)

    def _lower_levels(self, sizes: Counts) -> ByTakacsFormula | ByCensoredChain:
        if takacs_applies(self.system) and not self.all_levels:
            return ByTakacsFormula(self.law, self.system, self._working)
        return ByCensoredChain(self.law, self.system, sizes, self._working, self.all_levels)


def takacs_applies(system: System) -> bool:
    """Whether arrivals are single and the servers equal, as Takacs's formula needs."""
    return system.batch.largest() == 1 and not isinstance(system.service_rate, Sequence)


class Collocation(Method):
    """Batches without a largest size are truncated, so that results above `floor` are right."""

    name = "collocation"
    serves = "unlimited room with abandonment"
    source = (
        "F. Baccelli, P. Boyer and G. Hebuterne, Single-server queues with impatient customers, "
        "Advances in Applied Probability 16, 1984, for the equation that is solved"
    )

    def __init__(self, system: System, floor: Decimal = ONE) -> None:
        super().__init__(system)
        self._wanted_floor = floor
        self.accurate_down_to = system.batch.truncated(system.servers, floor)[1]
        self._digits = working_digits() - system.guard_digits
        #: The fits for each law that has stood for the system's.
        self._kept: list[_Fits] = []
        self._distributions: dict[int, Distributions] = {}
        self.measures = self._agreed(lambda state: state.measures, lambda x: [*filter(None, x)])

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return Truncation.digits_lost(system)

    def _fits(self, law: Arrivals, all_levels: bool) -> _Fits:
        for fits in self._kept:
            if fits.law == law and fits.all_levels == all_levels:
                return fits
        floor = self._wanted_floor * (epsilon() if all_levels else 1)
        self._kept.append(fits := _Fits(self.system, law, floor, all_levels))
        return fits

    def _agreed(
        self,
        question: Callable[[FittedState], Answer],
        numbers: Callable[[Answer], Sequence[Decimal]],
        all_levels: bool = False,
    ) -> Answer:
        """The answer to the `question`, once two fits agree on its `numbers`."""

        def for_law(law: Arrivals) -> Answer:
            for rough, fine in self._fits(law, all_levels):
                try:
                    answer, other = question(fine), question(rough)
                except InvalidOperation:  # the density of a poor fit can be negative
                    continue
                first, second = numbers(other), numbers(answer)
                alike = len(first) == len(second) and agree(first, second, self._digits)
                if alike and min(second) > 0:
                    return answer
            raise NotConvergedError("collocation has not converged")

        top = self.system.servers + oscillating_levels(self.system)
        process = DeathProcess(self.system.departures(), top, self._digits - 1)
        return self.system.arrivals.refined(for_law, process, numbers)

    def with_floor(self, floor: Decimal) -> Method:
        return self if floor >= self.accurate_down_to else Collocation(self.system, floor / 1000)

    def about_wait(self, question: Question) -> Decimal:
        return self._agreed(lambda state: question(state.wait), lambda share: [share])

    def distributions(self, digits: int) -> Distributions:
        if digits not in self._distributions:
            self._distributions[digits] = self._agreed(
                lambda state: state.distributions(digits), lambda both: [*chain(*both)], True
            )
        return self._distributions[digits]
