"""A caller's own SymPy symbols. Models have positive ones, and results get the caller's back."""

from dataclasses import dataclass
from typing import Any, Self

from symqueue.model.balking import FOUND
from symqueue.model.symbols import Expr, symbol, symbols_in
from symqueue.model.units import SECOND


@dataclass(frozen=True)
class OwnSymbols:
    """The symbols that were `given`, as far as they differ from the model's."""

    given: tuple[Expr, ...] = ()

    @classmethod
    def among(cls, values: list[Any]) -> Self:
        """Those in these values. Of two with one name, the later counts."""
        symbols = (x for x in symbols_in(values) if x not in (FOUND, SECOND))
        found = {symbol(x.name): x for x in symbols if x != symbol(x.name)}
        return cls(tuple(found.values()))

    def restored(self, value: Any) -> Any:
        """An expression, a matrix or a tuple of them, in the caller's symbols."""
        if isinstance(value, tuple):
            return tuple(map(self.restored, value))
        if self.given and hasattr(value, "xreplace"):
            return value.xreplace({symbol(x.name): x for x in self.given})
        return value
