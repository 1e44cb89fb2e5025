"""Laws of the number of customers in a batch, which is at least 1."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy
from sympy import exp, factorial

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.law import Law, Requirement, Words, check, series, shown, take_known
from symqueue.model.symbols import Expr, symbol
from symqueue.model.syntax import written

MAX_BATCH = 10_000


@dataclass(frozen=True)
class BatchLaw(Law):
    """b(k), the probability that a batch has k customers."""

    example: ClassVar[str] = "pmf([0.5, 0.3, 0.2])"

    def chance(self, k: Expr) -> Expr:
        """b(k), for k >= 1. A law with no `largest` size also takes a symbol."""
        raise NotImplementedError

    @property
    def largest(self) -> int | None:
        """The largest size, if there is one."""
        return None

    def sentences(self, k: Expr) -> Iterator[Words]:
        """The law in words, in which `k` may stand for a size."""
        sizes = [x for x in range(1, (self.largest or 0) + 1) if self.chance(x) != 0]
        if not sizes:
            yield "A batch has the size {} with probability {}.", k >= 1, self.chance(k)
        elif sizes[1:]:
            chances = (("{} with probability {}", x, self.chance(x)) for x in sizes)
            yield series("A batch has the size", chances, "or")
        else:
            yield "Every batch has the size {}.", *sizes

    def at_least(self, k: int) -> Expr:
        """P(X >= k)."""
        if self.largest is None:
            return 1 - sympy.Add(*map(self.chance, range(1, k)))
        return sympy.Add(*map(self.chance, range(max(k, 1), self.largest + 1)))

    @property
    def mean(self) -> Expr:
        """E[X]."""
        return sympy.Add(*(k * self.chance(k) for k in range(1, (self.largest or 0) + 1)))

    @property
    def mean_square(self) -> Expr:
        """E[X^2]."""
        return sympy.Add(*(k * k * self.chance(k) for k in range(1, (self.largest or 0) + 1)))


@dataclass(frozen=True)
class GeneralBatch(BatchLaw):
    """Any law: results stay in terms of the symbols b1, b2, ..., and the moments EX, EX2."""

    name: ClassVar[str] = "general"
    example: ClassVar[str] = "general"

    def chance(self, k: Expr) -> Expr:
        if sympy.sympify(k).is_Integer:
            return symbol(f"b{k}")
        return sympy.IndexedBase("b", positive=True)[k]

    @property
    def mean(self) -> Expr:
        return symbol("EX")

    @property
    def mean_square(self) -> Expr:
        return symbol("EX2")


@dataclass(frozen=True)
class Fixed(BatchLaw):
    """Every batch has `size` customers."""

    name: ClassVar[str] = "fixed"
    example: ClassVar[str] = "fixed(3)"
    size: Expr

    def requirements(self) -> Iterable[Requirement]:
        if not (self.size.is_Integer and self.size >= 1):
            raise SymqueueError(
                f"the batch size is {written(self.size)}, and it decides the matrix's shape: "
                "give a whole number of at least 1."
            )
        if self.size > MAX_BATCH:
            raise LimitError(f"the batch size is past the limit: use at most {MAX_BATCH}.")
        return ()

    @property
    def largest(self) -> int:
        return int(self.size)

    def chance(self, k: Expr) -> Expr:
        return sympy.Integer(k == self.size)

    def __str__(self) -> str:
        return f"fixed({self.size})"


@dataclass(frozen=True)
class Pmf(BatchLaw):
    """`probs` are b(1), b(2), and so on.

    >>> Pmf([0.5, 0.3, 0.2]).mean
    17/10
    """

    name: ClassVar[str] = "pmf"
    depths: ClassVar[Mapping[str, int]] = {"probs": 1}
    probabilities: ClassVar[str] = "probs"
    probs: Sequence[Expr]

    def requirements(self) -> Iterable[Requirement]:
        if len(self.probs) > MAX_BATCH:
            raise LimitError(f"the pmf is past the limit: give at most {MAX_BATCH} sizes.")
        return ()

    @property
    def largest(self) -> int:
        return next(k for k in range(len(self.probs), 0, -1) if self.probs[k - 1] != 0)

    def chance(self, k: Expr) -> Expr:
        return self.probs[k - 1] if k <= len(self.probs) else sympy.S.Zero

    def __str__(self) -> str:
        return f"pmf({written(self.probs)})"


@dataclass(frozen=True)
class Geometric(BatchLaw):
    """b(k) = p (1 - p)^(k - 1)."""

    name: ClassVar[str] = "geometric"
    example: ClassVar[str] = "geometric(p=0.4)"
    p: Expr

    @classmethod
    def restated(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "mean" in given:
            mean = take_known(given, "mean", "p")
            check([Requirement(mean >= 1, f"the mean size is {shown(mean)}: make it at least 1.")])
            given["p"] = 1 / mean
        return given

    def requirements(self) -> Iterator[Requirement]:
        yield from super().requirements()
        yield Requirement(self.p <= 1, f"p is {shown(self.p)}: make it at most 1.")

    @property
    def largest(self) -> int | None:
        return 1 if self.p == 1 else None

    def sentences(self, k: Expr) -> Iterator[Words]:
        words = (
            "The size of a batch is geometric with the parameter {}: it is {} with probability {}."
        )
        yield words, self.p, k >= 1, self.chance(k)

    def chance(self, k: Expr) -> Expr:
        return self.p * self.at_least(k)

    def at_least(self, k: int) -> Expr:
        return (1 - self.p) ** (k - 1) if k != 0 else sympy.S.One

    @property
    def mean(self) -> Expr:
        return 1 / self.p

    @property
    def mean_square(self) -> Expr:
        return (2 - self.p) / self.p**2


@dataclass(frozen=True)
class Poisson(BatchLaw):
    """Poisson with mean `rate`, conditioned on not being empty."""

    name: ClassVar[str] = "poisson"
    example: ClassVar[str] = "poisson(rate=1.5)"
    rate: Expr

    def sentences(self, k: Expr) -> Iterator[Words]:
        words = "The size of a batch is Poisson with the parameter {}, given that it is not 0."
        yield words, self.rate

    def chance(self, k: Expr) -> Expr:
        return self.rate**k / factorial(k) * (1 / (exp(self.rate) - 1))

    @property
    def mean(self) -> Expr:
        return self.rate / (1 - exp(-self.rate))

    @property
    def mean_square(self) -> Expr:
        return self.mean * (1 + self.rate)


SINGLE = Fixed(1)
