"""`sweep`: the measures over a grid of parameters."""

import math
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Any, overload

from symqueue.errors import SymqueueError, SymqueueWarning
from symqueue.inputs import checked_digits, require, several
from symqueue.model.arguments import check_arguments
from symqueue.model.clock import POWERS
from symqueue.model.measures import parse_measure, parse_measures
from symqueue.model.syntax import written
from symqueue.progress import track
from symqueue.queue import Queue, checked_queue
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.studies.sweeps.grid import (
    Point,
    Value,
    check_grid,
    columns_of,
    grid_of,
    heading_of,
    queue_at,
    solve_point,
    usual_measures,
    warn_of_scales,
    with_units,
)
from symqueue.studies.sweeps.parallel import mapped
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals, Exact, Table
from symqueue.typeset.figures.labels import axis_title, joined, setting, with_unit
from symqueue.typeset.figures.pictures import bar_panels, curve_panels
from symqueue.typeset.figures.style import styled_by
from symqueue.typeset.notation.digits import decimal_text
from symqueue.typeset.solution_output import unit_column
from symqueue.typeset.vocabulary import MEANINGS, symbol_headings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTTED = ("L", "Wq", "wait_probability", "loss_probability", "abandon_probability")
_MAX_CURVES = 28


def _is_number(value: Value) -> bool:
    return value is None or isinstance(value, Real)


def _value_text(value: Value) -> str:
    """Unlimited room is "inf". A parameter that is no short decimal is rounded."""
    if not _is_number(value):
        return str(value)
    return "inf" if value is None or value == math.inf else Exact(f"{float(value):.15g}")


@dataclass(frozen=True)
class Sweep(Sequence[Point], Displayed):
    """The points in order, with the last parameter changing fastest."""

    points: tuple[Point, ...]
    _queue: Queue = field(repr=False)
    _digits: int = field(repr=False)
    #: The headings of the measures that were asked for, and of the shares at the waiting times.
    _asked: tuple[str, ...] = field(default=(), repr=False)
    _waits: tuple[str, ...] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.points)

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Point, ...]: ...
    def __getitem__(self, index: int | slice) -> Point | tuple[Point, ...]:
        return self.points[index]

    def _columns(self, measures: Sequence[str]) -> list[str]:
        found = self[0].measures
        given = [x for x in several(() if measures is None else measures) if x != ""]
        chosen = [
            x if str(x) in found else heading_of(parse_measure(x, self._queue._described))
            for x in given or self._asked
        ]
        for name in (x for x in chosen if x not in found and x not in MEANINGS):
            raise SymqueueError(f"this sweep has no {name}: give it to sweep, as measures=[...].")
        return list(dict.fromkeys([*chosen, *self._waits] if chosen else found))

    def _heading(self, parameter: str) -> str:
        """Its name, unless a result's column could have the same."""
        taken = parameter in (*MEANINGS, *self._asked, "status", "time_unit")
        return f"parameter {parameter}" if taken else parameter

    def _texts(self, point: Point, names: list[str]) -> dict[str, Decimals]:
        ok = point.status == "ok"
        return {x: Decimals(decimal_text(getattr(point, x), self._digits)) for x in names if ok}

    def render(self, format: str = "text", *, measures: Sequence[str] = (), **options: Any) -> str:
        """The table as text, latex, markdown, json or csv. `measures` picks its columns."""
        check_arguments(locals())
        names, varied = self._columns(measures), list(self[0].parameters)
        if format == "json":
            points = [
                {
                    "parameters": {
                        name: None if x is None else _value_text(x)
                        for name, x in point.parameters.items()
                    },
                    "status": point.status,
                    "measures": self._texts(point, names) or None,
                    **({"cause": point.cause} if point.cause else {}),
                }
                for point in self
            ]
            return json_text({"model": self._queue._described.summary(), "points": points})
        rows = []
        for point in self:
            texts = self._texts(point, names)
            blank = "" if format in DATA_FORMATS else point.status
            rows.append([*map(_value_text, point.parameters.values())])
            rows[-1] += [texts.get(name, blank) for name in names]
        if format == "csv":
            unit = unit_column(self._queue._described.clock)
            body = (
                [*row, point.status, *unit.values()] for row, point in zip(rows, self, strict=True)
            )
            return csv_text([[*map(self._heading, varied), *names, "status", *unit], *body])
        page = Page.of(format, options)
        header, notes = [*map(self._heading, varied), *names], list[str]()
        if page.format != "text":
            header, meanings = symbol_headings(varied, names)
            notes = [meanings] * bool(meanings)
        if "arrivals" in varied and "arrival_rate" not in varied:
            rate = self._queue.arrival_rate
            notes += [f"Each law is scaled to the arrival rate {written(rate)}."] * rate.is_number
        notes += self._queue._described.clock.sentences
        table = Table(header, rows, len(varied), page.caption, page.label, notes)
        return rendered(self._queue._described, [table], page)

    def _axis(self, name: str, varied: Sequence[str]) -> str:
        unit, power = self._queue.time_unit, POWERS.get(name)
        if unit and name in self._asked:
            power = parse_measure(name, self._queue._described).power
        units = {1: unit, -1: f"per {unit}", 2: f"{unit}²"}
        return with_unit(axis_title(name, varied), unit and units.get(power or 0))

    def plot(self, measures: Sequence[str] = (), **options: Any) -> "Figure":
        """A panel for each measure against the first parameter that is a number, with a curve for
        each value of the others; or if none is, a bar for each point. Points that are not solved
        are gaps. It takes `width`, `font`, `font_size`, `notation` and `log_scale`."""
        check_arguments(locals())
        varied = list(self[0].parameters)
        numbers = [x for x in varied if all(_is_number(point.parameters[x]) for point in self)]
        across = next(iter(numbers), "")
        others = [x for x in varied if x != across]
        shown = (
            several(() if measures is None else measures)
            or self._asked
            or [x for x in _PLOTTED if any(getattr(point, x) for point in self)]
        )
        said = cache(lambda name, value: setting(name, value, varied))
        labels = [joined([said(x, _value_text(y.parameters[x])) for x in others]) for y in self]
        panels: dict[str, dict[str, tuple[list[float], list[float]]]] = {}
        for name in self._columns(shown or _PLOTTED[:1]):
            curves = panels[self._axis(name, [x for x in varied if x != name])] = {}
            for point, label in zip(self, labels, strict=True):
                pair = (point.parameters.get(across), getattr(point, name))
                for values, value in zip(curves.setdefault(label, ([], [])), pair):
                    values.append(math.nan if value in (None, math.inf) else float(value))
            if len(curves) > _MAX_CURVES:
                raise SymqueueError(
                    f"{len(curves)} curves are too many to tell apart: "
                    "vary the parameter with the most values first."
                )
        with styled_by(options):
            if not across:
                bars = {x: {k: y[1][0] for k, y in ys.items()} for x, ys in panels.items()}
                return bar_panels(bars)
            heading = self._heading(across)
            return curve_panels(
                self._axis(across, varied) if heading == across else heading, panels
            )


