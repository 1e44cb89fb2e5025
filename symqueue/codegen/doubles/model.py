"""One model for the targets in doubles, written in the algorithms' own part of Python.

It is a function `describe`, from the parameters' values to a `Point`. Each target then translates
it along with the algorithms, so no target knows any law.
"""

import math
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
from symqueue.algorithms.laws.process import Process
from symqueue.algorithms.points import (
    BalkingNonRenewalPoint,
    BalkingPoint,
    FinitePoint,
    NonRenewalPoint,
    PoissonPoint,
    TruncatedPoint,
    UnlimitedPoint,
)
from symqueue.codegen.common import wrapped
from symqueue.codegen.doubles.printer import CarefulPrinter, refuse
from symqueue.codegen.python_bundle.bundle import Bundle
from symqueue.model.balking import FOUND
from symqueue.model.batches import GeneralBatch
from symqueue.model.densities import Uniform
from symqueue.model.description import Model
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
#: The levels past the servers that memory is planned for, where unlimited room is truncated.
_USUAL_LEVELS = 4000
_USED = [Atoms, BandedChain, BlockChain, GammaLaw, PhaseChain, TruncatedPoint]
_TRUNCATED_HEAD = """class ModelPoint(TruncatedPoint):
    def chain_for(self, capacity: int) -> EmbeddedChain:
"""
_HEAD = '''def describe(parameter: Vector) -> Point:
    """The queue at these values of its symbols."""
'''


@dataclass(frozen=True)
class DoubleModel:
    """`bundle` has the algorithms and `describe`, in which `classes` stand for their bases."""

    bundle: Bundle
    classes: Sequence[str]
    #: The highest level that is followed, and the number of levels that `matrix` gives.
    top: int
    states: int
    #: The rows of `matrix` for each level.
    phases: int
    #: Roughly how many numbers the work at one point holds.
    numbers: int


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
        # A symbol that is only on the diagonal of a process is checked, but never read.
        read = (
            model.differentiable().free_symbols
            if symbols and not model.arrivals.renewal
            else symbols
        )
        self.lines = [f"{names[x]} = parameter[{k}]" for k, x in enumerate(symbols) if x in read]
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

    def departures(self) -> type:
        """Write the departure rates, and return their class."""
        rates = self.model.departures
        if not (rates.varying or rates.abandoning):
            self.assign("departures", "EqualServers", rates.servers, rates.service_rate)
            return EqualServers
        self.lines.append(f"speeds = {self._text(rates.speeds)}")
        listed, theta = len(rates.speeds), rates.abandon_rate
        rises = f"never_falls(speeds, {listed})" if rates.varying else True
        self.assign("departures", "UnequalRates", rates.servers, "speeds", listed, theta, rises)
        return UnequalRates

    def law(self, plan: Build, top: int | str) -> tuple[type, int]:
        """Write the arrival law, and return its class and the number of its phases or atoms."""
        given, law = plan.arguments, self.model.arrivals
        if issubclass(plan.cls, PoissonArrivals):
            self.assign("law", "Phases", 1, [1.0], [0.0], [given["rate"]], 0, 0)
            return Phases, 1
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
        raise refuse(f"{law.title} arrivals")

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
            self.balking(int(top))
        return rule

    def balking(self, top: int) -> None:
        """Write beta(n) and 1 - beta(n) for each level."""
        *listed, last = self.model.join.values
        self.lines += [f"joins = zeros({top + 1})", f"balks = zeros({top + 1})"]
        for n, value in enumerate(listed[:top]):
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


def double_model(model: Model, bundle: Bundle, gradient: bool = False) -> DoubleModel:
    """`model`, added to `bundle`; or a refusal if doubles cannot serve it."""
    symbols = model.free_symbols
    model = model.differentiable() if gradient else model
    plan, rates = system_plan(model).arguments, model.departures
    if model.capacity is None and not model.arrivals.renewal:
        raise refuse("unlimited room with a Markovian arrival process")
    if model.capacity is None and rates.plain and not model.single:
        raise refuse("unlimited room with batches")
    if isinstance(model.batch, GeneralBatch):
        raise refuse("general batches")
    model.check_admits()
    states, truncated = shown_levels(model, None), model.capacity is None and not rates.plain
    top = model.capacity or states - 1 + (model.batch.largest or 1)
    for name in (*(x.__module__ for x in _USED), "symqueue.algorithms.numbers.pairs"):
        bundle.add(name)
    description, room = _Description(model, symbols), "capacity" if truncated else top
    departures = description.departures()
    law, width = description.law(plan["arrivals"], room)
    classes = [departures.__name__, law.__name__, description.admission(plan["batch"], room)]
    source, lines = '"""The model."""\n\n\n', description.lines
    arguments = "law, departures, admission"
    if model.capacity is not None or truncated:
        chain = plan["arrivals"].arguments.get(
            "kind", BlockChain if law is Process else BandedChain
        )
        if model.birth_death:
            chain = BirthDeath if model.population is None else FiniteSource
            arguments += "" if model.population is None else f", {model.population}"
        source += f"{chain.source}\n\n" if isinstance(chain, Written) else ""
        classes.append(CLASS_NAME if isinstance(chain, Written) else chain.__name__)
        arguments = f"{classes[-1]}({arguments})"
    if truncated:
        unpack = ["parameter = self.parameter"] if model.free_symbols else []
        source += _TRUNCATED_HEAD + _indented([*unpack, *lines, f"return {arguments}"], 2) + "\n\n"
        lines = []
        arguments = f"parameter, {top}, {model.batch.largest or 1}, {rates.always_stable}"
    point = (
        "ModelPoint" if truncated else (FinitePoint if model.capacity else UnlimitedPoint).__name__
    )
    if model.birth_death and point == UnlimitedPoint.__name__:
        point, classes = PoissonPoint.__name__, [*classes, BirthDeath.__name__]
    elif law is Process or model.population:
        point = (BalkingNonRenewalPoint if model.join.balking else NonRenewalPoint).__name__
    elif model.join.balking:
        point = BalkingPoint.__name__
    bundle.add("model", source + _HEAD + _indented([*lines, f"return {point}({arguments})"], 1))
    reach = model.batch.largest or (1 if plan["batch"].arguments["rule"].memoryless else 32)
    levels = model.capacity or (_USUAL_LEVELS + (0 if rates.endless else rates.servers)) * truncated
    levels = rates.servers if point == PoissonPoint.__name__ else levels
    phases = math.isqrt(width) if law is Process else 1
    numbers = (
        4 * width
        + levels
        * (min(reach, levels) * phases**2 + (4 if law is Phases else 12) + 3 * model.join.balking)
        + 32
    )
    return DoubleModel(bundle, [*classes, point], top, states, phases, numbers)
