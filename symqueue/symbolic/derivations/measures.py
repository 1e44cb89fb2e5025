"""From what arrivals find to the time averages, and from those to the measures."""

import sympy
from sympy import Sum, oo

from symqueue.model.symbols import Expr
from symqueue.symbolic.derivations.setting import MEAN_SIZE
from symqueue.symbolic.derivations.working import Working, worked_cases
from symqueue.symbolic.formulas.general import Own
from symqueue.symbolic.glossary import listed
from symqueue.symbolic.statements import Reference, Sentence, Step, stated, within

_ASKED = {
    "balk_probability": "the share {} of arrivals who balk",
    "loss_probability": "the probability of loss {}",
    "wait_probability": "the probability of waiting {}",
    "Lq": "the mean queue {}",
    "Wq": "the mean wait {}",
    "abandon_probability": "the share {} who abandon",
    "throughput": "the throughput {}",
    "L": "the mean number present {}",
    "W": "the mean time in the system {}",
    "utilization": "the utilization {}",
}
_TURNED_AWAY = ("balk_probability", "loss_probability")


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
        "A customer with fewer than {} ahead is served at once, and a batch brings in one with {} "
        "ahead with probability {}, out of {} customers per batch on average.",
        *(w.c, n, w.f[n], MEAN_SIZE),
    )
    share = 1 - Sum(w.f[n], (n, 0, w.c - 1)) / MEAN_SIZE
    return stated(w.rules.measures["wait_probability"], share, reason)


def _work_out(w: Working, title: str, steps: list[Step]) -> None:
    """A part that asks for the measures which these steps find, unless they are plainly 0."""
    names = w.rules.measure_names
    zeros: dict[Expr, Expr] = {}
    for step in steps:
        zeros |= {step.subject: sympy.S.Zero} if step.expression.xreplace(zeros) == 0 else {}
    found = [*dict.fromkeys(x.subject for x in steps if x.subject in names.keys() - zeros.keys())]
    w.part(title, "Find {}.", listed([Sentence(_ASKED[names[x]], x) for x in found]))
    w.results += found
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        formula = step.expression.replace(w.pi, w.p) if w.rules.pasta else step.expression
        goes_on = not step.subject.is_Symbol or (following and following.subject == step.subject)
        if step.conditions or goes_on:
            w.state(step.subject, formula, step.reason, *step.conditions)
        else:
            w.work(step.subject, formula, step.reason)


def measures(w: Working, own: Own) -> None:
    """The measures. Some have their `own` steps, of which the last is worked out."""
    if w.N is None:
        own = {"loss_probability": [], **own}
    steps = [*w.rules.performance(own).steps]
    away = [x for x in steps if w.rules.measure_names.get(x.subject) in _TURNED_AWAY]
    if any(x.expression != 0 for x in away):
        _work_out(w, "Who does not get in", away)
        steps = steps[len(away) :]
    _work_out(w, "The measures", steps)


def in_decimals(w: Working, last: int) -> None:
    """The distributions up to state `last`, and all else that the tasks ask for."""
    decimals, n = w.values.decimals, w.names.n
    # With infinitely many servers and a light load, the solver's distribution ends sooner.
    last = max(k for k in range(last + 1) if w.p(k) in decimals)
    found = [] if w.rules.pasta else [(w.pi, "arrivals find these probabilities")]
    groups = [
        ([name(k) for k in range(last + 1)], words)
        for name, words in [*found, (w.p, "these are the shares of time")]
    ]
    w.part("The results in numbers")
    if w.N is None:
        steps = (x for section in w.sections for x in section.steps)
        rules = {x.subject: x for x in steps if x.subject in (w.pi(n), w.p(n))}
        rest = Reference.to(rules.values(), "the general formulas")
        w.say("Past state {}, the probabilities follow from {}.", last, rest)
    for names, words in [*groups, ([*dict.fromkeys(w.results)], "these are the measures")]:
        for name in names:
            exact: Expr = w.values.of(name) if decimals[name] != 0 else sympy.S.Zero
            value = exact if exact.is_Integer else sympy.Float(decimals[name], w.values.digits)
            w.add(Step(name, value, f"Rounded to the digits shown, {words}."))
