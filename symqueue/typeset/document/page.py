"""The options of a typeset result, and the medium that they describe."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

from symqueue.errors import SymqueueError
from symqueue.inputs import MAX_DIGITS
from symqueue.model.description import whole_number
from symqueue.typeset.document.captions import captions_in, labels_in
from symqueue.typeset.notation.base import Notation
from symqueue.typeset.notation.escape import html_text, latex_text, markdown_text, plain_text
from symqueue.typeset.notation.latex import Latex
from symqueue.typeset.notation.own import OwnNotation
from symqueue.typeset.notation.text import Text

_POINTS = {"pt": 1, "bp": 1.00375, "mm": 2.84528, "cm": 28.4528, "in": 72.27, "pc": 12}
#: The text widths of the article class, and of A4 with margins of 2 cm.
ARTICLE_WIDTH, A4_WIDTH = 345.0, 483.0
NARROWEST, WIDEST = 170.0, 2000.0
#: How much wider than at 10 pt Computer Modern is, for each class option and size command.
_FONT_SCALES = {
    10: {"normalsize": 1.0, "small": 0.93, "footnotesize": 0.86, "scriptsize": 0.81},
    11: {"normalsize": 1.095, "small": 1.0, "footnotesize": 0.93, "scriptsize": 0.86},
    12: {"normalsize": 1.18, "small": 1.095, "footnotesize": 1.0, "scriptsize": 0.86},
}
TERMINAL_COLUMNS = 100


def points(width: str | float) -> float:
    """A width such as '8.5cm' in TeX points, which is what a bare number means."""
    match = re.fullmatch(r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*(pt|bp|mm|cm|in|pc)?\s*", str(width))
    if not match:
        raise SymqueueError(f"cannot read the width {width!r}: write it as 8.5cm, 3.4in or 240pt.")
    size = float(match[1]) * _POINTS[match[2] or "pt"]
    if not NARROWEST <= size <= WIDEST:
        raise SymqueueError(
            f"the width {width} is {size:.0f}pt: give one from {NARROWEST:.0f}pt (6cm) "
            f"to {WIDEST:.0f}pt."
        )
    return size


def _checked_decimals(decimals: Any) -> int:
    if (decimals := whole_number("decimals", decimals, least=0)) > MAX_DIGITS:
        raise SymqueueError(f"{decimals} decimals is past the limit: use at most {MAX_DIGITS}.")
    return int(decimals)


def spans_within(sizes: Sequence[float], room: float) -> list[range]:
    """Consecutive runs that each fit into `room`, as few and as even as can be."""

    def greedy(limit: float) -> list[range]:
        runs, start, used = [], 0, 0.0
        for index, size in enumerate(sizes):
            if used + size > limit and index > start:
                runs.append(range(start, index))
                start, used = index, 0.0
            used += size
        return [*runs, range(start, len(sizes))]

    fewest = len(greedy(room))
    limits = (room * percent / 100 for percent in range(50, 101, 2))
    return next(runs for runs in map(greedy, limits) if len(runs) == fewest)


@dataclass(frozen=True)
class Page:
    """Where a result goes. Lengths are in the notation's own unit: 10 pt points, or characters."""

    formats: ClassVar[tuple[str, ...]] = ("latex", "markdown", "text")

    format: str = "latex"
    standalone: bool = False
    width: str | float | None = None
    font_size: int = 11
    #: For each table in turn. A document that has a title takes the first caption as that.
    captions: Sequence[str] = ()
    labels: Sequence[str] = ()
    #: The fixed number of decimals in tables, in place of significant digits.
    decimals: int | None = None
    templates: str | os.PathLike[str] | None = None
    #: What the option `notation` asks for.
    own: OwnNotation = field(default_factory=OwnNotation)

    @classmethod
    def of(cls, format: str, options: Mapping[str, Any]) -> Self:
        """The page for a caller's keywords."""
        passed = ("standalone", "width", "font_size", "decimals", "templates")
        known = (*passed, "caption", "caption_latex", "label", "notation")
        for key in sorted(options.keys() - set(known)):
            raise SymqueueError(f"unknown option {key} for this result: use {', '.join(known)}.")
        return cls(
            format,
            captions=tuple(captions_in(options, format)),
            labels=tuple(labels_in(options)),
            own=OwnNotation(options.get("notation")),
            **{key: options[key] for key in passed if key in options},
        )

    def __post_init__(self) -> None:
        if self.format not in self.formats:
            raise SymqueueError(
                f"unknown format {self.format!r}: use text, latex or markdown "
                "(or json or csv, for numbers and formulas)."
            )
        if self.font_size not in _FONT_SCALES:
            raise SymqueueError(f"the font size is {self.font_size}: use 10, 11 or 12.")
        if self.decimals is not None:
            object.__setattr__(self, "decimals", _checked_decimals(self.decimals))
        if self.width is not None:
            points(self.width)

    @property
    def caption(self) -> str | None:
        return next(iter(self.captions), None)

    @property
    def label(self) -> str | None:
        return next(iter(self.labels), None)

    @property
    def paged(self) -> bool:
        """Whether there are page edges to respect."""
        return self.format == "latex"

    @cached_property
    def points(self) -> float:
        """The text width in points."""
        if self.width is not None:
            return points(self.width)
        return A4_WIDTH if self.standalone or self.format == "markdown" else ARTICLE_WIDTH

    @property
    def sizes(self) -> list[str]:
        """The font sizes that a matrix or table may use, largest first."""
        return list(_FONT_SCALES[self.font_size]) if self.paged else ["normalsize"]

    def room(self, size: str = "normalsize") -> float:
        """The text width, for text of this size."""
        if self.format == "text":
            return TERMINAL_COLUMNS * (self.points / ARTICLE_WIDTH if self.width else 1)
        return (self.points - 2) / _FONT_SCALES[self.font_size][size]

    @property
    def em(self) -> float:
        """The width of a quad."""
        return 2 if self.format == "text" else 10

    @cached_property
    def notation(self) -> Notation:
        return Text(self.own) if self.format == "text" else Latex(self.own)

    @property
    def escape(self) -> Callable[[str], str]:
        return {"latex": latex_text, "markdown": markdown_text, "text": plain_text}[self.format]


class WebPage(Page):
    """A page in a browser. Its mathematics is laid out as LaTeX, and written as MathML."""

    formats = ("html",)

    @property
    def escape(self) -> Callable[[str], str]:
        return html_text
