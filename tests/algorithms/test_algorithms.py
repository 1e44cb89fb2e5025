"""Each algorithm by itself, for any departure rates, against an independent method."""

import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from oracles.independent import (
    MEASURES,
    assert_digits,
    birth_and_death,
    continuous_chain,
    death_matrix,
    erlang_c,
    exact_solution,
    number,
    random_phase_type,
    random_sizes,
)

from symqueue.algorithms.admission import (
    Admission,
    GeometricAdmission,
    SingleAdmission,
    TruncatedAdmission,
    listed_sizes,
    unbounded_sizes,
)
from symqueue.algorithms.chains.band import BandedChain
from symqueue.algorithms.chains.death_chain import DeathChain
from symqueue.algorithms.chains.phase_chain import PhaseChain
from symqueue.algorithms.counts import Panjer, with_tails
from symqueue.algorithms.departures import Departures, EqualServers
from symqueue.algorithms.finite import Finite
from symqueue.algorithms.laws.atoms import Atoms
from symqueue.algorithms.laws.gamma import GammaLaw
from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.numbers.decimals import precision, to_decimal
from symqueue.algorithms.rows.death import DeathRows
from symqueue.algorithms.rows.transitions import fill_transitions
from symqueue.algorithms.takacs import (
    Root,
    find_root,
    from_binomial_moments,
    share_waiting,
    takacs_measures,
    takacs_sum,
)
from symqueue.algorithms.waiting import QueuedWait
from symqueue.solve.laws.gamma import GammaArrivals
from symqueue.solve.methods.listed_chain import stationary_of_rows
from symqueue.solve.rows.divided_differences import closed_form_row

DIGITS = 22


@pytest.fixture(autouse=True)
def thirty_digits():
    with precision(30), mpmath.workdps(60):
        yield


class AnyRates(Departures):
    def __init__(self, servers, rates):
        self.servers, self.rates = servers, rates
        self.rises, self.abandon = rates == sorted(rates), 0

    def rate(self, customers):
        return to_decimal(Fraction(self.rates[customers]))

    def fastest(self, low, high):
        return to_decimal(Fraction(max(self.rates[low : high + 1])))

    def constant_from(self, high):
        return max(n for n in range(high + 1) if n == 0 or self.rates[n] != self.rates[n - 1])


def random_rates(rng, top):
    """Rates that rise, fall and meet."""
    return [0, *(Fraction(rng.randint(1, 5), 2) for _ in range(top))]


def decimals(values):
    return [to_decimal(Fraction(x)) for x in values]


def phases_of(alpha, T):
    moves = [x * (i != j) for i, row in enumerate(T) for j, x in enumerate(row)]
    last = len(alpha) - 1
    exits = [-sum(row) for row in T]
    return Phases(len(alpha), decimals(alpha), decimals(moves), decimals(exits), last, last)


def sizes_of(chances):
    return listed_sizes(decimals([0, *chances]), len(chances) + 1)


def solved(chain, all_levels=True):
    state = Finite(chain, 1 / chain.law.mean(), all_levels)
    assert_digits(state.add_idle(), 1, DIGITS)
    return state


def assert_state(state, expected):
    assert_digits(state.found.pre_arrival, expected["pre_arrival"], DIGITS)
    assert_digits(state.time_average, expected["time_average"], DIGITS)
    assert_digits(state.measures()[:-1], [expected[name] for name in MEASURES], DIGITS)


def test_equal_servers_leave_at_the_rate_of_those_that_are_busy():
    departures = EqualServers(3, 5)
    assert [departures.rate(n) for n in range(6)] == [0, 5, 10, 15, 15, 15]
    assert (departures.fastest(1, 2), departures.constant_from(9)) == (10, 3)


@pytest.mark.parametrize(("mean", "length"), [("0.001", 9), ("7", 30), ("7", 3), ("900", 40)])
def test_poisson_tails_are_those_of_the_incomplete_gamma_function(mean, length):
    x = Decimal(mean)
    counts = Panjer(x, 0, 0, -x).counts(x, length)
    at_least = [mpmath.gammainc(n, 0, number(x), regularized=True) for n in range(1, length + 2)]
    assert_digits(counts.at_least[1:], at_least[:-1], DIGITS)
    excess = number(x) * at_least[-2] - length * at_least[-1]
    assert_digits(counts.overshoot[length], excess, DIGITS)


