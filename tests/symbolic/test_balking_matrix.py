"""The embedded matrix of a queue whose customers balk."""

import json
import re
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from oracles.generators import LAWS, Case
from oracles.in_time import Desk
from oracles.independent import assert_digits, number
from oracles.latex_reader import Sheet

from symqueue import Queue, SymqueueError
from symqueue.codegen.common import load_python

POISSON, ERLANG, *_ = LAWS


def erlang(n, s):
    return mpmath.factorial(n + 1) * 16 / (s + 4) ** (n + 2)


def sheet_of(latex, known):
    return Sheet(latex.replace(r"\beta(", "a("), known | {"A^*": erlang})


def assert_close(found, exact):
    for x, y in zip(found, exact, strict=True):
        assert abs(x - number(y)) < 1e-18


@pytest.mark.parametrize("seed", range(24))
def test_every_format_has_the_entries_of_the_chain(seed):
    case = Case.drawn(seed, balking=True)
    queue, P = Queue(**case.keywords()), case.embedded()
    assert queue.matrix() == P
    assert queue.entry(case.desk.top - 1, 1) == P[-2, 1]
    assert sympy.Matrix(json.loads(queue.render("json"))["matrix"]) == P
    assert_digits(queue.matrix(digits=20).tolist(), P.tolist(), 19)
    assert_digits(load_python(queue.render("python")).matrix().tolist(), P.tolist(), 15)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("options", [{}, {"width": 200, "first_column": "complement"}])
def test_the_latex_reads_back_as_the_matrix(seed, options):
    case = Case.drawn(seed, balking=True)
    case.arrivals = ERLANG
    latex = Queue(**case.keywords() | {"arrivals": "general"}).latex(**options)
    assert "joins with probability" in latex
    P = case.embedded()
    with mpmath.workdps(40):
        sheet = sheet_of(latex, {})
        assert_close([sheet.entry(i, j) for i in range(P.rows) for j in range(P.rows)], P)


@pytest.mark.parametrize("theta", [0, F(1, 2)])
@pytest.mark.parametrize("join", ["1/(n+1)", "[1, 1, 0.8, 0.25]", "0.5"])
@pytest.mark.parametrize(("batch", "full"), [(None, 0), ("fixed(2)", 0), ("pmf([0.5, 0, 0.5])", 1)])
def test_the_formulas_hold_for_any_size(theta, join, batch, full):
    latex = None
    for c, top in [(1, 1), (1, 3), (3, 5)]:
        case = Case(Desk([2] * c, top, theta, full), ERLANG, batch, join)
        letters = {"servers": "c", "capacity": "N", "arrivals": "general"}
        latex = latex or Queue(**case.keywords() | letters).latex()
        rules = re.sub(r"\\begin\{array\}.*?\\end\{array\}", "", latex, flags=re.S)
        with mpmath.workdps(40):
            sheet = sheet_of(rules, {"c": mpmath.mpf(c), "N": mpmath.mpf(top)})
            p, states = "p^*" if batch else "p", range(top + 1)
            found = [sheet.read(f"{p}({i},{j})") for i in states for j in states]
            assert_close(found, case.embedded())


@pytest.mark.parametrize("batch", [None, "pmf([0.5, 0, 0.5])"])
@pytest.mark.parametrize("join", ["1/(n+1)", "[0.9, 0, 0.2]"])
def test_a_corner_of_unlimited_room_is_that_of_a_large_room(batch, join):
    case = Case(Desk([2] * 3, 9), ERLANG, batch, join)
    queue, P = Queue(**case.keywords() | {"capacity": None}), case.embedded()
    assert queue.matrix(size=5) == P[:5, :5]
    assert_digits(queue.matrix(size=5, digits=20).tolist(), P[:5, :5].tolist(), 19)
    larger = load_python(queue.render("python", size=2)).matrix(size=5)
    assert_digits(larger.tolist(), P[:5, :5].tolist(), 15)
    for first_column in ("written", "complement"):
        general = queue.replace(arrivals="general")
        with mpmath.workdps(40):
            sheet = sheet_of(general.latex(size=5, first_column=first_column, width=250), {})
            assert_close([sheet.entry(i, j) for i in range(5) for j in range(5)], P[:5, :5])


def first_terms(term, limits):
    index, first, last = limits
    if last is not sympy.oo:
        return sympy.Sum(term, limits)
    return sympy.Add(*(term.xreplace({index: sympy.S(k)}).doit() for k in range(first, 11)))


def test_batches_of_any_size_give_a_series():
    keywords = {"batch": "geometric(p=0.99)", "join": "[0.9, 0, 0.2]", "service_rate": 2}
    queue = Queue(2, None, ERLANG, **keywords)
    P = queue.replace(capacity=20).matrix(size=3, digits=25)
    cut = queue.matrix(size=3).replace(sympy.Sum, first_terms)
    assert_digits(cut.tolist(), P.tolist(), 15)
    assert_digits(load_python(queue.render("python", size=3)).matrix().tolist(), P.tolist(), 15)
    with mpmath.workdps(40):
        sheet = sheet_of(queue.latex(size=3), {})
        assert_close([sheet.entry(i, j) for i in range(3) for j in range(3)], P)


def test_a_formula_that_stops_being_a_probability_is_refused():
    queue = Queue(1, None, POISSON, service_rate=2, join="1 - a*n")
    with pytest.raises(SymqueueError, match="at n = 21"):
        queue.subs(a="1/20").matrix(size=25)
    with pytest.raises(ValueError, match=r"beta\(21\) is no probability"):
        load_python(queue.render("python")).matrix(a="1/20", size=25)
