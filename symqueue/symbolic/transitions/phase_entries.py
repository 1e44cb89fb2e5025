"""The blocks of P written out, with a row and a column for each phase."""

from itertools import product
from math import comb, factorial
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.symbols import Expr
from symqueue.symbolic.generator import phase_rates
from symqueue.symbolic.transitions.blocks import BlockAstar
from symqueue.symbolic.transitions.entries import MAX_MATRIX_STATES, Entries

#: A bound on the number of terms in the numerators, times the phases but at least 4.
MAX_PHASE_WORK = 4_000_000
_CURE = "ask for a corner (--size), for decimals (--digits), or for the blocks as text or LaTeX"


def _transforms(D0: Expr, D1: Expr, s: Expr, last: int) -> list[Expr]:
    """A*_n(s) for n up to `last`. Each entry is over a power of the determinant of sI - D0."""
    m, both = D0.rows, (s * sympy.eye(D0.rows) - D0).row_join(D1)
    if all(x.is_Rational for x in both):
        exact = DomainMatrix.from_Matrix(both).to_field().to_dense()
        inverse, below = exact[:, :m].inv(), sympy.S.One
    else:
        ring, flat = sympy.sring(list(both), field=True)
        exact = DomainMatrix.from_list_flat(flat, both.shape, ring.to_domain())
        inverse, determinant = exact[:, :m].adj_det()
        below = determinant.as_expr()
    above, values = exact[:, m:], []
    for n in range(last + 1):
        above = inverse * above
        values.append(above.to_Matrix() * (factorial(n) / below ** (n + 1)))
    return values


def _by_phase(entries: Entries, blocks: Expr) -> Expr:
    """A matrix of `blocks` in A*, by level and then phase."""
    model, (D0, D1) = entries.model, phase_rates(entries.model.arrivals)
    m, used = D0.rows, [x for block in blocks for x in block.atoms(BlockAstar)]
    if entries.infinite_sums:
        raise SymqueueError(
            "with unlimited room and batches of any size, a block is an infinite sum of matrices: "
            "give a capacity, or ask for decimals (--digits) or for the blocks as text or LaTeX."
        )
    rates = sympy.Tuple(*D0, *D1, *(x.args[1] for x in set(used)))
    letters = len(rates.atoms(sympy.Symbol, sympy.NumberSymbol, sympy.Pow, sympy.exp, sympy.log))
    terms = sum(comb((m - 1) * (int(x.args[0]) + 1) + 1 + letters, letters) for x in used)
    if m * blocks.rows > MAX_MATRIX_STATES or m**2 * max(m, 4) * terms > MAX_PHASE_WORK:
        raise LimitError(f"{model.kendall} has too many terms to write out by phase: {_CURE}.")
    last = {s: int(n) for n, s in sorted((x.args for x in used), key=lambda x: x[0])}
    values = {s: _transforms(D0, D1, s, n) for s, n in last.items()}
    matrix = sympy.zeros(m * blocks.rows)
    for a, b in product(range(m), repeat=2):
        own = {x: values[x.args[1]][x.args[0]][a, b] for x in set(used)}
        for (i, j), block in blocks.todok().items():
            matrix[m * i + a, m * j + b] = block.xreplace(own)
    return matrix


def written_matrix(entries: Entries, size: Any) -> Expr:
    """P with every state, or its corner of `size` levels."""
    return _by_phase(entries, entries.matrix(size)) if entries.blocks else entries.matrix(size)


def written_entry(entries: Entries, i: int, j: int) -> Expr:
    """P(i, j), which for a process with phases is the matrix between these levels."""
    entry = entries.entry(i, j)
    return _by_phase(entries, sympy.Matrix([entry])) if entries.blocks else entry
