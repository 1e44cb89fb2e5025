"""The commands about one queue."""

import shutil
from pathlib import Path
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
    listed,
    queue_options,
    replay_option,
    take_figures,
    take_queue,
    templates_option,
    title_option,
)
from symqueue.cli.output import Destination, emit
from symqueue.errors import SymqueueError
from symqueue.typeset.files import check_writable, write_files

_CLOSED_FORMATS = (*ALL_FORMATS, "python")
_TARGET_OF_SUFFIX = {".c": "c", ".h": "c", ".mjs": "javascript", ".js": "javascript"}


@click.command(cls=Grouped)
@queue_options
@digits_option(None, "Give decimals with this many digits, not closed forms.")
@click.option("--size", type=int, help="Give only the top-left corner of this many states.")
@format_options(*_CLOSED_FORMATS)
@caption_options
@click.option("--state-labels", is_flag=True, help="Number the rows and columns.")
@click.option("--tint", is_flag=True, help="Tint the four regions, with a legend (LaTeX).")
@click.option("--panels", is_flag=True, help="Write a large matrix out in pieces, not with dots.")
@click.option(
    "--first-column",
    type=click.Choice(["auto", "complement", "written"]),
    default="auto",
    help="Column 0 as 1 minus the rest of its row, or written out.",
)
def matrix(**flags: Any) -> None:
    """The transition matrix, in closed form or in decimals.

    \b
    Example:
      symqueue matrix GI/M/3/6 --format latex
      symqueue matrix GI/M/c/N
    """
    queue = take_queue(flags)
    Destination.of(flags, _CLOSED_FORMATS).write(queue.render)


@click.command(cls=Grouped)
@queue_options
@click.option(
    "--measure",
    metavar="NAME",
    multiple=True,
    help="Give only this measure, and the formulas it uses.",
)
@format_options(*_CLOSED_FORMATS)
@title_option
@click.option("--numbered", is_flag=True, help="Number the formulas.")
@click.option("--label", metavar="KEY", help="Number them, and label them KEY:L, KEY:W, ...")
def formulas(measure: tuple[str, ...], **flags: Any) -> None:
    """The distributions and measures in closed form.

    \b
    Example:
      symqueue formulas E2/M/2/3
      symqueue formulas M/M/c/N --measure Wq --label eq --format latex
    """
    queue = take_queue(flags)
    Destination.of(flags, _CLOSED_FORMATS).write(queue.formulas().render, measures=listed(measure))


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


@click.command(cls=Grouped)
@queue_options
@click.option(
    "--target",
    metavar="mpmath|numpy|c|javascript",
    help="The language.  [default: c for a .c file, javascript for .mjs, and otherwise mpmath]",
)
@click.option("--name", metavar="PREFIX", help="The prefix of the names in C.  [default: queue]")
@click.option("--gradient", is_flag=True, help="Add the measures' derivatives by each symbol.")
@click.option("-o", "--output", metavar="FILE", help="Write here; a C header goes beside it.")
@templates_option
def generate(target: str | None, name: str | None, output: str | None, **flags: Any) -> None:
    """The source of an evaluator whose arguments are the queue's symbols.

    \b
    Example:
      symqueue generate D/M/3/6 --target mpmath -o evaluator.py
      symqueue generate E2/M/3/6 --target c --name desk -o desk.c
    """
    queue = take_queue(flags)
    path = None if output in (None, "-") else Path(str(output))
    target = target or _TARGET_OF_SUFFIX.get(path.suffix if path else "", "mpmath")
    options = flags if name is None else flags | {"name": name}
    source = queue.source(target, **options)
    if path is None or target != "c":
        emit(source, path)
    else:
        check_writable(path)
        header = path.with_suffix(".h")
        code = path.with_suffix(".c") if path == header else path
        write_files({code: source, header: queue.header(**options)})


@click.command()
@click.argument("folder")
def templates(folder: str) -> None:
    """Copy the built-in templates to a new FOLDER, to edit for --templates.

    \b
    Example:
      symqueue templates my-templates
    """
    from symqueue.typeset.templating.render import BUILT_IN

    try:
        shutil.copytree(BUILT_IN, Path(folder))
    except OSError as error:
        raise SymqueueError(
            f"cannot create {folder} ({error.strerror}): name a new folder."
        ) from None
