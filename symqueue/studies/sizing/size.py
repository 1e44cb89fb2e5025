"""`size`: the servers, capacity or rate that meets every target, or does so most cheaply."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import Any

from symqueue.errors import LimitError, SymqueueError, UnstableError, warn
from symqueue.inputs import checked_digits, exact, several
from symqueue.model.arguments import check_arguments
from symqueue.model.description import whole_number
from symqueue.model.measures import Measure, parse_measure
from symqueue.model.units import WORDS, has_unit
from symqueue.queue import Queue, checked_queue
from symqueue.specialise.evaluate import missing_numbers
from symqueue.studies.replay import intervals_of, with_log
from symqueue.studies.sizing.answer import ANSWERS, RATES, Sizing
from symqueue.studies.sizing.candidates import Candidates
from symqueue.studies.sizing.cheapest_rate import cheapest_rate
from symqueue.studies.sizing.in_turn import best_size
from symqueue.studies.sizing.rates import limiting_rate, rounded
from symqueue.studies.sizing.replayed import least_replayed, least_roster
from symqueue.studies.sizing.targets import Target, read_targets
from symqueue.studies.sweeps.grid import speeds_fix_the_servers
from symqueue.transient.stamps import check_stamps

#: The neighbours of the cheapest rate, as its multiples.
_NEIGHBOURS = (Fraction(99, 100), Fraction(101, 100))


def _with_a_start(queue: Queue, varied: str, waiting_room: int | None) -> Queue:
    """`queue`, with some size in place of each letter that the search decides."""
    letters = queue._described.letters
    if varied in RATES:
        if varied == "service_rate" and queue._described.departures.varying:
            raise SymqueueError(
                "a list of speeds has no one service rate to find: leave out the service rate."
            )
        queue = queue if waiting_room is None else queue.replace(waiting_room=waiting_room)
        return queue._lenient().replace(**{varied: 1})
    if (varied == "capacity" or waiting_room is not None) and queue.capacity in letters:
        # A joining probability that has N in it needs some capacity.
        needed = queue._described.join.sizes
        queue = (
            queue.replace(waiting_room=waiting_room or 0)
            if needed
            else queue.replace(capacity=None)
        )
    if varied == "servers" and queue.servers in letters:
        queue._described.check_numbered(but=queue.servers)
        queue = queue.replace(servers=1)
    return queue


def _service_levels(given: Any) -> list[Any]:
    """Pairs of a share and a time, from one or several pairs or texts such as "80%:20"."""
    items = [] if given is None else several(given)
    levels = [x.split(":") if isinstance(x, str) else several(x) for x in items]
    if levels and len(levels[0]) == 1:
        levels = [items]
    if any(len(level) != 2 for level in levels):
        raise SymqueueError(
            "a service level is a share and a time: write it as 80%:20, or (0.8, 20)."
        )
    return levels


def _check_replay(varied: str, replay: Any, per: Any, minimize: Any) -> None:
    if replay is not None and (minimize is not None or varied == "service_rate"):
        raise SymqueueError(
            "a replay is sized only for the fewest servers or the least capacity, since each trial "
            "plays the whole log: ask for one of those, or leave out --replay."
        )
    if per is not None and replay is None:
        raise SymqueueError("per is about a replay: give the log as replay, or use by_interval.")
    if replay is not None and varied == "arrival_rate":
        raise SymqueueError(
            "a replay takes its arrivals from the log: size the servers or the capacity, or leave "
            "out --replay."
        )
    if per is not None and varied != "servers":
        raise SymqueueError("a roster has servers only: size the servers, or leave out --per.")


def _sized_rate(
    queue: Queue, varied: str, targets: list[Target], cost: Measure | None, digits: int
) -> Sizing:
    if cost is None:
        answer = limiting_rate(queue, varied, targets, digits)
        return Sizing(answer, answer.solve(digits), None, varied, targets)
    answer, searched = cheapest_rate(queue, varied, targets, cost, digits)
    rate, near = exact("the rate", getattr(answer, varied)), list[Any]((None, None))
    for side, factor in enumerate(_NEIGHBOURS):
        with suppress(LimitError, UnstableError):
            other = rounded(rate * factor, digits, (ROUND_FLOOR, ROUND_CEILING)[side])
            near[side] = answer.replace(**{varied: Fraction(other)}).solve(digits)
    return Sizing(
        answer, answer.solve(digits), near[0], varied, targets, False, near[1], cost, searched
    )


def _sized(
    sizes: Candidates, varied: str, targets: list[Target], cost: Measure | None, digits: int
) -> Sizing:
    found, searched = best_size(sizes, targets, cost)
    answer, below, above, past_limit = sizes.sized(found), None, None, False
    try:
        below = sizes.sized(found - 1).solve(digits) if found > sizes.first else None
    except (LimitError, UnstableError) as error:
        # Bounds can rule out an overloaded queue whose customers are too patient to solve for.
        past_limit = isinstance(error, LimitError)
    with suppress(LimitError, UnstableError):
        above = sizes.sized(found + 1).solve(digits) if cost and found != sizes.last else None
    return Sizing(
        answer, answer.solve(digits), below, varied, targets, past_limit, above, cost, searched
    )


def size(
    queue: Queue,
    varied: str,
    /,
    *,
    minimum: Mapping[str, Any] | None = None,
    service_level: str | Sequence[Any] | None = None,
    waiting_room: int | None = None,
    digits: int = 15,
    replay: Any = None,
    per: Any = None,
    minimize: str | None = None,
    **maximum: Any,
) -> Any:
    """The smallest system that meets every target, where `varied` is "servers" or "capacity";
    or the greatest "arrival_rate" or least "service_rate" that does. With a cost to `minimize`,
    such as "10*servers + 25*L", it is the cheapest that meets any targets.

    Keywords such as `Wq=0.1`, or `**{"more_than(5)": "1%"}`, bound measures from above, and
    `minimum` from below.
    `service_level=(0.8, 20)`, or "80%:20", asks that 80% start service within 20 units of time;
    those who abandon never do. As servers are added the capacity stays, unless `waiting_room` is
    given or the queue has no waiting room.

    The result is a `Sizing`. With a log from `read_arrivals` as `replay`, the targets are for that
    log in its own order. With `per` as well, such as "30min", they are for each interval of the
    day, and the result is the `Replay` of a roster that meets them.

    >>> queue = Queue.from_kendall("M/M/1", arrival_rate=10, service_rate=1)
    >>> size(queue, "servers", Wq=0.1).servers
    13
    """
    check_arguments(locals())
    varied, digits = str(varied).replace("-", "_"), checked_digits(digits)
    if varied not in ANSWERS:
        raise SymqueueError(
            f"cannot size {varied!r}: choose servers, capacity, arrival_rate or service_rate."
        )
    levels = _service_levels(service_level)
    _check_replay(varied, replay, per, minimize)
    given = checked_queue(queue)._with_units() if replay is None else with_log(queue, replay)
    if varied == "service_rate":
        # With no service rate given, the question may be the first thing to have a unit.
        question = [*maximum.items(), *(minimum or {}).items(), *levels, [minimize]]
        given = given._with_units(needed=any(has_unit(y) for x in question for y in x))
    queue, log = _with_a_start(given, varied, waiting_room), given._described.log
    if log is not None and replay is None:
        # The sizes that are tried are not checked against the log, but only the answer is.
        queue = queue._with_log(None)
        if varied not in RATES:
            check_stamps(given._described)
    departures = queue._model.departures
    if departures.endless and varied not in RATES:
        raise SymqueueError(
            "endless servers leave nothing to size, since nobody waits or is turned away: "
            + ("write c in place of inf." if varied == "servers" else "give a number of servers.")
        )
    if departures.varying and varied == "servers":
        raise speeds_fix_the_servers()
    targets = list(read_targets(given._described, maximum, minimum or {}, levels))
    cost = None if minimize is None else parse_measure(minimize, given._described)
    clock = given._described.clock
    if cost and cost.power is None and clock.unit and not clock.stated:
        warn(
            f"the cost adds up terms with different units, and takes times in {WORDS[clock.unit]}s "
            f"and rates per {WORDS[clock.unit]}: if its coefficients are for another unit, give "
            "--time-unit."
        )
    if not (targets or cost):
        raise SymqueueError(
            "there is no target: give one, as --max Wq=0.1 or --service-level 80%:20."
        )
    if cause := missing_numbers(queue._model):
        raise SymqueueError(cause)
    if varied in RATES:
        sizing = _sized_rate(queue, varied, targets, cost, digits)
        if log is not None:
            check_stamps(sizing.queue._with_log(log)._model)
        return sizing._checked(log)
    if waiting_room is not None:
        if varied == "capacity":
            raise SymqueueError(
                "the waiting room is what is being sized: leave out --waiting-room."
            )
        waiting_room = whole_number("the waiting room", waiting_room, least=0)
    elif varied == "servers":
        no_room = queue.capacity == queue.servers and not queue._model.room_follows
        waiting_room = 0 if no_room else queue._model.waiting_room
    candidates = Candidates(queue, varied, waiting_room, targets, cost)
    if replay is not None:
        intervals = intervals_of(queue, per)
        if per is not None:
            return least_roster(candidates, targets, intervals)
        found, outcome, smaller = least_replayed(candidates, targets, intervals)
        return Sizing(candidates.sized(found), outcome, smaller, varied, targets)
    return _sized(candidates, varied, targets, cost, digits)._checked(log)
