"""Abandonment, speeds that vary and endless servers, in numbers."""

import json
import math
import pickle
import random
import statistics
import subprocess
from decimal import Decimal
from fractions import Fraction

import ciw
import mpmath
import numpy as np
import pytest
from oracles.abandonment import TRANSFORMS, rates_of
from oracles.doubles import STRICT, assert_close, targets
from oracles.independent import (
    MEASURES,
    assert_digits,
    birth_and_death,
    continuous_chain,
    death_matrix,
    embedded_chain,
    number,
    random_phase_type,
    random_sizes,
)
from oracles.tools import assert_lints, needs_c

from symqueue import LimitError, PhaseType, Pmf, Queue, SymqueueError, UnstableError, lam, theta
from symqueue.algorithms.departures import UnequalRates
from symqueue.algorithms.numbers.decimals import precision
from symqueue.solve.laws.observed import Observed
from symqueue.solve.rows.difference_table import by_differences

ALL_MEASURES = [*MEASURES, "abandon_probability"]


def chain_with(alpha, T, speeds, abandon, capacity, sizes=(1,), rule="partial"):
    rates = rates_of(speeds, abandon, capacity)
    found = continuous_chain(alpha, T, len(speeds), capacity, None, sizes, rule, rates)
    abandoning = abandon * found["Lq"]
    return found | {
        "abandon_probability": abandoning / found["throughput"],
        "throughput": found["throughput"] - abandoning,
    }


def fates(ahead, speeds, abandon, t):
    """The shares waiting, with service begun, and present at `t`, by following one customer.

    State 0 is abandoned, 1 finished, 2 in service, and 3 + k waiting behind k others.
    """
    servers, size = len(speeds), 3 + len(ahead) - len(speeds)
    full, generator = number(servers * speeds[-1]), mpmath.zeros(size)
    generator[2, 1], generator[2, 2] = number(speeds[-1]), -number(speeds[-1])
    for state in range(3, size):
        generator[state, 0] = number(abandon)
        generator[state, state - 1] = full + (state - 3) * number(abandon)
        generator[state, state] = -full - (state - 2) * number(abandon)
    start = mpmath.matrix([[0, 0, *map(number, [sum(ahead[:servers]), *ahead[servers:]])]])
    end = list(start * mpmath.expm(generator * number(t)))
    return sum(end[3:]), end[1] + end[2], sum(end[2:])


def random_departures(rng):
    servers = rng.randint(1, 5)
    speeds = [Fraction(rng.randint(1, 6), 2) for _ in range(servers)]
    abandon = rng.choice([0, speeds[0], Fraction(10) ** rng.randint(-9, 6), Fraction(1, 3)])
    return speeds if rng.random() < 0.5 else speeds[:1] * servers, abandon


@pytest.mark.parametrize("seed", range(24))
def test_random_models_agree_with_the_continuous_time_chain(seed):
    rng = random.Random(seed)
    (alpha, T), sizes, (speeds, abandon) = (
        random_phase_type(rng),
        random_sizes(rng),
        random_departures(rng),
    )
    capacity, rule = len(speeds) + rng.randint(0, 6), rng.choice(["partial", "full"])
    queue = Queue(
        len(speeds),
        capacity,
        PhaseType(alpha, T),
        None,
        speeds,
        Pmf(sizes),
        rule,
        abandon_rate=abandon,
    )
    got, expected = queue.solve(25), chain_with(alpha, T, speeds, abandon, capacity, sizes, rule)
    for name in (*ALL_MEASURES, "time_average", "pre_arrival"):
        assert_digits(getattr(got, name), expected[name], 25)
    for t in (0, Fraction(1, 100), 9 if abandon < 10 else 1 / abandon):
        with mpmath.workdps(150):
            waiting, served, present = fates(expected["ahead"], speeds, abandon, t)
        assert_digits([got.wait_tail(t), got.served_within(t)], [waiting, served], 25)
        if len(set(speeds)) == 1:
            assert_digits(got.sojourn_tail(t), present, 25)


