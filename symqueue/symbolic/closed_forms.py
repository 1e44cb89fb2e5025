"""The stationary distributions and the measures as single expressions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import sympy

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.death import DeathRows
from symqueue.algorithms.death_chain import DeathChain
from symqueue.algorithms.departures import Departures, EqualServers
from symqueue.algorithms.finite import Finite, occupied
from symqueue.algorithms.law import Law, Transformed
from symqueue.algorithms.measures import Measures
from symqueue.algorithms.takacs import (
    Factors,
    binomial_moments,
    from_binomial_moments,
    takacs_measures,
)
from symqueue.errors import LimitError
from symqueue.model.arrivals import Exponential
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra import NESTED, Algebra, cancelling
from symqueue.symbolic.entries import Entries
from symqueue.symbolic.ratio import TooLarge, is_rational

#: The most states, or servers with unlimited room, for a single expression.
MAX_RATIONAL_STATES = 300
MAX_SYMBOLIC_STATES = 80
#: A transform that is not rational gives exponentially many terms.
MAX_GENERAL_STATES = 16
MAX_NESTED_STATES = 7


@dataclass(frozen=True)
class ClosedForms:
    """Results in an algebra. With unlimited room the distributions end at c."""

    measures: Measures
    pre_arrival: Sequence[Any]
    time_average: Sequence[Any]
    lower: Callable[[Any], Expr]

    @property
    def cancelled(self) -> bool:
        """Whether the results are single fractions, rather than nested expressions."""
        return not isinstance(self.measures.L, sympy.Basic)


def too_large(model: Model) -> LimitError:
    return LimitError(
        f"one expression for {model.kendall} would be too large: ask for a smaller system, put in "
        "numbers, or use the chain of definitions that `formulas` prints."
    )


def is_rational_model(model: Model) -> bool:
    """Whether every result is a rational function of the symbols."""
    transform = model.arrivals.transform(0, sympy.Dummy("s", positive=True))
    return all(map(is_rational, (transform, model.service_rate, model.batch.chance(1))))


def check_states(model: Model, states: int, most_irrational: int) -> None:
    most = MAX_SYMBOLIC_STATES if model.free_symbols else MAX_RATIONAL_STATES
    if states > (most if is_rational_model(model) else most_irrational):
        raise too_large(model)


@dataclass(frozen=True)
class _Exact(Law):
    """A law whose entries D(m, j) are `entry(m, j)`. p(0) is found by subtraction instead."""

    entry: Callable[[int, int], Any]

    def death_row(self, departures: Departures, top: int, depth: int) -> list[Any]:
        return [*(self.entry(top, j) for j in range(top, -1, -1)), 0]


class _RowByRow(DeathRows):
    """Asks for each row afresh, since the recurrence between rows would nest expressions."""

    def at(self, level: int, depth: int) -> list[Any]:
        return self.law.death_row(self.departures, level, level)


class _ExactChain(DeathChain):
    shortcuts = False


def _finite(entries: Entries, choose: Callable[[list[Expr]], Algebra]) -> ClosedForms:
    model, death, sizes = entries.model, entries.death, entries.admission.sizes
    top, lam, mu = entries.admission.capacity, model.arrivals.rate, model.service_rate
    forms = [death.forms.form(top, j) for j in range(top + 1)]
    values = {basis: death.value(basis) for form in forms for basis in form}
    lists = (sizes.exactly, sizes.at_least, sizes.overshoot)
    # Values that are not rational stand as symbols, so that their insides are not multiplied out.
    stand_ins = {x: sympy.Dummy() for x in values.values() if not is_rational(x)}
    algebra = choose([lam, mu, *(stand_ins.get(x, x) for x in values.values()), *chain(*lists)])
    lift = algebra.lift
    if algebra is NESTED:
        law = _Exact(death)
    else:
        lifted = {basis: lift(stand_ins.get(x, x)) for basis, x in values.items()}
        last_row = [sum(lift(x) * lifted[basis] for basis, x in form.items()) for form in forms]
        law = _Exact(lambda _, j: last_row[j])
    departures = EqualServers(model.servers, lift(mu))
    counts = Counts(sizes.length, *([lift(x) for x in values] for values in lists))
    admission = Admission(counts, top, model.full_rejection)
    exact_chain = _ExactChain(law, departures, admission)
    if algebra is NESTED:
        exact_chain.deaths = _RowByRow(law, departures, top)
    state = Finite(exact_chain, lift(lam), whole=True)
    busy = state.time_average[1:]
    restore = {stand_in: value for value, stand_in in stand_ins.items()}
    return ClosedForms(
        state.measures(),
        state.found.pre_arrival,
        [1 - sum(busy), *busy],
        lambda x: algebra.lower(x).xreplace(restore),
    )


def finite_forms(entries: Entries) -> ClosedForms:
    """For finite room."""
    model, top = entries.model, entries.admission.capacity
    check_states(model, top, MAX_GENERAL_STATES)
    try:
        return _finite(entries, cancelling)
    except TooLarge:
        if top > MAX_NESTED_STATES:
            raise too_large(model) from None
        return _finite(entries, lambda _: NESTED)


def sigma_of(entries: Entries) -> Expr:
    """The ratio of the geometric tail: a symbol, except for Poisson arrivals."""
    model = entries.model
    if isinstance(model.arrivals, Exponential) and model.single:
        return model.load
    return entries.letters.real("sigma")


def unlimited_forms(entries: Entries) -> ClosedForms:
    """For unlimited room and single arrivals."""
    model, c = entries.model, entries.model.servers
    check_states(model, c, MAX_SYMBOLIC_STATES)
    law, mu, sigma = model.arrivals, model.service_rate, sigma_of(entries)
    values = [law.transform(0, j * mu) for j in range(1, c + 1)]
    cancel = is_rational_model(model) or c <= 2
    algebra = cancelling([law.rate, mu, sigma, *values]) if cancel else NESTED
    lift = algebra.lift
    try:
        phis, gap, terms = [lift(x) for x in values], 1 - lift(sigma), []
        departures, factors = EqualServers(c, lift(mu)), Factors(c)
        for j, phi in enumerate(phis, 1):
            factor, excess = factors.next(Transformed(phi, 1 - phi)), c * (1 - phi) - j
            if excess == 0:  # then sigma is 1 - j / c, and the quotient is its limit
                terms.append(factor * lift(1 - c * mu * law.transform(1, j * mu)))
            else:
                terms.append(factor * excess / (c * gap - j))
        measures = takacs_measures(sum(terms), gap, departures, lift(law.rate))
        first_queued = measures.wait_probability * gap
        head = from_binomial_moments(binomial_moments(phis, terms, c), c, absolute=False)
        found = [*(first_queued * x for x in head), first_queued]
        busy = occupied(found, 0, c, departures, lift(law.rate))[1:]
        empty = 1 - sum(busy[:-1]) - busy[-1] / gap
    except TooLarge:
        raise too_large(model) from None
    return ClosedForms(measures, found, [empty, *busy], algebra.lower)
