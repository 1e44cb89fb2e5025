"""Unlimited room with single arrivals that are not Poisson, where the tail is geometric."""

from sympy import Sum, exp, factor, oo

from symqueue.model.arrivals import General
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.derivations.boundary import boundary_equations
from symqueue.symbolic.derivations.measures import measures, time_averages
from symqueue.symbolic.derivations.setting import cut
from symqueue.symbolic.derivations.tail_sums import at_ratio, sum_the_series
from symqueue.symbolic.derivations.working import Working
from symqueue.symbolic.formulas.takacs import Takacs, odds_product
from symqueue.symbolic.statements import Sentence, equal, stated, within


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
    w.state(pi(j) * names.p(j, j + 1), down, reason, within(0, j), name="cut")
    reason = Sentence(
        "The difference between the equations{} of the cuts on either side of {} is its balance "
        "equation, which says that an arrival finds {} if the one before found some {} and the "
        "chain stepped from there to {}.",
        *(w.cite("cut"), j, j, i >= j - 1, j),
    )
    w.state(pi(j), Sum(pi(i) * names.p(i, j), (i, j - 1, oo)), reason, within(1, j), name="balance")
    reason = Sentence(
        "For {} each of these steps has every server busy, so count by the departures {}.",
        *(j >= c, equal(k, i + 1 - j)),
    )
    w.state(pi(j), Sum(pi(j - 1 + k) * names.w[k], (k, 0, oo)), reason, within(c, j), name="busy")
    reason = Sentence(
        "These equations look the same at every {}, so try a geometric sequence, with a ratio {} "
        "that is yet to be found; the stationary distribution is unique, so a guess that meets "
        "every equation is right.",
        *(j, sigma),
    )
    w.state(pi(n), pi(c - 1) * sigma ** (n - c + 1), reason, within(c - 1, n))
    reason = Sentence(
        "Put it into {}, and divide by {}, which leaves the same equation for every {}.",
        w.cite("busy", "those equations"),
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
        own = own.replace(exp, lambda x: exp(factor(x), evaluate=False))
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
        boundary_equations(w)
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
