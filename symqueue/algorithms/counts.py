"""The law of a count, such as a batch's size, with its tails."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Generic

from symqueue.algorithms.field import Scalar


@dataclass(frozen=True)
class Counts(Generic[Scalar]):
    """P(K = n) for the first values of n, and P(K >= n) and E[max(K - n, 0)] one step further."""

    exactly: Sequence[Scalar]
    at_least: Sequence[Scalar]
    overshoot: Sequence[Scalar]


def with_tails(exactly: Sequence[Scalar], beyond: Scalar, excess: Scalar) -> Counts[Scalar]:
    """Sum the tails from the far end, where they are `beyond` and `excess`."""
    at_least = list(accumulate(reversed(exactly), initial=beyond))
    overshoot = list(accumulate(at_least[:-1], initial=excess))
    return Counts(exactly, at_least[::-1], overshoot[::-1])
