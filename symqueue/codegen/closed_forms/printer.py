"""Expressions as Python, with their terms and factors in the order in which they are typeset.

Parameters are Fractions, and indices and sizes are ints. What is not rational is an interval of the
context `iv`. No float may arise, so an int is never divided by an int.
"""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import sympy
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from symqueue.codegen.closed_forms.layout import function, statement
from symqueue.errors import SymqueueError
from symqueue.model.symbols import Astar, Expr
from symqueue.specialise.printer import integer_literal
from symqueue.symbolic.transitions.general_theorem import DividedDifference
from symqueue.typeset.notation.order import factor_rank, is_negative, ordered_terms


class Interval(sympy.Function):
    """Its argument, computed as an interval even if it is a fraction."""


#: Python's compiler recurses once for each + in a row.
_MAX_CHAINED_TERMS = 200
_CONSTANTS = {sympy.pi: "iv.pi", sympy.E: "iv.e"}
_CALLS = {sympy.exp: "iv.exp(", sympy.log: "iv.ln(", sympy.gamma: "iv.gamma("}
_CALLS |= {sympy.expint: "_enclosed(mp.expint, ", sympy.uppergamma: "_enclosed(mp.gammainc, "}
_CALLS |= {sympy.factorial: "factorial(", sympy.floor: "floor(", Interval: "iv.convert("}
_LOOPS = (sympy.Sum, sympy.Product)
_EXTREMES = (sympy.Max, sympy.Min)
_CALLED = (AppliedUndef, sympy.Indexed, Astar)


def called(expr: Expr) -> tuple[Hashable, tuple[Expr, ...]]:
    """What `expr` names, and its arguments. p(i, j) and p(n) are different things."""
    if isinstance(expr, sympy.Indexed):
        return (expr.base.name, len(expr.indices)), expr.indices
    if isinstance(expr, AppliedUndef | Astar):
        return (expr.func.__name__, len(expr.args)), expr.args
    return expr, ()


def _may_invert(power: Expr) -> bool:
    """Whether the exponent could be negative. The formulas' signs (-1)^k never have one."""
    terms = sympy.Add.make_args(power.exp)
    return is_negative(power.exp) or (power.base != -1 and any(map(is_negative, terms)))


