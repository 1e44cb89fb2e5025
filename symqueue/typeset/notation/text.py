"""Notation for a terminal, and for programs."""

import re
import unicodedata
from typing import Any, ClassVar

import sympy

from symqueue.model.symbols import Expr
from symqueue.model.syntax import SourcePrinter
from symqueue.typeset.notation.arithmetic import GREEK
from symqueue.typeset.notation.base import Notation
from symqueue.typeset.notation.lines import unmarked
from symqueue.typeset.notation.order import ordered_terms
from symqueue.typeset.notation.spelling import ACCENTS, Spelling

_LARGE = {"sum": "Σ", "prod": "∏", "int": "∫"}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def _script(mark: str, text: str, digits: dict[int, int]) -> str:
    if not text or text.isdecimal():
        return text.translate(digits)
    return mark + (
        text if re.fullmatch(r"[^\W\d]|∞" if mark == "^" else r"\w+", text) else f"({text})"
    )


class Text(Notation):
    """
    >>> from symqueue.model.symbols import Astar, mu
    >>> Text().inline(9 * mu**2 * Astar(2, 3 * mu) / 2)
    '(9/2) μ² A*₂(3μ)'
    """

    minus = "-"
    times = "× "
    dot = "·"
    thin_space = " "
    ellipsis = "…"
    relations: ClassVar[dict[str, str]] = {
        "==": "=", "<": "<", ">": ">", "<=": "≤", ">=": "≥", "~": "≈", "!=": "≠",
    }  # fmt: skip

    def width(self, text: str) -> float:
        return len(text)

    def letters(self, symbol: Spelling) -> str:
        letter = GREEK.get(symbol.stem, symbol.stem)
        if symbol.over:
            letter = unicodedata.normalize("NFC", letter + ACCENTS[symbol.over][1])
        # A prime sets our letters apart from the user's, since terminals place a tilde badly.
        if symbol.over == "~" and not self.own:
            letter = GREEK.get(symbol.stem, symbol.stem) + "′"
        return letter + symbol.after.replace("'", "′")

    def scripts(self, base: str, below: str = "", above: str = "") -> str:
        return base + _script("_", below, _LOWERED) + _script("^", above, _RAISED)

    def bracket(self, text: str) -> str:
        return f"[{text}]" if any(x in text for x in _LARGE.values()) else f"({text})"

    def _pieces(self, digits: str) -> str:
        return digits  # a terminal wraps by itself, and a number in one piece can be copied

    def decimal(self, text: str) -> str:
        return text

    def root(self, radicand: Expr) -> str | None:
        return "√" + self.operand(radicand)

    def join(self, factors: list[str]) -> str:
        def is_letter(text: str) -> bool:
            return bool(re.fullmatch(r"[^\W\d_][₀-₉⁰¹²³⁴-⁹]*", text))

        def spaced(left: str, right: str) -> str:
            tight = (left.isdecimal() or is_letter(left)) and is_letter(right)
            return "" if tight or (left.endswith(")") and right.startswith("(")) else " "

        return self.juxtapose(factors, spaced)

    def large(self, operator: str, below: str, above: str) -> str:
        return f"{_LARGE[operator]}[{below}..{above}]"

    def product_without(self, below: str, above: str, index: str, skipped: str) -> str:
        return self.large("prod", below, f"{above}, {index}≠{skipped}")

    def _print_binomial(self, x: Expr) -> str:
        return unmarked(self.call("C", *x.args))

    def _print_Infinity(self, _: Expr) -> str:
        return "∞"


class Source(SourcePrinter):
    """SymPy's own syntax, with terms in the paper's order."""

    def __init__(self) -> None:
        super().__init__()
        self._sums: dict[Expr, str] = {}

    def _print_Add(self, expr: Expr, order: Any = None) -> str:
        # With batches, the same long sums recur in many entries.
        if expr not in self._sums:
            self._sums[expr] = super()._print_Add(expr, order)
        return self._sums[expr]

    def _print_Mul(self, expr: Expr) -> str:
        # To order the factors in or around a series, SymPy would work out each integral there.
        series = expr.has(sympy.Sum) or any(x.is_integer for x in expr.free_symbols)
        terms = expr.atoms(sympy.Add) if series else ()
        slow = any(y.is_number for x in terms for y in x.atoms(sympy.Integral))
        given = self._settings["order"]
        self._settings["order"] = "none" if slow else given
        try:
            return str(super()._print_Mul(expr))
        finally:
            self._settings["order"] = given

    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        return list(ordered_terms(expr))
