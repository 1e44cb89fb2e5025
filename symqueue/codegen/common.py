"""What every target needs: names for the parameters, and a stamp."""

import builtins
import keyword
import shlex
import sys
import textwrap
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import count
from types import ModuleType

from symqueue import errors
from symqueue.model.arrivals import General
from symqueue.model.departures import departure_flags
from symqueue.model.description import Model
from symqueue.model.symbols import Expr

PYTHON_WORDS = frozenset([*keyword.kwlist, *dir(builtins)])
_MODULE_NUMBERS = count(1)


def unclashing(symbols: Iterable[Expr], reserved: Collection[str]) -> dict[Expr, str]:
    """Each symbol's name, with underscores added while it is `reserved` or another's."""
    names = {x: x.name for x in symbols}
    for x, name in names.items():
        while name in reserved or (name != x.name and name in names.values()):
            name += "_"
        names[x] = name
    return names


@dataclass(frozen=True)
class Parameter:
    """A free symbol: its `keyword` in calls, and its `local` name inside the evaluator."""

    keyword: str
    local: str
    optional: bool = False


def python_keywords(model: Model) -> dict[Expr, str]:
    """The keywords of `matrix` and `solve`, which are the same for every target."""
    return unclashing(model.free_symbols, [*keyword.kwlist, "digits", "size", "transform"])


def optional_rate(model: Model) -> Expr | None:
    """The symbol for the arrival rate, if nothing else has it and the transform implies it."""
    others = {*model.departures.free_symbols, *model.batch.free_symbols}
    rate = model.arrivals.rate
    implied = isinstance(model.arrivals, General) and rate.is_Symbol and rate not in others
    return rate if implied else None


def command_for(model: Model, target: str, *options: str, gradient: bool = False) -> list[str]:
    """The lines of a command that generates this evaluator."""
    words: list[tuple[str, ...]] = [("--target", target)]
    words += [("--servers", str(model.summary()["servers"]))]
    words += [("--capacity", str(model.capacity))] * (model.capacity is not None)
    words += model.arrivals.flags()
    words += departure_flags(model.departures)
    words += model.admission.flags()
    words += [("--population", str(model.population))] * (model.population is not None)
    words += zip(options[::2], options[1::2], strict=True)
    words += [("--gradient",)] * gradient
    lines = ["symqueue generate"]
    for pair in map(shlex.join, words):
        if len(lines[-1]) + len(pair) > 80:
            lines[-1:] = [lines[-1] + " \\", "   "]
        lines[-1] += " " + pair
    return lines


def wrapped(items: Iterable[str], indent: str, width: int = 96) -> str:
    """Comma-separated `items`, filled into indented lines."""
    text = " ".join(item.replace(" ", "\0") + "," for item in items)
    lines = textwrap.wrap(text, width - len(indent), break_long_words=False, break_on_hyphens=False)
    return "\n".join(indent + line for line in lines).replace("\0", " ")


def load_python(source: str) -> ModuleType:
    """Run generated Python as a module of its own, which raises the library's errors."""
    module = ModuleType(f"symqueue_evaluator_{next(_MODULE_NUMBERS)}")
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, f"<{module.__name__}>", "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    for name, value in vars(errors).items():
        if isinstance(value, type) and hasattr(module, name):
            setattr(module, name, value)
    return module
