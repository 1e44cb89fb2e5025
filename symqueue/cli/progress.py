"""A progress bar on standard error, shown only on a terminal and only for long work."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from symqueue.progress import on_progress

_QUIET_SECONDS, _REFRESH_SECONDS = 0.7, 0.1


class _Bar:
    def __init__(self) -> None:
        self.due = time.monotonic() + _QUIET_SECONDS
        self.display: Any = None

    def update(self, task: str, done: int, steps: int | None) -> None:
        if time.monotonic() < self.due:
            return
        self.due = time.monotonic() + _REFRESH_SECONDS
        if self.display is None:
            from rich.console import Console
            from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

            self.display = Progress(
                *("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()),
                console=Console(stderr=True),
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            )
            self.display.start()
            self.display.add_task(task)
        (shown,) = self.display.tasks
        shown.description, shown.completed, shown.total = task, done, steps
        self.display.refresh()

    def clear(self) -> None:
        if self.display is not None:
            self.display.stop()
            self.display = None


_BARS: list[_Bar] = []


def clear_progress() -> None:
    """Take the bar off the terminal, so that a result can be written there."""
    for bar in _BARS:
        bar.clear()


@contextmanager
def showing_progress() -> Iterator[None]:
    """Follow the work done within."""
    _BARS.append(_Bar())
    token = on_progress.set(_BARS[-1].update if sys.stderr.isatty() else None)
    try:
        yield
    finally:
        on_progress.reset(token)
        _BARS.pop().clear()
