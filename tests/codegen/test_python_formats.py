"""The matrix and the formulas as Python modules."""

import ast
import inspect
import json
import re
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache

import mpmath
import pytest
from oracles.independent import (
    MEASURES,
    assert_digits,
    assert_solution,
    birth_and_death,
    continuous_chain,
    death_chance,
    death_matrix,
    embedded_chain,
    erlang_c,
    number,
)
from oracles.printed import solve_of
from oracles.tools import ROOT

from symqueue import LimitError, Queue, SymqueueError, UnstableError
from symqueue.codegen.common import load_python

ERLANG = ([1, 0], [[-6, 6], [0, -6]])
HALF = Fraction(1, 2)
#: Between them they have every part of the templates.
QUEUES = [
    Queue(3, 6),
    Queue(3, None),
    Queue(2, None, "general", "2*l", ["I", "mp"]),
    Queue(2, 4, "exponential"),
    Queue(2, 3, "erlang(k=k)", batch="general", rejection="full"),
    Queue(2, None, "exponential", abandon_rate="theta"),
    Queue(3, 5, "pareto(shape=a)", service_rate=[3, 1.5, 1], abandon_rate="theta"),
    Queue(1, None, "lognormal(cv=v)", batch="fixed(2)"),
    Queue(1, None, batch="pmf([0.5, 0.5])"),
    Queue(2, None, "transform(exp(1 - sqrt(1 + 2*s)))", batch="geometric(p=p)"),
    Queue("inf", None, "deterministic"),
    Queue(2, 4, "hyperexponential(probs=[a, b], rates=[8, 2])", batch="poisson(rate=r)"),
]


@cache
def sources():
    return [y for x in QUEUES for y in (x.render("python"), x.formulas().render("python"))]


def matrix_of(queue, **options):
    return load_python(queue.render("python", **options)).matrix


def erlang_transform(n, s):
    return mpmath.factorial(n + 1) * 36 / (s + 6) ** (n + 2)


def assert_deterministic_matrix(got, rates, gap, digits, sizes=(1,), working=80):
    """That `got` is the corner of P, with partial rejection at the last of the `rates`."""
    with mpmath.workdps(working):
        D, top = death_matrix(rates, gap), len(rates) - 1
        for i in range(got.rows):
            for j in range(got.cols):
                parts = [number(x) * D[min(i + k, top), j] for k, x in enumerate(sizes, 1)]
                assert_digits(got[i, j], mpmath.fsum(parts), digits)


def test_the_papers_modules_are_short():
    assert len(Queue(3, 6).render("python").splitlines()) < 150
    assert len(Queue(3, 6, "deterministic").formulas().render("python").splitlines()) < 200


def test_each_entry_is_a_line_and_each_value_of_the_transform_is_asked_for_once():
    source = Queue(3, 6).render("python")
    assert "    p[2, 1] = 3 * A_mu - 6 * A_2mu + 3 * A_3mu\n" in source
    asked = re.findall(r"A_star\((.*)\)", source)
    assert asked == ["0, mu", "0, 2 * mu", "0, 3 * mu", "1, 3 * mu", "2, 3 * mu", "3, 3 * mu"]


def test_modules_import_only_mpmath_and_the_standard_library():
    for source in sources():
        nodes = list(ast.walk(ast.parse(source)))
        imported = {x.module for x in nodes if isinstance(x, ast.ImportFrom)}
        imported |= {x.names[0].name for x in nodes if isinstance(x, ast.Import)}
        assert imported - sys.stdlib_module_names == {"mpmath"}


def test_modules_pass_ruff(tmp_path):
    for k, source in enumerate(sources()):
        (tmp_path / f"module{k}.py").write_text(source, "utf-8")
    for words in (
        ["check", "--isolated"],
        ["check", "--config", str(ROOT / "pyproject.toml")],
        ["format", "--check", "--isolated"],
    ):
        command = [sys.executable, "-m", "ruff", *words, "."]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout


