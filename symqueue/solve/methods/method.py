"""What every method for the steady state gives."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

from symqueue.algorithms.departures import ENDLESS_SERVERS
from symqueue.algorithms.numbers.arithmetic import exp
from symqueue.algorithms.numbers.decimals import ONE, ZERO
from symqueue.algorithms.waiting import Wait
from symqueue.errors import LimitError
from symqueue.solve.methods.chances import Chances
from symqueue.solve.methods.geometric_tail import GeometricTail
from symqueue.solve.system import System

Question = Callable[[Wait], Decimal]


class UnsuitableError(LimitError):
    """The method would take too long for this queue, or has nothing to do in it."""


class NotConvergedError(LimitError):
    """An iteration has reached its limit before two of its results agreed."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}: leave the choice of the method to symqueue.")
        self.cause = cause


class Distributions(NamedTuple):
    """pi and p."""

    pre_arrival: Sequence[Decimal]
    time_average: Sequence[Decimal]


class Method:
    """A system's steady state. It is made, and asked, at one precision.

    A subclass sets `measures`, and gives `wait` and `distributions`. If it leaves something out,
    such as very large batches, it says by `accurate_down_to` which results that could change.
    """

    #: The method's known name, where it is published, and the queues that it is for.
    name: str
    source: str
    serves: ClassVar[str]
    #: `Measures`, or `BalkingMeasures`.
    measures: Any
    #: Whether the share who do not wait is found by subtraction.
    subtracts: ClassVar[bool] = False
    #: The least probability that has all its digits.
    accurate_down_to = ZERO

    def __init__(self, system: System) -> None:
        self.system = system

    @classmethod
    def digits_lost(cls, system: System) -> int:
        """The digits that the method loses, beyond the system's guard digits."""
        return 0

    def wait(self) -> Wait:
        """The law of the wait."""
        raise NotImplementedError

    def distributions(self, digits: int) -> Distributions:
        """pi and p; for unlimited room, until less than 10**-digits of either is left."""
        raise NotImplementedError

    def with_floor(self, floor: Decimal) -> "Method":
        """The same steady state, made accurate down to `floor` at least."""
        return self

    def about_wait(self, question: Question) -> Decimal:
        """The answer to a `question` about the law of the wait."""
        return question(self.wait())

    def _share(self, question: Question, ceiling: Decimal) -> Decimal:
        """The same, made as accurate as the answer needs. No customer counts in it
        with a probability above `ceiling`, which scales the error of what is left out."""
        method = self
        while 0 < (share := method.about_wait(question)) < ceiling * method.accurate_down_to:
            method = method.with_floor(share / ceiling)
        return share

    def wait_tail(self, time: Decimal) -> Decimal:
        """The share of admitted customers who are still waiting at this `time`."""
        patient = exp(-self.system.departures().abandon * time)
        return self._share(lambda wait: Decimal(wait.beyond(time).share), patient)

    def served_within(self, time: Decimal) -> Decimal:
        """The share whose service starts by this `time`."""
        ceiling = ZERO if self.subtracts else ONE
        return self._share(lambda wait: Decimal(wait.served_within(time)), ceiling)

    def sojourn_tail(self, time: Decimal) -> Decimal:
        """The share still present at this `time`."""
        departures = self.system.departures()
        stays = exp(-min(departures.speed, departures.abandon) * time)
        return self._share(lambda wait: Decimal(wait.sojourn_tail(time)), stays)

    def wait_quantile(self, tail: Decimal, tolerance: Decimal) -> Decimal:
        """The time beyond which the share `tail` wait, to a relative `tolerance`."""
        guess = self.measures.Wq / self.measures.wait_probability
        method = self.with_floor(tail)
        return method.about_wait(lambda wait: Decimal(wait.quantile(tail, guess, tolerance)))

    def distribution(self, name: str, digits: int) -> Sequence[Decimal]:
        """The one of the `Distributions` that has this `name`, with every digit right."""
        method = self
        while True:
            chances: Sequence[Decimal] = getattr(method.distributions(digits), name)
            if (
                least := min(*chances[: self.system.servers + 1], chances[-1])
            ) >= method.accurate_down_to:
                return chances
            method = method.with_floor(least)

    def whole_distribution(self, name: str, level: int, digits: int) -> Chances:
        """The same distribution from `level` on, with its whole tail if that has a recurrence."""
        listed = self.distribution(name, digits)
        if isinstance(listed, GeometricTail):
            return Chances(listed.head, [listed.ratio])
        return Chances(listed)


def shortened(both: Distributions, servers: int, digits: int) -> Distributions:
    """pi and p, until less than 10**-digits of either is left."""
    pre_arrival, time_average = both
    fewest = 2 if servers == ENDLESS_SERVERS else servers + 2
    length, left, small = len(pre_arrival), ZERO, ONE.scaleb(-digits - 1)
    while (
        length > fewest
        and (left := left + pre_arrival[length - 1] + time_average[length - 1]) < small
    ):
        length -= 1
    return Distributions(pre_arrival[:length], time_average[:length])
