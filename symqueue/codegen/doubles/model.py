"""One model for the targets in doubles, written in the algorithms' own part of Python.

It is a function `describe`, from the parameters' values to a `Point`. Each target then translates
it along with the algorithms, so no target knows any law.
"""

import math
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import mpmath
import sympy

from symqueue.algorithms.chains.band import BandedChain
from symqueue.algorithms.chains.birth_death import BirthDeath, FiniteSource
from symqueue.algorithms.chains.blocks import BlockChain
from symqueue.algorithms.chains.phase_chain import PhaseChain
from symqueue.algorithms.departures import EqualServers, UnequalRates
from symqueue.algorithms.laws.atoms import Atoms
from symqueue.algorithms.laws.gamma import GammaLaw
from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.laws.poisson import PoissonLaw
from symqueue.algorithms.laws.process import Process
from symqueue.algorithms.measures import BalkingMeasures
from symqueue.algorithms.points import (
    BalkingPoint,
    FinitePoint,
    Point,
    PoissonPoint,
    TruncatedPoint,
    UnlimitedPoint,
)
from symqueue.algorithms.wait_questions import Questions
from symqueue.codegen.common import wrapped
from symqueue.codegen.doubles.printer import CarefulPrinter, DoublePrinter, refuse
from symqueue.codegen.parameters import arguments_of, with_capacity_written
from symqueue.codegen.python_bundle.bundle import Bundle
from symqueue.model.balking import FOUND
from symqueue.model.batches import GeneralBatch
from symqueue.model.densities import Uniform
from symqueue.model.description import Model
from symqueue.model.own_transform import Transform
from symqueue.model.symbols import Expr
from symqueue.solve.laws.gamma import GammaArrivals
from symqueue.solve.laws.markovian import MarkovianArrivals
from symqueue.solve.laws.observed import Observed
from symqueue.solve.laws.phases import PhaseArrivals
from symqueue.solve.laws.poisson import PoissonArrivals
from symqueue.specialise.plan import Build, Function, Written, system_plan
from symqueue.specialise.unrolling import CLASS_NAME
from symqueue.symbolic.transitions.entries import shown_levels

#: Enough Gauss nodes for t^n exp(-s t), wherever that matters, on a panel over which s t gains 100.
GAUSS_NODES = 80
#: Memory is planned for this size in place of a letter, and for so many levels past the servers
#: where unlimited room is truncated.
_USUAL_SIZE, _USUAL_LEVELS = 100, 4000
_USED = [Atoms, BandedChain, BlockChain, GammaLaw, PhaseChain, PoissonLaw, Questions]
_TRUNCATED_HEAD = """class ModelPoint(TruncatedPoint):
    def chain_for(self, capacity: int) -> EmbeddedChain:
"""
_HEAD = '''def describe(parameter: Vector) -> Point:
    """The queue at these values of its symbols."""
'''
_STATES_HEAD = '''

def states_at(size: Vector) -> int:
    """The number of levels, from 0 on, that the distributions and the matrix have at this size."""
'''


@dataclass(frozen=True)
class DoubleModel:
    """`bundle` has the algorithms and `describe`, in which `classes` stand for their bases."""

    bundle: Bundle
    classes: Sequence[str]
    #: The highest level that is followed, and the number of levels that `matrix` gives. They
    #: may be in the letters of the size.
    top: Any
    states: Any
    #: The rows of `matrix` for each level.
    phases: int
    #: Roughly how many numbers the work at one point holds, and how many of those each level.
    numbers: int
    per_level: int


@cache
def _gauss_rule() -> tuple[list[float], list[float]]:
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


def _complement(chance: Expr) -> Expr:
    if isinstance(chance, sympy.Min | sympy.Max):
        return (sympy.Max if isinstance(chance, sympy.Min) else sympy.Min)(
            *map(_complement, chance.args)
        )
    return 1 - chance


