"""The rate at which customers leave: the servers, their speeds, and abandonment."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import sympy

from symqueue.algorithms.departures import ENDLESS_SERVERS
from symqueue.errors import LimitError, SymqueueError
from symqueue.model.constants import substituted
from symqueue.model.law import Requirement, Words, as_list, check, must_be_positive, shown
from symqueue.model.symbols import Expr, mu
from symqueue.model.syntax import expression, parse_call, written

MAX_SERVERS = 1_000_000
MAX_SPEEDS = 10_000
#: The most speeds that a sentence lists, and that a note under a matrix does.
_SPEEDS_IN_SENTENCE, _SPEEDS_IN_NOTE = 12, 8


def is_endless(value: Any) -> bool:
    """Whether a number of servers, or a capacity, is given as infinite."""
    words = ("inf", "infinity", "oo", "∞", "unlimited")
    return (not getattr(value, "ndim", 0) and value in (math.inf, sympy.oo)) or str(
        value
    ).strip().lower() in words


@dataclass(frozen=True)
class DepartureRates:
    """With n present, b = min(n, c) are in service, and they leave at the rate

        r(n) = b mu(b) + (n - b) theta.

    `speeds` has mu(1), ..., mu(c), or one rate if they are all the same. Each customer who waits
    abandons at the `abandon_rate` theta. Infinitely many servers are held as `ENDLESS_SERVERS`,
    which is more than can ever be present. For any number of them, `servers` is the symbol c.
    """

    servers: int
    speeds: tuple[Expr, ...]
    abandon_rate: Expr

    def __post_init__(self) -> None:
        if len(set(self.speeds)) == 1:
            object.__setattr__(self, "speeds", self.speeds[:1])
        check(self.requirements())

    @property
    def endless(self) -> bool:
        """Whether there is a server for everybody."""
        return self.servers == ENDLESS_SERVERS

    @property
    def varying(self) -> bool:
        """Whether a server's speed depends on how many are busy."""
        return len(self.speeds) > 1

    @property
    def abandoning(self) -> bool:
        """Whether customers abandon."""
        return bool(self.abandon_rate != 0)

    @property
    def plain(self) -> bool:
        """Whether r(n) = min(n, c) mu for a finite c, as in El-Taha and Michaud's paper."""
        return not (self.endless or self.varying or self.abandoning)

    @property
    def always_stable(self) -> bool:
        """Whether r(n) grows without end, so that unlimited room bears any load."""
        return self.endless or self.abandoning

    @property
    def service_rate(self) -> Any:
        """mu, or the tuple of speeds if they vary."""
        return self.speeds if self.varying else self.speeds[0]

    @property
    def given_servers(self) -> Any:
        """The number of servers as a user gives it, which may be `math.inf`."""
        return math.inf if self.endless else self.servers

    def given_rates(self) -> dict[str, Any]:
        """The rates that the model has, by their keywords in `Queue`."""
        abandonment = {"abandon_rate": self.abandon_rate} if self.abandoning else {}
        return {"service_rate": self.service_rate, **abandonment}

    def service(self, customers: int) -> Expr:
        """b mu(b): the rate at which services end."""
        busy = min(customers, self.servers)
        return busy * self.speeds[busy - 1 if self.varying else 0]

    def rate(self, customers: int) -> Expr:
        """r(customers)."""
        return self.service(customers) + max(customers - self.servers, 0) * self.abandon_rate

    def sentences(self, room: Any, whole: bool = False) -> Iterator[Words]:
        """The servers, their `room` and the customers' patience, in words. A long list of speeds
        is cut short, unless it is wanted `whole`."""
        c, service = self.servers, "exponential service times"
        servers, count = ("is one server", ()) if c == 1 else ("are {} servers", (c,))
        if self.endless:
            yield (
                f"There is a server for every customer, with {service} of rate {{}}.",
                *self.speeds,
            )
        elif self.varying:
            yield f"There {servers}, with {service}, and {{}}.", *count, room
            speeds, busy = list(self.speeds), list(map(str, range(1, c + 1)))
            if c > _SPEEDS_IN_SENTENCE and not whole:
                speeds[3:-1] = busy[3:-1] = ["…"]
            rates = _one_of(["{}"] * len(speeds))
            yield f"Each works at rate {rates} when {_one_of(busy)} are busy.", *speeds
        else:
            words = f"There {servers}, with {service} of rate {{}}, and {{}}."
            yield words, *count, *self.speeds, room
        if self.abandoning:
            words = "Each customer who waits abandons after an exponential time of rate {}."
            yield words, self.abandon_rate

    def phrases(self) -> Iterator[Words]:
        """The rates in a few words each."""
        if not self.varying:
            yield "service rate {}", *self.speeds
        elif self.servers <= _SPEEDS_IN_NOTE:
            speeds = ", ".join(["{}"] * self.servers)
            yield f"service rates {speeds} by the number of busy servers", *self.speeds
        if self.abandoning:
            yield "abandonment rate {}", self.abandon_rate

    def requirements(self) -> Iterator[Requirement]:
        for speed in self.speeds:
            yield must_be_positive("a service rate" if self.varying else "the service rate", speed)
        if self.abandon_rate.is_Rational and self.abandon_rate.p >= 0:
            return
        yield Requirement(
            self.abandon_rate >= 0,
            f"the rate of abandoning is {shown(self.abandon_rate)}: make it positive, or 0 for "
            "customers who never abandon.",
        )

    @property
    def free_symbols(self) -> list[Expr]:
        """The symbols in the speeds, in their order, and then those in theta."""
        parts = (*self.speeds, self.abandon_rate)
        return list(dict.fromkeys(x for part in parts for x in sorted(part.free_symbols, key=str)))

    def subs(self, values: Mapping[Expr, Expr]) -> Self:
        """The rates with these values for symbols."""
        speeds = tuple(expression("the service rate", substituted(x, values)) for x in self.speeds)
        theta = expression("the rate of abandoning", substituted(self.abandon_rate, values))
        return type(self)(self.servers, speeds, theta)


