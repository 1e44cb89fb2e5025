"""The sliders of a page, and all that they move."""

import re
from collections.abc import Iterator
from typing import Any

import sympy
from sympy.codegen.rewriting import expm1_opt, optimize

from symqueue.codegen.doubles.printer import DoublePrinter
from symqueue.codegen.parameters import may_be_zero, parameters_of, python_keywords, requirements_of
from symqueue.codegen.targets.registry import source_for
from symqueue.model.arrivals import Erlang
from symqueue.model.description import Model
from symqueue.model.law import Requirement
from symqueue.model.symbols import Expr
from symqueue.model.units import SECONDS, SPELLINGS
from symqueue.studies.report.parameters import Opened, Parameter
from symqueue.studies.report.scales import Scale
from symqueue.studies.report.sliders import offered_load, span_of, starting_values, starting_wait
from symqueue.studies.report.web_figures import figure_content
from symqueue.symbolic.statements import Sentence
from symqueue.typeset.document.blocks import prose
from symqueue.typeset.document.page import Page
from symqueue.typeset.vocabulary import measure_title

#: Past this, the heat map has a corner of P.
_HEAT_STATES = 151
#: The key of the service level's time. No symbol can have it for a name.
_WITHIN = "service-level"


def _in_words(model: Model) -> str:
    """Kendall's notation for a heading that a script sets as plain text."""
    return model.kendall.replace("^X", "") + ("" if model.single else " with batches")


def _unmet(requirement: Requirement, page: Page) -> str:
    """What to say when a condition fails: in the sliders' symbols, if it can be typeset."""
    holds, lead = requirement.holds, "This setting is not valid"
    if holds.is_Equality and holds.lhs == sympy.floor(holds.rhs):
        return prose(Sentence(lead + ": {} must be a whole number.", holds.rhs), page)
    if holds.is_Relational and holds.rel_op in page.notation.relations:
        return prose(Sentence(lead + ": the model needs {}.", holds), page)
    return page.escape(f"{lead}, as {requirement.message}")


def _unit(scale: Scale) -> dict[str, Any]:
    """A number of the model is `size` times the one shown, or 1 over that if `inverse`."""
    size = float(scale.length**scale.power)
    return {"unit": scale.words, "power": scale.power, "size": size, "inverse": scale.inverse}


