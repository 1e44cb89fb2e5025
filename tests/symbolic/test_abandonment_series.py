"""GI/M/c+M in closed form: its formulas, its derivation and its series."""

import dataclasses
import functools
import json
import random
from fractions import Fraction

import mpmath
import pytest
import sympy
from oracles.abandonment import TRANSFORMS, measures_of, rates_of
from oracles.independent import assert_digits, embedded_chain, number
from oracles.latex_reader import Sheet
from oracles.meanings import Meanings
from oracles.printed import at, solve_of
from oracles.tools import article, assert_compiles, assert_katex_accepts, needs_katex, needs_tex
from oracles.true_values import ALL_MEASURES, E2, NAMES

from symqueue import Astar, LimitError, Queue, SymqueueError, report
from symqueue.symbolic.formulas.chain import chain

ANY_SIZE = Queue.from_kendall("GI/M/c+M")
QUEUES = [
    Queue(1, None, abandon_rate="theta"),
    Queue(2, None, abandon_rate="theta"),
    Queue(3, None, E2, 2, 1, abandon_rate=2),
    Queue(4, None, E2, abandon_rate="mu"),
]


class Moments(Meanings):
    """Each name by what it means for the continuous-time chain, and not by the series."""

    def decaying(self, j, n):
        """v(j, n), from the condition that departures lower it at r(j) times its value."""
        if n <= j:
            return int(n == j)
        return self.named("v", j, n - 1) / (1 - number(self.rate(j) / self.rate(n)))

    def rate(self, n):
        return self.r[min(n, self.c)] + max(n - self.c, 0) * self.theta

    def offered_wait(self, n, s):
        """g(n, s): the transform at s - r(c) of the wait of a patient customer who finds n."""
        rates = [number(self.rate(i)) for i in range(self.c, n + 1)]
        return mpmath.fprod(x / (x + s - rates[0]) for x in rates)

    def named(self, name, *at):
        c, found, named = self.c, list(enumerate(self.pi)), self.named
        j = int(at[0]) if at else None
        meanings = {
            "r": lambda: number(self.rate(j)),
            "phi": lambda: named("Astar", 0, number(self.rate(j))),
            "v": lambda: self.decaying(j, int(at[1])),
            "g": lambda: self.offered_wait(j, at[1]),
            "B": lambda: sum(x * named("v", j, n) for n, x in found),
            "H": lambda: sum(x * mpmath.binomial(n, j) for n, x in found[:c]),
            "Z": lambda: named("C", c) / named("B", c),
            "F": lambda: named("Z") * sum(x * named("g", n, at[0]) for n, x in found[c:]),
            "u": lambda: (
                named("Z") * (named("H", j - 1) / named("C", j - 1) - named("H", j) / named("C", j))
            ),
        }
        return meanings[name]() if name in meanings else super().named(name, *at)


moments = functools.cache(Moments)


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workdps(40):
        yield


@pytest.mark.parametrize("queue", QUEUES, ids=repr)
def test_each_step_of_the_derivation_is_true(queue):
    steps = queue.derive().steps
    assert sum(x.subject.has(sympy.Function("v")) for x in steps) > 5
    assert [x for x in steps if not moments(queue).holds(x)] == []
    assert all(x.reason.endswith(".") and ". " not in x.reason for x in steps)


def test_each_step_for_any_number_of_servers_is_true_and_a_corrupted_one_is_caught():
    truth = moments(Queue(3, None, abandon_rate="theta"))
    for step in ANY_SIZE.derive().steps:
        wrong = dataclasses.replace(step, expression=step.expression + sympy.Rational(1, 20))
        assert truth.holds(step, {"c": 3}) and not truth.holds(wrong, {"c": 3}), step


@pytest.mark.parametrize("queue", QUEUES, ids=repr)
def test_each_equation_of_the_formulas_is_true(queue):
    steps = [step for section in chain(queue.formulas()._solved.rules) for step in section.steps]
    assert [x for x in steps if not moments(queue).holds(x)] == []


def test_the_typeset_formulas_alone_give_the_measures():
    truth = moments(Queue(3, None, abandon_rate="theta"))
    known = {r"\lambda": "lam", r"\mu": "mu", r"\theta": "theta"}
    known = {x: truth.named(name) for x, name in known.items()}
    known |= {"c": mpmath.mpf(3), "A^*": lambda n, s: truth.named("Astar", n, s)}
    sheet = Sheet(ANY_SIZE.formulas().latex(), known)
    for name in ("L", "W_q"):
        assert_digits(sheet.value(name), truth.chain[NAMES[name]], 9)
    for n in (0, 2, 5):
        assert_digits(sheet.value("p", mpmath.mpf(n)), truth.chain["time_average"][n], 9)


