"""Poisson arrivals."""

from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import Real


class PoissonLaw(Law):
    """Exponential inter-arrival times. A birth-death chain asks only for their mean."""

    rate: Real

    def __init__(self, rate: Real) -> None:
        self.rate = rate

    def mean(self) -> Real:
        return 1 / self.rate
