"""The rates of the exponentials whose sum stands for the density of the offered wait.

The offered wait is the time for which a customer who never abandons would wait. Without
abandonment, its density falls at the rate r (1 - sigma), where r is the departure rate at the
split. Slow abandonment bends that to about exp(-r (1 - sigma) x - (g x)^2 / 2), so the rates lie a
few g above it. With quick abandonment, at the rate theta, the density is a series in the rates r,
r + theta, r + 2 theta, and so on.

The constants here were found by trial. They decide how many terms are needed, and nothing else.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal, Underflow
from itertools import count
from typing import NamedTuple

from symqueue.algorithms.numbers.arithmetic import exp, log
from symqueue.algorithms.numbers.decimals import ONE, magnitude, precision
from symqueue.algorithms.truncation import MAX_CAPACITY
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.methods.wiener_hopf import decay_rate
from symqueue.solve.system import System

#: Terms are added in rounds. So many are meant to give the digits that are asked for.
ROUNDS = 8
#: Rates lie no closer together than so many parts of their size would make them.
_NARROWEST = Decimal(10**6)


class Cluster(NamedTuple):
    """Evenly spaced rates, and as many points at which the fit is tested. A round takes `size`."""

    rate: Decimal
    rate_step: Decimal
    point: Decimal
    point_step: Decimal
    size: int

    def term(self, n: int) -> tuple[Decimal, Decimal]:
        """The `n`th rate and point."""
        return self.rate + n * self.rate_step, self.point + n * self.point_step

    def transforms(self, law: Arrivals) -> Iterator[Decimal]:
        """A* at one rate after another."""
        return law.spaced(self.rate, self.rate_step)

    def digits_lost(self) -> int:
        """The digits that a fit loses in `ROUNDS` rounds, at most: those by which the next pivot of
        the Cauchy matrix 1 / (rate + point) cancels."""
        *earlier, (s, t) = map(self.term, range(ROUNDS * self.size + 1))
        pivot = math.prod((s - x) * (t - y) / ((s + y) * (t + x)) for x, y in earlier)
        return -Decimal(pivot).adjusted()


class Shape:
    """What decides the rates, in units of r: sigma, which is 1 for a load of 1 or more, and g."""

    def __init__(self, law: Arrivals, system: System, sizes: Sequence[Decimal], split: int) -> None:
        rate, mean = system.departures().rate(split), system.batch.mean()
        self.law, self.system, self.sizes, self.split = law, system, sizes, split
        #: The size of a large batch, but not of a rare one.
        self.batch = min(len(sizes) - 1, int(2 * mean))
        self.theta = system.departures().abandon / rate
        slack = 1 - mean / (law.mean() * rate)
        stable = slack > ONE.scaleb(-12)
        with precision(20 - 2 * slack.adjusted() if stable else 40):
            sigma = self.sigma = exp(-decay_rate(law, rate, sizes)) if stable else ONE
            # Those who abandon do not join, which moves the root. A secant shows how fast.
            move = max(self.theta.sqrt(), (1 - sigma) / 100, ONE.scaleb(-12))
            move = min(move, sigma / (2 * mean))
            near = 1 - sigma + move
            tilted = [chance / (sigma - move) ** k for k, chance in enumerate(sizes)]
            excess = log(sum(tilted) * law.transformed(rate * near).value)
            excess -= near * max(mean - law.mean() * rate, 0)
            joining = sum_of_products(tilted, count()) / sum(tilted)
            self.bend = (self.theta * joining * near * move / excess).sqrt()
            #: How far from 0 the density peaks, in units of 1 / g.
            self.overload = max(log(1 - slack), 0) * self.bend / self.theta

    def longest(self, digits: int) -> int:
        """Roughly the most who are present, in all but a share 10**-digits of the time."""
        gap, departures = -log(self.sigma), self.system.departures()
        beyond = 5 * digits / (gap + (gap**2 + 5 * digits * self.bend**2).sqrt())
        work = self.system.batch.mean() / self.law.mean()
        level = Decimal(departures.first_above(work, self.split, MAX_CAPACITY + 1))
        if not self.overload and departures.rate(int(level + beyond / 2) + 1) < work * 3 / 2:
            return int(level + beyond * 13 / 12)
        # The decay of pi does not rise as the bend at the split has it, so it is summed in steps.
        step, left = beyond / 2 + 2, digits * Decimal("2.4")
        with precision(12 - 2 * min((gap + self.bend).adjusted(), 0)), suppress(Underflow):
            while level < MAX_CAPACITY:
                decay = decay_rate(self.law, departures.rate(int(level + step / 2)), self.sizes)
                if step * decay >= left:
                    return int(level + left / decay) + self.batch
                level, step, left = level + step, step * 4 / 3, left - step * decay
        return int(level) + self.batch

    def terms(self, digits: int) -> int:
        """The exponentials that so many digits need, with slow abandonment."""
        per_term = magnitude(Decimal("2.6") + min((1 - self.sigma) / self.bend, _NARROWEST) / 2)
        return math.ceil(digits / per_term) + int(3 * self.overload**2)

    def is_quick(self, digits: int) -> bool:
        """Whether abandonment is quick: the rates for slow abandonment would lie above r."""
        return bool(self.bend * Decimal(self.terms(digits)).sqrt() * 4 / 5 > self.sigma)

    def cluster(self, digits: int, terms: int) -> Cluster:
        """Rates that should give about so many digits, with so many `terms` in `ROUNDS` rounds."""
        departures, gap = self.system.departures(), 1 - self.sigma
        rate, theta = departures.rate(self.split), departures.abandon
        size, swings = math.ceil(terms / ROUNDS), self.split > self.system.servers
        if self.is_quick(digits) and not swings:
            # Each term reaches one level further, and a batch climbs several.
            size += int(self.system.batch.mean()) // ROUNDS
            return Cluster(rate, theta, rate * 3 / 5, theta, size)
        width = max(self.bend, gap / _NARROWEST) * Decimal(terms).sqrt()
        first = rate * (gap + width * 5 / 6)
        # The numbers are short, which is quick, but not round, so that none meets a departure rate.
        step = rate * width / (ROUNDS * size * Decimal("1.9876543"))
        numbers = (first + step / 7, step, first * Decimal("0.62"), step * 8 / 5)
        if swings:
            # Swings cancel in a sum of pi times something smooth. So the fit is tested by such
            # sums, at points from near 0.
            apart = rate * (width * 3 / 2 + gap * 2 / 3) / (ROUNDS * size)
            numbers = (first + step / 7 + rate * width / 8, step * 9 / 5, apart / 2, apart)
        unit = ONE.scaleb(step.adjusted() - 6)
        first, rate_step, point, point_step = (x.quantize(unit) for x in numbers)
        return Cluster(first, rate_step, point, point_step, size)
