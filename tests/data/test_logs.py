"""Logs as people have them: what is read, what is asked, and when the model does not fit."""

import bz2
import csv
import datetime as dt
import gzip
import heapq
import io
import json
import lzma
import random
import shutil
import warnings
import zipfile
from fractions import Fraction
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles.files import lines, read, workbook
from oracles.independent import erlang_c

from symqueue import Empirical, Queue, SymqueueError, SymqueueWarning, by_interval, read_arrivals

LOGS = Path(__file__).with_name("logs")
START = dt.datetime(2025, 3, 14, 11, 50)
GAPS = [120, 60, 240, 120, 60, 3900, 60]
TIMES = [START + dt.timedelta(seconds=x) for x in accumulate([0, *GAPS])]


def warnings_of(content, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(content, **options)
    return [str(x.message) for x in caught]


@pytest.mark.parametrize(
    ("name", "options", "mean"),
    [
        ("syslog.csv", {}, 137.14286),
        ("access.log", {}, 137.14286),
        ("log.jsonl", {}, 137.14286),
        ("quoted_semicolons.csv", {}, 59.75),
        ("hhmm.csv", {}, 334.28571),
        ("ampm_col.csv", {}, 1200),
        ("year_first.csv", {"date_order": "year-first"}, 57600),
        ("yymmdd.tsv", {"column": ["date", "entry"], "date_order": "year-first"}, 87240 / 7),
        ("dob.csv", {}, 300),
        ("waitlist.csv", {}, 334.28571),
        ("first_blank.csv", {}, 3.2),
        ("date_and_time.xlsx", {}, 23460),
        ("numeric_cells.xlsx", {"decimal": "comma"}, 2.375),
        ("week.csv", {"max_gap": "2h"}, 60.386134),
        ("counts.csv", {"values": "counts"}, 15),
    ],
    ids=str,
)
def test_a_log_has_its_known_mean_gap(name, options, mean):
    assert float(read_arrivals(LOGS / name, **options).mean) == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("counts.csv", {}, r"calls \(112, 131, 125, …\): give --values counts"),
        ("counts.csv", {"column": "calls"}, "--values counts"),
        ("stray_quote.csv", {}, "row 7"),
        ("year_first.csv", {}, r"13 March 2024 \(--date-order year-first\)"),
        ("yymmdd.tsv", {"column": "entry", "values": "times"}, "--date-order"),
        ("service_only.csv", {}, r"service_minutes \(3, 1, 5, …\).*--column"),
        ("unsaved_formulas.xlsx", {}, "cell A4"),
    ],
    ids=str,
)
def test_a_doubtful_log_shows_its_values_and_names_the_cure(name, options, cause):
    with pytest.raises(SymqueueError, match=cause):
        read_arrivals(LOGS / name, **options)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("lunch_peak.csv", "from 12:00.*--per"),
        ("week.csv", "--max-gap"),
        ("epoch_ms.csv", "millis"),
    ],
)
def test_a_log_that_could_mislead_draws_a_warning(name, warning):
    with pytest.warns(SymqueueWarning, match=warning):
        read_arrivals(LOGS / name)


def test_quotation_marks_inside_a_name_are_kept():
    assert "'gap \"s\"'" in read_arrivals(LOGS / "quoted_header.csv").reading


def each(pattern, header=""):
    return lines(header, [pattern.format(x, k) for k, x in enumerate(TIMES)])


def epoch(moment):
    return int(moment.replace(tzinfo=dt.UTC).timestamp())


def zipped(**files):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return output.getvalue()


