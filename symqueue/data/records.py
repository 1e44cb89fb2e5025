"""Rows from what is no table of text: JSON, the lines of a server's log, and Python's objects."""

import json
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import islice
from typing import Any

from symqueue.data.patterns import Pattern
from symqueue.data.rows import COMMENT, SAMPLE_ROWS, SPOILT, Row, Rows, object_text, typed_text
from symqueue.data.sources import TextFile
from symqueue.data.zones import PLAIN_ZONE, ZONE, are_zones
from symqueue.errors import SymqueueError, SymqueueWarning

#: Objects nested deeper than this are not looked into.
_DEEPEST = 4
_CLOCK = r"\d\d:\d\d:\d\d(?:[.,]\d{1,9})?"
_ZONE = rf"(?P<zone> ?{ZONE})?+"
#: Where web servers, syslog and programs' loggers put the time of a line.
_STAMPS = [
    re.compile(rf"[^\[]{{0,300}}\[(\d\d?/[A-Z][a-z]{{2}}/\d{{4}}[: ]{_CLOCK}){_ZONE}\]"),
    re.compile(rf"(?:<\d+>)?([A-Z][a-z]{{2}} +\d\d? {_CLOCK})(?= .*[A-Za-z]){_ZONE}"),
    re.compile(
        rf"\[([A-Z][a-z]{{2}} [A-Z][a-z]{{2}} +\d\d? {_CLOCK}(?: {ZONE})? \d{{4}}){_ZONE}\]"
    ),
    re.compile(
        rf"(?:<\d+>\d |[A-Z]{{4,8}}:? +)?\[?(\d{{4}}[-/]\d\d[-/]\d\d[ T]{_CLOCK}){_ZONE}\]?:?"
        r" +(?![AaPp]\.?[Mm]\b|[,;|])(?=.*[A-Za-z])"
    ),
    re.compile(rf'(?:\w+=\S* )*?(?:time|ts|timestamp)="?(\d{{4}}-\d\d-\d\d[ T]{_CLOCK}){_ZONE}'),
]
_BROKEN = f"{SPOILT}is no whole JSON record"


def _flat(value: Any, prefix: str = "", depth: int = 0) -> dict[str, str]:
    """A record's cells, under names such as "request.time"."""
    if not isinstance(value, Mapping) or depth == _DEEPEST:
        return {prefix: "" if isinstance(value, list | Mapping) else typed_text(value)}
    names = ((f"{prefix}.{key}" if prefix else key, x) for key, x in value.items())
    return {name: cell for key, x in names for name, cell in _flat(x, key, depth + 1).items()}


def _table(records: Callable[[], Iterable[tuple[int, Any]]]) -> Rows:
    """The records under a header of their keys. Arrays are rows, as those of a CSV file are."""
    sample = [x for _, x in islice(records(), SAMPLE_ROWS) if x != _BROKEN]
    keyed = 2 * sum(isinstance(x, list) for x in sample) <= len(sample)
    names = [*{key: 0 for x in sample for key in _flat(x)}]

    def rows() -> Iterator[Row]:
        yield from [(0, names)] * keyed
        for number, record in records():
            if record == _BROKEN:
                row = [_BROKEN]
            elif keyed:
                cells = _flat(record)
                row = [cells.get(name, "") for name in names]
            else:
                items = record if isinstance(record, list) else [record]
                row = [_flat(x, depth=_DEEPEST)[""] for x in items]
            # A record with none of the keys is not a blank row, to be passed over.
            yield number, row if any(row) else ["null"] * len(names)

    return rows


def _decimal(text: str) -> Decimal | str:
    try:
        return Decimal(text)
    except ArithmeticError:  # a vast exponent, which matters only in the column that is read
        return text


_parsed = json.JSONDecoder(parse_float=_decimal, parse_int=str).decode


