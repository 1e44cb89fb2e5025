"""Functions, sums, integrals and conditions, for any notation."""

from itertools import permutations
from typing import ClassVar

import sympy

from symqueue.model.symbols import Expr
from symqueue.symbolic.statements import Range
from symqueue.typeset.notation.arithmetic import Arithmetic
from symqueue.typeset.notation.lines import CLOSE, GAP, OPEN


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

    def call(self, name: str, *arguments: Expr) -> str:
        plain = all(x.is_Atom for x in arguments)
        inner = ("," if plain else ", ").join(OPEN + self._print(x) + CLOSE for x in arguments)
        return name + self.bracket(OPEN + inner + CLOSE)

    def _print_AppliedUndef(self, x: Expr) -> str:
        return self.call(self.name(x.func.__name__), *x.args)

    def _print_Astar(self, x: Expr) -> str:
        n, s = x.args
        return self.call(self.scripts(self.letters("A", "*"), self.script(n) if n != 0 else ""), s)

    def _print_gamma(self, x: Expr) -> str:
        return self.call(self.name("Gamma"), *x.args)

    _print_uppergamma = _print_gamma

    def _print_lowergamma(self, x: Expr) -> str:
        return self.call(self.name("gamma"), *x.args)

    def _print_expint(self, x: Expr) -> str:
        return self.call(self.scripts("E", self.script(x.args[0])), x.args[1])

    def operator(self, name: str) -> str:
        return name

    def _print_log(self, x: Expr) -> str:
        return self.call(self.operator(type(x).__name__.lower()), *x.args)

    _print_sinh = _print_cosh = _print_tanh = _print_erfc = _print_erf = _print_Min = _print_log

    def _print_Pi(self, _: Expr) -> str:
        return self.name("pi")

    def _print_Exp1(self, _: Expr) -> str:
        return "e"

    def _print_exp(self, x: Expr) -> str:
        power = self.scripts("e", above=self.script(x.args[0]))
        return (
            power if self.width(power) < self.room / 2 else self.call(self.operator("exp"), *x.args)
        )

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
        return self._difference(self.letters("A", "*"), *x.args)

    def _print_DecayDifference(self, x: Expr) -> str:
        return self._difference(self.scripts("e", self.script(x.args[2])), *x.args[:2])

    def _print_Integral(self, x: Expr) -> str:
        # A factor A'(t) makes the integral one with respect to dA(t).
        factors = sympy.Mul.make_args(x.function)
        measures = {y.variables[0]: y for y in factors if isinstance(y, sympy.Derivative)}
        rest = [y for y in factors if y not in measures.values()]
        text = self._body(sympy.Mul(*rest, evaluate=False) if len(rest) != 1 else rest[0])
        for variable, low, high in x.limits:
            over = self._print(measures[variable].expr if variable in measures else variable)
            sign = self.large("int", self.script(low), self.script(high))
            text = f"{sign} {text}{OPEN * 3}{GAP}{CLOSE * 3}{self.thin_space}d{over}"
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
