"""What the commands that solve many queues share."""

from typing import TYPE_CHECKING, Any

from symqueue.cli.options import (
    take_queue,
)
from symqueue.errors import SymqueueError

if TYPE_CHECKING:
    from symqueue.queue import Queue


def free_of(options: dict[str, str], reserved: tuple[str, ...], flag: str) -> dict[str, Any]:
    """`options`, if none has the name of one of the function's own keywords."""
    for name in options.keys() & reserved:
        raise SymqueueError(f"{name} cannot be given to {flag}: use another name.")
    return options


def take_changing_queue(flags: dict[str, Any], servers_change: bool) -> "Queue":
    """The queue in `flags`, which need not give a number of servers if that is to change."""
    from symqueue.studies.sweeps.grid import speeds_fix_the_servers

    if not servers_change:
        return take_queue(flags)
    if any((flags[x] or "").lstrip().startswith("[") for x in ("service_rate", "service_time")):
        raise speeds_fix_the_servers()
    return take_queue(flags, servers=1)
