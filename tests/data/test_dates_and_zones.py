"""Dates by a pattern, zones, and compact dates. The gaps are those that the logs were made from."""

import datetime as dt
from itertools import accumulate
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from oracles.files import lines, read

from symqueue import Empirical, SymqueueError, SymqueueWarning, read_arrivals

LOGS = Path(__file__).with_name("logs")
GAPS = [60, 1500, 120, 2400, 1020, 3000, 90000, 45]


def moments(start, zone="UTC"):
    start = dt.datetime.fromisoformat(f"{start}Z")
    steps = accumulate([0, *GAPS])
    return [(start + dt.timedelta(seconds=x)).astimezone(ZoneInfo(zone)) for x in steps]


@pytest.mark.parametrize(
    ("name", "options", "mean"),
    [
        ("iso_weeks.csv", {"date_format": "%G-W%V-%u %H:%M"}, 87300),
        ("new_year.log", {"date_format": "%b %d %H:%M:%S"}, 59.462185),
        ("new_year.log", {}, 59.462185),
        ("zones.log", {}, 90),
        ("zones.log", {"date_format": "%Y-%m-%d %H:%M:%S.%f"}, 90),
        ("zones.log", {"date_format": "%Y-%m-%d %H:%M:%S.%f %Z"}, 90),
        ("compact_date.csv", {"column": ["Date", "Time"], "date_order": "year-first"}, 900),
        ("compact_date.csv", {"column": ["Time", "Date"], "date_format": "%y%m%d %H%M%S"}, 900),
        ("compact_date.csv", {"date_order": "year-first", "column": [1, 2]}, 900),
    ],
    ids=str,
)
def test_a_dated_log_has_its_known_mean_gap(name, options, mean):
    assert float(read_arrivals(LOGS / name, **options).mean) == pytest.approx(mean, rel=1e-7)


def test_six_digits_that_are_a_date_in_several_orders_are_asked_about():
    with pytest.raises(SymqueueError, match=r"year-first.*--date-format"):
        read_arrivals(LOGS / "compact_date.csv", column=["Date", "Time"])


def test_a_compact_clock_may_have_lost_its_leading_zeros():
    content = lines("Fecha,Hora", ["071203,234500", "071204,0", "071204,1500", "071204,10000"])
    assert read(content, column=[1, 2], date_order="year-first") == Empirical([900, 900, 2700])


PATTERNS = ["%G-W%V-%u %X", "%Y %U %w %T", "%Y/%W/%a %T", "%F %T", "%D %r", "%e %h %Y %R:%S", "%c"]
YEARLESS = ["%b %e %T", "%d/%m %H:%M:%S", "%m%d %H%M%S", "%a %d %B %I:%M:%S %p"]


@pytest.mark.parametrize("line", ["{}", "{} gate app: hit"])
@pytest.mark.parametrize("start", ["2024-12-31T22:00", "2024-02-29T22:00", "2025-06-07T22:00"])
@pytest.mark.parametrize("pattern", [*PATTERNS, *YEARLESS])
def test_a_pattern_keeps_the_date_however_it_is_written(pattern, start, line):
    content = lines("", [line.format(x.strftime(pattern)) for x in moments(start)])
    assert read(content, date_format=pattern) == Empirical(GAPS)


@pytest.mark.parametrize("pattern", ["%j %T", "%d:%T", "%a %T", "%U-%w %T", "W%V-%u %T"])
def test_a_part_of_a_date_serves_until_it_starts_again(pattern):
    within, across = (
        lines("arrival", [x.strftime(pattern) for x in moments(start)])
        for start in ("2025-06-03T22:00", "2023-12-31T22:00")
    )
    assert read(within, date_format=pattern) == Empirical(GAPS)
    with pytest.raises(SymqueueError, match="start again"):
        read(across, date_format=pattern)


def test_pm_counts_beside_the_code_of_a_24_hour_clock():
    content = lines("arrival", ["11:30 AM", "12:15 PM", "01:45 PM"])
    assert read(content, date_format="%H:%M %p") == Empirical([2700, 5400])


@pytest.mark.parametrize(
    "pattern", ["%Y-W%V %H:%M", "%Y-W%V-%u %H:%M", "%H:%m", "%Q", "%H %H", "%"]
)
def test_a_pattern_that_cannot_serve_is_refused(pattern):
    with pytest.raises(SymqueueError, match=r"--date-format .* cannot be used"):
        read_arrivals(LOGS / "iso_weeks.csv", date_format=pattern)


