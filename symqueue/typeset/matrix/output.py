"""The transition matrix in every format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import sympy

from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.model.markovian import MarkovianProcess
from symqueue.model.symbols import Expr
from symqueue.specialise.evaluate import decimal_matrix, phase_count
from symqueue.symbolic.glossary import Glossary, process_sentences
from symqueue.symbolic.statements import Equation
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries, check_embedded, shown_states
from symqueue.symbolic.transitions.linear_forms import region
from symqueue.symbolic.transitions.phase_entries import written_matrix
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.table import Decimals
from symqueue.typeset.matrix.cells import ZERO, Cell, Cells, listed_cells
from symqueue.typeset.matrix.layout import (
    FEW_STATES,
    MANY_STATES,
    Matrix,
    check_laid,
    mathematics,
    named_matrix,
)
from symqueue.typeset.matrix.notes import (
    joining_sentences,
    meanings,
    queue_sentence,
    state_sentence,
    with_laws,
)
from symqueue.typeset.matrix.schematic import PATTERNS, Pattern, region_formulas
from symqueue.typeset.notation.digits import as_float, decimal_text
from symqueue.typeset.notation.text import Source


def _decimal_cells(model: Model, size: Any, digits: int) -> tuple[list[list[Cell]], Any]:
    phases = phase_count(model)
    check_laid(shown_states(model, size) * phases)
    numbers = decimal_matrix(model, size, digits).tolist()
    p = sympy.Function(Definitions(Entries(model)).p.name)

    def cell(*at: int) -> Cell:
        number, (i, j) = numbers[at[0]][at[1]], (x // phases for x in at)
        # A phase that no arrival leads to has zeros in every region.
        if not any(numbers[at[0]][j * phases : (j + 1) * phases]):
            return ZERO
        reach = (model.batch.largest or j + 1) * (model.admission.joins(i) != 0)
        top = min(i + reach, model.capacity or i + j + 2)
        value = as_float(number, digits) if number else sympy.S.Zero
        return Cell(at, p(*at), value, region(model.servers, max(top, j), j))

    rows = [[cell(i, j) for j in range(len(numbers))] for i in range(len(numbers))]
    return rows, partial(listed_cells, rows)


@dataclass
class _Forms:
    """The forms in which one model's P can be shown."""

    names: Definitions
    first_column: str
    #: The options that all forms share.
    plain: Matrix
    glossary: Glossary | None
    #: In a longer document, the meanings that fall to the matrix.
    said: list[str] | None = None

    def _notes(self, top: Expr, written: Sequence[Expr]) -> list[str]:
        names, said = self.names, self.said
        if said is None:
            said = [queue_sentence(names), *joining_sentences(names, sympy.Tuple(*written))]
            glossary = Glossary(names)
            glossary.introduce([names.beta(names.n)])  # that has just been said
            said += process_sentences(names.model, not self.plain.decimals) if names.blocks else []
            said += self._meanings(glossary, written)
        equal_rates = [] if self.plain.decimals else names.departures.notes(top, written)
        return [*said, *equal_rates]

    def _meanings(self, glossary: Glossary, written: Sequence[Expr]) -> list[str]:
        if self.names.blocks and self.plain.decimals:
            said = state_sentence(self.names, phase_count(self.names.model))
            return [said, *glossary.introduce(written, after_use=True)]
        return meanings(self.names, glossary, written)

    def _with_laws(self, where: Callable[[Any], list[Equation]], named: Any) -> list[Equation]:
        # A longer document states the arrival law along with the model.
        return with_laws(self.names, where(named), arrivals=self.glossary is None)

    def whole(self, rows: list[list[Cell]], where: Any, top: int | None) -> Matrix:
        capacity = self.names.model.capacity
        levels = len(rows) // (phase_count(self.names.model) if self.plain.decimals else 1)
        return replace(
            self.plain,
            rows=rows,
            where=partial(self._with_laws, where),
            dots=capacity is None or levels <= capacity,
            notes=partial(self._notes, top),
        )

    @cached_property
    def formulas(self) -> list[Equation]:
        return region_formulas(self.names, self.first_column == "complement")

    def schematic(self, place: int = 0) -> Matrix:
        pattern = Pattern(self.names, *PATTERNS[place])
        formulas = replace(
            self.plain,
            where=partial(self._with_laws, lambda _: self.formulas),
            notes=partial(self._notes, self.names.model.capacity),
        )
        narrower = partial(self.schematic, place + 1) if PATTERNS[place + 1 :] else None
        return pattern.matrix(formulas, self.names.p, narrower)

    def explained(self, matrix: Matrix) -> Matrix:
        """`matrix`, with the names that it may show on any page taken out of the glossary now,
        since later parts of the document are built before it is laid out."""
        if self.glossary is not None:
            cells = {cell.key: cell for row in matrix.rows for cell in row}
            equations = matrix.where(set(cells) - {ZERO.key})
            equations += self.formulas if matrix.shorter else []
            values = [x.value for x in cells.values() if x.value is not None]
            self.said = self._meanings(self.glossary, [*values, *mathematics(equations)])
        return matrix


