"""The steady state that follows from one fit of the offered wait."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import count, islice

from symqueue.algorithms.arithmetic import exp, insist
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.decimals import ONE, ZERO, precision, working_digits
from symqueue.algorithms.finite import occupied
from symqueue.algorithms.measures import by_littles_law, with_abandonment
from symqueue.algorithms.waiting import Wait, Waiting, time_until
from symqueue.progress import track
from symqueue.sequences import sum_of_products
from symqueue.solve.cut import CutRoom, shortened
from symqueue.solve.offered_wait.fit import Fit, Joining
from symqueue.solve.offered_wait.head import Head, entering
from symqueue.solve.system import Stationary, System
from symqueue.solve.triangular import Triangles


class Fitted(Stationary, Wait):
    """The weights cancel, so all is worked out at the precision in force when it was made.

    Results below `floor` may owe digits to batches beyond the `sizes`. No more than `longest` wait.
    """

    def __init__(
        self, system: System, fit: Fit, free: Head, sizes: Counts, floor: Decimal, longest: int
    ) -> None:
        super().__init__(system)
        self.fit, self.free, self.sizes, self.floor = fit, free, sizes, floor
        self._longest, self._digits = longest, working_digits()
        self._departures, self._before = system.departures(), fit.before(free.after)
        mean, theta = sizes.overshoot[0], self._departures.abandon
        places = [chance / mean for chance in sizes.at_least[1 : len(sizes.exactly)]]
        self._ahead = Joining(places, self._departures)
        self._at_once, offered = free.at_once / mean, mean / system.arrivals.mean()
        waiting, served = self._found(ZERO), self._found(theta)
        queue = offered * (waiting - served) / theta
        measures = by_littles_law(system.servers, offered, free.busy, queue, waiting, ZERO)
        self.measures = with_abandonment(measures, offered * (self._at_once + served), theta)

    def _found(self, t: Decimal) -> Decimal:
        """The transform of the density that a customer finds, behind others of the same batch."""
        joined = sum_of_products(self._before, self._ahead.of_exponentials(self.fit.rates, t))
        sources = self._ahead.of_free_servers(len(self.fit.sources[0]), t)
        return Decimal(joined + sum_of_products(self.free.found, sources))

    @cached_property
    def _terms(self) -> list[tuple[Decimal, Decimal]]:
        """That density's weights and rates."""
        rates, points, weights = self.fit.rates, self.fit.points, self._before
        if len(self._ahead.chances) > 1:
            equations = Triangles()
            equations.extend([], [[1 / (s + t) for s in rates] for t in points])
            weights = equations.solve(list(map(self._found, points)))
        return list(zip(weights, rates, strict=True))

    def lowered(self, floor: Decimal) -> Stationary:
        return self if floor >= self.floor else CutRoom(self.system, floor / 1000)

    def wait(self, whole: bool = False) -> Wait:
        return self

    def beyond(self, time: Decimal) -> Waiting:
        theta = self._departures.abandon
        with precision(self._digits):
            terms = [(weight * exp(-(s + theta) * time), s) for weight, s in self._terms]
            share = sum((term / s for term, s in terms), ZERO)
            return Waiting(share, sum(term for term, _ in terms) + theta * share)

    def served_within(self, time: Decimal) -> Decimal:
        theta = self._departures.abandon
        with precision(self._digits):
            later = (weight * time_until(s + theta, time) for weight, s in self._terms)
            return Decimal(self._at_once + sum(later))

    def sojourn_tail(self, time: Decimal) -> Decimal:
        theta, speed = self._departures.abandon, self._departures.speed
        with precision(self._digits):
            present = self.beyond(time).share + self._at_once * exp(-speed * time)
            for weight, s in self._terms:
                slower = exp(-min(s + theta, speed) * time)
                present += weight * slower * time_until(abs(s + theta - speed), time)
            return Decimal(present)

    def _queued(self) -> Iterator[Decimal]:
        """pi(c), pi(c + 1), ... With r the departure rates, exp(-s x) is the offered wait of the
        numbers present whose weights are v(c) = 1 / r(c), v(n + 1) = v(n) (r(n) - s) / r(n + 1)."""
        terms, scale = self._before, ONE
        for rate in map(self._departures.rate, count(self.system.servers)):
            scale /= rate
            yield scale * sum(terms)
            terms = [term * (rate - s) for term, s in zip(terms, self.fit.rates, strict=True)]

    def distributions(self, digits: int) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
        servers, rate = self.system.servers, 1 / self.system.arrivals.mean()
        with precision(self._digits):
            found, queued = self.free.found[::-1], self._queued()
            left = self.fit.transform(self._before)
            for chance in track(islice(queued, self._longest), "Tail"):
                found.append(chance)
                if (left := left - chance) < ONE.scaleb(-digits - 5) or chance <= 0:
                    break
            insist(abs(left) < ONE.scaleb(-digits - 4))
            # The time averages reach a batch further.
            found += islice(queued, len(self.sizes.exactly))
        found, top = [+chance for chance in found], len(found) - 1
        shares = occupied(entering(found, self.sizes), 0, top, self._departures.up_to(top), rate)
        return shortened(found, [+self.free.empty, *shares[1:]], servers, digits)
