"""The rate with the least cost, among those that meet some targets.

The cost is found on a grid of loads. Each of the grid's local minima is refined by golden-section
search, and each point at which a target starts to fail is found as in `rates`. The cheapest of
these that meets the targets is the answer, unless an end of the grid is as cheap.
"""

import decimal
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import count, pairwise

from symqueue.errors import LimitError
from symqueue.inputs import MAX_DIGITS
from symqueue.model.measures import Measure
from symqueue.progress import track
from symqueue.queue import Queue
from symqueue.studies.sizing.in_turn import Searched
from symqueue.studies.sizing.rates import RateSearch, rounded
from symqueue.studies.sizing.search import NoSizeError
from symqueue.studies.sizing.targets import Quantity, Target

#: The grid's points are 10% apart for so many steps on each side of its middle, which makes a
#: factor of about 100. From there they are a factor of 4 apart, for so many more.
_FINE_STEPS, _COARSE_STEPS = 48, 18
_GOLDEN = Fraction(381966, 10**6)


class _Search:
    def __init__(self, rates: RateSearch, cost: Measure) -> None:
        self.rates, self.quantity, self.cost = rates, Quantity.of(cost), cache(self._cost)

    def _cost(self, value: Fraction, digits: int) -> Fraction:
        return self.quantity.of_solution(self.rates.at(value).solve(digits))

    def cheaper(self, first: Fraction, second: Fraction) -> bool:
        """Whether the `first` value is shown to cost less. Near a minimum, costs differ by the
        square of the distance, or by less."""
        for digits in (20, 2 * self.rates.digits + 10, 4 * self.rates.digits + 20):
            digits = min(digits, MAX_DIGITS)
            one, other = self.cost(first, digits), self.cost(second, digits)
            if abs(one - other) * 10 ** (digits - 2) > abs(one) + abs(other):
                return one < other
        return False

    def meets(self, value: Fraction) -> bool:
        return not (self.rates.targets and self.rates.fails(value, self.rates.targets))

    def point(self, step: int) -> Fraction:
        """Where the queue can be unstable, the grid is even in load/(1 − load), not in the load."""
        fine = max(-_FINE_STEPS, min(step, _FINE_STEPS))
        load = Fraction(11, 10) ** fine * Fraction(4) ** (step - fine)
        load /= 1 + load * self.rates.can_be_unstable
        return self.rates.on_grid(load * self.rates.saturating)

    def grid(self) -> list[Fraction]:
        """Heavy loads can be slow to solve, so it goes on there only while that may help."""
        values: list[Fraction] = []
        last = _FINE_STEPS + _COARSE_STEPS
        for step in track(range(-last, last + 1), "Rates"):
            if step > _FINE_STEPS and len(values) > 1:
                meeting = any(map(self.meets, reversed(values)))
                if meeting and not (
                    self.meets(values[-1]) and self.cheaper(values[-1], values[-2])
                ):
                    break
            try:
                self.cost(self.point(step), 20)
                values.append(self.point(step))
            except LimitError:
                if step == last or values:
                    if len(values) < 3:
                        raise
                    break
        return values

    def refined(self, low: Fraction, best: Fraction, high: Fraction) -> Fraction:
        """A local minimum between `low` and `high`, neither of which is cheaper than `best`."""
        for _ in track(count(), "Rates"):
            far = low if best - low > high - best else high
            value = self.rates.on_grid(best + _GOLDEN * (far - best))
            if not low < value < high or value == best:
                break
            if self.cheaper(value, best):
                value, best = best, value
            low, high = (value, high) if value < best else (low, value)
        return best

    def contenders(self, grid: list[Fraction]) -> Iterator[Fraction]:
        """The values between the ends of the `grid` at which the cost can be least."""
        rates = self.rates
        for low, value, high in zip(grid, grid[1:], grid[2:]):
            if self.cheaper(value, low) and not self.cheaper(high, value):
                yield self.refined(low, value, high)
        for target in rates.targets:
            for low, high in pairwise(grid):
                if rates.fails(low, [target]) != rates.fails(high, [target]):
                    # Where a target starts to hold, its opposite starts to fail.
                    if rates.fails(low, [target]):
                        opposite = replace(target, at_most=not target.at_most)
                        yield rates.after(rates.crossing(low, high, [opposite]))
                    else:
                        yield rates.crossing(low, high, [target])


def cheapest_rate(
    queue: Queue, varied: str, targets: Sequence[Target], cost: Measure, digits: int
) -> tuple[Queue, Searched]:
    """`queue`, in which the `varied` rate is 1, at the cheapest rate, and the rates searched."""
    rates = RateSearch(queue, varied, targets, max(digits, 15) + 5)
    search = _Search(rates, cost)
    grid = search.grid()
    ends = grid[0], grid[-1]
    searched = Searched(min(map(rates.rate, ends)), max(map(rates.rate, ends)))
    between = "from {:g} to {:g}".format(*(rounded(x, 6) for x in searched[:2]))
    if not (meeting := [*filter(search.meets, (*ends, *search.contenders(grid)))]):
        raise rates.none_meets(f"one of them fails at each rate tried, {between}")
    best = meeting[0]
    for value in meeting:
        best = value if search.cheaper(value, best) else best
    if best in ends:
        way = "rises" if rates.rate(best) == searched.greatest else "falls"
        falls = any(search.cheaper(best, x) for x in grid)
        how = f"falls without end as the rate {way}" if falls else "does not depend on the rate"
        raise NoSizeError(
            f"no {rates.name} is cheapest, since the cost {how}, in a search {between}: give the "
            "rate and the waiting each a price in the cost, or add a target that limits the rate."
        )
    # The nearest rate of so many digits may miss a target, or be unstable, and the other may not.
    for rounding in (decimal.ROUND_HALF_EVEN, decimal.ROUND_FLOOR, decimal.ROUND_CEILING):
        answer = rates.rate(Fraction(rounded(rates.rate(best), digits, rounding)))
        if rates.excess(answer, targets) <= 0:
            return rates.at(answer), searched
    raise LimitError(
        f"the rate is {rates.short(best)}, but a target fails once it is rounded: ask for "
        "more digits."
    )
