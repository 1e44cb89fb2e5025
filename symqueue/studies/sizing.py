"""`size`: the fewest servers, or the least capacity, that meets every target."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import checked_digits
from symqueue.model.description import whole_number
from symqueue.model.syntax import written
from symqueue.queue import Queue, checked_queue
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.results.solution import Solution
from symqueue.specialise.evaluate import missing_numbers
from symqueue.studies.candidates import Candidates
from symqueue.studies.grid import speeds_fix_the_servers
from symqueue.studies.search import least_size
from symqueue.studies.targets import Target, read_targets
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document import Paragraph
from symqueue.typeset.page import Page
from symqueue.typeset.solution_output import Figures
from symqueue.typeset.table import Table


@dataclass(frozen=True)
class Sizing(Displayed):
    """The `queue` of the size found, its `solution`, and the solution one size `below`, which is
    None if that system does not exist, is unstable or is past a limit of `solve`."""

    queue: Queue
    solution: Solution
    below: Solution | None
    _varied: str = field(repr=False)
    _targets: Sequence[Target] = field(repr=False)
    _below_past_limit: bool = field(default=False, repr=False)

    @property
    def servers(self) -> int:
        return self.queue._model.servers

    @property
    def capacity(self) -> int | None:
        return self.queue._model.capacity

    def render(self, format: str = "text", **options: Any) -> str:
        """The answer, with the measures there and one size below."""
        times = dict.fromkeys(written(x.time) for x in self._targets if x.time is not None)
        columns = [
            (x._model, Figures.of(x, wait=list(times))) for x in (self.solution, self.below) if x
        ]
        if format in DATA_FORMATS:
            return self._data(format, columns)
        page, found = Page.of(format, options), getattr(self, self._varied)
        tables = [figures.tables(page)[0] for _, figures in columns]
        titles = [f"{self._varied} = {getattr(model, self._varied)}" for model, _ in columns]
        rows = [[row[0][0], *(cell[1] for cell in row)] for row in zip(*(x.rows for x in tables))]
        answer = "The least capacity" if self._varied == "capacity" else "The fewest servers"
        sentences = [f"{answer} with {' and '.join(map(str, self._targets))}: {found}."]
        if self.below is None:
            sentences.append(self._why_none_below())
        table = Table([tables[0].header[0], *titles], rows, caption=page.caption, label=page.label)
        return rendered(self.queue._model, [Paragraph(sentences), table], page)

    def _why_none_below(self) -> str:
        if self._below_past_limit:
            return "One size below, the queue is too long to solve."
        if getattr(self, self._varied) == (self.servers if self._varied == "capacity" else 1):
            return "No smaller system exists."
        return "With fewer it is unstable." if self.capacity is None else "No batch fits into less."

    def _data(self, format: str, columns: list[tuple[Any, Figures]]) -> str:
        sizes = [{"servers": model.servers, "capacity": model.capacity} for model, _ in columns]
        if format == "csv":
            rows = [size | figures.scalars() for size, (_, figures) in zip(sizes, columns)]
            return csv_text([list(rows[0]), *(row.values() for row in rows)])
        found, *below = (
            size | {"measures": x.measures} | x.waits for size, (_, x) in zip(sizes, columns)
        )
        about = {"model": self.queue._model.summary(), "targets": list(map(str, self._targets))}
        return json_text(about | found | {"below": below[0] if below else None})


def _with_a_start(queue: Queue, varied: str, waiting_room: int | None) -> Queue:
    """`queue`, with some size in place of each letter that the search decides."""
    letters = queue._described.letters
    if (varied == "capacity" or waiting_room is not None) and queue.capacity in letters:
        queue = queue.replace(capacity=None)
    if varied == "servers" and queue.servers in letters:
        queue._described.check_numbered(but=queue.servers)
        queue = queue.replace(servers=1)
    return queue


def size(
    queue: Queue,
    varied: str,
    /,
    *,
    minimum: Mapping[str, Any] | None = None,
    service_level: tuple[Any, Any] | list[tuple[Any, Any]] | None = None,
    waiting_room: int | None = None,
    digits: int = 15,
    **maximum: Any,
) -> Sizing:
    """The smallest system that meets every target, where `varied` is "servers" or "capacity".

    Keywords such as `Wq=0.1` bound measures from above, and `minimum` from below.
    `service_level=(0.8, 20)` asks that 80% start service within 20 units of time; those who
    abandon never do. As servers are added the capacity stays, unless `waiting_room` is given or
    the queue has no waiting room.

    >>> queue = Queue.from_kendall("M/M/1", arrival_rate=10, service_rate=1)
    >>> size(queue, "servers", Wq=0.1).servers
    13
    """
    if varied not in ("servers", "capacity"):
        raise SymqueueError(f"cannot size {varied!r}: choose servers or capacity.")
    levels: Any = service_level or []
    levels = [levels] if levels and not isinstance(levels[0], tuple | list) else levels
    if any(len(level) != 2 for level in levels):
        raise SymqueueError(
            "a service level is a share and a time: write it as 80%:20, or (0.8, 20)."
        )
    queue = _with_a_start(checked_queue(queue), varied, waiting_room)
    departures = queue._model.departures
    if departures.endless:
        raise SymqueueError(
            "endless servers leave nothing to size, since nobody waits or is turned away: "
            + ("write c in place of inf." if varied == "servers" else "give a number of servers.")
        )
    if departures.varying and varied == "servers":
        raise speeds_fix_the_servers()
    targets = list(read_targets(maximum, minimum or {}, levels, departures.abandoning))
    if not targets:
        raise SymqueueError(
            "there is no target: give one, as --max Wq=0.1 or --service-level 80%:20."
        )
    if cause := missing_numbers(queue._model):
        raise SymqueueError(cause)
    checked_digits(digits)
    if waiting_room is not None:
        if varied == "capacity":
            raise SymqueueError(
                "the waiting room is what is being sized: leave out --waiting-room."
            )
        waiting_room = whole_number("the waiting room", waiting_room, least=0)
    elif varied == "servers" and queue.capacity == queue.servers:
        waiting_room = 0
    candidates = Candidates(queue, varied, waiting_room, targets)
    found = least_size(candidates, targets)
    below, exists_below = None, found > candidates.first
    # Bounds can rule out an overloaded queue whose customers are too patient to solve for.
    with suppress(LimitError):
        below = candidates.sized(found - 1).solve(digits) if exists_below else None
    answer = candidates.sized(found)
    past_limit = exists_below and below is None
    return Sizing(answer, answer.solve(digits), below, varied, targets, past_limit)
