"""Truncated power series, on which a formula yields all its derivatives at once."""

from collections.abc import Callable
from typing import Any

from symqueue.progress import track


class Series:
    """Coefficients of 1, z, z^2, ... below z^`length`. A polynomial leaves out its zeros."""

    def __init__(self, context: Any, terms: list[Any], length: int) -> None:
        self.context, self.terms, self.length = context, terms[:length], length

    def _like(self, value: Any) -> "Series":
        if isinstance(value, Series):
            return value
        return Series(self.context, value if isinstance(value, list) else [value], self.length)

    def _recurrence(self, first: Any, following: Callable[[int, list[Any]], Any]) -> "Series":
        """The series whose n-th term is `following(n, earlier terms from the latest back)`."""
        terms = [first]
        for n in track(range(1, self.length), "Derivatives", self.length):
            terms.append(following(n, terms[: -len(self.terms) : -1]))
        return self._like(terms)

    def __add__(self, other: Any) -> "Series":
        short, long = sorted((self.terms, self._like(other).terms), key=len)
        return self._like([x + y for x, y in zip(short, long, strict=False)] + long[len(short) :])

    def __mul__(self, other: Any) -> "Series":
        short, long = sorted((self.terms, self._like(other).terms), key=len)
        return self._like(
            [
                self.context.fdot(short[max(n - len(long) + 1, 0) :], long[n::-1])
                for n in range(min(len(short) + len(long) - 1, self.length))
            ]
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Series":
        return self * -1

    def __sub__(self, other: Any) -> "Series":
        return self + -self._like(other)

    def __rsub__(self, other: Any) -> "Series":
        return -self + self._like(other)

    def __truediv__(self, other: Any) -> "Series":
        return self * (other**-1 if isinstance(other, Series) else 1 / self.context.convert(other))

    def __rtruediv__(self, other: Any) -> "Series":
        return self**-1 * self._like(other)

    def _slopes(self) -> list[Any]:
        return [k * x for k, x in enumerate(self.terms[1:], 1)]

    def __pow__(self, power: Any) -> "Series":
        if isinstance(power, Series):
            return (self.log() * power).exp()
        if isinstance(power, int) and power > 0:
            half = self ** (power // 2) if power > 1 else self._like(1)
            return half * half * self if power % 2 else half * half
        dot, first, rest, slopes = self.context.fdot, self.terms[0], self.terms[1:], self._slopes()
        return self._recurrence(
            first**power,
            lambda n, back: ((power + 1) * dot(slopes, back) / n - dot(rest, back)) / first,
        )

    def __rpow__(self, base: Any) -> "Series":
        return (self * self._like(base).log()).exp()

    def exp(self) -> "Series":
        first, slopes = self.context.exp(self.terms[0]), self._slopes()
        return self._recurrence(first, lambda n, back: self.context.fdot(slopes, back) / n)

    def _integrated(self, function: Callable[[Any], Any], derivative: "Series") -> "Series":
        """`function` of the series, given that function's derivative of it."""
        slope = self._like(self._slopes()) * derivative
        return self._like([function(self.terms[0]), *(x / n for n, x in enumerate(slope.terms, 1))])

    def log(self) -> "Series":
        return self._integrated(self.context.log, self**-1)

    def erfc(self) -> "Series":
        bell = (-self * self).exp() * (-2 / self.context.sqrt(self.context.pi))
        return self._integrated(self.context.erfc, bell)


_ELEMENTARY: dict[str, Callable[[Series], Series]] = {
    "exp": Series.exp,
    "log": Series.log,
    "erfc": Series.erfc,
    "log1p": lambda x: (x + 1).log(),
    "sqrt": lambda x: x ** x.context.mpf(0.5),
    "sinh": lambda x: (x.exp() - (-x).exp()) / 2,
    "cosh": lambda x: (x.exp() + (-x).exp()) / 2,
    "tanh": lambda x: 1 - 2 / ((2 * x).exp() + 1),
}


class SeriesContext:
    """An mpmath context whose elementary functions also take a series."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        plain = getattr(self._context, name)

        if name not in _ELEMENTARY:
            return plain
        return lambda x: _ELEMENTARY[name](x) if isinstance(x, Series) else plain(x)
