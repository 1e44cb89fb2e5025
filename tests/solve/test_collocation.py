"""Unlimited room with abandonment, by collocation."""

import pickle
import random
from fractions import Fraction

import mpmath
import pytest
from oracles.abandonment import (
    TRANSFORMS,
    assert_measures,
    joining,
    measures_of,
    poisson_case,
    poisson_shares,
    rates_of,
    served_by,
    still_waiting,
)
from oracles.independent import assert_digits, embedded_chain, number

from symqueue import Pmf, Queue
from symqueue.errors import LimitError

HALF, THIRD = Fraction(1, 2), Fraction(1, 3)


@pytest.mark.parametrize("seed", range(15))
def test_a_fit_agrees_with_a_long_embedded_chain(seed):
    rng = random.Random(seed)
    law, sizes = list(TRANSFORMS)[seed % len(TRANSFORMS)], [[1], [HALF, 0, HALF], [0, 1]][seed % 3]
    servers, mean = rng.choice([1, 2, 7]), sum(k * x for k, x in enumerate(sizes, 1))
    full_rate = mean / Fraction(rng.choice(["0.3", "0.9", "1.2"]))
    speeds = [full_rate / servers] * servers
    if seed % 4 == 3:
        speeds[:-1] = [speeds[0] * Fraction(rng.randint(70, 110), 101) for _ in speeds[1:]]
    abandon = full_rate / rng.choice([Fraction(1, 7), 3, 11])
    got = Queue(servers, None, law, 1, speeds, Pmf(sizes), abandon_rate=abandon).solve(
        method="collocation"
    )
    with mpmath.workdps(300):
        departures = rates_of(speeds, abandon, 130)
        flows = joining(embedded_chain(TRANSFORMS[law], departures, sizes), sizes)
        assert flows[-1] < 1e-22
        for name, value in measures_of(flows, 1, departures, servers, abandon).items():
            assert_digits(getattr(got, name), value, 15)
        expected = still_waiting(flows, servers, full_rate, abandon, HALF)
    assert_digits(got.wait_tail(HALF), expected, 15)


@pytest.mark.parametrize("law", ["gamma(shape=1)", "weibull(shape=1)", "transform(1/(1 + s))"])
@pytest.mark.parametrize(
    ("speeds", "sizes", "load", "abandon"),
    [
        ([1] * 3, [1], "0.95", "1e-9"),
        ([1] * 3, [1], "1", "1e-4"),
        ([1] * 40, [1], "1.01", "1e-2"),
        ([1] * 3, [HALF, HALF], "0.95", "1e-6"),
        ([3, 2, 1], [1], "0.95", "1e-5"),
    ],
)
def test_patient_customers_have_every_digit(law, speeds, sizes, load, abandon):
    servers, abandon = len(speeds), Fraction(abandon)
    rate = Fraction(load) * servers / sum(k * x for k, x in enumerate(sizes, 1))
    got = Queue(servers, None, law, rate, speeds, Pmf(sizes), abandon_rate=abandon).solve(
        20, method="collocation"
    )
    with mpmath.workdps(40):
        departures = rates_of(speeds, abandon, 2400)
        shares = poisson_shares(rate, sizes, departures)
        flows = joining(shares, sizes)
        for name, value in measures_of(flows, number(rate), departures, servers, abandon).items():
            assert_digits(getattr(got, name), value, 20)
        assert_digits(got.wait_tail(7), still_waiting(flows, servers, servers, abandon, 7), 20)
        quantile = Fraction(str(got.wait_quantile("0.9")))
        assert_digits(still_waiting(flows, servers, servers, abandon, quantile), "0.1", 18)


EIGHT = [*[0] * 7, 1]


