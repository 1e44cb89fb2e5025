"""Customers who balk, and finite sources."""

import math
import pickle
import random
from fractions import Fraction

import ciw
import mpmath
import numpy as np
import pytest
from oracles.files import lines, read
from oracles.further import cases, check_case
from oracles.in_time import Desk
from oracles.joining_chain import steady_state
from pytest import approx
from scipy.stats import binom

from symqueue import Queue, SymqueueError, replay

LAWS = {
    "exponential(rate=3)": ([1], [[-3]]),
    "erlang(k=2, rate=2)": ([1, 0], [[-4, 4], [0, -4]]),
    "hyperexponential(probs=[0.75, 0.25], rates=[8, 0.5])": ([0.75, 0.25], [[-8, 0], [0, -0.5]]),
    # The same Erlang law, solved from the rows of D.
    "transform((4/(4 + s))^2)": ([1, 0], [[-4, 4], [0, -4]]),
}
JOINS = {
    "1/(n+1)": lambda n: Fraction(1, n + 1),
    "[1, 1, 0.8, 0.25]": lambda n: Fraction(*[(1, 1), (1, 1), (4, 5), (1, 4)][min(n, 3)]),
    "0.5": lambda n: Fraction(1, 2),
    "[0.9, 1, 0]": lambda n: Fraction([9, 10, 0][min(n, 2)], 10),
    "[1, 0, 0.2]": lambda n: Fraction([5, 0, 1][min(n, 2)], 5),
    "max(0, 1 - n/3)": lambda n: max(0, 1 - Fraction(n, 3)),
    "min(1, 2/(n+1))^2": lambda n: min(1, Fraction(2, n + 1)) ** 2,
}
BATCHES = {
    None: {1: 1},
    "pmf([0.5, 0, 0.5])": {1: Fraction(1, 2), 3: Fraction(1, 2)},
    "geometric(mean=2)": {k: Fraction(1, 2**k) for k in range(1, 130)},
}


def assert_right(solution, expected, digits=20, lists=("time_average", "pre_arrival")):
    with mpmath.workdps(40):
        for name, value in expected.items():
            if isinstance(value, list) and name not in lists:
                continue
            found = getattr(solution, name)
            pairs = zip(found, value, strict=True) if isinstance(value, list) else [(found, value)]
            for x, y in pairs:
                y = mpmath.mpf(y.numerator) / y.denominator
                assert abs(x - y) <= y * mpmath.mpf(10) ** -digits, name


def drawn(rng, top=None):
    c = rng.randint(1, 4)
    speeds = [rng.randint(1, 8) / 4 for _ in range(c)] if rng.random() < 0.3 else [1.5] * c
    desk = Desk(speeds, top or c + rng.randint(0, 7), rng.choice([0, 0, 0.5]), rng.random() < 0.5)
    rule = "full" if desk.full else "partial"
    return desk, {"service_rate": speeds, "abandon_rate": desk.theta, "rejection": rule}


@pytest.mark.parametrize("case", cases("balk", "source"))
def test_the_reference_cases(cli, case):
    check_case(cli, case, "1e-19", "--digits", "22")


@pytest.mark.parametrize("seed", range(60))
def test_balking_in_finite_room_agrees_with_a_continuous_time_chain(seed):
    rng = random.Random(seed)
    (desk, rates), law = drawn(rng), [*LAWS][seed % 4]
    join, batch = rng.choice([*JOINS]), rng.choice([*BATCHES])
    queue = Queue(desk.c, desk.top, law, batch=batch, join=join, **rates)
    expected = steady_state(desk, *LAWS[law], BATCHES[batch], JOINS[join])
    assert_right(queue.solve(20), expected)
    if seed % 4 != 3:
        late = queue.transient(300 if seed % 4 == 2 else 150, digits=6)[0]
        assert_right(late, {k: x for k, x in expected.items() if k != "W"}, 6, ())


