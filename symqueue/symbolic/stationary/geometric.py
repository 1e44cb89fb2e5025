"""Closed forms for unlimited room with abandonment, speeds that vary, or endless servers."""

from itertools import accumulate, chain

import sympy
from sympy import Product, binomial, exp, factorial, oo

from symqueue.algorithms.finite import occupied
from symqueue.algorithms.measures import Measures, by_littles_law, with_abandonment, without_waiting
from symqueue.errors import LimitError
from symqueue.model.departures import DepartureRates
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.choice import NESTED, cancelling
from symqueue.symbolic.algebra.inlining import Inlined
from symqueue.symbolic.algebra.moment_series import MomentSeries
from symqueue.symbolic.algebra.rational_functions import TooLarge, factored
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.stationary.finite import (
    MAX_GENERAL_STATES,
    ClosedForms,
    Terms,
    check_states,
    departures_in,
    last_state,
    mean_busy,
    rate_parts,
    sigma_of,
    speed_symbols,
    stand_ins_for,
    too_large,
)
from symqueue.symbolic.transitions.divided_differences import Differences, poisson_rate
from symqueue.symbolic.transitions.entries import Entries

MAX_ERLANG_A_SERVERS = 2_000


def unlimited_unequal_forms(rules: Rules) -> ClosedForms:
    """For unlimited room, apart from batches with a geometric tail."""
    entries, model, rates = rules.names.entries, rules.model, rules.model.departures
    if not rates.always_stable:
        return _geometric(entries)
    if model.single and (rules.poisson or rules.by_moments):
        if rates.endless:
            return _endless(entries)
        return _erlang_a(model) if rules.poisson else _as_printed(rules)
    cause = "half or more of its inter-arrival times 0"
    if not model.single or rates.varying:
        cause = "speeds that vary" if model.single else "batches"
    cure = "a number of servers and a capacity" if rates.endless else "a finite capacity"
    raise LimitError(
        f"symqueue has no closed form for the distribution of {model.kendall} with {cause}: give "
        f"{cure}, use solve, or use the chain of definitions that `formulas` prints."
    )


def _as_printed(rules: Rules) -> ClosedForms:
    """The names of the results, into which their definitions are put when they are read."""
    model = rules.model
    if model.servers > MAX_GENERAL_STATES:
        raise too_large(model)
    states = range(model.servers + 1)
    found, shares = ([name(n) for n in states] for name in (rules.pi, rules.p))
    return ClosedForms(Measures(**rules.measures), found, shares, Inlined(model, rules.chain()))


def endless_measures(model: Model) -> Measures:
    """The measures for endless servers."""
    return without_waiting(model.arrivals.rate * model.batch.mean, model.service_rate)


def _endless(entries: Entries) -> ClosedForms:
    """Takács's binomial moments, which for Poisson arrivals are those of the Poisson law."""
    model, measures = entries.model, endless_measures(entries.model)
    load, states = measures.L, range(last_state(model) + 1)
    if poisson_rate(model.arrivals) is not None:
        found = [exp(-load) * load**n / factorial(n) for n in states]
        return ClosedForms(measures, found, found, NESTED.lower)
    i, j = map(entries.letters.index, "ij")
    phi = model.arrivals.transform(0, i * model.service_rate)
    moment = Product(phi / (1 - phi), (i, 1, j))
    found = [MomentSeries((-1) ** (j - n) * binomial(j, n) * moment, (j, n, oo)) for n in states]
    # The sum of pi(n) / (n + 1), in the moments, gives the time for which anybody is present.
    empty = 1 - load * MomentSeries((-1) ** j * moment / (j + 1), (j, 0, oo))
    shares = [empty, *(load * found[n - 1] / n for n in states[1:])]
    return ClosedForms(measures, found, shares, NESTED.lower)


