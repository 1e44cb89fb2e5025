"""The command for the numbers."""

from typing import Any

import click

from symqueue.cli.in_time import write_replay
from symqueue.cli.logs import per_option, write_study
from symqueue.cli.options import (
    ALL_FORMATS,
    Grouped,
    caption_options,
    digits_option,
    figure_options,
    format_options,
    queue_options,
    replay_option,
    take_figures,
    take_queue,
)
from symqueue.errors import SymqueueError


@click.command(cls=Grouped)
@queue_options
@digits_option(15)
@figure_options
@click.option("--gradient", is_flag=True, help="Add the measures' derivatives by each rate.")
@click.option(
    "--method",
    metavar="NAME",
    help="Solve by this method, such as truncation, or by auto, and print its name and source.",
)
@per_option
@replay_option
@format_options(*ALL_FORMATS)
@caption_options
def solve(digits: int, method: str | None, replay: bool, **flags: Any) -> None:
    """The measures and distributions, with every digit right.

    \b
    Example:
      symqueue solve D/M/3/6 --arrival-rate 5 --service-rate 2
      symqueue solve M/M/14 --arrival-rate 200/h --service-time 3min --patience 2min --wait 20s
    """
    if replay:
        if flags.pop("gradient") or method or digits != 15:
            raise SymqueueError(
                "a replay has one method, in doubles, and no derivatives: leave out --method, "
                "--digits and --gradient."
            )
        write_replay(flags)
        return
    queue = take_queue(flags)._with_units()
    if flags["distribution"] or flags["states"]:
        from symqueue.specialise.evaluate import check_distribution

        check_distribution(queue._model, method or "auto")
    points = take_figures(flags)
    flags["method"] = method is not None
    write_study(flags, queue, lambda x: x.solve(digits, method=method or "auto"), **points)
