"""A model's expressions as source for doubles."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy
from sympy.codegen.cfunctions import expm1, log1p
from sympy.printing.str import StrPrinter

from symqueue.errors import SymqueueError
from symqueue.model.symbols import Expr

FUNCTIONS = ("exp", "expm1", "log", "log1p", "sqrt", "floor", "pow")
#: Whole powers up to this are multiplied out in a sum that may cancel.
_MOST_FACTORS = 8


class DoublesError(SymqueueError):
    """A model has `what`, which only the mpmath target can serve."""

    what: str


def refuse(what: str) -> DoublesError:
    """The refusal of such a model."""
    error = DoublesError(f"{what} cannot be evaluated in doubles: use --target mpmath.")
    error.what = what
    return error


class DoublePrinter(StrPrinter):
    """Expressions that read the same in C and Python, up to the functions' `prefix`."""

    def __init__(self, prefix: str, names: dict[Expr, str]) -> None:
        super().__init__()
        self.prefix, self.names = prefix, names

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, float) or (isinstance(expr, sympy.Expr) and expr.is_number):
            value = expr if isinstance(expr, float) else float(expr.evalf(30))
            if expr != 0 and not 1e-300 < math.fabs(value) < 1e300:
                raise refuse("a parameter this large or small")
            return repr(value)
        return str(super()._print(expr, **settings))

    def _print_Symbol(self, x: Expr) -> str:
        return self.names.get(x, x.name)

    def _call(self, name: str, *arguments: Expr) -> str:
        if name not in FUNCTIONS:
            raise refuse(f"the function {name}")
        name = "power" if name == "pow" and self.prefix else name
        return f"{self.prefix}{name}({', '.join(map(self._print, arguments))})"

    def _print_Function(self, expr: Expr) -> str:
        return self._call(type(expr).__name__, *expr.args)

    def _print_Min(self, expr: Expr) -> str:
        name = "smaller" if isinstance(expr, sympy.Min) else "larger"
        return reduce(lambda x, y: f"{name}({x}, {y})", map(self._print, expr.args))

    _print_Max = _print_Min

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp == -1:
            return f"1.0/{self.parenthesize(expr.base, 60)}"
        return self._call("pow", *expr.args)

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"


def _is_double(x: Expr) -> bool:
    """Whether `x` is exact as a double, given that the symbols are."""
    return bool(x.is_Symbol or (-x).is_Symbol or (x.is_Rational and sympy.Rational(float(x)) == x))


class CarefulPrinter(DoublePrinter):
    """Expressions that keep their digits. A sum that may cancel is worked out on pairs of doubles,
    and `name` gives the variable that is to hold it."""

    def __init__(self, names: dict[Expr, str], name: Callable[[str], str]) -> None:
        super().__init__("", names)
        self._name = name

    def doprint(self, expr: Any) -> str:
        if isinstance(expr, sympy.Expr) and expr.has(sympy.exp, sympy.E):
            x = sympy.Wild("x")
            expr = expr.replace(sympy.exp(x) - 1, expm1(x)).replace(1 - sympy.exp(x), -expm1(x))
        return str(super().doprint(expr))

    def _print_log(self, expr: Expr) -> str:
        constant, rest = expr.args[0].as_coeff_Add()
        if constant == 1:
            return self._print_Function(log1p(rest, evaluate=False))
        # Near 1, the logarithm is as small as the argument's distance from 1.
        distance = self._print_Add(sympy.Add(expr.args[0], -1, evaluate=False))
        argument = self._print(expr.args[0])
        return f"where(abs({distance}) < 0.5, log1p({distance}), log({argument}))"

    def _print_Add(self, expr: Expr, order: Any = None) -> str:
        one_sign = all(x.is_nonnegative for x in expr.args) or all(
            x.is_nonpositive for x in expr.args
        )
        if one_sign or (len(expr.args) == 2 and all(map(_is_double, expr.args))):
            return str(super()._print_Add(expr, order))
        return self._name(f"to_double({self._pair(expr)})")

    def _pair(self, expr: Expr) -> str:
        if _is_double(expr):
            return f"given({self._print(expr)})"
        if expr.is_number:
            high = self._print(expr)
            return f"Pair({high}, {float((expr - sympy.Rational(float(high))).evalf(30))!r}, 0.0)"
        if expr.is_Add or expr.is_Mul:
            return self._joined("plus" if expr.is_Add else "times", expr.args)
        if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= _MOST_FACTORS:
            power = self._joined("times", [expr.base] * abs(expr.exp))
            return power if expr.exp > 0 else f"inverse({power})"
        return f"computed({self._print(expr)})"

    def _joined(self, function: str, terms: Any) -> str:
        """Pairwise, so that a long sum does not nest deeply."""
        if len(terms) == 1:
            return self._pair(terms[0])
        halves = (terms[: len(terms) // 2], terms[len(terms) // 2 :])
        return f"{function}({', '.join(self._joined(function, half) for half in halves)})"
