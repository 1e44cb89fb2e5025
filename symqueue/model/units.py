"""Units of time."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from symqueue.errors import SymqueueError
from symqueue.inputs import positive

SECONDS: dict[str, int | Fraction] = {"ms": Fraction(1, 1000), "s": 1, "min": 60, "h": 3600}
SECONDS["d"] = 86400
WORDS = {"ms": "millisecond", "s": "second", "min": "minute", "h": "hour", "d": "day"}
#: The seconds in each unit that may be written in a time or a rate.
SPELLINGS = SECONDS | {"sec": 1, "mins": 60, "hr": 3600}
SPELLINGS |= {word + end: SECONDS[unit] for unit, word in WORDS.items() for end in ("", "s")}
#: Stands for a second in an expression, until the queue's unit is known. No user can name it.
SECOND = sympy.Symbol("(1 s)", positive=True)
_UNIT = rf"\s*({'|'.join(SPELLINGS)})\b"


class Unit(NamedTuple):
    """One of `SECONDS`, or a `number` of them, as in 100/30min."""

    name: str
    number: int = 1


def unit_in(value: Any) -> Unit | None:
    """The first unit that a time or a rate is written with."""
    found = re.search(rf"(?:/\s*([1-9]\d{{0,5}})|[\d./]){_UNIT}", str(value))
    if not found:
        return None
    name = next(x for x in SECONDS if SECONDS[x] == SPELLINGS[found[2]])
    return Unit(name, int(found[1] or 1))


def divisors(value: Any) -> frozenset[str]:
    """The names in a text, or in a list of texts, that may be units as the h of 200/h is."""
    if isinstance(value, list | tuple):
        return frozenset().union(*map(divisors, value))
    return frozenset(re.findall("/" + _UNIT, value) if isinstance(value, str) else ())


def has_unit(value: Any) -> bool:
    """Whether a value that cannot have symbols is written with a unit."""
    return isinstance(value, str) and re.search(r"[\d./]" + _UNIT, value) is not None


def duration(name: str, value: Any, unit: str | None) -> Fraction:
    """A length of time such as "30min", in `unit`. A bare number is in that unit already."""
    found = re.fullmatch(rf"\s*([^a-z]*?(?:e[-+]?\d+)?){_UNIT}\s*", str(value))
    if not found:
        return positive(name, value)
    if unit is None:
        raise SymqueueError(f"{name} is {value}, but the file's unit is unknown: add --time-unit.")
    return positive(name, found[1] or 1) * SPELLINGS[found[2]] / SECONDS[unit]
