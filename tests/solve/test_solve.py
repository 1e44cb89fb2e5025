"""The numbers, against reference cases and independent methods."""

import decimal
import json
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
import sympy
from oracles import paper
from oracles.independent import (
    MEASURES,
    assert_digits,
    assert_solution,
    continuous_chain,
    erlang_c,
    random_phase_type,
    random_sizes,
)
from oracles.tools import ROOT

from symqueue import PhaseType, Pmf, Queue, SymqueueWarning

CASES = [
    case
    for name in ("reference_cases.json", "departure_cases.json")
    for case in json.loads((ROOT / "tests/oracles" / name).read_text())
]


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_case_holds_to_the_last_printed_digit(cli, case):
    extras = ["--distribution"] * ("time_average" in case) + ["--wait", "0.25"] * (
        "wait_tail" in case
    )
    text = cli(["solve", *case["args"], *extras, "--digits", "19", "--format", "json"]).stdout
    result = json.loads(text, parse_float=decimal.Decimal, parse_int=decimal.Decimal)
    pairs = [(result["measures"][name], value) for name, value in case["measures"].items()]
    for name in case.keys() & {"time_average", "pre_arrival"}:
        pairs += zip(result[name], case[name], strict=True)
    for name in case.keys() & result.keys() & {"wait_tail", "served_within"}:
        pairs.append((result[name]["0.25"], case[name]["0.25"]))
    assert ("abandon_probability" in result["measures"]) == ("--abandon-rate" in case["args"])
    for got, expected in pairs:
        expected = decimal.Decimal(expected)
        assert abs(got - expected) <= (
            decimal.Decimal(1).scaleb(expected.adjusted() - 18) if expected else 0
        )
        assert not expected or len(got.as_tuple().digits) == 19


@pytest.mark.parametrize("seed", range(40))
def test_random_phase_type_models_agree_with_the_continuous_time_chain(seed):
    rng = random.Random(seed)
    alpha, T = random_phase_type(rng, Fraction(10) ** rng.randint(-6, 6))
    servers, sizes = rng.randint(1, 8), random_sizes(rng)
    capacity, rejection = servers + rng.randint(0, 7), rng.choice(["partial", "full"])
    mu, digits = Fraction(rng.randint(1, 9), 3), rng.choice([5, 15, 60])
    queue = Queue(servers, capacity, PhaseType(alpha, T), None, mu, Pmf(sizes), rejection)
    expected = continuous_chain(alpha, T, servers, capacity, mu, sizes, rejection)
    assert_solution(queue.solve(digits), expected, digits)


@pytest.mark.parametrize("seed", range(12))
def test_unlimited_room_agrees_with_a_long_continuous_time_chain(seed):
    rng = random.Random(seed)
    alpha, T = random_phase_type(rng)
    servers, sizes = rng.randint(1, 5), random_sizes(rng)[:3]
    sizes = [x / sum(sizes) for x in sizes]
    mu = Fraction(200, servers)
    solution = Queue(servers, None, PhaseType(alpha, T), None, mu, Pmf(sizes)).solve(18)
    expected = continuous_chain(alpha, T, servers, 60, mu, sizes)
    for name in set(MEASURES) - {"loss_probability"}:
        assert_digits(getattr(solution, name), expected[name], 18)
    for name in ("time_average", "pre_arrival"):
        assert_digits(getattr(solution, name)[: servers + 2], expected[name][: servers + 2], 18)


@pytest.mark.parametrize("rate", ["1e-6", "0.5", "19", "1e6"])
@pytest.mark.parametrize(("servers", "capacity"), [(3, 7), (14, 18)])
def test_many_phases_agree_with_the_continuous_time_chain(rate, servers, capacity):
    """Erlang-17 is solved as a gamma law: by the closed form, or else by uniformisation."""
    k, step = 17, 17 * Fraction(rate)
    queue = Queue(servers, capacity, f"erlang(k={k})", rate, 1)
    T = [[{i: -step, i + 1: step}.get(j, 0) for j in range(k)] for i in range(k)]
    expected = Queue(servers, capacity, PhaseType([1] + [0] * (k - 1), T), None, 1).solve(30)
    expected = {x: getattr(expected, x) for x in (*MEASURES, "time_average", "pre_arrival")}
    if servers == 3:
        expected = continuous_chain([1] + [0] * (k - 1), T, servers, capacity, 1)
    assert_solution(queue.solve(25), expected, 25)


