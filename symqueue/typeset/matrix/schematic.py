"""A matrix of any size: its pattern with dots, and each region's formula once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import sympy

from symqueue.model.symbols import Expr
from symqueue.symbolic.statements import Equation, within
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.departure_rules import can_wait
from symqueue.symbolic.transitions.divided_differences import poisson_rate
from symqueue.typeset.matrix.cells import ZERO, Cell, Dots, with_own_law
from symqueue.typeset.matrix.layout import Matrix

#: The states that are shown, as offsets from 0, from c and from N.
Offsets = tuple[Sequence[int], Sequence[int], Sequence[int]]
#: Those of the rows and of the columns, from the fullest pattern to the narrowest.
PATTERNS: Sequence[tuple[Offsets, Offsets]] = (
    (((0, 1), (-1, 0), (-1, 0)), ((0, 1), (-1, 0, 1), (0,))),
    (((0,), (-1, 0), (-1, 0)), ((0,), (-1, 0), (0,))),
    (((0,), (-1, 0), (-1, 0)), ((0,), (0,), (0,))),
)
_CHECKED_LEVELS = 200


def _is_banded(names: Definitions) -> bool:
    """Whether some wait, and the entries for that depend only on the number of departures."""
    return names.departures.banded and can_wait(names.c, names.model.capacity)


class Pattern:
    """The cells at a few states. A cell is 0 or in the band only if it is so for every size that
    it is drawn for; any other has its general name, which is always right."""

    def __init__(self, names: Definitions, rows: Offsets, columns: Offsets) -> None:
        self.names, self.model = names, names.model
        c, top = self.c, self.top = self.model.servers, self.model.capacity
        if isinstance(top, int):  # refuse a beta that the dots would hide if it is no probability
            for level in (*range(min(top, _CHECKED_LEVELS)), top - 1):
                self.model.admission.joins(level)
        placed = self.model.servers_placed
        sides = [(low, middle if placed else (), high) for low, middle, high in (rows, columns)]
        #: Each letter as its least value plus any whole number. Dots hide at least one state.
        self._sizes: dict[Expr, Expr] = {}
        self._bounds: list[Expr] = []
        if not isinstance(c, int):
            steps = (max(low) + 2 - min(middle or high) for low, middle, high in sides)
            self._bound(c, max(steps) if placed else 1)
        if isinstance(top, sympy.Symbol) and top != c:
            self._bound(top, c + max(max(x or low) + 2 - min(high) for low, x, high in sides))
        self.row_states, self.column_states = map(self._states, sides)
        self.rows = [[self._cell(i, j) for j in self.column_states] for i in self.row_states]

    def _bound(self, letter: Expr, least: Expr) -> None:
        more = sympy.Dummy(integer=True, nonnegative=True)
        self._sizes[letter] = sympy.S(least).xreplace(self._sizes) + more
        if least != 1:
            self._bounds.append(sympy.Ge(letter, least, evaluate=False))

    def ordered(self, *terms: Expr) -> bool:
        """Whether `terms` do not decrease, whatever the size."""
        steps = (sympy.S(b - a).xreplace(self._sizes) for a, b in pairwise(terms))
        return all(step.is_nonnegative for step in steps)

    def _states(self, offsets: Offsets) -> list[Expr]:
        """The states in order. A pair of them stands for the dots between the two."""
        anchors = zip((0, self.c, self.top), offsets, strict=True)
        near = {sympy.S(x + k) for x, steps in anchors if x is not None for k in steps}
        inside = (x for x in near if self.top is None or self.ordered(x, self.top))
        states = sorted(inside, key=lambda x: x.xreplace(self._sizes).as_coeff_Add()[0])
        if self.top is None:
            states += [states[-1] + 1, sympy.oo]
        shown = states[:1]
        for low, high in pairwise(states):
            shown += [high] if high - low == 1 else [(low, high), high]
        return [x for x in shown if x != sympy.oo]

    def _cell(self, i: Expr, j: Expr) -> Cell:
        if isinstance(i, tuple) and isinstance(j, tuple):
            apart = self.ordered(i[1], j[0] + 1) or self.ordered(j[1], i[0] + 1)
            return (Dots.NONE if apart else Dots.DIAGONAL).cell
        if isinstance(i, tuple) or isinstance(j, tuple):
            return (Dots.DOWN if isinstance(i, tuple) else Dots.ACROSS).cell
        return self.entry(i, j)

    def entry(self, i: Expr, j: Expr) -> Cell:
        """The cell at two states."""
        names, c, largest, ordered = self.names, self.c, self.model.batch.largest, self.ordered
        if largest and ordered(i + largest + 1, j):
            return ZERO
        if names.mixes:
            return Cell((i, j), names.p(i, j), names.p(i, j), 2 if ordered(c, j) else None)
        m = i if i == self.top else i + 1
        regions = {1: ordered(j, m, c), 2: ordered(c, j, m), 3: ordered(j + 1, c, m - 1)}
        name = names.w[m - j] if regions[2] and _is_banded(names) else names.p(m - 1, j)
        return Cell((i, j), name, name, next((x for x in regions if regions[x]), None))

    def _holds_for(self) -> list[Expr]:
        """The sizes for which the formulas hold, if there are letters."""
        if not self.model.letters:
            return []
        c, top = self.c, self.top
        sizes = [sympy.Ge(c, 1, evaluate=False)] * (not isinstance(c, int))
        for low, high in ((c, top), (top, self.model.population)):
            if high is not None and high != low and {low, high} & {*self.model.letters}:
                bound = (sympy.Le, low, high) if isinstance(high, int) else (sympy.Ge, high, low)
                sizes.append(bound[0](*bound[1:], evaluate=False))
        return sizes

    def _shows_structure(self, entry: Expr, tint: bool) -> bool:
        """Whether it has more than corners, and more than each `entry`'s own name."""
        cells = [
            (x, entry(i, j))
            for i, row in zip(self.row_states, self.rows, strict=True)
            for j, x in zip(self.column_states, row, strict=True)
            if not isinstance(x.key, Dots)
        ]
        corners = len(self.column_states) == 3 and isinstance(self.column_states[1], tuple)
        return not corners and any(x.value != name or (tint and x.region) for x, name in cells)

    def matrix(
        self, formulas: Matrix, entry: Expr, narrower: Callable[[], Matrix] | None
    ) -> Matrix:
        """The pattern above the `formulas`. If it says nothing, or neither it nor a `narrower` one
        fits, they follow the general `entry` alone."""
        formulas, general = (
            replace(formulas, holds_for=self._holds_for()),
            entry(self.names.i, self.names.j),
        )
        alone = replace(
            formulas, rows=[[Cell(general, general, general, None)]], state_labels=False, tint=False
        )
        if not self._shows_structure(entry, formulas.tint):
            return alone
        return replace(
            formulas,
            rows=self.rows,
            state_labels=True,
            states=(self.row_states, self.column_states),
            drawn_for=self._bounds,
            shorter=narrower or (lambda: alone),
        )


