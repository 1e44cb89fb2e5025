"""Dates and times of day, as seconds."""

import datetime
import re
from array import array
from collections.abc import Collection, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from symqueue.errors import SymqueueError

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day-first", "month-first", "year-first"
#: For each order, the groups of `_NUMERIC_DATE` that hold them.
_MONTH_AND_DAY = {DAY_FIRST: (3, 1), MONTH_FIRST: (1, 3), YEAR_FIRST: (3, 4)}
HALF_DAY = re.compile(r"(?i)[ap]\.? ?m\.?$")
_LEAP_YEAR = 2000
_DAY_CODES, _HOUR_CODES = re.compile("%[djcx]"), re.compile("%[HIMcX]")
_CLOCK = re.compile(
    r"(?:^|[ T_]|(?<=[0-9]{4}):)([0-9]{1,6}):([0-5][0-9])"
    r"(?::([0-5][0-9]|60)(?:[.,]([0-9]{1,18}))?)?"
    r"(?![0-9:])\s*(?:([AaPp])\.?\s?[Mm]\b\.?)?\s*"
    r"(?:(?:UTC|GMT)?\s?([-+][0-9]{1,2}(?::?[0-9]{2})?)\b|(Z|[A-Z]{2,4}T|UTC)\b)?"
)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
    r"(?:[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)?(\D.*)?)?"
)
#: Twelve-hour clocks without a colon: 9am, 9.30 pm.
_BARE_HOUR = re.compile(r"(?i)(?<![\w.:/-])(\d\d?)(?:\.(\d\d))?(?= ?[ap]\.?m\b)")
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


def _with_minutes(hour: re.Match[str]) -> str:
    return f"{hour[1]}:{hour[2] or '00'}"


def _split(cell: str) -> Moment:
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, *clock, rest = compact.groups()
        time = f" {':'.join(filter(None, clock))}{rest or ''}" if clock[0] else ""
        cell = f"{year}-{month}-{day}{time}"
    found = _CLOCK.search(cell) or _CLOCK.search(cell := _BARE_HOUR.sub(_with_minutes, cell))
    if not found:
        return Moment(cell, None, "")
    hour, minute, second, fraction, half, offset, name = found.groups()
    date = f"{cell[: found.start()]} {cell[found.end() :]}".strip(" ,")
    if int(hour) > (12 if half else 24 if date else 999_999):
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
def _day(date: str, order: str) -> int:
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


def _orders(date: str, among: Iterable[str] = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)) -> list[str]:
    """The orders in which `date` can be read."""
    orders = []
    for order in among:
        with suppress(ValueError):
            _day(date, order)
            orders.append(order)
    return orders


def _lacks_year(date: str) -> bool:
    """As syslog writes a date."""
    return bool(_MONTH_NAME.search(date) and re.fullmatch(r"\D*\d\d?\D*", date))


def moment_kind(cell: str) -> str | None:
    """A date with a time is a "moment", and one alone a "date" or a "clock"; all else is None."""
    try:
        date, seconds, _ = _split(cell)
    except ValueError:
        return None
    if not date:
        return None if seconds is None else "clock"
    if seconds is not None and _lacks_year(date):
        date += f" {_LEAP_YEAR}"
    return None if not _orders(date) else "date" if seconds is None else "moment"


def _dates_in(cells: Iterable[str]) -> set[str]:
    """The dates among `cells` that do not start with a whole year."""
    dates = set()
    for cell in cells:
        if not cell[:4].isdigit():
            with suppress(ValueError):
                dates.add(_split(cell).date)
    return dates


def _order_of(dates: Collection[str]) -> str:
    """The order of day, month and year, if the column leaves no doubt that matters."""
    dates = [x for x in dates if _orders(x)]
    votes = [x[0] for x in (_orders(y, (DAY_FIRST, MONTH_FIRST)) for y in dates) if len(x) == 1]
    orders = [max((DAY_FIRST, MONTH_FIRST), key=votes.count)] if votes else [DAY_FIRST, MONTH_FIRST]
    days = {x: [_day(y, x) for y in dates if x in _orders(y)] for x in [*orders, YEAR_FIRST]}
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
    read = {x: {y: _day(x, y) for y in _orders(x, days)} for x in sorted(dates)}
    example = max(read, key=lambda x: len(set(read[x].values())))
    meanings = (
        f"{datetime.date.fromordinal(day):%d %B %Y} (--date-order {order})"
        for order, day in read[example].items()
    )
    raise SymqueueError(f"{example} could be {' or '.join(meanings)}: give the one that is meant.")


