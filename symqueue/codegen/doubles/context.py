"""What the templates of the targets in doubles are filled in with."""

import json
from collections.abc import Collection
from typing import Any

import sympy

from symqueue.codegen.common import wrapped
from symqueue.codegen.doubles.model import DoubleModel
from symqueue.codegen.doubles.printer import DoublePrinter
from symqueue.codegen.parameters import arguments_of, parameters_of, requirements_of, unclashing
from symqueue.model.description import Model
from symqueue.typeset.vocabulary import subject

QUESTIONS = ("wait_tail", "served_within", "sojourn_tail", "wait_quantile")


def questions_for(model: Model) -> list[str]:
    """What can be asked about the wait. With a speed that varies, the time in the system depends
    on later arrivals."""
    return [x for x in QUESTIONS if x != "sojourn_tail" or not model.departures.varying]


def double_context(
    model: Model, doubles: DoubleModel, command: list[str], prefix: str, reserved: Collection[str]
) -> dict[str, Any]:
    """The model's interface, with its symbols kept clear of `reserved`.

    The built-in templates do not use every key, but users' own may.
    """
    names = unclashing(arguments_of(model), reserved)
    text = DoublePrinter(prefix, names).doprint
    parameters = parameters_of(model, names)
    taken = {*names.values(), *(x.keyword for x in parameters)}
    own = unclashing(sympy.symbols("errors t q result"), taken)
    return {
        "subject": subject(model),
        "command": command,
        "parameters": parameters,
        # The letters of the size are the last of the parameters.
        "sizes": [x for x in parameters if x.limit],
        "reals": [x for x in parameters if not x.limit],
        # Names for the other arguments, which no parameter has.
        "own": {x.name: name for x, name in own.items()},
        "requirements": [(text(x.holds), json.dumps(x.message)) for x in requirements_of(model)],
        "measures": model.measures,
        "questions": questions_for(model),
        "servers": model.servers,
        "finite": model.capacity is not None,
        "top": doubles.top,
        "states": doubles.states,
        "order": doubles.states * doubles.phases,
        "level_phases": doubles.phases,
        # The name of the constant that holds the order of the matrix.
        "ORDER": "STATES" if doubles.phases == 1 else "ORDER",
        "single": model.single,
        "full_rejection": model.full_rejection and model.capacity is not None,
        "arrival_rate": text(model.arrivals.rate),
        "service_rate": text(model.departures.speeds[-1]),
        "plain": model.departures.plain,
        "varying": model.departures.varying,
        "phases": bool(model.arrivals.phases()),
        "batch": {"mean": text(model.batch.mean), "largest": model.batch.largest or doubles.top},
        "wrapped": wrapped,
    }
