"""Which argument solves a model, and that every format follows it."""

import json
from fractions import Fraction

import pytest
from oracles.independent import assert_digits, erlang_c
from oracles.printed import solve_of

from symqueue import Queue
from symqueue.symbolic.arguments import Argument, argument_for

SPEEDS = {"service_rate": [3, 2]}
CASES = [
    ("M/M/c/N+M", {}, Argument.ERLANG),
    ("E1/M/2", {}, Argument.ERLANG),
    ("M/M/2", SPEEDS, Argument.BIRTH_DEATH),
    ("M/M/inf", {}, Argument.BIRTH_DEATH),
    ("M^X/M/2/4", {}, Argument.LEVEL_CROSSING),
    ("GI/M/c/c", {}, Argument.TAKACS_LOSS),
    ("GI/M/2/2", SPEEDS, Argument.CUT_EQUATIONS),
    ("GI^X/M/2/2", {}, Argument.STATE_REDUCTION),
    ("GI/M/c", {}, Argument.TAKACS),
    ("GI/M/2", SPEEDS, Argument.GEOMETRIC_TAIL),
    ("GI^X/M/2", {}, Argument.TAIL_ROOTS),
    ("GI/M/inf", {}, Argument.BINOMIAL_MOMENTS),
    ("GI/M/c+M", {}, Argument.ABANDONMENT_SERIES),
    ("GI/M/2+M", SPEEDS, Argument.BALANCE_EQUATIONS),
    ("GI/M/2+M", {"arrivals": "empirical([0, 1])"}, Argument.BALANCE_EQUATIONS),
]


@pytest.mark.parametrize(("notation", "keywords", "argument"), CASES, ids=str)
def test_a_model_takes_the_simplest_argument(notation, keywords, argument):
    assert argument_for(Queue.from_kendall(notation, **keywords)._described) is argument


def test_a_large_poisson_model_needs_no_transform_in_any_format():
    queue = Queue.from_kendall("M/M/300")
    assert "Astar" not in str(json.loads(queue.formulas().render("json"))["definitions"])
    waiting = solve_of(queue)(lam=280, mu=1).wait_probability
    assert_digits(waiting, erlang_c(300, Fraction(280)), 15)
