"""Arrival laws whose every result is right to nearly the precision in force."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from typing import ClassVar, TypeVar

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.chain import EmbeddedChain
from symqueue.algorithms.chains.death_chain import DeathChain
from symqueue.algorithms.chains.steep import SteepChain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law, Multiples, Transformed
from symqueue.algorithms.numbers.arithmetic import Real, Vector
from symqueue.algorithms.numbers.decimals import working_digits

Result = TypeVar("Result")


@dataclass(frozen=True)
class DeathProcess:
    """The departures between two arrivals, from at most `top` customers. A law that is
    approximated has to be accurate for these."""

    departures: Departures
    top: int
    #: The digits on which two results can agree, if the method gives fewer than it works with.
    digits: int | None = None


class Arrivals(Law):
    """A law with exact parameters. Its complements 1 - A*(s) may cancel, so settle their uses."""

    #: Whether `refined` stands other laws in for this one.
    approximated: ClassVar[bool] = False
    #: Further digits that are cheap to try, to tell apart two results that nearly tie.
    spare_digits: ClassVar[int] = 0
    #: Whether the law is that of each customer's time outside, and not of the gaps.
    finite_source: ClassVar[bool] = False
    #: Whether the gaps are independent and alike.
    renewal: ClassVar[bool] = True

    def transformed(self, s: Real) -> Transformed:
        value = self.weights(s, 1)[0]
        return Transformed(value, 1 - value)

    def spaced(self, first: Decimal, step: Decimal) -> Iterator[Decimal]:
        """A*(first), A*(first + step), and so on."""
        return (self.transformed(first + k * step).value for k in count())

    def phase_count(self) -> int:
        """The states of P at each level."""
        return 1

    def longest_spell(self) -> Decimal:
        """About the longest time for which the gaps stay correlated, in mean gaps."""
        return Decimal(1)

    def row_length(self, capacity: int, rate: Decimal) -> int:
        """Roughly the length of a row of the `chain`, whose levels are left at about this `rate`.
        Here it is the whole row, and a short one takes as long to find as one of 200 does."""
        return max(capacity, 200)

    def chain(self, departures: Departures, admission: Admission) -> EmbeddedChain:
        """The form of the embedded chain that suits this law."""
        if departures.may_abandon:
            return SteepChain(self, departures, admission)
        return DeathChain(self, departures, admission)

    def refined(
        self,
        compute: Callable[["Arrivals"], Result],
        process: DeathProcess,
        numbers: Callable[[Result], Sequence[Decimal]],
    ) -> Result:
        """`compute` of this law. One that is approximated is refined until the `numbers` agree."""
        return compute(self)


class RoundedArrivals(Arrivals):
    """A law that the algorithms know, once its parameters are rounded to the precision in force."""

    def __init__(self) -> None:
        self._rounded: dict[tuple[int, int], Law] = {}

    def round(self) -> Law:
        """The law with rounded parameters."""
        raise NotImplementedError

    def rounded(self) -> Law:
        """The same, kept. A rounded law has working space, so each thread has its own."""
        key = (threading.get_ident(), working_digits())
        if key not in self._rounded:
            self._rounded[key] = self.round()
        return self._rounded[key]

    def mean(self) -> Real:
        return self.rounded().mean()

    def transformed(self, s: Real) -> Transformed:
        return self.rounded().transformed(s)

    def multiples(self, step: Real) -> Multiples:
        return self.rounded().multiples(step)

    def weights(self, s: Real, length: int) -> Vector:
        return self.rounded().weights(s, length)

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        return self.rounded().death_row(departures, top, depth)


class StreamedMultiples(Multiples):
    """A*(step), A*(2 step), ..., where each is had most quickly from the one before."""

    def __init__(self, values: Iterator[Decimal]) -> None:
        self._values = values

    def next(self) -> Transformed:
        value = next(self._values)
        return Transformed(value, 1 - value)