def test_table_1_is_right_as_printed():
    p = Queue(3, 6, "exponential", 5, 2).solve().time_average
    assert [int(mpmath.nint(x * 10**9)) for x in p] == paper.TABLE_1


@pytest.mark.parametrize("law", paper.TABLE_2)
def test_the_appendixs_shortcut_reproduces_the_printed_table_2(law):
    queue = Queue(3, 6, law, 5, 2)
    P, z = queue.matrix(digits=20), sympy.Symbol("z")
    sigma = sympy.nsolve(queue.arrivals.transform(0, 6 * (1 - z)) - z, z, 0.3)
    weights = {j: sigma**j for j in range(3, 7)}  # true only for unlimited room
    for j in (2, 1, 0):
        weights[j] = sum(weights[k] * sum(P[k, : j + 1]) for k in range(j + 1, 7)) / P[j, j + 1]
    p = [5 * weights[n - 1] / sum(weights.values()) / (2 * min(n, 3)) for n in range(1, 7)]
    for shortcut, printed in zip([1 - sum(p), *p], paper.TABLE_2[law], strict=True):
        assert abs(shortcut * 10**9 - printed) < 1.5
    assert abs(queue.solve().time_average[0] * 10**9 - paper.TABLE_2[law][0]) > 10**7


@pytest.mark.parametrize("digits", [1, 15, 100, 1000])
def test_sigma_is_the_root_below_one_at_any_precision(digits):
    with mpmath.workdps(digits + 10):
        sigma = -mpmath.lambertw(-2 * mpmath.exp(-2)) / 2
    assert_digits(
        Queue(1, None, "deterministic", 1, 2).solve(digits).wait_probability, sigma, digits
    )


def test_load_of_exactly_one_with_finite_room():
    assert_digits(Queue(1, 4, "exponential", 3, 3).solve().loss_probability, Fraction(1, 5), 15)


def test_many_servers_do_not_overflow():
    waiting = Queue(144, None, "exponential", 143, 1).solve(40).wait_probability
    assert_digits(waiting, "0.901283301371241", 14)
    assert_digits(waiting, erlang_c(144, Fraction(143)), 40)


def test_floats_mean_their_decimals():
    assert Queue(1, 3, "exponential", 0.1, 0.3).solve(50) == Queue(
        1, 3, "exponential", "1/10", "3/10"
    ).solve(50)


def test_rounded_probabilities_are_normalised_with_a_warning(cli):
    with pytest.warns(SymqueueWarning, match="0.999"):
        assert Pmf([0.333, 0.333, 0.333]) == Pmf(["1/3"] * 3)
    assert "Warning:" in cli("matrix M/M/1/2 --batch pmf([0.333,0.333,0.333])").stderr


def test_the_callers_precision_is_neither_used_nor_changed():
    with mpmath.workdps(5), decimal.localcontext(prec=3, traps=[decimal.Inexact]):
        solution = Queue(3, 6, "deterministic", 5, 2).solve(20)
        first = solution.time_average[0]
        assert (mpmath.mp.dps, decimal.getcontext().prec) == (5, 3)
    assert_digits([solution.L, first], ["3.004923535422696485103", "0.02104938861965012257402"], 20)


def test_threads_do_not_disturb_each_others_precision():
    queue = Queue(3, 6, "deterministic", 5, 2)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(queue.solve, [5, 300] * 20))
    assert all(result == queue.solve(300) for result in results[1::2])


def test_queues_and_solutions_can_be_pickled():
    queue = Queue(3, 6, "deterministic", 5, 2, "geometric(p=0.5)")
    assert pickle.loads(pickle.dumps(queue)) == queue
    assert pickle.loads(pickle.dumps(queue.solve())) == queue.solve()
