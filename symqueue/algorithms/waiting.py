"""The law of an admitted customer's wait."""

from typing import NamedTuple

from symqueue.algorithms.arithmetic import (
    Real,
    all_of,
    capped,
    epsilon,
    exp,
    insist,
    log,
    significant_digits,
    tiny,
    where,
)
from symqueue.algorithms.counts import Counts, Panjer


class Waiting(NamedTuple):
    """The share of admitted customers who wait longer than some time, and its rate of fall."""

    share: Real
    density: Real


class Wait:
    """A law of the wait."""

    def beyond(self, time: Real) -> Waiting:
        """Those who wait longer than `time`."""
        raise NotImplementedError

    def quantile(self, target: Real, guess: Real, tolerance: Real) -> Real:
        """The least time beyond which a share `target` wait, to a relative `tolerance`.

        It is Newton's method on the share's logarithm, from `guess` > 0 and within a bracket.
        """
        no_wait = self.beyond(0).share <= target
        settled = no_wait
        time = guess
        low: Real = 0
        high: Real = 0  # until a time is found that is too long
        for _ in range(200 + 10 * significant_digits()):
            at = self.beyond(time)
            low = where(at.share > target, time, low)
            high = where(at.share > target, high, time)
            usable = (at.share > 0) & (at.density > 0)
            step = (
                log(where(usable, at.share / target, 1)) * at.share / where(usable, at.density, 1)
            )
            arrived = usable & (abs(step) <= tolerance * time)
            ceiling = where(high > 0, high, 4 * time)
            inside = usable & (low < time + step) & (time + step < ceiling)
            fallback = where(high > 0, (low + high) / 2, ceiling)
            time = where(settled, time, where(arrived | inside, time + step, fallback))
            settled = settled | arrived | ((high > 0) & (high - low <= tolerance * low))
            if all_of(settled):
                break
        insist(settled)
        return where(no_wait, 0, time)


class ExponentialWait(Wait):
    """A share `waiting` wait, for an exponential time of this `rate`."""

    waiting: Real
    rate: Real

    def __init__(self, waiting: Real, rate: Real) -> None:
        self.waiting = waiting
        self.rate = rate

    def beyond(self, time: Real) -> Waiting:
        share = self.waiting * exp(-self.rate * time)
        return Waiting(share, self.rate * share)


class QueuedWait(Wait):
    """A share ahead.exactly[k] find every server busy and k waiting, who leave at this `rate`.

    Such a customer is still waiting for as long as at most k have left.
    """

    ahead: Counts
    rate: Real

    def __init__(self, ahead: Counts, rate: Real) -> None:
        self.ahead = ahead
        self.rate = rate

    def beyond(self, time: Real) -> Waiting:
        expected = capped(self.rate * time)
        departed = Panjer(expected, 0, 0, -expected)
        tolerance = epsilon()
        share: Real = 0
        density: Real = 0
        for left in range(self.ahead.length):
            chance = departed.next()
            share = share + chance * self.ahead.at_least[left]
            density = density + chance * self.ahead.exactly[left]
            rest = chance * self.ahead.at_least[left + 1] * (left + 1)
            if all_of((left > expected) & (rest <= tolerance * share + tiny())):
                break
        return Waiting(share, self.rate * density)
