"""A row of D when those who wait tend to abandon before the next customer arrives.

Uniformisation would then take a step for each event of the fastest rate. But rates this far apart
make the recurrence of `death` safe in the other direction, from the row of the last server upward:

    (r(m) - r(j)) D(m, j) = r(m) D(m-1, j) - r(j+1) D(m, j+1),   D(m, m) = A*(r(m)).
"""

from symqueue.algorithms.arithmetic import Real, Vector, all_of, any_of, tiny, zeros
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.law import Law
from symqueue.progress import track


def is_impatient(law: Law, departures: Departures, top: int, depth: int) -> bool:
    """Whether `impatient_row` is worth trying."""
    if depth < top or top <= departures.servers:
        return False
    above = departures.rate(departures.servers + 1)
    return all_of(
        (2 * departures.abandon * law.mean() > 1)
        & (above > departures.fastest(0, departures.servers))
    )


def impatient_row(
    law: Law, first: Vector, departures: Departures, top: int, loss: Real, row: Vector
) -> bool:
    """Fill in the `row` of `top`, from the `first` row, which is that of the last server.

    Returns False if an entry is smaller than its terms by more than the factor `loss`.
    """
    servers = departures.servers
    # Here entry j is D(m, j), and the time empty comes last. `sizes` sums each one's terms.
    chances = zeros(top + 2)
    sizes = zeros(top + 2)
    rates = zeros(top + 1)
    for j in range(servers + 1):
        chances[j] = first[servers - j]
        sizes[j] = chances[j]
        rates[j] = departures.rate(j)
    chances[top + 1] = first[servers + 1]
    sizes[top + 1] = chances[top + 1]
    for m in track(range(servers + 1, top + 1), "Abandonment", top - servers):
        rate = departures.rate(m)
        rates[m] = rate
        chances[m] = law.transformed(rate).value
        sizes[m] = chances[m]
        for j in range(m - 1, -1, -1):
            chances[j] = (rate * chances[j] - rates[j + 1] * chances[j + 1]) / (rate - rates[j])
            sizes[j] = (rate * sizes[j] + rates[j + 1] * sizes[j + 1]) / (rate - rates[j])
            if any_of(sizes[j] > loss * chances[j] + tiny()):
                return False
        chances[top + 1] = chances[top + 1] - chances[0] / rate
        sizes[top + 1] = sizes[top + 1] + sizes[0] / rate
    for d in range(top + 1):
        row[d] = chances[top - d]
    row[top + 1] = chances[top + 1]
    return all_of(sizes[top + 1] <= loss * chances[top + 1] + tiny())
