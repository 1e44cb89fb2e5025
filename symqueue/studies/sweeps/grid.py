"""The points of a sweep, and what is found at each."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any

import mpmath
from sympy import Symbol

from symqueue.errors import LimitError, SymqueueError, UnstableError, warn
from symqueue.inputs import exact, require
from symqueue.model.batches import SINGLE
from symqueue.model.clock import LAW_POWERS, POWERS
from symqueue.model.departures import is_endless
from symqueue.model.description import capacity_of, whole_number
from symqueue.model.law import Law
from symqueue.model.measures import Measure, split_at_commas
from symqueue.model.ranges import Steps, parts_of
from symqueue.model.symbols import lam, plain_name, symbol
from symqueue.model.units import has_unit
from symqueue.queue import Queue
from symqueue.results.solution import Solution
from symqueue.specialise.evaluate import missing_numbers
from symqueue.typeset.vocabulary import CHOICES, MEANINGS

MAX_POINTS = 1_000_000
_SPEEDS = ("service_rate", "service_time")
_SIZES = ("servers", "capacity", "waiting_room", "population")
_KEYWORDS = (*_SIZES, "arrival_rate", *_SPEEDS, "abandon_rate", "patience")
#: A number, or a law or a rule as it was given. As in a `Queue`, unlimited room is None, and
#: endless servers or patience are `math.inf`.
Value = Any
Column = Callable[[Solution], Any]


@dataclass(frozen=True)
class Point:
    """`status` is "ok", "unstable" or "invalid". Unless it is "ok", `cause` says why, and the
    `measures`, which can also be read as attributes, are None."""

    parameters: dict[str, Value]
    measures: dict[str, Any]
    status: str = "ok"
    cause: str | None = None

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("measures", {}):
            return self.measures[name]
        if name in ("abandon_probability", "balk_probability"):  # in `measures` only if any do
            return mpmath.mpf(0) if self.status == "ok" else None
        if name in vars(self).get("parameters", {}):
            return self.parameters[name]
        raise AttributeError(name)


def speeds_fix_the_servers() -> SymqueueError:
    """The refusal to change the number of servers under a list of speeds."""
    return SymqueueError(
        "a list of speeds has one for each number of busy servers, so the number of servers "
        "cannot change: give a single service rate, or keep the servers and change the capacity."
    )


def _too_many() -> LimitError:
    return LimitError(f"the sweep has over {MAX_POINTS:,} points: take larger steps.")


def _values(name: str, parts: list[Any], read: Callable[[Any], Fraction]) -> Iterator[Value]:
    for part in parts:
        if isinstance(part, Steps):
            yield from (_value(name, part.start + k * part.step) for k in range(part.length))
        else:
            yield _value(name, part if name in _SIZES or is_endless(part) else read(part))


def _value(name: str, value: Any) -> Value:
    number: Value
    if name in ("servers", "patience", "population") and is_endless(value):
        return math.inf
    if name == "capacity":
        number = capacity_of(value)
        require(not isinstance(number, Symbol), f"capacity is {value}: give a whole number or inf.")
    elif name == "waiting_room":
        number = whole_number("the waiting room", value, least=0)
    else:
        number = whole_number(name, value) if name in _SIZES else exact(name, value)
    if number and not 1e-300 < abs(Fraction(number)) < 1e300:
        raise LimitError(f"a value of {name} is too extreme to tabulate: change the unit of time.")
    return number


def _choices(name: str, values: Any) -> list[Any]:
    """The laws or rules to compare. Commas inside brackets do not divide them."""
    if isinstance(values, str):
        return split_at_commas(values)
    return [x.strip() if isinstance(x, str) else x for x in parts_of(name, values, Fraction, 1000)]


def _law_parameters(queue: Queue) -> dict[str, str]:
    """For each scalar parameter of the laws, the keyword of the law that has it."""
    laws: dict[str, Law] = {} if queue.batch == SINGLE else {"batch": queue.batch}
    laws["arrivals"] = queue.arrivals
    return {x: key for key, law in laws.items() for x in law.parameters() if x not in law.depths}


def _power(queue: Queue, name: str) -> int | None:
    """The power of time in the parameter `name`, if that is known."""
    if name in _KEYWORDS or name == "join":
        return POWERS.get(name, 0)
    if name in {x.name for x in queue.free_symbols}:
        return queue._described.power_of(symbol(name))
    return LAW_POWERS.get(name, 0) if _law_parameters(queue)[name] == "arrivals" else 0


def with_units(queue: Queue, axes: Mapping[str, Any], waits: Sequence[Any]) -> Queue:
    """`queue`, with a unit if it or any of these values has one."""
    if queue._described.clock.undecided & axes.keys():
        return queue
    texts = [
        x for xs in (*axes.values(), waits) for x in (xs if type(xs) in (list, tuple) else [xs])
    ]
    return queue._with_units(needed=any(map(has_unit, texts)))


def grid_of(queue: Queue, axes: Mapping[str, Any]) -> list[dict[str, Value]]:
    """Every combination of the values, with the last parameter changing fastest."""
    symbols = sorted(x.name for x in queue.free_symbols)
    known = [*_KEYWORDS, *CHOICES, *symbols, *_law_parameters(queue)]
    parts, readers = {}, {}
    for given, values in axes.items():
        name = plain_name(given.replace("-", "_"))
        if name not in known or name in parts:
            raise SymqueueError(
                f"cannot vary {given}: vary {', '.join(dict.fromkeys(known))}, each once."
            )
        # A range of numbers is a constant probability of joining.
        if name in CHOICES and name not in symbols and not (name == "join" and ":" in str(values)):
            parts[name] = _choices(name, values)
            for choice in parts[name]:  # a slip in one is not to wait until the others are solved
                queue_at(queue, {name: choice})
            continue
        readers[name] = partial(queue._described.clock.number, name, power=_power(queue, name))
        parts[name] = parts_of(name, values, readers[name], MAX_POINTS)
    counts = (sum(x.length if isinstance(x, Steps) else 1 for x in xs) for xs in parts.values())
    if (points := math.prod(counts)) > MAX_POINTS:
        raise _too_many()
    if not parts or not points:
        raise SymqueueError(
            "there is nothing to vary: give values, as --vary arrival-rate=1:9:0.5."
        )
    lists = parts | {name: list(_values(name, parts[name], read)) for name, read in readers.items()}
    if "servers" in lists and queue._described.departures.varying and not lists.keys() & _SPEEDS:
        raise speeds_fix_the_servers()
    return [dict(zip(lists, values)) for values in itertools.product(*lists.values())]


def queue_at(queue: Queue, parameters: Mapping[str, Value]) -> Queue:
    """`queue` with these values."""
    names = {x.name for x in queue.free_symbols}
    choices = {name: x for name, x in parameters.items() if name in CHOICES and name not in names}
    # A law gives the shape, and the queue keeps its arrival rate if it has one.
    if "arrivals" in choices and (queue._described.arrivals.rate != lam or lam.name in parameters):
        choices["arrival_rate"] = queue.arrival_rate
    queue = queue.replace(**choices) if choices else queue
    keywords = {name: x for name, x in parameters.items() if name in _KEYWORDS}
    symbols = names & parameters.keys() - keywords.keys()
    queue = queue.subs(**{name: parameters[name] for name in symbols}) if symbols else queue
    for name in (x for x in parameters if x not in {*keywords, *symbols, *choices}):
        key = _law_parameters(queue).get(name, "")
        require(bool(key), f"{queue.arrivals.name} has no parameter {name}: vary another.")
        law = dataclasses.replace(getattr(queue, key), **{name: parameters[name]})
        queue = queue.replace(**{key: law})
    return queue.replace(**keywords)


def warn_of_scales(queue: Queue, grid: Sequence[Mapping[str, Value]]) -> None:
    """Say so if a law that is compared has a rate of its own, which the queue's replaces."""
    rate = queue.arrival_rate
    if "arrivals" not in grid[0] or "arrival_rate" in grid[0] or not rate.is_number:
        return
    for law in {id(x["arrivals"]): x["arrivals"] for x in grid}.values():
        own = queue.replace(arrivals=law).arrival_rate
        if own.is_number and abs(own / rate - 1) > 1e-6:
            warn(
                f"{law!s:.80} has the rate {float(own):.6g}, but is scaled to the queue's, "
                f"{float(rate):.6g}: to keep each law's own, give the queue no arrival rate."
            )


