"""The closed forms as Python, with letters for the size and with symbols that are 0."""

import subprocess
import sys
from fractions import Fraction

import pytest
from oracles.independent import assert_digits, assert_solution, continuous_chain, erlang_c
from oracles.printed import solve_of
from oracles.tools import ROOT

from symqueue import LimitError, Queue, SymqueueError, UnstableError
from symqueue.codegen.common import load_python

PMF = "pmf([w, 1 - w])"
MODELS = [
    *((x, {}) for x in ["M/M/c", "M/M/c/c", "M/M/1/N", "M/M/c/6", "M/M/c+M", "M/M/c/N+M"]),
    *((x, {}) for x in ["D/M/c", "E2/M/c/c", "D/M/c/N+M", "D/M/c+M", "D/M/2+M", "E2/M/2/3+M"]),
    *((x, {}) for x in ["M/M/c//K", "M/M/c/c/K", "M/M/c/N/K", "M/M/3//K", "M/M/c//K+M"]),
    ("E2/M/c/N", {"batch": PMF}),
    ("M/M/c/N", {"batch": "geometric(p=0.6)", "rejection": "full"}),
    ("M/M/c/N", {"join": "1 - n/N"}),
    ("E2/M/c/N", {"batch": "fixed(2)", "join": "[1, 1/c, 0]"}),
    ("D/M/2/N", {"service_rate": ["mu", 1]}),
    ("M/M/c/N", {"arrival_rate": "N", "service_rate": "c"}),
]
#: With c = 1, N = c, N = c + 1, K < c and K = c.
POINTS = [
    {"c": 1, "N": 2, "K": 5, "theta": 0, "w": 0},
    {"c": 3, "N": 3, "K": 2, "theta": 1, "w": 1},
    {"c": 2, "N": 6, "K": 2, "theta": "1/2", "w": "1/3"},
]


def outcomes(notation, keywords):
    """At each point, the arguments and the queue that has them for its symbols."""
    queue = Queue.from_kendall(notation, **keywords)
    names = {x.name for x in queue.free_symbols}
    for point in POINTS:
        values = {key: x for key, x in (point | {"lam": "3/2", "mu": 2}).items() if key in names}
        given = {"batch": PMF.replace("w", str(point["w"]))} if "w" in names else {}
        fixed = queue.replace(**given).subs({key: x for key, x in values.items() if key != "w"})
        yield values, fixed


@pytest.mark.parametrize(("notation", "keywords"), MODELS, ids=str)
def test_formulas_at_any_size_are_those_of_solve(notation, keywords):
    solve = solve_of(Queue.from_kendall(notation, **keywords))
    for values, queue in outcomes(notation, keywords):
        got, expected = solve(**values), queue.solve(20)
        for name in set(got._fields) - {"sigma", "digits", "pre_arrival", "time_average"}:
            assert_digits(getattr(got, name), getattr(expected, name), 15)
        states = range((queue.capacity or queue.servers) + 1)
        assert_digits(got.pre_arrival, [expected.pre_arrival[n] for n in states], 15)
        assert_digits(got.time_average, [expected.time_average[n] for n in states], 15)


@pytest.mark.parametrize(("notation", "keywords"), MODELS, ids=str)
def test_matrices_at_any_size_are_the_librarys(notation, keywords):
    any_size = Queue.from_kendall(notation, **keywords)
    for name in ["matrix"] * ("K" not in notation) + ["generator"] * (notation[0] != "D"):
        matrix = load_python(any_size.render("python", generator=name == "generator")).matrix
        for values, queue in outcomes(notation, keywords):
            got, expected = matrix(**values), getattr(queue, name)(digits=20)
            assert_digits([abs(x) for x in got], [str(abs(x)) for x in expected], 15)


def test_every_digit_is_right():
    got = solve_of(Queue.from_kendall("E2/M/c/N"))(lam=3, mu=2, c=3, N=7, digits=40)
    assert_solution(got, continuous_chain([1, 0], [[-6, 6], [0, -6]], 3, 7, 2), 40)


@pytest.mark.parametrize("law", ["M", "E1", "H"])
def test_a_quotient_that_is_0_over_0_gives_its_limit(law):
    arrivals = "hyperexponential(probs=[0.5, 0.5], rates=[lam, lam])"
    queue = Queue("c", None, arrivals) if law == "H" else Queue.from_kendall(f"{law}/M/c")
    assert_digits(solve_of(queue)(lam=4, mu=1, c=5).wait_probability, erlang_c(5, Fraction(4)), 15)


@pytest.mark.parametrize("notation", ["M/M/c/N", "M/M/c//K+M"])
def test_the_largest_size_does_not_nest_calls(notation):
    queue = Queue.from_kendall(notation, arrival_rate=2, service_rate=1)
    values = {"c": 2, "N": 2009} if "N" in notation else {"c": 2, "K": 2009, "theta": 1}
    assert_digits(solve_of(queue)(**values).L, queue.subs(values).solve(20).L, 15)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        *(({"c": x}, "c is") for x in (0, -1, 2.5, True, None, "many", float("nan"))),
        ({"N": 2}, "capacity N is below the servers"),
        ({"N": 201}, "N is 201.*limit, 200"),
        ({"N": 10**9}, "N is 1000000000"),
        ({"theta": -1}, "theta is -1"),
        ({"N": 22}, r"beta\(21\) is no probability"),
    ],
)
def test_bad_values_are_refused_by_name(values, cause):
    queue = Queue.from_kendall("D/M/c/N+M", join="1 - n/20")
    for function in (solve_of(queue), load_python(queue.render("python")).matrix):
        with pytest.raises(SymqueueError, match=cause):
            function(**{"lam": 5, "mu": 2, "theta": 1, "c": 3.0, "N": 6} | values)


@pytest.mark.parametrize("notation", ["M/M/c+M", "D/M/c+M"])
def test_without_abandonment_a_load_of_one_is_unstable(notation):
    queue = Queue.from_kendall(notation, arrival_rate=4, service_rate=2)
    with pytest.raises(UnstableError):
        solve_of(queue)(theta=0, c=2)
    with pytest.raises(UnstableError):
        solve_of(queue.subs(c=2))(theta=0)


def test_the_largest_batches_may_never_come():
    solve = solve_of(Queue(1, None, "deterministic", 1, 2, batch="pmf([u, v, w])"))
    assert_digits(solve(u=1, v=0, w=0).L, Queue(1, None, "deterministic", 1, 2).solve(20).L, 15)


def test_batches_that_never_fit_are_refused():
    solve = solve_of(Queue("c", "N", "exponential", 1, 2, batch=PMF, rejection="full"))
    with pytest.raises(SymqueueError, match="no batch fits"):
        solve(w=0, c=1, N=1)


@pytest.mark.parametrize("queue", [Queue("c", None, batch="fixed(2)"), Queue("c", 500)], ids=repr)
def test_what_has_no_quick_closed_form_is_sent_to_the_mpmath_target(queue):
    with pytest.raises(LimitError, match="--target mpmath"):
        queue.formulas().render("python")


def test_modules_pass_ruff(tmp_path):
    for k, notation in enumerate(["M/M/c//K+M", "GI/M/c+M", "E2/M/c/N+M"]):
        queue = Queue.from_kendall(notation)
        (tmp_path / f"formulas{k}.py").write_text(queue.formulas().render("python"), "utf-8")
        (tmp_path / f"matrix{k}.py").write_text(queue.render("python", generator=not k), "utf-8")
    command = [sys.executable, "-m", "ruff", "check", "--config", str(ROOT / "pyproject.toml"), "."]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
