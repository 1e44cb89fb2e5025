"""Linear equations that grow by a few rows and columns at a time."""

from collections.abc import Sequence
from decimal import Decimal

from symqueue.sequences import sum_of_products


class Triangles:
    """The factors L and U of a matrix. There is no pivoting, so that they hold those of each of its
    top-left corners too; the precision has to make up for that."""

    def __init__(self) -> None:
        #: The rows of L without their closing 1, and the columns of U.
        self._lower: list[list[Decimal]] = []
        self._upper: list[list[Decimal]] = []

    def extend(self, right: list[list[Decimal]], below: list[list[Decimal]]) -> None:
        """Add the entries to the `right` of each row, and whole rows `below` them."""
        size = len(self._lower)
        beside = right + [row[size:] for row in below]
        for k, row in enumerate(below):
            multiples: list[Decimal] = []
            for entry, column in zip(row, self._upper, strict=False):
                multiples.append((entry - sum_of_products(multiples, column)) / column[-1])
            self._lower.append(multiples)
            self._upper.append(self._forward([ends[k] for ends in beside[: size + k + 1]]))

    def _forward(self, values: Sequence[Decimal]) -> list[Decimal]:
        solved: list[Decimal] = []
        for value, row in zip(values, self._lower, strict=False):
            solved.append(value - sum_of_products(row, solved))
        return solved

    def solve(self, values: Sequence[Decimal]) -> list[Decimal]:
        """The solution for the corner that has as many rows as there are `values`."""
        left, solved = self._forward(values), []
        for column in reversed(self._upper[: len(values)]):
            solved.append(unknown := left.pop() / column[-1])
            left = [value - unknown * entry for value, entry in zip(left, column, strict=False)]
        return solved[::-1]
