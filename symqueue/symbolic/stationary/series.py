"""Single arrivals and unlimited room, where the departure rate grows without limit."""

from itertools import accumulate

import sympy
from sympy import oo

from symqueue.algorithms.measures import Measures, by_littles_law, with_abandonment, without_waiting
from symqueue.model.description import Model
from symqueue.symbolic.algebra.choice import NESTED
from symqueue.symbolic.algebra.inlining import Inlined
from symqueue.symbolic.algebra.moment_series import MomentSeries
from symqueue.symbolic.formulas.birth_death import poisson_law
from symqueue.symbolic.formulas.chain import chain
from symqueue.symbolic.formulas.erlang import ErlangA
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.formulas.takacs import busy_share, inverted, odds_product
from symqueue.symbolic.stationary.common import (
    MAX_GENERAL_STATES,
    ClosedForms,
    last_state,
    too_large,
)

MAX_ERLANG_A_SERVERS = 2_000


def endless_measures(model: Model) -> Measures:
    """The measures for infinitely many servers, with any arrivals."""
    return without_waiting(model.arrivals.rate * model.batch.mean, model.service_rate)


def infinite_server_forms(rules: Rules) -> ClosedForms:
    """GI/M/inf by Takács's binomial moments, and M/M/inf by the Poisson law."""
    model, i, j = rules.model, rules.names.i, rules.names.j
    measures = endless_measures(model)
    load, states = measures.L, range(last_state(model) + 1)
    if rules.poisson:
        found = [poisson_law(load, n) for n in states]
        return ClosedForms(measures, found, found, NESTED.lower)
    moment = odds_product(model.arrivals.transform(0, i * rules.mu), i, j)
    found = [MomentSeries(*inverted(moment, j, n, oo).args) for n in states]
    empty = 1 - busy_share(load, moment, j, MomentSeries)
    shares = [empty, *(load * found[n - 1] / n for n in states[1:])]
    return ClosedForms(measures, found, shares, NESTED.lower)


def abandonment_forms(rules: Rules) -> ClosedForms:
    """GI/M/c+M: the names of the results, into which their definitions are put when read."""
    if rules.c > MAX_GENERAL_STATES:
        raise too_large(rules.model)
    found, shares = ([name(n) for n in range(rules.c + 1)] for name in (rules.pi, rules.p))
    return ClosedForms(
        Measures(**rules.measures), found, shares, Inlined(rules.model, chain(rules))
    )


def erlang_a_forms(model: Model) -> ClosedForms:
    """M/M/c+M, for any speeds."""
    rates, c, lam = model.departures, model.servers, model.arrivals.rate
    if c > MAX_ERLANG_A_SERVERS:
        raise too_large(model)
    theta = rates.abandon_rate
    erlang = ErlangA(rates.service(c) / theta, lam / theta)
    steps, tail = (lam / rates.rate(n) for n in range(1, c + 1)), erlang.tail()
    *lower, at_c = accumulate(steps, sympy.Mul, initial=sympy.S.One)
    total = sympy.Add(*lower) + at_c * tail
    queue = at_c * erlang.queue(tail) / total
    busy = (sympy.Add(*(n * x for n, x in enumerate(lower))) + c * at_c * tail) / total
    measures = by_littles_law(c, lam, busy, queue, at_c * tail / total, sympy.S.Zero)
    found = [x / total for x in (*lower, at_c)]
    measures = with_abandonment(measures, lam - theta * queue, theta)
    return ClosedForms(measures, found, found, NESTED.lower)
