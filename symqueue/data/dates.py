"""Dates and times of day, in the forms that are known without a pattern."""

import datetime
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from symqueue.data.zones import ZONE
from symqueue.errors import SymqueueError

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day-first", "month-first", "year-first"
#: For each order, the groups of `_NUMERIC_DATE` that hold them.
_MONTH_AND_DAY = {DAY_FIRST: (3, 1), MONTH_FIRST: (1, 3), YEAR_FIRST: (3, 4)}
HALF_DAY = re.compile(r"(?i)[ap]\.? ?m\.?$")
LEAP_YEAR = 2000
_CLOCK = re.compile(
    r"(?:^|[ T_]|(?<=[0-9]{4}):)([0-9]{1,6}):([0-5][0-9])"
    r"(?::([0-5][0-9]|60)(?:[.,]([0-9]{1,18}))?)?"
    r"(?![0-9:])\s*(?:([AaPp])\.?\s?[Mm]\b\.?)?\s*"
    rf"({ZONE})?"
)
#: The usual form, which is tried first for speed.
_ISO = re.compile(
    r"(?a)(\d{4}-\d\d-\d\d)[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d)"
    r"(?:\.(\d{1,18}))?(Z|[-+]\d\d:\d\d)?"
)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
    r"(?:[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)?(\D.*)?)?"
)
#: Twelve-hour clocks without a colon: 9am, 9.30 pm.
_BARE_HOUR = re.compile(r"(?i)(?<![\w.:/-])(\d\d?)(?:\.(\d\d))?(?= ?[ap]\.?m\b)")
_NUMERIC_DATE = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{1,2})\.?")
_MONTH_NAME = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")


class Moment(NamedTuple):
    """A cell in parts. `decimals` are the digits after the whole `seconds` from midnight."""

    date: str
    seconds: int | None
    decimals: str = ""
    zone: str = ""


def _with_minutes(hour: re.Match[str]) -> str:
    return f"{hour[1]}:{hour[2] or '00'}"


def split_moment(cell: str) -> Moment:
    """Raises ValueError if the hour is none."""
    if iso := _ISO.fullmatch(cell):
        date, hour, minute, second, decimals, zone = iso.groups("")
        return Moment(date, 3600 * int(hour) + 60 * int(minute) + int(second), decimals, zone)
    cell = cell.strip("[]")
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, *clock, rest = compact.groups()
        time = f" {':'.join(filter(None, clock))}{rest or ''}" if clock[0] else ""
        cell = f"{year}-{month}-{day}{time}"
    found = _CLOCK.search(cell) or _CLOCK.search(cell := _BARE_HOUR.sub(_with_minutes, cell))
    if not found:
        return Moment(cell, None)
    hour, minute, second, decimals, half, zone = found.groups()
    date = f"{cell[: found.start()]} {cell[found.end() :]}".strip(" ,")
    if int(hour) > (12 if half else 24 if date else 999_999):
        raise ValueError("no time of day")
    hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    return Moment(date, seconds, decimals or "", zone or "")


@lru_cache(maxsize=65536)
def day_number(date: str, order: str) -> int:
    """The date's ordinal. Raises ValueError if it is none, or none in this order."""
    from dateutil import parser

    if compact := _COMPACT.fullmatch(date):
        date = "-".join(compact.groups()[:3])
    numeric = _NUMERIC_DATE.fullmatch(date)
    if len(date) > 50 or not (
        numeric or (_MONTH_NAME.search(date) and len(re.findall(r"[0-9]+", date)) == 2)
    ):
        raise ValueError("no date")
    if numeric and len(numeric[1]) == 4:
        order = YEAR_FIRST
    flags: Any = {"dayfirst": order == DAY_FIRST, "yearfirst": order == YEAR_FIRST}
    try:
        # What the text leaves out would be taken from the default, so two defaults must agree.
        first, second = (
            parser.parse(date, default=default, **flags)
            for default in (datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3))
        )
    except OverflowError:
        raise ValueError("no date") from None
    month, day = first.month, first.day
    if numeric:
        month, day = (int(numeric[k]) for k in _MONTH_AND_DAY[order])
    if first != second or (first.month, first.day) != (month, day):
        raise ValueError("no date")
    return int(first.toordinal())


def possible_orders(
    date: str, among: Iterable[str] = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)
) -> list[str]:
    """The orders in which `date` can be read."""
    orders = []
    for order in among:
        with suppress(ValueError):
            day_number(date, order)
            orders.append(order)
    return orders


def lacks_year(date: str) -> bool:
    """As syslog writes a date."""
    return bool(_MONTH_NAME.search(date) and re.fullmatch(r"\D*\d\d?\D*", date))


def moment_kind(cell: str) -> str | None:
    """A date with a time is a "moment", and one alone a "date" or a "clock"; all else is None."""
    try:
        date, seconds, *_ = split_moment(cell)
    except ValueError:
        return None
    if not date:
        return None if seconds is None else "clock"
    if seconds is not None and lacks_year(date):
        date += f" {LEAP_YEAR}"
    return None if not possible_orders(date) else "date" if seconds is None else "moment"


def order_of(dates: Collection[str]) -> str:
    """The order of day, month and year, if the column leaves no doubt that matters."""
    dates = [x for x in dates if possible_orders(x)]
    votes = [
        x[0] for x in (possible_orders(y, (DAY_FIRST, MONTH_FIRST)) for y in dates) if len(x) == 1
    ]
    orders = [max((DAY_FIRST, MONTH_FIRST), key=votes.count)] if votes else [DAY_FIRST, MONTH_FIRST]
    days = {
        x: [day_number(y, x) for y in dates if x in possible_orders(y)]
        for x in [*orders, YEAR_FIRST]
    }
    usual, by_year = days[orders[0]], days.pop(YEAR_FIRST)
    if len(by_year) > 2 * len(usual):
        return YEAR_FIRST
    # A year read as the day spreads a log over many more days than it has.
    if len(by_year) == len(usual) == len(dates) > 0 and max(by_year) - min(by_year) < 5 * (
        max(usual) - min(usual)
    ):
        days[YEAR_FIRST] = by_year
    if all(len({a - b for a, b in zip(x, usual, strict=False)}) <= 1 for x in days.values()):
        return orders[0]
    read = {x: {y: day_number(x, y) for y in possible_orders(x, days)} for x in sorted(dates)}
    example = max(read, key=lambda x: len(set(read[x].values())))
    meanings = (
        f"{datetime.date.fromordinal(day):%d %B %Y} (--date-order {order})"
        for order, day in read[example].items()
    )
    raise SymqueueError(
        f"{example} could be {' or '.join(meanings)}: give the one that is meant, or --date-format."
    )
