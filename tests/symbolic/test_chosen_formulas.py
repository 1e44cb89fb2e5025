"""The measures that `formulas` gives when asked, any state, and the caller's own symbols."""

import json
import pickle

import mpmath
import pytest
import sympy
from oracles.independent import number
from oracles.latex_reader import Sheet
from oracles.printed import at
from oracles.true_values import E2, PMF, M

from symqueue import LimitError, Queue, SymqueueError, lam, mu, sweep

kendall = Queue.from_kendall
COUNTS = {"variance(L)": "V_L", "variance(Lq)": r"V_\mathrm{Lq}", "busy_period": r"T_\mathrm{busy}"}
COUNTS |= {"variance(Wq)": r"V_\mathrm{Wq}", "last_loss_probability": r"P_\mathrm{last}"}
COUNTS |= {"first_loss_probability": r"P_\mathrm{first}"}
STATES = ["p(1)", "pi(7)", "more_than(0)", "more_than(3)", "10*servers + 25*L + variance(L)"]
WAITS = ["wait_tail(0.3)", "served_within(2)", "variance(W)"]
EXPONENTIAL = [*WAITS, "sojourn_tail(0.7)", "wait_quantile(95%)", "wait_quantile(0.1)"]
CASES = [
    (Queue(1, None, M, 1, 3), EXPONENTIAL),
    (Queue(3, None, M, 4, 2), EXPONENTIAL),  # the wait's rate is that of a service
    (Queue(3, None, M, 1, 2), EXPONENTIAL),
    (Queue(2, None, E2, 1, 2), EXPONENTIAL),
    (Queue(2, None, M, 1, [3, 2]), WAITS[:2]),
    (Queue(2, 2, M, 3, 2), EXPONENTIAL),
    (Queue(2, 5, E2, 3, 2), WAITS),
    (Queue(2, 5, E2, 3, 2, PMF), WAITS),
    (Queue(2, 5, M, 3, 2, PMF, "full", join="1/(n+1)"), WAITS),
    (Queue(2, 5, E2, 3, 2, abandon_rate=3), WAITS[2:]),
    (Queue(2, 4, M, 1, 2, population=6), WAITS),
]


def assert_close(got, expected):
    assert abs(mpmath.mpf(got) - expected) < 1e-10


def root_of(formulas):
    sigma = formulas.sigma
    if sigma is None or not sigma.is_Symbol:
        return {}
    return {sigma: sympy.nsolve(formulas.sigma_equation, sigma, 0)}


@pytest.mark.parametrize(("queue", "waits"), CASES, ids=str)
def test_each_measure_is_what_solve_gives(queue, waits):
    formulas, solution = queue.formulas(), queue.solve()
    names = [*COUNTS, *STATES, *waits]
    root, data = root_of(formulas), json.loads(formulas.render("json", measures=names))
    assert list(data["measures"]) == names
    for name in names:
        assert_close(formulas.measure(name).subs(root).evalf(20), solution.measure(name))
    known = {rf"\{name}": number(x) for name, x in root.items()}
    latex = formulas.latex(measures=[*COUNTS, "wait_tail(t)" if waits[1:] else "L"])
    sheet = Sheet(latex, known | {"A^*": lambda n, s: _erlang_transform(queue, n, s)})
    for name, letter in COUNTS.items():
        assert_close(sheet.value(letter), solution.measure(name))
    if waits[1:]:
        assert_close(sheet.value("G_q", mpmath.mpf("0.3")), solution.wait_tail("0.3"))


def _erlang_transform(queue, n, s):
    speed = 2 * int(queue.arrival_rate)
    return mpmath.factorial(n + 1) * speed**2 / (s + speed) ** (n + 2)


@pytest.mark.parametrize("notation", ["M/M/c", "M/M/c/N", "M/M/c/N/K", "E2/M/c/N"])
def test_each_measure_holds_for_any_size(notation):
    queue = kendall(notation)
    values = {
        x.name: {"c": 2, "N": 4, "K": 6, "lam": 3, "mu": 2}[x.name] for x in queue.free_symbols
    }
    formulas, solution = queue.formulas(), queue.subs(**values).solve()
    for name in [*COUNTS, *STATES, *WAITS]:
        assert_close(at(formulas.measure(name), **values).doit().evalf(20), solution.measure(name))


