"""Unlimited room with abandonment and batches, by truncation."""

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
)
from oracles.independent import assert_digits, embedded_chain, number

from symqueue import LimitError, Pmf, Queue

HALF = Fraction(1, 2)


@pytest.mark.parametrize("law", ["deterministic", "gamma(shape=1/2)", "empirical([0, 1/2, 5/2])"])
@pytest.mark.parametrize(
    ("speeds", "sizes", "abandon"),
    [([4], [0, 0, 1], 1), ([1, 1, 1], [HALF, 0, HALF], Fraction(3, 2)), ([1, 3], [0, 1], 2)],
)
def test_truncation_agrees_with_a_long_embedded_chain(law, speeds, sizes, abandon):
    servers = len(speeds)
    got = Queue(servers, None, law, 1, speeds, Pmf(sizes), abandon_rate=abandon).solve(
        method="truncation"
    )
    with mpmath.workdps(300):
        departures = rates_of(speeds, abandon, 210)
        found = embedded_chain(TRANSFORMS[law], departures, sizes)
        flows = joining(found, sizes)
        assert_measures(got, measures_of(flows, 1, departures, servers, abandon))
        assert_digits(got.pre_arrival, found[: len(got.pre_arrival)], 15)
        shares = [flow / number(rate) for flow, rate in zip(flows, departures[1:])]
        shares.insert(0, 1 - mpmath.fsum(shares))
        assert_digits(got.time_average, shares[: len(got.time_average)], 15)


def test_rare_low_levels_keep_every_digit():
    with mpmath.workdps(40):
        queue, expected, _ = poisson_case(400, [HALF, HALF], "0.7", 2, 900)
        got = queue.solve(method="truncation")
        shares = poisson_shares(Fraction(560, 3), [HALF, HALF], rates_of([1] * 400, 2, 900))
        assert shares[0] < 1e-100
        assert_measures(got, expected)
        for found in (got.pre_arrival, got.time_average):
            assert_digits(found, shares[: len(found)], 15)


@pytest.mark.parametrize(("load", "abandon"), [("1e-9", 1), ("1e-30", 50), ("0.01", 1000)])
def test_a_tail_that_falls_steeply_keeps_every_digit(load, abandon):
    sizes = [1 - Fraction(1, 10**40), 0, 0, Fraction(1, 10**40)]
    with mpmath.workdps(60):
        queue, expected, _ = poisson_case(12, sizes, load, abandon, 60)
        assert_measures(queue.solve(method="truncation"), expected)


def test_an_overloaded_queue_of_bursts_is_as_long_as_its_excess_needs():
    got = Queue(3, None, "hyperexponential(cv=3)", 50, 1, "fixed(3)", abandon_rate="0.05").solve()
    assert got.method == "truncation"
    assert_digits(got.Lq, (150 - 3) * 20, 15)


def test_a_queue_that_outgrows_the_limit_is_refused():
    with pytest.raises(LimitError, match="shorten the patience"):
        Queue(1, None, "hyperexponential(cv=10)", 2, 1, abandon_rate="1.005e-6").solve()
