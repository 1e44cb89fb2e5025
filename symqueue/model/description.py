"""The description of a queue."""

import dataclasses
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import sympy

from symqueue.algorithms.departures import ENDLESS_SERVERS
from symqueue.errors import LimitError, SymqueueError, warn
from symqueue.inputs import exact
from symqueue.keywords import given_as
from symqueue.model.admission import AdmissionRule
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import Exponential
from symqueue.model.balking import Joining
from symqueue.model.batches import SINGLE, BatchLaw
from symqueue.model.clock import LAW_POWERS, Clock, in_one_unit
from symqueue.model.departures import MAX_SERVERS, DepartureRates, departure_rates, is_endless
from symqueue.model.law import Requirement, check, leaves, must_be_positive, read_law
from symqueue.model.own_symbols import OwnSymbols
from symqueue.model.population import check_source, room_for_all
from symqueue.model.symbols import Expr, symbol
from symqueue.model.syntax import written


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as a whole number of at least `least`."""
    try:
        number = exact(name, value)
        if number.denominator == 1 and number >= least:
            return int(number)
    except SymqueueError:
        pass
    raise SymqueueError(f"{name} is {value}: give a whole number of at least {least}.")


def servers_of(value: Any) -> Any:
    """A number of servers, which may be `ENDLESS_SERVERS`, or the symbol c for any number."""
    if str(value).strip() == "c":
        return symbol("c")
    if is_endless(value):
        return ENDLESS_SERVERS
    servers = whole_number("servers", value)
    if servers > MAX_SERVERS:
        raise LimitError(f"{servers} servers is past the limit: use at most {MAX_SERVERS}, or inf.")
    return servers


def capacity_of(value: Any) -> Any:
    """A capacity: None for unlimited room, the symbol N or K for any, or c for no waiting room."""
    if str(value).strip() in ("N", "K", "c"):
        return symbol(str(value).strip())
    if is_endless(value) or str(value).lower() == "none":
        return None
    return whole_number("capacity", value, least=0)


def population_of(value: Any) -> Any:
    """The size of a finite source, the symbol K for any, or None for an unlimited one."""
    if str(value).strip() == "K":
        return symbol("K")
    if value is None or is_endless(value):
        return None
    return whole_number("the population", value)


@dataclass(frozen=True)
class Model:
    """A GI^X/M/c/N queue. `capacity` counts those in service, and is None for unlimited room.

    The servers and the capacity may be `letters`, but only in the symbolic stages and for
    the generators.
    """

    departures: DepartureRates
    capacity: int | None
    arrivals: ArrivalLaw
    batch: BatchLaw
    rejection: str
    clock: Clock = field(default_factory=Clock)
    #: The number of waiting places, if the capacity is to follow the servers.
    waiting_room: int | None = field(default=None, compare=False)
    join: Joining = field(default_factory=Joining)
    #: The size of a finite source, and whether the capacity follows it, so that nobody is lost.
    population: Any = None
    room_follows: bool = field(default=False, compare=False)
    #: The law from `read_arrivals` that the arrivals came from, which also has the log's order.
    log: Any = field(default=None, compare=False, repr=False)
    #: The caller's own SymPy symbols. The model has positive ones of the same names.
    symbols: OwnSymbols = field(default_factory=OwnSymbols, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.population is not None:
            check_source(self.population, self.arrivals, self.batch, self.join, self.departures)
        if self.join.balking and self.departures.endless:
            raise SymqueueError(
                "with endless servers there is no queue to balk at, and balking is not covered: "
                "give a number of servers, or leave out --join."
            )
        self.join.check_levels(self.capacity if isinstance(self.capacity, int) else None)
        if self.capacity is not None and self.departures.endless:
            raise SymqueueError(
                f"with room for {self.capacity}, no more than that many of the endless servers are "
                f"ever busy, which is the loss system: write it as --servers {self.capacity} "
                f"--capacity {self.capacity}, or /{self.capacity}/{self.capacity} in the notation."
            )
        if self.capacity is not None and not self.letters and self.capacity < self.servers:
            places = "place" if self.capacity == 1 else "places"
            servers = "server" if self.servers == 1 else "servers"
            raise SymqueueError(
                f"capacity {self.capacity} is less than the {self.servers} {servers}. Capacity "
                f"counts customers in service: for {self.capacity} waiting {places}, "
                f"use {given_as({'capacity': self.servers + self.capacity})}."
            )
        if self.capacity == 0:
            raise SymqueueError("the capacity counts customers in service: give at least 1.")
        if self.rejection not in ("partial", "full"):
            raise SymqueueError(f"unknown rejection rule {self.rejection!r}: use partial or full.")

    @property
    def servers(self) -> int:
        return self.departures.servers

    @property
    def letters(self) -> list[Expr]:
        """The symbols that stand for the number of servers, the capacity and the population."""
        sizes = dict.fromkeys([self.servers, self.capacity, self.population])
        return [x for x in sizes if isinstance(x, sympy.Symbol)]

    @property
    def servers_placed(self) -> bool:
        """Whether it is known where c lies among the states. Endless servers are beyond them all,
        and the letter c could be anywhere below a capacity that is a number."""
        unknown = self.servers in self.letters and isinstance(self.capacity, int)
        return not (self.departures.endless or unknown)

    def check_numbered(self, but: Expr = None) -> None:
        """Ask for a number in place of each letter, `but` one."""
        letters = self.letters if self.waiting_room is None else self.letters[:1]
        if letters := [x for x in letters if x != but]:
            examples = {self.population: ("population", 5), self.servers: ("servers", 3)}
            cure = given_as(dict(examples.get(x, ("capacity", 10)) for x in letters))
            raise SymqueueError(
                f"{self.kendall} has no number for {' or '.join(map(str, letters))}, and this "
                f"needs one: write it in the notation, or add {cure}, say."
            )

    def check_writable(self) -> None:
        """Refuse a capacity such as c + 2, for which there are no closed forms."""
        if self.waiting_room and self.letters:
            raise SymqueueError(
                "--waiting-room needs a number of servers here: give one, or for any size leave "
                "it out and write the capacity as N."
            )

    def power_of(self, x: Expr) -> int | None:
        """1 if the symbol `x` is itself a time and -1 if it is a rate; otherwise None."""
        rates = (self.arrivals.rate, *self.departures.speeds, self.departures.abandon_rate)
        values = [(rate, -1) for rate in rates]
        for key, value in self.arrivals.parameters().items():
            values += [(leaf, LAW_POWERS.get(key, 0)) for leaf in leaves(value)]
        signs = ((x, 1), (1 / x, -1))
        return next((power * sign for y, power in values for z, sign in signs if z == y), None)

    @property
    def service_rate(self) -> Any:
        """mu, or the tuple of speeds if they vary."""
        return self.departures.service_rate

    @property
    def measures(self) -> list[str]:
        """The names of the measures that output shows."""
        names = self.admission.measures._fields
        return list(names[: None if self.departures.abandoning else -1])

    @property
    def birth_death(self) -> bool:
        """Whether the arrivals are single and Poisson, from any source."""
        return self.single and isinstance(self.arrivals, Exponential)

    @property
    def single(self) -> bool:
        """Whether customers arrive one at a time."""
        return self.batch.largest == 1

    @property
    def geometric_tail(self) -> bool:
        """Whether room is unlimited and r(n) levels off, so that the load has to be below 1."""
        return self.capacity is None and not (self.departures.always_stable or self.join.balking)

    @property
    def full_rejection(self) -> bool:
        """Whether a batch that does not fit is turned away whole."""
        return self.rejection == "full"

    @property
    def admission(self) -> AdmissionRule:
        """Who gets in."""
        return AdmissionRule(self.batch, self.capacity, self.full_rejection, self.join)

    @property
    def load(self) -> Expr:
        """The work that arrives per unit of time, over what the servers can do."""
        return self.arrivals.rate * self.batch.mean / self.departures.service(self.servers)

    @property
    def free_symbols(self) -> list[Expr]:
        """The symbols in its parameters: the arrivals', the departures', the batches', then
        balking's."""
        arrivals = sorted(self.arrivals.free_symbols, key=str)
        others = [*self.departures.free_symbols, *self.admission.free_symbols]
        return list(dict.fromkeys([*arrivals, *others]))

    def requirements(self) -> Iterator[Requirement]:
        """The conditions on its symbols, beyond their being positive."""
        for requirement in (
            *self.arrivals.all_requirements(),
            *self.departures.requirements(),
            *self.batch.all_requirements(),
            *self.join.requirements(),
        ):
            if requirement.holds is not sympy.true:
                yield requirement

    def check_admits(self) -> None:
        """Refuse a queue that has a matrix but no measures, since nobody ever gets in."""
        self.admission.check_admits()

    def subs(self, values: Mapping[Expr, Expr]) -> Self:
        """The model with these values for symbols."""
        servers = servers_of(values[self.servers]) if self.servers in values else self.servers
        population = population_of(values.get(self.population, self.population))
        capacity = capacity_of(values.get(self.capacity, self.capacity))
        capacity = room_for_all(population, servers) if self.room_follows else capacity
        return dataclasses.replace(
            self,
            capacity=capacity,
            population=population,
            join=Joining.of(self.join.subs(values).keyword, servers, capacity),
            arrivals=self.arrivals.subs(values),
            departures=dataclasses.replace(self.departures.subs(values), servers=servers),
            batch=self.batch.subs(values),
        )

    def differentiable(self) -> Self:
        """The same model, in which each symbol can change alone: probabilities that have to sum
        to 1 are divided by their sum."""
        if set(self.free_symbols) <= set(self.letters):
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
        room += "" if self.population is None else f"/{self.population}"
        servers, patience = self.departures.given_servers, "+M" * self.departures.abandoning
        return f"{self.arrivals.kendall}{'' if self.single else '^X'}/M/{servers}{room}{patience}"

    def keywords(self) -> dict[str, Any]:
        """What `describe` takes to make it again."""
        return {
            "servers": self.departures.given_servers,
            "capacity": None
            if self.room_follows or self.waiting_room is not None
            else self.capacity,
            "join": self.join.keyword,
            "population": self.population,
            "waiting_room": self.waiting_room,
            "arrivals": self.arrivals,
            "service_rate": self.service_rate,
            "batch": self.batch,
            "rejection": self.rejection,
            "abandon_rate": self.departures.abandon_rate,
            "log": self.log,
            "symbols": self.symbols.given,
        }

    def summary(self) -> dict[str, Any]:
        """The model as plain values, in the words of `Queue`'s keywords."""
        rates = {key: written(x) for key, x in self.departures.given_rates().items()}
        optional = {
            "abandon_rate": rates.get("abandon_rate"),
            "join": self.join.balking and str(self.join),
            "population": str(self.population)
            if self.population in self.letters
            else self.population,
            "waiting_room": self.waiting_room,
            "time_unit": self.clock.unit,
        }
        named = {x: str(x) for x in (*self.letters, math.inf)}
        return {
            "kendall": self.kendall,
            "servers": named.get(self.departures.given_servers, self.servers),
            "capacity": named.get(self.capacity, self.capacity),
            "arrivals": str(self.arrivals),
            "arrival_rate": written(self.arrivals.rate),
            **self.arrivals.figures(),
            "service_rate": rates["service_rate"],
            "batch": None if self.batch == SINGLE else str(self.batch),
            "rejection": self.rejection,
        } | {key: value for key, value in optional.items() if value}


