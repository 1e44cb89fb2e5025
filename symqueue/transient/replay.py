"""A log played through the queue in its own order, in doubles."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from symqueue.data.days import DAY
from symqueue.data.timeline import Stretch, Timeline
from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import exact
from symqueue.model.arrivals import Exponential
from symqueue.model.description import Model
from symqueue.progress import quietly, track
from symqueue.specialise.evaluate import system_of
from symqueue.transient.gaps import Gaps, Tables
from symqueue.transient.levels import Levels, Rules, fixed_size
from symqueue.transient.markov_chain import ArrivalPhases, passage
from symqueue.transient.tally import Outcome, Tally

#: The relative error that skipping the steps of a settled queue may add.
_TOLERANCE = 1e-12
#: Gaps and mean times outside this range could overflow or underflow in doubles.
_RANGE = 1e60
MAX_INTERVALS = 10_000


class Present(NamedTuple):
    """The distribution of the number present, and the servers on duty."""

    levels: Levels
    servers: int


def exactly(level: int, servers: int) -> Present:
    """So many customers for sure."""
    return Present(Levels(level, np.ones(1)), servers)


def after_staff_leave(present: Present, servers: int) -> tuple[Levels, float]:
    """The distribution once all but so many `servers` have left, and the mean number of customers
    whom they finish. They leave one by one, each drawn at random from those who are still there."""
    low = max(present.levels.low - (present.servers - servers), 0)
    values, finished = present.levels.within(low, present.levels.top), 0.0
    levels = np.arange(low, present.levels.top + 1)
    for staff in range(present.servers, servers, -1):
        busy = np.minimum(levels, staff)
        falling = values * busy / staff
        values = values * (staff - busy) / staff
        values[:-1] += falling[1:]
        finished += falling.sum()
    return Levels(low, values).trimmed(0)[0], finished


@dataclass
class Player:
    """Plays stretches of a log through the queue of `model`, whose arrivals were read from it."""

    model: Model
    #: A bound on the probability that has been dropped, and the multiplications made so far.
    dropped: float = 0.0
    work: float = 0.0

    def __post_init__(self) -> None:
        self.system = system_of(replace(self.model, arrivals=Exponential(1)), 20)
        self._gaps: dict[int, Gaps] = {}
        self._tables: Tables = {}
        rates = self.model.departures
        for rate in (self.model.arrivals.rate, *rates.speeds, rates.abandon_rate or 1):
            if not 1 / _RANGE < rate < _RANGE:
                raise LimitError(
                    f"a replay works in doubles, so its rates have to lie between {1 / _RANGE:g} "
                    f"and {_RANGE:g}: use another unit of time."
                )

    @property
    def timeline(self) -> Timeline:
        timeline: Timeline = self.model.log._timeline
        return timeline

    @cached_property
    def scale(self) -> Fraction:
        """The length of the timeline's unit on the queue's clock."""
        mean = 1 / self.model.arrivals.rate
        mean = exact("the mean gap", mean if mean.is_Rational else mean.evalf(20))
        return Fraction(mean / self.timeline.mean)

    def _follower(self, servers: int) -> Gaps:
        if servers not in self._gaps:
            room = self.model.waiting_room
            capacity = self.model.capacity if room is None else servers + room
            rules = Rules(replace(self.system, capacity=capacity), servers=servers)
            own = self.model.batch == self.model.log.batch
            sizes = fixed_size if own else lambda _: rules.sizes
            self._gaps[servers] = Gaps(rules, sizes, self._tables)
        return self._gaps[servers]

    def play(self, present: Present, stretch: Stretch, servers: int) -> tuple[Present, Tally]:
        """The queue at the end of the `stretch`, and what happened in it."""
        state, finished = present.levels, 0.0
        if servers < present.servers:
            state, finished = after_staff_leave(present, servers)
        gaps = self._follower(servers)
        rules, times = gaps.rules, np.array(stretch.gaps) * float(self.scale)
        if not servers and (stretch.rate or any(stretch.sizes)):
            raise SymqueueError(
                "the roster has no servers in an interval in which customers arrive: give it at "
                "least 1."
            )
        if stretch.rate:
            rate = stretch.rate / float(self.scale)
            poisson = ArrivalPhases(np.ones((1, 1)), np.zeros((1, 1)), np.array([[rate]]))
            start = Levels(state.low, state.values[:, None])
            end, time, dropped, work = passage(rules, poisson, start, times[0], _TOLERANCE)
            state = Levels(end.low, end.values[:, 0] / end.values.sum())
            time = Levels(time.low, time.values[:, 0])
            found = {1: Levels(time.low, time.values * rate)}
        else:
            state, time, found, dropped, work = gaps.follow(state, times, stretch.sizes)
        self.dropped, self.work = self.dropped + dropped, self.work + work
        arrivals = (Tally.of_arrivals(rules, x, gaps.sizes(size)) for size, x in found.items())
        return Present(state, servers), sum(arrivals, Tally(rules, time, finished=finished))

    def outcome(self, stretches: Iterable[Stretch], present: Present, servers: int) -> Outcome:
        """What happens in these `stretches`, with one number of `servers`."""
        outcome = Outcome()
        for stretch in stretches:
            present, tally = self.play(present, stretch, servers)
            if stretch.watched:
                outcome.add(tally)
        return outcome


@dataclass(frozen=True)
class LogIntervals:
    """A log in intervals of this `length`. `daily` ones are pooled by their time of day."""

    log: Any
    length: Fraction | None
    daily: bool

    def stretches(self) -> Iterator[tuple[Fraction | None, Stretch]]:
        """The log's stretches, each with the start of its interval if it is in one."""
        timeline, days = self.log._timeline, self.log._days
        length = self.length or (Fraction(DAY) if timeline.times_of_day else None)
        closure = days.closure if days and self.daily and self.length else math.inf
        for stretch in timeline.stretches(length, closure):
            start = stretch.start % DAY if self.daily else stretch.start
            yield start - start % self.length if self.length and stretch.open else None, stretch

    @cached_property
    def _counted(self) -> tuple[list[Fraction], bool, int]:
        """The starts as they first come, whether any comes again, and the number of stretches."""
        starts, repeats, count, last = dict[Fraction, None](), False, 0, None
        for start, _ in self.stretches():
            count += 1
            if start is not None and start != last:
                repeats, last = repeats or start in starts, start
                starts[start] = None
            if len(starts) > MAX_INTERVALS:
                raise LimitError(f"the log has over {MAX_INTERVALS:,} intervals: take longer ones.")
        return [*starts], repeats, count

    @cached_property
    def starts(self) -> list[Fraction]:
        """In their order. For several days, they begin after the longest time without any, so that
        a night shift stays in one piece."""
        starts, repeats, _ = self._counted
        if not repeats:
            return starts
        starts = sorted(starts)
        first = max(range(len(starts)), key=lambda k: (starts[k] - starts[k - 1]) % DAY)
        return starts[first:] + starts[:first]

    def label(self, start: Fraction) -> str:
        """The time of day at which an interval starts, or else its time in the log's own unit."""
        if not self.daily:
            return f"{float(start):.12g}"
        minutes, seconds = divmod(int(start), 60)
        exact = f":{seconds:02}" if (self.length or 0) % 60 else ""
        return f"{minutes // 60:02}:{minutes % 60:02}{exact}"