def matrix_block(
    model: Model,
    size: Any = None,
    digits: int | None = None,
    state_labels: bool = False,
    tint: bool = False,
    first_column: str = "auto",
    *,
    panels: bool = False,
    glossary: Glossary | None = None,
) -> Matrix:
    """P for a document: in closed form, or with `digits` in decimals.

    With letters for its size it is schematic, and so is one too large for the page, unless `panels`
    or a `size` is asked for. `glossary` is that of a longer document, which states the model.
    """
    if first_column not in ("auto", "complement", "written"):
        raise SymqueueError(
            f"unknown first column {first_column!r}: use auto, complement or written."
        )
    check_embedded(model)
    written_out = panels or size is not None or digits is not None
    if written_out:
        model.check_numbered()
    names = Definitions(Entries(model))
    plain = Matrix([], lambda _: [], False, state_labels, tint, decimals=digits is not None)
    if names.blocks:
        given = model.arrivals.matrices if isinstance(model.arrivals, MarkovianProcess) else ()
        parts = [*map(named_matrix, (names.D0, names.D1), given)]
        plain = replace(plain, name=names.P, parts=parts)
    if names.mixes:
        who = "an arrival" if model.single else "the largest batch"
        plain = replace(plain, tinted_when=f"After {who} that gets in:")
    forms = _Forms(names, first_column, plain, glossary)
    if digits is not None:
        return forms.explained(forms.whole(*_decimal_cells(model, size, digits), None))
    if not written_out and (model.letters or shown_states(model, None) > MANY_STATES):
        return forms.explained(forms.schematic())
    cells = Cells(names, names.entries.checked_states(size), first_column)
    matrix = forms.whole(cells.rows, cells.where, cells.covered)
    if not written_out and cells.states > FEW_STATES:
        matrix = replace(matrix, shorter=forms.schematic)
    return forms.explained(matrix)


def matrix_data(model: Model, format: str, size: Any, digits: int | None) -> str:
    """P as JSON or CSV, with every entry written out. With phases, JSON also has each state's
    level and phase."""
    rows: list[list[str]]
    note = {}
    if digits is None:
        printer, entries = Source(), Entries(model)
        rows = [[printer.doprint(x) for x in row] for row in written_matrix(entries, size).tolist()]
        if notes := Definitions(entries).departures.notes(model.capacity, ()):
            note["note"] = " ".join(notes)
    else:
        numbers = decimal_matrix(model, size, digits).tolist()
        rows = [[Decimals(decimal_text(x, digits)) for x in row] for row in numbers]
    if format == "csv":
        return csv_text(rows)
    order = [list(divmod(i, phase_count(model))) for i in range(len(rows))]
    states = {} if model.arrivals.renewal else {"states": order}
    return json_text({"model": model.summary(), **states, "matrix": rows} | note)
