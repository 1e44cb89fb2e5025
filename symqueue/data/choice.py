"""Which columns could hold the arrivals, and how a date and a time of day are joined."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from symqueue.data import names
from symqueue.data.compact import compact_clock, compact_date, epoch_unit, plainly_clocks
from symqueue.data.dates import HALF_DAY, moment_kind, split_moment
from symqueue.data.layout import Layout
from symqueue.data.moments import Moments
from symqueue.data.patterns import Pattern
from symqueue.data.rows import counts_rows
from symqueue.data.zones import are_zones
from symqueue.errors import SymqueueError

_LIKE_A_TIME = re.compile(r"\d[:h]\d\d|\d{4}-\d\d-\d\d")
_WITH_DIGITS = re.compile(r"\d\d\D+\d")


@dataclass(frozen=True)
class Choice:
    """The `columns` whose cells, joined and `spelled` out, are values of one `kind`."""

    columns: tuple[int, ...]
    kind: str
    name: str | None
    spelled: Callable[[str], str] | None = None
    #: Whether one of the columns says AM or PM.
    halves: bool = False


def named_column(layout: Layout, name: str) -> int:
    """The column of this name, in any case, or at this position from 1."""
    found = [k for k, x in enumerate(layout.names) if names.folded(x) == names.folded(name)]
    found = [k for k in found if layout.names[k] == name] or found
    if not found and name.isdecimal() and 0 < int(name) <= len(layout.names):
        found = [int(name) - 1]
    if len(found) == 1 and (
        found[0] in layout.kinds or _is_half_day(layout, *found) or _has_zones(layout, *found)
    ):
        return found[0]
    choices = ", ".join(map(layout.label, list(layout.kinds)[:12]))
    if len(found) == 1:
        raise SymqueueError(
            f"column {name!r} has no numbers or dates ({layout.shown(found[0]) or 'it is empty'}): "
            f"say how it is written with --date-format, or give --column one of {choices}."
        )
    fault = "comes twice" if found else "is missing"
    raise SymqueueError(f"column {name!r} {fault}: give --column one of {choices}, or a position.")


def _is_half_day(layout: Layout, column: int) -> bool:
    return layout.mostly(column, HALF_DAY.fullmatch)


def _has_zones(layout: Layout, column: int) -> bool:
    name = layout.names[column]
    numbers = column in layout.kinds and name and not names.says_zones(name)
    return not numbers and are_zones([x.rstrip("]") for x in layout.cells(column)])


def _in_order(values: Sequence[Any]) -> bool:
    return list(values) in (sorted(values), sorted(values, reverse=True))


class Columns:
    """The columns of a table by what they hold. With `plain`, numbers are never dates or clocks."""

    def __init__(self, layout: Layout, plain: bool = False, pattern: Pattern | None = None) -> None:
        self.layout, self._pattern = layout, pattern
        self.zones = [k for k in range(len(layout.names)) if _has_zones(layout, k)]
        timed = set(layout.kinds.values()) != {"number"}
        self.kinds = {k: x for k, x in layout.kinds.items() if not (timed and k in self.zones)}
        #: How to write out the compact dates and clocks.
        self.spellings: dict[int, Callable[[str], str]] = {}
        for k in () if plain else self.of("number"):
            if names.says_days(layout.names[k]) and self._has_compact_dates(k):
                self.take_as(k, "date")
            elif names.allows_times(layout.names[k]) and plainly_clocks(layout.cells(k)):
                self.take_as(k, "clock")

    def _has_compact_dates(self, column: int) -> bool:
        return all(compact_date(x) != x for x in self.layout.cells(column))

    def take_as(self, column: int, kind: str) -> None:
        has_seconds = any(x.isdecimal() and len(x) > 4 for x in self.layout.cells(column))
        clock = partial(compact_clock, digits=5 if has_seconds else 3)
        self.kinds[column] = kind
        self.spellings[column] = clock if kind == "clock" else compact_date

    def of(self, *kinds: str) -> list[int]:
        return [k for k, kind in self.kinds.items() if kind in kinds]

    def numbers(self) -> list[int]:
        """The columns of numbers, but for those that only number the rows."""
        layout = self.layout

        def numbers_the_rows(k: int) -> bool:
            counting = len(layout.names) > 1 and counts_rows(layout.cells(k))
            return counting or names.folded(layout.names[k]) in ("id", "rownames", "index", "row")

        return [k for k in self.of("number") if not numbers_the_rows(k)]

    def seconds(self, *columns: int) -> list[Any]:
        """The first values of dates or clocks, in any order that reads them; else none."""
        choice = self.joined(*columns)
        rows = (row for row in self.layout.sample if len(row) > max(choice.columns))
        rows = (row for row in rows if all(row[k] for k in columns))
        cells = [(choice.spelled or str)(" ".join(x[k] for k in choice.columns)) for x in rows]
        pattern = self._pattern if self._pattern and any(map(self._pattern.kind, cells)) else None
        cells = [*filter(pattern.kind if pattern else moment_kind, cells)]
        readings: list[list[Any]] = []
        for order in ("year-first", "day-first", "month-first"):
            try:
                read = Moments(cells, choice.kind != "clock", order, pattern)
                readings.append([*map(read, cells)])
            except ValueError:
                continue
        return max(readings, key=_in_order, default=[])

    def joined(self, *columns: int, zones: Sequence[int] = ()) -> Choice:
        """A column, or a date and a time of day, with any columns of AM and PM and of `zones`."""
        layout, last = self.layout, columns[-1]
        name = " and ".join(filter(None, (layout.names[k] for k in columns))) or None
        kind = "moment" if len(columns) > 1 else self.kinds[last]
        halves = []
        if kind in ("clock", "moment"):
            halves = [k for k in range(len(layout.names)) if _is_half_day(layout, k)]
            halves = [k for k in halves if k == last + 1 or len(halves) == 1][:1]
            columns += (*halves, *(zones or self._zones_after(last, max([last, *halves]) + 1)))
        spellings = [self.spellings.get(k, str) for k in columns]

        def spelled(cell: str) -> str:
            # A compact part has no blank in it, and the one other part may have several.
            words = cell.split(" ")
            words[0] = spellings[0](words[0])
            if len(columns) > 1 and self.kinds.get(columns[1]) == "clock":
                place = len(words) - len(columns) + 1
                words[place] = spellings[1](words[place])
            return " ".join(words)

        is_compact = set(columns) & {*self.spellings}
        return Choice(columns, kind, name, spelled if is_compact else None, bool(halves))

    def lacks_zones(self, column: int) -> bool:
        cells = self.layout.cells(column)
        return not any(moment_kind(x) and split_moment(x).zone for x in cells)

    def _zones_after(self, clock: int, k: int) -> list[int]:
        """Column `k`, if it goes on from the times. A place with a heading may be a customer's."""
        if k not in self.zones or not self.lacks_zones(clock):
            return []
        return [] if self.layout.names[k] and "/" in "".join(self.layout.cells(k)) else [k]

    def listed(self, columns: Sequence[int]) -> str:
        shown = (f"{self.layout.label(k)} ({self.layout.shown(k)})" for k in columns[:6])
        return "; ".join(shown) + "; and more" * (len(columns) > 6)

    def date_for(self, clock: int) -> int | None:
        """The column that has the days of these times of day, if one does."""
        dates = [k for k in self.of("date") if not names.says_other_times(self.layout.names[k])]
        if len(dates) > 1:
            raise SymqueueError(
                f"several columns could have the days of the arrivals: {self.listed(dates)}. "
                "Give --column twice, for the date and for the time of day."
            )
        if dates and _in_order(self.seconds(clock)) and not _in_order(self.seconds(*dates, clock)):
            raise SymqueueError(
                f"the times of day are in order, but the dates in {self.listed(dates)} are not, so "
                "they may be of something else: give --column twice to join the two, or remove it."
            )
        return dates[0] if dates else None

    def _likeness_to_dates(self, k: int) -> tuple[bool, bool, bool]:
        """Six digits may be a date or a clock, so names count too. A tie keeps the order."""
        kind, name = self.layout.kinds[k], self.layout.names[k]
        possible = self._has_compact_dates(k) if kind == "number" else kind != "clock"
        return possible, names.says_days(name), kind == "date"

    def given(self, columns: Sequence[int], as_gaps: bool) -> Choice:
        """The columns that the user has named."""
        zones = [k for k in columns if k in self.zones and k not in self.kinds][:1]
        columns = [k for k in columns if k in self.kinds]
        if len(columns) == 2:
            date, clock = sorted(columns, key=self._likeness_to_dates, reverse=True)
            for k, kind in ((date, "date"), (clock, "clock")):
                if self.layout.kinds[k] == "number":
                    self.take_as(k, kind)
            return self.joined(date, clock, zones=zones)
        if len(columns) != 1:
            raise SymqueueError("give --column once, or twice for a date and a time of day.")
        (k,), gaps = columns, as_gaps or names.says_gaps(self.layout.names[columns[0]])
        day = self.date_for(k) if self.kinds[k] == "clock" and not gaps else None
        return self.joined(*([k] if day is None else [day, k]), zones=zones)

    def _candidates(self, patterned: bool) -> list[int]:
        layout = self.layout
        numbers = [] if patterned and self.of("moment", "clock", "date") else self.numbers()
        hinted = [k for k in numbers if names.says_arrivals(layout.names[k])]
        epochs = [k for k in numbers if names.allows_times(layout.names[k])]
        epochs = [k for k in epochs if epoch_unit(layout.cells(k))]
        moments, dates, clocks = self.of("moment") + epochs, self.of("date"), self.of("clock")
        if len(clocks) == 1 and not moments:
            dates = [k for k in dates if not names.says_other_times(layout.names[k])]
        timed = moments + dates + clocks
        if set(hinted) <= set(epochs):
            if len(timed) == 2 and dates and clocks:
                return clocks
            if len(timed) == 1 and moments:
                return timed
        return hinted if len(hinted) == 1 and not timed else [*dict.fromkeys(timed + numbers)]

    def unasked(self, values_given: bool, patterned: bool) -> int:
        """The column of arrivals, if no other could be meant."""
        layout, candidates = self.layout, self._candidates(patterned)
        if not candidates:
            raise SymqueueError(
                "the file's only numbers count its rows: check it, or give --column."
            )
        if len(candidates) > 1:
            counted = len({self.kinds[k] == "number" for k in candidates}) > 1
            raise SymqueueError(
                f"several columns could hold the arrivals: {self.listed(candidates)}. "
                f"Give --column{', or --values counts for arrivals per interval' * counted}."
            )
        (k,), name = candidates, layout.names[candidates[0]]
        is_number = self.kinds[k] == "number"
        for other in sorted(set(range(len(layout.names))) - self.kinds.keys()):
            if names.says_arrivals(layout.names[other]):
                timely = layout.mostly(other, _WITH_DIGITS.search)
            else:
                timely = is_number and layout.mostly(other, _LIKE_A_TIME.search)
            if timely and not (names.says_arrivals(name) or names.says_counts(name)):
                raise SymqueueError(
                    f"{self.listed([other])} may be the arrival times, in a form that is not "
                    f"known: give --date-format, or --column {layout.label(k)} to read "
                    f"{layout.shown(k)}"
                )
        contrary = names.says_other_numbers(name) and is_number and not names.says_arrivals(name)
        if (contrary or names.says_other_times(name)) and not values_given:
            raise SymqueueError(
                f"the only column that could hold arrivals is {self.listed([k])}, and its name "
                f"says that it does not: check the file, or give --column {layout.label(k)!r}."
            )
        return k
