"""The least service rate, the cheapest rate, and rates for balking and finite sources."""

import json
from decimal import Context, Decimal
from fractions import Fraction

import pytest
from oracles.independent import erlang_b

from symqueue import NoSizeError, Queue, SymqueueError, SymqueueWarning, size


def found(cli, command):
    return json.loads(cli(f"size {command} -f json").stdout, parse_float=Decimal)


@pytest.mark.parametrize("digits", [2, 6, 30])
def test_the_least_rate_meets_the_target_and_the_one_before_does_not(cli, digits):
    command = "service-rate M/M/15/15 --arrival-rate 20 --max loss_probability=1%"
    rate = Fraction(found(cli, f"{command} --digits {digits}")["service_rate"])
    before = rate - Fraction(1, 10 ** (digits - 1))
    assert erlang_b(15, 20 / rate) <= Fraction(1, 100) < erlang_b(15, 20 / before)


@pytest.mark.parametrize(
    ("command", "rate"),
    [
        ("service-rate M/M/1 --arrival-rate 4 --max W=0.3", "7.33333333333334"),
        ("service-rate M/M/1 --arrival-rate 10/h --time-unit h --max W=6min", "20"),
        ("service-rate M/M/1 --arrival-rate 3 --max more_than(2)=0.001", "30"),
        ("service-rate M/M/1 --arrival-rate 2 --max sojourn_tail(1)=1%", "6.60517018598810"),
        ("service-rate M/M/inf --arrival-rate 2 --max L=4", "0.5"),
        ("service-rate M/M/1 --arrival-rate 2 --join 0.5 --max L=4", "1.25"),
        ("service-rate M/M/1/1/3 --arrival-rate 2 --max loss_probability=0.2", "16"),
        ("arrival-rate M/M/1 --service-rate 1 --join 0.5 --max L=4", "1.6"),
        ("arrival-rate M/M/1 --service-rate 1 --join [1,0] --max balk_probability=0.9", "9"),
        ("arrival-rate M/M/4//4 --service-rate 1 --max L=3", "3"),
    ],
)
def test_rates_that_have_a_formula(cli, command, rate):
    assert found(cli, command)[command.split()[0].replace("-", "_")] == Decimal(rate)


def test_a_measure_that_is_not_known_to_be_monotone_has_a_warning():
    queue = Queue.from_kendall("M/M/1", arrival_rate=1)
    with pytest.warns(SymqueueWarning, match="may hold again at a lower rate"):
        assert size(queue, "service_rate", **{"variance(L)": 2}).service_rate == 2


@pytest.mark.parametrize(
    ("a", "b", "more", "digits"),
    [("1", "2", "0", 15), ("7", "0.3", "0", 30), ("1e9", "1", "0", 15), ("1", "3", "1e20", 4)],
)
def test_every_digit_of_the_cheapest_rate_is_right(cli, a, b, more, digits):
    cost = f"{a}*service_rate+{b}*L+{more}"
    shown = found(cli, f"service-rate M/M/1 --arrival-rate 4 --minimize {cost} --digits {digits}")
    wide = Context(60)
    best = wide.add(4, wide.sqrt(wide.divide(4 * Decimal(b), Decimal(a))))
    assert shown["service_rate"] == Context(digits).plus(best)
    assert shown["searched"][0] < best < shown["searched"][1]
    assert shown["above"]["cost"] >= shown["cost"]


@pytest.mark.parametrize(
    ("question", "rate"),
    [
        ({"minimize": "service_rate + 2*L", "utilization": 0.25}, 8),
        ({"minimize": "service_rate + 2*L", "minimum": {"utilization": 0.8}}, 2.5),
        ({"minimize": "L", "utilization": 0.5001, "minimum": {"utilization": 0.5}}, 4),
        ({"minimize": "min((service_rate - 3)^2 + 1, (service_rate - 40)^4)"}, 40),
    ],
)
def test_the_cheapest_rate_with_targets_or_two_minima(question, rate):
    queue = Queue.from_kendall("M/M/1", arrival_rate=2)
    assert size(queue, "service_rate", **question).service_rate == rate


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"minimize": "L"}, "falls without end as the rate rises"),
        ({"minimize": "service_rate"}, "as the rate falls"),
        ({"minimize": "throughput"}, "does not depend"),
        ({"minimize": "L", "L": 1, "minimum": {"L": 2}}, "fails at each rate tried, from"),
        ({"minimum": {"L": 1}}, "unstable up to 2"),
        ({"L": 1, "minimum": {"utilization": 0.6}}, "need at least 4"),
    ],
)
def test_there_may_be_no_such_rate(question, cause):
    with pytest.raises(NoSizeError, match=cause):
        size(Queue.from_kendall("M/M/1", arrival_rate=2), "service_rate", **question)


def test_a_list_of_speeds_has_no_one_rate():
    with pytest.raises(SymqueueError, match="no one service rate"):
        size(Queue(2, 4, "exponential", 1, [2, 1]), "service_rate", L=1)
