"""Tables of numbers, aligned at the decimal point."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from symqueue.symbolic.statements import Sentence
from symqueue.typeset.document import Laid, Paragraph, prose
from symqueue.typeset.notation.lines import GAP, unmarked
from symqueue.typeset.notation.metrics import latex_width
from symqueue.typeset.page import Page, spans_within

_ROWS_PER_PANEL = 36
_NUMBER = re.compile(r"(-?[0-9]+)((?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)")


class Decimals(str):
    """The text of a number, as `decimal_text` writes it. Other cells are words."""


@dataclass(frozen=True)
class _Cell:
    """A number is split at its decimal point. Words have only `whole`."""

    whole: str
    fraction: str | None
    widths: tuple[float, float]


def _words_width(text: str, page: Page) -> float:
    if page.format == "text":
        return len(prose(text, page))
    parts = text.parts if isinstance(text, Sentence) else [text]
    return sum(
        sum(5.3 if y.isascii() and y not in "mw%&@" and not y.isupper() else 9.0 for y in x)
        if isinstance(x, str)
        else latex_width(page.notation.inline(x), False)
        for x in parts
    )


def _cell(text: str, page: Page) -> _Cell:
    match = _NUMBER.fullmatch(text) if isinstance(text, Decimals) else None
    if not match:
        return _Cell(prose(text, page), None, (_words_width(text, page), 0))
    if not page.paged:
        return _Cell(match[1], match[2], (len(match[1]), len(match[2])))
    fraction = unmarked(page.notation.decimal(text))[len(match[1]) :]
    return _Cell(match[1], fraction, (latex_width(match[1]), latex_width(fraction)))


@dataclass(frozen=True)
class Table:
    """The first `keys` columns say what a row is about, and are repeated in every panel."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int = 1
    caption: str | None = None
    label: str | None = None

    def lay_out(self, page: Page) -> Iterator[Laid]:
        cells = [[_cell(text, page) for text in row] for row in self.rows]
        columns: list[dict[str, Any]] = []
        for title, column in zip(self.header, zip(*cells), strict=True):
            numbers = [cell.widths for cell in column if cell.fraction is not None]
            left, right = (max(side) for side in zip((0, 0), *numbers))
            words = max([_words_width(title, page), *(x.widths[0] for x in column)])
            width = max(left + right, words)
            columns.append({"title": prose(title, page), "numeric": bool(numbers)})
            columns[-1] |= {"left": int(left), "right": int(right), "width": int(width + 0.99)}
        if not page.paged:
            yield self._panel(page, "normalsize", columns, cells, first=True)
            return
        widths = [column["width"] + 15.0 for column in columns]
        keys, rest = sum(widths[: self.keys]), widths[self.keys :]
        if keys + max(rest, default=0) > page.room("scriptsize"):
            yield from self._as_list(page)
            return
        fitting = (size for size in page.sizes[:3] if sum(widths) <= page.room(size))
        size = next(
            fitting, "small" if keys + max(rest, default=0) <= page.room("small") else "scriptsize"
        )
        first = True
        for span in spans_within(rest, page.room(size) - keys):
            chosen = [*range(self.keys), *(self.keys + j for j in span)]
            for run in spans_within([1] * len(cells), _ROWS_PER_PANEL):
                rows = [[cells[i][j] for j in chosen] for i in run]
                yield self._panel(page, size, [columns[j] for j in chosen], rows, first)
                first = False

    def _panel(
        self, page: Page, size: str, columns: Sequence[object], rows: object, first: bool
    ) -> Laid:
        caption = prose(self.caption, page) if first and self.caption is not None else None
        content = {"size": size, "columns": columns, "rows": rows, "caption": caption}
        content["label"] = self.label if first else None
        return Laid("table", content, ("booktabs", *["caption"] * (caption is not None)))

    def _as_list(self, page: Page) -> Iterator[Laid]:
        """Numbers too long for a column are written out, and break across lines."""
        if self.caption is not None:
            yield from Paragraph([self.caption]).lay_out(page)
        for row in self.rows:
            keys = ", ".join(
                f"{prose(title, page)} = {text}"
                if isinstance(text, Decimals)
                else prose(text, page)
                for title, text in zip(self.header[: self.keys], row, strict=False)
            )
            for title, text in zip(self.header[self.keys :], row[self.keys :], strict=True):
                about = keys if len(row) == 2 else f"{prose(title, page)} for {keys}"
                value = prose(text, page)
                if isinstance(text, Decimals):
                    value = (
                        "$"
                        + unmarked(page.notation.decimal(text).replace(GAP, r"\allowbreak "))
                        + "$"
                    )
                content = {"text": f"{about}: {value}"}
                yield Laid("paragraph", content)
