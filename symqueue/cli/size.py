"""The command for the size that meets some targets."""

from typing import Any

import click

from symqueue.cli.logs import per_option, replay_from_file, write_over_time, write_study
from symqueue.cli.options import (
    ALL_FORMATS,
    Grouped,
    assignments,
    digits_option,
    format_options,
    picture_options,
    queue_options,
    replay_option,
    table_options,
)
from symqueue.cli.studies import free_of, take_changing_queue
from symqueue.errors import SymqueueError

_SIZED = ("servers", "capacity", "arrival-rate", "service-rate")


@click.command(cls=Grouped)
@click.argument("varied", metavar="|".join(_SIZED), type=click.Choice(_SIZED))
@queue_options
@click.option(
    "--max",
    "maxima",
    metavar="NAME=VALUE",
    multiple=True,
    help="An upper bound on a measure, such as Wq=20s or 'sojourn_tail(300ms)=1%'.",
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
@click.option(
    "--minimize",
    metavar="COST",
    help="Find the cheapest that meets any targets, for a cost such as '10*servers + 25*L'.",
)
@per_option
@replay_option
@digits_option(15)
@format_options(*ALL_FORMATS, "plot")
@picture_options
@table_options
def size(
    varied: str,
    maxima: tuple[str, ...],
    minima: tuple[str, ...],
    service_level: tuple[str, ...],
    minimize: str | None,
    digits: int,
    replay: bool,
    **flags: Any,
) -> None:
    """The servers, capacity or rate that meets every target, or costs least.

    Without a cost it finds the fewest servers, least capacity, greatest arrival rate or least
    service rate.

    As servers are added the capacity stays as it is given, unless there is no waiting room or
    --waiting-room is given.

    \b
    Example:
      symqueue size servers M/M/c --arrival-rate 100/30min --service-time 3min \\
        --service-level 80%:20s
      symqueue size arrival-rate M/M/15/15 --service-rate 1 --max loss_probability=1%
      symqueue size capacity D/M/3 --arrival-rate 5 --service-rate 2 --max loss_probability=0.01
      symqueue size service-rate M/M/1 --arrival-rate 4 --minimize 'service_rate + 9*L'
    """
    import symqueue

    waiting_room = None
    if not varied.endswith("rate"):  # the search sets the capacity, whatever the notation says
        waiting_room, flags["waiting_room"] = flags["waiting_room"], None
    elif flags["per"] and varied == "arrival-rate":
        raise SymqueueError(
            "--per takes each arrival rate from the file: size the servers instead."
        )
    per = replay_from_file(flags) if replay else None
    queue = take_changing_queue(flags, varied == "servers")._with_units()
    own = ("minimum", "service_level", "waiting_room", "digits", "replay", "per", "minimize")
    targets: dict[str, Any] = {
        "minimum": assignments(minima, "--min", "throughput=4"),
        "service_level": [level.split(":") for level in service_level],
        "waiting_room": waiting_room,
        "digits": digits,
        "minimize": minimize,
        **free_of(assignments(maxima, "--max", "Wq=0.1"), own, "--max"),
    }
    if replay:
        targets |= {"replay": queue._described.log, "per": per}
        write_over_time(flags, lambda: symqueue.size(queue, varied, **targets), {} if per else None)
    else:
        write_study(flags, queue, lambda x: symqueue.size(x, varied, **targets))
