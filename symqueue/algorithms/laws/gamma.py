"""Inter-arrival times with a gamma law, or of fixed length."""

from symqueue.algorithms.counts import Panjer
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Events, Law, Tilt, Transformed
from symqueue.algorithms.numbers.arithmetic import Real, Vector, exp, expm1, larger, log1p, where
from symqueue.algorithms.rows.choice import counted_row


class GammaLaw(Law):
    """T has the mean `average` and the variance `average` times `scale`, which may be 0.

    The events within T are negative binomial, or Poisson for a fixed T. No formula here loses
    digits for a very small or very large shape, which is `average` / `scale`.
    """

    average: Real
    scale: Real

    def __init__(self, average: Real, scale: Real) -> None:
        self.average = average
        self.scale = scale

    def mean(self) -> Real:
        return self.average

    def log_transform(self, s: Real) -> Real:
        """log A*(s) = -shape log(1 + s scale)."""
        spread = s * self.scale
        damping = where(spread == 0, 1, log1p(spread) / where(spread == 0, 1, spread))
        return -s * self.average * damping

    def transformed(self, s: Real) -> Transformed:
        logarithm = self.log_transform(s)
        return Transformed(exp(logarithm), -expm1(logarithm))

    def recurrence(self, s: Real) -> Panjer:
        """The weights, in turn."""
        damped = s / (1 + s * self.scale)
        return Panjer(damped * self.average, damped * self.scale, 0, self.log_transform(s))

    def weights(self, s: Real, length: int) -> Vector:
        return self.recurrence(s).listed(length)

    def events(self, s: Real, length: int) -> Events:
        return Events(s, self.recurrence(s).counts(s * self.average, length))

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        return counted_row(self, departures, top, depth)

    def tilt(self, rate: Real, events: int) -> Tilt:
        # The best u for one event fewer, which keeps it clear of the pole at 1 / scale.
        u = larger(events - 1 - rate * self.average, 1) / (self.average + events * self.scale)
        return Tilt(u, self.log_transform(-u))
