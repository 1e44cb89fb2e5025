"""Fits a matrix to the page: which entries to name, which font, and where to split."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import sympy

from symqueue.errors import LimitError
from symqueue.model.symbols import Expr
from symqueue.symbolic.glossary import listed
from symqueue.symbolic.statements import Equation, Sentence
from symqueue.symbolic.transitions.linear_forms import REGIONS
from symqueue.typeset.document.blocks import Block, Conditions, Equations, Laid, Paragraph, prose
from symqueue.typeset.document.floats import floated, tallest
from symqueue.typeset.document.fragment import Fragment
from symqueue.typeset.document.page import Page, spans_within
from symqueue.typeset.matrix.cells import ZERO, Cell, Dots, listed_cells
from symqueue.typeset.notation.metrics import latex_width

#: Red, green and blue for regions 1 to 4.
TINTS = {1: "0.85,0.91,0.98", 2: "0.86,0.95,0.85", 3: "1,0.92,0.80", 4: "0.95,0.95,0.95"}
#: In quads: the widest entry that stands in a matrix.
_WIDEST_ENTRY = 15.0
_P = sympy.Symbol("P")
#: Up to the first number of states a matrix is written out, in panels if need be. Past the second
#: it cannot fit on a page. Between the two, it is schematic if it does not fit.
FEW_STATES, MANY_STATES = 8, 32
MAX_LAID_STATES = 201


def check_laid(states: int) -> None:
    """Refuse to write out a matrix of too many rows."""
    if states > MAX_LAID_STATES:
        raise LimitError(
            f"a matrix of over {MAX_LAID_STATES} states is too large to lay out: "
            "use --format csv or json, or ask for a corner with --size."
        )


@dataclass(frozen=True)
class Shown:
    """A cell as it is printed, on one line or on several."""

    lines: tuple[str, ...]
    width: float
    #: Whether it holds a fraction that is set at full size.
    tall: bool = False

    @property
    def height(self) -> float:
        return len(self.lines) * (3.0 if self.tall else 1.6)


@dataclass(frozen=True)
class Matrix:
    """A matrix of cells. `where` defines those that end up named; `dots` marks a corner."""

    rows: Sequence[Sequence[Cell]]
    where: Callable[[set[Hashable]], list[Equation]]
    dots: bool = False
    state_labels: bool = False
    tint: bool = False
    #: Decimals stay in the matrix, split into panels if need be, unless one is wider than a panel.
    decimals: bool = False
    caption: str | None = None
    label: str | None = None
    #: The sentences that follow the definitions, given all the mathematics that is shown.
    notes: Callable[[Sequence[Expr]], list[str]] = lambda _: []
    #: The states of the rows and of the columns, unless they are 0, 1, 2, ... A pair is dots.
    states: tuple[Sequence[Expr], Sequence[Expr]] | None = None
    #: What takes its place if it does not fit in one piece. Without one it is split into panels.
    shorter: Callable[[], "Matrix"] | None = None
    #: The level that the tints go by, since an entry may draw on several regions.
    tinted_when: str = "After an arrival:"
    name: Expr = _P
    #: Smaller matrices, which its cells mention by their names.
    parts: Sequence["Matrix"] = ()
    #: With letters for the size, the sizes for which the pattern is drawn and the formulas hold.
    drawn_for: Sequence[Expr] = ()
    holds_for: Sequence[Expr] = ()
    fragment: Fragment = field(default_factory=Fragment)

    def placed(self, caption: str | None, label: str | None, fragment: Fragment) -> "Matrix":
        """The matrix as a part of an author's paper."""
        return replace(self, caption=caption, label=label, fragment=fragment)

    @property
    def equation(self) -> Equation:
        """That its name stands for its values."""
        return Equation(self.name, sympy.Matrix([[x.value for x in row] for row in self.rows]))

    def lay_out(self, page: Page) -> Iterator[Laid]:
        return _Fitting(self, page).parts()


