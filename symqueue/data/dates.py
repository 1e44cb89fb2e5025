"""Dates and times of day, as seconds."""

import datetime
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from symqueue.errors import SymqueueError

_CLOCK = re.compile(
    r"(?:^|[ T_]|(?<=[0-9]{4}):)([0-9]{1,4}):([0-5][0-9])"
    r"(?::([0-5][0-9]|60)(?:[.,]([0-9]{1,18}))?)?"
    r"(?![0-9:])\s*(?:([AaPp])\.?\s?[Mm]\b\.?)?\s*"
    r"(?:(?:UTC|GMT)?\s?([-+][0-9]{1,2}(?::?[0-9]{2})?)\b|(Z|[A-Z]{2,4}T|UTC)\b)?"
)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:T?([0-2]\d)([0-5]\d)([0-5]\d)(.*))?"
)
_NUMERIC_DATE = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{1,2})\.?")
_MONTH_NAME = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
#: Hours east of UTC. These matter only where one file has several, as across a change of clocks.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2}
_ZONES |= {"EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_ZONES |= {"PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11}


class Moment(NamedTuple):
    """A cell in parts. `zone` is seconds east of UTC, or else a name, which may be empty."""

    date: str
    seconds: int | Fraction | None
    zone: int | str


def _split(cell: str) -> Moment:
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, *clock, rest = compact.groups()
        cell = f"{year}-{month}-{day}" + (f" {':'.join(clock)}{rest}" if clock[0] else "")
    found = _CLOCK.search(cell)
    if not found:
        return Moment(cell, None, "")
    hour, minute, second, fraction, half, offset, name = found.groups()
    date = f"{cell[: found.start()]} {cell[found.end() :]}".strip(" ,")
    if int(hour) > (12 if half else 24 if date else 9999):
        raise ValueError("no time of day")
    hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    seconds: int | Fraction = 3600 * hours + 60 * int(minute) + int(second or 0)
    if fraction:
        seconds = Fraction(int(f"{seconds}{fraction}"), 10 ** len(fraction))
    zone = 3600 * _ZONES[name] if name in _ZONES else name or ""
    if offset:
        digits = offset[1:].replace(":", "")
        east = 60 * int(digits) if len(digits) <= 2 else 60 * int(digits[:-2]) + int(digits[-2:])
        zone = 60 * (east if offset[0] == "+" else -east)
    return Moment(date, seconds, zone)


@lru_cache(maxsize=65536)
def _day(date: str, day_first: bool) -> int:
    """The date's ordinal. Raises ValueError if it is none, or none in this order."""
    from dateutil import parser

    numeric = _NUMERIC_DATE.fullmatch(date)
    if len(date) > 50 or not (
        numeric or (_MONTH_NAME.search(date) and len(re.findall(r"[0-9]+", date)) == 2)
    ):
        raise ValueError("no date")
    year_first = bool(numeric and len(numeric[1]) == 4)
    try:
        # What the text leaves out would be taken from the default, so two defaults must agree.
        first, second = (
            parser.parse(date, default=default, dayfirst=day_first and not year_first)
            for default in (datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3))
        )
    except OverflowError:
        raise ValueError("no date") from None
    month = int(numeric[3 if day_first or year_first else 1]) if numeric else first.month
    if first != second or first.month != month:
        raise ValueError("no date")
    return first.toordinal()


def _orders(date: str) -> list[bool]:
    """The values of `day_first` under which `date` can be read."""
    orders = []
    for day_first in (True, False):
        try:
            _day(date, day_first)
            orders.append(day_first)
        except ValueError:
            pass
    return orders


def moment_kind(cell: str) -> str | None:
    """A date with a time is a "moment", and one alone a "date" or a "clock"; all else is None."""
    try:
        date, seconds, _ = _split(cell)
    except ValueError:
        return None
    if not date:
        return None if seconds is None else "clock"
    return None if not _orders(date) else "date" if seconds is None else "moment"


def _day_first(cells: Sequence[str]) -> bool:
    """The order of day and month, if the column leaves no doubt that matters."""
    dates = set()
    for cell in cells:
        if not cell[:4].isdigit() and (kind := moment_kind(cell)) and kind != "clock":
            dates.add(_split(cell).date)
    votes = [orders[0] for orders in map(_orders, dates) if len(orders) == 1]
    if votes or len({_day(x, True) - _day(x, False) for x in dates}) <= 1:
        return 2 * sum(votes) >= len(votes)
    example = min(x for x in dates if _day(x, True) != _day(x, False))
    raise SymqueueError(
        f"{example} could have its day or its month first: "
        "give --date-order day-first or --date-order month-first."
    )


def moment_reader(
    cells: Sequence[str], dated: bool, day_first: bool | None
) -> Callable[[str], int | Fraction]:
    """A function that reads each of `cells` as seconds, or raises ValueError."""
    order = _day_first(cells) if day_first is None else day_first
    zones: list[str | None] = []

    def read(cell: str) -> int | Fraction:
        date, seconds, zone = _split(cell)
        if bool(date) != dated or (seconds is None and not dated):
            raise ValueError("no date" if dated else "no time")
        day = _day(date, order) if dated else 0
        label = zone if isinstance(zone, str) else None
        if not zones:
            zones.append(label)
        if label != zones[0]:
            raise ValueError("not comparable with the rows above (give each a UTC offset, or none)")
        whole = 86400 * day - (0 if isinstance(zone, str) else zone)
        return whole + (seconds or 0)

    return read
