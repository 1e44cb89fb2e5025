"""The steady state for unlimited room and single arrivals. The chain is never truncated."""

import operator
from collections.abc import Iterator, Sequence
from decimal import Decimal, Underflow
from itertools import count, islice

from symqueue.algorithms.field import total
from symqueue.algorithms.measures import occupied
from symqueue.algorithms.takacs import (
    binomial_moments,
    from_binomial_moments,
    takacs_factors,
    takacs_measures,
)
from symqueue.errors import LimitError
from symqueue.progress import track
from symqueue.solve.geometric_tail import GeometricTail, steps_until
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.precision import (
    ZERO,
    decay,
    epsilon,
    outlast_cancellation,
    precision,
    settle,
    to_decimal,
    working_digits,
)
from symqueue.solve.system import Steady, System

MAX_DISTRIBUTION_SERVERS = 5_000


def find_sigma(law: Arrivals, s: Decimal, sigma: Decimal) -> Decimal:
    """The root below 1 of sigma = A*(s (1 - sigma)), by Newton's method from `sigma`.

    Dividing out the root at 1 keeps the steps long as the load nears 1. Both functions are convex,
    so the plain step stays below the root, and the divided one comes down on it from above.
    """
    close = epsilon().sqrt()
    for _ in track(range(200 + 4 * working_digits()), "Root"):
        gap = 1 - sigma
        value, one_event = law.weights(s * gap, 2)
        if not value:
            raise Underflow
        step = (value - sigma) * gap / (1 - value - one_event)
        if not -sigma < step < gap:
            step = (value - sigma) / (1 - one_event / gap)
        sigma += step
        if not 0 < sigma < 1 - 1000 * close:
            break
        if abs(step) <= close * min(sigma, gap):
            return sigma
    raise ZeroDivisionError("rounding hides the root")


def takacs_terms(
    law: Arrivals, system: System, sigma: Decimal
) -> Iterator[tuple[Decimal, Decimal, Decimal]]:
    """phi(j), factor(j) and slope(j) of Takacs's formula, for j = 1..c."""
    servers, mu = system.servers, to_decimal(system.service_rate)
    close = epsilon().sqrt() * min(sigma, 1 - sigma)
    factors = takacs_factors(islice(law.transforms(mu), servers), servers)
    for j, (phi, factor) in enumerate(track(factors, "Servers", servers), 1):
        z = Decimal(servers - j) / servers
        if abs(z - sigma) > close:
            yield phi, factor, (z - phi) / (z - sigma)
        else:
            # The quotient is 0/0 when c (1 - sigma) is whole; its limit is a derivative.
            gap = 1 - (z + sigma) / 2
            yield phi, factor, 1 - law.weights(servers * mu * gap, 2)[1] / gap


class UnlimitedRoom(Steady):
    """Takacs's formula gives the measures in at most c terms."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._negligible = epsilon() / system.servers**2
        self._span, self._sigma = system.span(system.servers), ZERO
        self._sigma, self._gap, term_sum = system.arrivals.refined(
            lambda law: settle(lambda: self._sum(law)), self._span
        )
        lam = 1 / system.arrivals.mean()
        self.measures = takacs_measures(term_sum, self._gap, system.servers, lam, self._span.mu)

    def _sigma_of(self, law: Arrivals) -> Decimal:
        s = self.system.servers * to_decimal(self.system.service_rate)
        # A start from 0 is the safe one if the root is so small that a step could round past it.
        start = self._sigma if self._sigma.adjusted() > -5 else ZERO
        self._sigma = find_sigma(law, s, +start)
        return self._sigma

    def _sum(self, law: Arrivals) -> list[Decimal]:
        sigma, servers = self._sigma_of(law), self.system.servers
        peak, term_sum = servers * (1 - sigma) + 1, ZERO
        for j, (_, factor, slope) in enumerate(takacs_terms(law, self.system, sigma), 1):
            term_sum += factor * slope
            # Past the peak the factors fall, and no slope exceeds 1.
            if j > peak and factor < self._negligible * term_sum:
                break
        return [sigma, 1 - sigma, term_sum]

    def _head(self, law: Arrivals) -> tuple[list[Decimal], list[Decimal]]:
        """p(0) and pi(0..c-1), and the size of what cancels in each."""

        def moments() -> list[Decimal]:
            sigma = self._sigma_of(law)
            parts = list(takacs_terms(law, self.system, sigma))
            terms = [factor * slope for _, factor, slope in parts]
            first_queued = 1 / (1 / (1 - sigma) + total(terms))
            return [first_queued * x for x in binomial_moments([x[0] for x in parts], terms)]

        servers, values = self.system.servers, settle(moments)
        offered = 1 / (law.mean() * to_decimal(self.system.service_rate))
        head = from_binomial_moments(values, operator.sub)
        with precision(10):
            sizes = from_binomial_moments(values, operator.add)
        empty = 1 - total(occupied(head, servers, offered)) - offered * (1 - values[0]) / servers
        return [empty, *head], [1 + offered * total(sizes), *sizes]

    def distributions(self, digits: int) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
        servers = self.system.servers
        if servers > MAX_DISTRIBUTION_SERVERS:
            raise LimitError(
                f"a distribution for {servers} servers is past the limit: "
                f"ask for the measures alone, or use at most {MAX_DISTRIBUTION_SERVERS} servers."
            )
        empty, *head = self.system.arrivals.refined(
            lambda law: outlast_cancellation(lambda: self._head(law), servers), self._span
        )
        waiting = self.measures.wait_probability
        length = servers + 2 + steps_until(waiting, digits, self._sigma, self._gap)
        time_average = [empty, *occupied(head, servers, self.system.offered())]
        return (
            GeometricTail(head, self._sigma, length),
            GeometricTail(time_average, self._sigma, length),
        )

    def queued(self) -> Iterator[Decimal]:
        return (self.measures.wait_probability * self._sigma**k for k in count())

    def wait(self, time: Decimal) -> tuple[Decimal, Decimal]:
        rate = self.system.servers * self._span.mu * self._gap
        tail = self.measures.wait_probability * decay(rate * time)
        return tail, rate * tail
