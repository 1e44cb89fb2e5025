"""The vocabulary of measures on a solution."""

import json
import pickle
import random
from fractions import Fraction as F

import mpmath
import numpy
import pytest
from oracles.further import cases, check_case
from oracles.further_measures import chain_measures
from oracles.independent import assert_digits

from symqueue import LimitError, Queue, SymqueueError, SymqueueWarning
from symqueue.model.measures import parse_measure, split_at_commas

HALVES = (F(1, 2), F(3, 10), F(1, 5))


def solved(notation, rate, speed, digits=15, **more):
    return Queue.from_kendall(notation, arrival_rate=rate, service_rate=speed, **more).solve(digits)


def assert_as_chain(solution, expected, levels, unlimited=False):
    for name, value in expected.items():
        level = name.partition("(")[2][:-1]
        if not level.isdigit() or int(level) in levels:
            value = 0 if unlimited and "loss" in name else value
            assert_digits(solution.measure(name), value, solution.digits)


@pytest.mark.parametrize("case", cases("more"))
def test_reference_cases(cli, case):
    check_case(cli, case, "1e-19", "--digits", "21")


@pytest.mark.parametrize("seed", range(24))
def test_finite_room_agrees_with_the_continuous_time_chain(seed):
    draw = random.Random(seed)
    servers, rate = draw.randint(1, 3), F(draw.randint(1, 60), 7)
    speeds = [F(draw.randint(1, 9), 2) for _ in range(servers)]
    speeds = draw.choice([speeds, speeds[:1] * servers])
    capacity, theta = servers + draw.randint(0, 5), draw.choice([0, F(2, 3)])
    source = capacity + draw.randint(0, 2) if seed % 4 == 0 else None
    phases, sizes = (1, (1,)) if source else (draw.randint(1, 3), draw.choice([(1,), HALVES]))
    rejection, balks = draw.choice(["partial", "full"]), seed % 4 == 1
    queue = Queue(
        *(servers, capacity, f"erlang(k={phases})" if phases > 1 else "exponential", rate, speeds),
        batch=f"pmf([{', '.join(map(str, sizes))}])",
        rejection=rejection,
        abandon_rate=theta,
        join="2/(n+3)" if balks else None,
        population=source,
    )
    join = (lambda n: F(2, n + 3)) if balks else None
    expected = chain_measures(phases, rate, speeds, capacity, sizes, rejection, theta, join, source)
    assert_as_chain(queue.solve(20), expected, range(capacity + 1))


@pytest.mark.parametrize(
    ("method", "phases", "speeds", "sizes", "theta", "balks"),
    [
        ("birth-death", 1, [2, 3], (1,), 0, False),
        ("takacs", 2, [2, 2], (1,), 0, False),
        ("ladder-heights", 2, [2, 3], (1,), 0, False),
        ("ladder-heights", 2, [9, 9], HALVES, 0, False),
        ("truncation", 2, [2, 2], HALVES, 1, False),
        ("truncation", 2, [2, 2], (1,), 0, True),
        ("collocation", 2, [F(1, 2)] * 2, (1,), F(1, 3), False),
        ("collocation", 1, [1, 2], HALVES, 1, False),
    ],
)
def test_unlimited_room_agrees_with_a_long_chain(method, phases, speeds, sizes, theta, balks):
    queue = Queue(
        *(2, None, f"erlang(k={phases})" if phases > 1 else "exponential", 1, speeds),
        batch=f"pmf([{', '.join(map(str, sizes))}])",
        abandon_rate=theta,
        join="2/(n+3)" if balks else None,
    )
    join = (lambda n: F(2, n + 3)) if balks else None
    expected = chain_measures(phases, 1, speeds, 85, sizes, "partial", theta, join)
    solution = queue.solve(12, method=method)
    assert_as_chain(solution, expected, (0, 1, 2, 3, 7, 36), unlimited=True)
    assert len(solution.time_average) <= 36


def test_one_server_near_saturation_is_not_listed():
    load = F(999999, 1000000)
    for method in ("birth-death", "takacs", "ladder-heights"):
        x = Queue.from_kendall("M/M/1", arrival_rate=load, service_rate=1).solve(method=method)
        assert_digits(x.variance("L"), load / (1 - load) ** 2, 15)
        assert_digits(x.variance("Lq"), load**2 * (1 + load - load**2) / (1 - load) ** 2, 15)
        assert_digits(x.variance("W"), 1 / (1 - load) ** 2, 15)
        assert_digits(x.variance("Wq"), load * (2 - load) / (1 - load) ** 2, 15)
        assert_digits(x.busy_period, 1 / (1 - load), 15)
        with mpmath.workdps(60):
            tail = mpmath.mpf("0.999999") ** 10**18
            assert_digits([x.more_than(10**18 - 1), x.p(10**18)], [tail, tail / 10**6], 15)


def test_geometric_batches_at_one_server():
    # With P(X > 1) = q, p(n) = (1 - load) (1 - q) load s^(n - 1), where s = q + (1 - q) load.
    x, s = solved("M^X/M/1", 2, 5, batch="geometric(mean=2)"), F(9, 10)
    assert_digits(x.p([1, 5000]), [F(2, 25), F(2, 25) * s**4999], 15)
    assert_digits(x.variance("L"), F(2, 25) * (1 + s) / (1 - s) ** 3 - 8**2, 15)


def test_long_falls_count_in_the_ladder_heights():
    x = solved("E2^X/M/30", 9, 1, digits=29, batch="poisson(rate=3)")
    with mpmath.workdps(50):
        assert_digits(x.utilization, 27 / (30 * -mpmath.expm1(-3)), 29)


