"""Finite room: the elimination of `algorithms/`, run on exact numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from typing import Any

import sympy

from symqueue.algorithms.chains.death_chain import DeathChain
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.finite import Finite, all_measures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.rows.death import DeathRows
from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.choice import NESTED, Algebra, cancelling
from symqueue.symbolic.algebra.rational_functions import TooLarge, is_rational
from symqueue.symbolic.stationary.common import (
    MAX_GENERAL_STATES,
    ClosedForms,
    Terms,
    check_states,
    departures_in,
    last_state,
    rate_parts,
    speed_symbols,
    stand_ins_for,
    too_large,
)
from symqueue.symbolic.transitions.divided_differences import poisson_rate
from symqueue.symbolic.transitions.entries import DeathEntries, Entries

#: The most states of an expression that is not cancelled.
MAX_NESTED_STATES = 7


@dataclass(frozen=True)
class _Exact(Law):
    """A law whose entries D(m, j) are `entry(m, j)`. p(0) is found by subtraction instead."""

    entry: Callable[[int, int], Any]

    def death_row(self, departures: Departures, top: int, depth: int) -> list[Any]:
        return [*(self.entry(top, j) for j in range(top, -1, -1)), 0]


class _RowByRow(DeathRows):
    """Asks for each row afresh, since the recurrence between rows would nest expressions."""

    def at(self, level: int, depth: int, spare: int) -> list[Any]:
        return self.law.death_row(self.departures, level, level)


class _ExactChain(DeathChain):
    shortcuts = False


def _last_row(entries: Entries, top: int) -> list[Terms]:
    """D(top, j) for each j."""
    death, law, columns = entries.death, entries.model.arrivals, range(top + 1)
    if isinstance(death, DeathEntries):
        forms = (death.forms.form(top, j) for j in columns)
        return [[(x, death.value(basis)) for basis, x in form.items()] for form in forms]
    if poisson_rate(law) is not None:
        return [[(death(top, j), sympy.S.One)] for j in columns]
    transform = cache(lambda n, rate: law.transform(sympy.S(n), rate) if rate != 0 else sympy.S.One)
    rows, rate = (entries.differences.terms(top, j) for j in columns), entries.differences.rate
    return [[(x, transform(order, rate(n))) for x, order, n in row] for row in rows]


def _finite(entries: Entries, choose: Callable[[list[Expr]], Algebra]) -> ClosedForms:
    model, sizes = entries.model, entries.admission.sizes
    top, lam = entries.admission.capacity, model.arrivals.rate
    rows = _last_row(entries, top)
    values = list(dict.fromkeys(value for _, value in chain(*rows)))
    lists = (sizes.exactly, sizes.at_least, sizes.overshoot)
    joins = list(map(model.admission.joins, range(top + 1)))
    stand_ins = stand_ins_for(values)
    parts = [lam, *rate_parts(model), *(stand_ins.get(x, x) for x in values), *chain(*lists, joins)]
    if not all(map(is_rational, [lam, *rate_parts(model)])):
        # A product of irrational rates can be a new irrational number.
        parts += [x for x, _ in chain(*rows) if isinstance(x, sympy.Basic)]
    algebra = choose(parts)
    lift = algebra.lift
    if algebra is NESTED:
        law = _Exact(entries.death)
    else:
        lifted = {x: lift(stand_ins.get(x, x)) for x in values}
        last_row = [sum(lift(x) * lifted[value] for x, value in row) for row in rows]
        law = _Exact(lambda _, j: last_row[j])
    departures = departures_in(model, lift)
    counts = Counts(sizes.length, *([lift(x) for x in values] for values in lists))
    admission = model.admission.for_sizes(counts, lift)
    exact_chain = _ExactChain(law, departures, admission)
    if algebra is NESTED:
        exact_chain.deaths = _RowByRow(law, departures, top)
    state = Finite(exact_chain, lift(lam), all_levels=True)
    busy = state.time_average[1:]
    return ClosedForms(
        all_measures(state),
        state.found.pre_arrival,
        [1 - sum(busy), *busy],
        algebra.restoring(stand_ins),
    )


def finite_forms(entries: Entries) -> ClosedForms:
    """As cancelled fractions, or else, for a few states, as nested expressions."""
    model, top = entries.model, last_state(entries.model)
    check_states(model, top, MAX_GENERAL_STATES)
    try:
        return _finite(entries, partial(cancelling, large=speed_symbols(model)))
    except TooLarge:
        if top > MAX_NESTED_STATES:
            raise too_large(model) from None
        return _finite(entries, lambda _: NESTED)
