"""How far the number present can rise, and when the queue is stable."""

from functools import lru_cache

import sympy

from symqueue.errors import UnstableError
from symqueue.model.constants import holds
from symqueue.model.description import Model
from symqueue.model.law import check
from symqueue.model.symbols import Expr
from symqueue.symbolic.statements import Sentence

#: So many levels of a formula for beta are looked at, with and without a number for the capacity.
_FINITE_LEVELS, _OTHER_LEVELS = 2_000, 200


@lru_cache(maxsize=64)
def _chances(model: Model) -> list[Expr]:
    """beta(0), beta(1), ... as far as they are looked at, each checked to be a probability."""
    join, top = model.join, model.capacity if isinstance(model.capacity, int) else None
    if not join.balking:
        return []
    levels = len(join.values) + (model.batch.largest or 1)
    if join.formula is not None:
        levels += _FINITE_LEVELS if top else _OTHER_LEVELS
    chances = list(map(join.chance, range(min(levels, top or levels))))
    if model.capacity not in model.letters:
        check(join.in_range(n, x) for n, x in enumerate(chances) if x.is_number)
    return chances


def may_close(model: Model) -> bool:
    """Whether beta is, or for some values of the symbols could be, 0 at a level below the
    capacity."""
    chances = _chances(model)
    return any(x == 0 or x.has(sympy.Max, *model.letters) for x in chances)


def highest_level(model: Model) -> int | None:
    """The most who are ever present, if that is because nobody joins from some level on."""
    highest, largest = 0, model.batch.largest
    for n, chance in enumerate(_chances(model) if largest else ()):
        highest = n + (largest or 0) if chance != 0 else highest
        if highest <= n:
            return highest
    return None


def _final_chance(model: Model) -> Expr:
    """The probability of joining a very long queue, or 0 if that cannot make it unstable."""
    bounded = model.capacity or model.departures.always_stable or highest_level(model)
    return sympy.S.Zero if bounded else model.join.limit


def check_stable(model: Model) -> None:
    """Refuse a beta that is no probability, and a queue that is unstable in spite of balking."""
    _chances(model)
    if model.geometric_tail:
        return  # it still has a matrix; `check_has_measures` refuses its measures
    if (load := model.load * _final_chance(model)).is_number and holds(load >= 1):
        raise UnstableError(
            f"those who still join a long queue make a load of {float(load):.6g}, so it grows "
            "without end: let the joining probability fall further, add servers, or give a "
            "capacity."
        )


def stability(model: Model, lam: Expr) -> Sentence:
    """When a queue without a `geometric_tail` is stable, if batches arrive at the rate `lam`."""
    if model.capacity is not None:
        return Sentence("With finite room, the queue is stable at any load.")
    if model.departures.always_stable:
        return Sentence(
            "The departure rate grows without limit, so the queue is stable at any load."
        )
    if highest := highest_level(model):
        return Sentence("Never more than {} are present, so any load is stable.", highest)
    if (limit := _final_chance(model)) == 0:
        return Sentence("The probability of joining tends to 0, so any load is stable.")
    arriving, served = lam * model.batch.mean, model.departures.service(model.servers)
    known = (model.arrivals.rate * model.batch.mean * limit / served).is_number
    return Sentence(
        "The probability of joining a long queue tends to {}, so the queue is stable if {}, which "
        f"{'holds' if known else 'is assumed'} here.",
        *(limit, sympy.Lt(arriving * limit, served, evaluate=False)),
    )
