"""The transition matrix as SymPy expressions."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property, cmp_to_key
from typing import Any

import sympy

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.rows.transitions import usual_corner
from symqueue.errors import LimitError, SymqueueError
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import General
from symqueue.model.batches import BatchLaw
from symqueue.model.description import Model, whole_number
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.transitions.blocks import BlockAstar, BlockLaw
from symqueue.symbolic.transitions.divided_differences import (
    MAX_SPAN,
    DifferenceEntries,
    Differences,
)
from symqueue.symbolic.transitions.high_levels import HighLevels
from symqueue.symbolic.transitions.linear_forms import Basis, DeathForms, region
from symqueue.symbolic.transitions.theorem import Letters, all_busy, nobody_waits, queue_empties

MAX_MATRIX_STATES = 201
#: With abandonment no two entries are alike, so there are more to lay out.
MAX_ABANDONING_STATES = 101
#: Servers times states squared: about four times the number of terms in a matrix.
MAX_MATRIX_WORK = 2_000_000
#: The highest level, and the most servers, for a single entry.
MAX_ENTRY_LEVEL = 1_000
#: For rates beyond the paper's: about half the factors in the coefficients that are written out.
MAX_FACTORS = 100_000

_CANONICAL = cmp_to_key(sympy.Basic.compare)


def batch_sizes(batch: BatchLaw, capacity: int) -> Counts:
    """The batch law as far as its largest size or the capacity."""
    last = min(batch.largest or capacity, capacity)
    at_least = [batch.at_least(k) for k in range(last + 2)]
    overshoot = [batch.mean]
    for chance in at_least[1:]:
        overshoot.append(overshoot[-1] - chance)
    exactly = [sympy.S.Zero, *map(batch.chance, range(1, last + 1))]
    return Counts(last + 1, exactly, at_least, overshoot)


def specialised(expr: Expr, law: ArrivalLaw) -> Expr:
    """`expr` with the law's own transform in place of A*."""
    return expr.xreplace({x: law.transform(*x.args) for x in expr.atoms(Astar)})


def check_embedded(model: Model) -> None:
    """Refuse a model for which P is not the mixture of D that this package writes."""
    if model.population is not None:
        raise SymqueueError(
            "a finite source's arrival rate changes with every departure, so its inter-arrival "
            "times have no law of their own, which the embedded matrix needs: ask for the "
            "continuous-time generator, with matrix --generator or Queue.generator."
        )


def shown_states(model: Model, size: Any) -> int:
    """The number of rows of P to give: all of them, or the `size` of the top-left corner."""
    check_embedded(model)
    return shown_levels(model, size)


def shown_levels(model: Model, size: Any) -> int:
    """How many of the numbers present, from 0 on, a matrix or its corner of this `size` has."""
    if size is None:
        return usual_corner(model.servers) if model.capacity is None else model.capacity + 1
    states = whole_number("size", size)
    if model.capacity is not None and states > model.capacity + 1:
        raise SymqueueError(
            f"size {states} is more than the {model.capacity + 1} states: give at most that."
        )
    return states


class DeathEntries:
    """D(m, j) for one law."""

    def __init__(self, law: ArrivalLaw, servers: int, mu: Expr) -> None:
        self.law, self.mu = law, mu
        self.forms = DeathForms(servers)
        self._values: dict[Basis, Expr] = {}
        self._entries: dict[tuple[int, int], Expr] = {}

    def value(self, basis: Basis) -> Expr:
        """mu^n A*_n(k mu), for `basis` = (n, k)."""
        if basis not in self._values:
            n, k = basis
            is_one = k == 0 and self.law.renewal
            value = sympy.S.One if is_one else self.law.transform(sympy.S(n), k * self.mu)
            self._values[basis] = self.mu**n * value
        return self._values[basis]

    def __call__(self, m: int, j: int) -> Expr:
        servers = self.forms.servers
        key = (m - j + servers, servers) if region(servers, m, j) == 2 else (m, j)
        if key not in self._entries:
            self._entries[key] = self._sum(*key)
        return self._entries[key]

    def _sum(self, m: int, j: int) -> Expr:
        terms = [
            (
                sympy.Rational.from_coprime_ints(int(x.numerator), int(x.denominator)),
                self.value(basis),
            )
            for basis, x in self.forms.form(m, j).items()
            if x
        ]
        if not (isinstance(self.law, General) and self.mu.is_Symbol):
            return sympy.Add(*(coefficient * value for coefficient, value in terms))
        # These terms are distinct and already simple. Sorting them as SymPy would gives the same
        # sum, and saves the search for simplifications, which takes most of the time.
        constant = [coefficient for coefficient, value in terms if value is sympy.S.One]
        products = [
            value
            if coefficient is sympy.S.One
            else sympy.Mul._from_args((coefficient, *sympy.Mul.make_args(value)), True)
            for coefficient, value in terms
            if value is not sympy.S.One
        ]
        return sympy.Add._from_args((*constant, *sorted(products, key=_CANONICAL)), True)


