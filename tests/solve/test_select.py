"""The choice of a method: what is chosen, what can be asked for, and what is said of it."""

import json
import pickle

import mpmath
import pytest
from oracles.abandonment import poisson_shares, rates_of
from oracles.independent import assert_digits, erlang_c
from oracles.tools import article, assert_compiles, needs_tex

from symqueue import LimitError, Queue, SymqueueError, SymqueueWarning

CHOICES = {
    "GTH elimination": Queue(3, 6, "deterministic", 5, 2),
    "Gauss-Seidel iteration": Queue(1, 520, "deterministic", 1, 2, "poisson(0.1)", patience=0.1),
    "Takács's formula": Queue(3, None, "deterministic", 5, 2),
    "ladder heights": Queue(3, None, "deterministic", 2, 2, "fixed(2)"),
    "truncation": Queue(3, None, "deterministic", 5, 2, abandon_rate=1),
    "collocation": Queue(3, None, "deterministic", "5.99", 2, abandon_rate="1e-6"),
    "Little's law": Queue("inf", None, "deterministic", 5, 2),
}


@pytest.mark.parametrize("name", CHOICES)
def test_a_solution_names_its_method_and_that_name_asks_for_it(name):
    chosen = CHOICES[name].solve(4)
    assert chosen.method == json.loads(chosen.render("json"))["method"] == name
    assert CHOICES[name].solve(4, method=name).L == chosen.L


@pytest.mark.parametrize(("key", "name"), [("takacs", "Takács"), ("ladder-heights", "ladder")])
def test_both_methods_without_abandonment_give_erlang_c(cli, key, name):
    command = f"solve M/M/3 --arrival-rate 5 --service-rate 2 --method {key} --distribution"
    data = json.loads(cli(f"{command} -f json").stdout)
    assert data["method"].startswith(name)
    assert_digits(data["measures"]["wait_probability"], erlang_c(3, mpmath.mpf(5) / 2), 14)
    assert_digits(data["time_average"][0], mpmath.mpf(4) / 89, 14)
    assert f"Solved by {name}" in cli(command).stdout


@pytest.mark.parametrize("method", ["auto", "truncation", "collocation"])
def test_every_method_with_abandonment_gives_erlang_a(method):
    got = Queue(3, None, "gamma(shape=1)", 5, 2, abandon_rate=1).solve(method=method)
    with mpmath.workdps(30):
        shares = poisson_shares(5, [1], rates_of([2] * 3, 1, 70))
        assert_digits(got.L, mpmath.fdot(shares, range(71)), 15)
        assert_digits(got.time_average, shares[: len(got.time_average)], 15)
    assert pickle.loads(pickle.dumps(got)).method == got.method


def test_the_method_is_printed_only_when_it_is_asked_about(cli):
    command = "solve D/M/3/6 --arrival-rate 5 --service-rate 2"
    assert "Grassmann" not in cli(command).stdout
    assert (
        "Solved by GTH elimination. See W. K. Grassmann" in cli(f"{command} --method auto").stdout
    )


@needs_tex
def test_every_citation_can_be_typeset(tmp_path):
    tables = [queue.solve(2).latex(method=True) for queue in CHOICES.values()]
    assert_compiles(article(*tables), tmp_path)


@pytest.mark.parametrize(
    ("name", "method", "cause"),
    [
        ("GTH elimination", "takacs", "takacs is for unlimited room.*: use auto or gth."),
        ("ladder heights", "collocation", "with abandonment: use auto or ladder-heights."),
        ("truncation", "quickest", "unknown method 'quickest': use auto or truncation or collo"),
        ("truncation", 3, "method"),
    ],
)
def test_a_method_that_does_not_apply_is_refused_with_those_that_do(name, method, cause):
    with pytest.raises(SymqueueError, match=cause):
        CHOICES[name].solve(method=method)


def test_a_method_that_is_asked_for_is_never_replaced():
    with pytest.raises(LimitError, match="collocation would need over 250 terms"):
        Queue(2, None, "exponential", 3, 1, abandon_rate="1e-4").solve(method="collocation")
    with pytest.raises(LimitError, match="Gauss-Seidel iteration needs"):
        CHOICES["Gauss-Seidel iteration"].replace(capacity=9).solve(method="gauss-seidel")


def test_a_method_that_does_not_converge_is_not_passed_over_in_silence(monkeypatch):
    # Gaps are mostly 0, so the series for quick abandonment needs more terms than these.
    monkeypatch.setattr("symqueue.solve.methods.collocation.method.MOST_TERMS", 8)
    queue = Queue(1, None, "empirical([0, 0, 0, 0, 0, 1])", 1, 2, abandon_rate=5)
    with pytest.raises(LimitError, match="collocation has not converged"):
        queue.solve(3, method="collocation")
    with pytest.warns(SymqueueWarning, match="collocation has not converged"):
        got = queue.solve(3)
    assert got.method == "truncation"
    assert got.L == queue.solve(3, method="truncation").L
