"""Equations that define the departure rate r(n), and D(m, j) in terms of it.

D(m, j) is the probability that m customers just after an arrival are j just before the next. Its
regions are 1 where nobody waits, 2 where every server stays busy, and 3 where the queue empties.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

import sympy

from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.statements import Equation, Range, Sentence, within
from symqueue.symbolic.transitions.blocks import in_blocks
from symqueue.symbolic.transitions.divided_differences import Differences, poisson_rate
from symqueue.symbolic.transitions.general_theorem import DividedDifference, GeneralTheorem
from symqueue.symbolic.transitions.theorem import Letters, all_busy, nobody_waits, queue_empties

Rule = tuple[Equation, str]
LIMIT_NOTE = "Where two departure rates are equal, an entry stands for its limit."
_REGION_REASONS = {
    1: "Nobody waits, so those present leave independently of each other.",
    2: "Every server stays busy, so the departures form a Poisson stream.",
    3: "The queue empties, and then those in service leave independently.",
}


def busiest(servers: Expr, top: Expr) -> Expr:
    """The most who are in service, with at most `top` present. A letter leaves room for all."""
    return min(servers, top) if isinstance(servers, int) and isinstance(top, int) else servers


def can_wait(servers: Expr, top: Expr) -> bool:
    """Whether anybody waits, with at most `top` present."""
    return bool(top != busiest(servers, top))


@dataclass(frozen=True)
class DepartureRules:
    """`name(m, j)` is what D(m, j) is called."""

    model: Model
    differences: Differences
    letters: Letters
    name: Callable[[Expr, Expr], Expr]

    @property
    def r(self) -> Expr:
        """The name of the departure rate."""
        return self.letters.function("r")

    @property
    def binomial(self) -> bool:
        """Whether r(n) = n mu at every level, so that customers leave independently."""
        rates = self.model.departures
        return rates.endless or rates.speeds == (rates.abandon_rate,)

    @property
    def banded(self) -> bool:
        """Whether r(n) is constant from c on, so that region 2 depends only on m - j."""
        return not self.model.departures.always_stable

    def rates(self, top: int | None = None) -> list[Rule]:
        """The definition of r(n), for levels up to `top`."""
        rates, r, n = self.model.departures, self.r, self.letters.index("n")
        c, mu = rates.servers, rates.speeds[-1]
        reason: str
        if self.binomial:
            reason = Sentence("Each customer present leaves at rate {}.", mu)
            return [(Equation(r(n), n * mu, (within(0, n, top),)), reason)]
        last, queueing = busiest(c, top), can_wait(c, top)
        if rates.varying:
            reason = "The departure rate is the number of busy servers times the speed of each."
            rules = [(Equation(r(k), rates.rate(k)), reason) for k in range(last + 1 - queueing)]
        else:
            reason = Sentence("While nobody waits, each customer leaves at rate {}.", mu)
            rules = [(Equation(r(n), n * mu, (within(0, n, last),)), reason)]
        if queueing:
            value, reason = rates.rate(c), "With every server busy, the rate stays the same."
            if rates.abandoning:
                theta = rates.abandon_rate
                waiting = n - c if theta == 1 else sympy.Mul(theta, n - c, evaluate=False)
                value = sympy.Add(value, waiting, evaluate=theta == 1)
                reason = Sentence("Each customer who waits adds the rate of abandoning, {}.", theta)
            rules.append(
                (Equation(r(n), value, (within(c if rates.varying else c + 1, n, top),)), reason)
            )
        return rules

    def notes(self, top: int | None, written: Iterable[Expr]) -> list[str]:
        """What a reader of these `written` expressions has to be told about equal rates."""
        notes: list[str] = []
        if found := sympy.Tuple(*written).atoms(DividedDifference):
            meaning = (
                "Here {} is the divided difference of the transform at these rates, in which a "
                "repeated rate brings in derivatives."
            )
            notes.append(Sentence(meaning, min(found, key=sympy.default_sort_key)))
        if self.differences.rates_may_repeat(top) and poisson_rate(self.model.arrivals) is None:
            notes.append(LIMIT_NOTE)
        return notes

    @property
    def _levels(self) -> tuple[Expr, Expr]:
        """m and j. If each arrival adds one, m is written i + 1."""
        index = self.letters.index
        return index("i") + 1 if self.model.admission.adds_one else index("m"), index("j")

    def _entry(
        self, value: Expr, region: int | None, top: int | None, first_column: int = 0
    ) -> Equation:
        """That D(m, j) has this `value` in a region, or with None for every j <= m."""
        (m, j), c, shift = self._levels, self.model.servers, int(self.model.admission.adds_one)
        rows = within(c + 1 - shift, m - shift, None if top is None else top - shift)
        ranges: dict[int | None, tuple[Range, ...]] = {
            None: (within(0, j, m, top),),
            1: (within(0, j, m, busiest(c, top)),),
            2: (within(c, j, m, top),),
            3: (rows, within(first_column, j, c - 1)),
            4: (within(m + 1, j),),
        }
        value = value if self.model.arrivals.renewal else in_blocks(value)
        return Equation(self.name(m, j), value, ranges[region])

    def zeros(self) -> Equation:
        """The entries in which the number would have to rise."""
        return self._entry(sympy.S.Zero, 4, None)

    def band(self, top: int | None) -> Equation:
        """Region 2, where r(n) is constant."""
        (m, j), rates = self._levels, self.model.departures
        return self._entry(all_busy(m - j, rates.servers, rates.speeds[-1]), 2, top)

    def for_poisson(self, lam: Expr, top: int | None) -> Equation:
        """Every entry, for Poisson arrivals at the rate `lam`."""
        sums = GeneralTheorem(self.r, self.letters)
        return self._entry(sums.poisson(*self._levels, lam), None, top)

    def deaths(
        self, top: int | None, regions: Collection[int] = (1, 2, 3), first_column: int = 0
    ) -> Iterator[Rule]:
        """The entries of these regions, for levels up to `top` just after an arrival."""
        rates, letters, (m, j) = self.model.departures, self.letters, self._levels
        c, mu, sums = rates.servers, rates.speeds[-1], GeneralTheorem(self.r, letters)
        wanted = {x for x in regions if x == 1 or can_wait(c, top)}

        def rule(value: Expr, reason: str, region: int | None = None) -> Rule:
            return self._entry(value, region, top, first_column), reason

        survivors = nobody_waits(m, j, mu, letters, "k")
        independent = "Customers leave independently, so the number who stay is binomial."
        distinct = "The rates differ, so their divided difference has one term for each."
        if not wanted:
            return
        if rates.plain:
            if 1 in wanted:
                yield rule(nobody_waits(m, j, mu, letters), _REGION_REASONS[1], 1)
            if 2 in wanted:
                yield self.band(top), _REGION_REASONS[2]
            if 3 in wanted:
                yield rule(queue_empties(m, j, c, mu, letters), _REGION_REASONS[3], 3)
        elif (lam := poisson_rate(self.model.arrivals)) is not None:
            race = "Each departure in turn has to come before the arrival, and then the arrival."
            yield self.for_poisson(lam, top), race
        elif self.binomial:
            yield rule(survivors, independent)
        elif self.differences.repeated_rates(top):
            reason = "Each entry is a divided difference, in which equal rates give derivatives."
            yield rule(sums.divided(m, j), reason)
        elif rates.varying and rates.abandoning:
            yield rule(sums.distinct(m, j), distinct)
        elif rates.varying:
            if 1 in wanted:
                yield rule(sums.distinct(m, j), distinct, 1)
            if 2 in wanted:
                reason = "While every server is busy, departures are a Poisson process."
                yield self.band(top), reason
            if 3 in wanted:
                reason = "The rate is constant until the queue empties, which gives derivatives."
                yield rule(sums.level_from(m, j, c), reason, 3)
        else:
            if 1 in wanted:
                yield rule(survivors, independent, 1)
            if 2 in wanted:
                reason = "While every server is busy, the rates are evenly spaced."
                yield rule(sums.evenly_spaced(m, j, rates.abandon_rate), reason, 2)
            if 3 in wanted:
                yield rule(sums.distinct(m, j), distinct, 3)
