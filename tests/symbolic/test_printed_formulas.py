"""The formulas as a reader sees them, for sizes that are numbers and for sizes that are letters."""

import functools
import json
import pickle
import random
import re
from fractions import Fraction

import mpmath
import pytest
import sympy
from oracles.independent import MEASURES, assert_digits, erlang_b, erlang_c, number
from oracles.latex_reader import Sheet
from oracles.printed import TYPESET, at
from oracles.tools import article, assert_compiles, assert_katex_accepts, needs_katex, needs_tex
from oracles.true_values import (
    BATCH_TAILS,
    ERLANG_A,
    FINITE,
    GEOMETRIC,
    MEETING,
    VALUES,
    Truth,
    substituted,
)
from sympy import Rational

from symqueue import Astar, Queue, SymqueueError, report, size, sweep

E2, M, PMF = "erlang(k=2)", "exponential", "pmf([0.5, 0.25, 0.25])"
TYPESET = TYPESET | {"abandon_probability": r"P_\mathrm{ab}"}
GREEK = {"lam": r"\lambda", "mu": r"\mu", "theta": r"\theta"}
GREEK |= {f"mu{k}": rf"\mu_{k}" for k in (1, 2, 3)}
kendall = Queue.from_kendall
NUMBERED = [
    *(kendall(x) for x in ["M/M/1", "M/M/3", "M/M/3/3", "M/M/1/4", "M/M/3/6", "M/M/12/30"]),
    *(kendall(x) for x in ["M/M/1/12", "GI/M/1", "E2/M/2", "GI/M/2/2", "E2/M/2/4", "GI/M/3/6"]),
    Queue(3, 6, M, 5, 2),
    Queue(2, 4, E2, 5, 2),
    Queue(2, 4, M, batch=PMF, rejection="full"),
    Queue(3, None, M, "1/4", batch=PMF),
    Queue(2, None, M, "1/4", batch="geometric(p=0.9)"),
    Queue(2, None, E2, "1/4", batch="fixed(2)"),
    *FINITE,
    *MEETING,
    *GEOMETRIC,
    *ERLANG_A,
    *BATCH_TAILS[::2],
]
KNOWN = ["M/M/1/K", "M/M/c/N", "M/M/c/c", "M/M/c", "M/M/c+M", "M/M/c/N+M", "M/M/3/N", "M/M/c/7"]
KNOWN += ["GI/M/c/c", "GI/M/c", "E2/M/c"]
RECURSIVE = [kendall("GI/M/c/N"), kendall("E2/M/1/K"), kendall("E2/M/c/N+M")]
RECURSIVE += [Queue("c", "N", M, batch=PMF), Queue("c", "N", E2, batch=PMF, rejection="full")]
RECURSIVE += [Queue(3, "N", E2, None, "[mu1, mu2, mu3]")]
LETTERED = [*map(kendall, KNOWN), *RECURSIVE]
SIZES = {"c": 3, "N": 7, "K": 4}
truth_of, formulas_of = functools.cache(Truth), functools.cache(Queue.formulas)


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workdps(40):
        yield


def sizes_of(queue):
    return {x.name: SIZES[x.name] for x in queue.free_symbols if x.name in SIZES}


def assert_reads_true(latex, queue, sizes):
    """That the printed equations alone give the continuous-time chain's numbers."""
    truth = truth_of(queue.subs(**sizes))
    known = {GREEK[x.name]: number(VALUES[x.name]) for x in queue.free_symbols if x.name in GREEK}
    known |= {x: mpmath.mpf(value) for x, value in sizes.items()}
    if queue.arrivals.name == "general" or "A^*(s) &=" in latex:
        known["A^*"] = lambda n, s: truth.named("Astar", n, s)
    for k in re.findall(r"\\sigma(?:_\{(\d)\})?", latex):
        known[rf"\sigma_{k}" if k else r"\sigma"] = truth.named(f"sigma{k}")
    sheet = Sheet(re.sub(r"\\sigma\^\{\d\} &=", r"\\sigma &=", latex), known)
    pairs = [(sheet.value(TYPESET[x]), truth.chain[x]) for x in truth.queue._model.measures]
    for name, letter in (("pre_arrival", r"\pi"), ("time_average", "p")):
        expected = truth.chain[name][: truth.c + 5]
        pairs += [(sheet.value(letter, mpmath.mpf(n)), x) for n, x in enumerate(expected)]
    if queue.abandon_rate == 0 and truth.c != truth.top:
        pairs.append((sheet.value("G_q", t := mpmath.mpf("0.3")), truth.named("G_q", t)))
    for got, expected in [*pairs, *sheet.chained()]:
        assert abs(got - mpmath.mpmathify(expected)) < 1e-8


@pytest.mark.parametrize("queue", NUMBERED + LETTERED, ids=repr)
def test_the_printed_formulas_give_the_continuous_chains_numbers(queue):
    queue = queue.replace(service_rate=3) if queue.servers == 1 and not queue.capacity else queue
    assert_reads_true(formulas_of(queue).latex(label="eq"), queue, sizes_of(queue))


