"""The measures in closed form."""

import json
from fractions import Fraction

import mpmath
import pytest
import sympy
from oracles.independent import MEASURES, assert_digits, continuous_chain, erlang_b, erlang_c
from oracles.latex_reader import Sheet
from oracles.printed import TYPESET
from oracles.values import concrete, substituted, typeset_values
from sympy import cancel, factorial

from symqueue import Astar, LimitError, Queue, UnstableError, lam, mu

FINITE = [
    Queue(1, 1),
    Queue(3, 3),
    Queue(3, 6),
    Queue(1, 2, "deterministic"),
    Queue(5, 9, "deterministic"),
    Queue(3, 6, "erlang(k=2)"),
    Queue(2, 4, "hyperexponential([q, 1-q], [lam1, lam2])"),
    Queue(2, 4, batch="general"),
    Queue(3, 6, batch="pmf([0.5, 0.3, 0.2])", rejection="full"),
    Queue(2, 4, "exponential", batch="geometric(p=p)", rejection="full"),
    Queue(2, 4, "erlang(k=2)", batch="poisson(rate=r)"),
]
UNLIMITED = [Queue(2), Queue(4), Queue(3, None, "deterministic"), Queue(3, None, "erlang(k=2)")]


def sigma_for(queue):
    law, z = queue.arrivals, sympy.Symbol("z")
    rate = queue.servers * queue.service_rate
    return sympy.nsolve(law.transform(0, rate * (1 - z)) - z, z, 0, prec=50)


@pytest.mark.parametrize(("c", "N"), [(1, 1), (1, 4), (3, 6), (4, 4)])
def test_poisson_arrivals_give_the_textbook_formulas(c, N):
    weights = [(lam / mu) ** n / factorial(min(n, c)) / c ** max(n - c, 0) for n in range(N + 1)]
    p = [weight / sum(weights) for weight in weights]
    formulas = Queue(c, N, "exponential").formulas()
    assert all(cancel(x - y) == 0 for x, y in zip(formulas.time_average, p, strict=True))
    assert cancel(formulas.L - sum(n * x for n, x in enumerate(p))) == 0
    assert cancel(formulas.loss_probability - p[N]) == 0


@pytest.mark.parametrize("c", [1, 2, 5])
def test_erlang_b_erlang_c_and_takacs(c):
    a = sympy.Symbol("a", positive=True)
    loss = Queue(c, c, "exponential", a, 1).formulas().loss_probability
    field = sympy.QQ.frac_field(a)  # which cancels nested fractions far faster than `cancel`
    assert field.from_sympy(loss - erlang_b(c, a)) == 0
    waiting = Queue(c, None, "exponential", a, 1).formulas().wait_probability
    assert field.from_sympy(waiting - erlang_c(c, a)) == 0
    odds = [1 / Astar(0, j * mu) - 1 for j in range(1, c + 1)]
    inverse = sum(sympy.binomial(c, j) * sympy.prod(odds[:j]) for j in range(c + 1))
    assert sympy.expand(1 / Queue(c, c).formulas().loss_probability - inverse) == 0


def test_numbers_give_exact_fractions():
    sizes = [Fraction(1, 2), Fraction(3, 10), Fraction(1, 5)]
    formulas = Queue(3, 6, "erlang(k=2)", 3, 2, "pmf([0.5, 0.3, 0.2])", "full").formulas()
    expected = continuous_chain([1, 0], [[-6, 6], [0, -6]], 3, 6, 2, sizes, "full")
    assert all(getattr(formulas, name) == expected[name] for name in MEASURES)
    assert list(formulas.pre_arrival) == expected["pre_arrival"]
    assert Queue(4, None, "exponential", 2, 1).formulas().wait_probability == erlang_c(
        4, Fraction(2)
    )


def test_huge_coefficients_can_be_factored():
    loss = Queue(2, 3, "erlang(k=30)", batch="fixed(2)").formulas().loss_probability
    expected = Queue(2, 3, "erlang(k=30)", 1, 1, "fixed(2)").solve(20).loss_probability
    assert_digits(loss.subs({lam: 1, mu: 1}), expected, 20)


def test_a_rational_result_is_cancelled_and_factored():
    L = Queue(2, 3, "erlang(k=2)").formulas().L
    assert sympy.gcd(*sympy.fraction(L)) == 1
    assert sympy.factor(L) == L


