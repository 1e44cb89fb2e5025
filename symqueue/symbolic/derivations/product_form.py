"""Single Poisson arrivals that balk, or that come from a finite source."""

from sympy import Sum, binomial, oo

from symqueue.symbolic.derivations.birth_death import (
    arrivals_see_time_averages,
    level_balance,
    level_weights,
)
from symqueue.symbolic.derivations.measures import measures
from symqueue.symbolic.derivations.working import LONG, Working
from symqueue.symbolic.formulas.product_form import ProductForm
from symqueue.symbolic.statements import Sentence, Step, equal, stated, within
from symqueue.symbolic.stationary.expressions import Solved


def _balance(w: Working, form: ProductForm) -> None:
    n, p = w.names.n, w.p
    level_balance(w)
    upward = Sentence("an arrival who finds {} and joins", n - 1)
    if form.K is not None:
        words = "the arrival of one of the {} customers who are outside in state {}"
        upward = Sentence(words, form.K - n + 1, n - 1)
    reason = Sentence(
        "The chain crosses upward by {}, and downward by a departure in state {}, and each flow is "
        "the share of time in a state times the event's rate.",
        *(upward, n),
    )
    w.state(
        form.births(n - 1) * p(n - 1), w.names.r(n) * p(n), reason, within(1, n, w.N), name="levels"
    )


def _distribution(w: Working, form: ProductForm) -> None:
    n, x, i = w.names.n, w.x, w.names.i
    w.part("The stationary distribution", "Solve these equations for {}.", w.p(n))
    rule = form.births(n - 1) * x[n - 1] / w.names.r(n)
    reason: str = Sentence("Each balance equation{} gives the next weight.", w.cite("levels"))
    level_weights(w, rule, reason, w.N)
    reason = "Multiplying these factors up from state 0 gives the birth–death product."
    levels = (within(1, n, w.N),)
    w.add(Step(x[n], form.product(n), reason, levels, value=form.worked_product(n)))
    if form.binomial:
        reason = Sentence(
            "The factors {} multiply to {} times the factorial of {}, and the departure rates to "
            "{} times the product of the numbers of busy servers: 1, 2, and so on up to the number "
            "of servers, and then that number at each further level.",
            *(form.K - i + 1, binomial(form.K, n), n, w.mu**n),
        )
        for weight, first, last in form.binomial_weights(n):
            w.state(x[n], weight, reason, within(first, n, last))
    w.normalise(w.p, Sum(x[n], (n, 0, w.N or oo)), w.N)


def _what_arrivals_find(w: Working, form: ProductForm) -> None:
    n, mean = w.names.n, form.mean()
    outside = form.K - mean.subject
    w.part(
        "The machines that are running",
        "If the customers are machines, which run while they are outside the system, find the mean "
        "number {} that are down, and the mean number that are running.",
        mean.subject,
    )
    w.work(mean.subject, mean.expression, mean.reason, LONG)
    reason = Sentence("With {} machines down, the other {} are running.", n, form.K - n)
    w.work(outside, Sum((form.K - n) * w.p(n), (n, 0, w.N)), reason, LONG)
    w.results += [mean.subject, outside]
    w.part("What arrivals find", "Find the probability {} that an arrival finds {}.", w.pi(n), n)
    reason = Sentence(
        "Arrivals that find {} come at the rate {}, and these rates sum to {}, so "
        "divide the one by the other.",
        *(n, form.births(n) * w.p(n), w.rules.arriving),
    )
    w.each(w.pi(n), form.found(n), reason, within(0, n, w.N))


def product_form(w: Working) -> None:
    form, own = ProductForm(w.rules, w.loads.a), dict[str, list[Step]]()
    if w.N is None and (solved := Solved(w.names.entries)).compact:
        w.values.series[w.Z] = 1 / solved.time_average[0]
        for name in ("balk_probability", "wait_probability", "Lq"):
            w.values.series[w.rules.measures[name]] = solved.measure(name)
    _balance(w, form)
    _distribution(w, form)
    if form.K is None:
        arrivals_see_time_averages(w)
    else:
        _what_arrivals_find(w, form)
        own["L"] = []
    if form.engset:
        n, K, loss = w.names.n, form.K, w.rules.measures["loss_probability"]
        reason = Sentence(
            "As {}, arrivals find the distribution of a source with one customer fewer, which "
            "gives Engset's formula.",
            equal((K - n) * binomial(K, n), K * binomial(K - 1, n)),
        )
        own["loss_probability"] = [
            stated(loss, w.pi(w.c), "An arrival is lost on finding every server busy."),
            stated(loss, form.engset_loss(), reason),
        ]
    measures(w, own)
