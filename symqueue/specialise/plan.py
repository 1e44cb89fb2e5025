"""The objects that solve a model. The library builds them, and the targets print them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import sympy

from symqueue.algorithms.admission import (
    Admission,
    Balking,
    GeometricAdmission,
    GeometricBalking,
    SingleAdmission,
    SingleBalking,
    TruncatedAdmission,
    TruncatedBalking,
)
from symqueue.algorithms.chains.blocks import BlockChain
from symqueue.algorithms.chains.phase_chain import PhaseChain
from symqueue.algorithms.truncation import MAX_CAPACITY
from symqueue.errors import LimitError, SymqueueError
from symqueue.keywords import given_as
from symqueue.model.arrival_law import ArrivalLaw, Vector
from symqueue.model.arrivals import General
from symqueue.model.balking import FOUND, Joining
from symqueue.model.batches import BatchLaw, GeneralBatch
from symqueue.model.constants import factored
from symqueue.model.densities import Uniform
from symqueue.model.description import Model
from symqueue.model.law import Law, check
from symqueue.model.markovian import MAP, GeneralMAP, MarkovianProcess
from symqueue.model.symbols import Expr
from symqueue.solve.balking import JoiningChances
from symqueue.solve.batch import Listed, Named, Unbounded
from symqueue.solve.laws.callback import Callback
from symqueue.solve.laws.gamma import GammaArrivals
from symqueue.solve.laws.markovian import MarkovianArrivals
from symqueue.solve.laws.observed import Observed
from symqueue.solve.laws.phases import PhaseArrivals
from symqueue.solve.laws.poisson import PoissonArrivals, SourceArrivals
from symqueue.solve.laws.quadrature import Density
from symqueue.solve.laws.transform import Analytic, Derivatives
from symqueue.solve.laws.uniform import UniformArrivals
from symqueue.solve.methods.method import Method
from symqueue.solve.select import Structure, chosen_method
from symqueue.solve.system import EqualServersSystem, System
from symqueue.specialise.terms import (
    ORDER,
    RATE,
    gamma_scale,
    generic,
    panjer_coefficients,
    weight_of,
)
from symqueue.specialise.unrolling import PhasePattern, unrolled_blocks, unrolled_chain

_BALKING: dict[type[Admission], type[Admission]] = {
    Admission: Balking,
    SingleAdmission: SingleBalking,
    GeometricAdmission: GeometricBalking,
    TruncatedAdmission: TruncatedBalking,
}
#: The levels at which a formula for joining is sampled, to find from where on it stays small.
_SAMPLED_LEVELS = sorted({int(1.2**k) for k in range(115)})
_NODE = sympy.Dummy("y", real=True)


@dataclass(frozen=True)
class Build:
    """A call of a solver's class. Its arguments are expressions, tuples, and the kinds below."""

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


@dataclass(frozen=True)
class OfLevel:
    """An exact function of the number found."""

    body: Expr


@dataclass(frozen=True)
class Written:
    """The `source` of a subclass of `PhaseChain` or `BlockChain`."""

    source: str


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


def missing_process() -> str:
    """The refusal of numbers for MAP arrivals without their matrices."""
    example = given_as({"arrivals": MAP.example})
    return f"MAP arrivals have no numbers: give the matrices, as in {example}."


def _phases_plan(alpha: Vector, T: tuple[Vector, ...], batch: BatchLaw | None) -> Build:
    pairs = list(product(range(len(alpha)), repeat=2))
    moves = tuple(sympy.S.Zero if i == j else T[i][j] for i, j in pairs)
    exits = tuple(-sympy.Add(*row) for row in T)
    exits = tuple(x if x.is_Atom else factored(x) for x in exits)
    steps = [0, *(j - i for (i, j), rate in zip(pairs, moves) if rate != 0)]
    ahead, behind = max(steps), -min(steps)
    kind: Any = PhaseChain
    if batch is not None and (reach := _fixed_reach(batch)):
        places: dict[Expr, int | str] = {sympy.S.Zero: 0}
        # A rate of 1 is not noted, so that one pattern serves a family at all its rates.
        links, ends = (
            tuple(places.setdefault(x, f"phases.{name}[{k}]") for k, x in enumerate(rates))
            for name, rates in (("moves", moves), ("exits", exits))
        )
        starts = tuple(int(x) if x in (0, 1) else f"phases.alpha[{k}]" for k, x in enumerate(alpha))
        pattern = PhasePattern(starts, links, ends, ahead, behind)
        rule: Any = admission_class(batch)
        if source := unrolled_chain(pattern, rule, reach):
            kind = Written(source)
    rates = {"alpha": tuple(alpha), "moves": moves, "exits": exits}
    return Build(PhaseArrivals, rates | {"ahead": ahead, "behind": behind, "kind": kind})


