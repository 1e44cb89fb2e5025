"""Documents: headings, sentences and equations, laid out for a page."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import sympy
from sympy.core.function import AppliedUndef

from symqueue.errors import SymqueueError
from symqueue.symbolic.statements import Equation, Sentence
from symqueue.typeset.document.captions import Plain, Verbatim
from symqueue.typeset.document.citation import CITED_MODEL
from symqueue.typeset.document.page import A4_WIDTH, Page
from symqueue.typeset.notation.mathml import mathml, punctuation_kept
from symqueue.typeset.templating.render import render

_SUFFIXES = {"latex": "tex", "markdown": "md", "text": "txt", "html": "html"}
#: TeX holds a whole display in memory, so a long list becomes several.
_LINES_PER_DISPLAY = 150
#: The room that an equation's number takes.
_TAG_QUADS = 3.5
#: Short probabilities share a line up to this length.
_SHARED_QUADS = 40
#: The start of Kendall's notation: a letter, any number of phases, and any mark for batches.
_KENDALL_ARRIVALS = re.compile(r"\b((?:[EH](?=\d))|[A-Z][A-Za-z]*)(\d*)(\^X)?(?=/M/)")
_KENDALL_SIZES = re.compile(r"(?<=/M/)((?:c|\d+)(?:/[cNK])?)\b")


@dataclass(frozen=True)
class Laid:
    """Finished strings for the template `kind`, and the LaTeX packages that they need."""

    kind: str
    content: dict[str, Any]
    packages: tuple[str, ...] = ()


class Block(Protocol):
    """A part of a document."""

    def lay_out(self, page: Page) -> Iterable[Laid]: ...


def _arrivals_name(letters: str, phases: str, batches: str | None, page: Page) -> str:
    if page.format == "text" or not (phases or batches):
        return letters + phases + (batches or "")
    if page.paged:
        return f"{letters}${f'_{{{phases}}}' * bool(phases)}{'^X' * bool(batches)}$"
    return letters + f"<sub>{phases}</sub>" * bool(phases) + "<sup>X</sup>" * bool(batches)


def _words(text: str, page: Page) -> str:
    """Our own words, in which a model's name takes the author's letters for its size."""

    def size(token: str) -> str:
        if not token.isalpha():
            return token
        letter = page.notation.inline(sympy.Symbol(token))
        plain = len(letter) == 1 or page.format == "text"
        return letter if plain else prose(Sentence("{}", sympy.Symbol(token)), page)

    def typeset(words: str) -> str:
        first, *rest = _KENDALL_ARRIVALS.split(words)
        names = (
            _arrivals_name(x, y, z, page) for x, y, z in zip(rest[::4], rest[1::4], rest[2::4])
        )
        return renamed(first) + "".join(x + renamed(y) for x, y in zip(names, rest[3::4]))

    def renamed(words: str) -> str:
        pieces = _KENDALL_SIZES.split(words) if page.own else [words]
        return "".join(
            "/".join(map(size, piece.split("/"))) if place % 2 else page.escape(piece)
            for place, piece in enumerate(pieces)
        )

    return CITED_MODEL[page.format].join(map(typeset, text.split(CITED_MODEL["text"])))


def prose(text: str, page: Page) -> str:
    """A sentence in the page's format. Only a `Sentence` can hold mathematics."""
    pieces = []
    for part in text.parts if isinstance(text, Sentence) else [text]:
        if isinstance(part, Verbatim):
            pieces.append(str(part))
        elif isinstance(part, str):
            pieces.append(page.escape(part) if isinstance(part, Plain) else _words(part, page))
        elif page.format == "text":
            pieces.append(page.notation.inline(part))
        elif page.format == "html":
            # A browser breaks a line only between two pieces of mathematics.
            lines = enumerate(page.notation.running(part, page.room() / 3))
            pieces.append("<wbr>".join(f"<math>{mathml(x, False, k > 0)}</math>" for k, x in lines))
        elif page.paged:
            pieces.append(
                "$" + r"\allowbreak ".join(page.notation.running(part, page.room() / 3)) + "$"
            )
        else:
            pieces.append(f"${page.notation.inline(part)}$")
    return punctuation_kept("".join(pieces)) if page.format == "html" else "".join(pieces)


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2

    def lay_out(self, page: Page) -> Iterator[Laid]:
        yield Laid("heading", {"text": prose(self.text, page), "level": self.level})


