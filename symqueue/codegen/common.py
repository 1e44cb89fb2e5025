"""What every target needs: a stamp, and a way to load Python."""

import builtins
import keyword
import re
import shlex
import sys
import textwrap
from collections.abc import Iterable
from itertools import count
from types import ModuleType

from symqueue import errors
from symqueue.model.departures import departure_flags
from symqueue.model.description import Model
from symqueue.model.empirical import LogFile

PYTHON_WORDS = frozenset([*keyword.kwlist, *dir(builtins)])
_MODULE_NUMBERS = count(1)


def command_for(model: Model, target: str, *options: str, gradient: bool = False) -> list[str]:
    """The lines of a command that generates this evaluator."""
    words: list[tuple[str, ...]] = [("--target", target)]
    words += [("--servers", str(model.summary()["servers"]))]
    if model.letters and model.waiting_room:
        words += [("--waiting-room", str(model.waiting_room))]
    elif model.capacity is not None and not (model.letters and model.room_follows):
        words += [("--capacity", str(model.capacity))]
    file: LogFile | None = getattr(model.log, "_file", None)
    # The name goes into comments and docstrings of several languages.
    name = re.sub(r"[^\w .,+=()-]", "_", file.name, flags=re.A) if file else "FILE"
    words += [(x, name if x == "--arrivals-file" else y) for x, y in model.arrivals.flags()]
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
    if file:
        lines += [
            f"# The arrivals were read from {name}, whose SHA-256 checksum is",
            f"# {file.checksum}",
        ]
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
