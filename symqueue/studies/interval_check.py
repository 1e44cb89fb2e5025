"""Whether results that take each interval of the day as steady hold for the log."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from symqueue.data.days import DAY, Share
from symqueue.data.timeline import Counts, Times
from symqueue.errors import LimitError, SymqueueError, warn
from symqueue.model.arrivals import Exponential
from symqueue.model.description import Model
from symqueue.progress import quietly
from symqueue.results.solution import Solution, solved
from symqueue.studies.sizing.answer import Sizing
from symqueue.studies.sizing.targets import Quantity, measured
from symqueue.transient.order_check import WORK, Promise, check_order, usual_promises, within
from symqueue.transient.replay import LogIntervals, Player, exactly
from symqueue.transient.tally import Outcome

#: So many counts are replayed as they are. Of more, and of times, the mean day is.
_FEW_COUNTS = 100
#: So many of the figures that look worst are examined.
_EXAMINED = 6


def _promised(result: Any) -> tuple[Solution, list[Promise]]:
    if isinstance(result, Sizing):
        return result.solution, result._promises()
    return result, usual_promises(result)


def _carried_over(
    model: Model, shares: Sequence[Share], length: int, servers: Mapping[int, int]
) -> dict[int, Outcome]:
    """Each interval's outcome for Poisson arrivals at the log's rates, as far as time allows."""
    timeline = model.log._timeline
    if not (isinstance(timeline, Counts) and len(timeline) <= _FEW_COUNTS):
        rows: Any = {"starts": [x.start for x in shares], "span": length}
        rows["counts"] = [x.arrivals / x.seconds * length for x in shares]
        timeline = Counts(mean=timeline.mean, times_of_day=True, checked=False, **rows)
    outcomes, present = {x.start: Outcome() for x in shares}, exactly(0, model.servers)
    with suppress(LimitError), quietly():
        player = Player(model)
        for stretch in within(player, timeline.stretches(Fraction(length)), WORK / 2):
            start = int(stretch.start % DAY) // length * length
            staff = servers.get(start, present.servers) if stretch.open else present.servers
            present, tally = player.play(present, stretch, staff)
            if stretch.open:
                outcomes[start].add(tally)
    return outcomes


def _for_poisson(solution: Solution, promise: Promise) -> float:
    """What the promise would have been for Poisson arrivals."""
    model = solution._model
    poisson = solved(replace(model, arrivals=Exponential(1 / model.arrivals.rate)), 6)
    asked = Quantity.at(promise.name, promise.time)
    return float(measured(poisson, [asked])[asked])


def _worst_first(
    promised: Mapping[int, tuple[Solution, list[Promise]]], outcomes: Mapping[int, Outcome]
) -> Iterator[tuple[int, Solution, Promise, float]]:
    found = []
    for start, (solution, promises) in promised.items():
        for x in promises:
            if x.most is not None and (value := outcomes[start].figure(x.name, x.time)):
                found.append((start, solution, x, value))
    found.sort(key=lambda x: (x[2].value - x[3]) / (x[2].noticeable or 1))
    return iter(found[:_EXAMINED])


def check_intervals(
    model: Model, shares: Sequence[Share], length: int, results: Sequence[Any]
) -> None:
    """Warn if the queue that is carried from one interval into the next spoils one of the
    `results`, or else if the order of the gaps in the busiest interval does."""
    known = {x.start: y for x, y in zip(shares, results) if isinstance(y, Solution | Sizing)}
    if not known or model.departures.endless:
        return
    promised = {start: _promised(x) for start, x in known.items()}
    models = {start: solution._model for start, (solution, _) in promised.items()}
    first, intervals = next(iter(models.values())), LogIntervals(model.log, Fraction(length), True)
    same_room = all(x.capacity == first.capacity for x in models.values())
    if same_room or first.waiting_room is not None:
        logged = replace(first, arrivals=model.arrivals, log=model.log)
        outcomes = _carried_over(logged, shares, length, {k: x.servers for k, x in models.items()})
        for start, solution, x, value in _worst_first(promised, outcomes):
            with suppress(SymqueueError):
                steady = _for_poisson(solution, x)
                missed = value * x.value >= steady * (x.most or 0)
                if missed and value > steady and x.differs(steady, value):
                    poisson = "for Poisson arrivals, " * (x.shown(steady) != x.shown(x.value))
                    warn(
                        "each interval is taken as steady, but queues carry over: "
                        f"{poisson}the interval from {intervals.label(Fraction(start))} gets "
                        f"{x.title} = {x.shown(value)}, and not {x.shown(steady)}. Give --replay "
                        "to follow the queue through the day."
                    )
                    return
    if isinstance(timeline := model.log._timeline, Times):
        start = max((x for x in shares if x.start in known), key=lambda x: x.arrivals).start
        solution, promises = promised[start]
        place = f"the interval from {intervals.label(Fraction(start))}"
        part = timeline.during(start, length, model.log._days.closure)
        whole = replace(solution._model, arrivals=model.arrivals, log=model.log)
        check_order(whole, promises, solution.L, (place, part))
