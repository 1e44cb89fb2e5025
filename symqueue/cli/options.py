"""The flags that commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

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
)


def together(*decorators: Decorator) -> Decorator:
    """One decorator that applies several, listing their flags in this order."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


queue_options = together(
    click.argument("kendall", required=False),
    click.option("-c", "--servers", metavar="C", help="Number of servers."),
    click.option(
        "-N", "--capacity", metavar="N", help="Room, counting those in service.  [default: inf]"
    ),
    click.option("--arrivals", metavar="LAW", help="Such as 'erlang(k=2)'.  [default: general]"),
    click.option("--arrival-rate", metavar="RATE", help="Batches per unit time.  [default: lam]"),
    click.option("--service-rate", metavar="RATE", help="Of one server.  [default: mu]"),
    click.option("--batch", metavar="LAW", help="Such as 'pmf([0.5, 0.5])' or 'geometric(p=0.4)'."),
    click.option(
        "--rejection",
        metavar="partial|full",
        help="Of a batch that does not fit.  [default: partial]",
    ),
    click.option("--set", "values", metavar="NAME=VALUE", multiple=True, help="Fix a symbol."),
)
output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write here; the name's ending sets the format."
)
templates_option = click.option(
    "--templates", metavar="DIR", help="Templates that replace the built-in ones."
)
width_options = together(
    click.option("--width", metavar="LENGTH", help="Text width to fit, such as 8.5cm or 240pt."),
    click.option("--font-size", type=int, default=11, metavar="10|11|12", help="Of the document."),
    templates_option,
)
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


def assignment(text: str, flag: str, example: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise SymqueueError(f"cannot read {flag} {text!r}: write it as {example}.")
    return name.strip(), value.strip()


def listed(values: tuple[str, ...]) -> list[str]:
    """The values of a flag that may be repeated, or hold several with commas between."""
    return [item for value in values for item in value.split(",")]


def take_queue(flags: dict[str, Any], **defaults: Any) -> "Queue":
    """The queue that `flags` describe. Its flags are removed from them."""
    from symqueue import Queue

    keywords = {key: flags.pop(key) for key in _QUEUE_KEYS}
    kendall, values = flags.pop("kendall"), flags.pop("values")
    if kendall is not None:
        queue = Queue.from_kendall(kendall, **keywords)
    else:
        queue = Queue(**(keywords | {k: v for k, v in defaults.items() if keywords[k] is None}))
    fixed = dict(assignment(text, "--set", "a=0.2") for text in values)
    return queue.subs(**fixed) if fixed else queue
