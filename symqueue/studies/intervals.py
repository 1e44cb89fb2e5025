"""`by_interval`: a queue solved or sized for each interval of the day, at that interval's rate."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING, Any, overload

import sympy

from symqueue.data.days import DAY
from symqueue.errors import SymqueueError, SymqueueWarning, UnstableError
from symqueue.model.arguments import check_arguments
from symqueue.model.clock import Clock
from symqueue.model.units import SECONDS, duration
from symqueue.progress import track
from symqueue.queue import Queue, checked_queue
from symqueue.results.display import Displayed, rendered
from symqueue.studies.interval_check import check_intervals
from symqueue.studies.sizing.answer import Sizing
from symqueue.transient.stamps import check_stamps
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.blocks import Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals, Exact, Table
from symqueue.typeset.figures.day_plot import day_figure
from symqueue.typeset.figures.style import styled_by
from symqueue.typeset.notation.digits import decimal_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A table is to be taken in at a glance, so it has these measures, if they are not all 0.
_TABULATED = ("Wq", "wait_probability", "loss_probability", "abandon_probability", "utilization")
_HEADINGS = ("start", "arrival_rate", "offered_load", "servers", "capacity", "service_rate", "cost")
_TABLE_DIGITS = 4
_WAITS = ("served_within", "wait_tail", "wait_quantile", "sojourn_tail")


@dataclass(frozen=True)
class Interval:
    """`start` is a time of day, as "09:00", and `load` the mean number of servers' work offered.

    `status` is "ok", "empty" if nobody came, or "unstable" or "invalid" for the `cause` given.
    Only if it is "ok" is there a `result`, whose attributes can also be read here.
    """

    start: str
    arrival_rate: Fraction
    load: float
    result: Any = None
    status: str = "ok"
    cause: str | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("result"), name)


def _number(value: Any, digits: int) -> Decimals:
    return Decimals(
        decimal_text(Fraction(Decimal(value) if isinstance(value, str) else value), digits)
    )


@dataclass(frozen=True, repr=False)
class Intervals(Sequence[Interval], Displayed):
    """The intervals of the day in which the log was open, in their order."""

    _intervals: tuple[Interval, ...]
    _queue: Queue = field(compare=False)
    #: In seconds.
    _length: int
    _unit: str
    _closures: int

    def __len__(self) -> int:
        return len(self._intervals)

    @overload
    def __getitem__(self, index: int) -> Interval: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Interval]: ...
    def __getitem__(self, index: int | slice) -> Interval | Sequence[Interval]:
        return self._intervals[index]

    def __repr__(self) -> str:
        return f"<Intervals: {len(self)} of {self._length / 60:g} min>"

    def _data(self, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """For each interval, the keys of its result's own JSON."""
        results = {x.arrival_rate: x.result for x in self if x.result}
        texts = {rate: result.render("json", **options) for rate, result in results.items()}
        for x in self:
            own = json.loads(texts.get(x.arrival_rate, '{"measures": null}'), parse_float=Decimals)
            rate = {
                "arrival_rate": _number(x.arrival_rate, 15),
                "offered_load": _number(x.load, 12),
            }
            cause = {"cause": x.cause} if x.cause else {}
            own.pop("model", None)
            yield {"start": x.start, **rate, "status": x.status, **cause, **own}

    def render(self, format: str = "text", **options: Any) -> str:
        """A table as text, latex or markdown; or every measure, as json or csv.

        The options for a single result, such as `wait`, apply to each.
        """
        check_arguments(locals())
        layout = {x: options.pop(x) for x in [*options] if x in Page.__dataclass_fields__}
        data, model = list(self._data(options)), self._queue._described
        if format == "json":
            about = {
                "model": model.summary(),
                "per": _number(Fraction(self._length, SECONDS[self._unit]), 15),
                "time_unit": self._unit,
            }
            return json_text(about | {"intervals": data})
        if any("time_average" in x or "gradient" in x for x in data):
            raise SymqueueError(
                "a table of intervals has no room for distributions or derivatives: add --format "
                "json, or leave them out."
            )
        rows = [
            {key: x[key] for key in _HEADINGS if x.get(key) is not None}
            | (x["measures"] or {})
            | {f"{key}({at})": y for key in _WAITS for at, y in x.get(key, {}).items()}
            for x in data
        ]
        names = [*dict.fromkeys(name for row in sorted(rows, key=len)[::-1] for name in row)]
        if format == "csv":
            body = ([*(row.get(x, "") for x in names), y.status] for row, y in zip(rows, self))
            return csv_text([[*names, "status"], *body])
        page = Page.of(format, layout)
        table = self._table(rows, names, page, bool(options.get("measures")))
        return rendered(model, [self._sentence(), table], page)

    def _sentence(self) -> Paragraph:
        closures = [f"Closures left out: {self._closures}."] * bool(self._closures)
        return Paragraph(
            [
                f"Each interval of {self._length / 60:g} min is taken as steady, at its own mean "
                "rate over all days.",
                *Clock(self._unit).sentences,
                *closures,
            ]
        )

    def _table(
        self, rows: list[dict[str, Any]], names: list[str], page: Page, asked: bool
    ) -> Table:
        def is_shown(name: str) -> bool:
            if asked:
                return True
            if name in self._queue._described.measures:
                return name in _TABULATED and any(row.get(name) for row in rows)
            return name.replace("wait_tail", "served_within") not in set(names) - {name}

        def cell(row: dict[str, Any], name: str, status: str) -> str:
            value = row.get(name)
            if isinstance(value, Decimals) and page.decimals is None:
                return _number(value, min(_TABLE_DIGITS, len(Decimal(value).as_tuple().digits)))
            return status if value is None else Exact(value) if isinstance(value, int) else value

        shown = list(filter(is_shown, names))
        body = [[cell(row, x, y.status) for x in shown] for row, y in zip(rows, self, strict=True)]
        header = shown if page.format == "text" else [x.replace("_", " ") for x in shown]
        return Table(header, body, 1, page.caption, page.label)

    def plot(self, **options: Any) -> "Figure":
        """The offered load and the servers over the day.
        It takes `width`, `font`, `font_size`, `notation` and `log_scale`."""
        check_arguments(locals())
        hours = [int(x.start[:2]) + int(x.start[3:5]) / 60 for x in self]
        fixed = self._queue.servers if isinstance(self._queue.servers, int) else None
        sized = any(hasattr(x.result, "servers") for x in self)
        servers = [getattr(x.result, "servers", None) if sized else fixed for x in self]
        with styled_by(options):
            return day_figure(hours, self._length / 3600, [x.load for x in self], servers)


