"""Inter-arrival times of phase type, by linear solves that never subtract."""

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law, Transformed
from symqueue.algorithms.numbers.arithmetic import Real, Vector, any_of, zeros
from symqueue.algorithms.numbers.vectors import copy_into, dot, total
from symqueue.progress import track


class Phases(Law):
    """The time to absorption in a Markov chain of `count` phases, with initial vector `alpha`.

    moves[i * count + j] is the rate from phase i to phase j, and exits[i] the rate of leaving from
    phase i. No move goes more than `ahead` phases up or `behind` phases down. With G the chain's
    sub-generator, everything follows from solving x (s I - G) = y. See Neuts, Matrix-Geometric
    Solutions in Stochastic Models.
    """

    count: int
    alpha: Vector
    moves: Vector
    exits: Vector
    ahead: int
    behind: int
    #: The triangular factors of s I - G, laid out as `moves` is, and the pivots' reciprocals.
    factors: Vector
    stays: Vector
    leaks: Vector
    times: Vector

    def __init__(
        self, count: int, alpha: Vector, moves: Vector, exits: Vector, ahead: int, behind: int
    ) -> None:
        self.count = count
        self.alpha = alpha
        self.moves = moves
        self.exits = exits
        self.ahead = ahead
        self.behind = behind
        self.factors = zeros(count * count)
        self.stays = zeros(count)
        self.leaks = zeros(count)
        self.times = zeros(count)

    def factor(self, s: Real) -> None:
        """Factor s I - G. Each pivot is found as the sum of the rates that leave its phase."""
        count = self.count
        factors = self.factors
        for i in range(count):
            self.leaks[i] = s + self.exits[i]
            for j in range(max(i - self.behind, 0), min(i + self.ahead + 1, count)):
                factors[i * count + j] = self.moves[i * count + j]
        for i in range(count):
            stop = min(i + self.ahead + 1, count)
            self.stays[i] = 1 / (
                self.leaks[i] + total(factors, i * count + i + 1, i * count + stop)
            )
            for later in range(i + 1, min(i + self.behind + 1, count)):
                share = factors[later * count + i] * self.stays[i]
                factors[later * count + i] = share
                if any_of(share != 0):
                    self.leaks[later] = self.leaks[later] + share * self.leaks[i]
                    for j in range(i + 1, stop):
                        place = later * count + j
                        factors[place] = factors[place] + share * factors[i * count + j]

    def sojourn(self, times: Vector) -> None:
        """Turn the initial probabilities of the phases into the mean times spent in each, until an
        arrival or an event of the rate that was factored."""
        count = self.count
        for i in range(count):
            times[i] = times[i] * self.stays[i]
            for j in range(i + 1, min(i + self.ahead + 1, count)):
                times[j] = times[j] + times[i] * self.factors[i * count + j]
        if self.behind > 0:
            for i in range(count - 2, -1, -1):
                for later in range(i + 1, min(i + self.behind + 1, count)):
                    times[i] = times[i] + times[later] * self.factors[later * count + i]

    def race(self, chances: Vector, s: Real) -> Real:
        """The probability that the arrival comes before an event of rate s, which was factored.

        `chances` are of each phase at the start, and become those of each phase at the event.
        """
        self.sojourn(chances)
        arrives = dot(chances, self.exits, self.count)
        for i in range(self.count):
            chances[i] = chances[i] * s
        return arrives

    def time_left(self, chances: Vector) -> Real:
        """The mean time to the arrival, from these phase probabilities, which are overwritten."""
        self.factor(0)
        self.sojourn(chances)
        return total(chances, 0, self.count)

    def mean(self) -> Real:
        copy_into(self.times, self.alpha, 0, self.count)
        return self.time_left(self.times)

    def transformed(self, s: Real) -> Transformed:
        copy_into(self.times, self.alpha, 0, self.count)
        self.factor(s)
        value = self.race(self.times, s)
        return Transformed(value, total(self.times, 0, self.count))

    def weights(self, s: Real, length: int) -> Vector:
        weights = zeros(length)
        copy_into(self.times, self.alpha, 0, self.count)
        self.factor(s)
        for n in range(length):
            weights[n] = self.race(self.times, s)
        return weights

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        row = zeros(depth + 2)
        copy_into(self.times, self.alpha, 0, self.count)
        for gone in track(range(min(depth + 1, top)), "Phases", depth + 1):
            rate = departures.rate(top - gone)
            self.factor(rate)
            row[gone] = self.race(self.times, rate)
        if depth == top:
            row[top] = total(self.times, 0, self.count)
            row[top + 1] = self.time_left(self.times)
        return row
