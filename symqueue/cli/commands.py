"""The commands about one queue."""

import shutil
from pathlib import Path
from typing import Any

import click

from symqueue.cli.options import (
    ALL_FORMATS,
    caption_options,
    digits_option,
    format_options,
    listed,
    output_option,
    queue_options,
    take_queue,
    templates_option,
)
from symqueue.cli.output import Destination, emit
from symqueue.errors import SymqueueError


@click.command()
@queue_options
@digits_option(None, "Give decimals with this many digits, not closed forms.")
@click.option("--size", type=int, help="Give only the top-left corner of this many states.")
@format_options(*ALL_FORMATS)
@caption_options
@click.option("--state-labels", is_flag=True, help="Number the rows and columns.")
@click.option("--tint", is_flag=True, help="Tint the four regions (LaTeX).")
@click.option(
    "--first-column",
    type=click.Choice(["auto", "complement", "written"]),
    default="auto",
    help="Column 0 as 1 minus the rest of its row, or written out.",
)
def matrix(**flags: Any) -> None:
    """The transition matrix, in closed form or in decimals.

    \b
    Example:
      symqueue matrix GI/M/3/6 --format latex
    """
    queue = take_queue(flags)
    Destination.of(flags, ALL_FORMATS).write(queue.render)


@click.command()
@queue_options
@digits_option(15)
@click.option("--distribution", is_flag=True, help="Add the chance of each number of customers.")
@click.option("--states", type=click.IntRange(1), help="Add those chances for so many states only.")
@click.option("--wait", metavar="T", multiple=True, help="Add the share who wait longer than T.")
@click.option("--quantile", metavar="Q", multiple=True, help="Add the wait that a share Q keep to.")
@format_options(*ALL_FORMATS)
@caption_options
def solve(digits: int, wait: tuple[str, ...], quantile: tuple[str, ...], **flags: Any) -> None:
    """The measures and distributions, with every digit right.

    \b
    Example:
      symqueue solve D/M/3/6 --arrival-rate 5 --service-rate 2
    """
    queue = take_queue(flags)
    destination = Destination.of(flags, ALL_FORMATS)
    destination.write(queue.solve(digits).render, wait=listed(wait), quantile=listed(quantile))


@click.command()
@queue_options
@click.option("--target", metavar="mpmath", default="mpmath", show_default=True)
@output_option
@templates_option
def generate(target: str, output: str | None, **flags: Any) -> None:
    """The source of an evaluator whose arguments are the queue's symbols.

    \b
    Example:
      symqueue generate D/M/3/6 --target mpmath -o evaluator.py
    """
    emit(take_queue(flags).source(target, **flags), output)


@click.command()
@click.argument("folder")
def templates(folder: str) -> None:
    """Copy the built-in templates to a new FOLDER, to edit for --templates.

    \b
    Example:
      symqueue templates my-templates
    """
    from symqueue.emit.render import BUILT_IN

    try:
        shutil.copytree(BUILT_IN, Path(folder))
    except OSError as error:
        raise SymqueueError(
            f"cannot create {folder} ({error.strerror}): name a new folder."
        ) from None
