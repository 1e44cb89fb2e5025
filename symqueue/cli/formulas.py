"""The command for the closed forms."""

from typing import Any

import click

from symqueue.cli.options import (
    CLOSED_FORMATS,
    Grouped,
    format_options,
    fragment_options,
    queue_options,
    take_queue,
    title_option,
)
from symqueue.cli.output import Destination


@click.command(cls=Grouped)
@queue_options
@click.option(
    "--measure",
    metavar="NAME",
    multiple=True,
    help="Give only this measure, as Wq, variance(L) or wait_tail(t), and the formulas it uses.",
)
@format_options(*CLOSED_FORMATS)
@title_option
@fragment_options
@click.option("--numbered", is_flag=True, help="Number the formulas.")
@click.option("--label", metavar="KEY", help="Number them, and label them KEY:L, KEY:W, ...")
def formulas(measure: tuple[str, ...], **flags: Any) -> None:
    """The distributions and measures in closed form.

    \b
    Example:
      symqueue formulas E2/M/2/3
      symqueue formulas M/M/c/N --measure Wq --label eq --format latex
    """
    from symqueue.model.measures import split_at_commas

    queue, names = take_queue(flags), [x for text in measure for x in split_at_commas(text)]
    Destination.of(flags, CLOSED_FORMATS).write(queue.formulas().render, measures=names)
