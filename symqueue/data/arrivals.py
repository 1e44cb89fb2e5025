"""From a file of gaps, arrival times or counts to an arrival law."""

import dataclasses
import math
import warnings
from array import array
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import accumulate, compress, islice, pairwise
from numbers import Real
from typing import Any

import numpy as np
import sympy

from symqueue.data import meaning
from symqueue.data.choice import Choice
from symqueue.data.column import Column, Writing, read_column
from symqueue.data.counts import read_counts
from symqueue.data.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST
from symqueue.data.days import DAY, TimedDays
from symqueue.data.evidence import choose
from symqueue.data.patterns import Pattern
from symqueue.data.rows import SAMPLE_ROWS
from symqueue.data.steadiness import Floats, check_steady, check_steady_counts
from symqueue.data.tables import Table, open_table
from symqueue.data.timeline import FINER, Counts, Times, spread_within
from symqueue.errors import LimitError, SymqueueError, SymqueueWarning, warn
from symqueue.inputs import several
from symqueue.model.arguments import check_arguments, check_shape
from symqueue.model.arrivals import Exponential
from symqueue.model.batches import MAX_BATCH, Pmf
from symqueue.model.empirical import Empirical, Sample, duration_seconds
from symqueue.model.units import SECONDS, duration

_MARKS = {"point": ".", "comma": ","}
#: A warning names so many runs of bad rows.
_LISTED_RUNS = 20


def _one_of(flag: str, given: str | None, words: Collection[str]) -> str | None:
    if given is not None and str(given).lower() not in words:
        raise SymqueueError(f"{flag} is {given!r}: use {' or '.join(words)}.")
    return None if given is None else str(given).lower()


def _in_batches(gaps: Sequence[int]) -> Pmf:
    """The law of how many arrivals share a time."""
    starts = [0, *(place for place, gap in enumerate(gaps, 1) if gap), len(gaps) + 1]
    sizes = Counter(b - a for a, b in pairwise(starts))
    if max(sizes) > MAX_BATCH:
        raise LimitError(f"{max(sizes):,} arrivals share one time: record the times more finely.")
    return Pmf([Fraction(sizes[k], sizes.total()) for k in range(1, max(sizes) + 1)])


def _floats(ticks: Sequence[int], denominator: int, origin: int = 0) -> Floats:
    try:
        return np.fromiter(((x - origin) / denominator for x in ticks), float, len(ticks))
    except OverflowError:
        raise LimitError("a value is over 1e308: check the column.") from None


def _on_the_clock(column: Column) -> Floats:
    """The arrival times in their order, as seconds from a midnight on the log's own clock."""
    ticks, denominator = column.values.ticks, column.values.denominator
    times = _floats(ticks, denominator, min(ticks) - min(ticks) % (DAY * denominator))
    order, offsets = np.argsort(times, kind="stable"), np.asarray(column.offsets or [0])
    # Two zones are a change of clocks. With more, the first row's stands for all.
    changing = len(np.unique(offsets)) == 2
    return np.asarray(times[order] + (offsets[order] if changing else offsets[0]) + DAY)


def _report_bad_rows(column: Column, consequence: str = "") -> Column:
    """Warn of the rows that were left out, and add their number to the column's remarks."""
    if not column.bad_rows:
        return column
    rows = np.unique(column.bad_rows)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1)[:_LISTED_RUNS] + 1)
    listed = [f"{x[0]}" if len(x) == 1 else f"{x[0]} to {x[-1]}" for x in runs[:_LISTED_RUNS]]
    count = len(column.bad_rows)
    warn(
        f"{count:,} of {count + len(column.rows):,} rows could not be read, and "
        f"{'was' if count == 1 else 'were'} left out: {'row' if count == 1 else 'rows'} "
        f"{', '.join(listed)}{' and others' * (len(runs) > _LISTED_RUNS)} ({column.fault})."
        f"{consequence}"
    )
    return dataclasses.replace(column, remarks=(*column.remarks, f"bad rows left out: {count:,}"))


