"""What the templates of the targets in doubles are filled in with."""

import json
from collections.abc import Collection
from typing import Any

from symqueue.codegen.common import wrapped
from symqueue.codegen.doubles.model import DoubleModel
from symqueue.codegen.doubles.printer import DoublePrinter
from symqueue.codegen.parameters import Parameter, python_keywords, unclashing
from symqueue.model.description import Model
from symqueue.typeset.vocabulary import subject


def double_context(
    model: Model, doubles: DoubleModel, command: list[str], prefix: str, reserved: Collection[str]
) -> dict[str, Any]:
    """The model's interface, with its symbols kept clear of `reserved`.

    The built-in templates do not use every key, but users' own may.
    """
    names = unclashing(model.free_symbols, reserved)
    text = DoublePrinter(prefix, names).doprint
    return {
        "subject": subject(model),
        "command": command,
        "parameters": [Parameter(word, names[x]) for x, word in python_keywords(model).items()],
        "requirements": [(text(x.holds), json.dumps(x.message)) for x in model.requirements()],
        "measures": model.measures,
        "servers": model.servers,
        "finite": model.capacity is not None,
        "top": doubles.top,
        "states": doubles.states,
        "order": doubles.states * doubles.phases,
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
