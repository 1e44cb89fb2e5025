"""Unlimited room with abandonment, where the offered wait is fitted and the room is not cut."""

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
from symqueue.solve.laws import quadrature
from symqueue.solve.methods import truncation as cut
from symqueue.solve.methods.collocation import lower_levels as head
from symqueue.solve.methods.collocation import rates
from symqueue.solve.offered_wait import falls, fitter, packed, split

HALF = Fraction(1, 2)


@pytest.fixture
def no_cut(monkeypatch):
    monkeypatch.setattr(cut.CutRoom, "__init__", lambda *_: pytest.fail("the room was cut"))


@pytest.fixture
def always_fit(monkeypatch):
    """An independent method needs a short queue, for which a cut would be the quicker."""
    monkeypatch.setattr(fitter.Fitter, "_is_quicker", lambda *_: True)


@pytest.mark.usefixtures("no_cut", "always_fit")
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
    got = Queue(servers, None, law, 1, speeds, Pmf(sizes), abandon_rate=abandon).solve()
    with mpmath.workdps(300):
        departures = rates_of(speeds, abandon, 130)
        flows = joining(embedded_chain(TRANSFORMS[law], departures, sizes), sizes)
        assert flows[-1] < 1e-22
        for name, value in measures_of(flows, 1, departures, servers, abandon).items():
            assert_digits(getattr(got, name), value, 15)
        expected = still_waiting(flows, servers, full_rate, abandon, HALF)
    assert_digits(got.wait_tail(HALF), expected, 15)


@pytest.mark.usefixtures("no_cut")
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
def test_patient_customers_need_no_cut(law, speeds, sizes, load, abandon):
    servers, abandon = len(speeds), Fraction(abandon)
    rate = Fraction(load) * servers / sum(k * x for k, x in enumerate(sizes, 1))
    got = Queue(servers, None, law, rate, speeds, Pmf(sizes), abandon_rate=abandon).solve(20)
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


@pytest.mark.usefixtures("no_cut")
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
def test_the_swings_of_large_batches_need_no_cut(servers, sizes, load, abandon):
    with mpmath.workdps(40):
        queue, expected, flows = poisson_case(servers, sizes, load, abandon, 1300)
        got, abandon, t = queue.solve(), Fraction(abandon), Fraction(3, servers)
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


@pytest.mark.usefixtures("no_cut", "always_fit")
def test_a_fit_serves_a_short_tail_of_bursty_large_batches():
    sizes, abandon = [*[0] * 9, 1], HALF
    got = Queue(
        2, None, "empirical([1/5, 1/5, 13/5])", 1, 10, Pmf(sizes), abandon_rate=abandon
    ).solve()
    with mpmath.workdps(400):
        departures = rates_of([10, 10], abandon, 170)
        chain = embedded_chain(
            lambda s: (2 * mpmath.exp(-s / 5) + mpmath.exp(-13 * s / 5)) / 3, departures, sizes
        )
        flows = joining(chain, sizes)
        assert flows[-1] < 1e-19
        assert_measures(got, measures_of(flows, 1, departures, 2, abandon))


@pytest.mark.usefixtures("no_cut")
def test_runs_of_batches_at_gaps_of_0_need_no_cut_however_quick_the_abandonment():
    law, sizes, abandon = "empirical([0, 1/2, 5/2])", [0, 0, 0, 1], 10**7
    got = Queue(1, None, law, 1, 5, Pmf(sizes), abandon_rate=abandon).solve()
    with mpmath.workdps(300):
        departures = rates_of([5], abandon, 180)
        flows = joining(embedded_chain(TRANSFORMS[law], departures, sizes), sizes)
        assert_measures(got, measures_of(flows, 1, departures, 1, abandon))


@pytest.mark.usefixtures("always_fit")
def test_a_split_that_is_too_low_gives_no_wrong_digit(monkeypatch):
    monkeypatch.setattr(split, "_swinging_levels", lambda _, digits, most: [(20, digits)])
    with mpmath.workdps(40):
        queue, expected, _ = poisson_case(2, [0, 0, 0, 1], "0.6", "1e-6", 300)
        assert_measures(queue.solve(), expected)


@pytest.mark.usefixtures("always_fit")
def test_those_who_wait_only_after_minutely_rare_batches_are_counted():
    rare = Fraction(1, 10**50)
    with mpmath.workdps(40):
        sizes = [1 - rare, *[0] * 68, rare]
        queue, expected, _ = poisson_case(80, sizes, "1/100", 1000, 200)
        assert_measures(queue.solve(), expected)


def test_abandonment_so_quick_that_transforms_underflow_is_the_loss_system():
    queue = Queue(3, None, "deterministic", "0.9", 1, "fixed(3)", abandon_rate="1e200")
    with mpmath.workdps(40):
        # Each batch fills the servers, and loses one customer for each that is still busy.
        lost = mpmath.exp(-mpmath.mpf(10) / 9)
        assert_digits(queue.solve().abandon_probability, lost, 15)
    with pytest.raises(LimitError, match="smallest exponent"):
        queue.replace(capacity=200).solve()


@pytest.mark.usefixtures("no_cut")
def test_a_fit_needs_no_gmpy2(monkeypatch):
    monkeypatch.setattr(mpmath.libmp, "MPZ", int)
    with mpmath.workdps(40):
        queue, expected, _ = poisson_case(3, [HALF, 0, HALF], "0.9", "1e-4", 1100)
        assert_measures(queue.solve(), expected)


