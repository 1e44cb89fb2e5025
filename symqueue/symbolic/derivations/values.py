"""What the names in a worked solution come to: exactly where that is short, or else in decimals."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import sympy
from sympy.core.function import AppliedUndef

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.algebra.rational_functions import factored
from symqueue.symbolic.glossary import name_of
from symqueue.symbolic.names import PutIn
from symqueue.symbolic.statements import with_values
from symqueue.symbolic.transitions.definitions import length

#: Decimals are carried with so many more digits than are shown.
SPARE_DIGITS = 12
#: In characters: an expression that is longer than this is not carried further.
_LONGEST_KEPT = 700
_MOST_TERMS = 100
_NAMES = (sympy.Symbol, sympy.Indexed, AppliedUndef, Astar)


class _NoValueError(Exception):
    """A formula has a name without a value, or an infinite series."""


def written_out(expr: Expr, most: int) -> Expr:
    """`expr` with each sum and product of at `most` so many terms written term by term."""
    if not expr.has(sympy.Sum, sympy.Product):
        return expr
    if not isinstance(expr, sympy.Sum | sympy.Product):
        return expr.func(*(written_out(x, most) for x in expr.args))
    *inner, (index, first, last) = expr.limits
    body, count = expr.func(expr.function, *inner) if inner else expr.function, last - first + 1
    if not (count.is_Integer and count <= most):
        return expr
    terms = (written_out(body.subs(index, first + k), most) for k in range(count))
    return (sympy.Add if isinstance(expr, sympy.Sum) else sympy.Mul)(*terms)


@dataclass
class Values:
    """`decimals` are the solver's. They are preferred to any sum of decimals, which may cancel."""

    digits: int
    decimals: Mapping[Expr, Expr]
    #: The symbols that stand for themselves.
    free: set[Expr]
    #: The arrival rate as a multiple of the service rate, if results read better in that ratio.
    scale: dict[Expr, Expr] = field(default_factory=dict)
    #: What those names come to that are defined by an infinite series.
    series: dict[Expr, Expr] = field(default_factory=dict)
    _known: dict[Expr, Expr | None] = field(default_factory=dict)
    _rules: dict[Hashable, list[Callable[..., Expr | None]]] = field(default_factory=dict)

    def define(self, name: Expr, formula: Callable[..., Expr | None]) -> None:
        """Give `formula(*indices)` for names like `name`. It is None where it does not apply."""
        self._rules.setdefault(name_of(name), []).append(formula)

    def settle(self, name: Expr, formula: Expr | None) -> Expr | None:
        """The value of `name`, which equals `formula`; None if it has none that is short."""
        formula = self.series.get(name, formula)
        try:
            value = None if formula is None else self._tidy(self._evaluated(formula))
        except _NoValueError:
            value = None
        if value is None or value == 0 or not value.is_Rational:  # decimals may cancel to 0
            value = self.decimals.get(name, value)
        self._known[name] = value
        return value

    def of(self, name: Expr) -> Expr | None:
        if name in self.free:
            return name
        if name not in self._known:
            at = name.indices if isinstance(name, sympy.Indexed) else name.args
            formulas = (rule(*at) for rule in self._rules.get(name_of(name), ()))
            self.settle(name, next((x for x in formulas if x is not None), None))
        return self._known[name]

    def number(self, name: Expr) -> Expr | None:
        """The value of `name` as it is shown, if that is a number."""
        value = self.of(name)
        return self.shown(value) if value is not None and value.is_Number else None

    def _tidy(self, value: Expr) -> Expr | None:
        if value.is_Rational:
            return value
        if value.is_number and self.decimals:
            return value.evalf(self.digits + SPARE_DIGITS)
        if value.has(sympy.Integral, sympy.Sum, sympy.lowergamma):
            return None
        plain = value = factored(value)
        for rate, multiple in self.scale.items():
            (load,) = (x for x in multiple.args if type(x) is not sympy.Symbol)
            value = factored(plain.xreplace({rate: multiple}))
            if value.has(multiple / load):  # a rate or a time
                value = factored(plain.xreplace({load: rate * load / multiple}))
        return _without_minus(value) if length(value) <= _LONGEST_KEPT else None

    def _evaluated(self, formula: Expr) -> Expr:
        if isinstance(formula, sympy.Sum | sympy.Product):
            if (terms := written_out(formula, _MOST_TERMS)) == formula:
                raise _NoValueError
            return self._evaluated(terms)
        if isinstance(formula, Astar):
            (transform,) = self._rules["A*", False]
            value = transform(formula.args[0], self._evaluated(formula.args[1]))
        elif isinstance(formula, _NAMES):
            value = self.of(formula)
        elif isinstance(formula, sympy.Integral):
            value = None
        else:
            value = formula.func(*map(self._evaluated, formula.args)) if formula.args else formula
        if value is None:
            raise _NoValueError
        return value

    def _put(self, formula: Expr) -> Expr:
        if isinstance(formula, (*_NAMES, sympy.Sum, sympy.Product, sympy.Integral)):
            value = self._evaluated(formula)
            value = value if isinstance(formula, _NAMES[:-1]) else self._tidy(value) or value
            value = self.shown(value, min(self.digits, 6))
            return formula if value == formula else PutIn(formula, value)
        if not formula.args:
            return formula
        return formula.func(*map(self._put, formula.args), evaluate=False)

    def shown(self, value: Expr, digits: int = 0) -> Expr:
        """`value`, or its decimal unless it is a short fraction."""
        long = value.is_Rational and max(abs(value.p), value.q) >= 10**7
        return sympy.Float(value, digits or self.digits) if long or value.is_Float else value

    def put_in(self, formula: Expr, value: Expr) -> Expr | None:
        """`formula` with the values in place of the names, unless rounding would spoil it."""
        formula = written_out(formula, _MOST_TERMS)
        try:
            if not value.is_number:  # beside letters, nobody writes a factor of 1
                names = formula.atoms(sympy.Indexed, AppliedUndef)
                formula = formula.xreplace({x: sympy.S.One for x in names if self.of(x) == 1})
            put = self._put(formula)
        except _NoValueError:
            return None
        if put.has(sympy.Float):
            error = abs(with_values(put).doit() / value - 1) if value != 0 else sympy.oo
            close = error.is_comparable and error < 10.0 ** (2 - min(self.digits, 6))
            return put if close else None
        return put


def _without_minus(value: Expr) -> Expr:
    """`value`, with a difference turned round in place of a leading minus."""
    if value.is_Mul and value.args[0].is_Number and value.args[0] < 0:
        for factor in value.args:
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_odd:
                rest = [x for x in value.args[1:] if x != factor]
                return sympy.Mul(-value.args[0], *rest, (-base) ** power)
    return value
