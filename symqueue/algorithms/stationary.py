"""The stationary vector, without subtraction."""

from collections import deque
from collections.abc import Iterable
from itertools import islice

from symqueue.algorithms.field import Scalar, plus_multiple, total


def stationary(rows: Iterable[list[Scalar]], states: int, reach: int) -> list[Scalar]:
    """The stationary vector of a chain that climbs at most `reach` states in a step.

    This is the elimination of Grassmann, Taksar and Heyman. For `reach` 1 it is the cut recursion.
    `rows` come from the last to the first, and only `reach` + 1 of them are held at a time.
    """
    upcoming = iter(rows)
    window = deque(islice(upcoming, reach))
    visits: list[list[tuple[int, Scalar]]] = []
    for state in range(states - 1, 0, -1):
        window.extend(islice(upcoming, 1))
        descent = window.popleft()[:state]
        leaving = total(descent)
        visits.append([])
        for below, row in enumerate(list(window)):
            if len(row) > state:
                share = row[state] / leaving
                visits[-1].append((state - 1 - below, share))
                window[below] = plus_multiple(row[:state], share, descent)
    weights = [0 * window[0][0] + 1]
    for sources in reversed(visits):
        weights.append(total(weights[source] * share for source, share in sources))
    scale = 1 / total(weights)
    return [weight * scale for weight in weights]
