"""Balking: the probability that a batch joins, by the number of customers that it finds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import sympy

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.constants import substituted
from symqueue.model.departures import items_of
from symqueue.model.law import Requirement, Words, check, shown
from symqueue.model.symbols import Expr, symbol
from symqueue.model.syntax import expression, written
from symqueue.model.units import SECOND

#: The number that a batch finds. Unlike a parameter, it may be 0.
FOUND = sympy.Symbol("n", integer=True, nonnegative=True)
MAX_LISTED, _FIRST_LEVELS = 10_000, 12


@dataclass(frozen=True)
class Joining:
    """beta(n) is `values[n]`, and the last of them holds on. That one may be a formula in `FOUND`.

    In what was `given`, c and N stand for the servers and the capacity. In the `values` they
    have their numbers, if those are known.
    """

    given: tuple[Expr, ...] = (sympy.S.One,)
    sizes: tuple[tuple[Expr, Any], ...] = ()

    @classmethod
    def of(cls, value: Any, servers: Any, capacity: Any) -> Self:
        """From a formula in n, a list, or the text of either. None means that everybody joins."""
        if value is None:
            return cls()
        name = "the joining probability"
        items = items_of(name, value, extremes=True)
        if len(items or ()) > MAX_LISTED:
            raise LimitError(
                f"over {MAX_LISTED:,} joining probabilities are listed: use a formula."
            )
        given = [
            expression(name, x, extremes=True).xreplace({symbol("n"): FOUND})
            for x in items or [value]
        ]
        if any(x.has(SECOND) for x in given):
            raise SymqueueError(f"{name} is a pure number: leave out the unit.")
        given = [x.xreplace({FOUND: sympy.Integer(n)}) for n, x in enumerate(given[:-1])] + given[
            -1:
        ]
        while len(given) > 1 and given[-1] == given[-2]:
            given.pop()
        sizes = {symbol("c"): servers, symbol("N"): capacity}
        used = tuple((x, y) for x, y in sizes.items() if any(z.has(x) for z in given))
        if any(size is None for _, size in used):
            raise SymqueueError(f"{name} has the capacity N, but room is unlimited: give one.")
        joining = cls(tuple(given), used)
        check(joining.requirements())
        return joining

    @cached_property
    def values(self) -> tuple[Expr, ...]:
        return tuple(substituted(x, {k: sympy.S(v) for k, v in self.sizes}) for x in self.given)

    @property
    def balking(self) -> bool:
        """Whether anybody ever declines to join."""
        return self.given != (1,)

    @property
    def formula(self) -> Expr | None:
        """The last of the values, if it depends on the number found."""
        return self.values[-1] if self.values[-1].has(FOUND) else None

    def chance(self, found: Any) -> Expr:
        """beta(found). If `found` is a symbol, it stands for a level beyond the list."""
        last = len(self.values) - 1
        value = self.values[min(found, last) if sympy.S(found).is_Integer else last]
        return substituted(value, {FOUND: sympy.S(found)})

    @cached_property
    def limit(self) -> Expr:
        """What beta(n) tends to."""
        x = sympy.Dummy(positive=True)

        def far_out(extreme: Expr) -> Expr:
            """SymPy takes no limit of min or max, so the term that wins far out stands for it."""
            pick = min if isinstance(extreme, sympy.Min) else max
            return pick(extreme.args, key=lambda y: y.xreplace({x: sympy.Float(1e30)}).evalf())

        try:
            formula = self.values[-1].xreplace({FOUND: x})
            formula = formula.replace(lambda y: isinstance(y, sympy.Min | sympy.Max), far_out)
            limit = sympy.limit(formula, x, sympy.oo)
        except (NotImplementedError, TypeError, ValueError, sympy.PoleError):
            limit = sympy.nan
        if limit.has(sympy.nan, sympy.Limit, sympy.AccumBounds):
            raise SymqueueError(
                f"the joining probability {self} has no limit that can be found, which unlimited "
                "room needs: give a capacity, or list its values."
            )
        return limit

    def in_range(self, found: Any, value: Expr) -> Requirement:
        """That this `value` of beta(found) is a probability."""
        cure = "make it lie from 0 to 1"
        if self.formula is not None:
            cure += f", as max(0, min(1, {written(self.given[-1])})) does"
        real = value.is_extended_real is not False and value is not sympy.nan
        return Requirement(
            sympy.And(value >= 0, value <= 1) if real else sympy.false,
            f"the joining probability at n = {found} is {shown(value)}: {cure}.",
        )

    def requirements(self) -> Iterator[Requirement]:
        """The conditions on the listed values. Those on a formula are checked level by level."""
        for n in range(len(self.values) if self.balking else 0):
            whole = self.in_range(n, self.chance(n))
            for part in sympy.And.make_args(whole.holds):
                yield Requirement(part, whole.message)
        if self.balking and self.chance(0) == 0:
            raise SymqueueError(
                "the joining probability at n = 0 is 0, so nobody is ever served: make it positive."
            )

    def check_levels(self, capacity: int | None) -> None:
        """Refuse a formula that is no probability at one of the first levels below the capacity.
        The others are checked when they are used."""
        levels = range(0 if self.formula is None else min(capacity or _FIRST_LEVELS, _FIRST_LEVELS))
        check(self.in_range(n, self.chance(n)) for n in levels)

    @property
    def free_symbols(self) -> list[Expr]:
        """Its parameters."""
        symbols = (x for value in self.given for x in sorted(value.free_symbols, key=str))
        return [x for x in dict.fromkeys(symbols) if x != FOUND and x not in dict(self.sizes)]

    def subs(self, values: Mapping[Expr, Expr]) -> Self:
        """With these values for its parameters. c and N stay as they were given."""
        own = {x: y for x, y in values.items() if x in self.free_symbols}
        return type(self)(tuple(substituted(x, own) for x in self.given), self.sizes)

    @property
    def keyword(self) -> Any:
        """What `of` takes to make it again."""
        return None if not self.balking else self.given if len(self.given) > 1 else self.given[0]

    def __str__(self) -> str:
        return written(self.keyword or 1)

    def sentences(self) -> Iterator[Words]:
        """The rule, for the description of a model."""
        if self.balking:
            if len(self.values) == 1:
                words = "An arrival that finds {} customers joins with probability {}"
                yield words + ", and otherwise balks.", FOUND, self.values[0]
            else:
                first = ", ".join(f"{{}} on finding {n}" for n in range(len(self.values) - 1))
                words = f"An arrival joins with probability {first}, and {{}} on finding "
                level = [FOUND] * (self.formula is not None)
                words += "a larger number {}" if level else "more"
                yield words + ", and otherwise balks.", *self.values, *level
