"""The start of a row of D, while some still wait. The rates are then evenly spaced, so with theta
the rate of abandoning and C the binomial coefficient,

    D(m, m - d) = C(r(m) / theta, d) sum over k of (-1)^k C(d, k) A*(r(m - d) + k theta).

The sum is a difference of order d, so the whole table of them takes only subtractions. One
edge of the table gives a row of D, and the other a column.
"""

import math
from decimal import Decimal
from itertools import accumulate, islice
from operator import mul, sub

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import afford
from symqueue.algorithms.numbers.decimals import ONE, magnitude, precision, working_digits
from symqueue.algorithms.rows.choice import WhileWaiting
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.precision import extra_for

#: Extra digits come in such steps, so that one row can use the exponentials of another.
_STEP = 38
_LOG_2 = math.log10(2)


def by_differences(
    law: Arrivals, departures: Departures, top: int, depth: int
) -> WhileWaiting | None:
    """The table's two edges, with as many more digits as they lose; None if those are too many."""
    afford(depth * depth // 2)
    # This is about the digits lost for a law whose times can be as short as any.
    binomial = binomials(departures, top, depth)[-1]
    extra = int(magnitude(binomial) + depth * _LOG_2) + 10
    digits, most, theta = working_digits(), 2 * extra + 3 * depth + 60, departures.abandon
    while (extra := extra + -extra % _STEP) <= most:
        with precision(digits + extra):
            table = list(islice(law.spaced(departures.rate(top - depth), theta), depth + 1))
            row, column, lost, lowest = [], [], 0.0, table[0]
            for gone, stay in enumerate(track(table[::-1], "Differences", depth + 1)):
                row.append(table[-1])
                column.append(table[0])
                for term, entry in ((stay, table[-1]), (lowest, table[0])):
                    if term:  # unless it is below the smallest exponent, and so all the terms are
                        lost = max(lost, magnitude(term) + gone * _LOG_2 - magnitude(abs(entry)))
                table = list(map(sub, table, table[1:]))
        if lost + 2 < extra:
            steps = (departures.rate(top - depth + d) / (d * theta) for d in range(1, depth + 1))
            return WhileWaiting(
                list(map(mul, row, binomials(departures, top, depth))),
                list(map(mul, column, accumulate(steps, mul, initial=ONE))),
            )
        extra = extra_for(lost, digits, extra)
    return None


def binomials(departures: Departures, top: int, depth: int) -> list[Decimal]:
    """C(r(top) / theta, d) for d up to `depth`."""
    values = [ONE]
    for gone in range(depth):
        values.append(values[-1] * departures.rate(top - gone) / ((gone + 1) * departures.abandon))
    return values
