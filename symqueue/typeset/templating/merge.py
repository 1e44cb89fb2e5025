"""A three-way merge, by lines, of a user's changes to a template and the package's own."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

Lines = Sequence[str]
_OPENS = re.compile(r"\{%[-+]?\s*(?:if|for|macro|call|filter|with|block|raw)\b")
_CLOSES = re.compile(r"\{%[-+]?\s*end")
_CONTROL = re.compile(r"\s*\{%[-+]?\s*(?:if|elif|else|for|end\w+)\b[^%]*%\}\s*")
_CAPTURES = re.compile(r"\{%[-+]?\s*set\s+\w+\s*-?%\}")


class ConflictError(Exception):
    """Both sides changed the same lines. `line` is in the user's text, from 1."""

    def __init__(self, line: int) -> None:
        self.line = line


@dataclass(frozen=True)
class _Change:
    """`lines` take the place of base[start:end], and begin at index `origin` of their own text."""

    start: int
    end: int
    lines: Lines
    origin: int

    def overlaps(self, other: "_Change") -> bool:
        return self.start < other.end and other.start < self.end


def _trimmed(lines: Lines) -> list[str]:
    return [line.rstrip() for line in lines]


def _matcher(base: Lines, lines: Lines) -> SequenceMatcher[str]:
    return SequenceMatcher(None, _trimmed(base), _trimmed(lines), autojunk=False)


def _is_filler(line: str) -> bool:
    """Blank lines and lone brackets are everywhere, so that two texts share them by chance."""
    return not any(character.isalnum() for character in line)


@dataclass(frozen=True)
class Likeness:
    """How many of a base's lines, filler aside, another text has kept, and how many it has not."""

    kept: int
    lost: int


def likeness(base: Lines, lines: Lines) -> Likeness:
    """How much of `base` is in `lines`."""
    base, lines = ([x for x in text if not _is_filler(x)] for text in (base, lines))
    kept = sum(block.size for block in _matcher(base, lines).get_matching_blocks())
    return Likeness(kept, len(base) - kept)


def _changes(base: Lines, lines: Lines) -> list[_Change]:
    opcodes = _matcher(base, lines).get_opcodes()
    return [_Change(a, b, lines[c:d], c) for tag, a, b, c, d in opcodes if tag != "equal"]


def _users_changes(base: Lines, edited: Lines) -> list[_Change]:
    """The changes, with each insertion slid past filler, to start at its own first word."""
    changes = _changes(base, edited)
    limits = [change.start for change in changes[1:]] + [len(base)]
    for index, (change, limit) in enumerate(zip(changes, limits)):
        while (
            change.start == change.end < limit
            and _is_filler(base[change.start])
            and base[change.start].rstrip() == change.lines[0].rstrip()
        ):
            rotated = [*change.lines[1:], change.lines[0]]
            change = _Change(change.start + 1, change.end + 1, rotated, change.origin + 1)
        changes[index] = change
    return changes


def _own_changes(base: Lines, current: Lines) -> list[_Change]:
    """The changes, joined where only filler parts them: that is no place to put other lines."""
    joined: list[_Change] = []
    for change in _changes(base, current):
        if joined and all(map(_is_filler, base[joined[-1].end : change.start])):
            first = joined.pop()
            lines = current[first.origin : change.origin + len(change.lines)]
            change = replace(first, end=change.end, lines=lines)
        joined.append(change)
    return joined


def _indent(lines: Lines) -> int:
    """That of the first line that is written out."""
    first = next((x for x in lines if x.strip() and not _CONTROL.fullmatch(x)), "")
    return len(first) - len(first.lstrip())


def _is_between_definitions(lines: Lines, index: int) -> bool:
    """Whether a function could be put before lines[index], and would always be written out."""
    before = "\n".join(lines[:index])
    opened = len(_OPENS.findall(before)) + len(_CAPTURES.findall(before))
    return (
        (index in (0, len(lines)) or not (lines[index - 1].strip() and lines[index].strip()))
        and _indent(lines[index:]) == 0
        and opened == len(_CLOSES.findall(before))
        and before.count('"""') % 2 == 0
        and before.rfind("/*") <= before.rfind("*/")
    )


def merged(
    base: Lines, edited: Lines, current: Lines, only_comments: Callable[[Lines], bool]
) -> list[str]:
    """`current`, with the changes that turned `base` into `edited`.

    Changes that merely touch do not conflict. Nor do comments, or whole definitions, that were
    put among lines which have since been replaced.

    >>> merged(["a", "b"], ["a", "mine", "b"], ["a", "c"], lambda lines: False)
    ['a', 'mine', 'c']
    """
    own = _own_changes(base, current)

    def position(index: int) -> int:
        """Where base[index] is in `current`, after any lines that were put just before it."""
        return index + sum(len(x.lines) - (x.end - x.start) for x in own if x.end <= index)

    def is_definition(change: _Change) -> bool:
        """Whether it inserts lines that stand on their own at the top level."""
        return (
            change.start == change.end
            and _indent(change.lines) == 0
            and not change.lines[-1].startswith("@")
            and _is_between_definitions(base, change.start)
        )

    def place_for(change: _Change) -> int:
        """The index in `current` at which the user's change begins."""
        for other in own:
            if change.overlaps(other):
                return place_inside(other, change)
            # Of two insertions, the one that goes on with the block above comes first. So does
            # the user's at the very top, where a licence or a #! line belongs.
            if change.start == change.end == other.start == other.end and (
                change.start == 0 or _indent(change.lines) > _indent(other.lines)
            ):
                return other.origin
        index = position(change.start)
        if is_definition(change) and any(x[:1].isspace() for x in _trimmed(change.lines)):
            # The lines around it may have been matched with like ones inside a new function.
            later = range(index, len(current))
            return next((k for k in later if _is_between_definitions(current, k)), len(current))
        return index

    def place_inside(other: _Change, change: _Change) -> int:
        if is_definition(change):
            # As late as can be, since it may call what was defined above it.
            for index in range(other.origin + len(other.lines), other.origin - 1, -1):
                if _is_between_definitions(current, index):
                    return index
        if change.start == change.end and only_comments(change.lines):
            return other.origin
        skipped = min(max(other.start - change.start, 0), max(len(change.lines) - 1, 0))
        raise ConflictError(change.origin + skipped + 1)

    made = [(x.start, x.end, _trimmed(x.lines)) for x in _changes(base, current)]
    changes = [
        x for x in _users_changes(base, edited) if (x.start, x.end, _trimmed(x.lines)) not in made
    ]
    result: list[str] = []
    done = 0
    for start, change in sorted(((place_for(x), x) for x in changes), key=lambda pair: pair[0]):
        result += [*current[done:start], *change.lines]
        done = max(done, start + change.end - change.start)
    return [*result, *current[done:]]
