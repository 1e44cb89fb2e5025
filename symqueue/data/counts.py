"""A table with a row for each interval of time, and its number of arrivals."""

import dataclasses
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from symqueue.data import names
from symqueue.data.choice import Choice, Columns, named_column
from symqueue.data.column import Column, Writing, read_column
from symqueue.data.compact import epoch_unit
from symqueue.data.days import DAY, CountedDays
from symqueue.data.evidence import usual_step
from symqueue.data.layout import find_layout, kind_of
from symqueue.data.meaning import as_moments
from symqueue.data.rows import Row, Rows
from symqueue.data.tables import Table
from symqueue.errors import SymqueueError, SymqueueWarning

#: The end of an interval that is written as 09:00-09:30.
_END = re.compile(r"(?i)(?:(?<=\d:\d\d)|(?<=[ap]m))\s*(?:[-–]|to)\s*\d\d?:\d\d(?: ?[ap]m)?\s*$")
#: The most seconds by which the time of a row may be early or late.
_JITTER = 120


def _without_ends(table: Table, column: str | None) -> Table:
    def rows(whole: Rows = table.rows) -> Iterator[Row]:
        for number, cells in whole():
            yield number, [x if x.count(":") > 2 else _END.sub("", x) for x in cells]

    if not any(x.count(":") == 2 and _END.search(x) for x in table.layout.sample[0]):
        return table
    return dataclasses.replace(table, rows=rows, layout=find_layout(rows(), column, kind_of))


def _times(columns: Columns, given: Sequence[int]) -> Choice:
    """The columns that say which interval a row is about."""
    layout = columns.layout
    timed = list(given) or columns.of("moment", "clock") or columns.of("date")
    if len(timed) > 1 and not given:
        timed = [k for k in timed if names.says_start(layout.names[k])] or timed
    if len(timed) > 1 and not given:
        raise SymqueueError(
            f"several columns could have the intervals' starts: {columns.listed(timed)}. Give "
            "--column for that one, as well as for the counts."
        )
    if not timed:
        raise SymqueueError(
            "counts need a column with the time at which each interval starts: add one, or give "
            "--date-format if it is there."
        )
    return columns.given(timed, as_gaps=False)


def _counts(columns: Columns, given: Sequence[int]) -> int:
    layout = columns.layout
    found = list(given) or columns.numbers() or columns.of("number")
    named = [k for k in found if names.says_counts(layout.names[k])]
    if len(named) == 1 or len(found) == 1:
        return (named or found)[0]
    if not found:
        raise SymqueueError("the file has no column of counts: leave out --values counts.")
    raise SymqueueError(
        f"several columns could hold the counts: {columns.listed(named or found)}. Give --column."
    )


def _evened(ticks: list[int]) -> tuple[list[int], int]:
    """Times that are evenly spaced but for some seconds, as they were meant; and their step."""
    ordered = sorted(ticks)
    span = round(usual_step(ordered) or 0)
    slack, meant = min(span / 4, _JITTER), dict[int, int]()
    for before, time in pairwise([ordered[0] - DAY - 2 * span, *ordered]):
        steps = max(round((time - before) / (span or 1)), 1)
        if span and time - before >= max(DAY / 6, 1.5 * span):
            grid = math.gcd(span, 900)
            nearest = round(time / grid) * grid
            meant[time] = nearest if abs(time - nearest) <= slack else time
        elif span and abs(time - before - steps * span) <= slack:
            meant[time] = meant[before] + steps * span
        else:
            raise SymqueueError(
                "the intervals are not all of one length: give rows that are evenly spaced."
            )
    return [meant[x] for x in ticks], span


def _span(times: Column) -> tuple[list[int], int]:
    """The start of each interval on the log's own clock, and their length, in seconds."""
    ticks = [x // times.values.denominator for x in times.values.ticks]
    repeated = next((x for x, count in Counter(ticks).items() if count > 1), None)
    if repeated is not None:
        first, second = [row for row, x in zip(times.rows, ticks) if x == repeated][:2]
        raise SymqueueError(
            f"rows {first} and {second} are about the same interval: add the dates if they are of "
            "different days, and otherwise add up their counts."
        )
    steps = [b - a for a, b in pairwise(sorted(ticks))]
    if not steps:
        raise SymqueueError("one row does not say how long an interval is: give at least two.")
    span = Counter(steps).most_common(1)[0][0]
    span = min(steps) if all(x % min(steps) == 0 for x in steps) else span
    if any(x % span and x < max(DAY / 6, span) for x in steps):
        ticks, span = _evened(ticks)
        steps = [b - a for a, b in pairwise(sorted(ticks))]
    if missing := sum(x // span - 1 for x in steps if x < DAY / 6):
        message = (
            f"intervals without a row were taken as closed: {missing}. If nobody came in them, "
            "add rows with a count of 0."
        )
        warnings.warn(message, SymqueueWarning, stacklevel=2)
    shift = span * (names.says_end(times.name) and not names.says_start(times.name))
    return [x + y - shift for x, y in zip(ticks, times.offsets or [0] * len(ticks))], span


def read_counts(
    table: Table, given: Sequence[str], writing: Writing
) -> tuple[CountedDays, Column, Sequence[int]]:
    """The intervals, the column of counts, and each row's offset from UTC. The `given` names are
    those of the counts and of the times."""
    table = _without_ends(table, next(iter(given), None))
    layout, columns = table.layout, Columns(table.layout, pattern=writing.pattern)
    for k in columns.of("number"):
        if names.says_hours(layout.names[k]):
            columns.take_as(k, "clock")
            columns.spellings[k] = "{}:00".format
        elif names.allows_times(layout.names[k]) and epoch_unit(layout.cells(k)):
            columns.kinds[k] = "moment"
    places = [named_column(layout, x) for x in given]
    counted = _counts(columns, [k for k in places if columns.kinds.get(k) == "number"])
    choice = _times(columns, [k for k in places if k != counted])
    if (
        choice.kind == "moment"
        and layout.kinds[choice.columns[0]] == "number"
        and not choice.spelled
    ):
        times = as_moments(
            read_column(table, dataclasses.replace(choice, kind="number"), writing), None, None
        )
    else:
        times = read_column(table, choice, writing)
    counts = read_column(table, columns.joined(counted), writing)
    if bad := sorted({*times.bad_rows, *counts.bad_rows}):
        times, counts = times.within(set(counts.rows)), counts.within(set(times.rows))
        if len(bad) >= len(counts.rows):
            raise SymqueueError("half the rows or more lack a time or a count: check --column.")
        counts = dataclasses.replace(counts, bad_rows=tuple(bad), fault=counts.fault or times.fault)
    if min(counts.values) < 0 or not any(counts.values):
        row = counts.rows[counts.values.index(min(counts.values))]
        raise SymqueueError(
            f"row {row} counts {min(counts.values)} arrivals: give 0 or more, and not all 0."
        )
    return CountedDays(*_span(times), list(counts.values)), counts, times.offsets or ()