class Played(NamedTuple):
    """A whole log, its intervals by their starts, and its days by their numbers from 1."""

    whole: Outcome
    intervals: dict[Fraction, Outcome]
    days: dict[int, Outcome]


def play_log(player: Player, intervals: LogIntervals, roster: Mapping[Any, int]) -> Played:
    """The replay from an empty system. In a closure, the staff stay as they were before it."""
    played, model = Played(Outcome(), {x: Outcome() for x in intervals.starts}, {}), player.model
    present, first_day, customer_time = exactly(0, 0), None, 0.0
    for start, stretch in track(intervals.stretches(), "Replay", intervals._counted[2]):
        servers = roster.get(start, present.servers) if roster else model.servers
        with quietly():
            present, tally = player.play(present, stretch, servers)
        if model.departures.varying:
            customer_time += tally.time.values @ tally.time.numbers
        if stretch.watched:
            played.whole.add(tally)
        if start is not None:
            played.intervals[start].add(tally)
        if stretch.watched and player.timeline.times_of_day:
            first_day = stretch.start // DAY if first_day is None else first_day
            played.days.setdefault(stretch.start // DAY - first_day + 1, Outcome()).add(tally)
    if model.departures.varying:
        # A service depends on later arrivals, so W comes from Little's law, once all have left.
        forever = Stretch(Fraction(0), [_RANGE**2], [0])
        time = player.play(present, forever, model.servers)[1].time
        played.whole.customer_time = customer_time + time.values @ time.numbers
    return played._replace(days={k: x for k, x in played.days.items() if x.arrivals})