WRAPPED = {"box": [0, 1], "rows": [{"at": x.isoformat()} for x in TIMES]}
FORMS = {
    "json in a fence": "```json\n" + each('{{"at": "{0}"}}') + "```\n",
    "semicolons in a cell": each("{1};3;2,{0}", "keys,received"),
    "zip": zipped(log=each("{0}", "time")),
    "bzip2, packed quickly": bz2.compress(each("{0}", "time").encode(), 1),
    "json in an object": json.dumps(WRAPPED),
    "json in an object, indented": json.dumps(WRAPPED, indent=1),
    "keys and values": each("level=info time={0:%Y-%m-%dT%X}Z took={1} msg=ok"),
    "combined log": each('10.0.0.{1} - bo [{0:%d/%b/%Y:%X} -0700] "GET /a;b,c" 200 5 "-" "x y"'),
    "syslog": each("{0:%b %d %X} gate sshd[{1}]: Accepted, port 22"),
    "syslog 5424": each("<34>1 {0:%Y-%m-%dT%X}.000Z gate su - ID{1} - done"),
    "python logging": each("{0:%Y-%m-%d %X},000 INFO request {1}, done"),
    "apache errors": each("[{0:%a %b %d %X}.000000 {0:%Y}] [core:error] [pid {1}] missing"),
    "iis": "#Software: IIS\n#Fields: date time s-ip\n" + each("{0:%Y-%m-%d %X} ::1 GET /{1} 200"),
    "nested json": each('{{"n": {1}, "request": {{"at": "{0:%Y-%m-%dT%X}Z"}}, "ms": 2.5}}'),
    "json array": json.dumps([{"time": x.isoformat(), "ok": True} for x in TIMES], indent=1),
    "json epoch": lines("", [json.dumps({"ts": epoch(x) + 0.5, "took": 0.25}) for x in TIMES]),
    "twelve-hour": each("{0:%I:%M %p}", "time"),
    "twelve-hour with dots": each("{0:%I.%M%p}", "time").lower(),
    "am and pm apart": each("{0:%I:%M},{0:%p}", "time,half"),
    "compact to the minute": each("{0:%Y%m%d%H%M}", "stamp"),
    "compact in two columns": each("{0:%Y%m%d},{0:%H:%M}", "date,time"),
    "an order's name like a comment": each("#a{1},{0}", "order,received"),
    "a note of two lines": each('{0},"rang\nback"', "received,note"),
    **{x.__name__: x.compress(each("{0}", "time").encode()) for x in (gzip, bz2, lzma)},
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_each_form_of_log_gives_the_same_gaps(content):
    assert read(content) == Empirical(GAPS)


SERIALS = [(x - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1) for x in TIMES]
SETTLED = [
    (each("{0:%H%M}", "time"), "--date-format %H%M", {"date_format": "%H%M"}),
    (each("{0:%H.%M}", "time"), "--date-format %H.%M", {"date_format": "%H.%M"}),
    (each("{0:%Hh%M},{1}1.5", "heure,x"), "--date-format", {"date_format": "%Hh%M"}),
    (each("{0:%j/%Y %Hh%M}"), "--date-format", {"date_format": "%j/%Y %Hh%M"}),
    (each("{0}", "ended"), "--column", {"column": "ended"}),
    (each("{0},{1}7", "received,calls"), "--values times", {"values": "times"}),
    (
        each("{0:%Y-%m-%d},2025-0{1}-01,{0:%X}", "a,b,time").replace("-00-", "-09-"),
        "--column",
        {"column": ["a", "time"]},
    ),
]


@pytest.mark.parametrize(("content", "flag", "options"), SETTLED, ids=[str(x[2]) for x in SETTLED])
def test_what_is_not_evident_is_asked_and_a_flag_settles_it(content, flag, options):
    with pytest.raises(SymqueueError, match=flag):
        read(content)
    assert read(content, **options) == Empirical(GAPS)


@pytest.mark.parametrize(
    ("cells", "named", "word"),
    [
        ([str(1000 * epoch(x)) for x in TIMES], "milliseconds", "epoch-ms"),
        ([f"{x:.10f}" for x in SERIALS], "spreadsheet", "spreadsheet"),
    ],
)
def test_numbers_that_are_dates_become_seconds_with_a_warning(cells, named, word):
    with pytest.warns(SymqueueWarning, match=named):
        assert read(lines("time", cells)) == Empirical(GAPS)
    in_minutes = read(lines("x", cells), date_format=word, time_unit="min")
    assert in_minutes == Empirical([Fraction(x, 60) for x in GAPS])
    plain = [Fraction(b) - Fraction(a) for a, b in pairwise(cells)]
    assert read(lines("time", cells), date_format="number") == Empirical(plain)


def test_dates_without_a_year_run_on_past_new_year():
    cells = ["Dec 31 23:59:00", "Jan  1 00:01:00", "Jan  1 00:00:30"]
    assert read(lines("when", cells)) == Empirical([90, 30])
    with pytest.warns(SymqueueWarning, match="28 days"):
        read(lines("when", ["Feb 28 23:00:00", "Mar 1 01:00:00"]))


@pytest.mark.parametrize(
    "content",
    [
        lines("time", ["9:00", "9:20", "9:45", "9:05", "9:30", "9:50", "9:55"]),
        lines("day,arrival time", [f"{x},{y}" for x in ("Mon", "Tue") for y in (10, 25, 70)]),
        lines("time", ["11:40", "11:55", "12:30", "1:05", "1:20"]),
    ],
)
def test_days_are_never_laid_over_each_other(content):
    with pytest.raises(SymqueueError, match=r"starts? again"):
        read(content)


def test_no_row_is_left_out_in_silence():
    log = each("{0:%b %d %X} gate app: fault {1}").replace("3\n", "3\n    at line 9\n")
    assert warnings_of(log) == ["lines without a time were left out: 1, from row 5."]
    assert "comment lines left out: 1" in read("gap\n1\n# 7\n3\n2\n").reading
    for broken in ('{"other": 1}', '{"t": null}', '{"t": '):
        records = [json.dumps({"t": str(x)}) for x in TIMES * 30]
        with pytest.raises(SymqueueError, match="row 241"):
            read(lines("", [*records, broken]))


def test_a_workbooks_numbers_keep_their_value_beside_text_with_decimal_commas():
    assert read(workbook(A=[["gap"], [1.125], ["2,5"], [3]])) == Empirical([1.125, 2.5, 3])


def test_pandas_and_numpy_give_seconds_or_a_refusal():
    times = pd.Series(TIMES, name="received")
    frame = pd.DataFrame({"received": times, "seconds": [3.5] * len(TIMES)})
    for source in (
        times,
        times.to_numpy(),
        TIMES,
        frame,
        frame.set_index("received"),
        times.diff(),
    ):
        assert read_arrivals(source) == Empirical(GAPS)
    assert read_arrivals(times.dt.tz_localize("Europe/Oslo")) == Empirical(GAPS)
    gaps = times.diff().dropna()
    for values in (gaps, gaps.to_numpy(), np.diff(np.array(TIMES, "M8[m]")), gaps.to_frame()):
        assert Empirical(values) == read_arrivals(values) == Empirical(GAPS)
    for values in (times, times.to_numpy(), frame, times.diff(), times.diff().to_numpy()):
        with pytest.raises(SymqueueError):
            Empirical(values)


# Whether the model fits

LAWS = {
    "exponential": lambda rng, n: rng.exponential(1, n),
    "nearly regular": lambda rng, n: rng.gamma(30, 1 / 30, n),
    "gamma": lambda rng, n: rng.gamma(0.2, 5, n),
    "lognormal": lambda rng, n: rng.lognormal(-1.15, 1.52, n),
    "pareto": lambda rng, n: (1 + rng.pareto(1.5, n)) / 3,
    "bursts": lambda rng, n: rng.exponential(np.where(rng.random(n) < 0.05, 18, 0.1)),
}


def log_of(seconds):
    moments = np.datetime64("2025-03-03T08:00:00") + np.asarray(seconds).astype(int)
    return lines("received", moments.astype(str))


def false_alarms(law, sizes, rng):
    logs = (np.cumsum(LAWS[law](rng, n)) * rng.choice([10, 60, 600]) for n in sizes)
    return sum(bool(warnings_of(log_of(x))) for x in logs)


@pytest.mark.parametrize("law", LAWS)
def test_a_steady_log_rarely_draws_a_warning(law):
    sizes = [10, 30, 100, 300] * 12 + [3000, 20_000]
    assert false_alarms(law, sizes, np.random.default_rng(1)) <= 2


def varying(rng, days, rates):
    """Poisson arrivals at these hourly rates, from 08:00 on each day."""
    hours = [(24 * day + k, rate) for day in days for k, rate in enumerate(rates)]
    return np.sort(np.concatenate([3600 * (h + rng.random(rng.poisson(x))) for h, x in hours]))


@pytest.mark.parametrize("seed", range(5))
def test_a_peak_and_closures_are_each_named(seed):
    rng = np.random.default_rng(seed)
    (peak,) = warnings_of(log_of(varying(rng, [0], [40, 40, 110, 40, 40, 40])))
    assert "from 10:00" in peak
    closed, peak = warnings_of(log_of(varying(rng, [0, 1, 2, 3, 6], [20, 20, 20, 45, 20, 20])))
    assert "4 gaps" in closed
    assert "from 11:00" in peak
    table = lines("start,calls", ["9:00,50", "10:00,52", "11:00,95", "12:00,47"])
    assert "from 11:00" in warnings_of(table, values="counts")[0]


# By interval


@pytest.mark.parametrize(
    "content",
    [
        lines("start,calls,aht", ["09:00,30,181", "10:00,60,175", "11:00,45,190"]),
        lines("interval,calls", ["09:00-10:00,30", "10:00 - 11:00,60", "11:00-12:00,45"]),
        lines("start,end,n", ["9:00,10:00,30", "10:00,11:00,60", "11:00,12:00,45"]),
        lines("interval ending,n", ["10:00,30", "11:00,60", "12:00,45"]),
        lines(
            "date,hour,calls",
            [
                f"2025-03-0{d},{h},{n + x}"
                for d, x in ((3, -5), (4, 5))
                for h, n in zip((9, 10, 11), (30, 60, 45))
            ],
        ),
    ],
)
def test_counts_are_asked_for_and_give_each_intervals_rate(content):
    with pytest.raises(SymqueueError, match="--values counts"):
        read(content)
    log = read(content, values="counts", time_unit="h", steady=False)
    found = by_interval(Queue(9, None, log, service_rate=10), log, "1h")
    assert [(x.start, x.arrival_rate) for x in found] == [
        ("09:00", 30),
        ("10:00", 60),
        ("11:00", 45),
    ]
    assert float(found[1].wait_probability) == pytest.approx(erlang_c(9, 6))


def staffed(cli, name, flags):
    shutil.copy(LOGS / name, name)
    command = f"size servers --arrivals-file {name} --service-rate 1/180 --service-level 80%:20"
    return cli(f"{command} {flags}")


def test_counts_are_staffed_by_erlang_c(cli):
    whole = json.loads(staffed(cli, "counts.csv", "--values counts -f json").stdout)
    assert whole["servers"] == 16
    halves = json.loads(staffed(cli, "counts.csv", "--values counts --per 30min -f json").stdout)
    assert [x["servers"] for x in halves["intervals"]] == [15, 17, 16, 16, 16, 15, 17, 15]
    assert halves["intervals"][1]["start"] == "09:30"
    assert halves["intervals"][1]["arrival_rate"] == pytest.approx(131 / 1800)
    rows = list(
        csv.DictReader(
            io.StringIO(staffed(cli, "counts.csv", "--values counts --per 2h -f csv").stdout)
        )
    )
    assert [(x["start"], round(float(x["arrival_rate"]) * 3600)) for x in rows] == [
        ("08:00", 243),
        ("10:00", 237),
        ("12:00", 243),
    ]


def share_served_in_time(arrivals, servers_at, rng):
    """Replays the arrivals first come, first served. A server who goes off duty finishes first."""
    busy, late, start = [], 0, 0
    for arrival in arrivals:
        start = max(start, arrival)
        while True:
            while busy and busy[0] <= start:
                heapq.heappop(busy)
            if len(busy) < servers_at(start):
                break
            start = min(busy[0], (start // 3600 + 1) * 3600)
        heapq.heappush(busy, start + rng.expovariate(1 / 180))
        late += start - arrival > 20
    return 1 - late / len(arrivals)


def test_replaying_a_lunch_peak_meets_the_service_level_only_when_staffed_by_the_hour(cli):
    rows = (LOGS / "lunch_peak.csv").read_text().split()[2::2]
    arrivals = [3600 * int(x[:2]) + 60 * int(x[3:5]) + int(x[6:]) for x in rows]
    result = staffed(cli, "lunch_peak.csv", "--per 1h -f json")
    assert "Warning" not in result.stderr
    servers = {int(x["start"][:2]): x["servers"] for x in json.loads(result.stdout)["intervals"]}
    assert 8 <= servers[12] <= 11

    def replayed(servers_at):
        rng = random.Random(1)
        return np.mean([share_served_in_time(arrivals, servers_at, rng) for _ in range(40)])

    assert replayed(lambda t: servers.get(t // 3600, 3)) > 0.8
    assert replayed(lambda _: 5) < 0.7
    assert sum(servers.values()) <= 5 * len(servers)


def test_closed_days_and_a_late_start_do_not_dilute_an_intervals_rate():
    times = varying(np.random.default_rng(3), [0, 1, 2, 3, 4, 7, 8], [300, 600, 300])
    log = read(log_of(times[times > 2700]), time_unit="h", steady=False)
    found = by_interval(Queue(40, None, log, service_rate=20), log, "1h")
    assert [x.start for x in found] == ["08:00", "09:00", "10:00"]
    assert [float(x.arrival_rate) for x in found] == pytest.approx([300, 600, 300], rel=0.06)
    # Within each hour arrivals are Poisson, though over the day they are burstier.
    expected = erlang_c(40, float(found[1].arrival_rate) / 20)
    assert float(found[1].wait_probability) == pytest.approx(expected, rel=0.2)
    assert "Closures left out: 6" in " ".join(str(found).split())


def test_intervals_keep_the_logs_own_clock_and_mark_those_that_are_unstable(cli):
    moments = [f"2025-03-03T09:{x:02}:00+05:30" for x in (*range(0, 30, 5), *range(30, 60))]
    Path("a.csv").write_text(lines("received", moments))
    command = "solve M/M/1 --arrivals-file a.csv --service-rate 1/100 --per 30min --wait 20"
    first, second = json.loads(cli(f"{command} -f json").stdout)["intervals"]
    assert (first["start"], first["measures"]["L"]) == ("09:00", pytest.approx(0.5))
    assert (second["status"], second["measures"]) == ("unstable", None)
    assert "unstable" in cli(command).stdout
    assert r"\begin{tabular}" in cli(f"{command} -f latex").stdout
    cli(f"{command} -o day.svg")
    assert "<svg" in Path("day.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--per 1h", "give --arrivals-file"),
        ("--arrivals-file times.csv --per 1h --distribution", "add --format json"),
        ("--arrivals-file gaps.csv --per 1h", "times of day"),
        ("--arrivals-file times.csv --per 7min", "divide a day"),
        ("--arrivals-file times.csv --per 1h --arrival-rate 2", "omit --arrival-rate"),
        ("--arrivals-file gaps.csv --max-gap 2h", "--time-unit"),
        ("--arrivals-file times.csv --max-gap 1s", "longer"),
        ("--arrivals-file times.csv --values counts", "no column of counts"),
    ],
)
def test_a_question_that_the_log_cannot_answer_gets_its_cause(cli, flags, cause):
    Path("gaps.csv").write_text("gap\n3\n1\n2\n")
    Path("times.csv").write_text(each("{0}", "received"))
    assert cause in cli(f"solve -c 2 --service-rate 1 {flags}", status=2).stderr


@pytest.mark.parametrize("spoilt", ["", "oops", "N/A"])
@pytest.mark.parametrize("day", ["", "2025-03-14,"])
def test_a_row_without_its_am_or_pm_is_named(day, spoilt):
    rows = [f"{day}{x:%I:%M,%p}" for x in TIMES]
    header = "date," * bool(day) + "time,half"
    assert read(lines(header, rows)).mean == Fraction(sum(GAPS), len(GAPS))
    rows[6] = rows[6].replace("PM", spoilt)
    with pytest.raises(SymqueueError, match=r"row 8 .* AM or PM"):
        read(lines(header, rows))


@pytest.mark.parametrize("order", [1, -1])
def test_a_dated_twelve_hour_clock_without_am_and_pm_is_refused(order):
    content = lines("received", [f"{x:%Y-%m-%d %I:%M}" for x in TIMES[::order]])
    with pytest.raises(SymqueueError, match="twelve-hour clock"):
        read(content)
    assert read(content, values="times").mean == Fraction(10 * 3600 + 55 * 60, len(GAPS))


@pytest.mark.parametrize(
    ("line", "pattern"),
    [
        ("[{0:%m.%d %X}] chrome.exe - proxy:5070 close, {1} bytes", "%m.%d %H:%M:%S"),
        ("{0:%y%m%d %H%M%S} 14{1} INFO block 38865049064139660", "%y%m%d %H%M%S"),
        ('10.0.0.{1} [{0:%d:%X}] "GET /" 200 1497', "%d:%H:%M:%S"),
    ],
)
def test_a_pattern_finds_the_time_in_a_line_of_any_log(line, pattern):
    with pytest.raises(SymqueueError):
        read(each(line))
    assert read(each(line), date_format=pattern) == Empirical(GAPS)


def column_of(header, labels):
    return lines(header, [f"{x},{y}" for x, y in zip(labels, [31, 17, 44, 26, 9, 38])])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (column_of("month,value", [f"2025-0{k}" for k in range(1, 7)]), {}),
        (column_of("slot,n", range(1, 7)), {}),
        (column_of("hour,x", range(8, 14)), {"column": "x"}),
        (column_of("at,value", [f"2025-03-14 1{k}:00" for k in range(6)]), {"column": "value"}),
    ],
)
def test_whole_numbers_beside_periods_are_not_taken_for_gaps(content, options):
    with pytest.raises(SymqueueError, match=r"31, 17, 44.*--values counts"):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "words", "values"),
    [
        (column_of("name,height", "ABCDEF"), r"height \(31, 17, 44", "gaps"),
        (column_of("name,value", "ABCDEF"), "nothing says", "gaps"),
        (each("{0},{1}{1}", "pickup,passenger_count"), "each row .* one arrival", "times"),
    ],
)
def test_a_reading_without_evidence_is_said_until_it_is_confirmed(content, words, values):
    column = "pickup" if values == "times" else None
    with pytest.warns(SymqueueWarning, match=words):
        unconfirmed = read(content, column=column)
    assert read(content, values=values) == unconfirmed


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lines("at,event", [f"{x},{('in', 'out')[k % 2]}" for k, x in enumerate(TIMES)]), "events"),
        (each("{0:%d-%m-%Y %H.%M},{0}", "arrival,seen"), r"arrival \(14-03.*--date-format"),
        (lines("timestamp", ["0", *(str(epoch(x)) for x in TIMES)]), "row 2 is far"),
        (lines("ts", [*(str(epoch(x)) for x in TIMES), "0"]), "--values gaps or --values times"),
        (zipped(a="1", b="2"), "2 files"),
        (json.dumps({"a": [1, 2], "b": [3, 4]}), "several arrays"),
    ],
    ids=["departures", "arrivals in an unknown form", "0 first", "0 last", "zip", "json"],
)
def test_a_file_that_has_more_than_arrivals_is_refused(content, cause):
    with pytest.raises(SymqueueError, match=cause):
        read(content)


