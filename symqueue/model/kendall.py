"""Kendall's notation, such as E2^X/M/3/6."""

import re
from typing import Any

import sympy

from symqueue.errors import SymqueueError
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import Deterministic, Erlang, Exponential, General
from symqueue.model.description import capacity_of, population_of, servers_of, whole_number
from symqueue.model.law import read_law
from symqueue.model.markovian import MMPP, GeneralMAP
from symqueue.model.phase_type import HyperExponential
from symqueue.model.symbols import lam, symbol, theta
from symqueue.model.units import divisors
from symqueue.not_covered import check_covered

_NOTATION = re.compile(
    r"(?P<law>GI|G|M|MAP|MMPP|D|PH|E_?(?:[0-9]{1,9}|K)|H_?[0-9]{1,2})(?P<batch>\^?(?:X|\[X\]|\{X\}))?"
    r"/M/(?:(?P<servers>[0-9]{1,30}|INF|OO|∞)|C)"
    r"(?:/(?:(?P<capacity>[0-9]{1,30}|INF|OO|∞)|(?P<letter>[NKC])|(?=/))"
    r"(?:/(?:(?P<population>[0-9]{1,30}|INF|OO|∞)|(?P<source>K)))?)?"
    r"(?P<patience>\+M)?"
)


def _law(letter: str) -> ArrivalLaw:
    """The law that a letter stands for when no other is given."""
    if letter == "PH":
        raise SymqueueError("PH needs its phases: add --arrivals 'phase_type(alpha=..., T=...)'.")
    if letter == "MAP":
        return GeneralMAP()
    if letter == "MMPP":
        return MMPP([f"{lam}1", f"{lam}2"], [[0, "omega1"], ["omega2", 0]])
    if letter[0] == "E":
        return Erlang(letter[1:])
    if letter[0] == "H":
        phases = range(1, whole_number("the number of phases", letter[1:]) + 1)
        chances = [symbol(f"q{i}" if len(phases) > 2 else "q") for i in phases[:-1]]
        return HyperExponential([*chances, 1 - sympy.Add(*chances)], [f"{lam}{i}" for i in phases])
    return {"M": Exponential, "D": Deterministic}.get(letter, General)()


def kendall_keywords(notation: str, given: dict[str, Any]) -> dict[str, Any]:
    """The keywords of a queue: those `given`, and what `notation` says, which they must match.

    A letter in place of a number, as in M/M/c/N, stays a symbol unless a keyword gives the number.
    """
    match = _NOTATION.fullmatch(re.sub(r"(?i)\s|/(FCFS|FIFO)", "", str(notation)).upper())
    if not match:
        check_covered(str(notation)[:200])
        raise SymqueueError(
            f"cannot read {notation!r} as Kendall's notation: write GI, M, D, E2, H2 or MAP (with "
            "^X for batches), then /M/ since service is exponential, then the servers, any "
            "capacity and population, and +M if customers abandon, as in E2/M/3/6."
        )
    keywords = {key: value for key, value in given.items() if value is not None}
    letter = match["law"].replace("_", "").replace("K", "k")
    if "arrivals" not in keywords:
        keywords["arrivals"] = _law(letter)
    else:
        law = read_law(ArrivalLaw, keywords["arrivals"], "arrival law")
        if not divisors(keywords["arrivals"]):  # only the text shows which may be units
            keywords["arrivals"] = law
        family = "GI" if law.renewal else "MAP"
        fits = letter in ("G", family, law.kendall) or (letter == "PH" and law.phases())
        if not (fits or (letter == "Ek" and isinstance(law, Erlang))):
            raise SymqueueError(
                f"{notation} has {letter} arrivals but the law given is {law.name}: "
                f"write {' or '.join(dict.fromkeys([law.kendall, family]))} in its place."
            )
    if match["batch"]:
        keywords.setdefault("batch", "general")
    if match["patience"] and "patience" not in keywords:
        keywords.setdefault("abandon_rate", theta)
    if not match["servers"]:
        keywords.setdefault("servers", "c")
    if match["letter"] == "C":
        given_capacity = capacity_of(keywords.get("capacity", "c"))
        if given_capacity not in (symbol("c"), servers_of(match["servers"] or keywords["servers"])):
            raise SymqueueError(
                f"{notation} has no waiting room, but the capacity {keywords['capacity']} is given "
                "too: leave that out, or write N as the last letter."
            )
    if match["source"]:
        keywords.setdefault("population", "K")
    # In M/M/c/K/K there is room for the whole population.
    if match["letter"] and match["letter"] != match["source"]:
        keywords.setdefault("capacity", match["letter"].replace("C", "c"))
    readers = {"servers": servers_of, "capacity": capacity_of, "population": population_of}
    for key, read in readers.items():
        if match[key] and read(keywords.setdefault(key, match[key])) != read(match[key]):
            raise SymqueueError(
                f"{notation} gives {key} {match[key].lower()} but {keywords[key]} is given too: "
                "leave one of them out."
            )
    return keywords
