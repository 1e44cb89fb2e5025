"""The formulas of the admission rule agree with the class that computes with it."""

from itertools import product

import pytest
import sympy

from symqueue import Queue
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries

CAPACITY = 4
LAWS = ["fixed(1)", "fixed(3)", "pmf([1/2, 0, 1/2])", "geometric(mean=2)"]


@pytest.fixture(params=[*product(LAWS, ("partial", "full"), (None, "[1, 1/2, 0, a/n]"))], ids=str)
def names(request):
    batch, rejection, join = request.param
    queue = Queue(2, CAPACITY, batch=batch, rejection=rejection, join=join)
    return Definitions(Entries(queue._model))


def with_the_law(names, formula):
    chances = {names.b[k]: names.model.batch.chance(k) for k in range(1, CAPACITY + 1)}
    chances |= {names.beta(n): names.model.join.chance(n) for n in range(CAPACITY)}
    return formula.doit().xreplace(chances)


def test_the_rule_for_a_row_mixes_the_levels_that_a_batch_leaves(names):
    (rows,) = names.mixture_rule().conditions
    for i in range(rows.terms[-1] + 1):
        row = with_the_law(names, names.mixture_rule().rhs.subs(names.i, i))
        assert sympy.expand(row - names.mixture(i, names.j, names.D)) == 0


def test_the_upward_flow_is_that_of_the_levels_above_the_cut(names):
    pi, levels = sympy.Function("pi"), names.entries.levels
    for n in range(CAPACITY):
        flow = sum(pi(i) * x for i in range(n + 1) for m, x in levels(i).items() if m > n)
        assert sympy.expand(with_the_law(names, names.upward(pi, n)) - flow) == 0


def test_the_bounds_hold_every_level_that_a_batch_leaves(names):
    rule = names.model.admission
    for i in range(CAPACITY + 1):
        levels = names.entries.levels(i)
        assert rule.lowest <= min(levels)
        assert max(levels) == i + rule.most_admitted(i) <= rule.highest(i)
