"""`Replay`: the mean outcome of a log in its own order."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from symqueue.algorithms.numbers.decimals import precision
from symqueue.data.days import DAY
from symqueue.errors import SymqueueError
from symqueue.inputs import several
from symqueue.model.arguments import check_arguments
from symqueue.model.description import Model, whole_number
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.results.period import METHOD, NO_VALUE, Measured, rows_as_csv, rows_as_table
from symqueue.transient.replay import LogIntervals, Player, play_log
from symqueue.transient.tally import Outcome
from symqueue.typeset.data import json_text
from symqueue.typeset.document.blocks import Block, Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals, Exact
from symqueue.typeset.figures.day_plot import day_figure
from symqueue.typeset.figures.labels import axis_title, symbolised, with_unit
from symqueue.typeset.figures.style import styled_by
from symqueue.typeset.notation.digits import decimal_text
from symqueue.typeset.solution_output import Figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: No result is printed to more decimal places, so one below 1e-6 has fewer digits.
_PLACES = 15
_TABLE_DIGITS, _PLOTTED_INTERVALS = 4, 150
_ENDS = ("least", "median", "greatest")
_TABULATED: tuple[str, ...] = (
    "Lq",
    "Wq",
    "loss_probability",
    "wait_probability",
    "abandon_probability",
)
_TABULATED += ("balk_probability",)


def _text(value: float | None, digits: int) -> Decimals:
    if value is None:
        return NO_VALUE
    digits = min(digits, _PLACES + 1 + math.floor(math.log10(value))) if value > 0 else 0
    return Decimals(decimal_text(Fraction(value), digits) if digits > 0 else "0")


class Period(Measured):
    """Some of a log's time: an interval that has a `start` and `servers`, or the `day` with some
    number. Its values are floats, right to a relative 1e-9 if they are above 1e-6."""

    digits = 10

    def __init__(self, model: Model, outcome: Outcome, **about: Any) -> None:
        self._model, self._outcome, self._about = model, outcome, about
        vars(self).update(about)

    def __repr__(self) -> str:
        return f"<Period: {', '.join(f'{key} {x}' for key, x in self._about.items())}>"

    def _value(self, name: str, compute: Callable[[Outcome], Any]) -> float | None:
        with precision(25):
            return None if (value := compute(self._outcome)) is None else float(value)

    def _text(self, value: float | None) -> Decimals:
        return _text(value, self.digits)

    @property
    def arrivals(self) -> float:
        """The mean number of customers who came."""
        return float(self._outcome.arrivals)

    @cached_property
    def _states(self) -> int:
        if self._model.capacity is not None:
            return int(self._model.capacity) + 1
        lists = map(self._outcome.distribution, ("time_average", "pre_arrival"))
        return max((n for x in lists for n, y in enumerate(x) if y > 10**-_PLACES), default=0) + 1

    @cached_property
    def time_average(self) -> list[float]:
        """p(n): the share of the time with n customers present."""
        return [*map(float, self._outcome.distribution("time_average", self._states))]

    @cached_property
    def pre_arrival(self) -> list[float]:
        """pi(n): the share of the arriving batches that find n customers."""
        return [*map(float, self._outcome.distribution("pre_arrival", self._states))]

    def _heading(self) -> dict[str, Any]:
        about = {key: "inf" if x == math.inf else x for key, x in self._about.items()}
        return about | {"arrivals": Decimals(f"{self.arrivals:.10g}")}


def closures_count(log: Any) -> str | None:
    """A sentence about the closures of a log that were not left out, if it has any."""
    if not (log._days and log._days.closures and log._timeline.longest == math.inf):
        return None
    return (
        f"Its closures, of which there are {log._days.closures}, count for L, Lq, the throughput "
        "and the utilization, unless --max-gap leaves them out."
    )


def _data(figures: Figures) -> dict[str, Any]:
    return {"measures": figures.measures, **figures.distributions, **figures.waits}


def _tabulated(figures: Figures, digits: int) -> dict[str, Decimals]:
    """What a table with a row for each of many periods has room for."""
    return {
        name: x if x is NO_VALUE else _text(float(x), digits)
        for name, x in figures.scalars().items()
        if name in (*_TABULATED, "utilization") or ("(" in name and "wait_tail" not in name)
    }


def _spread(days: Sequence[Mapping[str, Decimals]], digits: int) -> dict[str, dict[str, Decimals]]:
    """For each figure, its least, median and greatest value among the days."""
    spread = {}
    for name in days[0]:
        if values := sorted((x[name] for x in days if x[name] is not NO_VALUE), key=float):
            middle = _text(statistics.median(map(float, values)), digits)
            spread[name] = dict(zip(_ENDS, (values[0], middle, values[-1]), strict=True))
    return spread


class Replay(Period, Displayed):
    """The mean outcome of a log in its own order, over all service times and patiences.

    `intervals` has a `Period` for each interval, if a length was given, and `days` one for each day
    with arrivals, if there are several. No more probability than `dropped` was left out.
    """

    method = METHOD
    #: For a roster that `size` found, whether no other can have fewer servers in any interval.
    proved_least: bool | None = None

    def __init__(
        self, model: Model, shown: Model, intervals: LogIntervals, roster: Mapping[Any, int]
    ) -> None:
        player = Player(model)
        whole, parts, days = play_log(player, intervals, roster)
        super().__init__(shown, whole)
        self._played, self._split, self._scale = model, intervals, player.scale
        self.dropped, self.roster = float(player.dropped), [*roster.values()] or None
        self.intervals = [
            Period(
                shown,
                x,
                start=intervals.label(start),
                servers=roster.get(start, model.departures.given_servers),
            )
            for start, x in parts.items()
        ]
        self.days = [Period(shown, x, day=k) for k, x in days.items()] if len(days) > 1 else []
        #: What `size` adds: sentences, keys of JSON, and the times in its targets.
        self._sized: tuple[list[str], dict[str, Any], list[str]] = [], {}, []

    def __repr__(self) -> str:
        return f"<Replay of {self.arrivals:.10g} arrivals>"

    def _sentences(self) -> list[str]:
        poisson = hasattr(self._played.log._timeline, "counts")
        how = "as Poisson arrivals at each count's rate" if poisson else "in their own order"
        changes = "A wait is counted as if the staff at the arrival stayed."
        return [
            f"The log's {self.arrivals:,.10g} arrivals are replayed {how}, from an empty system.",
            *filter(None, [closures_count(self._played.log)]),
            *[changes] * (len({*(self.roster or ())}) > 1),
            "The work is in doubles, so results above 1e-6 are right to a relative 1e-9, and "
            f"smaller ones to {_PLACES} decimal places. The probability dropped is below "
            f"{self._bound()}.",
        ]

    def _bound(self) -> Decimals:
        return Decimals(f"1e{math.floor(math.log10(self.dropped + 1e-30)) + 1}")

    def _about_method(self) -> dict[str, Any]:
        errors = {"relative_error": Decimals("1e-9"), "dropped": self._bound()}
        return {"method": METHOD, **self._heading(), **errors}

    def render(
        self,
        format: str = "text",
        *,
        distribution: bool = False,
        states: int | None = None,
        wait: Sequence[Any] = (),
        quantile: Sequence[Any] = (),
        sojourn: Sequence[Any] = (),
        **options: Any,
    ) -> str:
        """The numbers as text, latex, markdown, json or csv. If there are intervals, CSV has a row
        for each and nothing else."""
        check_arguments(locals())
        states = whole_number("states", states) if states else None
        page = None if format in DATA_FORMATS else Page.of(format, options)
        said, keys, times = self._sized
        for time in (*several(wait), *several(sojourn)):
            self._model.clock.number("the waiting time", time, 1)
        wait = [*times, *several(wait)]

        def figures(period: Period, listed: bool) -> Figures:
            return Figures.of(
                period, distribution and listed, wait, quantile, states if listed else None, sojourn
            )

        whole = figures(self, True)
        intervals = [(x._heading(), figures(x, format == "json")) for x in self.intervals]
        if format == "csv" and intervals:
            return rows_as_csv([x | y.scalars() for x, y in intervals], self._model)
        if format == "csv":
            return whole.data(self._model, format, METHOD)
        days = [(x._heading(), figures(x, False)) for x in self.days]
        if page is None:
            data = {"model": self._model.summary(), **keys, **self._about_method(), **_data(whole)}
            for key, parts in (("intervals", intervals), ("days", days)):
                data |= {key: [x | _data(y) for x, y in parts]} if parts else {}
            data |= {"spread": _spread([y.scalars() for _, y in days], self.digits)} if days else {}
            return json_text(data)
        blocks: list[Block] = [Paragraph([*said, *self._sentences()]), *whole.tables(page)]
        shown = _TABLE_DIGITS if page.decimals is None else self.digits
        if intervals:
            rows: list[dict[str, str]] = [
                {**{k: Exact(v) for k, v in x.items()}, **_tabulated(y, shown)}
                for x, y in intervals
            ]
            blocks.append(rows_as_table(rows, page))
        if days:
            spread = _spread([_tabulated(y, shown) for _, y in days], shown)
            rows = [{f"{len(days)} days": k} | {x: y[k] for x, y in spread.items()} for k in _ENDS]
            blocks.append(rows_as_table(rows, page))
        return rendered(self._model, blocks, page)

    def plot(self, *, wait: Sequence[Any] = (), **options: Any) -> "Figure":
        """The load, the servers and the customers over time, and below them the share who wait, or
        who are served within each time in `wait`.
        It takes `width`, `font`, `font_size`, `notation` and `log_scale`."""
        check_arguments(locals())
        model, split = self._played, self._split
        if not split.length:
            return Replay(model, self._model, _slices(model.log), {}).plot(wait=wait, **options)
        periods, speed = self.intervals, float(model.departures.speeds[-1])
        loads = [x.arrivals / (x._outcome.sums["time"] or math.inf) / speed for x in periods]
        shares = {symbolised("Share who wait", "P_wait"): [x.wait_probability for x in periods]}
        for time in [*self._sized[2], *several(wait)]:
            shares[axis_title(f"served_within({time})")] = [x.served_within(time) for x in periods]
        for name in ("loss_probability", "abandon_probability", "balk_probability"):
            if getattr(self, name):
                shares[axis_title(name)] = [getattr(x, name) for x in periods]
        first, size, title = Fraction(0), Fraction(3600), None
        if not split.daily:
            first, (size, title) = split.starts[0], self._axis(split.starts[-1] - split.starts[0])
        # Times of day go on past midnight.
        wrapped = [x + DAY * (x < split.starts[0]) for x in split.starts]
        starts = [float((x - first) / size) for x in wrapped]
        servers = [None if model.departures.endless else x.servers for x in periods]
        with styled_by(options):
            present = [x.L for x in periods]
            length = float(split.length / size)
            return day_figure(starts, length, loads, servers, present, shares, title)

    def _axis(self, span: Fraction) -> tuple[Fraction, str]:
        """A unit for a plot of this `span`, and the title of its axis."""
        if not self._played.log._timeline.times_of_day:
            unit = self._model.clock.unit
            return 1 / self._scale, with_unit(symbolised("Time", "t"), unit)
        units = {"d": DAY, "h": 3600, "min": 60, "s": 1}
        unit = next((name for name, size in units.items() if span > 3 * size), "s")
        return Fraction(units[unit]), f"Time since the log's start ({unit})"


def _slices(log: Any) -> LogIntervals:
    """The log in as many intervals, one after the other, as a plot can show."""
    timeline = log._timeline
    span = sum(sum(x.gaps) for x in timeline.stretches(None))
    if not 0 < span < math.inf:
        raise SymqueueError("the log spans no time, so there is nothing to plot.")
    length = Fraction(f"{span / _PLOTTED_INTERVALS:.1g}")
    return LogIntervals(log, max(length, Fraction(getattr(timeline, "span", 0))), daily=False)
