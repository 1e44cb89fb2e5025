"""The NumPy target."""

from typing import Any

from symqueue.codegen.common import PYTHON_WORDS, command_for
from symqueue.codegen.double_context import double_context
from symqueue.model.description import Model
from symqueue.typeset.render import render

#: Names that the function in which the parameters are locals needs for itself.
_OWN_NAMES = {"np", "self", "SERVERS", "l", "I", "O"}


def numpy_source(model: Model, templates: Any = None) -> str:
    """A module that imports only NumPy and the standard library."""
    command = command_for(model, "numpy")
    context = double_context(model, command, "np.", PYTHON_WORDS | _OWN_NAMES)
    return render("numpy/module.py.j2", templates, **context)
