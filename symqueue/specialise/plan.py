"""The kernel objects that solve a model. The library builds them; the mpmath target prints them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from symqueue.errors import LimitError
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import General
from symqueue.model.batches import BatchLaw, GeneralBatch
from symqueue.model.description import Model
from symqueue.model.law import Law
from symqueue.model.symbols import Expr
from symqueue.solve.batch import Listed
from symqueue.solve.finite import FiniteRoom
from symqueue.solve.laws.analytic import Analytic
from symqueue.solve.laws.callback import Callback
from symqueue.solve.laws.observed import Observed
from symqueue.solve.laws.phases import Phases
from symqueue.solve.laws.quadrature import Density
from symqueue.solve.laws.recurrent import Recurrent
from symqueue.solve.laws.transform import Derivatives
from symqueue.solve.named_batch import Named
from symqueue.solve.system import Steady, System
from symqueue.solve.unbounded_batch import Unbounded
from symqueue.solve.unlimited import UnlimitedRoom
from symqueue.solve.unlimited_batches import UnlimitedBatches
from symqueue.specialise.terms import ORDER, RATE, generic, panjer_coefficients, weight_of

MAX_CAPACITY = 20_000
#: Capacity squared times the largest batch that can get in.
MAX_BATCH_WORK = 1_000_000_000
_NODE = sympy.Dummy("y", real=True)


@dataclass(frozen=True)
class Build:
    """A call of a kernel class. Its arguments are expressions, tuples, and the kinds below."""

    cls: type
    arguments: Mapping[str, Any]


@dataclass(frozen=True)
class Function:
    """`body`, to be lambdified in `arguments`. `parameters` gives its other symbols' values."""

    body: Expr
    arguments: tuple[Expr, ...]
    parameters: Mapping[Expr, Expr]


@dataclass(frozen=True)
class Supplied:
    """A value that only the caller of an evaluator can give."""

    name: str


def template_of(law: Law) -> tuple[Any, dict[Expr, Expr]]:
    """The generic member of the law's family, and the values that turn it into `law`."""
    if law.depths:
        return law, {x: x for x in sorted(law.free_symbols, key=str)}
    family: Any = type(law)
    template = generic(family, tuple(law.parameters()))
    return template, dict(zip(template.parameters().values(), law.parameters().values()))


def _function(body: Expr, arguments: tuple[Expr, ...], values: Mapping[Expr, Expr]) -> Function:
    used = body.free_symbols
    return Function(body, arguments, {x: value for x, value in values.items() if x in used})


def arrivals_plan(law: ArrivalLaw) -> Build:
    """The fastest kernel law that `law` says enough for."""
    if isinstance(law, General):
        return Build(Callback, {"transform": Supplied("transform"), "rate": law.rate})
    if phases := law.phases():
        return Build(Phases, {"alpha": phases[0], "T": phases[1]})
    if atoms := law.atoms():
        return Build(Observed, {"gaps": atoms[0], "unit": atoms[1]})
    template, values = template_of(law)
    closed = _by_transform(template, values, 1 / law.rate)
    if substitution := template.substitution(_NODE):
        time, density = (_function(x, (_NODE,), values) for x in substitution)
        arguments = {"average": 1 / law.rate, "time": time, "density": density, "closed": closed}
        return Build(Density, arguments)
    assert closed, "a law without a closed transform needs a substitution"
    return closed


def _by_transform(law: ArrivalLaw, values: Mapping[Expr, Expr], mean: Expr) -> Build | None:
    """The kernel law that needs only the transform, unless that is an integral."""
    weight = weight_of(law)
    if weight.has(sympy.Integral):
        return None
    if coefficients := panjer_coefficients(weight):
        bodies = zip(("transform", "a", "b"), (law.transform(0, RATE), *coefficients))
        functions = {name: _function(body, (RATE,), values) for name, body in bodies}
        return Build(Recurrent, {"average": mean, **functions})
    average = _function(1 / law.rate, (), values)
    if weight.has(sympy.Derivative):
        transform = _function(law.transform(0, RATE), (RATE,), values)
        return Build(Analytic, {"average": average, "transform": transform})
    return Build(
        Derivatives, {"average": average, "weight": _function(weight, (ORDER, RATE), values)}
    )


def batch_plan(law: BatchLaw) -> Build:
    """The kernel's form of a batch law."""
    if isinstance(law, GeneralBatch):
        return Build(Named, {"values": Supplied("sizes"), "beyond": Supplied("beyond")})
    if law.largest is not None:
        return Build(Listed, {"chances": tuple(map(law.chance, range(1, law.largest + 1)))})
    template, values = template_of(law)
    coefficients = panjer_coefficients(template.chance(ORDER))
    assert coefficients, "an unbounded batch law needs a recurrence of Panjer's kind"
    a, b = (sympy.S(x.xreplace(values)) for x in coefficients)
    average, first = (_function(x, (), values) for x in (template.mean, template.chance(1)))
    return Build(Unbounded, {"average": average, "first": first, "a": a, "b": b})


def check_size(model: Model) -> None:
    """Refuse finite room that would take more than a few minutes."""
    if model.capacity is None:
        return
    if model.capacity > MAX_CAPACITY:
        raise LimitError(
            f"capacity {model.capacity} is past the limit: "
            f"use at most {MAX_CAPACITY}, or unlimited room."
        )
    largest = min(model.batch.largest or model.capacity, model.capacity)
    if model.capacity**2 * largest > MAX_BATCH_WORK:
        raise LimitError(
            f"capacity {model.capacity} with batches of up to {largest} is past the limit: keep "
            f"the capacity squared times the largest batch within {MAX_BATCH_WORK:,}."
        )


def system_plan(model: Model) -> Build:
    """The kernel's form of a model."""
    check_size(model)
    return Build(
        System,
        {
            "servers": model.servers,
            "capacity": model.capacity,
            "service_rate": model.service_rate,
            "arrivals": arrivals_plan(model.arrivals),
            "batch": batch_plan(model.batch),
            "full_rejection": model.full_rejection,
        },
    )


def method_for(model: Model) -> type[Steady]:
    """The solver for a model."""
    if model.capacity is not None:
        return FiniteRoom
    return UnlimitedRoom if model.single else UnlimitedBatches