def _room(servers: Any, given: Any, waiting_room: Any) -> tuple[Any, int | None]:
    """The capacity, and the waiting room if the capacity follows the servers."""
    capacity = capacity_of(given)
    if waiting_room is None and capacity != symbol("c"):
        return capacity, None
    room = 0 if waiting_room is None else whole_number("the waiting room", waiting_room, least=0)
    if servers == ENDLESS_SERVERS:
        places = None
    else:
        places = servers + room if isinstance(servers, int) or not room else symbol("N")
    agreeing = [places, symbol("N"), symbol("K"), *[symbol("c")] * (not room)]
    if given is not None and capacity not in agreeing:
        raise SymqueueError(
            f"the capacity is {str(given).lower()} and the waiting room {room}, but the capacity "
            "is the servers plus the waiting room: give only one of the two."
        )
    return places, room


def describe(
    given: Mapping[str, Any],
    before: Clock | None = None,
    kept: Collection[str] = (),
    unit_needed: bool = False,
) -> Model:
    """A model from the keywords of `Queue`, in which None stands for the default.

    Those that are `kept` come from another model, whose clock was `before`.
    """
    servers, arrivals, batch = map(given.get, ("servers", "arrivals", "batch"))
    if servers is None:
        raise SymqueueError(
            "the number of servers is missing: give Kendall's notation, as M/M/3/6, or --servers."
        )
    if isinstance(servers, str) and "/M/" in servers.upper():
        raise SymqueueError(f"{servers} is Kendall's notation: use Queue.from_kendall.")
    if arrivals is None or (isinstance(arrivals, str) and arrivals == "general"):
        # The customers of a finite source can only come at exponential times.
        arrivals = "general" if population_of(given.get("population")) is None else "exponential"
    law = read_law(ArrivalLaw, arrivals, "arrival law")
    log = law if getattr(law, "_timeline", None) else None
    log = given.get("log") if "arrivals" in kept else log
    if batch is None or batch == "general":
        # A file's own batches, unless others are named.
        batch = getattr(law, "batch", None) or batch
    batch = SINGLE if batch is None else read_law(BatchLaw, batch, "batch law")
    law, timed, clock = in_one_unit(law, batch, given, before or Clock(), kept, unit_needed)
    if "arrival_rate" in timed:
        check([must_be_positive("the arrival rate", timed["arrival_rate"])])
        law = law.with_rate(timed["arrival_rate"])
    varies = (
        symbol("n") in law.free_symbols and law.rate.has(symbol("n")) and not law.rate.is_Symbol
    )
    if varies and not ("arrivals" in kept and "arrival_rate" not in given):
        warn(
            "n in the arrival rate is taken as a constant, and not as the number present. For a "
            "rate that falls with that number, use --join or --population (in Python, join or "
            "population)."
        )
    count = servers_of(servers)
    capacity, waiting_room = _room(count, given.get("capacity"), given.get("waiting_room"))
    rates = map(timed.get, ("service_rate", "service_time", "abandon_rate", "patience"))
    rejection = "partial" if given.get("rejection") is None else str(given["rejection"]).lower()
    departures = departure_rates(count, *rates)
    population = population_of(given.get("population"))
    if follows := population is not None and capacity is None:
        capacity = room_for_all(population, count)
    join = Joining.of(given.get("join"), count, capacity)
    return Model(
        departures,
        capacity,
        law,
        batch,
        rejection,
        clock,
        waiting_room,
        join,
        population,
        follows,
        log,
        OwnSymbols.among([given.get("symbols"), *given.values()]),
    )
