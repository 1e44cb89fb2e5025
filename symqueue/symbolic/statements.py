"""Equations and sentences, before they are given a notation."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import sympy

from symqueue.model.symbols import Expr
from symqueue.model.syntax import SourcePrinter
from symqueue.symbolic.names import PutIn


@dataclass(frozen=True)
class Range:
    """`terms[0] <= terms[1] <= ...`, as a condition on an equation's indices; or a condition
    with another `relation`, "==" or "!=", on its parameters."""

    terms: tuple[Expr, ...]
    relation: str = "<="


def within(*terms: Expr) -> Range:
    """The condition that `terms` do not decrease. An end that is None is open."""
    return Range(tuple(sympy.S(term) for term in terms if term is not None))


def bracketed(factor: Expr) -> Expr:
    """`factor` as a sum of one term, which a product shows in brackets and does not break up."""
    if factor.is_Add:
        return factor
    lone = sympy.Expr.__new__(sympy.Add, factor)
    lone.is_commutative = True
    return lone


def _swapped(expr: Expr, side: int) -> Expr:
    if isinstance(expr, PutIn):
        return expr.args[side]
    if not (isinstance(expr, sympy.Expr) and expr.has(PutIn)):
        return expr
    return expr.func(*(_swapped(x, side) for x in expr.args), evaluate=False)


def with_names(expr: Expr) -> Expr:
    """The formula into which values were put."""
    return _swapped(expr, 0)


def with_values(expr: Expr) -> Expr:
    """The same with only its values, and nothing worked out."""
    return _swapped(expr, 1)


@dataclass(frozen=True)
class Equation:
    """`lhs = rhs` wherever the `conditions` hold. Without `lhs` it continues the one before.

    A `value` is what `rhs` comes to, and follows it.
    """

    lhs: Expr | None
    rhs: Expr
    conditions: tuple[Range, ...] = ()
    value: Expr | None = None


@dataclass(frozen=True)
class Step:
    """`subject` equals `expression`, for the one-sentence `reason`, wherever the `conditions` hold.

    Steps with the same subject are equal to each other. `using` lists values that were put in.
    """

    subject: Expr
    expression: Expr
    reason: str
    conditions: tuple[Range, ...] = ()
    using: tuple[Equation, ...] = ()
    #: What the expression comes to, if that is worth showing after it.
    value: Expr | None = None

    @classmethod
    def of(cls, equation: Equation, reason: str) -> Self:
        return cls(equation.lhs, equation.rhs, reason, equation.conditions)

    def mapped(self, change: Callable[[Expr], Expr]) -> "Step":
        """The step with a `change` made to each of its expressions."""
        conditions = tuple(Range(tuple(map(change, x.terms)), x.relation) for x in self.conditions)
        using = tuple(replace(x, lhs=change(x.lhs), rhs=change(x.rhs)) for x in self.using)
        sides = change(self.subject), change(self.expression)
        return Step(*sides, self.reason, conditions, using, change(self.value))

    @property
    def equation(self) -> Equation:
        return Equation(self.subject, self.expression, self.conditions, self.value)


def stated(subject: Expr, expression: Expr, reason: str, *conditions: Range) -> Step:
    """A step, whose expression may be a Python number."""
    return Step(subject, sympy.S(expression), reason, conditions)


def equal(left: Expr, right: Expr) -> Expr:
    """An equation for use in a sentence."""
    return sympy.Eq(left, right, evaluate=False)


@dataclass(frozen=True)
class Section:
    """A stage of an argument. `lead` says what it is about.

    Without a title, it continues the section before.
    """

    title: str
    lead: tuple[str, ...]
    steps: tuple[Step, ...]
    #: Whether its recurrences run from the highest index to the lowest.
    downward: bool = False
    #: What an exercise asks for, if this section is the answer.
    task: str = ""
    #: "diagram" or "matrix", if one follows the lead.
    figure: str = ""


@lru_cache(maxsize=1024, typed=True)
def _typed(expr: Expr) -> str:
    return str(SourcePrinter().doprint(expr))


class Sentence(str):
    """Plain text that remembers which of its `parts` are mathematics.

    >>> Sentence("Nobody waits if {}.", sympy.Symbol("n") < 3)
    'Nobody waits if n < 3.'
    """

    parts: tuple[Expr, ...]

    def __new__(cls, template: str, *values: Expr) -> Self:
        parts = [template]
        if values:
            words = re.split(r"\{\}", template)
            parts = [x for pair in zip(words, [*values, ""], strict=True) for x in pair]
        plain = [x if isinstance(x, str) else _typed(x) for x in parts]
        sentence = super().__new__(cls, "".join(plain))
        parts = [y for x in parts for y in (x.parts if isinstance(x, Sentence) else [x])]
        sentence.parts = tuple(str(x) if isinstance(x, int) else x for x in parts)
        return sentence

    def __reduce__(self) -> tuple[type, tuple[Expr, ...]]:
        return Sentence, ("{}" * len(self.parts), *self.parts)


class Reference(str):
    """Words for some earlier equations, in a `Sentence`. If equations are numbered, the numbers
    take their place. Without words, it is only the numbers, which follow a name."""

    words: str
    equations: tuple[tuple[Expr, Expr], ...]

    @classmethod
    def to(cls, steps: Iterable[Step], words: str = "", *values: Expr) -> Self:
        reference = cls(sentence := Sentence(words, *values))
        reference.words = sentence
        reference.equations = tuple((x.subject, x.expression) for x in steps)
        return reference
