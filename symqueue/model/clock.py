"""Puts a queue's times and rates into one unit.

A time is written with `SECOND` to the power 1 and a rate with it to the power -1, so the same
check serves both. A number with no unit is "bare".
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

import sympy

from symqueue.errors import SymqueueError
from symqueue.inputs import exact, share
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.departures import is_endless, items_of
from symqueue.model.law import Law, leaves
from symqueue.model.symbols import Expr, symbol
from symqueue.model.syntax import expression
from symqueue.model.units import (
    SECOND,
    SECONDS,
    SPELLINGS,
    WORDS,
    Unit,
    divisors,
    has_unit,
    unit_in,
)

#: The power of time in each keyword, measure and parameter of an arrival law that has one.
POWERS = dict.fromkeys(("service_time", "patience", "W", "Wq"), 1)
POWERS |= dict.fromkeys(("arrival_rate", "service_rate", "abandon_rate", "throughput"), -1)
LAW_POWERS = dict.fromkeys(("mean", "low", "high", "gaps", "scale"), 1)
LAW_POWERS |= dict.fromkeys(("rates", "T", "D0", "D1", "switching"), -1)
#: The rate that a queue keeps in place of each mean time.
RATES = {"service_time": "service_rate", "patience": "abandon_rate"}
#: Either may have been given.
_EITHER = {"service_rate": "the service time or rate", "abandon_rate": "the patience or its rate"}


class LoggedRate(NamedTuple):
    """An arrival rate that was found in a file, with that file's unit if it is known."""

    rate: Expr
    unit: str | None


def _refuse_bare(name: str) -> NoReturn:
    raise SymqueueError(
        f"{name} has no unit, but another time or rate has one: give each a unit, as 3min or "
        "200/h, or say what bare numbers are in with --time-unit ms, s, min, h or d."
    )


def _check_power(name: str, value: Expr, power: int) -> None:
    if value.has(SECOND) and sympy.cancel(value / SECOND**power).has(SECOND):
        cure = "write a time as 3min or 20s, and a rate as 200/h or 100/30min"
        raise SymqueueError(
            f"{name} has the wrong kind of unit: {cure}."
            if power
            else f"{name} is a pure number: leave out the unit."
        )


def _as_units(names: Collection[str]) -> dict[Expr, Expr]:
    return {symbol(name): SPELLINGS[name] * SECOND for name in names}


@dataclass(frozen=True)
class Clock:
    """The `unit` of a queue's numbers, if it has one. If it was `stated`, bare numbers are in it.

    The h of 200/h may be a symbol, so it stays `undecided` until a unit is met or a number needed.
    """

    unit: str | None = None
    stated: bool = False
    undecided: frozenset[str] = frozenset()
    #: The unit of the file that the arrivals came from, while the queue itself has none.
    log_unit: str | None = field(default=None, compare=False)
    #: The keywords by which the rates were given, each with the unit that it was written in.
    written: tuple[tuple[str, Unit | None], ...] = field(default=(), compare=False)

    @property
    def sentences(self) -> list[str]:
        """What a document says of the unit."""
        word = WORDS.get(self.unit or "")
        return [f"Times are in {word}s, and rates are per {word}."] if word else []

    def converted(self, name: str, value: Expr, power: int | None) -> Expr:
        """`value` in this unit. `power` is that of time in it, or None if that is not known."""
        if value.has(SECOND):
            if power is not None:
                _check_power(name, value, power)
            if self.unit is None:
                _refuse_bare(_EITHER["service_rate"])
            return value.xreplace({SECOND: sympy.Rational(1, SECONDS[self.unit])})
        if power and self.unit and not self.stated and value.is_number and value != 0:
            _refuse_bare(name)
        return value

    def read(self, name: str, value: Any, power: int | None) -> Expr:
        """A user's `value` in this unit, where a divisor such as h is a unit if there is one."""
        units = _as_units(divisors(value) if self.unit else ())
        return self.converted(name, expression(name, value).xreplace(units), power)

    def number(self, name: str, value: Any, power: int | None) -> Fraction:
        """The same for a value that cannot have symbols. A pure number may be a percentage."""
        if not has_unit(value):
            number = exact(name, value) if power else share(name, value)
            if self.unit and not self.stated:
                self.converted(name, sympy.Rational(number), power)
            return number
        found = expression(name, value).xreplace(_as_units(divisors(value)))
        found = self.converted(name, found, power)
        return exact(name, found if found.is_Rational else value)


def _parsed(key: str, value: Any) -> Any:
    """An expression, or a tuple of them."""
    name = _spoken(key)
    items = items_of(name, value) if key.startswith("service") else None
    return expression(name, value) if items is None else tuple(expression(name, x) for x in items)


