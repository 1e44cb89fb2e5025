"""Unlimited room with single arrivals and c equal servers of rate mu, by Takacs's formula.

From c - 1 on, pi(n + 1) = sigma pi(n), where sigma < 1 solves sigma = A*(c mu (1 - sigma)). With
phi(j) = A*(j mu), and C(j) the product of phi(i) / (1 - phi(i)) over i <= j,

    1 / P(wait) = 1 + (1 - sigma) (factor(1) slope(1) + ... + factor(c) slope(c)),
    factor(j) = binomial(c, j) / (C(j) (1 - phi(j))),
    slope(j) = (1 - j / c - phi(j)) / (1 - j / c - sigma).

See L. Takacs, Introduction to the Theory of Queues, Oxford University Press, 1962.
"""

from typing import NamedTuple

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law, Transformed
from symqueue.algorithms.measures import Measures, by_littles_law
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    all_of,
    any_of,
    capped,
    epsilon,
    exp,
    extent,
    insist,
    log,
    real,
    significant_digits,
    smaller,
    sqrt,
    tiny,
    where,
    zeros,
)
from symqueue.algorithms.numbers.vectors import copy_into
from symqueue.progress import track


class Root(NamedTuple):
    """sigma and its complement 1 - sigma, each right to its own last digits."""

    sigma: Real
    complement: Real


def find_root(law: Law, rate: Real, start: Root) -> Root:
    """The root below 1 of sigma = A*(rate (1 - sigma)), by Newton's method.

    Dividing out the root at 1 keeps the steps long as the load nears 1. Both functions are convex,
    so the plain step stays below the root, and the divided one comes down on it from above.
    """
    sigma = start.sigma
    complement = start.complement
    close = 4 * sqrt(epsilon())
    settled = complement < 0
    for _ in track(range(200 + 4 * significant_digits()), "Root"):
        at = law.transformed(rate * complement)
        one_event = law.weights(rate * complement, 2)[1]
        excess = where(2 * sigma < 1, at.value - sigma, complement - at.complement)
        step = excess * complement / (at.complement - one_event)
        inside = (-sigma < step) & (step < complement)
        step = where(inside, step, excess / where(inside, 1, 1 - one_event / complement))
        small = 2 * (sigma + step) < 1
        sigma = sigma + step
        complement = where(small, 1 - sigma, complement - step)
        sigma = where(small, sigma, 1 - complement)
        insist((sigma >= 0) & (complement > 0))
        settled = extent(step) <= close * extent(smaller(sigma, complement))
        if all_of(settled):
            break
    insist(settled)
    return Root(sigma + tiny(), complement)


class Factors:
    """factor(1), factor(2), ... in turn."""

    servers: int
    j: int
    carried: Real

    def __init__(self, servers: int) -> None:
        self.servers = servers
        self.j = 0
        self.carried = 1

    def next(self, phi: Transformed) -> Real:
        """The next factor, given the next phi."""
        self.j += 1
        factor = capped(self.carried * (self.servers - self.j + 1) / (self.j * phi.value + tiny()))
        self.carried = factor * phi.complement
        return factor


class Slopes:
    """slope(j), which is 0/0 where c (1 - sigma) is a whole number."""

    law: Law
    departures: Departures
    root: Root
    share: Real
    near: Real

    def __init__(self, law: Law, departures: Departures, root: Root) -> None:
        self.law = law
        self.departures = departures
        self.root = root
        self.share = 1 / real(departures.servers)
        # The Gauss rule below errs by the sixth power of the distance, over two million.
        self.near = smaller(20 * exp(log(epsilon()) / 6), 1 / real(32)) * smaller(
            root.sigma, root.complement
        )

    def at(self, j: int, phi: Transformed) -> Real:
        """slope(j), given phi(j)."""
        used = j * self.share
        free = (self.departures.servers - j) * self.share
        distance = where(
            2 * self.root.sigma < 1, free - self.root.sigma, self.root.complement - used
        )
        # phi and sigma can both underflow, and then both stand at the least number.
        rise = free - (phi.value + tiny())
        if 2 * j < self.departures.servers:
            rise = phi.complement - used
        near = abs(distance) < self.near
        if not any_of(near):
            return rise / distance
        # Near 0/0 the quotient is the mean of a derivative, by the three-point Gauss rule.
        slope: Real = 1
        for node in range(-1, 2):
            x = used + where(near, distance, 0) * (5 + node * sqrt(15)) / 10
            one_event = self.law.weights(self.departures.full_rate * x, 2)[1]
            slope = slope - (8 if node == 0 else 5) * one_event / (18 * x)
        return where(near, slope, rise / where(near, 1, distance))


def takacs_sum(law: Law, departures: Departures, root: Root) -> Real:
    """The sum of factor(j) slope(j)."""
    servers = departures.servers
    phis = law.multiples(departures.speed)
    factors = Factors(servers)
    slopes = Slopes(law, departures, root)
    peak = servers * root.complement + 1
    negligible = epsilon() / servers
    result: Real = 0
    for j in track(range(1, servers + 1), "Servers", servers):
        phi = phis.next()
        factor = factors.next(phi)
        result = result + factor * slopes.at(j, phi)
        # Past the peak the factors fall, and no slope exceeds 1. In doubles the sum may overflow.
        in_range = capped(result)
        if all_of(((j > peak) & (factor < negligible * result)) | (in_range < result)):
            break
    return result


def share_waiting(term_sum: Real, complement: Real) -> Real:
    """P(wait), from the sum of factor(j) slope(j) and `complement` = 1 - sigma."""
    return 1 / (1 + complement * term_sum)


def takacs_measures(
    waiting: Real, complement: Real, departures: Departures, arrival_rate: Real
) -> Measures:
    """The measures, from the share `waiting` and `complement` = 1 - sigma."""
    busy = arrival_rate / departures.speed
    queue = waiting * busy / (departures.servers * complement)
    return by_littles_law(departures.servers, arrival_rate, busy, queue, waiting, 0 * waiting)


def binomial_moments(phis: Vector, terms: Vector, servers: int) -> Vector:
    """For r < c, the sum over n < c of binomial(n, r) pi(n) / pi(c).

    phis[j - 1] is phi(j), and terms[j - 1] is factor(j) slope(j).
    """
    moments = zeros(servers)
    remaining: Real = 0
    for r in range(servers - 1, -1, -1):
        remaining = remaining + terms[r]
        moments[r] = remaining
    odds: Real = 1
    for r in range(1, servers):
        odds = odds * phis[r - 1] / (1 - phis[r - 1])
        moments[r] = odds * moments[r]
    return moments


def from_binomial_moments(moments: Vector, length: int, absolute: bool) -> Vector:
    """The probabilities with these binomial moments; if `absolute`, the size of what cancels."""
    values = zeros(length)
    copy_into(values, moments, 0, length)
    for first in track(range(length), "Distribution", length):
        for n in range(length - 2, first - 1, -1):
            values[n] = values[n] + values[n + 1] if absolute else values[n] - values[n + 1]
    return values