@pytest.mark.parametrize("shape", ["1e-18", "0.3", "2", "50"])
def test_gamma_events_are_negative_binomial(shape):
    counts = GammaLaw(Decimal(3), 3 / Decimal(shape)).events(Decimal(2), 12).counts
    k = mpmath.mpf(shape)
    tails = [mpmath.betainc(n, k, 0, 6 / (6 + k), regularized=True) for n in range(1, 13)]
    assert_digits(counts.at_least[1:], tails, DIGITS)


@pytest.mark.parametrize("times", [[0, 1, 2, 30, 45, 400, 10**6], [0, 90, 91, 92, 93, 94, 400]])
def test_the_events_of_atoms_are_a_mixture_of_poisson_counts(times):
    counts = Atoms(7, decimals(times), decimals(["1/7"] * 7), Decimal(1)).events(1, 80).counts
    weights = [sum(mpmath.exp(-t) * t**n / mpmath.fac(n) for t in times) / 7 for n in range(80)]
    assert_digits(counts.exactly, weights, DIGITS)
    assert_digits(counts.at_least[80], 1 - sum(weights), DIGITS)
    shortfall = mpmath.fdot(weights, range(80, 0, -1))
    assert_digits(counts.overshoot[80], mpmath.mpf(sum(times)) / 7 - 80 + shortfall, DIGITS)


@pytest.mark.parametrize("events", [20, 200])
def test_a_tilt_bounds_the_moment_generating_function(events):
    tilt = Atoms(3, decimals([1, 2, 5]), decimals(["1/3"] * 3), Decimal(1)).tilt(1, events)
    moment = sum(mpmath.exp(number(tilt.u) * t) for t in (1, 2, 5)) / 3
    assert 0 <= number(tilt.log_moment) - mpmath.log(moment) + mpmath.mpf("1e-20") < 1
    tilt = GammaLaw(Decimal(1), Decimal(2)).tilt(1, events)
    assert_digits(tilt.log_moment, -mpmath.log(1 - 2 * number(tilt.u)) / 2, DIGITS)


@pytest.mark.parametrize("seed", range(8))
def test_sojourn_times_solve_the_linear_system(seed):
    alpha, T = random_phase_type(random.Random(seed))
    phases, times, size = phases_of(alpha, T), decimals(alpha), range(len(alpha))
    phases.factor(2)
    phases.sojourn(times)
    expected = exact_solution([[2 * (i == j) - T[j][i] for j in size] for i in size], alpha)
    assert_digits(times, expected, DIGITS)


@pytest.mark.parametrize("seed", range(6))
def test_a_row_by_each_method_is_that_of_the_matrix_exponential(seed):
    rates = random_rates(random.Random(seed), 8)
    departures, fixed = AnyRates(3, rates), GammaLaw(Decimal("1.5"), 0)
    expected = list(death_matrix(rates, 1.5)[8, :])[::-1]
    occupied = sum(sum(expected[9 - n :]) / number(rates[n]) for n in range(1, 9))
    for row in (
        fixed.death_row(departures, 8, 8),
        Atoms(1, [1], [1], Decimal("1.5")).death_row(departures, 8, 8),
        closed_form_row(GammaArrivals(Fraction(3, 2), Fraction(0)), departures, 8, 8),
    ):
        assert_digits(row, [*expected, 1.5 - occupied], DIGITS)
    assert_digits(fixed.death_row(departures, 8, 4)[:5], expected[:5], DIGITS)


@pytest.mark.parametrize("order", [list, sorted])
def test_rows_follow_one_from_another_whether_or_not_the_rates_fall(order):
    rates = order(random_rates(random.Random(1), 11))
    expected = death_matrix(rates, 2)
    for depth in (2, 11):
        rows = DeathRows(GammaLaw(Decimal(2), 0), AnyRates(3, rates), 11)
        for m in range(11, -1, -1):
            gone = range(min(depth, m) + 1)
            row = rows.at(m, gone[-1], gone[-1])[: len(gone)]
            assert_digits(row, [expected[m, m - d] for d in gone], DIGITS)