@pytest.mark.parametrize("notation", ["M/M/1/K", "M/M/c/N"])
def test_the_printed_formulas_hold_at_a_load_of_exactly_one(notation):
    queue = kendall(notation, arrival_rate=6 if "c" in notation else 2, service_rate=2)
    assert_reads_true(formulas_of(queue).latex(), queue, sizes_of(queue))


@pytest.mark.parametrize(
    "queue", [Queue(3, 3, "deterministic", 5, 2), Queue(1, 2, "deterministic", 1, 3)], ids=repr
)
def test_a_repeated_exponential_is_named_and_keeps_its_value(queue):
    latex = formulas_of(queue).latex()
    named = latex.partition(r"\phi_{1} &=")[2].partition("G_{q}(t) &=")[0]
    assert len(re.findall(r"e\^", named)) == 1
    assert_digits(Sheet(latex, {}).value("L"), queue.solve(20).L, 18)


@pytest.mark.parametrize("queue", NUMBERED + LETTERED, ids=repr)
def test_each_symbol_is_explained_before_it_is_used(queue):
    greek = r"\\(?:lambda|mu|theta|rho|sigma|alpha|beta|gamma|phi|pi)"
    name = rf"(?:{greek}|A\^\*|(?<![\\a-z])[A-Za-z](?![a-z]))" + r"(?:_\{\\mathrm\{\w+\}\})?"
    latex = re.sub(r"(?m)^%.*|\\(?:begin|end)\{.*?\}|\[3pt\]", "%", formulas_of(queue).latex())
    explained = set("ijkmnrstde")
    for line in latex.splitlines():
        subject, _, rest = line.partition("&")
        if not rest:
            subject = " ".join(line.split("$")[1::2])
        explained |= set(re.findall(name, subject))
        assert set(re.findall(name, rest)) <= explained, line


def text_of(queue, **options):
    return " ".join(formulas_of(queue).render(**options).split())


def test_the_formulas_of_a_small_markovian_queue_read_as_a_textbook_has_them():
    text = text_of(kendall("M/M/3/6"))
    assert "The queue is M/M/3/6." in text
    assert "Z = 1 + a + a²/2 + a³/6 + a⁴/18 + a⁵/54 + a⁶/162" in text
    assert "L_q = (a⁴/18 + a⁵/27 + a⁶/54)/Z" in text
    assert "W = L/λ_eff" in text
    assert text.count("π(n) =") == 1


def test_unlimited_room_states_the_condition_for_stability():
    for queue in (kendall("M/M/c"), kendall("D/M/2"), Queue(2, None, M, batch=PMF)):
        assert "stable if and only if ρ < 1" in text_of(queue)


def test_a_long_denominator_is_printed_once():
    assert text_of(kendall("E2/M/2/4")).count("54a⁴") == 1


def test_a_report_gives_decimals_for_fractions_of_ten_digits():
    queue = Queue(3, 8, "erlang(k=3)", 7, 3)
    assert re.search(r"\d{10}/\d{10}", text_of(queue))
    formulas = report(queue).partition("Formulas")[2].partition("Numerical results")[0]
    assert not re.search(r"(?<![.\d])\d{10}", formulas)
    assert mpmath.nstr(queue.solve().L, 10) in formulas


def test_a_chosen_measure_comes_with_what_it_needs_and_no_more(cli):
    latex = cli("formulas M/M/c/N --measure Wq --label eq --format latex").stdout
    known = {r"\lambda": mpmath.mpf(5), r"\mu": mpmath.mpf(2), "c": mpmath.mpf(3), "N": 6}
    assert_digits(Sheet(latex, known).value("W_q"), Queue(3, 6, M, 5, 2).solve(20).Wq, 18)
    assert not re.search(r"\\pi|mathrm\{wait\}|[UWL] &=", latex)
    labels = re.findall(r"\\label\{(.*?)\}", latex)
    assert {"eq:Wq", "eq:Lq", "eq:Lq:2", "eq:time_average"} <= set(labels)
    assert len(labels) == len(set(labels)) == latex.count("&=")
    data = json.loads(cli("formulas M/M/1/2 --measure L,pre_arrival --format json").stdout)
    assert (list(data["measures"]), "time_average" in data) == (["L"], False)
    assert "did you mean Wq" in cli("formulas M/M/1 --measure Wqq", status=2).stderr


@needs_tex
def test_numbered_formulas_fit_a_narrow_column(tmp_path):
    queues = [*LETTERED, *NUMBERED[:17:2]]
    parts = [formulas_of(x).latex(width=240, label=f"q{k}") for k, x in enumerate(queues)]
    assert_compiles(article(*parts, options="11pt", preamble=r"\textwidth=240pt"), tmp_path)


@needs_katex
def test_katex_accepts_numbered_formulas():
    assert_katex_accepts("\n".join(formulas_of(x).markdown(numbered=True) for x in LETTERED))


# In Python


