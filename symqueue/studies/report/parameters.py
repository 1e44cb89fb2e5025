"""Turns a model's numbers into symbols, so that a page can vary them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from symqueue.errors import SymqueueError
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.departures import DepartureRates
from symqueue.model.description import Model
from symqueue.model.law import AnyLaw, leaves
from symqueue.model.markovian import MAP
from symqueue.model.symbols import Expr, symbol

#: A law or a list of speeds with more numbers than this keeps its shape, and only its scale varies.
MAX_NUMBERS = 12
#: For a law's field, its symbol and its name. {} is a place in a list.
#: The symbols avoid k and b, which the printed formulas use.
_ARRIVAL_FIELDS = {
    "k": ("kappa", "Number of phases"),
    "shape": ("alpha", "Shape of the inter-arrival times"),
    "mean": ("a", "Mean inter-arrival time"),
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


@dataclass
class Parameter:
    """Something to vary. `given` is None for a symbol that the user left without a number."""

    symbol: Expr
    words: str
    given: Expr | None
    #: Whether it has no unit, so that its usual values do not depend on the one given.
    pure: bool = False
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
    """`model` is the given one with symbols for its numbers, and `parameters` describes them."""

    def __init__(self, given: Model) -> None:
        self.parameters: dict[Expr, Parameter] = {}
        self._taken = set(given.free_symbols)
        arrivals = self._arrivals(given.arrivals)
        departures = self._departures(given.departures)
        batch = given.batch if given.single else self._law(given.batch, _BATCH_FIELDS, pure=True)
        self.model = dataclasses.replace(
            given,
            departures=departures,
            arrivals=arrivals,
            batch=batch,
            waiting_room=None,
            log=None,
        )
        if given.population is not None and arrivals.rate in self.parameters:
            self.parameters[arrivals.rate].words = "Arrival rate of each customer outside"
        for x in set(given.join.values) & set(given.join.free_symbols):
            self.parameters.setdefault(x, Parameter(x, "Joining probability", None, True, 2))
        for x in self.model.free_symbols:
            self.parameters.setdefault(x, Parameter(x, "Parameter", None))

    def _fresh(self, name: str) -> Expr:
        while symbol(name) in self._taken:
            name += "0"
        self._taken.add(symbol(name))
        return symbol(name)

    def _open(self, value: Expr, name: str, words: str, pure: bool = False) -> Expr:
        """A symbol in place of a number. A user's own symbols and expressions stay."""
        x = self._fresh(name) if value.is_number else value
        if x.is_Symbol:
            self.parameters.setdefault(x, Parameter(x, words, None if x is value else value, pure))
        return x

    def _departures(self, rates: DepartureRates) -> DepartureRates:
        speeds, theta = rates.speeds, rates.abandon_rate
        if 1 < len(speeds) <= MAX_NUMBERS:
            speeds = tuple(
                self._open(x, f"mu{busy}", f"Service rate with {busy} busy")
                for busy, x in enumerate(speeds, 1)
            )
        else:
            first = self._open(speeds[0], "mu", "Service rate" + " with 1 busy" * rates.varying)
            speeds = tuple(first * x / speeds[0] for x in speeds)
        if rates.abandoning:
            theta = self._open(theta, "theta", "Abandonment rate")
        return DepartureRates(rates.servers, speeds, theta)

    def _arrivals(self, law: ArrivalLaw) -> ArrivalLaw:
        rate, fields = sympy.cancel(law.rate), law.parameters()
        if "mean" in fields:
            law = law.with_rate(self._open(law.rate, "lam", "Arrival rate"))
            return self._law(law, _ARRIVAL_FIELDS, pure=True)
        # Here the rate has been given, and the law's own numbers no longer stand for themselves.
        rescaled = bool(law.free_symbols) and (rate.is_number or rate.is_Symbol)
        if rescaled or law.atoms() or isinstance(law, MAP) or self._too_long(law):
            opened = self._open(rate, "lam", "Arrival rate")
            return law if opened is rate else law.with_rate(opened)
        if law.free_symbols:
            return self._law(law, _ARRIVAL_FIELDS)
        linked = self.parameters[self._open(rate, "lam", "Arrival rate")]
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
            if key == law.probabilities:
                fields[key] = self._probabilities(value, name, words)
            elif key == "switching":
                fields[key] = [self._moves(row, i, "omega") for i, row in enumerate(value, 1)]
            elif depth == 2:
                fields[key] = self._generator(value)
            elif depth == 1:
                places = enumerate(value, 1)
                fields[key] = [self._open(x, name.format(k), words.format(k)) for k, x in places]
            else:
                fields[key] = self._open(value, name, words, pure and key != "mean")
        try:
            return type(law)(**fields)
        except SymqueueError:  # such as a batch's size, which decides the matrix's shape
            self.parameters = before
            return law

    def _probabilities(self, chances: Sequence[Expr], name: str, words: str) -> list[Expr]:
        """Those above 0 become symbols, but for the last, which is what the others leave."""
        chances = list(chances)
        numeric = all(x.is_number for x in chances)
        places = [k for k, x in enumerate(chances) if (x != 0 if numeric else x.is_Symbol)]
        if numeric and len(places) == 1:
            return chances
        for k in places:
            chances[k] = self._open(chances[k], name.format(k + 1), words.format(k + 1), pure=True)
            self.parameters[chances[k]].outcomes = len(chances)
        group = tuple(chances[k] for k in places)
        whole = sympy.expand(1 - sum(chances) + sum(group))
        if whole.is_number and len(set(group)) == len(group):
            for x in group:
                self.parameters[x].group, self.parameters[x].whole = group, whole
        if numeric:
            chances[places[-1]] = self.parameters[group[-1]].formula = 1 - sum(group[:-1])
        return chances

    def _moves(self, row: Sequence[Expr], i: int, name: str) -> list[Expr]:
        """The rates from phase i to the others, with 0 in its own place."""
        return [
            0
            if j == i or x == 0
            else self._open(x, f"{name}{i}{j}", f"Rate from phase {i} to phase {j}")
            for j, x in enumerate(row, 1)
        ]

    def _generator(self, rows: Sequence[Sequence[Expr]]) -> Sequence[Sequence[Expr]]:
        """The rates between phases and out of them vary freely, and the diagonal follows."""
        if not all(x.is_number for row in rows for x in row):
            return rows
        opened = []
        for i, row in enumerate(rows, 1):
            rates = self._moves(row, i, "t")
            out = -sum(row) and self._open(-sum(row), f"t{i}", f"Exit rate of phase {i}")
            rates[i - 1] = -out - sum(rates)
            opened.append(rates)
        return opened
