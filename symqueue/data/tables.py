"""Any source of arrivals as a table of text."""

import os
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

from symqueue.data.delimiter import find_delimiter
from symqueue.data.layout import Kinds, Layout, find_layout, kind_of
from symqueue.data.patterns import Pattern
from symqueue.data.records import json_rows, log_rows, object_rows
from symqueue.data.rows import COMMENT, SPOILT, SUMMARY, Rows, filled, trimmed
from symqueue.data.sources import ZIP_MARK, TextFile, read_bytes
from symqueue.data.workbook import sheets
from symqueue.errors import LimitError, SymqueueError
from symqueue.model.empirical import MAX_GAPS, LogFile
from symqueue.progress import track

#: A comment, unless the row has values: it may be an order's or a channel's name.
_TAG = re.compile(r"#[a-z]")
_CELLS_PER_STRING = 4096


class Cells:
    """The cells of some columns, joined by blanks, and the numbers of their `rows`.

    They are kept in long strings, since a million short ones would be most of the memory.
    """

    def __init__(self) -> None:
        self.rows = array("i")
        #: How many rows are left out as comments, and where a summary that is left out starts.
        self.comments = 0
        self.summary: int | None = None
        self._packed, self._loose = list[str](), list[str]()

    def add(self, row: int, text: str) -> None:
        self.rows.append(row)
        self._loose.append(text.replace("\n", " "))
        if len(self._loose) == _CELLS_PER_STRING:
            self._packed.append("\n".join(self._loose))
            self._loose.clear()

    def __iter__(self) -> Iterator[str]:
        unpacked = chain.from_iterable(x.split("\n") for x in self._packed)
        return islice(chain(unpacked, self._loose), len(self.rows))


@dataclass(frozen=True)
class Table:
    """`usual_mark` is the decimal mark that the delimiter suggests, if it suggests one."""

    rows: Rows
    layout: Layout
    usual_mark: str
    file: LogFile | None

    def cells(self, columns: Sequence[int]) -> Cells:
        layout, totals = self.layout, list[int]()
        cells = Cells()
        for number, row in track(filled(self.rows()), "Rows"):
            if number < layout.first_row:
                continue
            parts = [trimmed(row[k]) if k < len(row) else "" for k in columns]
            first = row[0].lstrip()
            if COMMENT.match(first) or (_TAG.match(first) and not kind_of(parts[0])):
                cells.comments += 1
                continue
            if len(row) > layout.width and any(map(trimmed, row[layout.width :])):
                parts = [
                    f"{SPOILT}has more cells than the {layout.width} of the table, as when a cell "
                    "holds the delimiter and has no quotation marks"
                ]
            elif first.startswith(SPOILT):
                parts = [first]
            if len(cells.rows) > MAX_GAPS:
                raise LimitError(f"the file has over {MAX_GAPS:,} rows: give a part of it.")
            totals = [*totals[-4:], number] if SUMMARY.fullmatch(trimmed(first)) else []
            cells.add(number, " ".join(parts))
        if 0 < len(totals) <= 4 < len(cells.rows):
            cells.summary = totals[0]
            del cells.rows[-len(totals) :]
        return cells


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


def _kind_by(pattern: Pattern, cell: str) -> str | None:
    return pattern.kind(cell) or kind_of(cell)


def open_table(
    source: Any, column: str | None, sheet: str | None, decimal: str | None, pattern: Pattern | None
) -> Table:
    """The table in a file or in Python's objects. `pattern` says how its times are written."""
    kinds: Kinds = partial(_kind_by, pattern) if pattern else kind_of
    usual = "."
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        if isinstance(source, bytes | set | dict) or not isinstance(source, Iterable):
            raise SymqueueError(f"{source!r:.40} is no file: give a path, or a list of values.")
        rows = object_rows(source if hasattr(source, "__len__") else list(source))
        return Table(rows, find_layout(rows(), column, kinds), usual, None)
    data, log = read_bytes(source)
    if data.startswith(ZIP_MARK):
        rows = _as_column(_sheet(data, sheet))
    elif found := json_rows(file := TextFile.of(data, column)) or (
        column in (None, "time") and log_rows(file, pattern)
    ):
        rows = found
    else:
        delimiter = find_delimiter(file, decimal, column is not None, kinds)
        rows = _as_column(partial(file.rows, delimiter))
        usual = {";": ",", ",": "."}.get(delimiter, "")
    return Table(rows, find_layout(rows(), column, kinds), usual, log)
