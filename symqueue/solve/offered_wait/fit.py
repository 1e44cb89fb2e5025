"""The density of the offered wait, fitted by a sum of exponentials.

Let r be the rate of the full servers, and theta that of abandoning. While all servers are busy, the
offered wait x falls at the rate 1. So a density exp(-s x) just after one arrival has become
A*(s) exp(-s x) just before the next, and the rest of it has found a server free.

A customer who joins stays with probability exp(-theta x), and then adds an exponential time of rate
r. If w(t) is the Laplace transform of the density before, that after is

    J w(t) = w(t) - t / (r + t) w(t + theta).

With b(k) the probability of a batch of k, the density after arrivals is the sum of b(k) J^k applied
to that before them, plus that left by batches which take the last free server. The weights of K
exponentials are those that make this hold at K points t. The first is 0, so no probability is lost.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, count
from operator import mul
from typing import NamedTuple

from symqueue.algorithms.decimals import ONE, ZERO
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.takacs import from_binomial_moments
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.offered_wait.rates import Cluster, pairs_in, transforms
from symqueue.solve.triangular import Triangles


class Joining:
    """The sum of chances[k] J^k."""

    def __init__(self, chances: Sequence[Decimal], departures: Departures) -> None:
        self.chances, self.departures = chances, departures
        self.moments = from_binomial_moments([*chances], len(chances), absolute=True)

    def of_exponentials(self, rates: Sequence[Decimal], t: Decimal) -> list[Decimal]:
        """For each rate s, the transform at `t` of what becomes of exp(-s x)."""
        values, share = [ZERO] * len(rates), ONE
        for moment in self.moments if t else self.moments[:1]:
            term = share * moment
            values = [value + term / (s + t) for value, s in zip(values, rates, strict=True)]
            share, t = -share * t / (self.departures.full_rate + t), t + self.departures.abandon
        return values

    def of_free_servers(self, most: int, t: Decimal) -> list[Decimal]:
        """For 1, ..., `most` free servers, the transform at `t` of the density that is left."""
        rates = map(self.departures.rate, count(self.departures.servers))
        stays = (rate / (rate + t) for rate, _ in zip(rates, self.chances[1:], strict=False))
        ahead = list(accumulate(stays, mul))
        return [sum_of_products(self.chances[free:], ahead) or ZERO for free in range(1, most + 1)]


class Fit(NamedTuple):
    """Exponentials of these `rates`, with A* at each, and the equations for their weights."""

    rates: list[Decimal]
    values: list[Decimal]
    points: list[Decimal]
    equations: Triangles
    #: For each point, `Joining.of_free_servers`.
    sources: list[list[Decimal]]

    def after(self, free: Sequence[Decimal]) -> list[Decimal]:
        """The weights of the density just after arrivals, summed over spells with all servers busy.
        free[k] is the number of batches that find k + 1 servers free."""
        return self.equations.solve([sum_of_products(free, source) for source in self.sources])

    def before(self, after: Sequence[Decimal]) -> list[Decimal]:
        """The weights of the density that the next arrivals find."""
        return list(map(mul, after, self.values))

    def transform(self, weights: Sequence[Decimal], t: Decimal = ZERO) -> Decimal:
        """A density's transform at `t`; at 0, its integral."""
        return sum((x / (s + t) for x, s in zip(weights, self.rates, strict=True)), ZERO)


def fits(law: Arrivals, batch: Joining, clusters: Sequence[Cluster]) -> Iterator[Fit]:
    """The fit after each round of terms."""
    most_free = min(len(batch.chances) - 1, batch.departures.servers)
    fit = Fit([], [], [], Triangles(), [])

    def equation(t: Decimal, rates: list[Decimal], values: list[Decimal]) -> list[Decimal]:
        joined = zip(rates, values, batch.of_exponentials(rates, t), strict=True)
        return [1 / (s + t) - value * transform for s, value, transform in joined]

    for turn, values in enumerate(transforms(law, clusters)):
        rates, points = map(list, zip(*pairs_in(clusters, turn), strict=True))
        points[0] = points[0] if turn else ZERO
        fit.equations.extend(
            [equation(t, rates, values) for t in fit.points],
            [equation(t, fit.rates + rates, fit.values + values) for t in points],
        )
        sources = fit.sources + [batch.of_free_servers(most_free, t) for t in points]
        fit = Fit(
            fit.rates + rates, fit.values + values, fit.points + points, fit.equations, sources
        )
        yield fit
