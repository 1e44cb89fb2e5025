"""The numbers of a derivation's equations, and the text's references to them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count

from symqueue.model.symbols import Expr
from symqueue.symbolic.glossary import listed
from symqueue.symbolic.statements import Equation, Reference, Sentence
from symqueue.typeset.document.blocks import Tag
from symqueue.typeset.document.captions import Verbatim


class Numbering:
    """Without a `label`, equations have no numbers. With one, an equation for one of the `measures`
    is labelled by that name, as in label:L, and any other by its number."""

    def __init__(
        self, label: str | None = None, latex: bool = False, measures: Mapping[Expr, str] = {}
    ) -> None:
        self._label, self._latex, self._measures = label, latex, measures
        self._numbers, self._used = count(1), Counter[str]()
        self._tags: dict[tuple[Expr, Expr], Tag] = {}

    def _next(self, subject: Expr) -> Tag:
        number = next(self._numbers)
        name = self._measures.get(subject, str(number))
        self._used[name] += 1
        return Tag(
            number, f"{self._label}:{name}" + f":{self._used[name]}" * (self._used[name] > 1)
        )

    def tags(self, equations: Sequence[Equation]) -> list[Tag | None]:
        """A tag for each equation; but a chain of them has one, at its end."""
        if self._label is None or any(x.rhs.is_Matrix for x in equations):
            return []
        tags: list[Tag | None] = []
        for equation in equations:
            if equation.lhs is None:
                tags[-1] = None
            else:
                subject, tag = equation.lhs, self._next(equation.lhs)
            tags.append(tag)
            self._tags[subject, equation.rhs] = tag
        return tags

    def _written(self, reference: Reference) -> str:
        tags = dict.fromkeys(self._tags[x] for x in reference.equations if x in self._tags)
        if not tags:
            return reference.words
        marks = (rf"\eqref{{{x.label}}}" if self._latex else f"({x.number})" for x in tags)
        noun = "equation" + "s" * (len(tags) > 1)
        space, numbers = Verbatim("~" if self._latex else " "), listed([*map(Verbatim, marks)])
        return Sentence("{}{}{}", noun if reference else "", space, numbers)

    def resolved(self, sentence: str) -> str:
        """`sentence`, with its references in words or by number."""
        parts = sentence.parts if isinstance(sentence, Sentence) else [sentence]
        written = [self._written(x) if isinstance(x, Reference) else x for x in parts]
        return Sentence("{}" * len(written), *written)