@dataclass(frozen=True)
class Paragraph:
    sentences: Sequence[str]

    def lay_out(self, page: Page) -> Iterator[Laid]:
        text = " ".join(prose(sentence, page) for sentence in self.sentences)
        yield Laid("paragraph", {"text": text, "columns": int(page.room())})


@dataclass(frozen=True)
class Picture:
    """`file` is a plain name, of a file that lies beside the document."""

    file: str
    caption: str
    #: The share of the text width that it takes.
    width: float = 1.0

    def lay_out(self, page: Page) -> Iterator[Laid]:
        content = {"file": self.file, "caption": prose(self.caption, page), "width": self.width}
        yield Laid("picture", content, ("graphicx",))


@dataclass(frozen=True)
class Tag:
    """An equation's number, where the format does not count for itself, and its LaTeX label."""

    number: int
    label: str | None = None


@dataclass(frozen=True)
class Line:
    """A line of an aligned display. One without a relation continues the line before."""

    left: str
    relation: str
    right: str
    #: Whether the page may not break after it.
    kept: bool = False
    tag: Tag | None = None


def _listed_name(equation: Equation) -> Any:
    """The distribution of which `equation` gives one probability, such as pi(2) or b[2], if any."""
    lhs = equation.lhs
    if equation.conditions or equation.value is not None:
        return None
    if isinstance(lhs, AppliedUndef) and len(lhs.args) == 1 and lhs.args[0].is_Integer:
        return lhs.func
    return lhs.base if isinstance(lhs, sympy.Indexed) and equation.rhs.is_number else None


@dataclass(frozen=True)
class Equations:
    """Aligned equations, led in by `lead`. With `punctuated` they are the end of a sentence."""

    equations: Sequence[Equation]
    lead: str = ""
    punctuated: bool = True
    #: One for each equation, if they are numbered.
    tags: Sequence[Tag | None] = ()

    def _lines(self, equation: Equation, room: float, page: Page, ending: str) -> list[Line]:
        notation = page.notation
        # Only the last line has to leave room for a number.
        rights = notation.lines(equation.rhs, room + _TAG_QUADS * page.em * bool(self.tags))
        if self.tags and not equation.conditions and notation.width(rights[-1]) > room:
            rights = notation.lines(equation.rhs, room)
        left = "" if equation.lhs is None else notation.inline(equation.lhs)
        relation = notation.relations["~" if equation.rhs.has(sympy.Float) else "=="]
        if equation.value is not None:
            sign = notation.relations["~" if equation.value.has(sympy.Float) else "=="]
            value, *more = notation.lines(equation.value, room - 2 * page.em)
            fits = not more and notation.width(f"{rights[-1]} {sign} {value}") <= room
            rights[-1:] = (
                [f"{rights[-1]} {sign} {value}"] if fits else [rights[-1], f"{sign} {value}", *more]
            )
        gap = "  " if page.format == "text" else r"\quad "
        for place, condition in enumerate(map(notation.condition, equation.conditions)):
            whole = ", ".join(map(notation.condition, equation.conditions[place:]))
            trial = f"{rights[-1]},{gap}{whole if notation.width(whole) <= room else condition}"
            if notation.width(trial) <= room:
                rights[-1] += f",{gap if place == 0 else notation.thin_space + ' '}{condition}"
            else:
                rights[-1:] = [rights[-1] + ",", condition]
        rights[-1] += ending
        lines = [Line(left, relation, rights[0]), *(Line("", "", right) for right in rights[1:])]
        return [replace(line, kept=len(lines) <= 4) for line in lines[:-1]] + lines[-1:]

    def _follows_on(self, place: int) -> bool:
        """Whether this equation and the one before list a distribution, and may share a line."""
        pair = self.equations[max(place - 1, 0) : place + 1]
        names = {_listed_name(x) for x in pair}
        return place > 0 and len(names) == 1 and None not in names

    def lay_out(self, page: Page) -> Iterator[Laid]:
        notation = page.notation
        lefts = [notation.inline(x.lhs) for x in self.equations if x.lhs is not None]
        margin = max(map(notation.width, lefts), default=0)
        room = page.room() - margin - (2.6 + _TAG_QUADS * bool(self.tags)) * page.em
        displays: list[list[Line]] = [[]]
        for place, equation in enumerate(self.equations, 1):
            last = place == len(self.equations)
            continued = not last and self.equations[place].lhs is None
            plain = continued or not self.punctuated or page.format == "text"
            lines = self._lines(equation, room, page, "" if plain else "." if last else ",")
            lines[-1] = replace(lines[-1], tag=self.tags[place - 1] if self.tags else None)
            if len(lines) == 1 and not self.tags and self._follows_on(place - 1):
                before, (line,) = displays[-1][-1], lines
                gap = ",  " if page.format == "text" else r"\quad "
                both = f"{before.right}{gap}{line.left} {line.relation} {line.right}"
                if before.relation and notation.width(both) <= min(room, _SHARED_QUADS * page.em):
                    displays[-1][-1] = replace(before, right=both)
                    continue
            for line in lines:
                if page.paged and len(displays[-1]) >= _LINES_PER_DISPLAY:
                    displays.append([])
                displays[-1].append(line)
        for place, lines in enumerate(filter(None, displays)):
            lead = "" if place else prose(self.lead, page)
            content = {
                "lines": lines,
                "lead": lead,
                "margin": int(margin),
                "numbered": bool(self.tags),
            }
            yield Laid("equations", content | {"columns": int(page.room())}, ("amsmath",))


