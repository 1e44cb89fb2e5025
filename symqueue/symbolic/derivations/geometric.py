"""Unlimited room with single arrivals that are not Poisson, where the tail is geometric."""

import sympy
from sympy import Sum, exp, factorial, oo

from symqueue.model.arrivals import General
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.algebra.rational_functions import is_rational
from symqueue.symbolic.derivations.integration import averaged
from symqueue.symbolic.derivations.measures import measures, time_averages
from symqueue.symbolic.derivations.setting import cut
from symqueue.symbolic.derivations.values import SPARE_DIGITS
from symqueue.symbolic.derivations.working import LONG, Working
from symqueue.symbolic.formulas.takacs import Takacs, odds_product
from symqueue.symbolic.statements import Sentence, equal, stated, within


def at_ratio(w: Working, z: Expr) -> Expr:
    """A*(r(c) (1 - z))."""
    return Astar(0, sympy.Mul(*sympy.Mul.make_args(w.rate(w.c)), 1 - z, evaluate=w.rate(w.c) == 1))


def sum_the_series(w: Working) -> Expr:
    """The generating function g of the departures while every server is busy."""
    k, t, z, full, g = w.names.k, w.t, w.z, w.rate(w.c), w.letters.function("g")
    reason = Sentence("Call this series {}, as a function of its ratio {}.", g(z), z)
    w.state(g(z), Sum(w.names.w[k] * z**k, (k, 0, oo)), reason)
    series = Sum(sympy.Pow(full * t * z, k, evaluate=False) / factorial(k), (k, 0, oo))
    reason = Sentence("Put in {}, and take the sum inside the integral.", w.names.w[k])
    w.state(g(z), averaged(exp(-full * t) * series, t), reason)
    reason = Sentence(
        "The sum is the series of {}, so the integral is a transform.", exp(full * t * z)
    )
    w.state(g(z), averaged(exp(-full * t * (1 - z)), t), reason)
    w.state(g(z), at_ratio(w, z), reason)
    return g


def _low(w: Working) -> Expr:
    """A state j with 0 < j < c, which for two servers is 1."""
    return sympy.S.One if w.c == 2 else w.names.j


def _from_full(w: Working) -> tuple[Expr, Expr]:
    """The index of the tail's rows, and its first value."""
    return (w.names.i, w.c - 1) if w.model.single else (w.names.m, w.c)


def first_or_last_departure(w: Working) -> None:
    """The relation between neighbouring entries, by which their series is summed."""
    names, c, t, j, (row, first) = w.names, w.c, w.t, _low(w), _from_full(w)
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
    w.state(left, right, reason, within(first, row), *[within(1, j, c - 1)] * (c != 2))


def summed_entries(w: Working, G: Expr, z: Expr) -> Expr:
    """Sum that relation over the tail, and return what it gives for `G(j)`, the sum of
    z^(m - c) D(m, j) over m >= c."""
    c, j, m, D = w.c, _low(w), w.after, w.names.death_name
    full, (row, first) = w.rate(c), _from_full(w)
    reason = Sentence(
        "Multiply by {} and sum over {}; in the first sum, the term for {} stands apart, and the "
        "others make {}.",
        *(z ** (m - c), row >= first, equal(row, first), z * G(j)),
    )
    left = full * (D(c - 1, j) + z * G(j) - G(j))
    w.state(
        left, w.rate(j + 1) * G(j + 1) - w.rate(j) * G(j), reason, *[within(1, j, c - 1)] * (c != 2)
    )
    unit = 1 if w.model.departures.varying else w.mu
    divisor = sympy.Mul(full / unit, 1 - z, evaluate=full == unit) - w.rate(j) / unit
    above = sympy.Mul(w.rate(j + 1) / unit, G(j + 1))
    return (full / unit * D(c - 1, j) - above) / divisor