class _Description:
    """The lines of `describe`."""

    def __init__(self, model: Model, symbols: Sequence[Expr]) -> None:
        self.model = model
        # With this ending, no symbol's name can be a word of any language.
        names = {x: f"{x.name}_value" for x in symbols}
        self._names, self.lines = list(names.values()), list[str]()
        self.printer = CarefulPrinter(names | {FOUND: "found"}, self._named)
        self._sums: dict[str, str] = {}

    def _named(self, text: str) -> str:
        if text not in self._sums:
            self._sums[text] = f"sum{len(self._sums) + 1}"
            self.lines.append(f"{self._sums[text]} = {text}")
        return self._sums[text]

    def _text(self, value: Any) -> str:
        if isinstance(value, Function):
            return self._text(sympy.S(value.body.xreplace(value.parameters)))
        if isinstance(value, tuple | list):
            items = [self._text(item) for item in value]
            line = f"[{', '.join(items)}]"
            return line if len(line) < 60 else f"[\n{wrapped(items, ' ' * 4, 88)}\n]"
        return str(value) if isinstance(value, int | str) else self.printer.doprint(value)

    def assign(self, name: str, function: str, *arguments: Any) -> None:
        call = f"{function}({', '.join(map(self._text, arguments))})"
        self.lines.append(f"{name} = {call}")

    def size(self, name: str, value: Any) -> int | str:
        """A whole number; or its `name`, once it has been worked out from the letters."""
        if isinstance(value, int):
            return value
        self.assign(name, "as_integer", value)
        return name

    def ending(self, result: str) -> list[str]:
        """All the lines, from those that name the parameters which are read."""
        lines = [*self.lines, f"return {result}"]
        read = set(re.findall(r"\w+", "\n".join(lines)))
        return [f"{x} = parameter[{k}]" for k, x in enumerate(self._names) if x in read] + lines

    def departures(self) -> type:
        """Write the departure rates, and return their class."""
        rates = self.model.departures
        servers = self.size("servers", rates.servers)
        if not (rates.varying or rates.abandoning):
            self.assign("departures", "EqualServers", servers, rates.service_rate)
            return EqualServers
        self.lines.append(f"speeds = {self._text(rates.speeds)}")
        listed, theta = len(rates.speeds), rates.abandon_rate
        rises = f"never_falls(speeds, {listed})" if rates.varying else True
        self.assign("departures", "UnequalRates", servers, "speeds", listed, theta, rises)
        return UnequalRates

    def law(self, plan: Build, top: int | str) -> tuple[type, int]:
        """Write the arrival law, and return its class and the number of its phases or atoms."""
        given, law = plan.arguments, self.model.arrivals
        if issubclass(plan.cls, PoissonArrivals):
            self.assign("law", "PoissonLaw", given["rate"])
            return PoissonLaw, 1
        if plan.cls is PhaseArrivals:
            parts = (given[x] for x in ("alpha", "moves", "exits", "ahead", "behind"))
            self.assign("law", "Phases", len(given["alpha"]), *parts)
            return Phases, len(given["moves"])
        if issubclass(plan.cls, MarkovianArrivals):
            size = len(given["moves"])
            self.assign("law", "Process", math.isqrt(size), given["moves"], given["arrivals"])
            return Process, size
        if plan.cls is GammaArrivals:
            self.assign("law", "GammaLaw", given["average"], given["scale"])
            return GammaLaw, 1
        if plan.cls is Observed:
            repeats = Counter(given["gaps"])
            # Whole ticks can be too large for a double, so they are taken relative to the largest.
            scale = max((x for x in repeats if isinstance(x, int)), default=0) or 1
            in_order = all(isinstance(x, int) or sympy.S(x).is_number for x in repeats)
            gaps = sorted(repeats) if in_order else list(repeats)
            places = [x / scale if isinstance(x, int) else sympy.S(x) / scale for x in gaps]
            shares = [repeats[x] / len(given["gaps"]) for x in gaps]
            function = "Atoms" if in_order else "sorted_atoms"
            self.assign("law", function, len(gaps), places, shares, given["unit"] * scale)
            return Atoms, len(gaps)
        if isinstance(law, Uniform):
            rate = f"departures.fastest(0, {top})"
            self.assign(
                "law", "uniform_atoms", law.low, law.high, rate, top, GAUSS_NODES, *_gauss_rule()
            )
            return Atoms, 4 * GAUSS_NODES
        own = isinstance(law, Transform)
        raise refuse("arrivals given by a transform" if own else f"{law.title} arrivals")

    def admission(self, plan: Build, top: int | str) -> str:
        """Write the admission rule, and return its class."""
        given, model = plan.arguments, self.model
        if "chances" in given:
            self.assign(
                "sizes", "listed_sizes", [0.0, *given["chances"]], len(given["chances"]) + 1
            )
        else:
            self.assign(
                "sizes", "unbounded_sizes", *(given[x] for x in ("first", "a", "b", "average")), top
            )
        full = model.full_rejection and not model.single and model.capacity is not None
        rule: str = given["rule"].__name__
        self.assign("admission", rule, "sizes", top, full)
        if model.join.balking:
            self.balking(top)
        return rule

    def balking(self, top: int | str) -> None:
        """Write beta(n) and 1 - beta(n) for each level."""
        *listed, last = self.model.join.values
        if isinstance(top, int):
            listed, places = listed[:top], str(top + 1)
        else:
            places = f"max({top}, {len(listed)}) + 1" if listed[1:] else f"{top} + 1"
        self.lines += [f"joins = zeros({places})", f"balks = zeros({places})"]
        for n, value in enumerate(listed):
            self._chances(str(n), value)
        outside, sums = self.lines, dict(self._sums)
        self.lines = ["found = real(n)"] * last.has(FOUND)
        self._chances("n", last)
        if last.has(FOUND):
            self.lines.append("insist((joins[n] >= 0) & (balks[n] >= 0))")
        levels = f"{len(listed)}, {top}" if listed else top
        loop = [f"for n in range({levels}):", *(f"    {x}" for x in self.lines)]
        self.lines, self._sums = [*outside, *loop, "admission.let_balk(joins, balks)"], sums

    def _chances(self, place: str, value: Expr) -> None:
        for name, chance in (("joins", value), ("balks", _complement(value))):
            # Over one denominator, a formula such as 1 - n/3 reaches 0 exactly.
            text = self._text(chance.replace(lambda x: x.is_Add and x.has(FOUND), sympy.together))
            self.lines.append(f"{name}[{place}] = {text}")


