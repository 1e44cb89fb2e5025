"""One expression for a result, from definitions that do not refer to themselves."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import Any, ClassVar

import sympy
from sympy.core.function import AppliedUndef

from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.algebra.moment_series import MomentSeries
from symqueue.symbolic.glossary import name_of
from symqueue.symbolic.statements import Range, Section, Step, within
from symqueue.symbolic.transitions.entries import specialised

_NAMES = (sympy.Symbol, sympy.Indexed, AppliedUndef)
#: A sum or product of more terms than this is not written out unasked.
_MOST_TERMS = 400


def _is_short(first: Expr, last: Expr) -> bool:
    return bool(first.is_Integer and last.is_Integer and last - first < _MOST_TERMS)


class _Counted:
    """A sum or product that writes itself out once its ends are numbers, from the outside in.

    SymPy's `doit` starts inside, where it searches at length for closed forms that do not exist.
    """

    combine: ClassVar[Expr]

    def __new__(cls, term: Expr, limits: Expr) -> Expr:
        index, first, last = limits = sympy.Tuple(*limits)
        if _is_short(first, last):
            return cls.combine(*(term.subs(index, k) for k in range(first, last + 1)))
        made = sympy.Expr.__new__(cls, term, limits)
        made.is_commutative = True
        return made

    def doit(self: Expr, **hints: Any) -> Expr:
        ((index, first, last),) = self.limits
        if not (first.is_Integer and last.is_Integer):
            return self
        terms = (self.function.subs(index, k).doit(**hints) for k in range(first, last + 1))
        return self.combine(*terms)


class Sum(_Counted, sympy.Sum):
    combine = sympy.Add


class Product(_Counted, sympy.Product):
    combine = sympy.Mul


#: For each letter or index, its least value plus any whole number.
Known = dict[Expr, Expr]


def _whole_number() -> Expr:
    return sympy.Dummy(integer=True, nonnegative=True)


def _indices(x: Expr) -> Sequence[Expr]:
    return list(x.indices if isinstance(x, sympy.Indexed) else x.args)


class Inlined:
    """A definition with several cases becomes a Piecewise. A root stays a symbol."""

    def __init__(self, model: Model, sections: Iterable[Section]) -> None:
        self._law, self._cases = model.arrivals, dict[Hashable, list[Step]]()
        for step in (x for section in sections for x in section.steps):
            if isinstance(step.subject, _NAMES) and not step.expression.has(step.subject):
                self._cases.setdefault(name_of(step.subject), []).append(step)
        #: What each name without an index that is still free has come to.
        self._settled: dict[Expr, Expr] = {}
        servers = 1 + _whole_number() if model.servers in model.letters else model.servers
        #: What is known of the letters: 1 <= c <= N.
        least = {model.population: 1 + _whole_number(), model.capacity: servers + _whole_number()}
        self._sizes = {x: servers if x == model.servers else least[x] for x in model.letters}

    def __call__(self, expr: Expr) -> Expr:
        """`expr` in the model's own symbols."""
        return self._expanded(sympy.S(expr), self._sizes)

    def chance(self, distribution: Expr, state: Expr, capacity: Expr) -> Expr:
        """pi or p at a `state`, which is 0 above the `capacity`."""
        level = state if state.is_number else sympy.Dummy(integer=True)
        value = self(distribution(level))
        # A sum's index must not capture a symbol of the same name in `state`.
        indices = state.free_symbols - value.free_symbols
        value = value.xreplace({x: sympy.Dummy(x.name, integer=True) for x in indices}).xreplace(
            {level: state}
        )
        fits = self._holds(within(state, capacity), self._sizes) if capacity else True
        return sympy.Piecewise((value, fits), (0, True))

    def _expanded(self, expr: Expr, known: Known) -> Expr:
        if isinstance(expr, _NAMES):
            if not (cases := self._cases.get(name_of(expr))):
                return expr
            if expr.has(*known.keys() - self._sizes.keys()):  # the index of a sum around it
                return self._chosen(expr, cases, known)
            if expr not in self._settled:
                self._settled[expr] = self._chosen(expr, cases, known)
            return self._settled[expr]
        kind = {sympy.Sum: Sum, sympy.Product: Product}.get(expr.func)
        if kind:
            index, first, last = expr.limits[0]
            if _is_short(first, last):
                return self._expanded(kind(*expr.args), known)
            kind = MomentSeries if last == sympy.oo else kind
            known = known | {index: first.xreplace(known) + _whole_number()}
        parts = [self._expanded(x, known) for x in expr.args]
        if isinstance(expr, Astar):
            return specialised(Astar(*parts), self._law)
        return (kind or expr.func)(*parts) if parts else expr

    def _chosen(self, use: Expr, cases: Sequence[Step], known: Known) -> Expr:
        pieces = []
        for case in cases:
            pairs = list(zip(_indices(case.subject), _indices(use), strict=True))
            indices = {x: y for x, y in pairs if x.is_Symbol}
            conditions = [within(x, y, x) for x, y in pairs if not x.is_Symbol]
            conditions += [
                Range(tuple(y.xreplace(indices) for y in x.terms), x.relation)
                for x in case.conditions
            ]
            holds = sympy.And(*(self._holds(x, known) for x in conditions))
            if holds is not sympy.false:
                pieces.append((case.expression.subs(indices, simultaneous=True), holds))
            if holds is sympy.true:
                break
        if not pieces:
            return sympy.S.Zero
        *others, (last, _) = pieces
        branches = [(self._expanded(x, known), holds) for x, holds in [*others, (last, True)]]
        return sympy.Piecewise(*branches)

    def _holds(self, condition: Range, known: Known) -> Expr:
        terms = [self._expanded(x, known) for x in condition.terms]
        if condition.relation != "<=":
            return sympy.Rel(*terms, condition.relation)
        tests = []
        for low, high in pairwise(terms):
            excess = (high - low).xreplace(known)
            tests.append(
                excess.is_nonnegative if excess.is_nonnegative is not None else low <= high
            )
        return sympy.And(*tests)
