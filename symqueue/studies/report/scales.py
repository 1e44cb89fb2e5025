"""The quantities and units in which a page speaks, which are those that its author gave."""

from dataclasses import dataclass

import sympy

from symqueue.model.clock import POWERS, RATES, Clock
from symqueue.model.symbols import Expr
from symqueue.model.syntax import written
from symqueue.model.units import SECONDS, Unit

#: What each measure counts, or is a share of. The others are times.
_COUNTED = {
    "L": "customers",
    "Lq": "customers",
    "utilization": "of the servers’ time",
    "loss_probability": "of all customers",
    "balk_probability": "of all customers",
    "wait_probability": "of those admitted",
    "abandon_probability": "of those admitted",
    "served_within": "of those admitted",
}


@dataclass(frozen=True)
class Scale:
    """How a number of the model is shown. `power` is that of time in what is shown, and `length`
    is the unit's in the model's own. If `inverse`, a rate is shown as a mean time."""

    words: str = ""
    power: int = 0
    length: Expr = sympy.S.One
    inverse: bool = False

    def shown(self, value: Expr) -> Expr:
        return (1 / value if self.inverse else value) / self.length**self.power

    def in_model(self, shown: Expr) -> Expr:
        value = shown * self.length**self.power
        return 1 / value if self.inverse else value

    def text(self, value: Expr) -> str:
        """What is shown for `value`, as its author would type it if that is short."""
        shown = self.shown(value)
        if shown.is_number and not (shown.is_Rational and len(written(shown)) <= 8):
            return f"{sympy.N(shown, 15):.10g}".replace("e+", "e") if shown else "0"
        return written(shown)

    def spoken(self, value: Expr) -> str:
        return f"{self.text(value)} {self.words}".strip()


class Scales:
    """The scale of each quantity of a model that has this clock."""

    def __init__(self, clock: Clock) -> None:
        #: The unit of the model's own numbers, if they have one.
        self.unit = clock.unit or clock.log_unit
        self._own = Unit(self.unit) if self.unit else None
        # Where bare numbers are not allowed, a value without a unit is a symbol.
        bare = self._own if clock.stated else None
        self._written = {key: unit or bare for key, unit in clock.written}

    def _in(self, unit: Unit | None, power: int, inverse: bool = False) -> Scale:
        if unit is None or self.unit is None:
            words = "units of time" if power > 0 else "per unit of time"
            return Scale(words, power, inverse=inverse)
        # Only a rate is given by the half hour, say.
        number = unit.number if power < 0 else 1
        words = "/" * (power < 0) + f"{number} " * (number > 1) + unit.name
        length = sympy.S(number * SECONDS[unit.name]) / SECONDS[self.unit]
        return Scale(words, power, length, inverse)

    def _usual(self, power: int) -> Unit | None:
        """Times are in the unit of the service, and rates in that of the arrivals."""
        keys = ["service_time", "service_rate", "patience", "abandon_rate"]
        keys.insert(0 if power < 0 else len(keys), "arrival_rate")
        return next(filter(None, map(self._written.get, keys)), self._own)

    def of_power(self, power: int | None) -> Scale:
        return self._in(self._usual(power), power) if power else Scale()

    def of_rate(self, keyword: str) -> Scale:
        """The rate that has this keyword in `Queue`, or its mean time if that was given."""
        for key, unit in self._written.items():
            if RATES.get(key, key) == keyword:
                return self._in(unit or self._usual(POWERS[key]), POWERS[key], key in RATES)
        return self.of_power(-1)

    def of_measure(self, name: str) -> Scale:
        return Scale(_COUNTED[name]) if name in _COUNTED else self.of_power(POWERS[name])

    def to_suit(self, time: Expr) -> Scale:
        """The longest unit that `time` is not less than."""
        scales = [self._in(Unit(name), 1) for name in SECONDS]
        return next((x for x in reversed(scales) if x.length <= time), scales[0])
