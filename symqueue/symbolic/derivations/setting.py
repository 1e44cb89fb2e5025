"""What a solution starts from: the rates, the load, the batch law and the transitions."""

import sympy
from sympy import Sum, binomial, exp, factorial

from symqueue.model.arrivals import General
from symqueue.model.batches import GeneralBatch
from symqueue.model.symbols import Astar
from symqueue.symbolic.arguments import BY_SERIES, Argument
from symqueue.symbolic.derivations.integration import Integration, averaged, law_reason
from symqueue.symbolic.derivations.working import Working
from symqueue.symbolic.glossary import listed
from symqueue.symbolic.stability import stability
from symqueue.symbolic.statements import Sentence, Step, within
from symqueue.symbolic.transitions.departure_rules import busiest, can_wait
from symqueue.symbolic.transitions.theorem import all_busy, nobody_waits

MEAN_SIZE, MEAN_SQUARE = (sympy.Symbol(x, positive=True) for x in ("EX", "EX2"))
_MOST_SIZES_LISTED = 6

_LISTED_DEPARTURES = 3


def _rates(w: Working) -> None:
    model, rates = w.model, w.model.departures
    whose = " of a customer who is outside" * (model.population is not None)
    given = [(w.lam, model.arrivals.rate, f"the arrival rate{whose}")]
    given += [(w.mu, w.names.mu, "the service rate")] * (not rates.varying)
    given += [(w.theta, rates.abandon_rate, "the rate of abandoning")] * rates.abandoning
    if given := [x for x in given if x[0] != x[1]]:
        reason: str = Sentence(
            "Write {}.", listed([Sentence("{} for {}", x, y) for x, _, y in given])
        )
        for name, value, _ in given:
            w.state(name, value, reason)
            w.values.settle(name, value)
    for step in w.rules.joining().steps:
        w.state(step.subject, step.expression, "The model gives its values.", *step.conditions)
    if not rates.plain or (w.rules.named_rates and w.rules.argument is not Argument.ERLANG):
        n = w.names.n
        w.say("Let {} be the rate at which customers leave when {} are present.", w.names.r(n), n)
        for equation, reason in w.names.departures.rates(w.N):
            w.state(equation.lhs, equation.rhs, reason, *equation.conditions)


def _batches(w: Working) -> None:
    batch, b, k, i = w.model.batch, w.names.b, w.names.k, w.names.i
    w.add(*(Step.of(x, "The size of a batch has this distribution.") for x in w.names.batch_law()))
    reason = Sentence(
        "Let {} be the probability that a batch has at least {} customers.", w.h[k], k
    )
    w.state(w.h[k], 1 - Sum(b[i], (i, 1, k - 1)), reason, within(1, k))
    if isinstance(batch, GeneralBatch):
        return
    if batch.largest and batch.largest <= _MOST_SIZES_LISTED:
        w.add(*(Step(w.h[x], batch.at_least(x), reason) for x in range(1, batch.largest + 1)))
        w.state(w.h[k], 0, reason, within(batch.largest + 1, k))
    moments = {MEAN_SIZE: batch.mean}
    listed_out = w.poisson and batch.largest and not w.model.letters
    if w.model.geometric_tail and not listed_out:
        moments[MEAN_SQUARE] = batch.mean_square
    reason = Sentence("Averaging over the size {} of a batch gives these.", sympy.Symbol("X"))
    for power, (name, value) in enumerate(moments.items(), 1):
        w.values.settle(name, value)
        total = w.tidy(Sum(k**power * b[k], (k, 1, batch.largest or sympy.oo)))
        w.add(Step(name, total, reason, value=value))


