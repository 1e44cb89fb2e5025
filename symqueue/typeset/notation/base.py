"""Functions, sums, integrals and conditions, for any notation."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, ClassVar

import sympy

from symqueue.model.symbols import Expr
from symqueue.symbolic.names import Bold
from symqueue.symbolic.statements import Range
from symqueue.symbolic.transitions.blocks import BlockAstar, BlockDifference
from symqueue.typeset.notation.arithmetic import Arithmetic
from symqueue.typeset.notation.lines import CLOSE, GAP, OPEN
from symqueue.typeset.notation.own import Name, OwnNotation
from symqueue.typeset.notation.spelling import Spelling

_MOST_TEXTS = 16384


class _Skipping(sympy.Function):
    """The product of a body over an index from first to last, but for one value."""

    nargs = 5


def _joined(factors: list[Expr]) -> list[Expr]:
    """The factors, with two products that leave out one term between them made into one."""
    for low, high in permutations((x for x in factors if isinstance(x, sympy.Product)), 2):
        (n, first, before), (_, after, last) = low.limits[0], high.limits[0]
        if low.function == high.function and after - before == 2:
            whole = _Skipping(low.function, n, first, last, before + 1)
            return [*(x for x in factors if x not in (low, high)), whole]
    return factors


class Notation(Arithmetic):
    """All that the LaTeX and the text notation share."""

    thin_space: str
    ellipsis: str
    relations: ClassVar[dict[str, str]]

    def __init__(self, own: OwnNotation | None = None) -> None:
        super().__init__()
        self.own = OwnNotation() if own is None else own
        self._texts: dict[tuple[Any, ...], str] = {}

    def _print(self, expr: Any) -> str:
        # A document has the same parts in many places, and a fraction is tried in several forms.
        key = (type(expr), expr, self.room, self.in_script, self.own.twins)
        if (text := self._texts.get(key)) is None:
            if len(self._texts) >= _MOST_TEXTS:
                self._texts.clear()
            text = self._texts[key] = str(super()._print(expr))
        return text

    def letters(self, symbol: Spelling) -> str:
        """The letter with its accent and its star."""
        raise NotImplementedError

    def label(self, subscript: str) -> str:
        return subscript

    def closed(self, text: str) -> str:
        """`text`, which has a superscript, made ready to take a power."""
        return text

    def _spelling(
        self, name: str, count: int = 0, lowered: bool = False, bold: bool = False
    ) -> Spelling:
        match = re.fullmatch(r"([A-Za-z]+)([~*]?)_?(\w*)", name)
        assert match, name
        label = "_" * (name in self.own.twins) + match[3]
        symbol = self.own.spelling(Name(match[1], match[2], label, count), lowered)
        return replace(symbol, bold=True) if bold else symbol

    def _head(self, symbol: Spelling, indices: Sequence[str] = ()) -> str:
        labels = map(self.label, filter(None, symbol.label.split(",")))
        return self.scripts(self.letters(symbol), below=",".join([*labels, *indices]))

    def name(
        self, name: str, arguments: Sequence[Expr] = (), lowered: bool = False, bold: bool = False
    ) -> str:
        """One of our symbols with any arguments, which with `lowered` are subscripts. Every name
        passes through `_spelling`, and so follows the author's notation."""
        symbol = self._spelling(name, len(arguments), lowered, bold)
        if arguments and not symbol.lowered:
            return self.call(self._head(symbol), *arguments)
        indices = [self.script(x) for x in arguments]
        # An author's p_ij needs its comma back in p_(i,j+1) and p_(1,2).
        if symbol.places and all(x.is_Symbol for x in arguments) and max(map(len, indices)) == 1:
            indices = ["".join(indices)]
        text = self._head(symbol, indices)
        return f"E[{text}]" if symbol.mean else self.closed(text) if symbol.after else text

    def _print_Symbol(self, x: Expr) -> str:
        if x.name in ("EX", "EX2"):
            return f"E[{self.scripts(self.name('X'), above=x.name[2:])}]"
        if re.fullmatch(r"b[1-9]\d*", x.name):  # a general batch law's b_k
            return self.name("b", [sympy.Integer(x.name[1:])], lowered=True)
        return self.name(x.name)

    def _print_Bold(self, x: Expr) -> str:
        ones = x.name == "1"
        return self.letters(Spelling("1", bold=True)) if ones else self.name(x.name, bold=True)

    def _print_MatrixProduct(self, x: Expr) -> str:
        return self.join([self.operand(y) if y.is_Add else self._print(y) for y in x.args])

    def _print_MatrixPower(self, x: Expr) -> str:
        return self.scripts(self.operand(x.args[0]), above=self.script(x.args[1]))

    def _print_Indexed(self, x: Expr) -> str:
        label = x.base.label
        return self.name(label.name, x.indices, lowered=True, bold=isinstance(label, Bold))

    def _transform(self, x: Expr, *order: str) -> str:
        bold = isinstance(x, BlockAstar | BlockDifference)
        return self._head(self._spelling("A*", 1, bold=bold), order)

    def call(self, name: str, *arguments: Expr) -> str:
        plain = all(x.is_Atom for x in arguments)
        inner = ("," if plain else f",{GAP} ").join(
            OPEN + self._print(x) + CLOSE for x in arguments
        )
        return name + self.bracket(OPEN + inner + CLOSE)

    def _print_AppliedUndef(self, x: Expr) -> str:
        return self.name(x.func.__name__, x.args, bold=hasattr(x, "bold"))

    def _print_Astar(self, x: Expr) -> str:
        n, s = x.args
        return self.call(self._transform(x, self.script(n)) if n != 0 else self._transform(x), s)

    _print_BlockAstar = _print_Astar

    def _print_gamma(self, x: Expr) -> str:
        return self.name("Gamma", x.args)

    _print_uppergamma = _print_gamma

    def _print_lowergamma(self, x: Expr) -> str:
        return self.name("gamma", x.args)

    def _print_expint(self, x: Expr) -> str:
        return self.call(self.scripts("E", self.script(x.args[0])), x.args[1])

    def operator(self, name: str) -> str:
        return name

    def _print_log(self, x: Expr) -> str:
        return self.call(self.operator(type(x).__name__.lower()), *x.args)

    _print_sinh = _print_cosh = _print_tanh = _print_erfc = _print_erf = _print_log
    _print_Min = _print_Max = _print_log

    def _constant(self, letter: str) -> str:
        """No rule renames e, pi or the d of dt, and none may take their letters."""
        self.own.claim(Name(letter, count=None), Spelling(letter))
        return self.letters(Spelling(letter))

    def _print_Pi(self, _: Expr) -> str:
        return self._constant("pi")

    def _print_Exp1(self, _: Expr) -> str:
        return self._constant("e")

    def _print_exp(self, x: Expr) -> str:
        power = self.scripts(self._constant("e"), above=self.script(x.args[0]))
        return (
            power if self.width(power) < self.room / 2 else self.call(self.operator("exp"), *x.args)
        )

    def _print_Abs(self, x: Expr) -> str:
        return f"|{self._print(x.args[0])}|"

    def _print_Tuple(self, x: Expr) -> str:
        return ", ".join(map(self._print, x))

    def _print_factorial(self, x: Expr) -> str:
        return self.operand(x.args[0]) + "!"

    def _body(self, expr: Expr) -> str:
        """What a sum or an integral applies to."""
        text = OPEN + self._print(expr) + CLOSE
        return self.bracket(text) if expr.is_Add or text.startswith(OPEN + self.minus) else text

    def large(self, operator: str, below: str, above: str) -> str:
        raise NotImplementedError

    def _print_Sum(self, x: Expr) -> str:
        signs = [
            self.large("sum", f"{self.script(k)}={self.script(first)}", self.script(last))
            for k, first, last in reversed(x.limits)
        ]
        return " ".join([*signs, self._body(x.function)])

    def _print_Product(self, x: Expr) -> str:
        ((k, first, last),) = x.limits
        sign = self.large("prod", f"{self.script(k)}={self.script(first)}", self.script(last))
        return f"{sign} {self._body(x.function)}"

    def _print__Skipping(self, x: Expr) -> str:
        body, (n, first, last, skipped) = x.args[0], map(self.script, x.args[1:])
        below = f"{n}={first}"
        return f"{self.product_without(below, last, n, skipped)} {self._body(body)}"

    def product_without(self, below: str, above: str, index: str, skipped: str) -> str:
        raise NotImplementedError

    def _fraction(self, top: list[Expr], bottom: list[Expr], followed: bool) -> str:
        return super()._fraction(top, _joined(bottom), followed)

    def _difference(self, name: str, first: Expr, last: Expr) -> str:
        return f"{name}[{self.inline(first)}, {self.ellipsis}, {self.inline(last)}]"

    def _print_DividedDifference(self, x: Expr) -> str:
        return self._difference(self._transform(x), *x.args)

    _print_BlockDifference = _print_DividedDifference

    def _print_DecayDifference(self, x: Expr) -> str:
        return self._difference(self.scripts("e", self.script(x.args[2])), *x.args[:2])

    def _print_Integral(self, x: Expr) -> str:
        # A factor A'(t) makes the integral one with respect to dA(t).
        factors = sympy.Mul.make_args(x.function)
        measures = {y.variables[0]: y for y in factors if isinstance(y, sympy.Derivative)}
        rest = [y for y in factors if y not in measures.values()]
        text = self._body(sympy.Mul(*rest, evaluate=False) if len(rest) != 1 else rest[0])
        d = self._constant("d")
        for variable, low, high in x.limits:
            over = self._print(measures[variable].expr if variable in measures else variable)
            sign = self.large("int", self.script(low), self.script(high))
            text = f"{sign} {text}{OPEN * 3}{GAP}{CLOSE * 3}{self.thin_space}{d}{over}"
        return text

    def _print_Derivative(self, x: Expr) -> str:
        ((variable, order),) = x.variable_count
        top = self.scripts("d", above=self.script(order))
        bottom = self.scripts("d" + self._print(variable), above=self.script(order))
        return self.join([self.stack(top, bottom) or f"({top}/{bottom})", self._body(x.expr)])

    def _print_Relational(self, x: Expr) -> str:
        return f"{self._print(x.lhs)} {self.relations[x.rel_op]} {self._print(x.rhs)}"

    def condition(self, condition: Range) -> str:
        terms = condition.terms
        if condition.relation != "<=":
            return f" {self.relations[condition.relation]} ".join(map(self.inline, terms))
        if len(terms) == 3 and terms[0] == terms[2]:
            return f"{self.inline(terms[1])} = {self.inline(terms[0])}"
        if len(terms) == 2 and terms[1].is_Symbol:
            return f"{self.inline(terms[1])} {self.relations['>=']} {self.inline(terms[0])}"
        return f" {self.relations['<=']} ".join(map(self.inline, terms))
