"""What is raised when a request cannot be met."""

import warnings


class SymqueueError(ValueError):
    """Bad input. The message names the cause and the cure."""


class UnstableError(SymqueueError):
    """The room is unlimited and work arrives at least as fast as it can be served."""


class LimitError(SymqueueError):
    """The job is past a stated limit of size or precision."""


class SymqueueWarning(UserWarning):
    """The input was usable, but may not be what was meant."""


def nobody_admitted(capacity: int) -> SymqueueError:
    """The refusal of a queue whose every batch is too large for it."""
    return SymqueueError(
        f"no batch fits into a capacity of {capacity}, so nobody is ever served: "
        "raise the capacity or use partial rejection."
    )


def warn(message: str) -> None:
    """Say that the input may not be what was meant."""
    warnings.warn(message, SymqueueWarning, stacklevel=4)