@pytest.mark.parametrize("seed", range(14))
def test_unlimited_room_agrees_with_a_long_continuous_time_chain(seed):
    rng = random.Random(seed)
    (alpha, T), (speeds, abandon) = random_phase_type(rng), random_departures(rng)
    sizes, abandon = [[1], [Fraction(1, 2)] * 2][seed % 2], [0, 7, 100][seed % 3]
    speeds = [speed * (3 if abandon else 200) for speed in speeds]
    got = Queue(
        len(speeds), None, PhaseType(alpha, T), None, speeds, Pmf(sizes), abandon_rate=abandon
    ).solve(18)
    expected = chain_with(alpha, T, speeds, abandon, 45, sizes) | {"loss_probability": 0}
    for name in ALL_MEASURES:
        assert_digits(getattr(got, name), expected[name], 18)
    states = len(speeds) + 2
    assert_digits(got.time_average[:states], expected["time_average"][:states], 18)
    with mpmath.workdps(30):
        assert_digits([mpmath.fsum(got.time_average), mpmath.fsum(got.pre_arrival)], [1, 1], 18)
        waiting, served, present = fates(expected["ahead"][:24], speeds, abandon, Fraction(1, 100))
    assert_digits([got.wait_tail(0.01), got.served_within(0.01)], [waiting, served], 10)
    if len(set(speeds)) == 1:
        assert_digits(got.sojourn_tail(0.01), present, 10)


@pytest.mark.parametrize(
    "law", ["gamma(shape=1)", "weibull(shape=1)", "transform(1/(1 + s))", "exponential"]
)
@pytest.mark.parametrize(
    ("speeds", "abandon"),
    [([1] * 3, "1e-9"), ([1] * 3, "1e6"), ([3, 2, 1, "1/2"], "1/2"), ([6, 3, 2], 0)],
)
def test_every_method_gives_the_product_form_for_poisson_arrivals(law, speeds, abandon):
    got = Queue(len(speeds), 11, law, 2, speeds, abandon_rate=abandon).solve()
    with mpmath.workdps(30):
        rates = rates_of([Fraction(x) for x in speeds], Fraction(abandon), 11)
        assert_digits(got.time_average, birth_and_death(2, rates), 15)


def test_a_band_serves_many_servers_that_thrash():
    speeds = [Fraction(400 - 3 * b, 400) for b in range(1, 101)]
    got = Queue(100, 200, "gamma(shape=1)", 30, speeds, abandon_rate="1/8").solve()
    with mpmath.workdps(30):
        assert_digits(
            got.time_average, birth_and_death(30, rates_of(speeds, Fraction(1, 8), 200)), 15
        )


def steep_case(seed):
    """A queue in which most levels are too rare for their long falls to be followed, and its pi."""
    rng = random.Random(seed)
    law = list(TRANSFORMS)[seed % len(TRANSFORMS)]
    servers, abandon = rng.choice([1, 4, 90]), Fraction(rng.choice(["1/9", "2/3", 4, 70, 2000]))
    capacity, speed = servers + rng.randint(40, 90), Fraction(rng.choice([1, 3, 8]), 3 * servers)
    sizes = rng.choice([[1], [1], [Fraction(1, 2), 0, Fraction(1, 2)]])
    rule = rng.choice(["partial", "full"])
    with mpmath.workdps(700):
        rates = rates_of([speed] * servers, abandon, capacity)
        expected = embedded_chain(TRANSFORMS[law], rates, sizes, rule)
    return Queue(servers, capacity, law, 1, speed, Pmf(sizes), rule, abandon_rate=abandon), expected


@pytest.mark.parametrize("seed", range(10))
def test_levels_made_rare_by_quick_abandonment_keep_every_digit(seed):
    queue, expected = steep_case(seed)
    assert_digits(queue.solve(18).pre_arrival, expected, 18)


@targets
@pytest.mark.parametrize("seed", [1, 2, 5, 6])
def test_doubles_serve_quick_abandonment(target, seed):
    queue, expected = steep_case(seed)
    assert_close(queue.compile(target).solve().pre_arrival, expected)


