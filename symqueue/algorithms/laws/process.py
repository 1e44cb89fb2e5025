"""A Markovian arrival process, and the few operations on its m by m matrices.

A matrix is a vector, row after row. D0 has the rates at which the phase changes without an arrival,
and D1 those with one. A diagonal always follows from its row's sum, so none is held or subtracted.
"""

from symqueue.algorithms.laws.law import Law, Transformed
from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.numbers.arithmetic import Real, Vector, zeros
from symqueue.algorithms.numbers.vectors import dot, total


def add_product(
    result: Vector, left: Vector, at: int, right: Vector, start: int, count: int
) -> None:
    """Add to `result` the row left[at:] times the matrix right[start:], for `count` phases."""
    for i in range(count):
        weight = left[at + i]
        row = start + i * count
        for j in range(count):
            result[j] = result[j] + weight * right[row + j]


class Process(Law):
    """`moves` is D0 without its diagonal, and `arrivals` is D1. There are `count` phases."""

    count: int
    moves: Vector
    arrivals: Vector
    #: The rate of an arrival in each phase.
    rates: Vector
    #: Working space for solving x (s I - U) = y, where U has the rates `solver.moves`.
    solver: Phases
    #: The time to the next arrival, which is of phase type.
    gap: Phases

    def __init__(self, count: int, moves: Vector, arrivals: Vector) -> None:
        self.count = count
        self.moves = moves
        self.arrivals = arrivals
        self.rates = zeros(count)
        for i in range(count):
            self.rates[i] = total(arrivals, i * count, (i + 1) * count)
        self.solver = Phases(
            count, zeros(count), zeros(count * count), zeros(count), count - 1, count - 1
        )
        self.gap = Phases(count, zeros(count), moves, self.rates, count - 1, count - 1)

    def censor(self, returns: Vector) -> None:
        """Take U = D0 + D1 H for the solver, where H = `returns` has the phase in which the level
        is next the same, by the phase just after an arrival."""
        count = self.count
        rates = self.solver.moves
        for i in range(count):
            for j in range(count):
                rate = self.moves[i * count + j]
                if i != j:
                    for k in range(count):
                        rate = rate + self.arrivals[i * count + k] * returns[k * count + j]
                rates[i * count + j] = rate

    def stationary(self, shares: Vector) -> None:
        """Set `shares` in proportion to the solution of x U = 0. They are the mean times in each
        phase between two visits to the first."""
        count = self.count
        solver = self.solver
        for i in range(count):
            solver.exits[i] = solver.moves[i * count]
            solver.moves[i * count] = 0
            shares[i] = 0
        # A move from the first phase to itself changes nothing, and gives a lone phase a way out.
        solver.exits[0] = total(self.rates, 0, count)
        shares[0] = solver.exits[0]
        solver.factor(0)
        solver.sojourn(shares)
        for i in range(count):
            solver.exits[i] = 0

    def phase_shares(self) -> Vector:
        """The share of the time in each phase."""
        count = self.count
        for place in range(count * count):
            self.solver.moves[place] = self.moves[place] + self.arrivals[place]
        shares = zeros(count)
        self.stationary(shares)
        scale = 1 / total(shares, 0, count)
        for i in range(count):
            shares[i] = shares[i] * scale
        return shares

    def mean(self) -> Real:
        return 1 / dot(self.phase_shares(), self.rates, self.count)

    def transformed(self, s: Real) -> Transformed:
        """For one inter-arrival time in the long run."""
        shares = self.phase_shares()
        start = zeros(self.count)
        add_product(start, shares, 0, self.arrivals, 0, self.count)
        for i in range(self.count):
            self.gap.alpha[i] = start[i] / total(start, 0, self.count)
        return self.gap.transformed(s)
