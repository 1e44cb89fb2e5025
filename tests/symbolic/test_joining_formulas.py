"""Formulas and derivations with balking or a finite source, against the continuous-time chain."""

import json
import math
from fractions import Fraction

import mpmath
import pytest
import sympy
from oracles.independent import number
from oracles.joining_names import joining_meanings
from oracles.latex_reader import Sheet
from oracles.printed import TYPESET, at, solve_of
from oracles.tools import article, assert_compiles, assert_katex_accepts, needs_katex, needs_tex
from oracles.true_values import E2, PMF, VALUES, M, substituted

from symqueue import LimitError, Queue, SymqueueError, UnstableError, lam, mu, report
from symqueue.symbolic.formulas.printed import Printed
from symqueue.symbolic.stationary.expressions import Solved

kendall = Queue.from_kendall
JOINS = {
    "1/(n+1)": lambda n: Fraction(1, n + 1),
    "[1, 0.5, 0.25]": lambda n: Fraction(1, 2 ** min(n, 2)),
    "[0.5, 1, 0]": lambda n: [Fraction(1, 2), 1, 0][min(n, 2)],
    "1/3": lambda n: Fraction(1, 3),
    "2^(-n)": lambda n: Fraction(1, 2**n),
    None: None,
}
#: The keywords of each queue, beside its rule of joining.
BALKING = [
    ("1/(n+1)", (1, None, M)),
    ("1/(n+1)", (2, None, M, 3, 2)),
    ("1/(n+1)", (2, 5, M)),
    ("2^(-n)", (2, None, M, None, [3, 2])),
    ("[1, 0.5, 0.25]", (2, None, M, 3, 2)),
    ("[0.5, 1, 0]", (1, None, M)),
    ("1/3", (2, 2, M)),
    ("1/(n+1)", (2, 4, M, 3, 2, PMF, "full")),
    ("1/(n+1)", (2, 4, E2)),
    ("1/3", (2, 4)),
    ("[0.5, 1, 0]", (1, 4, E2, 3, 2)),
    ("[0.5, 1, 0]", (1, None, E2, 3, 2)),
    ("[1, 0.5, 0.25]", (2, 4, E2, 3, 2, PMF)),
]
CASES = [(Queue(*x, join=join), join) for join, x in BALKING]
CASES += [
    (Queue(*x, join="1/(n+1)", abandon_rate="theta"), "1/(n+1)")
    for x in [(2, None, M), (2, 4, E2, 2, [3, 2])]
]
CASES += [(kendall(x), None) for x in ("M/M/1//4", "M/M/2//5", "M/M/2/2/5", "M/M/3/3/2")]
CASES += [
    (kendall("M/M/2/4/6", arrival_rate=1, service_rate=3), None),
    (kendall("M/M/2/6/4", arrival_rate=1, service_rate=3), None),
    (kendall("M/M/2/4/6+M", service_rate=[3, 2]), None),
]
SERIES = [
    (Queue(2, None, x, 1, 2, y, join="1/(n+1)"), "1/(n+1)") for x, y in [(E2, None), (M, PMF)]
]
SIZES = {"c": 2, "N": 4, "K": 6}
LETTERED = [(kendall(x), None) for x in ("M/M/c/K/K", "M/M/c/c/K", "M/M/c/N/K", "M/M/1//K")]
LETTERED += [(kendall("M/M/c/N/K+M"), None), (kendall("M/M/c//5"), None)]
LETTERED += [(kendall(x, join="1/(n+1)"), "1/(n+1)") for x in ("M/M/c/N", "M/M/c", "E2/M/c/N")]
LETTERED += [(kendall("M/M/c/N", join="[1, 0.5, 0.25]"), "[1, 0.5, 0.25]")]


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workdps(30):
        yield


def sized(queue, join):
    """The numbers for the letters, and the truth about the queue that has them."""
    sizes = {x.name: SIZES[x.name] for x in queue.free_symbols if x.name in SIZES}
    return sizes, joining_meanings(queue.subs(**sizes), JOINS[join])


def assert_close(got, expected):
    assert abs(mpmath.mpf(got) - mpmath.mpmathify(expected)) < 1e-9


@pytest.mark.parametrize(("queue", "join"), CASES + SERIES + LETTERED, ids=str)
def test_each_step_is_true(queue, join):
    (sizes, truth), steps = sized(queue, join), queue.derive().steps
    assert len(steps) > 10
    assert [x for x in steps if not truth.holds(x, sizes)] == []
    assert all(x.reason.endswith(".") and ". " not in x.reason for x in steps)


@pytest.mark.parametrize(("queue", "join"), CASES + LETTERED, ids=str)
def test_the_expressions_give_the_chains_numbers(queue, join):
    (sizes, truth), formulas = sized(queue, join), queue.formulas()
    n = sympy.Symbol("n", integer=True)
    pairs = [(getattr(formulas, x), y) for x, y in truth.chain.items() if isinstance(y, Fraction)]
    for name in ("pre_arrival", "time_average"):
        chances, expected = getattr(formulas, name), truth.chain[name] + [0] * 5
        pairs += [(chances[k], expected[k]) for k in (0, 1, 5)]
        pairs += [(chances[n].subs(n, k), expected[k]) for k in (0, 3)]
    for expr, expected in pairs:
        assert_close(substituted(at(expr, **sizes).doit()).evalf(20), expected)


