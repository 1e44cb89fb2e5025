"""The arithmetic that the chain asks of a number."""

from collections.abc import Iterable
from operator import mul
from typing import Any, Protocol, Self, TypeVar


class Field(Protocol):
    """A number with the four operations, which also take whole numbers."""

    def __add__(self, other: Any, /) -> Self: ...
    def __radd__(self, other: Any, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __rsub__(self, other: Any, /) -> Self: ...
    def __mul__(self, other: Any, /) -> Self: ...
    def __rmul__(self, other: Any, /) -> Self: ...
    def __truediv__(self, other: Any, /) -> Self: ...
    def __rtruediv__(self, other: Any, /) -> Self: ...


Scalar = TypeVar("Scalar", bound=Field)


def total(values: Iterable[Scalar]) -> Scalar:
    """The sum of `values`; the whole number 0, which mixes with any field, if there are none."""
    zero: Any = 0
    result: Scalar = sum(values, zero)
    return result


def dot(left: Iterable[Scalar], right: Iterable[Any]) -> Scalar:
    """The sum of products, as far as the shorter sequence goes."""
    products: Iterable[Scalar] = map(mul, left, right)
    return total(products)


def plus_multiple(row: list[Scalar], factor: Scalar, other: list[Scalar]) -> list[Scalar]:
    """`row + factor * other`, where the shorter of the two ends in zeros."""
    shared = [x + factor * y for x, y in zip(row, other, strict=False)]
    return shared + row[len(other) :] + [factor * y for y in other[len(row) :]]
