"""A queue whose every parameter is a number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.departures import (
    ENDLESS_SERVERS,
    Departures,
    EqualServers,
    UnequalRates,
    never_falls,
)
from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ZERO, precision, to_decimal
from symqueue.errors import UnstableError
from symqueue.solve.balking import JoiningChances
from symqueue.solve.batch import Batch
from symqueue.solve.laws.arrivals import Arrivals


def unstable(busy: Decimal, servers: int) -> UnstableError:
    """The refusal of a queue whose arrivals would keep so many servers `busy`."""
    with precision(30):
        load = f"{float(busy / servers):.6g}"
        enough = math.floor(+busy) + 1
    return UnstableError(
        f"the load is {load}, so the queue grows without end: "
        f"use at least {enough} servers, or a finite capacity."
    )


@dataclass(frozen=True)
class System:
    """`capacity` counts those in service, and is None for unlimited room."""

    servers: int
    capacity: int | None
    #: One rate, or one for each number of busy servers.
    service_rate: Fraction | Sequence[Fraction]
    arrivals: Arrivals
    batch: Batch
    rejection: Literal["partial", "full"] = "partial"
    #: The rate theta at which each customer who waits abandons.
    abandon_rate: Fraction = Fraction(0)
    joining: JoiningChances | None = None

    def departures(self) -> Departures:
        """The departure rates, at the precision in force."""
        given = self.service_rate
        speeds = [to_decimal(x) for x in (given if isinstance(given, Sequence) else [given])]
        theta, rises = to_decimal(self.abandon_rate), never_falls(speeds, len(speeds))
        return UnequalRates(self.servers, speeds, len(speeds), theta, rises)

    def admission(self, capacity: int) -> Admission:
        """The admission rule in this much room, at the precision in force."""
        full_rejection = self.capacity is not None and self.rejection == "full"
        admission = self.batch.rule(self.batch.sizes(capacity), capacity, full_rejection)
        if self.joining:
            admission.let_balk(*self.joining.vectors(capacity))
        return admission

    def offered(self) -> Decimal:
        """The customers who arrive per unit of time."""
        return Decimal(self.batch.mean() / self.arrivals.mean())

    @cached_property
    def guard_digits(self) -> int:
        """Digits that rounding can cost, through long sums and large exponents."""
        top = self.capacity or (10 if self.servers == ENDLESS_SERVERS else self.servers + 2)
        # An exponential loses the digits of its argument, and a sum those of its length. In
        # unlimited room the levels that count are not known yet, so those get twice as many.
        with precision(30):
            events = self.arrivals.mean() * self.departures().fastest(0, top)
        size = len(str(top)) if self.capacity else 2 + 2 * len(str(top))
        return 6 + max(int(events.adjusted()), 0) + size

    def digits_lost_near_saturation(self) -> int:
        """The digits that a geometric tail costs as the load nears 1. From 1 on it is refused."""
        for digits in (40, 2500):
            with precision(digits):
                load = self.offered() / self.departures().full_rate
                busy, slack = load * self.servers, 1 - load
                if abs(slack) > epsilon().scaleb(10):
                    break
                slack = ZERO
        if slack <= 0:
            raise unstable(busy, self.servers)
        return 2 * max(-Decimal(slack).adjusted(), 0)


class EqualServersSystem(System):
    """Servers of one speed, and nobody abandons. Its evaluators need less code."""

    def departures(self) -> Departures:
        return EqualServers(self.servers, to_decimal(self.service_rate))
