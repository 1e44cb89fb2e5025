"""Phase-type arrivals, by linear solves that only add."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import count

from symqueue.algorithms.death import busy
from symqueue.algorithms.field import dot, total
from symqueue.algorithms.sojourn import sojourn
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals, Span
from symqueue.solve.precision import ZERO, to_decimal, working_digits

_Rounded = tuple[list[Decimal], list[dict[int, Decimal]], list[Decimal]]


class Phases(Arrivals):
    """The time to leave a Markov chain that starts by `alpha` and has the sub-generator `T`."""

    def __init__(self, alpha: Sequence[Fraction], T: Sequence[Sequence[Fraction]]) -> None:
        self.alpha = alpha
        self.T = T
        self._rounded: dict[int, _Rounded] = {}

    def _rates(self) -> _Rounded:
        """The start, the moves and the exits, at the precision in force."""
        if working_digits() not in self._rounded:
            self._rounded[working_digits()] = (
                [to_decimal(chance / sum(self.alpha)) for chance in self.alpha],
                [
                    {j: to_decimal(rate) for j, rate in enumerate(row) if rate and j != i}
                    for i, row in enumerate(self.T)
                ],
                [to_decimal(-sum(row)) for row in self.T],
            )
        return self._rounded[working_digits()]

    def mean(self) -> Decimal:
        start, moves, exits = self._rates()
        return total(sojourn(moves, exits, ZERO, start))

    def _stages(self, rates: Sequence[Decimal]) -> tuple[list[Decimal], Decimal]:
        """Run through stages of these rates: the chance that T ends in each; time in the last."""
        entering, moves, exits = self._rates()
        chances, times = [], entering
        for rate in rates if len(rates) < 100 else track(rates, "Phases", len(rates)):
            times = sojourn(moves, exits, rate, entering)
            chances.append(dot(times, exits))
            entering = [rate * time for time in times]
        return chances, total(times)

    def weights(self, s: Decimal, length: int) -> list[Decimal]:
        return self._stages([s] * length)[0]

    def transforms(self, mu: Decimal) -> Iterator[Decimal]:
        start, moves, exits = self._rates()
        return (dot(sojourn(moves, exits, k * mu, start), exits) for k in count(1))

    def last_row(self, span: Span) -> list[Decimal]:
        levels = range(span.top, -1, -1)
        chances, empty = self._stages([busy(level, span.servers) * span.mu for level in levels])
        return [*reversed(chances), empty]
