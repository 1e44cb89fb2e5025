"""Arrival laws with a density, by the trapezoidal rule.

The rule's nodes and weights are themselves a distribution. Whatever cancels later therefore
cancels in exact arithmetic on that distribution, and the rule's own error stays that of
integrating a smooth positive function. It falls exponentially as the step is halved.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import count

from symqueue.algorithms.field import dot, total
from symqueue.errors import LimitError
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals, Span
from symqueue.solve.laws.atoms import Atoms, Block
from symqueue.solve.laws.formula import Formula
from symqueue.solve.precision import (
    agree,
    decay,
    magnitude,
    precision,
    private_context,
    to_decimal,
    working_digits,
)

MAX_NODES = 200_000
#: Nodes are evenly spaced in u, where y = _STRETCH sinh(u / _STRETCH): far tails need fewer.
_STRETCH = 8


@dataclass(frozen=True)
class Rule(Atoms):
    """Rising `times`, with chances in proportion to `masses`."""

    times: list[Decimal]
    masses: list[Decimal]

    def mean(self) -> Decimal:
        return dot(self.times, self.masses) / total(self.masses)

    def blocks(self, s: Decimal) -> Iterator[Block]:
        whole = total(self.masses)
        chances = [mass / whole for mass in self.masses]
        pairs = track(zip(self.times, chances, strict=True), "Nodes", len(chances))
        yield self.times, chances, [chance * decay(s * t) for t, chance in pairs]


@dataclass(frozen=True)
class Density(Arrivals):
    """T is `time(y)`, where y has this `density` on the real line.

    `closed` is the same law by its transform in closed form, if it has one.
    """

    average: Fraction
    time: Formula
    density: Formula
    closed: Arrivals | None
    _known: dict[tuple[int, float], tuple[Decimal, Decimal]] = field(default_factory=dict)

    def mean(self) -> Decimal:
        return to_decimal(self.average)

    def weights(self, s: Decimal, length: int) -> list[Decimal]:
        return self.refined(lambda law: law.weights(s, length), Span(1, length, s))

    def last_row(self, span: Span) -> list[Decimal]:
        # The last row's entries have peaks about 1 / sqrt(top) wide, so coarser rules are futile.
        return self._halving(
            lambda law: law.last_row(span), span, 2 ** (span.top.bit_length() // 2)
        )

    def refined(self, compute: Callable[[Arrivals], list[Decimal]], span: Span) -> list[Decimal]:
        return self._halving(compute, span, 2)

    def _halving(
        self, compute: Callable[[Arrivals], list[Decimal]], span: Span, per_unit: int
    ) -> list[Decimal]:
        digits = working_digits()
        if self.closed and span.top <= max(digits, 40):
            return compute(self.closed)
        previous = None
        while True:
            with precision(digits * 3 // 2):
                nodes = [*self._nodes(-per_unit, span)][::-1] + [*self._nodes(per_unit, span)][1:]
                rule = Rule([t for t, _ in nodes], [mass for _, mass in nodes])
                # With the law's own mean, even a coarse rule is stable whenever the law is.
                stretch = self.mean() / rule.mean()
                rule = Rule([t * stretch for t in rule.times], rule.masses)
            current = compute(rule)
            # Halving the step about doubles the right digits, so `current` has them all.
            if previous and agree(previous, current, digits * 3 // 4):
                return current
            per_unit, previous = 2 * per_unit, current

    def _nodes(self, per_unit: int, span: Span) -> Iterator[tuple[Decimal, Decimal]]:
        """Times and masses from y = 0 outward, until they add nothing to any entry of D.

        Going up, no entry grows faster than t^top, and none at all once the system has had time
        to empty. Going down, none grows faster than exp(-c mu t).
        """
        context, time, density = private_context(), self.time.bound(), self.density.bound()
        s = span.servers * span.mu
        emptied = magnitude(
            Decimal(2 * span.top + span.servers * (span.servers.bit_length() + 3)) / s
        )
        best = -math.inf
        for k in track(count(), "Nodes"):
            if k > MAX_NODES // 2:
                raise LimitError(
                    f"the arrival law needs more than {MAX_NODES:,} quadrature nodes: "
                    "ask for fewer digits, or use a less extreme shape or load."
                )
            key = (working_digits(), k / per_unit)
            if key not in self._known:
                u = context.mpf(k) / (per_unit * _STRETCH)
                y = _STRETCH * context.sinh(u)
                self._known[key] = to_decimal(time(y)), to_decimal(density(y) * context.cosh(u))
            t, mass = self._known[key]
            if per_unit > 0:
                score = magnitude(mass * t) + span.top * min(magnitude(t), emptied)
            else:
                score = magnitude(mass) - float(s * t) / math.log(10)
            best = max(best, score)
            if score < best - working_digits() or not mass:
                return
            yield t, mass
