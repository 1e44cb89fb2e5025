"""Closed forms for unlimited room with batches.

With the ladder heights g(k) of `formulas/batches.py`, the generating function of pi is
R(z) / (1 - g(z)) with R of degree below c. The death process's eigenvectors give c - 1 linear
equations for pi(0..c-1). That for the rate r(l) is the product of r(i) / (r(i) - r(l)) over
l < i <= n, which for equal servers is C(n, l), continued geometrically past c.
"""

from itertools import chain
from typing import Any

import sympy

from symqueue.algorithms.finite import occupied
from symqueue.algorithms.measures import by_littles_law
from symqueue.errors import LimitError
from symqueue.model.symbols import Expr
from symqueue.sequences import plus_multiple, sum_of_products
from symqueue.symbolic.algebra.choice import cancelling
from symqueue.symbolic.algebra.rational_functions import TooLarge, factored
from symqueue.symbolic.formulas.batches import MAX_ROOTS, Tail, Z, needs_no_roots, tail_of
from symqueue.symbolic.stationary.common import (
    ClosedForms,
    check_states,
    departures_in,
    mean_busy,
    rate_parts,
    speed_symbols,
    too_large,
)
from symqueue.symbolic.transitions.entries import Entries

MAX_SERVERS_WITH_ROOTS = 8


def _null_vector(rows: list[list[Any]], one: Any) -> list[Any]:
    """x with rows x = 0 and a last element of `one`."""
    if not rows:
        return [one]
    pivot = rows.pop(next(i for i, row in enumerate(rows) if row[0] != 0))
    rest = _null_vector([plus_multiple(row, -row[0] / pivot[0], pivot)[1:] for row in rows], one)
    return [-sum_of_products(pivot[1:], rest) / pivot[0], *rest]


def _eigenvector_equation(entries: Entries, tail: Tail, level: int) -> list[Expr]:
    model, c = entries.model, entries.model.servers
    r = entries.differences.rate
    s, full = r(level), r(c)
    x, phi = factored(full / (full - s)), model.arrivals.transform(0, s)
    vector = [sympy.S.Zero] * level + [sympy.S.One]
    for n in range(level + 1, c + 1):
        vector.append(factored(vector[-1] * r(n) / (r(n) - s)))
    stand_in = sympy.Dummy()
    top, bottom = sympy.fraction(sympy.cancel((1 - stand_in * tail.sizes) / (1 - tail.heights)))
    point = {Z: x, stand_in: phi}
    if sympy.expand(top.subs(point)) == 0:
        # These rates put a root at 1 / x, so the quotient is 0/0: take its limit.
        slope = -full * model.arrivals.transform(1, s) / x**2
        top, bottom = top.diff(Z) + slope * top.diff(stand_in), bottom.diff(Z)
    beyond = vector[c] / x**c * (top / bottom).subs(point)
    # How far the eigenvector is, below c, from its geometric continuation.
    offset = [vector[n] - vector[c] * x ** (n - c) for n in range(c)]
    return [
        offset[n]
        - phi * sum(model.batch.chance(k) * offset[n + k] for k in range(1, c - n))
        + beyond * x**n * (1 - sum(tail.height(k) * x**k for k in range(1, c - n)))
        for n in range(c)
    ]


def unlimited_batch_forms(entries: Entries) -> ClosedForms:
    """In terms of the tail's roots, or explicit for Poisson arrivals."""
    model, batch, c = entries.model, entries.model.batch, entries.model.servers
    lam, full, tail = model.arrivals.rate, model.departures.service(c), tail_of(entries)
    at_least = [batch.at_least(k) for k in range(1, c + 1)]
    pairs = (batch.mean_square + batch.mean) / 2
    if needs_no_roots(model):
        check_states(model, c, 2 * MAX_SERVERS_WITH_ROOTS)
        heights = [lam * x / full for x in at_least]
        mass, moment = model.load, lam * pairs / full
        # Arrivals see time averages, so each level's balance gives the next probability.
        rows = [
            [
                *(lam * x for x in at_least[n - 1 :: -1]),
                -model.departures.rate(n),
                *[0] * (c - n - 1),
            ]
            for n in range(1, c)
        ]
    elif tail is None:
        raise LimitError(
            f"the tail has more than {MAX_ROOTS} roots for these batches: give a finite capacity, "
            "use solve, or use the chain of definitions that `formulas` prints."
        )
    elif c > MAX_SERVERS_WITH_ROOTS:
        raise too_large(model)
    elif entries.differences.repeated_rates(c):
        raise LimitError(
            "the closed form for batches needs a different total rate for each number of busy "
            "servers: give a finite capacity, use solve, or use the chain of definitions that "
            "`formulas` prints."
        )
    else:
        heights = [tail.height(k) for k in range(1, c + 1)]
        mass, moment = tail.heights.subs(Z, 1), tail.heights.diff(Z).subs(Z, 1)
        rows = [_eigenvector_equation(entries, tail, level) for level in range(1, c)]
    scalars = [lam, full, mass, moment, pairs, batch.mean]
    algebra = cancelling(
        map(sympy.S, [*scalars, *rate_parts(model), *heights, *at_least, *chain(*rows)]),
        speed_symbols(model),
    )

    def lifted(values: list[Expr]) -> list[Any]:
        return [algebra.lift(sympy.S(x)) for x in values]

    try:
        lam, full, mass, moment, pairs, mean = lifted(scalars)
        heights, at_least = lifted(heights), lifted(at_least)
        head = _null_vector([lifted(row) for row in rows], algebra.lift(sympy.S.One))
        numerator = [x - sum_of_products(heights, reversed(head[:n])) for n, x in enumerate(head)]
        total = sum(numerator) / (1 - mass)
        found_mean = (sum_of_products(numerator, range(c)) / total + moment) / (1 - mass)
        head = [x / total for x in head]
        flows = [sum_of_products(at_least, reversed(head[: n + 1])) for n in range(c)]
        queue = mean * (found_mean - c) + pairs + sum_of_products(flows, range(c - 1, -1, -1))
        waiting = 1 - sum(flows) / mean
        occupancy = occupied(flows, 0, c, departures_in(model, algebra.lift).up_to(c), lam)[1:]
        empty = 1 - sum(occupancy) - lam * mean * waiting / full
        busy = mean_busy([empty, *occupancy], c)
        measures = by_littles_law(c, lam * mean, busy, lam * queue / full, waiting, 0 * waiting)
        found = [*head, sum_of_products(heights, reversed(head))]
    except TooLarge:
        raise too_large(model) from None
    return ClosedForms(measures, found, [empty, *occupancy], algebra.lower)
