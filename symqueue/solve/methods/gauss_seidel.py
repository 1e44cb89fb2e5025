"""Large finite room with abandonment and Poisson batches, by Gauss-Seidel iteration.

A long queue is then reached by a few vast batches, so an elimination has to follow every size, in
a time that grows as N cubed. But for that very reason the balance equations of the high levels
soon settle if they are applied in turn, from the lowest up: each such sweep takes in every path
that climbs, with one more fall than the sweep before it.

The levels up to the threshold of `algorithms/chains/steep.py` come from a smaller room, which
batches fill less than epsilon times as often as they find the threshold.
"""

from dataclasses import replace
from decimal import Decimal

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.chain import Found
from symqueue.algorithms.chains.elimination import Chain
from symqueue.algorithms.chains.steep import SteepChain
from symqueue.algorithms.finite import Finite
from symqueue.algorithms.numbers.arithmetic import Real, epsilon
from symqueue.algorithms.numbers.decimals import ZERO
from symqueue.algorithms.rows.death import DeathRows
from symqueue.progress import track
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.methods.gth import GthElimination
from symqueue.solve.methods.method import NotConvergedError, UnsuitableError

#: D is kept for the levels that are swept, which for so many takes 200 MB.
_MOST_SWEPT = 2000
_MOST_SWEEPS = 2000


class GaussSeidel(GthElimination):
    """The elimination serves the smaller room alone."""

    name = "Gauss-Seidel iteration"
    serves = "finite room with abandonment, Poisson batches and arrivals not of phase type"
    source = (
        "W. J. Stewart, Probability, Markov Chains, Queues, and Simulation, Princeton University "
        "Press, 2009"
    )

    def chain(self, law: Arrivals, admission: Admission) -> Chain:
        chain = super().chain(law, admission)
        assert isinstance(chain, SteepChain)
        above, swept = 8 + admission.reach, admission.capacity - chain.threshold
        while above < swept <= _MOST_SWEPT:
            small = replace(self.system, rejection="partial").admission(chain.threshold + above)
            state = Finite(super().chain(law, small), 1 / law.mean(), True)
            found = state.found.pre_arrival
            fills = sum_of_products(found, small.sizes.at_least[small.capacity :: -1])
            if fills <= epsilon() * found[chain.threshold]:
                return _SweptChain(chain, state)
            above += above // 2
        raise UnsuitableError(
            f"Gauss-Seidel iteration needs from some dozens to {_MOST_SWEPT:,} levels that are "
            "left at over twice the rate at which customers come: use GTH elimination."
        )


class _SweptChain(Chain):
    """The `full` chain, whose pi is that of the `small` room up to the threshold."""

    def __init__(self, full: SteepChain, small: Finite) -> None:
        self.law, self.departures, self.rates = full.law, full.departures, full.rates
        self.full, self.small, given = full, small, full.admission
        self.admission = Admission(given.sizes, given.capacity, given.full_rejection)

    def idle(self) -> Real:
        return self.small.chain.idle()

    def _columns(self, first: int) -> list[list[Decimal]]:
        """For each n from `first` on, D(n, n), D(n + 1, n), ..., D(N, n)."""
        capacity = self.admission.capacity
        deaths = DeathRows(self.law, self.departures, capacity)
        columns: list[list[Decimal]] = [[] for _ in range(first, capacity + 1)]
        for depth in track(range(capacity - first, -1, -1), "States", len(columns)):
            row = deaths.at(first + depth, depth, 0)
            for column, chance in zip(columns[depth::-1], row, strict=False):
                column.append(chance)
        return [column[::-1] for column in columns]

    def stationary(self, all_levels: bool) -> Found:
        admission, first = self.admission, self.full.threshold + 1
        capacity, columns = admission.capacity, self._columns(first)
        found = self.small.found.pre_arrival[:first] + [ZERO] * len(columns)
        # after[n] is the probability that a batch leaves n behind it.
        after = [ZERO] * (capacity + 1)

        def sweep(start: int, stop: int) -> int:
            """Apply the equations of these levels. Returns the first that changes, or `stop`."""
            changed = stop
            for n in range(start, stop):
                fills = n == capacity and not admission.full_rejection
                sizes = admission.sizes.at_least if fills else admission.sizes.exactly
                after[n] = sum_of_products(found, sizes[n:0:-1]) + found[n] * admission.admitted(
                    n, 0
                )
                last, found[n] = found[n], sum_of_products(after[n:stop], columns[n - first])
                if abs(found[n] - last) > 1000 * epsilon() * found[n]:
                    changed = min(changed, n)
            return changed

        # Levels settle from the lowest up, and depend little on those far above them. So a window
        # moves up first, and then sweeps of all the levels confirm the result.
        margin, start = self.small.chain.admission.capacity - first + 1, first
        for _ in track(range(_MOST_SWEEPS), "Sweeps"):
            if start <= capacity:
                stop = min(start + 2 * margin, capacity + 1)
                start = min(sweep(start, stop), start + margin)
            elif sweep(first, capacity + 1) > capacity:
                return Found(found, 0, True)
        raise NotConvergedError(
            f"Gauss-Seidel iteration has not converged in {_MOST_SWEEPS:,} sweeps"
        )