@pytest.mark.parametrize("seed", range(16))
def test_balking_in_unlimited_room_agrees_with_a_large_room(seed):
    rng = random.Random(seed)
    (desk, rates), law = drawn(rng, 45), [*LAWS][seed % 2]
    join = rng.choice(["[0.9, 1, 0]", "max(0, 1 - n/3)", "min(1, 2/(n+1))^2"])
    batch = rng.choice([None, "pmf([0.5, 0, 0.5])"])
    expected = steady_state(desk, *LAWS[law], BATCHES[batch], JOINS[join])
    assert expected["loss_probability"] < 1e-13
    solution = Queue(desk.c, None, law, batch=batch, join=join, **rates).solve()
    assert_right(solution, expected | {"loss_probability": Fraction(0)}, 11, ())
    assert [*map(float, solution.time_average[:3])] == approx(expected["time_average"][:3])


@pytest.mark.parametrize("batch", [None, "geometric(mean=1.5)", "poisson(rate=0.4)"])
@pytest.mark.parametrize(
    ("theta", "join"), [(0, "20/(20+n)"), (3, "[1, 0.9]"), (0, "max(0, 1-n/90)")]
)
def test_long_bands_and_large_batches_agree_with_the_phases(batch, theta, join):
    """Gamma arrivals go by a band of each row, which only a large room shows."""
    found, expected = (
        Queue(6, 130, law, 9, 1, batch, abandon_rate=theta, join=join).solve()
        for law in ("gamma(shape=2+1e-30)", "erlang(k=2)")
    )
    for name in ("L", "Wq", "loss_probability", "balk_probability"):
        assert abs(getattr(found, name) - getattr(expected, name)) <= 1e-15 * getattr(
            expected, name
        )
    assert all(abs(x - y) <= 1e-15 * y for x, y in zip(found.pre_arrival, expected.pre_arrival))


@pytest.mark.parametrize("load", [Fraction(1, 1000), 3, 2000])
def test_discouraged_arrivals_leave_a_poisson_number_present(load):
    solution = Queue(1, None, "exponential", load, 1, join="1/(n+1)").solve(25)
    with mpmath.workdps(40):
        mean = mpmath.mpf(load.numerator) / load.denominator
        assert abs(solution.L / mean - 1) < 1e-25
        assert abs(solution.time_average[0] * mpmath.exp(mean) - 1) < 1e-25


def test_balking_that_begins_far_out_keeps_its_digits():
    solution = Queue(1, None, "exponential", 1, 10, join=[1] * 200 + [0.5]).solve()
    assert float(solution.balk_probability * 10**200) == approx(0.9 * 0.5 / 0.95, rel=1e-14)


def test_the_size_can_stand_in_the_formula():
    queue = Queue.from_kendall("M/M/c/N", arrival_rate=2, service_rate=1, join="1 - n/N")
    listed = Queue.from_kendall(
        "M/M/1/4", arrival_rate=2, service_rate=1, join=[1, 0.75, 0.5, 0.25]
    )
    for sized in (queue.subs(c=1, N=4), queue.replace(servers=1, capacity=9).replace(capacity=4)):
        assert pickle.loads(pickle.dumps(sized)).solve().L == listed.solve().L


def test_balking_agrees_with_ciw():
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Deterministic(0.2)],
        service_distributions=[ciw.dists.Exponential(2)],
        number_of_servers=[2],
        baulking_functions=[lambda n, **_: n / (n + 3)],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(4000)
    records = simulation.get_all_records()
    solution = Queue.from_kendall("D/M/2", arrival_rate=5, service_rate=2, join="3/(n+3)").solve()
    balked = np.mean([x.record_type == "baulk" for x in records])
    waited = np.mean([x.waiting_time for x in records if x.record_type == "service"])
    assert balked == approx(float(solution.balk_probability), rel=0.03)
    assert waited == approx(float(solution.Wq), rel=0.1)


@pytest.mark.parametrize("capacity", [None, 5])
def test_a_regular_log_with_balking_tends_to_the_steady_state(capacity):
    queue = Queue(2, capacity, "deterministic", 5, 2, "pmf([0.5, 0.5])", join="3/(n+3)")
    log = read(lines("gap", ["0.2"] * 6000), steady=False)
    found, steady = replay(queue.replace(arrivals=log)), queue.solve()
    for name in ("L", "Wq", "balk_probability", "loss_probability"):
        assert getattr(found, name) == approx(float(getattr(steady, name)), rel=3e-3)


