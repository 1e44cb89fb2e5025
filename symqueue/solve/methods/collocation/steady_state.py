"""The steady state that follows from one fit of the offered wait."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import count, islice

from symqueue.algorithms.finite import occupied
from symqueue.algorithms.measures import by_littles_law, with_abandonment
from symqueue.algorithms.numbers.arithmetic import insist
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision, working_digits
from symqueue.algorithms.waiting import Wait
from symqueue.progress import track
from symqueue.sequences import convolved
from symqueue.solve.methods.collocation.fit import Fit, Joining
from symqueue.solve.methods.collocation.lower_levels import Head, entering
from symqueue.solve.methods.collocation.wait import FittedWait
from symqueue.solve.methods.truncation import shortened
from symqueue.solve.offered_wait.nested import Setting
from symqueue.solve.offered_wait.packed_cut import PackedCut
from symqueue.solve.offered_wait.rare import rare_levels
from symqueue.solve.system import Stationary


class Fitted(Stationary):
    """The weights cancel, so all is worked out at the precision in force when it was made.

    Results below `floor` may owe digits to batches beyond the sizes of the `setting`. No more than
    `longest` wait.
    """

    def __init__(
        self, setting: Setting, fit: Fit, head: Head, floor: Decimal, longest: int
    ) -> None:
        system, self._law, sizes, _ = setting
        super().__init__(system)
        self.fit, self.head, self.sizes, self.floor = fit, head, sizes, floor
        self._longest, self._digits = longest, working_digits()
        self._departures, self._before = system.departures(), fit.before(head.after)
        mean, theta = sizes.overshoot[0], self._departures.abandon
        places = [chance / mean for chance in sizes.at_least[1 : len(sizes.exactly)]]
        self._ahead = Joining(places, self._departures, fit.split)
        self._at_once, offered = head.at_once / mean, mean / system.arrivals.mean()
        self._waiting = [flow / mean for flow in head.queued]
        # Behind k who wait, a customer is served with probability r(c) / r(c + k + 1).
        full, *rates = map(self._departures.rate, range(system.servers, fit.split + 1))
        served = sum(share * full / rate for share, rate in zip(self._waiting, rates, strict=True))
        served += self._found(theta) * full / self._ahead.rate
        waiting = sum(self._waiting, self._found(ZERO))
        queue = offered * (waiting - served) / theta
        measures = by_littles_law(system.servers, offered, head.busy, queue, waiting, ZERO)
        self.measures = with_abandonment(measures, offered * (self._at_once + served), theta)

    def _found(self, t: Decimal) -> Decimal:
        """The transform of the density that a customer finds, behind others of the same batch."""
        return self.fit.joined(self._ahead, self._before, self.head.found, t)

    @cached_property
    def _wait(self) -> Wait:
        with precision(self._digits):
            rates, weights = self.fit.rates, self._before
            if len(self._ahead.chances) > 1:
                weights = self.fit.weights_for(self._ahead, weights, self.head.found)
            return FittedWait(weights, rates, self._waiting, self._at_once, self._departures)

    def lowered(self, floor: Decimal) -> Stationary:
        return self if floor >= self.floor else PackedCut(self.system, floor / 1000)

    def wait(self, whole: bool = False) -> Wait:
        return self._wait

    def _queued(self) -> Iterator[Decimal]:
        """pi from the split m on. With r the departure rates, exp(-s x) is the offered wait of the
        numbers present whose weights are v(m) = 1 / r(m), v(n + 1) = v(n) (r(n) - s) / r(n + 1)."""
        terms, scale = self._before, ONE
        for rate in map(self._departures.rate, count(self.fit.split)):
            scale /= rate
            yield scale * sum(terms)
            terms = [term * (rate - s) for term, s in zip(terms, self.fit.rates, strict=True)]

    def distributions(self, digits: int) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
        servers, rate = self.system.servers, 1 / self.system.arrivals.mean()
        with precision(self._digits):
            found, queued = self.head.found[::-1], self._queued()
            left = self.fit.transform(self._before)
            for chance in track(islice(queued, self._longest), "Tail"):
                found.append(chance)
                if (left := left - chance) < ONE.scaleb(-digits - 5) or chance <= 0:
                    break
            insist(abs(left) < ONE.scaleb(-digits - 4))
            # The time averages reach a batch further.
            found += islice(queued, len(self.sizes.exactly))
        found, top = [+chance for chance in found], len(found) - 1
        empty = +self.head.empty
        if self.head.doubtful:
            split = self.head.doubtful + len(self.sizes.exactly) - 1
            after = [*convolved(found, self.sizes.exactly)]
            after.append(1 - sum(after, ZERO))
            found[:split], idle = rare_levels(
                self._law, self._departures, self.sizes, after, split, digits + 3
            )
            empty = rate * idle
        shares = occupied(entering(found, self.sizes), 0, top, self._departures.up_to(top), rate)
        return shortened(found, [empty, *shares[1:]], servers, digits)
