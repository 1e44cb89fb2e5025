"""A solution in every format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import sympy

from symqueue.errors import LimitError
from symqueue.inputs import several
from symqueue.model.clock import Clock
from symqueue.model.description import Model
from symqueue.model.symbols import lam, mu, theta
from symqueue.symbolic.statements import Sentence
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals, Exact, Table
from symqueue.typeset.notation.digits import decimal_text
from symqueue.typeset.vocabulary import SHARE_TITLES, measure_title

MAX_LISTED_STATES = 200_000
_FEW_STATES = 24
_RATE_SYMBOLS = {"arrival_rate": lam, "service_rate": mu, "abandon_rate": theta}


def unit_column(clock: Clock) -> dict[str, str]:
    """What CSV adds to name the unit of time, if there is one."""
    return {"time_unit": clock.unit} if clock.unit else {}


def _about_arrivals(model: Model) -> list[str]:
    if not (figures := model.arrivals.figures()):
        return []
    return [
        f"Arrivals come at the rate {float(model.arrivals.rate):.6g}. Their gaps have a "
        f"coefficient of variation of {figures['gap_cv']:.6g}, and a lag-1 correlation of "
        f"{figures['gap_correlation']:.6g}."
    ]


@dataclass(frozen=True)
class Figures:
    """The parts of a solution that were asked for, in decimals."""

    measures: dict[str, Decimals]
    distributions: dict[str, list[Decimals]]
    waits: dict[str, dict[str, Decimals]]
    #: For each rate, the derivatives of the measures by it.
    gradient: dict[str, dict[str, Decimals]] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)
    about: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        solution: Any,
        distribution: bool = False,
        wait: Sequence[Any] = (),
        quantile: Sequence[Any] = (),
        states: int | None = None,
        sojourn: Sequence[Any] = (),
        measures: Sequence[str] = (),
    ) -> "Figures":
        model: Model = solution._model
        text = solution._text
        points = {
            "wait_tail": wait,
            "served_within": wait,
            "wait_quantile": quantile,
            "sojourn_tail": sojourn,
        }
        waits = {
            name: {str(x).strip(): text(getattr(solution, name)(x)) for x in several(values)}
            for name, values in points.items()
        }
        distributions = {}
        for name in ("time_average", "pre_arrival") if distribution or states else ():
            values = getattr(solution, name)
            if min(len(values), states or len(values)) > MAX_LISTED_STATES:
                raise LimitError(
                    f"the distribution has {len(values):,} states that matter: "
                    f"ask for the first few with --states, up to {MAX_LISTED_STATES:,}."
                )
            distributions[name] = [text(x) for x in values[:states]]
        asked = {name: values for name, values in waits.items() if values}
        values = {name: text(getattr(solution, name)) for name in measures or model.measures}
        return cls(values, distributions, asked, clock=model.clock, about=_about_arrivals(model))

    def with_gradient(
        self, gradient: Mapping[str, Any], digits: int, names: Mapping[str, str]
    ) -> "Figures":
        """The same, with the derivatives of its measures, whose own `names` may differ."""
        texts = {
            rate: {
                x: Decimals(decimal_text(getattr(slopes, names.get(x, x)), digits))
                for x in self.measures
            }
            for rate, slopes in gradient.items()
        }
        return replace(self, gradient=texts)

    def scalars(self) -> dict[str, Decimals]:
        """The measures and the waits, by name."""
        waits = {f"{name}({at})": x for name, xs in self.waits.items() for at, x in xs.items()}
        return self.measures | waits

    def as_json(self, model: Model, method: str) -> dict[str, Any]:
        """The keys of JSON."""
        whole = {"model": model.summary(), "method": method, "measures": self.measures}
        gradient = {"gradient": self.gradient} if self.gradient else {}
        return whole | self.distributions | self.waits | gradient

    def rows(self) -> list[tuple[str, str]]:
        """The name and the value of each number, and of the unit."""
        rows: list[tuple[str, str]] = [*self.scalars().items()]
        for rate, slopes in self.gradient.items():
            rows += [(f"d({name})/d({rate})", value) for name, value in slopes.items()]
        for name, chances in self.distributions.items():
            rows += [(f"{name}({n})", value) for n, value in enumerate(chances)]
        return [*rows, *unit_column(self.clock).items()]

    def data(self, model: Model, format: str, method: str) -> str:
        """JSON, or CSV with a row for each number."""
        if format == "json":
            return json_text(self.as_json(model, method))
        return csv_text([("measure", "value"), *self.rows()])

    def tables(self, page: Page, more_notes: Sequence[str] = ()) -> list[Table]:
        def captioned(words: str) -> str | None:
            """If the first table floats, so do the others, or they would overtake it."""
            return words if page.paged and page.caption is not None else None

        plain = page.format == "text"
        rows = [(measure_title(name, page, True), x) for name, x in self.measures.items()]
        for name, values in self.waits.items():
            title = f"{name}({{}})" if plain else SHARE_TITLES[name]
            rows += [(title.format(at), value) for at, value in values.items()]
        notes = [*self.about, *self.clock.sentences, *more_notes]
        header = ["measure", "value"] if plain else ["Measure", "Value"]
        tables = [Table(header, rows, caption=page.caption, label=page.label, notes=notes)]
        if self.gradient:
            by = [
                f"d/d({rate})" if plain else Sentence("Derivative by {}", _RATE_SYMBOLS[rate])
                for rate in self.gradient
            ]
            slopes = [
                (measure_title(name, page, True), *(x[name] for x in self.gradient.values()))
                for name in self.measures
            ]
            tables.append(
                Table([header[0], *by], slopes, caption=captioned("Derivatives of the measures."))
            )
        if self.distributions:
            p, pi = self.distributions.values()
            table = _distribution_table(p, pi, plain)
            tables.append(replace(table, caption=captioned("Stationary distributions.")))
        return tables


def _distribution_table(p: list[Decimals], pi: list[Decimals], plain: bool) -> Table:
    """A line for each state; but a few states stand side by side, if the page has room."""
    n = sympy.Symbol("n")
    symbols = [Sentence("{}", x) for x in (n, *(sympy.Function(x)(n) for x in ("p", "pi")))]
    words = [Sentence("Time average, {}", symbols[1]), Sentence("Before arrivals, {}", symbols[2])]
    header = [symbols[0], *(["time_average", "pre_arrival"] if plain else words)]
    rows = [(Exact(state), *pair) for state, pair in enumerate(zip(p, pi, strict=True))]
    if len(rows) > _FEW_STATES:
        return Table(header, rows)
    meaning = "Here {} is the share of time with {} customers present, and {} the probability that "
    notes = [Sentence(meaning + "an arrival finds {}.", symbols[1], n, symbols[2], n)]
    states, *across = zip(symbols, *rows, strict=True)
    compact = [Table(states, across, notes=notes)]
    for groups in (3, 2):
        lines = -(-len(rows) // groups)
        folded = [list(chain(*rows[k::lines])) for k in range(lines)]
        filled = [[*row, *[""] * (len(folded[0]) - len(row))] for row in folded]
        compact.append(Table(symbols * (len(folded[0]) // 3), filled, notes=notes))
    return Table(header, rows, compact=compact)
