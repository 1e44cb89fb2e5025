"""What stands for `symqueue.progress` in generated code, where nobody follows the work."""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def track(items: Iterable[Item], task: str, steps: int | None = None) -> Iterable[Item]:
    """Pass `items` through."""
    return items
