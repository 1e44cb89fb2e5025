"""`size`: the fewest servers, least capacity or greatest arrival rate that meets every target."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import mpmath

from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import checked_digits, several
from symqueue.model.arguments import check_arguments
from symqueue.model.description import whole_number
from symqueue.model.units import WORDS
from symqueue.queue import Queue, checked_queue
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.results.replay import Replay
from symqueue.specialise.evaluate import missing_numbers
from symqueue.studies.replay import intervals_of, with_log
from symqueue.studies.sizing.candidates import Candidates
from symqueue.studies.sizing.rates import greatest_rate
from symqueue.studies.sizing.replayed import least_replayed, least_roster
from symqueue.studies.sizing.search import least_size
from symqueue.studies.sizing.targets import Target, measured, read_targets
from symqueue.studies.sweeps.grid import speeds_fix_the_servers
from symqueue.transient.order_check import Promise, check_order
from symqueue.transient.stamps import check_stamps
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.blocks import Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals
from symqueue.typeset.notation.digits import decimal_text
from symqueue.typeset.solution_output import Figures, unit_column

_ANSWERS = {
    "servers": "The fewest servers",
    "capacity": "The least capacity",
    "arrival_rate": "The greatest arrival rate",
}


@dataclass(frozen=True)
class Sizing(Displayed):
    """The `queue` of the size found, its `solution`, and the solution one size `below`, which is
    None if that system does not exist, is unstable or is past a limit of `solve`, or if the
    arrival rate was sought. For a replay, each is a `Replay`."""

    queue: Queue
    solution: Any
    below: Any
    _varied: str = field(repr=False)
    _targets: Sequence[Target] = field(repr=False)
    _below_past_limit: bool = field(default=False, repr=False)

    @property
    def servers(self) -> int:
        return self.queue._model.servers

    @property
    def capacity(self) -> int | None:
        return self.queue._model.capacity

    @property
    def arrival_rate(self) -> Any:
        """As an mpmath number. If it was sought, it is rounded down to the digits asked for."""
        return mpmath.mp.make_mpf(self.queue.arrival_rate.evalf(self.solution.digits + 10)._mpf_)

    def _promises(self) -> list[Promise]:
        """What the solution says of each target's measure."""
        values = measured(self.solution, [x.quantity for x in self._targets if x.time])
        promises = []
        for x in self._targets:
            title, value, bound = str(x).rsplit(maxsplit=2)[0], values[x.quantity], float(x.bound)
            most = bound if x.at_most else None
            promises.append(Promise(title, x.measure, x.time, float(value), bound / 10, most))
        return promises

    def _checked(self, log: Any) -> "Sizing":
        """Itself, after a warning if it does not hold for the `log` in its own order."""
        if log is not None:
            check_order(replace(self.queue._model, log=log), self._promises(), self.solution.L)
        return self

    @property
    def _rate_text(self) -> Decimals:
        return Decimals(decimal_text(self.arrival_rate, self.solution.digits))

    def render(self, format: str = "text", **options: Any) -> str:
        """The answer, with the measures there and one size below."""
        check_arguments(locals())
        times = dict.fromkeys(x.time_text for x in self._targets if x.time is not None)
        columns = [
            (x._model, Figures.of(x, wait=list(times))) for x in (self.solution, self.below) if x
        ]
        if format in DATA_FORMATS:
            return self._data(format, columns)
        page = Page.of(format, options)
        tables = [figures.tables(page)[0] for _, figures in columns]
        rows = [[row[0][0], *(cell[1] for cell in row)] for row in zip(*(x.rows for x in tables))]
        asked = f"{_ANSWERS[self._varied]} with {' and '.join(map(str, self._targets))}"
        if self._varied == "arrival_rate":
            unit = self.queue.time_unit
            sentences = [f"{asked}: {self._rate_text}{f' per {WORDS[unit]}' if unit else ''}."]
            header = list(tables[0].header)
        else:
            sentences = [f"{asked}: {getattr(self, self._varied)}."]
            sentences += [self._why_none_below()] if self.below is None else []
            sentences += self.solution._sentences() if isinstance(self.solution, Replay) else []
            titles = [f"{self._varied} = {getattr(model, self._varied)}" for model, _ in columns]
            header = [tables[0].header[0], *titles]
        table = replace(tables[0], header=header, rows=rows)
        return rendered(self.queue._model, [Paragraph(sentences), table], page)

    def _why_none_below(self) -> str:
        if self._below_past_limit:
            return "One size below, the queue is too long to solve."
        if getattr(self, self._varied) == (self.servers if self._varied == "capacity" else 1):
            return "No smaller system exists."
        return "With fewer it is unstable." if self.capacity is None else "No batch fits into less."

    def _data(self, format: str, columns: list[tuple[Any, Figures]]) -> str:
        sizes = [{"servers": model.servers, "capacity": model.capacity} for model, _ in columns]
        if self._varied == "arrival_rate":
            sizes[0]["arrival_rate"] = self._rate_text
        if format == "csv":
            unit = unit_column(self.queue._model.clock)
            rows = [size | figures.scalars() | unit for size, (_, figures) in zip(sizes, columns)]
            return csv_text([list(rows[0]), *(row.values() for row in rows)])
        found, *below = (
            size | {"measures": x.measures} | x.waits for size, (_, x) in zip(sizes, columns)
        )
        about = {"model": self.queue._model.summary(), "targets": list(map(str, self._targets))}
        about |= self.solution._about_method() if isinstance(self.solution, Replay) else {}
        return json_text(about | found | {"below": below[0] if below else None})