@pytest.mark.parametrize(
    ("rule", "target"), [("partial", None), pytest.param("full", "c", marks=needs_c)]
)
def test_levels_that_batches_jump_over_keep_every_digit(rule, target):
    # Arrivals find n far less often than a batch lifts the number past it.
    capacity, more = 60, Fraction(1, 1000)
    sizes = [(1 - more) * more**k for k in range(capacity)] + [more**capacity]
    with mpmath.workdps(600):
        rates = rates_of([2] * 2, 5, capacity)
        expected = embedded_chain(lambda s: mpmath.exp(-s), rates, sizes, rule)
    queue = Queue(2, capacity, "deterministic", 1, 2, "geometric(p=0.999)", rule, abandon_rate=5)
    if target is None:
        assert_digits(queue.solve().pre_arrival, expected, 15)
    else:
        assert_close(queue.compile(target).solve().pre_arrival, expected)


@pytest.mark.parametrize(
    ("law", "servers", "abandon", "rule"),
    [
        ("deterministic", 2, 30, "partial"),
        ("deterministic", 9, Fraction(1, 2), "full"),
        ("gamma(shape=1/2)", 1, 2, "full"),
        ("transform(exp(1 - sqrt(1 + 2*s)))", 3, 700, "partial"),
        ("empirical([0, 1/2, 5/2])", 2, 3, "partial"),
    ],
)
def test_levels_reached_by_vast_poisson_batches_keep_every_digit(law, servers, abandon, rule):
    capacity, speed = 75, Fraction(2, servers)
    with mpmath.workdps(400):
        scale = mpmath.expm1(mpmath.mpf(1) / 2)
        sizes = [1 / (2**k * mpmath.factorial(k) * scale) for k in range(1, 3 * capacity)]
        sizes[capacity:] = [mpmath.fsum(sizes[capacity:])]
        rates = rates_of([speed] * servers, abandon, capacity)
        expected = embedded_chain(TRANSFORMS[law], rates, sizes, rule)
    queue = Queue(servers, capacity, law, 1, speed, "poisson(rate=1/2)", rule, abandon_rate=abandon)
    assert_digits(queue.solve().pre_arrival, expected, 15)
    # Gaps of 0 make high levels so common that this room has too few rare ones to sweep.
    if not law.startswith("empirical"):
        assert_digits(queue.solve(method="gauss-seidel").pre_arrival, expected, 15)


def test_poisson_batches_that_nearly_all_come_at_once_keep_every_digit():
    law, capacity = f"empirical({[0] * 99 + [100]})", 45
    with mpmath.workdps(200):
        sizes = [1 / (mpmath.factorial(k) * mpmath.expm1(1)) for k in range(1, 3 * capacity)]
        rates = rates_of([2], 5, capacity)
        expected = embedded_chain(lambda s: (99 + mpmath.exp(-100 * s)) / 100, rates, sizes)
    found = Queue(1, capacity, law, 1, 2, "poisson(rate=1)", abandon_rate=5).solve(4)
    assert_digits(found.pre_arrival, expected, 4)


def test_a_tiny_loss_by_rare_large_batches_keeps_every_digit():
    sizes = [Fraction(999, 1000), *[0] * 18, Fraction(1, 1000)]
    with mpmath.workdps(400):
        shape = mpmath.mpf("30.5")
        rates = rates_of([1], 70, 71)
        found = embedded_chain(lambda s: (1 + s / (3 * shape)) ** -shape, rates, sizes, "full")
        expected = (999 * found[-1] + 20 * mpmath.fsum(found[-20:])) / 1019
    queue = Queue(1, 71, "gamma(shape=30.5)", 3, 1, Pmf(sizes), "full", abandon_rate=70)
    assert_digits(queue.solve().loss_probability, expected, 15)


@targets
def test_doubles_serve_gaps_of_zero_beside_gaps_of_many_patiences(target):
    evaluator = Queue(90, 200, "empirical([0, 2, 3])", "1.8", 1, abandon_rate=theta).compile(target)
    with mpmath.workdps(400):
        expected = embedded_chain(
            lambda s: mpmath.fsum(mpmath.exp(-s * gap / 3) for gap in (0, 2, 3)) / 3,
            rates_of([1] * 90, 20000, 200),
        )
    assert_close(evaluator.solve(theta=20000).pre_arrival, expected)


