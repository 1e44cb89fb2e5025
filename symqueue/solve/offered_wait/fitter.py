"""Pairs of fits, of which the second has a further round of terms."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice, tee
from typing import NamedTuple

from symqueue.algorithms.arithmetic import epsilon
from symqueue.algorithms.cutting import MAX_CAPACITY
from symqueue.algorithms.decimals import ONE, ZERO, precision, working_digits
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.offered_wait.fit import Fit, Joining, fits
from symqueue.solve.offered_wait.fitted import Fitted
from symqueue.solve.offered_wait.head import ByLevels, ByMoments
from symqueue.solve.offered_wait.rates import ROUNDS, Cluster, Shape
from symqueue.solve.offered_wait.split import swinging_levels
from symqueue.solve.precision import agree
from symqueue.solve.system import System

_MOST_TERMS = 250
_MOST_SWINGING = 3000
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
        if not self._is_quicker(0, 0, 4 * self.capacity):
            return
        servers, sizes = self.system.servers, self.sizes.exactly
        shape = Shape(self.law, self.system, sizes, servers)
        levels = max(self.capacity, servers + shape.longest(self.working))
        # With quick abandonment, the queue is short and its last probabilities are minute.
        quick = shape.is_quick(digits)
        if (self.whole and quick) or (shape.overload and levels > MAX_CAPACITY):
            return
        first_aim = max(digits, least_aim)
        for aim in (first_aim, first_aim * 7 // 5, first_aim * 2):
            swinging = (
                0
                if quick
                else swinging_levels(self.law, self.system, sizes, aim, min(levels, _MOST_SWINGING))
            )
            split = servers + swinging
            with precision(self.working + aim):
                if swinging:
                    shape = Shape(self.law, self.system, sizes, split)
                cluster = shape.cluster(aim)
                if not self._is_quicker(ROUNDS * cluster.size, swinging, levels):
                    return
                # Binomial moments alternate, and the mean wait is a difference over theta.
                alternating = sum(chance * 2**k for k, chance in enumerate(sizes))
                lost = cluster.digits_lost() + (alternating * (1 + 1 / shape.theta)).adjusted()
            needed = max(aim + lost, self.working + lost // 2)
            for pair in self._candidates(cluster, split, digits, needed):
                with precision(needed):
                    states = self._states(pair, min(10 * levels, MAX_CAPACITY))
                yield Pair(digits, aim, *states)

    def _is_quicker(self, terms: int, swinging: int, levels: int) -> bool:
        """Whether so many terms, above so many `swinging` levels, look to take fewer
        multiplications than so many `levels`."""
        system, largest = self.system, len(self.sizes.exactly) - 1
        split = system.servers + swinging
        # More terms need more digits too.
        work = _LEAST_WORK + terms**2 * (terms / 3 + 3 * largest) * (1 + (terms / 60) ** 2)
        if self.by_levels:
            spells = min(largest, split)
            work += split**2 * (spells + split / 30) + 4 * spells * terms * (split + largest)
        # A distribution's last probabilities often need a second and a third pair.
        work *= 4 if self.whole else 1
        rows = 1 + system.batch.admission(largest, full_rejection=False).reach
        return terms <= _MOST_TERMS and work < rows * system.arrivals.chain_work(levels, self.rate)

    def _candidates(
        self, cluster: Cluster, split: int, digits: int, needed: int
    ) -> Iterator[tuple[Fit, Fit]]:
        """Pairs of fits with `needed` digits, which may agree to so many `digits`."""
        swinging = split - self.system.servers
        with precision(needed):
            departures = self.system.departures()
            values, again = tee(cluster.transforms(self.law))
            made = fits(Joining(self.sizes.exactly, departures, split), cluster, values)
            if not swinging:
                return islice(_agreeing(made, self.rate, digits, needed), 3)
            # Only a higher split can show what the swings still add.
            higher = Joining(self.sizes.exactly, departures, split + swinging // 8 + 2)
            *_, rough = islice(made, ROUNDS)
            *_, fine = islice(fits(higher, cluster, again), ROUNDS + 1)
        return iter([(rough, fine)])

    def _states(self, fits: Sequence[Fit], longest: int) -> list[Fitted]:
        system, sizes = self.system, self.sizes
        below: ByLevels | ByMoments
        if self.by_levels:
            below = ByLevels(self.law, system, self.working, sizes, fits, self.whole)
        else:
            below = ByMoments(self.law, system, self.working)
        return [Fitted(system, x, below.solve(x), sizes, self.floor, longest) for x in fits]


def _agreeing(
    made: Iterator[Fit], rate: Decimal, digits: int, needed: int
) -> Iterator[tuple[Fit, Fit]]:
    """The fits in a row that agree to so many `digits` on the arrivals within a spell of busy
    servers, and on those near its end. They are `made` with `needed` digits."""
    last: tuple[Fit, list[Decimal]] | None = None
    for _ in range(2 * ROUNDS):
        with precision(needed):
            fit = next(made)
            before = fit.before(fit.after([ONE] * len(fit.sources[0])))
            arrivals = [fit.transform(before, t) for t in (ZERO, rate)]
        if last and agree(last[1], arrivals, digits):
            yield last[0], fit
        last = fit, arrivals