def _erlang_a(model: Model) -> ClosedForms:
    """Palm's formula. `series` is the sum of p(n) / p(c) over n >= c."""
    rates, c, lam = model.departures, model.servers, model.arrivals.rate
    if c > MAX_ERLANG_A_SERVERS:
        raise too_large(model)
    theta, full = rates.abandon_rate, rates.service(c)
    alpha, beta = full / theta, lam / theta
    if alpha.is_number:
        # SymPy would write the gamma function out in alpha terms, and alpha can be 10^9.
        series = sympy.hyper([1], [alpha + 1], beta)
    else:
        series = alpha * exp(beta) * beta**-alpha * sympy.lowergamma(alpha, beta)
    steps = (lam / rates.rate(n) for n in range(1, c + 1))
    weights = list(accumulate(steps, sympy.Mul, initial=sympy.S.One))
    whole = sympy.Add(*weights[:-1]) + weights[c] * series
    queue = weights[c] * (alpha + (beta - alpha) * series) / whole
    busy = (
        sympy.Add(*(n * x for n, x in enumerate(weights[:-1]))) + c * weights[c] * series
    ) / whole
    measures = by_littles_law(c, lam, busy, queue, weights[c] * series / whole, sympy.S.Zero)
    found = [x / whole for x in weights]
    measures = with_abandonment(measures, lam - theta * queue, theta)
    return ClosedForms(measures, found, found, NESTED.lower)


def tail_ratio(entries: Entries) -> Expr:
    """sigma; its value if r(c) (1 - sigma) is one of the rates, where a quotient would be 0/0."""
    model = entries.model
    full = model.departures.service(model.servers)
    for rate in map(model.departures.rate, range(1, model.servers)):
        if factored(model.arrivals.transform(0, rate) - 1 + rate / full) == 0:
            return 1 - rate / full
    return sigma_of(entries)


def _geometric(entries: Entries) -> ClosedForms:
    """Speeds that vary, with nobody abandoning: pi(n + 1) = sigma pi(n) from c - 1 on.

    The flow from that tail into state j is the sum of sigma^(m - c) D(m, j) over m >= c. It equals
    D(c, j) / (1 - sigma) for a queue in which r(c) is multiplied by 1 - sigma.
    """
    model, c, law = entries.model, entries.model.servers, entries.model.arrivals
    check_states(model, c, MAX_GENERAL_STATES)
    rates, sigma = model.departures, tail_ratio(entries)
    slowed = (*rates.speeds[:-1], rates.speeds[-1] * (1 - sigma))
    differences = Differences(DepartureRates(c, slowed, rates.abandon_rate))

    def transform(order: int, rate: Expr) -> Expr:
        return sigma if (order, rate) == (0, differences.rate(c)) else law.transform(order, rate)

    def terms(m: int, j: int) -> Terms:
        rate = differences.rate
        return [(x, transform(order, rate(n))) for x, order, n in differences.terms(m, j)]

    written = {(m, j): terms(m, j) for m in range(1, c + 1) for j in range(1, m + 1)}
    values = {value for _, value in chain(*written.values())}
    stand_ins = stand_ins_for(values - {sigma})
    parts = [law.rate, sigma, *rate_parts(model), *(stand_ins.get(x, x) for x in values)]
    algebra = cancelling([*parts, *(x for x, _ in chain(*written.values()))], speed_symbols(model))
    lift = algebra.lift
    try:
        death = {
            at: sum(lift(x) * lift(stand_ins.get(value, value)) for x, value in entry)
            for at, entry in written.items()
        }
        gap, lam = 1 - lift(sigma), lift(law.rate)
        weights = [0 * gap] * (c - 1) + [lift(sympy.S.One), lift(sigma)]
        for j in range(c - 1, 0, -1):
            above = sum(weights[i] * death[i + 1, j] for i in range(j, c - 1))
            weights[j - 1] = (weights[j] - above - death[c, j] / gap) / death[j, j]
        whole = sum(weights[:c]) + weights[c] / gap
        found = [x / whole for x in weights]
        shares = occupied(found, 0, c, departures_in(model, lift).up_to(c), lam)
        shares[0] = 1 - sum(shares[1:c]) - shares[c] / gap
        queue = shares[c] * (1 - gap) / gap**2
        measures = by_littles_law(c, lam, mean_busy(shares, c), queue, found[c] / gap, 0 * gap)
    except TooLarge:
        raise too_large(model) from None
    return ClosedForms(measures, found, shares, algebra.restoring(stand_ins))
