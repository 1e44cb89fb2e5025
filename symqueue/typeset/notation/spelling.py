"""Reads a symbol as an author writes it. Only its parts are kept, and never its text."""

import re
import unicodedata
from dataclasses import dataclass

from symqueue.errors import SymqueueError
from symqueue.model.symbols import plain_name
from symqueue.symbolic.names import MEASURE_SYMBOLS

#: The accents over a letter: the mark that stands for each, its name, and its combining character.
ACCENTS = {"~": ("tilde", "\u0303"), "^": ("hat", "\u0302"), "-": ("bar", "\u0304")}
_ALIASES = MEASURE_SYMBOLS | {"Astar": "A*", "EX": "X", "E[X]": "X"}
_SYMBOL = re.compile(
    r"(?P<stem>[A-Za-z]{1,24})(?P<over>[\u0302-\u0304]?)(?P<after>[*']?)"
    r"(?:_?(?P<digits>\d{1,6})|_(?P<label>[A-Za-z0-9]{1,24}|\{[A-Za-z0-9,]{1,24}\}))?"
    r"(?P<last>[*']?)(?:\((?P<arguments>[a-z](?:,[a-z])*)\))?"
)


@dataclass(frozen=True)
class Spelling:
    """A letter, with an accent `over` it, a star or prime `after` it, and a `label` below it."""

    stem: str
    over: str = ""
    after: str = ""
    label: str = ""
    #: The letters that stand for its arguments or indices, and whether those are subscripts.
    places: str = ""
    lowered: bool = False
    #: Whether it is written as the mean of that letter, E[...].
    mean: bool = False
    bold: bool = False


def _plain(text: str) -> str:
    """`text` without LaTeX's commands, and with each accent as a character after its letter."""
    text = re.sub(r"\\(?:mathrm|text)(\{\w*\})", r"\1", text.replace("$", "").strip())
    text = re.sub(r"\{(\{\w*\})\}", r"\1", text)
    for name, accent in ACCENTS.values():
        command = rf"\\?(?:wide)?{name}(?:\s*[{{(]\s*(\\?\w+)\s*[}})]|(?:\s+|(?=\\))(\\?[^\W_]+))"
        text = re.sub(command, rf"\1\2{accent}", text)
    text = re.sub(r"~(\\?[^\W_]+)", "\\1\u0303", text).replace("~", "\u0303")
    text = re.sub(r"\^(\*|\{\*\})", "*", text).replace("′", "'").replace("\\ell", "l")
    text = re.sub(r"\\(?=[A-Za-z])|\s", "", unicodedata.normalize("NFD", text))
    return "".join(map(plain_name, re.split("([^A-Za-z])", text)))


def spelled(text: str) -> Spelling:
    r"""
    >>> spelled(r"\tilde{A}") == spelled("Ã") == spelled("~A") == Spelling("A", over="~")
    True
    """
    plain = _plain(text)
    inner = re.fullmatch(r"E\[(.*)\]|E\((.*)\)", plain)
    match = _SYMBOL.fullmatch(inner[1] or inner[2] or "" if inner else plain)
    if not match or (match["after"] and match["last"]):
        raise SymqueueError(
            f"cannot read {text[:40]!r} as a symbol: write a Latin or Greek letter, with at most "
            "an accent, a star and a subscript, as in K, alpha, ~A, B*, N_q or p_{ij}."
        )
    over = next((mark for mark, (_, accent) in ACCENTS.items() if accent == match["over"]), "")
    label = match["digits"] or (match["label"] or "").strip("{}")
    places = (match["arguments"] or "").replace(",", "")
    return Spelling(
        match["stem"], over, match["after"] + match["last"], label, places, mean=bool(inner)
    )


def ours(text: str) -> Spelling:
    """One of symqueue's symbols, which may also go by its name in Python."""
    return spelled(_ALIASES.get(text.strip(), text))
