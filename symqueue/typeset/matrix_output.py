"""The transition matrix in every format."""

from collections.abc import Hashable
from typing import Any

import sympy

from symqueue.errors import LimitError
from symqueue.model.description import Model
from symqueue.specialise.evaluate import decimal_matrix
from symqueue.symbolic.definitions import Definitions
from symqueue.symbolic.entries import Entries, shown_states
from symqueue.symbolic.forms import region
from symqueue.symbolic.statements import Equation
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.matrix import Matrix
from symqueue.typeset.matrix_cells import Cell, Cells
from symqueue.typeset.notation.digits import as_float, decimal_text
from symqueue.typeset.notation.text import Source
from symqueue.typeset.table import Decimals

MAX_TYPESET_DECIMAL_STATES = 201


def _decimal_cells(model: Model, size: Any, digits: int) -> tuple[list[list[Cell]], Any]:
    if shown_states(model, size) > MAX_TYPESET_DECIMAL_STATES:
        raise LimitError(
            f"a matrix of over {MAX_TYPESET_DECIMAL_STATES} states is too large to lay out: "
            "use --format csv or json, or ask for a corner with --size."
        )
    numbers = decimal_matrix(model, size, digits).tolist()
    p = Definitions(Entries(model)).p

    def cell(i: int, j: int) -> Cell:
        if not numbers[i][j]:
            return Cell("zero", sympy.S.Zero, sympy.S.Zero, 4)
        top = min(i + (model.batch.largest or j + 1), model.capacity or i + j + 2)
        value = as_float(numbers[i][j], digits)
        return Cell((i, j), p(i, j), value, region(model.servers, max(top, j), j))

    rows = [[cell(i, j) for j in range(len(numbers))] for i in range(len(numbers))]

    def where(named: set[Hashable]) -> list[Equation]:
        return [Equation(x.name, x.value) for row in rows for x in row if x.key in named]

    return rows, where


def matrix_block(
    model: Model,
    size: Any = None,
    digits: int | None = None,
    state_labels: bool = False,
    tint: bool = False,
    first_column: str = "auto",
) -> Matrix:
    """P for a document: in closed form, or with `digits` in decimals."""
    if digits is None:
        entries = Entries(model)
        cells = Cells(entries, entries.checked_states(size), first_column)
        rows, where, notes = cells.rows, cells.where, cells.notes
    else:
        (rows, where), notes = _decimal_cells(model, size, digits), None
    dots = model.capacity is None or len(rows) <= model.capacity
    return Matrix(rows, where, dots, state_labels, tint, decimals=digits is not None, notes=notes)


def matrix_data(model: Model, format: str, size: Any, digits: int | None) -> str:
    """P as JSON or CSV, with every entry written out."""
    rows: list[list[str]]
    note = {}
    if digits is None:
        printer, entries = Source(), Entries(model)
        rows = [[printer.doprint(x) for x in row] for row in entries.matrix(size).tolist()]
        if notes := Definitions(entries).departures.notes(model.capacity, ()):
            note["note"] = " ".join(notes)
    else:
        numbers = decimal_matrix(model, size, digits).tolist()
        rows = [[Decimals(decimal_text(x, digits)) for x in row] for row in numbers]
    if format == "csv":
        return csv_text(rows)
    return json_text({"model": model.summary(), "matrix": rows} | note)
