"""The series that inverts binomial moments, with an `evalf` that survives its cancellation."""

from itertools import count

import sympy

from symqueue.model.symbols import Expr

_GUARD_BITS = 40


class MomentSeries(sympy.Sum):
    """The sum over j of a weight times a `Product` up to j, whose terms rise and then die away.

    At an offered load a the terms reach about e^a, and the sum can be e^(-a). SymPy's own `Sum`
    then gives wrong digits, and multiplies each product afresh.
    """

    def _partial(self, bits: int) -> tuple[Expr, Expr]:
        """The sum, as far as terms count at this precision, and its largest term."""
        ((index, first, _),), (product,) = self.limits, self.function.atoms(sympy.Product)
        weight, digits = self.function.xreplace({product: sympy.S.One}), bits * 3 // 10 + 2
        total, largest, moment = sympy.S.Zero, sympy.S.Zero, sympy.Float(1, digits)
        for j in map(sympy.Integer, count()):
            if j > 0:
                moment *= product.function.xreplace({product.variables[0]: j}).evalf(digits)
            if j >= first:
                term = weight.xreplace({index: j}) * moment
                total, largest = total + term, max(largest, abs(term))
                if abs(term) * 2**bits <= largest:
                    break
        return total, largest

    def _eval_evalf(self, prec: int) -> Expr:
        (product,) = self.function.atoms(sympy.Product)
        if not product.function.xreplace({product.variables[0]: sympy.S.One}).evalf().is_Float:
            return None  # symbols remain
        bits = prec + 2 * _GUARD_BITS
        while True:
            total, largest = self._partial(bits)
            if abs(total) * 2 ** (bits - prec - _GUARD_BITS) >= largest:
                return total
            bits *= 2
