"""The column of arrivals in a file, as exact numbers."""

import re
import warnings
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from symqueue.data.dates import moment_reader
from symqueue.data.delimiter import find_delimiter
from symqueue.data.layout import Layout, find_layout, kind_of
from symqueue.data.numbers import decimal_mark, number_reader
from symqueue.data.rows import Row, filled, trimmed
from symqueue.data.sources import TextFile
from symqueue.data.workbook import sheets
from symqueue.errors import LimitError, SymqueueError, SymqueueWarning
from symqueue.model.empirical import MAX_GAPS, Sample
from symqueue.progress import track

Rows = Callable[[], Iterator[Row]]
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|count)\b.{0,12}")
_MINUTES = re.compile(r"(?i)(?<![:a-z])(mm?|min):s")
_COMMENT = re.compile(r"#(\s|#|$)|#[a-z]|```")


@dataclass(frozen=True)
class Column:
    """`values` are seconds unless the kind is "number". `rows` are their places in the file."""

    layout: Layout
    values: Sample
    rows: "array[int]"


def _sheet(data: bytes, name: str | None) -> Rows:
    readers = sheets(data)
    if name is not None:
        chosen = [x for title, x in readers.items() if title.casefold() == name.casefold()]
    else:
        chosen = [
            x
            for x in readers.values()
            if sum(any(map(kind_of, r)) for _, r in islice(filled(x()), 50)) > 1
        ]
    if len(chosen) != 1 and (name is not None or len(readers) != 1):
        raise SymqueueError(
            f"the sheets are {', '.join(readers) or 'empty'}: give --sheet the one with arrivals."
        )
    return chosen[0] if chosen else next(iter(readers.values()))


def _as_column(rows: Rows) -> Rows:
    """`rows`, turned on their side if they are one line of values."""
    lines = list(islice(filled(rows()), 2))
    cells = [x for x in map(trimmed, lines[0][1]) if x] if len(lines) == 1 else []
    return (lambda: ((lines[0][0], [cell]) for cell in cells)) if len(cells) > 1 else rows


def _cells(rows: Rows, layout: Layout) -> tuple["array[int]", list[str]]:
    numbers, cells, totals = array("l"), list[str](), list[int]()
    for number, row in track(filled(rows()), "Rows"):
        if number < layout.first_row or _COMMENT.match(row[0].lstrip()):
            continue
        if len(row) > layout.width and any(map(trimmed, row[layout.width :])):
            raise SymqueueError(
                f"row {number} has more cells than the {layout.width} of the table: "
                "put quotation marks around a cell that holds the delimiter."
            )
        if len(cells) > MAX_GAPS:
            raise LimitError(f"the file has over {MAX_GAPS:,} rows: give a part of it.")
        totals = [*totals, number] if _SUMMARY.fullmatch(trimmed(row[0])) else []
        numbers.append(number)
        cells.append(" ".join([trimmed(row[k]) if k < len(row) else "" for k in layout.columns]))
    if 0 < len(totals) <= 4 < len(cells):
        warnings.warn(
            f"the summary from row {totals[0]} on was left out.", SymqueueWarning, stacklevel=4
        )
        del numbers[-len(totals) :], cells[-len(totals) :]
    return numbers, cells


def read_column(
    data: bytes, column: str | None, sheet: str | None, decimal: str | None, day_first: bool | None
) -> Column:
    """The arrivals' values. A cell that is not one is refused, by its row."""
    usual = "."
    if data.startswith(b"PK\x03\x04"):
        rows = _sheet(data, sheet)
    else:
        file = TextFile.of(data, column)
        delimiter = find_delimiter(file, decimal, column is not None)
        rows, usual = (lambda: file.rows(delimiter)), {";": ",", ",": "."}.get(delimiter, "")
    rows = _as_column(rows)
    layout = find_layout(rows(), column)
    numbers, cells = _cells(rows, layout)
    read: Callable[[str], Any]
    if layout.kind == "number":
        read = number_reader(decimal or decimal_mark(cells, usual))
    else:
        if layout.kind == "clock" and _MINUTES.search(layout.name or ""):
            cells = [f"0:{cell}" if cell.count(":") == 1 else cell for cell in cells]
        read = moment_reader(cells, layout.kind != "clock", day_first)

    def values() -> Iterator[Any]:
        for place, number in track(enumerate(numbers), "Values", len(numbers)):
            cell, cells[place] = (
                cells[place],
                "",
            )  # lets go of the text, which is most of the memory
            try:
                yield read(cell)
            except ValueError as error:
                fault = str(error) if str(error).startswith("no") else "no date"
                content = f"has {cell[:40]!r}, which is {fault}" if cell.strip() else "has no value"
                raise SymqueueError(
                    f"row {number} {content}: correct it or delete the row."
                ) from None

    return Column(layout, Sample.of(values()), numbers)
