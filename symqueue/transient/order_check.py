"""Whether an answer that takes a log's gaps as independent holds for the log's own order.

It is a permutation test. If the gaps are independent, the log's own order is just one more shuffle
of them, whatever their law is.
"""

import math
import statistics
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from symqueue.data.timeline import Stretch, Timeline
from symqueue.errors import LimitError, warn
from symqueue.model.description import Model
from symqueue.progress import quietly
from symqueue.transient.replay import Player, exactly
from symqueue.transient.tally import Outcome

#: The work for a whole check, in multiplications of doubles. It is two or three seconds' worth.
WORK = 3.6e9
#: The lengths of the parts of a log that are tried, until one is quick enough.
_PARTS = (12_000, 3_000, 750, 180, 48, 12)
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 8, 99
#: On a logarithmic scale, the log has to lie so many standard deviations from its shuffles.
_DEVIATIONS = 4
#: Two figures differ enough to matter if one is so many times the other.
_RATIO = 1.25


class Promise(NamedTuple):
    """The `value` that an answer gives for a figure of an `Outcome`. A smaller difference from it
    than `noticeable` does not matter. A service level is shown as 1 less that figure."""

    title: str
    name: str
    time: Fraction | None
    value: float
    noticeable: float
    #: The figure spoils the answer only above this. It is None if greater values are better.
    most: float | None = 0

    def differs(self, first: float, second: float) -> bool:
        """Whether two values of the figure differ by enough to matter."""
        low, high = sorted((first, second))
        return high > _RATIO * low and high - low > self.noticeable

    def shown(self, value: float) -> str:
        served = self.title.startswith("served_within")
        digits = max(4, 1 - math.floor(math.log10(value))) if served and value > 1e-8 else 4
        return f"{1 - value if served else value:#.{digits}g}"


def usual_promises(solution: Any) -> list[Promise]:
    """The figures by which a solution is judged if there are no targets."""
    service = float(1 / solution._model.departures.speeds[-1])
    noticeable = {"Wq": service / 20, "loss_probability": 0.002, "wait_probability": 0.04}
    noticeable["balk_probability"] = 0.02
    return [Promise(x, x, None, float(getattr(solution, x)), y) for x, y in noticeable.items()]


def within(player: Player, stretches: Iterator[Stretch], work: float) -> Iterator[Stretch]:
    """The `stretches`, in short pieces, until the player has done so much more `work`."""
    limit = player.work + work
    for stretch in stretches:
        for k in range(0, len(stretch.gaps), 500):
            if player.work > limit:
                raise LimitError("the check would take too long.")
            yield stretch._replace(gaps=stretch.gaps[k : k + 500], sizes=stretch.sizes[k : k + 500])


def check_order(
    model: Model, promises: Sequence[Promise], mean_present: Any, interval: Any = None
) -> None:
    """Warn if the log's order breaks one of the `promises`. An `interval` has a name and a
    timeline, which then stand for the whole log."""
    place, timeline = interval or ("the log", model.log._timeline)
    if model.departures.endless or not (interval or timeline.checked):
        return
    try:
        with quietly():
            broken = _broken(Player(model), timeline, promises, int(mean_present), bool(interval))
    except LimitError:
        warn(f"the answer could not be checked against {place} in time: give --replay to do so.")
        return
    if broken:
        promise, value, whole = broken
        warn(
            f"this answer takes the arrivals as steady and the gaps as independent, and so has "
            f"{promise.title} = {promise.shown(promise.value)}. But {'' if whole else 'a part of '}"
            f"{place}, in its own order, gives {promise.shown(value)}, which is beyond chance: "
            "give --replay for the answer in that order."
        )


def _broken(
    player: Player, timeline: Timeline, promises: Sequence[Promise], mean_present: int, warm: bool
) -> tuple[Promise, float, bool] | None:
    """A broken promise, the log's own figure, and whether that is for all of the log."""
    servers = player.model.servers

    def replayed(log: Timeline, work: float) -> Outcome:
        # A part of a log does not start when the system is empty.
        start = exactly(0 if whole and not warm else mean_present, servers)
        return player.outcome(within(player, log.stretches(None), work), start, servers)

    for most in (x for x in _PARTS if x < 4 * len(timeline) or x == _PARTS[-1]):
        part, whole = timeline.part(most), len(timeline) <= most
        try:
            own = replayed(timeline if whole else part, WORK / (_FEWEST_SHUFFLES + 1))
            break
        except LimitError:
            if most == _PARTS[-1]:
                raise
    figures = {x: value for x in promises if (value := own.figure(x.name, x.time)) is not None}
    shuffled = {x: list[float]() for x, value in figures.items() if x.differs(x.value, value)}
    random = np.random.Generator(np.random.PCG64(0))
    for count in range(1, _MOST_SHUFFLES + 1):
        if not shuffled:
            break
        other = replayed(part.shuffled(random), WORK)
        ending = count == _MOST_SHUFFLES or (count >= _FEWEST_SHUFFLES and player.work > WORK)
        for x, values in list(shuffled.items()):
            values.append(other.figure(x.name, x.time) or 0)
            if (values[-1] - figures[x]) * (figures[x] - x.value) >= 0:
                del shuffled[x]  # a shuffle lies as far from the promise as the log does
            elif count >= _FEWEST_SHUFFLES and _stands_out(x, figures[x], values, ending):
                return x, figures[x], whole
        if ending:
            break
    return None


def _stands_out(promise: Promise, own: float, shuffled: list[float], ending: bool) -> bool:
    """Whether the log's `own` figure is far from its shuffles'. Before the `ending`, it has to be
    twice as far."""
    own_log, *logs = (math.log(x + 1e-30) for x in (own, *shuffled))
    middle, deviations = statistics.fmean(logs), _DEVIATIONS * (1 if ending else 2)
    far = abs(own_log - middle) > deviations * statistics.stdev(logs)
    return far and promise.differs(own, math.exp(middle))
