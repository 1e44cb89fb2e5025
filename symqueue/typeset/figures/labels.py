"""What axes and legends say: words, and the symbols that tables have for the same things."""

import re
from collections.abc import Sequence
from typing import Any

import sympy

from symqueue.model.description import Model
from symqueue.model.syntax import written
from symqueue.symbolic.statements import Sentence
from symqueue.typeset.notation.arithmetic import GREEK
from symqueue.typeset.vocabulary import CHOICES, PARAMETERS, in_words, law_name, symbol_headings

_CHOICES = {"batch": "{} batches", "join": "joining probability {}", "rejection": "{} rejection"}
#: Names that keep their capitals within a phrase.
_PROPER = ("erlang", "pareto", "weibull", "poisson", "map", "mmpp")


def joined(parts: Sequence[Any], between: str = ", ") -> str:
    return Sentence(between.join(["{}"] * len(parts)), *parts)


def symbolised(words: str, letter: str) -> str:
    return Sentence("{}, {}", words, sympy.Symbol(letter))


def with_unit(title: str, unit: str | None) -> str:
    return Sentence("{} ({})", title, unit) if unit else title


def _symbol(name: str, varied: Sequence[str] = ()) -> str | None:
    """That of a measure, or of one of the `varied` parameters, if it has one."""
    headings, _ = symbol_headings(varied, [name] * (name not in varied))
    heading = headings[[*varied, name].index(name)]
    return heading if isinstance(heading, Sentence) else None


def _in_symbols(text: str) -> str:
    """A formula as it was typed, with a symbol for each measure, parameter and letter."""

    def symbol(name: str) -> Any:
        if re.fullmatch(r"[A-Za-z]\d*", name) or name in GREEK:
            return sympy.Symbol(name)
        return _symbol(name, [name] * (name in PARAMETERS)) or name.replace("_", " ")

    text = re.sub(r"\s*\*\s*", " × ", text.replace("**", "^").replace("-", "\N{MINUS SIGN}"))
    text = re.sub(r"\s*([=+])\s*", r" \1 ", re.sub(r",\s*", ", ", text))
    pieces = re.split(r"\b([A-Za-z]\w*(?:\([\w./% ]*\))?)", text)
    return joined([symbol(x) if k % 2 else x for k, x in enumerate(pieces)], "")


def axis_title(name: str, varied: Sequence[str] = ()) -> str:
    """A measure, or one of the `varied` parameters, as "Mean wait, W_q"."""
    symbol, words = _symbol(name, varied), in_words(name)
    if name in varied and name not in PARAMETERS:
        return symbol or words
    if symbol:
        return joined([words, symbol])
    return _in_symbols(name) if words == name else words


def _law(text: str, phrase: str = "{}") -> str:
    """erlang(k=2) as "Erlang (k = 2)", with the name put into the `phrase`."""
    name, _, given = text.strip().removesuffix(")").partition("(")
    name = law_name(name) if name in _PROPER else name.replace("_", "-")
    given = re.sub(r"^\[([^][]*)\]$|[<>]", r"\1", given)  # a lone list, or <239 gaps>
    given = re.sub(r"\b(\d+)/([1-9]\d+)\b", lambda x: f"{int(x[1]) / int(x[2]):.4g}", given)
    return with_unit(phrase.format(name), given and _in_symbols(given))


def setting(name: str, value: str, varied: Sequence[str] = ()) -> str:
    """A parameter's value in a legend, as "c = 3"."""
    if name == "join":
        return "no balking" if value == "1" else Sentence(_CHOICES[name], _in_symbols(value))
    if name in CHOICES:
        return _law(value, _CHOICES.get(name, "{}"))
    symbol = _symbol(name, varied or [name]) or name.replace("_", " ")
    return Sentence("{} = {}", symbol, sympy.oo if value == "inf" else value)


def model_names(models: Sequence[Model]) -> list[str]:
    """Kendall's notation for each, with as much more as tells them apart."""

    def facts(model: Model) -> dict[str, str]:
        law = model.arrivals
        # The rate is a fact of its own.
        shape = re.sub(r"(, )?\b(mean|rate)=[^,()]*", "", str(law)).replace("(, ", "(")
        rates = {"arrival_rate": law.rate, **model.departures.given_rates()}
        return {
            **{key: written(x) for key, x in rates.items()},
            "arrivals": shape,
            **{key: str(getattr(model, key)) for key in _CHOICES},
        }

    known = [facts(x) for x in models]
    # GI says nothing of a law.
    names = [
        [x.kendall, *[_law(y["arrivals"])] * x.kendall.startswith("G")]
        for x, y in zip(models, known, strict=True)
    ]
    for key in dict.fromkeys(key for x in known for key in x):
        if len({x.get(key) for x in known}) == 1:
            continue
        said = [[setting(key, x[key])] if key in x else [] for x in known]
        longer = [x + [z for z in y if z not in x] for x, y in zip(names, said, strict=True)]
        if len({*map(tuple, longer)}) > len({*map(tuple, names)}):
            names = longer
    alike = len({*map(tuple, names)}) < len(names)
    return [joined([f"{k}: " * alike, joined(x)], "") for k, x in enumerate(names, 1)]
