"""Breaks a formula into lines, at the marks that a notation leaves in it."""

import re
from collections.abc import Callable

#: A line may break before a sign, between factors, or anywhere else that needs no operator.
SIGN, TIMES, GAP = "\x01", "\x02", "\x03"
#: These enclose a part that is better not broken.
OPEN, CLOSE = "\x0e", "\x0f"
_MARKS = re.compile("([\x01\x02\x03\x0e\x0f])")
_COST = {SIGN: 0, GAP: 1, TIMES: 1}


def unmarked(text: str) -> str:
    """`text` on one line."""
    return _MARKS.sub("", text)


def broken(text: str, room: float, width: Callable[[str], float], times: str) -> list[str]:
    """`text` in lines no wider than `room`, where that is possible.

    Each line ends at the outermost break that leaves it at least a third full.
    """
    pieces: list[tuple[str, int, str]] = [(GAP, 0, "")]
    depth = 0
    for part in _MARKS.split(text):
        if part in (OPEN, CLOSE):
            depth += 1 if part == OPEN else -1
        elif part in _COST:
            pieces.append((part, 2 * depth + _COST[part], ""))
        else:
            pieces[-1] = (*pieces[-1][:2], pieces[-1][2] + part)
    widths = [width(piece) for _, _, piece in pieces]
    lines, start = [], 0
    while start < len(pieces):
        prefix = times if pieces[start][0] == TIMES else ""
        used, end, breaks = width(prefix) + widths[start], start + 1, []
        while end < len(pieces):
            breaks.append((used < room / 3, 0 if used < room / 3 else pieces[end][1], -end))
            used += widths[end]
            if used > room:
                end = -min(breaks)[2]
                break
            end += 1
        line = "".join(piece for _, _, piece in pieces[start:end]).strip()
        lines.append(prefix + (line.removeprefix(r"\,") if prefix else line))
        start = end
    return lines
