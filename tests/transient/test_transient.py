"""The queue at given times."""

import json
import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from oracles.further import cases, check_case
from oracles.in_time import Desk
from pytest import approx

from symqueue import Queue

mp = mpmath.MPContext()
mp.dps = 60
#: Each law with its initial probabilities and its rates, as rows of a sub-generator.
LAWS = {
    "exponential(rate=3)": ([1], [[-3]]),
    "erlang(k=2, rate=2)": ([1, 0], [[-4, 4], [0, -4]]),
    "hyperexponential(probs=[0.75, 0.25], rates=[8, 0.5])": ([0.75, 0.25], [[-8, 0], [0, -0.5]]),
    "phase_type(alpha=[0.5, 0.5], T=[[-3, 1], [2, -7]])": ([0.5, 0.5], [[-3, 1], [2, -7]]),
}


def right(found, expected, digits):
    return abs(found - expected) <= abs(expected) * mp.mpf(10) ** -digits


@pytest.mark.parametrize("case", cases("transient"))
def test_the_reference_cases(cli, case):
    check_case(cli, case, "1e-19", "--digits", "22")


@pytest.mark.parametrize("seed", range(12))
def test_random_queues_agree_with_a_matrix_exponential(seed):
    rng, law = random.Random(seed), [*LAWS][seed % 4]
    c = rng.randint(1, 3)
    speeds = [rng.randint(1, 8) / 4 for _ in range(c)] if seed % 3 == 0 else [1.5] * c
    desk = Desk(speeds, c + rng.randint(1, 3), rng.choice([0, 0.5]), rng.random() < 0.5)
    halves = {k: mp.mpf(2) ** -k for k in range(1, 200)}
    batch, sizes = rng.choice(
        [(None, {1: 1}), ("pmf([0.5, 0, 0.5])", {1: 0.5, 3: 0.5}), ("geometric(mean=2)", halves)]
    )
    alpha, T = LAWS[law]
    m, exits = len(alpha), [-sum(row) for row in T]
    Q = mp.zeros(m * (desk.top + 1))
    for n in range(desk.top + 1):
        for i in range(m):
            Q[m * n + i, m * n + i] -= desk.rate(n)
            Q[m * n + i, m * max(n - 1, 0) + i] += desk.rate(n)
            for j in range(m):
                Q[m * n + i, m * n + j] += T[i][j]
                for size, chance in sizes.items():
                    Q[m * n + i, m * (n + desk.taken(n, size)) + j] += chance * exits[i] * alpha[j]
    start, time = rng.randint(0, desk.top), rng.choice([2**-12, 0.75, 40])
    stays = mp.matrix([alpha]) * -(mp.matrix(T) ** -1)
    x = stays / sum(stays) * mp.expm(Q * time)[m * start : m * start + m, :]
    p = [sum(x[m * n + i] for i in range(m)) for n in range(desk.top + 1)]
    found = [sum(x[m * n + i] * exits[i] for i in range(m)) for n in range(desk.top + 1)]
    lost = sum(
        y * b * (k - desk.taken(n, k)) for n, y in enumerate(found) for k, b in sizes.items()
    )
    entering = np.zeros(desk.top)
    for n, y in enumerate(found):
        for k, b in sizes.items():
            entering[n : n + desk.taken(n, k)] += float(y * b)
    rule = "full" if desk.full else "partial"
    queue = Queue(c, desk.top, law, None, speeds, batch, rule, abandon_rate=desk.theta)
    moment = queue.transient([time / 2, time], start, digits=25)[1]
    assert all(right(*pair, 25) for pair in zip(moment.distribution, p, strict=True))
    assert right(moment.Lq, sum(max(n - c, 0) * y for n, y in enumerate(p)), 25)
    assert right(moment.throughput, sum(desk.service(n) * y for n, y in enumerate(p)), 25)
    assert right(
        moment.loss_probability, lost / sum(found) / sum(k * b for k, b in sizes.items()), 25
    )
    quick = queue.transient(time, start, digits=7)[0]  # which doubles can give
    assert all(right(*pair, 7) for pair in zip(quick.distribution, p, strict=True))
    waits = (moment.Wq, moment.abandon_probability, moment.served_within(0.3))
    assert [*map(float, waits)] == approx(entering @ desk.waits(0.3) / entering.sum(), rel=1e-9)