def test_transitions_mix_the_rows_by_the_number_admitted():
    rates, matrix = random_rates(random.Random(2), 4), [None] * 25
    deaths = DeathRows(GammaLaw(Decimal(1), 0), AnyRates(2, rates), 4)
    fill_transitions(deaths, Admission(sizes_of([1, 0, 1]), 4, True), 4, 5, matrix)
    D = death_matrix(rates, 1)
    levels = [(1, 3), (2, 4), (3, 2), (4, 3), (4, 4)]
    assert_digits(matrix, [(D[a, j] + D[b, j]) / 2 for a, b in levels for j in range(5)], DIGITS)


@pytest.mark.parametrize("chain", [PhaseChain, DeathChain])
@pytest.mark.parametrize("seed", range(12))
def test_elimination_agrees_with_the_continuous_time_chain(chain, seed):
    rng = random.Random(seed)
    (alpha, T), sizes, rule = (
        random_phase_type(rng),
        random_sizes(rng),
        ["partial", "full"][seed % 2],
    )
    rates = random_rates(rng, 9)
    admission = Admission(sizes_of(sizes), 9, rule == "full")
    state = solved(chain(phases_of(alpha, T), AnyRates(4, rates), admission))
    assert_state(state, continuous_chain(alpha, T, 4, 9, None, sizes, rule, rates))


@pytest.mark.parametrize("rule", ["partial", "full"])
def test_geometric_batches_need_only_one_row(rule):
    p, T = Fraction(1, 3), [[-2, 2], [0, -2]]
    sizes = unbounded_sizes(*decimals([p, 1 - p, 1 - p, 1 / p]), 8)
    admission = GeometricAdmission(sizes, 8, rule == "full")
    state = solved(PhaseChain(phases_of([1, 0], T), EqualServers(3, Decimal(1)), admission))
    # Batches that cannot fit have a mean size of 8 + 1 / p.
    listed = [p * (1 - p) ** k for k in range(8)] + [0, 0, (1 - p) ** 8]
    assert admission.reach == 1
    assert_state(state, continuous_chain([1, 0], T, 3, 8, 1, listed, rule))


@pytest.mark.parametrize("lam", ["1e-3", "1"])
def test_poisson_batches_are_cut_only_where_tiny_probabilities_allow(lam):
    rate, top = Decimal("0.5"), 120
    sizes = unbounded_sizes(rate / (rate.exp() - 1), rate, 0, rate / (1 - (-rate).exp()), top)
    admission = TruncatedAdmission(sizes, top, False)
    first_reach, poisson = admission.reach, phases_of([1], [[-Fraction(lam)]])
    state = solved(PhaseChain(poisson, EqualServers(2, Decimal(1)), admission))
    # Poisson arrivals see time averages, so each level's balance gives the next probability.
    tails = [
        mpmath.gammainc(k + 1, 0, 0.5, regularized=True) / -mpmath.expm1(-0.5) for k in range(top)
    ]
    weights = [1]
    for n in range(1, top + 1):
        weights.append(mpmath.mpf(lam) * mpmath.fdot(weights[::-1], tails[:n]) / min(n, 2))
    assert_digits(state.time_average, [x / sum(weights) for x in weights], DIGITS)
    assert admission.reach < top
    assert admission.reach > first_reach or lam == "1"


@pytest.mark.parametrize("lam", [20, 150, 900])
@pytest.mark.parametrize("thrashing", [False, True])
def test_a_band_keeps_every_probability_however_small(lam, thrashing):
    top = 170 if thrashing else 400
    rates = [min(n, 160) - thrashing * max(n - 165, 0) * 30 for n in range(top + 1)]
    admission = SingleAdmission(sizes_of([1]), top, False)
    exponential = GammaLaw(1 / Decimal(lam), 1 / Decimal(lam))
    state = solved(BandedChain(exponential, AnyRates(160, rates), admission))
    assert_digits(state.time_average, birth_and_death(lam, rates), DIGITS)


@pytest.mark.parametrize(("sizes", "rule"), [([1], "partial"), ([1, 0, 1], "full")])
def test_a_band_that_was_guessed_too_narrow_is_found_out(monkeypatch, sizes, rule):
    def solved_by(chain, law):
        admission = Admission(sizes_of(sizes), 300, rule == "full")
        return solved(chain(law, EqualServers(200, Decimal(1)), admission))

    monkeypatch.setattr(BandedChain, "looks_enough", lambda *_: True)
    rate = Fraction(100 * 5)
    T = [[{i: -rate, i + 1: rate}.get(j, 0) for j in range(5)] for i in range(5)]
    banded = solved_by(BandedChain, GammaLaw(Decimal("0.01"), Decimal("0.002")))
    assert banded.chain.margin > 16
    expected = solved_by(PhaseChain, phases_of([1, 0, 0, 0, 0], T))
    assert_digits(banded.time_average, expected.time_average, DIGITS)


