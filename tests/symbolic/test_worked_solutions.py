"""That each step of a whole solution is true, by the continuous-time chain, and is explained."""

import dataclasses
import functools
import itertools
import math

import mpmath
import pytest
import sympy
from oracles.meanings import meanings
from oracles.tools import assert_compiles, assert_katex_accepts, needs_katex, needs_tex
from oracles.true_values import E2, EVERY, PMF, M

from symqueue import Astar, Queue, SymqueueError

PLAIN = [
    Queue(1, None, M, 1, 3),
    Queue(1, 3, M),
    Queue(3, None, M),
    Queue(3, 6, M, 5, 2),
    Queue(2, 2, M),
    Queue(2, 4),
    Queue(2, 4, E2),
    Queue(2, 2, E2),
    Queue(3, 10, E2, 5, 2),
    Queue(1, None, E2, 1, 3),
    Queue(2, None),
    Queue(3, None, E2),
    Queue(4, None, E2, 3, 2),  # its root 1/4 makes a quotient 0/0
    Queue(2, None, E2, 1, [2, "4/3"]),
    Queue(2, 4, E2, 3, 2, PMF),
    Queue(2, 4, batch=PMF, rejection="full"),
    Queue(1, None, M, 1, 9, PMF),
    Queue(2, None, M, "1/2", 2, PMF),
    Queue(3, None, M, batch="geometric(p=0.9)"),
    Queue(1, None, E2, 1, 9, PMF),
    Queue(3, None, E2, 1, 2, "fixed(2)"),
    Queue(2, None, E2, 1, 4, "geometric(p=0.9)"),
]


@pytest.mark.parametrize("queue", PLAIN + EVERY, ids=repr)
def test_each_step_is_true(queue):
    steps = queue.derive().steps
    assert len(steps) > 10
    assert [x for x in steps if not meanings(queue).holds(x)] == []
    assert all(x.reason.endswith(".") and ". " not in x.reason for x in steps)


def test_a_rate_of_many_digits_is_put_in_beside_a_general_transform():
    steps = Queue(2, 2, "general", "1e-9", 2).derive().steps
    top = [x for x in steps if str(x.subject) == "pi(2)"][-1]
    # For Poisson arrivals of rate 1, Erlang B at the load 1/2 is 1/13.
    assert top.expression.replace(Astar, lambda _, s: 1 / (1 + s)) == sympy.Rational(1, 13)


def test_numbers_for_the_rates_beside_a_general_transform_leave_no_nan():
    derivation = Queue(3, 5, "general", 1, 2, "fixed(3)").derive()
    assert not any(step.expression.has(sympy.nan) for step in derivation.steps)
    assert "P_loss" in derivation.render()


def test_endless_servers_at_a_light_load_end_where_the_distribution_does():
    derivation = Queue("inf", None, "deterministic", "0.4", 2).derive()
    found = {str(x.subject): x.expression for x in derivation.steps}
    # By Takács's binomial moments, where one customer outlasts a gap with probability e^-5.
    odds = [1 / math.expm1(5 * j) for j in range(1, 6)]
    moments = itertools.accumulate(odds, lambda x, y: x * y)
    one = sum((-1) ** (j - 1) * j * x for j, x in enumerate(moments, 1))
    assert float(found["pi(1)"]) == pytest.approx(one, rel=1e-9)
    last = max(n for n in range(7) if f"pi({n})" in found)
    assert last < 6 and f"Past state {last}," in " ".join(str(derivation).split())


@pytest.mark.parametrize(
    ("notation", "numbered"),
    [
        ("M/M/c", PLAIN[2]),
        ("M/M/1/K", PLAIN[1]),
        ("M/M/1/K", Queue(1, 3, M, 2, 2)),
        ("M/M/c/N", PLAIN[3]),
        ("M/M/c/N", Queue(2, 5, M, 4, 2)),
        ("M/M/c/6", PLAIN[3]),
        ("M/M/3/N", PLAIN[3]),
        ("M/M/c/c", PLAIN[4]),
        ("M/M/c+M", Queue(3, None, M, abandon_rate="theta")),
        ("M/M/c/N+M", Queue(3, 6, M, abandon_rate="theta")),
        ("GI/M/c", PLAIN[11]),
        ("GI/M/c", Queue(4, None, E2, 2, "3/2")),
        ("GI/M/c/N", PLAIN[6]),
        ("GI/M/c/c", PLAIN[7]),
        ("GI/M/c/N+M", Queue(2, 4, abandon_rate="theta")),
        ("M^X/M/c", PLAIN[17]),
        ("GI^X/M/c/N", PLAIN[14]),
        ("GI^X/M/c", PLAIN[20]),
    ],
    ids=str,
)
def test_each_step_with_letters_is_true_when_numbers_are_put_in(notation, numbered):
    laws = {"batch": numbered.batch} if notation == "GI^X/M/c" else {}
    steps = Queue.from_kendall(notation, **laws).derive().steps
    sizes = {"c": numbered.servers, "N": numbered.capacity, "K": numbered.capacity}
    if numbered.capacity is None:
        del sizes["K"]
    assert [x for x in steps if not meanings(numbered).holds(x, sizes)] == []


