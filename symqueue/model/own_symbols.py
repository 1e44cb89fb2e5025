"""A caller's own SymPy symbols. Models have positive ones, and results get the caller's back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import sympy

from symqueue.model.balking import FOUND
from symqueue.model.symbols import Expr, symbol
from symqueue.model.units import SECOND


def _symbols_in(value: Any) -> Iterator[Expr]:
    if isinstance(value, sympy.Basic | sympy.MatrixBase):
        yield from sorted(value.free_symbols - {FOUND, SECOND}, key=str)
    elif isinstance(value, list | tuple) or getattr(value, "dtype", None) == "O":
        for item in value if getattr(value, "ndim", 1) else ():
            yield from _symbols_in(item)


@dataclass(frozen=True)
class OwnSymbols:
    """The symbols that were `given`, as far as they differ from the model's."""

    given: tuple[Expr, ...] = ()

    @classmethod
    def among(cls, values: list[Any]) -> Self:
        """Those in these values. Of two with one name, the later counts."""
        found = {symbol(x.name): x for x in _symbols_in(values) if x != symbol(x.name)}
        return cls(tuple(found.values()))

    def restored(self, value: Any) -> Any:
        """An expression, a matrix or a tuple of them, in the caller's symbols."""
        if isinstance(value, tuple):
            return tuple(map(self.restored, value))
        if self.given and hasattr(value, "xreplace"):
            return value.xreplace({symbol(x.name): x for x in self.given})
        return value
