"""What a column's values mean: gaps or arrival times, in which unit, and of which days."""

import dataclasses
from fractions import Fraction
from itertools import pairwise

from symqueue.data import names
from symqueue.data.choice import Choice
from symqueue.data.column import Column
from symqueue.data.compact import EPOCH_UNITS, compact_clock, could_be_clocks, epoch_unit
from symqueue.data.rows import SAMPLE_ROWS
from symqueue.data.tables import Table
from symqueue.errors import SymqueueError, warn
from symqueue.model.empirical import Sample
from symqueue.model.units import SECONDS

#: The words of --date-format for numbers, with the seconds in one of their units.
NUMBER_FORMATS: dict[str, Fraction | None] = {
    "number": None,
    "epoch": Fraction(1),
    "%s": Fraction(1),
    "epoch-ms": Fraction(1, 1000),
    "spreadsheet": Fraction(SECONDS["d"]),
}
#: So many numbers in order are not so by chance.
_ORDERED_BY_DESIGN = 8


def _first(ticks: list[int] | tuple[int, ...], denominator: int) -> str:
    shown = [f"{float(min(Fraction(x, denominator), Fraction(10**300))):.6g}" for x in ticks[:3]]
    return ", ".join(shown + ["…"] * (len(ticks) > 3))


def _rises_and_falls(column: Column) -> tuple[int, int]:
    ticks = column.values.ticks
    return sum(a < b for a, b in pairwise(ticks)), sum(a > b for a, b in pairwise(ticks))


