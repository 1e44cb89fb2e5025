"""The rows of a workbook, as text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice, repeat
from typing import Any

from symqueue.data.rows import UNSAVED, Row, object_text, typed_text
from symqueue.data.sources import MAX_BYTES
from symqueue.errors import LimitError, SymqueueError

#: A formula that no spreadsheet program has worked out.
_UNSAVED = re.compile(rb"(?:</f>|<f\b[^>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")


def _rows(sheet: Any, values_only: bool) -> Any:
    sheet.reset_dimensions()  # some programs write wrong ones
    return sheet.iter_rows(values_only=values_only)


def _cell_text(cell: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    # A length of 24 hours or more, if it is shown as h:mm, comes as a date just after the epoch.
    early = isinstance(value, datetime.datetime) and value.year <= epoch.year + 2
    if early and not re.search(r"(?i)[dy]", re.sub(r'\[.*?\]|".*?"', "", cell.number_format)):
        from openpyxl.utils.datetime import to_excel

        days = to_excel(value, epoch)  # type: ignore[no-untyped-call]
        value = datetime.timedelta(milliseconds=round(86_400_000 * days))
    return object_text(value) if isinstance(value, datetime.timedelta) else typed_text(value)


def sheets(data: bytes) -> dict[str, Callable[[], Iterator[Row]]]:
    """For each sheet of an .xlsx workbook that is not empty, a function that gives its rows."""
    import openpyxl
    from openpyxl.utils import get_column_letter

    damaged = SymqueueError("the file is no readable .xlsx workbook: save it again, or as CSV.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(x.file_size for x in archive.infolist()) > 4 * MAX_BYTES:
            raise LimitError("the workbook is too large: save the column of arrivals as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = None
            if any(_UNSAVED.search(archive.read(x)) for x in archive.namelist() if "sheet" in x):
                formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    except LimitError:
        raise
    except Exception:  # openpyxl lets through whatever its XML and zip readers raise
        raise damaged from None

    def reader(sheet: Any) -> Callable[[], Iterator[Row]]:
        def rows() -> Iterator[Row]:
            try:
                written = _rows(formulas[sheet.title], True) if formulas else repeat(())
                for number, (values, texts) in enumerate(zip(_rows(sheet, False), written), 1):
                    cells = [_cell_text(x, workbook.epoch) for x in values]
                    for k, text in enumerate(texts):
                        if values[k].value is None and text is not None:
                            cells[k] = f"{UNSAVED}{get_column_letter(k + 1)}{number}"
                    yield number, cells
            except Exception:
                raise damaged from None

        return rows

    readers = {sheet.title: reader(sheet) for sheet in workbook.worksheets}
    return {name: x for name, x in readers.items() if any(any(r) for _, r in islice(x(), 1000))}
