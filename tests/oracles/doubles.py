"""Models for the evaluators in doubles, and the comparison of their results."""

import numpy as np
import pytest

from oracles.tools import needs_c
from symqueue import Queue

targets = pytest.mark.parametrize("target", ["numpy", pytest.param("c", marks=needs_c)])
STRICT = ["cc", "-std=c99", "-O2", "-Wall", "-Wextra", "-pedantic", "-Werror"]
LAWS = ["deterministic", "exponential", "erlang(k=3)", "erlang(k=40)", "gamma(shape=0.2)"]
LAWS += ["hyperexponential([0.999, 0.001], [9, 0.01])", "uniform(0, 1)", "uniform(1, 1.01)"]
LAWS += ["phase_type([0.5, 0.5, 0], [[-9, 3, 1], [2, -7, 4], [1, 0, -6]])"]
LAWS += [f"empirical({[0, 0, 0.1, 0.3] * 10 + [90]})"]
BATCHES = [None, None, "fixed(9)", "pmf([0.2, 0, 0.8])", "geometric(p=0.1)", "poisson(rate=2)"]
SYMBOLIC = [
    Queue(3, 6, "erlang(k=2)"),
    Queue(1, 1, "exponential", 1, 2),
    Queue(3, None, "gamma(shape=gamma)", "E", "I"),
    Queue(2, None, "hyperexponential([q, 1 - q], [int, y0])", service_rate="EOF"),
    Queue(2, 4, "uniform(a, exp)", None, "model", "poisson(rate=self)", "full"),
    Queue(2, 4, "empirical([np, 1, 1])", None, "rate", "pmf([b1, b2])"),
    Queue(2, 2, "erlang(k=k)", "lambda", "mean^2", "geometric(p=p)"),
    Queue(
        2, 90, "hyperexponential([q, 1 - q], [2, 7])", "describe", "double", "poisson(rate=memory)"
    ),
]


def assert_close(got, expected):
    got, expected = np.asarray(got), np.array([float(x) for x in expected])
    assert np.all(np.isfinite(got) & (got >= 0))
    assert np.all(
        np.where(expected > 1e-280, np.abs(got - expected) <= 1e-10 * expected, got < 1e-279)
    )
