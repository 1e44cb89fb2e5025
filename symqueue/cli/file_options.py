"""The flags that say how to read a file of arrivals."""

import click

FILE_OPTIONS = (
    click.option("--arrivals-file", metavar="FILE", help="A log of arrivals; - is standard input."),
    click.option(
        "--column",
        metavar="NAME",
        multiple=True,
        help="The column to read, by name or position; twice for a date and a time of day.",
    ),
    click.option(
        "--values",
        metavar="gaps|times|counts",
        help="Whether it holds inter-arrival times, arrival times or arrivals per interval.",
    ),
    click.option("--max-gap", metavar="LENGTH", help="Leave out longer gaps, as closures: 2h."),
    click.option(
        "--time-unit", metavar="ms|s|min|h|d", help="The unit of results and of bare numbers."
    ),
    click.option(
        "--date-order",
        metavar="ORDER",
        help="How to read 01/02/24: day-first, month-first or year-first.",
    ),
    click.option(
        "--date-format",
        metavar="PATTERN",
        help="How times are written, as '%d.%m.%Y %H:%M'; or epoch, epoch-ms, spreadsheet, number.",
    ),
    click.option("--decimal", metavar="point|comma", help="The file's decimal mark."),
    click.option("--sheet", metavar="NAME", help="The sheet, if the file is a workbook."),
    click.option("--batches", is_flag=True, help="Take arrivals at the same time as one batch."),
    click.option(
        "--spread", is_flag=True, help="Place them at random within the clock's tick instead."
    ),
    click.option(
        "--skip-bad-rows", is_flag=True, help="Leave out rows that cannot be read, and say which."
    ),
)
#: The flags that `read_arrivals` takes as they are.
FILE_KEYS: tuple[str, ...] = ("column", "values", "date_order", "decimal", "sheet", "batches")
FILE_KEYS += ("date_format", "max_gap", "spread", "skip_bad_rows")
