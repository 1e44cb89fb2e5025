"""Numbers for a range of levels, and the queue's rules applied to a whole range at once."""

import math
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symqueue.algorithms.counts import Counts, with_tails
from symqueue.algorithms.departures import UnequalRates
from symqueue.algorithms.numbers.decimals import precision, working_digits
from symqueue.errors import LimitError
from symqueue.solve.system import System

Array = NDArray[Any]
#: In doubles, a probability below this is dropped.
NEGLIGIBLE = 1e-30
MAX_LEVEL = 10_000_000
_MAX_SIZES = 100_000


class Levels(NamedTuple):
    """`values` for the levels from `low` up, and 0 elsewhere. A second axis is for phases."""

    low: int
    values: Array

    @property
    def top(self) -> int:
        return self.low + len(self.values) - 1

    @property
    def numbers(self) -> Array:
        """The levels themselves, which can be multiplied with the values."""
        return np.arange(self.low, self.top + 1).astype(self.values.dtype)

    def within(self, low: int, top: int) -> Array:
        """The values from `low` to `top`, in a new array."""
        values = np.zeros((max(top + 1 - low, 0), *self.values.shape[1:]), self.values.dtype)
        first, stop = max(low, self.low), min(top, self.top) + 1
        if first < stop:
            values[first - low : stop - low] = self.values[first - self.low : stop - self.low]
        return values

    def plus(self, other: "Levels") -> "Levels":
        if not (len(self.values) and len(other.values)):
            return self if len(self.values) else other
        low, top = min(self.low, other.low), max(self.top, other.top)
        return Levels(low, self.within(low, top) + other.within(low, top))

    def trimmed(self, negligible: Any) -> tuple["Levels", Any]:
        """Without the `negligible` levels at either end, and the sum of those."""
        sums = self.values if self.values.ndim == 1 else self.values.sum(axis=1)
        kept = np.flatnonzero(sums > negligible)
        first, stop = int(kept[0]), int(kept[-1]) + 1
        dropped = sums[:first].sum() + sums[stop:].sum()
        return Levels(self.low + first, self.values[first:stop]), dropped


NOWHERE = Levels(0, np.zeros(0))


class Sizes(NamedTuple):
    """The `Counts` of a batch's size, as arrays."""

    length: int
    exactly: Array
    at_least: Array
    overshoot: Array

    @classmethod
    def of(cls, law: Counts, dtype: Any) -> "Sizes":
        return cls(law.length, *(np.array(x, dtype) for x in law[1:]))


@lru_cache(256)
def fixed_size(size: int) -> Sizes:
    """The law of a batch that always has this `size`, in doubles."""
    return Sizes.of(with_tails([0] * size + [1], size + 1, 0, 0), float)


