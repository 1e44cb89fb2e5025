"""A log's arrivals in their own order, cut into stretches of time for a replay."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

#: No stretch has more arrivals, so that a replay needs little memory.
_LONGEST_STRETCH = 2048
#: A part of a long log is made of so many pieces, from all over it.
_PIECES = 6
#: Spread arrivals are placed to this fraction of the clock's tick.
FINER = 10**6


class Stretch(NamedTuple):
    """Time that lies within one interval, from `start` on the log's own clock.

    After each of the `gaps` come as many arrivals as `sizes` says, which may be none. Poisson
    arrivals come all the while at the `rate`. A stretch that is not `open` is a closure, and one
    that is not `watched` does not count for the time averages either.
    """

    start: Fraction
    gaps: list[float]
    sizes: list[int]
    rate: float = 0.0
    open: bool = True
    watched: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Timeline(ABC):
    """Times are in seconds if the log has `times_of_day`, and otherwise in its own unit."""

    #: The mean gap of the arrival law that was read.
    mean: Fraction
    times_of_day: bool
    #: Whether answers that take the log as steady are to be checked against it.
    checked: bool

    @abstractmethod
    def __len__(self) -> int:
        """The number of gaps, or of counts."""

    @abstractmethod
    def stretches(self, length: Fraction | None, closure: float = math.inf) -> Iterator[Stretch]:
        """The log, cut at each multiple of `length`. A gap over `closure` is a closure."""

    @abstractmethod
    def part(self, most: int) -> Self:
        """A log of at most so many gaps or counts of this one, without its closures."""

    @abstractmethod
    def shuffled(self, random: np.random.Generator) -> Self:
        """A log that would be just as likely as this one, if the arrivals were steady."""


def _pieces(values: Sequence[int | Fraction], most: int) -> Iterator[int | Fraction]:
    if len(values) <= most:
        return iter(values)
    size = max(most // _PIECES, 1)
    starts = np.linspace(0, len(values) - size, _PIECES).astype(int)
    return chain.from_iterable(values[start : start + size] for start in starts)


@dataclass(frozen=True, eq=False, kw_only=True)
class Times(Timeline):
    """Arrivals at known times. Each time is a whole multiple of 1 / `denominator`."""

    gaps: Sequence[int]
    denominator: int
    first: int = 0
    #: By how much the clocks are changed, at the end of the gap with each of these places.
    changes: Mapping[int, int] = field(default_factory=dict)
    #: A longer gap is a closure.
    longest: float = math.inf
    #: Whether arrivals at one time are one batch.
    batches: bool = False
    #: The clock's tick, if arrivals that share a stamp were neither spread nor taken as batches.
    tick: Fraction | None = None

    def __len__(self) -> int:
        return len(self.gaps)

    def _arrivals(self) -> Iterator[tuple[int, int, int]]:
        """The gap before each arrival, the number who come, and any change of the clocks."""
        gap, size, change = 0, 1, 0
        for place, following in enumerate(self.gaps):
            if following or not self.batches:
                yield gap, size, change
                gap, size, change = following, 0, 0
            size, change = size + 1, change + self.changes.get(place, 0)
        yield gap, size, change

    def stretches(self, length: Fraction | None, closure: float = math.inf) -> Iterator[Stretch]:
        # Times stay whole numbers, since floats late in a long log could not hold a short gap.
        finer = (Fraction(length or 1) * self.denominator).denominator
        unit = self.denominator * finer
        longest = min(self.longest, closure * self.denominator)
        now, step = self.first * finer, int((length or 0) * unit)
        stretch = Stretch(Fraction(now, unit), [], [])
        edge = now - now % step + step if step else math.inf
        for gap, size, change in self._arrivals():
            end = now + gap * finer
            if gap > longest or change or end >= edge or len(stretch.gaps) >= _LONGEST_STRETCH:
                while gap <= longest and end >= edge:
                    stretch.gaps.append((edge - now) / unit)
                    stretch.sizes.append(0)
                    yield stretch
                    now, edge = int(edge), edge + step
                    stretch = Stretch(Fraction(now, unit), [], [])
                if stretch.gaps:
                    yield stretch
                if gap > longest:
                    # A closure that counts for the time averages is shared out among its days.
                    watched, day = gap <= self.longest, 86400 * unit
                    while now < end:
                        closed = min(end - now, day - now % day) if watched else end - now
                        yield Stretch(Fraction(now, unit), [closed / unit], [0], 0, False, watched)
                        now += closed
                now, end = now + change * finer, end + change * finer
                stretch = Stretch(Fraction(end if change else now, unit), [], [])
                edge = end - end % step + step if step else math.inf
            stretch.gaps.append((end - now) / unit)
            stretch.sizes.append(size)
            now = end
        yield stretch

    def part(self, most: int) -> Self:
        gaps = [int(x) for x in _pieces(self.gaps, most) if x <= self.longest]
        return replace(self, gaps=gaps, changes={})

    def shuffled(self, random: np.random.Generator) -> Self:
        order = random.permutation(len(self.gaps))
        return replace(self, gaps=[self.gaps[place] for place in order])

    def during(self, start: int, length: int, closure: float) -> Self:
        """The log of one interval of the day alone, with its days end to end."""
        gaps: list[int] = []
        now, unit = self.first, self.denominator
        for place, gap in enumerate(self.gaps):
            if 0 <= now // unit % 86400 - start < length and gap <= closure * unit:
                gaps.append(gap)
            now += gap + self.changes.get(place, 0)
        return replace(self, gaps=gaps, changes={})


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts(Timeline):
    """Poisson arrivals, with the mean `counts` in the `span` seconds from each of the `starts`."""

    starts: Sequence[int]
    span: int
    counts: Sequence[Fraction]
    #: By how much the clock is ahead of UTC at each start, if that is known.
    offsets: Sequence[int] = ()

    def __len__(self) -> int:
        return len(self.counts)

    def stretches(self, length: Fraction | None, closure: float = math.inf) -> Iterator[Stretch]:
        rows = zip(self.starts, self.offsets or [0] * len(self), self.counts, strict=True)
        ended = None
        for start, offset, count in sorted(rows, key=lambda row: row[0] - row[1]):
            if ended is not None and (closed := start - offset - ended) > 0:
                yield Stretch(Fraction(start - closed), [closed], [0], open=False, watched=False)
            now, ended = Fraction(start), start - offset + self.span
            while (left := start + self.span - now) > 0:
                taken = min(left, length - now % length) if length else left
                yield Stretch(now, [float(taken)], [0], float(count / self.span))
                now += taken

    def part(self, most: int) -> Self:
        counts = [Fraction(x) for _, x in sorted(zip(self.starts, self.counts, strict=True))]
        counts = [Fraction(x) for x in _pieces(counts, most)]
        starts = range(0, len(counts) * self.span, self.span)
        return replace(self, starts=starts, counts=counts, offsets=())

    def shuffled(self, random: np.random.Generator) -> Self:
        total = min(round(sum(self.counts)), 10**18)
        counts = random.multinomial(total, [1 / len(self)] * len(self))
        return replace(self, counts=[Fraction(int(x)) for x in counts])


def spread_within(gaps: Sequence[int], tick: int) -> tuple[int, tuple[int, ...]]:
    """Move each arrival to a random place in the `tick` that follows its stamp. Returns by how
    much the first is then later, and the new gaps, both in units that are `FINER`."""
    places = np.random.Generator(np.random.PCG64(0)).integers(FINER, size=len(gaps) + 1)
    stamps = np.cumsum([0, *map(bool, gaps)])
    shifts = places[np.lexsort((places, stamps))].tolist()
    moved = (FINER * x + tick * (b - a) for x, a, b in zip(gaps, shifts, shifts[1:], strict=False))
    return tick * shifts[0], tuple(moved)
