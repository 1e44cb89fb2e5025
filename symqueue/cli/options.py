"""The flags that commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from symqueue.cli.logs import FILE_OPTIONS, take_laws
from symqueue.errors import SymqueueError

if TYPE_CHECKING:
    from symqueue.queue import Queue

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
ALL_FORMATS = ("text", "latex", "markdown", "json", "csv")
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
)


def together(*decorators: Decorator) -> Decorator:
    """One decorator that applies several, listing their flags in this order."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


DOCUMENT_FORMATS = ALL_FORMATS[:3]
queue_options = together(
    click.argument("kendall", required=False),
    click.option("-c", "--servers", metavar="C", help="Number of servers, or inf."),
    click.option(
        "-N", "--capacity", metavar="N", help="Room, counting those in service.  [default: inf]"
    ),
    click.option(
        "--arrivals",
        metavar="LAW",
        multiple=True,
        help="Such as 'erlang(k=2)'.  [default: general]",
    ),
    click.option("--arrival-rate", metavar="RATE", help="Batches per unit time.  [default: lam]"),
    click.option(
        "--service-rate",
        metavar="RATE",
        help="Of one server, or a list of it for 1, 2, ... busy servers.  [default: mu]",
    ),
    click.option("--service-time", metavar="MEAN", help="In place of the service rate."),
    click.option("--abandon-rate", metavar="RATE", help="At which each waiting customer leaves."),
    click.option("--patience", metavar="MEAN", help="In place of the rate of abandoning."),
    click.option("--batch", metavar="LAW", help="Such as 'pmf([0.5, 0.5])' or 'geometric(p=0.4)'."),
    click.option(
        "--rejection",
        metavar="partial|full",
        help="Of a batch that does not fit.  [default: partial]",
    ),
    click.option("--set", "fixed", metavar="NAME=VALUE", multiple=True, help="Fix a symbol."),
    *FILE_OPTIONS,
)
output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write here; the name's ending sets the format."
)
templates_option = click.option(
    "--templates", metavar="DIR", help="Templates that replace the built-in ones."
)


def _if_given(context: click.Context, option: click.Parameter, value: Any) -> None:
    """Pass a flag on only if it is given, since formats that are not typeset refuse it."""
    if value:
        context.params[str(option.name)] = value


notation_option = click.option(
    "--notation",
    metavar="OURS=YOURS|FILE",
    multiple=True,
    expose_value=False,
    callback=_if_given,
    help="Your own symbols, such as 'N=K, p(i,j)=p_{ij}, A*=~A', or a file of them.",
)
font_option = click.option(
    "--font", type=click.Choice(["serif", "sans"]), help="Of a picture.  [default: serif]"
)
width_options = together(
    click.option("--width", metavar="LENGTH", help="Width to fit, such as 8.5cm or 240pt."),
    click.option("--font-size", type=int, default=11, metavar="10|11|12", help="Of the document."),
    notation_option,
    templates_option,
)
title_option = click.option("--caption", metavar="TEXT", help="A title, as plain text.")
caption_options = together(
    click.option("--caption", metavar="TEXT", help="A caption, as plain text."),
    click.option("--label", metavar="KEY", help="A LaTeX label to refer to."),
)


def format_options(*formats: str) -> Decorator:
    """How and where a result is written."""
    return together(
        click.option("-f", "--format", type=click.Choice(formats, case_sensitive=False)),
        output_option,
        click.option("--standalone", is_flag=True, help="A whole LaTeX document, not a fragment."),
        width_options,
    )


def digits_option(default: int | None, text: str = "Significant digits.") -> Decorator:
    return click.option("--digits", type=int, default=default, show_default=True, help=text)


def picture_keywords(flags: dict[str, Any], font: str | None) -> dict[str, Any]:
    """What `symqueue.plot` takes of the flags."""
    keywords = {key: flags.get(key) for key in ("width", "font_size", "notation")}
    return keywords | {"font": font or "serif"}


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
    from symqueue import Queue
    from symqueue.model.kendall import kendall_keywords

    keywords = {key: flags.pop(key) for key in _QUEUE_KEYS}
    kendall = flags.pop("kendall")
    fixed = assignments(flags.pop("fixed"), "--set", "a=0.2")
    queues = []
    for law in take_laws(flags, keywords, kendall):
        given = {key: x for key, x in (keywords | {"arrivals": law}).items() if x is not None}
        queue = Queue(**defaults | (given if kendall is None else kendall_keywords(kendall, given)))
        queues.append(queue.subs(**fixed) if fixed else queue)
    return queues


def take_queue(flags: dict[str, Any], **defaults: Any) -> "Queue":
    """The one queue that `flags` describe."""
    queue, *others = take_queues(flags, **defaults)
    if others:
        raise SymqueueError("several arrival laws are given, which only plot takes: give one.")
    return queue
