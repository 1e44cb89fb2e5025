"""Finds what parts the cells of a text file."""

import re
from collections.abc import Iterable
from itertools import islice

from symqueue.data.layout import Kinds
from symqueue.data.numbers import is_number
from symqueue.data.rows import BLANKS, SAMPLE_ROWS, counts_rows, trimmed
from symqueue.data.sources import TextFile
from symqueue.errors import SymqueueError

#: Commas that belong to a date: after a weekday, day or year, or before milliseconds.
_DATE_COMMAS = re.compile(
    r"^[A-Za-z]{3,9},|[A-Za-z]\.? \d\d?\w{0,2},(?= ?\d{4})|\d,(?= \d\d?:)|:\d\d,(?=\d{3}$)"
)
_QUOTED = re.compile(r'(?:^|(?<=[,;|\t ]))"(?:[^"]|""){0,2000}"(?=$|[,;|\t ])', re.M)


def _without_marks(quoted: re.Match[str]) -> str:
    return re.sub(r"[\t;|\n]", "/", quoted[0])


def _inside_a_cell(mark: str, lines: list[str], kind_of: Kinds) -> bool:
    """Whether commas part the header, which lacks `mark`, and the rows' times from the rest."""
    first = next(k for k, line in enumerate(lines) if mark in line)
    header = next((x for x in reversed(lines[:first]) if not re.search(r"\d", x)), "")
    cells = lines[first].split(",")
    timed = any(kind_of(x.strip()) in ("moment", "clock") for x in cells)
    return timed and header.count(",") == len(cells) - 1 > 0


def find_delimiter(file: TextFile, decimal: str | None, column_given: bool, kind_of: Kinds) -> str:
    """The argument for `TextFile.rows` that splits most rows into cells that are values."""
    filled = (line.strip(BLANKS) for line in file.lines() if line.strip(BLANKS))
    whole = [x for x in islice(filled, SAMPLE_ROWS) if not x.startswith("#")]
    # A delimiter within quotation marks parts nothing.
    lines = [*map(trimmed, _QUOTED.sub(_without_marks, "\n".join(whole)).splitlines())]
    if lines and (declared := re.fullmatch(r"(?i)sep=(.)", lines[0])):
        return declared[1]
    body = lines[len(lines) // 2 :]

    def mostly(test: Iterable[object]) -> bool:
        return 2 * sum(map(bool, test)) > len(body)

    for mark in "\t;|":
        if mostly(mark in line for line in body) and not _inside_a_cell(mark, lines, kind_of):
            return mark
    commas = {line.count(",") for line in body[-1:]} - {0}
    headed = any(x.count(",") in commas and not re.search(r"\d[:/-]\d", x) for x in lines[:5])
    alone = (
        kind_of(line) not in (None, "number") and "," not in _DATE_COMMAS.sub("", line)
        for line in body
    )
    if not headed and mostly(alone):
        return ""
    if mostly(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line) for line in body):
        return _comma_or_decimal(lines, decimal, column_given)
    decimal_commas = mostly(re.fullmatch(r"([-+]?\d+(,\d+)? +)+[-+]?\d+(,\d+)?", x) for x in body)
    if mostly("," in line for line in body) and not decimal_commas:
        grouped = mostly(
            re.fullmatch(r"\d{1,3}([.\s]\d{3})+,\d+|\d{1,3}(,\d{3})+\.\d+", x) for x in body
        )
        return "" if grouped and not any("," in x and not is_number(x) for x in lines) else ","
    if mostly(re.search(r"\S {2,}\S", line) and ":" in line for line in body):
        return r" {2,}"
    grouped = mostly(re.fullmatch(r"\d{1,3}( \d{3})+(\.\d+)?", line) for line in body)
    # A blank between a date and its time of day does not part two cells.
    return r"(?!\s\d+:\d\d)\s+" if mostly(" " in x for x in body) and not grouped else ""


def _comma_or_decimal(lines: list[str], decimal: str | None, column_given: bool) -> str:
    """For lines such as 3,25, which are two columns or one with a decimal comma."""
    values = [line for line in lines if is_number(line)]
    header = lines[: lines.index(values[0])][-1:]
    pairs = [line.split(",") for line in values if "," in line]
    if decimal == "," or not pairs or len(pairs) < len(values):
        return "," if header and "," in header[0] and pairs and decimal != "," else ""
    if header:
        return "," if "," in header[0] else ""
    if any(re.match(r"0\d", pair[1]) for pair in pairs):
        return ""
    if decimal == "." or column_given or counts_rows([pair[0] for pair in pairs]):
        return ","
    raise SymqueueError(
        f"{values[0]} could be one number or two columns: give --decimal comma, or --column 1 or 2."
    )
