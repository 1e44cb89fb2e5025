"""The least or the cheapest size, for any model, targets and cost, by branch and bound.

A range of sizes is dropped if `ranges` shows that a target fails on all of it. Of the rest, the one
whose cost could be least is split, and of equals the lowest. So where nothing is known, sizes are
tried in turn.
"""

import heapq
import math
from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

from symqueue.errors import LimitError, warn
from symqueue.model.measures import Measure
from symqueue.progress import track
from symqueue.studies.sizing.bounds import Bound, Span
from symqueue.studies.sizing.candidates import Candidates, Growth
from symqueue.studies.sizing.ranges import Ranges
from symqueue.studies.sizing.rates import rounded
from symqueue.studies.sizing.search import NoSizeError, least_size
from symqueue.studies.sizing.targets import BOUNDED, Quantity, Target

#: Costs that agree to so many digits are equal, and the smaller size wins.
_COST_DIGITS = 20
#: Past the usual sizes, the search goes so much further, and tries so many sizes one by one.
_REACH, _MOST_SERVERS_TRIED, _MOST_CAPACITIES_TRIED = 20_000, 200, 1_000


class Searched(NamedTuple):
    """The range that was searched, and whether all beyond it is ruled out."""

    least: Any
    greatest: Any
    proved: bool = False


class _Stage(IntEnum):
    """What is next for a range: bounds without solving, bounds by solving, and splitting."""

    ROUGH, BOUNDING, SPLITTING, SOLVED = range(4)


class _Range(NamedTuple):
    """No size from `start` to `end` costs less than `cost`."""

    cost: Bound
    start: int
    end: int | None
    stage: _Stage = _Stage.ROUGH


class _Search:
    def __init__(
        self, sizes: Candidates, targets: Sequence[Target], cost: Measure | None, first: int
    ) -> None:
        self.sizes, self.targets, self.first, self.ranges = sizes, targets, first, Ranges(sizes)
        self.cost = cost and Quantity.of(cost)
        #: Where the measures are likely to have stopped changing much, and what is spent past it.
        self.load, self.usual, self.tries = 0, first, _MOST_CAPACITIES_TRIED
        if sizes.growth is not Growth.CAPACITY:
            self.load = math.ceil(
                min(sizes.offered_load, sizes.queue.population or sizes.limit, sizes.limit)
            )
            self.usual += 2 * self.load + int(20 * sizes.queue.batch.mean)
            self.tries = _MOST_SERVERS_TRIED
        self.reach = sizes.last or min(self.usual + _REACH, sizes.limit)
        #: The greatest size that the search has come to, the ranges that it gave up on, and the
        #: sizes that were past a limit.
        self.furthest = sizes.last or first
        self.left: list[_Range] = []
        self.unsolved: list[int] = []

    def cost_at(self, size: int) -> Bound | None:
        """None if the size cannot be solved, or misses a target."""
        measures = self.sizes.measures(self.sizes.system(size))
        if measures is None or not all(x.allows(measures[x.quantity]) for x in self.targets):
            return None
        return _to_compare(measures[self.cost]) if self.cost else 0

    def missed(self, span: Span) -> Target | None:
        """A target that is shown to fail on the whole `span`."""
        bests = ((x, self.ranges.bound(x.quantity, span, not x.at_most)) for x in self.targets)
        return next((x for x, best in bests if not x.allows(best)), None)

    def refined(self, part: _Range) -> list[_Range]:
        """What is left of a range after one more step."""
        cost, start, end, stage = part
        if start > self.reach or (self.tries < 0 and start > self.usual):
            self.left.append(part)
            return []
        if start == end and stage is not _Stage.ROUGH:
            self.tries -= start > self.usual and not self.sizes.last
            found = self.cost_at(start)
            self.ranges.note(start)
            self.unsolved += [start] * isinstance(self.sizes.refusal(start), LimitError)
            return [] if found is None else [_Range(found, start, end, _Stage.SOLVED)]
        if stage is _Stage.SPLITTING:
            if end is None and start > max(self.load, self.first):
                self.ranges.note(start - 1)
            onward = min(max(2 * start - self.first, start + 3, self.load), self.reach)
            middle = (start + end) // 2 if end else onward
            self.furthest = max(self.furthest, middle)
            return [_Range(cost, start, middle), _Range(cost, middle + 1, end)]
        span = Span(self.sizes, start, end, solving=stage is _Stage.BOUNDING)
        if self.missed(span):
            return []
        if self.cost:
            cost = max(cost, _to_compare(self.ranges.bound(self.cost, span, upper=False)))
        return [_Range(cost, start, end, _Stage(stage + 1))]

    def run(self) -> _Range | None:
        """The cheapest size that meets the targets, among those that the search reaches."""
        heap = [_Range(-math.inf if self.cost else 0, self.first, self.sizes.last)]
        for _ in track(count(), "Sizes"):
            if not heap or heap[0].stage is _Stage.SOLVED:
                break
            for part in self.refined(heapq.heappop(heap)):
                heapq.heappush(heap, part)
        return heap[0] if heap else None

    def levels_off(self, best: _Range) -> bool:
        """Whether the cost has only stopped falling because rounding hides the fall."""
        size, last = best.start, self.sizes.last or self.sizes.limit
        if size == self.first or size + 2 > last or not self.ranges.held_back(size):
            return False
        if self.cost_at(size + 1) != best.cost or self.cost_at(size + 2) != best.cost:
            return False
        before = self.cost_at(size - 1)
        return before is not None and math.isclose(before, best.cost, rel_tol=1e-10, abs_tol=1e-300)