@pytest.mark.parametrize("queue", LETTERED, ids=repr)
def test_expressions_in_letters_give_the_continuous_chains_numbers(queue):
    formulas, sizes = formulas_of(queue), sizes_of(queue)
    truth, n = truth_of(queue.subs(**sizes)), sympy.Symbol("r", integer=True)
    pairs = [(getattr(formulas, x), truth.chain[x]) for x in [*MEASURES, "abandon_probability"]]
    for name in ("pre_arrival", "time_average"):
        chances, expected = getattr(formulas, name), truth.chain[name]
        pairs += [(chances[k], expected[k]) for k in (0, 2, 3)]
        pairs += [(chances[n].subs(n, k), expected[k]) for k in (0, 1, min(5, truth.top))]
    root = (
        {formulas.sigma: truth.named("sigma")} if formulas.sigma in formulas.L.free_symbols else {}
    )
    for expr, expected in pairs:
        got = substituted(at(expr, **sizes).doit()).subs(root)
        assert abs(number(got.evalf(20)) - number(expected)) < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_the_markovian_forms_hold_for_any_size_and_at_a_load_of_one(seed):
    rng = random.Random(seed)
    c, formulas = rng.randint(1, 6), formulas_of(kendall("M/M/c/N"))
    values = {"c": c, "N": c + rng.choice([0, 1, 7]), "mu": 2}
    values["lam"] = 2 * c * rng.choice([1, 1, Rational(1, 3), 5])
    expected = Truth(Queue(c, values["N"], M, values["lam"], 2)).chain
    order = dict(rng.sample(sorted(values.items()), 4))
    for name in MEASURES:
        assert at(getattr(formulas, name), **order).doit() == expected[name]
    assert at(formulas.time_average[20], **order).doit() == 0


def test_the_known_forms_are_erlangs_and_the_textbooks():
    values = {"c": 5, "lam": 3, "mu": 1}
    assert at(kendall("M/M/c/c").formulas().loss_probability, **values).doit() == erlang_b(
        5, Fraction(3)
    )
    assert at(kendall("M/M/c").formulas().wait_probability, **values).doit() == erlang_c(
        5, Fraction(3)
    )
    calls = at(
        kendall("M/M/c+M").formulas().abandon_probability, c=50, lam=48, mu=1, theta=Rational(1, 2)
    )
    assert_digits(calls.doit(), "0.03091224916219321784762", 18)
    L = kendall("M/M/1/K").formulas().L
    assert str(at(L, lam=2, mu=2)) == "K/2"


def test_takacs_formula_holds_where_its_quotient_is_zero_over_zero():
    # With these rates c (1 - sigma) = 1.
    formulas = kendall("GI/M/c").formulas()
    waiting = at(formulas.wait_probability, c=2, lam=1, mu=1).doit()
    waiting = waiting.replace(Astar, lambda n, s: sympy.factorial(n) / (1 + s) ** (n + 1))
    assert waiting.subs(formulas.sigma, Rational(1, 2)) == erlang_c(2, Fraction(1))


def test_a_result_without_a_closed_form_evaluates_by_solving():
    L = pickle.loads(pickle.dumps(kendall("D/M/c/N").formulas().L))
    assert str(L) == "L(c, N, lam, mu)"
    assert_digits(at(L, c=3, N=6, lam=5, mu=2), "3.004923535422696485103", 20)
    assert_digits(
        at(L, c=30, N=60, lam=28, mu=1), Queue(30, 60, "deterministic", 28, 1).solve(20).L, 18
    )


# Where a number is needed


@pytest.mark.parametrize(
    "command",
    ["solve", "report", "sweep --vary service-rate=1,2"],
)
def test_what_needs_a_number_asks_for_it(cli, command):
    refused = cli(f"{command} M/M/1/K --arrival-rate 1 --service-rate 2", status=2)
    assert "no number for K" in refused.stderr
    assert "--capacity" in refused.stderr


def test_a_letter_gets_its_number_from_a_keyword_a_substitution_or_a_study():
    loss = kendall("M/M/c/c", arrival_rate=3, service_rate=1)
    assert loss.subs(c=5) == loss.replace(servers=5) == Queue(5, 5, M, 3, 1)
    assert kendall("M/M/c/c", servers=5, arrival_rate=3, service_rate=1) == loss.subs(c=5)
    least = next(c for c in range(1, 30) if erlang_b(c, 3) <= 0.01)
    found = size(loss, "servers", loss_probability=0.01)
    assert (found.servers, found.capacity) == (least, least)
    losses = [x.loss_probability for x in sweep(loss, servers=[1, 4])]
    assert_digits(losses, [erlang_b(c, Fraction(3)) for c in (1, 4)], 14)
    with pytest.raises(SymqueueError, match="no number for N"):
        size(loss.replace(capacity="N"), "servers", L=3)
    with pytest.raises(SymqueueError, match="no waiting room"):
        kendall("M/M/c/c", servers=3, capacity=5)
    with pytest.raises(SymqueueError, match="no list"):
        list(loss.formulas().pre_arrival)
