"""Evaluators for balking, finite sources and the birth-death recursion, beside `solve`."""

import numpy as np
import pytest
from oracles.doubles import assert_close
from oracles.tools import needs_c
from pytest import approx

from symqueue import Queue, SymqueueError

VALUES = {"lam": 5, "mu": 2, "theta": 0.5, "a": 0.3}
MODELS = [
    ("M/M/2/9", {"join": "1/(n+1)"}),
    ("M/M/2/12+M", {"join": "exp(-a*n)"}),
    ("D/M/3/6", {"join": "[1, a, 0]"}),
    ("D/M/3/8", {"join": "max(0, 1 - n/3)", "batch": "geometric(mean=2)"}),
    (
        "E2/M/2/7+M",
        {"join": "min(1, a + 1/(n+1))", "batch": "pmf([0.5, 0.5])", "rejection": "full"},
    ),
    ("M/M/2/5/5", {}),
    ("M/M/3/7/400+M", {}),
    ("M/M/4//2", {}),
    ("M/M/3", {}),
]
targets = pytest.mark.parametrize("target", ["mpmath", "numpy", pytest.param("c", marks=needs_c)])


@targets
@pytest.mark.parametrize(("notation", "keywords"), MODELS, ids=str)
def test_an_evaluator_gives_what_solve_does(target, notation, keywords):
    queue = Queue.from_kendall(notation, **keywords)
    values = {x.name: VALUES[x.name] for x in queue.free_symbols}
    module, exact = queue.compile(target, gradient=True), queue.subs(**values)
    found, expected = module.solve(**values), exact.solve()
    names = queue._described.measures
    assert_close([float(getattr(found, x)) for x in names], [getattr(expected, x) for x in names])
    assert float(found.served_within(0.3)) == approx(float(expected.served_within(0.3)), rel=1e-10)
    slopes, expected_slopes = module.gradient(**values)["lam"], exact.gradient(9)["arrival_rate"]
    for name in ("L", names[-1]):
        assert float(getattr(slopes, name)) == approx(
            float(getattr(expected_slopes, name)), rel=1e-8
        )
    if queue.capacity:
        pi = np.array([float(x) for x in found.pre_arrival])
        assert_close(pi, expected.pre_arrival)
        assert_close([float(x) for x in found.time_average], expected.time_average)
    if queue.capacity and queue.capacity < 10:
        matrix = np.array(module.matrix(**values).tolist(), float)
        assert pi @ matrix == approx(pi, rel=1e-10) and matrix.sum(axis=1) == approx(1)


@targets
def test_a_joining_probability_above_1_is_refused(target):
    for join in ("[1, a]", "a*(1+n)/2"):
        module = Queue.from_kendall("M/M/1/4", join=join).compile(target)
        with pytest.raises(SymqueueError):
            module.solve(lam=1, mu=1, a=1.5)
        assert module.solve(lam=1, mu=1, a=0.5).balk_probability > 0


def test_balking_needs_finite_room():
    with pytest.raises(SymqueueError, match="needs a capacity"):
        Queue.from_kendall("M/M/1", join=0.5).source()


@pytest.mark.parametrize("target", ["mpmath", "numpy", "c", "javascript"])
def test_poisson_arrivals_need_no_elimination(target):
    source = Queue.from_kendall("M/M/3/6").source(target)
    assert "BirthDeath" in source and "eliminate" not in source and "let_balk" not in source