@pytest.mark.parametrize("law", ["gamma(shape=1)", "transform(1/(1 + s))"])
@pytest.mark.parametrize("batch", ["poisson(rate=1)", "geometric(p=0.9)", "fixed(3)"])
def test_rare_levels_with_batches_and_falling_speeds_agree_with_the_chain_of_phases(law, batch):
    queue = Queue(3, 150, law, 1, [4, 1, 0.5], batch, "full", abandon_rate=20)
    assert_digits(
        queue.solve(8).pre_arrival, queue.replace(arrivals="exponential(1)").solve().pre_arrival, 8
    )


@pytest.mark.parametrize("abandon", ["1e-9", "1/17000", "1e-3"])
@pytest.mark.parametrize("law", ["transform(exp(1 - sqrt(1 + 2*s)))", "transform(exp(-s))"])
def test_a_transform_serves_rates_that_nearly_meet(law, abandon):
    transform = TRANSFORMS.get(law, TRANSFORMS["deterministic"])
    with mpmath.workdps(700):
        expected = embedded_chain(transform, rates_of([Fraction(1, 2)] * 3, Fraction(abandon), 45))
    assert_digits(
        Queue(3, 45, law, None, "1/2", abandon_rate=abandon).solve().pre_arrival, expected, 15
    )


@pytest.mark.parametrize("short", ["1/2", "1e-4", "1e-12"])
def test_differences_that_cancel_more_than_expected_keep_every_digit(short):
    gaps = [Fraction(short), 2 - Fraction(short)]
    with precision(20):
        departures = UnequalRates(2, [Decimal("0.7")], 1, Decimal(1), True)
        got = by_differences(Observed(gaps, Fraction(1)), departures, 110, 100)
    with mpmath.workdps(40):
        top = mpmath.mpf("109.4")
        for gone in range(101):
            for entries, rate in ((got.row, top), (got.column, top - 100 + gone)):
                each = [
                    mpmath.exp((gone - rate) * t) * (-mpmath.expm1(-t)) ** gone
                    for t in map(number, gaps)
                ]
                assert_digits(entries[gone], mpmath.binomial(rate, gone) * sum(each) / 2, 18)


def test_the_matrix_in_decimals_is_the_matrix_exponential():
    got = Queue(3, None, "deterministic", 2, [3, 1, 1], abandon_rate=2).matrix(5, digits=20)
    with mpmath.workdps(40):
        assert_digits(list(got), list(death_matrix(rates_of([3, 1, 1], 2, 5), 0.5)[1:, :5]), 19)


@pytest.mark.parametrize("offered", ["1e-6", 2, 3000])
def test_endless_servers_with_poisson_arrivals_hold_a_poisson_number(offered):
    got = Queue.from_kendall("M/M/inf", arrival_rate=f"4*{offered}", service_rate=4).solve()
    with mpmath.workdps(30):
        a = mpmath.mpf(offered)
        poisson = [mpmath.exp(-a) * a**n / mpmath.fac(n) for n in range(len(got.time_average))]
        assert_digits(got.time_average, poisson, 15)
        assert_digits(
            [got.L, got.W, got.sojourn_tail(3), sum(poisson)], [a, 0.25, mpmath.exp(-12), 1], 15
        )
    assert (got.Lq, got.utilization, got.wait_tail(1), got.wait_quantile(0.99)) == (0, 0, 0, 0)
    assert_digits(got.served_within(0), 1, 15)


def test_patience_as_long_as_a_service_is_endless_servers():
    impatient = Queue(2, None, "lognormal(cv=1)", 9, 2, "geometric(p=0.8)", abandon_rate=2)
    endless = impatient.replace(servers="inf", abandon_rate=0)
    assert_digits(impatient.solve(8).time_average[:20], endless.solve(8).time_average[:20], 8)


def test_a_patient_overloaded_queue_is_solved_up_to_the_limit_and_refused_past_it():
    queue = Queue(2, None, "exponential", 3, 1, abandon_rate="1e-5")
    got = queue.solve()
    assert_digits([got.Lq, got.throughput, got.abandon_probability], [10**5, 2, Fraction(1, 3)], 15)
    with pytest.raises(LimitError, match="shorten the patience"):
        queue.replace(abandon_rate="1e-9").solve()


