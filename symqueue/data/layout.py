"""Finds the table in a file: its header, and what kind of value each column holds."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain

from symqueue.data.dates import moment_kind
from symqueue.data.names import allows_times, folded, says_arrivals, says_other_numbers
from symqueue.data.numbers import is_number
from symqueue.data.rows import (
    COMMENT,
    MISSING,
    SPOILT,
    SUMMARY,
    UNSAVED,
    Row,
    counts_rows,
    first_rows,
    trimmed,
)
from symqueue.errors import SymqueueError

#: What a bad cell tends to look like, and a column's name does not.
_NO_NAME = re.compile(
    r"(?i)n/?a|nan|null|none|nil|inf|missing|error|#\S+[!?A]|[-–—−?.]+|[-+<>~]?[\d.,]+\s?\S{0,3}"
)
_HEADING = re.compile(r"(?i)gap\w*|inter.?arrival\w*|interval\w*|time\w*|date\w*|arrival.?time\w*")
_UNIT = re.compile(r"(?i)[(\[]?(m?s|sec\w*|min\w*|h|hours?|d|days?)[)\]]?")
_TYPED = re.compile(r"-?\d+e-\d\d?")
_JUDGED_ROWS = 60
#: A function such as `kind_of`.
Kinds = Callable[[str], str | None]


def kind_of(cell: str) -> str | None:
    """One of "number", "moment", "date" and "clock"; None for other text."""
    return moment_kind(cell) or ("number" if is_number(cell) or cell.startswith(UNSAVED) else None)


@dataclass(frozen=True)
class Layout:
    """A table whose values start at `first_row`. The columns of `kinds` hold values."""

    first_row: int
    #: Empty where there is no header.
    names: list[str]
    kinds: dict[int, str]
    #: The first rows of values, in which bad cells are empty; and how many cells a row may have.
    sample: list[list[str]]
    width: int

    def cells(self, column: int) -> list[str]:
        """The first cells of a column that are not empty."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether most of those pass the `test`."""
        cells = self.cells(column)
        return 2 * sum(bool(test(x)) for x in cells) > len(cells)

    def label(self, column: int) -> str:
        """What --column takes for it."""
        return self.names[column][:40] or str(column + 1)

    def shown(self, column: int) -> str:
        """Its first values, for a message."""
        cells = self.cells(column)
        plain = [f"{Decimal(x):f}" if _TYPED.fullmatch(x) else x[:30] for x in cells[:3]]
        return ", ".join(plain + ["…"] * (len(cells) > 3))


def _tells_content(name: str) -> bool:
    return says_arrivals(name) or allows_times(name) or says_other_numbers(name)


def _is_field_name(cell: str) -> bool:
    """As a program names a column, and as nobody writes a title."""
    return cell.isidentifier() and cell.islower() and _tells_content(cell)


