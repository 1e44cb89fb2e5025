"""The GI^X/M/c/N queue in closed form.

Names are imported on first use, because SymPy is slow to load and `symqueue --help` does without.
"""

import importlib
from typing import TYPE_CHECKING, Any

from symqueue.errors import LimitError, SymqueueError, SymqueueWarning, UnstableError
from symqueue.version import __version__

if TYPE_CHECKING:
    from symqueue.api import *  # noqa: F403

# ruff: noqa: F405
__all__ = [
    "MAP",
    "MMPP",
    "ArrivalLaw",
    "Astar",
    "Derivation",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Fixed",
    "Formulas",
    "Gamma",
    "General",
    "GeneralBatch",
    "Geometric",
    "HyperExponential",
    "Intervals",
    "LimitError",
    "LogNormal",
    "NoSizeError",
    "Pareto",
    "PhaseType",
    "Pmf",
    "Poisson",
    "Queue",
    "Replay",
    "Sizing",
    "Solution",
    "Step",
    "Sweep",
    "SymqueueError",
    "SymqueueWarning",
    "Transform",
    "Transient",
    "Uniform",
    "UnstableError",
    "Weibull",
    "__version__",
    "by_interval",
    "lam",
    "mu",
    "plot",
    "read_arrivals",
    "replay",
    "report",
    "size",
    "sweep",
    "theorem",
    "theta",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'symqueue' has no attribute {name!r}")
    return getattr(importlib.import_module("symqueue.api"), name)


def __dir__() -> list[str]:
    return __all__
