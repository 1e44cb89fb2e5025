"""Users' text, made harmless for each format."""

import html
import re
import unicodedata
import warnings

from symqueue.errors import SymqueueWarning
from symqueue.typeset.notation.arithmetic import GREEK

_LATEX = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    **{letter: f"$\\{'lambda' if name == 'lam' else name}$" for name, letter in GREEK.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", '"': "''", "`": "{`}", "[": "{[}", "]": "{]}"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$", "−": "$-$", "∞": r"$\infty$"},
    **{"≈": r"$\approx$", "±": r"$\pm$", "µ": r"$\mu$", "°": r"$^\circ$", "·": r"$\cdot$"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}"},
    **{letter: letter for letter in "ßæÆœŒøØłŁ£€§"},
}
#: Accents that LaTeX's default font encoding can set.
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc")
)
_LONG_WORD = re.compile(r"\S{24}(?=\S)")


def _latex_character(character: str) -> str | None:
    """None if pdflatex has no glyph for it."""
    if character in _LATEX:
        return _LATEX[character]
    if character.isascii():
        return character if character.isprintable() else " "
    letter, *marks = list(unicodedata.normalize("NFKD", character))
    if letter.isascii() and letter.isprintable() and not marks:
        return _latex_character(letter)
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return None


def latex_text(text: str) -> str:
    r"""
    >>> print(latex_text("50% of #1_a & b"))
    50\% of \#1\_a \& b
    """
    words = _LONG_WORD.sub("\\g<0>\0", unicodedata.normalize("NFC", text).replace("\0", " "))
    written = {x: r"\allowbreak{}" if x == "\0" else _latex_character(x) for x in words}
    if missing := [x for x, latex in written.items() if latex is None]:
        named = " ".join(x if x.isprintable() else f"U+{ord(x):04X}" for x in missing[:30])
        warnings.warn(
            f"pdflatex's standard fonts have no {named}, so each is shown by its number, as "
            f"[U+{ord(missing[0]):04X}]: use Latin letters, write Markdown or HTML, or put the "
            "text into the .tex file yourself.",
            SymqueueWarning,
            stacklevel=2,
        )
    return "".join(written[x] or f"{{[}}U+{ord(x):04X}{{]}}" for x in words)


def plain_text(text: str) -> str:
    """`text` without control characters, which a terminal would obey."""
    return "".join(x if x.isprintable() else " " for x in text)


def html_text(text: str) -> str:
    """`text` with nothing that HTML would take for markup, in an element or in an attribute."""
    return html.escape(plain_text(text))


def markdown_text(text: str) -> str:
    """`text` with nothing that Markdown would take for markup."""
    return re.sub(r"[\\`*_\[\]<>#$|&~]", r"\\\g<0>", plain_text(text))
