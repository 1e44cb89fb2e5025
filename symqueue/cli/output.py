"""Where a command's result goes, and in which format."""

import errno
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symqueue.cli.progress import clear_progress
from symqueue.errors import SymqueueError
from symqueue.typeset.files import compile_pdf, destination_format, write_files, writing_to


def _print(data: bytes) -> None:
    if sys.stdout is None:
        raise OSError(errno.EBADF, "it is closed")
    left = memoryview(data)
    while left:  # an unbuffered stream may take only a part
        left = left[sys.stdout.buffer.write(left) :]
    sys.stdout.flush()


def emit(text: str, output: str | Path | None) -> None:
    """Write `text` to a file, or to standard output."""
    if output is None or output == "-":
        clear_progress()
        with writing_to("to standard output"):
            _print(text.encode())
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
        format = destination_format(path, format, formats)
        if format in ("json", "csv") and "decimals" in flags:
            raise SymqueueError(f"{format} keeps significant digits: use --digits, not --decimals.")
        return cls(format, path, flags)

    def write(self, render: Callable[..., str], **options: Any) -> None:
        """Write what `render(format, **options)` gives."""
        text = render(self.format, **(self.flags | options))
        if self.path is not None and self.path.suffix.lower() == ".pdf":
            write_files({self.path: compile_pdf(text)})
        else:
            emit(text, self.path)
