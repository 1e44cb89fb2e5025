"""Sums of transition probabilities over a geometric tail, for single arrivals and for batches."""

import sympy
from sympy import Sum, exp, factorial, oo

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.derivations.integration import averaged
from symqueue.symbolic.derivations.working import Working
from symqueue.symbolic.statements import Sentence, equal, within


def at_ratio(w: Working, z: Expr) -> Expr:
    """A*(r(c) (1 - z))."""
    return Astar(0, sympy.Mul(*sympy.Mul.make_args(w.rate(w.c)), 1 - z, evaluate=w.rate(w.c) == 1))


def sum_the_series(w: Working) -> Expr:
    """The generating function g of the departures while every server is busy."""
    k, t, z, full, g = w.names.k, w.t, w.z, w.rate(w.c), w.letters.function("g")
    reason = Sentence("Call this series {}, as a function of its ratio {}.", g(z), z)
    w.state(g(z), Sum(w.names.w[k] * z**k, (k, 0, oo)), reason)
    series = Sum(sympy.Pow(full * t * z, k, evaluate=False) / factorial(k), (k, 0, oo))
    reason = Sentence(
        "Put in {} from {}, and take the sum inside the integral.",
        *(w.names.w[k], w.cite("departures", "its definition")),
    )
    w.state(g(z), averaged(exp(-full * t) * series, t), reason)
    reason = Sentence(
        "The sum is the series of {}, so the integral is a transform.", exp(full * t * z)
    )
    w.state(g(z), averaged(exp(-full * t * (1 - z)), t), reason)
    w.state(g(z), at_ratio(w, z), reason, name="series")
    return g


def lower_state(w: Working) -> Expr:
    """A state j with 0 < j < c, which for two servers is 1."""
    return sympy.S.One if w.c == 2 else w.names.j


def _from_full(w: Working) -> tuple[Expr, Expr]:
    """The index of the tail's rows, and its first value."""
    return (w.names.i, w.c - 1) if w.model.single else (w.names.m, w.c)


def first_or_last_departure(w: Working) -> None:
    """The relation between neighbouring entries, by which their series is summed."""
    names, c, t, j, (row, first) = w.names, w.c, w.t, lower_state(w), _from_full(w)
    instant = w.letters.real("delta")
    m, q, D = w.after, w.letters.function("q"), names.death_name
    w.say(
        "The series has a closed form, by a relation between neighbouring transition "
        "probabilities. Let {} be the probability that {} customers become {} in a time {} without "
        "arrivals. For {}{}, the derivative of {} by {} can be written in two ways, Kolmogorov's "
        "backward and forward equations.",
        *(q(names.k, names.n, t), names.k, names.n, t, row >= first),
        *("" if c == 2 else Sentence(" and {}", j < c), q(m, j, t), t),
    )
    later, leaves, falls = q(m, j, t + instant), w.rate(c) * instant, w.rate(j) * instant
    w.part("")
    w.say(
        "Add a short instant of length {} at the start. With probability about {} somebody leaves "
        "in it, so that the time {} starts with {} customers, and otherwise it starts with {}. So "
        "{} is about {}. Subtracting {} and dividing by {} gives the derivative {}.",
        *(instant, leaves, t, m - 1, m, later),
        leaves * q(m - 1, j, t) + (1 - leaves) * q(m, j, t),
        *(q(m, j, t), instant, w.rate(c) * q(m - 1, j, t) - w.rate(c) * q(m, j, t)),
    )
    w.part("")
    w.say(
        "Now add the instant at the end. Either the system had reached {} and somebody leaves, or "
        "it had reached {} and nobody does. So {} is also about {}, which gives the derivative {}.",
        *(j + 1, j, later),
        w.rate(j + 1) * instant * q(m, j + 1, t) + (1 - falls) * q(m, j, t),
        w.rate(j + 1) * q(m, j + 1, t) - w.rate(j) * q(m, j, t),
    )
    reason = Sentence(
        "Equate the two and average over the inter-arrival time, which turns {} into {}.",
        *(q(m, j, t), D(m, j)),
    )
    left = w.rate(c) * D(m - 1, j) - w.rate(c) * D(m, j)
    right = w.rate(j + 1) * D(m, j + 1) - w.rate(j) * D(m, j)
    w.state(
        left,
        right,
        reason,
        within(first, row),
        *[within(1, j, c - 1)] * (c != 2),
        name="neighbours",
    )


def summed_entries(w: Working, G: Expr, z: Expr) -> Expr:
    """Sum that relation over the tail, and return what it gives for `G(j)`, the sum of
    z^(m - c) D(m, j) over m >= c."""
    c, j, m, D = w.c, lower_state(w), w.after, w.names.death_name
    full, (row, first) = w.rate(c), _from_full(w)
    reason = Sentence(
        "Multiply {} by {} and sum over {}; in the first sum, the term for {} stands apart, and "
        "the others make {}.",
        *(w.cite("neighbours", "this"), z ** (m - c), row >= first, equal(row, first), z * G(j)),
    )
    left = full * (D(c - 1, j) + z * G(j) - G(j))
    w.state(
        left,
        w.rate(j + 1) * G(j + 1) - w.rate(j) * G(j),
        reason,
        *[within(1, j, c - 1)] * (c != 2),
        name="summed",
    )
    unit = 1 if w.model.departures.varying else w.mu
    divisor = sympy.Mul(full / unit, 1 - z, evaluate=full == unit) - w.rate(j) / unit
    above = sympy.Mul(w.rate(j + 1) / unit, G(j + 1))
    return (full / unit * D(c - 1, j) - above) / divisor