class Printer:
    """Prints the expressions of one module, and hands out their names."""

    def __init__(
        self, reserved: Iterable[str], exact: Collection[Hashable], sizes: Collection[Expr]
    ) -> None:
        self.sizes = sizes
        #: What an endless series is told besides its terms and its first index.
        self.series_arguments: list[Expr] = []
        #: The functions whose values stay fractions, so that what should be 0 is 0.
        self.exact = exact
        self.names: dict[Hashable, str] = {}
        #: The things whose values are looked up, as p[3, 1], and not called.
        self.tables: set[Hashable] = set()
        #: Whether a sum that stays the same in an outer loop becomes a function, with a cache.
        self.hoisting = False
        self._taken = set(reserved)
        self._indices: list[Expr] = []
        self._hoisted: list[str] = []

    def name(self, key: Hashable, wanted: str | None = None) -> str:
        """The name for `key`, which on the first call is `wanted`, made unique."""
        if key not in self.names:
            name = wanted or str(key[0] if isinstance(key, tuple) else key)
            name = re.sub(r"\W", "_", name.replace("*", "_star"))
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self.names[key] = name
        return self.names[key]

    @contextmanager
    def inside(self, indices: Collection[Expr]) -> Iterator[None]:
        """Print for the body of a function, or of a loop, over these `indices`."""
        outer, self._indices = self._indices, [*self._indices, *indices]
        yield
        self._indices = outer

    def hoisted(self) -> list[str]:
        """The lines of the sums that have become functions since the last call."""
        lines, self._hoisted = self._hoisted, []
        return lines

    def _is_plain(self, loop: Expr) -> bool:
        """Whether `loop` is Python's own sum or product, which gives an int if it is empty."""
        calls = {called(x)[0] for x in loop.atoms(*_CALLED)}
        exact = not loop.has(sympy.oo) and all(x in self.exact for x in calls)
        return exact or isinstance(loop, sympy.Product)

    def _is_whole(self, expr: Expr, maybe: bool = False) -> bool:
        """Whether Python computes `expr` as an int: always, or with `maybe` at some values."""
        if expr.is_Atom:
            return bool(expr.is_integer) or expr in self.sizes
        if isinstance(expr, _LOOPS):
            empty = not all((last - first).is_nonnegative for _, first, last in expr.limits)
            return maybe and self._is_plain(expr) and (empty or self._may_be_whole(expr.function))
        if expr.is_Pow and _may_invert(expr):
            return False
        parts = (self._is_whole(x, maybe) for x in expr.args)
        if isinstance(expr, _EXTREMES):
            return any(parts) if maybe else all(parts)
        plain = (sympy.Add, sympy.Mul, sympy.Pow, sympy.binomial, sympy.factorial)
        return isinstance(expr, plain) and all(parts)

    def _may_be_whole(self, expr: Expr) -> bool:
        return self._is_whole(expr, maybe=True)

    def number(self, expr: Expr, kind: str = "Fraction") -> str:
        """`expr`, as a number of that `kind` if it would be an int."""
        if self._is_whole(expr):
            return f"{kind}({self(expr)})"
        return f"Fraction(1) * {self._operand(expr)}" if self._may_be_whole(expr) else self(expr)

    def plain(self, size: Expr) -> int | str:
        """A whole number as itself, and one in letters as its code."""
        return int(size) if sympy.S(size).is_Integer else self(size)

    def __call__(self, expr: Expr) -> str:
        if expr.is_Integer:
            return integer_literal(expr.p)
        if expr in self.names or expr.is_Symbol:
            return self.name(expr)
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]
        if expr.is_Add:
            return self._sum(expr)
        if expr.is_Mul or expr.is_Rational or (expr.is_Pow and is_negative(expr.exp)):
            return self._quotient(expr)
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if expr.is_Relational:
            return f"{self(expr.lhs)} {expr.rel_op} {self(expr.rhs)}"
        if isinstance(expr, _LOOPS):
            return self._loop_or_call(expr)
        return self._call(expr)

    def _listed(self, items: Iterable[Expr]) -> str:
        return ", ".join(map(self, items))

    def _call(self, expr: Expr) -> str:
        key, arguments = called(expr)
        if key in self.tables:
            return f"{self.name(key)}[{self._listed(arguments)}]"
        if arguments:
            return f"{self.name(key)}({self._listed(arguments)})"
        if isinstance(expr, sympy.Lambda):
            return f"lambda {self._listed(expr.variables)}: {self(expr.expr)}"
        if isinstance(expr, sympy.Integral):  # over the whole line
            return f"_integral({self(sympy.Lambda(expr.variables[0], expr.function))})"
        if isinstance(expr, DividedDifference):
            (rate, (first,)), (_, (last,)) = map(called, expr.args)
            value = f"{self.name(rate)}{'[n]' if rate in self.tables else '(n)'}"
            rates = f"[{value} for n in {self._range(first, last)}]"
            return f"_divided_difference(A_star, {rates})"
        if isinstance(expr, sympy.binomial):
            return f"{'comb' if self._is_whole(expr) else '_binomial'}({self._listed(expr.args)})"
        if isinstance(expr, _EXTREMES):
            pick, items = expr.func.__name__.lower(), self._listed(expr.args)
            exact = all(x.exp.is_Integer for x in expr.atoms(sympy.Pow))
            exact &= not expr.has(sympy.Function, sympy.NumberSymbol)
            return f"{pick}({items})" if exact else f"_extreme({pick}, {items})"
        if isinstance(expr, HyperbolicFunction):
            return f"({self(expr.rewrite(sympy.exp))})"
        if expr.func not in _CALLS:
            raise SymqueueError(
                f"the closed forms hold {type(expr).__name__}, which this format cannot compute: "
                "use generate --target mpmath."
            )
        return f"{_CALLS[expr.func]}{self._listed(expr.args)})"

    def _sum(self, expr: Expr) -> str:
        first, *others = terms = ordered_terms(expr)
        if len(terms) > _MAX_CHAINED_TERMS:
            return f"sum([{self._listed(terms)}])"
        parts = [self(first)]
        for term in others:
            text = self._operand(term) if term.is_Add else self(term)
            parts.append(f"- {text[1:]}" if text.startswith("-") else f"+ {text}")
        return " ".join(parts)

    def _operand(self, expr: Expr) -> str:
        """`expr` as a factor."""
        text = self(expr)
        loose = expr.is_Add or expr.is_Mul or (expr.is_Pow and is_negative(expr.exp))
        one_call = re.fullmatch(r"Fraction\([^()]*\)", text)
        return f"({text})" if (loose and not one_call) or text.startswith("-") else text

    def _quotient(self, expr: Expr) -> str:
        number, above, below = sympy.S.One, [], []
        for factor in sorted(sympy.Mul.make_args(expr), key=factor_rank):
            if factor.is_Rational:
                number *= factor
            elif factor.is_Pow and is_negative(factor.exp):
                inverse = sympy.Pow(factor.base, -factor.exp, evaluate=False)
                below.append(factor.base if factor.exp == -1 else inverse)
            else:
                above.append(factor)
        above = [sympy.S(abs(number.p))] * (abs(number.p) != 1 or not above) + above
        below = [sympy.S(number.q)] * (number.q != 1) + below
        sign, top = "-" if number.p < 0 else "", " * ".join(map(self._operand, above))
        bottom = " * ".join(map(self._operand, below))
        if not below:
            return sign + top
        if all(map(self._is_whole, above + below)):
            return f"{sign}Fraction({top}, {bottom})"
        if all(map(self._may_be_whole, above + below)):
            top = "Fraction(1)" if top == "1" else f"Fraction(1) * {top}"
        return f"{sign}{top} / {f'({bottom})' if below[1:] else bottom}"

    def _power(self, base: Expr, exponent: Expr) -> str:
        if not self._is_whole(exponent):
            return f"iv.power({self(base)}, {self(exponent)})"
        text = f"({self(base)})" if base.is_Pow else self._operand(base)
        if self._may_be_whole(base) and _may_invert(sympy.Pow(base, exponent, evaluate=False)):
            text = f"Fraction({self(base)})"
        plain = exponent.is_Atom and not is_negative(exponent)
        return f"{text}**{self(exponent) if plain else f'({self(exponent)})'}"

    def _range(self, first: Expr, last: Expr) -> str:
        return f"range({self._listed([last + 1] if first == 0 else [first, last + 1])})"

    def _loop(self, kind: type, term: Expr, limits: Sequence[Expr]) -> str:
        index, first, last = limits
        with self.inside([index]):
            body = self(term)
        if last is sympy.oo:
            others = self._listed([first, *self.series_arguments])
            return f"_series(lambda {self(index)}: {body}, {others})"
        loop = f"{body} for {self(index)} in {self._range(first, last)}"
        if kind is sympy.Product:
            return f"prod({loop})"
        return f"{'sum' if self._is_plain(kind(term, limits)) else 'iv.fsum'}({loop})"

    def _loop_or_call(self, expr: Expr) -> str:
        *inner, (index, *ends) = expr.limits
        kind = sympy.Product if isinstance(expr, sympy.Product) else sympy.Sum
        term = kind(expr.function, *inner) if inner else expr.function
        if not self.hoisting:
            return self._loop(kind, term, (index, *ends))
        # The function takes the term's own indices, and each end that depends on others.
        own = [x for x in dict.fromkeys(self._indices) if x != index and x in term.free_symbols]
        passed = {x: x for x in own}
        for place, word in enumerate(("first", "last")):
            if ends[place].free_symbols & set(self._indices) - set(own):
                end = sympy.Symbol(word, integer=True)
                passed[end], ends[place] = ends[place], end
        if len(passed) >= len(set(self._indices)):
            return self._loop(kind, term, expr.limits[-1])
        key = (kind, term, index, *ends)
        if key not in self.names:
            parts = [self.name(called(x)[0]) for x in term.atoms(*_CALLED)]
            word = "product" if kind is sympy.Product else "sum"
            name = f"{word}_of_{min(parts, default='terms')}"
            name += str(sum(x.startswith(name) for x in self._taken) + 1).removeprefix("1")
            outer, self._indices = self._indices, list(passed)
            body = statement("return ", self._loop(kind, term, (index, *ends)), depth=2)
            self._indices = outer
            self._hoisted += function(self.name(key, name), self._listed(passed), body)
        return f"{self.names[key]}({self._listed(passed.values())})"
