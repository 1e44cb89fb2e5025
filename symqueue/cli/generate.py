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
#: The suffix of the declarations, by that of a JavaScript module.
_DECLARATIONS = {".mjs": ".d.mts", ".js": ".d.ts"}
_OTHER_LANGUAGES = """
    c++ cc cjs cpp cs cts cu cxx dart f f90 f95 go hh hpp hs html ipynb java jl jsx kt lua m mts php
    pl r rb rs scala sql swift tex ts tsx vb wasm zig
"""


def _target_for(path: Path | None) -> str:
    suffix = path.suffix.lower() if path else ""
    if suffix[1:] in _OTHER_LANGUAGES.split():
        raise SymqueueError(
            f"no target writes {suffix} files. The targets are mpmath and numpy (.py), c (.c, "
            "which C++ and other languages can call) and javascript (.mjs, with declarations for "
            "TypeScript): name such a file, or give --target."
        )
    return _TARGET_OF_SUFFIX.get(suffix, "mpmath")


@click.command(cls=Grouped)
@queue_options
@click.option(
    "--target",
    metavar="mpmath|numpy|c|javascript",
    help="The language.  [default: c for a .c file, javascript for .mjs, and otherwise mpmath]",
)
@click.option("--name", metavar="PREFIX", help="The prefix of the names in C.  [default: queue]")
@click.option("--gradient", is_flag=True, help="Add the measures' derivatives by each symbol.")
@click.option("-o", "--output", metavar="FILE", help="Write here; declarations go beside it.")
@templates_option
def generate(target: str | None, name: str | None, output: str | None, **flags: Any) -> None:
    """The source of an evaluator whose arguments are the queue's symbols, and any letters of its
    size.

    \b
    Example:
      symqueue generate D/M/3/6 --target mpmath -o evaluator.py
      symqueue generate E2/M/3/6 --target c --name desk -o desk.c
      symqueue generate M/M/c+M -o calls.mjs
    """
    queue = take_queue(flags)
    path = None if output in (None, "-") else Path(str(output))
    target = target or _target_for(path)
    options = flags if name is None else flags | {"name": name}
    source = queue.source(target, **options)
    suffix = path and {"c": ".h", "javascript": _DECLARATIONS.get(path.suffix)}.get(target)
    if path is None or not suffix:
        emit(source, path)
    else:
        check_writable(path)
        header = path.with_suffix(suffix)
        code = path.with_suffix(".c") if path == header else path
        write_files({code: source, header: queue.header(target, **options)})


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
