"""General batches, with the caller's own probabilities."""

import re
from collections.abc import Mapping
from fractions import Fraction

from symqueue.algorithms.admission import Admission
from symqueue.inputs import Number, exact, require
from symqueue.solve.batch import Listed


class Named(Listed):
    """`values` has keys b1, b2, and so on. Any probability left over goes to the size `beyond`."""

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
