"""The NumPy target: the algorithms as they stand, on numbers that are arrays of points."""

from typing import Any

from symqueue.codegen import numpy_arithmetic
from symqueue.codegen.bundle import Bundle
from symqueue.codegen.common import PYTHON_WORDS, command_for
from symqueue.codegen.double_context import double_context
from symqueue.codegen.double_model import double_model
from symqueue.codegen.lowering import ARITHMETIC
from symqueue.model.description import Model
from symqueue.typeset.render import render

#: Names that the function in which the parameters are locals needs for itself.
_OWN_NAMES = {"np", "self", "SERVERS", "l", "I", "O"}
#: The most doubles that the work on a block of points holds, and the most points in one.
_BLOCK_DOUBLES, _BLOCK_POINTS = 2**24, 4096


def numpy_bundle() -> Bundle:
    """A bundle whose algorithms compute with NumPy."""
    return Bundle(dict.fromkeys([ARITHMETIC, "symqueue.progress"], numpy_arithmetic.__name__))


def numpy_source(model: Model, templates: Any = None) -> str:
    """A module that imports only NumPy and the standard library."""
    doubles, command = double_model(model, numpy_bundle()), command_for(model, "numpy")
    context = double_context(model, doubles, command, "np.", PYTHON_WORDS | _OWN_NAMES)
    context["block"] = min(max(_BLOCK_DOUBLES // doubles.numbers, 1), _BLOCK_POINTS)
    return doubles.bundle.rendered(
        lambda sections, _: render("numpy/module.py.j2", templates, sections=sections, **context)
    )