@dataclass(frozen=True)
class Conditions:
    """Inequalities, as a display of one line."""

    relations: Sequence[Any]

    def lay_out(self, page: Page) -> Iterator[Laid]:
        if self.relations:
            notation, (first, *rest) = page.notation, self.relations
            gap = ",  " if page.format == "text" else r",\quad "
            right = gap.join(map(notation.inline, [first.rhs, *rest]))
            line = Line(notation.inline(first.lhs), notation.relations[first.rel_op], right)
            content = {"lines": [line], "lead": "", "margin": 0, "numbered": False}
            yield Laid("equations", content | {"columns": int(page.room())}, ("amsmath",))


@dataclass(frozen=True)
class Title:
    """The page's caption, as the title of a document that is not a table."""

    default: str | None = None

    def lay_out(self, page: Page) -> Iterator[Laid]:
        if (text := page.caption or self.default) is not None:
            yield from Heading(text, level=1).lay_out(page)


@dataclass(frozen=True)
class Document:
    """`subject` is a line about it for a comment."""

    subject: str
    blocks: Sequence[Block] = field(default_factory=list)

    def _captioned(self, page: Page) -> list[Block]:
        """The blocks, of which each table after the first has the author's next caption and label.
        Without a label of its own, it gets the first one and its number, as in KEY-2."""
        blocks: list[Any] = [*self.blocks]
        tables = [k for k, x in enumerate(blocks) if hasattr(x, "header")]
        if page.decimals is not None and not tables:
            raise SymqueueError("--decimals is for tables, and this result has none: use --digits.")
        if (given := max(len(page.captions), len(page.labels))) > max(len(tables), 1):
            raise SymqueueError(
                f"{given} captions or labels are given, but there is a place for only "
                f"{max(len(tables), 1)}: give one for each table."
            )
        for number, k in enumerate(tables[1:], 1):
            caption = [*page.captions[number:], blocks[k].caption][0]
            label = [*page.labels[number:], page.label and f"{page.label}-{number + 1}"][0]
            blocks[k] = replace(blocks[k], caption=caption, label=label)
        return blocks

    def render(self, page: Page) -> str:
        page.own.tell_apart(self.subject)
        parts = [laid for block in self._captioned(page) for laid in block.lay_out(page)]
        packages = sorted({"amsmath", *(name for laid in parts for name in laid.packages)})
        suffix = _SUFFIXES[page.format]
        page.own.warn_of_slips()
        return render(
            f"{page.format}/document.{suffix}.j2",
            page.templates,
            subject=self.subject,
            parts=[(f"{page.format}/{laid.kind}.{suffix}.j2", laid.content) for laid in parts],
            packages=packages,
            mathml=mathml,
            standalone=page.standalone,
            font_size=page.font_size,
            text_width=f"{page.points:.0f}pt",
            paper_width=f"{page.points + 114:.0f}pt" if page.points > A4_WIDTH + 60 else None,
        )
