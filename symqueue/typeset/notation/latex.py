"""LaTeX notation, within what both amsmath and KaTeX accept."""

import re
from typing import ClassVar

import sympy

from symqueue.model.symbols import Expr
from symqueue.typeset.notation.arithmetic import GREEK, LARGE
from symqueue.typeset.notation.base import Notation
from symqueue.typeset.notation.lines import CLOSE, OPEN, TIMES, broken, unmarked
from symqueue.typeset.notation.metrics import latex_width
from symqueue.typeset.notation.order import factor_rank
from symqueue.typeset.notation.spelling import ACCENTS, Spelling

#: In points: what a fraction leaves free on its line, for its neighbours or for a sign alone.
_NEIGHBOURS, _SIGN = 25, 13
_SHARE = 0.9


class Latex(Notation):
    r"""
    >>> from symqueue.model.symbols import Astar, lam, mu
    >>> print(Latex().inline(9 * mu**2 * Astar(2, 3 * mu) / 2), Latex().inline(mu - lam))
    \frac{9}{2}\mu^{2} A^*_{2}(3\mu) \mu - \lambda
    """

    minus = "-"
    times = r"\times "
    dot = r"\cdot"
    ellipsis = r"\ldots"
    thin_space = r"\,"
    relations: ClassVar[dict[str, str]] = {
        "==": "=", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "~": r"\approx", "!=": r"\ne",
    }  # fmt: skip

    def width(self, text: str) -> float:
        return latex_width(text)

    def letters(self, symbol: Spelling) -> str:
        stem = symbol.stem
        if stem in GREEK:
            text = r"\lambda" if stem == "lam" else f"\\{stem}"
        else:
            text = {"l": r"\ell"}.get(stem, stem) if len(stem) == 1 else rf"\mathit{{{stem}}}"
        if symbol.bold:
            text = rf"\boldsymbol{{{text}}}" if stem in GREEK else rf"\mathbf{{{stem}}}"
        if symbol.over:
            text = rf"\{ACCENTS[symbol.over][0]}{{{text}}}"
        return text + {"*": "^*", "'": r"^{\prime}"}.get(symbol.after, "")

    def closed(self, text: str) -> str:
        return f"{{{text}}}"

    def label(self, subscript: str) -> str:
        if len(subscript) <= 1 or subscript.isdigit():
            return subscript.replace("_", r"\_")
        return r"\mathrm{" + subscript.replace("_", r"\_") + "}"

    def scripts(self, base: str, below: str = "", above: str = "") -> str:
        return base + (f"_{{{below}}}" if below else "") + (f"^{{{above}}}" if above else "")

    def bracket(self, text: str) -> str:
        # Fixed sizes, unlike \left and \right, may be on different lines.
        if self.in_script:
            return f"({text})"
        if r"\sum" in text or r"\prod" in text or r"\int" in text:
            return rf"\Biggl[{text}\Biggr]"
        if r"\frac" in text or r"\binom" in text:
            return rf"\biggl({text}\biggr)"
        return rf"\bigl({text}\bigr)" if "(" in text or "e^" in text else f"({text})"

    def stack(self, top: str, bottom: str) -> str | None:
        text = rf"\frac{{{unmarked(top)}}}{{{unmarked(bottom)}}}"
        return text if self.width(text) <= _SHARE * self.room - _NEIGHBOURS else None

    def lines(self, expr: Expr, room: float) -> list[str]:
        """A fraction may fill a line, unless what has to stand beside it then sticks out."""
        outer, self.room = self.room, (room - _SIGN + _NEIGHBOURS) / _SHARE
        lines = broken(self._print(expr), room, self.width, self.times)
        self.room = outer
        return lines if max(map(self.width, lines)) <= room else super().lines(expr, room)

    def _divided(self, top: list[Expr], bottom: list[Expr], followed: bool) -> str:
        """A fraction that is too wide gives up factors of its numerator, or else its denominator
        becomes a power -1. A slash would not show how far it reaches."""
        if self.in_script or all(x.is_Number for x in bottom):
            return super()._divided(top, bottom, followed)
        top = sorted(top, key=factor_rank)

        def closed(factors: list[Expr], followed: bool) -> str:
            text = self._factors(factors)
            reaches = followed and factors and isinstance(factors[-1], LARGE)
            return self.bracket(text) if reaches else text

        for kept in reversed(range(len(top))):
            if stacked := self._stacked(top[:kept], bottom):
                return self.join([stacked, closed(top[kept:], followed)])
        under = self._print(bottom[0]) if len(bottom) == 1 else self._factors(bottom)
        inverse = self.scripts(self.bracket(OPEN + under + CLOSE), above="-1")
        return f"{OPEN}{closed(top, True)}{CLOSE}{TIMES}{inverse}" if top else inverse

    def root(self, radicand: Expr) -> str | None:
        text = rf"\sqrt{{{self.inline(radicand)}}}"
        return text if self.width(text) < self.room / 2 else None

    def join(self, factors: list[str]) -> str:
        def spaced(left: str, right: str) -> str:
            if left.endswith("!") or (left.endswith(")") and right[0].isalpha()):
                return r"\,"
            needed = re.search(r"\\[A-Za-z]+$", left) and right[0] != "\\"
            return " " if needed or (right[0].isalpha() and not left[-1].isdigit()) else ""

        return self.juxtapose(factors, spaced)

    def operator(self, name: str) -> str:
        return rf"\operatorname{{{name}}}" if name.startswith("erf") else f"\\{name}"

    def large(self, operator: str, below: str, above: str) -> str:
        return self.scripts(f"\\{operator}", below, above)

    def product_without(self, below: str, above: str, index: str, skipped: str) -> str:
        return self.large("prod", rf"{below},\,{index}\ne {skipped}", above)

    def _print_binomial(self, x: Expr) -> str:
        # A fraction inside a binomial takes a slash.
        divided = any(power.exp.is_negative for power in x.args[0].atoms(sympy.Pow))
        top = (self.script if divided else self.inline)(x.args[0])
        return rf"\binom{{{top}}}{{{self.inline(x.args[1])}}}"

    def _print_Infinity(self, _: Expr) -> str:
        return r"\infty"