def _by_pattern(cell: str, pattern: str) -> Moment:
    """A cell that is written as `strptime`'s `pattern` says. Its date is in the ISO form."""
    try:
        moment = datetime.datetime.strptime(cell, pattern)
    except (ValueError, re.error):
        raise ValueError(f"not written as {pattern}") from None
    seconds: int | Fraction = 3600 * moment.hour + 60 * moment.minute + moment.second
    seconds += Fraction(moment.microsecond, 10**6) if moment.microsecond else 0
    offset = moment.utcoffset()
    date = moment.date().isoformat() if _DAY_CODES.search(pattern) else ""
    return Moment(date, seconds, "" if offset is None else int(offset.total_seconds()))


def has_date_and_time(pattern: str) -> bool:
    """Whether `strptime`'s `pattern` has codes for both."""
    return all(x.search(pattern) for x in (_DAY_CODES, _HOUR_CODES))


def pattern_kind(cell: str, pattern: str) -> str | None:
    """`moment_kind` of a cell that is written as `pattern`, or as its date or its time alone."""
    words = pattern.split()
    parts = [(words[:k], words[k:]) for k in range(1, len(words))]
    for part in [words, *(x for pair in parts for x in pair)]:
        text = " ".join(part)
        dated, timed = (bool(x.search(text)) for x in (_DAY_CODES, _HOUR_CODES))
        if part is words or dated != timed:
            with suppress(ValueError):
                _by_pattern(cell, text)
                return "moment" if dated and timed else "date" if dated else "clock"
    return None


class Moments:
    """Reads a column's cells in their order, as seconds. They are `dated`, or clocks alone."""

    def __init__(
        self, cells: Iterable[str], dated: bool, order: str | None, pattern: str | None
    ) -> None:
        self._dated, self._pattern = dated, pattern
        dates = set() if pattern else _dates_in(cells)
        self._yearless = set(filter(_lacks_year, dates))
        self._order = order or _order_of(dates - self._yearless)
        leap = any(not _orders(f"{x} {_LEAP_YEAR + 1}") for x in self._yearless)
        self._year, self._year_length = (_LEAP_YEAR, 366) if leap else (_LEAP_YEAR + 1, 365)
        self._last_day: int | None = None
        self._zone: str | None = None
        #: For each cell read, the seconds by which its clock is ahead of UTC.
        self.offsets = array("i")
        months = {found[1].lower() for x in self._yearless if (found := _MONTH_NAME.search(x))}
        #: Whether the length of February matters, and is not known.
        self.doubts_february = not leap and {"feb", "mar"} <= months

    def _day(self, date: str) -> int:
        if date not in self._yearless:
            return _day(date, self._order)
        # The year is the one that puts the date nearest to that of the row before.
        day, length = _day(f"{date} {self._year}", DAY_FIRST), self._year_length
        self._last_day = day + length * round(((self._last_day or day) - day) / length)
        return self._last_day

    def __call__(self, cell: str) -> int | Fraction:
        """Raises ValueError if the cell is not like the others."""
        date, seconds, zone = _by_pattern(cell, self._pattern) if self._pattern else _split(cell)
        if bool(date) != self._dated or (seconds is None and not self._dated):
            raise ValueError("no date" if self._dated else "no time")
        day = self._day(date) if self._dated else 0
        label, offset = (zone, 0) if isinstance(zone, str) else (None, zone)
        if self.offsets and label != self._zone:
            raise ValueError("not comparable with the rows above (give each a UTC offset, or none)")
        self._zone = label
        self.offsets.append(offset)
        return 86400 * day - offset + (seconds or 0)
