"""Breaks Python statements into lines."""

import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise

WIDTH = 100
_INDENT = "    "
#: The longest start of a line that the next lines are aligned with.
_MAX_ALIGNED = 24
#: Where a line may break, from the loosest join to the tightest.
_JOINS = (r" (?=for )", r"(?<=,) ", r"(?<=:) ", r" (?=[<>=]=? )", r" (?=[-+] )", r" (?=[*/] )")


def _depths(text: str) -> list[int]:
    """For each character, the number of brackets around it."""
    depths, depth = [], 0
    for letter in text:
        depth -= letter in ")]"
        depths.append(depth)
        depth += letter in "(["
    return depths


def _filled(parts: list[str], width: int) -> Iterator[str]:
    line = ""
    for part in parts:
        if line and len(f"{line} {part}") > width:
            yield from _broken(line, width)
            line = ""
        line = f"{line} {part}" if line else part
    yield from _broken(line, width)


def _bracketed(start: str, inner: str, end: str, width: int) -> list[str]:
    """Lines for `inner`, between brackets: aligned with the first if that leaves it room."""
    if len(start) <= _MAX_ALIGNED:
        first, *others = _broken(inner, width - len(start) - len(end))
        lines = [start + first, *(" " * len(start) + x for x in others)]
        lines[-1] += end
        if max(map(len, lines)) <= width:
            return lines
    return [start, *(_INDENT + x for x in _broken(inner, width - len(_INDENT))), end]


def _broken(text: str, width: int) -> list[str]:
    """Lines for `text`, which stands inside brackets."""
    if len(text) <= width:
        return [text]
    depths = _depths(text)
    for join in _JOINS:
        if cuts := [x.start() for x in re.finditer(join, text) if not depths[x.start()]]:
            ends = pairwise([-1, *cuts, len(text)])
            return list(_filled([text[start + 1 : end] for start, end in ends], width))
    brackets = [k for k, letter in enumerate(text) if letter in "([])" and not depths[k]]
    if not brackets:
        return [text]
    start, end = max(zip(brackets[::2], brackets[1::2]), key=lambda x: x[1] - x[0])
    return _bracketed(text[: start + 1], text[start + 1 : end], text[end:], width)


def statement(lead: str, value: str, end: str = "", depth: int = 1) -> list[str]:
    """`lead`, `value` and `end`, with the value in brackets if it needs several lines."""
    indent = _INDENT * depth
    if len(line := f"{indent}{lead}{value}{end}") <= WIDTH:
        return [line]
    opening = re.match(r"[\w.]*[(\[]", value)
    if opening and value[-1] in ")]" and _depths(value).count(0) == opening.end() + 1:
        parts = lead + opening[0], value[opening.end() : -1], value[-1] + end
    else:
        parts = f"{lead}(", value, f"){end}"
    return [indent + x for x in _bracketed(*parts, WIDTH - len(indent))]


def comment(text: str, depth: int = 1) -> list[str]:
    """`text` as a comment."""
    start = _INDENT * depth + "# "
    return textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=start)


def noted(lines: list[str], note: str) -> list[str]:
    """A statement's `lines`, with a comment: beside them if it fits, and otherwise above."""
    beside = f"{lines[0]}  # {note}"
    return [beside] if note and not lines[1:] and len(beside) <= WIDTH else comment(note) + lines


def function(name: str, arguments: str, body: list[str], cached: bool = True) -> list[str]:
    """An inner function. If `cached`, its every value is computed once."""
    head = ["@cache"] * cached + [f"def {name}({arguments}):"]
    return ["", *(_INDENT + x for x in head), *body, ""]


def joined(lines: list[str]) -> str:
    """The text, with single blank lines, and none between a comment and its subject."""
    text = re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip("\n")
    return re.sub(r"(?m)^( *#.*\n)\n", r"\1", text)