@pytest.mark.parametrize("seed", range(20))
def test_a_finite_source_agrees_with_a_continuous_time_chain(seed):
    rng = random.Random(seed)
    (desk, rates), population = drawn(rng), rng.randint(1, 9)
    queue = Queue(desk.c, desk.top, None, 0.75, population=population, **rates)
    expected = steady_state(desk, [1], [[-0.75]], {1: 1}, sources=lambda n: max(population - n, 0))
    assert_right(queue.solve(20), expected)
    late = queue.transient(400, digits=6)[0]
    assert_right(late, {k: x for k, x in expected.items() if k != "W"}, 6, ())


def test_machines_that_never_wait_are_independent():
    queue = Queue.from_kendall("M/M/3000//3000", arrival_rate=1, service_rate=3)
    assert float(queue.solve().L) == 750 and float(queue.solve().W) == 1 / 3
    assert float(queue.gradient()["arrival_rate"].L) == approx(3000 * 3 / 16, rel=1e-14)
    down = (1 - math.exp(-4 * 0.3)) / 4
    early = queue.replace(servers=5, population=5).transient(0.3)[0].distribution
    assert [*map(float, early)] == approx(binom.pmf(range(6), 5, down), rel=1e-13)


def test_the_derivative_of_the_share_who_balk():
    # With discouraged arrivals it is 1 - (1 - exp(-a)) / a.
    slopes = Queue(1, None, "exponential", 2, 1, join="1/(n+1)").gradient()["arrival_rate"]
    assert float(slopes.balk_probability) == approx((1 - 3 * math.exp(-2)) / 4, rel=1e-14)


@pytest.mark.parametrize(
    ("notation", "sizes"),
    [
        ("M/M/2/5/5", (2, 5, 5)),
        ("M/M/2//5", (2, 5, 5)),
        ("M/M/2/inf/5", (2, 5, 5)),
        ("M/M/4/4/9+M", (4, 4, 9)),
        ("M/M/4//2", (4, 4, 2)),
        ("M/M/2/5/inf", (2, 5, None)),
    ],
)
def test_kendalls_notation_has_the_population_last(notation, sizes):
    queue = Queue.from_kendall(notation)
    assert (queue.servers, queue.capacity, queue.population) == sizes


def test_the_capacity_follows_the_population_unless_it_is_given():
    assert Queue.from_kendall("M/M/c/K/K").subs(c=2, K=7).capacity == 7
    assert Queue.from_kendall("M/M/2//5").replace(population=8).capacity == 8
    assert Queue.from_kendall("M/M/2/5/5").replace(population=8).capacity == 5
    with pytest.raises(SymqueueError, match="population=5"):
        Queue.from_kendall("M/M/2/K/K", arrival_rate=1, service_rate=1).solve()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("M/M/1 --join '[1, 1.5]'", "at n = 1 is 1.5: make it lie from 0 to 1"),
        ("M/M/1/9 --join '1-n/3'", "at n = 4 is -1/3"),
        ("M/M/1/99 --join '1-n/30'", "at n = 31"),
        ("M/M/1 --join '1-n/3000'", "max(0, min(1,"),
        ("M/M/1 --join 1/n", "at n = 0"),
        ("M/M/1/40 --join 'sqrt(1-n/20)'", "at n = 21"),
        ("M/M/1 --join '[0, 1]'", "nobody is ever served"),
        ("M/M/1 --join '[]'", "is empty"),
        ("M/M/1 --join 3min", "pure number"),
        ("M/M/1 --join '1-n/N'", "room is unlimited"),
        ("M/M/1 --join '[1, 0.5]'", "load of 1, which has to be below 1"),
        ("M/M/1 --join '0.6+0.4/(n+1)'", "load of 1.2, which"),
        ("M/M/1 --join 'exp(-a*n)'", "--set a=VALUE"),
        ("M/M/inf --join 0.5", "no queue to balk at"),
        ("M/M/1 --population 0", "at least 1"),
        ("M/M/1 --population 2.5", "whole number"),
        ("M/M/1/5/5 --population 4", "leave one of them out"),
        ("D/M/1/5/5", "use exponential arrivals"),
        ("M/M/1/5/5 --batch 'fixed(2)'", "one at a time"),
        ("M/M/1/5/5 --join 0.5", "not covered for a finite source"),
        ("M/M/inf//5", "write 5 in place of inf"),
    ],
)
def test_refusals_name_the_cause_and_the_cure(cli, flags, cause):
    assert cause in cli(f"solve {flags} --arrival-rate 2 --service-rate 1", 2).stderr
