"""Arrival laws with a density, by the trapezoidal rule.

The rule's nodes and weights are themselves a distribution. Whatever cancels later therefore
cancels in exact arithmetic on that distribution, and the rule's own error stays that of
integrating a smooth positive function. It falls exponentially as the step is halved.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import count

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import exp
from symqueue.algorithms.numbers.decimals import (
    ONE,
    magnitude,
    precision,
    to_decimal,
    working_digits,
)
from symqueue.errors import LimitError
from symqueue.progress import track
from symqueue.sequences import sum_of_products
from symqueue.solve.laws.arrivals import Arrivals, DeathProcess, Result
from symqueue.solve.laws.atoms import DecimalAtoms, Discrete
from symqueue.solve.laws.formula import Formula, Unevaluable
from symqueue.solve.precision import agree

MAX_NODES = 200_000
#: Nodes are evenly spaced in u, where y = _STRETCH sinh(u / _STRETCH): far tails need fewer.
_STRETCH = 8


@dataclass
class TrapezoidalRule(Discrete):
    """Increasing `times`, weighted by `masses` and scaled to have the mean `average`.

    With the law's own mean, even a coarse rule is stable whenever the law is.
    """

    times: list[Decimal]
    masses: list[Decimal]
    average: Fraction

    def __post_init__(self) -> None:
        super().__init__()

    def long_time(self) -> Decimal:
        return self.times[-1]

    def round(self) -> DecimalAtoms:
        total = sum(self.masses)
        shares = [mass / total for mass in self.masses]
        unit = to_decimal(self.average) / sum_of_products(self.times, shares)
        return DecimalAtoms(len(shares), self.times, shares, unit)


@dataclass(frozen=True)
class Density(Arrivals):
    """T is `time(y)`, where y has this `density` on the real line.

    `closed` is the same law by its transform in closed form, if it has one.
    """

    approximated = True

    average: Fraction
    time: Formula
    density: Formula
    closed: Arrivals | None
    _known: dict[tuple[int, float], tuple[Decimal, Decimal]] = field(default_factory=dict)
    #: For each precision, the coarser of the two rules that last agreed.
    _enough: dict[int, int] = field(default_factory=dict)

    def mean(self) -> Decimal:
        return to_decimal(self.average)

    def death_row(self, departures: Departures, top: int, depth: int) -> list[Decimal]:
        process = DeathProcess(departures, top)
        return self.refined(lambda law: law.death_row(departures, top, top), process, list)

    def refined(
        self,
        compute: Callable[[Arrivals], Result],
        process: DeathProcess,
        numbers: Callable[[Result], Sequence[Decimal]],
    ) -> Result:
        digits = working_digits()
        # Quick abandonment asks for many nodes, so the closed form stays ahead for longer.
        impatient = 2 * process.departures.abandon * self.mean() > 1
        if self.closed and process.top <= max(digits, 400 if impatient else 40):
            with suppress(Unevaluable):
                return compute(self.closed)
        # A large system is slow to solve, and too sharp for the coarsest rules.
        per_unit = self._enough.get(
            digits, 2 if process.top < 32 else 8 if process.top < 200 else 16
        )
        previous, alike = None, min(digits * 3 // 4, process.digits or digits)
        while True:
            with precision(digits * 3 // 2):
                nodes = [*self._nodes(-per_unit, process)][::-1] + [
                    *self._nodes(per_unit, process)
                ][1:]
            result = compute(
                TrapezoidalRule([t for t, _ in nodes], [mass for _, mass in nodes], self.average)
            )
            current = numbers(result)
            # Halving the step about doubles the right digits, so `result` has them all.
            comparable = previous is not None and len(previous) == len(current)
            if comparable and agree(previous or [], current, alike):
                self._enough[digits] = per_unit // 2
                return result
            per_unit, previous = 2 * per_unit, current

    def _node(self, k: int, per_unit: int) -> tuple[Decimal, Decimal]:
        """The time and the mass at u = k / per_unit. The formulas are settled at each whole u."""
        key = (working_digits(), k / per_unit)
        if key not in self._known:
            rise = exp(Decimal(k) / (per_unit * _STRETCH))
            y = _STRETCH * (rise - 1 / rise) / 2
            time, density = (
                f.nearby(y) if k % per_unit else f(y) for f in (self.time, self.density)
            )
            self._known[key] = time, density * (rise + 1 / rise)
        return self._known[key]

    def _nodes(self, per_unit: int, process: DeathProcess) -> Iterator[tuple[Decimal, Decimal]]:
        """Times and masses from y = 0 outward, until they add nothing to any entry of D.

        Going up, no entry grows faster than t^top, and none at all once the system has had time
        to empty. Going down, none grows faster than exp(-s t), with s the fastest departure rate.
        """
        s = process.departures.fastest(0, process.top)
        stays = [ONE / process.departures.rate(level + 1) for level in range(process.top)]
        emptied = magnitude(2 * sum(stays) + 3 * max(stays))
        best = -math.inf
        for k in track(count(), "Nodes"):
            if k > MAX_NODES // 2:
                raise LimitError(
                    f"the arrival law needs more than {MAX_NODES:,} quadrature nodes: "
                    "ask for fewer digits, or use a less extreme shape or load."
                )
            t, mass = self._node(k, per_unit)
            if per_unit > 0:
                score = magnitude(mass * t) + process.top * min(magnitude(t), emptied)
            else:
                score = magnitude(mass) - float(s * t) / math.log(10)
            best = max(best, score)
            if score < best - working_digits() or not mass:
                return
            yield t, mass
