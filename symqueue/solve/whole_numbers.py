"""Long sums of products, on whole numbers. Those of gmpy2, which mpmath lends if they are there,
are several times quicker than decimals of a hundred digits."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import mpmath

from symqueue.algorithms.numbers.decimals import working_digits
from symqueue.sequences import sum_of_products

Whole = Any


def whole_number(value: Decimal, exponent: int) -> Whole:
    """How many times 10**`exponent` goes into `value`."""
    return mpmath.libmp.MPZ(int(value.scaleb(-exponent)))


def last_place(values: Sequence[Decimal]) -> int:
    """The exponent of the highest power of 10 that goes into all the `values`."""
    return min(int(x.normalize().as_tuple().exponent) for x in values)


class Scaled(NamedTuple):
    """Numbers that are `wholes` times 10**`exponent`."""

    wholes: list[Whole]
    exponent: int

    def dot(self, other: "Scaled") -> Decimal:
        """The sum of products, as far as the shorter goes."""
        product = sum_of_products(self.wholes, other.wholes)
        return Decimal(int(product)).scaleb(self.exponent + other.exponent)


def to_scaled(values: Sequence[Decimal]) -> Scaled:
    """The `values`, right to the last digit in force of the largest."""
    exponent = max(map(abs, values)).adjusted() - working_digits()
    return Scaled([whole_number(value, exponent) for value in values], exponent)
