"""Single Poisson arrivals that balk, or that come from a finite source."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul

import sympy

from symqueue.algorithms.measures import by_littles_law, with_abandonment, with_balking
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.sequences import sum_of_products
from symqueue.symbolic.algebra.choice import cancelling
from symqueue.symbolic.algebra.inlining import Product
from symqueue.symbolic.algebra.moment_series import MomentSeries
from symqueue.symbolic.algebra.rational_functions import TooLarge
from symqueue.symbolic.stability import highest_level
from symqueue.symbolic.stationary.common import (
    MAX_SYMBOLIC_STATES,
    ClosedForms,
    check_states,
    rate_parts,
    speed_symbols,
    too_large,
)

#: SymPy writes a hypergeometric function out in as many terms as its parameters are large.
_LARGEST_PARAMETER = 20


def _hypergeometric(ratio: Expr, i: Expr, z: Expr) -> tuple[Expr, Expr] | None:
    """If `ratio` is a constant times a quotient of factors i + a: that constant, and the sum over
    k >= 0 of z^k times the product of the quotients for i = 1, ..., k."""
    constant, rest = sympy.factor(ratio).as_independent(i, as_Add=False)
    above, below = [sympy.S.One], list[Expr]()
    for factor in sympy.Mul.make_args(rest) if rest != 1 else ():
        base, power = factor.as_base_exp()
        if (slope := base.diff(i)).has(i) or not power.is_Integer:
            return None
        constant *= slope**power
        (above if power > 0 else below).extend([base.subs(i, 1) / slope] * abs(power))
    series = sympy.hyper(above, below, z)
    if all(x.is_Integer and 0 < x <= _LARGEST_PARAMETER for x in above + below):
        plain = sympy.hyperexpand(series)
        if all(x.func in (sympy.exp, sympy.log) for x in plain.atoms(sympy.Function)):
            return constant, plain
    return constant, series


def _ratio(model: Model, level: int, i: Expr) -> Expr:
    """p(level + i)/p(level + i - 1), for a `level` from which on r and beta each have one form."""
    leaving = model.departures.rate(level) + i * model.departures.abandon_rate
    return model.arrivals.rate * model.join.chance(level + i - 1) / leaving


def later_chance(model: Model, listed: Sequence[Expr], state: Expr) -> Expr:
    """p(state) in unlimited room, from the probabilities that `product_forms` has `listed`."""
    i, last = sympy.Dummy("i", integer=True), len(listed) - 1
    beyond = listed[-1] * Product(_ratio(model, last, i), (i, 1, state - last))
    return sympy.Piecewise(*((x, sympy.Eq(state, n)) for n, x in enumerate(listed)), (beyond, True))


def _tail(model: Model, level: int) -> tuple[Expr, Expr]:
    """The sums over k >= 1 of p(level + k)/p(level), and of k times that, in unlimited room."""
    i, k, z = sympy.Dummy("i", integer=True), sympy.Dummy("k", integer=True), sympy.Dummy("z")
    ratio = _ratio(model, level, i)
    if ratio.is_rational_function(i) and (found := _hypergeometric(ratio, i, z)):
        constant, series = found
        return series.subs(z, constant) - 1, constant * series.diff(z).subs(z, constant)
    term = sympy.Product(ratio, (i, 1, k))
    return MomentSeries(term, (k, 1, sympy.oo)), MomentSeries(k * term, (k, 1, sympy.oo))


def product_forms(model: Model) -> ClosedForms:
    """The birth-death product as far as the `last` level, and in unlimited room its tail's sums."""
    c, rates, lam, K = model.servers, model.departures, model.arrivals.rate, model.population
    highest = model.capacity or highest_level(model)
    last = model.capacity or max(c, highest or len(model.join.values) - 1)
    check_states(model, last, MAX_SYMBOLIC_STATES)
    shares = [model.join.chance(n) if K is None else sympy.S(K - n) for n in range(last)]
    tail = (sympy.S.Zero,) * 2 if highest else _tail(model, last)
    algebra = cancelling([lam, *rate_parts(model), *shares, *tail], speed_symbols(model))
    lift, states = algebra.lift, range(last + 1)
    try:
        ratios = (lift(lam) * lift(x) / lift(rates.rate(n)) for n, x in enumerate(shares, 1))
        weights = list(accumulate(ratios, mul, initial=lift(sympy.S.One)))
        beyond, excess = (weights[-1] * lift(x) for x in tail)
        total = sum(weights) + beyond
        p, beyond = [x / total for x in weights], beyond / total
        crowded = sum(p[c + 1 :]) + beyond
        queue = sum_of_products(p, [max(n - c, 0) for n in states]) + (last - c) * beyond
        queue += excess / total
        busy = sum_of_products(p[: c + 1], states[: c + 1]) + c * crowded
        # Each level is entered as often as it is left, so departures give the rates of admission.
        theta, speeds = lift(rates.abandon_rate), [lift(rates.service(n)) for n in range(c + 1)]
        served = sum_of_products(p[: c + 1], speeds) + speeds[c] * crowded
        admitted, waiting = served + theta * queue, speeds[c] * crowded + theta * queue
        found = p if K is None else [(K - n) * x / (K - busy - queue) for n, x in enumerate(p)]
        loss = found[-1] * int(model.capacity is not None)
        measures = by_littles_law(c, admitted, busy, queue, waiting / admitted, loss)
        measures = with_abandonment(measures, served, theta)
        balking = with_balking(measures, 1 - loss - admitted / lift(lam)) if K is None else None
    except TooLarge:
        raise too_large(model) from None
    return ClosedForms(balking or measures, found, p, algebra.lower)