def _spoken(key: str) -> str:
    return "the rate of abandoning" if key == "abandon_rate" else f"the {key.replace('_', ' ')}"


def _check_law(law: Law, powers: Mapping[str, int]) -> None:
    for key, value in law.parameters().items() if SECOND in law.free_symbols else ():
        for leaf in (x for x in leaves(value) if isinstance(x, sympy.Basic)):
            _check_power(f"{key} in {law.name}", leaf, powers.get(key, 0))


def _law_in_unit(law: ArrivalLaw, clock: Clock, source: str | None, scaled: bool) -> ArrivalLaw:
    """`source` is the unit of its bare numbers, if known. If `scaled`, only its shape counts."""
    assert clock.unit
    _check_law(law, LAW_POWERS)
    if SECOND in law.free_symbols:
        if not clock.stated and sympy.cancel(law.rate * SECOND).has(SECOND):
            _refuse_bare(f"a value in {law.name}")
        return law.subs({SECOND: sympy.Rational(1, SECONDS[clock.unit])})
    if scaled or source == clock.unit:
        return law
    if source:
        return law.with_rate(law.rate * SECONDS[clock.unit] / SECONDS[source])
    if law.rate.is_number and not clock.stated:
        _refuse_bare("the arrival rate or the time between arrivals")
    return law


def _written(
    given: Mapping[str, Any], before: Clock, kept: Collection[str]
) -> tuple[tuple[str, Unit | None], ...]:
    fresh = {
        key: unit_in(given[key]) if isinstance(given[key], str | list | tuple) else None
        for key in POWERS
        if given.get(key) is not None and key not in kept
    }
    # For each rate, only the last way in which it was given.
    latest = {RATES.get(x[0], x[0]): x for x in (*before.written, *fresh.items())}
    return tuple(latest.values())


def in_one_unit(
    law: ArrivalLaw,
    batch: Law,
    given: Mapping[str, Any],
    before: Clock,
    kept: Collection[str],
    needed: bool,
) -> tuple[ArrivalLaw, dict[str, Any], Clock]:
    """The law and the `given` rates and times in one unit, and their clock.

    The keywords named in `kept` come from a queue whose clock was `before`. If a unit is `needed`,
    there will be one even if no value has it.
    """
    asked = given.get("time_unit")
    if asked is not None and str(asked) not in SECONDS:
        raise SymqueueError(f"unknown time unit {asked!r}: use {', '.join(SECONDS)}.")
    _check_law(batch, {})
    sources = dict.fromkeys(kept, before.unit)
    own_unit = None if "arrivals" in kept else getattr(law, "time_unit", None)
    # A law that replaces another is in the queue's unit, unless it is text or has its own.
    inherited = None if isinstance(given.get("arrivals"), str) else before.unit or before.log_unit
    log_unit = own_unit or inherited
    raw = {key: given[key] for key in POWERS if given.get(key) is not None}
    if "arrival_rate" in raw:
        log_unit = None
        if isinstance(raw["arrival_rate"], LoggedRate):
            rate, log_unit = raw.pop("arrival_rate")
            law = law.with_rate(rate)
    if is_endless(raw.get("patience")) and "abandon_rate" not in raw:
        raw["abandon_rate"] = 0
        del raw["patience"]
    values = {key: _parsed(key, x) for key, x in raw.items()}
    symbols = law.free_symbols.union(*(x.free_symbols for x in leaves(tuple(values.values()))))
    fresh = divisors([given.get("arrivals"), *raw.values()])
    undecided = frozenset(x for x in before.undecided | fresh if symbol(x) in symbols)
    written = _written(given, before, kept)
    stated, unit = before.stated or asked is not None, asked or before.unit
    # Beside a file, --time-unit is no sign that a symbol h was meant as an hour.
    if needed or SECOND in symbols or (unit and fresh and not (asked and own_unit)):
        unit, units = unit or own_unit or log_unit or "s", _as_units(undecided)
        law, undecided = law.subs(units), frozenset()
    elif unit:
        units = {}
    else:
        return law, values, Clock(undecided=undecided, log_unit=log_unit, written=written)
    clock = Clock(unit, stated, undecided, written=written)

    def convert(key: str, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(convert(key, x) for x in value)
        value = value.xreplace(units)
        name = _EITHER[key] if key in kept and key in _EITHER else _spoken(key)
        if (source := sources.get(key)) and not value.has(SECOND):
            value *= (SECONDS[source] * SECOND) ** POWERS[key]
        return clock.converted(name, value, POWERS[key])

    law = _law_in_unit(law, clock, log_unit, "arrival_rate" in values)
    return law, {key: convert(key, x) for key, x in values.items()}, clock


def lenient(clock: Clock) -> Clock:
    """The clock for numbers that are in its unit already."""
    return replace(clock, stated=clock.unit is not None)
