"""Sums over Python's sequences and iterators, for any kind of number."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from operator import mul, truediv
from typing import Any


def sum_of_products(left: Iterable[Any], right: Iterable[Any]) -> Any:
    """The sum of products, as far as the shorter sequence goes."""
    return sum(map(mul, left, right))


def least_share(values: Sequence[Any]) -> Any:
    """The least share that one of the `values` has of the sum up to it, but for zeros."""
    return min(filter(None, map(truediv, values, accumulate(values))))


def convolved(values: Iterable[Any], kernel: Sequence[Any]) -> Iterator[Any]:
    """The convolution of `values` with `kernel`, as far as the values go."""
    recent: deque[Any] = deque(maxlen=len(kernel))
    for value in values:
        recent.appendleft(value)
        yield sum_of_products(kernel, recent)


def plus_multiple(row: list[Any], factor: Any, other: list[Any]) -> list[Any]:
    """`row + factor * other`, where the shorter of the two ends in zeros."""
    shared = [x + factor * y for x, y in zip(row, other, strict=False)]
    return shared + row[len(other) :] + [factor * y for y in other[len(row) :]]