@pytest.mark.parametrize("command", ["matrix D/M/2 --size 3 --digits 30", "formulas E2/M/2/4"])
def test_the_ending_py_gives_a_module_whose_stamp_writes_it_again(cli, tmp_path, command):
    cli(f"{command} -o model.py")
    source = (tmp_path / "model.py").read_text("utf-8")
    stamp = re.search(r'\n    symqueue (.*?)\n"""', source, re.S)[1].replace("\\\n", "")
    assert cli(stamp).stdout == source


def small_reference_cases():
    for name in ("reference_cases.json", "departure_cases.json"):
        for case in json.loads((ROOT / "tests/oracles" / name).read_text()):
            flags = dict(zip(case["args"][::2], case["args"][1::2]))
            size = flags.get("--capacity", flags["--servers"])
            unlimited = "--capacity" not in flags and flags["--arrivals"] != "exponential"
            unsolved = unlimited and ("--abandon-rate" in flags or "--batch" in flags)
            if (size == "inf" or int(size) <= 12) and not unsolved:
                yield pytest.param(case, id=f"{name[:3]}: {case['name']}")


@pytest.mark.parametrize("case", list(small_reference_cases()))
def test_formulas_give_the_reference_cases(cli, case):
    cli(["formulas", *case["args"], "-o", "model.py"])
    got = runpy.run_path("model.py")["solve"](digits=20)
    for name, value in case["measures"].items():
        assert_digits(getattr(got, name), value, 19)


@pytest.mark.parametrize("rejection", ["partial", "full"])
@pytest.mark.parametrize(
    ("batch", "keywords", "sizes"),
    [
        (None, {}, [1]),
        ("general", {"b1": 0.5, "b3": "1/2"}, [HALF, 0, HALF]),
        ("pmf([w, 1 - w])", {"w": 0.5}, [HALF, HALF]),
    ],
)
def test_formulas_take_the_callers_transform_and_batches(batch, keywords, sizes, rejection):
    solve = solve_of(Queue(3, 7, batch=batch, rejection=rejection))
    got = solve(lam=3, mu=2, transform=erlang_transform, digits=40, **keywords)
    assert_solution(got, continuous_chain(*ERLANG, 3, 7, 2, sizes, rejection), 40)
    assert mpmath.mp.dps == 15


def test_a_rate_that_is_tied_to_another_is_checked_against_the_transform():
    solve = solve_of(Queue(2, 5, arrival_rate="3*mu/2"))
    assert_solution(solve(mu=2, transform=erlang_transform), continuous_chain(*ERLANG, 2, 5, 2), 15)
    with pytest.raises(SymqueueError, match="make the two agree"):
        solve(mu=1, transform=erlang_transform)


@pytest.mark.parametrize(
    ("queue", "keywords", "rates", "sizes"),
    [
        (Queue(3, 6, "deterministic"), {"mu": 2}, [0, 2, 4, 6, 6, 6, 6], [1]),
        (
            Queue(2, 4, "deterministic", batch="general"),
            {"mu": 2, "b2": 0.5},
            [0, 2, 4, 4, 4],
            [0, HALF, 0, 0, HALF],
        ),
        (
            Queue(2, 4, "deterministic", abandon_rate="theta"),
            {"mu": 2, "theta": 2},
            [0, 2, 4, 6, 8],
            [1],
        ),
        (Queue(3, 4, "deterministic", service_rate=[3, 1.5, 1]), {}, [0, 3, 3, 3, 3], [1]),
        (
            Queue(3, 4, "deterministic", service_rate=["a", "b", "c"]),
            {"a": 3, "b": 1, "c": 1},
            [0, 3, 2, 3, 3],
            [1],
        ),
    ],
    ids=["paper", "batches", "theta = mu", "equal rates", "symbols that give equal rates"],
)
def test_matrices_are_those_of_the_death_process(queue, keywords, rates, sizes):
    got = matrix_of(queue)(lam=5, digits=30, **keywords)
    assert got.rows == len(rates)
    assert_deterministic_matrix(got, rates, Fraction(1, 5), 30, sizes)