def _to_compare(cost: Bound) -> Bound:
    return cost if math.inf == abs(cost) else Fraction(rounded(Fraction(cost), _COST_DIGITS))


def best_size(
    sizes: Candidates, targets: Sequence[Target], cost: Measure | None
) -> tuple[int, Searched | None]:
    """The least size that meets the targets, or with a `cost` the cheapest and what was
    searched."""
    bounded = [x for x in targets if sizes.steady_demand and x.measure in BOUNDED]
    first = (
        least_size(sizes, bounded)
        if bounded or sizes.first > (sizes.last or math.inf)
        else sizes.first
    )
    if cost is None and len(bounded) == len(targets):
        return first, None
    if first > sizes.limit:
        raise LimitError(
            f"the least size is {first}, past the limit of {sizes.limit}: lower the load."
        )
    search = _Search(sizes, targets, cost, first)
    if target := search.missed(Span(sizes, sizes.first, sizes.last, solving=False)):
        raise NoSizeError(
            f"no size can meet the targets, since {target} is out of reach: relax it."
        )
    best = search.run()
    end = min((x.start - 1 for x in search.left), default=search.furthest)
    searched = Searched(sizes.first, end, not (search.left or search.unsolved))
    if search.unsolved:
        size = min(search.unsolved)
        said = f"{len(search.unsolved)} of the sizes, from {size} on, could not be tried, since "
        said += str(sizes.refusal(size))
        if best is None:
            raise LimitError(f"no size was found, but {said}")
        warn(said)
    if best is None:
        beyond = "nor can a larger one" if searched.proved else "and the search stops there"
        raise NoSizeError(
            f"no size from {sizes.first} to {end} meets {' and '.join(map(str, targets))}, "
            f"{'and there is no larger one to try' if sizes.last else beyond}: relax a target."
        )
    cure = "give the size a price in the cost, or limit it by a target."
    if cost and search.left and best.start >= end:
        raise NoSizeError(
            f"the cost falls without end, as far as the search can tell: it is still falling at a "
            f"size of {best.start}, in a search from {sizes.first}. So {cure}"
        )
    if cost and search.levels_off(best):
        limited = sizes.last or sizes.queue.population
        limited = limited or search.missed(Span(sizes, search.reach, None, solving=False))
        how = "levels off" if limited else "falls without end"
        raise NoSizeError(
            f"the cost {how}, towards {round(float(best.cost), 300):g}: in a search from "
            f"{sizes.first}, any fall past a size of {best.start} is too small to tell. So {cure}"
        )
    return best.start, searched if cost else None
