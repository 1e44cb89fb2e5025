"""The commands that make figures and reports."""

from pathlib import Path
from typing import Any

import click

from symqueue.cli.options import (
    DOCUMENT_FORMATS,
    digits_option,
    format_options,
    queue_options,
    take_queue,
    take_queues,
    title_option,
)
from symqueue.cli.output import emit


@click.command()
@queue_options
@click.option(
    "--kind",
    type=click.Choice(["regions", "pmf", "cdf", "distribution"]),
    help="[default: distribution, which is pmf and cdf; regions if there are symbols]",
)
@click.option("--size", type=click.IntRange(1), help="Draw only so many states.")
@click.option("-o", "--output", metavar="FILE", required=True, help="A .pdf, .svg or .png file.")
def plot(kind: str | None, size: int | None, output: str, **flags: Any) -> None:
    """The map of regions, or distributions; repeat --arrivals to compare laws.

    \b
    Example:
      symqueue plot GI/M/5/12 -o regions.svg
      symqueue plot -c 3 -N 9 --arrival-rate 5 --service-rate 2 \\
        --arrivals deterministic --arrivals exponential -o laws.png
    """
    import symqueue
    from symqueue.typeset.pictures import save_picture

    queues = take_queues(flags)
    save_picture(lambda: symqueue.plot(queues, kind, size), Path(output))


@click.command()
@queue_options
@digits_option(10)
@format_options(*DOCUMENT_FORMATS, "html")
@title_option
def report(output: str | None, **flags: Any) -> None:
    """One document with the model, matrix, formulas, tables and figures.

    \b
    Example:
      symqueue report E2/M/3/6 --arrival-rate 5 --service-rate 2 -o report.pdf
      symqueue report E2/M/3/6 --arrival-rate 5 --service-rate 2 -o page.html
    """
    import symqueue

    queue, path = take_queue(flags), None if output == "-" else output
    text = symqueue.report(queue, path, **flags)
    if path is None:
        emit(text, None)
