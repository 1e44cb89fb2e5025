"""The last row of D by El-Taha and Michaud's finite sum, which needs only the transform."""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from itertools import accumulate, islice

from symqueue.algorithms.death import busy
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals, Span
from symqueue.solve.precision import ONE, ZERO, outlast_cancellation, precision


def closed_form_row(law: Arrivals, span: Span) -> list[Decimal]:
    """`Arrivals.last_row`, with as many more digits as the alternating sum loses."""
    servers, waiting = span.servers, span.top - span.servers

    def compute() -> tuple[list[Decimal], list[Decimal]]:
        weights = law.weights(servers * span.mu, waiting + 1)
        scaled = [weight / Decimal(servers) ** n for n, weight in enumerate(weights[:-1])]
        phis = [ONE, *islice(law.transforms(span.mu), servers - 1)]
        # moments[k] is E[exp(-k mu (T - S)); T > S], where S is the time to empty the queue.
        moments, bounds = [], []
        for k, phi in track(enumerate(phis), "Closed form", servers):
            others, head = Decimal(servers - k), ZERO
            for weight in reversed(scaled):
                head = head * others + weight
            growth = Decimal(servers) ** waiting / others**waiting
            moments.append(growth * (phi - head))
            bounds.append(growth * (abs(phi) + abs(head)))
        queued = weights[-2::-1] if waiting else []
        row = _differences([*moments, weights[-1]], operator.sub) + queued
        with precision(10):
            sizes = _differences([*bounds, abs(weights[-1])], operator.add)
        sizes += map(abs, queued)
        mean = law.mean()
        return [*row, mean - _time_occupied(row, span)], [
            *sizes,
            mean + _time_occupied(sizes, span),
        ]

    return outlast_cancellation(compute, int(waiting * math.log10(servers) + servers))


def _differences(
    moments: list[Decimal], combine: Callable[[Decimal, Decimal], Decimal]
) -> list[Decimal]:
    """C(c, j) E[y^j (1 - y)^(c - j)] for j = 0..c, from the moments of y."""
    servers = len(moments) - 1
    row, ways = [], ONE
    for gone in range(servers + 1):
        row.append(ways * moments[-1])
        ways = ways * (servers - gone) / (gone + 1)
        moments = list(map(combine, moments, moments[1:]))
    return row[::-1]


def _time_occupied(row: list[Decimal], span: Span) -> Decimal:
    """The mean time with customers present: the chance of leaving each level over its rate."""
    passed = enumerate(accumulate(row[:-1]), 1)
    return sum((chance / busy(level, span.servers) for level, chance in passed), ZERO) / span.mu
