"""LaTeX notation, within what both amsmath and KaTeX accept."""

import re
from typing import ClassVar

import sympy

from symqueue.model.symbols import Expr
from symqueue.typeset.notation.arithmetic import GREEK
from symqueue.typeset.notation.base import Notation
from symqueue.typeset.notation.lines import unmarked
from symqueue.typeset.notation.metrics import latex_width
from symqueue.typeset.notation.spelling import ACCENTS, Spelling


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
        return text if self.width(text) <= 0.9 * self.room - 25 else None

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
