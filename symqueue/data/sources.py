"""The rows of a text file."""

import bz2
import codecs
import csv
import gzip
import hashlib
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

from symqueue.data.rows import BLANKS, Row
from symqueue.errors import LimitError, SymqueueError
from symqueue.model.empirical import LogFile

MAX_BYTES = 1_000_000_000
ZIP_MARK = b"PK\x03\x04"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)
]
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_PACKERS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
#: The most entries in an archive, and the most layers of packing, as in a .tar.gz of a .gz.
_MAX_ENTRIES, _MAX_LAYERS = 1000, 3
#: A name that is padded to 100 bytes, and then a mode in octal.
_TAR_HEADER = re.compile(rb"(?s)[^\0].{99}[ 0-7]{6,7}[ \0]{1,2}.{148}.(ustar|\0\0)")
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")


def read_bytes(source: str | os.PathLike[str] | IO[Any]) -> tuple[bytes, LogFile]:
    """The contents of a path, of an open file, or of standard input for "-"; and what names it."""
    try:
        if isinstance(source, str | os.PathLike) and source != "-":
            with open(source, "rb") as file:
                data = file.read(MAX_BYTES + 1) if os.path.getsize(source) <= MAX_BYTES else None
        else:
            data = (sys.stdin.buffer if isinstance(source, str) else source).read(MAX_BYTES + 1)
    except OSError as error:
        raise SymqueueError(f"cannot read {source} ({error.strerror}): check the name.") from None
    if data is None or len(data) > MAX_BYTES:
        raise LimitError(f"the file is over {MAX_BYTES:,} bytes: keep only the column of arrivals.")
    stored = data.encode() if isinstance(data, str) else data
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "-")
    name = os.path.basename(name) if isinstance(name, str | os.PathLike) else "-"
    log = LogFile(name, hashlib.sha256(stored).hexdigest())
    return stored if isinstance(data, str) else _unpacked(data), log


def _only_file(names: list[str]) -> str:
    """The one file among an archive's, apart from those that macOS adds."""
    files = [x for x in names if not re.search(r"/$|^__MACOSX|(^|/)\.(_|DS_Store)", x)]
    if len(files) != 1:
        raise SymqueueError(
            f"the archive has {len(files)} files: unpack it, and give the one with arrivals."
        )
    return files[0]


def _zipped_file(data: bytes) -> Callable[[Any], Any] | None:
    """What opens the one file in a zip archive; None for a workbook, which is an archive too."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None
    if {"[Content_Types].xml", "mimetype"} & {*archive.namelist()}:
        return None
    return lambda _: archive.open(_only_file(archive.namelist()))


def _file_in_tar(packed: IO[bytes]) -> Any:
    archive = tarfile.TarFile(fileobj=packed)
    entries = list(islice(archive, _MAX_ENTRIES + 1))
    if len(entries) > _MAX_ENTRIES:
        raise LimitError(f"the archive has over {_MAX_ENTRIES:,} entries: unpack it, and give one.")
    return archive.extractfile(_only_file([x.name for x in entries if x.isfile()]))


def _unpacked(data: bytes, layers: int = 0) -> bytes:
    """`data`, or what it holds if it is packed by gzip, bzip2, xz, zip or tar."""
    unpack = next((x for mark, x in _PACKERS.items() if data.startswith(mark)), None)
    unpack = _zipped_file(data) if data.startswith(ZIP_MARK) else unpack
    unpack = unpack or (_file_in_tar if _TAR_HEADER.match(data) else None)
    if unpack is None:
        return data
    if layers == _MAX_LAYERS:
        raise LimitError(f"the file is packed over {_MAX_LAYERS} times: unpack it.")
    try:
        with unpack(io.BytesIO(data)) as file:
            pieces = list(islice(iter(lambda: file.read(2**20), b""), MAX_BYTES // 2**20 + 1))
    except (*_DAMAGE, tarfile.TarError):
        raise SymqueueError(
            "the file is neither text nor a whole compressed file: fetch or pack it again."
        ) from None
    if sum(map(len, pieces)) > MAX_BYTES:
        raise LimitError(f"the file unpacks to over {MAX_BYTES:,} bytes: give a part of it.")
    data = b"".join(pieces)
    pieces.clear()
    return _unpacked(data, layers + 1)


def _encoding(data: bytes, wanted_name: str | None) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:65536]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(_CONTROLS.findall(head)) > 1 + len(head) / 100:
        raise SymqueueError("the file is neither text nor .xlsx: unpack it, or save it as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
        return "utf-8"
    except UnicodeDecodeError:
        pass
    # Digits are the same in every code page, so only the column's name depends on the choice.
    for page in _CODE_PAGES if wanted_name else ():
        if (wanted_name or "").casefold() in head.decode(page, "replace").casefold():
            return page
    import charset_normalizer

    guess = charset_normalizer.from_bytes(head, cp_isolation=_CODE_PAGES[:8]).best()
    western = guess is None or "cp1252" in guess.could_be_from_charset or guess.coherence < 0.3
    return "cp1252" if western or guess is None else guess.encoding


def _swallows(cells: list[str], delimiter: str, more_lines: int) -> bool:
    """Whether a cell of several lines comes from a stray quotation mark, and holds other rows."""
    inside = (line.split(delimiter) for cell in cells for line in cell.splitlines()[1:])
    return more_lines > 20 or any(
        len(parts) >= max(len(cells), 2) and any(x.strip()[:1].isdigit() for x in parts)
        for parts in inside
    )


@dataclass(frozen=True)
class TextFile:
    data: bytes
    encoding: str

    @classmethod
    def of(cls, data: bytes, wanted_name: str | None) -> "TextFile":
        return cls(data, _encoding(data, wanted_name))

    def lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors="replace")

    def rows(self, delimiter: str) -> Iterator[Row]:
        """`delimiter` is a character, a pattern of blanks, or empty for one column."""
        if len(delimiter) != 1:
            split: Callable[[str], list[str]] = re.compile(delimiter or "$^").split
            yield from ((n, split(line.strip(BLANKS))) for n, line in enumerate(self.lines(), 1))
            return
        reader, start = csv.reader(self.lines(), delimiter=delimiter, skipinitialspace=True), 1
        try:
            for cells in reader:
                if reader.line_num > start and _swallows(cells, delimiter, reader.line_num - start):
                    raise csv.Error
                yield start, cells
                start = reader.line_num + 1
        except csv.Error:
            raise SymqueueError(
                f"row {start} has an unclosed quotation mark or a huge cell: correct it."
            ) from None