def _load(w: Working) -> None:
    model, rates, a, rho = w.model, w.model.departures, w.loads.a, w.loads.rho
    limited, source = model.geometric_tail, model.population is not None
    levels = w.poisson and model.admission.adds_one
    scales = w.loads.in_load(model.arrivals.rate) != model.arrivals.rate and not model.letters
    if scales:
        w.values.free.add(a)
        w.values.scale = {w.lam: a * w.mu}
    has_a = not rates.varying and (levels or scales)
    if has_a:
        meaning = Sentence(
            "The offered load {} is the mean number of arrivals in one mean service time.", a
        )
        if source:
            meaning = Sentence("Let {} be a mean service time divided by a mean time outside.", a)
        elif not model.single:
            meaning = Sentence(
                "Let {} be the mean number of batches that arrive in one mean service time, so "
                "that the offered load is {}.",
                *(a, a * MEAN_SIZE),
            )
        w.work(a, w.lam / w.mu, meaning)
    geometric = levels and not (rates.always_stable or source) and w.c != w.N
    if (limited or geometric) and not (has_a and a == rho):
        reason = Sentence(
            "The load per server {} is the rate at which customers arrive, divided by the rate at "
            "which they are served when every server is busy.",
            rho,
        )
        w.work(rho, w.lam * (1 if model.single else MEAN_SIZE) / w.rate(w.c), reason)
    if limited:
        load = w.values.number(rho)
        w.say(
            "The queue is stable, which means that it has a stationary distribution, if and only "
            "if {}. {}",
            rho < 1,
            "That is assumed from here on."
            if load is None
            else Sentence("Here the load is {}, so it is stable.", load),
        )
    else:
        w.say("{}", stability(model, w.lam))
        if w.N is not None:
            w.say(
                "Stable means that it has one stationary distribution, which holds because there "
                "are finitely many states, and departures can lead from each to the empty one."
            )
        if model.letters and w.N is not None and w.c not in (1, w.N):
            w.say("The room counts those in service, so {}.", sympy.Ge(w.N, w.c, evaluate=False))


def notation(w: Working) -> None:
    model, rates = w.model, w.model.departures
    known = not (model.letters or (model.arrivals.rate * model.batch.mean).free_symbols)
    known = known and not (rates.free_symbols or model.join.free_symbols)
    if known or model.capacity is not None or rates.always_stable:
        w.part("The load", "Show that the queue is stable.")
    else:
        w.part("The load", "Say when the queue is stable, and assume from then on that it is.")
    _rates(w)
    if not w.model.single:
        _batches(w)
    _load(w)


def transform(w: Working) -> None:
    """Define A and A*."""
    s, t, law = w.letters.real("s"), w.t, w.model.arrivals
    reason = Sentence(
        "With {} the distribution function of an inter-arrival time, an integral with respect to "
        "it is the average over the length {} of that time, weighted by its density if it has one.",
        *(sympy.Function("A")(t), t),
    )
    w.state(Astar(0, s), averaged(exp(-s * t), t), reason)
    if not isinstance(law, General):
        w.state(Astar(0, s), law.transform(0, s), law_reason(law))


def embedded_chain(w: Working) -> None:
    """Why the numbers that arrivals find are a Markov chain."""
    names = w.names
    entries = Sentence(", and find its transition probabilities {}", names.p(names.i, names.j))
    w.part(
        "The chain that arrivals see",
        "Explain why the numbers that successive arrivals find form a Markov chain{}.",
        "" if w.rules.argument in BY_SERIES else entries,
    )
    w.say(
        "The number present is in general not a Markov chain in continuous time: the time to the "
        "next arrival depends on the time since the last. So look at it only just before each "
        "arrival. A new inter-arrival time then starts, and exponential times have no memory, so "
        "the numbers that successive arrivals find do form a Markov chain."
    )
    w.say("The {} are its transition probabilities.", names.p(names.i, names.j))
    w.say("The {} are its stationary distribution.", w.pi(names.n))
    transform(w)


def _nobody_waits(w: Working) -> None:
    names, t, mu = w.names, w.t, w.mu
    m, j = w.after, names.j
    stays = binomial(m, j) * exp(-j * mu * t) * (1 - exp(-mu * t)) ** (m - j)
    span, subject = within(0, j, m, busiest(w.c, w.N)), names.death_name(m, j)
    reason: str = Sentence(
        "If all {} customers present after an arrival are in service, each is still there after a "
        "time {} with probability {}, independently of the others, so the number who remain is "
        "binomial.",
        *(m, t, exp(-mu * t)),
    )
    w.state(subject, averaged(stays, t), reason, span)
    reason = "Expanding the power by the binomial theorem leaves a transform in each term."
    w.state(subject, nobody_waits(m, j, mu, w.letters, "k"), reason, span, name="entries")


def _departures_for_the_law(w: Working) -> None:
    """The transform's derivatives, and the first values of w(k) that the matrix needs."""
    law, k, s = w.model.arrivals, w.names.k, w.letters.real("s")
    if isinstance(law, General) or not w.names.law_is_short:
        return
    stated = w.names.arrival_law()[0]
    if stated.lhs == Astar(w.names.n, s):
        reason = Sentence(
            "Each derivative of the transform brings in a factor {}, so {} is {} times its "
            "derivative of order {}.",
            *(-w.letters.real("T"), Astar(k, s), (-1) ** k, k),
        )
        w.state(Astar(k, s), stated.rhs.subs(w.names.n, k), reason, within(0, k))
    if not w.model.letters:
        w.define(w.names.w[k], all_busy(k, w.c, w.mu), within(0, k))
        first = [w.names.w[x] for x in range(min(w.N - w.c + 1, _LISTED_DEPARTURES))]
        w.listed(first, Sentence("For this queue, the first few {} are these.", w.names.w[k]))


