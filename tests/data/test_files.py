"""Files of arrivals."""

import datetime as dt
import json
from fractions import Fraction
from itertools import accumulate, product
from pathlib import Path

import pytest
from oracles.files import lines, read, workbook

from symqueue import Empirical, Pmf, Queue, SymqueueError, SymqueueWarning

GAPS = ["0.5", "1.25", "0", "3", "0.75", "1234.5", "2", "0.125", "7.5", "1"]
COMMAS = [gap.replace(".", ",") for gap in GAPS]
TIMES = [str(float(x)) for x in accumulate(map(Fraction, ["100", *GAPS]))]
SECONDS = [30, 90000, 0, 615, 400000, 45, 700000, 61, 3600]
MOMENTS = [
    dt.datetime(2024, 2, 28, 23, 59) + dt.timedelta(seconds=x)
    for x in accumulate([0, *SECONDS, 86400])
]
SECONDS.append(86400)


def numbered(values, delimiter):
    return [f"{k}{delimiter}{x}{delimiter}Zoë" for k, x in enumerate(values, 1)]


TABLE = lines("id,Durée,name", numbered(GAPS, ","), "\r\n")
NUMBER_FILES = {
    "plain": lines("", GAPS),
    "one line": ", ".join(GAPS),
    "old line ends": lines("gap", GAPS, "\r"),
    "table": TABLE,
    **{name: TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "tabs": lines("id\tx\tname", numbered(GAPS, "\t")),
    "blanks": lines("id  x name", numbered(GAPS, "  ")),
    "R's row names": lines('"x"', [f'"{k}" {x}' for k, x in enumerate(GAPS, 1)]),
    "semicolons": lines("sep=;\nid;x;name", numbered(COMMAS, ";")),
    "decimal commas alone": lines("x", COMMAS),
    "decimal commas, no header": lines("", COMMAS),
    "quoted decimal commas": lines("id,x,name", numbered([f'"{x}"' for x in COMMAS], ",")),
    "thousands": lines("x;y", [f"{x};a" for x in COMMAS]).replace("1234", "1.234"),
    "title": lines("Desk 3, week 12\nExported,2024-01-05\n\nid,x,name", numbered(GAPS, ",")),
    "blank rows": lines("id,x,name", numbered(GAPS, ","), "\n,,\n\n"),
    "comments": lines("# by the till\n# gap", [*GAPS[:4], "# lunch", *GAPS[4:]]),
    "pandas series": lines(",0", [f"{k},{x}" for k, x in enumerate(GAPS)]),
    "times": lines("", TIMES),
    "newest first": lines("t", TIMES[::-1]),
    "unsorted": lines("Arrival time", TIMES[::2] + TIMES[1::2]),
    "workbook": workbook(
        Notes=[["hello"]], Data=[["Title"], [], ["gap"], *([float(x)] for x in GAPS)]
    ),
}


@pytest.mark.parametrize("content", NUMBER_FILES.values(), ids=NUMBER_FILES)
def test_numbers_as_people_save_them_give_the_clean_result(content):
    assert read(content) == Empirical(GAPS)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%dT%H:%M:%S+05:30",
        "%Y%m%dT%H%M%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%b %d, %Y %H:%M:%S",
        "%a %b %d %H:%M:%S UTC %Y",
        "%d/%b/%Y:%H:%M:%S -0700",
    ],
)
def test_dates_as_people_write_them_give_the_clean_result(pattern):
    cells = [moment.strftime(pattern) for moment in MOMENTS]
    assert read(lines("", cells[::-1])) == Empirical(SECONDS)
    assert read(lines("id;When;name", numbered(cells, ";")), column="wHEN") == Empirical(SECONDS)


def test_dates_in_workbooks_in_two_columns_and_across_zones():
    assert read(workbook(Data=[[x] for x in MOMENTS])) == Empirical(SECONDS)
    split = lines("Date,Time", [f"{x:%d/%m/%Y,%H:%M:%S}" for x in MOMENTS])
    assert read(split, time_unit="min") == Empirical([Fraction(x, 60) for x in SECONDS])
    assert read(split, column="time") == Empirical(SECONDS)
    clocks_change = ["2024-03-31T01:59:00+01:00", "2024-03-31 03:00:00.000000001 CEST"]
    assert read(lines("", clocks_change)) == Empirical(["60.000000001"])


@pytest.mark.parametrize("header", ["", "a,b"])
def test_a_neighbouring_number_is_no_part_of_a_date(header):
    for row in ("{0:%Y-%m-%d %H:%M:%S},{1}", "{1},{0:%d %B %Y %H:%M:%S}", "{1},{0:%b %d %Y %X}"):
        rows = [row.format(moment, 7 * k) for k, moment in enumerate(MOMENTS)]
        assert read(lines(header, rows)) == Empirical(SECONDS)