@pytest.mark.parametrize(("queue", "join"), CASES[:11] + CASES[12:] + LETTERED, ids=str)
def test_the_printed_formulas_give_the_chains_numbers(queue, join):
    (sizes, truth), latex = sized(queue, join), queue.formulas().latex()
    known = {x: mpmath.mpf(value) for x, value in sizes.items()}
    for x in {x.name for x in queue.free_symbols} & VALUES.keys():
        known[r"\lambda" if x == "lam" else f"\\{x}"] = number(VALUES[x])
    if queue.arrivals.name == "general" or "A^*(s) &=" in latex:
        known["A^*"] = lambda n, s: truth.named("Astar", n, s)
    sheet = Sheet(latex, known)
    for name, letter in TYPESET.items():
        assert_close(sheet.value(letter), truth.chain[name])
    for name, letter in (("pre_arrival", r"\pi"), ("time_average", "p")):
        for n, expected in enumerate(truth.chain[name][:5]):
            assert_close(sheet.value(letter, mpmath.mpf(n)), expected)
    if queue.abandon_rate == 0 and queue.servers != queue.capacity:
        assert_close(sheet.value("G_q", mpmath.mpf("0.3")), truth.named("G_q", mpmath.mpf("0.3")))


@pytest.mark.parametrize(("queue", "join"), CASES, ids=str)
def test_the_value_that_follows_a_measures_formula_is_true(queue, join):
    printed, truth = Printed(Solved(queue._any_size)), sized(queue, join)[1].chain
    for step in (x for section in printed.sections() for x in section.steps):
        name = printed.rules.measure_names.get(step.subject)
        if name in truth and step.value is not None:
            value = substituted(printed.loads.in_rates(step.value))
            assert value.free_symbols or abs(value.doit().evalf(20) - truth[name]) < 1e-9, name


@pytest.mark.parametrize(("queue", "join"), [x for x in CASES if x[0].capacity], ids=str)
def test_the_python_module_gives_the_chains_numbers(queue, join):
    queue = queue.replace(arrivals=E2) if queue.arrivals.name == "general" else queue
    found = solve_of(queue)(**{x.name: str(VALUES[x.name]) for x in queue.free_symbols})
    truth = sized(queue, join)[1].chain
    for name in queue._model.measures:
        assert_close(getattr(found, name), truth[name])
    for name in ("pre_arrival", "time_average"):
        for pair in zip(getattr(found, name), truth[name], strict=True):
            assert_close(*pair)


@pytest.mark.parametrize("case", [8, 10, 12, 14])
@pytest.mark.parametrize("entry", [(0, 0), (2, 1), (3, 4), (4, 2)])
def test_an_entrys_derivation_ends_in_its_value(case, entry):
    queue, join = CASES[case]
    last = queue.derive(*entry).steps[-1].expression
    assert_close(substituted(last).evalf(20), sized(queue, join)[1].step(*entry))


def test_the_textbooks_results():
    # Kleinrock's discouraged arrivals, and three machines with two repairers in LINE's tutorial.
    discouraged = kendall("M/M/1", join="1/(n+1)").formulas()
    assert (discouraged.L, discouraged.time_average[0]) == (lam / mu, sympy.exp(-lam / mu))
    assert "ρ^n/(n! Z)" in str(discouraged)
    repair = kendall("M/M/2//3", arrival_rate="1/2", service_rate=4).formulas()
    assert round(float(repair.L), 4) == 0.3352
    assert json.loads(repair.render("json"))["measures"]["L"] == str(repair.L)
    engset = kendall("M/M/c/c/K").formulas()
    assert "P_loss = C(K - 1, c) a^c/[Σ[k=0..c] C(K - 1, k) a^k]" in str(engset)
    weights = [math.comb(9, k) * Fraction(1, 3) ** k for k in range(5)]
    assert at(engset.loss_probability, c=4, K=10, lam=1, mu=3) == weights[-1] / sum(weights)


def test_what_has_no_formulas_is_refused():
    with pytest.raises(UnstableError, match=r"load of 2\.5"):
        Queue(1, None, M, 5, 1, join=0.5).formulas()
    with pytest.raises(SymqueueError, match="at n = 21"):
        Queue(1, 40, M, join="1 - n/20").formulas()
    with pytest.raises(LimitError, match="with balking"):
        _ = SERIES[0][0].formulas().L
    with pytest.raises(LimitError, match="only for finite room"):
        CASES[0][0].formulas().render("python")


def test_a_report_on_a_finite_source_has_its_generator():
    text = report(kendall("M/M/2//3", arrival_rate="1/2", service_rate=4))
    assert "Generator" in text and "machine repair" in text and "0.3351610692" in text


SHOWN = [x for x, _ in (*LETTERED[:4], *SERIES, CASES[0], CASES[12])]
SHOWN.append(kendall("M/M/c/N+M", join="max(0, 1 - n/10)"))


@needs_tex
def test_they_compile(tmp_path):
    parts = [x.formulas().latex(width=240) for x in SHOWN]
    assert_compiles(article(*parts, options="11pt", preamble=r"\textwidth=240pt"), tmp_path)


@needs_katex
def test_katex_accepts_them():
    assert_katex_accepts("\n".join(x.formulas().markdown() + x.derive().markdown() for x in SHOWN))
