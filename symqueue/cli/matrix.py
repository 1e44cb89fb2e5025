"""The command for the matrix."""

from typing import Any

import click

from symqueue.cli.options import (
    CLOSED_FORMATS,
    Grouped,
    caption_options,
    digits_option,
    format_options,
    fragment_options,
    queue_options,
    take_queue,
)
from symqueue.cli.output import Destination


@click.command(cls=Grouped)
@queue_options
@digits_option(None, "Give decimals with this many digits, not closed forms.")
@click.option("--generator", is_flag=True, help="Give the continuous-time generator, by levels.")
@click.option("--size", type=int, help="Give only the top-left corner of this many levels.")
@format_options(*CLOSED_FORMATS)
@caption_options
@fragment_options
@click.option("--state-labels", is_flag=True, help="Number the rows and columns.")
@click.option("--tint", is_flag=True, help="Tint the four regions, with a legend (LaTeX).")
@click.option("--panels", is_flag=True, help="Write a large matrix out in pieces, not with dots.")
@click.option(
    "--first-column",
    type=click.Choice(["auto", "complement", "written"]),
    default="auto",
    help="Column 0 as 1 minus the rest of its row, or written out.",
)
def matrix(**flags: Any) -> None:
    """The transition matrix or the generator, in closed form or in decimals.

    \b
    Example:
      symqueue matrix GI/M/3/6 --format latex
      symqueue matrix GI/M/c/N
      symqueue matrix E2/M/c/N --generator
    """
    queue = take_queue(flags)
    Destination.of(flags, CLOSED_FORMATS).write(queue.render)