def json_rows(file: TextFile) -> Rows | None:
    """The rows of JSON Lines or of a JSON array; None if the file is neither."""

    def texts() -> Iterator[str]:
        """Comments become blank, so that each line keeps its number."""
        return ("\n" if COMMENT.match(line) else line for line in file.lines())

    filled = (line.strip() for line in texts() if line.strip())
    first = next(filled, "")
    if not re.match(
        r'\{\s*("|$)|\[[\s[]*([{"]|(-?[\d.]+(e\S+?)?|null|true|false)\s*(,|\]+$|$)|$)', first, re.I
    ):
        return None

    def lines() -> Iterator[tuple[int, Any]]:
        for number, line in enumerate(texts(), 1):
            try:
                record = _parsed(line) if line.strip() else []
            except (ValueError, RecursionError):
                record = _BROKEN
            several = isinstance(record, list) and all(isinstance(x, dict) for x in record)
            yield from ((number, x) for x in (record if several else [record]))

    if first.startswith("{") and any(x.startswith("{") for x in islice(filled, 1)) and first != "{":
        return _table(lines)
    try:
        items = _parsed("".join(texts()))
    except (ValueError, RecursionError) as error:
        if first.endswith(("}", "]")) and (first[0] == "{" or next(filled, "")):
            return _table(lines)
        raise SymqueueError(f"the file is no valid JSON ({error}): correct it.") from None
    items = _records_in(items) if isinstance(items, dict) else items
    return _table(lambda: enumerate(items, 1))


def _records_in(whole: dict[str, Any]) -> list[Any]:
    """The array in an object, as services wrap their records. Arrays of objects go first."""
    arrays = {key: x for key, x in whole.items() if isinstance(x, list) and x}
    arrays = {key: x for key, x in arrays.items() if isinstance(x[0], dict)} or arrays
    if len(arrays) > 1:
        raise SymqueueError(
            f"the JSON has several arrays ({', '.join(arrays)[:80]}): keep only that of arrivals."
        )
    for key, items in arrays.items():
        return [x if isinstance(x, dict | list) else {key: x} for x in items]
    return [whole]


def _stamp_like(pattern: Pattern) -> re.Pattern[str]:
    """What finds a time that is written as `pattern`, in a line that has only one."""
    time = rf"(?<!\d)(?<!\d[-/.:]){pattern.shape}(?![:.]?\d| ?[AaPp]\.?[Mm]\b)"
    # In a table, a delimiter or the end of the line would follow.
    return re.compile(
        rf"(?>.{{0,300}}?({time}))(?=.*[A-Za-z]){_ZONE}(?![,;\t])(?!.{{0,300}}?{time})"
    )


def log_rows(file: TextFile, pattern: Pattern | None) -> Rows | None:
    """The time of each line of a server's or a program's log; None if the file is none."""
    if pattern and not (pattern.dated and pattern.timed):
        return None
    stamps = [_stamp_like(pattern)] if pattern else _STAMPS
    filled = (x for x in file.lines() if x.strip() and not x.startswith("#"))
    lines = list(islice(filled, SAMPLE_ROWS))
    # A table would start with its header, and would have delimiters straight after the time.
    stamp = next((x for x in stamps if lines and x.match(lines[0])), None)
    if stamp is None or 2 * sum(bool(stamp.match(x)) for x in lines) < len(lines):
        return None
    zoned = are_zones([(x["zone"] or "").strip() for x in map(stamp.match, lines) if x])
    warned = False

    def rows() -> Iterator[Row]:
        nonlocal warned
        untimed = []
        yield 0, ["time"]
        for number, line in enumerate(file.lines(), 1):
            if found := stamp.match(line):
                zone = found["zone"] or ""
                is_zone = zoned or (zone and PLAIN_ZONE.match(zone.lstrip()))
                yield number, [found[1] + zone if is_zone else found[1]]
            elif line.strip() and not line.startswith("#"):
                untimed.append(number)
        if untimed and not warned:
            warned = True
            message = f"lines without a time were left out: {len(untimed)}, from row {untimed[0]}."
            warnings.warn(message, SymqueueWarning, stacklevel=2)

    return rows


def object_rows(values: Any) -> Rows:
    """The rows of a pandas DataFrame or Series, or of an array or a list of values."""
    columns = dict(values.items()) if hasattr(values, "columns") else {}
    if not columns:
        if getattr(values, "ndim", 1) != 1:
            raise SymqueueError(f"the array has {values.ndim} dimensions: give one column.")
        columns = {getattr(values, "name", None): values}
    index: Any = getattr(values, "index", None)
    if getattr(getattr(index, "dtype", None), "kind", "") == "M":
        columns = {index.name or "time": index} | columns

    def rows() -> Iterator[Row]:
        yield 0, [str(name) if isinstance(name, str) else "" for name in columns]
        for number, cells in enumerate(zip(*columns.values(), strict=True), 1):
            yield number, ["nan" if x is None else object_text(x) for x in cells]

    return rows