def test_m_m_1_has_the_textbooks_forms():
    formulas, rho, (t, k, n) = kendall("M/M/1").formulas(), lam / mu, sympy.symbols("t k n")
    pairs = [
        (formulas.wait_tail(t), rho * sympy.exp(-(mu - lam) * t)),
        (formulas.measure("sojourn_tail(t)"), sympy.exp(-(mu - lam) * t)),
        (formulas.measure("more_than(k)"), rho ** (k + 1)),
        (formulas.measure("variance(L)"), rho / (1 - rho) ** 2),
        (formulas.busy_period, 1 / (mu - lam)),
        (formulas.time_average[2], (1 - rho) * rho**2),
        (formulas.time_average[n], (1 - rho) * rho**n),
    ]
    assert [sympy.simplify(x - y) for x, y in pairs] == [0] * len(pairs)
    assert formulas.time_average == tuple(formulas.time_average)
    assert len(pickle.loads(pickle.dumps(formulas.time_average))) == 2


@pytest.mark.parametrize(
    "queue",
    [
        *(x for x, _ in CASES[2:7]),
        Queue(2, None, M, 3, 2, abandon_rate=1),
        Queue("inf", None, M, 3, 2),
        Queue(2, None, M, 1, 2, PMF),
    ],
    ids=repr,
)
def test_any_state_can_be_read(queue):
    formulas, solution, n = queue.formulas(), queue.solve(), sympy.Symbol("n")
    for name, letter in (("time_average", "p"), ("pre_arrival", "pi")):
        chances = getattr(formulas, name)
        for k, value in [(8, chances[8]), *((k, chances[n].subs(n, k)) for k in (0, 1, 4))]:
            value = value.subs(root_of(formulas)).doit().evalf(20)
            assert_close(value, solution.measure(f"{letter}({k})"))


def test_what_has_no_closed_form_says_why(cli):
    for command, cause in [
        ("M/M/2+M --measure wait_tail(t)", "with abandonment"),
        ("M/M/2/5 --measure wait_quantile(0.9)", "unlimited room"),
        ("M/M/2 --service-rate [3,2] --measure variance(W)", "speeds that vary"),
        ("M/M/2 --measure balk_probability", "nobody balks"),
    ]:
        assert cause in cli(f"formulas {command}", status=2).stderr
    with pytest.raises(LimitError, match="sum over unlimited room"):
        kendall("M/M/2+M").formulas().measure("variance(L)")
    with pytest.raises(SymqueueError, match="at least 0"):
        kendall("M/M/2").formulas().wait_tail(-1)


def test_results_are_in_the_callers_own_symbols():
    x, y, z = sympy.symbols("x y z")
    queue = Queue(1, None, M, x, y)
    formulas = queue.formulas()
    assert sympy.simplify(sympy.diff(formulas.L, y) + x / (y - x) ** 2) == 0
    assert sympy.simplify(formulas.diff(formulas.L, y) - sympy.diff(formulas.L, y)) == 0
    assert queue.matrix().subs({x: 1, y: 2})[0, 1] == sympy.Rational(1, 3)
    results = [queue.entry(1, 1), queue.generator(), formulas.time_average[5], formulas.sigma]
    results += [formulas.busy_period, queue.derive(1, 1).steps[-1].expression]
    assert [result.free_symbols for result in [queue, *results]] == [{x, y}] * 7
    assert queue.derive().steps[0].expression == x / y
    assert (queue.arrival_rate, queue.service_rate) == (x, y)
    assert queue.replace(capacity=3).subs({x: 2 * z}).formulas().L.free_symbols == {y, z}
    assert pickle.loads(pickle.dumps(queue)).free_symbols == {x, y}


def test_the_callers_own_symbol_can_be_swept():
    queue = Queue(1, None, M, sympy.Symbol("x"), 3)
    assert [float(row.L) for row in sweep(queue, x=[1, 2])] == [0.5, 2]
