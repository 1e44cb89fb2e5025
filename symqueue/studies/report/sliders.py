"""Where each slider starts, and how far it goes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy
from sympy import Rational

from symqueue.codegen.doubles.printer import refuse
from symqueue.codegen.parameters import may_be_zero
from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.studies.report.parameters import Opened, Parameter
from symqueue.studies.report.scales import Scale

Values = Mapping[Expr, Expr]
_ROUND = [Rational(x, 10) for x in (10, 15, 20, 25, 30, 40, 50, 60, 80, 100)]
#: What a symbol without a number may start at, from the plainest.
_TRIED = [x * Rational(10) ** k for k in sorted(range(-9, 10), key=abs) for x in _ROUND[:-1]]
#: Symbols start at a load within this factor of the usual one, if they can.
_USUAL_LOAD, _NEAR = 0.78, 1.23
#: With endless servers, so many busy ones count as a load of 1.
_USUAL_BUSY = 6
_USUAL_SERVERS = 3


def offered_load(model: Model) -> Expr:
    """rho; for endless servers, the mean number that are busy. For a finite source it is that
    with nobody present."""
    return model.load * (model.servers if model.departures.endless else model.population or 1)


def _load_at(model: Model, values: Values) -> Expr:
    return offered_load(model).xreplace(values) / (_USUAL_BUSY if model.departures.endless else 1)


def _broken(conditions: Iterable[Expr], values: Values) -> int:
    """How many of the conditions fail."""
    count = 0
    for condition in conditions:
        try:
            count += condition.xreplace(values) is not sympy.true
        except TypeError:  # a side is not real
            count += 1
    return count


def _starting_sizes(opened: Opened) -> dict[Expr, Expr]:
    """For letters: servers enough for the load, if that is known, and as many places to wait."""
    model = opened.model
    known = {x: y.given for x, y in opened.parameters.items() if y.given is not None}
    work, servers = (model.load * model.servers).xreplace(known), sympy.S(_USUAL_SERVERS)
    if work.is_number and model.population is None:
        servers = sympy.ceiling(work / Rational(9, 10))
    most = [sympy.S(x).xreplace(known) for x in (model.capacity, model.population) if x]
    servers = min([servers, *(x for x in most if x.is_number)])
    servers = known.get(model.servers, servers if model.servers in model.letters else model.servers)
    return {model.capacity: 2 * servers, model.population: 3 * servers, model.servers: servers}


def starting_values(opened: Opened) -> dict[Expr, Expr]:
    """The numbers given. Other symbols get round ones that the model allows, at a usual load."""
    model, values, free = opened.model, {}, []
    conditions = [x.holds for x in model.requirements()]
    for x, parameter in opened.parameters.items():
        if parameter.given is not None:
            values[x] = parameter.given
        elif parameter.least is not None:
            values[x] = sympy.S(_starting_sizes(opened)[x])
        elif parameter.group:
            values[x] = parameter.whole / len(parameter.group)
        elif parameter.outcomes:
            values[x] = Rational(100 // parameter.outcomes, 100)
        else:
            values[x] = parameter.scale.in_model(sympy.S(2 if parameter.pure else 1))
            free.append(x)

    def suits(trial: Values) -> bool:
        load = _load_at(model, trial)
        if _broken(conditions, trial) or not load.is_positive:
            return False
        return 1 / _NEAR <= float(load) / _USUAL_LOAD <= _NEAR

    # First the conditions, at a point inside them if there is one; then the load, by the rates.
    for x in free * 3:
        own = [condition for condition in conditions if condition.has(x)]
        if _broken(own, values) or _broken(own, values | {x: values[x] * Rational(101, 100)}):
            tried = [sympy.S.Half, sympy.S(2), Rational(1, 4), *_TRIED[:45]]
            values[x] = min(tried, key=lambda y: _broken(own, values | {x: y}))
    for x in sorted(free, key=lambda x: opened.parameters[x].pure):
        if model.load.has(x) and not suits(values):
            rounds = map(opened.parameters[x].scale.in_model, _TRIED)
            values[x] = next((y for y in rounds if suits(values | {x: y})), values[x])
    if _broken(conditions, values):
        raise SymqueueError("no values were found at which its symbols can start: give numbers.")
    return values


def starting_wait(opened: Opened, values: Values) -> tuple[Expr, Scale]:
    """The time of the service level, and its unit. It is a round one near a tenth of a service,
    such as the customary 20 s for 3 min."""
    tenth = 1 / (10 * opened.model.departures.speeds[0].xreplace(values))
    scale = opened.scales.to_suit(tenth)
    return scale.in_model(_grid(scale.shown(tenth), False)[-1]), scale


@dataclass(frozen=True)
class Span:
    """A slider's ends, which are multiples of its step. All are in the unit shown."""

    low: Expr
    high: Expr
    step: Expr


def _grid(top: Expr, whole: bool) -> list[Expr]:
    """From one to two hundred round values, up to a round one that is at least `top`."""
    # SymPy cannot order a sum of roots and a number that it equals.
    top = Rational(str(sympy.N(top, 12)))
    decade = Rational(10) ** math.floor(math.log10(top.p) - math.log10(top.q) + 1e-13)
    top = next(x * decade for x in _ROUND if x * decade >= top or x == 10)
    step = next(x * decade / 100 for x in (1, 2, 5) if 2 * x * decade >= top)
    step = sympy.ceiling(step) if whole else step
    return [k * step for k in range(1, int(top / step) + 1)]


def span_of(parameter: Parameter, model: Model, values: Values) -> Span:
    """Room on both sides of the start, within the conditions on this parameter alone."""
    x, scale = parameter.symbol, parameter.scale
    start, vanishes = scale.shown(values[x]), x in may_be_zero(model) and not scale.inverse
    if start and not 1e-200 < start < 1e200:
        raise refuse("a parameter this large or small")
    if parameter.outcomes:
        step = parameter.whole / 100
        return Span(step * int(not vanishes), parameter.whole, step)
    if parameter.least is not None:
        busy = _load_at(model, values) * start if x == model.servers else 0
        top = max(2 * start, 10, min(5 * busy / 4, 20 * start))
        return Span(sympy.S(parameter.least), _grid(top, True)[-1], sympy.S.One)
    own = [y.holds for y in model.requirements() if y.holds.free_symbols == {x}]
    whole = any(condition.has(sympy.floor) for condition in own)
    # One that starts at 0 takes its size from the others of its law.
    size = start or scale.shown(max(values[y] for y in model.arrivals.free_symbols))
    top = max((2 if start else 1) * size, 10 if whole else 5 if parameter.pure else 0)
    if parameter.powers or x == model.arrivals.rate:
        top = max(top, min(5 * start / (4 * _load_at(model, values)), 20 * start))
    for _ in range(2):  # the second time, with steps to suit what the conditions have left
        allowed = [y for y in _grid(top, whole) if not _broken(own, {x: scale.in_model(y)})]
        allowed = allowed or [size]
        step, top = _grid(top, whole)[0], allowed[-1]
    return Span(allowed[0] if start and not vanishes else sympy.S.Zero, top, step)
