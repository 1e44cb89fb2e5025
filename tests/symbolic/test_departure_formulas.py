"""Formulas, worked solutions and reports with abandonment, varying speeds and endless servers."""

import functools
import json
from fractions import Fraction

import mpmath
import pytest
import sympy
from oracles.independent import assert_digits, erlang_c, number
from oracles.tools import assert_compiles, assert_katex_accepts, needs_katex, needs_tex
from oracles.true_values import (
    ALL_MEASURES,
    BATCH_TAILS,
    E2,
    ENDLESS,
    ERLANG_A,
    EVERY,
    FINITE,
    GEOMETRIC,
    MEETING,
    OPEN,
    TOLERANCE,
    M,
    Truth,
    substituted,
)
from sympy import Rational

from symqueue import LimitError, Queue, UnstableError, lam, mu, report
from symqueue.symbolic.formulas.chain import chain

truth = functools.cache(Truth)


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workdps(40):
        yield


def roots_of(formulas):
    symbols = formulas.sigma if isinstance(formulas.sigma, tuple) else [formulas.sigma]
    if formulas.sigma is None or not symbols[0].is_Symbol:
        return {}
    equation = substituted(formulas.sigma_equation.lhs - formulas.sigma_equation.rhs)
    roots = sympy.nroots(sympy.numer(sympy.cancel(equation)), n=50)
    return dict(zip(symbols, [x for x in roots if abs(x) < 0.999], strict=True))


@pytest.mark.parametrize("queue", FINITE + MEETING, ids=repr)
def test_finite_room_gives_the_continuous_chains_fractions(queue):
    formulas, expected = queue.formulas(), truth(queue).chain
    digits = 20 if queue.batch.largest is None else 35
    for name in ALL_MEASURES:
        assert_digits(substituted(getattr(formulas, name)), expected[name], digits)
    for name in ("pre_arrival", "time_average"):
        assert_digits([substituted(x) for x in getattr(formulas, name)], expected[name], digits)


@pytest.mark.parametrize("queue", GEOMETRIC + ERLANG_A + ENDLESS + BATCH_TAILS, ids=repr)
def test_unlimited_room_gives_the_continuous_chains_numbers(queue):
    formulas, expected = queue.formulas(), truth(queue).chain
    pairs = [(getattr(formulas, name), expected[name]) for name in ALL_MEASURES]
    pairs += zip(formulas.pre_arrival[:4], expected["pre_arrival"])
    pairs += zip(formulas.time_average[:4], expected["time_average"])
    roots = roots_of(formulas)
    for expression, value in pairs:
        got = sympy.re(substituted(expression).xreplace(roots).evalf(20))
        assert abs(number(got) - number(value)) < TOLERANCE


@pytest.mark.parametrize("queue", EVERY, ids=repr)
def test_each_equation_of_the_chain_is_true(queue):
    steps = [step for section in chain(queue.formulas()._solved.rules) for step in section.steps]
    assert [x for x in steps if not truth(queue).holds(x)] == []


@pytest.mark.parametrize("batch", [None, "fixed(2)"])
def test_a_law_with_one_phase_has_the_forms_of_poisson_arrivals(batch):
    erlang, poisson = (Queue(2, None, x, None, [3, 2], batch) for x in ("erlang(k=1)", M))
    assert erlang.derive().steps == poisson.derive().steps


def test_erlang_a_has_its_known_form_and_the_published_value():
    formulas = Queue(50, None, M, 48, 1, abandon_rate="1/2").formulas()
    assert_digits(formulas.abandon_probability, "0.03091224916219321784762", 20)
    assert_digits(formulas.wait_probability, "0.4677740685537903899592", 20)
    assert_digits(formulas.L, "49.48378795978527445669", 20)
    assert formulas.sigma is None
    symbolic = Queue(2, None, M, abandon_rate="theta").formulas()
    assert symbolic.L.has(sympy.lowergamma)
    assert "Erlang A" in str(symbolic)


def test_very_patient_customers_give_erlang_c():
    formulas = Queue(3, None, M, 5, 2, abandon_rate="1e-9").formulas()
    assert_digits(formulas.wait_probability, erlang_c(3, Fraction(5, 2)), 7)


