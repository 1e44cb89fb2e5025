"""The text of numbers, expressions and laws. It is parsed here, and never evaluated."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NoReturn

import sympy
from sympy.printing.str import StrPrinter

from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import exact
from symqueue.model.constants import applied, check_usable
from symqueue.model.symbols import Expr, symbol
from symqueue.model.units import SECOND, SPELLINGS

MAX_NESTING = 30
MAX_TEXT_LENGTH = 2_000_000

FUNCTIONS: dict[str, Callable[[Expr], Expr]] = {
    "exp": sympy.exp,
    "log": sympy.log,
    "ln": sympy.log,
    "sqrt": sympy.sqrt,
    "sinh": sympy.sinh,
    "cosh": sympy.cosh,
    "tanh": sympy.tanh,
    "erfc": sympy.erfc,
}


def _extreme(kind: Any) -> Callable[..., Expr]:
    def of(*values: Expr) -> Expr:
        if any(x.is_extended_real is False or x.has(sympy.nan) for x in values):
            raise SymqueueError("min and max take real values, with no division by 0.")
        return kind(*values)

    return of


_EXTREMES = {"min": _extreme(sympy.Min), "max": _extreme(sympy.Max)}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<mark>\*\*|\S)"
)


@dataclass(frozen=True)
class Call:
    """A law as written: `name(positional, ..., key=value, ...)`."""

    name: str
    positional: list[Any]
    keywords: dict[str, Any]


class Parser:
    """Reads a text from left to right, by recursive descent."""

    def __init__(self, text: str, extremes: bool = False) -> None:
        if len(text) > MAX_TEXT_LENGTH:
            raise LimitError(
                f"the text is over {MAX_TEXT_LENGTH} characters long: put long data in a file."
            )
        self.text, self.extremes = text, extremes
        self.tokens = list(_TOKEN.finditer(text.replace("−", "-")))
        self.position = 0
        self.depth = 0

    def peek(self, ahead: int = 0) -> str:
        index = self.position + ahead
        return self.tokens[index][0] if index < len(self.tokens) else ""

    def kind(self) -> str | None:
        return self.tokens[self.position].lastgroup if self.peek() else None

    def take(self) -> str:
        self.position += 1
        return self.peek(-1)

    def accept(self, *marks: str) -> str:
        return self.take() if self.peek() in marks else ""

    def refuse(self, cause: str) -> NoReturn:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        raise SymqueueError(f"cannot read {shown!r}: {cause}.")

    def expected(self, what: str) -> NoReturn:
        found = repr(self.peek()[:20]) if self.peek() else "the end"
        self.refuse(f"expected {what} but found {found}")

    def expect(self, mark: str) -> None:
        if self.peek() != mark:
            if (
                self.peek(-1) == ")"
                and (self.kind() != "mark" or self.peek() == "(")
                and self.peek()
            ):
                self.refuse(f"a * is missing before {self.peek()[:20]!r}, so write it in")
            if self.peek() == ":":
                self.refuse("write a time with one unit, as 3min or 90s")
            if self.peek() == "," and not mark:
                self.refuse("write a list in brackets, as [2, 1.5], and a number without commas")
            self.expected(repr(mark) if mark else "an operator such as * or the end")
        self.take()

    def nested(self, read: Callable[[], Any]) -> Any:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.refuse(f"it nests more than {MAX_NESTING} deep, so write it more flatly")
        result = read()
        self.depth -= 1
        return result

    def separated(self, read: Callable[[], Any], closing: str) -> list[Any]:
        items = []
        while self.peek() != closing:
            items.append(self.nested(read))
            if not self.accept(","):
                break
        self.expect(closing)
        return items

    def call(self) -> Call:
        if self.kind() != "name":
            self.expected("the name of a law")
        name = self.take()
        while self.peek() == "-" and self.peek(1).isalpha():
            name += self.take() + self.take()
        call = Call(name, [], {})
        for key, value in self.separated(self.argument, ")") if self.accept("(") else []:
            if key in call.keywords:
                self.refuse(f"{key} is given twice, so remove one")
            if key:
                call.keywords[key] = value
            else:
                call.positional.append(value)
        return call

    def argument(self) -> tuple[str, Any]:
        key = ""
        if self.kind() == "name" and self.peek(1) == "=":
            key = self.take()
            self.take()
        return key, self.value()

    def value(self) -> Any:
        return self.separated(self.value, "]") if self.accept("[") else self.sum()

    def sum(self) -> Expr:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return sympy.Add(*terms)

    def product(self) -> Expr:
        factors = [self.signed()]
        while operator := self.accept("*", "/"):
            factors.append(self.signed() if operator == "*" else 1 / self.signed())
        return sympy.Mul(*factors)

    def signed(self) -> Expr:
        if sign := self.accept("+", "-"):
            operand = self.nested(self.signed)
            return operand if sign == "+" else -operand
        base = self.atom()
        if self.accept("**", "^"):
            return applied(sympy.Pow, base, self.nested(self.signed))
        return base

    def number(self) -> Expr:
        """A number with its unit or percent sign, which binds tightest: 100/30min is a rate."""
        number = sympy.Rational(*exact("a number", self.take()).as_integer_ratio())
        if self.accept("%"):
            return number / 100
        if self.peek() in SPELLINGS:
            return number * SPELLINGS[self.take()] * SECOND
        if self.kind() == "name" or self.peek() == "(":
            units = ", or use one of the units ms, s, min, h and d, as in 90s or 200/h"
            units *= self.peek() != "("
            self.refuse(f"a * is missing before {self.peek()[:20]!r}, so write it in{units}")
        return number

    def atom(self) -> Expr:
        if self.accept("("):
            inner = self.nested(self.sum)
            self.expect(")")
            return inner
        if self.kind() == "number":
            return self.number()
        if self.kind() != "name":
            self.expected("a number or a symbol")
        name = self.take()
        if name.lower() in ("inf", "infinity", "oo", "nan"):
            self.refuse("give a finite number")
        if not self.accept("("):
            return symbol(name)
        if self.extremes and name.lower() in _EXTREMES and self.peek() != ")":
            return _EXTREMES[name.lower()](*self.separated(self.sum, ")"))
        if name not in FUNCTIONS:
            self.refuse(
                f"{name[:30]} is not among the functions, which are {', '.join(FUNCTIONS)}; "
                "for a product, put * before the bracket"
            )
        argument = self.nested(self.sum)
        self.expect(")")
        return applied(FUNCTIONS[name], argument)


def parse_call(text: str, extremes: bool = False) -> Call:
    """Read a law, such as `erlang(k=2)`."""
    parser = Parser(text, extremes)
    call = parser.call()
    parser.expect("")
    return call


def expression(name: str, value: Any, extremes: bool = False) -> Expr:
    """A parameter as an exact expression in positive symbols. With `extremes` it may have min and
    max.

    >>> expression("rate", 0.1), expression("rate", "2*lambda/3")
    (1/10, 2*lam/3)
    """
    if isinstance(value, str):
        parser = Parser(value, extremes)
        value = parser.sum()
        parser.expect("")
    if not isinstance(value, sympy.Expr):
        return sympy.Rational(*exact(name, value).as_integer_ratio())
    if value.is_Rational:
        return value
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
        raise SymqueueError(f"{name} is {value}: give a finite real value, with no division by 0.")
    exactly = {
        x: expression(name, float(x) if x._prec <= 53 else str(x)) for x in value.atoms(sympy.Float)
    }
    value = value.xreplace(exactly | {x: symbol(x.name) for x in value.free_symbols - {SECOND}})
    check_usable(name, value)
    return value


def whole_number_text(number: int) -> str:
    """`str(number)`, which Python itself refuses past 4,300 digits."""
    return format(Decimal(int(number)), "f")


class SourcePrinter(StrPrinter):  # type: ignore[misc]
    """Prints an expression so that it can be parsed again."""

    def _print_Integer(self, number: Expr) -> str:
        return whole_number_text(number.p)

    def _print_Min(self, expr: Expr) -> str:
        return f"{type(expr).__name__.lower()}({', '.join(map(self._print, expr.args))})"

    _print_Max = _print_Min

    def _print_Rational(self, number: Expr) -> str:
        return f"{whole_number_text(number.p)}/{whole_number_text(number.q)}"


def written(value: Any) -> str:
    """A parameter as its user would type it: as a decimal where that is exact and short."""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(written, value))}]"
    value = sympy.sympify(value, strict=True)
    fraction = str(SourcePrinter().doprint(value))
    if value.is_Rational and value.q > 1 and 10 ** value.q.bit_length() % value.q == 0:
        places = next(k for k in range(value.q.bit_length() + 1) if 10**k % value.q == 0)
        decimal = format(
            Decimal(f"{whole_number_text(value.p * 10**places // value.q)}e-{places}"), "f"
        )
        if len(decimal) <= len(fraction) + 2:
            return decimal
    return fraction
