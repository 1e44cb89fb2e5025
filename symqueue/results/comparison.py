"""`Comparison`: the solutions of one queue under several arrival laws, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import sympy

from symqueue.errors import SymqueueError
from symqueue.inputs import require
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.law import Words
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.results.solution import Solution
from symqueue.symbolic.glossary import listed
from symqueue.symbolic.statements import Sentence
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Exact, Table
from symqueue.typeset.figures.labels import setting
from symqueue.typeset.solution_output import Figures
from symqueue.typeset.vocabulary import law_name, measure_title, symbol_headings

_ASKED = ("distribution", "states", "wait", "quantile", "sojourn", "measures")
#: So many measures stand side by side. More have a row each, under a column for each law.
_MOST_ACROSS = 4
#: The digits of an irrational parameter in the note under a table.
_NOTE_DIGITS = 4
_DISTRIBUTIONS = {
    "time_average": ("p", "the share of time with {} customers present"),
    "pre_arrival": ("pi", "the probability that an arrival finds {} customers"),
}


@dataclass(frozen=True)
class Comparison(Displayed):
    """It takes the options of a `Solution`, but for the derivatives."""

    solutions: Sequence[Solution]

    def __post_init__(self) -> None:
        require(
            len({x.time_unit for x in self.solutions}) == 1,
            "only some of the arrival laws have a unit of time: add --time-unit.",
        )

    def render(self, format: str = "text", **options: Any) -> str:
        if options.pop("gradient", False):
            raise SymqueueError("a comparison has no derivatives: give one arrival law.")
        asked = {key: options.pop(key) for key in _ASKED if key in options}
        method, model = options.pop("method", False), self.solutions[0]._model
        page = None if format in DATA_FORMATS else Page.of(format, options)
        figures = [x._figures(**asked) for x in self.solutions]
        laws = [x._model.arrivals for x in self.solutions]
        if format == "json":
            points = [
                {"parameters": {"arrivals": str(law)}, "status": "ok"}
                | y.as_json(x._model, x.method)
                for law, x, y in zip(laws, self.solutions, figures, strict=True)
            ]
            return json_text({"model": model.summary(), "points": points})
        if page is None:
            columns = [dict(x.rows()) for x in figures]
            rows = ([name, *(x.get(name, "") for x in columns)] for name in max(columns, key=len))
            return csv_text([["measure", *map(str, laws)], *rows])
        titles = _titles(laws, page)
        notes = [*_about_laws(laws, titles, page), *model.clock.sentences]
        for name, source in {x.method: x._method.source for x in self.solutions if method}.items():
            by = [title for title, x in zip(titles, self.solutions) if x.method == name]
            notes.append(f"Solved by {name}: {', '.join(by)}. See {source}.")
        tables = [_measure_table(titles, figures, notes, page)]
        tables += [_states_table(x, titles, figures, page) for x in figures[0].distributions]
        return rendered(model, tables, page)


def _titles(laws: Sequence[ArrivalLaw], page: Page) -> list[str]:
    """The laws' names, or if those do not tell them apart, their parameters too."""
    names = [x.name if page.format == "text" else law_name(x.name) for x in laws]
    written = str if page.format == "text" else lambda law: setting("arrivals", str(law))
    return [x if names.count(x) == 1 else written(law) for x, law in zip(names, laws, strict=True)]


def _gaps(law: ArrivalLaw) -> Iterator[Words]:
    """What a Markovian arrival process is like."""
    cv, correlation = (f"{x:.{_NOTE_DIGITS}g}" for x in law.figures().values())
    words = "The gaps have the coefficient of variation {} and the lag-1 correlation {}."
    yield words, cv, correlation.replace("-", "\N{MINUS SIGN}")


def _about_laws(laws: Sequence[ArrivalLaw], titles: Sequence[str], page: Page) -> Iterator[str]:
    """The laws' parameters: as they are typed in a terminal, and in words in print."""

    def short(value: Any) -> Any:
        value = sympy.simplify(value) if getattr(value, "is_number", False) else value
        irrational = getattr(value, "is_number", False) and not value.is_Rational
        return value.evalf(_NOTE_DIGITS) if irrational else value

    if page.format == "text":
        yield f"The laws are {'; '.join(str(x)[:200] for x in laws)}."
        return
    rates = [short(x.rate) for x in laws]
    if len(set(rates)) == 1:
        yield Sentence("Each law has the arrival rate {}.", rates[0])
    else:
        yield Sentence("The arrival rates are {}.", listed([Sentence("{}", x) for x in rates]))
    # A title that is more than a name already has the parameters.
    for law, title in (x for x in zip(laws, titles, strict=True) if x[1] == law_name(x[0].name)):
        for place, (words, *values) in enumerate(law.sentences() if law.renewal else _gaps(law)):
            said = Sentence(words if place else words[0].lower() + words[1:], *map(short, values))
            yield said if place else Sentence("{}: {}", title, said)


def _measure_table(
    titles: list[str], figures: list[Figures], notes: list[str], page: Page
) -> Table:
    plain, names = page.format == "text", list(figures[0].scalars())
    across = len(names) <= _MOST_ACROSS
    corner = "arrivals" if across else "measure"
    grid = [[corner if plain else corner.capitalize()]]
    if across and not plain:
        headings, meanings = symbol_headings([], names)
        notes = [meanings] * bool(meanings) + notes
    else:
        headings = [measure_title(name, page, not across) for name in names]
    grid[0] += headings
    grid += [[title, *x.scalars().values()] for title, x in zip(titles, figures, strict=True)]
    header, *rows = grid if across else zip(*grid, strict=True)
    return Table(header, rows, 1, page.caption, page.label, notes)


def _states_table(name: str, titles: list[str], figures: list[Figures], page: Page) -> Table:
    """A column for each law. In unlimited room each ends where less than its last digit is left."""
    n, (letter, meaning) = sympy.Symbol("n"), _DISTRIBUTIONS[name]
    lines = zip_longest(*(x.distributions[name] for x in figures), fillvalue="")
    rows = [(Exact(state), *line) for state, line in enumerate(lines)]
    note = Sentence("Each entry is {}, " + meaning + ".", sympy.Function(letter)(n), n)
    floats = page.paged and page.caption is not None
    caption = f"{name.replace('_', '-').capitalize()} probabilities." if floats else None
    return Table([Sentence("{}", n), *titles], rows, caption=caption, notes=[note])
