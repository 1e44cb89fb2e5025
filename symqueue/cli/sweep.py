"""The command for a grid of queues."""

from contextlib import nullcontext
from typing import Any

import click

from symqueue.cli.options import (
    ALL_FORMATS,
    Grouped,
    assignments,
    digits_option,
    format_options,
    listed,
    picture_options,
    queue_options,
    table_options,
    wait_option,
)
from symqueue.cli.output import Destination
from symqueue.cli.pictures import wants_picture, write_picture
from symqueue.cli.solve import listed_measures, measure_option
from symqueue.cli.studies import free_of, take_changing_queue


@click.command(cls=Grouped)
@queue_options
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    multiple=True,
    help="A parameter and its values: START:STOP:STEP, or a list such as 1,2,4. To compare, vary "
    "arrivals, batch, rejection or join, as arrivals=deterministic,erlang(k=2).",
)
@measure_option
@wait_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@digits_option(None, "Significant digits.  [default: 15 for CSV and JSON, and otherwise 6]")
@format_options(*ALL_FORMATS, "plot")
@picture_options
@table_options
def sweep(
    vary: tuple[str, ...],
    measure: tuple[str, ...],
    wait: tuple[str, ...],
    scheduler: str | None,
    digits: int | None,
    **flags: Any,
) -> None:
    """The measures over a grid, as a table, or as a plot.

    A .png or .svg file gets the plot, and so does a .pdf file with --format plot.

    \b
    Example:
      symqueue sweep E2/M/3 --service-rate 2 --vary arrival-rate=1:9:0.5 --vary servers=3,4
    """
    import symqueue
    from symqueue.studies.sweeps.parallel import dask_executor

    given = assignments(vary, "--vary", "arrival-rate=1:9:0.5")
    axes = free_of(given, ("executor", "digits", "wait", "measures"), "--vary")
    if "population" in axes and not flags["kendall"]:
        flags["population"] = flags["population"] or "K"
    queue = take_changing_queue(flags, "servers" in axes)
    measures = listed_measures(measure)

    def run(usual_digits: int) -> Any:
        shown: Any = {"digits": usual_digits if digits is None else digits, "wait": listed(wait)}
        with dask_executor(scheduler) if scheduler else nullcontext() as executor:
            return symqueue.sweep(queue, executor=executor, measures=measures, **shown, **axes)

    if wants_picture(flags):
        write_picture(flags, lambda **style: run(6).plot(**style))
    else:
        destination = Destination.of(flags, ALL_FORMATS)
        usual = flags["decimals"] + 15 if "decimals" in flags else 6
        result = run(15 if destination.format in ("csv", "json") else usual)
        destination.write(result.render)