@pytest.mark.parametrize(("servers", "theta"), [(2, 0), (2, 1), ("inf", 0)])
@pytest.mark.parametrize("size", [None, 2, 7])
def test_unlimited_room_gives_a_corner_of_any_size(servers, theta, size):
    queue = Queue(servers, None, "deterministic", abandon_rate=theta or None)
    got = matrix_of(queue, size=4)(lam=5, mu=2, size=size)
    busy = [min(n, float(servers)) for n in range(9)]
    rates = [int(2 * x + (n - x) * theta) for n, x in enumerate(busy)]
    assert got.rows == (size or 4)
    assert_deterministic_matrix(got, rates, Fraction(1, 5), 15)


def test_a_corner_sums_over_batches_of_every_size():
    got = matrix_of(Queue(1, None, "exponential", batch="geometric(p=0.5)"))(lam=3, mu=2, size=2)
    # Each departure comes before the next arrival with chance 2/5: the sum of (1/2)^k (2/5)^k.
    assert_digits([got[0, 0], got[1, 0]], [Fraction(1, 4), Fraction(1, 10)], 15)


def test_formulas_take_the_limit_where_symbols_give_equal_rates():
    got = solve_of(Queue(3, 5, "erlang(k=2)", 3, ["a", "b", "c"]))(a=3, b=1.5, c=1, digits=25)
    assert_solution(got, continuous_chain(*ERLANG, 3, 5, None, rates=[0, 3, 3, 3, 3, 3]), 25)


def test_an_entry_keeps_its_digits_where_hundreds_cancel():
    got = matrix_of(Queue(3, 6, "deterministic"))(lam=10**40, mu=1)
    assert got[5, 0] < 1e-240
    assert_deterministic_matrix(got, [0, 1, 2, 3, 3, 3, 3], Fraction(1, 10**40), 15, working=500)


def test_the_theorems_sums_keep_their_digits_with_many_servers():
    source = Queue(25, 30, "deterministic").render("python")
    assert "The theorem's sums" in source
    P = load_python(source).matrix(lam=1000, mu=1)
    with mpmath.workdps(200):
        expected = death_chance(25, 1, 30, 0, mpmath.mpf("0.001"))
    assert expected < 1e-80
    assert_digits(P[29, 0], expected, 15)


@pytest.mark.parametrize("lam", ["1e-30", "1", "1e30"])
def test_formulas_keep_their_digits_at_any_load(lam):
    got = solve_of(Queue(3, 6, "erlang(k=2)", abandon_rate=1))(lam=lam, mu=1)
    rate = 2 * Fraction(lam)
    with mpmath.workdps(600):
        expected = embedded_chain(lambda s: (number(rate) / (s + number(rate))) ** 2, range(7))
    assert_digits(got.pre_arrival, expected, 15)


def test_digits_that_cannot_be_had_are_refused():
    # The share lost, about exp(-10^8), is 1 minus the share kept.
    with pytest.raises(SymqueueError, match="digits cancel"):
        solve_of(Queue(1, 4, "deterministic", batch="fixed(2)"))(lam=1, mu=10**8)


def test_what_is_zero_is_exactly_zero():
    solve = solve_of(Queue(3, 3, batch="general", rejection="full"))
    got = solve(mu=2, transform=erlang_transform, b3=1)
    assert got.Lq == got.Wq == got.wait_probability == got.abandon_probability == 0
    P = matrix_of(Queue(2, 4, "deterministic", batch="general"))(lam=5, mu=2, b1="1/3", b2="2/3")
    assert P[0, 3] == P[0, 4] == P[1, 4] == 0 != P[1, 3]


def poisson_transform(rate):
    return lambda n, s: mpmath.fac(n) * number(rate) / (s + number(rate)) ** (n + 1)


