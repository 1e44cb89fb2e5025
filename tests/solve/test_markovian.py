"""Markovian arrival processes."""

import json
import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from oracles.further import cases, check_case
from oracles.in_time import Desk
from oracles.joining_chain import steady_state
from pytest import approx
from scipy.linalg import expm

from symqueue import MAP, MMPP, NoSizeError, Queue, SymqueueError, UnstableError, size, sweep
from symqueue.solve.methods.truncation import Truncation
from symqueue.specialise.evaluate import system_of

SWITCHED = "mmpp(rates=[2.3, 0.6], switching=[[0, 0.2], [0.1, 0]])"
BATCHES = {
    None: {1: 1},
    "pmf([0.5, 0, 0.5])": {1: Fraction(1, 2), 3: Fraction(1, 2)},
    "geometric(mean=2)": {k: Fraction(1, 2**k) for k in range(1, 130)},
}
JOINS = {
    None: lambda n: 1,
    "1/(n+1)": lambda n: Fraction(1, n + 1),
    "[1, 1, 0]": lambda n: int(n < 2),
}


def process(rng, phases=None):
    """Sparse matrices, in which each phase leads to the next with or without an arrival."""
    m = phases or rng.randint(1, 4)
    D0, D1 = ([[rng.choice([0, 0, 0.125, 1, 3]) for _ in range(m)] for _ in range(m)] for _ in "01")
    for i in range(m):
        rng.choice([D0, D1] if i else [D1])[i][(i + 1) % m] += 0.5
    for i in range(m):
        D0[i][i] -= sum(D0[i]) + sum(D1[i])
    return D0, D1


def close(found, expected, digits):
    with mpmath.workdps(60):
        if isinstance(expected, Fraction):
            expected = mpmath.mpf(expected.numerator) / expected.denominator
        return abs(found - expected) <= abs(expected) * mpmath.mpf(10) ** -digits


@pytest.mark.parametrize("case", cases("map", "maptransient"))
def test_the_reference_cases(cli, case):
    check_case(cli, case, "1e-19", "--digits", "22")


@pytest.mark.parametrize("seed", range(50))
def test_finite_room_agrees_with_a_continuous_time_chain(seed):
    rng = random.Random(seed)
    (D0, D1), c = process(rng), rng.randint(1, 3)
    speeds = [rng.randint(1, 8) / 4 for _ in range(c)] if seed % 3 == 0 else [1.5] * c
    desk = Desk(speeds, c + rng.randint(0, 6), rng.choice([0, 0.5]), rng.random() < 0.5)
    batch, join, rule = rng.choice([*BATCHES]), rng.choice([*JOINS]), ["partial", "full"][desk.full]
    queue = Queue(
        c, desk.top, MAP(D0, D1), None, speeds, batch, rule, abandon_rate=desk.theta, join=join
    )
    solution, late = queue.solve(20), queue.transient(600, digits=6)[0]
    for name, value in steady_state(desk, None, D0, BATCHES[batch], JOINS[join], D1=D1).items():
        if isinstance(value, list):
            assert all(close(*x, 20) for x in zip(getattr(solution, name), value, strict=True)), (
                name
            )
        else:
            assert close(getattr(solution, name), value, 20), name
            assert name == "W" or close(getattr(late, name), value, 6), name


