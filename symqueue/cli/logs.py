"""What the commands do with a file of arrivals."""

import re
from collections.abc import Callable
from typing import Any

import click

from symqueue.cli.file_options import FILE_KEYS
from symqueue.cli.output import Destination
from symqueue.cli.pictures import wants_picture, write_picture
from symqueue.cli.progress import clear_progress
from symqueue.errors import SymqueueError

per_option = click.option(
    "--per", metavar="LENGTH", help="Give a result for each such interval of the day, as 30min."
)


def take_laws(flags: dict[str, Any], keywords: dict[str, Any], kendall: str | None) -> list[Any]:
    """The arrival laws among the queue's `keywords` and in any file, whose reading is shown.

    The file's flags are removed. With --per, `flags` gains the `log` that was read.
    """
    options = {key: flags.pop(key) for key in FILE_KEYS}
    path, laws, per = flags.pop("arrivals_file"), keywords.pop("arrivals"), flags.get("per")
    unit = flags.pop("time_unit")
    if path is None:
        for key in (key for key, value in (options | {"per": per}).items() if value):
            raise SymqueueError(f"--{key.replace('_', '-')} is about a file: give --arrivals-file.")
        return [*laws] or [None]
    from symqueue import read_arrivals

    steady = not (per or flags.pop("replaying", False))
    log = read_arrivals(path, time_unit=unit, steady=steady, **options)
    clear_progress()
    click.echo(log.reading, err=True)
    if not per:
        return [*laws, log]
    if keywords["arrival_rate"] is not None:
        raise SymqueueError("--per takes each arrival rate from the file: omit --arrival-rate.")
    flags["log"] = log
    # The log gives the rates, and the shape unless a law is named.
    if not laws and re.match(r"\s*(G|$)", (kendall or "").upper()):
        return [log]
    keywords["arrival_rate"] = log.rate
    keywords["batch"] = keywords["batch"] or log.batch
    return [*laws] or [None]


def replay_from_file(flags: dict[str, Any]) -> str | None:
    """Mark the `flags` as those of a replay, and take --per from them."""
    if flags["arrivals_file"] is None:
        raise SymqueueError("a replay needs a log: give --arrivals-file.")
    if flags["arrivals"]:
        raise SymqueueError("a replay takes its arrivals from the file: leave out --arrivals.")
    # The letter for the arrivals says nothing here, and M/M/c is how many would write it.
    flags["kendall"] = flags["kendall"] and re.sub(r"(?i)^\s*M", "GI", flags["kendall"])
    flags["replaying"] = True
    per: str | None = flags.pop("per")
    return per


def write_over_time(
    flags: dict[str, Any], compute: Callable[[], Any], drawn: dict[str, Any] | None, **options: Any
) -> None:
    """Write a result where the output `flags` say. Unless `drawn` is None, it may be a picture,
    which takes those keywords."""
    if wants_picture(flags, drawn is not None):
        write_picture(flags, lambda **style: compute().plot(**(drawn or {}), **style))
        return
    destination = Destination.of(flags, ("text", "latex", "markdown", "json", "csv"))
    destination.write(compute().render, **options)


def write_study(flags: dict[str, Any], queue: Any, study: Any, **options: Any) -> None:
    """Write the `study` of a `queue` where the output `flags` say. With --per it is made for each
    interval of the day, and may also be a picture."""
    import symqueue

    per, log = flags.pop("per"), flags.pop("log", None)
    if per is None:
        write_over_time(flags, lambda: study(queue), None, **options)
    else:
        write_over_time(flags, lambda: symqueue.by_interval(queue, log, per, study), {}, **options)
