"""Logs with bad rows, missing values, and columns that are not what they seem."""

import datetime as dt
import gzip
import io
import json
import tarfile
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from oracles.files import lines, read

from symqueue import Empirical, Queue, SymqueueError, SymqueueWarning, by_interval, read_arrivals

LOGS = Path(__file__).with_name("logs")
GAPS = [120, 60, 240, 130, 70, 3900, 50, 10]
SECONDS = list(accumulate([0, *GAPS]))
TIMES = [dt.datetime(2025, 3, 14, 11, 50) + dt.timedelta(seconds=x) for x in SECONDS]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("duration_as_clock.csv", {}, "lengths of time.*--column"),
        ("duration_as_clock.csv", {"column": 3}, "lengths of time.*--column"),
        ("jittered_polls.csv", {}, "--values counts"),
        ("jittered_polls.csv", {"date_format": "%F %T"}, "--values counts"),
        ("empty_first_cell.csv", {}, "service_time.*--column"),
        ("leading_blanks.csv", {"column": "creation_time"}, "row 2 has no value.*--skip-bad-rows"),
        ("leading_blanks.csv", {"column": 3}, "row 2 has no value"),
        ("junk_lines.csv", {}, "row 5 .*--skip-bad-rows"),
    ],
    ids=str,
)
def test_an_untidy_log_is_asked_about(name, options, cause):
    with pytest.raises(SymqueueError, match=cause):
        read_arrivals(LOGS / name, **options)


def test_a_time_of_day_in_any_language_and_order_is_joined_to_its_date():
    rows = [f"{x:%Y-%m-%d,%X}" for x in TIMES[::2] + TIMES[1::2]]
    assert read(lines("Fecha,Hora", rows)) == Empirical(GAPS)
    with pytest.raises(SymqueueError, match="lengths of time"):
        read(lines("date,duration", rows))
    assert read(lines("date,duration", rows), column=[1, 2]) == Empirical(GAPS)


@pytest.mark.parametrize(("step", "jitter"), [(60, 4), (300, 5), (900, 40), (3600, 30)])
def test_polls_that_are_some_seconds_off_are_even_intervals(step, jitter):
    rng, count = np.random.default_rng(step), 4 * 3600 // step * 2
    late = rng.integers(-jitter, jitter + 1, count)
    times = np.datetime64("2025-03-03T09:00:00") + step * np.arange(count) + late
    content = lines("at,n", [f"{x},{step // 20}" for x in times])
    with pytest.raises(SymqueueError, match="--values counts"):
        read(content)
    log = read(content, values="counts", time_unit="h")
    hours = by_interval(Queue(30, None, log, service_rate=10), log, "1h")
    assert [(x.start, x.arrival_rate) for x in hours] == [(f"{k:02}:00", 180) for k in range(9, 17)]


def test_intervals_of_several_lengths_are_refused():
    with pytest.raises(SymqueueError, match="one length"):
        read(lines("at,n", ["9:00,4", "9:30,5", "10:00,3", "10:35,4", "11:05,2"]), values="counts")


def test_the_last_open_hour_of_a_steady_log_is_no_peak():
    read_arrivals(LOGS / "false_peak.csv", max_gap="8h")


@pytest.mark.parametrize(("rate", "hours"), [(1, 8), (2.5, 4), (6, 3)])
def test_a_sparse_log_with_closures_has_a_peak_only_if_it_is_real(rate, hours):
    def content(rates):
        rng = np.random.default_rng(1)
        starts = [(24 * day + k, x) for day in range(150) for k, x in enumerate(rates)]
        seconds = np.concatenate([3600 * (h + rng.random(rng.poisson(x))) for h, x in starts])
        times = np.datetime64("2025-03-03T09:00:00") + np.sort(seconds).astype(int)
        return lines("arrival", times.astype(str))

    read(content([rate] * hours), max_gap="9h")
    with pytest.warns(SymqueueWarning, match="from 10:00"):
        read(content([rate, 2.5 * rate, *[rate] * (hours - 2)]), max_gap="9h")


