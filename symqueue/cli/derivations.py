"""The command that shows the working."""

from typing import Any

import click

from symqueue.cli.options import (
    DOCUMENT_FORMATS,
    digits_option,
    format_options,
    queue_options,
    take_queue,
    title_option,
)
from symqueue.cli.output import Destination
from symqueue.errors import SymqueueError


@click.command()
@queue_options
@click.option("--entry", metavar="I,J", help="Derive this entry, not the whole solution.")
@click.option("--theorem", is_flag=True, help="Derive every entry, for symbolic i, j and c.")
@digits_option(15)
@format_options(*DOCUMENT_FORMATS)
@title_option
def derive(entry: str | None, theorem: bool, digits: int, **flags: Any) -> None:
    """A worked derivation, with a reason for each step.

    \b
    Example:
      symqueue derive D/M/3/6 --entry 4,1
    """
    import symqueue

    queue = take_queue(flags, **({"servers": 1} if theorem else {}))
    destination = Destination.of(flags, DOCUMENT_FORMATS)
    position: list[Any] = [] if entry is None else entry.strip("() ").split(",")
    if entry is not None and (theorem or len(position) != 2):
        raise SymqueueError("give --entry a row and a column, as in 4,1, and without --theorem.")
    derivation = symqueue.theorem() if theorem else queue.derive(*position, digits=digits)
    destination.write(derivation.render)