class Explorer:
    """Making one is refused if JavaScript lacks the model."""

    def __init__(self, opened: Opened, page: Page) -> None:
        self.opened, self.model, self.page = opened, opened.model, page
        self.evaluator = source_for(self.model, "javascript", templates=page.templates)
        self.values = starting_values(opened)
        self.keys = {x: x.name for x in opened.parameters} | python_keywords(self.model)
        names = {x: f'values["{key}"]' for x, key in self.keys.items()}
        self._printer = DoublePrinter("", names)

    def _code(self, value: Any) -> str:
        return "null" if value is None else str(self._printer.doprint(sympy.S(value)))

    def _slider(self, parameter: Parameter) -> dict[str, Any]:
        x, scale = parameter.symbol, parameter.scale
        span, keys = span_of(parameter, self.model, self.values), self.keys
        limits = {y.keyword: y.limit for y in parameters_of(self.model, keys)}
        return _unit(scale) | {
            "key": keys[x],
            "words": parameter.words,
            "start": float(scale.shown(self.values[x])),
            "text": scale.text(self.values[x]),
            "low": float(span.low),
            "high": float(span.high),
            "step": float(span.step),
            "least": parameter.least,
            "most": limits.get(keys[x]),
            "vanishes": x in may_be_zero(self.model),
            "group": [keys[y] for y in parameter.group],
            "whole": float(parameter.whole),
            "powers": {keys[y]: power for y, power in parameter.powers.items()},
        }

    def _within(self) -> dict[str, Any]:
        time, scale = starting_wait(self.opened, self.values)
        start = float(scale.shown(time))
        return _unit(scale) | {
            "key": _WITHIN,
            "words": "Time for the service level",
            "start": start,
            "text": scale.text(time),
            "low": 0,
            "high": 10 * start,
            "step": start / 20,
            "least": None,
            "vanishes": True,
            "group": [],
            "powers": {},
        }

    def _label(self, parameter: Parameter) -> str:
        letter = prose(Sentence("1/" * parameter.scale.inverse + "{}", parameter.symbol), self.page)
        return f'{self.page.escape(parameter.words)}, <span class="kept">{letter}</span>'

    def _conditions(self) -> Iterator[tuple[str, str]]:
        servers, capacity = self.model.servers, self.opened.capacity
        if capacity is not None and capacity in self.opened.parameters.keys() - {servers}:
            yield (
                self._code(capacity >= servers),
                "The capacity counts those in service, so it cannot be less than the servers. "
                "Raise the capacity, or lower the servers.",
            )
        for x in requirements_of(self.model):
            yield self._code(x.holds), _unmet(x, self.page)

    def _name(self) -> list[str]:
        """Kendall's notation, as pieces of code to be joined."""
        model, law = self.model, self.model.arrivals
        sizes = {str(x): x for x in model.letters}
        sizes[str(model.capacity)] = self.opened.capacity
        first, rest = _in_words(model).split("/", 1)
        pieces = ['"E"', self._code(law.k)] if isinstance(law, Erlang) else [f'"{first}"']
        parts = filter(None, re.split(r"([/+ ])", "/" + rest))
        return pieces + [self._code(sizes[x]) if x in sizes else f'"{x}"' for x in parts]

    def _asides(self) -> Iterator[str]:
        """What moves by itself, or does not move at all."""
        model, parameters = self.model, self.opened.parameters.values()
        if model.room_follows:
            yield "The capacity follows the population, so that nobody is turned away."
        elif model.capacity == model.servers:
            yield "The capacity follows the servers, so that nobody waits."
        elif model.capacity != self.opened.capacity:
            yield "The capacity follows the servers: it is their number plus the waiting room."
        if model.departures.varying:
            yield f"The servers stay at {model.servers}, as each number busy has its own speed."
        if any(x.group for x in parameters):
            yield "Dragging a probability rescales the others. Typing one leaves them as they are."

    def _measures(self) -> dict[str, tuple[str, Scale]]:
        model, scales = self.model, self.opened.scales
        measures = {"served_within": ("Service level", scales.of_measure("served_within"))}
        for x in model.measures:
            measures[x] = prose(measure_title(x, self.page, True), self.page), scales.of_measure(x)
        load = "Offered load" if model.departures.endless else "Offered load per server"
        load += " with nobody present" * (model.population is not None)
        return measures | {"load": (load, Scale("erlangs"))}

    def content(self) -> dict[str, Any]:
        """The context of the template."""
        model, opened, within = self.model, self.opened, self._within()
        parameters, measures = opened.parameters.values(), self._measures()
        formulas: dict[Expr, Expr] = {x.symbol: x.formula for x in parameters if x.powers}
        following = {model.capacity: opened.capacity} if model.capacity in self.keys else {}
        unit, rates = opened.scales.unit, model.departures
        return figure_content(model, _HEAT_STATES, self.page) | {
            # The browser would end the script at </script, even inside a comment.
            "evaluator": re.sub(r"<(?=/script|!--)", r"<\\", self.evaluator, flags=re.I),
            "sliders": [*map(self._slider, parameters), within],
            "labels": [*map(self._label, parameters), within["words"]],
            "asides": list(self._asides()),
            "formulas": {self.keys[x]: self._code(y) for x, y in formulas.items()},
            "following": {
                self.keys[x]: self._code(y)
                for x, y in following.items()
                if x not in opened.parameters
            },
            "conditions": list(self._conditions()),
            "load": self._code(optimize(offered_load(model), [expm1_opt])),
            "servers": self._code(None if rates.endless else model.servers),
            "capacity": self._code(opened.capacity),
            "abandon_rate": self._code(rates.abandon_rate),
            "name": self._name(),
            "general_name": _in_words(model),
            "titled": self.page.caption is not None,
            "measures": {name: title for name, (title, _) in measures.items()},
            "measure_units": {name: _unit(scale) for name, (_, scale) in measures.items()},
            "units": {x: float(y / SECONDS[unit or "s"]) for x, y in SPELLINGS.items()},
            "timed": unit is not None,
            "geometric_tail": model.geometric_tail,
        }
