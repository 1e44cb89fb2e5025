"""The chosen column, as exact numbers."""

import re
from array import array
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from itertools import compress, islice, takewhile
from typing import Any

from symqueue.data.choice import Choice
from symqueue.data.moments import Moments
from symqueue.data.numbers import decimal_mark, number_reader
from symqueue.data.patterns import Pattern
from symqueue.data.rows import MISSING, SPOILT, UNSAVED
from symqueue.data.tables import Table
from symqueue.errors import SymqueueError, warn
from symqueue.model.empirical import Sample
from symqueue.progress import track

_HALF_DAY = re.compile(r"(?i)[\d ][ap]\.? ?m\b")
_MINUTES = re.compile(r"(?i)(?<![:a-z])(mm?|min):s")


@dataclass(frozen=True)
class Writing:
    """What the user has said of how values are written: the decimal mark, the order of a date's
    parts, a pattern, and whether rows that are written otherwise are left out."""

    decimal: str | None = None
    order: str | None = None
    pattern: Pattern | None = None
    skip_bad_rows: bool = False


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
    #: The rows that could not be read, and what is wrong with one of them.
    bad_rows: tuple[int, ...] = ()
    fault: str = ""
    #: Whether the first row was left out, as that of an arrival with no gap before it.
    lacks_first: bool = False

    def within(self, rows: Collection[int]) -> "Column":
        """The column with only these rows."""
        kept = [x in rows for x in self.rows]
        return replace(
            self,
            values=Sample(tuple(compress(self.values.ticks, kept)), self.values.denominator),
            rows=array("i", compress(self.rows, kept)),
            offsets=self.offsets and array("i", compress(self.offsets, kept)),
        )


def _fault(row: int, cell: str, error: ValueError) -> str:
    if UNSAVED in cell:
        raise SymqueueError(
            f"cell {cell.partition(UNSAVED)[2].split()[0]}, in row {row}, has a formula with no "
            "saved value: open the workbook in a spreadsheet program, and save it again."
        )
    if SPOILT in cell:
        return f"row {row} {cell.partition(SPOILT)[2]}"
    fault = str(error) if str(error).startswith("no") else "no date"
    content = f"has {cell[:40]!r}, which is {fault}" if cell.strip() else "has no value"
    return f"row {row} {content}"


def read_column(table: Table, choice: Choice, writing: Writing, as_gaps: bool = False) -> Column:
    """The values. A cell that is not one is refused by its row, unless such rows are left out.
    If they are read `as_gaps`, the first may be missing."""
    found = table.cells(choice.columns)
    rows, remarks = found.rows, list[str]()
    if found.summary:
        warn(f"the summary from row {found.summary} on was left out.")
    remarks += [f"comment lines left out: {found.comments}"] * bool(found.comments)
    empty = sum(1 for _ in takewhile(MISSING.fullmatch, map(str.strip, found)))
    skipped = int(as_gaps and empty == 1 and len(rows) > 1)
    if skipped:
        remarks.append(f"row {rows[0]} has the first arrival, and no gap")
        rows = rows[1:]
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
    good, bad, faults = array("i"), list[int](), list[str]()

    def values() -> Iterator[Any]:
        for row, cell in track(zip(rows, cells(), strict=True), "Values", len(rows)):
            try:
                if choice.halves and not _HALF_DAY.search(cell):
                    raise ValueError("not followed by AM or PM")
                yield read(cell)
                good.append(row)
            except SymqueueError:
                raise
            except ValueError as error:
                fault = _fault(row, cell, error)
                if not writing.skip_bad_rows:
                    raise SymqueueError(
                        f"{fault}: correct it, or give --skip-bad-rows to leave out such rows."
                    ) from None
                bad.append(row)
                faults[:] = faults or [fault]

    sample = Sample.of(values())
    # Empty cells before the first value are no sign of a wrong column or format.
    if bad and len(bad) - (empty - skipped) >= len(good):
        raise SymqueueError(
            f"{len(bad):,} of the {len(rows):,} rows cannot be read, which is too many to leave "
            f"out; {faults[0]}: check --column, --date-format, --date-order and --decimal."
        )
    for doubt in sorted(moments.doubts) if moments else ():
        warn(doubt)
    offsets = moments.offsets if moments else None
    left_out = (tuple(bad), "".join(faults), bool(skipped))
    return Column(choice.kind, choice.name, sample, good, offsets, tuple(remarks), *left_out)