class Rules:
    """The arrivals, admissions and departures of `system`. The arrays hold decimals of the
    precision in force if the `negligible` probability is one, and otherwise doubles. `servers`
    replaces the system's number."""

    def __init__(
        self, system: System, negligible: Any = NEGLIGIBLE, servers: int | None = None
    ) -> None:
        self.dtype: Any = object if isinstance(negligible, Decimal) else float
        self.negligible = negligible
        self.digits = 20 if self.dtype is float else working_digits()
        self.population: int | None = getattr(system.arrivals, "population", None)
        self._joining = system.joining
        self.servers = system.servers if servers is None else servers
        self.capacity = system.capacity
        self.full_rejection = system.rejection == "full"
        with precision(self.digits):
            given: Any = system.departures()
            speeds = getattr(given, "speeds", [given.speed])
            #: In decimals, whatever the arrays hold.
            self.departures = UnequalRates(self.servers, speeds, len(speeds), given.abandon, False)
            #: The queue's own batches, less sizes that are negligible.
            self.sizes = self._sizes(system)
        #: The probability of a larger size, unless no such batch would fit.
        reaches = self.sizes.length > (self.capacity or math.inf)
        self.left_out = 0 if reaches else self.sizes.at_least[-1]
        self._rates = self._fastest = self._joins = self._balks = self.array([])

    def array(self, values: Any) -> Array:
        return np.array(values, self.dtype)

    def _sizes(self, system: System) -> Sizes:
        largest = system.batch.largest() or 16
        # A step of time has up to some hundreds of batches.
        while 1000 * (law := system.batch.sizes(largest)).at_least[law.length] > self.negligible:
            if largest > (self.capacity or math.inf):
                break
            if (largest := largest + largest // 4) > _MAX_SIZES:
                raise LimitError(
                    f"batches of over {_MAX_SIZES:,} would have to be followed, which is past the "
                    "limit: use smaller batches, or a capacity."
                )
        return Sizes.of(law, self.dtype)

    def highest(self, level: Any) -> Any:
        """`level`, or the capacity if that is less."""
        return level if self.capacity is None else np.minimum(level, self.capacity)

    def rates(self, top: int) -> Array:
        """r(0), ..., r(top)."""
        if top >= len(self._rates):
            if top > MAX_LEVEL:
                raise LimitError(
                    f"over {MAX_LEVEL:,} customers could be present, which is past the limit: "
                    "add servers, or a capacity."
                )
            with precision(self.digits):
                more = map(self.departures.rate, range(len(self._rates), top + top // 4 + 64))
                self._rates = np.append(self._rates, self.array([*more]))
            self._fastest = np.maximum.accumulate(self._rates)
        return self._rates[: top + 1]

    def fastest(self, top: int) -> Array:
        """For each level up to `top`, the greatest rate at it or below."""
        self.rates(top)
        return self._fastest[: top + 1]

    def sources(self, low: int, top: int) -> Array:
        """The arrival rate at each of these levels, over that of the arrival law."""
        if self.population is None:
            return np.ones(top + 1 - low, self.dtype)
        return np.maximum(self.population - np.arange(low, top + 1), 0).astype(self.dtype)

    def split(self, found: Levels) -> tuple[Levels, Array | None]:
        """The batches that join or are lost, and those that balk if any do."""
        if self._joining is None:
            return found, None
        if found.top >= len(self._joins):
            top = int(self.highest(found.top + found.top // 4 + 64))
            with precision(self.digits):
                joins, balks = self._joining.vectors(top + (top != self.capacity))
            if top == self.capacity:
                joins[top], balks[top] = 1, 0
            self._joins, self._balks = self.array(joins[: top + 1]), self.array(balks[: top + 1])
        levels = slice(found.low, found.top + 1)
        joining = Levels(found.low, found.values * self._joins[levels])
        return joining, found.values * self._balks[levels]

    def _near_capacity(self, found: Levels, sizes: Sizes) -> tuple[int, Array]:
        """The place in `found` from which a batch may not fit, and the free places from there."""
        if self.capacity is None or found.top + sizes.length <= self.capacity:
            return len(found.values), np.zeros(0, int)
        first = max(self.capacity - found.low - sizes.length + 1, 0)
        room = self.capacity - found.low
        return first, np.arange(room - first, room - len(found.values), -1)

    def after_arrival(self, found: Levels, sizes: Sizes) -> Array:
        """The distribution that a batch leaves behind, from the same level as what it `found`."""
        found, balking = self.split(found)
        if sizes.length == 2:  # single arrivals
            after = np.zeros(len(found.values) + 1, self.dtype)
            after[1:] = found.values
        else:
            after = np.convolve(found.values, sizes.exactly)
        if balking is not None:
            after[: len(balking)] += balking
        if self.capacity is not None and found.top + sizes.length > self.capacity:
            first, free = self._near_capacity(found, sizes)
            after = after[: self.capacity + 1 - found.low]
            too_large = found.values[first:] * sizes.at_least[free + 1]
            if self.full_rejection:
                after[first : len(found.values)] += too_large
            else:
                after[-1] += too_large.sum()
        return after

    def entering(self, found: Levels, sizes: Sizes) -> Levels:
        """For each n, the mean number of a joining batch who get in with n customers ahead of
        them."""
        room = self.highest(found.top + sizes.length - 1) - found.low
        flows = np.zeros(len(found.values) + sizes.length, self.dtype)
        # The batches, by what they found, of which the k-th customer gets in.
        batches = np.zeros_like(found.values)
        for k in range(min(sizes.length - 1, room), 0, -1):
            fitting = min(room + 1 - k, len(batches))
            if self.full_rejection:
                batches[:fitting] += found.values[:fitting] * sizes.exactly[k]
            else:
                batches[:fitting] = found.values[:fitting] * sizes.at_least[k]
            flows[k - 1 : k - 1 + fitting] += batches[:fitting]
        return Levels(found.low, flows[:room])

    def rejected(self, found: Levels, sizes: Sizes) -> Any:
        """The mean number of a joining batch who are turned away."""
        first, free = self._near_capacity(found, sizes)
        lost = sizes.overshoot[free]
        if self.full_rejection:
            lost = lost + free.astype(self.dtype) * sizes.at_least[free + 1]
        return (found.values[first:] * lost).sum()
