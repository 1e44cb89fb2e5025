"""The words and symbols for a model and its measures."""

import difflib
from collections.abc import Sequence

import sympy

from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.model.syntax import written
from symqueue.symbolic.glossary import listed
from symqueue.symbolic.names import MEASURE_SYMBOLS
from symqueue.symbolic.statements import Sentence
from symqueue.symbolic.transitions.theorem import Letters
from symqueue.typeset.document.page import Page

MEANINGS = {
    "L": "mean number in the system",
    "Lq": "mean number waiting",
    "W": "mean time in the system",
    "Wq": "mean wait",
    "throughput": "throughput",
    "utilization": "utilization",
    "loss_probability": "loss probability",
    "wait_probability": "wait probability",
    "abandon_probability": "abandon probability",
    "balk_probability": "balk probability",
}
#: The letter and the meaning of each parameter. A mean time is 1 over its rate.
_PARAMETERS = {
    "servers": ("c", "number of servers"),
    "capacity": ("N", "capacity"),
    "waiting_room": ("K", "number of waiting places"),
    "arrival_rate": ("lam", "arrival rate"),
    "service_rate": ("mu", "service rate"),
    "abandon_rate": ("theta", "abandonment rate"),
    "service_time": ("mu", "mean service time"),
    "patience": ("theta", "mean patience"),
}
SHARE_TITLES = {
    "wait_tail": "Share waiting over {}",
    "served_within": "Share served within {}",
    "wait_quantile": "Wait's {}-quantile",
    "sojourn_tail": "Share present over {}",
}
_SHARES = {
    "wait_tail": ("G", "share who wait longer than {}"),
    "served_within": ("S", "share whose service starts within {}"),
}


def measure_named(name: str) -> str:
    """The measure that `name` means, in any letter case."""
    known = {measure.lower(): measure for measure in MEANINGS}
    key = name.strip().lower().replace("-", "_")
    if key not in known:
        nearest = [x for x in known if x.startswith(key)] or difflib.get_close_matches(key, known)
        cure = f"did you mean {known[nearest[0]]}?" if nearest else f"use {', '.join(MEANINGS)}."
        raise SymqueueError(f"unknown measure {name!r}: {cure}")
    return known[key]


def spoken(model: Model) -> str:
    """Kendall's notation for a title, where a caret would not do."""
    return model.kendall.replace("^X", "") + ("" if model.single else " with batches")


def subject(model: Model) -> str:
    """The model in a line of ASCII."""
    facts = [f"{model.kendall} with {model.arrivals} arrivals"]
    rates = model.departures.given_rates().items()
    facts += [f"{key.replace('_', ' ')} {written(x)}" for key, x in rates]
    if not model.single:
        facts.append(f"{model.batch} batches")
    facts += model.admission.names()
    facts += [f"joining probability {model.join}"] * model.join.balking
    facts += [f"time unit {model.clock.unit}"] * (model.clock.unit is not None)
    line = ", ".join(facts)
    return line if len(line) <= 300 else line[:297] + "..."


def measure_title(name: str, page: Page, described: bool = False) -> str:
    """A measure's name in a table: its key in a terminal, and its symbol in print."""
    if page.format == "text":
        return name
    words = MEANINGS[name].capitalize()
    if len(name) > 2:
        return words
    return Sentence(f"{words}, {{}}" if described else "{}", sympy.Symbol(MEASURE_SYMBOLS[name]))


def in_words(name: str) -> str:
    """A parameter, a measure or a share such as wait_tail(20), for the axis of a plot."""
    share, _, time = name.removesuffix(")").partition("(")
    return (
        SHARE_TITLES[share].format(time)
        if time
        else MEANINGS.get(name, name.replace("_", " ")).capitalize()
    )


def symbol_headings(varied: Sequence[str], results: Sequence[str]) -> tuple[list[str], str]:
    """Narrow headings for these parameters and results, and a sentence that explains them."""
    letters = Letters(frozenset(varied) - _PARAMETERS.keys())
    headings: list[str] = []
    meanings: dict[str, str] = {}

    def add(heading: str, meaning: str, general: str | None = None) -> None:
        headings.append(heading)
        meanings[general or heading] = meaning

    for name in varied:
        if name in _PARAMETERS:
            letter, meaning = _PARAMETERS[name]
            over = "1/" if meaning.startswith("mean") else ""
            add(Sentence(over + "{}", letters.real(letter)), meaning)
        else:
            headings.append(Sentence("{}", sympy.Symbol(name)) if name.isalnum() else name)
    for name in results:
        if name in MEANINGS:
            add(Sentence("{}", letters.real(MEASURE_SYMBOLS[name])), MEANINGS[name])
        else:
            share, time = name.removesuffix(")").split("(", 1)
            letter, t = letters.real(_SHARES[share][0]), letters.real("t")
            general = Sentence("{}({})", letter, t)
            add(Sentence("{}({})", letter, time), Sentence(_SHARES[share][1], t), general)
    items: list[str] = [
        Sentence("{} the {}" if place else "{} is the {}", *pair)
        for place, pair in enumerate(meanings.items())
    ]
    return headings, Sentence("Here {}.", listed(items))
