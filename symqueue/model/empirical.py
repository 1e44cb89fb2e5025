"""The law of observed gaps."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, overload

import sympy

from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import exact
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.batches import BatchLaw
from symqueue.model.law import Requirement, Words, as_list, must_be_positive, series, shown
from symqueue.model.symbols import Expr
from symqueue.model.syntax import expression, written

MAX_GAPS = 5_000_000
#: Past so many distinct gaps, the transform is one sum over t[1], t[2], ..., not a term for each.
MAX_WRITTEN_GAPS = 50
_MAX_DENOMINATOR_BITS = 4000
_NUMPY_SECONDS = {"W": "604800", "D": "86400", "h": "3600", "m": "60", "s": "1"}
_NUMPY_SECONDS |= {"ms": "1e-3", "us": "1e-6", "ns": "1e-9", "ps": "1e-12"}


class LogFile(NamedTuple):
    """A log's name without its folder, and the SHA-256 checksum of the file as it is stored."""

    name: str
    checksum: str


@dataclass(frozen=True, repr=False)
class Sample(Sequence[Fraction]):
    """Exact numbers, held as whole multiples of 1 / `denominator` so that millions fit."""

    ticks: tuple[int, ...]
    denominator: int

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Sample":
        """From anything with `as_integer_ratio` that is exact."""
        numerators, denominators, shared = [], [], {1: 1}
        for value in values:
            numerator, denominator = value.as_integer_ratio()
            numerators.append(numerator)
            denominators.append(shared.setdefault(denominator, denominator))
        common = 1
        for denominator in shared:
            common = math.lcm(common, denominator)
            if common.bit_length() > _MAX_DENOMINATOR_BITS:
                raise LimitError("the gaps have too many different denominators: give decimals.")
        for place, denominator in enumerate(denominators):
            numerators[place] *= common // denominator
        return cls(tuple(numerators), common)

    @classmethod
    def reduced(cls, ticks: Sequence[int], denominator: int) -> "Sample":
        """In lowest terms, so that equal numbers make equal samples."""
        common = math.gcd(denominator, *ticks)
        return cls(
            tuple(ticks if common == 1 else (x // common for x in ticks)), denominator // common
        )

    def __len__(self) -> int:
        return len(self.ticks)

    @overload
    def __getitem__(self, index: int) -> Fraction: ...
    @overload
    def __getitem__(self, index: slice) -> "Sample": ...
    def __getitem__(self, index: int | slice) -> "Fraction | Sample":
        if isinstance(index, slice):
            return Sample(self.ticks[index], self.denominator)
        return Fraction(self.ticks[index], self.denominator)

    def __repr__(self) -> str:
        return written(list(self)) if len(self) <= MAX_WRITTEN_GAPS else f"<{len(self)} gaps>"


def duration_seconds(value: Any) -> Fraction | None:
    """A duration of Python, pandas or NumPy in seconds; None for anything else."""
    if isinstance(value, datetime.timedelta):
        microseconds = value // datetime.timedelta(microseconds=1)
        return Fraction(1000 * microseconds + getattr(value, "nanoseconds", 0), 10**9)
    unit = re.fullmatch(r"timedelta64\[(\d*)(\w+)\]", str(getattr(value, "dtype", "")))
    if unit is None or str(value) == "NaT":
        return None
    if unit[2] not in _NUMPY_SECONDS:
        raise SymqueueError(f"{value} has no fixed length: give days or a shorter unit.")
    return int(value.astype("int64")) * int(unit[1] or 1) * Fraction(_NUMPY_SECONDS[unit[2]])


def _items(values: Any) -> list[Any]:
    """The gaps in a list, an array or a table of one column. Durations become seconds."""
    if hasattr(values, "columns"):
        if len(values.columns) != 1:
            raise SymqueueError(
                f"the table has {len(values.columns)} columns: give the one with the gaps, or use "
                "read_arrivals."
            )
        ((_, values),) = values.items()
    # `tolist` would turn NumPy's dates and durations into bare nanoseconds.
    timed = getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M")
    items = as_list("gaps", list(values) if timed else values)
    kinds = set(map(type, items))
    if any(
        issubclass(x, datetime.date | datetime.time) or "datetime64" in x.__name__ for x in kinds
    ):
        raise SymqueueError(
            "the values have a date, a time of day or NaT among them, which is no gap: leave out "
            "any NaT, and give arrival times to read_arrivals."
        )
    if not any(issubclass(x, datetime.timedelta) or "timedelta64" in x.__name__ for x in kinds):
        return items
    seconds = list(map(duration_seconds, items))
    if None in seconds:
        odd = items[seconds.index(None)]
        raise SymqueueError(f"{odd!r} is among durations, but is none with a unit: leave it out.")
    return seconds


@dataclass(frozen=True)
class Empirical(ArrivalLaw):
    """Each gap is one of `gaps`, times `scale`, all equally likely. Durations are seconds.

    >>> Empirical([0.1, 0.25, 0.55]).rate
    10/3
    """

    name: ClassVar[str] = "empirical"
    example: ClassVar[str] = "empirical([0.1, 0.25, 0.55])"
    depths: ClassVar[Mapping[str, int]] = {"gaps": 1}
    gaps: Sequence[Any]
    scale: Expr = sympy.S.One
    #: Set by `read_arrivals`: the law of the batches that it found, and what it read.
    batch: BatchLaw | None = field(default=None, init=False, repr=False, compare=False)
    reading: str | None = field(default=None, init=False, repr=False, compare=False)
    #: Also the unit of the gaps, if it is known.
    time_unit: str | None = field(default=None, init=False, repr=False, compare=False)
    #: And when in the day they came, for `by_interval`.
    _days: Any = field(default=None, init=False, repr=False, compare=False)
    #: And their own order, for `replay`.
    _timeline: Any = field(default=None, init=False, repr=False, compare=False)

    @classmethod
    def _converted(cls, name: str, value: Any) -> Any:
        if name != "gaps" or isinstance(value, Sample):
            return value if name == "gaps" else super()._converted(name, value)
        items = _items(value)
        if len(items) > MAX_GAPS:
            raise LimitError(f"{len(items):,} gaps is past the limit: give at most {MAX_GAPS:,}.")
        gaps = [expression("a gap", x) if isinstance(x, str | sympy.Basic) else x for x in items]
        if any(isinstance(x, sympy.Basic) and not x.is_Rational for x in gaps):
            return super()._converted(name, gaps)
        return Sample.of(exact("a gap", x) for x in gaps)

    def requirements(self) -> Iterator[Requirement]:
        gaps = self.gaps
        if isinstance(gaps, Sample):
            gaps = [sympy.Rational(min(gaps.ticks), gaps.denominator)]
        for gap in gaps:
            yield Requirement(gap >= 0, f"a gap is {shown(gap)}: make it at least 0.")
        yield must_be_positive("scale", self.scale)
        yield must_be_positive("the mean gap", self.mean)

    @cached_property
    def mean(self) -> Expr:
        values, unit = self.atoms()
        return unit * sympy.Rational(1, len(values)) * sum(values)

    def atoms(self) -> tuple[Sequence[Any], Expr]:
        if isinstance(self.gaps, Sample):
            return self.gaps.ticks, self.scale / self.gaps.denominator
        return self.gaps, self.scale

    @cached_property
    def _repeats(self) -> Counter[Any] | None:
        values = self.atoms()[0]
        few = not isinstance(self.gaps, Sample) or len(set(values)) <= MAX_WRITTEN_GAPS
        return Counter(values) if few else None

    def transform(self, n: Expr, s: Expr) -> Expr:
        def term(gap: Expr) -> Expr:
            return gap**n * sympy.exp(-s * gap)

        if self._repeats is None:
            index = sympy.Symbol("g", integer=True)
            gap = self.scale * sympy.IndexedBase("t", nonnegative=True)[index]
            return sympy.Sum(term(gap), (index, 1, len(self.gaps))) / len(self.gaps)
        unit = self.atoms()[1]
        return sympy.Add(*(k * term(x * unit) / len(self.gaps) for x, k in self._repeats.items()))

    def sentences(self) -> Iterator[Words]:
        count, unit = sympy.Integer(len(self.gaps)), self.atoms()[1]
        if self._repeats is None:
            words = "An inter-arrival time is any of {} observed gaps, which are given separately."
            yield words, count
        else:
            gaps = (
                ("{} with probability {}", x * unit, k / count) for x, k in self._repeats.items()
            )
            yield series("An inter-arrival time is", gaps, "or")

    def stretched(self, factor: Expr) -> Self:
        return type(self)(self.gaps, self.scale * factor)

    def flags(self) -> list[tuple[str, str]]:
        if len(self.gaps) <= MAX_WRITTEN_GAPS:
            return super().flags()
        return [("--arrivals-file", "FILE"), ("--arrival-rate", written(self.rate))]

    def __str__(self) -> str:
        gaps = repr(self.gaps) if isinstance(self.gaps, Sample) else written(self.gaps)
        return f"empirical({gaps}{'' if self.scale == 1 else f', scale={written(self.scale)}'})"
