"""Sums over vectors."""

from symqueue.algorithms.numbers.arithmetic import Real, Vector


def total(values: Vector, first: int, stop: int) -> Real:
    """values[first] + ... + values[stop - 1]."""
    if stop <= first:
        return 0
    result = values[first]
    for k in range(first + 1, stop):
        result = result + values[k]
    return result


def dot(left: Vector, right: Vector, length: int) -> Real:
    """The sum of the first `length` products."""
    result: Real = 0
    for k in range(length):
        result = result + left[k] * right[k]
    return result


def copy_into(target: Vector, source: Vector, first: int, length: int) -> None:
    """Start `target` with `length` values of `source`, from `first` on."""
    for k in range(length):
        target[k] = source[first + k]
