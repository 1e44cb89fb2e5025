"""JSON and CSV, for programs."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from typing import Any

from symqueue.typeset.document.table import Decimals


def json_text(value: Any, indent: str = "") -> str:
    """JSON in which `Decimals` are numbers with all their digits; a float would round them."""
    if isinstance(value, Decimals):
        return str(value)
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        items = (f"{json.dumps(key)}: {json_text(x, inner)}" for key, x in value.items())
        body = "{\n" + ",\n".join(inner + item for item in items) + f"\n{indent}}}"
    elif isinstance(value, list) and any(isinstance(x, list | Mapping) for x in value):
        body = "[\n" + ",\n".join(inner + json_text(x, inner) for x in value) + f"\n{indent}]"
    elif isinstance(value, list):
        body = f"[{', '.join(json_text(x, inner) for x in value)}]"
    else:
        body = json.dumps(value)
    return body if indent else body + "\n"


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """CSV. A formula that starts with a sign is bracketed, lest a spreadsheet run it."""
    output = io.StringIO()
    for row in rows:
        cells = [
            f"({x})" if type(x) is str and x.startswith(("-", "+", "=", "@")) else x for x in row
        ]
        csv.writer(output, lineterminator="\n").writerow(cells)
    return output.getvalue()
