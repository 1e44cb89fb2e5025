"""The worked solution: which argument a model takes, and the two shortest arguments."""

from collections.abc import Mapping

from sympy import Sum, binomial, oo

from symqueue.errors import LimitError
from symqueue.model.batches import Geometric
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.arguments import BY_SERIES, Argument, condition_for_series
from symqueue.symbolic.derivations import setting
from symqueue.symbolic.derivations.abandonment import Abandonment
from symqueue.symbolic.derivations.batch_tail import BatchTail, batch_measures
from symqueue.symbolic.derivations.birth_death import BirthAndDeath
from symqueue.symbolic.derivations.finite import finite_room
from symqueue.symbolic.derivations.geometric import geometric_tail
from symqueue.symbolic.derivations.markovian import matrix_geometric
from symqueue.symbolic.derivations.measures import in_decimals, measures, time_averages
from symqueue.symbolic.derivations.poisson_batches import poisson_batches
from symqueue.symbolic.derivations.product_form import product_form
from symqueue.symbolic.derivations.waiting import law_of_the_wait
from symqueue.symbolic.derivations.working import Working
from symqueue.symbolic.formulas.batches import cut_flows
from symqueue.symbolic.formulas.takacs import Takacs, inverted
from symqueue.symbolic.statements import Section, Sentence, equal, within
from symqueue.symbolic.stationary.common import last_state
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
    j, n, z, takacs = w.names.j, w.names.n, w.z, Takacs(w.rules)
    moment, phi = takacs.C, takacs.transform
    w.part("Binomial moments", "Find the mean of {}, and from it {}.", binomial(n, j), w.pi(n))
    w.say(
        "The method is that of Takács, who finds the moments first, and the distribution from them."
    )
    reason = Sentence(
        "Let {} be the mean number of sets of {} customers among those whom an arrival finds.",
        *(moment[j], j),
    )
    w.state(moment[j], Sum(binomial(n, j) * w.pi(n), (n, j, oo)), reason, within(0, j))
    reason = Sentence(
        "Just after the arrival, a set of {} either leaves out the newcomer or has {} others, and "
        "it stays whole until the next arrival with probability {}.",
        *(j, j - 1, phi),
    )
    w.state(moment[j], phi * (moment[j] + moment[j - 1]), reason, within(1, j))
    reason = Sentence("Solve for {}, starting from {}.", moment[j], equal(moment[0], 1))
    w.state(moment[j], takacs.next_odds(), reason, within(1, j))
    reason = Sentence(
        "By the binomial theorem, the sum of {} equals the sum of {}, so compare the coefficients "
        "of {} on the two sides.",
        *(w.pi(n) * z**n, moment[j] * (z - 1) ** j, z**n),
    )
    w.state(w.pi(n), inverted(moment[j], j, n, oo), reason, within(0, n))
    if condition := condition_for_series(w.model.arrivals):
        w.say("This series converges {}.", condition)


def _balance_equations(w: Working) -> None:
    i, j, n = w.names.i, w.names.j, w.names.n
    w.part("The balance equations", "Write down the equations that determine {}.", w.pi(n))
    reason = "In the steady state, one step of the chain leaves the distribution as it was."
    w.state(
        w.pi(j), Sum(w.pi(i) * w.names.p(i, j), (i, 0, oo)), reason, within(0, j), name="balance"
    )
    if w.model.join.balking:
        reason = Sentence(
            "Adding {} for the states up to {} gives the cut equation, which says that the "
            "chain steps up past {} as often as it steps back down.",
            *(w.cite("balance", "these"), j, j),
        )
        w.state(*cut_flows(w.rules), reason, within(0, j))
    w.state(Sum(w.pi(n), (n, 0, oo)), 1, "The probabilities sum to 1.")
    w.say(
        "For this queue we have no closed form for their solution. Numbers come from solving them "
        "numerically."
    )


def solution_sections(
    names: Definitions, decimals: Mapping[Expr, Expr], digits: int
) -> list[Section]:
    """`decimals` has the solver's numbers, if the model has no symbols."""
    w = Working(names, decimals, digits)
    setting.notation(w)
    argument, batch = w.rules.argument, w.model.batch
    if w.model.arrivals.renewal and not w.poisson:
        setting.embedded_chain(w)
        if argument not in BY_SERIES:
            setting.transitions(w)
    match argument:
        case Argument.ERLANG | Argument.BIRTH_DEATH:
            BirthAndDeath(w).write()
        case Argument.MATRIX_GEOMETRIC:
            matrix_geometric(w)
        case Argument.PRODUCT_FORM:
            product_form(w)
        case Argument.LEVEL_CROSSING:
            poisson_batches(w)
        case Argument.TAKACS_LOSS | Argument.CUT_EQUATIONS | Argument.STATE_REDUCTION:
            finite_room(w)
        case Argument.TAKACS | Argument.GEOMETRIC_TAIL:
            geometric_tail(w)
        case Argument.TAIL_ROOTS if batch.largest or isinstance(batch, Geometric):
            BatchTail(w).write()
        case Argument.TAIL_ROOTS:  # infinitely many
            _balance_equations(w)
            found, n = w.letters.real("M"), w.names.n
            reason = Sentence("Let {} be the mean number that a batch finds.", found)
            w.state(found, Sum(n * w.pi(n), (n, 1, oo)), reason)
            batch_measures(w, found)
        case Argument.ABANDONMENT_SERIES:
            Abandonment(w).write()
        case Argument.BINOMIAL_MOMENTS | Argument.BALANCE_EQUATIONS:
            (_binomial_moments if argument in BY_SERIES else _balance_equations)(w)
            time_averages(w)
            measures(w, {})
    law_of_the_wait(w)
    if decimals:
        in_decimals(w, last_state(w.model))
    return w.sections
