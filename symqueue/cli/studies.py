"""The commands that solve many queues."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from symqueue.cli.logs import per_option, replay_from_file, write_over_time, write_study
from symqueue.cli.options import (
    ALL_FORMATS,
    Grouped,
    assignments,
    caption_options,
    digits_option,
    font_option,
    format_options,
    listed,
    picture_keywords,
    queue_options,
    replay_option,
    take_queue,
    wait_option,
)
from symqueue.cli.output import Destination
from symqueue.errors import SymqueueError

if TYPE_CHECKING:
    from symqueue.queue import Queue

_SIZED = ("servers", "capacity", "arrival-rate")


def _free_of(options: dict[str, str], reserved: tuple[str, ...], flag: str) -> dict[str, Any]:
    """`options`, if none has the name of one of the function's own keywords."""
    for name in options.keys() & reserved:
        raise SymqueueError(f"{name} cannot be given to {flag}: use another name.")
    return options


def _take_queue(flags: dict[str, Any], servers_change: bool) -> "Queue":
    """The queue in `flags`, which need not give a number of servers if that is to change."""
    from symqueue.studies.sweeps.grid import speeds_fix_the_servers

    if not servers_change:
        return take_queue(flags)
    if any((flags[x] or "").lstrip().startswith("[") for x in ("service_rate", "service_time")):
        raise speeds_fix_the_servers()
    return take_queue(flags, servers=1)


@click.command(cls=Grouped)
@queue_options
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    multiple=True,
    help="A parameter and its values: START:STOP:STEP, or a list such as 1,2,4.",
)
@click.option("--measure", metavar="NAME", multiple=True, help="Show only these measures.")
@wait_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@digits_option(None, "Significant digits.  [default: 15 for CSV and JSON, and otherwise 6]")
@format_options(*ALL_FORMATS, "plot")
@font_option
@caption_options
def sweep(
    vary: tuple[str, ...],
    measure: tuple[str, ...],
    wait: tuple[str, ...],
    scheduler: str | None,
    digits: int | None,
    font: str | None,
    **flags: Any,
) -> None:
    """The measures over a grid, as a table, or as a plot in a .png or .svg file.

    \b
    Example:
      symqueue sweep E2/M/3 --service-rate 2 --vary arrival-rate=1:9:0.5 --vary servers=3,4
    """
    import symqueue
    from symqueue.studies.sweeps.parallel import dask_executor
    from symqueue.typeset.document.page import Page
    from symqueue.typeset.figures.pictures import save_picture
    from symqueue.typeset.vocabulary import measure_named

    given = assignments(vary, "--vary", "arrival-rate=1:9:0.5")
    axes = _free_of(given, ("executor", "digits", "wait"), "--vary")
    queue = _take_queue(flags, "servers" in axes)
    measures = [measure_named(name) for name in listed(measure)]

    def run(usual_digits: int) -> Any:
        shown: Any = {"digits": usual_digits if digits is None else digits, "wait": listed(wait)}
        with dask_executor(scheduler) if scheduler else nullcontext() as executor:
            return symqueue.sweep(queue, executor=executor, **shown, **axes)

    path = Path(flags["output"] or "-")
    if flags["format"] == "plot" or path.suffix.lower() in (".png", ".svg"):
        style = picture_keywords(flags, font)
        Page.of("latex", {key: x for key, x in style.items() if key != "font"})  # before solving
        save_picture(lambda: symqueue.plot(run(6), measures=measures, **style), path)
    elif font:
        raise SymqueueError("--font is about a plot: add --format plot, or leave it out.")
    else:
        destination = Destination.of(flags, ALL_FORMATS)
        result = run(15 if destination.format in ("csv", "json") else 6)
        destination.write(result.render, measures=measures)


@click.command(cls=Grouped)
@click.argument("varied", metavar="|".join(_SIZED), type=click.Choice(_SIZED))
@queue_options
@click.option(
    "--max",
    "maxima",
    metavar="NAME=VALUE",
    multiple=True,
    help="An upper bound on a measure, such as Wq=20s or loss_probability=1%.",
)
@click.option(
    "--min",
    "minima",
    metavar="NAME=VALUE",
    multiple=True,
    help="A lower bound on a measure, such as throughput=100/h.",
)
@click.option(
    "--service-level",
    metavar="SHARE:TIME",
    multiple=True,
    help="The least share to be served within a time, such as 80%:20s.",
)
@per_option
@replay_option
@digits_option(15)
@format_options(*ALL_FORMATS)
@caption_options
def size(
    varied: str,
    maxima: tuple[str, ...],
    minima: tuple[str, ...],
    service_level: tuple[str, ...],
    digits: int,
    replay: bool,
    **flags: Any,
) -> None:
    """The fewest servers, least capacity or greatest arrival rate that meets every target.

    As servers are added the capacity stays as it is given, unless there is no waiting room or
    --waiting-room is given.

    \b
    Example:
      symqueue size servers M/M/c --arrival-rate 100/30min --service-time 3min \\
        --service-level 80%:20s
      symqueue size arrival-rate M/M/15/15 --service-rate 1 --max loss_probability=1%
      symqueue size capacity D/M/3 --arrival-rate 5 --service-rate 2 --max loss_probability=0.01
    """
    import symqueue

    waiting_room = None
    if varied != "arrival-rate":  # the search sets the capacity, whatever the notation says
        waiting_room, flags["waiting_room"] = flags["waiting_room"], None
    elif flags["per"]:
        raise SymqueueError(
            "--per takes each arrival rate from the file: size the servers instead."
        )
    per = replay_from_file(flags) if replay else None
    queue = _take_queue(flags, varied == "servers")._with_units()
    own = ("minimum", "service_level", "waiting_room", "digits", "replay", "per")
    targets: dict[str, Any] = {
        "minimum": assignments(minima, "--min", "throughput=4"),
        "service_level": [level.split(":") for level in service_level],
        "waiting_room": waiting_room,
        "digits": digits,
        **_free_of(assignments(maxima, "--max", "Wq=0.1"), own, "--max"),
    }
    if replay:
        targets |= {"replay": queue._described.log, "per": per}
        write_over_time(flags, lambda: symqueue.size(queue, varied, **targets), {} if per else None)
    else:
        write_study(flags, queue, lambda x: symqueue.size(x, varied, **targets))
