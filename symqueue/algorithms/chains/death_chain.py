"""The embedded chain for any inter-arrival times, from the rows of D."""

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.elimination import Chain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import Real, Vector
from symqueue.algorithms.numbers.vectors import copy_into, total
from symqueue.algorithms.rows.death import DeathRows


class DeathChain(Chain):
    """row[d] is the probability that the next arrival finds level - d, for d up to `depth`.

    A row that reaches 0 customers ends with the mean time for which the system stands empty.
    """

    deaths: DeathRows
    depth: int

    def __init__(self, law: Law, departures: Departures, admission: Admission) -> None:
        self.law = law
        self.departures = departures
        self.admission = admission
        self.deaths = DeathRows(law, departures, admission.capacity)
        self.rates = self.deaths.rates
        self.plan()

    def plan(self) -> None:
        """Choose how far falls are followed."""

    def row_size(self) -> int:
        return self.admission.capacity + 2

    def follow(self, level: int, depth: int, spare: int) -> None:
        """Enter `level`, following at most `depth` departures between two arrivals."""
        self.depth = min(depth, level)
        self.live = level + 2 if depth >= level else depth + 1
        self.start = self.deaths.at(level, self.depth, spare)

    def enter(self, level: int) -> None:
        self.follow(level, level, 0)

    def descend(self, row: Vector) -> Real:
        lands = row[0]
        copy_into(row, row, 1, self.live - 1)
        row[self.live - 1] = 0
        return lands

    def mass(self, row: Vector) -> Real:
        return total(row, 0, self.depth)

    def time_empty(self, row: Vector) -> Real:
        return row[1]
