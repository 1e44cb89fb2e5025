"""Writes files so that a failure leaves the old ones as they were, and runs pdflatex."""

import errno
import os
import secrets
import shutil
import stat
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from symqueue.errors import SymqueueError

_FORMATS = {
    ".txt": "text",
    ".tex": "latex",
    ".pdf": "latex",
    ".md": "markdown",
    ".json": "json",
    ".csv": "csv",
    ".py": "python",
    ".html": "html",
}
#: Where a process's open files have their numbers for names.
_DESCRIPTORS = ("/dev/fd", "/proc/self/fd")
_MOST_LINKS = 64


@contextmanager
def writing_to(place: Path | str) -> Iterator[None]:
    """Turn a failure to write into a refusal. A reader that has left is no such failure."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SymqueueError(
            f"cannot write {place} ({error.strerror}): choose another place."
        ) from None


def _descriptor(path: Path) -> int | None:
    """The number of the open file that `path` stands for, as /dev/stdout does for 1."""
    folders = {os.path.realpath(x) for x in _DESCRIPTORS}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, "its links form a loop")


def check_writable(path: Path) -> None:
    """Refuse, before any long work, a place where nothing can be written."""
    if os.path.isdir(path):
        raise SymqueueError(f"{path} is a folder: name a file in it.")
    if not os.path.isdir(path.parent):
        raise SymqueueError(f"the folder {path.parent} does not exist: create it first.")
    with writing_to(path):
        if _descriptor(path) is not None or not path.exists():
            return
        # Replacing a file asks only its folder's permission, and root has every permission.
        marked = path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    if not (marked and os.access(path, os.W_OK)):
        raise SymqueueError(f"{path} is read-only: make it writable, or choose another name.")


def _write_in_place(path: Path, data: bytes) -> bool:
    """Write to an open file, a device or a pipe, which must stay in place. False if it is none."""
    descriptor = _descriptor(path)
    if descriptor is None and (path.is_file() or not path.exists()):
        return False
    for earlier in filter(None, (sys.stdout, sys.stderr)):
        earlier.flush()
    # Opening an open file anew would empty it, and forget that it is appended to.
    with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
        stream.write(data)
    return True


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write each file beside its place, and move them in only when all are whole."""
    for path in contents:
        check_writable(path)
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            with writing_to(path):
                if not _write_in_place(path, data):
                    target = path.resolve()
                    draft = target.with_name(f".symqueue-{secrets.token_hex(8)}.tmp")
                    staged[draft] = target
                    draft.write_bytes(data)
                    if target.exists():
                        shutil.copymode(target, draft)
        for draft, target in staged.items():
            with writing_to(target):
                draft.replace(target)
    finally:
        for draft in filter(os.path.exists, staged):
            draft.unlink()


def find_pdflatex() -> str:
    """The user's pdflatex."""
    program = shutil.which("pdflatex")
    if program is None:
        raise SymqueueError(
            "pdflatex is not on the PATH: install TeX Live or MiKTeX (on Debian, apt install "
            "texlive-latex-recommended texlive-pictures), or write a .tex file instead."
        )
    return program


def destination_format(path: Path | None, format: str | None, formats: tuple[str, ...]) -> str:
    """The format to write to `path`: the one given, or else the one that its name implies."""
    if path is None:
        return format or "text"
    check_writable(path)
    suffix = path.suffix.lower()
    format = format or _FORMATS.get(suffix, "" if suffix else "text")
    if format not in formats:
        endings = ", ".join(x for x, name in _FORMATS.items() if name in formats)
        raise SymqueueError(
            f"cannot tell a format from {path.name}: end it in {endings}, or give --format."
        )
    if suffix == ".pdf":
        if format != "latex":
            raise SymqueueError(f"a PDF is made from LaTeX: leave out --format {format}.")
        find_pdflatex()
    return format


def compile_pdf(latex: str, attachments: Mapping[str, bytes] | None = None) -> bytes:
    """A whole LaTeX document as PDF. `attachments` are files that it includes."""
    command = [find_pdflatex(), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, content in {**(attachments or {}), "queue.tex": latex.encode()}.items():
            (folder / file).write_bytes(content)
        run = subprocess.run(
            [*command, "queue.tex"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True
        )
        if run.returncode or not (folder / "queue.pdf").exists():
            lines = run.stdout.decode(errors="replace").splitlines()
            cause = next((line.strip("! .") for line in lines if line.startswith("!")), "no output")
            raise SymqueueError(
                f"pdflatex failed ({cause}): install texlive-latex-recommended and "
                "texlive-pictures, or write a .tex file to look at."
            )
        return (folder / "queue.pdf").read_bytes()
