"""The vocabulary of measures, and arithmetic on them. The text is parsed, and never run."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from symqueue.algorithms.measures import BalkingMeasures
from symqueue.errors import SymqueueError
from symqueue.inputs import require, several
from symqueue.model.clock import POWERS
from symqueue.model.constants import substituted
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.model.syntax import FUNCTIONS, Parser, written
from symqueue.model.units import SECOND, SPELLINGS

MAX_LENGTH = 1000
#: The measures that take no argument, and the model's own values.
ATTRIBUTES = (
    *BalkingMeasures._fields,
    *("busy_period", "first_loss_probability", "last_loss_probability"),
)
PARAMETERS = (
    *("servers", "capacity", "waiting_room", "population"),
    *("arrival_rate", "service_rate", "abandon_rate", "service_time", "patience"),
)
#: The measures whose argument is a number of customers, and those whose argument is a time.
OF_STATE = ("more_than", "p", "pi")
OF_TIME = ("wait_tail", "served_within", "sojourn_tail")
MEANS = ("L", "Lq", "W", "Wq")
#: An example of the argument of each measure that takes one.
_EXAMPLES = dict.fromkeys(OF_STATE + OF_TIME, "2") | {"wait_quantile": "99%", "variance": "L"}
_NAMES = {name.lower(): name for name in (*ATTRIBUTES, *_EXAMPLES, *PARAMETERS)}
_POWERS = POWERS | {"busy_period": 1, "wait_quantile": 1}
#: The names for the letters that a user may try.
_LETTERS = {"c": "servers", "n": "capacity", "k": "population", "rho": "utilization"}
_LETTERS |= {"lam": "arrival_rate", "lambda": "arrival_rate", "mu": "service_rate"}


class Term(NamedTuple):
    """One measure or parameter. The `argument` is one of the `MEANS` for a variance, a whole
    number for a state, and otherwise a Fraction: a share, or a time in the model's unit."""

    name: str
    argument: Any = None

    def __str__(self) -> str:
        if self.argument is None:
            return self.name
        return (
            f"{self.name}({self.argument if self.name == 'variance' else written(self.argument)})"
        )

    @property
    def symbol(self) -> Expr:
        """What stands for it in a measure's expression."""
        return sympy.Symbol(str(self), nonnegative=True)

    @property
    def power(self) -> int:
        """The power of time in it: 1 for a time, and -1 for a rate."""
        if self.name == "variance":
            return 2 * _POWERS.get(self.argument, 0)
        return _POWERS.get(self.name, 0)


@dataclass(frozen=True)
class Measure:
    """The `text` as it was typed, and its `expression` in the symbols of its `terms`.

    `power` is that of time in it, or None if its parts differ, as in servers + 25*Wq.
    """

    text: str
    expression: Expr
    terms: tuple[Term, ...]
    power: int | None

    @property
    def term(self) -> Term | None:
        """The term that it is, if it has no arithmetic."""
        return next((x for x in self.terms if x.symbol == self.expression), None)

    def evaluate(self, value_of_term: Callable[[Term], Any]) -> Expr:
        """The expression with each term's value, which is a number or a SymPy expression."""
        values = {x.symbol: sympy.sympify(value_of_term(x), strict=True) for x in self.terms}
        return substituted(self.expression, values)


def parameter(model: Model, name: str) -> Expr:
    """The model's value for one of the `PARAMETERS`."""
    rates = model.departures
    given = {
        "servers": None if rates.endless else model.servers,
        "capacity": model.capacity,
        "waiting_room": None if model.capacity is None else model.capacity - model.servers,
        "population": model.population,
        "arrival_rate": model.arrivals.rate,
        "abandon_rate": rates.abandon_rate,
        "patience": 1 / rates.abandon_rate if rates.abandoning else None,
        "service_rate": rates.speeds[0],
        "service_time": 1 / rates.speeds[0],
    }
    cure = "or leave it out of the measure."
    if name.startswith("service"):
        require(not rates.varying, f"the speed varies, so there is no one {name}: give one, {cure}")
    flag = name.replace("_", "-")
    require(given[name] is not None, f"this queue has no finite {name}: give --{flag}, {cure}")
    return sympy.sympify(given[name], strict=True)


def _checked_argument(name: str, value: Fraction) -> Any:
    if name in OF_STATE:
        right, wanted = value.denominator == 1 and value >= 0, "a whole number of at least 0"
    elif name in OF_TIME:
        right, wanted = value >= 0, "a time of at least 0"
    else:
        right, wanted = 0 <= value < 1, "a share from 0 to below 1, as 0.95 or 95%"
    require(right, f"the argument of {name} is {written(value):.40}: give {wanted}.")
    return int(value) if name in OF_STATE else value