@pytest.mark.parametrize(
    "rate",
    [Fraction(7, 2), Fraction(4), 5 - Fraction(1, 10**40), Fraction(1, 10**20)],
    ids=["plain", "a quotient is 0/0", "nearly unstable", "nearly idle"],
)
def test_unlimited_room_gives_erlang_c(rate):
    got = solve_of(Queue(5))(mu=1, transform=poisson_transform(rate))
    waits = erlang_c(5, rate)
    assert_digits(
        [got.sigma, got.wait_probability, got.Wq], [rate / 5, waits, waits / (5 - rate)], 15
    )


@pytest.mark.parametrize(
    ("keywords", "sizes", "rates"),
    [
        ({"batch": "pmf([0.5, 0.5])"}, [HALF, HALF], None),
        ({"batch": "geometric(p=0.9)"}, [Fraction(9, 10**k) for k in range(1, 22)], None),
        ({"service_rate": [20, 30]}, [1], [0, 20] + [60] * 29),
    ],
)
def test_unlimited_room_is_the_limit_of_a_large_one(keywords, sizes, rates):
    got = solve_of(Queue(2, None, "erlang(k=2)", 3, **{"service_rate": 30} | keywords))()
    expected = continuous_chain(*ERLANG, 2, 30, 30, sizes, rates=rates)
    for name in set(MEASURES) - {"loss_probability"}:
        assert_digits(getattr(got, name), expected[name], 14)
    assert_digits(got.time_average, expected["time_average"][:3], 14)


@pytest.mark.parametrize("servers", [2, 400, "inf"])
def test_abandoning_at_the_service_rate_is_like_endless_servers(servers):
    queue = Queue(servers, None, "exponential", abandon_rate=None if servers == "inf" else "mu")
    got = solve_of(queue)(lam=30, mu=1)
    assert_digits([got.L, got.W], [30, 1], 15)
    with mpmath.workdps(30):
        assert_digits(got.time_average[:3], birth_and_death(30, range(200))[:3], 15)


def test_a_long_recurrence_does_not_nest_calls():
    solve = solve_of(Queue(3, 300, "exponential", abandon_rate="mu"))
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack(0)) + 150)
    try:
        got = solve(lam=5, mu=2)
    finally:
        sys.setrecursionlimit(limit)
    assert_digits(got.L, Fraction(5, 2), 15)


@pytest.mark.parametrize("lam", [6, 7])
@pytest.mark.parametrize("law", ["deterministic", "exponential", "general"])
def test_a_load_of_one_or_more_is_refused(law, lam):
    keywords = {"transform": poisson_transform(lam)} if law == "general" else {}
    with pytest.raises(UnstableError, match="the load is 1"):
        solve_of(Queue(3, None, law))(lam=lam, mu=2, **keywords)


def test_any_name_is_a_plain_symbol():
    names = "mp iv range cache Fraction p x r n L A_star A_mu Solution is digits size"
    for name in names.split():
        queue = Queue(2, 4, "deterministic", 5, name, abandon_rate=1)
        keyword = name + "_" * (name in ("is", "digits", "size"))
        P = matrix_of(queue)(**{keyword: 2})
        assert_deterministic_matrix(P, [0, 2, 4, 5, 6], Fraction(1, 5), 15, working=30)
        with mpmath.workdps(50):
            expected = embedded_chain(lambda s: mpmath.exp(-s / 5), [0, 2, 4, 5, 6])
        assert_digits(solve_of(queue)(**{keyword: 2}).pre_arrival, expected, 15)