@pytest.mark.parametrize(
    ("servers", "sizes", "load", "abandon"),
    [
        (1, EIGHT, "0.7", "1e-9"),
        (4, EIGHT, "0.9", "1e-3"),
        (4, EIGHT, "1.05", "1e-2"),
        (150, [HALF, 0, 0, HALF], "0.95", "0.05"),
        (3, [Fraction(9, 10), *[0] * 10, Fraction(1, 10)], "0.6", "1e-4"),
    ],
)
def test_the_oscillations_after_large_batches_cost_no_digit(servers, sizes, load, abandon):
    with mpmath.workdps(40):
        queue, expected, flows = poisson_case(servers, sizes, load, abandon, 1300)
        got, abandon, t = queue.solve(method="collocation"), Fraction(abandon), Fraction(3, servers)
        assert_measures(got, expected)
        waiting, served = (
            still_waiting(flows, servers, servers, abandon, t),
            served_by(flows, servers, abandon, t),
        )
        assert_digits([got.wait_tail(t), got.served_within(t)], [waiting, served], 15)
    with mpmath.workdps(25):
        gone = mpmath.quad(
            lambda x: mpmath.exp(x - number(t)) * served_by(flows, servers, abandon, x),
            [0, number(t)],
            method="gauss-legendre",
            maxdegree=3,
        )
        assert_digits(got.sojourn_tail(t), waiting + served - gone, 15)


def test_a_fit_serves_a_short_tail_of_bursty_large_batches():
    sizes, abandon = [*[0] * 9, 1], HALF
    got = Queue(
        2, None, "empirical([1/5, 1/5, 13/5])", 1, 10, Pmf(sizes), abandon_rate=abandon
    ).solve(method="collocation")
    with mpmath.workdps(400):
        departures = rates_of([10, 10], abandon, 170)
        chain = embedded_chain(
            lambda s: (2 * mpmath.exp(-s / 5) + mpmath.exp(-13 * s / 5)) / 3, departures, sizes
        )
        flows = joining(chain, sizes)
        assert flows[-1] < 1e-19
        assert_measures(got, measures_of(flows, 1, departures, 2, abandon))


def test_runs_of_batches_at_gaps_of_0_keep_every_digit_however_quick_the_abandonment():
    law, sizes, abandon = "empirical([0, 1/2, 5/2])", [0, 0, 0, 1], 10**7
    got = Queue(1, None, law, 1, 5, Pmf(sizes), abandon_rate=abandon).solve(method="collocation")
    with mpmath.workdps(300):
        departures = rates_of([5], abandon, 180)
        flows = joining(embedded_chain(TRANSFORMS[law], departures, sizes), sizes)
        assert_measures(got, measures_of(flows, 1, departures, 1, abandon))


def test_those_who_wait_only_after_minutely_rare_batches_are_counted():
    rare = Fraction(1, 10**50)
    with mpmath.workdps(40):
        sizes = [1 - rare, *[0] * 68, rare]
        queue, expected, _ = poisson_case(80, sizes, "1/100", 1000, 200)
        assert_measures(queue.solve(method="collocation"), expected)


def test_abandonment_so_quick_that_transforms_underflow_is_the_loss_system():
    queue = Queue(3, None, "deterministic", "0.9", 1, "fixed(3)", abandon_rate="1e200")
    with mpmath.workdps(40):
        # Each batch fills the servers, and loses one customer for each that is still busy.
        lost = mpmath.exp(-mpmath.mpf(10) / 9)
        assert_digits(queue.solve().abandon_probability, lost, 15)
    with pytest.raises(LimitError, match="smallest exponent"):
        queue.replace(capacity=200).solve()


def test_quadrature_is_refined_no_further_than_a_fit_can_tell(monkeypatch):
    monkeypatch.setattr("symqueue.solve.laws.quadrature.MAX_NODES", 2000)
    abandon = Fraction(1, 20)
    got = Queue(100, None, "weibull(shape=1)", 95, 1, abandon_rate=abandon).solve(
        method="collocation"
    )
    with mpmath.workdps(40):
        shares = poisson_shares(95, [1], rates_of([1] * 100, abandon, 700))
        assert_digits(got.L, mpmath.fdot(shares, range(701)), 15)


@pytest.mark.parametrize("sizes", [[1], [HALF, HALF]])
def test_a_fit_gives_the_distributions_in_another_process_too(sizes):
    abandon = Fraction(1, 10**7)
    queue = Queue(3, None, "transform(1/(1 + s))", 1, "0.55", Pmf(sizes), abandon_rate=abandon)
    got = pickle.loads(pickle.dumps(queue.solve(method="collocation")))
    with mpmath.workdps(40):
        shares = poisson_shares(1, sizes, rates_of([Fraction("0.55")] * 3, abandon, 1500))
        for found in (got.pre_arrival, got.time_average):
            assert_digits(found, shares[: len(found)], 15)
            assert mpmath.fsum(shares[len(found) :]) < 1e-15


