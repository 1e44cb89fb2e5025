"""The law of an admitted customer's wait, and of the time in the system."""

from typing import NamedTuple

from symqueue.algorithms.counts import Counts, Panjer, with_tails
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    all_of,
    any_of,
    capped,
    exp,
    expm1,
    insist,
    larger,
    log,
    out_of_range,
    significant_digits,
    smaller,
    tiny,
    where,
    zeros,
)


class Waiting(NamedTuple):
    """The share of admitted customers who wait longer than some time, and the density there."""

    share: Real
    density: Real


class Wait:
    """A law of the wait."""

    def beyond(self, time: Real) -> Waiting:
        """Those who wait longer than `time`."""
        raise NotImplementedError

    def served_within(self, time: Real) -> Real:
        """The share whose service starts by `time`."""
        raise NotImplementedError

    def sojourn_tail(self, time: Real) -> Real:
        """The share still present at `time`, if a server's speed is always the same."""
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
        for _attempt in range(200 + 10 * significant_digits()):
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


def time_until(rate: Real, time: Real) -> Real:
    """(1 - exp(-rate time)) / rate: the mean of the lesser of `time` and an exponential time."""
    return where(rate * time > 0, -expm1(-rate * time) / where(rate > 0, rate, 1), time)


class ExponentialWait(Wait):
    """A share `waiting` wait, for an exponential time of this `rate`. Servers have this `speed`."""

    waiting: Real
    rate: Real
    speed: Real

    def __init__(self, waiting: Real, rate: Real, speed: Real) -> None:
        self.waiting = waiting
        self.rate = rate
        self.speed = speed

    def beyond(self, time: Real) -> Waiting:
        share = self.waiting * exp(-self.rate * time)
        return Waiting(share, self.rate * share)

    def served_within(self, time: Real) -> Real:
        return 1 - self.waiting + self.waiting * self.rate * time_until(self.rate, time)

    def sojourn_tail(self, time: Real) -> Real:
        # The two times may come in either order: a service, and then a wait that outlasts the rest.
        slower = exp(-smaller(self.rate, self.speed) * time)
        both = self.speed * slower * time_until(abs(self.rate - self.speed), time)
        return exp(-self.speed * time) + self.waiting * both


class QueuedWait(Wait):
    """A share `at_once` find a free server, and ahead.exactly[k] find none free and k waiting.

    With r the rate of the full servers and theta that of abandoning, those k and one more leave
    after exponential times of the rates r + k theta, ..., r + theta, r. Taken in the other order,
    these are the births of a process whose count K(r) at time t is negative binomial, or Poisson
    if theta = 0. So the customer is still waiting with probability exp(-theta t) P(K(r) <= k).
    """

    ahead: Counts
    at_once: Real
    departures: Departures

    def __init__(self, ahead: Counts, at_once: Real, departures: Departures) -> None:
        self.ahead = ahead
        self.at_once = at_once
        self.departures = departures

    def births(self, rate: Real, time: Real) -> Panjer:
        """P(K(rate) = 0), P(K(rate) = 1), ..."""
        theta = self.departures.abandon
        span = time_until(theta, time)
        return Panjer(capped(rate * span), theta * span, 0, -capped(rate * time))

    def mean_births(self, rate: Real, time: Real) -> Real:
        """E[K(rate)], or less where that is vast."""
        theta = self.departures.abandon
        return rate * time_until(theta, time) * exp(smaller(theta * time, 400))

    def beyond(self, time: Real) -> Waiting:
        rate = self.departures.full_rate
        theta = self.departures.abandon
        births = self.births(rate, time)
        share: Real = 0
        density: Real = 0
        for k in range(self.ahead.length):
            chance = births.next()
            share = share + chance * self.ahead.at_least[k]
            density = density + chance * self.ahead.exactly[k] * (rate + k * theta)
            if k % 8 == 7 and all_of(births.spent(chance * self.ahead.at_least[k], 0, share)):
                break
        patient = exp(-theta * time)
        return Waiting(patient * share, patient * (density + theta * share))

    def served_within(self, time: Real) -> Real:
        """A customer who finds k waiting is served with probability r / (r + (k + 1) theta), and if
        so then by t with probability P(K(r + theta) > k)."""
        length = self.ahead.length
        served = self.at_once
        if length > 0:
            rate = self.departures.full_rate
            theta = self.departures.abandon
            mean = self.mean_births(rate + theta, time)
            in_time = self.births(rate + theta, time).counts(mean, length).at_least
            for k in range(length):
                outlasts = 1 / (1 + (k + 1) * theta / rate)
                served = served + self.ahead.exactly[k] * outlasts * in_time[k + 1]
        return served

    def sojourn_tail(self, time: Real) -> Real:
        """Those still waiting, and those in service. With s = r + theta - mu, the latter are the
        sum over i of exp(-theta t) P(K(r) = i) g(i), where g(0) = at_once and

            g(i + 1) = g(i) (s + i theta) / (r + i theta) + ahead.exactly[i].
        """
        length = self.ahead.length
        rate = self.departures.full_rate
        theta = self.departures.abandon
        speed = self.departures.speed
        if length == 0:
            return exp(-speed * time)
        others = (self.departures.servers - 1) * speed + theta
        births = self.births(rate, time)
        present: Real = 0
        serving = self.at_once
        kept: Real = 1
        log_kept: Real = 0
        for i in range(length):
            present = present + births.next() * (self.ahead.at_least[i] + serving)
            ratio = (others + i * theta) / (rate + i * theta)
            serving = serving * ratio + self.ahead.exactly[i]
            kept = kept * where(ratio > 0, ratio, 1)
            if out_of_range(kept):
                log_kept = log_kept + log(kept)
                kept = 1
        # From here on the terms are in proportion to those of K(s).
        later = self.births(others, time)
        mean = self.mean_births(others, time)
        heavy = (mean > length) | ((1 - later.b) * length < 1)
        terms = Panjer(later.a, later.b, length, 0)
        light_tail: Real = 0
        done = heavy
        while not all_of(done):
            term = terms.next()
            light_tail = light_tail + term
            done = heavy | terms.spent(term, 0, light_tail)
        patient = exp(-theta * time)
        rest = patient * births.next() * light_tail
        if any_of(heavy):
            tail = larger(where(heavy, later.counts(mean, length).at_least[length], 1), tiny())
            rest = where(heavy, exp(log(tail) - speed * time - log_kept - log(kept)), rest)
        return patient * present + serving * rest


def no_wait(departures: Departures) -> QueuedWait:
    """The law where everybody finds a free server."""
    return QueuedWait(with_tails(zeros(0), 0, 0, 0), 1, departures)
