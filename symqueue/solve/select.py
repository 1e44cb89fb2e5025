"""The choice of a method for the steady state. Nothing else makes it."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from symqueue.algorithms.numbers.decimals import working_digits
from symqueue.errors import SymqueueError, warn
from symqueue.solve.methods.birth_death import BirthDeathRecursion, BirthDeathWithTail
from symqueue.solve.methods.collocation.method import (
    Collocation,
    oscillating_levels,
    takacs_applies,
)
from symqueue.solve.methods.gauss_seidel import GaussSeidel
from symqueue.solve.methods.gth import GthElimination
from symqueue.solve.methods.ladder_heights import LadderHeights
from symqueue.solve.methods.littles_law import LittlesLaw
from symqueue.solve.methods.matrix_geometric import BlockElimination, MatrixGeometric
from symqueue.solve.methods.method import Method, NotConvergedError, UnsuitableError
from symqueue.solve.methods.takacs import TakacsFormula
from symqueue.solve.methods.truncation import Truncation, truncated_for_distributions
from symqueue.solve.system import System

Chosen = TypeVar("Chosen")
#: A method's constructor, and its arguments after the system.
Candidate = tuple[Callable[..., Method], *tuple[Any, ...]]

METHODS: dict[str, type[Method]] = {
    "birth-death": BirthDeathRecursion,
    "gth": GthElimination,
    "gauss-seidel": GaussSeidel,
    "takacs": TakacsFormula,
    "ladder-heights": LadderHeights,
    "truncation": Truncation,
    "collocation": Collocation,
    "block-elimination": BlockElimination,
    "matrix-geometric": MatrixGeometric,
    "littles-law": LittlesLaw,
}
#: So many multiplications take a second or two.
_AFFORDABLE_WORK = 2_000_000
#: A time of over so many means is far out in the tail.
_FAR = 12
#: With more waiting places than this, Poisson batches make the elimination slow.
_LARGE_ROOM = 500


class Structure(NamedTuple):
    """What decides which methods apply. It is known before the rates have numbers."""

    #: None stands for unlimited room.
    waiting_places: int | None
    endless_servers: bool
    abandonment: bool
    equal_speeds: bool
    single_arrivals: bool
    poisson_batches: bool
    phase_type: bool
    #: Whether the arrivals are single and Poisson.
    birth_death: bool
    finite_source: bool
    balking: bool
    #: Whether the gaps are independent.
    renewal: bool


def applicable(queue: Structure) -> list[type[Method]]:
    """The methods that can solve such a queue."""
    if queue.finite_source:
        return [BirthDeathRecursion]
    if queue.waiting_places is not None:
        if not queue.renewal:
            return [BlockElimination]
        if queue.birth_death:
            return [BirthDeathRecursion, GthElimination]
        sweeps = queue.abandonment and queue.poisson_batches and not queue.phase_type
        return [GthElimination, GaussSeidel] if sweeps and not queue.balking else [GthElimination]
    if queue.endless_servers:
        return [LittlesLaw]
    if queue.balking:
        return [Truncation]
    if not queue.renewal:
        geometric = queue.single_arrivals and not queue.abandonment
        return [MatrixGeometric, Truncation] if geometric else [Truncation]
    if queue.abandonment:
        return [Truncation, Collocation]
    methods: list[type[Method]] = [BirthDeathWithTail] if queue.birth_death else []
    if queue.single_arrivals and queue.equal_speeds:
        methods.append(TakacsFormula)
    return [*methods, LadderHeights]


def chosen_method(queue: Structure, name: str = "auto") -> type[Method]:
    """The method of this `name`, which may be a key of `METHODS` or a known name in full."""
    methods = applicable(queue)
    if _letters(name) == "auto":
        if Collocation in methods:
            return TruncationOrCollocation
        if GaussSeidel in methods and (queue.waiting_places or 0) > _LARGE_ROOM:
            return GaussSeidelOrElimination
        return methods[0]
    named = {x.name: x for x in methods}
    cure = f"use {' or '.join(['auto', *(key for key, x in METHODS.items() if x.name in named)])}"
    for key, method in METHODS.items():
        if _letters(name) in (_letters(key), _letters(method.name)):
            if method.name not in named:
                raise SymqueueError(f"the method {key} is for {method.serves}: {cure}.")
            return named[method.name]
    raise SymqueueError(f"unknown method {name!r:.40}: {cure}.")


def _letters(name: str) -> str:
    """A name without its case, accents, spaces and marks."""
    letters = unicodedata.normalize("NFKD", name.lower()) if isinstance(name, str) else ""
    return "".join(filter(str.isalpha, letters))


class _InTurn(Method):
    """Gives each result by the first of its candidates that can. One that is unsuitable has
    computed nothing wrong, but one that does not converge draws a warning."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        #: None stands for a candidate that could not even give the measures.
        self._made: dict[Candidate, Method | None] = {}
        chosen = self._first(lambda method: method)
        self.name, self.source, self.measures = chosen.name, chosen.source, chosen.measures

    def candidates(self, rare: bool, distribution: bool) -> list[Candidate]:
        """The methods to try for a result, which may rest on `rare` levels."""
        raise NotImplementedError

    def _first(
        self, ask: Callable[[Method], Chosen], rare: bool = False, distribution: bool = False
    ) -> Chosen:
        *earlier, last = self.candidates(rare, distribution)
        for candidate in earlier:
            try:
                if self._made.get(candidate, True):
                    return ask(self._method(candidate))
            except UnsuitableError:
                self._made.setdefault(candidate, None)
            except NotConvergedError as failure:
                self._made.setdefault(candidate, None)
                warn(f"{failure.cause}, so a slower method takes its place.")
        return ask(self._method(last))

    def _method(self, candidate: Candidate) -> Method:
        if not (method := self._made.get(candidate)):
            method = self._made[candidate] = candidate[0](self.system, *candidate[1:])
        return method

    def is_far(self, time: Decimal) -> bool:
        """Whether few of those who wait at all wait so long."""
        return bool(time * self.measures.wait_probability > _FAR * self.measures.Wq)

    def wait_tail(self, time: Decimal) -> Decimal:
        return self._first(lambda method: method.wait_tail(time), self.is_far(time))

    def served_within(self, time: Decimal) -> Decimal:
        return self._first(lambda method: method.served_within(time))

    def sojourn_tail(self, time: Decimal) -> Decimal:
        far = self.is_far(time) and time > _FAR * self.measures.W
        return self._first(lambda method: method.sojourn_tail(time), far)

    def wait_quantile(self, tail: Decimal, tolerance: Decimal) -> Decimal:
        far = tail * Decimal(_FAR).exp() < self.measures.wait_probability
        return self._first(lambda method: method.wait_quantile(tail, tolerance), far)

    def distribution(self, name: str, digits: int) -> Sequence[Decimal]:
        return self._first(lambda method: method.distribution(name, digits), True, True)


