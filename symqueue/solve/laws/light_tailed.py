"""Arrival laws that can count the events within an inter-arrival time, and bound its tail."""

from decimal import Decimal

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.band import LEAST_BANDED_CAPACITY, BandedChain
from symqueue.algorithms.chains.chain import EmbeddedChain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Events, Multiples, Tilt
from symqueue.algorithms.numbers.arithmetic import Real, Vector, epsilon, log, log1p
from symqueue.solve.laws.arrivals import RoundedArrivals, StreamedMultiples
from symqueue.solve.rows.choice import PreciseRowChoice


class LightTailed(RoundedArrivals):
    """Its rows come from uniformisation, and in large room only a band of each is followed."""

    def long_time(self) -> Decimal:
        """A time that T seldom outlasts, to within a small factor."""
        raise NotImplementedError

    def chain(self, departures: Departures, admission: Admission) -> EmbeddedChain:
        if admission.capacity < LEAST_BANDED_CAPACITY:
            return super().chain(departures, admission)
        return BandedChain(self, departures, admission)

    def row_length(self, capacity: int, rate: Decimal) -> int:
        # By Chernoff's inequality, longer falls are negligible.
        u, log_moment = self.tilt(rate, 100)
        return int(min((log_moment - log(epsilon())) / log1p(u / rate), capacity))

    def multiples(self, step: Real) -> Multiples:
        return StreamedMultiples(self.spaced(step, step))

    def events(self, s: Real, length: int) -> Events:
        return self.rounded().events(s, length)

    def tilt(self, rate: Real, events: int) -> Tilt:
        return self.rounded().tilt(rate, events)

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        return PreciseRowChoice(self, departures, self.long_time()).death_row(top, depth)
