"""Units of time."""

import re
from fractions import Fraction
from typing import Any

from symqueue.errors import SymqueueError
from symqueue.inputs import positive

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def duration(name: str, value: Any, unit: str | None) -> Fraction:
    """A length of time such as "30min", in `unit`. A bare number is in that unit already."""
    found = re.fullmatch(r"\s*(.*?)\s*(s|min|h|d)\s*", str(value))
    if not found:
        return positive(name, value)
    if unit is None:
        raise SymqueueError(f"{name} is {value}, but the file's unit is unknown: add --time-unit.")
    return positive(name, found[1] or 1) * SECONDS[found[2]] / SECONDS[unit]