@pytest.mark.parametrize(
    ("name", "options", "rows", "mean"),
    [
        ("junk_lines.csv", {}, "row 5 ", 60),
        ("leading_blanks.csv", {"column": "creation_time"}, "1,200 of 1,230 .*rows 2 to 1201", 30),
    ],
)
def test_bad_rows_are_left_out_and_named(name, options, rows, mean):
    with pytest.warns(SymqueueWarning, match=rows):
        log = read_arrivals(LOGS / name, skip_bad_rows=True, **options)
    assert log.mean == mean
    assert "bad rows left out" in log.reading


@pytest.mark.parametrize(
    ("header", "rows", "junk"),
    [
        ("gap", [str(x) for x in GAPS], "oops"),
        ("at,x", [f"{x},a" for x in TIMES], "a,b,c,d"),
        ("at,x", [f"{x},a" for x in TIMES], ",b"),
        ("at,x", [f"[{x:%d/%b/%Y:%X}],a" for x in TIMES], "cp:,b"),
        ("ts", [str(1_741_000_000 + x) for x in SECONDS], "n/a"),
        ("", [json.dumps({"at": str(x)}) for x in TIMES], '{"at": "20'),
        ("", [json.dumps([str(x), "a"]) for x in TIMES], '["20'),
        ("", [json.dumps({"gap": x}) for x in GAPS], '{"gap": 1e1234567890123456789012}'),
    ],
)
def test_a_bad_row_of_any_kind_is_refused_or_left_out(header, rows, junk):
    assert read(lines(header, rows)) == Empirical(GAPS)
    content, row = lines(header, [*rows[:3], junk, *rows[3:]]), 4 + bool(header)
    with pytest.raises(SymqueueError, match=f"row {row} .*--skip-bad-rows"):
        read(content)
    with pytest.warns(SymqueueWarning, match=f"left out: row {row} "):
        assert read(content, skip_bad_rows=True) == Empirical(GAPS)


@pytest.mark.filterwarnings("ignore:intervals without a row")
def test_a_bad_row_of_counts_takes_its_interval_with_it():
    rows = ["9:00,30", "10:00,?", "11:00,60", "oops,500", "13:00,90", "14:00,60", "15:00,60"]
    with pytest.warns(SymqueueWarning, match="rows 3, 5"):
        log = read(lines("at,n", rows), values="counts", skip_bad_rows=True, steady=False)
    assert log.mean == Fraction(5 * 3600, 300)


def test_a_bad_first_row_is_not_taken_for_the_header():
    with pytest.raises(SymqueueError, match="row 2 has 'oops'"):
        read(lines("arrival", ["oops", *map(str, TIMES)]))
    with pytest.raises(SymqueueError, match="service_time"):
        read(lines("who,service_time", ["Anna,unknown", *(f"Bo,{x}" for x in GAPS)]))


def test_leaving_rows_out_hides_no_wrong_format_or_column():
    rows = [f"{day:02}/03/2025 09:{day + day % 7}" for day in range(10, 30)]
    with pytest.raises(SymqueueError, match="too many to leave out"):
        read(lines("at", rows), date_order="month-first", skip_bad_rows=True)
    with pytest.raises(SymqueueError, match="--values counts"):
        read(lines("calls", ["31", "17", "?", "44", "26"]), skip_bad_rows=True)


@pytest.mark.parametrize("none", ["", "-", "—", "NA", "n/a", "NaN"])
@pytest.mark.parametrize("name", ["gap", "Abstand"])
def test_the_first_arrival_may_have_no_gap(name, none):
    log = read(lines(f"who,{name}", [f"a,{x}" for x in [none, *GAPS]]))
    assert log == Empirical(GAPS)
    assert "row 2 has the first arrival" in log.reading
    with pytest.raises(SymqueueError, match="row 2 has"):
        read(lines("who,arrival time", [f"a,{x}" for x in [none, *SECONDS]]))


