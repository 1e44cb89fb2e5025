"""The exponentials whose sum stands for the density of the offered wait, and where it is tested.

Let r be the departure rate at which the fit begins, and X a batch's size. Without abandonment the
density at x is in proportion to exp(-r (1 - sigma) x), where sigma is the root below 1 of

    f(z) = log(A*(r (1 - z)) E[z^-X]).

At the wait x a share of about theta x do not join, which moves that root, and bends the density to

    exp(-r (1 - sigma) x - (g r x)^2 / 2),   g^2 = (theta / r) k (1 - z) / |f'(z)|,

with z near sigma and k = E[X z^-X] / E[z^-X]. K exponentials follow such a curve best if their
rates lie about g r sqrt(K) above r (1 - sigma). With quick abandonment, the density is a series in
the rates r, r + theta, r + 2 theta, and so on.

The numerical factors below were tuned by experiment. They decide how many terms a fit needs, and
not what it converges to.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import exp, log
from symqueue.algorithms.numbers.decimals import ONE, magnitude, precision
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.methods.wiener_hopf import lundberg_exponent

#: g is taken to be at least (1 - sigma) over this, lest the rates all but coincide.
_NARROWEST = 10**6


class Basis(NamedTuple):
    """Evenly spaced rates, and evenly spaced points at which the transform is tested."""

    rate: Decimal
    rate_step: Decimal
    point: Decimal
    point_step: Decimal

    def rates(self, terms: int) -> list[Decimal]:
        return [self.rate + k * self.rate_step for k in range(terms)]

    def points(self, terms: int) -> list[Decimal]:
        """The first is 0, where the equation says that no probability is lost."""
        return [Decimal(0), *(self.point + k * self.point_step for k in range(1, terms))]

    def digits_lost(self, terms: int) -> int:
        """The digits by which the last pivot of the Cauchy matrix 1 / (rate + point) cancels."""
        *earlier, (s, t) = zip(self.rates(terms + 1), self.points(terms + 1), strict=True)
        pivot = math.prod((s - x) * (t - y) / ((s + y) * (t + x)) for x, y in earlier)
        return -Decimal(pivot).adjusted()


def series_basis(departures: Departures) -> Basis:
    """For quick abandonment, with the fit from c up."""
    r, theta = departures.full_rate, departures.abandon
    return Basis(r, theta, r * 3 / 5, theta)


class Decay:
    """sigma and g, for batches of these `sizes` and the rates r and `theta`. From a load of 1 on,
    sigma is taken as 1."""

    def __init__(self, law: Arrivals, sizes: Sequence[Decimal], r: Decimal, theta: Decimal) -> None:
        self.r, self.theta = r, theta
        mean = sum_of_products(sizes, count())
        slack = 1 - mean / (law.mean() * r)
        stable = slack > ONE.scaleb(-12)
        with precision(20 - 4 * slack.adjusted() if stable else 40):
            total = sum(sizes)
            sizes = [chance / total for chance in sizes]
            sigma = self.sigma = exp(-lundberg_exponent(law, r, sizes)) if stable else ONE
            # A secant from sigma to z stands for f', which is 0 at a load of 1.
            run = max((theta / r).sqrt(), (1 - sigma) / 100, ONE.scaleb(-12))
            run = min(run, sigma / (2 * mean))
            z = sigma - run
            tilted = [chance / z**k for k, chance in enumerate(sizes)]
            rise = log(sum(tilted) * law.transformed(r * (1 - z)).value)
            rise -= (1 - z) * max(mean - law.mean() * r, 0)
            tilted_mean = sum_of_products(tilted, count()) / sum(tilted)
            g = (theta / r * tilted_mean * (1 - z) * run / rise).sqrt()
            self.g = max(g, (1 - sigma) / _NARROWEST)
            #: How far from 0 the density of an overloaded queue peaks, in units of 1 / (g r).
            self.peak = max(log(1 - slack), 0) * g * r / theta

    def terms(self, digits: int) -> int:
        """About the exponentials that so many digits need. Each gains more, the less it bends."""
        gain = magnitude(Decimal("2.6") + (1 - self.sigma) / (2 * self.g))
        return math.ceil(digits / gain) + int(3 * self.peak**2)

    def is_quick(self, terms: int) -> bool:
        """Whether so many rates for slow abandonment would lie above r."""
        return bool(self.g * Decimal(terms).sqrt() * 4 / 5 > self.sigma)

    def basis(self, terms: int, oscillating: bool) -> Basis:
        """For slow abandonment and so many `terms`. If pi is `oscillating`, as it is above c after
        large batches, the points start near 0, where the transform averages that out."""
        r = self.r
        width = r * self.g * Decimal(terms).sqrt()
        first, step = r * (1 - self.sigma) + width * 6 / 7, width / (2 * terms)
        if oscillating:
            apart = (width * 3 / 2 + r * (1 - self.sigma) * 2 / 3) / terms
            return Basis(first + width / 8, step * 9 / 5, apart / 2, apart)
        return Basis(first, step, first * 3 / 5, step * 8 / 5)
