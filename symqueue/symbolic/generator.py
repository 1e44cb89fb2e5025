"""The generator Q of the continuous-time chain, whose state is the level and the arrival phase.

The level is the number present. D0 has the rates at which the phase changes without an arrival,
and D1 those with one. Each block of Q is a combination of D0, D1 and the identity matrix.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import sympy

from symqueue.errors import LimitError, SymqueueError
from symqueue.keywords import given_as
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import MAX_LISTED_PHASES, Erlang
from symqueue.model.description import Model
from symqueue.model.markovian import MAP, GeneralMAP, MarkovianProcess
from symqueue.model.symbols import Expr
from symqueue.symbolic.statements import Equation, within
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import shown_levels

MAX_GENERATOR_STATES = 2_001
#: About the number of entries that are not 0.
MAX_GENERATOR_TERMS = 15_000
#: In a pattern, a tail of the batch law is worked out up to this size, in case it is 0 or 1.
_FEW_SIZES = 10
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


def phase_rates(law: ArrivalLaw) -> tuple[Expr, Expr]:
    """D0 and D1. For a law of phase type they are T and t alpha, where t = -T 1."""
    if isinstance(law, MarkovianProcess):
        return law.matrices
    if isinstance(law, GeneralMAP):
        raise SymqueueError(
            "MAP arrivals without their matrices have no known phases to write out: give them, as "
            f"in {given_as({'arrivals': MAP.example})}, or ask for the blocks as text or LaTeX."
        )
    if (phases := law.phases()) is None and isinstance(law, Erlang):
        raise SymqueueError(
            f"the generator lists every phase, and k is {law.k}: give a number up to "
            f"{MAX_LISTED_PHASES}, or write the law as phase_type."
        )
    if phases is None:
        raise SymqueueError(
            f"{law.name} arrivals are not given by exponential phases, which a continuous-time "
            "Markov chain needs: use exponential, erlang, hyperexponential or phase_type "
            "arrivals, or leave out --generator for the embedded matrix."
        )
    alpha, T = phases
    return sympy.Matrix(T), sympy.Matrix([[-sum(row) * x for x in alpha] for row in T])


class Block(NamedTuple):
    """The multiples of D0, of D1 and of the identity matrix whose sum is a block."""

    of_D0: Expr = _ZERO
    of_D1: Expr = _ZERO
    of_identity: Expr = _ZERO


class Generator:
    """The blocks of one model's Q, between levels that are numbers."""

    def __init__(self, model: Model) -> None:
        self.model, self.top = model, model.capacity
        unknown = isinstance(model.arrivals, GeneralMAP)
        self.D0, self.D1 = [sympy.Matrix()] * 2 if unknown else phase_rates(model.arrivals)
        #: 0 if they are not known.
        self.phases: int = self.D0.rows
        self._tails = cache(model.batch.at_least)

    def joins(self, found: Expr) -> Expr:
        """beta(found)."""
        return self.model.admission.joins(found)

    def chance(self, size: Expr) -> Expr:
        """The probability that a batch has this size."""
        return self.model.batch.chance(sympy.S(size))

    def at_least(self, size: Expr) -> Expr:
        """The probability that a batch has at least this size."""
        return _ONE if size == 1 else self._tails(int(size))

    def departures(self, level: Expr) -> Expr:
        """r(level)."""
        return self.model.departures.rate(level)

    def sources(self, level: Expr) -> Expr:
        """How many streams of arrivals there are: in a finite source, one for each who is
        outside."""
        population, top = self.model.population, self.top
        if population is None:
            return _ONE
        spare_room = isinstance(population, int) and isinstance(top, int) and top > population
        return sympy.S(population) - (sympy.Min(level, population) if spare_room else level)

    def down(self, i: Expr) -> Block:
        """From level `i` to the one below."""
        return Block(of_identity=self.departures(i))

    def up(self, i: Expr, j: Expr) -> Block:
        """From level `i` to a higher one."""
        share = self.at_least if self.model.admission.cuts_batches_at(j) else self.chance
        return Block(of_D1=self.sources(i) * self.joins(i) * share(j - i))

    def diagonal(self, i: Expr) -> Block:
        """Within level `i`. An arrival of whom nobody gets in changes only the phase."""
        gets_in = _ZERO if i == self.top else self.joins(i)
        if gets_in != 0 and self.top is not None and self.model.full_rejection:
            gets_in *= 1 - self.at_least(self.top - i + 1)
        return Block(self.sources(i), self.sources(i) * (1 - gets_in), -self.departures(i))

    def checked_levels(self, size: Any) -> int:
        """The number of levels to give, if so many can be written out."""
        model = self.model
        model.check_numbered()
        levels = shown_levels(model, size)
        # Under full rejection, the diagonal takes in every size that fits.
        reach = (self.top or levels) if model.full_rejection else levels
        states = levels * max(self.phases, 1)
        terms = states * (2 + min(model.batch.largest or reach, reach))
        if states > MAX_GENERATOR_STATES or terms > MAX_GENERATOR_TERMS:
            raise LimitError(
                f"the generator of {model.kendall} is past the limit of {MAX_GENERATOR_STATES:,} "
                f"states and {MAX_GENERATOR_TERMS:,} rates: ask for a smaller corner (--size), or "
                "for its pattern as text or LaTeX."
            )
        return levels

    def blocks(self, levels: int) -> Iterator[tuple[int, int, Block]]:
        """The blocks that need not be 0 among the first `levels`, with their rows and columns."""
        for i in range(levels):
            if i:
                yield i, i - 1, self.down(i)
            yield i, i, self.diagonal(i)
            for j in range(i + 1, min(i + 1 + (self.model.batch.largest or levels), levels)):
                yield i, j, self.up(i, j)

    def entry(self, block: Block, a: int, b: int) -> Expr:
        """The entry of a block from phase `a` to phase `b`."""
        if self.phases == 1:  # D0 = -D1, and this way what cancels does so
            return (block.of_D1 - block.of_D0) * self.D1[0] + block.of_identity
        arrivals = block.of_D0 * self.D0[a, b] + block.of_D1 * self.D1[a, b]
        return arrivals + block.of_identity if a == b else arrivals

    def entries(self, levels: int) -> dict[tuple[int, int], Expr]:
        """The entries that are not 0, between states in order of level and then of phase."""
        m = self.phases or phase_rates(self.model.arrivals)[0].rows
        pairs = [(a, b) for a in range(m) for b in range(m)]
        pairs = [(a, b) for a, b in pairs if a == b or self.D0[a, b] != 0 or self.D1[a, b] != 0]
        return {
            (i * m + a, j * m + b): value
            for i, j, block in self.blocks(levels)
            for a, b in pairs
            if (value := self.entry(block, a, b)) != 0
        }


