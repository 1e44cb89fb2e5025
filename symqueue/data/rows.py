"""Rows of text cells."""

import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

#: A row's number in the file, and its cells.
Row = tuple[int, list[str]]
BLANKS = " \t\r\n\u00a0\u200b\u202f\u3000\ufeff\x1a"
SAMPLE_ROWS = 200
_MAX_COLUMNS = 2000


def trimmed(cell: str) -> str:
    """A cell without blanks, or the marks by which spreadsheets keep a number as text."""
    cell = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip(BLANKS)
    if cell.startswith(("'", '="', '"')):
        cell = cell.removeprefix("=").strip("'\"").strip(BLANKS)
    return cell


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
