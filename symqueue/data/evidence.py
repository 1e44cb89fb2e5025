"""The evidence that a column holds arrivals.

A column is read unasked only if its name or its content says so, and nothing in the file says
otherwise. Else the refusal names the flag to give. The file's only column of numbers is read
whatever its name, which may be in any language, but with a warning if the name is no evidence.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median, median_low, pstdev
from typing import Any

from symqueue.data import names
from symqueue.data.choice import Choice, Columns, named_column
from symqueue.data.compact import epoch_unit
from symqueue.data.layout import Layout
from symqueue.data.patterns import Pattern
from symqueue.errors import SymqueueError, warn

#: Times that are all whole multiples of so many seconds may be the starts of intervals.
_FINEST_GRID = 300
_HOUR, _DAY = 3600, 86400
#: An address or a common status in a web server's log, which look like numbers.
_WEB_FIELD = re.compile(r"\d+(\.\d+){3}|20[0146]|30[1247]|40[0134]|429|50[0234]")
#: As 09:00-09:30 or 2025-03.
_PERIOD = re.compile(r"(?i)\d\d?:\d\d( ?[ap]m)? ?(-|–|to) ?\d\d?:\d\d( ?[ap]m)?|\d{4}[-/]\d\d")


def _times(columns: Columns, places: Sequence[int]) -> list[float]:
    """The distinct times in the first rows, in order."""
    plain = columns.kinds[places[0]] == "number"
    found: list[Any] = columns.layout.cells(places[0]) if plain else columns.seconds(*places)
    return sorted({float(x) for x in found if not plain or epoch_unit([x])})


def usual_step(times: Sequence[float]) -> float | None:
    """The step between most of these `times`, which are in order, give or take an eighth of it."""
    steps = [b - a for a, b in pairwise(times)]
    middle = median_low(steps or [0])
    near = [x for x in steps if abs(x - middle) <= middle / 8]
    if not near or len(near) < 0.7 * len(steps):
        return None
    # Errors in the times cancel in a run of steps, except at its ends.
    mean, error = fmean(near), (max(near) - min(near)) * (1 + len(steps) - len(near)) / len(near)
    rounded = (round(mean / unit) * unit for unit in (300, 60, 5))
    return next((x for x in rounded if x and abs(x - mean) <= error), mean)


def _are_even(times: Sequence[float]) -> bool:
    """Whether most steps are equal; or nearly so, if there are too many for that to be chance."""
    steps = Counter(b - a for a, b in pairwise(times))
    equal = len(times) > 2 and max(steps.values()) >= 0.7 * steps.total()
    return equal or (len(times) > 5 and usual_step(times) is not None)


def _labels_periods(columns: Columns, k: int) -> bool:
    """Whether the column has another hour, day or the like in each row."""
    layout, cells = columns.layout, columns.layout.cells(k)
    if len(cells) < 3 or any(a == b for a, b in pairwise(cells)):
        return False
    if names.says_periods(layout.names[k]) or layout.mostly(k, _PERIOD.fullmatch):
        return True
    return columns.kinds.get(k, "number") != "number" and _are_even(_times(columns, [k]))


def _check_numbers_are_no_counts(columns: Columns, k: int) -> None:
    layout, name = columns.layout, columns.layout.names[k]
    if not all(x.isdecimal() for x in layout.cells(k)) or set(layout.cells(k)) == {"1"}:
        return
    others = (x for x in range(len(layout.names)) if x != k)
    timely = names.says_gaps(name) or names.allows_times(name)
    if names.says_counts(name) or (not timely and any(_labels_periods(columns, x) for x in others)):
        raise SymqueueError(
            f"{columns.listed([k])} may count the arrivals in each interval: "
            "give --values counts, or else --values gaps or --values times."
        )


def _check_times_are_no_intervals(columns: Columns, choice: Choice, given: bool) -> None:
    layout = columns.layout
    timed = [k for k in choice.columns if k in columns.kinds]
    counts = [k for k in columns.numbers() if k not in timed and set(layout.cells(k)) != {"1"}]
    named = [k for k in counts if names.says_counts(layout.names[k])]
    counts = [k for k in counts if not all(map(_WEB_FIELD.fullmatch, layout.cells(k)))]
    times = _times(columns, timed)
    even = _are_even(times)
    on_a_grid = len(times) <= 2 or not any((x - times[0]) % _FINEST_GRID for x in times)
    if (named and (even or on_a_grid or not given)) or (even and counts and choice.kind != "date"):
        raise SymqueueError(
            f"the rows may be intervals, with their numbers of arrivals in "
            f"{columns.listed(named or counts)}: give --values counts, or --values times to read "
            f"each row ({layout.shown(timed[-1])}) as one arrival."
        )
    if named:
        warn(
            f"each row was read as one arrival, whatever the number in {columns.listed(named)}: "
            "give --values times to confirm, or --values counts if the rows are intervals."
        )


def _check_clocks_are_no_lengths(columns: Columns, date: int, clock: int) -> None:
    """Refuse to join a date to what may be how long something took. Such lengths are short on
    every day, and leap up and down from row to row."""
    times, name = [float(x) for x in columns.seconds(date, clock)], columns.layout.names[clock]
    clocks = [x % _DAY for x in times] or [_DAY]
    steps = [b - a for a, b in pairwise(times) if a // _DAY == b // _DAY] or [0]
    leaping = min(steps) < 0 < max(steps) and fmean(map(abs, steps)) > pstdev(clocks) / 3
    days = {x // _DAY for x in times}
    early = all(median(x % _DAY for x in times if x // _DAY == day) < _HOUR for day in days)
    named = names.says_other_numbers(name) and not (
        names.says_start(name) or names.says_times(name)
    )
    if named or (leaping and median(clocks) < 6 * _HOUR) or (early and len(days) > 1):
        label = columns.layout.label
        raise SymqueueError(
            f"{columns.listed([clock])} may be lengths of time rather than times of day: give "
            f"--column for the arrivals, or --column {label(date)!r} --column {label(clock)!r} if "
            "those are their dates and times."
        )


def _warn_of_unused_zones(columns: Columns, choice: Choice) -> None:
    clock = [k for k in choice.columns if k in columns.kinds][-1]
    if set(columns.zones) & set(choice.columns) or not columns.lacks_zones(clock):
        return
    for k in columns.zones:
        if len(cells := set(columns.layout.cells(k))) > 1 or "/" in min(cells):
            warn(
                f"the times were taken as they stand: if they are in the zones of "
                f"{columns.listed([k])}, give --column for the times and again for the zones."
            )


def _check_one_event(columns: Columns) -> None:
    """Refuse a log that has rows for departures as well as for arrivals."""
    layout = columns.layout
    for k in sorted(set(range(len(layout.names))) - columns.kinds.keys()):
        cells = [x for x in dict.fromkeys(layout.cells(k)) if len(x) <= 30]
        coming, going = ([*filter(x, cells)] for x in (names.says_coming, names.says_going))
        if coming and going and coming != going:
            raise SymqueueError(
                f"the rows may be of several events, since {layout.label(k)} has {coming[0]!r} and "
                f"{going[0]!r}: keep only the rows of arrivals, or give --values times to read all."
            )


def _warn_unless_named(columns: Columns, k: int) -> None:
    """Warn of numbers that are read only because the file has no others."""
    layout, name = columns.layout, columns.layout.names[k]
    if names.says_waits(name):
        warn(
            f"column {name!r} was read as the times between arrivals. If it holds waits in "
            "a queue, the results mean nothing; otherwise give --values gaps to confirm."
        )
        return
    alone = all(x in columns.kinds for x in range(len(layout.names)) if layout.cells(x))
    hints = (names.says_gaps, names.allows_times, names.says_lengths)
    unnamed = len(name) <= 1 or (alone and names.says_nothing(name))
    if not (unnamed or any(x(name) for x in hints)):
        warn(
            f"nothing says that column {columns.listed([k])} holds arrivals, and it was read only "
            "because the file has no other numbers: if it does hold them, give --values gaps or "
            "--values times to confirm."
        )


def choose(
    layout: Layout, given: Sequence[str], values: str | None, plain: bool, pattern: Pattern | None
) -> Choice:
    """The arrivals' columns. `values` is "gaps" or "times" if the user has said which, and
    numbers are `plain` if the user has said how times are written."""
    columns = Columns(layout, plain or values == "gaps", pattern)
    places = [named_column(layout, x) for x in given]
    places = places or [columns.unasked(values is not None, plain)]
    choice = columns.given(places, values == "gaps")
    if choice.kind == "moment":
        _warn_of_unused_zones(columns, choice)
    if values is not None or (choice.kind == "clock" and names.says_gaps(choice.name)):
        return choice
    first = choice.columns[0]
    if choice.kind == "number" and not epoch_unit(layout.cells(first)):
        _check_numbers_are_no_counts(columns, first)
        if not (given or plain):
            _warn_unless_named(columns, first)
    else:
        if len(given) < 2 and columns.kinds[first] == "date" and choice.kind == "moment":
            _check_clocks_are_no_lengths(columns, *choice.columns[:2])
        _check_times_are_no_intervals(columns, choice, bool(given))
    if not names.says_arrivals(choice.name):
        _check_one_event(columns)
    return choice
