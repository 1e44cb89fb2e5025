"""Sums over Python's sequences and iterators, for any kind of number."""

from collections.abc import Iterable
from operator import mul
from typing import Any


def sum_of_products(left: Iterable[Any], right: Iterable[Any]) -> Any:
    """The sum of products, as far as the shorter sequence goes."""
    return sum(map(mul, left, right))


def plus_multiple(row: list[Any], factor: Any, other: list[Any]) -> list[Any]:
    """`row + factor * other`, where the shorter of the two ends in zeros."""
    shared = [x + factor * y for x, y in zip(row, other, strict=False)]
    return shared + row[len(other) :] + [factor * y for y in other[len(row) :]]
