"""Poisson batches: level balance, and for unlimited room the generating function."""

import sympy
from sympy import Sum, oo

from symqueue.model.symbols import Expr
from symqueue.symbolic.derivations.birth_death import (
    arrivals_see_time_averages,
    level_balance,
    level_weights,
)
from symqueue.symbolic.derivations.measures import batch_flows, measures, waiting_in_batches
from symqueue.symbolic.derivations.setting import MEAN_SIZE, MEAN_SQUARE
from symqueue.symbolic.derivations.working import LONG, Working
from symqueue.symbolic.statements import Sentence, Step, equal, stated, within


def _generating_function(w: Working) -> None:
    """p(0..c-1) and L, for unlimited room."""
    n, k, z, c, p, r = w.names.n, w.names.k, w.z, w.c, w.p, w.rate
    P, H, R = map(w.letters.function, "PHR")
    w.part(
        "The generating function",
        "Find the generating function of {} in terms of the probabilities of the states below {}.",
        *(p(n), c),
    )
    reason: str = Sentence(
        "The recursion never ends, so to add it up define the generating functions {} and {}, for "
        "{} from 0 to 1.",
        *(P(z), H(z), z),
    )
    w.state(P(z), Sum(p(n) * z**n, (n, 0, oo)), reason)
    w.state(H(z), Sum(w.h[k] * z**k, (k, 1, oo)), reason)
    if largest := w.model.batch.largest:
        w.state(H(z), Sum(w.h[k] * z**k, (k, 1, largest)), reason)
    reason = Sentence(
        "Multiply the balance equation{} for {} by {} and sum over {}; the upward flows add up to "
        "a product, since the coefficient of {} in {} is the sum of {} over {}.",
        *(
            w.cite("levels"),
            n,
            z**n,
            n >= 1,
            z**n,
            P(z) * H(z),
            p(w.names.i) * w.h[n - w.names.i],
            w.names.i < n,
        ),
    )
    down = Sum(w.names.r(n) * p(n) * z**n, (n, 1, oo))
    w.state(down, w.lam * P(z) * H(z), reason, name="flows")
    reason = Sentence(
        "The departure rate is {} in every state from {} on, so the same sum is {} minus a "
        "correction {} for the states below.",
        *(r(c), c, r(c) * P(z), R(z)),
    )
    short = (r(c) - r(n)) * p(n)
    w.state(down, r(c) * P(z) - R(z), reason, name="flows")
    w.state(R(z), Sum(short * z**n, (n, 0, c - 1)), reason)
    reason = Sentence(
        "Equate the right sides of {}, and solve for {}.",
        w.cite("flows", "the two equations for that sum"),
        P(z),
    )
    w.state(P(z), R(z) / (r(c) - w.lam * H(z)), reason, name="quotient")

    w.part("The boundary equations", "Find those probabilities, and so the whole distribution.")
    reason = Sentence(
        "A batch of size {} is counted in each of {} to {}, so the sum of all the {} is the mean "
        "size.",
        *(k, w.h[1], w.h[k], w.h[k]),
    )
    w.state(H(1), MEAN_SIZE, reason)
    reason = Sentence(
        "The probabilities sum to 1, so {}, and at {} the numerator in {} equals the denominator.",
        *(equal(P(1), 1), equal(z, 1), w.cite("quotient", "that quotient")),
    )
    spare = r(c) - w.lam * MEAN_SIZE
    w.state(Sum(short, (n, 0, c - 1)), spare, reason, name="total")
    if c == 1:
        w.work(p(0), spare / r(c), Sentence("Solve for {}.", p(0)))
    else:
        levels = equal(n, 1) if c == 2 else Sentence("{} from 1 to {}", n, c - 1)
        reason = Sentence(
            "Take the level balance{} for {}, and divide it by {}.", w.cite("levels"), levels, p(0)
        )
        level_weights(w, _next(w, lambda i: w.x[i], r(n)), reason, c - 1)
        reason = Sentence(
            "Put {} into {}, and solve for {}.",
            *(
                equal(p(n), w.x[n] * p(0)),
                w.cite("total", "the equation from {}", equal(z, 1)),
                p(0),
            ),
        )
        w.work(p(0), spare / Sum((r(c) - r(n)) * w.x[n], (n, 0, c - 1)), reason, LONG // 2)
        reason = Sentence("Each weight times {} is a probability.", p(0))
        w.each(p(n), w.x[n] * p(0), reason, within(1, n, c - 1), longest=LONG // 2)
    reason = Sentence(
        "Level balance{} then gives each higher state from those below it.", w.cite("levels")
    )
    w.each(p(n), _next(w, p, r(c)), reason, within(c, n))

    slope = w.letters.real("M")
    w.part(
        "The mean number present", "Find the mean number {} in the system.", w.rules.measures["L"]
    )
    reason = Sentence(
        "We shall need the derivative {} of {} at 1, which is found term by term.", slope, H(z)
    )
    terms = Sum(k * w.h[k], (k, 1, largest or oo))
    if largest and not w.model.letters:
        w.work(slope, terms, reason)
    else:
        w.state(slope, terms, reason)
        size = sympy.Symbol("X")
        reason = Sentence(
            "As {} is the probability that {}, this is the mean of the sum of the numbers from 1 "
            "to {}, which is the mean of {}.",
            *(w.h[k], size >= k, size, sympy.Mul(sympy.S.Half, size, size + 1, evaluate=False)),
        )
        w.work(slope, sympy.Mul(sympy.S.Half, MEAN_SQUARE + MEAN_SIZE, evaluate=False), reason)
    reason = Sentence(
        "It is the derivative of {} at 1, so differentiate both sides of {}, and put {} and {}.",
        *(P(z), equal((r(c) - w.lam * H(z)) * P(z), R(z)), equal(z, 1), equal(P(1), 1)),
    )
    mean, right = w.rules.measures["L"], Sum(n * short, (n, 1, c - 1))
    w.state(spare * mean - w.lam * slope, right, reason)
    w.work(mean, (right + w.lam * slope) / spare, Sentence("Solve for {}.", mean), LONG // 2)
    w.results.append(mean)


def _next(w: Working, weight: Expr, down: Expr) -> Expr:
    """The weight of state n, from those below it and its departure rate `down`."""
    return w.lam * w.names.upward(weight, w.names.n - 1, w.h) / down


def poisson_batches(w: Working) -> None:
    i, n, c, p, m = w.names.i, w.names.n, w.c, w.p, w.rules.measures
    level_balance(w)
    reason: str = Sentence(
        "The only way down across the cut between {} and {} is a departure in state {}, while the "
        "way up is a batch that finds any {} and has {}.",
        *(n - 1, n, n, i < n, Sentence(*w.model.admission.needs(i, n - 1))),
    )
    w.state(w.names.r(n) * p(n), _next(w, p, 1), reason, within(1, n, w.N), name="levels")
    own: dict[str, list[Step]] = {}
    if w.model.geometric_tail:
        _generating_function(w)
        reason = Sentence(
            "From {} take away the mean number in service, which is {} minus the mean number of "
            "idle servers.",
            *(m["L"], c),
        )
        queue = stated(m["Lq"], m["L"] - c + Sum((c - n) * p(n), (n, 0, c - 1)), reason)
        own = {"wait_probability": [waiting_in_batches(w)], "Lq": [queue], "L": []}
    else:
        w.part("The stationary distribution", "Solve these equations for {}.", p(n))
        reason = Sentence(
            "Each balance equation{} gives the next weight from those before it.", w.cite("levels")
        )
        level_weights(w, _next(w, lambda i: w.x[i], w.names.r(n)), reason, w.N)
        w.normalise(p, Sum(w.x[n], (n, 0, w.N or oo)), w.N)
    w.part("What arrivals find", "Find the distribution of the number that a batch finds.")
    arrivals_see_time_averages(w)
    batch_flows(w, p)
    measures(w, own)
