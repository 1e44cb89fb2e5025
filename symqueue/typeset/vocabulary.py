"""The words and symbols for a model and its measures."""

import difflib
import re
from collections.abc import Sequence

import sympy

from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.model.measures import MEANS, OF_STATE, OF_TIME, known_name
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
PARAMETERS = {
    "servers": ("c", "number of servers"),
    "capacity": ("N", "capacity"),
    "waiting_room": ("K", "number of waiting places"),
    "population": ("K", "population"),
    "arrival_rate": ("lam", "arrival rate"),
    "service_rate": ("mu", "service rate"),
    "abandon_rate": ("theta", "abandonment rate"),
    "service_time": ("mu", "mean service time"),
    "patience": ("theta", "mean patience"),
}
#: What a sweep can compare, although its values are not numbers.
CHOICES = ("arrivals", "batch", "rejection", "join")
SHARE_TITLES = {
    "wait_tail": "Share waiting over {}",
    "served_within": "Share served within {}",
    "wait_quantile": "Wait's {}-quantile",
    "sojourn_tail": "Share present over {}",
}
#: The titles of the other measures, with a place for the argument.
_TITLES = SHARE_TITLES | {
    "busy_period": "Mean busy period",
    "first_loss_probability": "First customer's loss probability",
    "last_loss_probability": "Last customer's loss probability",
    "more_than": "Share of time over {} present",
    "p": "Share of time with {} present",
    "pi": "Share who find {} present",
}
_LAW_NAMES = {"map": "MAP", "mmpp": "MMPP", "general_map": "General MAP"}
_SHARES = {
    "wait_tail": ("G", "share who wait longer than {}"),
    "served_within": ("S", "share whose service starts within {}"),
    "sojourn_tail": ("H", "share who are present for longer than {}"),
    "wait_quantile": ("w", "{}-quantile of the wait"),
    "more_than": ("T", "share of time with more than {} customers present"),
    "p": ("p", "share of time with {} customers present"),
    "pi": ("pi", "probability that an arrival finds {} customers"),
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


def subject(model: Model) -> str:
    """The model in a line of ASCII."""
    facts = [f"{model.kendall} with {model.arrivals} arrivals"]
    rates = model.departures.given_rates().items()
    facts += [f"{key.replace('_', ' ')} {written(x)}" for key, x in rates]
    if not model.single:
        facts.append(f"{model.batch} batches")
    facts += model.admission.names()
    facts += [f"time unit {model.clock.unit}"] * (model.clock.unit is not None)
    line = ", ".join(facts)
    return line if len(line) <= 300 else line[:297] + "..."


def _parts(text: str) -> tuple[str, str]:
    """The name and the argument of a measure as it was typed. Arithmetic has no name."""
    found = re.fullmatch(r"\s*([\w-]+)\s*(?:\(([^()]*)\)\s*)?", text)
    name = known_name(found[1]) if found else ""
    return name, (found[2] or "").strip(" '\"") if found else ""


def measure_title(text: str, page: Page, described: bool = False) -> str:
    """A measure's name in a table: its key in a terminal, and its symbol in print."""
    if page.format == "text":
        return text
    name, words = _parts(text)[0], in_words(text)
    if name not in MEANS:
        return words
    return Sentence(f"{words}, {{}}" if described else "{}", sympy.Symbol(MEASURE_SYMBOLS[name]))


def in_words(text: str) -> str:
    """A parameter, or a measure such as wait_tail(20), for the axis of a plot."""
    name, argument = _parts(text)
    if name == "variance":
        return MEANINGS[known_name(argument)].replace("mean", "Variance of the")
    if name in _TITLES:
        return _TITLES[name].format(argument)
    if name or text.isidentifier():
        return MEANINGS.get(name, text.replace("_", " ")).capitalize()
    return text


def law_name(name: str) -> str:
    return _LAW_NAMES.get(name, name.capitalize().replace("_", " "))


def symbol_headings(varied: Sequence[str], results: Sequence[str]) -> tuple[list[str], str]:
    """Narrow headings for these parameters and results, and a sentence that explains them."""
    letters = Letters(frozenset(varied) - PARAMETERS.keys())
    headings: list[str] = []
    meanings: dict[str, str] = {}

    def add(heading: str, meaning: str, general: str | None = None) -> None:
        headings.append(heading)
        meanings[general or heading] = meaning

    for name in varied:
        if name in CHOICES or (name == "population" and "waiting_room" in varied):
            headings.append(name.capitalize())
        elif name in PARAMETERS:
            letter, meaning = PARAMETERS[name]
            over = "1/" if meaning.startswith("mean") else ""
            add(Sentence(over + "{}", letters.real(letter)), meaning)
        else:
            headings.append(Sentence("{}", sympy.Symbol(name)) if name.isalnum() else name)
    for text in results:
        name, argument = _parts(text)
        if name in MEANINGS:
            add(Sentence("{}", letters.real(MEASURE_SYMBOLS[name])), MEANINGS[name])
        elif name in _SHARES:
            letter = letters.real(_SHARES[name][0])
            t = letters.real("t" if name in OF_TIME else "n" if name in OF_STATE else "q")
            general = Sentence("{}({})", letter, t)
            add(Sentence("{}({})", letter, argument), Sentence(_SHARES[name][1], t), general)
        else:
            headings.append(in_words(text))
    items: list[str] = [
        Sentence("{} the {}" if place else "{} is the {}", *pair)
        for place, pair in enumerate(meanings.items())
    ]
    return headings, Sentence("Here {}.", listed(items)) if items else ""
