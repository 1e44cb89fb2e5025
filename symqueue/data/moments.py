"""A column of dates or clocks, as seconds on one scale."""

import re
from array import array
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from zoneinfo import ZoneInfo

from symqueue.data import dates
from symqueue.data.patterns import Pattern
from symqueue.data.zones import abbreviation_offsets, place_offsets, read_zone
from symqueue.errors import SymqueueError

_CAPITALS = re.compile("[A-Z][A-Z][A-Z]+")
#: The rows of a log in order may still go back by so many seconds.
_DISORDER = 60


class Moments:
    """Reads a column's cells in their order, as seconds. They are `dated`, or clocks alone."""

    def __init__(
        self, cells: Iterable[str], dated: bool, order: str | None, pattern: Pattern | None
    ) -> None:
        self._dated, self._cycle = dated, pattern and pattern.cycle
        self._split = pattern.split if pattern else dates.split_moment
        written, words = set[str](), set[str]()
        for cell in cells:
            words.update(_CAPITALS.findall(cell))
            if pattern.lacks_year if pattern else not cell[:4].isdigit():
                with suppress(ValueError):
                    written.add(self._split(cell).date)
        self._named_offsets = abbreviation_offsets(words)
        self._yearless = set(filter(dates.lacks_year, written))
        self._order = order or dates.order_of(written - self._yearless)
        leap = any(re.search(r"(?i)feb\D*29|29\D*feb", x) for x in self._yearless)
        self._year, self._year_length = dates.LEAP_YEAR + (not leap), 365 + leap
        self._last_day: int | None = None
        self._last, self._direction = 0, 1
        self._label: str | None = None
        #: For each cell read, the seconds by which its clock is ahead of UTC.
        self.offsets = array("i")
        #: What had to be assumed, as warnings.
        self.doubts = set[str]()
        if not leap and all(x in " ".join(self._yearless).lower() for x in ("feb", "mar")):
            self.doubts.add("the dates have no year, so February was taken to have 28 days.")

    def _day(self, date: str) -> int:
        if date in self._yearless:
            # The year is the one that puts the date nearest to that of the row before.
            day, length = dates.day_number(f"{date} {self._year}", self._order), self._year_length
            day += length * round(((self._last_day or day) - day) / length)
        else:
            day = dates.day_number(date, self._order)
        if self._cycle and 2 * abs(day - (self._last_day or day)) > self._cycle:
            raise SymqueueError(
                "the days start again, and --date-format has no code that tells how long after: "
                "give whole dates, or a part of the log in which the days do not start again."
            )
        self._last_day = day
        return day

    def _offset_in(self, place: ZoneInfo, day: int, seconds: int) -> int:
        """Where the clock shows a time twice, it is the one that follows on from the row before."""
        steps = {
            x: 86400 * day + seconds - x - self._last for x in place_offsets(place, day, seconds)
        }
        offset = min(steps, key=lambda x: (steps[x] * self._direction < -_DISORDER, abs(steps[x])))
        if len(steps) > 1:
            self.doubts.add(
                f"some times are in the hour in which the clocks of {place} were changed, and were "
                "placed by the order of the rows: give them UTC offsets to be sure."
            )
        elif abs(steps[offset]) > _DISORDER:
            self._direction = 1 if steps[offset] > 0 else -1
        self._last += steps[offset]
        return offset

    def __call__(self, cell: str) -> int | Fraction:
        """Raises ValueError if the cell is not like the others."""
        date, seconds, decimals, name = self._split(cell)
        if bool(date) != self._dated or (seconds is None and not self._dated):
            raise ValueError("no date" if self._dated else "no time")
        day, zone = self._day(date) if self._dated else 0, name and read_zone(name)
        if isinstance(zone, ZoneInfo):
            zone = self._offset_in(zone, day, seconds or 0) if day else name
        elif isinstance(zone, str):
            zone = self._named_offsets.get(zone, zone)
        label, offset = (zone, 0) if isinstance(zone, str) else (None, zone)
        if self.offsets and label != self._label:
            raise ValueError("not comparable with the rows above (give each a UTC offset, or none)")
        if label and "/" in label and day:
            self.doubts.add(
                f"the zone {label} is not known, so its times were taken as they stand."
            )
        self._label = label
        self.offsets.append(offset)
        whole, unit = 86400 * day - offset + (seconds or 0), 10 ** len(decimals)
        return Fraction(whole * unit + int(decimals), unit) if decimals else whole
