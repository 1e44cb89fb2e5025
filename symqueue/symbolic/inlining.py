"""One expression for a result, from definitions that do not refer to themselves."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise

import sympy
from sympy.core.function import AppliedUndef

from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.entries import specialised
from symqueue.symbolic.glossary import name_of
from symqueue.symbolic.statements import Range, Section, Step, within

_NAMES = (sympy.Symbol, sympy.Indexed, AppliedUndef)


def _indices(x: Expr) -> Sequence[Expr]:
    return list(x.indices if isinstance(x, sympy.Indexed) else x.args)


class Inlined:
    """A definition with several cases becomes a Piecewise. A root stays a symbol."""

    def __init__(self, model: Model, sections: Iterable[Section]) -> None:
        self._law, self._cases = model.arrivals, dict[Hashable, list[Step]]()
        for step in (x for section in sections for x in section.steps):
            if isinstance(step.subject, _NAMES) and not step.expression.has(step.subject):
                self._cases.setdefault(name_of(step.subject), []).append(step)
        more, places = (sympy.Dummy(integer=True, nonnegative=True) for _ in range(2))
        servers = 1 + more if model.servers in model.letters else model.servers
        #: What is known of the letters: 1 <= c <= N.
        self._sizes = {
            x: servers if x == model.servers else servers + places for x in model.letters
        }

    def __call__(self, expr: Expr) -> Expr:
        """`expr` in the model's own symbols."""
        return specialised(self._expanded(sympy.S(expr)), self._law)

    def _expanded(self, expr: Expr) -> Expr:
        if isinstance(expr, _NAMES):
            cases = self._cases.get(name_of(expr))
            return self._chosen(expr, cases) if cases else expr
        return expr.func(*map(self._expanded, expr.args)) if expr.args else expr

    def _chosen(self, use: Expr, cases: Sequence[Step]) -> Expr:
        pieces = []
        for case in cases:
            pairs = list(zip(_indices(case.subject), _indices(use), strict=True))
            indices = {x: y for x, y in pairs if x.is_Symbol}
            tests = [self._holds(x, indices) for x in case.conditions]
            holds = sympy.And(*tests, *(sympy.Eq(x, y) for x, y in pairs if not x.is_Symbol))
            if holds is not sympy.false:
                pieces.append((case.expression.subs(indices, simultaneous=True), holds))
            if holds is sympy.true:
                break
        if not pieces:
            return sympy.S.Zero
        *others, (last, _) = pieces
        branches = [(self._expanded(x), holds) for x, holds in [*others, (last, True)]]
        return sympy.Piecewise(*branches)

    def chance(self, use: Expr, capacity: Expr) -> Expr:
        """pi(n) or p(n), which is 0 above the `capacity`."""
        fits = self._holds(within(*use.args, capacity), {}) if capacity else True
        return sympy.Piecewise((self(use), fits), (0, True))

    def _holds(self, condition: Range, indices: dict[Expr, Expr]) -> Expr:
        terms = [self._expanded(x.xreplace(indices)) for x in condition.terms]
        if condition.relation != "<=":
            return sympy.Rel(*terms, condition.relation)
        tests = []
        for low, high in pairwise(terms):
            gap = (high - low).xreplace(self._sizes)
            tests.append(gap.is_nonnegative if gap.is_nonnegative is not None else low <= high)
        return sympy.And(*tests)