@pytest.mark.parametrize("seed", range(12))
def test_unlimited_room_agrees_with_a_large_one(seed):
    rng = random.Random(seed)
    law, c = MAP(*process(rng)), rng.randint(1, 5)
    more = [{}, {}, {"abandon_rate": 0.3}, {"batch": "pmf([0.9, 0.1])"}][seed % 4]
    speeds = [1, *[0.8] * (c - 1)][::-1] if seed % 3 == 0 else 1
    queue = Queue(c, None, law, 0.5 * c, speeds, **more)
    found, large = queue.solve(), queue.replace(capacity=1200).solve()
    assert large.loss_probability < 1e-30
    names = ["L", "Lq", "Wq", "utilization", "wait_probability", "busy_period", "variance(L)"]
    names += ["variance(Wq)", "more_than(1)", "more_than(12)", "p(0)", "pi(30)", "wait_tail(3)"]
    names += ["served_within(0.01)", "wait_quantile(0.999)", *["sojourn_tail(2)"] * (speeds == 1)]
    for name in names:
        assert close(found.measure(name), large.measure(name), 15), name
    for name in ("time_average", "pre_arrival"):
        listed = getattr(found, name)
        assert all(close(*x, 15) for x in zip(listed, getattr(large, name)))
        assert sum(getattr(large, name)[len(listed) :]) < 1e-15


@pytest.mark.parametrize("capacity", [None, 7, 400])
@pytest.mark.parametrize("load", ["0.001", "0.9", "1 - 1e-12"])
def test_a_phase_type_law_written_as_a_map_gives_the_same_digits(capacity, load):
    alpha, T = [Fraction(1, 4), Fraction(3, 4)], [[-3, 1], [2, -7]]
    laws = f"phase_type([0.25, 0.75], {T})", MAP(T, [[-sum(x) * y for y in alpha] for x in T])
    renewal, markovian = (Queue(3, capacity, x, f"3*({load})", 1).solve(30) for x in laws)
    for name in (
        "L",
        "Wq",
        "wait_tail(7)",
        "served_within(1e-9)",
        "sojourn_tail(1)",
        "variance(L)",
        "p(5)",
    ):
        assert close(markovian.measure(name), renewal.measure(name), 30), name
    assert laws[1].gap_statistics.correlation == 0


def test_slow_phases_make_a_long_queue_at_a_light_load():
    """Phases of mean length 1e12 overload the server by 1, so the queue is a fluid one."""
    law = MMPP([2, 0], [[0, "9e-12"], ["1e-12", 0]])
    found, precise = (Queue(1, None, law, None, 1).solve(x) for x in (15, 60))
    assert close(found.L, precise.L, 15) and close(
        found.wait_tail(1e12), precise.wait_tail(1e12), 15
    )
    assert float(found.L) == approx(0.2 / 8e-12, rel=1e-9)


def test_fifty_phases_of_one_rate_are_poisson_arrivals():
    law = MMPP([3] * 50, np.roll(np.eye(50), 1, axis=1) * 0.1)
    for capacity in (6, None):
        found, poisson = (
            Queue(4, capacity, x, None, 1).solve() for x in (law, "exponential(rate=3)")
        )
        assert close(found.Wq, poisson.Wq, 15)


def test_the_matrix_in_decimals_is_that_of_the_chain_between_arrivals():
    D0, D1 = map(np.array, process(random.Random(5), 3))
    deaths = np.diag([1.0, 2, 2.5], -1) - np.diag([0, 1, 2, 2.5])
    joins = np.array([[0, 0.5, 0.5, 0], [0, 0, 0.5, 0.5], [0, 0, 0, 1], [0, 0, 0, 1]])
    between = np.linalg.inv(-np.kron(deaths, np.eye(3)) - np.kron(np.eye(4), D0))
    expected = np.kron(joins, np.eye(3)) @ between @ np.kron(np.eye(4), D1)
    queue = Queue(2, 3, MAP(D0, D1), None, 1, "pmf([0.5, 0.5])", abandon_rate=0.5)
    assert np.array(queue.compile().matrix().tolist(), float) == approx(expected, rel=1e-12)


