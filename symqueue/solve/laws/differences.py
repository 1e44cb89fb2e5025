"""The start of a row of D, while some still wait. The rates are then evenly spaced, so with theta
the rate of abandoning and C the binomial coefficient,

    D(m, m - d) = C(r(m) / theta, d) sum over k of (-1)^k C(d, k) A*(r(m - d) + k theta).

The sum is a difference of order d, so the whole table of them takes only subtractions.
"""

import math
from decimal import Decimal
from itertools import islice
from operator import sub

from symqueue.algorithms.arithmetic import afford
from symqueue.algorithms.decimals import ONE, ZERO, magnitude, precision, working_digits
from symqueue.algorithms.departures import Departures
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.precision import extra_for

#: Extra digits come in such steps, so that one row can use the exponentials of another.
_STEP = 38
_LOG_2 = math.log10(2)


def row_by_differences(
    law: Arrivals, departures: Departures, top: int, depth: int
) -> list[Decimal] | None:
    """`Law.death_row`, with as many more digits as it loses, unless they are too many."""
    afford(depth * depth // 2)
    # This is about the loss for a law whose times can be as short as any.
    binomial = binomials(departures, top, depth)[-1]
    extra = int(magnitude(binomial) + depth * _LOG_2) + 10
    digits, most = working_digits(), 2 * extra + 3 * depth + 60
    while (extra := extra + -extra % _STEP) <= most:
        with precision(digits + extra):
            table = list(
                islice(law.spaced(departures.rate(top - depth), departures.abandon), depth + 1)
            )
            row, loss = [], 0.0
            stays = zip(table[::-1], binomials(departures, top, depth), strict=True)
            for gone, (stay, binomial) in enumerate(track(stays, "Differences", depth + 1)):
                row.append(binomial * table[-1])
                if stay:  # unless it is below the smallest exponent, and so all the terms are
                    loss = max(loss, magnitude(stay) + gone * _LOG_2 - magnitude(abs(table[-1])))
                table = list(map(sub, table, table[1:]))
        if loss + 2 < extra:
            return [*(+entry for entry in row), ZERO]
        extra = extra_for(loss, digits, extra)
    return None


def binomials(departures: Departures, top: int, depth: int) -> list[Decimal]:
    """C(r(top) / theta, d) for d up to `depth`."""
    values = [ONE]
    for gone in range(depth):
        values.append(values[-1] * departures.rate(top - gone) / ((gone + 1) * departures.abandon))
    return values
