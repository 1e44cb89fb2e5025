"""When in the day a log's arrivals came, and for how long it was watching at each time of day."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symqueue.data.steadiness import closure_length, seconds_before
from symqueue.model.empirical import Empirical, Sample

DAY = 86400
#: A stretch without arrivals at the edge of a log is an ordinary gap, up to so many mean gaps.
_ORDINARY_GAPS = 5
_NEAREST_GAPS, _BUSY_DAY = 20, 8
#: A law's shape is kept as the means of so many groups of gaps, of equal sizes.
_SHAPE_GROUPS = 400


class Share(NamedTuple):
    """Over all days, the `arrivals` and the `seconds` watched in the interval from `start` on."""

    start: int
    arrivals: Fraction
    seconds: Fraction


class Days(ABC):
    """A log by time of day. Intervals are `length` seconds long, and start at midnight."""

    @abstractmethod
    def shares(self, length: int) -> list[Share]:
        """The intervals in which the log was watching."""

    def shape(self, length: int) -> Empirical | None:
        """The law of the gaps, once the differences between the intervals' rates are taken out."""
        return None

    @property
    def closures(self) -> int:
        """How many closures are left out."""
        return 0

    @property
    def closure(self) -> float:
        """A gap of over so many seconds is a closure."""
        return np.inf


@dataclass(frozen=True)
class CountedDays(Days):
    """`counts` has the arrivals in the `span` seconds from each of the `starts`."""

    starts: list[int]
    span: int
    counts: list[Fraction]

    def shares(self, length: int) -> list[Share]:
        found: dict[int, Share] = {}
        for start, count in zip(self.starts, self.counts, strict=True):
            end = start + self.span
            for edge in range(start - start % length, end, length):
                seconds = min(end, edge + length) - max(start, edge)
                so_far = found.get(edge % DAY, Share(edge % DAY, Fraction(0), Fraction(0)))
                arrivals = so_far.arrivals + count * seconds / self.span
                found[edge % DAY] = Share(edge % DAY, arrivals, so_far.seconds + seconds)
        return sorted(found.values())


@dataclass(frozen=True, eq=False)
class TimedDays(Days):
    """`times` are seconds on the log's own clock, in order. A gap over `longest` is a closure."""

    times: NDArray[np.float64]
    longest: float | None

    @cached_property
    def closure(self) -> float:
        times, gaps = self.times, np.diff(self.times)
        if self.longest:
            return self.longest
        # Where a day usually has many arrivals, one with none is a closure.
        busy = len(times) >= _BUSY_DAY * len(np.unique(times // DAY))
        return min(closure_length(gaps, times, 1) or np.inf, DAY if busy else np.inf)

    @cached_property
    def _open(self) -> NDArray[np.bool_]:
        """Which gaps are no closures."""
        return np.diff(self.times) <= self.closure

    @property
    def closures(self) -> int:
        return int(np.count_nonzero(~self._open))

    def _edges(self, length: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """When each stretch between closures starts and ends. It is taken to fill its first and
        last intervals, unless so long a wait for an arrival would be out of the ordinary."""
        times, breaks = self.times, np.flatnonzero(~self._open)
        firsts, lasts = np.append(0, breaks + 1), np.append(breaks, len(times) - 1)
        near, usual = np.minimum(lasts - firsts, _NEAREST_GAPS), np.diff(times)[self._open].mean()

        def edge(at: NDArray[np.intp], side: int) -> NDArray[np.float64]:
            gap = np.abs(times[at] - times[at - side * near]) / np.maximum(near, 1)
            gap = np.where(gap > 0, gap, usual)
            boundary = (times[at] // length + (side > 0)) * length
            ordinary = np.abs(boundary - times[at]) <= _ORDINARY_GAPS * gap
            return np.where(ordinary, boundary, times[at] + side * gap)

        starts, ends = edge(firsts, -1), edge(lasts, 1)
        # Within a closure, each side gets at most its own nearer part.
        middles = (times[breaks] + times[breaks + 1]) / 2
        overlap = ends[:-1] > starts[1:]
        ends[:-1], starts[1:] = (np.where(overlap, middles, x) for x in (ends[:-1], starts[1:]))
        return starts, ends

    def _totals(self, length: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The arrivals, and the seconds watched, in each interval."""
        starts, ends = self._edges(length)
        watched = seconds_before(ends, length) - seconds_before(starts, length)
        return np.bincount(self._places(length), minlength=DAY // length), watched

    def _places(self, length: int) -> NDArray[np.intp]:
        return (self.times % DAY // length).astype(np.intp)

    def shares(self, length: int) -> list[Share]:
        arrivals, seconds = self._totals(length)
        milliseconds = np.rint(1000 * seconds)
        return [
            Share(k * length, Fraction(int(arrivals[k])), Fraction(max(int(x), 1), 1000))
            for k, x in enumerate(milliseconds)
            if x > 0 or arrivals[k]
        ]

    def shape(self, length: int) -> Empirical:
        arrivals, seconds = self._totals(length)
        expected = arrivals * length / np.maximum(seconds, 1e-3)
        # The number of arrivals to be expected since midnight is a clock on which the rate is 1.
        by_midnight = np.append(0, np.cumsum(expected))
        clock = np.interp(self.times % DAY, np.arange(0, DAY + 1, length), by_midnight)
        gaps = np.sort((np.diff(clock) + np.diff(self.times // DAY) * by_midnight[-1])[self._open])
        size = min(len(gaps), _SHAPE_GROUPS)
        totals = np.interp(
            np.linspace(0, len(gaps), size + 1),
            np.arange(len(gaps) + 1),
            np.append(0, np.cumsum(gaps)),
        )
        means = np.maximum(np.diff(totals), 0) * size / totals[-1]
        return Empirical(Sample.reduced([round(x * 10**6) for x in means], 10**6))
