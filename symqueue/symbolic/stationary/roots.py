"""The tail's ratio in radicals, where its equation comes to a quadratic."""

import sympy

from symqueue.model.symbols import Expr
from symqueue.symbolic.transitions.definitions import length

#: In characters: the longest root that is written out, and the longest equation that is tried.
_LONGEST_ROOT, _LONGEST_EQUATION = 150, 200
_HIGHEST_POWER = 2


def short_root(sigma: Expr, value: Expr) -> Expr | None:
    """The root between 0 and 1 of `sigma` = `value`, for a stable queue, if it is short."""
    powers = (x.exp for x in value.atoms(sympy.Pow) if x.has(sigma))
    if (
        not (sigma.is_Symbol and value.is_rational_function(sigma))
        or value.has(sympy.Function, sympy.Integral, sympy.Sum)
        or length(value) > _LONGEST_EQUATION
        or any(abs(x) > _HIGHEST_POWER for x in powers)
    ):
        return None
    # 1 is always a root. Any other lies above it, since a transform is at most 1 on the right.
    rest = sympy.numer(sympy.cancel((value - sigma) / (1 - sigma)))
    match sympy.Poly(rest, sigma).all_coeffs():
        case [b, c]:
            root = sympy.factor(-c / b)
        case [a, b, c] if a.is_positive or a.is_negative:
            common = sympy.gcd(a, b) if sympy.gcd(a, b).is_positive else 1
            a, b, c = (sympy.cancel(x * sympy.sign(a) / common) for x in (a, b, c))
            root = sympy.together((-b - sympy.sqrt(sympy.factor(b**2 - 4 * a * c))) / (2 * a))
        case _:
            return None
    return root if length(root) <= _LONGEST_ROOT else None