@pytest.mark.parametrize(("lam", "start", "time"), [(1, 0, 3), (5, 40, 20), (2, 60, 0.125)])
def test_one_server_in_unlimited_room_agrees_with_the_bessel_series(lam, start, time):
    """The formula is in Kleinrock, Queueing Systems, volume 1, equation 2.163."""
    root, z = mp.sqrt(mp.mpf(lam) / 2), 2 * mp.sqrt(2 * lam) * time
    chances = Queue.from_kendall("M/M/1", arrival_rate=lam, service_rate=2).transient(time, start)
    chances = chances[0].distribution
    for n in (0, start, len(chances) - 1):
        rest = sum(root**-j * mp.besseli(j, z) for j in range(n + start + 2, n + start + 150))
        terms = (
            root ** (n - start) * mp.besseli(abs(n - start), z)
            + (1 - root**2) * root ** (2 * n) * rest
        )
        terms += root ** (n - start - 1) * mp.besseli(n + start + 1, z)
        assert right(chances[n], mp.exp(-(lam + 2) * mp.mpf(time)) * terms, 15)
    assert abs(1 - sum(map(mp.mpf, chances))) < 1e-15


def test_endless_servers_fill_up_exponentially():
    queue = Queue.from_kendall("M/M/inf", arrival_rate=60, service_rate=2)
    for moment in queue.transient("0:1:0.5", 7):
        left = mp.exp(-2 * mp.mpf(float(moment.time)))
        assert right(moment.L, 7 * left + 30 * (1 - left), 15)
        assert moment.Lq == moment.Wq == moment.utilization == moment.wait_tail(1) == 0


@pytest.mark.parametrize("notation", ["M/M/3", "E2/M/3/6", "E2^X/M/3+M"])
def test_in_the_long_run_it_is_the_steady_state(notation):
    more = {"batch": "pmf([0.5, 0.5])", "abandon_rate": 1} if "+M" in notation else {}
    queue = Queue.from_kendall(notation, arrival_rate=2, service_rate=2, **more)
    late, steady = queue.transient(1e9, 5)[0], queue.solve(20)
    for name in queue._described.measures:
        assert right(getattr(late, name), getattr(steady, name), 15), name
    for name, x in {"wait_tail": 2, "sojourn_tail": 1, "wait_quantile": 0.99}.items():
        assert right(getattr(late, name)(x), getattr(steady, name)(x), 15), name


def test_time_0_is_the_start_itself():
    queue = Queue.from_kendall("M/M/2/4", arrival_rate=1, service_rate=2)
    (empty,), (full,) = (queue.transient(0, x) for x in (0, 4))
    assert (empty.L, empty.Wq, empty.W, [*empty.distribution]) == (0, 0, 0.5, [1, 0, 0, 0, 0])
    assert (full.Lq, full.loss_probability, full.Wq, full.wait_tail(1)) == (2, 1, None, None)


def test_a_range_with_units_gives_a_table_beside_the_steady_state(cli):
    command = "transient M/M/2 --arrival-rate 30/h --service-time 3min --time-unit min "
    command += "--at 0:1h:20min --at 90s"
    data = json.loads(cli(command + " --states 3 -f json").stdout)
    assert [x["time"] for x in data["times"]] == [0, 20, 40, 60, 1.5]
    assert data["steady_state"]["distribution"] == approx([1 / 7, 3 / 14, 9 / 56])
    rows = [x.split() for x in cli(command + " --measure L").stdout.splitlines()]
    assert rows[-1] == ["steady", "state", "3.42857"] and rows[-6] == ["0", "0"]
    assert cli(command + " -f csv").stdout.splitlines()[0].startswith("time,L,Lq,W,")


def test_an_overloaded_queue_has_no_steady_state_beside_it():
    result = Queue.from_kendall("M/M/1", arrival_rate=3, service_rate=1).transient([Fraction(1, 3)])
    assert result.steady_state is None and "no steady state" in str(result)
    assert right(pickle.loads(pickle.dumps(result))[0].L, result[0].L, 15)


def test_the_plot_has_the_curve_and_the_steady_state():
    result = Queue.from_kendall("M/M/inf", arrival_rate=2, service_rate=1).transient("0:3:1")
    curve, level = result.plot().axes[0].lines
    assert curve.get_ydata() == approx(2 - 2 * np.exp(-np.arange(4)))
    assert [*level.get_ydata()] == [2, 2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("D/M/2 --at 1", "no Markov chain"),
        ("-c 2 --arrivals 'gamma(shape=0.5)' --at 1", "no Markov chain"),
        ("M/M/2/4 --at 1 --start 5", "room for only 4"),
        ("M/M/2/5/3 --at 1 --start 4", "population is only 3"),
        ("M/M/2 --at 1 --start 1.5", "whole number"),
        ("M/M/2 --at -1", "at least 0"),
        ("M/M/2 --at 0:1e9:1", "larger steps"),
        ("M/M/2 --at 5:1:1", "START:STOP:STEP"),
        ("M/M/2 --at 1 --start 1e12", "past the limit"),
        ("M/M/2+M --at 1", "--abandon-rate"),
        ("M/M/2 --at 3min", "no unit"),
    ],
)
def test_refusals_name_their_cause(cli, flags, cause):
    assert cause in cli(f"transient {flags} --arrival-rate 1 --service-rate 1", 2).stderr