def test_the_result_says_what_the_process_is_like(cli):
    D0, D1 = np.array([[-2.5, 0.2], [0.1, -0.7]]), np.diag([2.3, 0.6])
    times, after = np.linalg.inv(-D0), expm((D0 + D1) * 1e3)[0] @ D1 * 6 / 7
    variance = 2 * after @ times @ times @ [1, 1] - (6 / 7) ** 2
    correlation = (after @ times @ times @ D1 @ times @ [1, 1] - (6 / 7) ** 2) / variance
    command = ["solve", "MMPP/M/2", "--arrivals", SWITCHED, "--service-rate", "1"]
    model = json.loads(cli([*command, "-f", "json"]).stdout)["model"]
    assert model["arrival_rate"] == "7/6"
    assert (model["gap_cv"], model["gap_correlation"]) == approx(
        (variance**0.5 * 7 / 6, correlation)
    )
    assert f"lag-1 correlation of {correlation:.6g}" in " ".join(cli(command).stdout.split())


def test_symbols_units_sweeps_and_derivatives():
    queue = Queue.from_kendall("MMPP/M/2/8", service_rate=1).subs(lam2=0.6, omega1=0.2, omega2=0.1)
    low, middle, high = (x.L for x in sweep(queue, lam1=["2.299999", 2.3, "2.300001"]))
    assert close(middle, mpmath.mpf("1.992972279387780746652"), 14) and low < middle < high
    timed = Queue(2, 8, "mmpp([138/h, 36/h], [[0, 12/h], [6/h, 0]])", service_time="1min")
    assert close(pickle.loads(pickle.dumps(timed)).solve().L, middle, 15)
    for capacity in (8, None):
        queue = Queue(2, capacity, SWITCHED, 1, 1)
        below, above = (queue.replace(arrival_rate=x).solve(40).L for x in ("1-1e-12", "1+1e-12"))
        with mpmath.workdps(60):
            assert close(queue.gradient()["arrival_rate"].L, (above - below) * 5 * 10**11, 15)
    for batch in (None, "fixed(2)"):
        with pytest.raises(UnstableError, match="servers"):
            Queue(1, None, SWITCHED, None, 1, batch).solve()


@pytest.mark.parametrize("seed", range(30))
def test_the_search_for_a_size_skips_none_that_would_do(seed):
    rng = random.Random(seed)
    varied = rng.choice(["servers", "servers", "capacity"])
    room = rng.choice([{}, {"capacity": 25}, {"waiting_room": 3}]) if varied == "servers" else {}
    more = {
        "batch": rng.choice([None, "pmf([0.5, 0, 0.5])"]),
        "rejection": rng.choice(["partial", "full"]),
    }
    queue = Queue(
        3,
        None,
        MAP(*process(rng, 2)),
        2,
        1,
        abandon_rate=rng.choice([0.3, 3, 0 if room else 1]),
        **more,
    )
    queue = queue.replace(**room)
    sizes = range(1 if varied == "servers" else 3, 26)
    solutions = [queue.replace(**{varied: x}).solve(12) for x in sizes]
    names = [
        "L",
        "W",
        "Wq",
        "wait_probability",
        "loss_probability",
        "utilization",
        "wait_tail(0.5)",
    ]
    targets = {
        x: float(rng.choice(solutions[:10]).measure(x)) * 1.0001 for x in rng.sample(names, 2)
    }
    targets = {x: min(y, 1) if len(x) > 2 else y for x, y in targets.items()}
    meeting = [
        x for x, y in zip(sizes, solutions) if all(y.measure(k) <= v for k, v in targets.items())
    ]
    try:
        found = getattr(size(queue, varied, **targets), varied)
    except NoSizeError:
        found = 26
    assert min(found, 26) == min(meeting, default=26)


