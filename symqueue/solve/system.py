"""A queue whose every parameter is a number, and what a solver returns for it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from symqueue.algorithms.measures import Measures
from symqueue.errors import UnstableError
from symqueue.solve.batch import Batch
from symqueue.solve.laws.arrivals import Arrivals, Span
from symqueue.solve.precision import ZERO, decay, epsilon, precision, to_decimal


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
    service_rate: Fraction
    arrivals: Arrivals
    batch: Batch
    full_rejection: bool = False

    def span(self, top: int) -> Span:
        """The death process from `top` customers."""
        return Span(min(self.servers, top), top, to_decimal(self.service_rate))

    def offered(self) -> Decimal:
        """lambda / mu."""
        return 1 / (self.arrivals.mean() * to_decimal(self.service_rate))

    def guard_digits(self) -> int:
        """Digits that rounding can cost: through long sums, large exponents and a load near 1."""
        with precision(30):
            events = self.servers / self.offered()
        return 10 + 2 * len(str(self.capacity or self.servers)) + max(events.adjusted(), 0)

    def slack(self) -> Decimal:
        """1 - load, roughly. Unlimited room needs it to be positive."""
        for digits in (40, 2500):
            with precision(digits):
                work = self.offered() * self.batch.mean()
                slack = 1 - work / self.servers
                if abs(slack) > epsilon().scaleb(10):
                    break
                slack = ZERO
        if slack > 0:
            return slack
        raise unstable(work, self.servers)


class Steady(ABC):
    """A system's steady state, at the precision in force when it was made."""

    system: System
    measures: Measures[Decimal]
    #: Results below this may owe digits to a cut tail; `lowered` lowers it.
    floor = ZERO

    def lowered(self, floor: Decimal) -> "Steady":
        """The same steady state, with results right down to `floor`."""
        return self

    @abstractmethod
    def distributions(self, digits: int) -> tuple[Sequence[Decimal], Sequence[Decimal]]:
        """pi and p; for unlimited room, until less than 10**-digits of either is left."""

    @abstractmethod
    def queued(self) -> Iterator[Decimal]:
        """For k = 0, 1, ..., the share of admitted customers with at least c + k ahead of them."""

    def wait(self, time: Decimal) -> tuple[Decimal, Decimal]:
        """The share of admitted customers who wait longer than `time`, and its rate of fall.

        One with c + k ahead is still waiting if at most k have left.
        """
        rate = self.system.servers * to_decimal(self.system.service_rate)
        expected = rate * time
        chance, tail, density = decay(expected), ZERO, ZERO
        for left, (share, further) in enumerate(pairwise(self.queued()), 1):
            tail += chance * share
            density += chance * (share - further)
            chance = chance * expected / left
            if left > expected and chance * further * left <= epsilon() * tail:
                break
        return tail, rate * density
