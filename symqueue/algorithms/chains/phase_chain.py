"""The embedded chain for inter-arrival times of phase type, in time linear in the capacity."""

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.elimination import Chain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.numbers.arithmetic import Real, Vector, zeros
from symqueue.algorithms.numbers.vectors import total


class PhaseChain(Chain):
    """A row holds the probability of each phase when the number present reaches the level.

    The phase is all that the future depends on, so a row is as short at every level.
    """

    phases: Phases
    rate: Real

    def __init__(self, phases: Phases, departures: Departures, admission: Admission) -> None:
        self.law = phases
        self.phases = phases
        self.departures = departures
        self.admission = admission
        self.rates = zeros(admission.capacity + 1)
        self.start = phases.alpha
        self.live = phases.count

    def row_size(self) -> int:
        return self.live

    def enter(self, level: int) -> None:
        self.rate = self.departures.rate(level)
        self.rates[level] = self.rate

    def pass_over(self, high: int, low: int) -> None:
        for level in range(low, high + 1):
            self.rates[level] = self.rate

    def begin(self) -> None:
        self.phases.factor(self.rate)

    def descend(self, row: Vector) -> Real:
        return self.phases.race(row, self.rate)

    def mass(self, row: Vector) -> Real:
        return total(row, 0, self.live)

    def time_empty(self, row: Vector) -> Real:
        return self.phases.time_left(row)
