"""Unlimited room with single arrivals and equal servers; see `algorithms/takacs.py`."""

from decimal import Decimal, Underflow

from symqueue.algorithms.finite import occupied
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision
from symqueue.algorithms.takacs import (
    Factors,
    Root,
    Slopes,
    binomial_moments,
    find_root,
    from_binomial_moments,
    share_waiting,
    takacs_measures,
    takacs_sum,
)
from symqueue.algorithms.waiting import ExponentialWait, Wait
from symqueue.errors import LimitError
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals, DeathProcess
from symqueue.solve.methods.chances import Chances
from symqueue.solve.methods.geometric_tail import GeometricTail, steps_until
from symqueue.solve.methods.method import Distributions, Method
from symqueue.solve.precision import outlast_cancellation, settle
from symqueue.solve.system import System

MAX_DISTRIBUTION_SERVERS = 5_000
_NOBODY_WAITS = Root(ZERO, ONE)


def check_distribution_servers(servers: int) -> None:
    """Refuse a distribution whose binomial moments would take too long."""
    if servers > MAX_DISTRIBUTION_SERVERS:
        raise LimitError(
            f"a distribution for {servers} servers is past the limit: "
            f"ask for the measures alone, or use at most {MAX_DISTRIBUTION_SERVERS} servers."
        )


class TakacsFormula(Method):
    """The measures take at most c terms. These subtract, so they are found at rising precision."""

    name = "Takács's formula"
    serves = "unlimited room, single arrivals and equal servers, without abandonment"
    source = "L. Takács, Introduction to the Theory of Queues, Oxford University Press, 1962"
    subtracts = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._root = _NOBODY_WAITS
        departures = system.departures()
        self._process = DeathProcess(departures, system.servers)
        sigma, complement, term_sum = system.arrivals.refined(
            lambda law: settle(lambda: self._sum(law)), self._process, list
        )
        self._sigma, self._complement = sigma, complement
        waiting = share_waiting(term_sum, complement)
        self.measures = takacs_measures(waiting, complement, departures, 1 / system.arrivals.mean())

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return system.digits_lost_near_saturation()

    def _root_for(self, law: Arrivals) -> Root:
        # A start from 0 is the safe one if the root is so small that a step could round past it,
        # and after a run that failed.
        start = self._root if self._root.sigma.adjusted() > -5 else _NOBODY_WAITS
        self._root = _NOBODY_WAITS
        self._root = find_root(law, self.system.departures().full_rate, start)
        if not self._root.sigma:
            raise Underflow
        return self._root

    def _sum(self, law: Arrivals) -> list[Decimal]:
        root = self._root_for(law)
        return [*root, takacs_sum(law, self.system.departures(), root)]

    def _moments(self, law: Arrivals) -> list[Decimal]:
        """The binomial moments of pi(0..c-1)."""
        departures, servers, root = (
            self.system.departures(),
            self.system.servers,
            self._root_for(law),
        )
        multiples, factors = law.multiples(departures.speed), Factors(servers)
        slopes = Slopes(law, departures, root)
        phis = [multiples.next() for _ in track(range(servers), "Servers", servers)]
        terms = [factors.next(phi) * slopes.at(j, phi) for j, phi in enumerate(phis, 1)]
        first_queued = 1 / (1 / root.complement + sum(terms))
        return [first_queued * x for x in binomial_moments([x.value for x in phis], terms, servers)]

    def _lower_levels(self, law: Arrivals) -> tuple[list[Decimal], list[Decimal]]:
        """p(0) and pi(0..c-1), and the size of what cancels in each."""
        servers, moments = self.system.servers, settle(lambda: self._moments(law))
        departures, rate = self.system.departures(), 1 / law.mean()
        lower = from_binomial_moments(moments, servers, absolute=False)
        with precision(10):
            sizes = from_binomial_moments(moments, servers, absolute=True)
        queued = rate * (1 - moments[0]) / departures.full_rate
        empty = 1 - sum(occupied(lower, 0, servers, departures.up_to(servers), rate)) - queued
        return [empty, *lower], [1 + rate / departures.speed * sum(sizes), *sizes]

    def distributions(self, digits: int) -> Distributions:
        system, servers = self.system, self.system.servers
        check_distribution_servers(servers)
        empty, *lower = system.arrivals.refined(
            lambda law: outlast_cancellation(lambda: self._lower_levels(law), servers),
            self._process,
            list,
        )
        waiting = self.measures.wait_probability
        length = servers + 2 + steps_until(waiting, digits, self._sigma, self._complement)
        time_average = occupied(
            lower, 0, servers, system.departures().up_to(servers), 1 / system.arrivals.mean()
        )
        time_average[0] = empty
        return Distributions(
            GeometricTail(lower, self._sigma, length),
            GeometricTail(time_average, self._sigma, length),
        )

    def whole_distribution(self, name: str, level: int, digits: int) -> Chances:
        servers = self.system.servers
        if level < servers:
            return super().whole_distribution(name, level, digits)
        # The levels with every server busy need none of the work for those below.
        full = self.measures.wait_probability * self._complement
        if name == "time_average":
            full *= self.measures.utilization / self._sigma
        return Chances([ZERO] * servers + [full], [self._sigma])

    def wait(self) -> Wait:
        departures = self.system.departures()
        rate = departures.full_rate * self._complement
        return ExponentialWait(self.measures.wait_probability, rate, departures.speed)