@pytest.mark.parametrize("servers", [2, 80])
def test_rare_low_levels_keep_every_digit(servers):
    sizes, abandon, rate = [0, 0, 1], Fraction(1, 10**6), Fraction(servers, 4)
    got = Queue(servers, None, "gamma(shape=1)", rate, 1, Pmf(sizes), abandon_rate=abandon).solve(
        method="collocation"
    )
    with mpmath.workdps(40):
        shares = poisson_shares(rate, sizes, rates_of([1] * servers, abandon, 900))
        for found in (got.pre_arrival, got.time_average):
            assert_digits(found, shares[: len(found)], 15)


def test_a_rate_of_the_series_may_be_that_of_a_lower_level():
    speeds, abandon = [7, Fraction(1, 2)], 3
    got = Queue(2, None, "gamma(shape=1)", 1, speeds, abandon_rate=abandon)
    with mpmath.workdps(40):
        shares = poisson_shares(1, [1], rates_of(speeds, abandon, 40))
        assert_digits(got.solve(method="collocation").L, mpmath.fdot(shares, range(41)), 15)


@pytest.mark.parametrize("law", ["weibull(shape=1)", "gamma(shape=1)"])
def test_a_load_of_one_is_solved_however_long_the_queue(law):
    # Over a million can be present, and the rounded mean of a quadrature may make it an overload.
    got = Queue(1, None, law, 1, 1, abandon_rate="1e-11").solve()
    with mpmath.workdps(40):
        # At this load the share who abandon is p(0). By Erlang A, `busy` is (1 - p(0)) / p(0).
        x = mpmath.mpf(10) ** 11
        ends = [k * mpmath.sqrt(1 / x) for k in range(16)]
        busy = x * mpmath.quad(lambda v: mpmath.exp(-x * (v + mpmath.expm1(-v))), ends)
        assert_digits(got.abandon_probability, 1 / (1 + busy), 15)


@pytest.mark.parametrize(
    ("speeds", "sizes"), [([1], [0, 1]), ([1], [THIRD, 0, 2 * THIRD]), ([3, 2, 1], [1])], ids=str
)
def test_batches_and_speeds_are_solved_where_over_a_million_can_be_present(speeds, sizes):
    servers, abandon = len(speeds), Fraction(1, 10**36)
    rate = Fraction(servers, sum(k * x for k, x in enumerate(sizes, 1)))
    got = Queue(servers, None, "gamma(shape=1)", rate, speeds, Pmf(sizes), abandon_rate=abandon)
    got = got.solve()
    assert got.method == "collocation"
    with mpmath.workdps(30):
        # In heavy traffic the queue is half normal. Corrections are of the order of sqrt(theta).
        variance_rate = number(rate * sum(k * k * x for k, x in enumerate(sizes, 1)) + servers)
        assert_digits(got.Lq, mpmath.sqrt(variance_rate / (mpmath.pi * number(abandon))), 15)


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize(("load", "abandon", "t"), [("0.5", "1/2", 1), ("0.9", "1/100", 9)])
def test_a_far_tail_of_many_servers_has_every_digit(varying, load, abandon, t):
    servers, abandon = 60, Fraction(abandon)
    speeds = [2 - Fraction(busy, servers) if varying else 1 for busy in range(1, servers + 1)]
    rate = Fraction(load) * servers
    queue = Queue(servers, None, "gamma(shape=1)", rate, speeds, abandon_rate=abandon)
    got, generated = queue.solve(), queue.compile().solve()
    with mpmath.workdps(40):
        shares = poisson_shares(rate, [1], rates_of(speeds, abandon, 1500))
        expected = still_waiting(shares, servers, servers, abandon, t)
        assert expected < 1e-18
        assert_digits([got.wait_tail(t), generated.wait_tail(t)], [expected] * 2, 15)
