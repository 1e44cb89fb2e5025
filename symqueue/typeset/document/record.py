"""The comment in which a fragment records what it defines, for later fragments to read."""

import hashlib
import os
import re
import textwrap
from collections.abc import Iterable
from typing import Any

from symqueue.errors import SymqueueError

#: Plain text has no comments.
COMMENTS = {"latex": "% {}\n", "markdown": "<!-- {} -->\n"}
_RECORD = re.compile(r"^(?:%|<!--) symqueue model (\w+) notation (\w+) defines([\w ]*)", re.M)
_LONGEST_FILE = 50_000_000
_DIGESTS_WIDTH = 900


def digest(*facts: object) -> str:
    """A short name for these facts, which is the same in every run."""
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:10]


def record(model: str, notation: str, defined: Iterable[str]) -> list[str]:
    """The comment's lines, from digests."""
    runs = textwrap.wrap(" ".join(sorted(defined)), _DIGESTS_WIDTH) or ["nothing"]
    return [f"symqueue model {model} notation {notation} defines {x}" for x in runs]


def _read(source: Any) -> tuple[str, str]:
    """What to call an earlier fragment, and its text."""
    if isinstance(source, str) and "\n" in source:
        return "the text given as after", source
    if not isinstance(source, str | os.PathLike):
        raise SymqueueError(f"after is {source!r:.40}: give an earlier fragment's text or file.")
    try:
        with open(source, encoding="utf-8", errors="replace") as file:
            return str(source), file.read(_LONGEST_FILE)
    except (OSError, ValueError):
        raise SymqueueError(
            f"cannot read the earlier fragment {str(source)!r:.80}: write it first, with -o."
        ) from None


def defined_in(after: Any, model: str, notation: str) -> set[str]:
    """The digests of what the earlier fragments define. They must share the model and notation."""
    defined: set[str] = set()
    for name, text in map(_read, after if isinstance(after, list | tuple) else [after]):
        if not (records := _RECORD.findall(text)):
            raise SymqueueError(
                f"{name} has no record of what it defines: give a LaTeX or Markdown fragment that "
                "`matrix` or `formulas` wrote, with its last comment."
            )
        for its_model, its_notation, digests in records:
            if (its_model, its_notation) != (model, notation):
                cause = "is of another model" if its_model != model else "has another notation"
                raise SymqueueError(
                    f"{name} {cause}, so its definitions do not hold here: give both fragments "
                    "the same queue and --notation, or leave out --after."
                )
            defined.update(digests.split())
    return defined
