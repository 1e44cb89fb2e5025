"""The flags that commands share."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from symqueue.cli.file_options import FILE_OPTIONS
from symqueue.cli.logs import take_laws
from symqueue.errors import SymqueueError
from symqueue.not_covered import check_covered

if TYPE_CHECKING:
    from symqueue.queue import Queue

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
ALL_FORMATS = ("text", "latex", "markdown", "json", "csv")
CLOSED_FORMATS = (*ALL_FORMATS, "python")
_QUESTION_KEYS = (
    *("wait", "quantile", "sojourn", "distribution", "states", "gradient", "measure", "size"),
    *("vary", "scheduler", "maxima", "minima", "service_level", "entry", "theorem", "kind"),
    *("method", "at", "start", "roster", "replay", "generator", "minimize"),
)
_QUEUE_KEYS = (
    "servers",
    "capacity",
    "arrivals",
    "arrival_rate",
    "service_rate",
    "batch",
    "rejection",
    "service_time",
    "abandon_rate",
    "patience",
    "waiting_room",
    "join",
    "population",
)


def _names(options: Sequence[Decorator]) -> set[str | None]:
    """The names of the flags that these decorators add."""
    return {x.name for x in click.command("")(together(*options)(lambda: None)).params}


class Grouped(click.Command):
    """A command whose help lists its flags under headings."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            check_covered(error.option_name)
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        queue, file = _names(_QUEUE_OPTIONS) | {"time_unit"}, _names(FILE_OPTIONS) | {"per"}
        headings = ("The queue", "A file of arrivals", "The question", "Output")
        groups: dict[str, list[tuple[str, str]]] = {heading: [] for heading in headings}
        for flag in self.get_params(ctx):
            place = [flag.name in queue, flag.name in file, flag.name in _QUESTION_KEYS, True]
            if isinstance(flag, click.Option) and (record := flag.get_help_record(ctx)):
                groups[headings[place.index(True)]].append(record)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def together(*decorators: Decorator) -> Decorator:
    """One decorator that applies several, listing their flags in this order."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


DOCUMENT_FORMATS = ALL_FORMATS[:3]
_QUEUE_OPTIONS = (
    click.option("-c", "--servers", metavar="C", help="The number of servers, or inf."),
    click.option(
        "-N",
        "--capacity",
        metavar="N",
        help="The most customers present, counting those in service.  [default: inf]",
    ),
    click.option(
        "--waiting-room", metavar="K", help="The number of waiting places: the capacity is C + K."
    ),
    click.option(
        "--arrivals",
        metavar="LAW",
        multiple=True,
        help="The law of inter-arrival times, such as 'gamma(cv=1.6)'.  [default: general]",
    ),
    click.option(
        "--arrival-rate",
        metavar="RATE",
        help="Arrivals (or batches) per unit of time, such as 5 or 100/30min.  [default: lam]",
    ),
    click.option(
        "--service-rate",
        metavar="RATE",
        help="One server's rate, or a list of it for 1, 2, ... busy servers.  [default: mu]",
    ),
    click.option(
        "--service-time", metavar="TIME", help="The mean service time, such as 3min, for its rate."
    ),
    click.option(
        "--abandon-rate", metavar="RATE", help="The rate at which each waiting customer abandons."
    ),
    click.option(
        "--patience", metavar="TIME", help="The mean time to abandon, such as 2min, for its rate."
    ),
    click.option(
        "--batch", metavar="LAW", help="The law of batch sizes, such as 'geometric(mean=2)'."
    ),
    click.option(
        "--rejection",
        metavar="partial|full",
        help="How much of a batch is lost if it does not fit.  [default: partial]",
    ),
    click.option(
        "--join",
        metavar="FORMULA|LIST",
        help="The probability of joining on finding n, as '1/(n+1)' or '[1, 1, 0.5]'.",
    ),
    click.option(
        "--population",
        metavar="K",
        help="A finite source, each of whose K customers comes at the arrival rate while outside.",
    ),
    click.option(
        "--set", "fixed", metavar="NAME=VALUE", multiple=True, help="Give a symbol a value."
    ),
)
queue_options = together(click.argument("kendall", required=False), *_QUEUE_OPTIONS, *FILE_OPTIONS)
output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write here; the name's ending sets the format."
)
templates_option = click.option(
    "--templates", metavar="DIR", help="Templates that replace the built-in ones."
)


def _if_given(context: click.Context, option: click.Parameter, value: Any) -> None:
    """Pass a flag on only if it is given, since formats that are not typeset refuse it."""
    if value or (value == 0 and value is not False):
        context.params[str(option.name)] = value


notation_option = click.option(
    "--notation",
    metavar="OURS=YOURS|FILE",
    multiple=True,
    expose_value=False,
    callback=_if_given,
    help="Your own symbols, such as 'N=K, p(i,j)=p_{ij}, A*=~A', or a file of them.",
)
picture_options = together(
    click.option(
        "--font",
        type=click.Choice(["serif", "sans"]),
        expose_value=False,
        callback=_if_given,
        help="The typeface of a picture.  [default: serif]",
    ),
    click.option(
        "--log-scale",
        is_flag=True,
        expose_value=False,
        callback=_if_given,
        help="Put a plot's values on a logarithmic axis.",
    ),
)
width_options = together(
    click.option("--width", metavar="LENGTH", help="Width to fit, such as 8.5cm or 240pt."),
    click.option(
        "--font-size",
        type=int,
        default=11,
        metavar="10|11|12",
        help="The document's font size, in points.",
    ),
    notation_option,
    templates_option,
)
latex_caption_option = click.option(
    "--caption-latex",
    metavar="TEXT",
    multiple=True,
    expose_value=False,
    callback=_if_given,
    help="The same in your own LaTeX, such as 'Losses for $c=3$.'",
)
title_option = together(
    click.option("--caption", metavar="TEXT", help="A title, as plain text."), latex_caption_option
)
caption_options = together(
    click.option(
        "--caption",
        metavar="TEXT",
        multiple=True,
        callback=lambda *given: given[-1] or None,
        help="A caption, as plain text. Repeat it, and --label, for further tables.",
    ),
    latex_caption_option,
    click.option(
        "--label",
        metavar="KEY",
        multiple=True,
        callback=lambda *given: given[-1] or None,
        help="A LaTeX label to refer to.",
    ),
)
fragment_options = together(
    click.option(
        "--no-text",
        "text",
        is_flag=True,
        callback=lambda *given: not given[-1],
        help="The mathematics alone, for an author who writes the words.",
    ),
    click.option(
        "--after",
        metavar="FILE",
        multiple=True,
        help="Leave out what this earlier fragment defines. Repeat it for more.",
    ),
)
table_options = together(
    click.option(
        "--decimals",
        type=click.IntRange(0, 1000),
        metavar="K",
        is_eager=True,
        expose_value=False,
        callback=_if_given,
        help="Fixed decimals in tables, in place of significant digits.",
    ),
    caption_options,
)


def format_options(*formats: str) -> Decorator:
    """How and where a result is written."""
    return together(
        click.option(
            "-f",
            "--format",
            type=click.Choice(formats, case_sensitive=False),
            help="The format of the result.  [default: text, or as -o implies]",
        ),
        output_option,
        click.option("--standalone", is_flag=True, help="A whole LaTeX document, not a fragment."),
        width_options,
    )


def digits_option(default: int | None, text: str = "Significant digits.") -> Decorator:
    def enough(context: click.Context, _: click.Parameter, digits: int | None) -> int | None:
        """Unless it is given, the number suffices for any fixed decimals."""
        unasked = context.get_parameter_source("digits") is click.core.ParameterSource.DEFAULT
        if unasked and digits and "decimals" in context.params:
            return max(digits, int(context.params["decimals"]) + 15)
        return digits

    return click.option(
        "--digits", type=int, default=default, show_default=True, help=text, callback=enough
    )


def assignments(texts: tuple[str, ...], flag: str, example: str) -> dict[str, str]:
    """The values of a repeated NAME=VALUE flag, by name."""
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise SymqueueError(f"cannot read {flag} {text!r}: write it as {example}.")
        if name in values:
            raise SymqueueError(f"{flag} is given {name} twice: give it once.")
        values[name] = value
    return values


def listed(values: tuple[str, ...]) -> list[str]:
    """The values of a flag that may be repeated, or hold several with commas between."""
    return [item for value in values for item in value.split(",")]


def take_queues(flags: dict[str, Any], **defaults: Any) -> list["Queue"]:
    """A queue for each arrival law in `flags`, from which the queue's flags are removed."""
    from symqueue.model.clock import LoggedRate
    from symqueue.model.kendall import kendall_keywords
    from symqueue.model.syntax import written
    from symqueue.queue import Queue

    keywords = {key: flags.pop(key) for key in _QUEUE_KEYS}
    kendall = flags.pop("kendall")
    fixed = assignments(flags.pop("fixed"), "--set", "a=0.2")
    queues = []
    keywords["time_unit"] = flags["time_unit"]
    laws = take_laws(flags, keywords, kendall)
    if "log" in flags and keywords["arrival_rate"] is not None:
        unit = getattr(flags["log"], "time_unit", None)
        keywords["arrival_rate"] = LoggedRate(keywords["arrival_rate"], unit)
    for law in laws:
        given = {key: x for key, x in (keywords | {"arrivals": law}).items() if x is not None}
        queue = Queue(**defaults | (given if kendall is None else kendall_keywords(kendall, given)))
        queues.append(queue.subs(**fixed) if fixed else queue)
    if (rates := queues[0]._described.departures).varying:
        first, last = (written(rates.speeds[k]) for k in (0, -1))
        click.echo(
            f"Read the list as speeds: each server works at rate {first} while 1 is busy, and at "
            f"{last} while all {rates.servers} are. Servers with rates of their own are "
            "not covered.",
            err=True,
        )
    return queues


