"""The sizes of batches, as numbers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symqueue.algorithms.admission import Admission, listed_sizes, unbounded_sizes
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ZERO, to_decimal
from symqueue.inputs import Number, exact, require
from symqueue.solve.laws.formula import Formula
from symqueue.solve.methods.wiener_hopf import within_work_limit


@dataclass(frozen=True)
class Batch(ABC):
    """The number of customers who arrive together, and the admission `rule` for such sizes."""

    rule: type[Admission]

    @abstractmethod
    def sizes(self, largest: int) -> Counts:
        """The law, as far as `largest` or its own largest size, whichever is less."""

    def largest(self) -> int | None:
        """The largest size, if there is one."""
        return None

    def mean(self) -> Decimal:
        """E[X]."""
        mean: Decimal = self.sizes(1).overshoot[0]
        return mean

    def truncated(self, servers: int, floor: Decimal) -> tuple[Counts, Decimal]:
        """The law for unlimited room, less sizes too rare to show in a result above `floor`; and
        the floor that then holds, which is 0 if no size is left out."""
        largest = 64
        while True:
            within_work_limit(4 * largest * largest)
            sizes = self.sizes(servers + largest)
            if not sizes.at_least[len(sizes.exactly)]:
                return self.sizes(max(k for k, x in enumerate(sizes.exactly) if x)), ZERO
            floor = min(floor, sizes.at_least[servers + 1] * epsilon().sqrt())
            for k in range(servers + 1, len(sizes.exactly)):
                if sizes.at_least[k + 1] * k * k < floor * epsilon():
                    return self.sizes(k), floor
            largest *= 2


@dataclass(frozen=True)
class Listed(Batch):
    """`chances` are b(1), b(2), and so on."""

    chances: Sequence[Fraction]

    def largest(self) -> int:
        return len(self.chances)

    def sizes(self, largest: int) -> Counts:
        law = listed_sizes([0, *map(to_decimal, self.chances)], len(self.chances) + 1)
        return law._replace(length=min(law.length, largest + 1), exactly=law.exactly[: largest + 1])


@dataclass(frozen=True)
class Unbounded(Batch):
    """No size is the largest. `first` is b(1), and b(k + 1) / b(k) = (a + b k) / (k + 1)."""

    average: Formula
    first: Formula
    a: Fraction
    b: Fraction

    def sizes(self, largest: int) -> Counts:
        a, b = to_decimal(self.a), to_decimal(self.b)
        return unbounded_sizes(self.first(), a, b, self.average(), largest)


class Named(Listed):
    """General batches, whose probabilities the caller names b1, b2, and so on in `values`. Any
    probability that is left over goes to the size `beyond`."""

    def __init__(self, values: Mapping[str, Number], beyond: int | None) -> None:
        chances = {}
        for name, value in values.items():
            require(
                bool(re.fullmatch(r"b[1-9][0-9]{0,3}", name)),
                f"unknown keyword {name}: give the batch-size probabilities as b1, b2, ..., b9999.",
            )
            chance = chances[int(name[1:])] = exact(name, value)
            require(chance >= 0, f"{name} is {value}: make it at least 0.")
        rest = 1 - sum(chances.values(), Fraction(0))
        if beyond and rest > 0:
            chances[beyond] = chances.get(beyond, 0) + rest
        else:
            require(
                abs(rest) < 1e-12,
                f"b1, b2, ... sum to {float(1 - rest):.12g}: give the probability of every size.",
            )
        super().__init__(Admission, [chances.get(k + 1, Fraction(0)) for k in range(max(chances))])