def test_durations_are_minutes_and_seconds_if_the_header_says_so():
    assert read(lines("gap (mm:ss)", ["00:39", "35:20", "02:30"])) == Empirical([39, 2120, 150])


def test_a_column_is_found_in_any_case_and_code_page():
    content = lines("Обслуживание;Интервал", [f"9;{x}" for x in COMMAS]).encode("cp1251")
    assert read(content, column="ИНТЕРВАЛ") == read(content, column=2) == Empirical(GAPS)


AMBIGUOUS = [
    (lines("a,b", ["2.5,3", "1.5,9", "4,1"]), "--column", {"column": "B"}, [3, 9, 1]),
    (
        lines("", ["01/02/2024", "02/02/2024"]),
        "--date-order",
        {"date_order": "month-first"},
        [31 * 86400],
    ),
    (lines("", ["1", "2", "4"]), "--values", {"values": "times"}, [1, 2]),
    (lines("time", ["3", "1", "7"]), "--values", {"values": "gaps"}, [3, 1, 7]),
    (lines("", ["1,5", "7,25", "2,5"]), "--decimal", {"decimal": "comma"}, [1.5, 7.25, 2.5]),
    (lines("gap,x", ['"1,250",a', '"2,500",b']), "--decimal", {"decimal": "point"}, [1250, 2500]),
    (workbook(A=[[3], [1], [2]], B=[[5], [1], [2]]), "--sheet", {"sheet": "b"}, [5, 1, 2]),
]


@pytest.mark.parametrize(
    ("content", "flag", "options", "gaps"), AMBIGUOUS, ids=[x[1] for x in AMBIGUOUS]
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(content, flag, options, gaps):
    with pytest.raises(SymqueueError, match=flag):
        read(content)
    assert read(content, **options) == Empirical(gaps)


@pytest.mark.parametrize(
    ("bad", "place"),
    [*product(["#DIV/0!", "1.2.3", "12x", "-3", "=1+1"], [0, 4, 9]), ("n/a", 1), ("NaN", 9)],
)
def test_a_bad_cell_is_named_by_its_row(place, bad):
    cells = [*GAPS[:place], bad, *GAPS[place + 1 :]]
    for content in (lines("gap", cells), lines("id,gap,name", numbered(cells, ","))):
        with pytest.raises(SymqueueError, match=f"row {place + 2} has"):
            read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no column"),
        ("gap\n", "no column"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03abc", "neither text"),
        (b"PK\x03\x04broken", "no readable"),
        (lines("id,gap", ["1,2.5", "2,", "3,1"]), "row 3 has no value"),
        (lines("gap,name", ["2.5,a", "1,5,b", "3,c", "1,d"]), "row 3 has more cells"),
        (lines("id,name", ["1,a", "2,b", "3,c"]), "count its rows"),
        (lines("", ["2024-01-01 10:00", "2024-02-30 10:00", "2024-03-01 10:00"]), "row 2"),
        (lines("", ["2024-01-01 10:00Z", "2024-01-01 11:00"]), "UTC offset"),
        (lines("time", ["23:40", "23:55", "00:05", "00:12"]), "row 4 .* add the dates"),
        (lines("", ["2024-01-01 10:00"] * 3), "two distinct times"),
    ],
)
def test_an_unusable_file_gets_its_cause(content, cause):
    with pytest.raises(SymqueueError, match=cause):
        read(content)


def test_a_total_is_left_out_with_a_warning():
    with pytest.warns(SymqueueWarning, match="summary from row 12"):
        assert read(lines("day,gap", [*(f"Mon,{x}" for x in GAPS), "Total,1250.625"])) == Empirical(
            GAPS
        )


def test_equal_times_can_be_batches():
    law = read(lines("date", ["0", "0", "2", "3", "3", "3", "7"]), batches=True)
    assert (law, law.batch) == (Empirical([2, 1, 4]), Pmf([0.5, 0.25, 0.25]))
    assert Queue(2, 4, law, 3).batch == law.batch


def test_the_command_reads_standard_input_and_says_what_it_read(cli):
    name = '50% of #1_a & b """ */'
    solve = ["solve", "-c", "3", "-N", "6", "--service-rate", "2", "--arrivals-file", "-"]
    gaps = lines(name, ["0.1", "0", "0.55", "0.1", "0.25"])
    result = cli([*solve, "--column", name, "-f", "json"], stdin=gaps)
    assert json.loads(result.stdout)["measures"]["L"] == pytest.approx(
        2.916693940531157655, rel=1e-14
    )
    for fact in ("5 gaps", "mean 0.2,", "coefficient of variation 0.9618", "time unit", name):
        assert fact in result.stderr
    Path("a.csv").write_text(gaps)
    assert "#1_a" not in cli("generate -c 1 --arrivals-file a.csv --target c").stdout
    assert "cannot read b.csv" in cli("solve -c 1 --arrivals-file b.csv", 2).stderr
