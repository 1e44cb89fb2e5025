"""Pictures of queues."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from symqueue.errors import SymqueueError
from symqueue.inputs import require, several
from symqueue.model.arguments import check_arguments
from symqueue.model.description import whole_number
from symqueue.queue import Queue, checked_queue
from symqueue.results.display import rendered
from symqueue.results.solution import Solution
from symqueue.specialise.evaluate import check_distribution, missing_numbers
from symqueue.studies.sweeps.sweep import Sweep
from symqueue.typeset.document.captions import Plain
from symqueue.typeset.document.page import Page
from symqueue.typeset.figures.diagram import Diagram
from symqueue.typeset.figures.labels import model_names
from symqueue.typeset.figures.pictures import distributions, region_map, state_diagram, wait_tails
from symqueue.typeset.figures.style import styled_by

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {"distribution": ["pmf", "cdf"], "pmf": ["pmf"], "cdf": ["cdf"]}
#: Unless told otherwise, a long distribution or a tail is drawn until this much of it is left,
#: from so many digits: on a linear axis, and on a logarithmic one.
_UNDRAWN_SHARE, _DIGITS = {False: 0.02, True: 1e-9}, {False: 6, True: 12}
MAX_DRAWN_STATES = 20_000
_WAIT_POINTS = 80


def _states_that_matter(chances: Sequence[Any], log_scale: bool) -> int:
    if len(chances) <= 41:
        return len(chances)
    left = 1.0
    for n, chance in zip(range(1, MAX_DRAWN_STATES), chances):
        left -= float(chance)
        if left < _UNDRAWN_SHARE[log_scale]:
            return n + n // 10 + 1
    return MAX_DRAWN_STATES


def plot(
    queues: Queue | Sequence[Queue] | Mapping[str, Queue] | Sweep,
    kind: str | None = None,
    size: int | None = None,
    *,
    measures: Sequence[str] = (),
    width: str | float | None = None,
    font: str = "serif",
    font_size: int = 11,
    notation: Any = None,
    log_scale: bool = False,
) -> "Figure":
    """A Matplotlib figure, of the first `size` states. The keys of a mapping label its curves.

    `kind` is "diagram", "regions", "wait", "pmf", "cdf" or "distribution", which is the last two.
    By default it is "distribution" if the queues have numbers, "diagram" if a letter stands for a
    size, and otherwise "regions". A sweep has a panel for each of its `measures`.

    `width` is the printed width, as "8.5cm", at which the text has `font_size` points. With
    `log_scale` the values' axis is logarithmic.
    """
    check_arguments(locals())
    options: dict[str, Any] = {"width": width, "font": font, "font_size": font_size}
    options |= {"notation": notation, "log_scale": log_scale}
    if isinstance(queues, Sweep):
        return queues.plot(measures, **options)
    if measures is not None and several(measures):
        raise SymqueueError("only a sweep has measures to plot: leave them out.")
    with styled_by(options):
        return _queue_figure(queues, kind, size, bool(log_scale))


def check_linear(log_scale: bool, picture: str) -> None:
    require(not log_scale, f"{picture} has no axis of values: leave out --log-scale.")


def diagram_text(queue: Queue, format: str, **options: Any) -> str:
    """The state-transition diagram as TikZ, Markdown or text."""
    page, model = Page.of(format, options), queue._described
    return rendered(model, [Diagram(model, page.caption, page.label)], page)


def _queue_figure(queues: Any, kind: str | None, size: int | None, log_scale: bool) -> "Figure":
    """What `plot` draws of one or several queues, in the style that is in force."""
    listed = queues if isinstance(queues, list | tuple | Mapping) else [checked_queue(queues)]
    if isinstance(listed, Mapping):
        named: dict[str, Queue] = {Plain(key): checked_queue(x) for key, x in listed.items()}
    else:
        checked = [*map(checked_queue, listed)]
        named = dict(zip(model_names([x._described for x in checked]), checked, strict=True))
    if not named:
        raise SymqueueError("there is nothing to plot: give at least one queue.")
    leader = next(iter(named.values()))
    first = leader._described
    if kind is None and len(named) == 1:
        if first.letters:
            kind = "diagram"
        elif missing_numbers(leader._in_numbers()._model):
            kind = "regions" if first.population is None else "diagram"
    if kind == "diagram":
        check_linear(log_scale, "a diagram")
        if len(named) > 1 or size is not None:
            raise SymqueueError(
                "a diagram is of one queue, with as many states as its width allows: "
                "give one arrival law, and no size."
            )
        return state_diagram(first)
    if kind == "regions":
        check_linear(log_scale, "the map of regions")
    first.check_numbered()
    if kind == "regions":
        return region_map(first, size)
    kind, digits = "distribution" if kind is None else kind, _DIGITS[log_scale]
    if kind == "wait":
        require(size is None, "the wait is drawn against time, not states: leave out the size.")
        return _wait_figure({name: x.solve(6) for name, x in named.items()}, log_scale)
    if kind not in _PANELS:
        raise SymqueueError(
            f"unknown kind of plot {kind!r}: use diagram, regions, wait, {', '.join(_PANELS)}."
        )
    for queue in named.values():
        check_distribution(queue._model)
    solved = {name: queue.solve(digits).time_average for name, queue in named.items()}
    return distribution_figure(solved, kind, size, log_scale)


def _longest_wait(solution: Solution, log_scale: bool) -> float:
    """A time that few of those who wait at all wait beyond; 0 if nobody waits."""
    waiting = solution.wait_probability
    time = float(solution.Wq / waiting) if waiting else 0
    while time and solution.wait_tail(time) > _UNDRAWN_SHARE[log_scale] * waiting:
        time *= 1.25
    return time


def _wait_figure(solved: Mapping[str, Solution], log_scale: bool) -> "Figure":
    first, *_ = solutions = list(solved.values())
    require(
        all(x.time_unit == first.time_unit for x in solutions),
        "the queues have different units of time: give them one, with --time-unit.",
    )
    end = max(_longest_wait(x, log_scale) for x in solutions) or float(first.W)
    times = [end * k / _WAIT_POINTS for k in range(_WAIT_POINTS + 1)]
    curves = {name: (times, [*map(float, x.wait_tail(times))]) for name, x in solved.items()}
    return wait_tails(curves, first.time_unit)


def distribution_figure(
    solved: Mapping[str, Sequence[Any]],
    kind: str = "distribution",
    size: int | None = None,
    log_scale: bool = False,
) -> "Figure":
    """A curve for each of the time-average distributions that are `solved`."""
    size = whole_number("size", size) if size else None
    size = size or max(_states_that_matter(x, log_scale) for x in solved.values())
    states = min(size, MAX_DRAWN_STATES)
    chances = {name: [float(x) for x in values[:states]] for name, values in solved.items()}
    return distributions(chances, _PANELS[kind])