def check_grid(queue: Queue, grid: Sequence[Mapping[str, Value]]) -> None:
    """Refuse a sweep in which no point could be solved."""
    first_error = None
    for parameters in grid:
        try:
            cause = missing_numbers(queue_at(queue, parameters)._model)
        except SymqueueError as error:
            first_error = first_error or error
            continue
        if cause:
            raise SymqueueError(cause)
        return
    raise first_error or SymqueueError("there is nothing to vary.")


def _any_abandon(queue: Queue, grid: Sequence[Mapping[str, Value]]) -> bool:
    """Whether customers abandon at any point."""
    for name, never in (("patience", math.inf), ("abandon_rate", 0), (str(queue.abandon_rate), 0)):
        if name in grid[0]:
            return any(parameters[name] != never for parameters in grid)
    return queue._described.departures.abandoning


def usual_measures(queue: Queue, grid: Sequence[Mapping[str, Value]]) -> list[str]:
    """The measures that are shown unasked, for any of the points."""
    names = queue.replace(abandon_rate=int(_any_abandon(queue, grid)))._described.measures
    return list(dict.fromkeys(names + ["balk_probability"] * ("join" in grid[0])))


def heading_of(measure: Measure) -> str:
    """One of the usual measures has its own name, and any other is headed as it was typed."""
    return str(measure.term) if str(measure.term) in MEANINGS else measure.text


def columns_of(
    usual: Sequence[str], asked: Sequence[Measure], waits: Sequence[Any]
) -> dict[str, Column]:
    """What is found at every point, by its heading."""
    columns: dict[str, Column] = {name: attrgetter(name) for name in usual}
    columns |= {heading_of(x): methodcaller("measure", x) for x in asked}
    for name in ("wait_tail", "served_within"):
        columns |= {f"{name}({time})": methodcaller(name, time) for time in waits}
    return columns


def solve_point(
    queue: Queue, digits: int, columns: Mapping[str, Column], parameters: dict[str, Value]
) -> Point:
    """A point that cannot be solved is marked, so that it does not end the run."""
    try:
        solution = queue_at(queue, parameters).solve(digits)
        return Point(parameters, {name: column(solution) for name, column in columns.items()})
    except SymqueueError as error:
        status = "unstable" if isinstance(error, UnstableError) else "invalid"
        return Point(parameters, dict.fromkeys(columns), status, str(error))
