"""Turns a model's numbers into symbols, so that a page can vary them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from symqueue.errors import SymqueueError
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.balking import Joining
from symqueue.model.clock import LAW_POWERS, Clock
from symqueue.model.departures import DepartureRates
from symqueue.model.description import Model
from symqueue.model.law import AnyLaw, leaves
from symqueue.model.markovian import MAP
from symqueue.model.symbols import Expr, symbol
from symqueue.studies.report.scales import Scale, Scales

#: A law or a list of speeds with more numbers than this keeps its shape, and only its scale varies.
MAX_NUMBERS = 12
#: For a law's field, its symbol and its name. {} is a place in a list.
#: The symbols avoid k and b, which the printed formulas use.
_ARRIVAL_FIELDS = {
    "k": ("kappa", "Number of phases"),
    "shape": ("alpha", "Shape of the inter-arrival times"),
    "mean": ("a", "Mean inter-arrival time"),
    "cv": ("cv", "Coefficient of variation of the inter-arrival times"),
    "low": ("t_min", "Shortest inter-arrival time"),
    "high": ("t_max", "Longest inter-arrival time"),
    "probs": ("q{}", "Probability of phase {}"),
    "alpha": ("alpha{}", "Probability of starting in phase {}"),
    "rates": ("lam{}", "Rate of phase {}"),
}
_BATCH_FIELDS = {
    "probs": ("beta{}", "Probability of a batch of {}"),
    "p": ("beta", "Probability of a batch of 1"),
    "rate": ("nu", "Poisson parameter of the batches"),
}
#: Each rate's name, and that of the mean time which may be given in its place.
_RATE_WORDS = {
    "arrival_rate": ("Arrival rate", "Mean inter-arrival time"),
    "service_rate": ("Service rate", "Mean service time"),
    "abandon_rate": ("Abandonment rate", "Mean patience"),
}


@dataclass
class Parameter:
    """Something to vary. `given` is None for a symbol that the user left without a number."""

    symbol: Expr
    words: str
    given: Expr | None
    #: Whether it has no unit, so that its usual values do not depend on the one given.
    pure: bool = False
    scale: Scale = dataclasses.field(default_factory=Scale)
    #: For a size, which is a whole number, the least that it may be.
    least: int | None = None
    #: For a probability, how many its law has.
    outcomes: int = 0
    #: The probabilities, itself among them, whose sum has to stay `whole`.
    group: tuple[Expr, ...] = ()
    whole: Expr = sympy.S.One
    #: For one that is not among the model's symbols, its value in terms of those.
    formula: Expr | None = None
    #: For the arrival rate of a law with a scale of its own: the symbols that change with it,
    #: each in proportion to this power of it.
    powers: dict[Expr, int] = dataclasses.field(default_factory=dict)


class Opened:
    """`model` is the given one with symbols for its numbers, and `parameters` describes them.

    `capacity` is the model's in terms of the parameters, since it may follow another size.
    """

    def __init__(self, given: Model) -> None:
        self.parameters: dict[Expr, Parameter] = {}
        self.scales = Scales(given.clock)
        self._taken = {*given.free_symbols, *given.letters}
        # With varying speeds there is one for each server, so their number cannot change.
        fixed = given.departures.endless or given.departures.varying
        servers = given.servers if fixed else self._size(given.servers, "c", "Servers", "servers")
        population = self._size(given.population, "K", "Population", "customers")
        follows = population is not None and (
            given.room_follows or (given.capacity == given.population and not given.waiting_room)
        )
        capacity = self._capacity(given, servers, population if follows else None)
        arrivals = self._arrivals(given.arrivals)
        departures = self._departures(given.departures, servers)
        batch = given.batch if given.single else self._law(given.batch, _BATCH_FIELDS, pure=True)
        self.model = dataclasses.replace(
            given,
            departures=departures,
            capacity=capacity,
            arrivals=arrivals,
            batch=batch,
            clock=Clock(),
            waiting_room=None,
            join=Joining.of(given.join.keyword, servers, capacity),
            population=population,
            room_follows=follows,
            log=None,
        )
        for rate in (x for x in self.parameters.values() if x.words == "Arrival rate"):
            rate.words += " of each customer outside" * (population is not None)
            rate.words += " of batches" * (not given.single)
        for x in set(given.join.values) & set(given.join.free_symbols):
            self.parameters.setdefault(
                x, Parameter(x, "Joining probability", None, True, outcomes=2)
            )
        for x in self.model.free_symbols:
            scale = self.scales.of_power(self.model.power_of(x))
            self.parameters.setdefault(x, Parameter(x, "Parameter", None, scale=scale))

    def _size(self, value: Any, letter: str, words: str, counted: str) -> Any:
        """A letter in place of a size, unless that letter is one of the user's own symbols."""
        if value is None or (isinstance(value, int) and symbol(letter) in self._taken):
            return value
        x = self._open(sympy.S(value), letter, words, Scale(counted))
        self.parameters[x].least = 1
        return x

    def _capacity(self, given: Model, servers: Any, everybody: Any) -> Any:
        """The model's capacity. `everybody` is the population, if there is to be room for it."""
        if everybody is not None:
            self.capacity = sympy.Max(everybody, servers)
            return int(self.capacity) if self.capacity.is_number else everybody
        if given.capacity == given.servers:
            self.capacity = servers
        elif given.waiting_room and given.capacity is not None:
            room = sympy.S(given.waiting_room)
            places = self._open(room, "R", "Waiting room", Scale("places"))
            self.parameters[places].least = 0
            self.capacity = servers + places
            return given.capacity if given.capacity in given.letters else self._fresh("N")
        else:
            words = "Capacity, with those in service"
            self.capacity = self._size(given.capacity, "N", words, "places")
        return self.capacity

    def _fresh(self, name: str) -> Expr:
        while symbol(name) in self._taken:
            name += "0"
        self._taken.add(symbol(name))
        return symbol(name)

    def _open(self, value: Expr, name: str, words: str, scale: Scale, pure: bool = False) -> Expr:
        """A symbol in place of a number. A user's own symbols and expressions stay."""
        x = self._fresh(name) if value.is_number else value
        if x.is_Symbol:
            given = None if x is value else value
            self.parameters.setdefault(x, Parameter(x, words, given, pure, scale))
        return x

    def _rate(self, value: Expr, name: str, keyword: str, when: str = "") -> Expr:
        """The same for a rate, which is shown as a mean time if it was given as one."""
        scale, (rate, time) = self.scales.of_rate(keyword), _RATE_WORDS[keyword]
        if (1 / value).is_Symbol:
            return 1 / self._open(1 / value, name, time + when, self.scales.of_power(1))
        return self._open(value, name, (time if scale.inverse else rate) + when, scale)

    def _departures(self, rates: DepartureRates, servers: Any) -> DepartureRates:
        speeds, theta = rates.speeds, rates.abandon_rate
        if 1 < len(speeds) <= MAX_NUMBERS:
            speeds = tuple(
                self._rate(x, f"mu{busy}", "service_rate", f" with {busy} busy")
                for busy, x in enumerate(speeds, 1)
            )
        else:
            first = self._rate(speeds[0], "mu", "service_rate", " with 1 busy" * rates.varying)
            speeds = tuple(first * x / speeds[0] for x in speeds)
        if rates.abandoning:
            theta = self._rate(theta, "theta", "abandon_rate")
        return DepartureRates(servers, speeds, theta)

    def _arrivals(self, law: ArrivalLaw) -> ArrivalLaw:
        rate, fields = sympy.cancel(law.rate), law.parameters()
        if "mean" in fields:
            law = law.with_rate(self._rate(law.rate, "lam", "arrival_rate"))
            return self._law(law, _ARRIVAL_FIELDS, pure=True)
        # Here the rate has been given, and the law's own numbers no longer stand for themselves.
        rescaled = bool(law.free_symbols) and (rate.is_number or rate.is_Symbol)
        if rescaled or law.atoms() or isinstance(law, MAP) or self._too_long(law):
            opened = self._rate(rate, "lam", "arrival_rate")
            return law if opened == rate else law.with_rate(opened)
        if law.free_symbols:
            return self._law(law, _ARRIVAL_FIELDS)
        linked = self.parameters[self._rate(rate, "lam", "arrival_rate")]
        law = self._law(law, _ARRIVAL_FIELDS)
        linked.formula = law.rate
        scaled = [x for x in law.free_symbols if not self.parameters[x].pure]
        doubled = sympy.cancel(law.rate.xreplace({x: 2 * x for x in scaled}) / law.rate)
        if doubled in (2, sympy.S.Half):
            linked.powers = dict.fromkeys(sorted(scaled, key=str), 1 if doubled == 2 else -1)
        else:
            del self.parameters[linked.symbol]
        return law

    @staticmethod
    def _too_long(law: AnyLaw) -> bool:
        return sum(x != 0 for x in leaves(tuple(law.parameters().values()))) > MAX_NUMBERS

    def _law(self, law: AnyLaw, names: dict[str, tuple[str, str]], pure: bool = False) -> AnyLaw:
        if self._too_long(law):
            return law
        before, fields = dict(self.parameters), dict[str, Any]()
        for key, value in law.parameters().items():
            depth = law.depths.get(key, 0)
            name, words = names.get(key, (key + "{}" * depth, key.capitalize() + " {}" * depth))
            scale = self.scales.of_power(LAW_POWERS.get(key))
            if key == law.probabilities:
                fields[key] = self._probabilities(value, name, words)
            elif key == "switching":
                fields[key] = [self._moves(row, i, "omega") for i, row in enumerate(value, 1)]
            elif depth == 2:
                fields[key] = self._generator(value)
            elif depth == 1:
                places = enumerate(value, 1)
                fields[key] = [
                    self._open(x, name.format(k), words.format(k), scale) for k, x in places
                ]
            else:
                fields[key] = self._open(value, name, words, scale, pure and key != "mean")
        try:
            return type(law)(**fields)
        except SymqueueError:  # such as a batch's size, which decides the matrix's shape
            self.parameters = before
            return law

    def _probabilities(self, chances: Sequence[Expr], name: str, words: str) -> list[Expr]:
        """Those above 0 become symbols."""
        chances = list(chances)
        numeric = all(x.is_number for x in chances)
        places = [k for k, x in enumerate(chances) if (x != 0 if numeric else x.is_Symbol)]
        if numeric and len(places) == 1:
            return chances
        for k in places:
            chances[k] = self._open(
                chances[k], name.format(k + 1), words.format(k + 1), Scale(), True
            )
            self.parameters[chances[k]].outcomes = len(chances)
        group = tuple(chances[k] for k in places)
        whole = sympy.expand(1 - sum(chances) + sum(group))
        if whole.is_number and len(set(group)) == len(group):
            for x in group:
                self.parameters[x].group, self.parameters[x].whole = group, whole
        return chances

    def _moves(self, row: Sequence[Expr], i: int, name: str) -> list[Expr]:
        """The rates from phase i to the others, with 0 in its own place."""
        scale = self.scales.of_power(-1)
        return [
            0
            if j == i or x == 0
            else self._open(x, f"{name}{i}{j}", f"Rate from phase {i} to phase {j}", scale)
            for j, x in enumerate(row, 1)
        ]

    def _generator(self, rows: Sequence[Sequence[Expr]]) -> Sequence[Sequence[Expr]]:
        """The rates between phases and out of them vary freely, and the diagonal follows."""
        if not all(x.is_number for row in rows for x in row):
            return rows
        opened, scale = [], self.scales.of_power(-1)
        for i, row in enumerate(rows, 1):
            rates = self._moves(row, i, "t")
            out = -sum(row) and self._open(-sum(row), f"t{i}", f"Exit rate of phase {i}", scale)
            rates[i - 1] = -out - sum(rates)
            opened.append(rates)
        return opened
