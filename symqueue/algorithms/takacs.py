"""Unlimited room with single arrivals, by Takacs's binomial moments.

Below, phi(j) = A*(j mu), sigma solves sigma = A*(c mu (1 - sigma)), and

    slope(j) = (c (1 - phi(j)) - j) / (c (1 - sigma) - j),

which the caller supplies because it can be 0/0.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate

from symqueue.algorithms.field import Scalar
from symqueue.algorithms.measures import Measures, measures_from
from symqueue.progress import track


def takacs_factors(phis: Iterable[Scalar], servers: int) -> Iterator[tuple[Scalar, Scalar]]:
    """phi(j) and C(c, j) / (C_j (1 - phi(j))), where C_j is the product of phi / (1 - phi)."""
    carried = None
    for j, phi in enumerate(phis, 1):
        factor = (servers - j + 1) / (j * phi)
        if carried is not None:
            factor = factor * carried
        yield phi, factor
        carried = factor * (1 - phi)


def takacs_measures(
    term_sum: Scalar, gap: Scalar, servers: int, lam: Scalar, mu: Scalar
) -> Measures[Scalar]:
    """The measures, from the sum of factor(j) slope(j) and `gap` = 1 - sigma."""
    waiting = 1 / (1 + gap * term_sum)
    queue = lam * waiting / (servers * mu * gap)
    return measures_from(servers, mu, lam, queue, waiting, loss=0 * waiting)


def binomial_moments(phis: Sequence[Scalar], terms: Sequence[Scalar]) -> list[Scalar]:
    """For r < c, the sum over n < c of C(n, r) pi(n) / pi(c); `terms` are factor(j) slope(j)."""
    remaining = list(accumulate(reversed(terms)))[::-1]
    moments = [remaining[0]]
    odds = 0 * remaining[0] + 1
    for phi, rest in zip(phis, remaining[1:], strict=False):
        odds = odds * phi / (1 - phi)
        moments.append(odds * rest)
    return moments


def from_binomial_moments(
    moments: Sequence[Scalar], combine: Callable[[Scalar, Scalar], Scalar]
) -> list[Scalar]:
    """Undo binomial moments if `combine` subtracts; if it adds, the size of what cancels."""
    values = list(reversed(moments))
    result = []
    for _ in track(moments, "Distribution", len(moments)):
        values = list(accumulate(values, lambda above, here: combine(here, above)))
        result.append(values.pop())
    return result