def random_case(seed):
    """A queue, and its measures and pi from a long embedded chain."""
    rng = random.Random(seed)
    law, servers = list(TRANSFORMS)[seed % len(TRANSFORMS)], rng.choice([1, 2, 5])
    speed = Fraction(rng.choice(["2/3", "5/4", 3])) / servers
    abandon = Fraction(rng.choice(["1/7", "3/2", 1000]))
    with mpmath.workdps(300):
        rates = rates_of([speed] * servers, abandon, 110)
        found = embedded_chain(TRANSFORMS[law], rates)
        assert found[-1] < 1e-22
        expected = measures_of(found, 1, rates, servers, abandon)
    return Queue(servers, None, law, 1, speed, abandon_rate=abandon), expected, found


@pytest.mark.parametrize("seed", range(5))
def test_the_expressions_and_the_module_give_the_embedded_chains_numbers(seed):
    queue, expected, found = random_case(seed)
    formulas = queue.formulas()
    for got in (formulas, solve_of(queue)(digits=18)):
        for name in ("abandon_probability", "wait_probability"):
            assert_digits(getattr(got, name), expected[name], 17)
        assert_digits(
            got.pre_arrival[:: queue.servers], found[: queue.servers + 1 : queue.servers], 17
        )
    assert_digits(solve_of(queue)().L, expected["L"], 15)


def test_the_expression_for_any_size_and_law_gives_erlang_a():
    share = at(ANY_SIZE.formulas().abandon_probability, c=4, lam=5, mu=1, theta=2).doit()
    share = share.replace(Astar, lambda _, s: 5 / (5 + s))
    weights = [mpmath.mpf(1)]
    for rate in rates_of([1] * 4, 2, 60)[1:]:
        weights.append(weights[-1] * 5 / rate)
    assert_digits(share, 2 * mpmath.fdot(weights[4:], range(60)) / (5 * sum(weights)), 20)


@pytest.mark.parametrize("name", ["lam", "mu", "theta"])
def test_a_series_has_the_derivative_of_the_chain(name):
    formulas = Queue(2, None, "deterministic", abandon_rate="theta").formulas()
    point = {"lam": 3, "mu": 2, "theta": 1}
    slope = formulas.diff(formulas.wait_probability, sympy.Symbol(name, positive=True))

    def waiting(step):
        lam, mu, theta = (x + step * (key == name) for key, x in point.items())
        found = embedded_chain(
            lambda s: mpmath.exp(-s / number(lam)), rates_of([mu] * 2, theta, 40)
        )
        return mpmath.fsum(found[2:])

    with mpmath.workdps(150):
        step = Fraction(1, 10**10)
        expected = (waiting(step) - waiting(-step)) / number(2 * step)
    assert_digits(at(slope, **point), expected, 15)


def test_the_data_has_the_closed_form():
    data = json.loads(QUEUES[1].formulas().render("json"))
    assert set(data["measures"]) == set(ALL_MEASURES)
    assert data["measures"]["wait_probability"] == "F(2*mu)/Z"


@pytest.mark.parametrize("servers", [2, "inf"])
def test_no_series_is_printed_where_it_would_diverge(servers):
    queue = Queue(servers, None, "empirical([0, 0, 1])", 1, 2, abandon_rate=1)
    text = str(queue.formulas()) + str(queue.derive())
    assert "balance equations" in text and "C_j" not in text
    with pytest.raises(LimitError, match="half or more"):
        _ = queue.formulas().pre_arrival
    for law, stated in (("general", True), ("empirical([0, 1, 1])", False)):
        queue = Queue(servers, None, law, abandon_rate=1)
        for text in (str(queue.formulas()), str(queue.derive())):
            assert ("fewer than half" in " ".join(text.split())) == stated


def test_a_series_of_very_patient_customers_is_refused():
    queue = Queue(2, None, "deterministic", 3, 2, abandon_rate="1e-9")
    with pytest.raises(LimitError, match="use solve"):
        queue.formulas().wait_probability.evalf()
    with pytest.raises(SymqueueError, match="mpmath target"):
        solve_of(queue)()


@needs_tex
def test_documents_compile_within_the_page(tmp_path):
    assert_compiles(report(QUEUES[2], format="latex"), tmp_path)
    assert_compiles(ANY_SIZE.derive().latex(standalone=True, exercise=True), tmp_path)
    parts = [x.formulas().latex(width=240, numbered=True) for x in (ANY_SIZE, *QUEUES)]
    assert_compiles(article(*parts, options="11pt", preamble=r"\textwidth=240pt"), tmp_path)


@needs_katex
def test_katex_accepts_them():
    parts = (
        x.markdown() for queue in (ANY_SIZE, *QUEUES) for x in (queue.formulas(), queue.derive())
    )
    assert_katex_accepts("\n".join(parts))
