"""That every digit is right at extreme parameters and sizes, or else the result is refused."""

import random
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import pytest
import sympy
from oracles.independent import MEASURES, assert_digits, birth_and_death, death_chance, erlang_b

from symqueue import ArrivalLaw, LimitError, Queue, SymqueueError, lam
from symqueue.algorithms.chains.elimination import Chain


def decades(rng, low, high):
    return f"{rng.randint(1, 9)}e{rng.randint(low, high)}"


def rare(rng):
    return decades(rng, -40, -1)


LAWS = [
    lambda rng: "deterministic",
    lambda rng: "exponential",
    lambda rng: f"erlang({10 ** rng.randint(0, 20)})",
    lambda rng: f"gamma({decades(rng, -30, 0)})",
    lambda rng: f"gamma({decades(rng, 0, 30)})",
    lambda rng: f"hyperexponential([1 - {(q := rare(rng))}, {q}], [1, {decades(rng, -20, 20)}])",
    lambda rng: (
        f"phase_type([1, 0], [[-1, 1], [{(k := decades(rng, -9, 20))}, -{k} - {rare(rng)}]])"
    ),
    lambda rng: f"uniform(1, 1 + {decades(rng, -30, 30)})",
    lambda rng: f"empirical([0, {decades(rng, -30, -1)}, 1, {decades(rng, 0, 12)}])",
    lambda rng: f"weibull({decades(rng, 0, 12)})",
    lambda rng: f"lognormal({decades(rng, -20, 1)})",
    lambda rng: f"pareto(1 + {decades(rng, -12, 2)})",
    lambda rng: f"transform(exp((1 - sqrt(1 + 2*{(k := decades(rng, -60, 4))}*s))/{k}))",
]
BATCHES = [
    lambda rng: None,
    lambda rng: f"pmf([1 - {(b := decades(rng, -40, -1))}, 0, {b}])",
    lambda rng: f"geometric({decades(rng, -30, -1)})",
    lambda rng: f"geometric(1 - {decades(rng, -30, -1)})",
    lambda rng: f"poisson({decades(rng, -30, 2)})",
]


def values(solution, states=3):
    measures = [getattr(solution, name) for name in MEASURES]
    distributions = [*solution.time_average[:states], *solution.pre_arrival[:states]]
    return [*measures, *distributions, solution.wait_tail(1)]


@pytest.mark.parametrize("seed", range(4 * len(LAWS)))
def test_a_result_agrees_with_the_one_at_thirty_more_digits(seed):
    rng = random.Random(seed)
    law, servers = LAWS[seed % len(LAWS)](rng), rng.randint(1, 4)
    if seed < len(LAWS):
        queue = Queue(servers, None, law, f"{servers}*{decades(rng, -2, -1)}", 1)
    else:
        by_quadrature = law.startswith(("weibull", "lognormal"))
        rate = decades(rng, -2 if by_quadrature else -8, 8)
        queue = Queue(servers, servers + 2, law, rate, 1, rng.choice(BATCHES)(rng))
    assert_digits(values(queue.solve(8)), values(queue.solve(38)), 9)


@pytest.mark.parametrize("capacity", [6, None])
@pytest.mark.parametrize(
    "law",
    [
        "gamma(shape=1e25)",
        "erlang(k=1e25)",
        "weibull(shape=1e25)",
        "lognormal(cv=1e-25)",
        "pareto(shape=1e25)",
        "uniform(1, 1 + 1e-25)",
        "transform(exp((1 - sqrt(1 + 2e-100*s))/1e-100))",
        "transform(exp(-s)/2 + exp((1 - sqrt(1 + 2e-300*s))/1e-300)/2)",
    ],
)
def test_a_law_that_barely_varies_gives_the_deterministic_result(law, capacity):
    got, expected = (Queue(3, capacity, x, 1, "1/2").solve() for x in (law, "deterministic"))
    assert_digits(values(got), values(expected), 15)


@pytest.mark.parametrize("shape", ["1e-15", "1e-60"])
def test_a_tiny_gamma_shape_matches_the_transform(shape):
    with mpmath.workdps(200):
        k = mpmath.mpf(shape)
        admitted = 1 - (1 + 1 / (2 * k)) ** -k
    for law in (f"gamma({shape})", f"transform((1 + s/{shape})^(-{shape}))"):
        assert_digits(Queue(1, 1, law, 1, "1/2").solve().throughput, admitted, 15)


@pytest.mark.parametrize(
    ("model", "L"),
    [
        (
            "GI/M/3/6 --arrivals gamma(1e-15) --arrival-rate 1 --service-rate 1/2 --digits 4",
            "5.385e-13",
        ),
        (
            "GI/M/5 --arrivals pareto(1000) --arrival-rate 1 --service-rate 2000",
            "0.000500000000000000",
        ),
        (
            "GI/M/2/4 --arrivals transform((1-exp(1-s))/((s-1)*(exp(1)-1))) --service-rate 1",
            "2.05359615964047",
        ),
    ],
)
def test_formulas_that_cancel_or_are_zero_over_zero_give_the_right_value(cli, model, L):
    assert cli(f"solve {model}").stdout.splitlines()[1].split() == ["L", L]


