"""Whether a command draws its result, and with which options."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from symqueue.errors import SymqueueError, warn


def _keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """What a plot takes of the flags, checked before any solving."""
    from symqueue.typeset.document.page import Page

    page: dict[str, Any] = {
        key: flags[key] for key in ("width", "font_size", "notation") if key in flags
    }
    Page.of("latex", page)
    return page | {key: flags[key] for key in ("font", "log_scale") if key in flags}


def wants_picture(flags: dict[str, Any], possible: bool = True) -> bool:
    """Whether a result that is usually a table is to be drawn. A PDF could be either."""
    suffix = Path(flags["output"] or "-").suffix.lower()
    drawn = flags["format"] == "plot" or (possible and suffix in (".png", ".svg"))
    asked = [f"--{x.replace('_', '-')}" for x in ("font", "log_scale") if x in flags]
    if not possible and (drawn or asked):
        flag = [*asked, "--format plot"][0]
        raise SymqueueError(f"without --per this result is no plot: leave out {flag}.")
    if asked and not drawn:
        raise SymqueueError(f"{asked[0]} is about a plot: add --format plot, or leave it out.")
    return drawn


def write_picture(flags: dict[str, Any], draw: Callable[..., Any]) -> None:
    """Write the figure that `draw` makes with the keywords of a plot."""
    from symqueue.typeset.figures.pictures import save_picture

    if flags["output"] is None:
        raise SymqueueError("a picture needs a file: add -o NAME.pdf, NAME.svg or NAME.png.")
    for key in (x for x in ("caption", "caption_latex", "label", "decimals") if flags.get(x)):
        warn(f"--{key.replace('_', '-')} is for tables, and does not change a picture.")
    keywords = _keywords(flags)
    save_picture(lambda: draw(**keywords), Path(flags["output"]))