def test_the_differences_of_a_column_are_gaps():
    frame = pd.DataFrame({"gap": pd.Series(SECONDS).diff()})
    for source in (frame, pd.Series(SECONDS, name="time").diff(), frame.gap.to_numpy()):
        assert read_arrivals(source) == Empirical(GAPS)
    assert read_arrivals(pd.Series(TIMES, name="arrival_time").diff()) == Empirical(GAPS)


def test_durations_are_times_if_the_name_and_the_order_say_so():
    frame = pd.DataFrame({"arrival_time": pd.to_timedelta(SECONDS, unit="s")})
    assert read_arrivals(frame) == read_arrivals(frame.arrival_time) == Empirical(GAPS)
    assert read_arrivals(frame[:3]) == Empirical(GAPS[:2])
    with pytest.raises(SymqueueError, match="--values gaps or --values times"):
        read_arrivals(frame.iloc[[3, 0, 5, 1]])


def test_arrays_in_json_are_rows():
    rows = [["at", "bytes"], *([str(x), 7.5] for x in TIMES)]
    for content in (lines("", map(json.dumps, rows)), json.dumps(rows), json.dumps({"a": rows})):
        assert read(content, column="at") == Empirical(GAPS)
    assert read(lines("", [f"[{x}]" for x in GAPS])) == Empirical(GAPS)


@pytest.mark.parametrize("epoch", [dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)])
def test_a_workbooks_clock_may_run_past_24_hours(epoch):
    book, output, gaps = openpyxl.Workbook(), io.BytesIO(), [600, 90000, 45, 86400, 200000, 5]
    book.epoch = epoch
    book.active.append(["gap"])
    for row, gap in enumerate(gaps, 2):
        book.active.cell(row, 1, gap / 86400).number_format = "h:mm:ss"
    book.save(output)
    assert read(output.getvalue()) == Empirical(gaps)


def tar(mode, files):
    output = io.BytesIO()
    with tarfile.open(fileobj=output, mode=mode) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return output.getvalue()


def test_the_one_file_in_a_tar_archive_is_read():
    assert read_arrivals(LOGS / "tarball.tar.gz").mean == 45
    log = lines("at", map(str, TIMES)).encode()
    for mode in ("w", "w:bz2", "w:xz"):
        assert read(tar(mode, {"._a": b"\0", "a.gz": gzip.compress(log)})) == Empirical(GAPS)
    for content, cause in (
        (tar("w:gz", {"a": log, "b": log}), "2 files"),
        (tar("w:gz", dict.fromkeys(map(str, range(1001)), b"")), "1,000 entries"),
        (tar("w", {"a": log})[:600], "pack it again"),
        (gzip.compress(gzip.compress(tar("w:gz", {"a": log}))), "packed over 3 times"),
    ):
        with pytest.raises(SymqueueError, match=cause):
            read(content)


def test_milliseconds_are_a_unit_as_the_others_are(cli):
    log = read_arrivals(LOGS / "millis.jsonl", column="timestamp", time_unit="ms")
    assert log.mean == 250
    assert Queue(1, None, log, service_time="0.1s", time_unit="s").arrival_rate == 4
    dated = read(lines("at", map(str, TIMES)), time_unit="ms", max_gap="1h")
    assert dated == Empirical([1000 * x for x in GAPS if x < 3600])
    # In M/M/1, W = 1 / (μ − λ).
    queue = Queue.from_kendall("M/M/1", arrival_rate="7/s", service_time="100ms", time_unit="ms")
    assert pytest.approx(1000 / 3) == queue.solve().W
    assert queue.arrival_rate == Fraction(7, 1000)
    Path("a.csv").write_text(lines("at,calls", ["9:00,3600", "10:00,7200"]))
    flags = "--values counts --service-time 100 --time-unit ms --per 1h -f json"
    found = json.loads(cli(f"solve -c 1 --arrivals-file a.csv {flags}").stdout)["intervals"]
    assert [x["measures"]["W"] for x in found] == pytest.approx([1000 / 9, 1000 / 8])
