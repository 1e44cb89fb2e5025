"""What an arrival law has to state, and what it may add to be solved faster."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self

import sympy

from symqueue.model.law import Law, Words, take_known
from symqueue.model.symbols import Astar, Expr

Vector = tuple[Expr, ...]


@dataclass(frozen=True)
class ArrivalLaw(Law):
    """The law of the time between batches. It has a `mean`, as a field or as a property."""

    example: ClassVar[str] = "erlang(k=2)"
    #: The law's letter in Kendall's notation.
    letter: ClassVar[str] = "GI"
    #: Whether the gaps are independent. Otherwise the transform is a matrix over the phases.
    renewal: ClassVar[bool] = True

    @classmethod
    def restated(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "rate" in given and ("cv" in given or "mean" in cls.__dataclass_fields__):
            given["mean"] = 1 / take_known(given, "rate", "mean")
        return cls.with_cv(given) if "cv" in given else given

    @classmethod
    def with_cv(cls, given: dict[str, Any]) -> dict[str, Any]:
        """`given`, with the law's fields in place of cv, its standard deviation over its mean."""
        return given

    def transform(self, n: Expr, s: Expr) -> Expr:
        """A*_n(s), the mean of T^n exp(-s T)."""
        raise NotImplementedError

    @property
    def rate(self) -> Expr:
        """lambda = 1 / E[T]."""
        return 1 / self.mean  # type: ignore[attr-defined]

    @property
    def kendall(self) -> str:
        """The first part of Kendall's notation."""
        return self.letter

    @property
    def title(self) -> str:
        """The law's name in a sentence."""
        name = self.name.replace("_", "-").replace("transform", "independent")
        return name.capitalize() if name in ("erlang", "weibull", "pareto") else name

    def sentences(self) -> Iterator[Words]:
        """What a reader needs to know of the law, beside its `title` and its rate."""
        s = sympy.Symbol("s~" if "s" in map(str, self.free_symbols) else "s", positive=True)
        transform = self.transform(sympy.S.Zero, s)
        if self.letter not in ("M", "D") and not transform.has(Astar):
            stated = sympy.Eq(Astar(0, s), transform, evaluate=False)
            yield "An inter-arrival time has the Laplace–Stieltjes transform {}.", stated

    def flags(self) -> list[tuple[str, str]]:
        """The command line's flags for this law."""
        return [("--arrivals", str(self))]

    def figures(self) -> dict[str, float]:
        """What a result says of correlated arrivals, by the keys of its JSON."""
        return {}

    def with_rate(self, rate: Expr) -> Self:
        """The law of the same shape with this arrival rate."""
        if "mean" in self.parameters():
            return dataclasses.replace(self, mean=1 / rate)  # type: ignore[call-arg]
        own = self.rate
        if own.is_Symbol:
            return self.subs({own: rate})
        return self if own == rate else self.stretched(own / rate)

    def stretched(self, factor: Expr) -> Self:
        """For a law with a scale of its own: the law of `factor` times T."""
        raise NotImplementedError

    def phases(self) -> tuple[Vector, tuple[Vector, ...]] | None:
        """alpha and T, if the law is of phase type and has few phases."""
        return None

    def atoms(self) -> tuple[Sequence[Any], Expr] | None:
        """Equally likely values and their unit, if the law has only those."""
        return None

    def substitution(self, y: Expr) -> tuple[Expr, Expr] | None:
        """For quadrature: T as a smooth rising function of a real y, and the density of y."""
        return None

    def mixture(self) -> Sequence[tuple[Expr, "ArrivalLaw"]]:
        """Weights and laws of which this one is a mixture; entries read best one law at a time."""
        return [(sympy.S.One, self)]


@lru_cache(maxsize=32)
def _rational_parts(transform: Expr, variable: Expr) -> tuple[Any, ...]:
    """The polynomials from which a rational transform's derivatives follow."""
    parts = [*sympy.fraction(sympy.together(transform)), variable]
    top, bottom, x = sympy.sring(parts, field=True)[1]
    repeated = bottom.gcd(bottom.diff(x))
    poles, pull = bottom.exquo(repeated), bottom.diff(x).exquo(repeated)
    return x, top, poles, pull, sympy.factor(bottom.as_expr()), sympy.factor(poles.as_expr())


@lru_cache(maxsize=4096)
def _derivative(transform: Expr, variable: Expr, order: int) -> tuple[Expr, Any]:
    """(-d/ds)^order of the transform, and its numerator if it is rational."""
    rational = transform.is_rational_function() and not transform.has(sympy.Function)
    if order == 0:
        return transform, _rational_parts(transform, variable)[1] if rational else None
    previous, top = _derivative(transform, variable, order - 1)
    if not rational:
        terms = sympy.Add.make_args(sympy.expand_mul(-previous.diff(variable), deep=False))
        return sympy.Add(*map(sympy.powsimp, terms)), None
    # Each derivative adds one power of every pole to the denominator, so nothing need cancel.
    x, _, poles, pull, start, step = _rational_parts(transform, variable)
    top = top * (pull + (order - 1) * poles.diff(x)) - top.diff(x) * poles
    return top.as_expr() / (start * step**order), top


def differentiated(transform: Expr, variable: Expr, n: Expr, s: Expr) -> Expr:
    """A*_n(s), for a law that states only A*(`variable`)."""
    if not sympy.sympify(n).is_Integer:
        if s.is_Symbol:
            return (-1) ** n * sympy.Derivative(transform.xreplace({variable: s}), (s, n))
        return (-1) ** n * sympy.Subs(sympy.Derivative(transform, (variable, n)), variable, s)
    for order in range(0, int(n), 100):  # fill the cache, so that the recursion stays shallow
        _derivative(transform, variable, order)
    return _derivative(transform, variable, int(n))[0].xreplace({variable: s})
