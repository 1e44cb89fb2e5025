"""The level from which the offered wait is fitted.

Batches make pi swing for some way above c, which real exponentials follow badly. But the first
places in the queue can count as servers, since they only add to the departure rate. So the levels
below a split are followed one by one, and the fit has only the tail above it.

A distribution needs a split where the swings are over. A wait is a sum of pi times something
smooth, in which they partly cancel, so more terms can make up for a lower split. In the measures
they cancel still better. The constants were found by trial, and decide only what is tried first.
"""

import math
from collections import deque
from decimal import Decimal
from itertools import accumulate, islice
from typing import NamedTuple

from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision
from symqueue.solve.methods.collocation.rates import ROUNDS, Shape
from symqueue.solve.methods.wiener_hopf import ladder_heights, renewal
from symqueue.solve.offered_wait.nested import Setting
from symqueue.solve.offered_wait.work import Work

_MOST_SWINGING = 10_000
#: With fewer terms, the swings do not cancel as they could.
_FEWEST_TERMS = 24


class Plan(NamedTuple):
    """A split so many `swinging` levels above c, and so many `terms` above it. They are meant for
    so many `digits` of a wait."""

    swinging: int
    terms: int
    digits: int


class Swings:
    """Those of a queue whose `shape` at c is given, until they are below 10**-`digits` or reach
    the `capacity` of a cut."""

    def __init__(
        self, setting: Setting, work: Work, shape: Shape, digits: int, capacity: int
    ) -> None:
        self.setting, self.work, self.shape, self.digits = setting, work, shape, digits
        most = min(capacity - shape.split, _MOST_SWINGING)
        #: Levels, with an eighth to spare, and the digits by which the swings fall in them.
        self._falls = [
            (levels * 9 // 8 + 2, gone) for levels, gone in _swinging_levels(setting, digits, most)
        ]

    def for_distributions(self) -> Plan | None:
        """Half the digits are those of each probability, and half those of the last one. What is
        left of the swings at the split costs the last up to ten more."""
        decay = -float(self.shape.sigma.log10())
        for levels, gone in self._falls:
            if gone >= min(self.digits / 2 + 10 + levels * decay, self.digits):
                return Plan(levels, self.shape.terms(self.digits) + ROUNDS, self.digits)
        return None

    def for_waits(self) -> Plan | None:
        """The quickest that should give the digits of a wait that is not rare."""
        return self._quickest(2.5, 1, self.digits)

    def for_measures(self) -> Plan | None:
        """That `for_waits`, unless the measures alone take a third less time."""
        system = self.setting.system
        load = system.batch.mean() / (self.setting.law.mean() * system.departures().full_rate)
        hasty = self._quickest(4, 0.8 + min(float(load), 1) / 2, self.digits * 4 // 5)
        full = self.for_waits()
        return full if full and hasty and self._work(full) < 1.5 * self._work(hasty) else hasty

    def _quickest(self, free: float, worth: float, digits: int) -> Plan | None:
        """If `free` digits come anyway, and each by which the swings fall is `worth` so many."""
        shape, plans = self.shape, []
        fewest = max(shape.terms(self.digits), _FEWEST_TERMS)
        for levels, gone in self._falls:
            # The wider the rates lie beside the frequency of the swings, the more each one gains.
            width = shape.bend * shape.batch / (1 + levels * shape.theta).sqrt()
            gain = 0.01 + 0.32 * math.sqrt(min(width, ONE))
            terms = max(math.ceil((self.digits - free - worth * gone) / gain), fewest)
            if gone > 1 and terms <= max(fewest, 7 * self.digits // 2):
                plans.append(Plan(levels, terms, digits))
        return min(plans, key=self._work, default=None)

    def _work(self, plan: Plan) -> float:
        return self.work.of_fits(plan.terms, plan.swinging)


def _swinging_levels(setting: Setting, digits: int, most: int) -> list[tuple[int, int]]:
    """Pairs of levels, up to the `most`, and roughly the digits by which the swings fall in them.

    It is worked out without abandonment, which only damps them. They then follow the recurrence of
    the ladder heights, less its root sigma.
    """
    system, law, sizes = setting.system, setting.law, setting.sizes.exactly
    with precision(20):
        small = ONE.scaleb(-digits)
        sizes = sizes[: 1 + max(k for k, chance in enumerate(sizes) if chance > small)]
        if len(sizes) == 2:
            return [(1, digits)]
        # An overloaded queue swings about as one that is just stable does.
        rate = max(system.departures().full_rate, system.batch.mean() / law.mean() * 21 / 20)
        sigma, *heights = ladder_heights(law, rate, sizes, 2)
        others = accumulate(heights[:0:-1], lambda rest, g: (rest - g) / sigma, initial=ZERO)
        falls, recent = [(0, 0)], deque[Decimal]([ONE], maxlen=len(heights))
        for level, swing in enumerate(islice(renewal([ONE], [*others][:0:-1]), most), 1):
            recent.append(abs(swing))
            gone = -1 - max(*recent, small / 10).adjusted()
            if gone > falls[-1][1]:
                falls.append((level, gone))
            if gone >= digits:
                break
    return falls[1:]