def _process_plan(law: MarkovianProcess, batch: BatchLaw | None) -> Build:
    D0, D1 = (matrix.flat() for matrix in law.matrices)
    phases = law.matrices[0].rows
    D0[:: phases + 1] = [sympy.S.Zero] * phases
    kind: Any = BlockChain
    if batch is not None and (reach := _fixed_reach(batch)):
        rule: Any = admission_class(batch)
        if source := unrolled_blocks(tuple(x != 0 for x in D0 + D1), rule, reach):
            kind = Written(source)
    return Build(MarkovianArrivals, {"moves": (*D0,), "arrivals": (*D1,), "kind": kind})


def arrivals_plan(law: ArrivalLaw, batch: BatchLaw | None = None) -> Build:
    """The fastest law of the solver that `law` says enough for. `batch` is given if the chain for
    finite room may be written out for those batches."""
    if isinstance(law, MarkovianProcess):
        return _process_plan(law, batch)
    if isinstance(law, GeneralMAP):
        raise SymqueueError(missing_process())
    if isinstance(law, General):
        return Build(Callback, {"transform": Supplied("transform"), "rate": law.rate})
    if phases := law.phases():
        return _phases_plan(*phases, batch)
    if atoms := law.atoms():
        return Build(Observed, {"gaps": atoms[0], "unit": atoms[1]})
    if isinstance(law, Uniform):
        return Build(UniformArrivals, {"low": law.low, "high": law.high})
    template, values = template_of(law)
    closed = _by_transform(template, values, 1 / law.rate)
    if substitution := template.substitution(_NODE):
        time, density = (_function(x, (_NODE,), values) for x in substitution)
        arguments = {"average": 1 / law.rate, "time": time, "density": density, "closed": closed}
        return Build(Density, arguments)
    assert closed, "a law without a closed transform needs a substitution"
    return closed


def _by_transform(law: ArrivalLaw, values: Mapping[Expr, Expr], mean: Expr) -> Build | None:
    """The solver's law that needs only the transform, unless that is an integral."""
    weight = weight_of(law)
    if weight.has(sympy.Integral):
        return None
    # Deterministic arrivals come here too, as a gamma law of scale 0.
    if (scale := gamma_scale(law)) is not None:
        return Build(GammaArrivals, {"average": mean, "scale": sympy.S(scale.xreplace(values))})
    average = _function(1 / law.rate, (), values)
    if weight.has(sympy.Derivative):
        transform = _function(law.transform(0, RATE), (RATE,), values)
        return Build(Analytic, {"average": average, "transform": transform})
    return Build(
        Derivatives, {"average": average, "weight": _function(weight, (ORDER, RATE), values)}
    )


def _recurrence(law: BatchLaw) -> tuple[Expr, Expr]:
    """Panjer's a and b for the family of a law that has no largest size."""
    coefficients = panjer_coefficients(template_of(law)[0].chance(ORDER))
    assert coefficients, "an unbounded batch law needs a recurrence of Panjer's kind"
    return coefficients


def admission_class(law: BatchLaw) -> type[Admission]:
    """The class that computes admission fastest for these batch sizes."""
    if law.largest is not None or isinstance(law, GeneralBatch):
        return SingleAdmission if law.largest == 1 else Admission
    a, b = _recurrence(law)
    return GeometricAdmission if a == b else TruncatedAdmission


def _fixed_reach(law: BatchLaw) -> int | None:
    return 1 if admission_class(law).memoryless else law.largest