@pytest.mark.parametrize("log_unit", [None, "min", "h"])
@pytest.mark.parametrize(("unit", "seconds"), [("s", 1), ("min", 60), ("h", 3600)])
def test_intervals_are_in_the_queues_unit_whatever_that_of_the_log(log_unit, unit, seconds):
    log = read_arrivals(LOGS / "counts.csv", values="counts", time_unit=log_unit)
    for law in (log, "exponential"):
        queue = Queue(15, None, law, service_time="3min", time_unit=unit)
        first = by_interval(queue, log, "30 minutes")[0]
        assert first.arrival_rate == Fraction(112 * seconds, 1800)
        waiting = float(erlang_c(15, Fraction(112, 10)))
        assert float(first.Wq) * seconds == pytest.approx(waiting * 180 / (15 - 11.2))


def test_a_log_keeps_its_shape_and_its_batches_in_a_queue_with_another_unit():
    rows = [x for x in (LOGS / "lunch_peak.csv").read_text().splitlines()[1:] for _ in range(2)]
    log = read(lines("", rows), batches=True, steady=False)
    waits = [
        [x.wait_probability for x in by_interval(queue, log, "4h")]
        for queue in (Queue(20, 25, log, service_time="3min", time_unit=x) for x in ("s", "h"))
    ]
    assert waits[0] == pytest.approx(waits[1], rel=1e-12)
    own, poisson = (Queue(20, 25, x, service_time=180) for x in (log, "exponential"))
    assert by_interval(poisson, log, "4h")[0].load == by_interval(own, log, "4h")[0].load


@pytest.mark.filterwarnings("ignore:the summary")
@pytest.mark.parametrize("last", ["```", "# the end", "Total"])
def test_a_row_that_is_left_out_does_not_change_how_the_others_are_read(last):
    rows = (LOGS / "hhmm.csv").read_text().splitlines()
    assert read(lines("", [*rows, last])).mean == Fraction(2340, 7)