@pytest.mark.parametrize("seed", range(5))
def test_a_packed_row_acts_as_its_numbers_do(seed):
    rng, packing = random.Random(seed), packed.Packing(12, 9)
    first, second = ([rng.randint(-(10**14), 10**14) for _ in range(n)] for n in (9, 6))
    factor, bits = rng.randint(-(10**12), 10**12), rng.randint(0, 50)
    rows = [packing.packed(first), packing.packed(second)]
    row = rows[0] + factor * rows[1]
    expected = [x + factor * y for x, y in zip(first, [*second, 0, 0, 0])]
    assert packing.total(row) == sum(expected)
    row = packing.shortened(row, bits)
    for value in expected:
        got, row = packing.split(row)
        assert got == value >> bits
    assert row == 0


@pytest.mark.usefixtures("no_cut")
def test_quadrature_is_refined_no_further_than_a_fit_can_tell(monkeypatch):
    monkeypatch.setattr(quadrature, "MAX_NODES", 2000)
    abandon = Fraction(1, 20)
    got = Queue(100, None, "weibull(shape=1)", 95, 1, abandon_rate=abandon).solve()
    with mpmath.workdps(40):
        shares = poisson_shares(95, [1], rates_of([1] * 100, abandon, 700))
        assert_digits(got.L, mpmath.fdot(shares, range(701)), 15)


@pytest.mark.usefixtures("no_cut")
@pytest.mark.parametrize("sizes", [[1], [HALF, HALF]])
def test_a_fit_gives_the_distributions_in_another_process_too(sizes):
    abandon = Fraction(1, 10**7)
    queue = Queue(3, None, "transform(1/(1 + s))", 1, "0.55", Pmf(sizes), abandon_rate=abandon)
    got = pickle.loads(pickle.dumps(queue.solve()))
    with mpmath.workdps(40):
        shares = poisson_shares(1, sizes, rates_of([Fraction("0.55")] * 3, abandon, 1500))
        for found in (got.pre_arrival, got.time_average):
            assert_digits(found, shares[: len(found)], 15)
            assert mpmath.fsum(shares[len(found) :]) < 1e-15


@pytest.mark.usefixtures("no_cut", "always_fit")
@pytest.mark.parametrize("servers", [2, 300])
def test_low_levels_that_are_too_rare_for_packed_rows_keep_every_digit(monkeypatch, servers):
    monkeypatch.setattr(head, "kind_of_falls", lambda *_: falls.LikelyFalls)
    sizes, abandon, rate = [0, 0, 1], Fraction(1, 10**6), Fraction(servers, 4)
    got = Queue(servers, None, "gamma(shape=1)", rate, 1, Pmf(sizes), abandon_rate=abandon).solve()
    with mpmath.workdps(40):
        shares = poisson_shares(rate, sizes, rates_of([1] * servers, abandon, 900))
        for found in (got.pre_arrival, got.time_average):
            assert_digits(found, shares[: len(found)], 15)


@pytest.mark.usefixtures("always_fit")
def test_rates_that_do_not_suit_the_queue_give_no_wrong_digit(monkeypatch):
    monkeypatch.setattr(rates.Shape, "is_quick", lambda *_: True)
    abandon = Fraction(1, 1000)
    got = Queue(2, None, "gamma(shape=1)", "1.8", 1, abandon_rate=abandon).solve()
    with mpmath.workdps(40):
        shares = poisson_shares(Fraction("1.8"), [1], rates_of([1] * 2, abandon, 600))
        assert_digits(got.L, mpmath.fdot(shares, range(601)), 15)


@pytest.mark.usefixtures("no_cut")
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


def test_a_queue_that_is_expected_to_outgrow_the_limit_is_refused_unsolved(monkeypatch):
    monkeypatch.setattr(cut.FiniteRoom, "__init__", lambda *_: pytest.fail("a room was solved"))
    # Poisson arrivals would fit within the limit, but these are burstier.
    queue = Queue(1, None, "hyperexponential(cv=10)", 2, 1, abandon_rate="1.05e-6")
    with pytest.raises(LimitError, match="shorten the patience"):
        queue.solve()


def test_an_overloaded_queue_of_bursts_is_cut_once(monkeypatch):
    rooms, solve = [], cut.FiniteRoom.__init__
    monkeypatch.setattr(cut.FiniteRoom, "__init__", lambda *x: rooms.append(solve(*x)))
    got = Queue(3, None, "hyperexponential(cv=3)", 50, 1, "fixed(3)", abandon_rate="0.05").solve()
    assert_digits(got.Lq, (150 - 3) * 20, 15)
    assert len(rooms) == 1


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize(("load", "abandon", "t"), [("0.5", "1/2", 1), ("0.9", "1/100", 9)])
def test_a_far_tail_of_many_servers_has_every_digit(monkeypatch, varying, load, abandon, t):
    servers, abandon, sizes = 60, Fraction(abandon), []
    speeds = [2 - Fraction(busy, servers) if varying else 1 for busy in range(1, servers + 1)]
    rate, start = Fraction(load) * servers, fitter.Fitter.__init__
    queue = Queue(servers, None, "gamma(shape=1)", rate, speeds, abandon_rate=abandon)
    got, generated = queue.solve(), queue.compile().solve()
    monkeypatch.setattr(
        fitter.Fitter, "__init__", lambda *x: sizes.append(x[1].servers) or start(*x)
    )
    with mpmath.workdps(40):
        shares = poisson_shares(rate, [1], rates_of(speeds, abandon, 1500))
        expected = still_waiting(shares, servers, servers, abandon, t)
        assert expected < 1e-18
        assert_digits([got.wait_tail(t), generated.wait_tail(t)], [expected] * 2, 15)
    assert set(sizes) == {1}