def test_the_few_who_are_served_in_time_under_overload_are_counted_to_every_digit():
    with mpmath.workdps(30):
        p = birth_and_death(100, rates_of([1, 1], Fraction(1, 4), 900))
        expected = p[0] + p[1]
    got = Queue(2, None, "exponential", 100, 1, abandon_rate=0.25).solve()
    assert_digits(got.served_within(0), expected, 15)


def test_a_far_tail_takes_in_the_long_queues_that_explain_it():
    queue = Queue(2, None, "exponential", 1, 1, abandon_rate=0.01)
    assert_digits(
        queue.solve().wait_tail(150), queue.replace(capacity=2000).solve().wait_tail(150), 15
    )


def test_the_quantile_inverts_the_share_still_waiting():
    got = Queue(3, 9, "deterministic", 7, 2, patience=1).solve(20)
    assert_digits(got.wait_tail(got.wait_quantile("0.99")), "0.01", 17)


@pytest.mark.parametrize("batch", [None, "geometric(p=0.5)"])
def test_the_time_in_the_system_of_m_m_1_is_exponential(cli, batch):
    got = Queue(1, None, "exponential", 4, 10, batch).solve()
    rate = 1 if batch else 6
    with mpmath.workdps(30):
        assert_digits([got.sojourn_tail(t) for t in (0, 2)], [1, mpmath.exp(-2 * rate)], 15)
    text = cli(
        "solve M/M/1 --arrival-rate 9 --service-rate 10 --sojourn 2 --digits 6 -f json"
    ).stdout
    assert json.loads(text)["sojourn_tail"] == {"2": 0.135335}


def test_the_time_in_the_system_where_wait_and_service_have_the_same_rate():
    with mpmath.workdps(30):
        expected = mpmath.exp(-3) * (1 + mpmath.mpf(3) / 3)
    assert_digits(Queue(2, None, "exponential", 1, 1).solve().sojourn_tail(3), expected, 15)


def test_the_ciw_simulator_agrees_on_reneging():
    ciw.seed(2)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Gamma(0.5, 2 / 7)],
        service_distributions=[ciw.dists.Exponential(2)],
        reneging_time_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[3],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(3200)
    records = sorted(simulation.get_all_records(), key=lambda x: x.arrival_date)
    solution = Queue(3, None, "gamma(shape=0.5)", 7, 2, abandon_rate=1).solve()
    for observe, expected in [
        (lambda x: x.record_type == "renege", solution.abandon_probability),
        (lambda x: x.waiting_time, solution.Wq),
        (lambda x: x.waiting_time > 0.25, solution.wait_tail(0.25)),
        (
            lambda x: x.record_type == "service" and x.waiting_time <= 0.25,
            solution.served_within(0.25),
        ),
        (lambda x: x.exit_date - x.arrival_date > 1, solution.sojourn_tail(1)),
    ]:
        means = [
            statistics.fmean(map(observe, records[k : k + 1000])) for k in range(0, 20000, 1000)
        ]
        assert abs(statistics.fmean(means) - expected) < 4 * statistics.stdev(means) / 20**0.5


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("M/M/3 --service-rate [2,1]", "list of 2 but the number of servers is 3"),
        ("M/M/inf --service-rate [2,1]", "give a single value"),
        ("M/M/2 --service-rate 2,1", "write a list in brackets"),
        ("M/M/2 --service-rate [2,0]", "a service rate is 0"),
        ("M/M/3 --service-rate 1 --abandon-rate -1", "is -1: make it positive"),
        ("M/M/3 --service-rate 1 --patience 0", "the patience is 0"),
        ("M/M/3 --service-rate 1 --patience 2 --abandon-rate 1", "give one"),
        ("M/M/3 --service-rate 1 --service-time 1", "give one"),
        ("M/M/inf/5 --service-rate 1", "/5/5"),
        ("M/M/3+M --service-rate 1", "--abandon-rate VALUE"),
        ("M/M/2 --service-rate [2,1] --sojourn 1", "later arrivals"),
        ("M/M/2 --service-rate [9,0.5]", "grows without end"),
    ],
)
def test_bad_input_gets_its_cause_and_cure(cli, flags, cause):
    assert cause in cli(f"solve {flags} --arrival-rate 1", 2).stderr