def departures_while_busy(w: Working) -> None:
    """w(k), and the entries that equal it."""
    names, t, k, full = w.names, w.t, w.names.k, w.rate(w.c)
    m, j = w.after, names.j
    reason = Sentence(
        "While every server is busy, departures are a Poisson process of rate {}, so the "
        "probability {} of exactly {} of them in an inter-arrival time is an average of Poisson "
        "probabilities.",
        *(full, names.w[k], k),
    )
    power = sympy.Pow(full * t, k, evaluate=False)
    chance = averaged(exp(-full * t) * power / factorial(k), t)
    w.state(names.w[k], chance, reason, within(0, k), name="departures")
    if w.N is not None:
        w.add(Step(names.w[k], all_busy(k, w.c, w.mu), reason, (within(0, k),)))
        _departures_for_the_law(w)
    reason = Sentence(
        "If {} are present after an arrival and the next finds {}, then every server was busy "
        "throughout, and {} customers left.",
        *(m, j >= w.c, m - j),
    )
    w.state(names.death_name(m, j), names.w[m - j], reason, within(w.c, j, m, w.N))


def _line_empties(w: Working) -> None:
    """The entries in which every server is busy at first, and one falls idle."""
    names, c, m, k, j = w.names, w.c, w.after, w.names.k, w.names.j
    if c == 1:
        reason: str = Sentence(
            "The next arrival finds nobody unless fewer than {} customers have left.", m
        )
        entry = 1 - Sum(names.w[k], (k, 0, m - 1))
        w.state(names.death_name(m, 0), entry, reason, within(1, m, w.N))
        return
    working = Integration(m, j, sympy.S(c), w.mu, w.letters)
    rest = w.t - working.v
    reason = Sentence(
        "In the one remaining case a server falls idle, at departure number {}, whose time {} has "
        "the Erlang density {}; each customer still in service then stays for the time {} with "
        "probability {}, so the number who remain is binomial.",
        *(m - c + 1, working.v, working.density(m - c + 1), rest, exp(-w.mu * rest)),
    )
    entry = working.split_at(m - c + 1, c - 1)
    w.state(
        names.death_name(m, j), entry, reason, within(0, j, c - 1), within(c, m, w.N), name="idle"
    )


def transitions(w: Working) -> None:
    """The entries that the solution needs."""
    names, model, rates = w.names, w.model, w.model.departures
    tail = model.geometric_tail
    if names.mixes:
        reason = f"A step of the chain is {model.admission.arrival}, followed by departures."
        w.add(Step.of(names.mixture_rule(), reason))
    for row in names.last_row():
        reason = "An arrival who finds the system full is lost, and leaves it as full as it was."
        w.state(row.lhs, row.rhs, reason, within(0, names.j, w.N))
    if not rates.plain:
        w.say(
            "Between arrivals the number falls one at a time, and stays at {} for an exponential "
            "time of rate {}. The formulas that follow from this are quoted here, not derived.",
            *(names.n, names.r(names.n)),
        )
        deaths = list(names.departures.deaths(w.N))
        for note in names.departures.notes(w.N, [x.rhs for x, _ in deaths]):
            w.say("{}", note)
        w.add(*(Step.of(*x) for x in deaths), name="entries")
    elif not (w.c == 1 and (tail or (can_wait(w.c, w.N) and not names.mixes))):
        _nobody_waits(w)
    poisson_departures = rates.plain and can_wait(w.c, w.N)
    if tail or poisson_departures:
        departures_while_busy(w)
    if poisson_departures:
        _line_empties(w)
    if tail and w.c != 1:
        w.say(
            "The probabilities with {} and {} will be needed only inside sums, which can be found "
            "without working them out.",
            *(w.after > w.c, names.j < w.c),
        )
    elif w.N is not None:
        if poisson_departures and w.c != 1:
            w.say(
                "The closed form of that integral{} is quoted from El-Taha and Michaud, and "
                "completes the matrix.",
                w.cite("idle"),
            )
        w.show("matrix")


def cut(w: Working, then: str = "") -> None:
    """The diagram, and why the flows across a cut balance."""
    w.say(
        "Draw a cut between two neighbouring states, as in the diagram. The chain cannot cross it "
        "upward twice without crossing it downward in between, so in the long run it crosses as "
        "often in one direction as in the other." + then
    )
    w.show("diagram")
