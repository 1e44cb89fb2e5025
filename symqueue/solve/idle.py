"""Time for which the system stands empty, which gives p(0) without subtracting from 1."""

from collections.abc import Sequence
from decimal import Decimal

from symqueue.algorithms.death import busy
from symqueue.solve.laws.arrivals import Span


def idle_times(last: Decimal, emptied: Sequence[Decimal], span: Span) -> list[Decimal]:
    """For m = 0..top, the mean empty time before the next arrival; `emptied[m]` is D(m, 0).

    By the backward equation, idle(m - 1) = idle(m) + D(m, 0) / (rate of leaving m).
    """
    times = [last]
    for level in range(span.top, 0, -1):
        times.append(times[-1] + emptied[level] / (busy(level, span.servers) * span.mu))
    return times[::-1]
