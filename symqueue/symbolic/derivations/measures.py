"""From what arrivals find to the time averages, and from those to the measures."""

import sympy
from sympy import Sum, oo

from symqueue.model.symbols import Expr
from symqueue.symbolic.derivations.setting import MEAN_SIZE
from symqueue.symbolic.derivations.working import Working, worked_cases
from symqueue.symbolic.formulas.general import Own
from symqueue.symbolic.statements import Sentence, Step, stated, within


def batch_flows(w: Working, found: Expr) -> None:
    """f(n), from the distribution `found`."""
    i, n = w.names.i, w.names.n
    reason = Sentence(
        "For that, a batch that finds {} must have {}, and one of them then becomes customer "
        "number {} in the system.",
        *(i, Sentence(*w.model.admission.needs(i, n)), n + 1),
    )
    flow = w.names.upward(found, n, w.h)
    below = 0 if w.model.letters or w.model.departures.endless else worked_cases(w.c)
    w.each(w.f[n], flow, reason, within(0, n, w.N and w.N - 1), opening=below)


def time_averages(w: Working, beyond: Expr = None, why: str = "") -> None:
    """`beyond` is the sum of p(n) over n >= c, if that has a closed form, for the reason `why`."""
    n, c, top, p = w.names.n, w.c, w.N, w.p
    w.part("Time averages", "Find the share of time {} with {} customers present.", p(n), n)
    if not w.model.single:
        batch_flows(w, w.pi)
    flow = w.rules.upward(n - 1)
    w.say(
        "Unless arrivals are Poisson, {} need not equal {}. To find it, count the crossings "
        "between {} and {} per unit of time. Arrivals come at rate {}, and a share {} of them "
        "cross upward. Downward crossings happen only during the share {} of the time, at the "
        "departure rate. The two rates of crossing are equal.",
        *(p(n), w.pi(n), n - 1, n, w.lam, flow, p(n)),
    )
    cases, reasons = w.rates_by_level(), ["Divide the upward rate by the departure rate {}."]
    if cases[1:]:
        states = ("While a server is idle", "With every server busy")
        reasons = [f"{x}, the departure rate is {{}}." for x in states]
    for (rate, levels), reason in zip(cases, reasons, strict=True):
        w.each(p(n), w.lam * flow / rate, Sentence(reason, rate), levels)
    reason = "The rest of the time the system is empty"
    if beyond is None:
        w.work(p(0), 1 - Sum(p(n), (n, 1, top or oo)), f"{reason}.")
    else:
        rest = 1 - Sum(p(n), (n, 1, c - 1)) - beyond
        w.work(p(0), rest, Sentence(f"{reason}, and {{}}.", why))


def waiting_in_batches(w: Working) -> Step:
    """P_wait with batches and unlimited room."""
    n = w.names.n
    reason = Sentence(
        "The first {} customers in the system are served at once, and a batch brings in customer "
        "number {} with probability {}, out of {} customers per batch on average.",
        *(w.c, n + 1, w.f[n], MEAN_SIZE),
    )
    share = 1 - Sum(w.f[n], (n, 0, w.c - 1)) / MEAN_SIZE
    return stated(w.rules.measures["wait_probability"], share, reason)


def measures(w: Working, own: Own) -> None:
    """The measures. Some have their `own` steps, of which the last is worked out."""
    m = w.rules.measures
    w.part(
        "The measures",
        "Find the probability of waiting {}, the mean numbers {} in the queue and {} in the "
        "system, and the mean times {} and {} spent in each.",
        *(m[x] for x in ("wait_probability", "Lq", "L", "Wq", "W")),
    )
    if w.N is None:
        own = {"loss_probability": [], **own}
    steps = w.rules.performance(own).steps
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        formula = step.expression.replace(w.pi, w.p) if w.rules.pasta else step.expression
        if step.conditions or (following and following.subject == step.subject):
            w.state(step.subject, formula, step.reason, *step.conditions)
        else:
            w.work(step.subject, formula, step.reason)


def in_decimals(w: Working, last: int) -> None:
    """The results that have not been given as decimals or whole numbers, up to state `last`."""
    # With infinitely many servers and a light load, the solver's distribution ends sooner.
    last = max(n for n in range(last + 1) if w.p(n) in w.values.decimals)
    steps = [x for section in w.sections for x in section.steps]
    ends = {x.subject: x.expression if x.value is None else x.value for x in steps}
    done = {x for x, value in ends.items() if value.is_Float or value.is_Integer}
    reason = "Rounded to the digits shown, {}."
    found = [] if w.rules.pasta else [(w.pi, "arrivals find these probabilities")]
    groups = [
        ([name(n) for n in range(last + 1)], words)
        for name, words in [*found, (w.p, "these are the shares of time")]
    ]
    groups.append((list(w.rules.measures.values()), "these are the measures"))
    rounded = [
        Step(x, sympy.Float(w.values.decimals[x], w.values.digits), reason.format(words))
        for names, words in groups
        for x in names
        if x not in done and w.values.decimals[x] != 0
    ]
    if rounded:
        w.part("In decimals")
        if w.N is None:
            w.say("Past state {}, the distribution goes on by the equations above.", last)
        w.add(*rounded)
