"""Finite room, where abandonment meets batches whose tail falls ever faster, as Poisson ones do.

A long queue is then reached by a few vast batches rather than by many small ones, so an elimination
would have to follow every size. But for that very reason Gauss-Seidel iteration soon settles: a
sweep upward takes in every path that climbs, with one more fall than the sweep before it.

Up to the calm level of `steep`, pi comes from a smaller room. Batches fill that room less than
epsilon times as often as they find the calm level, and no fall from above is likelier to pass a
level than one from there.
"""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from symqueue.algorithms.admission import Admission, CutAdmission
from symqueue.algorithms.chains.elimination import Chain, Found
from symqueue.algorithms.chains.steep import SteepChain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.finite import Finite
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import Real, Vector, epsilon
from symqueue.algorithms.numbers.decimals import ZERO
from symqueue.algorithms.rows.death import DeathRows
from symqueue.progress import track
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.unbounded_batch import Unbounded

_MOST_SWEEPS = 100
#: The falls between the levels that are swept are kept, which for so many takes 200 MB.
_MOST_LEVELS = 2000
#: How many terms a rough sweep adds at a time.
_STRIDE = 16

_Total = Callable[[list[Decimal], list[Decimal]], Decimal]


class Thinning(Unbounded):
    """Sizes whose tail falls ever faster."""

    def steady(
        self, law: Arrivals, departures: Departures, admission: Admission, whole: bool
    ) -> Finite:
        chain, rate = law.chain(departures, admission), 1 / law.mean()
        # A chain of phases is not steep: its rows are so short that it can follow every size.
        if (
            isinstance(chain, SteepChain)
            and admission.reach < admission.largest
            and 0 < admission.capacity - chain.calm <= _MOST_LEVELS
        ):
            with suppress(_UnsettledError):
                return Finite(_SweptChain(chain, self._small_room(law, chain)), rate, whole)
        return Finite(chain, rate, whole)

    def _small_room(self, law: Arrivals, plan: SteepChain) -> Finite:
        """A steady state that is right up to the calm level."""
        capacity, span, reach = plan.admission.capacity, plan.span, 0
        while True:
            top = min(plan.calm + span, capacity)
            full_rejection = plan.admission.full_rejection and top == capacity
            admission = _CalmAdmission(self.sizes(top), top, full_rejection)
            admission.calm, admission.reach = plan.calm, max(admission.reach, reach)
            small = super().steady(law, plan.departures, admission, False)
            found = small.found.pre_arrival
            fills = sum_of_products(found, admission.sizes.at_least[top::-1])
            if top == capacity or fills <= epsilon() * found[plan.calm]:
                return small
            span, reach = span + span // 2, admission.reach


class _UnsettledError(Exception):
    """The sweeps go on for too long, so the elimination has to follow every size after all."""


class _CalmAdmission(CutAdmission):
    """Follows the sizes that could show up to the `calm` level."""

    calm: int

    def widen(self, pre_arrival: Vector, law: Law, departures: Departures) -> bool:
        return self.widen_below(self.calm, pre_arrival, law, departures)


class _SweptChain(Chain):
    """The chain of a `small` room up to the calm level, and sweeps above it."""

    def __init__(self, plan: SteepChain, small: Finite) -> None:
        self.law, self.departures, self.rates = plan.law, plan.departures, plan.rates
        self.calm, self.small, given = plan.calm, small, plan.admission
        self.admission = Admission(given.sizes, given.capacity, given.full_rejection)
        reach = given.capacity - self.calm + small.chain.admission.reach
        self.admission.reach = min(reach, given.largest)

    def idle(self) -> Real:
        return self.small.chain.idle()

    def _falls(self) -> list[list[Decimal]]:
        """For each n above the calm level, D(N, n), D(N - 1, n), ..., D(n, n)."""
        capacity = self.admission.capacity
        deaths = DeathRows(self.law, self.departures, capacity)
        columns: list[list[Decimal]] = [[] for _ in range(self.calm, capacity)]
        for depth in track(range(len(columns) - 1, -1, -1), "States", len(columns)):
            row = deaths.at(self.calm + 1 + depth, depth, 0)
            for column, chance in zip(columns[depth::-1], row, strict=False):
                column.append(chance)
        return columns

    def _climbing(
        self, found: list[Decimal], first: int, stop: int, level: int, total: _Total
    ) -> Decimal:
        """The probability that a batch finds from `first` to below `stop`, and leaves `level`."""
        admission = self.admission
        fills = level == admission.capacity and not admission.full_rejection
        sizes = admission.sizes.at_least if fills else admission.sizes.exactly
        return total(found[first:stop], sizes[level - first : level - stop : -1])

    def stationary(self, whole: bool) -> Found:
        admission, columns = self.admission, self._falls()
        capacity, first = admission.capacity, self.calm + 1
        found = [*self.small.found.pre_arrival]
        found += [ZERO] * (capacity + 1 - len(found))
        lowest, levels = max(capacity - admission.reach, 0), range(first, capacity + 1)
        from_below = [self._climbing(found, lowest, first, m, sum_of_products) for m in levels]

        def leaves(m: int, total: _Total) -> Decimal:
            staying = found[m] * admission.admitted(m, 0) + from_below[m - first]
            return Decimal(staying + self._climbing(found, first, m, m, total))

        after = [leaves(m, _near_products) for m in reversed(levels)]

        def sweep(start: int, total: _Total) -> list[int]:
            """The levels that a sweep from `start` changes."""
            changed = []
            for n in range(start, capacity + 1):
                after[capacity - n] = leaves(n, total)
                last, found[n] = found[n], total(after, columns[n - first])
                if abs(found[n] - last) > 1000 * epsilon() * last:
                    changed.append(n)
            return changed

        # Rough sweeps pass over what seems settled or negligible. Only a full one ends the work.
        start = first
        for _ in track(range(4 * _MOST_SWEEPS), "Sweeps"):
            if not (changed := sweep(start, _near_products)):
                break
            start = max(changed[0] - _STRIDE, first)
        for _ in track(range(_MOST_SWEEPS), "Sweeps"):
            if not sweep(first, sum_of_products):
                return Found(found, 0, True)
        raise _UnsettledError


def _near_products(first: list[Decimal], second: list[Decimal]) -> Decimal:
    """`sum_of_products`, from the end of the `second` back to where the terms die away."""
    total = ZERO
    for end in range(len(second), 0, -_STRIDE):
        block = slice(max(end - _STRIDE, 0), end)
        total += (part := sum_of_products(first[block], second[block]))
        if part < epsilon() * total:
            break
    return total
