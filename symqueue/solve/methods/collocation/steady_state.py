"""The measures, the wait and the distributions that follow from one fit of the offered wait."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import count, islice

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.finite import occupied
from symqueue.algorithms.measures import by_littles_law, with_abandonment
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision, working_digits
from symqueue.algorithms.truncation import MAX_CAPACITY
from symqueue.algorithms.waiting import Wait
from symqueue.progress import track
from symqueue.solve.methods.collocation.fit import Fit, Joining
from symqueue.solve.methods.collocation.lower_levels import LowerLevels, entering
from symqueue.solve.methods.collocation.wait import FittedWait
from symqueue.solve.methods.method import Distributions, shortened
from symqueue.solve.system import System


class FittedState:
    """The weights of a fit cancel, so all is worked out at the precision at which it was made."""

    def __init__(self, system: System, sizes: Counts, fit: Fit, lower: LowerLevels) -> None:
        self.system, self.sizes, self.fit, self.lower = system, sizes, fit, lower
        self._digits, self._departures = working_digits(), system.departures()
        self._before = fit.before(fit.after(lower.below))
        mean, theta = sizes.overshoot[0], self._departures.abandon
        # A customer has k of the same batch ahead with the probability P(X > k) / E[X].
        places = [chance / mean for chance in sizes.at_least[1 : len(sizes.exactly)]]
        self._ahead = Joining(places, self._departures, fit.first)
        self._at_once, offered = lower.at_once / mean, mean / system.arrivals.mean()
        self._queued = [flow / mean for flow in lower.queued]
        # Behind k who wait, a customer is served with probability r(c) / r(c + k + 1).
        full, *rates = map(self._departures.rate, range(system.servers, fit.first + 1))
        served = sum(share * full / rate for share, rate in zip(self._queued, rates, strict=True))
        served += self._offered_wait(theta) * full / self._ahead.rate
        waiting = sum(self._queued, self._offered_wait(ZERO))
        queue = offered * (waiting - served) / theta
        measures = by_littles_law(system.servers, offered, lower.busy, queue, waiting, ZERO)
        self.measures = with_abandonment(measures, offered * (self._at_once + served), theta)

    def _offered_wait(self, t: Decimal) -> Decimal:
        """The transform of the density that a customer finds, behind others of the same batch."""
        return self.fit.joined(self._ahead, self._before, self.lower.below, t)

    @cached_property
    def wait(self) -> Wait:
        """The law of the wait."""
        with precision(self._digits):
            rates, weights = self.fit.rates, self._before
            if len(self._ahead.chances) > 1:
                weights = self.fit.weights_for(self._ahead, weights, self.lower.below)
            return FittedWait(weights, rates, self._queued, self._at_once, self._departures)

    def _upper_levels(self) -> Iterator[Decimal]:
        """pi(m), pi(m + 1), and so on. The density exp(-s x) is the offered wait of the numbers
        present whose weights are v(m) = 1 / r(m), v(n + 1) = v(n) (r(n) - s) / r(n + 1)."""
        terms, scale = self._before, ONE
        for rate in map(self._departures.rate, count(self.fit.first)):
            scale /= rate
            yield scale * sum(terms)
            terms = [term * (rate - s) for term, s in zip(terms, self.fit.rates, strict=True)]

    def distributions(self, digits: int) -> Distributions:
        """pi and p. They hold a number that is not positive if the fit gives out too soon."""
        with precision(self._digits):
            found, upper = self.lower.below[::-1], self._upper_levels()
            left = self.fit.transform(self._before)
            for chance in track(islice(upper, MAX_CAPACITY), "Tail"):
                found.append(chance)
                if (left := left - chance) < ONE.scaleb(-digits - 5) or chance <= 0:
                    break
            if abs(left) > ONE.scaleb(-digits - 4):
                return Distributions([ZERO], [ZERO])
            # The time averages reach a batch further.
            found += islice(upper, len(self.sizes.exactly))
        found, top = [+chance for chance in found], len(found) - 1
        rate, rates = 1 / self.system.arrivals.mean(), self._departures.up_to(top)
        shares = occupied(entering(found, self.sizes), 0, top, rates, rate)
        shares[0] = +self.lower.empty
        return shortened(Distributions(found, shares), self.system.servers, digits)
