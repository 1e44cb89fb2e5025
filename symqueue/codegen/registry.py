"""The targets, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from symqueue.codegen.c_target import c_source, load_c
from symqueue.codegen.common import load_python
from symqueue.codegen.javascript_target import javascript_source, refuse_to_load
from symqueue.codegen.mpmath_target import mpmath_source
from symqueue.codegen.numpy_target import numpy_source
from symqueue.errors import SymqueueError
from symqueue.model.description import Model


@dataclass(frozen=True)
class Target:
    """`source` writes an evaluator, and `load` makes a module from a model and that source."""

    source: Callable[..., str]
    load: Callable[..., ModuleType] = lambda _model, source, **_: load_python(source)


TARGETS = {
    "mpmath": Target(mpmath_source),
    "numpy": Target(numpy_source),
    "c": Target(c_source, load_c),
    "javascript": Target(javascript_source, refuse_to_load),
}


def _target(name: str) -> Target:
    if name not in TARGETS:
        raise SymqueueError(f"unknown target {name!r}: use {', '.join(TARGETS)}.")
    return TARGETS[name]


def source_for(model: Model, target: str, **options: Any) -> str:
    """The source of an evaluator."""
    if "name" in options and target != "c":
        raise SymqueueError("only the C target has a prefix: leave out --name.")
    return _target(target).source(model, **options)


def compile_target(model: Model, target: str, **options: Any) -> ModuleType:
    """An evaluator, ready to call."""
    return _target(target).load(model, source_for(model, target, **options), **options)
