"""The rows of a workbook, as text."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from symqueue.data.rows import Row
from symqueue.data.sources import MAX_BYTES
from symqueue.errors import LimitError, SymqueueError


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)


def sheets(data: bytes) -> dict[str, Callable[[], Iterator[Row]]]:
    """For each sheet of an .xlsx workbook that is not empty, a function that gives its rows."""
    import openpyxl

    damaged = SymqueueError("the file is no readable .xlsx workbook: save it again, or as CSV.")
    try:
        if sum(x.file_size for x in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * MAX_BYTES:
            raise LimitError("the workbook is too large: save the column of arrivals as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except LimitError:
        raise
    except Exception:  # openpyxl lets through whatever its XML and zip readers raise
        raise damaged from None

    def reader(sheet: Any) -> Callable[[], Iterator[Row]]:
        def rows() -> Iterator[Row]:
            sheet.reset_dimensions()  # some programs write wrong ones
            try:
                for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    yield number, [_cell_text(value) for value in values]
            except Exception:
                raise damaged from None

        return rows

    readers = {sheet.title: reader(sheet) for sheet in workbook.worksheets}
    return {name: x for name, x in readers.items() if any(any(r) for _, r in islice(x(), 1000))}