def _annotated(law: Any, what: str, column: Column, facts: Sequence[str], **notes: Any) -> Any:
    """`law`, with a line that says what was read, and with the `notes` as attributes."""
    place = f"column {column.name[:60]!r}" if column.name else "a column"
    reading = f"Read {what.format(place)}, starting at row {column.rows[0]}: "
    notes["reading"] = reading + ", ".join([*facts, *column.remarks]) + "."
    for name, value in notes.items():
        object.__setattr__(law, name, value)
    return law


def _from_counts(table: Table, given: list[str], writing: Writing, unit: str, steady: bool) -> Any:
    days, column, offsets = read_counts(table, given, writing)
    column = _report_bad_rows(column, " Their time is left out too.")
    total = sum(days.counts)
    mean = Fraction(days.span * len(days.counts), SECONDS[unit]) / total
    if steady and DAY % days.span == 0:
        check_steady_counts(days.shares(days.span), days.span)
    facts = [f"{float(total):.10g} arrivals in intervals of {days.span / 60:g} min"]
    facts += ["taken as Poisson", f"mean gap {float(mean):.8g}", f"time unit {unit}"]
    what = f"{len(days.counts)} counts from {{}}"
    law = Exponential(sympy.Rational(mean))
    rows: Any = {"starts": days.starts, "span": days.span, "counts": days.counts}
    timeline = Counts(
        mean=mean * SECONDS[unit], times_of_day=True, checked=steady, offsets=offsets, **rows
    )
    notes = {"batch": None, "time_unit": unit, "_days": days, "_timeline": timeline}
    return _annotated(law, what, column, facts, _file=table.file, **notes)


def _gaps_of(column: Column, times: bool) -> tuple[int, ...]:
    gaps = column.values.ticks
    if times:
        gaps = tuple(b - a for a, b in pairwise(sorted(gaps)))
    elif column.kind in ("moment", "date"):
        raise SymqueueError(
            "the column holds dates, which cannot be gaps: leave out --values gaps."
        )
    elif min(gaps) < 0:
        row = column.rows[gaps.index(min(gaps))]
        raise SymqueueError(f"row {row} has a negative gap: correct it, or give --values times.")
    if not any(gaps):
        raise SymqueueError(
            "no time passes between the arrivals: give at least two distinct times."
        )
    return gaps


def _tick(gaps: Sample, times_of_day: bool) -> int | None:
    """The step of the clock, in the units of the ticks, if some arrivals share a stamp."""
    day = DAY * gaps.denominator * times_of_day
    return math.gcd(day, *gaps.ticks) if 0 in gaps.ticks else None


def _spread(column: Column, times: bool) -> Column:
    """The column with each arrival at a random place within the clock's tick."""
    gaps, unit = _gaps_of(column, times), column.values.denominator
    tick = _tick(Sample(gaps, unit), column.kind != "number")
    if tick is None:
        return column
    later, values = spread_within(gaps, tick)
    offsets = column.offsets
    if times:
        ticks = column.values.ticks
        values = tuple(accumulate(values, initial=min(ticks) * FINER + later))
        offsets = offsets and array("i", (x for _, x in sorted(zip(ticks, offsets, strict=True))))
    remark = f"spread within ticks of {tick / unit:.6g}{' s' * (column.kind != 'number')}"
    return dataclasses.replace(
        column,
        values=Sample(values, unit * FINER),
        offsets=offsets,
        remarks=(*column.remarks, remark),
    )


def _start_and_changes(column: Column) -> dict[str, Any]:
    """When the first arrival came on the log's own clock, and where that clock was changed."""
    ticks, unit, offsets = column.values.ticks, column.values.denominator, column.offsets or [0]
    if len(set(offsets)) != 2:  # as in `_on_the_clock`
        return {"first": min(ticks) + offsets[0] * unit}
    ordered = [offsets[k] * unit for k in sorted(range(len(ticks)), key=ticks.__getitem__)]
    changes = {k: b - a for k, (a, b) in enumerate(pairwise(ordered)) if a != b}
    return {"first": min(ticks) + ordered[0], "changes": changes}


