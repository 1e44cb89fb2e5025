"""A fragment of an author's paper, which may leave out its prose, or what earlier ones defined."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from symqueue.errors import SymqueueError, SymqueueWarning
from symqueue.model.balking import FOUND
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.model.syntax import SourcePrinter
from symqueue.symbolic.glossary import Meanings, name_of, spoken
from symqueue.symbolic.statements import Equation, Sentence
from symqueue.typeset.document.blocks import Block, Conditions, Equations, Paragraph, prose
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.record import COMMENTS, defined_in, digest, record
from symqueue.typeset.document.wordless import definitions, inequalities, provisos


class AboutModel(Sentence):
    """A sentence that describes the model, which each command does in its own words."""


def check_whole(format: str, text: Any, after: Any) -> None:
    """Refuse to leave anything out of a format that is not typeset."""
    if not isinstance(text, bool):
        raise SymqueueError(f"text is {text!r:.40}: give True or False.")
    if not text and format in ("json", "csv", "python"):
        raise SymqueueError(f"--no-text is for text, latex and markdown, not for {format}.")
    if format not in COMMENTS and not (isinstance(after, list | tuple) and not after):
        raise SymqueueError(f"--after is for latex and markdown fragments, not for {format}.")


def _equation_digest(equation: Equation) -> str:
    lhs, rhs = equation.lhs, equation.rhs
    spans = [(x.terms, x.relation) for x in equation.conditions]
    # A model fixes each region of its matrix, in whichever form the region is written.
    region = spans and name_of(lhs) in {("p", 2), ("p*", 2), ("D", 2)}
    value = None if region else rhs.tolist() if rhs.is_Matrix else rhs
    return digest(SourcePrinter({"order": "none"}).doprint([lhs, value, spans]))


class Fragment:
    """Decides what is shown, and remembers it. Without a `model`, everything is."""

    def __init__(
        self,
        model: Model | None = None,
        page: Page | None = None,
        text: bool = True,
        after: Any = (),
    ) -> None:
        page = page or Page()
        self.text, self._model, self._page = text, model, page
        self._recording = model is not None and page.format in COMMENTS
        self._origin = digest(model and model.summary()), digest(page.own.rules)
        self._earlier, self._defined = defined_in(after, *self._origin), set[str]()
        self._provisos: list[str] = []

    def _is_new(self, *digests: str) -> bool:
        """Whether any of these is still to be shown. If so, they count as shown here."""
        if self._earlier.issuperset(digests):
            return False
        self._defined.update(digests)
        return True

    def new_equations(self, equations: Sequence[Equation]) -> list[Equation]:
        """Those that no earlier fragment has."""
        return [x for x in equations if not self._recording or self._is_new(_equation_digest(x))]

    def explain(self, *names: Expr) -> None:
        """Note that the prose, if there is any, has said what these are."""
        self._defined.update(digest(name_of(x)) for x in names if self.text)

    def _new_words(self, sentence: str) -> Iterator[str]:
        if isinstance(sentence, Meanings):
            items = [x for x in sentence.items if self._is_new(digest(name_of(x[0])))]
            if items:
                whole = len(items) == len(sentence.items)
                yield sentence if whole else Meanings.of(items, sentence.after_use)
        elif isinstance(sentence, AboutModel):
            # It is new if it has a symbol or a number that no earlier description had.
            given = (y for x in spoken([sentence]) for y in x.free_symbols or [x])
            facts = [digest("model"), *(digest("model", str(x)) for x in given if x != FOUND)]
            if digest(str(sentence)) not in self._earlier and self._is_new(*facts):
                self._defined.add(digest(str(sentence)))
                yield sentence
        elif self._is_new(digest(str(sentence))):
            yield sentence

    def _unsaid(self, sentences: Sequence[str]) -> list[str]:
        """The sentences that no earlier fragment has, or that part of them."""
        recorded = set(self._defined)
        unsaid = [y for x in sentences for y in self._new_words(x)]
        if not self.text:
            self._defined = recorded
        return unsaid

    def passage(self, sentences: Sequence[str], display: Equations | None = None) -> list[Block]:
        """`sentences`, of which the last leads into the `display`, if there is one. That holds
        only `new_equations`, and without any it goes, with its lead."""
        said = self._unsaid(sentences if display is None else sentences[:-1])
        if display is not None and display.equations:
            said += sentences[-1:]
        else:
            display = None
        if not self.text:
            return self._wordless(said, display)
        if display is None:
            return [Paragraph(said)] if said else []
        return [replace(display, lead=Sentence(" ".join(["{}"] * len(said)), *said))]

    def _wordless(self, said: Sequence[str], display: Equations | None) -> list[Block]:
        assert self._model is not None
        self._provisos += (y for x in said for y in provisos(x))
        needed = self.new_equations(list(definitions(said, self._model)))
        blocks: list[Block] = [Equations(needed, punctuated=False)]
        blocks += [] if display is None else [replace(display, punctuated=False)]
        return [*blocks, Conditions(inequalities(said))]

    def closed(self, document: str) -> str:
        """The rendered `document`, followed by what is left to the author, and by the record."""
        page, left = self._page, list(dict.fromkeys(self._provisos))
        if left:
            words = " ".join(prose(x, Page("text", own=page.own)) for x in left)
            message = f"the formulas rely on this, which is left to your text: {words}"
            warnings.warn(message, SymqueueWarning, stacklevel=3)
        if not self._recording or page.standalone:
            return document
        lines = [f"Left to your text: {prose(x, page)}" for x in left]
        lines += record(*self._origin, self._defined)
        gap = "\n" * (page.format == "markdown")
        return document + gap + "".join(map(COMMENTS[page.format].format, lines))
