"""The JavaScript target: one ES module, for Node and for browsers."""

import keyword
from typing import Any, NoReturn

from symqueue.algorithms.chains.band import BandedChain
from symqueue.algorithms.chains.phase_chain import PhaseChain
from symqueue.algorithms.laws.phases import Phases
from symqueue.codegen.common import command_for
from symqueue.codegen.doubles.context import double_context
from symqueue.codegen.doubles.model import DoubleModel, double_model
from symqueue.codegen.doubles.printer import FUNCTIONS
from symqueue.codegen.doubles.program import program_for
from symqueue.codegen.targets.javascript.printer import WORDS, JavaScriptPrinter
from symqueue.codegen.targets.numpy.target import numpy_bundle
from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.typeset.templating.render import render
from symqueue.typeset.vocabulary import MEANINGS

_ROOM = '''"""The distributions in unlimited room, from finite room that is too large to matter."""


def levels_in(point: FinitePoint) -> int:
    """The length of a distribution."""
    return point.admission.capacity + 1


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
    complement = point.root_complement()
    beyond = 2
    while any_of(beyond * complement < -log(epsilon() * floor)):
        beyond += 1 + beyond // 16
    capacity = point.departures.servers + beyond
    insist(capacity <= MAX_CAPACITY)
    admission = Admission(point.admission.sizes, capacity, False)
    return FinitePoint(EmbeddedChain(point.law, point.departures, admission))
"""


def _context(model: Model, doubles: DoubleModel, gradient: bool) -> dict[str, Any]:
    command = command_for(model, "javascript", gradient=gradient)
    reserved = {*WORDS, *keyword.kwlist, *FUNCTIONS, "SymqueueError", "larger", "smaller"}
    return double_context(model, doubles, command, "", reserved) | {"gradient": gradient}


def javascript_source(model: Model, templates: Any = None, gradient: bool = False) -> str:
    """An ES module that imports nothing."""
    doubles = double_model(model, numpy_bundle(), gradient)
    entries, classes = list[str](), list[str]()
    if model.capacity is None:
        plain = model.departures.plain
        doubles.bundle.add("room", _ROOM + (_TRUNCATED_BY_ROOT if plain else _TRUNCATED_AGAIN))
        entries = ["in_large_room", "levels_in", "FinitePoint.distributions"]
        chain = PhaseChain if Phases.__name__ in doubles.classes else BandedChain
        classes = [chain.__name__] * (plain and not model.birth_death)
    program = program_for(model, doubles, gradient, entries, classes)
    printer = JavaScriptPrinter(program)
    parts = printer.parts()
    return render(
        "javascript/module.mjs.j2",
        templates,
        model=parts.pop(doubles.bundle.modules["model"].about),
        algorithms="\n".join(parts.values()),
        tables=printer.tables,
        primitives=printer.primitives,
        point=doubles.classes[-1],
        **_context(model, doubles, gradient),
    )


def typescript_declarations(model: Model, templates: Any = None, gradient: bool = False) -> str:
    """The types that go with `javascript_source`."""
    context = _context(model, double_model(model, numpy_bundle(), gradient), gradient)
    return render("javascript/declarations.d.mts.j2", templates, meanings=MEANINGS, **context)


def refuse_to_load(*_: Any, **__: Any) -> NoReturn:
    """JavaScript has no module in Python."""
    raise SymqueueError(
        'JavaScript cannot be loaded into Python: save source("javascript") as a .mjs file and '
        'import that, or use compile("c") or compile("numpy").'
    )
