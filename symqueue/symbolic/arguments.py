"""Which argument solves a model. The printed formulas, the single expressions and the derivations
all follow this one choice."""

from enum import Enum, auto

import sympy

from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.stability import may_close
from symqueue.symbolic.transitions.divided_differences import poisson_rate


class Argument(Enum):
    """Arrivals are single and room is unlimited, unless the comment says otherwise."""

    # Poisson arrivals, for which the number present is a Markov chain. Room may be finite.
    ERLANG = auto()  # c equal servers, with or without abandonment
    BIRTH_DEATH = auto()  # any other departure rates
    PRODUCT_FORM = auto()  # balking, or a finite source
    LEVEL_CROSSING = auto()  # batches

    # Any arrival law, by the chain that is embedded at arrivals.
    TAKACS_LOSS = auto()  # GI/M/c/c
    CUT_EQUATIONS = auto()  # any other finite room
    STATE_REDUCTION = auto()  # finite room, and batches or a level at which nobody joins
    TAKACS = auto()  # GI/M/c
    GEOMETRIC_TAIL = auto()  # speeds that vary
    TAIL_ROOTS = auto()  # batches, where the departure rate levels off
    BINOMIAL_MOMENTS = auto()  # GI/M/inf
    ABANDONMENT_SERIES = auto()  # GI/M/c+M
    BALANCE_EQUATIONS = auto()  # no closed form is known

    # Markovian arrivals, by the chain of the level and the phase. Room may be finite.
    MATRIX_GEOMETRIC = auto()


#: Those that give pi as an infinite series in its binomial moments.
BY_SERIES = (Argument.BINOMIAL_MOMENTS, Argument.ABANDONMENT_SERIES)


def argument_for(model: Model) -> Argument:
    """The simplest argument that solves the model."""
    if not model.arrivals.renewal:
        return Argument.MATRIX_GEOMETRIC
    if poisson_rate(model.arrivals) is None:
        return embedded_argument(model)
    if not model.single:
        return Argument.LEVEL_CROSSING
    if model.join.balking or model.population is not None:
        return Argument.PRODUCT_FORM
    rates = model.departures
    return Argument.BIRTH_DEATH if rates.varying or rates.endless else Argument.ERLANG


def embedded_argument(model: Model) -> Argument:
    """The argument by the embedded chain, which holds for Poisson arrivals too."""
    rates = model.departures
    if not model.single:
        if model.capacity is not None:
            return Argument.STATE_REDUCTION
        return Argument.TAIL_ROOTS if model.geometric_tail else Argument.BALANCE_EQUATIONS
    if model.join.balking:
        if model.capacity is None:
            return Argument.BALANCE_EQUATIONS
        # A cut equation is divided by the probability of the step up.
        return Argument.STATE_REDUCTION if may_close(model) else Argument.CUT_EQUATIONS
    if rates.plain and model.capacity in (None, model.servers):
        return Argument.TAKACS if model.capacity is None else Argument.TAKACS_LOSS
    if model.capacity is not None:
        return Argument.CUT_EQUATIONS
    if model.geometric_tail:
        return Argument.GEOMETRIC_TAIL
    # The ratio of the series' terms tends to the odds that an inter-arrival time is 0.
    if rates.varying or 2 * (_mass_at_zero(model.arrivals) or 0) >= 1:
        return Argument.BALANCE_EQUATIONS
    return Argument.BINOMIAL_MOMENTS if rates.endless else Argument.ABANDONMENT_SERIES


def _mass_at_zero(law: ArrivalLaw) -> Expr | None:
    """The probability of an inter-arrival time of 0, or very nearly; None if it is not known."""
    if atoms := law.atoms():
        return sympy.Rational(sum(gap == 0 for gap in atoms[0]), len(atoms[0]))
    if law.phases() or law.substitution(sympy.Dummy(real=True)):
        return sympy.S.Zero
    limit = law.transform(0, 10**60 * law.rate).evalf()
    return limit if limit.is_Number else None


def condition_for_series(law: ArrivalLaw) -> str:
    """In words, when a series in the binomial moments converges; nothing if it is known to."""
    known = _mass_at_zero(law) is not None
    return "" if known else "if fewer than half of the inter-arrival times are exactly 0"
