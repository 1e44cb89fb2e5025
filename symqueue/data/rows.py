"""Rows of text cells."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import islice, pairwise
from numbers import Integral, Real
from typing import Any

from symqueue.model.empirical import duration_seconds

#: A row's number in the file, and its cells.
Row = tuple[int, list[str]]
Rows = Callable[[], Iterator[Row]]
BLANKS = " \t\r\n\u00a0\u200b\u202f\u3000\ufeff\x1a"
#: What starts the text of a formula without a value. The cell's address follows.
UNSAVED = "\0unsaved "
#: What starts the text of each cell in a row that is spoilt as a whole. The cause follows.
SPOILT = "\0spoilt "
#: What people and programs write where there is no value.
MISSING = re.compile(r"(?i)[-–—−.]*|#?n/?a|<na>|na[nt]|null|none")
#: The first cells of rows that have no arrivals.
SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|count)\b.{0,12}")
COMMENT = re.compile(r"#(\s|#|$)|//\s|```")
SAMPLE_ROWS = 200
_MAX_COLUMNS = 2000


def trimmed(cell: str) -> str:
    """A cell without blanks, or the marks by which spreadsheets keep a number as text."""
    cell = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip(BLANKS)
    if cell.startswith(("'", '="', '"')):
        cell = cell.removeprefix("=")
        quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
        cell = (cell[1:-1].replace('""', '"') if quoted else cell.strip("'\"")).strip(BLANKS)
    return cell


def typed_text(value: Any) -> str:
    """The cell for a value whose type is known. A number has no decimal mark to be misread."""
    if isinstance(value, datetime.datetime) and str(value).endswith(" 00:00:00"):
        return str(value).removesuffix(" 00:00:00")  # as a spreadsheet holds a date
    if isinstance(value, Real | Decimal) and not isinstance(value, Integral):
        number = value if isinstance(value, Decimal) else Decimal(repr(float(value)))
        sign, digits, exponent = number.as_tuple()
        if isinstance(exponent, int) and abs(exponent) < 1000:
            whole = number == number.to_integral_value() and exponent < 20
            return (
                f"{number:.0f}" if whole else f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
            )
    return "" if value is None else str(value)


def object_text(value: Any) -> str:
    """The same, where the value may be a duration. That is written as a clock is."""
    if (length := duration_seconds(value)) is None:
        return typed_text(value)
    seconds, fraction = divmod(abs(round(length * 10**9)), 10**9)
    clock = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}"
    return "-" * (length < 0) + clock


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not blank."""
    return ((number, cells) for number, cells in rows if any(map(trimmed, cells)))


def first_rows(rows: Iterable[Row]) -> list[Row]:
    """The first rows that are not blank, trimmed."""
    sample = [
        (n, [trimmed(x) for x in cells[:_MAX_COLUMNS]])
        for n, cells in islice(filled(rows), SAMPLE_ROWS)
    ]
    for _, cells in sample:
        while cells and not cells[-1]:
            cells.pop()
    return sample


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells are row numbers."""
    if len(cells) < 3 or not all(cell.isdecimal() for cell in cells):
        return False
    return {int(b) - int(a) for a, b in pairwise(cells)} in ({1}, {-1})
