"""Writes files so that a failure leaves the old ones as they were, and runs pdflatex."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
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


def check_writable(path: Path) -> None:
    """Refuse, before any long work, a place where nothing can be written."""
    if os.path.isdir(path):
        raise SymqueueError(f"{path} is a folder: name a file in it.")
    if not os.path.isdir(path.parent):
        raise SymqueueError(f"the folder {path.parent} does not exist: create it first.")


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write each file beside its place, and move them in only when all are whole."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            check_writable(path)
            data = content.encode() if isinstance(content, str) else content
            if path.exists() and not path.is_file():
                path.write_bytes(data)  # a device or a pipe cannot be replaced
                continue
            target = path.resolve()
            draft = staged[target] = target.with_name(f".symqueue-{os.getpid()}-{len(staged)}.tmp")
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
        for target, draft in staged.items():
            draft.replace(target)
    except OSError as error:
        raise SymqueueError(
            f"cannot write {path} ({error.strerror}): choose another place."
        ) from None
    finally:
        for draft in staged.values():
            if os.path.exists(draft):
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
