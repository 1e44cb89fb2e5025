"""Single Poisson arrivals, with which the number present is a birth-death process.

With lambda(n) the rate of arrivals at level n and beta(n) the probability that one joins,

    p(n + 1) = p(n) lambda(n) beta(n) / r(n + 1),

and pi(n) is in proportion to lambda(n) p(n). Nothing is subtracted.
"""

from typing import ClassVar

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.chain import EmbeddedChain, Found, normalised
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import Real, Vector, all_of, epsilon, zeros


class BirthDeath(EmbeddedChain):
    """lambda(n) is the `law`'s rate at every level."""

    gives_matrix: ClassVar[bool] = True

    rate: Real

    def __init__(self, law: Law, departures: Departures, admission: Admission) -> None:
        self.law = law
        self.departures = departures
        self.admission = admission
        self.rate = 1 / law.mean()

    def births(self, level: int) -> Real:
        """lambda(level)."""
        return self.rate

    def stationary(self, all_levels: bool) -> Found:
        capacity = self.admission.capacity
        self.rates = zeros(capacity + 1)
        ratios = zeros(capacity)
        # Then the ratios only rise as the level falls.
        one_peak = self.departures.rises and not self.admission.balking
        # (pi(level) + ... + pi(N - 1)) / pi(level - 1)
        above: Real = 0
        bottom = 0
        for level in range(capacity, 0, -1):
            self.rates[level] = self.departures.rate(level)
            ratios[level - 1] = self.births(level) / self.rates[level]
            if one_peak and not all_levels and level < capacity:
                above = ratios[level - 1] * (1 + above)
                # Past the peak, none of the lower levels is likelier than this one.
                if level % 8 == 0 and all_of(epsilon() * above > level):
                    bottom = level - 1
                    break
        return Found(normalised(self.admission, ratios, bottom, not one_peak), bottom, all_levels)

    def idle(self) -> Real:
        return 1 / self.births(0)

    def transitions(self, states: int, entries: Vector) -> None:
        """Fill in the first `states` rows and columns of P. After an arrival, the level falls one
        step at a time until the next arrival comes first."""
        admission = self.admission
        for i in range(states):
            for j in range(states):
                entries[i * states + j] = 0
            # The probability of being at the level j before the next arrival.
            reaches: Real = admission.joins[i] if admission.balking else 1
            for j in range(min(i + 1, admission.capacity), -1, -1):
                if admission.balking and j == i:
                    reaches = reaches + admission.balks[i]
                rate = self.departures.rate(j)
                either = self.births(j) + rate
                if j < states:
                    entries[i * states + j] = reaches * (self.births(j) / either)
                reaches = reaches * (rate / either)


class FiniteSource(BirthDeath):
    """Each of the `population` comes at the `law`'s rate while outside."""

    closes: ClassVar[bool] = True

    population: int

    def __init__(
        self, law: Law, departures: Departures, admission: Admission, population: int
    ) -> None:
        self.law = law
        self.departures = departures
        self.admission = admission
        self.rate = 1 / law.mean()
        self.population = population

    def births(self, level: int) -> Real:
        return max(self.population - level, 0) * self.rate

    def arrival_rate(self, found: Found, rate: Real) -> Real:
        # Each arrival accounts for the time at the level that it climbs to, or that it ends at 0.
        time = found.pre_arrival[0] * self.idle()
        for n in range(found.bottom, self.admission.capacity):
            time = time + found.pre_arrival[n] / self.rates[n + 1]
        return 1 / time
