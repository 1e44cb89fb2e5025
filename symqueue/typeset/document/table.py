"""Tables of numbers, aligned at the decimal point."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from symqueue.algorithms.numbers.decimals import precision
from symqueue.errors import SymqueueError
from symqueue.symbolic.statements import Sentence
from symqueue.typeset.document.blocks import Laid, Paragraph, prose
from symqueue.typeset.document.floats import floated, on_slide
from symqueue.typeset.document.page import Page, spans_within
from symqueue.typeset.notation.lines import GAP, unmarked
from symqueue.typeset.notation.metrics import latex_width

_ROWS_PER_PANEL, _ROWS_PER_SLIDE = 36, 10
#: The room between two columns, as the class sets it and where space is short.
_GAPS = {False: 15.0, True: 9.0}
#: A half that is followed by zeros for so many digits is taken as exact.
_DIGITS_OF_A_TIE = 6
_NUMBER = re.compile(r"(-?[0-9]+)((?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)")


class Decimals(str):
    """The text of a number, as `decimal_text` writes it. Other cells are words."""


class Exact(Decimals):
    """A count, or a value that the user gave. Fixed decimals leave it as it is."""


@dataclass(frozen=True)
class _Cell:
    """A number is split at its decimal point. Words have only `whole`."""

    whole: str
    fraction: str | None
    widths: tuple[float, float]


@dataclass(frozen=True)
class _Setting:
    """A font size, whether the columns stand closer than usual, and the columns of each panel."""

    size: str
    tight: bool
    spans: list[range]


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


def with_decimals(text: str, decimals: int | None) -> str:
    """A number with so many decimals, all of them right."""
    if decimals is None or not isinstance(text, Decimals) or isinstance(text, Exact):
        return text
    if not _NUMBER.fullmatch(text):
        return text
    number, unit = Decimal(text), Decimal(1).scaleb(-decimals)
    spare = -decimals - int(number.as_tuple().exponent)
    with precision(len(text) + decimals + max(number.adjusted(), 0) + 2):
        rounded = number.quantize(unit, ROUND_HALF_UP) + 0
        # A number that was rounded to a half may have been on either side of it.
        unsure = abs(rounded - number) == unit / 2 and spare < _DIGITS_OF_A_TIE
    if number and (spare < 0 or unsure):
        raise SymqueueError(
            f"{text} has too few digits to be given to {decimals} decimals: raise --digits, or "
            "lower --decimals."
        )
    return Decimals(f"{abs(rounded) if rounded.is_zero() else rounded:f}")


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
    #: Sentences under it, which say what its headings mean.
    notes: Sequence[str] = ()
    #: The same numbers on fewer lines. In print, the first that fits the width takes its place.
    compact: Sequence["Table"] = ()

    def _shown(self, page: Page) -> list[list[str]]:
        return [
            [*row[: self.keys], *(with_decimals(x, page.decimals) for x in row[self.keys :])]
            for row in self.rows
        ]

    def _measured(self, page: Page) -> tuple[list[list[_Cell]], list[dict[str, Any]]]:
        cells = [[_cell(text, page) for text in row] for row in self._shown(page)]
        columns: list[dict[str, Any]] = []
        for title, column in zip(self.header, zip(*cells), strict=True):
            numbers = [cell.widths for cell in column if cell.fraction is not None]
            left, right = (max(side) for side in zip((0, 0), *numbers))
            words = max([_words_width(title, page), *(x.widths[0] for x in column)])
            width = max(left + right, words)
            columns.append({"title": prose(title, page), "numeric": bool(numbers)})
            columns[-1] |= {"left": int(left), "right": int(right), "width": int(width + 0.99)}
            columns[-1]["indent"] = 0
            # TeX puts all the room under a wide heading to the right of the numbers.
            if page.paged and (spare := _words_width(title, page) - left - right) > _GAPS[False]:
                columns[-1]["indent"] = int(spare / 2)
        return cells, columns

    def _settings(self, columns: Sequence[dict[str, Any]], page: Page) -> Iterator[_Setting]:
        """The ways to fit the columns to the page, from the most generous."""
        choices = [(x, False) for x in page.sizes[:3]] + [(x, True) for x in page.sizes[1:]]
        for size, tight in choices:
            widths = [column["width"] + _GAPS[tight] for column in columns]
            room, rest = page.room(size) - sum(widths[: self.keys]), widths[self.keys :]
            if max(rest, default=0) <= room:
                yield _Setting(size, tight, spans_within(rest, room))

    def _fits(self, page: Page) -> bool:
        settings = self._settings(self._measured(page)[1], page)
        return any(len(x.spans) == 1 and x.size != page.sizes[-1] for x in settings)

    def lay_out(self, page: Page) -> Iterator[Laid]:
        if page.paged and (compact := next((x for x in self.compact if x._fits(page)), None)):
            yield from replace(compact, caption=self.caption, label=self.label).lay_out(page)
            return
        cells, columns = self._measured(page)
        notes = list(Paragraph(self.notes).lay_out(page)) if self.notes else []
        if not page.paged:
            yield self._panel(page, _Setting("normalsize", False, []), columns, cells, first=True)
            yield from notes
            return
        setting = min(self._settings(columns, page), key=lambda x: len(x.spans), default=None)
        if setting is None:
            yield from (*self._as_list(page), *notes)
            return
        panels: list[Laid] = []
        most = _ROWS_PER_SLIDE if on_slide(page) else _ROWS_PER_PANEL
        for span in setting.spans:
            chosen = [*range(self.keys), *(self.keys + j for j in span)]
            heads = [columns[j] for j in chosen]
            for run in spans_within([1] * len(cells), most):
                rows = [[cells[i][j] for j in chosen] for i in run]
                panels.append(self._panel(page, setting, heads, rows, first=not panels))
        yield from floated(panels, notes, self.caption, self.label, page)

    def _panel(
        self, page: Page, setting: _Setting, columns: object, rows: Sequence[object], first: bool
    ) -> Laid:
        # In LaTeX the caption, and its label, belong to the float.
        own = first and not (page.paged and self.caption is not None)
        content = {
            "size": setting.size,
            "tight": setting.tight,
            "columns": columns,
            "rows": rows,
            "caption": prose(self.caption, page) if own and self.caption is not None else None,
            "label": self.label if own else None,
            "continued": not first,
            "numbered": self.caption is not None or self.label is not None,
            "height": 1.2 * (len(rows) + 2),
        }
        return Laid("table", content, ("booktabs",))

    def _as_list(self, page: Page) -> Iterator[Laid]:
        """Numbers too long for a column are written out, and break across lines."""
        if self.caption is not None:
            yield from Paragraph([self.caption]).lay_out(page)
        for row in self._shown(page):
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
