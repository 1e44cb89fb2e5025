"""The targets, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any

from symqueue.codegen.common import load_python
from symqueue.codegen.targets.c.target import c_header, c_source, load_c
from symqueue.codegen.targets.javascript.target import (
    javascript_source,
    refuse_to_load,
    typescript_declarations,
)
from symqueue.codegen.targets.mpmath.target import mpmath_source
from symqueue.codegen.targets.numpy.target import numpy_source
from symqueue.codegen.targets.pickling import let_results_pickle
from symqueue.errors import SymqueueError
from symqueue.model.arguments import check_arguments, check_keywords
from symqueue.model.description import Model


@dataclass(frozen=True)
class Target:
    """`source` writes an evaluator, and `load` makes its module if that source is not Python.
    `header` writes its declarations, if those go in a file of their own."""

    source: Callable[..., str]
    load: Callable[..., ModuleType] | None = None
    header: Callable[..., str] | None = None


TARGETS = {
    "mpmath": Target(mpmath_source),
    "numpy": Target(numpy_source),
    "c": Target(c_source, load_c, c_header),
    "javascript": Target(javascript_source, refuse_to_load, typescript_declarations),
}


def _target(name: str, options: dict[str, Any]) -> Target:
    """The target, once it and its `options` are checked. `gradient` becomes True or False."""
    check_keywords(options, ("name", "gradient", "templates"))
    check_arguments({"target": name, **options})
    options["gradient"] = bool(options.get("gradient"))
    if "name" in options and name != "c":
        raise SymqueueError("only the C target has a prefix: leave out --name.")
    if name not in TARGETS:
        raise SymqueueError(f"unknown target {name!r}: use {', '.join(TARGETS)}.")
    return TARGETS[name]


def _check_room(model: Model) -> None:
    if model.admission.balks_in_unlimited_room:
        raise SymqueueError(
            "with balking, how far unlimited room has to be followed depends on the joining "
            "probability's limit, so an evaluator needs a capacity: give one."
        )


def source_for(model: Model, target: str, **options: Any) -> str:
    """The source of an evaluator."""
    _check_room(model)
    return _target(target, options).source(model, **options)


def header_for(model: Model, target: str, **options: Any) -> str:
    """The declarations of an evaluator."""
    if not (header := _target(target, options).header):
        raise SymqueueError(f"the {target} target has no header: use c or javascript.")
    _check_room(model)
    return header(model, **options)


def compile_target(model: Model, target: str, **options: Any) -> ModuleType:
    """An evaluator, ready to call."""
    _check_room(model)
    load = _target(target, options).load
    module = load(model, **options) if load else load_python(source_for(model, target, **options))
    let_results_pickle(module, partial(compile_target, model, target, **options))
    return module