def test_endless_servers_with_poisson_arrivals_hold_a_poisson_number():
    formulas = Queue("inf", None, M).formulas()
    assert formulas.time_average[3] == sympy.exp(-lam / mu) * (lam / mu) ** 3 / 6
    assert (formulas.L, formulas.W, formulas.utilization) == (lam / mu, 1 / mu, 0)
    assert 2 * lam / mu == Queue("inf", batch="fixed(2)").formulas().L


@pytest.mark.parametrize(
    ("queue", "L"),
    [
        (Queue(3, 6, "deterministic", 5, 2, abandon_rate=1), "2.65326489327890480793"),
        (Queue(3, 8, "deterministic", 5, 2, abandon_rate=2), "2.499986470787269914288"),
        (Queue(3, 6, "deterministic", 4, [2, "1.8", "1.5"]), "3.093152652208953960051"),
        (Queue(3, None, E2, 3, [2, "1.8", "1.5"]), "2.287223254749240886745"),
        (Queue(4, 7, E2, 2, [3, 2, 1, "0.5"]), "1.870433034733991340431"),
    ],
    ids=repr,
)
def test_reference_values(queue, L):
    formulas = queue.formulas()
    assert_digits(formulas.L.xreplace(roots_of(formulas)), L, 19)


def test_binomial_moments_keep_their_digits_under_a_heavy_load():
    # Poisson arrivals in other words, so that the series has to cancel down to e^(-40).
    formulas = Queue("inf", None, "hyperexponential([1/2, 1/2], [40, 40])", None, 1).formulas()
    assert formulas.pre_arrival[2].has(sympy.Sum)
    assert_digits(formulas.pre_arrival[2], 800 * mpmath.exp(-40), 15)
    assert_digits(formulas.time_average[0], mpmath.exp(-40), 15)


def test_a_root_that_makes_a_quotient_0_over_0_is_given_its_value():
    # A*(r(1)) = 1/4 = 1 - r(1)/r(2), so sigma is 1/4.
    queue = Queue(2, None, E2, 1, [2, "4/3"])
    assert queue.formulas().sigma == Rational(1, 4)
    assert_digits(queue.formulas().L, truth(queue).chain["L"], 15)


def test_nobody_abandons_a_plain_queue_and_nothing_says_so():
    formulas = Queue(100, 500).formulas()
    assert formulas.abandon_probability == 0
    assert "P_ab" not in str(formulas)


@pytest.mark.parametrize("queue", OPEN, ids=repr)
def test_without_a_closed_form_the_refusal_has_a_cure(queue):
    with pytest.raises(LimitError, match=r"no closed form.*use solve"):
        _ = queue.formulas().pre_arrival


def test_servers_that_slow_below_the_load_have_no_formulas():
    with pytest.raises(UnstableError):
        Queue(2, None, E2, 3, [4, 1]).formulas()


def test_a_large_model_prints_a_short_chain():
    for queue in (Queue(1000, 1500, E2, 1020, 1, abandon_rate=1), Queue(1000, None, M, patience=2)):
        assert len(str(queue.formulas()).splitlines()) < 60


@pytest.mark.parametrize("queue", EVERY, ids=repr)
def test_data_has_the_models_measures_and_no_count_of_endless_servers(queue):
    formulas = queue.formulas()
    measures = json.loads(formulas.render("json"))["measures"]
    assert ("abandon_probability" in measures) == (queue.abandon_rate != 0)
    assert "1000000000" not in formulas.render("csv") + str(formulas) or queue.capacity


def test_the_model_is_described_in_words():
    text = " ".join(str(Queue(3, 4, M, 1, [3, 2, 1], patience=2).derive()).split())
    assert "Each works at rate 3, 2 or 1 when 1, 2 or 3 are busy." in text
    assert "abandons after an exponential time of rate 1/2." in text
    assert "a server for every customer" in " ".join(report(Queue("inf"), format="text").split())


TYPESET = [*FINITE[:3], *FINITE[6:8], MEETING[1], *GEOMETRIC[1:4], *ERLANG_A[2:], *ENDLESS, OPEN[1]]


@needs_tex
@pytest.mark.parametrize("queue", TYPESET, ids=repr)
def test_documents_compile_within_the_page(queue, tmp_path):
    assert_compiles(queue.derive().render("latex", standalone=True), tmp_path)
    assert_compiles(report(queue, format="latex"), tmp_path)


@needs_katex
def test_katex_accepts_the_markdown():
    parts = (x.render("markdown") for queue in TYPESET for x in (queue.formulas(), queue.derive()))
    assert_katex_accepts("\n".join(parts))