@pytest.mark.parametrize("queue", [PLAIN[3], PLAIN[12], PLAIN[17]], ids=repr)
def test_a_corrupted_step_is_caught(queue):
    for step in queue.derive().steps:
        wrong = dataclasses.replace(step, expression=step.expression + sympy.Rational(1, 20))
        assert not meanings(queue).holds(wrong)


def test_deterministic_arrivals_give_the_textbook_result():
    """For GI/M/2, P_wait = sigma phi (1 - 2 sigma) / (1 - sigma - phi), with phi = A*(mu)."""
    queue = Queue(2, None, "deterministic", 3, 2)
    sigma, phi = mpmath.findroot(lambda x: mpmath.exp(-4 * (1 - x) / 3) - x, 0.3), math.exp(-2 / 3)
    last = {
        str(x.subject): x.expression if x.value is None else x.value for x in queue.derive().steps
    }
    assert last["P_wait"] == pytest.approx(float(sigma * phi * (1 - 2 * sigma) / (1 - sigma - phi)))


def words(queue, **options):
    return " ".join(queue.derive().render("text", **options).split())


@pytest.mark.parametrize(
    ("notation", "authors"),
    [
        ("M/M/1", ""),
        ("M^X/M/2/4", ""),
        ("D/M/2", ""),
        ("GI/M/c", "Takács"),
        ("GI/M/c+M", "Takács"),
        ("GI/M/c/N", "Michaud"),
        ("GI/M/c/c", "Michaud Takács"),
        ("MAP/M/c/N", "Gaver"),
        ("MAP/M/c", "Gaver Neuts"),
    ],
)
def test_the_sources_are_those_that_the_argument_uses(notation, authors):
    sources = words(Queue.from_kendall(notation)).partition("Sources")[2]
    assert [x for x in ("Gaver", "Michaud", "Neuts", "Takács") if x in sources] == authors.split()
    assert ("Oxford University Press, New York, 1962" in sources) == ("Takács" in authors)


@pytest.mark.parametrize(
    "queue", [*(PLAIN[k] for k in (3, 6, 8, 12, 14, 17, 20)), EVERY[1]], ids=repr
)
def test_no_reason_is_given_twice_and_no_sum_has_one_term(queue):
    steps = queue.derive().steps
    reasons = [reason for reason, _ in itertools.groupby(x.reason for x in steps)]
    assert len(reasons) == len(set(reasons))
    sums = [y.limits[0] for x in steps for y in x.expression.atoms(sympy.Sum)]
    assert all(first != last for _, first, last in sums)


def test_the_common_denominator_is_printed_once():
    assert words(PLAIN[6]).count("54a⁴") == 1


def test_an_exercise_keeps_its_solution_apart(cli):
    queue = Queue(2, None, "deterministic")
    task, solution = (words(queue, exercise=x) for x in ("task", "solution"))
    assert "(d) Show that this equation has exactly one root" in task and "convex" not in task
    assert "(d) The root" in solution and "Show that" not in solution
    for format, mark in [("latex", r"\newpage"), ("markdown", "\n---\n"), ("text", "* * *")]:
        before, after = cli(f"derive D/M/2 --exercise --format {format}").stdout.split(mark, 1)
        assert "(b) Explain" in before and "convex" in after and "convex" not in before
    assert "Find p(1,1)." in cli("derive D/M/2 --entry 1,1 --part task").stdout
    with pytest.raises(SymqueueError, match="'task' or 'solution'"):
        queue.derive().render(exercise="answers")


def test_a_derivation_can_be_input_without_its_heading(cli):
    assert r"\section*" in cli("derive M/M/1 --format latex").stdout
    assert r"\section*" not in cli("derive M/M/1 --format latex --no-heading").stdout


TYPESET = ["D/M/2", "GI/M/c", "GI/M/c/N", "M/M/c/N", "M/M/c+M", "M^X/M/c", "GI/M/c/c"]


@functools.cache
def typeset():
    queues = [*map(Queue.from_kendall, TYPESET), *(PLAIN[k] for k in (6, 12, 14, 17, 20))]
    return [x.derive() for x in queues]


@needs_tex
def test_they_compile_within_the_page(tmp_path):
    first, *others = typeset()
    rest = "\n".join(x.latex(width="483pt") for x in others)
    whole = first.latex(standalone=True, exercise=True)
    packages = r"\usepackage{amsmath,tikz,array,graphicx}\begin{document}"
    whole = whole.replace(r"\begin{document}", packages)
    assert_compiles(whole.replace(r"\end{document}", rest + r"\end{document}"), tmp_path)


@needs_katex
def test_katex_accepts_them():
    assert_katex_accepts("\n".join(x.markdown(exercise=True) for x in typeset()))
