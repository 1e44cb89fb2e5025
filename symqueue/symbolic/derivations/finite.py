"""Finite room, for arrivals that are not Poisson."""

from sympy import Product, Sum

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.derivations.measures import measures, time_averages
from symqueue.symbolic.derivations.setting import cut
from symqueue.symbolic.derivations.working import LONG, MOST_EXACT_STATES, Working, worked_cases
from symqueue.symbolic.formulas.finite import cut_weight, reduction
from symqueue.symbolic.formulas.takacs import loss_sum
from symqueue.symbolic.statements import Sentence, equal, within

_TASK = "Balance the flows across the cut between two neighbouring states, and so find {}."


def _cuts(w: Working) -> None:
    names, x, top = w.names, w.x, w.N
    i, j, k, falls = names.i, names.j, names.k, w.letters.function("F")
    w.part("The cut equations", _TASK, w.pi(names.n))
    cut(w)
    reason: str = Sentence(
        "Let {} be the probability of a step from {} to {} or below, which is a sum along row {} "
        "of the matrix.",
        *(falls(k, j), k, j, k),
    )
    fall = Sum(names.p(k, i), (i, 0, j))
    w.state(falls(k, j), fall, reason)
    if not w.model.letters:
        w.values.define(falls(k, j), lambda row, column: fall.subs({k: row, j: column}))
        columns = range(top - 1, top - 1 - worked_cases(top), -1)
        w.listed([falls(a, b) for b in columns for a in range(b + 1, top + 1)], reason)
    reason = Sentence(
        "Customers arrive one at a time, so the only step up across the cut between {} and {} "
        "starts at {}, while a step down may start at any {}.",
        *(j, j + 1, j, k > j),
    )
    down, span = Sum(w.pi(k) * falls(k, j), (k, j + 1, top)), within(0, j, top - 1)
    w.state(w.pi(j) * names.p(j, j + 1), down, reason, span, name="cut")
    if not w.model.letters:
        needs = w.model.admission.step_up
        reason = f"A step up needs that {needs}, and the matrix has its probability."
        w.listed([names.p(b, b + 1) for b in columns], reason)
    reason = Sentence(
        "Each cut equation{} gives one probability from those above it, so start at the top, as "
        "El-Taha and Michaud do, with the weights {}.",
        w.cite("cut"),
        equal(x[j], w.pi(j) / w.pi(top)),
    )
    w.work(x[top], 1, reason)
    weight = cut_weight(w.rules, falls)
    reason = Sentence(
        "Divide the cut equation{} by {}, and work downward.",
        w.cite("cut"),
        w.pi(top) * names.p(j, j + 1),
    )
    w.each(x[j], weight, reason, span, downward=True, longest=LONG)


def _state_reduction(w: Working) -> None:
    names, x, top = w.names, w.x, w.N
    i, j, n, (Q, censored, weight) = names.i, names.j, names.n, reduction(w.rules)
    w.part("The cut equations", _TASK, w.pi(n))
    cut(w)
    why = (
        "A batch can jump over several states, so steps cross a cut from many states on both sides"
    )
    if w.model.single:
        why = "Where nobody joins there is no step up, so the states above cannot be started from"
    w.say(
        f"{why}. "
        "To get one unknown at a time, watch the chain only while it is at {} or below. "
        "That is again a Markov chain, with transition probabilities {}, and it visits its states "
        "in the same proportions as before.",
        *(n, Q(n, i, j)),
    )
    w.state(Q(top, i, j), names.p(i, j), "At first no state is skipped.")
    reason = Sentence(
        "Skipping state {} too adds the paths that go from {} to it, stay for any number of steps, "
        "and on leaving it go to {}.",
        *(n + 1, i, j),
    )
    w.state(Q(n, i, j), censored, reason, within(1, n, top - 1), name="skip")

    def skipping(*at: Expr) -> Expr:
        formula = censored if at[0] < top else names.p(i, j)
        return formula.subs(dict(zip((n, i, j), at, strict=True)))

    if not w.model.letters and top <= MOST_EXACT_STATES:
        w.values.define(Q(n, i, j), skipping)
        pairs = [(a, b) for b in range(worked_cases(top), 0, -1) for a in range(b)]
        needed = [y for a, b in pairs for y in (Q(b, a, b), Q(b, b, a))]
        w.listed(
            needed,
            Sentence(
                "From the matrix, {} gives the values which are needed next.",
                w.cite("skip", "that rule"),
            ),
        )
    reason = Sentence("Work with the weights {}.", equal(x[n], w.pi(n) / w.pi(0)))
    w.work(x[0], 1, reason)
    reason = Sentence(
        "In the chain whose top state is {}, the flow down across the cut below it is {} times the "
        "denominator here, and the flow up is the numerator.",
        *(n, x[n]),
    )
    w.each(x[n], weight, reason, within(1, n, top), longest=LONG)


def _loss_formula(w: Working) -> None:
    i, j, c = w.names.i, w.names.j, w.c
    phi = Astar(0, i * w.mu)
    total = loss_sum(c, Product((1 - phi) / phi, (i, 1, j)), j)
    w.part("A closed form")
    reason = (
        "Without a waiting room, the recursion has a closed form, which is quoted here from Takács "
        "(1962) and not derived."
    )
    w.state(w.rules.measures["loss_probability"], 1 / total, reason)


def finite_room(w: Working) -> None:
    n = w.names.n
    (_state_reduction if w.rules.argument is Argument.STATE_REDUCTION else _cuts)(w)
    w.normalise(w.pi, Sum(w.x[n], (n, 0, w.N)), w.N)
    time_averages(w)
    measures(w, {})
    if w.rules.argument is Argument.TAKACS_LOSS and w.model.letters:
        _loss_formula(w)
