"""The commands for evaluators and templates."""

import shutil
from pathlib import Path
from typing import Any

import click

from symqueue.cli.options import (
    Grouped,
    queue_options,
    take_queue,
    templates_option,
)
from symqueue.cli.output import emit
from symqueue.errors import SymqueueError
from symqueue.typeset.files import check_writable, write_files

_TARGET_OF_SUFFIX = {".c": "c", ".h": "c", ".mjs": "javascript", ".js": "javascript"}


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
