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
from symqueue.typeset.document.page import Page
from symqueue.typeset.figures.diagram import Diagram
from symqueue.typeset.figures.pictures import distributions, region_map, state_diagram, wait_tails
from symqueue.typeset.figures.style import Style, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {"distribution": ["pmf", "cdf"], "pmf": ["pmf"], "cdf": ["cdf"]}
#: Unless told otherwise, a long distribution is drawn until this much of it is left.
_UNDRAWN_SHARE = 0.02
MAX_DRAWN_STATES = 20_000
_WAIT_POINTS = 80


def _labelled(queues: Sequence[Queue]) -> dict[str, Queue]:
    """The first kind of label that tells the queues apart."""
    for labels in (
        [queue._described.kendall for queue in queues],
        [f"{queue._described.kendall}, {queue.arrivals.name}" for queue in queues],
        [str(queue.arrivals) for queue in queues],
    ):
        if len(set(labels)) == len(queues):
            return dict(zip(labels, queues, strict=True))
    return {f"{k}: {queue._described.kendall}": queue for k, queue in enumerate(queues, 1)}


def _states_that_matter(chances: Sequence[Any]) -> int:
    if len(chances) <= 41:
        return len(chances)
    left = 1.0
    for n, chance in zip(range(1, MAX_DRAWN_STATES), chances):
        left -= float(chance)
        if left < _UNDRAWN_SHARE:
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
) -> "Figure":
    """A Matplotlib figure, of the first `size` states. The keys of a mapping label its curves.

    `kind` is "diagram", "regions", "wait", "pmf", "cdf" or "distribution", which is the last two.
    By default it is "distribution" if the queues have numbers, "diagram" if a letter stands for a
    size, and otherwise "regions". A sweep has a panel for each of its `measures`.

    `width` is the printed width, as "8.5cm", at which the text has `font_size` points.
    """
    check_arguments(locals())
    page = Page.of("latex", {"width": width, "font_size": font_size, "notation": notation})
    with styled(Style(page, font)):
        if isinstance(queues, Sweep):
            return queues.plot(measures)
        if measures is not None and several(measures):
            raise SymqueueError("only a sweep has measures to plot: leave them out.")
        figure = _queue_figure(queues, kind, size)
    page.own.warn_of_slips()
    return figure


def diagram_text(queue: Queue, format: str, **options: Any) -> str:
    """The state-transition diagram as TikZ, Markdown or text."""
    page, model = Page.of(format, options), queue._described
    return rendered(model, [Diagram(model, page.caption, page.label)], page)


def _queue_figure(queues: Any, kind: str | None, size: int | None = None) -> "Figure":
    """What `plot` draws of one or several queues, in the style that is in force."""
    listed = queues if isinstance(queues, list | tuple | Mapping) else [checked_queue(queues)]
    named = (
        {key: checked_queue(x) for key, x in listed.items()}
        if isinstance(listed, Mapping)
        else _labelled([*map(checked_queue, listed)])
    )
    if not named:
        raise SymqueueError("there is nothing to plot: give at least one queue.")
    leader = next(iter(named.values()))
    first = leader._described
    if kind == "diagram" or (kind is None and first.letters and len(named) == 1):
        if len(named) > 1 or size is not None:
            raise SymqueueError(
                "a diagram is of one queue, with as many states as its width allows: "
                "give one arrival law, and no size."
            )
        return state_diagram(first)
    first.check_numbered()
    if kind is None:
        symbolic = len(named) == 1 and missing_numbers(leader._in_numbers()._model)
        if symbolic and first.population is not None:
            return state_diagram(first)
        kind = "regions" if symbolic else "distribution"
    if kind == "regions":
        return region_map(first, size)
    if kind == "wait":
        require(size is None, "the wait is drawn against time, not states: leave out the size.")
        return _wait_figure({name: queue.solve(6) for name, queue in named.items()})
    if kind not in _PANELS:
        raise SymqueueError(
            f"unknown kind of plot {kind!r}: use diagram, regions, wait, {', '.join(_PANELS)}."
        )
    for queue in named.values():
        check_distribution(queue._model)
    solved = {name: queue.solve(6).time_average for name, queue in named.items()}
    return distribution_figure(solved, kind, size)


def _longest_wait(solution: Solution) -> float:
    """A time that few of those who wait at all wait beyond; 0 if nobody waits."""
    waiting = solution.wait_probability
    time = float(solution.Wq / waiting) if waiting else 0
    while time and solution.wait_tail(time) > _UNDRAWN_SHARE * waiting:
        time *= 1.25
    return time


def _wait_figure(solved: Mapping[str, Solution]) -> "Figure":
    first, *_ = solutions = list(solved.values())
    require(
        all(x.time_unit == first.time_unit for x in solutions),
        "the queues have different units of time: give them one, with --time-unit.",
    )
    end = max(map(_longest_wait, solutions)) or float(first.W)
    times = [end * k / _WAIT_POINTS for k in range(_WAIT_POINTS + 1)]
    curves = {name: (times, [*map(float, x.wait_tail(times))]) for name, x in solved.items()}
    return wait_tails(curves, first.time_unit)


def distribution_figure(
    solved: Mapping[str, Sequence[Any]], kind: str = "distribution", size: int | None = None
) -> "Figure":
    """A curve for each of the time-average distributions that are `solved`."""
    size = whole_number("size", size) if size else None
    states = min(size or max(map(_states_that_matter, solved.values())), MAX_DRAWN_STATES)
    chances = {name: [float(x) for x in values[:states]] for name, values in solved.items()}
    return distributions(chances, _PANELS[kind])
