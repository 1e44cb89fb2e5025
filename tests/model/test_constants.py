"""Constant expressions give their right value, or are refused."""

import mpmath
import pytest
import sympy

from symqueue import LimitError, Queue, SymqueueError, UnstableError, size, sweep

CANCELLING = [
    "cosh(9000)-sinh(9000)",
    "log(4)-2*log(2)",
    "1/(log(4)-2*log(2))",
    "sinh(cosh(200)-sinh(200))",
    "sinh(200)-cosh(200)",
    "log(1+exp(-9000))",
    "log(tanh(9000))",
    "(-8)^(1/3)",
]


@pytest.mark.parametrize("text", CANCELLING)
@pytest.mark.parametrize(
    "keyword, form", [("abandon_rate", "{}"), ("arrivals", "uniform(low={}, high=1)")]
)
def test_a_constant_that_cancels_is_refused(text, keyword, form):
    with pytest.raises(SymqueueError, match="terms cancel"):
        Queue(2, service_rate=1, **{keyword: form.format(text)})


def test_so_is_one_that_cancels_once_its_symbols_have_values():
    queue = Queue(2, 4, "exponential", 1, 1, abandon_rate="cosh(a)-sinh(a)")
    with pytest.raises(SymqueueError, match="terms cancel"):
        queue.subs(a=9000)
    with pytest.warns(UserWarning, match="terms cancel"):
        assert [x.status for x in sweep(queue, a=[1, 9000])] == ["ok", "invalid"]


def test_constants_too_close_for_sympy_are_still_compared():
    with pytest.raises(SymqueueError, match="put it above low"):
        Queue(1, 2, "uniform(low=cosh(200), high=sinh(200))")
    with pytest.raises(UnstableError):
        Queue(1, None, "exponential", "log(4)", "2*log(2)").formulas()


def test_rates_may_sum_to_zero_without_showing_it():
    shares = "exp(1)/(1+exp(1)), 1/(1+exp(1))"
    law = f"phase_type(alpha=[1, 0, 0], T=[[-1, {shares}], [0, -1, 0], [0, 0, -1]])"
    # It is Erlang's law with two phases, and the loss is A*(mu).
    assert Queue(1, 1, law, service_rate=1).solve().loss_probability == pytest.approx(1 / 4)


@pytest.mark.parametrize(
    "given, value",
    [
        ("cosh(50)-sinh(50)", lambda: mpmath.exp(-50)),
        ("1-exp(-1e-60)", lambda: -mpmath.expm1(-mpmath.mpf("1e-60"))),
        ("log(1+1e-20)", lambda: mpmath.log1p(mpmath.mpf("1e-20"))),
        ("2+exp(-9000)", lambda: mpmath.mpf(2)),
        ("exp(-9000)", lambda: mpmath.exp(-9000)),
        (sympy.pi * sympy.sin(1), lambda: mpmath.pi * mpmath.sin(1)),
    ],
)
def test_other_constants_keep_every_digit(given, value):
    queue = Queue(1, 1, "exponential", given, 1)
    with mpmath.workdps(40):
        assert abs(queue.solve(30).L * (1 + 1 / value()) - 1) < 1e-29


def test_a_derivative_finds_its_step_from_such_a_rate():
    slopes = Queue(1, 1, "exponential", "log(1+1e-20)", 1).gradient()
    assert abs(slopes["arrival_rate"].L - 1) < 1e-14


def test_sizing_reads_them_too():
    queue = Queue(1, None, "exponential", "1e20*log(1+1e-19)", 1)  # just under 10 Erlangs
    assert size(queue, "servers", Wq=0.1).servers == 13


@pytest.mark.parametrize(
    "text, values",
    [
        ("exp(-1e9)", {}),
        (1 + sympy.exp(-(10**9)), {}),
        ("exp(exp(exp(30)))", {}),
        ("2^exp(9000)", {}),
        ("sqrt(10^9000+1)", {}),
        ("(a+b+c+d)^200", {}),
        ("((a+b)^100+1)^100", {}),
        ("a^b", {"a": 9, "b": 1e9}),
        ("exp(b*log(a))", {"a": 9, "b": 1e9}),
        ("exp(-a)", {"a": 1e9}),
        ("a^b", {"a": "x+y+z", "b": 5000}),
    ],
)
@pytest.mark.parametrize("keyword", ["arrival_rate", "service_rate"])
def test_vast_values_are_past_a_limit(text, values, keyword):
    with pytest.raises(LimitError):
        Queue(2, **{keyword: text}).subs(values)