def _balance(w: Working) -> None:
    names, c, pi, sigma = w.names, w.c, w.pi, w.sigma
    i, j, k, n = names.i, names.j, names.k, names.n
    w.part(
        "The geometric tail",
        "Show that {} satisfies the balance equations for the states from {} on, if {} solves a "
        "certain equation.",
        *(equal(pi(n + 1), sigma * pi(n)), c, sigma),
    )
    cut(w)
    reason = Sentence(
        "The only step up across the cut is from {} to {}, while a step down may go from any "
        "{} to any {}.",
        *(j, j + 1, i > j, k <= j),
    )
    down = Sum(pi(i) * Sum(names.p(i, k), (k, 0, j)), (i, j + 1, oo))
    w.state(pi(j) * names.p(j, j + 1), down, reason, within(0, j))
    reason = Sentence(
        "The difference between the equations of the cuts on either side of {} is its balance "
        "equation, which says that an arrival finds {} if the one before found some {} and the "
        "chain stepped from there to {}.",
        *(j, j, i >= j - 1, j),
    )
    w.state(pi(j), Sum(pi(i) * names.p(i, j), (i, j - 1, oo)), reason, within(1, j))
    reason = Sentence(
        "For {} each of these steps has every server busy, so count by the departures {}.",
        *(j >= c, equal(k, i + 1 - j)),
    )
    w.state(pi(j), Sum(pi(j - 1 + k) * names.w[k], (k, 0, oo)), reason, within(c, j))
    reason = Sentence(
        "These equations look the same at every {}, so try a geometric sequence, with a ratio {} "
        "that is yet to be found; the stationary distribution is unique, so a guess that meets "
        "every equation is right.",
        *(j, sigma),
    )
    w.state(pi(n), pi(c - 1) * sigma ** (n - c + 1), reason, within(c - 1, n))
    reason = Sentence(
        "Put it in, and divide by {}, which leaves the same equation for every {}.",
        pi(j - 1),
        j >= c,
    )
    w.state(sigma, Sum(names.w[k] * sigma**k, (k, 0, oo)), reason)


def _root(w: Working, g: Expr) -> None:
    sigma, z, law, rho = w.sigma, w.z, w.model.arrivals, w.loads.rho
    reason = Sentence("So the geometric sequence fits exactly if {}.", equal(sigma, g(sigma)))
    w.state(sigma, at_ratio(w, sigma), reason)
    if not isinstance(law, General) and w.names.law_is_short:
        own = law.transform(0, w.model.departures.service(w.c) * (1 - sigma))
        w.state(sigma, own, "Put in the transform of the inter-arrival time.")
    w.part("The root", "Show that this equation has exactly one root between 0 and 1.")
    w.say(
        "The {} sum to 1, so {}, and {} is always a root. It is of no use, as the probabilities "
        "would not have a finite sum. The curve {} starts above the line {}, since {} is positive. "
        "It is strictly convex, being a power series with positive coefficients, so it meets that "
        "line at most twice.",
        *(w.names.w[w.names.k], equal(g(1), 1), equal(sigma, 1), equal(w.letters.real("y"), g(z))),
        *(equal(w.letters.real("y"), z), equal(g(0), w.names.w[0])),
    )
    reason = Sentence(
        "Its slope at 1 is the mean number of departures in an inter-arrival time while every "
        "server is busy, which is their rate times the mean length {} of that time.",
        1 / w.lam,
    )
    k = w.names.k
    for slope in (w.rate(w.c) / w.lam, 1 / rho):
        w.state(Sum(k * w.names.w[k], (k, 1, oo)), slope, reason)
    w.say(
        "As {}, this slope is greater than 1, so just to the left of 1 the curve is below the "
        "line. It therefore crosses the line exactly once between 0 and 1, and {} is that root. "
        "Repeating the step from {} to {}, starting at 0, converges to it: the curve rises, so the "
        "values rise and stay below the root.",
        *(rho < 1, sigma, z, g(z)),
    )
    if w.values.decimals:
        w.listed([sigma], "For this queue, the root has this value.")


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
    if w.model.letters or c > 4:
        w.say(
            "Every other {} in the balance equations has {}, where nobody waits, so the binomial "
            "formula of the section on the chain gives it; in particular {}. A sum with no terms "
            "is 0.",
            *(names.p(names.i, j), names.i <= c - 2),
            equal(names.p(j, j + 1), Astar(0, w.rate(j + 1))),
        )
        return
    law, phi = w.model.arrivals, w.letters.indexed("phi")
    needed = [(a, b) for a in range(c - 1) for b in range(1, a + 2)]
    reason = Sentence(
        "The other terms of the balance equations have {} for {}, where nobody waits, so the "
        "binomial formula of the section on the chain gives {}.",
        *(names.p(names.i, j), names.i <= c - 2, "them" if c > 2 else names.p(0, 1)),
    )
    named = {Astar(0, w.model.departures.rate(k)): phi[k] for k in range(1, c)}
    if w.values.decimals or len(named) < c - 1 or is_rational(law.transform(0, w.t)):
        w.listed([names.p(*x) for x in needed], reason)
        return
    meaning = Sentence("For short, write {} for {}.", phi[_low(w)], Astar(0, w.rate(_low(w))))
    for k in range(1, c):
        w.work(phi[k], Astar(0, w.rate(k)), meaning)
    w.values.free |= set(named.values())
    for a, b in needed:
        value = names.general(a + 1, b).xreplace(named)
        w.work(names.p(a, b), value, reason)


