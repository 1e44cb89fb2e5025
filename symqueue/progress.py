"""A hook through which long loops report how far they are."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

#: Set this to a function of (task, steps done, steps in all or None) to follow long work.
on_progress: ContextVar[Callable[[str, int, int | None], None] | None] = ContextVar(
    "on_progress", default=None
)


def track(items: Iterable[Item], task: str, steps: int | None = None) -> Iterable[Item]:
    """Pass `items` through, reporting each."""
    report = on_progress.get()
    if report is None:
        return items

    def reporting() -> Iterator[Item]:
        for done, item in enumerate(items):
            report(task, done, steps)
            yield item

    return reporting()


@contextmanager
def quietly() -> Iterator[None]:
    """Report nothing from within, so that an outer loop's progress stays on show."""
    token = on_progress.set(None)
    try:
        yield
    finally:
        on_progress.reset(token)