def _one_of(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"


def items_of(name: str, value: Any, extremes: bool = False) -> list[Any] | None:
    """The items, if `value` is a list or the text of one."""
    if isinstance(value, str):
        is_list = value.lstrip().startswith("[")
        if not is_list:
            return None
        return as_list(name, parse_call(f"list({value})", extremes).positional[0])
    is_list = isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0
    return as_list(name, value) if is_list else None


def _rate_of(mean: Any, name: str) -> Expr:
    value = expression(name, mean)
    check([must_be_positive(name, value)])
    return 1 / value


def _speeds(servers: int, rate: Any, time: Any) -> tuple[Expr, ...]:
    name, value = ("the service rate", rate) if time is None else ("the service time", time)
    items = items_of(name, mu if value is None else value)
    if items is not None and len(items) > MAX_SPEEDS:
        raise LimitError(f"{len(items)} speeds is past the limit: list at most {MAX_SPEEDS}.")
    if items is not None and not isinstance(servers, int):
        raise SymqueueError(
            f"{name} has a list of {len(items)}, which is one for each number of busy servers: "
            f"write {len(items)} in place of {servers}, or give a single value."
        )
    if items is not None and len(items) != servers:
        endless = servers == ENDLESS_SERVERS
        cure = "" if endless else f", or one for each number of busy servers from 1 to {servers}"
        raise SymqueueError(
            f"{name} has a list of {len(items)} but the number of servers is "
            f"{'endless' if endless else servers}: give a single value{cure}."
        )
    items = items or [mu if value is None else value]
    return tuple(expression(name, x) if time is None else _rate_of(x, name) for x in items)


def departure_rates(
    servers: int, service_rate: Any, service_time: Any, abandon_rate: Any, patience: Any
) -> DepartureRates:
    """The rates from what a user gives, as rates or as mean times. None stands for the default."""
    for flags, rate, time in (
        ("--service-rate and --service-time", service_rate, service_time),
        ("--abandon-rate and --patience", abandon_rate, patience),
    ):
        if rate is not None and time is not None:
            raise SymqueueError(f"{flags} are both given, and each is 1 over the other: give one.")
    if patience is None:
        theta = expression("the rate of abandoning", 0 if abandon_rate is None else abandon_rate)
    else:
        theta = _rate_of(patience, "the patience")
    return DepartureRates(servers, _speeds(servers, service_rate, service_time), theta)


def departure_flags(rates: DepartureRates) -> list[tuple[str, str]]:
    """The command line's flags for the speeds and for abandonment."""
    return [(f"--{key.replace('_', '-')}", written(x)) for key, x in rates.given_rates().items()]
