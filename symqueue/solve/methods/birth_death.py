"""Single Poisson arrivals; see `algorithms/chains/birth_death.py`."""

from dataclasses import replace

from symqueue.algorithms.measures import with_geometric_tail
from symqueue.algorithms.waiting import ExponentialWait, Wait
from symqueue.solve.methods.geometric_tail import GeometricTail, steps_until
from symqueue.solve.methods.gth import GthElimination
from symqueue.solve.methods.method import Distributions, Method
from symqueue.solve.system import System


class BirthDeathRecursion(GthElimination):
    """Finite room. Only the chain differs from that of the elimination."""

    name = "birth–death recursion"
    serves = "single Poisson arrivals, in finite room or without abandonment and balking"
    source = "L. Kleinrock, Queueing Systems, volume 1, chapter 3, Wiley, 1975"


class BirthDeathWithTail(Method):
    """Unlimited room without abandonment. Up to c the probabilities are in the proportions of the
    loss system, and from there they fall by the load at each level."""

    name = BirthDeathRecursion.name
    source = BirthDeathRecursion.source
    subtracts = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        departures, rate = system.departures(), system.offered()
        self._lower = BirthDeathRecursion(replace(system, capacity=system.servers))
        self._load = rate / departures.full_rate
        self.measures = with_geometric_tail(
            self._lower.measures, departures.servers, rate, self._load
        )

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return system.digits_lost_near_saturation()

    def wait(self) -> Wait:
        departures = self.system.departures()
        rate = departures.full_rate * (1 - self._load)
        return ExponentialWait(self.measures.wait_probability, rate, departures.speed)

    def distributions(self, digits: int) -> Distributions:
        lower, load = self._lower.distributions(digits).time_average, self._load
        scale = 1 / (1 + lower[-1] * load / (1 - load))
        steps = steps_until(self.measures.wait_probability, digits, load, 1 - load)
        chances = GeometricTail([scale * x for x in lower], load, len(lower) + 1 + steps)
        return Distributions(chances, chances)
