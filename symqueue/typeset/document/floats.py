"""Captions in LaTeX, by the document class's own floats; and how tall a part may be."""

import math
from collections.abc import Iterator, Sequence

from symqueue.typeset.document.blocks import Laid, prose
from symqueue.typeset.document.page import Page, points, spans_within

#: The text width of a standard beamer slide.
_SLIDE_WIDTH = points("10.8cm")
#: In quads: the tallest part that cannot break, on a slide and on a page; and what a float gathers.
_SLIDE, _PAGE, _FLOAT = 16.0, 52.0, 44.0
#: LaTeX can hold back only so many floats.
_FLOATS_PER_FLUSH = 12


def on_slide(page: Page) -> bool:
    """Whether the page is as wide as a slide, and so taken to be as low as one."""
    return page.paged and abs(page.points - _SLIDE_WIDTH) < 0.5


def tallest(page: Page) -> float:
    """The height in quads up to which a matrix or a table stays in one piece."""
    return _SLIDE if on_slide(page) else _PAGE if page.paged else math.inf


def _height(part: Laid, page: Page) -> float:
    """In quads, erring on the high side."""
    if part.kind == "equations":
        rights = [line.right for line in part.content["lines"]]
        large = (r"\sum", r"\prod", r"\int", r"\frac", r"\binom")
        return 3 + sum(3.6 if any(x in right for x in large) else 1.6 for right in rights)
    if part.kind == "paragraph":
        return 1 + 1.3 * math.ceil(4.5 * len(part.content["text"]) / page.room())
    return float(part.content["height"]) + 3


def floated(
    panels: Sequence[Laid],
    notes: Sequence[Laid],
    caption: str | None,
    label: str | None,
    page: Page,
) -> Iterator[Laid]:
    """The `panels` and their `notes`; in LaTeX with a `caption`, in as few floats as hold them.

    Notes that are too long for a float follow in the text, and name the table that they are about.
    """
    if caption is None or not page.paged:
        yield from (*panels, *notes)
        return
    inside = sum(_height(x, page) for x in (*panels[-1:], *notes)) <= _FLOAT or on_slide(page)
    groups = [[x] for x in panels]
    groups[-1] += notes if inside else []
    heights = [sum(_height(x, page) for x in group) for group in groups]
    for place, run in enumerate(
        spans_within(heights, 2 * sum(heights) if on_slide(page) else _FLOAT)
    ):
        title = None if place else prose(caption, page)
        yield Laid("float", {"opens": True, "caption": title, "label": label})
        yield from (x for k in run for x in groups[k])
        yield Laid("float", {"opens": False, "flush": (place + 1) % _FLOATS_PER_FLUSH == 0})
    for part in [] if inside else notes:
        about = {"lead": r"In Table~\thetable,"} if part.content.get("lead") else {}
        yield Laid(part.kind, part.content | about, part.packages)
