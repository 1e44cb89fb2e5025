"""The module that `matrix --generator --format python` writes."""

from typing import Any

import sympy

from symqueue.codegen.closed_forms.layout import joined, statement
from symqueue.codegen.closed_forms.matrix import check_joining
from symqueue.codegen.closed_forms.modules import _module, _templates
from symqueue.codegen.closed_forms.program import Program
from symqueue.model.description import Model
from symqueue.symbolic.generator import Generator
from symqueue.symbolic.statements import Step
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries


def generator_module(model: Model, size: Any, digits: int | None, **options: Any) -> str:
    """A module with `generator`, for the levels up to `size`. `digits` becomes its default."""
    templates, generator = _templates(options), Generator(model)
    levels = generator.checked_levels(size)
    program, entries = Program(Definitions(Entries(model))), generator.entries(levels)
    q = program.names.letters.function("q")
    program.general_batches(sympy.Tuple(*entries.values()))
    check_joining(program, levels)
    program.say("The rate from state i to state j, and on the diagonal the rate out of the state.")
    program.define(Step(q(i, j), -x if i == j else x, "") for (i, j), x in entries.items())
    program.lines += statement("return ", program.text.name((q.name, 2)) if entries else "{}")
    flags = ["--size", str(size)] * (size is not None)
    flags += ["--digits", str(digits)] * (digits is not None)
    return _module(
        *("generator", program, flags, templates),
        body=joined(program.lines),
        digits=digits or 15,
        states=levels,
        phases=generator.phases,
        limits=False,
    )