@pytest.mark.parametrize("queue", FINITE + UNLIMITED, ids=repr)
def test_expressions_and_their_typeset_form_give_the_solvers_numbers(queue):
    formulas, solution = queue.formulas(), concrete(queue).solve(30)
    root = {} if queue.capacity else {formulas.sigma: sigma_for(concrete(queue))}
    with mpmath.workdps(60):
        known = typeset_values(queue) | {r"\sigma": mpmath.mpf(root.get(formulas.sigma, 0))}
        sheet = Sheet(formulas.latex(), known)
        for name in MEASURES:
            assert_digits(sheet.value(TYPESET[name]), getattr(solution, name), 25)
        for name, letter in (("pre_arrival", r"\pi"), ("time_average", "p")):
            letter = r"\tilde{p}" if letter in known else letter
            expected = getattr(solution, name)[: queue.servers + 1]
            assert_digits([sheet.value(letter, n) for n in range(len(expected))], expected, 25)
    for name in ("L", "Wq", "wait_probability", "loss_probability"):
        assert_digits(substituted(getattr(formulas, name)).subs(root), getattr(solution, name), 25)
    assert_digits(substituted(formulas.time_average[0]).subs(root), solution.time_average[0], 25)


@pytest.mark.parametrize(
    "queue",
    [
        Queue(3, None, "exponential", batch="poisson(rate=r)"),
        Queue(3, None, "exponential", batch="general"),
        Queue(3, None, "erlang(k=2)", batch="geometric(p=p)"),
        Queue(3, None, "erlang(k=2)", batch="pmf([0.5, 0.25, 0.25])"),
        Queue(4, None, batch="fixed(2)"),
        # For these, a root makes c (1 - sigma) a whole number.
        Queue(2, None, "erlang(k=2)", 1, 2, "fixed(2)"),
        Queue(4, None, "erlang(k=2)", 1, 1, "fixed(2)"),
        Queue(4, None, "erlang(k=2)", 1, 2, "geometric(p=2/3)"),
        Queue(2, None, "erlang(k=2)", 1, 2, "geometric(p=2/3)"),
    ],
    ids=repr,
)
def test_unlimited_room_with_batches(queue):
    formulas, solution, roots = queue.formulas(), concrete(queue).solve(25), {}
    if formulas.sigma is not None:
        equation = substituted(formulas.sigma_equation.lhs - formulas.sigma_equation.rhs)
        inside = [x for x in sympy.nroots(sympy.numer(cancel(equation)), n=50) if abs(x) < 0.999]
        symbols = formulas.sigma if isinstance(formulas.sigma, tuple) else [formulas.sigma]
        roots = dict(zip(symbols, inside, strict=True))
    pairs = [(getattr(formulas, name), getattr(solution, name)) for name in MEASURES]
    pairs += zip(formulas.pre_arrival, solution.pre_arrival)
    for expression, expected in [*pairs, *zip(formulas.time_average, solution.time_average)]:
        assert_digits(sympy.re(substituted(expression).xreplace(roots).evalf(40)), expected, 22)


@pytest.mark.parametrize("queue", [Queue(2, 4), Queue(2, 4, "erlang(k=2)"), Queue(2)], ids=repr)
def test_results_can_be_differentiated(queue):
    formulas, step = queue.formulas(), sympy.Rational(1, 10**12)
    slope = sympy.diff(formulas.L, mu) if queue.capacity else formulas.diff(formulas.L, mu)
    root = {} if queue.capacity else {formulas.sigma: sigma_for(concrete(queue))}
    with mpmath.workdps(50):
        rates = (sympy.Rational(7, 5) + x for x in (step, -step))
        above, below = (concrete(queue).replace(service_rate=x).solve(45).L for x in rates)
        assert_digits(substituted(slope).subs(root), (above - below) * 10**12 / 2, 20)


@pytest.mark.parametrize("format", ["text", "json", "latex"])
def test_integers_of_over_4300_digits_print(cli, format):
    command = f"formulas M/M/1/150 --arrival-rate 0.{'9' * 30} --service-rate 1 --format {format}"
    text = cli(command).stdout
    assert len(text) > 60_000
    assert format != "json" or len(json.loads(text)["measures"]["L"]) > 8600


def test_a_large_model_has_a_short_chain_but_no_single_expression():
    formulas = Queue(100, 500).formulas()
    assert len(str(formulas).splitlines()) < 50
    with pytest.raises(LimitError, match="chain of definitions"):
        _ = formulas.L


def test_an_unstable_queue_has_no_formulas():
    with pytest.raises(UnstableError, match="3 servers"):
        Queue(2, None, "general", 5, 2).formulas()