def test_the_ways_of_describing_departures_agree():
    queue = Queue.from_kendall("M/M/2/4+M")
    assert queue.abandon_rate == theta
    assert queue.subs(theta=0) == Queue(2, 4, "exponential", service_rate=["mu", "mu"])
    assert queue.subs(theta=2, mu=4) == queue.replace(patience=0.5, service_time=0.25)
    endless = Queue.from_kendall("D/M/∞")
    assert endless.servers == math.inf
    assert pickle.loads(pickle.dumps(endless)) == Queue("inf", None, "deterministic")


EVALUATED = [
    Queue(3, 7, "erlang(k=2)", abandon_rate=theta),
    Queue(
        3, 9, "deterministic", lam, ["a", "mu", 1], "poisson(rate=1)", "full", abandon_rate=theta
    ),
    Queue(3, None, "deterministic", abandon_rate=theta),
    Queue(2, 8, "gamma(shape=0.5)", abandon_rate="1e4*theta"),
    Queue(2, 5, "uniform(0, 1)", abandon_rate=theta),
    Queue(
        2, None, "hyperexponential([0.9, 0.1], [9, 1])", lam, None, "geometric(p=0.7)", patience="a"
    ),
    Queue(40, None, "gamma(shape=4)", "20*lam", None, "fixed(2)", abandon_rate=theta),
    Queue(3, None, "erlang(k=3)", lam, ["a", "mu", 9]),
    Queue("inf", None, "empirical([0, 1, 4])"),
    Queue("inf", None, "exponential", 2, 1, "pmf([0.5, 0.5])"),
]


@pytest.mark.parametrize("target", ["mpmath", "numpy", pytest.param("c", marks=needs_c)])
@pytest.mark.parametrize("queue", EVALUATED, ids=repr)
def test_every_target_agrees_with_solve(target, queue):
    module = queue.compile(target)
    for point in (
        {"lam": 5, "mu": 2, "theta": 0.5, "a": 7},
        {"lam": 0.3, "mu": 1, "theta": 40, "a": 1},
    ):
        values = {x.name: point[x.name] for x in queue.free_symbols}
        got, exact = module.solve(**values), queue.subs(**values)
        expected = exact.solve()
        waits = ["wait_tail", "served_within"] + ["sojourn_tail"] * (
            not isinstance(queue.service_rate, tuple)
        )
        results = [
            [
                *(getattr(x, name) for name in ALL_MEASURES),
                *(getattr(x, name)(0.7) for name in waits),
                x.wait_quantile(0.99),
                *(x.time_average if queue.capacity else ()),
            ]
            for x in (got, expected)
        ]
        assert_close([float(x) for x in results[0]], results[1])
        if queue.servers != 40:
            entries = np.array(module.matrix(**values).tolist(), float).ravel()
            assert_close(entries, list(exact.matrix(digits=13)))


@targets
def test_evaluators_broadcast_over_the_rate_of_abandoning(target):
    module, thetas = Queue.from_kendall("E2/M/3+M").compile(target), np.geomspace(1e-3, 1e6, 28)
    got = module.solve(lam=[[5], [7]], mu=2, theta=thetas)
    for k in (0, 13, 27):
        expected = Queue(3, None, "erlang(k=2)", 7, 2, abandon_rate=thetas[k]).solve()
        assert_close([got.abandon_probability[1, k]], [expected.abandon_probability])
    assert got.abandon_probability.shape == (2, 28)
    with pytest.raises(SymqueueError, match="mpmath"):
        module.solve(lam=9, mu=2, theta=1e-9)
    with pytest.raises(UnstableError):
        Queue(2, None, "exponential", lam, [9, 1]).compile(target).solve(lam=2)


@targets
@pytest.mark.parametrize("capacity", [6, None])
def test_evaluators_of_plain_queues_have_the_new_results_too(target, capacity):
    got = Queue(3, capacity, "erlang(k=2)").compile(target).solve(lam=[4, 5], mu=2)
    expected = Queue(3, capacity, "erlang(k=2)", 5, 2).solve()
    assert_close(
        [got.abandon_probability[1], got.served_within(0.1)[1], got.sojourn_tail(3)[1]],
        [0, expected.served_within(0.1), expected.sojourn_tail(3)],
    )


