"""What every closed form shares: its results, and the limits on its size."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from symqueue.algorithms.departures import Departures, EqualServers, UnequalRates
from symqueue.algorithms.measures import BalkingMeasures, Measures
from symqueue.errors import LimitError
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.sequences import sum_of_products
from symqueue.symbolic.algebra.rational_functions import is_rational
from symqueue.symbolic.transitions.entries import shown_states

#: The most states, or servers with unlimited room, for a single expression.
MAX_RATIONAL_STATES = 300
MAX_SYMBOLIC_STATES = 80
#: A transform that is not rational gives exponentially many terms.
MAX_GENERAL_STATES = 16

#: An entry, as coefficients and the values of the transform that they multiply.
Terms = list[tuple[Any, Expr]]


@dataclass(frozen=True)
class ClosedForms:
    """Results in an algebra. With unlimited room the distributions end at c."""

    measures: Measures | BalkingMeasures
    pre_arrival: Sequence[Any]
    time_average: Sequence[Any]
    lower: Callable[[Any], Expr]

    @property
    def cancelled(self) -> bool:
        """Whether the results are single fractions, rather than nested expressions."""
        return not isinstance(self.measures.L, sympy.Basic)


def too_large(model: Model) -> LimitError:
    return LimitError(
        f"one expression for {model.kendall} would be too large: ask for a smaller system, put in "
        "numbers, or use the chain of definitions that `formulas` prints."
    )


def last_state(model: Model) -> int:
    """The last state listed: N, or c, or for infinitely many servers the matrix's last."""
    if model.departures.endless:
        return shown_states(model, None) - 1
    return model.capacity or model.servers


def rate_parts(model: Model) -> list[Expr]:
    """What the departure rates are made of."""
    return [*model.departures.speeds, model.departures.abandon_rate]


def speed_symbols(model: Model) -> set[Expr]:
    """The symbols in speeds that vary."""
    speeds = model.departures.speeds
    return set().union(*(x.free_symbols for x in speeds if model.departures.varying))


def is_rational_model(model: Model) -> bool:
    """Whether every result is a rational function of the symbols."""
    transform = model.arrivals.transform(0, sympy.Dummy("s", positive=True))
    return all(map(is_rational, (transform, *rate_parts(model), model.batch.chance(1))))


def check_states(model: Model, states: int, most_irrational: int) -> None:
    most = MAX_SYMBOLIC_STATES if model.free_symbols else MAX_RATIONAL_STATES
    if states > (most if is_rational_model(model) else most_irrational):
        raise too_large(model)


def stand_ins_for(values: Iterable[Expr]) -> dict[Expr, Expr]:
    """Symbols for the values that are not rational, whose insides are not to be multiplied out."""
    return {x: sympy.Dummy() for x in values if not is_rational(x)}


def departures_in(model: Model, lift: Callable[[Expr], Any]) -> Departures:
    """r(n) in an algebra. Nothing is rounded there, so rates that fall need no care."""
    rates = model.departures
    speeds = [lift(x) for x in rates.speeds]
    if rates.plain:
        return EqualServers(rates.servers, speeds[0])
    return UnequalRates(rates.servers, speeds, len(speeds), lift(rates.abandon_rate), rises=True)


def mean_busy(time_average: Sequence[Any], servers: int) -> Any:
    """The mean number in service, from p(0..c-1)."""
    return servers - sum_of_products(time_average, range(servers, 0, -1))
