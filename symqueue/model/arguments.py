"""Checks on the type and shape of what Python callers pass. Values are checked where used."""

import numbers
import os
from collections.abc import Callable, Collection, Mapping
from typing import Any

from symqueue.errors import SymqueueError
from symqueue.model.syntax import MAX_NESTING

#: Python refuses to print a whole number much larger, as a message would have to.
_LARGEST = 10**4000
#: The types that a keyword takes, wherever it is met, and how to ask for them.
_TYPES: dict[str, tuple[Any, str]] = {
    "format": (str | None, "its name, such as 'latex'"),
    "target": (str, "its name, such as 'numpy'"),
    "kind": (str | None, "its name, such as 'pmf'"),
    "font": (str, "'serif' or 'sans'"),
    "font_size": (numbers.Number, "10, 11 or 12"),
    "log_scale": (int | None, "True or False"),
    "name": (str, "a prefix, such as 'desk'"),
    "date_format": (str | None, "text, such as '%d.%m.%Y %H:%M'"),
    "templates": (str | os.PathLike | None, "the name of a folder"),
    "path": (str | os.PathLike | None, "the name of a file"),
    "mapping": (Mapping | None, "a dictionary, such as {'lam': 5}"),
    "minimum": (Mapping | None, "a dictionary, such as {'throughput': 4}"),
    "study": (Callable, "a function of a queue, such as Queue.solve"),
}
_SINGLE = (
    *(
        "servers",
        "capacity",
        "population",
        "patience",
        "batch",
        "size",
        "states",
        "first_column",
        "exercise",
    ),
    *("standalone", "state_labels", "tint", "panels", "distribution", "gradient", "numbered"),
    *("heading", "batches", "steady", "spread", "skip_bad_rows"),
)
_NESTING = (list, tuple, dict)
_RATES = ("arrival_rate", "service_rate", "service_time", "abandon_rate")


def check_shape(name: str, value: Any, printable: bool = True) -> None:
    """Refuse a value that is nested too deeply to look at, or if it is to be `printable`, a whole
    number that is too long."""
    if not isinstance(value, (int, *_NESTING)):
        return
    level = [value]
    for _ in range(MAX_NESTING):
        if printable and any(isinstance(x, int) and abs(x) > _LARGEST for x in level):
            raise SymqueueError(f"{name} has over 4,000 digits: give a smaller number.")
        # Each is opened once, since a list may hold itself.
        inner = {id(x): x for x in level if isinstance(x, _NESTING)}.values()
        level = [y for x in inner for y in (x.values() if isinstance(x, dict) else x)]
        if not level:
            return
    raise SymqueueError(f"{name} nests more than {MAX_NESTING} deep: give a number or a flat list.")


def check_arguments(given: Mapping[str, Any]) -> None:
    """Refuse any of a function's arguments, by name, that it could not even look at."""
    for name, value in {**given, **given.get("options", {})}.items():
        if value is None and name not in _TYPES:
            continue
        empty = isinstance(value, str | list | tuple) and not value
        if name == "options" or (empty and name in ("mapping", "minimum")):
            continue
        check_shape(name, value, printable=name not in _RATES)
        kinds, wanted = _TYPES.get(name, (object, ""))
        if not isinstance(value, kinds) or (wanted and isinstance(value, str) and "\0" in value):
            raise SymqueueError(f"{name} is {value!r:.40}: give {wanted}.")
        if name in _SINGLE and getattr(value, "ndim", 0) > 0 and getattr(value, "size", 0) != 1:
            raise SymqueueError(f"{name} is an array: give a single value.")


def check_keywords(given: Collection[str], known: Collection[str]) -> None:
    """Refuse a keyword that a function would only pass on to be refused."""
    for key in (x for x in given if x not in known):
        raise SymqueueError(f"there is no keyword {key} here: use {', '.join(known) or 'none'}.")
