"""The formulas of the admission rule agree with the class that computes with it."""

import pytest
import sympy

from symqueue import Queue
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries

CAPACITY = 4
LAWS = ["fixed(1)", "fixed(3)", "pmf([1/2, 0, 1/2])", "geometric(mean=2)"]


@pytest.fixture(params=[(x, y) for x in LAWS for y in ("partial", "full")], ids=str)
def names(request):
    batch, rejection = request.param
    return Definitions(Entries(Queue(2, CAPACITY, batch=batch, rejection=rejection)._model))


def with_the_law(names, formula):
    chances = {names.b[k]: names.model.batch.chance(k) for k in range(1, CAPACITY + 1)}
    return formula.doit().xreplace(chances)


def test_the_rule_for_a_row_mixes_the_levels_that_a_batch_leaves(names):
    for i in range(CAPACITY + 1):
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
