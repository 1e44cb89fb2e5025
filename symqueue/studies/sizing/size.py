"""`size`: the servers, capacity or rate that meets every target, or does so most cheaply."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import Any

import mpmath

from symqueue.errors import LimitError, SymqueueError, UnstableError, warn
from symqueue.inputs import checked_digits, exact, several
from symqueue.model.arguments import check_arguments
from symqueue.model.description import Model, whole_number
from symqueue.model.measures import Measure, parameter, parse_measure
from symqueue.model.units import WORDS, has_unit
from symqueue.queue import Queue, checked_queue
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.results.replay import Replay
from symqueue.results.solution import solved
from symqueue.specialise.evaluate import missing_numbers
from symqueue.studies.replay import intervals_of, with_log
from symqueue.studies.sizing.candidates import Candidates
from symqueue.studies.sizing.cheapest_rate import cheapest_rate
from symqueue.studies.sizing.in_turn import Searched, best_size
from symqueue.studies.sizing.rates import limiting_rate, rounded
from symqueue.studies.sizing.replayed import least_replayed, least_roster
from symqueue.studies.sizing.targets import BOUNDED, DIGITS, Target, measured, read_targets
from symqueue.studies.sweeps.grid import speeds_fix_the_servers
from symqueue.transient.order_check import Promise, check_order, usual_promises
from symqueue.transient.stamps import check_stamps
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.blocks import Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals
from symqueue.typeset.notation.digits import decimal_text
from symqueue.typeset.solution_output import Figures, unit_column
from symqueue.typeset.vocabulary import measure_title

_ANSWERS = {
    "servers": "The fewest servers",
    "capacity": "The least capacity",
    "arrival_rate": "The greatest arrival rate",
    "service_rate": "The least service rate",
}
_RATES = ("arrival_rate", "service_rate")
#: The neighbours of the cheapest rate, as its multiples.
_NEIGHBOURS = (Fraction(99, 100), Fraction(101, 100))


@dataclass(frozen=True)
class Sizing(Displayed):
    """The `queue` of the size found, its `solution`, and the solution one size `below`, which is
    None if that system does not exist, is unstable or is past a limit of `solve`, or if a rate was
    sought. For a replay, each is a `Replay`.

    If a cost was minimized there is also the solution one size `above`. The neighbours of the
    cheapest rate are 1% from it."""

    queue: Queue
    solution: Any
    below: Any
    _varied: str = field(repr=False)
    _targets: Sequence[Target] = field(repr=False)
    _below_past_limit: bool = field(default=False, repr=False)
    above: Any = None
    _cost: Measure | None = field(default=None, repr=False)
    _searched: Searched | None = field(default=None, repr=False)

    @property
    def servers(self) -> int:
        return self.queue._model.servers

    @property
    def capacity(self) -> int | None:
        return self.queue._model.capacity

    def _rate(self, name: str, model: Model) -> Any:
        return mpmath.mp.make_mpf(parameter(model, name).evalf(self.solution.digits + 10)._mpf_)

    @property
    def arrival_rate(self) -> Any:
        """As an mpmath number. The greatest rate is rounded down to the digits asked for."""
        return self._rate("arrival_rate", self.queue._model)

    @property
    def service_rate(self) -> Any:
        """As an mpmath number. The least rate is rounded up to the digits asked for."""
        return self._rate("service_rate", self.queue._model)

    @property
    def cost(self) -> Any:
        """The value of what was minimized, or None."""
        return self._cost and self.solution.measure(self._cost)

    def _claims(self) -> list[Promise]:
        """What the solution says of each target's measure. For a cost, or a target that a replay
        cannot judge, the usual measures stand in."""
        judged = [x for x in self._targets if x.measure in (*BOUNDED, "balk_probability")]
        values, promises = measured(self.solution, [x.quantity for x in judged]), []
        for x in judged:
            title = str(replace(x, asked=None)).rsplit(maxsplit=2)[0]
            value, bound = float(values[x.quantity]), float(x.bound)
            most = bound if x.at_most else None
            promises.append(Promise(title, x.measure, x.time, value, bound / 10, most))
        more = self._cost or len(judged) < len(self._targets)
        return promises + (usual_promises(self.solution) if more else [])

    def _promises(self) -> list[Promise]:
        """The claims to check through a day. No replay follows a service rate that changes."""
        return [] if self._varied == "service_rate" else self._claims()

    def _checked(self, log: Any) -> "Sizing":
        """Itself, after a warning if it does not hold for the `log` in its own order."""
        if log is not None:
            check_order(replace(self.queue._model, log=log), self._claims(), self.solution.L)
        return self

    def _size_of(self, solution: Any) -> Any:
        if self._varied not in _RATES:
            return getattr(solution._model, self._varied)
        return solution._text(self._rate(self._varied, solution._model))

    def _asked_of(self, solution: Any) -> dict[str, Decimals]:
        """The measures in the question that are not shown anyway, by their names as typed."""
        asked = [x.asked for x in self._targets if x.asked] + [x for x in [self._cost] if x]
        shown = {}
        for x in asked:
            if x.term and x.term.name in solution._model.measures:
                continue
            if isinstance(solution, Replay) and x.term:
                value = getattr(solution, x.term.name)
                value = value if x.term.argument is None else value(x.term.argument)
            else:
                value = solution.measure(x)
            shown[x.text] = solution._text(value)
        return shown

    def render(self, format: str = "text", **options: Any) -> str:
        """The answer, with the measures there and at its neighbours."""
        check_arguments(locals())
        times = dict.fromkeys(x.time_text for x in self._targets if x.time is not None)
        solutions = [x for x in (self.solution, self.below, self.above) if x]
        figures = [Figures.of(x, wait=list(times)) for x in solutions]
        if format in DATA_FORMATS:
            return self._data(format, solutions, figures)
        page = Page.of(format, options)
        tables = [x.tables(page)[0] for x in figures]
        rows = [[row[0][0], *(cell[1] for cell in row)] for row in zip(*(x.rows for x in tables))]
        asked = [*map(self._asked_of, solutions)]
        rows += [[measure_title(name, page), *(x[name] for x in asked)] for name in asked[0]]
        header = list(tables[0].header)
        if self._cost or self._varied not in _RATES:
            header[1:] = [f"{self._varied} = {self._size_of(x)}" for x in solutions]
        table = replace(tables[0], header=header, rows=rows)
        return rendered(self.queue._model, [Paragraph([*self._sentences()]), table], page)

    def _sentences(self) -> Iterator[str]:
        unit, words = self.queue.time_unit, self._varied.replace("_", " ")
        per = f" per {WORDS[unit]}" if unit and self._varied in _RATES else ""
        targets = f" with {' and '.join(map(str, self._targets))}" * bool(self._targets)
        answer = f"{targets}: {self._size_of(self.solution)}{per}"
        if self._searched is None:
            yield f"{_ANSWERS[self._varied]}{answer}."
        else:
            words = words.replace("servers", "number of servers")
            yield f"The cheapest {words}{answer}, at a cost of {self.solution._text(self.cost)}."
            least, greatest = self._range()
            yield f"The search went from {least} to {greatest}, and " + (
                "tried rates on a grid."
                if self._varied in _RATES
                else f"no other size{' that meets the targets' * bool(targets)} is cheaper."
                if self._searched.proved
                else "did not rule out every other size."
            )
            for x in filter(None, (self.below, self.above)):
                values = measured(solved(x._model, DIGITS), [y.quantity for y in self._targets])
                for missed in (y for y in self._targets if not y.allows(values[y.quantity])):
                    yield f"At {self._size_of(x)}, {missed} fails."
        if self.below is None and self._varied not in _RATES:
            yield self._why_none_below()
        if isinstance(self.solution, Replay):
            yield from self.solution._sentences()

    def _range(self) -> list[Any]:
        assert self._searched
        ends = self._searched[:2]
        return [x if isinstance(x, int) else Decimals(decimal_text(x, 6)) for x in ends]

    def _why_none_below(self) -> str:
        if self._below_past_limit:
            return "One size below, the queue is too long to solve."
        if getattr(self, self._varied) == (self.servers if self._varied == "capacity" else 1):
            return "No smaller system exists."
        return "With fewer it is unstable." if self.capacity is None else "No batch fits into less."

    def _data(self, format: str, solutions: list[Any], figures: list[Figures]) -> str:
        records, rows = {}, []
        for x, own in zip(solutions, figures):
            size = {"servers": x._model.servers, "capacity": x._model.capacity}
            size |= {self._varied: self._size_of(x)}
            size |= {"cost": x._text(x.measure(self._cost))} if self._cost else {}
            own = replace(own, measures=own.measures | self._asked_of(x))
            records[id(x)] = size | {"measures": own.measures} | own.waits
            rows.append(size | own.scalars() | unit_column(self.queue._model.clock))
        if format == "csv":
            return csv_text([list(rows[0]), *(row.values() for row in rows)])
        about: dict[str, Any] = {
            "model": self.queue._model.summary(),
            "targets": list(map(str, self._targets)),
        }
        about |= self.solution._about_method() if isinstance(self.solution, Replay) else {}
        about |= records[id(self.solution)] | {"below": records.get(id(self.below))}
        if self._cost and self._searched:
            about |= {"above": records.get(id(self.above)), "minimized": self._cost.text}
            about |= {"searched": self._range(), "proved_least": self._searched.proved}
        return json_text(about)


def _with_a_start(queue: Queue, varied: str, waiting_room: int | None) -> Queue:
    """`queue`, with some size in place of each letter that the search decides."""
    letters = queue._described.letters
    if varied in _RATES:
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
    if varied not in _ANSWERS:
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
        if varied not in _RATES:
            check_stamps(given._described)
    departures = queue._model.departures
    if departures.endless and varied not in _RATES:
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
    if varied in _RATES:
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
