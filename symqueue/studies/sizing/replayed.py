"""The least size, or a roster, at which a log's replay meets some targets."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial

from symqueue.algorithms.numbers.decimals import precision, to_decimal
from symqueue.data.timeline import Stretch
from symqueue.errors import SymqueueError, warn
from symqueue.model.description import Model
from symqueue.progress import quietly, track
from symqueue.results.replay import Replay, closures_count
from symqueue.solve.solution import no_sojourn_tail
from symqueue.studies.replay import replayed
from symqueue.studies.sizing.candidates import Candidates, Growth
from symqueue.studies.sizing.search import NoSizeError
from symqueue.studies.sizing.targets import BOUNDED, Target
from symqueue.transient.replay import LogIntervals, Player, Present, exactly
from symqueue.transient.tally import Outcome

#: A replay cannot tell a smaller share from 0.
_LEAST_BOUND = 1e-12
#: A mean number of customers that is as good as none.
_NOBODY = 1e-20
#: Once nobody is held back, at least so many sizes are tried if balking depends on the size.
_MOST_IN_TURN = 100
_OVER_TIME = ("L", "Lq", "throughput", "utilization")
_IDLER = ("utilization", True)


def _figure(outcome: Outcome, target: Target) -> float | None:
    if target.measure != "sojourn_tail":
        return outcome.figure(target.measure, target.time)
    with precision(25):
        time = to_decimal(target.quantity.argument)
        return float(outcome.sojourn_tail(time)) if outcome.sums["admitted"] else None


def _failed(outcome: Outcome, targets: Sequence[Target]) -> list[Target]:
    """The targets that are missed. One about customers holds where nobody came."""
    values = ((x, _figure(outcome, x)) for x in targets)
    return [x for x, value in values if value is not None and not x.allows(value)]


def _only_improves(target: Target, sizes: Candidates) -> bool:
    """Whether a larger size, or fewer customers at the start, can only bring the target nearer.

    Two queues fed by one log can be coupled so that the one with more servers never has the longer
    queue. If waiting ends no sooner than service does, it never has more customers either. That
    fails under full rejection, and says nothing of means over those who happen to be admitted.
    """
    if not target.at_most or sizes.full or sizes.varying or sizes.queue.join is not None:
        return False
    fewer_present = sizes.theta <= sizes.mu
    if target.measure == "loss_probability":
        return sizes.growth is not Growth.SERVERS_WITHIN_CAPACITY or fewer_present
    if target.measure == "Lq":
        return sizes.growth is not Growth.CAPACITY
    if target.measure in ("L", "W", "sojourn_tail"):
        return sizes.unlimited and fewer_present
    return sizes.unlimited and target.measure not in ("utilization", "throughput")


def _least(
    outcome_at: Callable[[int], Outcome],
    targets: Sequence[Target],
    sizes: Candidates,
    first: int,
    guess: int,
) -> int:
    """The least size from `first` that meets the targets. It is found by steps that double from a
    `guess`, and then by bisection, for the targets that only improve, and from there on by trying
    each in turn."""
    outcome_at, last = cache(outcome_at), sizes.last or sizes.limit

    def fails(size: int, these: Sequence[Target]) -> bool:
        outcome = outcome_at(size)
        failed = _failed(outcome, these)
        held_back = outcome.sums["lost"] + outcome.sums["waiting"] * (not by_capacity)
        for x in failed:
            # Once nobody is held back, more servers only lower the utilization.
            spent = held_back < _NOBODY and (by_capacity or (x.measure, x.at_most) != _IDLER)
            grows = (
                by_capacity
                and x.at_most
                and x.measure in ("L", "Lq")
                and not sizes.full
                and sizes.steady_demand
            )
            if spent and size < last and sizes.queue._model.join.sizes:
                # The joining probability still changes with the size.
                if size < first + _MOST_IN_TURN + 2 * sizes.offered_load:
                    continue
                raise NoSizeError(
                    f"no size from {first} to {size} meets the targets in the replay, and "
                    "the search stops there: relax a target."
                )
            if size == last or spent or (grows and these is targets and not sizes.varying):
                rest = " at every size that meets the other targets" * (len(targets) > 1)
                raise NoSizeError(
                    f"no size can meet the targets in the replay, since {x} is missed{rest}: "
                    "relax a target."
                )
        return bool(failed)

    by_capacity = sizes.growth is Growth.CAPACITY
    improving = [x for x in targets if _only_improves(x, sizes)]
    low, high, step = first - 1, min(max(guess, first), last) if improving else first, 1
    while fails(high, improving):
        low, high, step = high, min(high + step, last), 2 * step
    while high - step > low and not fails(high - step, improving):
        high, step = high - step, 2 * step
    low = max(low, high - step)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fails(middle, improving) else (low, middle)
    while fails(high, targets):
        outcome, high = outcome_at(high), high + 1
        # Once nobody waits or is lost, the mean number who are busy stays the same.
        if outcome.sums["lost"] + outcome.sums["waiting"] < _NOBODY and not (
            by_capacity or sizes.queue._model.join.sizes
        ):
            busy = (high - 1) * outcome.measures.utilization
            needed = (math.floor(busy / x.bound) for x in _failed(outcome, targets))
            high = min(max(high, *needed), last)
    return high


def _check(sizes: Candidates, targets: Sequence[Target]) -> None:
    for x in targets:
        if x.measure not in (*BOUNDED, "sojourn_tail", "balk_probability"):
            raise SymqueueError(
                f"a replay cannot be sized for {x}: bound a mean, a share of the customers, or a "
                "tail or quantile of their times, or leave out --replay."
            )
        if x.measure == "sojourn_tail" and sizes.varying:
            raise no_sojourn_tail()
        if x.at_most and x.bound < _LEAST_BOUND:
            raise SymqueueError(
                f"a replay works in doubles, and cannot tell whether {x}: give a bound of at least "
                f"{_LEAST_BOUND:g}."
            )


def _usual_staff(load: Fraction | float) -> int:
    """The square-root rule, as a place for the search to start."""
    return math.ceil(load + math.sqrt(load))


def _first(sizes: Candidates) -> int:
    """A log is finite, so even an overloaded queue has an outcome."""
    return 1 if sizes.unlimited else sizes.first


def least_replayed(
    sizes: Candidates, targets: Sequence[Target], intervals: LogIntervals
) -> tuple[int, Replay, Replay | None]:
    """The least size, its replay, and the replay one size below if there is such a size."""
    _check(sizes, targets)
    if (said := closures_count(intervals.log)) and any(x.measure in _OVER_TIME for x in targets):
        warn(f"the log is not always open. {said}")
    first = _first(sizes)
    replay_at = cache(lambda size: replayed(sizes.sized(size), intervals, {}))
    guess = first + 8 if sizes.growth is Growth.CAPACITY else _usual_staff(sizes.offered_load)
    found = _least(lambda size: replay_at(size)._outcome, targets, sizes, first, guess)
    return found, replay_at(found), replay_at(found - 1) if found > first else None


class _Day:
    """A log as runs of stretches, each of which lies in one interval or in a closure after it."""

    def __init__(self, model: Model, intervals: LogIntervals) -> None:
        self.player = Player(model)
        self.runs: list[list[Stretch]] = []
        #: The places of the runs in each interval.
        self.places: dict[Fraction, list[int]] = {x: [] for x in intervals.starts}
        current = None
        for start, stretch in intervals.stretches():
            if start not in (None, current):
                self.places[current := start].append(len(self.runs))
                self.runs.append([])
            self.runs[-1].append(stretch)

    def offered(self, start: Fraction) -> float:
        """The arrival rate in an interval, over that of the whole log."""
        stretches = [x for place in self.places[start] for x in self.runs[place] if x.open]
        arrivals = sum(x.rate * sum(x.gaps) + sum(map(bool, x.sizes)) for x in stretches)
        time = sum(sum(x.gaps) for x in stretches)
        return min(arrivals * float(self.player.timeline.mean) / (time or math.inf), arrivals)

    def play(
        self, start: Fraction, servers: int, ends: dict[int, Present] | None
    ) -> tuple[Outcome, dict[int, Present]]:
        """One interval on all days, and how each run ends. A run starts as the one before it
        `ends`, or else empty."""
        outcome, own = Outcome(), dict[int, Present]()
        for place in self.places[start]:
            known = None if ends is None else own.get(place - 1) or ends.get(place - 1)
            present = known or exactly(0, servers)
            for stretch in self.runs[place]:
                present, tally = self.player.play(present, stretch, servers)
                if stretch.open:
                    outcome.add(tally)
            own[place] = present
        return outcome, own


def least_roster(sizes: Candidates, targets: Sequence[Target], intervals: LogIntervals) -> Replay:
    """A roster with which each interval meets the targets. The intervals are staffed in turn, each
    with the fewest servers that do after those before it."""
    _check(sizes, targets)
    day, first = _Day(sizes.sized(_first(sizes))._model, intervals), _first(sizes)

    def least(
        start: Fraction, ends: dict[int, Present] | None, first: int, guess: int
    ) -> tuple[int, dict[int, Present]]:
        """The fewest servers for an interval, and how its runs end with them."""
        play = cache(partial(day.play, start, ends=ends))
        with quietly():
            servers = _least(lambda x: play(x)[0], targets, sizes, first, guess)
        return servers, play(servers)[1]

    # If a queue that is carried over can only do harm, an empty start gives a lower bound.
    bounded, floors = all(_only_improves(x, sizes) for x in targets), {}
    for start in track(intervals.starts, "Intervals from empty", len(intervals.starts)):
        guess = _usual_staff(day.offered(start) * sizes.offered_load)
        floors[start] = least(start, None, first, guess)[0] if bounded else first
    roster, ends = dict(floors), dict[int, Present]()
    while True:
        for start in track(intervals.starts, "Intervals", len(roster)):
            roster[start], own_ends = least(start, ends, roster[start], roster[start])
            ends |= own_ends
        replay = replayed(sizes.sized(first), intervals, roster)
        # Otherwise a queue is carried past midnight, into an interval that was staffed without it.
        if not any(_failed(x._outcome, targets) for x in replay.intervals):
            break
    total, floor = sum(roster.values()), sum(floors.values())
    replay.proved_least = bounded and total == floor
    if replay.proved_least:
        proof = "It is proved least, since no interval could do with fewer even if it began empty."
    else:
        proof = "It is not proved least: more servers in one interval may save some in the next."
        proof += f" Its servers add up to {total}, and no roster's to under {floor}." * bounded
    sentence = f"A roster with {' and '.join(map(str, targets))} in each interval: "
    sentence += f"{', '.join(map(str, roster.values()))}."
    keys = {
        "targets": [*map(str, targets)],
        "roster": replay.roster,
        "proved_least": replay.proved_least,
    }
    times = [*dict.fromkeys(x.time_text for x in targets if x.time is not None)]
    replay._sized = [sentence, proof], keys, times
    return replay
