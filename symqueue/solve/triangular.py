"""Linear equations that grow by a few rows and columns at a time."""

from collections.abc import Sequence
from decimal import Decimal

from symqueue.algorithms.numbers.decimals import working_digits
from symqueue.sequences import sum_of_products
from symqueue.solve.whole_numbers import Whole, to_scaled


class Triangles:
    """The factors L and U of a matrix of whole multiples of 10**`exponent`. There is no pivoting,
    so that they hold those of its top-left corners too; the precision has to make up for that."""

    def __init__(self, exponent: int) -> None:
        self._exponent, self._bits = exponent, 10 * working_digits() // 3
        #: The rows of L times 2**bits, without their closing 1, and the columns of U.
        self._lower: list[list[Whole]] = []
        self._upper: list[list[Whole]] = []

    def extend(self, right: list[list[Whole]], below: list[list[Whole]]) -> None:
        """Add the entries to the `right` of each row, and whole rows `below` them."""
        if not self._lower:
            self._bits = max(self._bits, below[0][0].bit_length()) + 32
        size, bits = len(self._lower), self._bits
        beside = right + [row[size:] for row in below]
        for k, row in enumerate(below):
            multiples: list[Whole] = []
            for entry, column in zip(row, self._upper, strict=False):
                left = (entry << bits) - sum_of_products(multiples, column)
                multiples.append(left // column[-1])
            self._lower.append(multiples)
            self._upper.append(self._forward([ends[k] for ends in beside[: size + k + 1]]))

    def _forward(self, values: Sequence[Whole]) -> list[Whole]:
        solved: list[Whole] = []
        for value, row in zip(values, self._lower, strict=False):
            solved.append(value - (sum_of_products(row, solved) >> self._bits))
        return solved

    def solve(self, values: Sequence[Decimal]) -> list[Decimal]:
        """The solution for the corner that has as many rows as there are `values`."""
        wholes, exponent = to_scaled(values)
        left, solved = [value << self._bits for value in self._forward(wholes)], []
        for column in reversed(self._upper[: len(values)]):
            solved.append(unknown := left.pop() // column[-1])
            left = [value - unknown * entry for value, entry in zip(left, column, strict=False)]
        unit = Decimal(2**self._bits).scaleb(self._exponent - exponent)
        return [int(unknown) / unit for unknown in reversed(solved)]
