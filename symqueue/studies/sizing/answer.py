"""What `size` returns, and how it is shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mpmath

from symqueue.model.arguments import check_arguments
from symqueue.model.description import Model
from symqueue.model.measures import Measure, parameter
from symqueue.model.units import WORDS
from symqueue.queue import Queue
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.results.replay import Replay
from symqueue.results.solution import solved
from symqueue.studies.sizing.in_turn import Searched
from symqueue.studies.sizing.targets import BOUNDED, DIGITS, Target, measured
from symqueue.transient.order_check import Promise, check_order, usual_promises
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.blocks import Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals, with_decimals
from symqueue.typeset.notation.digits import decimal_text
from symqueue.typeset.solution_output import Figures, unit_column
from symqueue.typeset.vocabulary import measure_title

ANSWERS = {
    "servers": "The fewest servers",
    "capacity": "The least capacity",
    "arrival_rate": "The greatest arrival rate",
    "service_rate": "The least service rate",
}
RATES = ("arrival_rate", "service_rate")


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
        if self._varied not in RATES:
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
        if self._cost or self._varied not in RATES:
            header[1:] = [f"{self._varied} = {self._size_of(x)}" for x in solutions]
        table = replace(tables[0], header=header, rows=rows)
        return rendered(self.queue._model, [Paragraph([*self._sentences(page)]), table], page)

    def _sentences(self, page: Page) -> Iterator[str]:
        unit, words = self.queue.time_unit, self._varied.replace("_", " ")
        per = f" per {WORDS[unit]}" if unit and self._varied in RATES else ""
        targets = f" with {' and '.join(map(str, self._targets))}" * bool(self._targets)
        answer = f"{targets}: {self._size_of(self.solution)}{per}"
        if self._searched is None:
            yield f"{ANSWERS[self._varied]}{answer}."
        else:
            words = words.replace("servers", "number of servers")
            cost = with_decimals(self.solution._text(self.cost), page.decimals)
            yield f"The cheapest {words}{answer}, at a cost of {cost}."
            least, greatest = self._range()
            yield f"The search went from {least} to {greatest}, and " + (
                "tried rates on a grid."
                if self._varied in RATES
                else f"no other size{' that meets the targets' * bool(targets)} is cheaper."
                if self._searched.proved
                else "did not rule out every other size."
            )
            for x in filter(None, (self.below, self.above)):
                values = measured(solved(x._model, DIGITS), [y.quantity for y in self._targets])
                for missed in (y for y in self._targets if not y.allows(values[y.quantity])):
                    yield f"At {self._size_of(x)}, {missed} fails."
        if self.below is None and self._varied not in RATES:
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