def _indented(lines: Sequence[str], depth: int) -> str:
    return textwrap.indent("\n".join(lines) + "\n", "    " * depth)


def _refuse_unserved(model: Model) -> None:
    if model.capacity is None and not model.arrivals.renewal:
        raise refuse("unlimited room with a Markovian arrival process")
    if model.capacity is None and model.departures.plain and not model.single:
        raise refuse("unlimited room with batches")
    if isinstance(model.batch, GeneralBatch):
        raise refuse("general batches")
    model.check_admits()


def _point_for(model: Model) -> type[Point]:
    if model.capacity is not None:
        return BalkingPoint if model.admission.measures is BalkingMeasures else FinitePoint
    if not model.departures.plain:
        return TruncatedPoint
    return PoissonPoint if model.birth_death else UnlimitedPoint


def _chain_for(model: Model, plan: Build, law: type) -> Any:
    """The class of the chain in finite room, or the source of one."""
    if model.birth_death:
        return BirthDeath if model.population is None else FiniteSource
    return plan.arguments.get("kind", BlockChain if law is Process else BandedChain)


def _states_at(model: Model) -> str:
    """The source of `states_at`, for a size in letters."""
    places = {x: f"size[{k}]" for k, x in enumerate(model.letters)}
    states = shown_levels(model, None)
    text = DoublePrinter("", places).doprint(states)
    return _STATES_HEAD + f"    return {states if type(states) is int else f'as_integer({text})'}\n"


def double_model(model: Model, bundle: Bundle, gradient: bool = False) -> DoubleModel:
    """`model`, added to `bundle`; or a refusal if doubles cannot serve it."""
    symbols = arguments_of(model)
    model = with_capacity_written(model.differentiable() if gradient else model)
    _refuse_unserved(model)
    plan, rates, kind = system_plan(model).arguments, model.departures, _point_for(model)
    largest, states = model.batch.largest or 1, shown_levels(model, None)
    top = states - 1 + largest if model.capacity is None else model.capacity
    for name in (*(x.__module__ for x in _USED), "symqueue.algorithms.numbers.pairs"):
        bundle.add(name)
    description, point = _Description(model, symbols), kind.__name__
    departures = description.departures()
    room = "capacity" if kind.truncated else description.size("capacity", top)
    law, width = description.law(plan["arrivals"], room)
    classes = [departures.__name__, law.__name__, description.admission(plan["batch"], room)]
    source, arguments = '"""The model."""\n\n\n', "law, departures, admission"
    if kind is not UnlimitedPoint:
        chain = _chain_for(model, plan["arrivals"], law)
        source += f"{chain.source}\n\n" if isinstance(chain, Written) else ""
        classes.append(CLASS_NAME if isinstance(chain, Written) else chain.__name__)
    if model.population is not None:
        arguments += f", {description.size('population', model.population)}"
    if not issubclass(kind, UnlimitedPoint):
        arguments = f"{classes[-1]}({arguments})"
    if kind.truncated:
        lines = description.ending(arguments)
        unpack = ["parameter = self.parameter"] * any("parameter[" in x for x in lines)
        source += _TRUNCATED_HEAD + _indented([*unpack, *lines], 2) + "\n\n"
        description, point = _Description(model, symbols), "ModelPoint"
        arguments = f"parameter, {description.size('top', top)}, {largest}, {rates.endless}"
    source += _HEAD + _indented(description.ending(f"{point}({arguments})"), 1)
    bundle.add("model", source + (_states_at(model) if model.letters else ""))
    phases = math.isqrt(width) if law is Process else 1
    levels = _levels_held(model, kind)
    reach = model.batch.largest or (1 if plan["batch"].arguments["rule"].memoryless else 32)
    per_level = min(reach, levels) * phases**2 + (4 if law in (Phases, PoissonLaw) else 12)
    per_level += 3 * (kind is BalkingPoint)
    numbers = 4 * width + levels * per_level + 32
    return DoubleModel(bundle, [*classes, point], top, states, phases, numbers, per_level)


def _levels_held(model: Model, kind: type[Point]) -> int:
    """The levels that memory is planned for."""
    if kind is UnlimitedPoint:
        return 0
    size = 0 if model.departures.endless else model.capacity or model.servers
    return (size if isinstance(size, int) else _USUAL_SIZE) + _USUAL_LEVELS * kind.truncated
