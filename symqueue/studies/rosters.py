"""A roster, from a list or from a file."""

import os
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from symqueue.data.tables import open_table
from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import exact, several
from symqueue.model.departures import MAX_SERVERS
from symqueue.model.description import whole_number
from symqueue.transient.replay import LogIntervals

_CLOCK = re.compile(r"(?i)(\d\d?):(\d\d)(?::(\d\d))?\s*(?:([ap])m)?")


def _servers(value: Any) -> int:
    servers = whole_number("a number of servers in the roster", value, least=0)
    if servers > MAX_SERVERS:
        raise LimitError(f"{servers} servers is past the limit: use at most {MAX_SERVERS}.")
    return servers


def _start(text: str) -> Fraction:
    """A time of day in seconds, as a spreadsheet may have saved it, or else a number."""
    if not (found := _CLOCK.fullmatch(text.strip())):
        return exact("a start in the roster", text.strip())
    hours, minutes, seconds = (int(x or 0) for x in found.groups()[:3])
    hours = hours % 12 + 12 * (found[4] in "pP") if found[4] else hours
    return Fraction(3600 * hours + 60 * minutes + seconds)


def _rows(path: Any) -> Iterator[tuple[str, str]]:
    """The start and the servers in each row of a file."""
    table = open_table(path, "servers", None, None, None)
    names = [str(x).strip().lower() for x in table.layout.names]
    if not {"start", "servers"} <= set(names):
        raise SymqueueError(
            "a roster's file needs the columns start and servers: use the CSV that size --per "
            "writes, or list the servers, as --roster 10,19,14."
        )
    return zip(*(table.cells([names.index(x)]) for x in ("start", "servers")), strict=True)


def _from_file(path: Any, intervals: LogIntervals) -> list[int]:
    listed: dict[Fraction, str] = {}
    for text, servers in _rows(path):
        if listed.setdefault(start := _start(text), servers) != servers:
            raise SymqueueError(f"the roster has two rows for {text}: keep one.")
        if start % (intervals.length or 1):
            raise SymqueueError(
                f"the roster has a row for {text}, when no interval starts: give the --per for "
                "which the roster was made."
            )
    roster: list[int] = []
    for start in intervals.starts:
        if start not in listed:
            raise SymqueueError(
                f"the roster has no row for the interval from {intervals.label(start)}: add one, "
                "or give the --per for which the roster was made."
            )
        # `size --per` leaves the servers out where nobody came. Then the staff stay.
        roster.append(_servers(listed[start].strip() or (roster[-1] if roster else 0)))
    return roster


def roster_of(given: Any, intervals: LogIntervals) -> dict[Fraction, int]:
    """The servers by the start of each interval, from a list, the text of one, or a file."""
    if isinstance(given, str) and re.fullmatch(r"[\d\s,.+\[\]-]*", given):
        given = re.split(r"\s*,\s*|\s+", given.strip("[] "))
    if isinstance(given, str | os.PathLike):
        servers = _from_file(given, intervals)
    else:
        servers = [*map(_servers, several(given))]
    starts = intervals.starts
    if len(servers) != len(starts):
        raise SymqueueError(
            f"the roster has {len(servers)} numbers, but the log has {len(starts)} intervals, from "
            f"{intervals.label(starts[0])} to the one at {intervals.label(starts[-1])}: give one "
            "number for each."
        )
    return dict(zip(starts, servers, strict=True))
