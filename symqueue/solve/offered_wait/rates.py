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

from symqueue.algorithms.arithmetic import exp, log
from symqueue.algorithms.cutting import MAX_CAPACITY
from symqueue.algorithms.decimals import ONE, magnitude, precision
from symqueue.sequences import sum_of_products
from symqueue.solve.ladder import decay_rate
from symqueue.solve.laws.arrivals import Arrivals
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
        gap, peak = -log(self.sigma), self.overload / self.bend
        waiting = int(peak + 5 * digits / (gap + (gap**2 + 5 * digits * self.bend**2).sqrt()))
        # With bursty arrivals, pi falls slowly even where customers leave quickly. Its mean rate
        # of decay is about that halfway up.
        with precision(20 - 2 * min((gap + self.bend).adjusted(), 0)), suppress(Underflow):
            while waiting < MAX_CAPACITY:
                rate = self.system.departures().rate(self.split + waiting // 2 + 1)
                if self.law.mean() * rate < self.system.batch.mean() * 3 / 2:
                    break
                short = 2.3 * digits / float((waiting + 1) * decay_rate(self.law, rate, self.sizes))
                if short < 1.1:
                    break
                waiting = int((waiting + 1) * short**0.7) + 1
        return self.split + waiting

    def _terms(self, digits: int) -> int:
        """The exponentials that so many digits need, with slow abandonment."""
        per_term = magnitude(Decimal("2.6") + min((1 - self.sigma) / self.bend, _NARROWEST) / 2)
        return math.ceil(digits / per_term) + int(3 * self.overload**2)

    def is_quick(self, digits: int) -> bool:
        """Whether abandonment is quick: the rates for slow abandonment would lie above r."""
        return bool(self.bend * Decimal(self._terms(digits)).sqrt() * 4 / 5 > self.sigma)

    def damping(self, digits: int) -> int:
        """Roughly the digits by which the `cluster` follows the swings of batches, though it is not
        made to. Each rate s gains the factor |1 - z - s| / |1 - z + s|, for a root z near the unit
        circle whose angle is a turn over the size of a batch."""
        cluster, rate = self.cluster(digits), self.system.departures().rate(self.split)
        terms = ROUNDS * cluster.size
        middle = float(cluster.term(terms // 2)[0] / rate)
        angle = math.tau / min(len(self.sizes) - 1, 2 * float(self.system.batch.mean()))
        return min(int(0.7 * terms * middle / (1 + (middle / min(angle, 1)) ** 2)), 5 * digits // 9)

    def cluster(self, digits: int) -> Cluster:
        """Rates that should give about so many digits in `ROUNDS` rounds."""
        departures, gap, terms = self.system.departures(), 1 - self.sigma, self._terms(digits)
        rate, theta = departures.rate(self.split), departures.abandon
        size = math.ceil(terms / ROUNDS)
        if self.is_quick(digits):
            # Each term reaches one level further, and a batch climbs several.
            size += int(self.system.batch.mean()) // ROUNDS
            return Cluster(rate, theta, rate * 3 / 5, theta, size)
        width = max(self.bend, gap / _NARROWEST) * Decimal(terms).sqrt()
        first = rate * (gap + width * 5 / 6)
        # The numbers are short, which is quick, but not round, so that none meets a departure rate.
        step = rate * width / (ROUNDS * size * Decimal("1.9876543"))
        unit = ONE.scaleb(step.adjusted() - 6)
        numbers = (first + step / 7, step, first * Decimal("0.62"), step * 8 / 5)
        first, rate_step, point, point_step = (x.quantize(unit) for x in numbers)
        return Cluster(first, rate_step, point, point_step, size)
