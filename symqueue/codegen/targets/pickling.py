"""Lets a loaded evaluator's results cross to another process, where its module has no name.

A result takes along the call that loads its evaluator, which the other process makes once.
"""

import copyreg
import pickle
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache, lru_cache, wraps
from types import ModuleType
from typing import Any

import mpmath


@lru_cache(maxsize=32)
def _evaluator(load: bytes) -> Any:
    return pickle.loads(load)()


def _record(load: bytes, name: str, values: tuple[Any, ...]) -> Any:
    return getattr(_evaluator(load), name)._make(values)


def _solution(load: bytes, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    return _evaluator(load).solve(*arguments, **keywords)


def _matrix(rows: list[list[Any]]) -> Any:
    return mpmath.matrix(rows)


def _remembering(solve: Callable[..., Any], kind: type) -> Callable[..., Any]:
    """`solve`, whose results of this `kind` keep what they were asked."""

    @wraps(solve)
    def remembering(*arguments: Any, **keywords: Any) -> Any:
        result = solve(*arguments, **keywords)
        if isinstance(result, kind):
            vars(result)["_asked"] = arguments, keywords
        return result

    return remembering


def let_results_pickle(module: ModuleType, load: Callable[[], ModuleType]) -> None:
    """Teach the results of `module` to be pickled. `load` gives another such module."""
    pickled, names = cache(lambda: pickle.dumps(load)), vars(module)
    own: dict[str, Any] = {
        name: x
        for name, x in names.items()
        if isinstance(x, type) and x.__module__ == module.__name__
    }
    for kind in own.values():
        if hasattr(kind, "_make"):
            kind.__reduce__ = lambda x: (_record, (pickled(), type(x).__name__, tuple(x)))
    if is_dataclass(own.get("Solution")) and "solve" in names:
        # In mpmath's numbers a solution holds the solver's state, so the copy is solved anew.
        names["solve"] = _remembering(names["solve"], own["Solution"])
        own["Solution"].__reduce__ = lambda x: (_solution, (pickled(), *x._asked))
        # mpmath's matrices have a class that pickle cannot find.
        copyreg.pickle(mpmath.matrix, lambda x: (_matrix, (x.tolist(),)))
    if "Distribution" in own:
        own["Distribution"].__reduce__ = lambda x: (list, ([*x],))
