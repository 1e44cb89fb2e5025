"""Numbers for a model whose every parameter is known."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

from symqueue.algorithms.measures import Measures
from symqueue.algorithms.numbers.decimals import ZERO, working_digits
from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import checked_digits
from symqueue.keywords import given_as
from symqueue.model.arrivals import General
from symqueue.model.balking import FOUND
from symqueue.model.batches import GeneralBatch
from symqueue.model.constants import holds, substituted, value_of
from symqueue.model.description import Model
from symqueue.model.markovian import GeneralMAP, MarkovianProcess
from symqueue.model.own_transform import Transform
from symqueue.model.symbols import Expr
from symqueue.solve.gradient import Direction, gradient_of
from symqueue.solve.laws.formula import Formula
from symqueue.solve.matrix import corner_rows, transition_matrix
from symqueue.solve.methods.gth import GthElimination
from symqueue.solve.methods.takacs import TakacsFormula, check_distribution_servers
from symqueue.solve.precision import computing, parameter_digits, publish
from symqueue.solve.solution import Solution, solve_system
from symqueue.solve.system import System, unstable
from symqueue.specialise.plan import (
    Build,
    Function,
    OfLevel,
    Written,
    arrivals_plan,
    method_for,
    missing_process,
    system_plan,
)
from symqueue.specialise.printer import lambdified
from symqueue.specialise.unrolling import chain_class
from symqueue.symbolic.transitions.entries import shown_states

MAX_DECIMAL_STATES = 2_001
_KEYWORDS = {"lam": "arrival_rate", "mu": "service_rate", "theta": "abandon_rate"}


def missing_numbers(model: Model) -> str | None:
    """What stands between `model` and numbers, with its cure; None if nothing does."""
    if isinstance(model.arrivals, GeneralMAP):
        return missing_process()
    if isinstance(model.arrivals, General):
        example = given_as({"arrivals": "erlang(k=2)"})
        return f"general arrivals have no numbers: name a law, as in D/M/3/6 or {example}."
    if isinstance(model.batch, GeneralBatch):
        example = given_as({"batch": "pmf([0.5, 0.5])"})
        return f"general batches have no numbers: name a law, as in {example}."
    names = [x.name for x in model.free_symbols]
    if not names:
        return None
    rates: dict[str, object] = {_KEYWORDS[x]: "VALUE" for x in names if x in _KEYWORDS}
    cures = given_as(rates, tuple(x for x in names if x not in _KEYWORDS))
    verb = "is a symbol" if len(names) == 1 else "are symbols"
    return f"{', '.join(names)} {verb} where a number is needed: give {cures}."


@lru_cache(2**14)
def _at_level(formula: Expr, found: Fraction, digits: int) -> Fraction:
    """A probability of which so many digits are right, and as many of its complement."""
    value = substituted(formula, {FOUND: sympy.Integer(found)})
    if not value.is_real:
        raise ZeroDivisionError
    chance = value_of(value, digits)
    return chance if value.is_Rational or 2 * chance < 1 else 1 - value_of(1 - value, digits)


def built(plan: Any, digits: int) -> Any:
    """The solver's object that `plan` describes."""
    if isinstance(plan, Build):
        return plan.cls(**{key: built(value, digits) for key, value in plan.arguments.items()})
    if isinstance(plan, Function):
        function = lambdified((*plan.parameters, *plan.arguments), plan.body)
        return Formula(function, *built(tuple(plan.parameters.values()), digits))
    if isinstance(plan, OfLevel):
        return lambda n: _at_level(plan.body, n, 100 * (working_digits() // 100 + 2))
    if isinstance(plan, Written):
        return chain_class(plan.source)
    if isinstance(plan, tuple):
        return [item if type(item) is int else built(item, digits) for item in plan]
    if isinstance(plan, sympy.Rational):
        return Fraction(plan.p, plan.q)
    if isinstance(plan, sympy.Expr):
        return value_of(plan, parameter_digits(digits))
    return plan


def system_of(model: Model, digits: int, method: str = "auto") -> System:
    """The model in the solver's terms, for the `method` of this name."""
    if cause := missing_numbers(model):
        raise SymqueueError(cause)
    birth_death = method == "auto" or method_for(model, method) is not GthElimination
    system: System = built(system_plan(model, birth_death), checked_digits(digits))
    return system


def solve(model: Model, digits: int, method: str = "auto") -> Solution:
    """The steady state, to `digits` digits."""
    return solve_system(system_of(model, digits, method), method_for(model, method), digits)


def check_distribution(model: Model, method: str = "auto") -> None:
    """Refuse, before the measures are found, a distribution that is past the limit."""
    if method_for(model, method) is TakacsFormula:
        check_distribution_servers(model.servers)


def gradient(model: Model, digits: int, method: str = "auto") -> dict[str, Measures]:
    """The derivatives of the measures by the arrival rate, the service rate and, if customers
    abandon, theta. Speeds that vary all gain the same amount."""
    system, law, rates = system_of(model, digits, method), model.arrivals, model.departures

    def with_arrivals(amount: Fraction) -> System:
        faster = law.with_rate(law.rate + sympy.Rational(amount))
        return system_of(replace(model, arrivals=faster), digits, method)

    def with_service(amount: Fraction) -> System:
        given = system.service_rate
        faster = given + amount if isinstance(given, Fraction) else [x + amount for x in given]
        return replace(system, service_rate=faster)

    def with_abandonment(amount: Fraction) -> System:
        return replace(system, abandon_rate=system.abandon_rate + amount)

    def roughly(rate: Expr) -> Fraction:
        return Fraction(str(rate.evalf(30).evalf(1)))

    directions = {
        "arrival_rate": Direction(roughly(law.rate), with_arrivals),
        "service_rate": Direction(min(map(roughly, rates.speeds)), with_service),
    }
    if rates.abandoning:
        directions["abandon_rate"] = Direction(roughly(rates.abandon_rate), with_abandonment)
    return gradient_of(system, method_for(model, method), directions, digits)


def phase_count(model: Model) -> int:
    """How many states of P each level has, if that is known, and otherwise 1."""
    law = model.arrivals
    return len(law.given_rates()[0]) if isinstance(law, MarkovianProcess) else 1


def decimal_matrix(model: Model, size: Any, digits: int) -> Any:
    """P or its corner as an mpmath matrix, to `digits` digits."""
    states, phases = shown_states(model, size), phase_count(model)
    if states * phases > MAX_DECIMAL_STATES:
        raise LimitError(
            f"a matrix of {states * phases} states is past the limit: "
            f"ask for a corner with --size {MAX_DECIMAL_STATES // phases} or less."
        )
    return transition_matrix(system_of(model, digits), states, digits)


def decimal_entry(model: Model, i: int, j: int, digits: int) -> Any:
    """P(i, j) as an mpmath number, or for a process with phases as an mpmath matrix."""
    if not model.arrivals.renewal:
        m = phase_count(model)
        corner = decimal_matrix(model, max(i, j) + 1, digits)
        return corner[m * i : m * (i + 1), m * j : m * (j + 1)]
    system = system_of(model, digits)
    with computing(digits + system.guard_digits):
        row = corner_rows(system, max(i, j) + 1)[i]
        return publish(row[j] if j < len(row) else ZERO)


def check_has_measures(model: Model) -> None:
    """Refuse a model that is known to have no measures, even while symbols remain."""
    model.check_admits()
    if model.geometric_tail and (load := model.load).is_number and holds(load >= 1):
        raise unstable(Decimal(str((load * model.servers).evalf(40))), model.servers)


def check_law(model: Model) -> None:
    """Refuse a user's transform that is no distribution's, if it has numbers apart from a scale."""
    law = model.arrivals
    if isinstance(law, Transform) and len(law.free_symbols) == 1:
        law = Transform(sympy.factor(law.with_rate(sympy.S.One).expr, deep=True))
    if isinstance(law, Transform) and not law.free_symbols:
        built(arrivals_plan(law), 15)
