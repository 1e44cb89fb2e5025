"""The description of a queue."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import sympy

from symqueue.algorithms.departures import ENDLESS_SERVERS
from symqueue.algorithms.measures import Measures
from symqueue.errors import LimitError, SymqueueError, nobody_admitted
from symqueue.inputs import exact
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.batches import SINGLE, BatchLaw
from symqueue.model.departures import MAX_SERVERS, DepartureRates, departure_rates, is_endless
from symqueue.model.law import Requirement, check, must_be_positive, read_law
from symqueue.model.symbols import Expr
from symqueue.model.syntax import expression, written


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as a whole number of at least `least`."""
    try:
        number = exact(name, value)
        if number.denominator == 1 and number >= least:
            return int(number)
    except SymqueueError:
        pass
    raise SymqueueError(f"{name} is {value}: give a whole number of at least {least}.")


def servers_of(value: Any) -> int:
    """A number of servers, which may be `ENDLESS_SERVERS`."""
    if is_endless(value):
        return ENDLESS_SERVERS
    servers = whole_number("servers", value)
    if servers > MAX_SERVERS:
        raise LimitError(f"{servers} servers is past the limit: use at most {MAX_SERVERS}, or inf.")
    return servers


def capacity_of(value: Any) -> int | None:
    """A capacity, where None stands for unlimited room."""
    if is_endless(value) or str(value).lower() == "none":
        return None
    return whole_number("capacity", value, least=0)


@dataclass(frozen=True)
class Model:
    """A GI^X/M/c/N queue. `capacity` counts those in service, and is None for unlimited room."""

    departures: DepartureRates
    capacity: int | None
    arrivals: ArrivalLaw
    batch: BatchLaw
    rejection: str

    def __post_init__(self) -> None:
        if self.capacity is not None and self.departures.endless:
            raise SymqueueError(
                f"with room for {self.capacity}, no more than that many of the endless servers are "
                f"ever busy, which is the loss system: write it as --servers {self.capacity} "
                f"--capacity {self.capacity}, or /{self.capacity}/{self.capacity} in the notation."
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

    @property
    def servers(self) -> int:
        return self.departures.servers

    @property
    def service_rate(self) -> Any:
        """mu, or the tuple of speeds if they vary."""
        return self.departures.service_rate

    @property
    def measures(self) -> list[str]:
        """The names of the measures that output shows."""
        return list(Measures._fields[: None if self.departures.abandoning else -1])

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
        return self.arrivals.rate * self.batch.mean / self.departures.service(self.servers)

    @property
    def free_symbols(self) -> list[Expr]:
        """The symbols in its parameters: the arrivals', the departures', then the batches'."""
        arrivals, batch = (sorted(law.free_symbols, key=str) for law in (self.arrivals, self.batch))
        return list(dict.fromkeys([*arrivals, *self.departures.free_symbols, *batch]))

    def requirements(self) -> Iterator[Requirement]:
        """The conditions on its symbols, beyond their being positive."""
        for requirement in (
            *self.arrivals.all_requirements(),
            *self.departures.requirements(),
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
            departures=self.departures.subs(values),
            batch=self.batch.subs(values),
        )

    def differentiable(self) -> Self:
        """The same model, in which each symbol can change alone: probabilities that have to sum
        to 1 are divided by their sum."""
        if not self.free_symbols:
            raise SymqueueError(
                "the queue has no symbol to differentiate by: leave a rate out, or for the "
                "derivatives at these values use solve --gradient."
            )
        arrivals, batch = self.arrivals.weighted(), self.batch.weighted()
        return dataclasses.replace(self, arrivals=arrivals, batch=batch)

    @property
    def kendall(self) -> str:
        """Kendall's notation."""
        room = "" if self.capacity is None else f"/{self.capacity}"
        servers = "inf" if self.departures.endless else self.servers
        patience = "+M" * self.departures.abandoning
        return f"{self.arrivals.kendall}{'' if self.single else '^X'}/M/{servers}{room}{patience}"

    def keywords(self) -> dict[str, Any]:
        """The keywords of `Queue` that describe it."""
        return {
            "servers": math.inf if self.departures.endless else self.servers,
            "capacity": self.capacity,
            "arrivals": self.arrivals,
            "service_rate": self.service_rate,
            "batch": self.batch,
            "rejection": self.rejection,
            "abandon_rate": self.departures.abandon_rate,
        }

    def summary(self) -> dict[str, Any]:
        """The model as plain values, in the words of `Queue`'s keywords."""
        abandonment = {"abandon_rate": written(self.departures.abandon_rate)}
        return {
            "kendall": self.kendall,
            "servers": "inf" if self.departures.endless else self.servers,
            "capacity": self.capacity,
            "arrivals": str(self.arrivals),
            "arrival_rate": written(self.arrivals.rate),
            "service_rate": written(self.service_rate),
            "batch": None if self.batch == SINGLE else str(self.batch),
            "rejection": self.rejection,
        } | (abandonment if self.departures.abandoning else {})


def describe(
    servers: Any,
    capacity: Any,
    arrivals: ArrivalLaw | str | None,
    arrival_rate: Any,
    service_rate: Any,
    batch: BatchLaw | str | None,
    rejection: str | None,
    service_time: Any = None,
    abandon_rate: Any = None,
    patience: Any = None,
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
        departures=departure_rates(
            servers_of(servers), service_rate, service_time, abandon_rate, patience
        ),
        capacity=capacity_of(capacity),
        arrivals=law,
        batch=SINGLE if batch is None else read_law(BatchLaw, batch, "batch law"),
        rejection="partial" if rejection is None else str(rejection).lower(),
    )
