"""The values of the tail's roots."""

import mpmath
import pytest
import sympy
from oracles.independent import assert_digits

from symqueue import Queue, SymqueueError, lam, mu

named = Queue.from_kendall


def test_the_root_of_a_quadratic_is_exact():
    formulas, rho = named("E2/M/1").formulas(), sympy.Rational(3, 8)
    root = formulas.roots()[formulas.sigma].subs({lam: 3, mu: 8})
    assert root == (1 + 4 * rho - sympy.sqrt(1 + 8 * rho)) / 2
    for notation in ("E2/M/1", "E2/M/2", "E2/M/c"):
        assert "√(1 + 8ρ)" in named(notation).formulas().render()


@pytest.mark.parametrize("rate", ["2", "1.000001", "1000"])
def test_the_root_for_regular_arrivals_is_lamberts_function(rate):
    (root,) = named("D/M/1", arrival_rate=1, service_rate=rate).formulas().roots().values()
    with mpmath.workdps(60):
        x = mpmath.mpf(rate)
        assert_digits(root, -mpmath.lambertw(-x * mpmath.exp(-x)) / x, 29)


@pytest.mark.parametrize(
    "queue",
    [
        Queue(2, None, "hyperexponential(cv=2)", 1, 2),
        Queue(2, None, "erlang(k=3)", 1, [2, 1]),
        Queue(2, None, "erlang(k=2)", 1, 3, "geometric(p=0.5)"),
        Queue(2, None, "deterministic", 1, 2, "pmf([0.5, 0.25, 0.25])"),
        Queue(1, None, "erlang(k=2)", 1, 3, "fixed(2)"),
        Queue(1, None, "exponential", 1, 2),
        Queue(1, 2, "erlang(k=2)", 1, 2),
    ],
    ids=repr,
)
def test_with_its_roots_put_in_a_formula_is_the_solvers_number(queue):
    formulas = queue.formulas()
    assert abs(complex(formulas.L.subs(formulas.roots())) - float(queue.solve().L)) < 1e-12


@pytest.mark.parametrize(
    ("notation", "cause"),
    [("D/M/1", "where a number is needed"), ("GI/M/1", "name a law"), ("MAP/M/1", "matrices")],
)
def test_a_root_that_cannot_be_given_is_refused(notation, cause):
    with pytest.raises(SymqueueError, match=cause):
        named(notation).formulas().roots()