def known_name(word: str) -> str:
    """The name that `word` spells, in any letter case and with hyphens for underscores; or ""."""
    return _NAMES.get(word.strip().lower().replace("-", "_"), "")


def mean_named(name: Any) -> str:
    """The one of the `MEANS` whose variance is asked for."""
    found = known_name(str(name))
    require(found in MEANS, f"there is no variance of {name!r:.40}: use L, Lq, W or Wq.")
    return found


class _MeasureParser(Parser):
    def __init__(self, text: str, model: Model) -> None:
        super().__init__(text, extremes=True)
        self.clock = model.clock
        self.terms: dict[Term, None] = {}

    def atom(self) -> Expr:
        word = self.peek()
        if self.kind() != "name":
            return super().atom()
        if self.peek(1) == "(" and (word in FUNCTIONS or word.lower() in ("min", "max")):
            return super().atom()
        if self.position and self.peek(-1) == "/" and word in SPELLINGS:
            return SPELLINGS[self.take()] * SECOND
        term = Term(name := self.name())
        if name in _EXAMPLES:
            if not self.accept("("):
                self.refuse(f"{name} takes an argument, as in {name}({_EXAMPLES[name]})")
            term = Term(name, self.nested(lambda: self.argument_of(name)))
            self.expect(")")
        self.terms[term] = None
        return term.symbol

    def name(self) -> str:
        for length in (5, 3, 1):
            if name := known_name("".join(map(self.peek, range(length)))):
                self.position += length
                return name
        key = self.peek().lower()
        nearest = [_LETTERS[key]] if key in _LETTERS else [x for x in _NAMES if x.startswith(key)]
        nearest = nearest or difflib.get_close_matches(key, _NAMES)
        known = [*ATTRIBUTES, *(f"{name}({x})" for name, x in _EXAMPLES.items())]
        cure = f"did you mean {_NAMES[nearest[0]]}?" if nearest else f"use {', '.join(known)}."
        raise SymqueueError(f"unknown measure {self.peek()[:40]!r}: {cure}")

    def argument_of(self, name: str) -> Any:
        if name == "variance":
            quote = self.accept("'", '"')
            mean = mean_named(self.take())
            self.accept(quote or "'")
            return mean
        what = "the waiting time" if name in OF_TIME else f"the argument of {name}"
        value = self.clock.converted(what, self.sum(), int(name in OF_TIME))
        if not value.is_Rational:
            self.refuse(f"the argument of {name} has to be a number, such as 2, 0.5 or 1/3")
        return _checked_argument(name, Fraction(value.p, value.q))


def _power(value: Expr, powers: dict[Expr, int]) -> Any:
    """The power of time in `value`, or NaN if it has none."""
    if value.is_Atom:
        return sympy.Integer(powers.get(value, 0))
    parts = [_power(x, powers) for x in value.args]
    if value.is_Mul:
        return sum(parts)
    if value.is_Pow and value.exp.is_Rational:
        return parts[0] * value.exp
    alike = len(set(parts)) == 1 and (len(parts) > 1 or parts[0] == 0)
    return parts[0] if alike else sympy.nan


def parse_measure(text: Any, model: Model) -> Measure:
    """Read a measure, as `wait_tail(20s)` or `10*servers + 25*L`. Of the `model` only the unit
    counts, so the result serves at any size and rates."""
    if isinstance(text, Measure):
        return text
    require(
        isinstance(text, str) and bool(text.strip()) and len(text) <= MAX_LENGTH,
        f"a measure is text of 1 to {MAX_LENGTH} characters, such as 'Wq' or '10*servers + 25*L'.",
    )
    parser = _MeasureParser(text, model)
    found = parser.sum()
    parser.expect("")
    if found.has(sympy.nan, sympy.zoo, sympy.I):
        parser.refuse("it has no real value, so look for a division by 0")
    power = _power(found, {SECOND: 1} | {x.symbol: x.power for x in parser.terms})
    found = model.clock.converted(text, found, None)
    terms = tuple(x for x in parser.terms if x.symbol in found.free_symbols)
    return Measure(text, found, terms, int(power) if power.is_Integer else None)


def parse_measures(texts: Any, model: Model) -> list[Measure]:
    """Read a list of measures, which may also be one, or None."""
    given = [] if texts is None else several(texts)
    return [parse_measure(x, model) for x in given if not isinstance(x, str) or x]


def split_at_commas(text: str) -> list[str]:
    """The parts of a flag's value. Commas inside brackets do not divide it.

    >>> split_at_commas("L, max(p(0), p(1)),pmf([0.5, 0.5])")
    ['L', 'max(p(0), p(1))', 'pmf([0.5, 0.5])']
    """
    parts, depth = [""], 0
    for piece in re.split(r"([][(),])", text):
        depth += (piece in ("(", "[")) - (piece in (")", "]"))
        if piece == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]
