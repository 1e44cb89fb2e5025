"""Targets for a queue's measures."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from symqueue.algorithms.measures import Measures
from symqueue.errors import SymqueueError, SymqueueWarning
from symqueue.inputs import exact
from symqueue.model.clock import Clock, lenient
from symqueue.model.description import Model
from symqueue.model.measures import OF_STATE, OF_TIME, Measure, Term, parse_measure
from symqueue.model.syntax import written
from symqueue.model.units import has_unit
from symqueue.results.solution import Solution

#: Targets are judged at this precision, so that a value equal to its bound meets it.
DIGITS = 25
TOLERANCE = Fraction(1, 10**22)
#: The measures for which `bounds` has arguments.
BOUNDED = (*Measures._fields, "wait_tail", "unserved")


def is_share(name: str) -> bool:
    """Whether the measure of this name lies from 0 to 1."""
    return name in ("utilization", "unserved", *OF_STATE, *OF_TIME) or name.endswith("_probability")


class Quantity(NamedTuple):
    """A measure and its `argument`, or the `arithmetic` on measures. The share "unserved" is
    1 − served_within."""

    name: str
    argument: Any = None
    arithmetic: Measure | None = None

    @classmethod
    def of(cls, asked: Measure | Term) -> "Quantity":
        if isinstance(asked, Measure):
            return cls.of(asked.term) if asked.term else cls("arithmetic", None, asked)
        return cls.at(asked.name, None) if asked.argument is None else cls(*asked)

    @classmethod
    def at(cls, name: str, time: Fraction | None) -> "Quantity":
        """The measure `name` at a `time`, if it has one. Waiting at all has one name here."""
        at_once = name == "wait_probability" or time == 0
        return cls("wait_tail", Fraction(0)) if at_once else cls(name, time)

    @property
    def time(self) -> Fraction | None:
        return self.argument if self.name in ("unserved", *OF_TIME) else None

    def of_solution(self, solution: Solution) -> Fraction:
        term = Term(self.name, self.argument)
        asked = self.arithmetic or Measure(str(term), term.symbol, (term,), term.power)
        # That terms cancel at a size that is only tried is no news.
        with warnings.catch_warnings(action="ignore", category=SymqueueWarning):
            return _fraction(solution.measure(asked))


def _fraction(value: Any) -> Fraction:
    """A measure as a fraction; one too small for any bound to tell apart is moved away from 0."""
    tiny = 0 < abs(value) < 1e-320
    return exact("a measure", (1e-320 if value > 0 else -1e-320) if tiny else value)


def measured(solution: Solution, more: Iterable[Quantity]) -> dict[Quantity, Fraction]:
    """The usual measures, and `more`. At time 0, wait_tail is the wait_probability."""
    values = {Quantity(name): _fraction(getattr(solution, name)) for name in Measures._fields}
    waiting = values[Quantity("wait_tail", Fraction(0))] = values.pop(Quantity("wait_probability"))
    for quantity in more:
        if quantity.name == "unserved":
            # The subtraction cancels, but the unserved include all who abandon, and all wait.
            unserved = 1 - _fraction(solution.served_within(quantity.argument))
            values[quantity] = min(max(unserved, values[Quantity("abandon_probability")]), waiting)
        elif quantity not in values:
            values[quantity] = quantity.of_solution(solution)
    return values


@dataclass(frozen=True)
class Target:
    """That `measure` is at most `bound`, or at least. `time` is that of a wait_tail, or of
    "unserved"."""

    measure: str
    bound: Fraction
    at_most: bool = True
    time: Fraction | None = None
    #: Whether it was asked for as the share served in time, which is 1 − its measure.
    service_level: bool = False
    #: The time as it was given.
    given_time: Any = None
    #: The measure and the bound as they were asked for, unless `measure` and `time` say all.
    asked: Measure | None = None
    asked_bound: Fraction | None = None

    def __post_init__(self) -> None:
        if self.bound > 1 and self.bounds_a_share:
            raise SymqueueError(f"{self} bounds a share: write it as 0.8 or 80%, not 80.")

    @property
    def bounds_a_share(self) -> bool:
        return is_share(self.measure)

    @property
    def time_text(self) -> str:
        """The time as output shows it: with its own unit, if it was given with one."""
        return str(self.given_time).strip() if has_unit(self.given_time) else written(self.time)

    @property
    def quantity(self) -> Quantity:
        if self.asked and self.time is None:
            return Quantity.of(self.asked)
        return Quantity.at(self.measure, self.time)

    @property
    def favours_more_servers(self) -> bool:
        """Whether more servers tend to bring it nearer."""
        return self.at_most != (self.measure == "throughput")

    def allows(self, value: Fraction | float) -> bool:
        slack = TOLERANCE * abs(self.bound)
        return value <= self.bound + slack if self.at_most else value >= self.bound - slack

    def __str__(self) -> str:
        if self.asked:
            sign = "<=" if self.at_most else ">="
            return f"{self.asked.text} {sign} {written(self.asked_bound)}"
        if self.service_level:
            share = f"{'>=' if self.at_most else '<='} {written(1 - self.bound)}"
            return f"served_within({self.time_text}) {share}"
        name = self.measure if self.time is None else f"{self.measure}({self.time_text})"
        return f"{name} {'<=' if self.at_most else '>='} {written(self.bound)}"


def _amount(clock: Clock, name: str, value: Any, power: int | None) -> Fraction:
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


def _target(model: Model, asked: Measure, value: Any, at_most: bool) -> Target:
    what, term = f"the bound on {asked.text}", asked.term
    if term is None:
        bound = model.clock.number(what, value, asked.power)
        return Target("arithmetic", bound, at_most, asked=asked, asked_bound=bound)
    typed = re.fullmatch(r"[\w-]+\((.*)\)", asked.text)
    argument = typed[1] if typed and has_unit(typed[1]) else term.argument
    if term.name == "served_within":
        in_its_unit = replace(model, clock=lenient(model.clock))
        return _service_level(in_its_unit, value, argument, not at_most)
    bound = _amount(model.clock, what, value, asked.power)
    if term.name in BOUNDED:
        return Target(term.name, bound, at_most, term.argument, given_time=argument)
    target = Target(term.name, bound, at_most, asked=asked, asked_bound=bound)
    if term.name == "wait_quantile" and (bound or at_most):
        # The q-quantile is at most t just if at most 1 − q wait longer than t.
        tail = 1 - term.argument
        return replace(target, measure="wait_tail", bound=tail, time=bound, given_time=value)
    return target


def read_targets(
    model: Model,
    maximum: Mapping[str, Any],
    minimum: Mapping[str, Any],
    service_levels: list[tuple[Any, Any]],
) -> Iterator[Target]:
    """Targets from bounds by name, such as "Wq" or "wait_tail(20)", and (share, time) pairs."""
    for bounds, at_most in ((maximum, True), (minimum, False)):
        for key, value in bounds.items():
            yield _target(model, parse_measure(str(key).strip(), model), value, at_most)
    for share, time in service_levels:
        yield _service_level(model, share, time, True)