def test_threads_do_not_change_each_others_precision():
    solve, expected = solve_of(Queue(3, 6)), continuous_chain(*ERLANG, 3, 6, 2)
    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(solve, mu=2, transform=erlang_transform, digits=x) for x in [5, 90] * 6]
    for job in jobs:
        assert_solution(job.result(), expected, job.result().digits)
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        *(
            ({"mu": x}, "mu is")
            for x in (0, -1, "fast", "1/0", None, True, mpmath.inf, float("nan"), "1e999999999")
        ),
        ({"digits": 0}, "digits is 0"),
        ({"size": 8}, "size is 8"),
        ({"lam": 4}, "rate is 3"),
        ({"b0": 1}, "unknown keyword b0"),
        ({"b1": 2}, "do not sum to 1"),
        ({"transform": 3}, "must be an mpf"),
        ({"transform": lambda n, s: None}, "must be an mpf"),
        ({"transform": lambda n, s: 0}, "must be an mpf"),
        ({"transform": lambda n, s: mpmath.nan}, "must be an mpf"),
        ({"transform": lambda n, s: float(erlang_transform(n, s))}, "must be an mpf"),
        ({"transform": lambda n, s: erlang_transform(n, s) / 2}, "no law's"),
        ({"transform": lambda n, s: 0.2**n * mpmath.exp(-0.2 * s)}, "no law's"),
    ],
)
def test_bad_input_is_refused(keywords, cause):
    matrix = matrix_of(Queue(3, 6, batch="general"))
    with pytest.raises(SymqueueError, match=cause):
        matrix(**{"mu": 2, "transform": erlang_transform, "b1": 1} | keywords)


def test_rates_need_not_be_rational():
    def transform(n, s):
        return mpmath.fac(n) * mpmath.sqrt(8) / (s + mpmath.sqrt(8)) ** (n + 1)

    got = solve_of(Queue(3, None, "general", "sqrt(8)", "sqrt(2)"))(transform=transform, digits=30)
    assert_digits(got.wait_probability, erlang_c(3, Fraction(2)), 30)


def test_a_transform_may_be_0_over_0_at_zero():
    def uniform(n, s):  # from 0 to 1
        return mpmath.gammainc(n + 1, 0, s) / s ** (n + 1)

    got = solve_of(Queue(1, 1))(mu=1, transform=uniform, digits=30)
    with mpmath.workdps(40):
        assert_digits([got.loss_probability, got.throughput], [1 - 1 / mpmath.e, 2 / mpmath.e], 30)


def test_a_laws_own_conditions_are_checked():
    with pytest.raises(SymqueueError, match="whole number of phases"):
        solve_of(Queue(2, 4, "erlang(k=k)"))(lam=3, mu=2, k=2.5)
    with pytest.raises(SymqueueError, match="no batch fits"):
        solve_of(Queue(1, 2, "exponential", batch="general", rejection="full"))(lam=3, mu=2, b3=1)


@pytest.mark.parametrize(
    "queue",
    [
        Queue(2, None, "deterministic", batch="fixed(2)", abandon_rate=1),
        Queue(2, None, "deterministic", batch="poisson(rate=1)"),
        Queue(2, 500, "deterministic"),
    ],
    ids=repr,
)
def test_a_model_without_usable_closed_forms_is_sent_to_the_mpmath_target(queue):
    with pytest.raises(LimitError, match="--target mpmath"):
        queue.formulas().render("python")


def test_a_matrix_past_the_limit_is_sent_to_the_mpmath_target():
    with pytest.raises(LimitError, match="--target mpmath"):
        Queue(3, 500).render("python", digits=20)


def test_an_option_of_a_typeset_page_is_refused(cli):
    assert "--tint is about a typeset page" in cli("matrix GI/M/3/6 --tint -f python", 2).output


@pytest.mark.parametrize(
    "queue", [Queue(2, None, "erlang(k=1)"), Queue(1, 2, "pareto(shape=2.5)")], ids=repr
)
def test_a_law_with_a_special_form_has_formulas_that_run(queue):
    exec(queue.formulas().render("python"), module := {})
    assert_digits(module["solve"](lam=3, mu=2).L, queue.subs(lam=3, mu=2).solve(20).L, 14)
