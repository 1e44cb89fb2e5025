"""Results that know their queue, and so can show themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from symqueue.emit.document import Block, Document
from symqueue.emit.page import Page
from symqueue.emit.solution_output import Figures
from symqueue.emit.vocabulary import subject
from symqueue.kernel import solution
from symqueue.model.description import Model
from symqueue.numeric import evaluate

DATA_FORMATS = ("json", "csv")


class Displayed:
    """Shows as text when printed, and as mathematics in a notebook."""

    def render(self, format: str = "text", **options: Any) -> str:
        raise NotImplementedError

    def latex(self, **options: Any) -> str:
        """A fragment for \\input, or with `standalone=True` a whole document."""
        return self.render("latex", **options)

    def markdown(self, **options: Any) -> str:
        """Markdown, with mathematics that KaTeX accepts."""
        return self.render("markdown", **options)

    def __str__(self) -> str:
        return self.render("text").rstrip("\n")

    def _repr_markdown_(self) -> str | None:
        return self.render("markdown")


def rendered(model: Model, blocks: Sequence[Block], page: Page) -> str:
    """A document about `model`."""
    return Document(subject(model), blocks).render(page)


@dataclass(frozen=True)
class Solution(solution.Solution, Displayed):
    """A queue's steady state. Every value is an mpmath number, right to `digits` digits."""

    _model: Model = field(repr=False)

    def render(
        self,
        format: str = "text",
        *,
        distribution: bool = False,
        states: int | None = None,
        wait: Sequence[Any] = (),
        quantile: Sequence[Any] = (),
        **options: Any,
    ) -> str:
        """The numbers as text, latex, markdown, json or csv."""
        page = None if format in DATA_FORMATS else Page(format, **options)
        figures = Figures.of(self, distribution, wait, quantile, states)
        if page is None:
            return figures.data(self._model, format)
        return rendered(self._model, figures.tables(page), page)

    def __reduce__(self) -> tuple[Any, ...]:
        # Lambdified functions cannot be pickled, so the copy is solved anew.
        return solved, (self._model, self.digits)


def solved(model: Model, digits: int) -> Solution:
    """The steady state of `model`."""
    return Solution(**vars(evaluate.solve(model, digits)), _model=model)