@pytest.mark.parametrize(("lam", "servers"), [(500, 520), (500, 400), (3, 2)])
def test_levels_far_below_the_mode_are_skipped_without_loss(lam, servers):
    admission = SingleAdmission(sizes_of([1]), 700, False)
    chain = PhaseChain(phases_of([1], [[-lam]]), EqualServers(servers, Decimal(1)), admission)
    state = solved(chain, all_levels=False)
    p = birth_and_death(lam, [min(n, servers) for n in range(701)])
    measures = state.measures()
    assert state.found.bottom > 100
    assert_digits(measures.L, mpmath.fdot(p, range(701)), DIGITS)
    assert_digits(measures.Lq, mpmath.fdot(p[servers:], range(701 - servers)), DIGITS)
    assert_digits(measures.loss_probability, p[700], DIGITS)


def test_no_level_is_skipped_above_a_second_mode():
    rates = [0, *[40] * 60, *[1] * 60]
    admission = SingleAdmission(sizes_of([1]), 120, False)
    state = solved(
        PhaseChain(phases_of([1], [[-6]]), AnyRates(1, rates), admission), all_levels=False
    )
    assert_digits(state.measures().L, mpmath.fdot(birth_and_death(6, rates), range(121)), DIGITS)


def test_the_stationary_vector_of_listed_rows_balances_them():
    rows = [[1, 2, 1], [3, 0, 0, 1], [1, 1, 1, 1], [0, 1, 2, 1]]
    padded = [[Fraction(x, 4) for x in [*row, 0][:4]] for row in rows]
    balance = [[padded[i][j] - (i == j) for i in range(4)] for j in range(3)]
    expected = exact_solution([*balance, [Fraction(1)] * 4], [Fraction(x) for x in (0, 0, 0, 1)])
    got = stationary_of_rows([[Decimal(x) / 4 for x in row] for row in rows], 2)
    assert_digits(got, expected, DIGITS)


def test_the_root_for_fixed_times_is_a_value_of_lamberts_function():
    root = find_root(GammaLaw(Decimal(1), 0), Decimal(3), Root(Decimal(0), Decimal(1)))
    sigma = -mpmath.lambertw(-3 * mpmath.exp(-3)) / 3
    assert_digits(root, [sigma, 1 - sigma], DIGITS)


@pytest.mark.parametrize("lam", ["6", "6.000001", "0.3"])
def test_takacs_formula_gives_erlangs_for_poisson_arrivals(lam):
    law, servers = phases_of([1], [[-Fraction(lam)]]), EqualServers(8, Decimal(1))
    root = find_root(law, servers.full_rate, Root(Decimal(0), Decimal(1)))
    waiting = share_waiting(takacs_sum(law, servers, root), root.complement)
    measures = takacs_measures(waiting, root.complement, servers, Decimal(lam))
    assert_digits(measures.wait_probability, erlang_c(8, Fraction(lam)), DIGITS)


def test_binomial_moments_are_undone():
    chances = [3, 1, 4, 1, 5]
    moments = [sum(int(mpmath.binomial(n, r)) * x for n, x in enumerate(chances)) for r in range(5)]
    assert from_binomial_moments(moments, 5, absolute=False) == chances


def test_a_queued_wait_is_a_mixture_of_erlang_laws():
    wait = QueuedWait(
        with_tails(decimals(["1/2", 0, "1/4"]), 3, 0, 0),
        Decimal("0.25"),
        EqualServers(2, Decimal(1)),
    )

    def tail(t):
        return mpmath.exp(-2 * t) / 2 + mpmath.gammainc(3, 2 * t, regularized=True) / 4

    assert_digits(wait.beyond(Decimal(5)), [tail(5), -mpmath.diff(tail, 5)], DIGITS)
    time = wait.quantile(Decimal("0.01"), Decimal(1), Decimal("1e-25"))
    assert_digits(tail(number(time)), "0.01", DIGITS)
    assert wait.quantile(Decimal("0.8"), Decimal(1), Decimal("1e-25")) == 0
