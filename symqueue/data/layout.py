"""Finds the table in a file: its header, and the column of arrivals."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from symqueue.data.dates import moment_kind
from symqueue.data.numbers import is_number
from symqueue.data.rows import Row, counts_rows, first_rows
from symqueue.errors import SymqueueError

#: What a bad cell tends to look like, and a column's name does not.
_NO_NAME = re.compile(
    r"(?i)n/?a|nan|null|none|nil|inf|missing|error|#\S+[!?A]|[-?.]+|[-+<>~]?[\d.,]+\s?\S{0,3}"
)
GAP_NAMES = re.compile(r"(?i)gap|inter.?arriv|interval|between|headway|\biat\b|wait|delta|spacing")
_ARRIVAL_NAMES = re.compile(r"(?i)gap|arriv|headway|\biat\b")
_HEADING = re.compile(r"(?i)gap\w*|inter.?arrival\w*|interval\w*|time\w*|date\w*|arrival.?time\w*")
_UNIT = re.compile(r"(?i)[(\[]?(m?s|sec\w*|min\w*|h|hours?|d|days?)[)\]]?")


def kind_of(cell: str) -> str | None:
    """One of "number", "moment", "date" and "clock"; None for other text."""
    return moment_kind(cell) or ("number" if is_number(cell) else None)


def _folded(name: str) -> str:
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip(" #")


@dataclass(frozen=True)
class Layout:
    """Values are in `columns` (a date and a time of day may be in two), from `first_row` on."""

    first_row: int
    columns: tuple[int, ...]
    kind: str
    #: The header's name for them, if there is a header, and how many cells a row may have.
    name: str | None
    width: int


def _column_kinds(sample: list[Row]) -> dict[int, str]:
    """The columns that hold values in most of the sample's later rows."""
    rows = [cells for _, cells in sample[len(sample) // 3 :] if not cells[0].startswith("#")]
    kinds = {}
    for index in range(max(map(len, rows), default=0)):
        cells = [row[index] for row in rows[:60] if index < len(row) and row[index]]
        found = Counter(filter(None, map(kind_of, cells)))
        if 2 * found.total() >= len(cells) > 0:
            kinds[index] = (
                "moment"
                if found["moment"] > found["number"]
                else max(found, key=lambda x: found[x])
            )
    return kinds


@dataclass(frozen=True)
class _Head:
    """The first rows of a table, in which the columns of `kinds` hold values."""

    sample: list[Row]
    kinds: dict[int, str]

    def _typed(self, place: int) -> list[str]:
        cells = self.sample[place][1]
        return [cells[k] if k < len(cells) else "" for k in self.kinds]

    def _values(self, place: int) -> int:
        return sum(kind_of(cell) is not None for cell in self._typed(place))

    def _names_columns(self, place: int) -> bool:
        named = [cell for cell in self._typed(place) if cell and not _NO_NAME.fullmatch(cell)]
        return not self._values(place) and len(named) >= max(len(self.kinds) - 1, 1)

    def _is_bad_data(self, place: int) -> bool:
        """Whether a row without values is spoilt data, which must not pass for a header."""
        cells = list(filter(None, self._typed(place)))
        if cells and all(map(_NO_NAME.fullmatch, cells)):
            return True
        if not (place and cells and self.sample[place - 1][0] + 1 == self.sample[place][0]):
            return False
        # Under what is plainly a heading, other text is no second heading.
        above = self._typed(place - 1)
        heading = any(_HEADING.fullmatch(cell) for cell in above)
        return heading and not any(_HEADING.search(x) or _UNIT.fullmatch(x) for x in cells)

    def _is_preamble(self, place: int) -> bool:
        """A line such as "Exported, 2024-01-05" has a value too, but the header is yet to come."""
        width = len(self.sample[-1][1])
        cells = self.sample[place][1]
        odd = self._values(place) < len(self.kinds) or len(cells) < width
        later = range(place + 1, min(place + 8, len(self.sample)))
        headed = any(self._names_columns(k) and len(self.sample[k][1]) >= width for k in later)
        under_header = place > 0 and self._names_columns(place - 1)
        under_header = under_header and len(self.sample[place - 1][1]) >= width <= len(cells)
        return cells[0].startswith("# ") or (odd and headed and not under_header)

    def first_data_row(self, column: str | None) -> int:
        """Its place in the sample. The row before it is the header."""
        places = range(len(self.sample))
        if self.sample[0][1][:2] == ["", "0"] and len(places) > 1:
            return 1  # pandas numbers the columns that have no name
        for place in places[:-1] if column is not None and not is_number(column) else ():
            named = _folded(column or "") in map(_folded, self.sample[place][1])
            if named and 2 * self._values(place) <= len(self.kinds):
                return place + 1
        data = (k for k in places if self._values(k) or self._is_bad_data(k))
        return next((k for k in data if not self._is_preamble(k)), 0)


def _chosen(
    names: list[str], kinds: dict[int, str], data: list[list[str]], labels: dict[int, str]
) -> tuple[int, ...]:
    """The column of arrivals, if no other could be meant."""
    by_kind = {
        kind: [k for k in kinds if kinds[k] == kind]
        for kind in ("moment", "date", "clock", "number")
    }

    def numbers_the_rows(k: int) -> bool:
        counting = len(names) > 1 and counts_rows([row[k] for row in data if k < len(row)])
        return counting or _folded(names[k]) in ("id", "rownames", "index", "row")

    numbers = [k for k in by_kind["number"] if not numbers_the_rows(k)]
    hinted = [k for k in numbers if _ARRIVAL_NAMES.search(names[k])]
    timed = [*by_kind["moment"], *by_kind["date"], *by_kind["clock"]]
    if len(timed) == 2 and by_kind["date"] and by_kind["clock"] and not hinted:
        return by_kind["date"][0], by_kind["clock"][0]
    if len(timed) == 1 and by_kind["moment"] and not hinted:
        return (timed[0],)
    candidates = sorted(timed + numbers)
    if not candidates:
        raise SymqueueError("the file's only numbers count its rows: check it, or give --column.")
    if len(candidates) == 1 or (len(hinted) == 1 and not timed):
        return ((hinted or candidates)[0],)
    shown = sorted(candidates, key=lambda k: k not in timed)[:8]
    listed = ", ".join(labels[k] for k in shown) + ", ..." * (len(candidates) > 8)
    raise SymqueueError(f"several columns could hold the arrivals ({listed}): give --column.")


def find_layout(rows: Iterable[Row], column: str | None) -> Layout:
    """Where the arrivals are. `column` is a name, in any case, or a position from 1."""
    sample = first_rows(rows)
    kinds = _column_kinds(sample)
    if not kinds:
        raise SymqueueError(
            "the file has no column of numbers or dates: check that it is the right one."
        )
    first = _Head(sample, kinds).first_data_row(column)
    data = [cells for _, cells in sample[first:]]
    width = Counter(map(len, data)).most_common(1)[0][0]
    header = sample[first - 1][1] if first else []
    if len(header) == width - 1 > 0 and counts_rows([cells[0] for cells in data]):
        header = ["", *header]  # R gives its row names no heading
    if len(header) < min(width, 2):
        header = []  # only a title
    names = header + [""] * (max(map(len, data)) - len(header))
    labels = {k: name[:40] or str(k + 1) for k, name in enumerate(names)}
    if column is None:
        columns = _chosen(names, kinds, data, labels)
    else:
        columns = tuple(k for k, name in enumerate(names) if _folded(name) == _folded(column))
        exact = tuple(k for k in columns if names[k] == column)
        columns = exact or columns
        if not columns and column.isdecimal() and 0 < int(column) <= len(names):
            columns = (int(column) - 1,)
        if len(columns) != 1 or columns[0] not in kinds:
            fault = (
                "is missing"
                if not columns
                else "comes twice"
                if columns[1:]
                else "has no numbers or dates"
            )
            choices = ", ".join(labels[k] for k in list(kinds)[:12])
            raise SymqueueError(
                f"column {column!r} {fault}: give --column one of {choices}, or a position."
            )
        dates = [k for k in kinds if kinds[k] == "date"]
        if kinds[columns[0]] == "clock" and len(dates) == 1 and not GAP_NAMES.search(column):
            columns = (dates[0], *columns)
    kind = "moment" if len(columns) == 2 else kinds[columns[0]]
    name = " and ".join(names[k] for k in columns if names[k]) or None
    return Layout(
        sample[first][0], columns, kind, name, len(header) if len(header) >= width else len(names)
    )
