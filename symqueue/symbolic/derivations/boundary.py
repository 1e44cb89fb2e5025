"""The states below a geometric tail, for single arrivals and at least two servers."""

import sympy
from sympy import Sum, oo

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.algebra.rational_functions import is_rational
from symqueue.symbolic.derivations.tail_sums import (
    first_or_last_departure,
    lower_state,
    summed_entries,
)
from symqueue.symbolic.derivations.values import SPARE_DIGITS
from symqueue.symbolic.derivations.working import LONG, Working
from symqueue.symbolic.formulas.geometric import lower_weight
from symqueue.symbolic.statements import Sentence, equal, within


def _series_values(w: Working, G: Expr) -> None:
    """Decimals for G, from the solver's weights, since its own recurrence may be 0/0."""
    decimals, c = dict(w.values.decimals), w.c
    for j in range(1, c) if decimals else ():
        lower = sum(decimals[w.x[i]] * decimals[w.names.p(i, j)] for i in range(j - 1, c - 1))
        value = decimals[w.x[j]] - lower
        decimals[G[j]] = value if value > lower / 10 ** (SPARE_DIGITS - 3) else None
    w.values.decimals = decimals


def _entries(w: Working) -> None:
    """The entries in which nobody waits, with names for transforms that would not cancel."""
    names, c, j = w.names, w.c, w.names.j
    formula = w.cite("entries", "the formula of the section on the chain")
    if w.model.letters or c > 4:
        w.say(
            "Every other {} in the balance equations has {}, where nobody waits, so we get "
            "it from {}; in particular {}. A sum with no terms is 0.",
            *(names.p(names.i, j), names.i <= c - 2, formula),
            equal(names.p(j, j + 1), Astar(0, w.rate(j + 1))),
        )
        return
    law, phi = w.model.arrivals, w.letters.indexed("phi")
    needed = [(a, b) for a in range(c - 1) for b in range(1, a + 2)]
    reason = Sentence(
        "The other terms of the balance equations have {} for {}, where nobody waits, so we get "
        "{} from {}.",
        *(names.p(names.i, j), names.i <= c - 2, "them" if c > 2 else names.p(0, 1), formula),
    )
    named = {Astar(0, w.model.departures.rate(k)): phi[k] for k in range(1, c)}
    if w.values.decimals or len(named) < c - 1 or is_rational(law.transform(0, w.t)):
        w.listed([names.p(*x) for x in needed], reason)
        return
    meaning = Sentence(
        "For short, write {} for {}.", phi[lower_state(w)], Astar(0, w.rate(lower_state(w)))
    )
    for k in range(1, c):
        w.work(phi[k], Astar(0, w.rate(k)), meaning)
    w.values.free |= set(named.values())
    for a, b in needed:
        value = names.general(a + 1, b).xreplace(named)
        w.work(names.p(a, b), value, reason)


def boundary_equations(w: Working) -> None:
    names, c, x, sigma = w.names, w.c, w.x, w.sigma
    i, j, n, G = names.i, names.j, names.n, w.letters.indexed("G")
    w.say(
        "The tail is now known in terms of {}. That leaves {} unknowns, the {} for {}. They need "
        "{} equations: the balance of {}, and that the probabilities sum "
        "to 1. The balance of state 0 follows from the others.",
        *(w.pi(c - 1), c, w.pi(n), n < c, c),
        "state 1" if c == 2 else Sentence("the states from 1 to {}", c - 1),
    )
    reason = Sentence("Work with the weights {}.", equal(x[n], w.pi(n) / w.pi(c - 1)))
    w.work(x[c - 1], 1, reason)
    reason = Sentence(
        "Divide the balance equation{} of state {} by {}, and let {} be the part of its sum that "
        "comes from the geometric tail, {}; the same sum {} for state {} will help to find it.",
        *(w.cite("balance"), lower_state(w), w.pi(c - 1), G[lower_state(w)], i >= c - 1, G[c], c),
    )
    span = within(1, j, c - 1)
    w.state(x[j], Sum(x[i] * names.p(i, j), (i, j - 1, c - 2)) + G[j], reason, span, name="weights")
    series = Sum(sigma ** (i - c + 1) * names.p(i, j), (i, c - 1, oo))
    w.state(G[j], series, reason, within(1, j, c))
    first_or_last_departure(w)
    formula = summed_entries(w, lambda k: G[k], sigma)
    reason = Sentence(
        "In {} every server stays busy, so {}, and the sum is {}, which equals {}.",
        *(G[c], equal(names.p(i, c), names.w[i - c + 1]), w.letters.function("g")(sigma), sigma),
    )
    w.work(G[c], sigma, reason)
    _entries(w)
    _series_values(w, G)
    divisor = w.rate(c) * (1 - sigma) - w.rate(j)
    levels = range(1, c) if w.values.decimals else ()
    divisors = (w.values.settle(sympy.Dummy(), divisor.subs(j, k) / w.rate(c)) for k in levels)
    if any(x is not None and abs(x) * 10 ** (w.values.digits + 3) < 1 for x in divisors):
        reason = Sentence(
            "Here one {} drops out of its equation, so add up the series instead.", G[j]
        )
        w.listed([G[k] for k in range(c - 1, 0, -1)], reason)
    else:
        reason = Sentence(
            "Solve {} for {}, starting from {}.",
            w.cite(
                "summed", "the equation between {} and {}", G[lower_state(w)], G[lower_state(w) + 1]
            ),
            *(G[lower_state(w)], equal(G[c], sigma)),
        )
        w.each(G[j], formula, reason, span, downward=True, longest=LONG // 2)
        if not w.values.decimals:
            w.say(
                "At a few special rates a quotient is 0/0. It then stands for its limit as the "
                "service rate varies, with {} and the values of the transform all moving with it.",
                sigma,
            )
    reason = Sentence(
        "The lowest state in the balance equation{} of state {} is {}, so solve it for {}, from "
        "the highest {} down.",
        *(w.cite("weights"), j + 1, j, x[j], j),
    )
    if c == 2:
        reason = Sentence(
            "Solve the balance equation{} of state 1 for {}.", w.cite("weights"), x[0]
        )
    weight = lower_weight(w.rules, G)
    w.each(x[j], weight, reason, within(0, j, c - 2), downward=True, longest=LONG // 2)
    w.say(
        "From state {} on the weights are the powers of {}, whose sum is {}.",
        *(c - 1, sigma, 1 / (1 - sigma)),
    )
    w.normalise(w.pi, Sum(x[n], (n, 0, c - 2)) + 1 / (1 - sigma), c - 1)
    w.each(w.pi(n), sigma ** (n - c + 1) / w.Z, "The geometric tail gives the rest.", within(c, n))
