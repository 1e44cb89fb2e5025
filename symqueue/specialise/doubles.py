"""A model as the pieces that an evaluator in double precision is written from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import mpmath
import sympy
from sympy.codegen.cfunctions import expm1, log1p

from symqueue.algorithms.sojourn import sojourn
from symqueue.errors import SymqueueError
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import Deterministic
from symqueue.model.batches import BatchLaw, GeneralBatch
from symqueue.model.densities import Uniform
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.specialise.plan import check_size, template_of
from symqueue.specialise.terms import ORDER, RATE, panjer_coefficients, weight_of
from symqueue.specialise.tracing import Tape, Traced
from symqueue.symbolic.entries import shown_states

MAX_STATEMENTS = 20_000
#: Enough Gauss nodes for t^n exp(-s t), wherever that matters, on a panel over which s t gains 100.
GAUSS_NODES = 80


def refuse(what: str) -> SymqueueError:
    return SymqueueError(f"{what} cannot be evaluated in doubles: use --target mpmath.")


@dataclass(frozen=True)
class PhaseForm:
    """`statements` find `times` = start (rate I - T)^-1 from start[i], move[k] and leave[i]."""

    alpha: Sequence[Expr]
    moves: Sequence[Expr]
    exits: Sequence[Expr]
    statements: Sequence[tuple[str, str, bool]]
    times: Sequence[str]


@dataclass(frozen=True)
class MixtureForm:
    """A mixture of laws that differ only in their `mean`, with weights w(n) that follow from

    w(0) = exp(log_transform), and w(n + 1) = w(n) (a + b n) / (n + 1).
    """

    log_transform: Expr
    a: Expr
    b: Expr
    #: The values of their other parameters.
    shapes: dict[Expr, Expr]
    #: The means are `offset + unit * place`, with these `shares`. If `panels`, the places are
    #: those of a Gauss rule on [0, 1], to be repeated over as many panels as the load needs.
    offset: Expr
    unit: Expr
    places: Sequence[Expr]
    shares: Sequence[Expr]
    panels: bool = False


@dataclass(frozen=True)
class BatchForm:
    """Listed `chances` b(1), b(2), ..., or else `first` = b(1) and Panjer's `a` and `b`."""

    mean: Expr
    largest: int
    chances: Sequence[Expr] = ()
    first: Expr = None
    a: Expr = None
    b: Expr = None


@dataclass(frozen=True)
class Doubles:
    model: Model
    arrivals: PhaseForm | MixtureForm
    batch: BatchForm
    #: The highest level that is followed, and the number of rows that `matrix` gives.
    top: int
    states: int


def _phase_form(alpha: Sequence[Expr], T: Sequence[Sequence[Expr]]) -> PhaseForm:
    tape, size = Tape(), len(alpha)
    links = [(i, j) for i in range(size) for j in range(size) if i != j and T[i][j] != 0]
    exits = [sympy.expand(-sum(row)) for row in T]
    moves: list[dict[int, Any]] = [{} for _ in T]
    for k, (i, j) in enumerate(links):
        moves[i][j] = Traced(tape, f"move[{k}]")
    leaving: list[Any] = [0 if x == 0 else Traced(tape, f"leave[{i}]") for i, x in enumerate(exits)]
    start: list[Any] = [Traced(tape, f"start[{i}]", varying=True) for i in range(size)]
    rate: Any = Traced(tape, "rate")
    times = [x.text for x in sojourn(moves, leaving, rate, start)]
    if len(tape.names) > MAX_STATEMENTS:
        raise refuse("a phase-type law this large and dense")
    return PhaseForm(alpha, [T[i][j] for i, j in links], exits, tape.statements(times), times)


def _logarithm(transform: Expr) -> Expr:
    """log A*(s), in a form that keeps its digits for small s. It relies on A*(0) = 1."""
    terms = []
    for factor in sympy.Mul.make_args(transform):
        base, power = factor.as_base_exp()
        if base is sympy.E:
            terms.append(power)
        elif factor.has(RATE):
            start = base.subs(RATE, 0)
            if sympy.denom(sympy.together(base)).has(RATE):
                base, start, power = 1 / base, 1 / start, -power
            terms.append(power * log1p(sympy.factor(base / start - 1)))
    return sympy.Add(*terms)


@cache
def _gauss_rule() -> tuple[list[Expr], list[Expr]]:
    """Nodes and weights on [0, 1], the same on every machine."""
    context, nodes, weights = mpmath.MPContext(), [], []
    context.dps = 30
    for k in range(GAUSS_NODES, 0, -1):
        x = context.cospi(context.mpf(4 * k - 1) / (4 * GAUSS_NODES + 2))
        for _ in range(6):
            value, below = (context.legendre(GAUSS_NODES - step, x) for step in (0, 1))
            slope = GAUSS_NODES * (below - x * value) / (1 - x * x)
            x -= value / slope
        nodes.append(float((1 + x) / 2))
        weights.append(float(1 / ((1 - x * x) * slope**2)))
    return nodes, weights


def _mixture_form(law: ArrivalLaw) -> MixtureForm:
    zero, one = sympy.S.Zero, sympy.S.One
    spread: tuple[Any, ...] = (zero, 1 / law.rate, [one], [one])
    if atoms := law.atoms():
        repeats = Counter(atoms[0])
        # Whole ticks can be too large for a double, so they are taken relative to the largest.
        scale = max((x for x in repeats if isinstance(x, int)), default=1)
        places = [x / scale for x in repeats]
        spread = (zero, atoms[1] * scale, places, [k / len(atoms[0]) for k in repeats.values()])
    elif isinstance(law, Uniform):
        spread = (law.low, law.high - law.low, *_gauss_rule(), True)
    template, values = template_of(Deterministic() if atoms or isinstance(law, Uniform) else law)
    coefficients = panjer_coefficients(weight_of(template)) if law.name != "general" else None
    if coefficients is None or "mean" not in template.parameters():
        raise refuse(f"{law.name} arrivals")
    shapes = {x: value for x, value in values.items() if x.name != "mean"}
    return MixtureForm(_logarithm(template.transform(0, RATE)), *coefficients, shapes, *spread)


def _careful(expr: Expr) -> Expr:
    """`expr` with expm1 in place of each difference between an exponential and 1."""
    x = sympy.Wild("x")
    return expr.replace(sympy.exp(x) - 1, expm1(x)).replace(1 - sympy.exp(x), -expm1(x))


def _batch_form(law: BatchLaw, top: int) -> BatchForm:
    if isinstance(law, GeneralBatch):
        raise refuse("general batches")
    if law.largest is not None:
        chances = [law.chance(k) for k in range(1, law.largest + 1)]
        return BatchForm(law.mean, law.largest, chances)
    template, values = template_of(law)
    coefficients = panjer_coefficients(template.chance(ORDER))
    assert coefficients
    mean, first, a, b = (
        sympy.S(_careful(x).xreplace(values))
        for x in (template.mean, template.chance(1), *coefficients)
    )
    return BatchForm(mean, top, (), first, a, b)


def doubles(model: Model) -> Doubles:
    """The pieces for `model`, or a refusal if doubles cannot serve it."""
    check_size(model)
    if model.capacity is None and not model.single:
        raise refuse("unlimited room with batches")
    states = shown_states(model, None)
    top = model.capacity or states
    model.check_admits()
    phases = model.arrivals.phases()
    arrivals = _phase_form(*phases) if phases else _mixture_form(model.arrivals)
    return Doubles(model, arrivals, _batch_form(model.batch, top), top, states)
