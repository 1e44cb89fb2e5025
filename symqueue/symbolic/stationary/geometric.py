"""Single arrivals and unlimited room, where the tail is geometric."""

from itertools import chain

import sympy

from symqueue.algorithms.departures import EqualServers
from symqueue.algorithms.finite import occupied
from symqueue.algorithms.laws.law import Transformed
from symqueue.algorithms.measures import by_littles_law
from symqueue.algorithms.takacs import (
    Factors,
    binomial_moments,
    from_binomial_moments,
    share_waiting,
    takacs_measures,
)
from symqueue.model.departures import DepartureRates
from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.choice import NESTED, cancelling
from symqueue.symbolic.algebra.rational_functions import TooLarge, factored
from symqueue.symbolic.formulas.batches import needs_no_roots
from symqueue.symbolic.stationary.common import (
    MAX_GENERAL_STATES,
    MAX_SYMBOLIC_STATES,
    ClosedForms,
    Terms,
    check_states,
    departures_in,
    is_rational_model,
    mean_busy,
    rate_parts,
    speed_symbols,
    stand_ins_for,
    too_large,
)
from symqueue.symbolic.transitions.divided_differences import Differences
from symqueue.symbolic.transitions.entries import Entries


def sigma_of(entries: Entries) -> Expr:
    """The ratio of the geometric tail: a symbol, except for Poisson arrivals."""
    model = entries.model
    if needs_no_roots(model) and model.single:
        return model.load
    return entries.letters.real("sigma")


def takacs_forms(entries: Entries) -> ClosedForms:
    """For equal servers: Takács's formula of `algorithms/`, run on exact numbers."""
    model, c = entries.model, entries.model.servers
    check_states(model, c, MAX_SYMBOLIC_STATES)
    law, mu, sigma = model.arrivals, model.service_rate, sigma_of(entries)
    values = [law.transform(0, j * mu) for j in range(1, c + 1)]
    cancel = is_rational_model(model) or c <= 2
    algebra = cancelling([law.rate, mu, sigma, *values]) if cancel else NESTED
    lift = algebra.lift
    try:
        phis, one_minus_sigma, terms = [lift(x) for x in values], 1 - lift(sigma), []
        departures, factors = EqualServers(c, lift(mu)), Factors(c)
        for j, phi in enumerate(phis, 1):
            factor, excess = factors.next(Transformed(phi, 1 - phi)), c * (1 - phi) - j
            if excess == 0:  # then sigma is 1 - j / c, and the quotient is its limit
                terms.append(factor * lift(1 - c * mu * law.transform(1, j * mu)))
            else:
                terms.append(factor * excess / (c * one_minus_sigma - j))
        measures = takacs_measures(
            share_waiting(sum(terms), one_minus_sigma), one_minus_sigma, departures, lift(law.rate)
        )
        first_queued = measures.wait_probability * one_minus_sigma
        head = from_binomial_moments(binomial_moments(phis, terms, c), c, absolute=False)
        found = [*(first_queued * x for x in head), first_queued]
        busy = occupied(found, 0, c, departures.up_to(c), lift(law.rate))[1:]
        empty = 1 - sum(busy[:-1]) - busy[-1] / one_minus_sigma
    except TooLarge:
        raise too_large(model) from None
    return ClosedForms(measures, found, [empty, *busy], algebra.lower)


def tail_ratio(entries: Entries) -> Expr:
    """sigma; its value if r(c) (1 - sigma) is one of the rates, where a quotient would be 0/0."""
    model = entries.model
    full = model.departures.service(model.servers)
    for rate in map(model.departures.rate, range(1, model.servers)):
        if factored(model.arrivals.transform(0, rate) - 1 + rate / full) == 0:
            return 1 - rate / full
    return sigma_of(entries)


def varying_speed_forms(entries: Entries) -> ClosedForms:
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
        one_minus_sigma, lam = 1 - lift(sigma), lift(law.rate)
        weights = [0 * one_minus_sigma] * (c - 1) + [lift(sympy.S.One), lift(sigma)]
        for j in range(c - 1, 0, -1):
            above = sum(weights[i] * death[i + 1, j] for i in range(j, c - 1))
            weights[j - 1] = (weights[j] - above - death[c, j] / one_minus_sigma) / death[j, j]
        total = sum(weights[:c]) + weights[c] / one_minus_sigma
        found = [x / total for x in weights]
        shares = occupied(found, 0, c, departures_in(model, lift).up_to(c), lam)
        shares[0] = 1 - sum(shares[1:c]) - shares[c] / one_minus_sigma
        queue = shares[c] * (1 - one_minus_sigma) / one_minus_sigma**2
        measures = by_littles_law(
            c, lam, mean_busy(shares, c), queue, found[c] / one_minus_sigma, 0 * one_minus_sigma
        )
    except TooLarge:
        raise too_large(model) from None
    return ClosedForms(measures, found, shares, algebra.restoring(stand_ins))
