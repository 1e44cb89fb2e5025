"""`Transient`: the queue at given times, from a given start."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, overload

from symqueue.algorithms.numbers.decimals import ZERO
from symqueue.errors import LimitError, SymqueueError, UnstableError
from symqueue.inputs import require, several
from symqueue.model.arguments import check_arguments
from symqueue.model.arrivals import Exponential
from symqueue.model.clock import POWERS
from symqueue.model.description import Model, whole_number
from symqueue.model.ranges import Steps, parts_of
from symqueue.model.syntax import written
from symqueue.progress import quietly, track
from symqueue.results.display import Displayed, rendered
from symqueue.results.period import (
    LEAST_TAIL,
    METHOD,
    NO_VALUE,
    Measured,
    rows_as_csv,
    rows_as_table,
)
from symqueue.results.solution import Solution, solved
from symqueue.solve.precision import computing, publish
from symqueue.solve.solution import Distribution
from symqueue.transient.solution import Follower
from symqueue.transient.tally import Outcome
from symqueue.typeset.data import json_text
from symqueue.typeset.document.blocks import Block, Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals, Exact
from symqueue.typeset.figures.labels import axis_title, symbolised, with_unit
from symqueue.typeset.figures.pictures import curve_panels
from symqueue.typeset.figures.style import styled_by
from symqueue.typeset.notation.digits import decimal_text
from symqueue.typeset.solution_output import Figures
from symqueue.typeset.vocabulary import measure_named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_TIMES = 10_000
_OF_STATE = ("L", "Lq", "throughput", "utilization")
_OF_WAITING = ("Lq", "Wq", "wait_probability", "abandon_probability", "wait_tail", "wait_quantile")


class Moment(Measured):
    """The queue at one `time`. L, Lq, the throughput and the utilization are means at that time,
    and the other measures are those of a customer who arrives then. Each is an mpmath number."""

    def __init__(self, model: Model, follower: Follower, time: Fraction) -> None:
        self._model, self._follower, self.time, self.digits = model, follower, time, follower.digits

    def __repr__(self) -> str:
        return f"<Moment at {written(self.time)}>"

    def _is_zero(self, name: str) -> bool:
        """Whether the model makes it 0 at all times, which no precision could show."""
        model = self._model
        endless = model.departures.endless
        return (
            (name in _OF_WAITING and (endless or model.capacity == model.servers))
            or (name == "loss_probability" and model.capacity is None)
            or (name in ("abandon_probability", "balk_probability") and name not in model.measures)
            or (name == "utilization" and endless)
        )

    def _value(self, name: str, compute: Callable[[Outcome], Any]) -> Any:
        if name == "W" and self._model.departures.varying:
            return None

        def values(outcome: Outcome) -> list[Decimal]:
            # A quantile may be 0, and is right if the wait's tail is.
            if name == "wait_quantile" or self._is_zero(name):
                return [LEAST_TAIL]
            return [compute(outcome)]

        follower = self._follower
        follower.right(self.time, values, name not in _OF_STATE)
        with computing(follower.working):
            value = compute(follower.known(self.time))
            return None if value is None else publish(Decimal(value))

    def _text(self, value: Any) -> Decimals:
        return NO_VALUE if value is None else Decimals(decimal_text(value, self.digits))

    @cached_property
    def distribution(self) -> Sequence[Any]:
        """The probabilities of 0, 1, 2, ... customers. In unlimited room the list ends where less
        than 10**-digits is left."""
        capacity = self._model.capacity

        def chances(outcome: Outcome) -> list[Decimal]:
            values = [
                *map(Decimal, outcome.distribution("time_average", capacity and capacity + 1))
            ]
            left = ZERO
            while not capacity and (left := left + values[-1]).scaleb(self.digits + 1) < 1:
                values.pop()
            return values

        return Distribution(self._follower.right(self.time, chances, False), self._follower.working)


def _times(model: Model, at: Any) -> list[Fraction]:
    def read(value: Any) -> Fraction:
        return model.clock.number("the time", value, 1)

    times: list[Fraction] = []
    for part in (y for x in several(at) for y in parts_of("the time", x, read, MAX_TIMES)):
        steps = part if isinstance(part, Steps) else Steps(read(part), Fraction(0), 1)
        if len(times) + steps.length > MAX_TIMES:
            raise LimitError(f"over {MAX_TIMES:,} times is past the limit: take larger steps.")
        times += [steps.start + k * steps.step for k in range(steps.length)]
    require(bool(times), "there is no time to solve for: give some, as --at 1,2.5 or --at 0:10:1.")
    require(min(times) >= 0, f"a time is {written(min(times))}: give times of at least 0.")
    if max(times) > 1e100:
        raise LimitError("a time over 1e100 is past the limit: use solve for the steady state.")
    return times


class Transient(Sequence[Moment], Displayed):
    """The queue at each time asked for, from `start` customers at time 0. The arrivals are taken to
    have run for long before that, so their phase starts from its stationary distribution."""

    def __init__(self, model: Model, at: Any, start: Any, digits: int) -> None:
        self._model, self.start, self.digits = model, whole_number("start", start, least=0), digits
        if model.capacity is not None and self.start > model.capacity:
            raise SymqueueError(
                f"start is {start}, but there is room for only {model.capacity}: start with fewer."
            )
        if self.start > (model.population or self.start):
            raise SymqueueError(
                f"start is {start}, but the population is only {model.population}: start with "
                "fewer."
            )
        model.check_admits()
        self.times = _times(model, at)
        follower = Follower(model, self.times, self.start, digits)
        self._moments = [Moment(model, follower, time) for time in self.times]

    def __len__(self) -> int:
        return len(self._moments)

    @overload
    def __getitem__(self, index: int) -> Moment: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Moment]: ...
    def __getitem__(self, index: int | slice) -> Moment | Sequence[Moment]:
        return self._moments[index]

    def __repr__(self) -> str:
        return f"<Transient of {self._model.kendall} at {len(self)} times>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Transient, (self._model, self.times, self.start, self.digits)

    @cached_property
    def _solved(self) -> Solution | str:
        try:
            return solved(self._model, self.digits)
        except (UnstableError, LimitError) as error:
            return f"{str(error).partition(':')[0].rstrip('.')}."

    @property
    def steady_state(self) -> Solution | None:
        """What the queue tends to. It is None if the queue is unstable, or too long to solve."""
        return self._solved if isinstance(self._solved, Solution) else None

    def _each(self, compute: Callable[[Moment], Any]) -> list[Any]:
        """`compute` of each moment. They are taken in time's order, so each builds on the last."""
        found = {}
        for moment in track(sorted(self, key=lambda x: x.time), "Times", len(self)):
            with quietly() if len(self) > 1 else nullcontext():
                found[moment] = compute(moment)
        return [found[moment] for moment in self]

    def render(
        self,
        format: str = "text",
        *,
        distribution: bool = False,
        states: int | None = None,
        measures: Sequence[str] = (),
        wait: Sequence[Any] = (),
        quantile: Sequence[Any] = (),
        sojourn: Sequence[Any] = (),
        **options: Any,
    ) -> str:
        """A row for each time and one for the steady state, as text, latex, markdown, json or csv.

        Unless some `measures` are named, a table has the main ones, and JSON and CSV have all.
        """
        check_arguments(locals())
        page = None if format in ("json", "csv") else Page.of(format, options)
        states = whole_number("states", states) if states else None
        names = [*map(measure_named, several(measures))] or self._usual(page)

        def data(x: Any) -> dict[str, Any]:
            figures = Figures.of(x, wait=wait, quantile=quantile, sojourn=sojourn, measures=names)
            found: dict[str, Any] = {"measures": figures.measures, **figures.waits}
            if distribution or states:
                chances = x.distribution if isinstance(x, Moment) else x.time_average
                found["distribution"] = [x._text(y) for y in chances[:states]]
            return found

        times = [Exact(f"{float(x):.15g}") for x in self.times]
        found = [{"time": x} | y for x, y in zip(times, self._each(data), strict=True)]
        steady = self.steady_state and data(self.steady_state)
        if format == "json":
            about = {"model": self._model.summary(), "method": METHOD, "start": self.start}
            return json_text(about | {"times": found, "steady_state": steady})
        width = max(len(x.get("distribution", ())) for x in found)
        found += [{"time": "steady state"} | steady] if steady else []
        rows = [_flat(x, width) for x in found]
        if page is None:
            return rows_as_csv(rows, self._model)
        start = "is empty" if not self.start else f"has {self.start} present"
        phase = ", and the arrivals' phase has its stationary distribution"
        phase *= not isinstance(self._model.arrivals, Exponential)
        sentences = [f"At time 0 the system {start}{phase}.", *self._model.clock.sentences]
        sentences += [f"There is no steady state beside it, since {self._solved}"] * (
            steady is None
        )
        table = rows_as_table(rows, page, caption=page.caption, label=page.label)
        blocks: list[Block] = [Paragraph(sentences), table]
        return rendered(self._model, blocks, page)

    def _usual(self, page: Page | None) -> list[str]:
        shown: tuple[str, ...] = (
            "L",
            "Lq",
            "Wq",
            "loss_probability",
            "wait_probability",
            "abandon_probability",
        )
        shown += ("balk_probability",)
        return [x for x in self._model.measures if page is None or x in shown]

    def plot(self, measures: Sequence[str] = (), **options: Any) -> "Figure":
        """Each of the `measures`, or else L, over time and beside the steady state.
        It takes `width`, `font`, `font_size`, `notation` and `log_scale`."""
        check_arguments(locals())
        panels, unit = {}, self._model.clock.unit
        times = [float(x) for x in sorted(self.times)]
        for name in [*map(measure_named, several(measures))] or ["L"]:
            values = zip(self.times, self._each(attrgetter(name)), strict=True)
            heights = [float("nan" if y is None else y) for _, y in sorted(values)]
            curves = {f"From {self.start} present": (times, heights)}
            if self.steady_state:
                level = float(getattr(self.steady_state, name))
                curves["Steady state"] = ([times[0], times[-1]], [level, level])
            units = {1: unit, -1: f"per {unit}"}
            title = with_unit(axis_title(name), unit and units.get(POWERS.get(name, 0)))
            panels[title] = curves
        with styled_by(options):
            return curve_panels(with_unit(symbolised("Time", "t"), unit), panels)


def _flat(found: dict[str, Any], states: int) -> dict[str, Any]:
    """One row of a table, with the probabilities of so many `states`."""
    row = {"time": found["time"], **found["measures"]}
    for name, values in found.items():
        if isinstance(values, dict) and name != "measures":
            row |= {f"{name}({at})": x for at, x in values.items()}
    chances = [*found.get("distribution", ()), *[NO_VALUE] * states]
    return row | {f"p({n})": chances[n] for n in range(states)}