@pytest.mark.parametrize("load", [F(1, 10**12), F(5, 2)])
def test_endless_servers_hold_a_poisson_number(load):
    x = solved("M/M/inf", 2 * load, 2)
    assert [x.variance("Lq"), x.variance("Wq"), x.last_loss_probability] == [0, 0, 0]
    assert_digits([x.variance("L"), x.variance("W")], [load, F(1, 4)], 15)
    with mpmath.workdps(60):
        a = mpmath.mpf(load.numerator) / load.denominator
        assert_digits(x.busy_period, mpmath.expm1(a) / (2 * a), 15)
        assert_digits(x.pi(300), mpmath.exp(-a) * a**300 / mpmath.factorial(300), 15)
        assert_digits(x.more_than(200), mpmath.gammainc(201, 0, a, regularized=True), 15)


def test_variances_that_are_minute_keep_their_digits():
    full = solved("M/M/1/40", 10**30, 1)
    assert_digits([full.variance("L"), full.variance("W")], [F(1, 10**30), 40], 15)
    light = solved("M/M/8", "1e-4", 1, abandon_rate=2)
    assert_as_chain(light, chain_measures(1, F(1, 10**4), [1] * 8, 16, theta=2), (9,), True)


def test_balking_that_closes_the_room_leaves_nothing_beyond():
    x = solved("M/M/1", 1, 1, join=[1, 1, 0])
    assert_digits([x.variance("L"), x.more_than(1)], [F(2, 3), F(1, 3)], 15)
    assert [x.more_than(2), x.p(3), x.pi(10**9)] == [0, 0, 0]


def test_the_queue_of_many_servers_needs_no_distribution():
    x = solved("E2/M/6000", 5900, 1)
    with mpmath.workdps(40):  # those who wait do so for an exponential time
        assert_digits(x.variance("Wq"), x.Wq**2 * (2 / x.wait_probability - 1), 15)


def test_arithmetic_outlasts_cancellation():
    x = solved("M/M/1/100", 2, 1)
    assert_digits(x.measure("1 - utilization"), F(1, 2**101 - 1), 15)
    assert x.measure("10*servers + capacity/4 + arrival-rate - max(Lq - 200, 0)") == 37
    assert_digits(solved("M/M/1", 1, 3).measure("sqrt(variance(W)) + 25*l"), 13, 15)
    with pytest.warns(SymqueueWarning, match="cancel to within"):
        assert x.measure("L - throughput*W") == 0


def test_arguments_take_units_percentages_lists_and_arrays():
    x = solved("M/M/1", "2/s", "12/s", time_unit="ms")
    with mpmath.workdps(30):
        tail = mpmath.exp(-3)
        assert_digits(x.measure("sojourn_tail(0.3s)"), tail, 15)
        assert_digits(x.measure("wait_quantile(99%)/1s"), mpmath.log(mpmath.mpf(100) / 6) / 10, 15)
        assert_digits(x.wait_tail([0, "0.3s"]), [F(1, 6), tail / 6], 15)
    grid = x.sojourn_tail(numpy.array([[0, 300], [300, 0]]))
    assert grid.shape == (2, 2) and grid[0, 0] == 1 and grid[1, 0] == x.sojourn_tail(300)
    assert x.wait_quantile(("50%", 0.99)) == [0, x.wait_quantile(0.99)]
    powers = {"variance(W)": 2, "throughput": -1, "sqrt(variance(Wq)) + 2s": 1, "L + W": None}
    for text, power in powers.items():
        assert pickle.loads(pickle.dumps(parse_measure(text, x._model))).power == power


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("variance(W)", "speed that varies"),
        ("service_rate", "speed varies"),
        ("capacity", "no finite capacity"),
        ("variance(throughput)", "use L, Lq, W or Wq"),
        ("busy", "did you mean busy_period"),
        ("p(1.5)", "whole number"),
        ("p(L)", "has to be a number"),
        ("more_than", "takes an argument"),
        ("wait_quantile(99)", "as 0.95 or 95%"),
        ("wait_tail(2s)", "has no unit"),
        ("L/loss_probability", "division by 0"),
        ("log(Lq - L)", "no real value"),
        ("__import__('os')", "cannot read"),
        (7, "a measure is text"),
    ],
)
def test_what_cannot_be_had_is_refused_with_its_reason(text, cause):
    with pytest.raises(SymqueueError, match=cause):
        solved("M/M/2", 1, [1, 2]).measure(text)


@pytest.mark.parametrize("level", [10**5, 10**9])
def test_a_level_too_far_to_truncate_is_refused(level):
    with pytest.raises(LimitError, match="lower level"):
        solved("D/M/2", 1, 1, abandon_rate=1).p(level)


def test_solve_shows_the_measures_as_typed(cli):
    words = "solve M/M/1 --arrival-rate 1 --service-rate 2 --digits 3"
    words += " --measure 'wq,max(L, 2)' --measure 'variance(L)' --measure=-p(0)"
    expected = {"wq": 0.5, "max(L, 2)": 2, "variance(L)": 2, "-p(0)": -0.5}
    assert json.loads(cli(f"{words} -f json").stdout)["measures"] == expected
    assert "(-p(0)),-0.500" in cli(f"{words} -f csv").stdout
    assert "Variance of the number in the system" in cli(f"{words} -f latex").stdout
    assert split_at_commas("a(1,2), [3,4],5") == ["a(1,2)", "[3,4]", "5"]
