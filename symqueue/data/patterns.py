"""Times that are written as a pattern in `strptime`'s codes says."""

import datetime
import re
from contextlib import suppress
from functools import cached_property

from symqueue.data.dates import Moment
from symqueue.data.zones import ZONE
from symqueue.errors import SymqueueError

#: Codes that stand for others. Each version of Python knows only some of them.
_SHORTHANDS = {"F": "%Y-%m-%d", "D": "%m/%d/%y", "x": "%m/%d/%y", "T": "%H:%M:%S", "X": "%H:%M:%S"}
_SHORTHANDS |= {"R": "%H:%M", "r": "%I:%M:%S %p", "c": "%a %b %d %H:%M:%S %Y", "n": " ", "t": " "}
_SHORTHANDS |= {"e": "%d", "h": "%b", "k": "%H", "l": "%I", "P": "%p", "Z": "%z"}
#: What each code matches. The others are numbers of one or two digits.
_SHAPES = {"Y": r"\d{4}", "G": r"\d{4}", "f": r"\d{1,6}", "j": r"\d{1,3}", "%": "%"}
_SHAPES |= dict.fromkeys("aAbBp", r"[^\W\d_]{2,12}") | {"z": f"({ZONE}|[A-Z]{{2,5}})"}
#: It stands in for a missing year, since it has a 29 February and a week 53.
_LONG_YEAR = 2004


def _spelled_out(code: re.Match[str]) -> str:
    return _SHORTHANDS.get(code[1], f"%{code[1]}")


class Pattern:
    """`strptime` reads all but the zone, since it knows hardly any by name."""

    def __init__(self, text: str) -> None:
        self.text = text
        parts = re.findall(r"%.|\s+|.", re.sub(r"%[-:EO]?(.)", _spelled_out, text))
        self._codes = {x[1] for x in parts if x[0] == "%" and x[1:]}
        shapes = (
            _SHAPES.get(x[1:], r"\d\d?") if x[0] == "%" else r"\s+" if x.isspace() else re.escape(x)
            for x in parts
        )
        #: A regular expression for such a time, with a group for each zone.
        self.shape = "".join(shapes)
        self._zoned = re.compile(self.shape if self._has("z") else rf"{self.shape}( ?{ZONE})", re.I)
        self.dated, self.timed = self._has("djaAwu"), self._has("HIM")
        by_week = self._has("UWV") and not self._has("dj")
        by_weekday = self.dated and not self._has("djUWV")
        self.lacks_year = self._has("d") and self._has("mbB") and not self._has("Yy")
        #: If the dates start again after about so many days, and it is not known just when.
        self.cycle = 7 if by_weekday else 28 if self._has("d") and not self._has("mbBj") else None
        if not self._has("YyG") and (by_week or self._has("j")):
            self.cycle = 365
        self._drops_date = self._has("YyGmbBUWV") and (by_weekday or not self.dated)
        missing = {"%W": 10} if by_weekday else {}
        if self.dated and not self._has("YyG"):
            missing["%G" if self._has("V") else "%Y"] = _LONG_YEAR
        self._added = "".join(f";{x}" for x in missing.values())
        form = "".join([*(x for x in parts if x != "%z"), *(f";{x}" for x in missing)])
        # Beside %H, `strptime` would ignore AM and PM.
        self._forms = [form.replace("%H", "%I")] * (self._has("p") and self._has("H")) + [form]

    def _has(self, codes: str) -> bool:
        return not self._codes.isdisjoint(codes)

    def check(self) -> None:
        """Refuse a pattern by which no time can be read, or by which a date would be lost."""
        fault = "it has a part of a date, but not the day" if self._drops_date else None
        try:
            example = datetime.datetime(_LONG_YEAR, 3, 14).strftime(self._forms[-1])
            datetime.datetime.strptime(example, self._forms[-1])
        except (ValueError, re.error) as error:
            fault = re.split(r" in format| as group|\. ", str(error))[0]
        if fault:
            raise SymqueueError(
                f"--date-format {self.text} cannot be used ({fault}): give each part of the time "
                "one of strptime's codes, as in '%d.%m.%Y %H:%M'."
            )

    def split(self, cell: str) -> Moment:
        """The cell in parts. Raises ValueError if it is written in another way."""
        zone = ""
        if found := self._zoned.fullmatch(cell):
            zone = found[1].strip()
            for group in range(len(found.groups()), 0, -1):
                cell = cell[: found.start(group)] + cell[found.end(group) :]
        for form in self._forms if found or not self._has("z") else ():
            with suppress(ValueError, re.error):
                time = datetime.datetime.strptime(cell + self._added, form)
                date = time.ctime()[4:10] if self.lacks_year else time.date().isoformat()
                seconds = 3600 * time.hour + 60 * time.minute + time.second
                return Moment(
                    date * self.dated, seconds, f"{time.microsecond:06}".rstrip("0"), zone
                )
        raise ValueError(f"not written as {self.text}")

    @cached_property
    def _halves(self) -> list["Pattern"]:
        """The patterns of the date alone and of the time alone, for when they are two columns."""
        words = self.text.split()
        parts = (x for k in range(1, len(words)) for x in (words[:k], words[k:]))
        return [x for x in map(Pattern, map(" ".join, parts)) if x.dated != x.timed]

    def kind(self, cell: str) -> str | None:
        """`moment_kind` of a cell that is written so, or as the date or the time alone."""
        for part in (self, *self._halves):
            with suppress(ValueError):
                part.split(cell)
                return "moment" if part.dated and part.timed else "date" if part.dated else "clock"
        return None
