"""From the number that a customer has ahead to the law of the wait."""

import sympy
from sympy import Sum, exp, oo

from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.derivations.markovian import matrix_wait
from symqueue.symbolic.derivations.working import Working
from symqueue.symbolic.formulas.waiting import IN_ORDER, WaitLaw
from symqueue.symbolic.statements import Sentence, equal, within

_MOST_PLACES_WORKED = 6


def asked_time(model: Model) -> Expr:
    """The time at which a model with numbers gets the wait's tail: one mean service time."""
    time = 1 / model.departures.speeds[-1]
    return time if time.is_Rational else sympy.Rational(str(time.evalf(1)))


def _exponential(w: Working, law: WaitLaw) -> None:
    n, k, t, c = w.names.n, w.names.k, w.t, w.c
    ratio = w.loads.rho if w.poisson else w.sigma
    waits, rate = w.rules.measures["wait_probability"], w.letters.real("nu")
    reason = Sentence(
        "Every arrival is admitted, and from state {} on the {} are geometric and sum to {}.",
        *(c, w.pi(n), waits),
    )
    w.state(law.ahead(n), waits * (1 - ratio) * ratio ** (n - c), reason, within(c, n))
    reason = Sentence(
        "Put this into {}, exchange the two sums, and add up the geometric series over {}.",
        *(w.cite("wait", "the formula for {}", law.tail(t)), n >= c + k),
    )
    series = Sum(ratio**k * law.poisson_term(k, t), (k, 0, oo))
    w.state(law.tail(t), waits * exp(-law.full * t) * series, reason)
    reason = Sentence(
        "This is the series of {}, so a wait that is not 0 is exponential, with a rate {}.",
        *(exp(ratio * law.full * t), rate),
    )
    w.work(rate, law.full * sympy.Mul(1 - ratio, evaluate=False), reason)
    w.state(law.tail(t), waits * exp(-rate * t), reason)
    share, decay = w.values.number(waits), w.values.number(rate)
    if share is not None and decay is not None:
        w.state(law.tail(t), share * exp(-decay * t), reason)


def _mixture(w: Working, law: WaitLaw) -> None:
    step, t, n, k = law.entering(), w.t, w.names.n, w.names.k
    share = step.expression.replace(w.pi, w.p) if w.rules.pasta else step.expression
    if w.model.letters or w.N is None or w.N - w.c > _MOST_PLACES_WORKED:
        w.state(step.subject, share, step.reason, *step.conditions)
        return
    w.each(step.subject, share, step.reason, step.conditions[0])
    terms = []
    for power in range(w.N - w.c):
        total = Sum(law.ahead(n), (n, w.c + power, w.N - 1))
        name = w.letters.indexed("coefficient")[power]
        w.values.settle(name, total * law.poisson_term(k, 1).subs(k, power).doit())
        if (value := w.values.number(name)) is None:
            return
        terms.append(value * t**power)
    w.values.settle(full := sympy.Dummy(), law.full)
    if (rate := w.values.number(full)) is not None:
        formula = w.cite("wait", "the formula for {}", law.tail(t))
        reason = Sentence("Put the numbers into {}, and collect the powers of {}.", formula, t)
        w.state(law.tail(t), sympy.Add(*terms) * exp(-rate * t), reason)


def law_of_the_wait(w: Working) -> None:
    law, n, t = WaitLaw(w.rules, w.rate(w.c)), w.names.n, w.t
    if not law.is_shown:
        return
    time = asked_time(w.model) if w.values.decimals else t
    asked = [law.tail(time)] * (law.tail(time) in w.values.decimals)
    w.part(
        "The law of the wait",
        f"{IN_ORDER} find the share {{}} of admitted customers who wait longer than {{}}{{}}.",
        *(law.tail(t), t, Sentence(", and its value at {}", equal(t, time)) if asked else ""),
    )
    reason = Sentence(
        f"{IN_ORDER} one with {{}} ahead waits for {{}} departures, which meanwhile are a Poisson "
        "process of rate {}, and so is still waiting at the time {} if at most {} have happened.",
        *(sympy.Ge(n, w.c), n - w.c + 1, law.full, t, n - w.c),
    )
    w.state(law.tail(t), law.mixture(t), reason, name="wait")
    if law.by_matrix:
        matrix_wait(w, law.tail(t))
    else:
        (_exponential if law.exponential else _mixture)(w, law)
    w.listed(asked, Sentence("At {}, it comes to this value.", equal(t, time)))
    w.results += asked
