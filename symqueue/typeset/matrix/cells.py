"""What a matrix's cells may show, and the "where" list for those that are named."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache, cached_property

import sympy

from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.rational_functions import factored, is_rational
from symqueue.symbolic.statements import Equation, within
from symqueue.symbolic.transitions.definitions import Definitions, length, readable
from symqueue.symbolic.transitions.entries import specialised
from symqueue.symbolic.transitions.linear_forms import region

#: A region with more named entries than this is defined by the theorem's sum instead.
MAX_LISTED_ENTRIES = 45
MAX_LISTED_ROWS = 13


@dataclass(frozen=True)
class Cell:
    """Equal entries share a `key`. `value` is None if it is too long to stand in the matrix."""

    key: Hashable
    name: Expr
    value: Expr | None
    #: None if it has none, or if that depends on the size.
    region: int | None
    #: Cells of one group are named together or not at all.
    group: Hashable = None


ZERO = Cell("zero", sympy.S.Zero, sympy.S.Zero, 4)


def listed_cells(rows: Sequence[Sequence[Cell]], named: Collection[Hashable]) -> list[Equation]:
    """The value of each cell that stands as a name."""
    return [
        Equation(x.name, x.value) for row in rows for x in row if x is not ZERO and x.key in named
    ]


class Dots(Enum):
    """What stands for the states that are left out, in text and in LaTeX."""

    ACROSS = "…", r"\cdots"
    DOWN = "⋮", r"\vdots"
    DIAGONAL = "⋱", r"\ddots"
    NONE = "", "{}"

    @property
    def cell(self) -> Cell:
        return Cell(self, sympy.S.Zero, None, None)


def with_own_law(names: Definitions, rule: Equation) -> Equation:
    """The rule with the law put in, if its transform is one short term."""
    law = names.arrival_law()
    if names.blocks or len(law) != 1 or law[0].rhs.is_Add or not names.law_is_short:
        return rule
    value = specialised(rule.rhs, names.model.arrivals)
    return rule if value.has(sympy.rf) else Equation(rule.lhs, value, rule.conditions)


class Cells:
    """The cells of a closed-form matrix."""

    def __init__(self, names: Definitions, states: int, first_column: str) -> None:
        self.names, entries = names, names.entries
        self.entries, self.model, self.states = entries, entries.model, states
        self.c, self.capacity = self.model.servers, self.model.capacity
        self._levels = cache(entries.levels)  # asked for once in every cell of a row
        #: The highest level just after an arrival that the rows shown can reach.
        self.top = self.model.admission.highest(states - 1)
        rates, self.banded = self.model.departures, names.departures.banded
        #: The regions that the band leaves.
        self._regions = (1, 3) if self.banded else (1, 2, 3)
        #: The highest level that the definitions cover, or None for all.
        self.covered = self.top
        if self.capacity is None and not (rates.varying and self.top and self.top < self.c):
            self.covered = None
        self.complement = first_column == "complement"
        if first_column == "auto" and not names.mixes and self.top and self.top > self.c:
            last = self.names.own(self.top, 0)
            self.complement = last is None or length(last) > 45
        build = self._mixed if names.mixes else self._single
        self.rows = [[build(i, j) for j in range(states)] for i in range(states)]

    def _death(self, m: int, j: int) -> Expr | None:
        own = self.names.own(m, j)
        return own if own is not None or self.names.law_is_short else self.names.in_transform(m, j)

    def _complement(self, i: Expr, last: Expr) -> Expr:
        n = self.names.n
        if last == 1:
            return self.names.row_sum - self.names.p(i, 1)
        return self.names.row_sum - sympy.Sum(self.names.p(i, n), (n, 1, last))

    def _single(self, i: int, j: int) -> Cell:
        (m,) = self._levels(i)
        where = region(self.c, m, j)
        if where == 4:
            return ZERO
        if self.banded and j >= self.c and self.top != self.c:
            value = self._death(self.c + m - j, self.c)
            return Cell(m - j, self.names.w[m - j], value, where, "band")
        value = self._complement(m - 1, m) if self._is_complement(m, j) else self._death(m, j)
        if where == 3 and value is not None and len(sympy.Add.make_args(value)) > 2:
            value = None
        return Cell((m, j), self.names.p(m - 1, j), value, where)

    def _is_complement(self, m: int, j: int) -> bool:
        return self.complement and j == 0 and m > self.c

    def _written(self, levels: dict[int, Expr], j: int) -> Expr | None:
        """An entry that mixes several levels, in full, if that is short."""
        deaths = {m: self.names.own(m, j) for m in levels if m >= j}
        if None in deaths.values():
            return None
        value = sympy.Add(*(levels[m] * death for m, death in deaths.items()))
        if is_rational(value) and len(value.free_symbols) < 4:
            value = factored(value)
        return value if readable(value) and (value.is_Rational or length(value) <= 90) else None

    @cached_property
    def _all_written(self) -> bool:
        """All entries are in full or none is: a mixture of styles would be hard to read."""
        rows = map(self._levels, reversed(range(self.states)))
        return all(self._written(row, j) is not None for row in rows for j in range(self.states))

    def _mixed(self, i: int, j: int) -> Cell:
        names = self.names
        if self.entries.infinite_sums:
            value = self._complement(i, sympy.oo) if self.complement and j == 0 else None
            return Cell((i, j), names.p(i, j), value, region(self.c, max(i + 1, j), j))
        levels = self._levels(i)
        if i and i == self.capacity and levels == self._levels(i - 1):
            i -= 1
        reached = {m: chance for m, chance in levels.items() if m >= j}
        if not reached:
            return ZERO
        where = region(self.c, max(reached), j)
        if self.complement and j == 0 and max(reached):
            return Cell((i, j), names.p(i, j), self._complement(i, max(reached)), where)
        value = self._written(reached, j) if self._all_written else None
        if value is None and len(reached) == 1:
            value = sympy.Add(*(x * names.D(m, j) for m, x in reached.items()))
        # Away from both edges, a row is the one before it, shifted.
        shape = tuple((m - j, chance) for m, chance in reached.items())
        return Cell(shape if self.banded and j >= self.c else (i, j), names.p(i, j), value, where)

    def where(self, named: Collection[Hashable]) -> list[Equation]:
        """The definitions of all that the matrix mentions, when the `named` keys stand as names."""
        cells = {cell.key: cell for row in self.rows[::-1] for cell in row}
        shown = [cell.value for key, cell in cells.items() if key not in named]
        hidden = [cell for key, cell in cells.items() if key in named]
        # The complement in a corner's last rows takes in entries that are not shown.
        corner = self.complement and self.states <= (self.capacity or self.states)
        if corner and self.names.mixes:
            hidden += [row[0] for row in self.rows]
        if not self.names.mixes:
            equations = list(self._single_definitions(hidden))
            if corner and self.states > self.c:
                beyond = self.names.p(self.states - 1, self.states)
                level = self.c if self.banded else self.states
                value = self._death(level, level) or self.names.general(level, level)
                equations.append(Equation(beyond, value))
        elif hidden or any(value.has(self.names.D) for value in shown if value is not None):
            equations = list(self._mixed_definitions(hidden))
        else:
            equations = []
        if any(x.rhs.has(self.names.r) for x in equations):
            equations += [rule for rule, _ in self.names.departures.rates(self.covered)]
        return self.names.with_law(equations, *shown)

    def _single_definitions(self, hidden: list[Cell]) -> Iterator[Equation]:
        places = sorted(cell.key for cell in hidden if isinstance(cell.key, tuple))
        yield from self._death_definitions([x for x in places if not self._is_complement(*x)])
        rows = [m - 1 for m, j in places if self._is_complement(m, j)]
        if rows:
            i = self.names.i
            span = within(rows[0], i, rows[-1] if self.capacity else None)
            yield Equation(self.names.p(i, 0), self._complement(i, i + 1), (span,))
        if any(cell.group == "band" for cell in hidden):
            yield with_own_law(self.names, self.names.band_rule())

    def _death_definitions(self, places: list[tuple[int, int]]) -> Iterator[Equation]:
        """Each region entry by entry if that is readable, and else by the theorem's sum."""
        listed, summed = [], []
        first_column = int(self.complement and not self.names.mixes)
        for number in self._regions:
            group = [(m, j) for m, j in places if region(self.c, m, j) == number]
            for form in (self.names.own, self.names.in_transform):
                short = len(group) <= MAX_LISTED_ENTRIES
                if short and all(form(m, j) is not None for m, j in reversed(group)):
                    listed += [(x, Equation(self.names.death_name(*x), form(*x))) for x in group]
                    break
            else:
                summed.append(number)
            if self.model.departures.plain:
                yield from (equation for _, equation in listed)
                yield from self._sums(summed, first_column)
                listed, summed = [], []
        yield from (equation for _, equation in sorted(listed, key=lambda x: x[0]))
        yield from self._sums(summed, first_column)

    def _sums(self, regions: Collection[int], first_column: int = 0) -> Iterator[Equation]:
        """The theorem's sums for these regions."""
        return (x for x, _ in self.names.departures.deaths(self.covered, regions, first_column))

    def _mixed_definitions(self, hidden: list[Cell]) -> Iterator[Equation]:
        names, top = self.names, self.top
        rows = sorted({int(cell.name.args[0]) for cell in hidden})
        listed = not self.entries.infinite_sums and len(rows) <= MAX_LISTED_ROWS and self.capacity
        if listed and all(readable(names.mixture(i, names.j, names.D)) for i in rows):
            yield from (
                Equation(names.p(i, names.j), names.mixture(i, names.j, names.D)) for i in rows
            )
        elif rows:
            yield from names.mixture_rules()
        if self.capacity is None or top is None:
            yield from self._sums(self._regions)
        else:
            levels = range(self.model.admission.lowest, top + 1)
            columns = self.c if self.banded else top + 1
            places = [(m, j) for m in levels for j in range(min(m + 1, columns))]
            yield from self._death_definitions(places)
        if self.banded:
            yield with_own_law(names, names.departures.band(self.capacity))
        yield names.departures.zeros()