def _law_of(
    column: Column,
    start: dict[str, Any] | None,
    clock: Floats | None,
    time_unit: str | None,
    batches: bool,
    max_gap: Any,
    steady: bool,
) -> Any:
    """The law of a `column` of gaps, which may come from times with a `start` and a `clock`."""
    unit = time_unit or (None if column.kind == "number" else "s")
    seconds = SECONDS[unit] if unit else None
    per_unit = Fraction(
        column.values.denominator * (1 if column.kind == "number" else seconds or 1)
    )
    gaps, longest = column.values.ticks, None
    batch = _in_batches(gaps) if batches else None
    if max_gap is not None:
        longest = duration("--max-gap", max_gap, unit)
    limit = max(gaps) if longest is None else int(longest * per_unit)
    counted = np.fromiter((x > 0 or not batches for x in gaps), bool, len(gaps))
    is_open = np.fromiter((x <= limit for x in gaps), bool, len(gaps))
    kept = gaps if all(counted & is_open) else tuple(compress(gaps, counted & is_open))
    if not any(kept):
        raise SymqueueError(f"every gap is longer than --max-gap {max_gap}: give a longer one.")
    ticks = kept if per_unit.denominator == 1 else [x * per_unit.denominator for x in kept]
    law, lengths = Empirical(Sample.reduced(ticks, per_unit.numerator)), _floats(kept, max(kept))
    zeros, closures = kept.count(0), np.count_nonzero(~is_open)
    if steady:
        starts = None if clock is None else clock[:-1][counted & is_open]
        scale = _floats([max(ticks)], per_unit.numerator)
        check_steady(lengths * scale, starts, float(seconds) if seconds else None)
    if column.kind == "date" and 2 * zeros > len(kept):
        message = "the dates have no time of day, so each day's arrivals come at the same instant."
        warnings.warn(message, SymqueueWarning, stacklevel=3)
    facts = [
        f"mean {float(law.mean):.8g}",
        f"coefficient of variation {lengths.std() / lengths.mean():.4g}",
        f"time unit {unit or 'as in the file'}",
        *[f"{zeros} of them zero"] * bool(zeros),
        *([f"batches of {float(batch.mean):.6g} on average"] if batch else []),
        *[f"closures left out: {closures}"] * (longest is not None),
    ]
    days = None
    if clock is not None:
        in_seconds = longest and float(longest * (seconds or 1))
        days = TimedDays(np.sort(clock[np.append(True, counted)]), in_seconds or None)
    tick = None if batches else _tick(column.values, column.kind != "number")
    timeline = Times(
        mean=Fraction(sum(kept), len(kept) * column.values.denominator),
        times_of_day=start is not None and column.kind != "number",
        checked=steady,
        gaps=gaps,
        denominator=column.values.denominator,
        longest=math.inf if longest is None else limit,
        batches=batches,
        tick=Fraction(tick, column.values.denominator) if tick else None,
        **(start or {}),
    )
    what = f"{len(kept)} gaps from {{}} of {'arrival times' if start else 'gaps'}"
    notes = {"batch": batch, "time_unit": unit, "_days": days, "_timeline": timeline}
    return _annotated(law, what, column, facts, **notes)


def _holds_durations(source: Any, table: Table, choice: Choice) -> bool:
    """Whether the column is of Python's, pandas's or NumPy's durations."""
    if table.layout.first_row != 1 or isinstance(source, str) or not hasattr(source, "__len__"):
        return False
    values = source[choice.name] if choice.name in getattr(source, "columns", ()) else source
    return any(duration_seconds(x) is not None for x in islice(values, SAMPLE_ROWS))


