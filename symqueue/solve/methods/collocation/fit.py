"""The density of the offered wait, fitted by a sum of exponentials.

Let r be the rate of the full servers, and theta that of abandoning. The places in the queue below
the `split` count as servers. While all are busy, the offered wait x falls at the rate 1. So a
density exp(-s x) just after one arrival has become A*(s) exp(-s x) just before the next, and the
rest of it has found a server free.

A customer who joins stays with probability exp(-theta x), and then adds an exponential time of rate
r. If w(t) is the Laplace transform of the density before, that after is

    J w(t) = w(t) - t / (r + t) w(t + theta).

With b(k) the probability of a batch of k, the density after arrivals is the sum of b(k) J^k applied
to that before them, plus that left by batches which take the last free server. The weights of K
exponentials are those that make this hold at K points t. The first is 0, so no probability is lost.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, count, islice
from operator import floordiv, itemgetter, mul
from typing import NamedTuple

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.decimals import ONE, ZERO, working_digits
from symqueue.algorithms.takacs import from_binomial_moments
from symqueue.sequences import sum_of_products
from symqueue.solve.methods.collocation.rates import ROUNDS, Cluster
from symqueue.solve.triangular import Triangles
from symqueue.solve.whole_numbers import Scaled, Whole, last_place, to_scaled, whole_number


class Joining:
    """The sum of chances[k] J^k."""

    def __init__(self, chances: Sequence[Decimal], departures: Departures, split: int) -> None:
        self.chances, self.departures, self.split = chances, departures, split
        self.rate = departures.rate(split)
        self.moments = from_binomial_moments([*chances], len(chances), absolute=True)

    def terms(self, t: Decimal) -> Iterator[tuple[Decimal, Decimal]]:
        """Factors and points: the sum of factor w(point) is what w becomes, at `t`."""
        share = ONE
        for moment in self.moments if t else self.moments[:1]:
            yield share * moment, t
            share, t = -share * t / (self.rate + t), t + self.departures.abandon

    def of_free_servers(self, most: int, t: Decimal) -> list[Decimal]:
        """For 1, ..., `most` free servers, the transform at `t` of the density that is left."""
        rates = map(self.departures.rate, count(self.split))
        stays = (rate / (rate + t) for rate, _ in zip(rates, self.chances[1:], strict=False))
        ahead = list(accumulate(stays, mul))
        return [sum_of_products(self.chances[free:], ahead) or ZERO for free in range(1, most + 1)]


class Grid:
    """Sums of factor / (rate + point), as whole multiples of 10**`exponent`. Rates and points have
    no more places than those of the `cluster` and `theta`, which are few, so division is quick."""

    def __init__(self, cluster: Cluster, theta: Decimal) -> None:
        self._last_place = last_place([*cluster[:4], theta])
        self.exponent = (
            -working_digits() - sum(cluster.term(2 * ROUNDS * cluster.size), ZERO).adjusted() - 2
        )

    def place(self, value: Decimal) -> Whole:
        """A rate or a point."""
        return whole_number(value, self._last_place)

    def sum(self, terms: Iterable[tuple[Decimal, Decimal]]) -> Callable[[Whole], Whole]:
        """The sum over these factors and points, as a function of a rate's `place`."""
        unit = self.exponent + self._last_place
        wholes = ((whole_number(factor, unit), self.place(t)) for factor, t in terms)
        factors, points = zip(*filter(itemgetter(0), wholes), strict=True)
        return lambda s: sum(map(floordiv, factors, map(s.__add__, points)))


class Fit(NamedTuple):
    """Exponentials of these `rates`, with A* at each, and the equations for their weights."""

    split: int
    cluster: Cluster
    grid: Grid
    rates: list[Decimal]
    #: The rates on the grid.
    places: list[Whole]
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

    def weights_for(
        self, batch: Joining, before: Sequence[Decimal], free: Sequence[Decimal]
    ) -> list[Decimal]:
        """The weights that stand for what is `joined`: they have its transform at each point."""
        grid, equations = self.grid, Triangles(self.grid.exponent)
        equations.extend([], [list(map(grid.sum([(ONE, t)]), self.places)) for t in self.points])
        return equations.solve([self.joined(batch, before, free, t) for t in self.points])

    def joined(
        self, batch: Joining, before: Sequence[Decimal], free: Sequence[Decimal], t: Decimal
    ) -> Decimal:
        """The transform at `t` of the density just after a `batch`, which finds the weights
        `before`, or k + 1 servers free with probability free[k]."""
        joined = list(map(self.grid.sum(batch.terms(t)), self.places))
        sources = batch.of_free_servers(len(self.sources[0]), t)
        begun: Decimal = sum_of_products(free, sources)
        return to_scaled(before).dot(Scaled(joined, self.grid.exponent)) + begun


def fits(batch: Joining, cluster: Cluster, transforms: Iterator[Decimal]) -> Iterator[Fit]:
    """The fit after each round of terms. A* at the cluster's rates is in `transforms`."""
    most_free = min(len(batch.chances) - 1, batch.split)
    grid = Grid(cluster, batch.departures.abandon)
    fit = Fit(batch.split, cluster, grid, [], [], [], [], Triangles(grid.exponent), [])
    digits = working_digits()
    one = whole_number(ONE, -digits)
    rows: list[tuple[Callable[[Whole], Whole], ...]] = []
    columns: list[tuple[Whole, Whole]] = []

    def equations(top: int, stop: int, left: int) -> list[list[Whole]]:
        return [
            [plain(s) - value * joined(s) // one for s, value in columns[left:]]
            for plain, joined in rows[top:stop]
        ]

    for first in count(0, cluster.size):
        stop = first + cluster.size
        rates, points = map(list, zip(*map(cluster.term, range(first, stop)), strict=True))
        values = list(islice(transforms, cluster.size))
        points[0] = points[0] if first else ZERO
        rows += [(grid.sum([(ONE, t)]), grid.sum(batch.terms(t))) for t in points]
        places = list(map(grid.place, rates))
        columns += zip(places, (whole_number(x, -digits) for x in values), strict=True)
        fit.equations.extend(equations(0, first, first), equations(first, stop, 0))
        fit = fit._replace(
            rates=fit.rates + rates,
            places=fit.places + places,
            values=fit.values + values,
            points=fit.points + points,
            sources=fit.sources + [batch.of_free_servers(most_free, t) for t in points],
        )
        yield fit
