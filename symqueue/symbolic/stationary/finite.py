"""The stationary distributions and the measures as single expressions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from typing import Any

import sympy

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.death_chain import DeathChain
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures, EqualServers, UnequalRates
from symqueue.algorithms.finite import Finite, occupied
from symqueue.algorithms.laws.law import Law, Transformed
from symqueue.algorithms.measures import Measures
from symqueue.algorithms.rows.death import DeathRows
from symqueue.algorithms.takacs import (
    Factors,
    binomial_moments,
    from_binomial_moments,
    share_waiting,
    takacs_measures,
)
from symqueue.errors import LimitError
from symqueue.model.arrivals import Exponential
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.sequences import sum_of_products
from symqueue.symbolic.algebra.choice import NESTED, Algebra, cancelling
from symqueue.symbolic.algebra.rational_functions import TooLarge, is_rational
from symqueue.symbolic.transitions.divided_differences import poisson_rate
from symqueue.symbolic.transitions.entries import DeathEntries, Entries, shown_states

#: The most states, or servers with unlimited room, for a single expression.
MAX_RATIONAL_STATES = 300
MAX_SYMBOLIC_STATES = 80
#: A transform that is not rational gives exponentially many terms.
MAX_GENERAL_STATES = 16
MAX_NESTED_STATES = 7

#: An entry, as coefficients and the values of the transform that they multiply.
Terms = list[tuple[Any, Expr]]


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


def last_state(model: Model) -> int:
    """Where the distributions end: at N, or c, or for endless servers where the matrix does."""
    if model.departures.endless:
        return shown_states(model, None) - 1
    return model.capacity or model.servers


def rate_parts(model: Model) -> list[Expr]:
    """What the departure rates are made of."""
    return [*model.departures.speeds, model.departures.abandon_rate]


def speed_symbols(model: Model) -> set[Expr]:
    """The symbols in speeds that vary."""
    speeds = model.departures.speeds
    return set().union(*(x.free_symbols for x in speeds if model.departures.varying))


def is_rational_model(model: Model) -> bool:
    """Whether every result is a rational function of the symbols."""
    transform = model.arrivals.transform(0, sympy.Dummy("s", positive=True))
    return all(map(is_rational, (transform, *rate_parts(model), model.batch.chance(1))))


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

    def at(self, level: int, depth: int, spare: int) -> list[Any]:
        return self.law.death_row(self.departures, level, level)


class _ExactChain(DeathChain):
    shortcuts = False


def stand_ins_for(values: Iterable[Expr]) -> dict[Expr, Expr]:
    """Symbols for the values that are not rational, whose insides are not to be multiplied out."""
    return {x: sympy.Dummy() for x in values if not is_rational(x)}


def departures_in(model: Model, lift: Callable[[Expr], Any]) -> Departures:
    """r(n) in an algebra. Nothing is rounded there, so rates that fall need no care."""
    rates = model.departures
    speeds = [lift(x) for x in rates.speeds]
    if rates.plain:
        return EqualServers(rates.servers, speeds[0])
    return UnequalRates(rates.servers, speeds, len(speeds), lift(rates.abandon_rate), rises=True)


def mean_busy(time_average: Sequence[Any], servers: int) -> Any:
    """The mean number in service, from p(0..c-1)."""
    return servers - sum_of_products(time_average, range(servers, 0, -1))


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
    stand_ins = stand_ins_for(values)
    parts = [lam, *rate_parts(model), *(stand_ins.get(x, x) for x in values), *chain(*lists)]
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
    admission = Admission(counts, top, model.full_rejection)
    exact_chain = _ExactChain(law, departures, admission)
    if algebra is NESTED:
        exact_chain.deaths = _RowByRow(law, departures, top)
    state = Finite(exact_chain, lift(lam), all_levels=True)
    busy = state.time_average[1:]
    return ClosedForms(
        state.measures(),
        state.found.pre_arrival,
        [1 - sum(busy), *busy],
        algebra.restoring(stand_ins),
    )


def finite_forms(entries: Entries) -> ClosedForms:
    """For finite room."""
    model, top = entries.model, last_state(entries.model)
    check_states(model, top, MAX_GENERAL_STATES)
    try:
        return _finite(entries, partial(cancelling, large=speed_symbols(model)))
    except TooLarge:
        if top > MAX_NESTED_STATES:
            raise too_large(model) from None
        return _finite(entries, lambda _: NESTED)


def needs_no_roots(model: Model) -> bool:
    """Whether arrivals are taken as Poisson, so that the tail is explicit.

    The paper's queue keeps its roots for another law with one phase, such as Erlang-1.
    """
    if model.departures.plain:
        return isinstance(model.arrivals, Exponential)
    return poisson_rate(model.arrivals) is not None


def sigma_of(entries: Entries) -> Expr:
    """The ratio of the geometric tail: a symbol, except for Poisson arrivals."""
    model = entries.model
    if needs_no_roots(model) and model.single:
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
        measures = takacs_measures(share_waiting(sum(terms), gap), gap, departures, lift(law.rate))
        first_queued = measures.wait_probability * gap
        head = from_binomial_moments(binomial_moments(phis, terms, c), c, absolute=False)
        found = [*(first_queued * x for x in head), first_queued]
        busy = occupied(found, 0, c, departures.up_to(c), lift(law.rate))[1:]
        empty = 1 - sum(busy[:-1]) - busy[-1] / gap
    except TooLarge:
        raise too_large(model) from None
    return ClosedForms(measures, found, [empty, *busy], algebra.lower)
