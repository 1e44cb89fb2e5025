"""The symbols in which results are written."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import sympy

from symqueue.errors import SymqueueError

#: A SymPy expression. SymPy ships no type information.
Expr = Any

MAX_NAME_LENGTH = 24
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def _spelled(letter: str) -> str:
    words = unicodedata.name(letter, "").split()
    if len(words) == 4 and words[0] == "GREEK":
        name = words[3].lower().replace("lamda", "lambda")
        return name.capitalize() if words[1] == "CAPITAL" else name
    return letter


def plain_name(text: str) -> str:
    """The ASCII name for `text`: Greek letters are spelled out, and lambda is `lam`."""
    letters = unicodedata.normalize("NFKC", text.translate(_SUBSCRIPTS))
    return re.sub(r"^lambda(?![A-Za-z])", "lam", "".join(map(_spelled, letters)))


def symbol(text: str) -> Expr:
    """The positive symbol of this name.

    >>> symbol("λ") == symbol("lambda") == lam
    True
    """
    name = plain_name(text)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or len(name) > MAX_NAME_LENGTH:
        raise SymqueueError(
            f"{text[:40]!r} cannot name a symbol: use up to {MAX_NAME_LENGTH} Latin or Greek "
            "letters, digits and underscores, starting with a letter."
        )
    return sympy.Symbol(name, positive=True)


def symbols_in(value: Any) -> Iterator[Expr]:
    """The symbols in an expression, in lists of them, or in what a law was made from."""
    if isinstance(value, sympy.Basic | sympy.MatrixBase):
        yield from sorted(value.free_symbols, key=str)
    elif isinstance(value, list | tuple) or getattr(value, "dtype", None) == "O":
        for item in value if getattr(value, "ndim", 1) else ():
            yield from () if type(item) in (int, float) else symbols_in(item)
    else:
        yield from getattr(value, "_given_symbols", ())


lam = symbol("lam")
mu = symbol("mu")
theta = symbol("theta")


class Astar(sympy.Function):
    """`Astar(n, s)` is A*_n(s), the integral of t^n exp(-s t) dA(t); `Astar(0, s)` is A*(s).

    >>> Astar(0, 3 * mu).diff(mu)
    -3*Astar(1, 3*mu)
    """

    nargs = 2
    is_real = True
    # Even at a number it has no value, and SymPy would try to tell sums of it from 0 by evaluating.
    is_number = False

    @classmethod
    def eval(cls, n: Expr, s: Expr) -> Expr:
        return sympy.S.One if n.is_zero and s.is_zero else None

    def fdiff(self, argindex: int = 2) -> Expr:
        n, s = self.args
        return -Astar(n + 1, s) if argindex == 2 else super().fdiff(argindex)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        n, s = self.args
        order = "" if n == 0 else f"_{{{printer._print(n)}}}"
        power = f"^{{{exp}}}" if exp else ""
        return f"A^*{order}({printer._print(s)}){power}"
