"""The neutral form of an evaluator in doubles, for the languages that are printed from it."""

from collections.abc import Sequence

from symqueue.algorithms.waiting import ExponentialWait, QueuedWait
from symqueue.codegen.doubles.context import questions_for
from symqueue.codegen.doubles.model import DoubleModel
from symqueue.codegen.ir.differentiation import with_derivatives
from symqueue.codegen.ir.lowering import lowered
from symqueue.codegen.ir.nodes import Program
from symqueue.codegen.ir.simplification import simplified
from symqueue.model.description import Model


def program_for(
    model: Model,
    doubles: DoubleModel,
    gradient: bool,
    more_entries: Sequence[str] = (),
    more_classes: Sequence[str] = (),
) -> Program:
    """What every interface calls, and `more_entries`, with only what this model can reach."""
    entries = ["describe", "Point.measures", "Point.transitions", "Questions.__init__"]
    entries += [f"Questions.{x}" for x in questions_for(model)]
    entries += ["Point.distributions"] * (model.capacity is not None)
    entries += ["states_at"] * bool(model.letters)
    wait = ExponentialWait if model.capacity is None and model.departures.plain else QueuedWait
    classes = [*doubles.classes, wait.__name__, *more_classes]
    program = simplified(lowered(doubles.bundle, classes, [*entries, *more_entries]))
    if gradient:
        differentiated = [f"{doubles.classes[-1]}_measures", "describe"]
        program = simplified(with_derivatives(program, doubles.bundle, differentiated))
    return program
