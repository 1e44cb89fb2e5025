"""What every result can do: render itself, print, and show in a notebook."""

import re
from collections.abc import Sequence
from typing import Any

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.description import Model
from symqueue.typeset.document.blocks import Block, Document
from symqueue.typeset.document.page import Page
from symqueue.typeset.vocabulary import subject

DATA_FORMATS = ("json", "csv")


def _without_format(options: dict[str, Any]) -> dict[str, Any]:
    if "format" in options:
        raise SymqueueError("this method has its own format: leave out format, or use render.")
    return options


class Displayed:
    """Shows as text when printed, and as mathematics in a notebook."""

    def render(self, format: str = "text", **options: Any) -> str:
        raise NotImplementedError

    def latex(self, **options: Any) -> str:
        """A fragment for \\input, or with `standalone=True` a whole document."""
        return self.render("latex", **_without_format(options))

    def markdown(self, **options: Any) -> str:
        """Markdown, with mathematics that KaTeX accepts."""
        return self.render("markdown", **_without_format(options))

    def __str__(self) -> str:
        return self.render("text").rstrip("\n")

    def _notebook(self) -> str:
        return self.render("markdown")

    def _repr_markdown_(self) -> str | None:
        try:
            return self._notebook()
        except LimitError:
            return None

    def _repr_latex_(self) -> str | None:
        """The displays alone, for front ends that show no Markdown."""
        displays = re.findall(r"\$\$\n(.*?)\n\$\$", self._repr_markdown_() or "", re.S)
        body = " \\\\[2ex]\n".join(displays)
        return f"$$\\begin{{gathered}}\n{body}\n\\end{{gathered}}$$" if displays else None


def rendered(model: Model, blocks: Sequence[Block], page: Page) -> str:
    """A document about `model`."""
    return Document(subject(model), blocks).render(page)
