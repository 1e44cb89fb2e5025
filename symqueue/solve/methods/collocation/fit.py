"""The density of the offered wait, as a sum of exponentials.

The fit covers the levels from m up, where m is c, or higher if there are batches. The offered wait
x is the time until fewer than m of those present are left. Let r = r(m), and let theta be the rate
of abandoning.

Between arrivals x falls at the rate 1. So a density exp(-s x) just after one arrival has become
A*(s) exp(-s x) just before the next, and the rest of it has gone below m.

A customer who joins stays with probability exp(-theta x), and then adds an exponential time of rate
r. If w(t) is the Laplace transform of the density before, that after is

    J w(t) = w(t) - t / (r + t) w(t + theta).

With b(k) the probability of a batch of k, the density after arrivals is the sum of b(k) J^k applied
to that before them, plus that left by batches which climb from below m. The weights of K
exponentials are those that make this hold at K points t.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, count
from operator import mul, truediv

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ONE, ZERO
from symqueue.algorithms.takacs import from_binomial_moments
from symqueue.progress import track
from symqueue.sequences import sum_of_products


class Joining:
    """The sum of chances[k] J^k, for a fit from the level `first` up."""

    def __init__(self, chances: Sequence[Decimal], departures: Departures, first: int) -> None:
        self.chances, self.departures, self.first = chances, departures, first
        self.rate = departures.rate(first)
        self._moments = from_binomial_moments([*chances], len(chances), absolute=True)

    def _terms(self, t: Decimal) -> Iterator[tuple[Decimal, Decimal]]:
        """Factors and points, such that w(t) becomes the sum of factor w(point)."""
        share = ONE
        for moment in self._moments if t else self._moments[:1]:
            yield share * moment, t
            share, t = -share * t / (self.rate + t), t + self.departures.abandon

    def of_exponentials(self, rates: Sequence[Decimal], t: Decimal) -> list[Decimal]:
        """For each rate s, the transform at `t` of what the density exp(-s x) becomes."""
        negligible = epsilon()
        factors, points = zip(*(x for x in self._terms(t) if abs(x[0]) > negligible), strict=True)
        return [sum(map(truediv, factors, map(s.__add__, points)), ZERO) for s in rates]

    def from_below(self, most: int, t: Decimal) -> list[Decimal]:
        """For a batch that finds m - 1, m - 2, ..., m - `most`, the transform at `t` of the density
        that it leaves."""
        rates = map(self.departures.rate, count(self.first))
        stays = (rate / (rate + t) for rate, _ in zip(rates, self.chances[1:], strict=False))
        ahead = list(accumulate(stays, mul))
        return [sum_of_products(self.chances[k:], ahead) or ZERO for k in range(1, most + 1)]


class Fit:
    """Exponentials of these `rates`, with A* at each in `values`, fitted at these `points`."""

    def __init__(
        self,
        batch: Joining,
        rates: Sequence[Decimal],
        values: Sequence[Decimal],
        points: Sequence[Decimal],
    ) -> None:
        self.first, self.rates, self.values, self.points = batch.first, rates, values, points
        self._climbers = min(len(batch.chances) - 1, batch.first)
        rows = []
        for t in points:
            joined = batch.of_exponentials(rates, t)
            row = [1 / (s + t) - a * x for s, a, x in zip(rates, values, joined, strict=True)]
            rows.append(row + batch.from_below(self._climbers, t))
        #: responses[k] has the weights of the density just after arrivals, summed over the
        #: excursion that follows one batch which finds m - 1 - k.
        self.responses = _linear_solutions(rows)

    def after(self, below: Sequence[Decimal]) -> list[Decimal]:
        """The weights of the density just after arrivals, if below[k] batches find m - 1 - k."""
        return [sum_of_products(below, each) for each in zip(*self.responses, strict=True)]

    def before(self, after: Sequence[Decimal]) -> list[Decimal]:
        """The weights of the density that the next arrivals find."""
        return list(map(mul, after, self.values))

    def transform(self, weights: Sequence[Decimal], t: Decimal = ZERO) -> Decimal:
        """A density's transform at `t`; at 0, its integral."""
        return sum((x / (s + t) for x, s in zip(weights, self.rates, strict=True)), ZERO)

    def joined(
        self, batch: Joining, before: Sequence[Decimal], below: Sequence[Decimal], t: Decimal
    ) -> Decimal:
        """The transform at `t` of the density just after a `batch`, which finds the weights
        `before`, or m - 1 - k with the probability below[k]."""
        climbed: Decimal = sum_of_products(below, batch.from_below(self._climbers, t))
        return sum(map(mul, before, batch.of_exponentials(self.rates, t)), climbed)

    def weights_for(
        self, batch: Joining, before: Sequence[Decimal], below: Sequence[Decimal]
    ) -> list[Decimal]:
        """The weights that stand for what is `joined`: they have its transform at each point."""
        rows = [
            [*(1 / (s + t) for s in self.rates), self.joined(batch, before, below, t)]
            for t in self.points
        ]
        return _linear_solutions(rows)[0]


def _linear_solutions(rows: list[list[Decimal]]) -> list[list[Decimal]]:
    """By Gaussian elimination, the solution for each right-hand side that ends the `rows`."""
    size = len(rows)
    for k in track(range(size), "Collocation", size):
        # Each row has lost its first k entries, which are eliminated.
        rows[k:] = sorted(rows[k:], key=lambda row: -abs(row[0]))
        pivot, *rest = rows[k]
        rows[k] = rest = [x / pivot for x in rest]
        for i in range(k + 1, size):
            factor, *others = rows[i]
            rows[i] = [x - factor * y for x, y in zip(others, rest, strict=True)]
    solutions: list[list[Decimal]] = [[] for _ in rows[-1]]
    for later, row in enumerate(reversed(rows)):
        for unknowns, value in zip(solutions, row[later:], strict=True):
            unknowns.insert(0, value - sum_of_products(row, unknowns))
    return solutions