def take_queue(flags: dict[str, Any], **defaults: Any) -> "Queue":
    """The one queue that `flags` describe."""
    queue, *others = take_queues(flags, **defaults)
    if others:
        raise SymqueueError(
            "several arrival laws are given, which only solve and plot take: give one."
        )
    return queue


wait_option = click.option(
    "--wait",
    metavar="T",
    multiple=True,
    help="Add the share served within the time T, and the share who wait longer.",
)
figure_options = together(
    click.option(
        "--distribution", is_flag=True, help="Add the distribution of the number present."
    ),
    click.option(
        "--states", type=click.IntRange(1), metavar="K", help="Add only its first K states."
    ),
    wait_option,
    click.option(
        "--quantile",
        metavar="Q",
        multiple=True,
        help="Add the Q-quantile of the waiting time, such as 0.95 or 95%.",
    ),
    click.option(
        "--sojourn",
        metavar="T",
        multiple=True,
        help="Add the share whose time in the system exceeds T.",
    ),
)
replay_option = click.option(
    "--replay", is_flag=True, help="Take the file's arrivals in their own order, as replay does."
)


def take_figures(flags: dict[str, Any]) -> dict[str, list[str]]:
    """The times and quantiles in `figure_options`, which are removed from the `flags`."""
    return {name: listed(flags.pop(name)) for name in ("wait", "quantile", "sojourn")}
