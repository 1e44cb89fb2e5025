"""The commands that make figures and reports."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from symqueue.cli.options import (
    DOCUMENT_FORMATS,
    Grouped,
    caption_options,
    digits_option,
    format_options,
    picture_options,
    queue_options,
    take_queue,
    take_queues,
    title_option,
)
from symqueue.cli.output import Destination, emit
from symqueue.cli.pictures import write_picture
from symqueue.errors import SymqueueError


@click.command(cls=Grouped)
@queue_options
@click.option(
    "--kind",
    type=click.Choice(["diagram", "regions", "pmf", "cdf", "distribution", "wait"]),
    help="What to draw.  [default: distribution, which is pmf and cdf; with symbols, regions]",
)
@click.option("--size", type=click.IntRange(1), help="Draw only so many states.")
@format_options(*DOCUMENT_FORMATS)
@picture_options
@caption_options
def plot(kind: str | None, size: int | None, **flags: Any) -> None:
    """The state-transition diagram, the map of regions, or distributions.

    -o names a .pdf, .svg or .png file, and for a diagram also a .tex file, which gets TikZ.
    --kind wait draws the share who wait longer than each time. Repeat --arrivals to compare laws.

    \b
    Example:
      symqueue plot M/M/c/N --kind diagram -o diagram.tex
      symqueue plot M/M/3 --arrival-rate 5 --service-rate 2 --kind wait -o wait.png
      symqueue plot GI/M/5/12 --width 8.5cm -o regions.svg
      symqueue plot -c 3 -N 9 --arrival-rate 5 --service-rate 2 \\
        --arrivals deterministic --arrivals exponential -o laws.png
    """
    import symqueue
    from symqueue.studies.plots import check_linear, diagram_text
    from symqueue.typeset.figures.pictures import PICTURE_FORMATS

    path = Path(flags["output"] or "-")
    typeset = flags["format"] or flags["standalone"]
    if kind == "diagram" and (typeset or path.suffix.lower()[1:] not in PICTURE_FORMATS):
        check_linear("log_scale" in flags, "a diagram")
        if (font := flags.get("font")) or size:
            raise SymqueueError(
                f"--{'font' if font else 'size'} has no use in a typeset diagram, which has the "
                "document's font and as many states as fit: leave it out."
            )
        queue = take_queue(flags)
        queue._described.check_writable()
        Destination.of(flags, DOCUMENT_FORMATS).write(partial(diagram_text, queue))
        return
    for key in (
        x
        for x in ("format", "standalone", "caption", "caption_latex", "label", "templates")
        if flags.get(x)
    ):
        raise SymqueueError(
            f"--{key.replace('_', '-')} is not for a picture: leave it out, or use --kind "
            "diagram with a .tex file."
        )
    queues = take_queues(flags)
    write_picture(flags, partial(symqueue.plot, queues, kind, size))


@click.command(cls=Grouped)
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