CHANGES = {
    "America/New_York": "2025-03-09T06:30",
    "America/Chicago": "2025-11-02T06:30",
    "Europe/Dublin": "2025-03-30T00:30",
    "Asia/Jerusalem": "2025-03-27T23:30",
    "Pacific/Auckland": "2025-04-05T13:30",
    "Australia/Adelaide": "2025-04-05T16:00",
    "America/Santiago": "2025-04-06T02:30",
}


@pytest.mark.parametrize("zone", CHANGES)
@pytest.mark.parametrize(
    "line",
    [
        "{0:%Y-%m-%d %X %Z}",
        "{0:%Y-%m-%d %X.000 %Z} [12] LOG: x",
        "{0:%Y-%m-%d %X %z %Z} INFO hit",
        "[{0:%Y-%m-%d %X %Z}] hit",
        "{0:%b %d %X %Z} gate app: hit",
        "[{0:%a %b %d %X %Z %Y}] hit",
        'level=info time="{0:%Y-%m-%d %X %Z}" msg=ok',
        "{0:%m/%d/%Y %I:%M:%S %p %Z},hit",
        "{0:%Y-%m-%d %I:%M:%S %p %Z} hit",
        "{0:%Y-%m-%d,%X,%Z},hit",
        "{0:%Y-%m-%d %X %Z} 7",
        "x,[{0:%d/%b/%Y:%X,%z}],200",
    ],
)
def test_a_change_of_clocks_leaves_the_gaps_as_they_were(line, zone):
    content = lines("", [line.format(x) for x in moments(CHANGES[zone], zone)])
    assert read(content, date_order="month-first") == Empirical(GAPS)


@pytest.mark.parametrize("line", ["{} {}", "{} {} app: hit", "{}[{}]", "{},{}"])
def test_a_place_gives_the_offset_of_each_time(line):
    zone = "America/New_York"
    spring, autumn = (
        [line.format(f"{x:%Y-%m-%d %X}", zone) for x in moments(start, zone)]
        for start in (CHANGES[zone], "2025-11-02T04:50")
    )
    assert read(lines("", spring)) == Empirical(GAPS)
    for rows in (autumn, autumn[::-1]):
        with pytest.warns(SymqueueWarning, match="order of the rows"):
            assert read(lines("", rows)) == Empirical(GAPS)


def test_a_named_column_of_places_counts_only_if_it_is_given():
    zone = "America/New_York"
    content = lines("at,tz", [f"{x:%Y-%m-%d %X},{zone}" for x in moments(CHANGES[zone], zone)])
    with pytest.warns(SymqueueWarning, match="again for the zones"):
        read(content)
    assert read(content, column=["at", "tz"]) == Empirical(GAPS)


@pytest.mark.parametrize("names", [("BRT", "BRST"), ("IST", "UTC"), ("CST", "JST")])
def test_zones_that_are_unknown_or_ambiguous_are_not_compared(names):
    rows = [f"2018-11-04 0{k}:1{k * k}:00 {names[k // 2]} hit" for k in range(4)]
    with pytest.raises(SymqueueError, match=r"row 3 .*UTC offset"):
        read(lines("", rows))


def test_several_american_zones_are_compared():
    cells = ["12:00 EST", "11:01 CST", "09:03 PST", "11:06 MDT"]
    assert read(lines("at", [f"2025-03-03 {x}" for x in cells])) == Empirical([60, 120, 180])


def test_a_place_that_is_not_known_draws_a_warning():
    with pytest.warns(SymqueueWarning, match="Mars/Olympus is not known"):
        read(lines("at", [f"{x:%F %T} Mars/Olympus" for x in moments("2025-03-03T09:00")]))


def test_a_word_or_a_number_after_the_time_is_no_zone():
    for words in (["GET", "POST", "PUT"], ["START", "INFO", "EXIT"], ["-67", "-12", "+3"]):
        times = enumerate(moments("2025-03-03T09:00"))
        rows = [f"{x:%Y-%m-%d %X} {words[k % 3]} hit" for k, x in times]
        assert read(lines("", rows)) == Empirical(GAPS)