def named_matrix(name: Expr, values: Expr) -> Matrix:
    """A SymPy matrix, as one of the `parts` of another."""
    entry = sympy.Function(name.name)
    rows = [
        [Cell((a, b), entry(a, b), x, None) if x != 0 else ZERO for b, x in enumerate(row)]
        for a, row in enumerate(values.tolist())
    ]
    return Matrix(rows, partial(listed_cells, rows), name=name)


def mathematics(equations: Sequence[Equation]) -> list[Expr]:
    """Both sides of each equation."""
    return [side for x in equations for side in (x.lhs, x.rhs) if side is not None]


@dataclass
class _Fitting:
    matrix: Matrix
    page: Page
    cells: dict[Hashable, Cell] = field(init=False)

    def __post_init__(self) -> None:
        self.cells = {cell.key: cell for row in self.matrix.rows[::-1] for cell in row}
        inline = self.page.notation.inline
        self.tallest = tallest(self.page) - 3 * self.matrix.tint  # room for the legend
        self.gap = self.page.em * (1.0 if self.page.format != "latex" else 0.9)
        self.names = {
            key: self._shown([self._dots(key) if isinstance(key, Dots) else inline(x.name)])
            for key, x in self.cells.items()
        }
        rows, columns = self.matrix.states or [range(len(self.matrix.rows))] * 2
        self.row_labels = [self._label(x, Dots.DOWN) for x in rows]
        self.column_labels = [self._label(x, Dots.ACROSS) for x in columns]
        self.forms = {key: self._forms(cell) for key, cell in self.cells.items()}
        self.columns = [{cell.key for cell in column} for column in zip(*self.matrix.rows)]

    def _dots(self, dots: Dots) -> str:
        return str(dots.value[self.page.format != "text"])

    def _label(self, state: Expr, dots: Dots) -> int | str:
        if isinstance(state, tuple):
            return self._dots(dots)
        return state if isinstance(state, int) else self.page.notation.inline(state)

    def _label_width(self, label: int | str) -> float:
        return self._shown([str(label)]).width

    def _shown(self, lines: Sequence[str], tall: bool = False) -> Shown:
        if self.page.format == "text":
            return Shown(tuple(lines), max(map(len, lines)))
        if not tall:
            lines = [x.replace(r"\bigg", r"\big").replace(r"\Bigg", r"\big") for x in lines]
        widths = [latex_width(x, tall) + (8 if place else 0) for place, x in enumerate(lines)]
        return Shown(tuple(lines), max(widths), tall)

    def _forms(self, cell: Cell) -> list[Shown]:
        """Ever narrower ways to show the cell's value in place."""
        if cell.value is None:
            return []
        page, notation = self.page, self.page.notation
        line = notation.inline(cell.value)
        # Fractions of symbols would be too small to read in text style.
        plain = line.replace(r"\frac{", "\0").split("\0")[1:]
        tall = any(not x.replace("}{", "", 1).partition("}")[0].isdigit() for x in plain)
        forms = [self._shown([line], tall or (cell.value.is_Rational and bool(plain)))]
        if page.paged and cell.value.is_Add and len(cell.value.args) > 2 and not tall:
            for share in (0.56, 0.66, 0.76):
                halves = notation.lines(cell.value, share * latex_width(line))
                if len(halves) == 2 and halves[1][0] in "+-":
                    forms.append(self._shown(halves))
                    break
        widest = _WIDEST_ENTRY * page.em * (1.4 if page.format == "text" else 1)
        if self.matrix.decimals:
            widest = page.room(page.sizes[-1]) - 5 * page.em
        return [form for form in forms if form.width <= widest]

    def _widths(self, shown: dict[Hashable, Shown]) -> list[float]:
        least = self.page.em * (1.6 if self.matrix.state_labels or self.matrix.dots else 0)
        heads = [self._label_width(x) if self.matrix.states else least for x in self.column_labels]
        return [
            max(head, *(shown[key].width for key in keys)) + self.gap
            for head, keys in zip(heads, self.columns, strict=True)
        ]

    def _room(self, size: str, labels: bool) -> float:
        page = self.page
        frame = 4.0 + 2.6 * self.matrix.dots + 2.5 * labels + 3.0 * self._numbered
        if self.matrix.states:  # these labels are wider, but there is neither "P =" nor a bracket
            frame += max(map(self._label_width, self.row_labels)) / page.em - 5.0
        room = page.room(size) - frame * page.em
        return room if page.paged else 1.6 * room

    @property
    def _numbered(self) -> bool:
        return self.page.paged and bool(self.matrix.label) and self.matrix.caption is None

    def _options(self, key: Hashable) -> list[Shown]:
        """The cell's forms, and last its name, unless that would save next to nothing."""
        forms, name = self.forms[key], self.names[key]
        if forms and (self.matrix.decimals or forms[-1].width <= name.width + self.page.em / 2):
            return list(forms)
        return [*forms, name]

    def _narrowed(self, room: float) -> dict[Hashable, Shown]:
        """Wrap or name the widest cells until the matrix fits, or nothing more helps."""
        options = {key: self._options(key) for key in self.cells}

        def name_group(key: Hashable) -> None:
            group = self.cells[key].group
            if group is not None and options[key][0] is self.names[key]:
                options.update(
                    {k: [self.names[k]] for k, x in self.cells.items() if x.group == group}
                )

        for key in self.cells:
            name_group(key)
        while sum(self._widths(shown := {key: x[0] for key, x in options.items()})) > room:
            wide = [key for key, x in options.items() if len(x) > 1]
            if not wide:
                break
            key = max(wide, key=lambda key: shown[key].width)
            options[key].pop(0)
            name_group(key)
        # A cell that was narrowed in vain, since another sets its column's width, is put back.
        widths = self._widths(shown)
        for key, forms in self.forms.items():
            if self.cells[key].group is None and forms and shown[key] is not forms[0]:
                spare = min(x for x, keys in zip(widths, self.columns) if key in keys) - self.gap
                shown[key] = next((x for x in forms if x.width <= spare), shown[key])
        return shown

    def _named(self, shown: dict[Hashable, Shown]) -> set[Hashable]:
        return {key for key, form in shown.items() if form is self.names[key]}

    def _heights(self, shown: dict[Hashable, Shown]) -> list[float]:
        return [max(shown[cell.key].height for cell in row) for row in self.matrix.rows]

    def parts(self) -> Iterator[Laid]:
        matrix, page = self.matrix, self.page
        whole = []
        for size in page.sizes:
            shown = self._narrowed(room := self._room(size, matrix.state_labels))
            short = sum(self._heights(shown)) <= self.tallest
            if short and sum(self._widths(shown)) <= room:
                whole.append((size, shown))
        if not whole and matrix.shorter:
            yield from (
                matrix.shorter().placed(matrix.caption, matrix.label, matrix.fragment).lay_out(page)
            )
            return
        everything = range(len(matrix.rows)), range(len(self.columns))
        if whole:
            size, shown = min(whole, key=lambda choice: len(self._named(choice[1])))
            panels = [everything]
        elif matrix.states:
            size, panels = page.sizes[-1], [everything]
        else:
            size = page.sizes[-1 if matrix.decimals else -min(2, len(page.sizes))]
            shown = self._narrowed(0)
            panels = list(self._panels(shown, self._room(size, True) / (1 if page.paged else 1.6)))
        named = self._named(shown)
        equations = matrix.where(named)
        widths = self._widths(shown)
        laid = [
            self._panel(shown, widths, size, rows, columns, place == 0, len(panels) > 1)
            for place, (rows, columns) in enumerate(panels)
        ]
        written = [x.name if key in named else x.value for key, x in self.cells.items()]
        sentences = matrix.notes([*written, *mathematics(equations)])
        notes = [x for block in self._notes(equations, sentences) for x in block.lay_out(page)]
        yield from floated(laid, notes, matrix.caption, matrix.label, page)

    def _notes(self, equations: list[Equation], sentences: list[str]) -> Iterator[Block]:
        """What follows the matrix."""
        matrix, fragment = self.matrix, self.matrix.fragment
        parts = [x for x in matrix.parts if fragment.new_equations([x.equation])]
        equations = fragment.new_equations(equations)
        if not fragment.text:
            yield Conditions(matrix.drawn_for)
        elif parts:
            yield Paragraph(["where"])
        yield from (x.placed(None, None, fragment) for x in parts)
        yield from fragment.passage(["and" if parts else "where"], Equations(equations))
        if matrix.drawn_for:
            words = "The pattern is drawn for {}; the formulas hold for {}."
            sentences += [Sentence(words, listed([*matrix.drawn_for]), listed([*matrix.holds_for]))]
        elif matrix.holds_for:
            sentences += [Sentence("The formulas hold for {}.", listed([*matrix.holds_for]))]
        yield from fragment.passage(sentences)
        if not fragment.text:
            yield Conditions(matrix.holds_for)

    def _legend(self, cells: Sequence[Sequence[Cell]]) -> str:
        """What the tints of these cells mean, in LaTeX."""
        regions = sorted({x.region for row in cells for x in row if x.region})
        keys = (rf"\colorbox[rgb]{{{TINTS[x]}}}{{\strut {REGIONS[x]}}}" for x in regions)
        return " ".join([self.matrix.tinted_when, *keys])

    def _panels(self, shown: dict[Hashable, Shown], room: float) -> Iterator[tuple[range, range]]:
        rows = self.matrix.rows
        room += 3.0 * self.page.em * (self.page.paged + self._numbered)  # a panel has no "P ="
        for columns in spans_within(self._widths(shown), room):
            used = (i for i, row in enumerate(rows) if any(row[j].region != 4 for j in columns))
            first = next(used, len(rows) - 1)
            heights = [max(shown[row[j].key].height for j in columns) for row in rows[first:]]
            for run in spans_within(heights, min(self.tallest, 2 * sum(heights))):
                yield range(run.start + first, run.stop + first), columns

    def _panel(
        self,
        shown: dict[Hashable, Shown],
        widths: Sequence[float],
        size: str,
        rows: range,
        columns: range,
        first: bool,
        split: bool,
    ) -> Laid:
        matrix, page, states = self.matrix, self.page, len(self.matrix.rows)
        cells = [[matrix.rows[i][j] for j in columns] for i in rows]
        title = ""
        if split:
            spans = [
                f"{word} {x[0]}" if len(x) == 1 else f"{word}s {x[0]} to {x[-1]}"
                for word, x in (("Row", rows), ("column", columns))
            ]
            above = (row[j].region for row in matrix.rows[: rows[0]] for j in columns)
            zeros = " (the rows above are zero)" if rows[0] and set(above) == {4} else ""
            title = prose(Sentence(f"{spans[0]} and {spans[1]} of {{}}{zeros}:", matrix.name), page)
        # In LaTeX the caption, and its label, belong to the float.
        own = first and not (page.paged and matrix.caption is not None)
        caption = matrix.caption if own else None
        labels = [self.column_labels[j] for j in columns]
        content = {
            "size": size,
            "title": title,
            "caption": None if caption is None else prose(caption, page),
            "label": matrix.label if own else None,
            "labelled": split or matrix.state_labels,
            "columns": [
                (x, max(int(widths[j] - self.gap), len(str(x)))) for j, x in zip(columns, labels)
            ],
            "legend": self._legend(cells) if matrix.tint and first else None,
            "margin": max(3, *(len(str(x)) for x in self.row_labels)),
            "height": sum(max(shown[x.key].height for x in row) for row in cells)
            + 3 * (split + matrix.tint),
            "rows": [
                {
                    "state": self.row_labels[i],
                    "tall": any(shown[x.key].tall for x in row),
                    "wrapped": any(len(shown[x.key].lines) > 1 for x in row),
                    "cells": [
                        (shown[x.key], TINTS[x.region] if matrix.tint and x.region else None)
                        for x in row
                    ],
                }
                for i, row in zip(rows, cells, strict=True)
            ],
            "more_columns": matrix.dots and columns.stop == states,
            "more_rows": matrix.dots and rows.stop == states,
        }
        packages = ["amsmath", *["colortbl"] * matrix.tint]
        if matrix.name == _P:
            return Laid("matrix", content, tuple(packages))
        name = page.notation.inline(matrix.name)
        return Laid("named_matrix", content | {"name": name}, tuple(packages))
