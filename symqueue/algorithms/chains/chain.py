"""What every way of finding pi in finite room gives, and the substitution that they share."""

from typing import ClassVar, NamedTuple

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    doublings,
    larger,
    log,
    out_of_range,
    shifted,
    zeros,
)
from symqueue.algorithms.numbers.vectors import total


class Found(NamedTuple):
    """pi. Levels below `bottom` were skipped as negligible, and hold 0. Unless `all_levels` are
    wanted, it need only be right enough for the measures."""

    pre_arrival: Vector
    bottom: int
    all_levels: bool


class EmbeddedChain:
    """The chain of the numbers that successive arrivals find."""

    #: Whether there may be levels that are never found, even if nobody balks.
    closes: ClassVar[bool] = False
    #: Whether it has `transitions` of its own.
    gives_matrix: ClassVar[bool] = False

    law: Law
    departures: Departures
    admission: Admission
    #: r(n), at least for the levels that have not been skipped.
    rates: Vector

    def stationary(self, all_levels: bool) -> Found:
        """pi. Unless `all_levels` are wanted, negligible low ones may be skipped."""
        raise NotImplementedError

    def idle(self) -> Real:
        """The mean time empty from one arrival that finds nobody to the next. It gives p(0)
        without subtracting from 1. Call it once, after `stationary` has reached level 0."""
        raise NotImplementedError

    def arrival_rate(self, found: Found, rate: Real) -> Real:
        """The batches per unit of time, if the law's own is `rate`."""
        return rate

    def transitions(self, states: int, entries: Vector) -> None:
        """Fill in the first `states` rows and columns of P."""
        raise NotImplementedError

    def corner(self, width: int, entries: Vector) -> None:
        """The first `width` rows and columns of that P."""
        self.transitions(width, entries)

    def widen(self, found: Found) -> bool:
        """Follow more of the chain if what was left out could show in `found`; say whether so."""
        return False

    def has_all_levels(self, found: Found) -> bool:
        """Whether every probability in `found` is right, even if only the measures were wanted."""
        return found.bottom == 0


def normalised(admission: Admission, visits: Vector, bottom: int, may_dip: bool) -> Vector:
    """pi, from the `visits`. If it `may_dip`, it can leave the range of doubles and come back."""
    capacity = admission.capacity
    weights = zeros(capacity + 1)
    mass = back_substitute(admission, visits, bottom, weights, False)
    if out_of_range(mass) or may_dip:
        mass = back_substitute(admission, visits, bottom, weights, True)
    scale = 1 / mass
    for level in range(bottom, capacity + 1):
        weights[level] = weights[level] * scale
    return weights


def back_substitute(
    admission: Admission, visits: Vector, bottom: int, weights: Vector, scaled: bool
) -> Real:
    """Set `weights` in proportion to pi from `bottom` up, and return their sum.

    A level's weight is the sum of each lower one's times its `visits`. In doubles that can leave
    the range, so if `scaled`, level n is held for a while as weights[n] 2^exponents[n].
    """
    capacity = admission.capacity
    reach = admission.reach
    weights[bottom] = 1
    exponents = zeros(capacity + 1 if scaled else 0)
    exponent: Real = 0
    highest: Real = 0
    passing: Real = 0
    for level in range(bottom + 1, capacity + 1):
        at = (level - 1) * reach
        joining = weights[level - 1]
        if admission.balking:
            joining = admission.joined(weights, level - 1)
        if admission.memoryless:
            passing = joining + admission.ratio() * passing
            weight = passing * visits[at]
        else:
            weight = joining * visits[at]
            if reach > 1:
                for below in range(2, min(reach, level) + 1):
                    joining = admission.joined(weights, level - below)
                    weight = weight + joining * visits[at + below - 1]
        weights[level] = weight
        if scaled:
            exponents[level] = exponent
            if out_of_range(weight):
                first = max(level - reach + 1, 0)
                gained = doublings(log(passing + total(weights, first, level + 1)))
                exponent = exponent + gained
                highest = larger(highest, exponent)
                passing = shifted(passing, -gained)
                for n in range(first, level + 1):
                    weights[n] = shifted(weights[n], -gained)
                    exponents[n] = exponent
    if scaled:
        for level in range(bottom, capacity + 1):
            weights[level] = shifted(weights[level], exponents[level] - highest)
    return total(weights, bottom, capacity + 1)
