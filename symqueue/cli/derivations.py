"""The command that shows the working."""

from typing import Any

import click

from symqueue.cli.options import (
    DOCUMENT_FORMATS,
    Grouped,
    digits_option,
    format_options,
    queue_options,
    take_queue,
    title_option,
)
from symqueue.cli.output import Destination
from symqueue.errors import SymqueueError


@click.command(cls=Grouped)
@queue_options
@click.option("--entry", metavar="I,J", help="Derive this entry, not the whole solution.")
@click.option("--theorem", is_flag=True, help="Derive every entry, for symbolic i, j and c.")
@click.option("--exercise", is_flag=True, help="Set it as a task, with the solution apart.")
@click.option(
    "--part", type=click.Choice(["task", "solution"]), help="Give only this half of the exercise."
)
@click.option("--no-heading", is_flag=True, help="Leave out the title, to input it elsewhere.")
@digits_option(15)
@format_options(*DOCUMENT_FORMATS)
@title_option
@click.option("--numbered", is_flag=True, help="Number the equations, and refer to them so.")
@click.option("--label", metavar="KEY", help="Number them, and label them KEY:1, KEY:L, ...")
def derive(entry: str | None, theorem: bool, digits: int, **flags: Any) -> None:
    """A worked derivation, with a reason for each step.

    \b
    Examples:
      symqueue derive GI/M/c
      symqueue derive D/M/2 --exercise -o exercise.pdf
      symqueue derive D/M/3/6 --entry 4,1
    """
    import symqueue

    exercise, part, no_heading = map(flags.pop, ("exercise", "part", "no_heading"))
    queue = take_queue(flags, **({"servers": 1} if theorem else {}))
    destination = Destination.of(flags, DOCUMENT_FORMATS)
    position: list[Any] = [] if entry is None else entry.strip("() ").split(",")
    if entry is not None and (theorem or len(position) != 2):
        raise SymqueueError("give --entry a row and a column, as in 4,1, and without --theorem.")
    if theorem:
        derivation = symqueue.theorem(markovian=not queue.arrivals.renewal)
    else:
        derivation = queue.derive(*position, digits=digits)
    destination.write(derivation.render, heading=not no_heading, exercise=part or exercise)