def _are_times(column: Column, durations: bool) -> bool:
    """Whether the values are arrival times rather than gaps, if the file says. Python's `durations`
    are usually gaps, and keep the name of the times whose differences they are."""
    ticks, denominator, name = column.values.ticks, column.values.denominator, column.name
    if column.kind in ("moment", "date"):
        return True
    rises, falls = _rises_and_falls(column)
    ordered, by_design = not (rises and falls), rises + falls >= _ORDERED_BY_DESIGN - 1
    nearly_ordered = len(ticks) >= 12 and min(rises, falls) < (rises + falls) / 5
    if durations:
        if column.lacks_first or names.says_gaps(name) or rises == falls == 0:
            return False
        if ordered and (names.hints_at_times(name) or names.allows_times(name) or by_design):
            return True
        if not (nearly_ordered or (names.says_arrivals(name) and names.says_times(name))):
            return False
    elif names.says_gaps(name) or rises == falls == 0:
        if not (column.kind == "clock" and ordered and by_design):
            return False
    elif names.says_times(name) and (
        ordered or (column.kind == "number" and not column.lacks_first)
    ):
        return True
    elif ordered:
        if names.hints_at_times(name) or column.kind == "clock" or by_design:
            return True
    elif (
        column.lacks_first
        and min(rises, falls) >= (rises + falls) / 5
        and not names.says_times(name)
    ):
        return False
    else:
        far_from_zero = min(ticks) > max(1000 * denominator, 4 * max(ticks) // 5)
        vague = names.hints_at_times(name) or names.allows_times(name) or column.kind == "clock"
        if not (vague or nearly_ordered or far_from_zero):
            return False
    steps = [b - a for a, b in pairwise(sorted(ticks)[:5])]
    raise SymqueueError(
        f"the values could be the gaps {_first(ticks, denominator)}, or arrival times that are "
        f"{_first(steps, denominator)} apart: give --values gaps or --values times."
    )


def _check_one_day(table: Table, choice: Choice, column: Column) -> None:
    """Refuse times without dates if sorting them would lay several days over each other."""
    if column.kind not in ("clock", "number"):
        return
    rises, falls = _rises_and_falls(column)
    if not (rises and falls):
        return
    layout = table.layout
    for k, name in enumerate(layout.names):
        days = k not in choice.columns and names.says_days(name)
        if days and not names.says_other_times(name) and len(set(table.cells([k]))) > 1:
            raise SymqueueError(
                f"the times start again, and {layout.label(k)} ({layout.shown(k)}) has several "
                f"days: give --column {layout.label(k)} --column {layout.label(choice.columns[0])} "
                "if those are dates and clocks, and otherwise give each time its date."
            )
    if column.kind == "clock":
        ticks, usual = column.values.ticks, 1 if rises >= falls else -1
        leap = min((max(ticks) - min(ticks)) // 2, 6 * SECONDS["h"] * column.values.denominator)
        steps = zip(column.rows[1:], pairwise(ticks), strict=True)
        restarts = [row for row, (a, b) in steps if (a - b) * usual > leap]
        if restarts and min(rises, falls) <= (rises + falls) / 3:
            raise SymqueueError(
                f"at row {restarts[0]} the clock starts again: add the dates, and AM or PM to a "
                "twelve-hour clock; or sort the rows, if they are all of one day."
            )
        if restarts:
            warn("the times have no dates and are in no order, so they were taken as one day's.")


def _check_afternoons(column: Column) -> None:
    """Refuse dated times that go from 12 o'clock to 1, as a clock without its AM and PM does."""
    hour = SECONDS["h"] * column.values.denominator
    if any(column.offsets or ()) or not all(1 <= x // hour % 24 <= 12 for x in column.values.ticks):
        return
    hours = (x // hour for x in column.values.ticks)
    rises, falls = _rises_and_falls(column)
    usual = 1 if rises >= falls else -1
    for row, (a, b) in zip(column.rows[1:], pairwise(hours), strict=False):
        if a // 24 == b // 24 and (a - b) * usual > 6 and min(rises, falls) <= (rises + falls) / 3:
            raise SymqueueError(
                f"at row {row} the clock starts again within a day, as a twelve-hour clock does: "
                "add AM and PM, or give --values times if they are right as they stand."
            )


def _check_not_clocks(table: Table, choice: Choice) -> None:
    """Refuse numbers that may be clocks without a colon."""
    cells = table.layout.cells(choice.columns[0])
    hours = {compact_clock(x).partition(":")[0] for x in cells}
    if could_be_clocks(cells) and len(hours) > 1:
        mark = "." * ("." in cells[0])
        pattern = mark.join(["%H", "%M", "%S"][: compact_clock(cells[0]).count(":") + 1])
        raise SymqueueError(
            f"the times {table.layout.shown(choice.columns[0])} could be clocks, as "
            f"{compact_clock(cells[0])}, or plain numbers: give --date-format {pattern} or "
            "--date-format number."
        )


def _in_seconds(column: Column, unit: Fraction) -> Column:
    ticks, denominator = column.values.ticks, column.values.denominator * unit.denominator
    values = Sample(tuple(x * unit.numerator for x in ticks), denominator)
    return dataclasses.replace(column, kind="moment", values=values)


def _from_spreadsheet(column: Column) -> Column:
    """Days as seconds, without the rounding of their decimals if they are whole seconds."""
    column = _in_seconds(column, Fraction(SECONDS["d"]))
    ticks, denominator = column.values.ticks, column.values.denominator
    whole = [(2 * x + denominator) // (2 * denominator) for x in ticks]
    if all(abs(x - y * denominator) * 200 <= denominator for x, y in zip(ticks, whole)):
        return dataclasses.replace(column, values=Sample(tuple(whole), 1))
    return column


def _check_none_strays(column: Column) -> None:
    """Refuse a value, such as a 0 for "unknown", that is far from the others' times since 1970."""
    ticks, denominator = column.values.ticks, column.values.denominator
    usual = sorted(ticks[:SAMPLE_ROWS])[min(len(ticks), SAMPLE_ROWS) // 2]
    if not epoch_unit([Fraction(usual, denominator)]):
        return
    strays = [row for row, x in zip(column.rows, ticks) if not usual < 2 * x < 4 * usual]
    near = sum(abs(x - usual) * 100 < usual for x in ticks)
    if strays and 3 * near > 2 * len(ticks):
        raise SymqueueError(
            f"row {strays[0]} is far from the other times, which count from 1970: correct it or "
            "delete the row, or give --date-format number if they are plain numbers."
        )


def as_moments(column: Column, date_format: str | None, time_unit: str | None) -> Column:
    """Arrival times that are numbers, in seconds if they count from 1970 or as spreadsheets do."""
    if date_format is not None:
        unit = NUMBER_FORMATS[date_format]
        if unit is None:
            return column
        return _from_spreadsheet(column) if unit > 1 else _in_seconds(column, unit)
    ticks, denominator = column.values.ticks, column.values.denominator
    low, high = (Fraction(end(ticks), denominator) for end in (min, max))
    if unit_name := epoch_unit([low, high]):
        if unit_name != "seconds" and (unit_name, time_unit) != ("milliseconds", "ms"):
            warn(
                f"the times were read as {unit_name} since 1970, and the gaps are in "
                f"{time_unit or 's'}: give --date-format number to keep them as they are."
            )
        moments = _in_seconds(column, Fraction(1, EPOCH_UNITS[unit_name]))
        return dataclasses.replace(moments, remarks=(*column.remarks, "times of day in UTC"))
    _check_none_strays(column)
    # Spreadsheets count days from 1900, so recent moments have five digits and a fraction.
    if denominator > 1 and 36_000 < low <= high < 60_000:
        if time_unit == "d":
            return _in_seconds(column, Fraction(SECONDS["d"]))
        moments = _from_spreadsheet(column)
        whole_seconds = moments.values.denominator == 1 and denominator > 10**5
        if whole_seconds or (names.says_times(column.name) and high - low < 10 < denominator):
            warn(
                f"the times were read as a spreadsheet's dates, and the gaps are in "
                f"{time_unit or 's'}: give --date-format number to keep them as they are."
            )
            return moments
        warn(
            "the times look like a spreadsheet's dates: if they are, the gaps are in days, unless "
            "you give --date-format spreadsheet."
        )
    return column


def interpreted(
    table: Table,
    choice: Choice,
    column: Column,
    values: str | None,
    date_format: str | None,
    time_unit: str | None,
    durations: bool,
) -> tuple[Column, bool]:
    """The column, and whether it holds arrival times. `values` says so, if the user has."""
    of_day = column.kind == "clock" and (
        values == "times" or not (values or durations or names.says_gaps(column.name))
    )
    if of_day:
        _check_one_day(table, choice, column)
    if column.kind == "moment" and values is None:
        _check_afternoons(column)
    times = values == "times" if values else _are_times(column, durations)
    if times and column.kind == "number":
        if date_format is None:
            _check_not_clocks(table, choice)
        column = as_moments(column, date_format, time_unit)
        _check_one_day(table, choice, column)
    return column, times
