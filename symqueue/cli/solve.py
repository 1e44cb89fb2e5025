"""The command for the numbers."""

from typing import Any

import click

from symqueue.cli.in_time import write_replay
from symqueue.cli.logs import per_option, write_over_time, write_study
from symqueue.cli.options import (
    ALL_FORMATS,
    Grouped,
    digits_option,
    figure_options,
    format_options,
    picture_options,
    queue_options,
    replay_option,
    table_options,
    take_figures,
    take_queues,
)
from symqueue.errors import SymqueueError

measure_option = click.option(
    "--measure",
    metavar="NAME",
    multiple=True,
    help="Show only these measures, such as Wq, 'variance(L)', 'more_than(5)' or '10*servers + L'.",
)


def listed_measures(values: tuple[str, ...]) -> list[str]:
    """The values of --measure, which may be repeated, or hold several with commas between."""
    from symqueue.model.measures import split_at_commas

    return [item for value in values for item in split_at_commas(value)]


@click.command(cls=Grouped)
@queue_options
@digits_option(15)
@measure_option
@figure_options
@click.option("--gradient", is_flag=True, help="Add the measures' derivatives by each rate.")
@click.option(
    "--method",
    metavar="NAME",
    help="Solve by this method, such as truncation, or by auto, and print its name and source.",
)
@per_option
@replay_option
@format_options(*ALL_FORMATS, "plot")
@picture_options
@table_options
def solve(digits: int, method: str | None, replay: bool, **flags: Any) -> None:
    """The measures and distributions, with every digit right.

    Repeat --arrivals to compare laws.

    \b
    Example:
      symqueue solve D/M/3/6 --arrival-rate 5 --service-rate 2
      symqueue solve M/M/14 --arrival-rate 200/h --service-time 3min --patience 2min --wait 20s
    """
    measures = listed_measures(flags.pop("measure"))
    if replay:
        if measures:
            raise SymqueueError("a replay has its own measures: leave out --measure.")
        asked = click.get_current_context().get_parameter_source("digits")
        other_digits = digits != 15 and asked is not click.core.ParameterSource.DEFAULT
        if flags.pop("gradient") or method or other_digits:
            raise SymqueueError(
                "a replay has one method, in doubles, and no derivatives: leave out --method, "
                "--digits and --gradient."
            )
        write_replay(flags)
        return
    from symqueue.model.measures import parse_measures
    from symqueue.specialise.evaluate import check_distribution

    queues = [queue._with_units() for queue in take_queues(flags)]
    for queue in queues:  # before any solving
        parse_measures(measures, queue._described)
        if flags["distribution"] or flags["states"]:
            check_distribution(queue._model, method or "auto")
    shown = take_figures(flags) | {"measures": measures}
    flags["method"] = method is not None

    def study(queue: Any) -> Any:
        return queue.solve(digits, method=method or "auto")

    if len(queues) == 1:
        write_study(flags, queues[0], study, **shown)
        return
    from symqueue.results.comparison import Comparison

    if flags.pop("per"):
        raise SymqueueError("--per is for one arrival law: give one.")
    write_over_time(flags, lambda: Comparison([*map(study, queues)]), None, **shown)
