"""Lists and ranges of values, as a user writes them."""

import itertools
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from symqueue.errors import SymqueueError
from symqueue.model.units import has_unit


class Steps(NamedTuple):
    """A range of values, which can be counted before it is listed."""

    start: Fraction
    step: Fraction
    length: int


def parts_of(name: str, values: Any, read: Callable[[Any], Fraction], most: int) -> list[Any]:
    """The values in a list, or the values and `Steps` in text such as "1,2,4" or "1:9:0.5".

    Of a list, no more than one past the `most` are taken.
    """
    if not isinstance(values, str):
        many = (
            values if isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0 else [values]
        )
        return list(itertools.islice(many, most + 1))
    parts: list[Any] = []
    for part in values.split(","):
        if ":" not in part:
            parts.append(part.strip())
            continue
        start, stop, step, *extra = [*map(read, part.split(":")), Fraction(1)]
        if extra[1:] or not step or (stop - start) / step < 0 or (has_unit(part) and not extra):
            example = "1min:5min:30s" if has_unit(part) else "1:9:0.5"
            raise SymqueueError(
                f"{name} cannot run over {part}: write START:STOP:STEP, as {example}."
            )
        parts.append(Steps(start, step, (stop - start) // step + 1))
    return parts
