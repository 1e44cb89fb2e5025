"""The JavaScript target: one ES module, for Node and for browsers."""

import keyword
from typing import Any, NoReturn

from symqueue.algorithms.chains.band import BandedChain
from symqueue.algorithms.chains.phase_chain import PhaseChain
from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.waiting import ExponentialWait, QueuedWait
from symqueue.codegen.common import command_for
from symqueue.codegen.doubles.context import double_context
from symqueue.codegen.doubles.model import double_model
from symqueue.codegen.doubles.printer import FUNCTIONS
from symqueue.codegen.ir.differentiation import with_derivatives
from symqueue.codegen.ir.lowering import lowered
from symqueue.codegen.targets.javascript.printer import WORDS, JavaScriptPrinter
from symqueue.codegen.targets.numpy.target import numpy_bundle
from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.typeset.templating.render import render

_WAITS = ["beyond", "served_within", "sojourn_tail", "quantile"]
_ROOM = '''"""The distributions in unlimited room, from finite room that is too large to matter."""


def in_large_room(point: Point, floor: Real) -> FinitePoint:
    """The same queue, truncated where no probability above `floor` can show it."""
'''
_TRUNCATED_AGAIN = """\
    truncation = PointTruncation(point, False, floor)
    truncation.solve(floor)
    return FinitePoint(point.chain_for(truncation.capacity))
"""
_TRUNCATED_BY_ROOT = """\
    # Beyond the servers the probabilities fall by the factor sigma, and -log(sigma) >= 1 - sigma.
    root = find_root(point.law, point.departures.full_rate, Root(0, 1))
    beyond = 2
    while any_of(beyond * root.complement < -log(epsilon() * floor)):
        beyond += 1 + beyond // 16
    capacity = point.departures.servers + beyond
    insist(capacity <= MAX_CAPACITY)
    admission = Admission(point.admission.sizes, capacity, False)
    return FinitePoint(EmbeddedChain(point.law, point.departures, admission))
"""


def javascript_source(model: Model, templates: Any = None, gradient: bool = False) -> str:
    """An ES module that imports nothing."""
    doubles = double_model(model, numpy_bundle(), gradient)
    classes, point = list(doubles.classes), doubles.classes[-1]
    entries = ["describe", "Point.measures", "Point.transitions", "FinitePoint.distributions"]
    if model.capacity is not None:
        entries += ["finite_wait"]
        classes += [QueuedWait.__name__]
    elif model.departures.plain:
        doubles.bundle.add("room", _ROOM + _TRUNCATED_BY_ROOT)
        entries += ["in_large_room", "unlimited_wait"]
        chain = PhaseChain if Phases.__name__ in classes else BandedChain
        classes += [ExponentialWait.__name__, *[chain.__name__] * (not model.birth_death)]
    else:
        doubles.bundle.add("room", _ROOM + _TRUNCATED_AGAIN)
        entries += ["in_large_room", "Point.wait"]
        classes += [QueuedWait.__name__]
    program = lowered(doubles.bundle, classes, [*entries, *(f"Wait.{x}" for x in _WAITS)])
    if gradient:
        program = with_derivatives(program, doubles.bundle, [f"{point}_measures", "describe"])
    printer = JavaScriptPrinter(program)
    command = command_for(model, "javascript", gradient=gradient)
    parts = printer.parts()
    reserved = {*WORDS, *keyword.kwlist, *FUNCTIONS, "SymqueueError"}
    return render(
        "javascript/module.mjs.j2",
        templates,
        model=parts.pop(doubles.bundle.modules["model"].about),
        algorithms="\n".join(parts.values()),
        tables=printer.tables,
        primitives=printer.primitives,
        point=point,
        gradient=gradient,
        **double_context(model, doubles, command, "", reserved),
    )


def refuse_to_load(*_: Any, **__: Any) -> NoReturn:
    """JavaScript has no module in Python."""
    raise SymqueueError(
        'JavaScript cannot be loaded into Python: save source("javascript") as a .mjs file and '
        'import that, or use compile("c") or compile("numpy").'
    )
