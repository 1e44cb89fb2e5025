"""Targets for a queue's measures."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from symqueue.errors import SymqueueError
from symqueue.inputs import exact
from symqueue.model.clock import POWERS, Clock
from symqueue.model.description import Model
from symqueue.model.syntax import written
from symqueue.model.units import has_unit
from symqueue.results.solution import Solution
from symqueue.typeset.vocabulary import MEANINGS, measure_named

#: Targets are judged at this precision, so that a value equal to its bound meets it.
DIGITS = 25
TOLERANCE = Fraction(1, 10**22)


class Quantity(NamedTuple):
    """A measure, with the `time` of a wait_tail or of "unserved", which is 1 − served_within."""

    name: str
    time: Fraction | None = None


def _fraction(value: Any) -> Fraction:
    """A measure as a fraction; one too small for any bound to tell apart is rounded up."""
    return exact("a measure", max(value, 1e-320) if value and value < 1e-300 else value)


def measured(solution: Solution, timed: Iterable[Quantity]) -> dict[Quantity, Fraction]:
    """The measures, and those in `timed`. At time 0, wait_tail is the wait_probability."""
    values = {Quantity(name): _fraction(getattr(solution, name)) for name in MEANINGS}
    waiting = values[Quantity("wait_tail", Fraction(0))] = values.pop(Quantity("wait_probability"))
    for quantity in timed:
        if not quantity.time:
            continue
        if quantity.name == "wait_tail":
            values[quantity] = _fraction(solution.wait_tail(quantity.time))
        else:
            # The subtraction cancels, but the unserved include all who abandon, and all wait.
            unserved = 1 - _fraction(solution.served_within(quantity.time))
            values[quantity] = min(max(unserved, values[Quantity("abandon_probability")]), waiting)
    return values


@dataclass(frozen=True)
class Target:
    """That `measure` is at most `bound`, or at least. `time` is as in a `Quantity`."""

    measure: str
    bound: Fraction
    at_most: bool = True
    time: Fraction | None = None
    #: Whether it was asked for as the share served in time, which is 1 − its measure.
    service_level: bool = False
    #: The time as it was given.
    given_time: Any = None

    def __post_init__(self) -> None:
        if self.bound > 1 and self.bounds_a_share:
            raise SymqueueError(f"{self} bounds a share: write it as 0.8 or 80%, not 80.")

    @property
    def bounds_a_share(self) -> bool:
        return self.measure not in ("L", "Lq", "W", "Wq", "throughput")

    @property
    def time_text(self) -> str:
        """The time as output shows it: with its own unit, if it was given with one."""
        return str(self.given_time).strip() if has_unit(self.given_time) else written(self.time)

    @property
    def quantity(self) -> Quantity:
        if self.measure == "wait_probability" or self.time == 0:
            return Quantity("wait_tail", Fraction(0))
        return Quantity(self.measure, self.time)

    @property
    def favours_more_servers(self) -> bool:
        """Whether more servers tend to bring it nearer."""
        return self.at_most != (self.measure == "throughput")

    def allows(self, value: Fraction | float) -> bool:
        slack = TOLERANCE * self.bound
        return value <= self.bound + slack if self.at_most else value >= self.bound - slack

    def __str__(self) -> str:
        if self.service_level:
            share = f"{'>=' if self.at_most else '<='} {written(1 - self.bound)}"
            return f"served_within({self.time_text}) {share}"
        name = self.measure if self.time is None else f"{self.measure}({self.time_text})"
        return f"{name} {'<=' if self.at_most else '>='} {written(self.bound)}"


def _amount(clock: Clock, name: str, value: Any, power: int) -> Fraction:
    """A number of at least 0, in the clock's unit. `power` is that of time in it."""
    number = clock.number(name, value, power)
    if number < 0 or 0 < number < 1e-290:
        raise SymqueueError(f"{name} is {value}: give 0, or a number of at least 1e-290.")
    return number


def _service_level(model: Model, share: Any, time: Any, at_least: bool) -> Target:
    """A bound on served_within, which without abandonment is 1 − wait_tail."""
    if (rest := 1 - _amount(model.clock, "the service level", share, 0)) < 0:
        raise SymqueueError(f"the service level is {share}: give a share, as 0.8 or 80%.")
    measure = "unserved" if model.departures.abandoning else "wait_tail"
    within = _amount(model.clock, "the waiting time", time, 1)
    return Target(measure, rest, at_least, within, service_level=True, given_time=time)


def read_targets(
    model: Model,
    maximum: Mapping[str, Any],
    minimum: Mapping[str, Any],
    service_levels: list[tuple[Any, Any]],
) -> Iterator[Target]:
    """Targets from bounds by name, such as "Wq" or "wait_tail(20)", and (share, time) pairs."""
    amount = partial(_amount, model.clock)
    for bounds, at_most in ((maximum, True), (minimum, False)):
        for key, value in bounds.items():
            name = str(key)
            what = f"the bound on {name}"
            if tail := re.fullmatch(r"wait[_-]tail\((.*)\)", name):
                time = amount("the waiting time", tail[1], 1)
                yield Target("wait_tail", amount(what, value, 0), at_most, time, given_time=tail[1])
            elif served := re.fullmatch(r"served[_-]within\((.*)\)", name):
                yield _service_level(model, value, served[1], not at_most)
            else:
                measure = measure_named(name)
                yield Target(measure, amount(what, value, POWERS.get(measure, 0)), at_most)
    for share, time in service_levels:
        yield _service_level(model, share, time, True)
