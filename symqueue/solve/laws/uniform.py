"""Inter-arrival times that are uniform between a and b.

With N(t) the events of rate s within the time t, the probability of n within T is

    (P(N(b) > n) - P(N(a) > n)) / (s (b - a)).
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, count
from operator import add, sub

from symqueue.algorithms.counts import Counts, with_tails
from symqueue.algorithms.laws.gamma import GammaLaw
from symqueue.algorithms.laws.law import Events, Law, Tilt, Transformed
from symqueue.algorithms.numbers.arithmetic import Real, Vector, epsilon, exp, expm1, log
from symqueue.algorithms.numbers.decimals import ZERO, to_decimal
from symqueue.solve.laws.light_tailed import LightTailed
from symqueue.solve.precision import outlast_cancellation


class _UniformLaw(Law):
    """From `low` to `low` + `width`."""

    def __init__(self, low: Decimal, width: Decimal) -> None:
        self.low, self.width = low, width

    def mean(self) -> Real:
        return self.low + self.width / 2

    def transformed(self, s: Real) -> Transformed:
        spread = s * self.width
        value = exp(-s * self.low) * (-expm1(-spread) / spread if spread else 1)
        return Transformed(value, 1 - value)

    def weights(self, s: Real, length: int) -> Vector:
        # Below the mean count both tails are nearly 1, so their complements are taken.
        few = int(min(s * self.mean() + 1, length))

        def compute() -> tuple[list[Decimal], list[Decimal]]:
            ends = GammaLaw(self.low, ZERO), GammaLaw(self.low + self.width, ZERO)
            greater, less = ([*accumulate(end.weights(s, few))] for end in ends)
            if few < length:
                for tails, end in zip((less, greater), ends, strict=True):
                    tails += end.events(s, length).counts.at_least[few + 1 :]
            spread = s * self.width
            values, sizes = ([x / spread for x in map(f, greater, less)] for f in (sub, add))
            return values, sizes

        return outlast_cancellation(compute, max(-(s * self.width).adjusted(), 0))

    def events(self, s: Real, length: int) -> Events:
        mean, most = s * self.mean(), s * (self.low + self.width)
        if length <= mean:
            weights = self.weights(s, length)
            short = sum((length - n) * weight for n, weight in enumerate(weights))
            return Events(s, with_tails(weights, length, 1 - sum(weights), mean - length + short))
        stop = length + 1
        while True:
            stop = max(stop, int(most)) + 32 + (stop - length) + 8 * int(most.sqrt())
            counts = with_tails(self.weights(s, stop), stop, 0, 0)
            # Each further weight is at most `most` / `stop` times the one before.
            rest = counts.exactly[-1] * (stop - length) / (1 - most / stop) ** 2
            if rest <= epsilon() * counts.overshoot[length]:
                tails = counts.at_least[: length + 1], counts.overshoot[: length + 1]
                return Events(s, Counts(length, counts.exactly[:length], *tails))

    def tilt(self, rate: Real, events: int) -> Tilt:
        u, log_moment = GammaLaw(self.low + self.width, ZERO).tilt(rate, events)
        spread = u * self.width
        return Tilt(u, log_moment + log(-expm1(-spread) / spread))


class UniformArrivals(LightTailed):
    """Between `low` and `high`."""

    def __init__(self, low: Fraction, high: Fraction) -> None:
        super().__init__()
        self.low, self.high = low, high

    def round(self) -> _UniformLaw:
        return _UniformLaw(to_decimal(self.low), to_decimal(self.high - self.low))

    def long_time(self) -> Decimal:
        return to_decimal(self.high)

    def spaced(self, first: Decimal, step: Decimal) -> Iterator[Decimal]:
        law = self.round()
        # A*(s) is exp(-s low) (1 - exp(-s width)) / (s width). Neither factor cancels in a step.
        lasts, lasts_step = (exp(-s * law.low) for s in (first, step))
        ends, ends_step = (-expm1(-s * law.width) for s in (first, step))
        for k in count():
            yield lasts * ends / ((first + k * step) * law.width)
            lasts, ends = lasts * lasts_step, ends + (1 - ends) * ends_step
