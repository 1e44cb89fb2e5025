"""Sweeps, and the typesetting of studies."""

import csv
import io
import json
import math
from fractions import Fraction
from pathlib import Path

import pytest
from oracles.independent import assert_digits, continuous_chain, erlang_c
from oracles.tools import article, assert_compiles, needs_tex

from symqueue import (
    LimitError,
    Queue,
    SymqueueWarning,
    sweep,
)

SWEEP = "sweep E2/M/3 --service-rate 2 --vary arrival-rate=5:7:0.5 --vary servers=3,4"


def test_a_sweep_is_in_order_and_marks_unstable_points(cli):
    rows = list(csv.DictReader(io.StringIO(cli(SWEEP.replace("E2", "M") + " -f csv").stdout)))
    grid = [(rate, c) for rate in ("5", "5.5", "6", "6.5", "7") for c in (3, 4)]
    assert [(row["arrival_rate"], int(row["servers"])) for row in rows] == grid
    for row, (rate, c) in zip(rows, grid):
        if float(rate) >= 2 * c:
            assert (row["status"], row["L"]) == ("unstable", "")
        else:
            assert_digits(row["wait_probability"], erlang_c(c, Fraction(rate) / 2), 14)
    points = json.loads(cli(f"{SWEEP} -f json --wait 1").stdout)["points"]
    assert [point["status"] for point in points] == [row["status"] for row in rows]
    assert "wait_tail(1)" in points[0]["measures"]


def test_any_parameter_can_vary():
    queue = Queue(2, 4, "erlang(k=2)", "a", 2, "geometric(p=0.5)")
    with pytest.warns(SymqueueWarning, match="capacity 1 is less"):
        points = sweep(queue, a=[3], k=[1], p=[1], capacity=[1, 5, "inf"])
    assert [point.status for point in points] == ["invalid", "ok", "ok"]
    assert_digits(points[1].L, continuous_chain([1], [[-3]], 2, 5, 2)["L"], 15)
    assert_digits(points[2].wait_probability, erlang_c(2, Fraction(3, 2)), 15)


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("colour=1", "cannot vary colour"),
        ("arrival-rate=9:1", "START:STOP:STEP"),
        ("arrival-rate=0:1:1e-12", "larger steps"),
        ("arrival-rate=1e900", "too extreme"),
        ("servers=1,2", "--arrival-rate"),
        ("arrival-rate=-2,-1", "is -2"),
    ],
)
def test_a_sweep_that_cannot_run_is_refused(cli, vary, cause):
    assert cause in cli(f"sweep M/M/3 --service-rate 2 --vary {vary}", 2).stderr


@needs_tex
def test_studies_typeset(cli, tmp_path):
    sizing = "size servers M/M/1 --arrival-rate 5 --service-rate 2 --service-level 0.8:1"
    commands = [SWEEP, f"{SWEEP} --digits 15 --vary capacity=4:9", sizing]
    assert_compiles(article(*(cli(f"{x} -f latex").stdout for x in commands)), tmp_path)


def test_a_sweep_is_plotted_with_gaps_where_it_is_unstable(cli):
    points = sweep(Queue(1, None, "exponential"), arrival_rate=[1, 2], service_rate=[2, 3])
    slow, fast = points.plot(["L"]).axes[0].lines
    assert list(fast.get_ydata()) == pytest.approx([0.5, 2])
    assert math.isnan(slow.get_ydata()[1])
    cli(f"{SWEEP} -o a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "axes",
    [
        {"lam": "1e301:1000001e301:1e301"},
        {"lam": range(10**301, 10**301 + 10**6 + 1)},
        {"lam": "1e301:1001e301:1e301", "mu": "1e301:1000e301:1e301"},
    ],
)
def test_too_large_a_sweep_is_refused_before_any_value_is_read(axes):
    # Reading any of these values would give another refusal.
    with pytest.raises(LimitError, match="too extreme"):
        sweep(Queue.from_kendall("M/M/1"), lam="1e301:2e301:1e301")
    with pytest.raises(LimitError, match="1,000,000"):
        sweep(Queue.from_kendall("M/M/1"), **axes)
