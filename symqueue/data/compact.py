"""Numbers that are dates or clocks: 0941, 250303, times since 1970, and spreadsheets' days."""

import re
from collections.abc import Sequence
from fractions import Fraction

from symqueue.data.numbers import is_number

_CLOCK = re.compile(r"([01]?\d|2[0-3])\.?([0-5]\d)(?:\.?([0-5]\d))?")
#: For each unit of time since 1970, how many make a second.
EPOCH_UNITS = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
#: In seconds since 1970, about the years 1998 and 2100.
_RECENT = (9e8, 4.1e9)


def compact_clock(cell: str, digits: int = 3) -> str:
    """0941, 09.41 or 094105 with colons; any other cell as it is. A number with fewer `digits` has
    lost its leading zeros."""
    found = _CLOCK.fullmatch(cell.zfill(digits) if cell.isdecimal() else cell)
    return ":".join(filter(None, found.groups())) if found else cell


def compact_date(cell: str) -> str:
    """250303 as 25/03/03, whose order is yet to be settled; any other cell as it is."""
    if not re.fullmatch(r"\d{6}", cell):
        return cell
    a, b, c = (int(cell[k : k + 2]) for k in (0, 2, 4))
    valid = (0 < b <= 12 and (0 < a <= 31 or 0 < c <= 31)) or (0 < a <= 12 and 0 < b <= 31)
    return f"{cell[:2]}/{cell[2:4]}/{cell[4:]}" if valid else cell


def could_be_clocks(cells: Sequence[str]) -> bool:
    """Whether the cells are all compact clocks, as plain numbers would hardly be by chance."""
    if not cells or not all(map(_CLOCK.fullmatch, cells)):
        return False
    round_numbers = all(x.endswith(("00", "50", "25")) for x in cells)
    padded = any(x[0] == "0" and x[1] != "." for x in cells)
    return padded or (len(set(cells)) >= 8 and not round_numbers)


def plainly_clocks(cells: Sequence[str]) -> bool:
    """Whether they also have one width, kept by a leading zero, and the hours of a working day."""
    padded = any(x[0] == "0" for x in cells) and not any(x.startswith("00") for x in cells)
    return could_be_clocks(cells) and padded and {*map(len, cells)} in ({4}, {5}, {6}, {8})


def epoch_unit(values: Sequence[str | Fraction]) -> str | None:
    """The unit in which these numbers are recent times since 1970, if there is one."""
    try:
        numbers = [float(x) for x in values if not isinstance(x, str) or is_number(x)]
    except (ValueError, OverflowError):
        return None
    for unit, size in EPOCH_UNITS.items() if numbers else ():
        if _RECENT[0] * size <= min(numbers) and max(numbers) <= _RECENT[1] * size:
            return unit
    return None
