"""What the algorithms ask of the inter-arrival time T, whose transform is A*(s) = E[exp(-s T)]."""

from typing import NamedTuple

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import Real, Vector


class Transformed(NamedTuple):
    """A*(s), and 1 - A*(s)."""

    value: Real
    complement: Real


class Tilt(NamedTuple):
    """For Chernoff's inequality: a number u > 0, and an upper bound on log E[exp(u T)]."""

    u: Real
    log_moment: Real


class Events(NamedTuple):
    """The number of events within T, of a Poisson process of this `rate`."""

    rate: Real
    counts: Counts


class Law:
    """A law of T."""

    def mean(self) -> Real:
        """E[T]."""
        raise NotImplementedError

    def transformed(self, s: Real) -> Transformed:
        """A*(s), and 1 - A*(s)."""
        raise NotImplementedError

    def multiples(self, step: Real) -> "Multiples":
        """The same at s = step, 2 step, and so on."""
        return Multiples(self, step)

    def weights(self, s: Real, length: int) -> Vector:
        """s^n A*_n(s) / n! for n < length: the probability of n events of rate s within T."""
        raise NotImplementedError

    def events(self, s: Real, length: int) -> Events:
        """At least `length` weights with their tails, for the rate s or a somewhat higher one."""
        raise NotImplementedError

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        """D(top, top - d) for d = 0..depth: the probability of d departures within T.

        If depth = top, one more value follows: the mean time for which the system stands empty.
        """
        raise NotImplementedError

    def tilt(self, rate: Real, events: int) -> Tilt:
        """A u that makes E[exp(u T)] (rate / (rate + u))^events small."""
        raise NotImplementedError


class Multiples:
    """A law's transform at s = step, 2 step, and so on."""

    law: Law
    step: Real
    taken: int

    def __init__(self, law: Law, step: Real) -> None:
        self.law = law
        self.step = step
        self.taken = 0

    def next(self) -> Transformed:
        """The transform at the next multiple."""
        self.taken += 1
        return self.law.transformed(self.taken * self.step)
