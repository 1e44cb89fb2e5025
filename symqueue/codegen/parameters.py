"""The arguments of a generated function: the model's symbols, and then the letters of its size."""

import dataclasses
import keyword
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count

import sympy

from symqueue.algorithms.truncation import MAX_CAPACITY
from symqueue.model.arrivals import General
from symqueue.model.balking import Joining
from symqueue.model.batches import GeneralBatch
from symqueue.model.departures import MAX_SERVERS
from symqueue.model.description import Model
from symqueue.model.law import Requirement, leaves
from symqueue.model.symbols import Expr


@dataclass(frozen=True)
class Parameter:
    """An argument: its `keyword` in calls, and its `local` name inside the evaluator."""

    keyword: str
    local: str
    optional: bool = False
    #: Whether it may be 0. Otherwise it is positive.
    may_be_zero: bool = False
    #: For a size, which is a whole number from 1 on, the most that it may be.
    limit: int | None = None


def unclashing(symbols: Iterable[Expr], reserved: Collection[str]) -> dict[Expr, str]:
    """Each symbol's name, with underscores added while it is `reserved` or another's."""
    names = {x: x.name for x in symbols}
    for x, name in names.items():
        while name in reserved or (name != x.name and name in names.values()):
            name += "_"
        names[x] = name
    return names


def with_capacity_written(model: Model) -> Model:
    """`model`, with a capacity that follows a letter written as c + 2 or max(K, c)."""
    if not isinstance(model.capacity, int | sympy.Symbol):
        return model
    if model.letters and model.waiting_room:
        capacity = model.servers + model.waiting_room
    elif model.letters and model.room_follows:
        capacity = sympy.Max(model.population, model.servers)
    else:
        return model
    join = Joining.of(model.join.keyword, model.servers, capacity)
    return dataclasses.replace(model, capacity=capacity, join=join)


def size_letters(model: Model) -> list[Expr]:
    """The letters of the size that the caller gives."""
    return with_capacity_written(model).letters


def real_symbols(model: Model) -> list[Expr]:
    """The other arguments, by which derivatives can be taken."""
    letters = size_letters(model)
    return [x for x in model.free_symbols if x not in letters]


def arguments_of(model: Model) -> list[Expr]:
    """All the arguments, in their order."""
    return [*real_symbols(model), *size_letters(model)]


def python_keywords(model: Model) -> dict[Expr, str]:
    """The keywords of `matrix` and `solve`, which are the same for every target."""
    return unclashing(arguments_of(model), [*keyword.kwlist, "digits", "size", "transform"])


def optional_rate(model: Model) -> Expr | None:
    """The symbol for the arrival rate, if nothing else has it and the transform implies it."""
    others = {*model.departures.free_symbols, *model.admission.free_symbols, *model.letters}
    rate = model.arrivals.rate
    implied = isinstance(model.arrivals, General) and rate.is_Symbol and rate not in others
    return rate if implied else None


def may_be_zero(model: Model) -> set[Expr]:
    """The symbols that are only the rate of abandoning or a factor of it, or only a probability of
    a batch's size or of a phase."""
    theta = model.departures.abandon_rate
    vanishing = {x for x in theta.free_symbols if not (theta / x).has(x)}
    others = [*model.departures.speeds, *model.join.values, *model.letters]
    for law in (model.arrivals, model.batch):
        for key, value in law.parameters().items():
            values = [sympy.S(x) for x in leaves(value) if isinstance(x, sympy.Basic)]
            if key == law.probabilities:
                vanishing |= {x for x in values if x.is_Symbol}
                others += [x for x in values if not x.is_polynomial()]
            else:
                others += values
    return vanishing.difference(sympy.Tuple(*others).free_symbols)


def parameters_of(model: Model, names: Mapping[Expr, str]) -> list[Parameter]:
    """The arguments, where `names` has their local names."""
    limits = dict.fromkeys(size_letters(model), MAX_CAPACITY)
    limits |= {model.servers: MAX_SERVERS}
    optional, zero = optional_rate(model), may_be_zero(model)
    return [
        Parameter(word, names[x], x == optional, x in zero, limits.get(x))
        for x, word in python_keywords(model).items()
    ]


def requirements_of(model: Model) -> Iterator[Requirement]:
    """The conditions on the arguments, beyond the range of each."""
    model = with_capacity_written(model)
    yield from model.requirements()
    servers, capacity = model.servers, model.capacity
    if capacity is None or not model.letters:
        return
    if model.waiting_room:
        yield Requirement(
            capacity <= MAX_CAPACITY,
            f"the capacity {capacity} is past the limit: keep it to {MAX_CAPACITY}.",
        )
    elif (
        servers not in (1, capacity)
        and not model.room_follows
        and {servers, capacity} & {*model.letters}
    ):
        yield Requirement(
            sympy.Le(servers, capacity),
            f"the capacity {capacity} is below the servers {servers}: count those in service too.",
        )
    if model.full_rejection and not isinstance(model.batch, GeneralBatch):
        smallest = next(k for k in count(1) if model.batch.chance(k) != 0)
        if smallest > 1 and not isinstance(capacity, int):
            yield Requirement(
                capacity >= smallest,
                f"the capacity {capacity} is less than the smallest batch of {smallest}, so nobody "
                "is ever served: raise it.",
            )
