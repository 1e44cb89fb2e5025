"""Python source for the expressions of a law."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy
from sympy.printing.pycode import MpmathPrinter

from symqueue.errors import SymqueueError
from symqueue.model.symbols import Expr

CONTEXT = "mp"


def integer_literal(number: int) -> str:
    """Python reads no more than 4,300 decimal digits, but any number of hexadecimal ones."""
    return str(number) if number.bit_length() < 10_000 else hex(number)


def _is_order(total: Expr) -> bool:
    """Whether a sum holds the order of a derivative, which has to stay a whole number."""
    return any(x.is_integer and x.free_symbols for x in total.args)


class ContextPrinter(MpmathPrinter):
    """Calls functions of a `PerturbingContext` named `mp`. No constant passes through a float."""

    def _module_format(self, name: str, register: bool = True) -> str:
        return f"{CONTEXT}.{name.rpartition('.')[2]}"

    def _print_Rational(self, number: Expr) -> str:
        return f"{CONTEXT}.fdiv({integer_literal(number.p)}, {integer_literal(number.q)})"

    def parenthesize(self, item: Expr, level: int, strict: bool = False) -> str:
        called = item.is_Add and not _is_order(item)
        if called or (item.is_Rational and item.q > 1):
            return str(self._print(item))
        return str(super().parenthesize(item, level, strict))

    _print_Half = _print_Rational

    def _print_expint(self, expr: Expr) -> str:
        return f"{CONTEXT}.expint({', '.join(map(self._print, expr.args))})"

    def _print_Add(self, expr: Expr, order: Any = None) -> str:
        if _is_order(expr):
            return str(super()._print_Add(expr, order))
        return f"{CONTEXT}.add({', '.join(map(self._print, expr.as_ordered_terms()))})"

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp.is_Rational and (2 * expr.exp).is_Integer and abs(expr.exp) <= 1:
            return str(super()._print_Pow(expr, rational))
        return f"{CONTEXT}.power({self._print(expr.base)}, {self._print(expr.exp)})"

    def _print_log(self, expr: Expr) -> str:
        # Forming 1 + x would lose the digits of a small x.
        constant, rest = expr.args[0].as_coeff_Add()
        name, argument = ("log1p", rest) if constant == 1 else ("log", expr.args[0])
        return f"{CONTEXT}.{name}({self._print(argument)})"

    def _print_not_supported(self, expr: Expr) -> str:
        raise SymqueueError(
            f"mpmath has no function {type(expr).__name__}: write the transform without it."
        )


def renamed(symbol: Expr, name: str) -> Expr:
    """A symbol of this `name`, which is still known to be whole if `symbol` is."""
    return sympy.Symbol(name, integer=symbol.is_integer)


@lru_cache(maxsize=256)
def lambdified(arguments: tuple[Expr, ...], body: Expr) -> Callable[..., Any]:
    """`body` as a function of an mpmath context and `arguments`."""
    plain = [renamed(x, f"x{k}") for k, x in enumerate(arguments)]
    function: Callable[..., Any] = sympy.lambdify(
        [sympy.Symbol(CONTEXT), *plain],
        body.xreplace(dict(zip(arguments, plain, strict=True))),
        modules=[],
        printer=ContextPrinter(),
        docstring_limit=0,
    )
    return function
