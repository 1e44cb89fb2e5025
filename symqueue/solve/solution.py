"""The numbers that a caller gets."""

import decimal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from itertools import chain
from typing import Any, overload

import mpmath

from symqueue.algorithms.measures import Measures
from symqueue.algorithms.numbers.arithmetic import exp
from symqueue.algorithms.numbers.decimals import ONE, ZERO, to_decimal
from symqueue.algorithms.waiting import Wait
from symqueue.errors import SymqueueError
from symqueue.inputs import Number, checked_digits, exact, require
from symqueue.solve.precision import agree, computing, publish
from symqueue.solve.system import Stationary, Steady, System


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
    digits: int
    _steady: Steady = field(repr=False, compare=False)
    _working: int = field(repr=False, compare=False)

    @cached_property
    def _distributions(self) -> tuple[Stationary, tuple[Sequence[Decimal], Sequence[Decimal]]]:
        with computing(self._working):
            return self._steady.ask(
                lambda state: (state, state.distributions(self.digits)),
                lambda found: [*chain(*found[1])],
                whole=True,
            )

    def _distribution(self, which: int) -> Distribution:
        steady, both = self._distributions
        values = both[which]
        with computing(self._working):
            while (least := steady.least_exposed(values)) < steady.floor:
                steady, before = steady.towards(least), values
                values = steady.distributions(self.digits)[which]
                alike = least < steady.floor and len(before) == len(values)
                if alike and agree(before, values, self.digits + 2):
                    break
        return Distribution(values, self._working)

    @cached_property
    def pre_arrival(self) -> Sequence[Any]:
        """pi(n): the probability that an arriving batch finds n customers.

        For unlimited room the list ends where less than 10**-digits is left.
        """
        return self._distribution(0)

    @cached_property
    def time_average(self) -> Sequence[Any]:
        """p(n): the share of time with n customers; as long as `pre_arrival`."""
        return self._distribution(1)

    def _again(self, extra: int) -> Steady:
        """The steady state with `extra` more digits."""
        method = type(self._steady)
        with computing(self._working + extra):
            return method(self._steady.system) if extra else self._steady

    def _share(
        self,
        what: str,
        t: Number,
        compute: Callable[[Stationary, Decimal], Decimal],
        subtracts: bool = False,
        decay: Fraction = Fraction(0),
    ) -> Any:
        """A positive share at the time `t`, with as many more digits as its being small costs.

        No customer counts with a probability above exp(-`decay` t), which scales a cut's error.
        """
        time, extra = exact(what, t), 0
        require(time >= 0, f"{what} is {t}: give one of at least 0.")
        while True:
            with computing(self._working + extra):
                steady, share = self._again(extra).ask(
                    lambda state: (state, compute(state, to_decimal(time))), lambda x: [x[1]]
                )
                most = exp(-to_decimal(decay * time))
                while 0 < share < most * steady.floor and not subtracts:
                    steady = steady.lowered(share / most)
                    share = compute(steady, to_decimal(time))
                if not (share or subtracts):
                    raise decimal.Underflow
                # Far out, an error in a rate of decay is magnified by the exponent.
                zeros = max(-Decimal(share).adjusted(), 0)
                if share > 0 and (zeros if subtracts else len(str(zeros))) <= extra + 3:
                    return publish(share)
            extra += max(self._working, extra)

    def wait_tail(self, t: Number) -> Any:
        """The share of admitted customers who are still waiting at `t`."""

        def tail(steady: Stationary, time: Decimal) -> Decimal:
            return Decimal(steady.wait().beyond(time).share if self.wait_probability else 1)

        with computing(self._working):
            time = to_decimal(exact("the waiting time", t))
            if system := self._steady.simpler_for_tail(time):
                other = solve_system(system, type(self._steady), self.digits)
                longer = to_decimal(other.wait_tail(t)) / to_decimal(other.wait_probability)
                return publish(longer * to_decimal(self.wait_probability))
        share = self._share("the waiting time", t, tail, decay=self._steady.system.abandon_rate)
        return share if self.wait_probability else self.wait_probability

    def served_within(self, t: Number) -> Any:
        """The share of admitted customers whose service starts by `t`."""
        served = _in_full(lambda wait, time: wait.served_within(time))
        return self._share("the waiting time", t, served, self._steady.subtracts)

    def sojourn_tail(self, t: Number) -> Any:
        """The share of admitted customers whose time in the system exceeds `t`."""
        speed, theta = self._steady.system.service_rate, self._steady.system.abandon_rate
        if isinstance(speed, Sequence):
            raise SymqueueError(
                "with a speed that varies, the time in the system depends on later arrivals, so "
                "its tail is not known: use the mean W, or the wait's tail."
            )
        present = _in_full(lambda wait, time: wait.sojourn_tail(time))
        return self._share("the time in the system", t, present, decay=min(speed, theta))

    def wait_quantile(self, q: Number) -> Any:
        """The `q`-quantile of an admitted customer's waiting time."""
        share, extra = exact("the quantile", q), 0
        require(0 <= share < 1, f"the quantile is {q}: give a share from 0 to below 1, as 0.95.")
        # A tie cannot be proved, so it is taken as one once it outlasts every digit that was given.
        tie = 3 * self._working + 2 * share.denominator.bit_length() // 3
        tie += self._steady.system.arrivals.spare_digits
        while True:
            steady = self._again(extra)
            with computing(self._working + extra):
                target, waiting = to_decimal(1 - share), steady.measures.wait_probability
                margin = (waiting - target) / target
                # When q is nearly the share who do not wait, their difference cancels.
                clear = abs(margin) > ONE.scaleb(-extra - 4)
                if share == 0 or (margin < 0 if clear else extra > tie):
                    return publish(ZERO)
                if clear:
                    return publish(steady.ask(partial(self._quantile, target), lambda x: [x]))
            extra += max(self._working, extra)

    def _quantile(self, target: Decimal, state: Stationary) -> Decimal:
        guess = state.measures.Wq / state.measures.wait_probability
        wait = state.lowered(target).wait()
        return Decimal(wait.quantile(target, guess, ONE.scaleb(-self.digits - 2)))


def _in_full(share: Callable[[Wait, Decimal], Any]) -> Callable[[Stationary, Decimal], Decimal]:
    """`share`, with the rare customers who find few counted in wherever they could show."""

    def compute(steady: Stationary, time: Decimal) -> Decimal:
        value = share(steady.wait(), time)
        return Decimal(value if 1000 * value > 1 else share(steady.wait(whole=True), time))

    return compute


def _check_ranges(measures: Measures, digits: int) -> None:
    shares = measures[Measures._fields.index("utilization") :]
    require(
        min(measures) >= 0 and max(shares) <= 1 + ONE.scaleb(-digits - 1),
        "a measure is negative or a share is above 1, so the result is withheld: "
        "if the arrival law is your own, check its transform and its mean.",
    )


def solve_system(system: System, method: type[Steady], digits: int) -> Solution:
    """Solve `system` by `method`, to `digits` digits."""
    working = checked_digits(digits) + system.guard_digits
    with computing(working):
        working += method.digits_lost(system)
    with computing(working):
        steady = method(system)
        _check_ranges(steady.measures, int(digits))
        values = {name: publish(value) for name, value in steady.measures._asdict().items()}
    return Solution(**values, digits=int(digits), _steady=steady, _working=working)
