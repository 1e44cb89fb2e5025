"""The chosen column, as exact numbers."""

import re
import warnings
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from symqueue.data import names
from symqueue.data.choice import Choice
from symqueue.data.dates import HALF_DAY, Moments
from symqueue.data.numbers import decimal_mark, number_reader
from symqueue.data.rows import UNSAVED
from symqueue.data.tables import Table
from symqueue.errors import SymqueueError, SymqueueWarning
from symqueue.model.empirical import Sample
from symqueue.progress import track

_MINUTES = re.compile(r"(?i)(?<![:a-z])(mm?|min):s")


@dataclass(frozen=True)
class Writing:
    """What the user has said of how values are written: the decimal mark, the order of a date's
    parts, and a pattern in `strptime`'s codes."""

    decimal: str | None = None
    order: str | None = None
    pattern: str | None = None


@dataclass(frozen=True)
class Column:
    """`values` are seconds unless the `kind` is "number". `rows` are their places in the file."""

    kind: str
    name: str | None
    values: Sample
    rows: "array[int]"
    #: For each date or clock, the seconds by which it is ahead of UTC.
    offsets: "array[int] | None"
    #: What was left out, for the line that says what was read.
    remarks: tuple[str, ...] = ()


def _refusal(row: int, cell: str, error: ValueError) -> SymqueueError:
    if UNSAVED in cell:
        return SymqueueError(
            f"cell {cell.partition(UNSAVED)[2].split()[0]}, in row {row}, has a formula with no "
            "saved value: open the workbook in a spreadsheet program, and save it again."
        )
    fault = str(error) if str(error).startswith("no") else "no date"
    content = f"has {cell[:40]!r}, which is {fault}" if cell.strip() else "has no value"
    return SymqueueError(f"row {row} {content}: correct it or delete the row.")


def read_column(table: Table, choice: Choice, writing: Writing, as_gaps: bool = False) -> Column:
    """The values. A cell that is not one is refused, by its row."""
    found = table.cells(choice.columns)
    rows, remarks, skipped = found.rows, list[str](), 0
    if found.summary:
        message = f"the summary from row {found.summary} on was left out."
        warnings.warn(message, SymqueueWarning, stacklevel=2)
    remarks += [f"comment lines left out: {found.comments}"] * bool(found.comments)
    if (as_gaps or names.says_gaps(choice.name)) and rows[1:] and next(iter(found)) in ("", "NaT"):
        remarks.append(f"row {rows[0]} has the first arrival, and no gap")
        rows, skipped = rows[1:], 1
    in_minutes = choice.kind == "clock" and _MINUTES.search(choice.name or "")

    def cells() -> Iterator[str]:
        texts: Iterator[str] = islice(found, skipped, None)
        if writing.pattern:
            return texts
        texts = map(choice.spelled, texts) if choice.spelled else texts
        return (f"0:{x}" if x.count(":") == 1 else x for x in texts) if in_minutes else texts

    read: Callable[[str], Any]
    moments = None
    if choice.kind == "number":
        read = number_reader(writing.decimal or decimal_mark(cells(), table.usual_mark))
    else:
        read = moments = Moments(cells(), choice.kind != "clock", writing.order, writing.pattern)
        if moments.doubts_february:
            message = "the dates have no year, so February was taken to have 28 days."
            warnings.warn(message, SymqueueWarning, stacklevel=2)

    def values() -> Iterator[Any]:
        for row, cell in track(zip(rows, cells(), strict=True), "Values", len(rows)):
            try:
                if choice.halves and not HALF_DAY.search(cell):
                    raise ValueError("not followed by AM or PM")
                yield read(cell)
            except ValueError as error:
                raise _refusal(row, cell, error) from None

    offsets = moments.offsets if moments else None
    return Column(choice.kind, choice.name, Sample.of(values()), rows, offsets, (*remarks,))
