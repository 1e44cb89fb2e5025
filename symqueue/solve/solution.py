"""The numbers that a caller gets."""

import decimal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, overload

import mpmath

from symqueue.algorithms.measures import Measures
from symqueue.algorithms.numbers.decimals import ONE, ZERO, to_decimal
from symqueue.errors import SymqueueError
from symqueue.inputs import Number, checked_digits, exact, require
from symqueue.solve.methods.method import Method
from symqueue.solve.precision import computing, publish
from symqueue.solve.system import System


def no_sojourn_tail() -> SymqueueError:
    """The refusal of the law of the time in the system, if the speed varies."""
    return SymqueueError(
        "with a speed that varies, the time in the system depends on later arrivals, so its tail "
        "is not known: use the mean W, or the wait's tail."
    )


class Distribution(Sequence[Any]):
    """Probabilities of 0, 1, 2, ... customers, as mpmath numbers."""

    def __init__(self, values: Sequence[Decimal], working: int) -> None:
        self._values, self._working = values, working

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Any]:
        return (self[n] for n in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[n] for n in range(len(self))[index]]
        with computing(self._working):
            return publish(self._values[index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and [*self] == [*other]

    def __repr__(self) -> str:
        shown = [mpmath.nstr(value, 8) for value in self[:20]]
        return f"[{', '.join(shown)}{', ...' if len(self) > 20 else ''}]"


@dataclass(frozen=True)
class Solution:
    """A queue's steady state. Every value is an mpmath number, right to `digits` digits."""

    #: The time-average number in the system, and waiting.
    L: Any
    Lq: Any
    #: An admitted customer's mean time in the system, and waiting.
    W: Any
    Wq: Any
    #: Customers served per unit of time, and the share of the servers that are busy.
    throughput: Any
    utilization: Any
    #: The share of arriving customers turned away.
    loss_probability: Any
    #: The share of admitted customers who wait.
    wait_probability: Any
    #: The share of admitted customers who abandon.
    abandon_probability: Any
    #: The share of arriving customers who balk.
    balk_probability: Any
    digits: int
    #: The known name of the method that gave the measures.
    method: str = field(compare=False)
    _method: Method = field(repr=False, compare=False)
    _working: int = field(repr=False, compare=False)

    def _distribution(self, name: str) -> Distribution:
        with computing(self._working):
            return Distribution(self._method.distribution(name, self.digits), self._working)

    @cached_property
    def pre_arrival(self) -> Sequence[Any]:
        """pi(n): the probability that an arriving batch finds n customers.

        For unlimited room the list ends where less than 10**-digits is left.
        """
        return self._distribution("pre_arrival")

    @cached_property
    def time_average(self) -> Sequence[Any]:
        """p(n): the share of time with n customers; as long as `pre_arrival`."""
        return self._distribution("time_average")

    def _again(self, extra: int) -> Method:
        """The steady state with `extra` more digits."""
        with computing(self._working + extra):
            return type(self._method)(self._method.system) if extra else self._method

    def _share(
        self,
        what: str,
        t: Number,
        compute: Callable[[Method, Decimal], Decimal],
        subtracts: bool = False,
    ) -> Any:
        """A positive share at the time `t`, with as many more digits as its being small costs."""
        time, extra = exact(what, t), 0
        require(time >= 0, f"{what} is {t}: give one of at least 0.")
        while True:
            with computing(self._working + extra):
                share = compute(self._again(extra), to_decimal(time))
                if not (share or subtracts):
                    raise decimal.Underflow
                # Far out, an error in a rate of decay is magnified by the exponent.
                zeros = max(-share.adjusted(), 0)
                if share > 0 and (zeros if subtracts else len(str(zeros))) <= extra + 3:
                    return publish(share)
            extra += max(self._working, extra)

    def wait_tail(self, t: Number) -> Any:
        """The share of admitted customers who are still waiting at `t`."""

        def tail(method: Method, time: Decimal) -> Decimal:
            return method.wait_tail(time) if self.wait_probability else ONE

        share = self._share("the waiting time", t, tail)
        return share if self.wait_probability else self.wait_probability

    def served_within(self, t: Number) -> Any:
        """The share of admitted customers whose service starts by `t`."""
        subtracts = self._method.subtracts
        return self._share("the waiting time", t, lambda x, time: x.served_within(time), subtracts)

    def sojourn_tail(self, t: Number) -> Any:
        """The share of admitted customers whose time in the system exceeds `t`."""
        if isinstance(self._method.system.service_rate, Sequence):
            raise no_sojourn_tail()
        return self._share("the time in the system", t, lambda x, time: x.sojourn_tail(time))

    def wait_quantile(self, q: Number) -> Any:
        """The `q`-quantile of an admitted customer's waiting time."""
        share, extra = exact("the quantile", q), 0
        require(0 <= share < 1, f"the quantile is {q}: give a share from 0 to below 1, as 0.95.")
        # A tie cannot be proved, so it is taken as one once it outlasts every digit that was given.
        tie = 3 * self._working + 2 * share.denominator.bit_length() // 3
        tie += self._method.system.arrivals.spare_digits
        while True:
            method = self._again(extra)
            with computing(self._working + extra):
                tail, waiting = to_decimal(1 - share), method.measures.wait_probability
                margin = (waiting - tail) / tail
                # When q is nearly the share who do not wait, their difference cancels.
                clear = abs(margin) > ONE.scaleb(-extra - 4)
                if share == 0 or (margin < 0 if clear else extra > tie):
                    return publish(ZERO)
                if clear:
                    return publish(method.wait_quantile(tail, ONE.scaleb(-self.digits - 2)))
            extra += max(self._working, extra)


def _check_ranges(measures: Measures, digits: int) -> None:
    shares = measures[Measures._fields.index("utilization") :]
    require(
        min(measures) >= 0 and max(shares) <= 1 + ONE.scaleb(-digits - 1),
        "a measure is negative or a share is above 1, so the result is withheld: "
        "if the arrival law is your own, check its transform and its mean.",
    )


def solve_system(system: System, method: type[Method], digits: int) -> Solution:
    """Solve `system` by `method`, to `digits` digits."""
    working = checked_digits(digits) + system.guard_digits
    with computing(working):
        working += method.digits_lost(system)
    with computing(working):
        solved = method(system)
        _check_ranges(solved.measures, int(digits))
        found = {"balk_probability": ZERO} | solved.measures._asdict()
        values = {name: publish(value) for name, value in found.items()}
    return Solution(
        **values, digits=int(digits), method=solved.name, _method=solved, _working=working
    )
