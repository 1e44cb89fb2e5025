"""The law of the wait that follows from a fit of the offered wait."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from symqueue.algorithms.counts import with_tails
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import exp
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision, working_digits
from symqueue.algorithms.waiting import QueuedWait, Wait, Waiting, time_until


class FittedWait(Wait):
    """A share `at_once` find a free server, and queued[k] find c + k present, below the level m at
    which the fit begins. For the rest, the time until fewer than m are ahead has a density of
    these `weights` and `rates`.

    Each exponential is continued down to c, where it is the density of an offered wait itself. That
    gives some who find k waiting, so what is left of queued[k] can have either sign.
    """

    def __init__(
        self,
        weights: Sequence[Decimal],
        rates: Sequence[Decimal],
        queued: Sequence[Decimal],
        at_once: Decimal,
        departures: Departures,
    ) -> None:
        self._departures = departures
        leaving = [departures.rate(departures.servers + k) for k in range(len(queued))]
        growth = ONE
        for rate in leaving:
            growth *= max(rate / min(abs(rate - s) for s in rates), ONE)
        self._digits = working_digits() + growth.adjusted()
        with precision(self._digits):
            left = [ZERO]
            for k in reversed(range(len(queued))):
                rate = departures.rate(departures.servers + k)
                found = [weight / (rate - s) for weight, s in zip(weights, rates, strict=True)]
                weights = [rate * chance for chance in found]
                left.append(queued[k] - sum(found))
            self._terms = list(zip(weights, rates, strict=True))
            more, fewer = ([max(sign * x, ZERO) for x in left[::-1]] for sign in (1, -1))
            self._more = QueuedWait(with_tails(more, len(left), 0, 0), at_once, departures)
            self._fewer = QueuedWait(with_tails(fewer, len(left), 0, 0), ZERO, departures)

    def _left(self, share: Callable[[Wait], Decimal]) -> Decimal:
        return share(self._more) - share(self._fewer)

    def beyond(self, time: Decimal) -> Waiting:
        theta = self._departures.abandon
        with precision(self._digits):
            terms = [(weight * exp(-(s + theta) * time), s) for weight, s in self._terms]
            share = sum((term / s for term, s in terms), ZERO)
            density = sum(term for term, _ in terms) + theta * share
            more, fewer = self._more.beyond(time), self._fewer.beyond(time)
            return Waiting(share + more.share - fewer.share, density + more.density - fewer.density)

    def served_within(self, time: Decimal) -> Decimal:
        theta = self._departures.abandon
        with precision(self._digits):
            later = (weight * time_until(s + theta, time) for weight, s in self._terms)
            return sum(later, self._left(lambda wait: wait.served_within(time)))

    def sojourn_tail(self, time: Decimal) -> Decimal:
        theta, speed = self._departures.abandon, self._departures.speed
        with precision(self._digits):
            present = self._left(lambda wait: wait.sojourn_tail(time))
            for weight, s in self._terms:
                slower = exp(-min(s + theta, speed) * time)
                present += weight * exp(-(s + theta) * time) / s
                present += weight * slower * time_until(abs(s + theta - speed), time)
            return present