def _deaths(names: Definitions, first_column: int) -> Iterator[Equation]:
    """D(m, j), in the regions that the band leaves."""
    model, top = names.model, names.model.capacity
    if not names.mixes and model.servers == 1 and _is_banded(names):
        i, n = names.i, names.n
        rest = names.row_sum - sympy.Sum(names.w[n], (n, 0, i))
        yield Equation(names.p(i, 0), rest, (within(0, i, top and top - 1),))
    elif (lam := poisson_rate(model.arrivals)) is not None:
        yield names.departures.for_poisson(lam, top)
    else:
        wanted = (1, 3) if _is_banded(names) else (1, 2, 3)
        yield from (x for x, _ in names.departures.deaths(top, wanted, first_column))


def region_formulas(names: Definitions, complement: bool) -> list[Equation]:
    """Every entry, for every size. With `complement`, column 0 is 1 minus the rest of its row."""
    top, i, j, n = names.model.capacity, names.i, names.j, names.n
    equations = [names.mixture_rule(), *names.last_row(), *names.joining_law()] * names.mixes
    equations += _deaths(names, int(complement and not names.mixes))
    if _is_banded(names):
        busy = names.departures.band(top)
        if not names.mixes:
            equations.append(Equation(busy.lhs, names.w[i + 1 - j], busy.conditions))
        equations.append(with_own_law(names, busy if names.mixes else names.band_rule()))
    equations.append(names.departures.zeros())
    if complement:
        last, rows = (top or sympy.oo, top) if names.mixes else (i + 1, top and top - 1)
        rest = names.row_sum - sympy.Sum(names.p(i, n), (n, 1, last))
        if all(x.lhs != names.p(i, 0) for x in equations):
            equations.append(Equation(names.p(i, 0), rest, (within(0, i, rows),)))
    equations += [] if names.mixes else names.last_row()
    if any(x.rhs.has(names.r) for x in equations):
        equations += [rule for rule, _ in names.departures.rates(top)]
    return names.with_law(equations)
