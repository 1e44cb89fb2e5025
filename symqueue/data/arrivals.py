"""From a column of gaps or arrival times to an arrival law."""

import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import IO, Any, TypeVar

from symqueue.data.column import Column, read_column
from symqueue.data.layout import GAP_NAMES
from symqueue.data.sources import read_bytes
from symqueue.errors import LimitError, SymqueueError, SymqueueWarning
from symqueue.model.batches import MAX_BATCH, Pmf
from symqueue.model.empirical import Empirical, Sample

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_TIME_NAMES = re.compile(r"(?i)date|stamp|epoch|arriv\w*[ _-]?(time|at)")
_VAGUE_NAMES = re.compile(r"(?i)time|arriv|^t$")
#: So many numbers in order are not so by chance.
_ORDERED_BY_DESIGN = 8
Value = TypeVar("Value")


def _choice(flag: str, given: str | None, meanings: Mapping[str, Value]) -> Value | None:
    if given is not None and str(given).lower() not in meanings:
        raise SymqueueError(f"{flag} is {given!r}: use {' or '.join(meanings)}.")
    return None if given is None else meanings[str(given).lower()]


def _are_times(column: Column) -> bool:
    """Whether the values are arrival times rather than gaps, if the file says."""
    ticks, name = column.values.ticks, column.layout.name or ""
    if column.layout.kind in ("moment", "date"):
        return True
    rises, falls = (sum(a < b for a, b in pairwise(x)) for x in (ticks, ticks[::-1]))
    if GAP_NAMES.search(name) or rises == falls == 0:
        return False
    if _TIME_NAMES.search(name) and (column.layout.kind == "number" or not (rises and falls)):
        return True
    vague = _VAGUE_NAMES.search(name) or column.layout.kind == "clock"
    if not (rises and falls):
        if vague or rises + falls >= _ORDERED_BY_DESIGN - 1:
            return True
    else:
        nearly_ordered = len(ticks) >= 12 and min(rises, falls) < (rises + falls) / 5
        far_from_zero = min(ticks) > max(1000 * column.values.denominator, 0.8 * max(ticks))
        if not (vague or nearly_ordered or far_from_zero):
            return False
    raise SymqueueError(
        "the values could be gaps or arrival times: give --values gaps or --values times."
    )


def _check_one_day(column: Column) -> None:
    """Refuse times of day that are in order but for leaps of hours: sorting would be wrong."""
    steps = [b - a for a, b in pairwise(column.values.ticks)]
    usual = 1 if sum(x > 0 for x in steps) >= sum(x < 0 for x in steps) else -1
    against = [(row, abs(x)) for row, x in zip(column.rows[1:], steps) if x * usual < 0]
    leap = 6 * _SECONDS["h"] * column.values.denominator
    if 0 < len(against) <= len(steps) / 3 and all(size > leap for _, size in against):
        raise SymqueueError(f"at row {against[0][0]} the clock starts again: add the dates.")


