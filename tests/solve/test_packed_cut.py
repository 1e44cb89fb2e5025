"""Unlimited room with abandonment and batches, cut and solved on whole numbers."""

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

from symqueue import Pmf, Queue
from symqueue.solve import batch
from symqueue.solve.offered_wait import fitter, packed_cut

HALF = Fraction(1, 2)


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr(fitter.Fitter, "_is_quicker", lambda *_: False)


@pytest.fixture
def only_packed(monkeypatch, no_fit):
    monkeypatch.setattr(batch.Batch, "steady", lambda *_: pytest.fail("decimals were used"))


@pytest.mark.usefixtures("only_packed")
@pytest.mark.parametrize("law", ["deterministic", "gamma(shape=1/2)", "empirical([0, 1/2, 5/2])"])
@pytest.mark.parametrize(
    ("speeds", "sizes", "abandon"),
    [([4], [0, 0, 1], 1), ([1, 1, 1], [HALF, 0, HALF], Fraction(3, 2)), ([1, 3], [0, 1], 2)],
)
def test_a_packed_cut_agrees_with_a_long_embedded_chain(law, speeds, sizes, abandon):
    servers = len(speeds)
    got = Queue(servers, None, law, 1, speeds, Pmf(sizes), abandon_rate=abandon).solve()
    with mpmath.workdps(300):
        departures = rates_of(speeds, abandon, 210)
        found = embedded_chain(TRANSFORMS[law], departures, sizes)
        flows = joining(found, sizes)
        assert_measures(got, measures_of(flows, 1, departures, servers, abandon))
        assert_digits(got.pre_arrival, found[: len(got.pre_arrival)], 15)
        shares = [flow / number(rate) for flow, rate in zip(flows, departures[1:])]
        shares.insert(0, 1 - mpmath.fsum(shares))
        assert_digits(got.time_average, shares[: len(got.time_average)], 15)


@pytest.mark.usefixtures("only_packed")
def test_low_levels_that_are_too_rare_for_a_packed_cut_keep_every_digit(monkeypatch):
    repair, repaired = packed_cut.rare_levels, []
    monkeypatch.setattr(packed_cut, "rare_levels", lambda *x: repaired.append(x) or repair(*x))
    with mpmath.workdps(40):
        queue, expected, _ = poisson_case(400, [HALF, HALF], "0.7", 2, 900)
        got = queue.solve()
        shares = poisson_shares(Fraction(560, 3), [HALF, HALF], rates_of([1] * 400, 2, 900))
        assert shares[0] < 1e-100
        assert_measures(got, expected)
        for found in (got.pre_arrival, got.time_average):
            assert_digits(found, shares[: len(found)], 15)
    assert repaired


@pytest.mark.usefixtures("no_fit")
@pytest.mark.parametrize(("load", "abandon"), [("1e-9", 1), ("1e-30", 50), ("0.01", 1000)])
def test_a_tail_that_falls_too_steeply_for_packed_rows_keeps_every_digit(load, abandon):
    sizes = [1 - Fraction(1, 10**40), 0, 0, Fraction(1, 10**40)]
    with mpmath.workdps(60):
        queue, expected, _ = poisson_case(12, sizes, load, abandon, 60)
        assert_measures(queue.solve(), expected)
