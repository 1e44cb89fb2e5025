"""The commands that follow a queue in time."""

from typing import Any

import click

from symqueue.cli.logs import per_option, replay_from_file, write_over_time
from symqueue.cli.options import (
    ALL_FORMATS,
    Grouped,
    digits_option,
    figure_options,
    format_options,
    listed,
    picture_options,
    queue_options,
    table_options,
    take_figures,
    take_queue,
)


@click.command(cls=Grouped)
@queue_options
@per_option
@click.option(
    "--roster",
    metavar="LIST|FILE",
    help="The servers in each interval, as 10,19,14, or the CSV that size --per writes.",
)
@figure_options
@format_options(*ALL_FORMATS, "plot")
@picture_options
@table_options
def replay(roster: str | None, **flags: Any) -> None:
    """The mean outcome of a log in its own order, as a table, or as a plot.

    A .png or .svg file gets the plot, and so does a .pdf file with --format plot.

    \b
    Example:
      symqueue replay --arrivals-file examples/calls.csv -c 9 --service-time 3min --wait 20s
      symqueue replay --arrivals-file examples/calls.csv --service-time 3min --per 1h \\
        --roster 10,9,6
    """
    write_replay(flags, roster)


def write_replay(flags: dict[str, Any], roster: str | None = None) -> None:
    """Replay the file in `flags`, and write the result where they say."""
    import symqueue

    per = replay_from_file(flags)
    queue = take_queue(flags, **({} if roster is None else {"servers": 1}))
    figures = take_figures(flags)
    write_over_time(
        flags,
        lambda: symqueue.replay(queue, per=per, roster=roster),
        {"wait": figures["wait"]},
        **figures,
    )


@click.command(cls=Grouped)
@queue_options
@click.option(
    "--at",
    metavar="TIMES",
    multiple=True,
    required=True,
    help="The times, as a list such as 1,2.5, or START:STOP:STEP.",
)
@click.option(
    "--start", metavar="N", default="0", show_default=True, help="The number present at time 0."
)
@click.option("--measure", metavar="NAME", multiple=True, help="Show only these measures.")
@figure_options
@digits_option(None, "Significant digits.  [default: 15 for CSV and JSON, and otherwise 6]")
@format_options(*ALL_FORMATS, "plot")
@picture_options
@table_options
def transient(at: tuple[str, ...], start: Any, digits: int | None, **flags: Any) -> None:
    """The queue at given times from a given start, beside its steady state, with every digit right.

    The arrivals have to be Poisson or of phase type. A .png or .svg file gets a plot, and so does
    a .pdf file with --format plot.

    \b
    Example:
      symqueue transient M/M/2 --arrival-rate 1.5 --service-rate 1 --start 10 --at 0:20:5
    """
    queue, measures = take_queue(flags), listed(flags.pop("measure"))
    suffix = str(flags["output"]).rpartition(".")[2]
    data = (flags["format"] or suffix).lower() in ("json", "csv")
    shown = (15 if data else 6) if digits is None else digits
    write_over_time(
        flags,
        lambda: queue.transient(at, start, digits=shown),
        {"measures": measures},
        measures=measures,
        **take_figures(flags),
    )
