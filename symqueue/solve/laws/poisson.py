"""Single Poisson arrivals, from an unlimited or a finite source."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.birth_death import BirthDeath, FiniteSource
from symqueue.algorithms.chains.chain import EmbeddedChain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.numbers.decimals import ONE, ZERO, to_decimal
from symqueue.solve.laws.arrivals import RoundedArrivals


@dataclass
class PoissonArrivals(RoundedArrivals):
    """Customers come one at a time, at this `rate`."""

    spare_digits = 2000

    rate: Fraction

    def __post_init__(self) -> None:
        super().__init__()

    def round(self) -> Phases:
        return Phases(1, [ONE], [ZERO], [to_decimal(self.rate)], 0, 0)

    def mean(self) -> Decimal:
        return to_decimal(1 / self.rate)

    def row_length(self, capacity: int, rate: Decimal) -> int:
        return 1

    def chain(self, departures: Departures, admission: Admission) -> EmbeddedChain:
        return BirthDeath(self, departures, admission)


@dataclass
class SourceArrivals(PoissonArrivals):
    """Each of the `population` comes at this rate while outside."""

    finite_source = True
    renewal = False

    population: int

    def chain(self, departures: Departures, admission: Admission) -> EmbeddedChain:
        return FiniteSource(self, departures, admission, self.population)
