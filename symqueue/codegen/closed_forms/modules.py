"""The modules that `matrix --format python` and `formulas --format python` write."""

from typing import Any

from symqueue.symbolic.entries import Entries
from symqueue.symbolic.formulas import Solved


def matrix_module(entries: Entries, **options: Any) -> str:
    """A module with `matrix`, in which each p(i, j) is written out."""
    raise NotImplementedError


def formulas_module(solved: Solved, **options: Any) -> str:
    """A module with `solve`, in which each formula is written out."""
    raise NotImplementedError
