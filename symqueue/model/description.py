"""The description of a queue."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import sympy

from symqueue.errors import LimitError, SymqueueError, nobody_admitted
from symqueue.inputs import exact
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.batches import SINGLE, BatchLaw
from symqueue.model.law import Requirement, check, must_be_positive, read_law
from symqueue.model.symbols import Expr, mu
from symqueue.model.syntax import expression, written

MAX_SERVERS = 1_000_000


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as a whole number of at least `least`."""
    try:
        number = exact(name, value)
        if number.denominator == 1 and number >= least:
            return int(number)
    except SymqueueError:
        pass
    raise SymqueueError(f"{name} is {value}: give a whole number of at least {least}.")


def capacity_of(value: Any) -> int | None:
    """A capacity, where None stands for unlimited room."""
    if value is None or value in (math.inf, sympy.oo):
        return None
    if str(value).lower() in ("inf", "infinity", "oo", "∞", "none", "unlimited"):
        return None
    return whole_number("capacity", value, least=0)


@dataclass(frozen=True)
class Model:
    """A GI^X/M/c/N queue. `capacity` counts those in service, and is None for unlimited room."""

    servers: int
    capacity: int | None
    arrivals: ArrivalLaw
    service_rate: Expr
    batch: BatchLaw
    rejection: str

    def __post_init__(self) -> None:
        if self.servers > MAX_SERVERS:
            raise LimitError(
                f"{self.servers} servers is past the limit: use at most {MAX_SERVERS}."
            )
        if self.capacity is not None and self.capacity < self.servers:
            places = "place" if self.capacity == 1 else "places"
            servers = "server" if self.servers == 1 else "servers"
            raise SymqueueError(
                f"capacity {self.capacity} is less than the {self.servers} {servers}. Capacity "
                f"counts customers in service: for {self.capacity} waiting {places}, "
                f"use --capacity {self.servers + self.capacity}."
            )
        if self.rejection not in ("partial", "full"):
            raise SymqueueError(f"unknown rejection rule {self.rejection!r}: use partial or full.")
        check([must_be_positive("the service rate", self.service_rate)])

    @property
    def single(self) -> bool:
        """Whether customers arrive one at a time."""
        return self.batch.largest == 1

    @property
    def full_rejection(self) -> bool:
        """Whether a batch that does not fit is turned away whole."""
        return self.rejection == "full"

    @property
    def load(self) -> Expr:
        """The work that arrives per unit of time, over what the servers can do."""
        return self.arrivals.rate * self.batch.mean / (self.servers * self.service_rate)

    @property
    def free_symbols(self) -> list[Expr]:
        """The symbols in its parameters: the arrivals', the service rate's, then the batches'."""
        parts = (self.arrivals, self.service_rate, self.batch)
        return list(dict.fromkeys(x for part in parts for x in sorted(part.free_symbols, key=str)))

    def requirements(self) -> Iterator[Requirement]:
        """The conditions on its symbols, beyond their being positive."""
        for requirement in (
            *self.arrivals.all_requirements(),
            must_be_positive("the service rate", self.service_rate),
            *self.batch.all_requirements(),
        ):
            if requirement.holds is not sympy.true:
                yield requirement

    def check_admits(self) -> None:
        """Refuse a queue that has a matrix but no measures, since nobody ever gets in."""
        sizes = range(1, (self.capacity or 0) + 1)
        if self.full_rejection and sizes and all(self.batch.chance(k) == 0 for k in sizes):
            raise nobody_admitted(len(sizes))

    def subs(self, values: Mapping[Expr, Expr]) -> Self:
        """The model with these values for symbols."""
        return dataclasses.replace(
            self,
            arrivals=self.arrivals.subs(values),
            service_rate=expression("the service rate", self.service_rate.xreplace(values)),
            batch=self.batch.subs(values),
        )

    @property
    def kendall(self) -> str:
        """Kendall's notation."""
        room = "" if self.capacity is None else f"/{self.capacity}"
        return f"{self.arrivals.kendall}{'' if self.single else '^X'}/M/{self.servers}{room}"

    def summary(self) -> dict[str, Any]:
        """The model as plain values, in the words of `Queue`'s keywords."""
        return {
            "kendall": self.kendall,
            "servers": self.servers,
            "capacity": self.capacity,
            "arrivals": str(self.arrivals),
            "arrival_rate": written(self.arrivals.rate),
            "service_rate": written(self.service_rate),
            "batch": None if self.batch == SINGLE else str(self.batch),
            "rejection": self.rejection,
        }


def describe(
    servers: Any,
    capacity: Any,
    arrivals: ArrivalLaw | str | None,
    arrival_rate: Any,
    service_rate: Any,
    batch: BatchLaw | str | None,
    rejection: str | None,
) -> Model:
    """A model from what a user gives. None stands for the default."""
    if servers is None:
        raise SymqueueError(
            "the number of servers is missing: give Kendall's notation, as M/M/3/6, or --servers."
        )
    if isinstance(servers, str) and "/M/" in servers.upper():
        raise SymqueueError(f"{servers} is Kendall's notation: use Queue.from_kendall.")
    law = read_law(ArrivalLaw, "general" if arrivals is None else arrivals, "arrival law")
    if batch is None or batch == "general":
        batch = (
            getattr(law, "batch", None) or batch
        )  # a file's own batches, unless others are named
    if arrival_rate is not None:
        rate = expression("the arrival rate", arrival_rate)
        check([must_be_positive("the arrival rate", rate)])
        law = law.with_rate(rate)
    return Model(
        servers=whole_number("servers", servers),
        capacity=capacity_of(capacity),
        arrivals=law,
        service_rate=mu if service_rate is None else expression("the service rate", service_rate),
        batch=SINGLE if batch is None else read_law(BatchLaw, batch, "batch law"),
        rejection="partial" if rejection is None else str(rejection).lower(),
    )
