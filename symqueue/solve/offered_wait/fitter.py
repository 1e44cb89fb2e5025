"""Pairs of fits, of which the second has a further round of terms."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from symqueue.algorithms.arithmetic import epsilon
from symqueue.algorithms.cutting import MAX_CAPACITY
from symqueue.algorithms.decimals import ONE, ZERO, precision, working_digits
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.offered_wait.fit import Fit, Joining, fits
from symqueue.solve.offered_wait.fitted import Fitted
from symqueue.solve.offered_wait.head import ByLevels, ByMoments
from symqueue.solve.offered_wait.rates import ROUNDS, Cluster, Shape, digits_lost
from symqueue.solve.precision import agree
from symqueue.solve.system import System

_MOST_TERMS = 250
#: The work of any fit, in multiplications, beside that which grows with its terms.
_LEAST_WORK = 8000


class Pair(NamedTuple):
    """Two steady states that are meant to agree to so many `digits`, from rates that were chosen
    for as many as the `aim`."""

    digits: int
    aim: int
    rough: Fitted
    fine: Fitted


class Fitter:
    """Fits for a `law` that stands for the system's, with the distributions if `whole`. They are
    made only while that looks quicker than cutting the room, at `capacity` or further."""

    def __init__(self, system: System, law: Arrivals, capacity: int, whole: bool) -> None:
        self.system, self.law, self.capacity, self.whole = system, law, capacity, whole
        self.working, self.rate = working_digits(), system.departures().full_rate
        # The last probabilities of a distribution are about as small as the precision.
        self.sizes, self.floor = system.batch.cut(system.servers, epsilon() if whole else ONE)
        plain = system.batch.largest() == 1 and isinstance(system.service_rate, Fraction)
        self.by_levels = whole or not plain

    def pairs(self, digits: int, least_aim: int = 0) -> Iterator[Pair]:
        """Ever finer pairs, from the first that seems to have so many digits."""
        # The capacity is that for Poisson arrivals. Others need more, but seldom many times more.
        if not self._is_quicker(0, 4 * self.capacity):
            return
        shape = Shape(self.law, self.system, self.sizes.exactly)
        levels = max(self.capacity, self.system.servers + shape.longest(self.working))
        # With quick abandonment, the queue is short and its last probabilities are minute.
        if (self.whole and shape.is_quick(digits)) or (shape.overload and levels > MAX_CAPACITY):
            return
        for aim in (max(digits, least_aim), 2 * max(digits, least_aim)):
            with precision(self.working + aim):
                clusters = shape.clusters(aim)
                if not self._is_quicker(ROUNDS * sum(x.size for x in clusters), levels):
                    return
                # Binomial moments alternate, and the mean wait is a difference over theta.
                alternating = sum(chance * 2**k for k, chance in enumerate(self.sizes.exactly))
                lost = digits_lost(clusters) + (alternating * (1 + 1 / shape.theta)).adjusted()
            needed = max(aim + lost, self.working + lost // 2)
            for rough, fine in islice(self._agreeing(clusters, digits, needed), 3):
                with precision(needed):
                    states = self._states(clusters, rough, fine, min(10 * levels, MAX_CAPACITY))
                yield Pair(digits, aim, *states)

    def _is_quicker(self, terms: int, levels: int) -> bool:
        """Whether so many terms look to take fewer multiplications than so many levels."""
        system, servers, largest = self.system, self.system.servers, len(self.sizes.exactly) - 1
        # More terms need more digits too.
        work = _LEAST_WORK + terms**2 * (terms / 3 + 3 * largest) * (1 + (terms / 60) ** 2)
        if self.by_levels:
            spells = min(largest, servers)
            work += servers**2 * (spells + servers / 30) + 4 * spells * terms * (servers + largest)
        # A distribution's last probabilities often need a second and a third pair.
        work *= 4 if self.whole else 1
        rows = 1 + system.batch.admission(largest, full_rejection=False).reach
        return terms <= _MOST_TERMS and work < rows * system.arrivals.chain_work(levels, self.rate)

    def _agreeing(
        self, clusters: Sequence[Cluster], digits: int, needed: int
    ) -> Iterator[tuple[Fit, Fit]]:
        """The fits in a row that agree to so many `digits` on the arrivals within a spell of busy
        servers, and on those near its end. They are made with `needed` digits."""
        with precision(needed):
            made = fits(self.law, Joining(self.sizes.exactly, self.system.departures()), clusters)
        last: tuple[Fit, list[Decimal]] | None = None
        for _ in range(2 * ROUNDS):
            with precision(needed):
                fit = next(made)
                before = fit.before(fit.after([ONE] * len(fit.sources[0])))
                arrivals = [fit.transform(before, t) for t in (ZERO, self.rate)]
            if last and agree(last[1], arrivals, digits):
                yield last[0], fit
            last = fit, arrivals

    def _states(
        self, clusters: Sequence[Cluster], rough: Fit, fine: Fit, longest: int
    ) -> list[Fitted]:
        system, sizes = self.system, self.sizes
        below: ByLevels | ByMoments
        if self.by_levels:
            below = ByLevels(self.law, system, self.working, sizes, clusters, fine.rates)
        else:
            below = ByMoments(self.law, system, self.working)
        return [
            Fitted(system, x, below.solve(x), sizes, self.floor, longest) for x in (rough, fine)
        ]