def sweep(
    queue: Queue,
    /,
    *,
    executor: Executor | None = None,
    digits: int = 15,
    wait: Sequence[Any] = (),
    measures: Sequence[str] = (),
    **axes: Any,
) -> Sweep:
    """The measures at every combination of the values given, as in `arrival_rate=[1, 2, 3]`.

    Any of servers, capacity, waiting_room, population, arrival_rate, service_rate, service_time,
    abandon_rate, patience, a free symbol or a law's parameter may vary. So may arrivals, batch,
    rejection and join, for a comparison. `measures`, such as "variance(L)", are shown in place of
    the usual ones. `wait` adds the share who wait longer than each of these times, and the share
    served within it. Long runs use all cores, or else `executor`; the result is the same.

    >>> points = sweep(Queue.from_kendall("M/M/1", service_rate=2), arrival_rate=[1, 2])
    >>> [(point.L, point.status) for point in points]
    [(mpf('1.0'), 'ok'), (None, 'unstable')]
    """
    check_arguments(locals())
    if not (executor is None or hasattr(executor, "submit")):
        raise SymqueueError(f"executor is {executor!r:.40}: give a concurrent.futures.Executor.")
    digits, wait = checked_digits(digits), several(wait)
    queue = with_units(checked_queue(queue), axes, wait)
    for time in wait:
        number = queue._described.clock.number("the waiting time", time, 1)
        require(number >= 0, f"the waiting time is {time}: give at least 0.")
    asked = parse_measures(measures, queue._described)
    grid, logged = grid_of(queue, axes), queue._lenient()
    queue = logged._with_log(None)
    check_grid(queue, grid)
    warn_of_scales(queue, grid)
    job = partial(solve_point, queue, digits, columns_of(usual_measures(queue, grid), asked, wait))
    points = tuple(track(mapped(job, grid, executor), "Points", len(grid)))
    solved = [point for point in points if point.status == "ok"]
    if solved and logged is not queue:
        # One point stands for all in the check against the log's own order.
        queue_at(logged, solved[len(solved) // 2].parameters).solve(6)
    if invalid := [point for point in points if point.status == "invalid"]:
        if not solved and any(heading_of(x) not in MEANINGS for x in asked):
            raise SymqueueError(invalid[0].cause)
        message = f"{len(invalid)} of the points are invalid, the first because {invalid[0].cause}"
        warnings.warn(message, SymqueueWarning, stacklevel=2)
    return Sweep(
        points, queue, digits, tuple(map(heading_of, asked)), tuple(columns_of((), (), wait))
    )