class NamedGenerator(Generator):
    """The blocks between levels that may be letters, with names for what depends on the level or
    the size. `ordered` says whether its arguments are known not to decrease."""

    def __init__(self, names: Definitions, ordered: Callable[..., bool] = lambda *_: False) -> None:
        super().__init__(names.model)
        self.names, self.ordered = names, ordered
        self.h = names.letters.indexed("h")

    def joins(self, found: Expr) -> Expr:
        return self.names.beta(found)

    def _too_large(self, size: Expr) -> bool:
        largest = self.model.batch.largest
        return self.model.single or (largest is not None and self.ordered(largest + 1, size))

    def chance(self, size: Expr) -> Expr:
        if size.is_Integer and (chance := super().chance(size)).is_Integer:
            return chance
        return _ZERO if self._too_large(size) else self.names.b[size]

    def at_least(self, size: Expr) -> Expr:
        if size.is_Integer and size <= _FEW_SIZES and (tail := super().at_least(size)).is_Integer:
            return tail
        return _ZERO if self._too_large(size) else self.h[size]

    def departures(self, level: Expr) -> Expr:
        rates, c = self.model.departures, self.names.c
        if level.is_Integer and isinstance(c, int):
            return rates.rate(int(level))
        if self.ordered(c, level):
            return rates.rate(c) + (level - c) * rates.abandon_rate
        return level * self.names.mu if self.ordered(level, c) else self.names.r(level)

    def rules(self) -> Iterator[tuple[Expr, Expr, Block, tuple[Any, ...]]]:
        """Every block that need not be 0: its row, its column, and the range in which it holds."""
        n, j, top = self.names.n, self.names.j, sympy.S(self.top)
        below = within(0, n, top and top - 1)
        yield n, n - 1, self.down(n), (within(1, n, top),)
        yield n, n, self.diagonal(n), (below,)
        if top is not None:
            yield top, top, self.diagonal(top), ()
        if self.model.single:
            yield n, n + 1, self.up(n, n + 1), (below,)
        elif top is None or self.model.full_rejection:
            yield n, j, self.up(n, j), (within(0, n), within(n + 1, j, top))
        else:
            yield n, j, self.up(n, j), (within(0, n), within(n + 1, j, top - 1))
            yield n, top, self.up(n, top), (below,)

    def definitions(self, written: Expr) -> list[Equation]:
        """The definitions of the names that are `written`, but for the batch law."""
        names, k, m = self.names, self.names.k, self.names.m
        equations = [x for x, _ in names.departures.rates(self.top)] * written.has(names.r)
        if written.has(self.h):
            tail = 1 - sympy.Sum(names.b[m], (m, 1, k - 1))
            equations.append(Equation(self.h[k], tail, (within(1, k),)))
        return [*equations, *names.joining_law()]
