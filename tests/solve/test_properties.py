"""What has to hold for every model."""

import os
import pty
import random
import signal
import subprocess
import sys
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles.independent import (
    MEASURES,
    assert_digits,
    continuous_chain,
    erlang_c,
    number,
    random_phase_type,
    random_sizes,
)

from symqueue import LimitError, PhaseType, Pmf, Queue, SymqueueError

QUICK_LAWS = ["deterministic", "exponential", "erlang(k=3)", "gamma(shape=0.3)", "uniform(1, 2)"]
QUICK_LAWS += ["hyperexponential([0.9, 0.1], [9, 0.5])", "empirical([0, 1, 1.5, 7])"]
QUICK_LAWS += ["transform(exp(-s)/(1 + s))"]
LAWS = [*QUICK_LAWS, "pareto(shape=1.7)", "weibull(shape=0.8)", "lognormal(cv=0.7)"]
BATCHES = [None, None, "fixed(2)", "pmf([0.2, 0, 0.8])", "geometric(p=0.8)", "poisson(rate=0.5)"]


@st.composite
def queues(draw, laws=LAWS, loads=(-6, 6), unlimited=False):
    servers = draw(st.integers(1, 12))
    capacity = None if unlimited else max(servers + draw(st.integers(0, 12)), 2)
    law, batch = draw(st.sampled_from(laws)), draw(st.sampled_from(BATCHES))
    load = Fraction(10) ** draw(st.integers(*loads)) * Fraction(draw(st.integers(10, 30)), 10)
    rejection = draw(st.sampled_from(["partial", "full"]))
    return Queue(servers, capacity, law, load * servers, 1, batch, rejection)


def any_queue():
    return queues() | queues(QUICK_LAWS, (-2, -1), unlimited=True)


def all_values(solution):
    measures = [getattr(solution, name) for name in MEASURES]
    return [*measures, *solution.time_average[:3], *solution.pre_arrival[:3], solution.wait_tail(1)]


@given(any_queue())
def test_distributions_are_positive_and_sum_to_one(queue):
    solution = queue.solve()
    with mpmath.workdps(30):
        for distribution in (solution.time_average, solution.pre_arrival):
            assert min(distribution) > 0
            assert_digits(mpmath.fsum(distribution), 1, 15)


@settings(max_examples=25)
@given(any_queue(), st.integers(1, 18))
def test_a_result_agrees_with_the_one_at_twice_the_digits(queue, digits):
    assert_digits(all_values(queue.solve(digits)), all_values(queue.solve(2 * digits)), digits + 1)


@given(any_queue(), st.sampled_from([60, Fraction(1, 7000)]))
def test_a_change_of_time_unit_changes_nothing_else(queue, unit):
    rates = {"arrival_rate": queue.arrival_rate * unit, "service_rate": unit}
    before, after = queue.solve(), queue.replace(**rates).solve()
    with mpmath.workdps(30):
        assert_digits(
            [
                after.L,
                after.loss_probability,
                after.Wq * number(unit),
                after.wait_tail(Fraction(2) / unit),
            ],
            [before.L, before.loss_probability, before.Wq, before.wait_tail(2)],
            15,
        )


@settings(max_examples=15)
@given(queues(QUICK_LAWS, (-2, 2)) | queues(QUICK_LAWS, (-2, -1), unlimited=True))
def test_littles_law_holds_against_the_waiting_time_distribution(queue):
    solution = queue.solve(10)
    ends = [x / queue.servers for x in (0, 4, 16, 90)]
    mean_wait = mpmath.quad(solution.wait_tail, ends, method="gauss-legendre", maxdegree=3)
    assert_digits(mean_wait * solution.throughput, solution.Lq, 7)


@settings(max_examples=20)
@given(queues(QUICK_LAWS, (-3, -1), unlimited=True))
def test_finite_room_tends_to_unlimited_room(queue):
    limit, finite = queue.solve(), queue.replace(capacity=queue.servers + 110).solve()
    values = [
        [x.L, x.Wq, x.time_average[0], x.pre_arrival[1], x.wait_tail(1)] for x in (finite, limit)
    ]
    assert_digits(*values, 9)


@given(any_queue(), st.sampled_from(["0.5", "0.99", "0.999999999999"]))
def test_the_quantile_inverts_the_tail(queue, share):
    solution = queue.solve(20)
    time = solution.wait_quantile(share)
    if time:
        assert_digits(solution.wait_tail(time), 1 - Fraction(share), 17)
    else:
        assert solution.wait_probability <= number(1 - Fraction(share))


@pytest.mark.parametrize("seed", range(8))
def test_waits_with_batches_agree_with_the_continuous_time_chain(seed):
    rng = random.Random(seed)
    (alpha, T), sizes, rule = (
        random_phase_type(rng),
        random_sizes(rng),
        ["partial", "full"][seed % 2],
    )
    ahead = continuous_chain(alpha, T, 2, 7, 1, sizes, rule)["ahead"]
    solution = Queue(2, 7, PhaseType(alpha, T), None, 1, Pmf(sizes), rule).solve(30)
    with mpmath.workdps(40):
        for t in (0, 1, 500):
            tails = [mpmath.gammainc(k + 1, 2 * t, regularized=True) for k in range(5)]
            assert_digits(solution.wait_tail(t), mpmath.fdot(map(number, ahead[2:]), tails), 30)


