"""Pictures of queues."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from symqueue.errors import SymqueueError
from symqueue.queue import Queue, checked_queue
from symqueue.specialise.evaluate import missing_numbers
from symqueue.typeset.pictures import distributions, region_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {"distribution": ["pmf", "cdf"], "pmf": ["pmf"], "cdf": ["cdf"]}
#: Unless told otherwise, a long distribution is drawn until this much of it is left.
_UNDRAWN_SHARE = 0.02
MAX_DRAWN_STATES = 20_000


def _labelled(queues: Sequence[Queue]) -> dict[str, Queue]:
    """The first kind of label that tells the queues apart."""
    for labels in (
        [queue._model.kendall for queue in queues],
        [f"{queue._model.kendall}, {queue.arrivals.name}" for queue in queues],
        [str(queue.arrivals) for queue in queues],
    ):
        if len(set(labels)) == len(queues):
            return dict(zip(labels, queues, strict=True))
    return {f"{k}: {queue._model.kendall}": queue for k, queue in enumerate(queues, 1)}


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
    queues: Queue | Sequence[Queue] | Mapping[str, Queue],
    kind: str | None = None,
    size: int | None = None,
) -> "Figure":
    """A Matplotlib figure, of the first `size` states. The keys of a mapping label its curves.

    `kind` is "regions", "pmf", "cdf" or "distribution", which is both of those. By default it is
    "distribution" if the queues have numbers, and otherwise "regions".
    """
    listed = queues if isinstance(queues, list | tuple | Mapping) else [checked_queue(queues)]
    named = (
        dict(listed) if isinstance(listed, Mapping) else _labelled([*map(checked_queue, listed)])
    )
    if not named:
        raise SymqueueError("there is nothing to plot: give at least one queue.")
    first = next(iter(named.values()))._model
    kind = kind or ("regions" if len(named) == 1 and missing_numbers(first) else "distribution")
    if kind == "regions":
        return region_map(first, size)
    if kind not in _PANELS:
        raise SymqueueError(f"unknown kind of plot {kind!r}: use regions, {', '.join(_PANELS)}.")
    solved = {name: queue.solve(6).time_average for name, queue in named.items()}
    states = min(size or max(map(_states_that_matter, solved.values())), MAX_DRAWN_STATES)
    chances = {name: [float(x) for x in values[:states]] for name, values in solved.items()}
    return distributions(chances, _PANELS[kind])