def _with_a_start(queue: Queue, varied: str, waiting_room: int | None) -> Queue:
    """`queue`, with some size in place of each letter that the search decides."""
    letters = queue._described.letters
    if varied == "arrival_rate":
        queue = queue if waiting_room is None else queue.replace(waiting_room=waiting_room)
        return queue._lenient().replace(arrival_rate=1)
    if (varied == "capacity" or waiting_room is not None) and queue.capacity in letters:
        queue = queue.replace(capacity=None)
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


def _check_replay(varied: str, replay: Any, per: Any) -> None:
    if per is not None and replay is None:
        raise SymqueueError("per is about a replay: give the log as replay, or use by_interval.")
    if replay is not None and varied == "arrival_rate":
        raise SymqueueError(
            "a replay takes its arrivals from the log: size the servers or the capacity, or leave "
            "out --replay."
        )
    if per is not None and varied != "servers":
        raise SymqueueError("a roster has servers only: size the servers, or leave out --per.")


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
    **maximum: Any,
) -> Any:
    """The smallest system that meets every target, where `varied` is "servers" or "capacity";
    or with "arrival_rate", the greatest rate that does.

    Keywords such as `Wq=0.1` bound measures from above, and `minimum` from below.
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
        raise SymqueueError(f"cannot size {varied!r}: choose servers, capacity or arrival_rate.")
    levels = _service_levels(service_level)
    _check_replay(varied, replay, per)
    given = checked_queue(queue)._with_units() if replay is None else with_log(queue, replay)
    queue, log = _with_a_start(given, varied, waiting_room), given._described.log
    if log is not None and replay is None:
        # The sizes that are tried are not checked against the log, but only the answer is.
        queue = queue._with_log(None)
        if varied != "arrival_rate":
            check_stamps(given._described)
    departures = queue._model.departures
    if departures.endless and varied != "arrival_rate":
        raise SymqueueError(
            "endless servers leave nothing to size, since nobody waits or is turned away: "
            + ("write c in place of inf." if varied == "servers" else "give a number of servers.")
        )
    if departures.varying and varied == "servers":
        raise speeds_fix_the_servers()
    targets = list(read_targets(given._described, maximum, minimum or {}, levels))
    if not targets:
        raise SymqueueError(
            "there is no target: give one, as --max Wq=0.1 or --service-level 80%:20."
        )
    if cause := missing_numbers(queue._model):
        raise SymqueueError(cause)
    if varied == "arrival_rate":
        answer = greatest_rate(queue, targets, digits)
        if log is not None:
            check_stamps(answer._with_log(log)._model)
        return Sizing(answer, answer.solve(digits), None, varied, targets)._checked(log)
    if waiting_room is not None:
        if varied == "capacity":
            raise SymqueueError(
                "the waiting room is what is being sized: leave out --waiting-room."
            )
        waiting_room = whole_number("the waiting room", waiting_room, least=0)
    elif varied == "servers":
        waiting_room = 0 if queue.capacity == queue.servers else queue._model.waiting_room
    candidates = Candidates(queue, varied, waiting_room, targets)
    if replay is not None:
        intervals = intervals_of(queue, per)
        if per is not None:
            return least_roster(candidates, targets, intervals)
        found, outcome, smaller = least_replayed(candidates, targets, intervals)
        return Sizing(candidates.sized(found), outcome, smaller, varied, targets)
    found = least_size(candidates, targets)
    below, exists_below = None, found > candidates.first
    # Bounds can rule out an overloaded queue whose customers are too patient to solve for.
    with suppress(LimitError):
        below = candidates.sized(found - 1).solve(digits) if exists_below else None
    answer = candidates.sized(found)
    past_limit = exists_below and below is None
    return Sizing(answer, answer.solve(digits), below, varied, targets, past_limit)._checked(log)