def _column_kinds(sample: list[Row], kind_of: Kinds) -> dict[int, str]:
    """The columns that hold values in most of the sample's later rows."""
    rows = [cells for _, cells in sample[len(sample) // 3 :] if not cells[0].startswith("# ")]
    kinds = {}
    for index in range(max(map(len, rows), default=0)):
        cells = [row[index] for row in rows[:_JUDGED_ROWS] if index < len(row) and row[index]]
        found = Counter(filter(None, map(kind_of, cells)))
        if 2 * found.total() >= len(cells) > 0:
            kinds[index] = (
                "moment"
                if found["moment"] > found["number"]
                else max(found, key=lambda x: found[x])
            )
    return kinds


def _late_rows(sample: list[Row], rest: Iterator[Row], column: str | None) -> dict[int, list[Row]]:
    """If the column that is wanted has hardly a value in the sample, the first rows that have."""

    def has_value(row: Row, k: int) -> bool:
        return k < len(row[1]) and not MISSING.fullmatch(trimmed(row[1][k]))

    head = [(k, x) for _, cells in sample[:20] for k, x in enumerate(cells)]
    if column is None:
        wanted = [k for k, x in head if says_arrivals(x)]
    else:
        wanted = [k for k, x in head if folded(column) in (folded(x), str(k + 1))]
    for k in wanted:
        judged = sample[len(sample) // 3 :][:_JUDGED_ROWS]
        if 2 * sum(has_value(x, k) for x in judged) < len(judged):
            return {k: first_rows(x for x in chain(sample, rest) if has_value(x, k))}
    return {}


@dataclass(frozen=True)
class _Head:
    """The first rows of a table, in which the columns of `kinds` hold values."""

    sample: list[Row]
    kinds: dict[int, str]
    kind_of: Kinds

    def _typed(self, place: int) -> list[str]:
        cells = self.sample[place][1]
        return [cells[k] if k < len(cells) else "" for k in self.kinds]

    def _values(self, place: int) -> int:
        return sum(self.kind_of(cell) is not None for cell in self._typed(place))

    def _names_columns(self, place: int) -> bool:
        named = [cell for cell in self._typed(place) if cell and not _NO_NAME.fullmatch(cell)]
        return not self._values(place) and len(named) >= max(len(self.kinds) - 1, 1)

    def _is_bad_data(self, place: int) -> bool:
        """Whether a row without values is spoilt data, which must not pass for a header."""
        cells = list(filter(None, self._typed(place)))
        spoilt = self.sample[place][1][0].startswith(SPOILT)
        if spoilt or (cells and all(map(_NO_NAME.fullmatch, cells))):
            return True
        if not (place and cells and self.sample[place - 1][0] + 1 == self.sample[place][0]):
            return False
        # Under what is plainly a heading, other text is no second heading.
        above = self._typed(place - 1)
        heading = any(_HEADING.fullmatch(cell) for cell in above) or (
            any(map(_is_field_name, above))
            and len(self.sample[place - 1][1]) >= len(self.sample[-1][1])
            and not any(map(_tells_content, cells))
        )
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
            named = folded(column or "") in map(folded, self.sample[place][1])
            if named and 2 * self._values(place) <= len(self.kinds):
                return place + 1
        data = (k for k in places if self._values(k) or self._is_bad_data(k))
        first = next((k for k in data if not self._is_preamble(k)), 0)
        # Rows whose values are all empty do not part the header from the table.
        above = next((k for k in reversed(range(first)) if any(self._typed(k))), None)
        return above + 1 if above is not None and self._names_columns(above) else first


def find_layout(rows: Iterator[Row], column: str | None, kind_of: Kinds) -> Layout:
    """The table among `rows`. Its header may be known by the name of a `column`."""
    sample = first_rows(rows)
    kinds = _column_kinds(sample, kind_of)
    for k, late in _late_rows(sample, rows, column).items():
        if kind := _column_kinds(late, kind_of).get(k):
            kinds = dict(sorted((kinds | {k: kind}).items()))
            sample += [x for x in late if x[0] > sample[-1][0]]
    if not kinds:
        raise SymqueueError(
            "the file has no column of numbers or dates: check that it is the right one, or say "
            "how its times are written with --date-format, as in '%d.%m.%Y %Hh%M'."
        )
    # Records bring their own header, as row 0.
    first = 1 if sample[0][0] == 0 else _Head(sample, kinds, kind_of).first_data_row(column)
    data = [cells for _, cells in sample[first:]]
    width = Counter(map(len, data)).most_common(1)[0][0]
    header = sample[first - 1][1] if first else []
    if sample[0][0] and len(header) == width - 1 > 0 and counts_rows([x[0] for x in data]):
        header = ["", *header]  # R gives its row names no heading
    if sample[0][0] and len(header) < min(width, 2):
        header = []  # only a title
    names = header + [""] * (max(map(len, data)) - len(header))
    values = [x for x in data if not (COMMENT.match(x[0]) or SUMMARY.fullmatch(x[0]))] or data
    # A bad cell must not hide what the others are, since its row may be left out.
    values = [[x if k not in kinds or kind_of(x) else "" for k, x in enumerate(r)] for r in values]
    return Layout(
        sample[first][0], names, kinds, values, len(header if len(header) >= width else names)
    )