def test_the_greatest_rate_meets_the_target_and_no_more():
    queue = Queue(2, 8, SWITCHED, None, 1)
    rate = size(queue, "arrival_rate", loss_probability=0.01, digits=8).arrival_rate
    below, above = (queue.replace(arrival_rate=rate * x).solve() for x in (1, 1 + 1e-6))
    assert below.loss_probability <= 0.01 < above.loss_probability


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ("map([[-1, 0], [1, -3]], [[0, 1], [1, 0]])", "row 2 of D0 + D1 sums to -1"),
        ("map([[-1, -1], [1, -2]], [[1, 1], [1, 0]])", "row 1, column 2 of D0 is -1"),
        ("map([[-1, 1], [2, -1]], [[0, 0], [0, -1]])", "row 2, column 2 of D1 is -1"),
        ("map([[-1, 0], [0, -1]], [[1]])", "D1 has 1 rows"),
        ("map([[-1, 0], [0, -1]], [[0, 1], [1]])", "row 2 of D1 has 1 rates"),
        ("map([[-1, 1], [1, -1]], [[0, 0], [0, 0]])", "nobody comes"),
        ("map([[-1, 0], [0, -1]], [[1, 0], [1, 0]])", "row 2 cannot be reached from that of row 1"),
        ("mmpp([1, 2], [[0, 1], [0, 0]])", "row 1 cannot be reached from that of row 2"),
        ("mmpp([1, -2], [[0, 1], [1, 0]])", "row 2 is -2"),
        ("mmpp([1, 2], [[-2, 1], [1, -1]])", "row 1 of switching sums to -1"),
        ("mmpp([1, 2, 3], [[0, 1], [1, 0]])", "switching has 2 rows"),
        (f"mmpp({[1] * 101}, [[0]])", "at most 100"),
    ],
    ids=lambda x: x[:30],
)
def test_a_bad_process_gets_its_cause(cli, law, cause):
    assert cause in cli(["solve", "-c", "3", "--service-rate", "1", "--arrivals", law], 2).stderr


def test_the_notation_has_to_fit_the_process(cli):
    assert "give the matrices" in cli("solve MAP/M/3 --service-rate 1", 2).stderr
    assert "MMPP or MAP" in cli(f"solve GI/M/3 --service-rate 1 --arrivals '{SWITCHED}'", 2).stderr
    assert Queue.from_kendall("MAP/M/3", arrivals=SWITCHED)._described.kendall == "MMPP/M/3"


def test_a_corner_of_unlimited_room_with_any_batch_is_that_of_a_large_room():
    queue = Queue(2, None, SWITCHED, None, 1, "geometric(mean=3)")
    corner, large = (x.matrix(size=3, digits=20) for x in (queue, queue.replace(capacity=400)))
    assert corner.shape == (6, 6) and max(abs(x / y - 1) for x, y in zip(corner, large)) < 1e-19


def test_truncation_allows_for_a_rare_and_long_overload():
    """The overload takes 1e-60 of the time, lasts 1e55, and adds 2e-5 to L."""
    queue = Queue(1, None, MMPP([0.1, 2], [[0, "1e-115"], ["1e-55", 0]]), None, 1)
    assert float(queue.solve().L - 1 / 9) > 1e-6
    system = system_of(queue._model, 15)
    assert float(system.arrivals.longest_spell()) == approx(1e54, rel=1e-6)
    assert Truncation.digits_lost(system) > 54


def test_irrational_rates_are_described_too():
    law = "mmpp([sqrt(2), exp(1), 1], [[0, log(2), 1], [1, 0, 1], [1, 1, 0]])"
    near = MMPP([2**0.5, np.e, 1], [[0, np.log(2), 1], [1, 0, 1], [1, 1, 0]])
    found, expected = (
        json.loads(Queue(1, None, x, None, 5).solve().render("json")) for x in (law, near)
    )
    assert found["measures"] == approx(expected["measures"], rel=1e-13)
    assert found["model"]["gap_correlation"] == approx(expected["model"]["gap_correlation"])


def test_a_diagonal_in_symbols_is_printed_as_it_was_given():
    queue = Queue(1, 1, "map([[-a, 1], [1, -2]], [[b, 0], [0, 1]])", None, 1)
    assert str(queue.generator()[0, 0]) == "-a"
    with pytest.raises(SymqueueError, match=r"sums to -a \+ b \+ 1, not 0"):
        queue.compile().solve(a=5, b=1)
    assert queue.compile().solve(a=5, b=4).L == queue.subs(a=5, b=4).solve().L
