"""Roughly how many multiplications a pair of fits takes, and a cut. The factors were measured."""

import math
from fractions import Fraction
from functools import cached_property

from symqueue.solve.offered_wait.falls import LikelyFalls, kind_of_falls
from symqueue.solve.offered_wait.nested import Setting
from symqueue.solve.offered_wait.packed_cut import packs

#: The work of any fit, beside that which grows with its terms.
_LEAST_WORK = 8000
#: Past this theta / lambda, the probabilities of a cut may be below the smallest exponent.
_MAY_UNDERFLOW = 10**12


class Work:
    """In this `setting`, with the distributions if `whole`."""

    def __init__(self, setting: Setting, whole: bool) -> None:
        self.system, self.whole = setting.system, whole
        self.largest, self.departures = len(setting.sizes.exactly) - 1, self.system.departures()
        plain = self.largest == 1 and isinstance(self.system.service_rate, Fraction)
        #: Whether the levels below the split are followed one by one, and not by their moments.
        self.by_levels = whole or not plain

    def of_fits(self, terms: int, swinging: int) -> float:
        """For so many `terms` above so many `swinging` levels."""
        split = self.system.servers + swinging
        # More terms need more digits too.
        work = _LEAST_WORK + terms**2 * (terms / 8 + self.largest) * (1 + (terms / 80) ** 2)
        if self.whole:
            # A distribution's last probabilities often need a second and a third pair.
            work *= 5
            if (law := self.system.arrivals).approximated:
                # Its many nodes make the first rows nearly all the work of a short cut, and a fit
                # finds those rows twice, with more digits.
                work += 2 * law.chain_work(1, self.departures.full_rate)
        if not self.by_levels:
            return work
        spells = min(self.largest, split)
        if kind_of_falls(self.system, self.whole, split) is not LikelyFalls:
            work += 2 * spells * terms * (split + self.largest)
            return work + split**2 * (spells + split / 30)
        width = self._width(split)
        work += spells * terms * (self.largest + width / 2)
        return work + width * (split * (0.7 + spells / 20) + 4 * width) * (1 + self.whole / 2)

    def of_cut(self, levels: int) -> float:
        """For room that is cut at so many `levels`."""
        if self.departures.abandon * self.system.arrivals.mean() > _MAY_UNDERFLOW:
            return math.inf
        admission = self.system.batch.admission(self.largest, full_rejection=False)
        if not packs(self.system, admission):
            each = self.system.arrivals.chain_work(levels, self.departures.full_rate)
            return (1 + admission.reach) * each / 2
        width = self._width(levels)
        work = levels * (width * (0.7 + admission.reach / 30) + 10 * admission.reach) + 2 * width**2
        # Where sizes are left out, the cut is made again with more of them.
        return work if self.system.batch.largest() else 3 * work

    def _width(self, top: int) -> float:
        """The longest fall from `top`."""
        faster = float(min(self.departures.rate(top) / self.departures.full_rate, 10**6))
        return float(min(self._longest_fall * faster**0.7, top))

    @cached_property
    def _longest_fall(self) -> int:
        return self.system.arrivals.longest_fall(self.departures.full_rate)
