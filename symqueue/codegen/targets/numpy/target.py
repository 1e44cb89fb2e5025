"""The NumPy target: the algorithms as they stand, on numbers that are arrays of points."""

import ast
import inspect
from functools import partial
from typing import Any

from symqueue.algorithms.numbers import dual_functions, dual_numbers
from symqueue.codegen.common import PYTHON_WORDS, command_for
from symqueue.codegen.doubles.context import double_context
from symqueue.codegen.doubles.model import double_model
from symqueue.codegen.ir.lowering import ARITHMETIC
from symqueue.codegen.parameters import with_capacity_written
from symqueue.codegen.python_bundle.bundle import Bundle
from symqueue.codegen.targets.numpy import arithmetic as numpy_arithmetic
from symqueue.codegen.targets.numpy import duals as numpy_duals
from symqueue.model.description import Model
from symqueue.specialise.plan import constant_attributes
from symqueue.typeset.templating.render import render

#: Names that the function in which the parameters are locals needs for itself.
_OWN_NAMES = {"np", "self", "SERVERS", "l", "I", "O"}
#: The most doubles that the work on a block of points holds, and the most points in one.
_BLOCK_DOUBLES, _BLOCK_POINTS = 2**24, 4096


def numpy_bundle() -> Bundle:
    """A bundle whose algorithms compute with NumPy."""
    return Bundle(dict.fromkeys([ARITHMETIC, "symqueue.progress"], numpy_arithmetic.__name__))


def numpy_source(model: Model, templates: Any = None, gradient: bool = False) -> str:
    """A module that imports only NumPy and the standard library."""
    doubles = double_model(model, numpy_bundle(), gradient)
    if gradient:
        doubles.bundle.add(dual_numbers.__name__, inspect.getsource(numpy_duals))
        doubles.bundle.add(dual_functions.__name__)
    command = command_for(model, "numpy", gradient=gradient)
    context = double_context(model, doubles, command, "np.", PYTHON_WORDS | _OWN_NAMES)
    context["block"] = min(max(_BLOCK_DOUBLES // doubles.numbers, 1), _BLOCK_POINTS)
    context["block_levels"] = _BLOCK_DOUBLES // doubles.per_level
    fill = partial(render, "numpy/module.py.j2", templates, gradient=gradient, **context)
    written = doubles.bundle.modules["model"].definitions
    return doubles.bundle.rendered(
        lambda sections, imports: fill(sections=sections, imports=imports),
        facts=constant_attributes(with_capacity_written(model)),
        leading=[x.name for x in written if isinstance(x, ast.FunctionDef)],
    )