def _length(per: Any, unit: str) -> int:
    seconds = duration("--per", per, unit) * SECONDS[unit]
    if seconds % 60 or DAY % seconds:
        raise SymqueueError(
            f"--per is {per}, which is {float(seconds):g} s: give whole minutes that divide a day, "
            "as 30min or 1h."
        )
    return int(seconds)


def _at_rate(queue: Queue, law: Any, study: Any, rate: Fraction) -> Interval:
    """An interval at this `rate`, as yet without its start."""
    if not rate:
        return Interval("", rate, 0.0, status="empty")
    steady = queue.replace(arrivals=law.with_rate(sympy.Rational(rate)))

    def load(sized: Queue) -> float:
        offered = rate * sized.batch.mean / sized._described.departures.speeds[-1]
        return float(offered) if offered.is_number else 0.0

    try:
        result = study(steady)
    except SymqueueError as error:
        status = "unstable" if isinstance(error, UnstableError) else "invalid"
        return Interval("", rate, load(steady), None, status, str(error))
    return Interval("", rate, load(result.queue if isinstance(result, Sizing) else steady), result)


def by_interval(
    queue: Queue, log: Any, per: Any, study: Callable[[Queue], Any] = Queue.solve
) -> Intervals:
    """`study` of the queue in each interval of the day, of the length `per`, such as "30min".

    `log` is a law from `read_arrivals`, and gives each interval's rate, pooled over its days. If it
    is also the queue's arrival law, it gives the shape too; otherwise the queue's own law does.
    Times are in the queue's unit, or if it has none in the log's.
    """
    check_arguments(locals())
    queue = checked_queue(queue)._with_units()
    days, unit = getattr(log, "_days", None), getattr(log, "time_unit", None)
    if days is None or unit is None:
        raise SymqueueError(
            "a result for each interval of the day needs a log with times of day, or with counts "
            "per interval: read one, or leave out --per."
        )
    unit = queue.time_unit or queue._described.clock.log_unit or unit
    length = _length(per, unit)
    # The queue may have rescaled the log to its own unit.
    is_log = getattr(queue.arrivals, "gaps", ()) == getattr(log, "gaps", None)
    law = (is_log and days.shape(length)) or queue.arrivals
    if log.batch and queue._described.single:  # the log's rates are those of its batches
        queue = queue.replace(batch=log.batch)
    shares, logged = days.shares(length), queue.replace(arrivals=log)._described
    check_stamps(logged)
    queue = queue._with_log(None)
    at_rate = cache(partial(_at_rate, queue, law, study))  # short intervals share few rates
    intervals = tuple(
        replace(
            at_rate(x.arrivals / x.seconds * SECONDS[unit]),
            start=f"{x.start // 3600:02}:{x.start // 60 % 60:02}",
        )
        for x in track(shares, "Intervals", len(shares))
    )
    invalid = [x for x in intervals if x.status == "invalid"]
    if invalid and not any(x.status in ("ok", "unstable") for x in intervals):
        raise SymqueueError(invalid[0].cause)
    for first in invalid[:1]:
        message = f"intervals without a result: {len(invalid)}. At {first.start}, {first.cause}"
        warnings.warn(message, SymqueueWarning, stacklevel=2)
    check_intervals(logged, shares, length, [x.result for x in intervals])
    return Intervals(intervals, queue, length, unit, days.closures)
