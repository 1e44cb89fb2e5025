"""The greatest arrival rate that meets the targets."""

import json
import math
from fractions import Fraction

import pytest
from oracles.independent import erlang_b

from symqueue import (
    LimitError,
    NoSizeError,
    Queue,
    SymqueueWarning,
    size,
)


@pytest.mark.parametrize("digits", [2, 6, 40])
def test_the_greatest_rate_meets_the_target_and_the_next_does_not(cli, digits):
    command = "size arrival-rate M/M/15/15 --service-rate 1 --max loss_probability=1% -f json"
    found = json.loads(cli(f"{command} --digits {digits}").stdout, parse_float=Fraction)
    rate = found["arrival_rate"]
    step = Fraction(1, 10 ** (digits - 1))
    assert erlang_b(15, rate) <= Fraction(1, 100) < erlang_b(15, rate + step)


@pytest.mark.parametrize(
    ("targets", "rate"),
    [
        ({"Wq": "3min"}, 10),
        ({"L": 999}, 19.98),
        ({"utilization": "80%", "minimum": {"throughput": "15/h"}}, 16),
    ],
)
def test_the_greatest_rate_of_mm1(targets, rate):
    queue = Queue.from_kendall("M/M/1", service_time="3min", time_unit="h")
    assert float(size(queue, "arrival_rate", **targets).arrival_rate) == rate


@pytest.mark.parametrize(
    ("notation", "targets", "cause"),
    [
        ("M/M/1", {"loss_probability": 0.1}, "unstable from 1 on"),
        ("M/M/1/3", {"minimum": {"throughput": 0.5}}, "no greatest"),
        ("M/M/1/3", {"Wq": 2}, "no greatest"),
        ("M/M/1", {"Wq": 0}, "out of reach"),
        ("M/M/1", {"W": 0.5}, "no arrival rate"),
        ("M/M/1", {"L": 1, "minimum": {"throughput": 0.6}}, "at most 0.5"),
        ("M/M/5", {"W": 1}, "too near the limit"),
    ],
)
def test_there_may_be_no_greatest_rate(notation, targets, cause):
    with pytest.raises((NoSizeError, LimitError), match=cause):
        size(Queue.from_kendall(notation, service_rate=1), "arrival_rate", **targets)


def test_a_measure_that_is_not_monotone_gives_its_last_crossing_and_a_warning():
    # Two busy servers thrash, so the throughput (r + r²)/(1 + r + 5r²) is 1/4 at (3 ± √5)/2.
    queue = Queue(2, 2, "exponential", service_rate=[1, 0.1])
    with pytest.warns(SymqueueWarning, match="monotone"):
        found = size(queue, "arrival_rate", minimum={"throughput": 0.25})
    assert float(found.arrival_rate) == pytest.approx((3 + math.sqrt(5)) / 2, rel=1e-14)