def test_times_of_zero_at_a_very_light_load_act_as_geometric_batches():
    solution = Queue(3, 6, "empirical([0, 1, 2])", None, 100_000).solve()
    assert_digits(
        solution.pre_arrival, [*(Fraction(2, 3**n) for n in range(1, 7)), Fraction(1, 729)], 15
    )


@pytest.mark.parametrize("exponent", [120, 600])
def test_a_quantile_just_past_those_who_do_not_wait(exponent):
    share = Fraction(1, 2) + Fraction(1, 10**exponent)
    time = Queue(1, 2, "exponential", 1, 1).solve().wait_quantile(share)
    assert_digits(time, f"2e-{exponent}", 15)
    nearly_half = Queue(1, 2, "exponential", f"1 + 1e-{exponent}", 1).solve()
    assert_digits(nearly_half.wait_quantile("1/2"), f"5e-{exponent + 1}", 15)


def test_a_corner_for_large_geometric_batches():
    corner = Queue(2, None, "deterministic", 1, 50, "geometric(p=0.02)").matrix(size=3, digits=12)
    # With both servers busy throughout, Poisson(100) leave.
    with mpmath.workdps(30):
        p = mpmath.mpf(1) / 50
        assert_digits(corner[1, 2], p * mpmath.exp(-100 * p), 11)
        assert_digits(corner[0, 2], p * (1 - p) * mpmath.exp(-100 * p), 11)


def test_a_corner_of_a_huge_matrix_needs_only_its_own_levels():
    corner = Queue(2, 10**6, "deterministic", 1, 1).matrix(size=3, digits=12)
    assert_digits(corner[2, 1], death_chance(2, 1, 3, 1, 1), 11)


def test_erlang_b_for_tens_of_thousands_of_servers():
    with mpmath.workdps(30):
        expected = erlang_b(32767, mpmath.mpf(32000))
    assert_digits(
        Queue(32767, 32767, "exponential", 32000, 1).solve().loss_probability, expected, 15
    )
    assert_digits(expected, "2.41363e-7", 5)


def test_a_capacity_of_a_million():
    solution = Queue(1, 10**6, "exponential", 1, 1).solve()
    assert_digits([solution.L, solution.loss_probability], [500_000, Fraction(1, 10**6 + 1)], 15)


@pytest.mark.parametrize("law", ["gamma(shape=1)", "weibull(shape=1)"])
def test_bands_give_the_product_form_for_poisson_arrivals(law):
    with mpmath.workdps(30):
        expected = birth_and_death(30, [min(n, 20) for n in range(251)])
    assert_digits(Queue(20, 250, law, 30, 1).solve().time_average, expected, 15)


@pytest.mark.parametrize("batch", [None, "pmf([0.5, 0.5])", "geometric(p=0.5)"])
@pytest.mark.parametrize("law", ["erlang(k=2)", "deterministic", "gamma(shape=2.5)"])
def test_four_times_the_size_takes_far_less_than_sixteen_times_the_operations(
    monkeypatch, law, batch
):
    operations, begin = [], Chain.prepare

    def counting(chain):
        enter = type(chain).enter
        chain.enter = lambda level: (enter(chain, level), operations.append(chain.live))
        begin(chain)

    monkeypatch.setattr(Chain, "prepare", counting)
    totals = []
    for servers in (300, 1200):
        queue = Queue(servers, servers * 3 // 2, law, lam, 1, batch)
        queue.subs(lam=servers * sympy.Rational(19, 20) / queue.batch.mean).solve(5)
        totals.append(sum(operations) - sum(totals))
    assert 0 < totals[1] < 7 * totals[0]


@pytest.mark.parametrize(
    "queue",
    [
        Queue(1, 10**6 + 1, "exponential", 1, 1),
        Queue(1000, 100_000, "transform(exp(-s)/(1 + s))", 950, 1),
        Queue(1000, 100_000, "lognormal(cv=1)", 950, 1),
        Queue(1000, 100_000, "deterministic", 1, 1, "fixed(900)"),
    ],
    ids=repr,
)
def test_work_past_the_limit_is_refused(queue):
    with pytest.raises(LimitError, match="past the limit"):
        queue.solve()


def test_a_law_whose_transform_is_no_distributions_gets_no_result():
    @dataclass(frozen=True)
    class Leaky(ArrivalLaw):
        """Its transform has twice the mean that it claims."""

        mean: sympy.Expr = 1 / lam

        def transform(self, n, s):
            return sum(t**n * sympy.exp(-s * t) for t in (self.mean, 3 * self.mean)) / 2

    with pytest.raises(SymqueueError, match="check its"):
        Queue(2, 4, Leaky(), 5, 1).solve()