def _like_serial_dates(times: Sample) -> bool:
    """Spreadsheets count days from 1900, so recent moments have five digits and a fraction."""
    low, high = (end(times.ticks) // times.denominator for end in (min, max))
    return times.denominator > 1 and 36_000 < low <= high < 60_000


def _in_batches(gaps: Sequence[int]) -> tuple[tuple[int, ...], Pmf]:
    """The gaps between distinct times, and the law of how many share a time."""
    starts = [0, *(place for place, gap in enumerate(gaps, 1) if gap), len(gaps) + 1]
    sizes = Counter(b - a for a, b in pairwise(starts))
    if max(sizes) > MAX_BATCH:
        raise LimitError(f"{max(sizes):,} arrivals share one time: record the times more finely.")
    chances = [Fraction(sizes[k], sizes.total()) for k in range(1, max(sizes) + 1)]
    return tuple(filter(None, gaps)), Pmf(chances)


def _variation(gaps: Sequence[int]) -> float:
    """The coefficient of variation. Warns if successive gaps are clearly correlated."""
    count, whole = len(gaps), sum(gaps)
    deviations = [gap * count / whole - 1 for gap in gaps]
    square = math.fsum(x * x for x in deviations)
    correlation = math.fsum(a * b for a, b in pairwise(deviations)) / square if square else 0
    if abs(correlation) > max(3 / math.sqrt(count), 0.05):
        warnings.warn(
            f"successive gaps are correlated (lag-1 correlation {correlation:.2f}), but the model "
            "takes them to be independent, so its results may be well off.",
            SymqueueWarning,
            stacklevel=3,
        )
    return math.sqrt(square / count)


def read_arrivals(
    path: str | os.PathLike[str] | IO[Any],
    column: str | int | None = None,
    values: str | None = None,
    time_unit: str | None = None,
    *,
    batches: bool = False,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Empirical:
    """The empirical law of the gaps in a CSV, TSV, text or .xlsx file; "-" is standard input.

    The options settle what the file leaves open: `values` is "gaps" or "times", `date_order`
    "day-first" or "month-first", and `decimal` "point" or "comma". Dates become gaps in
    `time_unit` ("s", "min", "h" or "d"); plain numbers are never converted. With `batches`, equal
    times are one batch, and a queue takes the batch law from the result's `batch`. The result's
    `reading` says what was read.
    """
    times = _choice("--values", values, {"gaps": False, "times": True})
    seconds = _choice("--time-unit", time_unit, _SECONDS) or 1
    mark = _choice("--decimal", decimal, {"point": ".", "comma": ","})
    day_first = _choice("--date-order", date_order, {"day-first": True, "month-first": False})
    name = None if column is None else str(column)
    found = read_column(read_bytes(path), name, sheet, mark, day_first)
    kind, gaps = found.layout.kind, found.values.ticks
    if kind == "clock" and times is not False and not GAP_NAMES.search(found.layout.name or ""):
        _check_one_day(found)
    times = _are_times(found) if times is None else times
    if times and kind == "number" and time_unit != "d" and _like_serial_dates(found.values):
        message = "the times look like a spreadsheet's dates: if they are, the gaps are in days."
        warnings.warn(message, SymqueueWarning, stacklevel=2)
    if times:
        gaps = tuple(b - a for a, b in pairwise(sorted(gaps)))
    elif kind in ("moment", "date"):
        raise SymqueueError(
            "the column holds dates, which cannot be gaps: leave out --values gaps."
        )
    elif min(gaps) < 0:
        row = found.rows[gaps.index(min(gaps))]
        raise SymqueueError(f"row {row} has a negative gap: correct it, or give --values times.")
    if not any(gaps):
        raise SymqueueError(
            "no time passes between the arrivals: give at least two distinct times."
        )
    gaps, batch = _in_batches(gaps) if batches else (gaps, None)
    denominator = found.values.denominator * (1 if kind == "number" else seconds)
    law = Empirical(Sample.reduced(gaps, denominator))

    unit = time_unit or ("as in the file" if kind == "number" else "s")
    source = "arrival times" if times else "gaps"
    place = f"column {found.layout.name[:60]!r}" if found.layout.name else "a column"
    facts = [
        f"mean {float(law.mean):.8g}",
        f"coefficient of variation {_variation(gaps):.4g}",
        f"time unit {unit}",
        *([f"{gaps.count(0)} of them zero"] if 0 in gaps else []),
        *([f"batches of {float(batch.mean):.6g} on average"] if batch else []),
    ]
    reading = f"Read {len(gaps)} gaps from {place} of {source}, starting at row {found.rows[0]}: "
    object.__setattr__(law, "batch", batch)
    object.__setattr__(law, "time_unit", time_unit or (None if kind == "number" else "s"))
    object.__setattr__(law, "reading", reading + ", ".join(facts) + ".")
    return law