def _boundary(w: Working) -> None:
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
        "Divide the balance equation of state {} by {}, and let {} be the part of its sum that "
        "comes from the geometric tail, {}; the same sum {} for state {} will help to find it.",
        *(_low(w), w.pi(c - 1), G[_low(w)], i >= c - 1, G[c], c),
    )
    span = within(1, j, c - 1)
    w.state(x[j], Sum(x[i] * names.p(i, j), (i, j - 1, c - 2)) + G[j], reason, span)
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
            "Solve the equation between {} and {} above for the first, starting from {}.",
            *(G[_low(w)], G[_low(w) + 1], equal(G[c], sigma)),
        )
        w.each(G[j], formula, reason, span, downward=True, longest=LONG // 2)
        if not w.values.decimals:
            w.say(
                "At a few special rates a quotient is 0/0. It then stands for its limit as the "
                "service rate varies, with {} and the values of the transform all moving with it.",
                sigma,
            )
    rest = Sum(x[i] * names.p(i, j + 1), (i, j + 1, c - 2))
    reason = Sentence(
        "The lowest state in the balance equation of state {} is {}, so solve that equation for "
        "{}, from the highest {} down.",
        *(j + 1, j, x[j], j),
    )
    if c == 2:
        reason = Sentence("Solve the balance equation of state 1 for {}.", x[0])
    weight = (x[j + 1] - G[j + 1] - rest) / names.p(j, j + 1)
    w.each(x[j], weight, reason, within(0, j, c - 2), downward=True, longest=LONG // 2)
    w.say(
        "From state {} on the weights are the powers of {}, whose sum is {}.",
        *(c - 1, sigma, 1 / (1 - sigma)),
    )
    w.normalise(w.pi, Sum(x[n], (n, 0, c - 2)) + 1 / (1 - sigma), c - 1)
    w.each(w.pi(n), sigma ** (n - c + 1) / w.Z, "The geometric tail gives the rest.", within(c, n))


def _takacs(w: Working) -> None:
    i, j, takacs = w.names.i, w.names.j, Takacs(w.rules)
    w.part("A closed form for the probability of waiting")
    reason = Sentence(
        "The probability of waiting can also be had without the weights, from the products {}, by "
        "a formula that is quoted here from Takács (1962) and not derived; 0/0 stands for its "
        "limit, as before.",
        takacs.C[j],
    )
    w.state(takacs.C[j], odds_product(Astar(0, i * w.mu), i, j), reason, within(1, j, w.c))
    term = takacs.term(takacs.transform, takacs.quotient(takacs.transform))
    w.state(1 / takacs.waiting, takacs.waiting_sum(term), reason)


def geometric_tail(w: Working) -> None:
    n, k, c, sigma, m = w.names.n, w.names.k, w.c, w.sigma, w.rules.measures
    _balance(w)
    _root(w, sum_the_series(w))
    w.part("The boundary equations", "Find the whole distribution {}.", w.pi(n))
    if c == 1:
        reason = Sentence(
            "With one server the geometric sequence starts at state 0, and its sum {} must be 1.",
            w.pi(0) / (1 - sigma),
        )
        w.each(w.pi(n), (1 - sigma) * sigma**n, reason, within(0, n), opening=2)
    else:
        _boundary(w)
    why = Sentence("the {} from {} on are a geometric series of ratio {}", w.p(n), c, sigma)
    time_averages(w, w.p(c) / (1 - sigma), why)
    waits = "An arrival waits on finding every server busy, and the tail is a geometric series."
    queue = Sentence(
        "In state {} there are {} waiting, and the sum of {} is {} times the derivative of the "
        "geometric series.",
        *(c + k, k, k * sigma**k, sigma),
    )
    own = {
        "wait_probability": [
            stated(m["wait_probability"], Sum(w.pi(n), (n, c, oo)), waits),
            stated(m["wait_probability"], w.pi(c) / (1 - sigma), waits),
        ],
        "Lq": [
            stated(m["Lq"], w.p(c) * Sum(k * sigma**k, (k, 1, oo)), queue),
            stated(m["Lq"], w.p(c) * sigma / (1 - sigma) ** 2, queue),
        ],
    }
    measures(w, own)
    if w.model.letters:
        _takacs(w)
