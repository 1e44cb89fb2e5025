"""Answers that take a log as steady are checked against its own order."""

import re
import warnings

import numpy as np
import pytest
from oracles.files import lines, read
from oracles.further import LOGS

from symqueue import Queue, SymqueueWarning, by_interval, replay, size, sweep

FORECAST = f"--arrivals-file {LOGS}/forecast.csv --values counts --per 30min"


def log_of(gaps, **options):
    with warnings.catch_warnings(
        action="ignore"
    ):  # what the reader itself says is tested elsewhere
        return read(lines("gap", [f"{x:.6g}" for x in gaps]), **options)


def in_bursts(count, seed=0):
    """Exponential gaps, sorted within each hundred so that short ones come together."""
    return np.sort(np.random.default_rng(seed).exponential(1, (count // 100, 100))).ravel()


def test_size_names_both_figures_and_the_cure(cli):
    command = f"--arrivals-file {LOGS}/silent_bursts.csv --service-time 10s"
    result = cli(f"size servers {command} --service-level 80%:2s")
    assert "0.8: 83." in result.stdout and "--replay" in result.stderr
    promised, own = re.findall(r"(?:= |gives )(0\.\d+)", result.stderr)
    assert promised == "0.8052"
    assert re.search(
        rf"served_within\(2s\) +{own[:-1]}", cli(f"replay {command} -c 83 --wait 2s").stdout
    )


@pytest.mark.parametrize("count", [500, 40_000])
def test_solve_warns_of_bursts_in_short_and_long_logs(count):
    queue = Queue(4, None, log_of(in_bursts(count)), None, 0.5)
    with pytest.warns(SymqueueWarning, match="own order" if count < 1000 else "a part of the log"):
        steady = queue.solve(6)
    assert count > 1000 or replay(queue).Wq > 5 * steady.Wq


def test_gaps_that_alternate_draw_a_warning_although_they_do_better():
    gaps = np.sort(np.random.default_rng(1).exponential(1, 600)).reshape(2, -1)
    with pytest.warns(SymqueueWarning, match="own order"):
        Queue(1, None, log_of(np.array([gaps[0], gaps[1][::-1]]).T.ravel()), None, 1.2).solve(6)


def test_a_study_warns_once_and_a_log_that_is_not_taken_as_steady_never():
    queue = Queue(4, None, log_of(in_bursts(500)), None, 0.5)
    for study in (lambda: sweep(queue, servers=[3, 4, 5]), lambda: size(queue, "servers", Wq=0.1)):
        with pytest.warns(SymqueueWarning, match="own order") as caught:
            study()
        assert len(caught) == 1
    queue.replace(arrivals=log_of(in_bursts(500), steady=False)).solve(6)
    queue.replace(arrivals="exponential(rate=1)").solve(6)


@pytest.mark.parametrize("law", ["exponential", "gamma", "lognormal", "mixture"])
def test_independent_gaps_draw_no_warning(law):
    """benchmarks/false_alarms.py has a larger sample."""
    rng = np.random.default_rng(2)
    draw = {
        "exponential": lambda n: rng.exponential(1, n),
        "gamma": lambda n: rng.gamma(0.1, 10, n),
        "lognormal": lambda n: rng.lognormal(-1.1, 1.5, n),
        "mixture": lambda n: rng.exponential(np.where(rng.random(n) < 0.05, 18, 0.1)),
    }[law]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for count in (12, 30, 100, 100, 300, 300, 1000):
            log = log_of(draw(count))
            Queue(4, 20, log, None, log.rate / 3).solve(6)
    assert not caught


def test_counts_that_swing_from_row_to_row_draw_a_warning():
    rows = [f"2025-03-{3 + k // 4:02} {k % 4 * 6:02}:00,{(20, 100, 60)[k % 3]}" for k in range(12)]
    log = read(lines("start,calls", rows), values="counts")
    with pytest.warns(SymqueueWarning, match="own order"):
        Queue(3, None, log, service_time="12min").solve(6)


def test_staffing_by_the_half_hour_warns_of_the_queue_that_carries_over(cli, tmp_path):
    (tmp_path / "peak.csv").write_text(lines("start,calls", ["09:00,300", "09:30,300", "10:00,12"]))
    command = "--arrivals-file peak.csv --values counts --per 30min --service-time 6min"
    result = cli(f"size servers {command} --service-level 80%:20s -o roster.csv")
    start, value = re.search(
        r"from (\S+) gets served_within\(20s\) = (\S+),", result.stderr
    ).groups()
    table = cli(f"replay {command} --roster roster.csv --wait 20s").stdout
    assert float(value) < 0.75 and re.search(rf"{start} .* {value}\n", table)
    assert "--replay" in result.stderr
    quick = cli(f"size servers {FORECAST} --service-time 20s --service-level 80%:20s")
    assert "Warning" not in quick.stderr


def test_bursts_within_an_interval_draw_a_warning():
    stamps = np.datetime64("2025-03-03T09:00:00.000") + (1000 * np.cumsum(in_bursts(900))).astype(
        int
    )
    log = read(lines("received", stamps.astype(str)), steady=False)
    with pytest.warns(SymqueueWarning, match="the interval from 09:00, in its own order"):
        by_interval(Queue(4, None, log, service_time="2s"), log, "30min")


@pytest.mark.parametrize(
    "question",
    ["size servers", "size servers --replay", "size servers --per 1h", "solve -c 9", "replay -c 9"],
)
def test_stamps_that_are_too_coarse_are_asked_about(cli, question):
    target = "--service-level 99%:50ms" * question.startswith("size")
    command = f"{question} --arrivals-file {LOGS}/whole_seconds.csv.gz --service-time 50ms {target}"
    assert re.search("--spread .* --batches", cli(command, 2).stderr)


def test_spread_stamps_give_the_answer_for_poisson_arrivals(cli):
    command = f"size servers --arrivals-file {LOGS}/whole_seconds.csv.gz --spread "
    command += "--service-time 50ms --service-level 99%:50ms"
    result = cli(command)
    assert re.search(r"0\.99: [89]\.", result.stdout) and "Warning" not in result.stderr
    assert cli(command).stdout == result.stdout
    assert "give one" in cli(command + " --batches", 2).stderr


def test_stamps_that_are_rather_coarse_draw_a_warning():
    log = log_of([0, 0, 1] * 20, steady=False)
    with pytest.warns(SymqueueWarning, match="only 5 ticks"):
        Queue(20, None, log, service_time=5).solve(6)
    Queue(200, None, log, service_time=50).solve(6)


def test_intervals_are_checked_where_customers_balk(cli):
    table = cli(f"solve {FORECAST} -c 12 --service-time 12min --join '12/(n+12)' -f csv").stdout
    assert "balk_probability" in table and len(table.splitlines()) == 5