def batch_plan(law: BatchLaw, balking: bool = False) -> Build:
    """The solver's form of a batch law."""
    if isinstance(law, GeneralBatch):
        return Build(Named, {"values": Supplied("sizes"), "beyond": Supplied("beyond")})
    rule = _BALKING[admission_class(law)] if balking else admission_class(law)
    if law.largest is not None:
        chances = tuple(map(law.chance, range(1, law.largest + 1)))
        return Build(Listed, {"rule": rule, "chances": chances})
    template, values = template_of(law)
    a, b = (sympy.S(x.xreplace(values)) for x in _recurrence(law))
    average, first = (_function(x, (), values) for x in (template.mean, template.chance(1)))
    return Build(Unbounded, {"rule": rule, "average": average, "first": first, "a": a, "b": b})


@lru_cache(16)
def _joining_plan(join: Joining, unlimited: bool) -> Build:
    formula = join.formula
    arguments: dict[str, Any] = {"listed": join.values if formula is None else join.values[:-1]}
    if formula is not None:
        arguments["formula"] = OfLevel(formula)
    if unlimited:
        samples = list(enumerate(arguments["listed"]))
        for n in (x for x in _SAMPLED_LEVELS if formula is not None and x >= len(join.values) - 1):
            value = join.values[-1].xreplace({FOUND: sympy.Float(n, 40)}).evalf(30)
            if not (value.is_Number and value.is_finite and 0 <= float(value) <= 1):
                check([join.in_range(n, value.evalf(6))])
            samples.append((n, sympy.Rational(float(value))))
        check([join.in_range("∞", join.limit)])
        arguments["samples"] = (*samples, (_SAMPLED_LEVELS[-1], join.limit))
    return Build(JoiningChances, arguments)


def _poisson_plan(model: Model) -> Build:
    if model.population is None:
        return Build(PoissonArrivals, {"rate": model.arrivals.rate})
    return Build(SourceArrivals, {"rate": model.arrivals.rate, "population": model.population})


def system_plan(model: Model, birth_death: bool = True) -> Build:
    """The solver's form of a model, whose size may be in letters. Without `birth_death`, Poisson
    arrivals are a law like others."""
    capacity = model.capacity
    if isinstance(capacity, int) and capacity > MAX_CAPACITY:
        raise LimitError(
            f"capacity {capacity} is past the limit: use at most {MAX_CAPACITY}, or unlimited room."
        )
    largest, rates = model.batch.largest or 1, model.departures
    balking = model.join.balking
    uses_finite_chain = rates.always_stable or (model.single and not model.arrivals.renewal)
    least_room = capacity if isinstance(capacity, int) else 1
    # Whether the chain for finite room may be written out for these batches.
    may_unroll = not balking and (uses_finite_chain if capacity is None else largest <= least_room)
    joining = {"joining": _joining_plan(model.join, capacity is None)} if balking else {}
    abandonment = {"abandon_rate": rates.abandon_rate} if rates.abandoning else {}
    rejection = {} if model.single else {"rejection": model.rejection}
    return Build(
        System if rates.varying or rates.abandoning else EqualServersSystem,
        {
            "servers": model.servers,
            "capacity": model.capacity,
            "service_rate": model.service_rate,
            "arrivals": _poisson_plan(model)
            if birth_death and model.birth_death
            else arrivals_plan(model.arrivals, model.batch if may_unroll else None),
            "batch": batch_plan(model.batch, balking),
            **rejection,
            **abandonment,
            **joining,
        },
    )


def constant_attributes(model: Model) -> dict[str, Any]:
    """The attributes, after a dot, that have one value in every object that solves `model`.

    The size of a finite room only decides which of several right ways is the quickest.
    """
    facts: dict[str, Any] = {} if model.join.balking else {".joining": None}
    return facts if not isinstance(model.capacity, int) else facts | {".capacity": model.capacity}


def method_for(model: Model, name: str = "auto") -> type[Method]:
    """The method of this `name` for the model's steady state."""
    rates, poisson_batches = model.departures, admission_class(model.batch) is TruncatedAdmission
    places = None if model.capacity is None else model.capacity - model.servers
    structure = Structure(
        # A method for small room serves any size.
        waiting_places=0 if isinstance(places, sympy.Expr) else places,
        endless_servers=rates.endless,
        abandonment=rates.abandoning,
        equal_speeds=not rates.varying,
        single_arrivals=model.single,
        poisson_batches=poisson_batches,
        phase_type=bool(poisson_batches and model.arrivals.phases()),
        birth_death=model.birth_death,
        finite_source=model.population is not None,
        balking=model.join.balking,
        renewal=model.arrivals.renewal,
    )
    return chosen_method(structure, name)