def test_quantiles_at_the_edge_of_not_waiting(cli):
    solution = Queue(1, None, "exponential", 1, 2).solve()
    assert solution.wait_quantile(0.5) == 0
    assert_digits(solution.wait_quantile(Fraction(1, 2) + Fraction(1, 10**30)), "2e-30", 15)
    with mpmath.workdps(40):
        assert_digits(solution.wait_tail(10**12), mpmath.exp(-(10**12)) / 2, 15)
    text = cli("solve M/M/1 --arrival-rate 1 --service-rate 2 --quantile 0.75 --wait 0").stdout
    assert "0.693147180559945" in text
    for bad in (lambda: solution.wait_quantile(95), lambda: solution.wait_tail(-1)):
        with pytest.raises(SymqueueError):
            bad()


@pytest.mark.parametrize("load", ["0.95", "0.999999"])
def test_a_hundred_thousand_servers(load):
    with mpmath.workdps(40):
        offered, loss = 100_000 * mpmath.mpf(load), mpmath.mpf(1)
        for n in range(90_000, 100_001):  # Erlang B forgets its start long before the end
            loss = offered * loss / (n + offered * loss)
        expected = loss / (1 - offered / 100_000 * (1 - loss))
    queue = Queue(100_000, None, "exponential", f"100000*{load}")
    for solution in (queue.subs(mu=1).solve(), queue.compile().solve(mu=1)):
        assert_digits(solution.wait_probability, expected, 15)
    with pytest.raises(LimitError, match="measures alone"):
        _ = queue.subs(mu=1).solve(method="takacs").time_average


@pytest.mark.parametrize("offered", [3, "3 + 1e-9", "3 + 1e-20", "3 - 1e-45", "5 - 1e-30"])
def test_takacs_formula_at_and_near_its_zero_over_zero(offered):
    queue = Queue(5, None, "exponential", offered, 1)
    assert_digits(queue.solve().wait_probability, erlang_c(5, queue.arrival_rate), 15)


def test_probabilities_far_below_the_smallest_double():
    solution = Queue(1000, 1500, "gamma(shape=1)", 950, 1).solve()
    with mpmath.workdps(30):
        weights = [mpmath.mpf(1)]
        for n in range(1, 1501):
            weights.append(weights[-1] * 950 / min(n, 1000))
        whole = mpmath.fsum(weights)
        assert_digits(solution.time_average, [x / whole for x in weights], 15)
    assert solution.time_average[0] < mpmath.mpf("1e-400")


@pytest.mark.parametrize("load", ["0.5", "0.999999"])
@pytest.mark.parametrize(
    ("batch", "mean", "square"), [("geometric(p=0.5)", 2, 6), ("fixed(5)", 5, 25)]
)
def test_unlimited_room_with_batches_matches_the_textbook(load, batch, mean, square):
    rho = Fraction(load)
    solution = Queue(1, None, "exponential", rho / mean, 1, batch).solve(20)
    assert_digits(solution.L, rho * (mean + square) / (2 * mean * (1 - rho)), 20)
    assert_digits(solution.time_average[0], 1 - rho, 20)
    if mean == 2:  # geometric batches make the wait exponential, and the distribution geometric
        ratio = (1 + rho) / 2
        with mpmath.workdps(40):
            time = 20 / (1 - ratio)
            assert_digits(solution.wait_tail(time), number(ratio) * mpmath.exp(-20), 20)
        assert_digits(solution.time_average[100], rho * (1 - ratio) * ratio**99, 20)


def test_a_tiny_probability_that_only_huge_batches_explain():
    """After a gap of 500 services, a batch finds someone mostly if the one before was about 100."""
    queue = Queue(1, None, "deterministic(mean=500)", None, 1, "geometric(p=0.8)")
    with mpmath.workdps(30):
        expected = mpmath.mpf(4) / 5 * mpmath.exp(-400)
    assert_digits(queue.solve().pre_arrival[1], expected, 15)
    with pytest.raises(LimitError):
        _ = queue.replace(arrival_rate="1e-6").solve().pre_arrival


def test_long_work_shows_progress_on_a_terminal_and_stops_on_ctrl_c(tmp_path):
    terminal, its_other_end = pty.openpty()
    command = "solve D/M/100000/900000 --arrival-rate 50000 --service-rate 1 -o a.json"
    with subprocess.Popen(
        [sys.executable, "-m", "symqueue", *command.split()],
        stderr=its_other_end,
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(its_other_end)
        shown = b""
        while b"States" not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted." not in shown:
            shown += os.read(terminal, 4096)
    os.close(terminal)
    assert (process.returncode, b"Traceback" in shown, list(tmp_path.iterdir())) == (130, False, [])
