"""Pairs of fits, of which the second has a further round of terms."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ONE, precision, working_digits
from symqueue.algorithms.truncation import MAX_CAPACITY
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.methods.collocation.fit import Fit
from symqueue.solve.methods.collocation.lower_levels import ByLevels, ByMoments
from symqueue.solve.methods.collocation.rates import Shape
from symqueue.solve.methods.collocation.steady_state import Fitted
from symqueue.solve.methods.truncation import first_cut
from symqueue.solve.offered_wait.nested import MOST_TERMS, Nested, Setting
from symqueue.solve.offered_wait.packed_falls import RARE_DIGITS
from symqueue.solve.offered_wait.split import Plan, Swings
from symqueue.solve.offered_wait.work import Work
from symqueue.solve.system import System

Planner = Callable[[Swings], Plan | None]


class Pair(NamedTuple):
    """Two steady states that are meant to agree to so many `digits`, from rates that were chosen
    for as many as the `aim`."""

    digits: int
    aim: int
    rough: Fitted
    fine: Fitted


class Fitter:
    """Fits for a `law` that stands for the system's, with the distributions if `whole`. They are
    made only while that looks quicker than cutting the room."""

    def __init__(self, system: System, law: Arrivals, whole: bool) -> None:
        self.system, self.whole, self._cut = system, whole, first_cut(system, ONE)
        #: The moments below c, by the digits that they have. Any fit can use them.
        self._moments: dict[int, ByMoments] = {}
        #: That of the cut: for Poisson arrivals at first, and then as the law leads to expect.
        self.capacity = self._cut.capacity
        # The last probabilities of a distribution are about as small as the precision.
        floor = epsilon() if whole else ONE
        with precision(working_digits() + RARE_DIGITS * whole):
            sizes, self.floor = system.batch.cut(system.servers, floor)
            self.setting = Setting(system, law, sizes, working_digits())
        self._work = Work(self.setting, whole)

    def pairs(self, digits: int, least_aim: int = 0, measures: bool = False) -> Iterator[Pair]:
        """Ever finer pairs, from the first that seems to have so many digits, if only of the
        `measures`."""
        system, law, sizes, working = self.setting
        # Other arrivals need more room than Poisson ones, but seldom many times more.
        if not (self.whole or self._is_quicker(0, 0, 4 * self.capacity)):
            return
        shape = Shape(law, system, sizes.exactly, system.servers)
        # The bound on a cut's error exceeds the share that is lost by some digits.
        depth = (digits + 2 if self.whole else working) + self._cut.error(ONE).adjusted() + 1
        self.capacity = max(shape.longest(depth), self._cut.centre + len(sizes.exactly))
        # With abandonment even nearly quick, a distribution is short and its end is hard to fit.
        quick = shape.is_quick(4 * digits if self.whole else digits)
        if self.whole and quick:
            return
        # The recurrence for geometric sizes has no root but sigma.
        smooth = quick or len(sizes.exactly) == 2 or system.batch.rule.memoryless
        planner: Planner = Swings.for_distributions if self.whole else Swings.for_waits
        first = max(digits, least_aim)
        for aim in (first * fifths // 5 for fifths in ((5, 7, 10) if smooth else (5, 6, 8, 10))):
            if smooth:
                plan: Plan | None = Plan(0, shape.terms(aim), digits)
            else:
                swings = Swings(self.setting, self._work, shape, aim, self.capacity)
                plan = swings.for_measures() if measures and aim == first else planner(swings)
            if not plan or not self._is_quicker(plan.terms, plan.swinging, self.capacity):
                return
            split = system.servers + plan.swinging
            there = Shape(law, system, sizes.exactly, split) if plan.swinging else shape
            nested = Nested(self.setting, there, aim, plan.terms)
            # Only another split can show what the swings still add.
            candidates = [nested.apart()] if plan.swinging else islice(nested.agreeing(digits), 3)
            for fits in candidates:
                with precision(nested.needed):
                    states = self._states(fits)
                yield Pair(plan.digits, aim, *states)

    def _is_quicker(self, terms: int, swinging: int, levels: int) -> bool:
        """Whether so many terms, above so many `swinging` levels, look to take fewer
        multiplications than so many `levels`."""
        work = self._work
        return terms <= MOST_TERMS and work.of_fits(terms, swinging) < work.of_cut(levels)

    def _states(self, fits: Sequence[Fit]) -> list[Fitted]:
        system, law, _, working = self.setting
        below: ByLevels | ByMoments | None
        if self._work.by_levels:
            below = ByLevels(self.setting, fits, self.whole)
        elif not (below := self._moments.get(working_digits())):
            below = self._moments[working_digits()] = ByMoments(law, system, working)
        longest = min(10 * self.capacity, MAX_CAPACITY)
        return [Fitted(self.setting, x, below.solve(x), self.floor, longest) for x in fits]
