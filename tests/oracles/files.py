"""Makes and reads small files of arrivals."""

import io

import openpyxl

from symqueue import read_arrivals


def lines(header, rows, end="\n"):
    return end.join([*([header] if header else []), *rows]) + end


def read(content, **options):
    return read_arrivals(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def workbook(**sheets):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(output)
    return output.getvalue()
