"""Gamma and deterministic arrivals."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, count, repeat
from operator import mul

from symqueue.algorithms.laws.gamma import GammaLaw
from symqueue.algorithms.numbers.arithmetic import exp
from symqueue.algorithms.numbers.decimals import to_decimal
from symqueue.solve.laws.light_tailed import LightTailed


class GammaArrivals(LightTailed):
    """The mean is `average`, and the variance `average` times `scale`."""

    def __init__(self, average: Fraction, scale: Fraction) -> None:
        super().__init__()
        self.average, self.scale = average, scale

    def round(self) -> GammaLaw:
        return GammaLaw(to_decimal(self.average), to_decimal(self.scale))

    def long_time(self) -> Decimal:
        return to_decimal(self.average + 60 * self.scale)

    def spaced(self, first: Decimal, step: Decimal) -> Iterator[Decimal]:
        law = self.round()
        if self.scale:
            return (exp(law.log_transform(first + k * step)) for k in count())
        factor, start = (exp(law.log_transform(s)) for s in (step, first))
        return accumulate(repeat(factor), mul, initial=start)
