"""A queue whose every parameter is a number, and what a solver returns for it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal

from symqueue.algorithms.departures import (
    ENDLESS_SERVERS,
    Departures,
    EqualServers,
    UnequalRates,
    never_falls,
)
from symqueue.algorithms.measures import Measures
from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ZERO, precision, to_decimal
from symqueue.algorithms.waiting import Wait
from symqueue.errors import UnstableError
from symqueue.solve.batch import Batch
from symqueue.solve.laws.arrivals import Arrivals, Result


def unstable(work: Decimal, servers: int) -> UnstableError:
    """The refusal of a queue whose arrivals would keep `work` servers busy."""
    with precision(30):
        load = f"{float(work / servers):.6g}"
        enough = math.floor(+work) + 1
    return UnstableError(
        f"the load is {load}, so the queue grows without end: "
        f"use at least {enough} servers, or a finite capacity."
    )


@dataclass(frozen=True)
class System:
    """`capacity` counts those in service, and is None for unlimited room."""

    servers: int
    capacity: int | None
    #: One rate; or, where rates are unequal, one for each number of busy servers.
    service_rate: Fraction | Sequence[Fraction]
    arrivals: Arrivals
    batch: Batch
    rejection: Literal["partial", "full"] = "partial"
    abandon_rate: Fraction = field(default=Fraction(0), init=False)

    def departures(self) -> Departures:
        """The departure rates, at the precision in force."""
        return EqualServers(self.servers, to_decimal(self.service_rate))

    @cached_property
    def guard_digits(self) -> int:
        """Digits that rounding can cost, through long sums and large exponents."""
        top = self.capacity or (10 if self.servers == ENDLESS_SERVERS else self.servers + 2)
        with precision(30):
            events = self.arrivals.mean() * self.departures().fastest(0, top)
        size = len(str(top)) if self.capacity else 2 + 2 * len(str(top))
        return 6 + max(int(events.adjusted()), 0) + size

    def slack(self) -> Decimal:
        """1 - load, roughly. Unlimited room needs it to be positive."""
        for digits in (40, 2500):
            with precision(digits):
                load = self.batch.mean() / (self.arrivals.mean() * self.departures().full_rate)
                work, slack = load * self.servers, 1 - load
                if abs(slack) > epsilon().scaleb(10):
                    break
                slack = ZERO
        if slack > 0:
            return Decimal(slack)
        raise unstable(work, self.servers)


@dataclass(frozen=True)
class UnequalSystem(System):
    """Those who wait may abandon, and a server's speed may depend on how many are busy."""

    abandon_rate: Fraction = Fraction(0)

    def departures(self) -> Departures:
        given = self.service_rate
        speeds = [to_decimal(x) for x in (given if isinstance(given, Sequence) else [given])]
        theta, rises = to_decimal(self.abandon_rate), never_falls(speeds, len(speeds))
        return UnequalRates(self.servers, speeds, len(speeds), theta, rises)


class Steady(ABC):
    """A system's steady state, at the precision in force when it was made."""

    measures: Measures
    #: Whether the share who do not wait is found by subtraction.
    subtracts = False

    def __init__(self, system: System) -> None:
        self.system = system

    @classmethod
    def digits_lost(cls, system: System) -> int:
        """What the method loses beyond the guard digits, as the tail's ratio nears 1."""
        return 0 if system.capacity else 2 * max(-system.slack().adjusted(), 0)

    def simpler_for_tail(self, time: Decimal) -> System | None:
        """A system in which those who wait at all wait just as long, if it gives their tail at
        this `time` more quickly."""
        return None

    @abstractmethod
    def ask(
        self,
        question: Callable[["Stationary"], Result],
        numbers: Callable[[Result], Sequence[Decimal]],
        whole: bool = False,
    ) -> Result:
        """The answer to a `question` about the wait, or if `whole` about the distributions. A state
        that is approximated is refined until the answer's `numbers` agree."""


class Stationary(Steady):
    """A steady state with its distributions, and the law of the wait."""

    #: Results below this may owe digits to a cut tail; `lowered` lowers it.
    floor = ZERO

    def ask(
        self,
        question: Callable[["Stationary"], Result],
        numbers: Callable[[Result], Sequence[Decimal]],
        whole: bool = False,
    ) -> Result:
        return question(self)

    def least_exposed(self, distribution: Sequence[Decimal]) -> Decimal:
        """The least probability in `distribution` that a cut could change."""
        return min(*distribution[: self.system.servers + 1], distribution[-1])

    def lowered(self, floor: Decimal) -> "Stationary":
        """The same steady state, with results right down to `floor`."""
        return self

    def towards(self, floor: Decimal) -> "Stationary":
        """`lowered`; or, where that is costly, a step that adds a quarter to the cut's digits."""
        return self.lowered(floor)

    def distributions(self, digits: int) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
        """pi and p; for unlimited room, until less than 10**-digits of either is left. Only a
        state that `ask` gives `whole` need have them."""
        raise NotImplementedError

    @abstractmethod
    def wait(self, whole: bool = False) -> Wait:
        """The law of the wait. Unless `whole`, it may lack the rare customers who find few."""