def test_generated_python_passes_the_linters(tmp_path):
    assert_lints(
        [x.source(target) for x in EVALUATED[1::2] for target in ("numpy", "mpmath")], tmp_path
    )


@needs_c
@pytest.mark.parametrize("queue", EVALUATED[1::2] + EVALUATED[2:3], ids=repr)
def test_generated_c_has_no_warning(tmp_path, queue):
    (tmp_path / "a.c").write_text(queue.source("c"))
    run = subprocess.run([*STRICT, "-c", "a.c"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert ("abandon_probability" in queue.header()) == (queue.abandon_rate != 0)


@pytest.mark.parametrize("gap", [4, 500])
def test_the_rare_numbers_that_batches_find_at_endless_servers_have_every_digit(gap):
    queue = Queue("inf", None, f"deterministic(mean={gap})", None, 2, batch="geometric(mean=2)")
    found = queue.solve().pre_arrival
    with mpmath.workdps(40):
        # The survivors of all earlier batches are independent, and their law is known.
        expected = [mpmath.mpf(1), *[0] * (len(found) - 1)]
        for age in range(1, 4 + 40 // gap):
            stays = mpmath.exp(-2 * gap * age)
            ratio = stays / (1 + stays)
            some = (2 * ratio**n / (1 + stays) for n in range(1, len(found)))
            law = [(1 - stays) / (1 + stays), *some]
            expected = [mpmath.fdot(expected[: n + 1], law[n::-1]) for n in range(len(found))]
        assert len(found) > 30
        assert_digits(list(found), expected, 15)


def test_a_wait_far_beyond_the_patience_needs_no_vast_room():
    theta, room = 10**6, 120
    found = Queue(1, None, "exponential", 1, 1, "geometric(p=0.5)", abandon_rate=theta).solve()
    with mpmath.workdps(40):
        # Level balance. flows[n] is the rate of those who get in with n ahead.
        shares, flows = [mpmath.mpf(1)], [0]
        for n in range(room):
            flows.append(flows[-1] / 2 + shares[-1])
            shares.append(flows[-1] / (1 + n * theta))
        # Of the stages of a wait, only the slowest is left by then.
        weights = (mpmath.binomial(k + mpmath.mpf(1) / theta, k) for k in range(room))
        expected = mpmath.exp(-theta - 1) * mpmath.fdot(flows[2:], weights) / mpmath.fsum(flows)
        assert_digits(found.wait_tail(1), expected, 15)


@pytest.mark.parametrize("target", ["mpmath", "numpy", pytest.param("c", marks=needs_c)])
def test_endless_servers_have_measures_and_derivatives_at_any_load(target):
    queue = Queue("inf", None, "empirical([0, 0, 1])", lam, 2, "pmf([0.5, 0.5])")
    module = queue.compile(target, gradient=True)
    for got in (queue.subs(lam=10**8).solve(), module.solve(lam=10**8)):
        found = [got.L, got.W, got.throughput, got.sojourn_tail(1), got.served_within(0)]
        assert_close([float(x) for x in found], [7.5e7, 0.5, 1.5e8, math.exp(-2), 1])
        assert (got.Lq, got.wait_tail(1), got.wait_quantile(0.9)) == (0, 0, 0)
    assert_close([float(module.gradient(lam=10**8)["lam"].L)], [0.75])
    with pytest.raises(LimitError, match="lower the load"):
        _ = queue.subs(lam=10**8).solve().time_average


@targets
def test_the_measures_of_endless_servers_broadcast(target):
    for queue, name in (
        (Queue("inf", None, "deterministic", lam, 2), "lam"),
        (Queue("inf", None, "deterministic", 2), "mu"),
    ):
        got = queue.compile(target).solve(**{name: [2, 2, 2]})
        assert [list(getattr(got, x)) for x in MEASURES[:5]] == [[x] * 3 for x in (1, 0, 0.5, 0, 2)]