class Entries:
    """P(i, j) = sum over k of P(k get in) D(i + k, j), for one model. If a batch balks, k is 0."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.differences = Differences(model.departures)
        #: Whether an entry is a block over the phases. It then stays in terms of A*.
        self.blocks = not model.arrivals.renewal
        self.law = BlockLaw() if self.blocks else model.arrivals
        self.death = self.death_for(self.law)
        self.letters = Letters.avoiding(model.free_symbols)

    def __reduce__(self) -> tuple[Any, ...]:
        return Entries, (self.model,)

    @property
    def paper_rates(self) -> bool:
        """Whether the paper's theorem gives D; infinitely many servers stay in region 1."""
        return self.model.departures.plain or self.model.departures.endless

    def death_for(self, law: ArrivalLaw) -> Callable[[int, int], Expr]:
        """D(m, j) for the model's departure rates and this law."""
        if self.paper_rates:
            return DeathEntries(law, self.model.servers, self.model.service_rate)
        return DifferenceEntries(law, self.differences)

    @cached_property
    def admission(self) -> Admission:
        """The admission rule, for finite room."""
        model = self.model
        assert model.capacity is not None
        return model.admission.for_sizes(batch_sizes(model.batch, model.capacity))

    @property
    def infinite_sums(self) -> bool:
        """Whether each entry is an infinite sum over the batch's size."""
        return self.model.capacity is None and self.model.batch.largest is None

    def levels(self, i: int) -> dict[int, Expr]:
        """The numbers present after a batch has found `i`, with their chances."""
        batch, capacity, rule = self.model.batch, self.model.capacity, self.model.admission
        if batch.largest is not None and rule.admits_all(i):
            chances = [sympy.S.Zero, *map(batch.chance, range(1, batch.largest + 1))]
        else:
            assert capacity is not None
            admission = rule.for_sizes(batch_sizes(batch, capacity - i))
            chances = [admission.admitted(i, k) for k in range(admission.largest + 1)]
            chances = chances if i < capacity else [sympy.S.One]
        return self._or_balks(i, dict(enumerate(chances, i)))

    def _or_balks(self, i: int, joined: dict[int, Expr]) -> dict[int, Expr]:
        """The levels after any batch that finds `i`, from those after one that has `joined`."""
        if (joins := self.model.admission.joins(i)) != 1:
            joined = {i: sympy.S.Zero} | {m: joins * chance for m, chance in joined.items()}
            joined[i] += 1 - joins
        return {m: chance for m, chance in joined.items() if chance != 0}

    def regular_from(self, j: int) -> int:
        """The level from which one sum gives column `j` of D."""
        return j if self.model.departures.endless else max(self.model.servers, j)

    def terms(self, m: int, j: int) -> int:
        """How many terms D(m, j) has: one for each level, or just one if their rates are equal."""
        levelled = j >= self.model.servers and not self.model.departures.always_stable
        return 1 if levelled else max(m - j + 1, 0)

    def _check_written(self, places: Iterable[tuple[int, int]], what: str, cure: str) -> None:
        """Refuse entries whose factored coefficients would take too long to write out."""
        if self.paper_rates:
            return
        levels, factors, seen = cache(self.levels), 0, set()
        for i, j in places:
            for m in range(i + 1, self.regular_from(j) + 1) if self.infinite_sums else levels(i):
                span = self.terms(m, j)
                # With batches each D(m, j) recurs, and is then only copied.
                factors += span**2 // (30 if (m, j) in seen else 1)
                seen.add((m, j))
                if span > MAX_SPAN or factors > MAX_FACTORS:
                    raise LimitError(
                        f"{what} of {self.model.kendall} has too many terms to write out: {cure}."
                    )

    def checked_position(self, i: Any, j: Any) -> tuple[int, int]:
        """(i, j), if the matrix has that entry and it is small enough to write out."""
        model = self.model
        check_embedded(model)
        row, column = whole_number("the row", i, least=0), whole_number("the column", j, least=0)
        if model.capacity is not None and max(row, column) > model.capacity:
            raise SymqueueError(
                f"entry ({row}, {column}) is outside the matrix: "
                f"ask for a row and a column from 0 to {model.capacity}."
            )
        top = model.admission.highest(row) or row + 1
        several = 1 if model.single else min(top - row + 1, model.batch.largest or top)
        if column < model.servers:
            terms = max(top, self.regular_from(column) if self.infinite_sums else 0) * several
        else:
            terms = max(top - column, column - row if self.infinite_sums else 0)
        if terms > MAX_ENTRY_LEVEL * (1 if model.single else 40):
            raise LimitError(
                f"entry ({row}, {column}) has too many terms to write out: ask for a row below "
                f"{MAX_ENTRY_LEVEL if model.single else 200}, or use derive --theorem."
            )
        return row, column

    def infinite_sum_parts(self, i: int, j: int) -> tuple[dict[int, Expr], Expr]:
        """For an infinite sum: the levels taken one by one, and the sum over the rest, in A*."""
        model, k = self.model, self.letters.index("l")
        c, mu = model.servers, model.service_rate
        if not self.paper_rates:
            high = HighLevels(
                self.differences, j, self.letters, BlockAstar if self.blocks else Astar
            )
            start, rest = high.start, high.death(i + k)
        elif model.departures.endless:
            start, rest = j, nobody_waits(i + k, j, mu, self.letters)
        elif j >= c:
            start, rest = j, all_busy(i + k - j, c, mu)
        else:
            start, rest = c, queue_empties(i + k, j, c, mu, self.letters)
        first = max(start - i, 1)
        levels = {i + size: model.batch.chance(size) for size in range(1, first)}
        larger = sympy.Sum(model.batch.chance(k) * rest, (k, first, sympy.oo))
        return self._or_balks(i, levels), model.admission.joins(i) * larger

    def mixed(self, levels: dict[int, Expr], j: int) -> Expr:
        """The mean of D(m, j) over these `levels` m."""
        terms = [(chance, self.death(m, j)) for m, chance in levels.items() if m >= j]
        if len(terms) == 1 and terms[0][0] == 1:
            return terms[0][1]
        return sympy.Add(*(chance * entry for chance, entry in terms))

    def entry(self, i: int, j: int) -> Expr:
        """P(i, j)."""
        cure = "ask for one nearer the diagonal, or use derive, which gives it as a sum"
        self._check_written([(i, j)], f"entry ({i}, {j})", cure)
        if not self.infinite_sums:
            return self.mixed(self.levels(i), j)
        levels, rest = self.infinite_sum_parts(i, j)
        return self.mixed(levels, j) + specialised(rest, self.law)

    def checked_states(self, size: Any) -> int:
        """The number of rows to give, if so many can be written out."""
        model = self.model
        states = shown_states(model, size)
        top = model.admission.highest(states) or states + self.regular_from(0)
        work = min(model.servers, states) * top**2 + (0 if model.single else 4 * states**2 * top)
        if model.departures.abandoning and states > MAX_ABANDONING_STATES:
            raise LimitError(
                f"a closed-form matrix with abandonment is limited to {MAX_ABANDONING_STATES} "
                "states: ask for a corner (--size), for decimals (--digits), or use solve."
            )
        if states > MAX_MATRIX_STATES or work > MAX_MATRIX_WORK:
            raise LimitError(
                f"a closed-form matrix for {model.kendall} is past the limit of "
                f"{MAX_MATRIX_STATES} states and c·N² = {MAX_MATRIX_WORK:,} (less with batches): "
                "ask for a corner (--size), for decimals (--digits), or use solve."
            )
        return states

    def matrix(self, size: Any = None) -> Expr:
        """P, or its top-left corner."""
        states = range(self.checked_states(size))
        cure = "ask for a corner (--size), for decimals (--digits), or for text or LaTeX"
        self._check_written(((i, j) for i in states[::-1] for j in states), "the matrix", cure)
        if self.infinite_sums:
            return sympy.Matrix([[self.entry(i, j) for j in states] for i in states])
        return sympy.Matrix(
            [[self.mixed(row, j) for j in states] for row in map(self.levels, states)]
        )
