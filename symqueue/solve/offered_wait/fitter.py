"""Pairs of fits, of which the second has a further round of terms."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from symqueue.algorithms.arithmetic import epsilon
from symqueue.algorithms.cutting import MAX_CAPACITY
from symqueue.algorithms.decimals import ONE, precision, working_digits
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.offered_wait.falls import RARE_DIGITS, LikelyFalls, kind_of_falls
from symqueue.solve.offered_wait.fit import Fit
from symqueue.solve.offered_wait.fitted import Fitted
from symqueue.solve.offered_wait.head import ByLevels, ByMoments
from symqueue.solve.offered_wait.nested import MOST_TERMS, Nested, Setting
from symqueue.solve.offered_wait.rates import Shape
from symqueue.solve.offered_wait.split import MOST_SWINGING, past_swings
from symqueue.solve.system import System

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
        # The last probabilities of a distribution are about as small as the precision.
        floor = epsilon() if whole else ONE
        with precision(working_digits() + RARE_DIGITS * whole):
            sizes, self.floor = system.batch.cut(system.servers, floor)
            self.setting = Setting(system, law, sizes, working_digits())
        plain = system.batch.largest() == 1 and isinstance(system.service_rate, Fraction)
        self.by_levels = whole or not plain

    def pairs(self, digits: int, least_aim: int = 0) -> Iterator[Pair]:
        """Ever finer pairs, from the first that seems to have so many digits."""
        # The capacity is that for Poisson arrivals. Others need more, but seldom many times more.
        if not self._is_quicker(0, 0, 4 * self.capacity):
            return
        system, law, sizes, working = self.setting
        shape = Shape(law, system, sizes.exactly, system.servers)
        self.capacity = max(self.capacity, shape.longest(working + digits // 3 * self.whole))
        # With abandonment even nearly quick, a distribution is short and its end is hard to fit.
        quick = shape.is_quick(4 * digits if self.whole else digits)
        if (self.whole and quick) or (shape.overload and self.capacity > MAX_CAPACITY):
            return
        first_aim = max(digits, least_aim)
        for aim in (first_aim, first_aim * 7 // 5, first_aim * 2):
            nested = (
                Nested(self.setting, shape, system.servers, aim)
                if quick
                else past_swings(self.setting, shape, aim)
            )
            swinging = nested.split - system.servers
            if not self._is_quicker(nested.terms, swinging, self.capacity):
                return
            # Only another split can show what the swings still add.
            candidates = [nested.apart()] if swinging else islice(nested.agreeing(digits), 3)
            for fits in candidates:
                with precision(nested.needed):
                    states = self._states(fits)
                yield Pair(digits, aim, *states)

    def _is_quicker(self, terms: int, swinging: int, levels: int) -> bool:
        """Whether so many terms, above so many `swinging` levels, look to take fewer
        multiplications than so many `levels`."""
        system, largest = self.system, len(self.setting.sizes.exactly) - 1
        split = system.servers + swinging
        # More terms need more digits too.
        work = _LEAST_WORK + terms**2 * (terms / 8 + largest) * (1 + (terms / 80) ** 2)
        # A distribution's last probabilities often need a second and a third pair.
        work *= 10 if self.whole else 1
        if self.by_levels:
            spells = min(largest, split)
            work += 2 * spells * terms * (split + largest)
            if kind_of_falls(self.setting, self.whole) is LikelyFalls:
                work += split * min(split, 250) * (3 + spells / 10)
            else:
                work += split**2 * (spells + split / 30)
        rows = 1 + system.batch.admission(largest, full_rejection=False).reach
        cut = rows * system.arrivals.chain_work(levels, system.departures().full_rate)
        return terms <= MOST_TERMS and swinging < MOST_SWINGING and work < cut

    def _states(self, fits: Sequence[Fit]) -> list[Fitted]:
        system, law, sizes, working = self.setting
        below: ByLevels | ByMoments
        if self.by_levels:
            below = ByLevels(self.setting, fits, self.whole)
        else:
            below = ByMoments(law, system, working)
        longest = min(10 * self.capacity, MAX_CAPACITY)
        return [Fitted(system, x, below.solve(x), sizes, self.floor, longest) for x in fits]
