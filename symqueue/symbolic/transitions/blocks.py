"""The transform of a Markovian arrival process, which is a matrix over its phases:

    A*_n(s) = n! (sI - D0)^-(n+1) D1.

Every entry of P is linear in A*, so the same coefficients give its blocks.
"""

from dataclasses import dataclass
from typing import ClassVar

import sympy

from symqueue.model.arrivals import General
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.transitions.general_theorem import DividedDifference


class BlockAstar(Astar):
    """A*_n(s) as a matrix. A*(0) takes the phase from one arrival to the next, and is not 1."""

    @classmethod
    def eval(cls, n: Expr, s: Expr) -> Expr:
        return None


class BlockDifference(DividedDifference):
    """The divided difference of that matrix."""


class MatrixProduct(sympy.Function):  # type: ignore[misc]
    """Factors that keep their order."""


class MatrixPower(sympy.Function):  # type: ignore[misc]
    """A power that is never written as a fraction."""

    nargs = 2


@dataclass(frozen=True)
class BlockLaw(General):
    """Stands for any Markovian arrival process: results stay in terms of the matrix A*."""

    renewal: ClassVar[bool] = False

    def transform(self, n: Expr, s: Expr) -> Expr:
        return BlockAstar(n, s)


def in_blocks(expr: Expr) -> Expr:
    """`expr`, which is linear in A* and has no constant term, with the matrix for A*."""
    kinds = {Astar: BlockAstar, DividedDifference: BlockDifference}
    return expr.xreplace({x: kinds.get(x.func, x.func)(*x.args) for x in expr.atoms(*kinds)})
