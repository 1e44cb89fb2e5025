"""The worked solution: which argument a model takes, and the two shortest arguments."""

from collections.abc import Mapping

from sympy import Sum, binomial, oo

from symqueue.errors import LimitError
from symqueue.model.batches import Geometric
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.algebra.moment_series import condition_for_series
from symqueue.symbolic.derivations import setting
from symqueue.symbolic.derivations.abandonment import Abandonment
from symqueue.symbolic.derivations.batch_tail import BatchTail, batch_measures
from symqueue.symbolic.derivations.birth_death import BirthAndDeath
from symqueue.symbolic.derivations.finite import finite_room
from symqueue.symbolic.derivations.geometric import geometric_tail
from symqueue.symbolic.derivations.measures import in_decimals, measures, time_averages
from symqueue.symbolic.derivations.poisson_batches import poisson_batches
from symqueue.symbolic.derivations.working import Working, equal
from symqueue.symbolic.statements import Section, Sentence, within
from symqueue.symbolic.stationary.finite import last_state
from symqueue.symbolic.transitions.definitions import Definitions

MAX_DERIVED_STATES = 40


def check_derivable(model: Model) -> None:
    if not model.letters and last_state(model) > MAX_DERIVED_STATES:
        raise LimitError(
            f"working through {model.kendall} state by state is past the limit of "
            f"{MAX_DERIVED_STATES}: write the letters c and N for the sizes, ask for one entry "
            "with --entry I,J, or use formulas."
        )


def _binomial_moments(w: Working) -> None:
    j, n, moment = w.names.j, w.names.n, w.letters.indexed("C")
    stays = Astar(0, j * w.mu)
    w.part("Binomial moments", "Find the mean of {}, and from it {}.", binomial(n, j), w.pi(n))
    reason = Sentence(
        "Let {} be the mean number of sets of {} customers among those whom an arrival finds.",
        *(moment[j], j),
    )
    w.state(moment[j], Sum(binomial(n, j) * w.pi(n), (n, j, oo)), reason, within(0, j))
    reason = Sentence(
        "Just after the arrival, a set of {} either leaves out the newcomer or has {} others, and "
        "it stays whole until the next arrival with probability {}.",
        *(j, j - 1, stays),
    )
    w.state(moment[j], stays * (moment[j] + moment[j - 1]), reason, within(1, j))
    reason = Sentence("Solve for {}, starting from {}.", moment[j], equal(moment[0], 1))
    w.state(moment[j], moment[j - 1] * stays / (1 - stays), reason, within(1, j))
    z = w.z
    reason = Sentence(
        "By the binomial theorem, the sum of {} equals the sum of {}, so compare the coefficients "
        "of {} on the two sides.",
        *(w.pi(n) * z**n, moment[j] * (z - 1) ** j, z**n),
    )
    inverse = Sum((-1) ** (j - n) * binomial(j, n) * moment[j], (j, n, oo))
    w.state(w.pi(n), inverse, reason, within(0, n))
    if condition := condition_for_series(w.model.arrivals):
        w.say("This series converges {}.", condition)


def _balance_equations(w: Working) -> None:
    i, j, n = w.names.i, w.names.j, w.names.n
    w.part("The balance equations", "Write down the equations that determine {}.", w.pi(n))
    reason = "In the steady state, one step of the chain leaves the distribution as it was."
    w.state(w.pi(j), Sum(w.pi(i) * w.names.p(i, j), (i, 0, oo)), reason, within(0, j))
    w.state(Sum(w.pi(n), (n, 0, oo)), 1, "The probabilities sum to 1.")
    w.say(
        "For this queue we have no closed form for their solution. Numbers come from solving them "
        "numerically."
    )


def _embedded(w: Working) -> None:
    rates, batch = w.model.departures, w.model.batch
    setting.embedded_chain(w)
    if not w.rules.by_moments:
        setting.transitions(w)
    if w.N is not None:
        finite_room(w)
    elif w.rules.by_moments and not rates.endless:
        Abandonment(w).write()
    elif rates.always_stable:
        (_binomial_moments if w.rules.by_moments else _balance_equations)(w)
        time_averages(w)
        measures(w, {})
    elif w.model.single:
        geometric_tail(w)
    elif batch.largest or isinstance(batch, Geometric):
        BatchTail(w).write()
    else:
        _balance_equations(w)
        found, n = w.letters.real("M"), w.names.n
        reason = Sentence("Let {} be the mean number that a batch finds.", found)
        w.state(found, Sum(n * w.pi(n), (n, 1, oo)), reason)
        batch_measures(w, found)


def solution_sections(
    names: Definitions, decimals: Mapping[Expr, Expr], digits: int
) -> list[Section]:
    """`decimals` has the solver's numbers, if the model has no symbols."""
    w = Working(names, decimals, digits)
    setting.notation(w)
    if not w.poisson:
        _embedded(w)
    elif w.model.single:
        BirthAndDeath(w).write()
    else:
        poisson_batches(w)
    if decimals:
        in_decimals(w, last_state(w.model))
    return w.sections