class GaussSeidelOrElimination(_InTurn):
    """Large finite room with abandonment and Poisson batches."""

    def candidates(self, rare: bool, distribution: bool) -> list[Candidate]:
        # An evaluator's theta may be 0.
        return (
            [(GaussSeidel,), (GthElimination,)] if self.system.abandon_rate else [(GthElimination,)]
        )


class TruncationOrCollocation(_InTurn):
    """Unlimited room with abandonment. Truncation takes time in proportion to the longest queue,
    and collocation does not. So truncation is tried first, but only with about the work that
    collocation would take. It is also the last resort, with any work."""

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return Truncation.digits_lost(system)

    def candidates(self, rare: bool, distribution: bool) -> list[Candidate]:
        truncation = truncated_for_distributions if distribution else Truncation
        # Generated code gets the abandonment rate at run time, so it may be 0.
        if not self.system.abandon_rate:
            return [(truncation, math.inf)]
        return [(truncation, self._work_allowed(rare)), (Collocation,), (truncation, math.inf)]

    def _work_allowed(self, rare: bool) -> int:
        """About the multiplications that collocation would take."""
        system, departures = self.system, self.system.departures()
        largest, levels = system.batch.largest(), system.servers + oscillating_levels(system)
        # The linear equations have two or three terms for each digit.
        work = 5000 + 3 * (working_digits() - system.guard_digits) ** 3
        if not takacs_applies(system):
            work += levels**2 * min(largest or 100, levels)
        # Many more terms are needed for rare levels, for batches, and where an overload makes the
        # queue peak far above c.
        excess = max(system.offered() - departures.full_rate, 0)
        peaks = excess**2 > 9 * departures.abandon * departures.full_rate
        return max(work, _AFFORDABLE_WORK) if rare or peaks or largest != 1 else work

    def wait_tail(self, time: Decimal) -> Decimal:
        system, speeds = self.system, self.system.service_rate
        if not (self.is_far(time) and system.batch.largest() == 1 and system.servers > 1):
            return super().wait_tail(time)
        # Single arrivals climb one level at a time, so the lower levels do not affect the
        # proportions of those with a queue. One server of the rate r(c) has the same ones.
        speed = speeds[-1] if isinstance(speeds, Sequence) else speeds
        one = TruncationOrCollocation(
            replace(system, servers=1, service_rate=system.servers * speed)
        )
        scale = self.measures.wait_probability / one.measures.wait_probability
        return Decimal(scale * one.wait_tail(time))