def read_arrivals(
    path: Any,
    column: str | int | Sequence[str | int] | None = None,
    values: str | None = None,
    time_unit: str | None = None,
    *,
    batches: bool = False,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    date_format: str | None = None,
    max_gap: Any = None,
    steady: bool = True,
    spread: bool = False,
    skip_bad_rows: bool = False,
) -> Any:
    """The arrival law of a log: `Empirical` for gaps or times, and `Exponential` for counts.

    `path` is a file, "-" for standard input, or a DataFrame, Series, array or list. The options
    settle what it leaves open: `column` is a name or a position, or two for a date and a time of
    day; `values` is "gaps", "times" or "counts"; `date_order` "day-first", "month-first" or
    "year-first"; `decimal` "point" or "comma"; and `date_format` is in `strptime`'s codes.

    Dates become gaps in `time_unit` ("ms", "s", "min", "h" or "d"); plain numbers are never
    converted. Gaps over `max_gap`, such as "2h", are closures, and are left out. With `batches`,
    equal times are one batch, and a queue takes the batch law from the result's `batch`. With
    `spread`, they are placed at random within the clock's tick instead, with a fixed seed. With
    `skip_bad_rows`, rows that cannot be read are left out, and a warning names them. The result's
    `reading` says what was read. If the log is taken as `steady`, there is a warning where it
    plainly is not.
    """
    check_arguments(locals() | {"path": path if isinstance(path, str) else None})
    check_shape("path", path)
    values = _one_of("--values", values, ("gaps", "times", "counts"))
    time_unit = _one_of("--time-unit", time_unit, SECONDS)
    order = _one_of("--date-order", date_order, (DAY_FIRST, MONTH_FIRST, YEAR_FIRST))
    mark = _MARKS.get(_one_of("--decimal", decimal, _MARKS) or "")
    plain = date_format in meaning.NUMBER_FORMATS
    if not (date_format is None or plain or "%" in str(date_format)):
        raise SymqueueError(
            f"--date-format is {date_format!r}: use strptime's codes, as in '%d.%m.%Y %H:%M', or "
            "one of number, epoch, epoch-ms and spreadsheet."
        )
    if values is None and isinstance(path, list | tuple) and path and isinstance(path[0], Real):
        raise SymqueueError(
            'a list of numbers is ambiguous: use Empirical for gaps, or values="times".'
        )
    if batches and spread:
        raise SymqueueError(
            "--batches and --spread are two readings of arrivals that share a stamp: give one."
        )
    pattern = None if plain or date_format is None else Pattern(date_format)
    if pattern:
        pattern.check()
    writing = Writing(mark, order, pattern, skip_bad_rows)
    given = [] if column is None else [str(x) for x in several(column)]
    table = open_table(path, next(iter(given), None), sheet, mark, pattern)
    if values == "counts":
        if batches or spread or max_gap is not None:
            raise SymqueueError(
                "counts have no gaps or batches: omit --max-gap, --spread and --batches."
            )
        return _from_counts(table, given, writing, time_unit or "s", steady)
    choice = choose(table.layout, given, values, date_format is not None, pattern)
    if pattern and choice.kind == "number":
        raise SymqueueError(
            f"the values {table.layout.shown(choice.columns[0])} are not written as {date_format}: "
            "correct --date-format, or give --column."
        )
    durations = choice.kind == "clock" and _holds_durations(path, table, choice)
    if values is None and plain and date_format != "number":
        values = "times"
    # The first row may lack a gap, but not an arrival time.
    for as_gaps in (values != "times" and choice.kind in ("number", "clock"), False):
        found = read_column(table, choice, writing, as_gaps)
        found, times = meaning.interpreted(
            table, choice, found, values, date_format, time_unit, durations
        )
        if not (times and found.lacks_first):
            break
    found = _report_bad_rows(found, " Any arrivals in them are missing from the rate." * times)
    file = table.file
    del table  # it holds the whole file
    found = _spread(found, times) if spread else found
    start = _start_and_changes(found) if times else None
    clock = _on_the_clock(found) if times and found.kind in ("moment", "clock") else None
    found = dataclasses.replace(
        found, values=Sample(_gaps_of(found, times), found.values.denominator)
    )
    law = _law_of(found, start, clock, time_unit, batches, max_gap, steady)
    object.__setattr__(law, "_file", file)
    return law
