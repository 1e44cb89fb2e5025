"""Where a command's result goes, and in which format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from symqueue.cli.progress import clear_progress
from symqueue.typeset.files import compile_pdf, destination_format, write_files


def emit(text: str, output: str | Path | None) -> None:
    """Write `text` to a file, or to standard output."""
    if output is None or output == "-":
        clear_progress()
        click.echo(text.encode(), nl=False)
    else:
        write_files({Path(output): text})


@dataclass(frozen=True)
class Destination:
    """Settled before the work starts, so that a bad name costs no waiting."""

    format: str
    path: Path | None
    flags: dict[str, Any]

    @classmethod
    def of(cls, flags: dict[str, Any], formats: tuple[str, ...]) -> "Destination":
        """Read the output flags. The others are kept, to be passed to `render`."""
        format, output = flags.pop("format"), flags.pop("output")
        path = None if output in (None, "-") else Path(output)
        if path is not None and path.suffix.lower() == ".pdf":
            flags["standalone"] = True
        if flags["standalone"] and path is None:
            format = format or "latex"
        return cls(destination_format(path, format, formats), path, flags)

    def write(self, render: Callable[..., str], **options: Any) -> None:
        """Write what `render(format, **options)` gives."""
        text = render(self.format, **(self.flags | options))
        if self.path is not None and self.path.suffix.lower() == ".pdf":
            write_files({self.path: compile_pdf(text)})
        else:
            emit(text, self.path)
