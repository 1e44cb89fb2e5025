"""Numbers, names, sums, products and powers, for any notation."""

import math
from typing import Any

import sympy
from mpmath.libmp import prec_to_dps
from sympy.printing.printer import Printer

from symqueue.errors import SymqueueError
from symqueue.model.symbols import Expr
from symqueue.model.syntax import whole_number_text
from symqueue.symbolic.names import PutIn
from symqueue.symbolic.statements import with_values
from symqueue.typeset.notation.digits import decimal_text
from symqueue.typeset.notation.lines import CLOSE, GAP, OPEN, SIGN, TIMES, broken, unmarked
from symqueue.typeset.notation.order import (
    factor_rank,
    is_chance,
    is_negative,
    is_ratio,
    ordered_terms,
    trails,
)

_DIGITS_PER_PIECE = 10
#: What applies to everything on its right.
LARGE = (sympy.Sum, sympy.Product, sympy.Integral)
_GREEK_NAMES = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lam mu nu xi pi rho sigma tau upsilon
    phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega
"""
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))


class Arithmetic(Printer):
    """Prints with marks at which `lines` may break. A fraction wider than `room` is unstacked."""

    printmethod = None
    minus: str
    times: str
    dot: str

    def __init__(self, room: float = math.inf) -> None:
        super().__init__()
        self.room = room
        self.in_script = False

    def width(self, text: str) -> float:
        raise NotImplementedError

    def scripts(self, base: str, below: str = "", above: str = "") -> str:
        raise NotImplementedError

    def bracket(self, text: str) -> str:
        raise NotImplementedError

    def stack(self, top: str, bottom: str) -> str | None:
        """A built-up fraction, if the notation has them and there is room."""
        return None

    def join(self, factors: list[str]) -> str:
        raise NotImplementedError

    def inline(self, expr: Any) -> str:
        """`expr` on one line."""
        return unmarked(self._print(expr))

    def lines(self, expr: Expr, room: float) -> list[str]:
        """`expr` in lines no wider than `room`."""
        outer, self.room = self.room, room
        marked = self._print(expr)
        self.room = outer
        return broken(marked, room, self.width, self.times)

    def running(self, expr: Expr, room: float) -> list[str]:
        """`lines` for running text, where fractions take a slash."""
        self.in_script = True
        lines = self.lines(expr, room)
        self.in_script = False
        return lines

    def script(self, expr: Expr) -> str:
        outer, self.in_script = self.in_script, True
        text = self.inline(expr)
        self.in_script = outer
        return text

    def emptyPrinter(self, expr: Any) -> str:
        raise SymqueueError(f"{type(expr).__name__} cannot be typeset: use --format json.")

    def _print_int(self, number: int) -> str:
        return self._print_Integer(sympy.Integer(number))

    def _pieces(self, digits: str) -> str:
        if len(digits) < 2 * _DIGITS_PER_PIECE:
            return digits
        starts = range(0, len(digits), _DIGITS_PER_PIECE)
        return OPEN * 3 + GAP.join(digits[i : i + _DIGITS_PER_PIECE] for i in starts) + CLOSE * 3

    def _print_Integer(self, number: Expr) -> str:
        return (self.minus if number.p < 0 else "") + self._pieces(whole_number_text(abs(number.p)))

    def decimal(self, text: str) -> str:
        """A number that `decimal_text` has written."""
        mantissa, _, exponent = text.partition("e")
        shown = self._pieces(mantissa.replace("-", self.minus))
        power = self.scripts("10", above=self._print_int(int(exponent))) if exponent else ""
        return f"{shown}{GAP} {self.times}{power}" if exponent else shown

    def _print_Float(self, number: Expr) -> str:
        return self.decimal(decimal_text(number, prec_to_dps(number._prec)))

    def _print_PutIn(self, x: Expr) -> str:
        return str(self._print(x.args[1]))

    def _is_compound(self, factor: Expr) -> bool:
        """Whether a factor needs brackets."""
        if not isinstance(factor, PutIn):
            return bool(factor.is_Add)
        value = factor.args[1]
        if value.is_Rational and value > 0 and not self.in_script and self.stack("1", "1"):
            return False
        if value.is_Number:
            return not self.inline(value).replace(".", "").isdecimal()
        return bool(value.is_Add or value.is_Mul or (value.is_Pow and is_negative(value.exp)))

    def operand(self, expr: Expr) -> str:
        """`expr` as the base of a power or a factorial."""
        expr = expr.args[1] if isinstance(expr, PutIn) else expr
        simple = expr.is_Symbol or expr is sympy.pi or (expr.is_Integer and expr >= 0)
        applied = isinstance(expr, sympy.Function | sympy.Indexed)
        if simple or (applied and not isinstance(expr, sympy.exp | sympy.factorial)):
            return str(self._print(expr))
        return self.bracket(OPEN + self._print(expr) + CLOSE)

    def root(self, radicand: Expr) -> str | None:
        return None

    def _print_Pow(self, x: Expr) -> str:
        if is_negative(x.exp) and not x.base.is_Number:
            return self._print_Mul(x)
        root = self.root(x.base) if x.exp is sympy.S.Half else None
        return root or self.scripts(self.operand(x.base), above=self.script(x.exp))

    def _print_Add(self, expr: Expr) -> str:
        space = "" if self.in_script else " "
        text = ""
        for term in ordered_terms(expr):
            sign = self.minus if is_negative(term) else "+"
            if text:
                text += f"{SIGN}{space}{sign}{space}"
            elif is_negative(term):
                text = sign
            text += OPEN + self._unsigned(term) + CLOSE
        return text

    def _factors(self, factors: list[Expr]) -> str:
        printed = []
        for place, x in enumerate(factors := sorted(factors, key=factor_rank), 1):
            enclose = self._is_compound(x) or (isinstance(x, LARGE) and place < len(factors))
            text = OPEN + self._print(x) + CLOSE
            printed.append(self.bracket(text) if enclose else text)
        return self._product(printed, factors)

    def _product(self, printed: list[str], factors: list[Expr]) -> str:
        """Numbers that were put in have a dot between them, as by hand."""
        if any(x.has(PutIn) and with_values(x).is_number for x in factors):
            return f"{GAP} {self.dot} ".join(printed)
        return self.join(printed)

    def _stacked(self, top: list[Expr], bottom: list[Expr]) -> str | None:
        alone = [self._print(x[0]) if len(x) == 1 else self._factors(x) for x in (top, bottom)]
        return self.stack(alone[0] or "1", alone[1])

    def _fraction(self, top: list[Expr], bottom: list[Expr], followed: bool) -> str:
        stacked = None if self.in_script else self._stacked(top, bottom)
        return stacked or self._divided(top, bottom, followed)

    def _divided(self, top: list[Expr], bottom: list[Expr], followed: bool) -> str:
        under = self._factors(bottom)
        if len(bottom) > 1 or isinstance(bottom[0], sympy.Sum | sympy.Product):
            under = self.bracket(OPEN + under + CLOSE)
        over = self._factors(top) or "1"
        if top and isinstance(max(top, key=factor_rank), sympy.Sum | sympy.Product):
            over = self.bracket(over)
        text = f"{OPEN}{over}{CLOSE}/{GAP}{under}"
        return self.bracket(OPEN + text + CLOSE) if followed else text

    def _unsigned(self, expr: Expr) -> str:
        """A product, without the sign of its coefficient: a leading fraction, then the rest."""
        coefficient, factors = sympy.S.One, []
        for x in sympy.Mul.make_args(expr):
            if x.is_Rational:
                coefficient *= abs(x)
            else:
                factors.append(abs(x) if x.is_Float else x)
        under = [x for x in factors if x.is_Pow and is_negative(x.exp) and not x.base.is_Number]
        factors = [x for x in factors if x not in under]
        bottom = [
            x.base if x.exp == -1 else sympy.Pow(x.base, -x.exp, evaluate=False) for x in under
        ]
        # A fraction with functions below it is not a coefficient, so everything goes above.
        whole = self.in_script or any(map(trails, bottom))
        # Nor is it if only a 1 would stand above, before a probability.
        whole = whole or (bool(bottom) and coefficient.p == 1 and all(map(is_chance, factors)))
        divided = bool(bottom) or any(map(is_ratio, factors))
        after = [x for x in factors if not whole and (trails(x) or not divided)]
        top = [x for x in factors if x not in after]
        top += [sympy.Integer(coefficient.p)] if coefficient.p != 1 else []
        bottom += [sympy.Integer(coefficient.q)] if coefficient.q != 1 else []
        if not bottom:
            match top + after:
                case [PutIn(args=(_, value))] if not (value.is_Add or is_negative(value)):
                    return str(self._print(value))
            return self._factors(top + after) or "1"
        fraction = self._fraction(top, bottom, bool(after))
        return (
            self._product([fraction, self._factors(after)], [*top, *bottom, *after])
            if after
            else fraction
        )

    def _print_Mul(self, expr: Expr) -> str:
        if not is_negative(expr):
            return self._unsigned(expr)
        # Rather than lead with a minus, turn a difference round. Exponents keep their minus.
        for x in () if self.in_script else sympy.Mul.make_args(expr):
            base, power = x.as_base_exp()
            if base.is_Add and power.is_odd and any(map(is_negative, base.args)):
                turned = -base if power == 1 else sympy.Pow(-base, power, evaluate=False)
                others = [y for y in expr.args if y is not x]
                return self._unsigned(sympy.Mul(*others, turned, evaluate=False))
        return self.minus + self._unsigned(expr)

    _print_Rational = _print_Mul

    def juxtapose(self, factors: list[str], spaced: Any) -> str:
        """Factors side by side. `spaced(left, right)` says what goes between two of them."""
        text = previous = ""
        for factor in filter(None, factors):
            plain = unmarked(factor)
            if previous and plain[0].isdigit():
                text += f"{GAP} {self.dot} "
            elif previous:
                # A number stays with the factor that it multiplies.
                short = len(previous) < 8 and not previous.endswith(")")
                text += ("" if short else TIMES) + spaced(previous, plain)
            text, previous = text + factor, plain
        return text
