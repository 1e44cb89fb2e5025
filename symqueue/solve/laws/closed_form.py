"""A row of D from the transform alone, by its divided differences.

With A*[x(0), ..., x(k)] the divided difference, and x(i) = r(m - i) the departure rates,

    D(m, m - k) = (-1)^k x(0) ... x(k - 1) A*[x(0), ..., x(k)].

Equal rates turn differences into derivatives. For c equal servers this is Theorem 2.3 of El-Taha
and Michaud. The terms alternate, so the precision is raised by as many digits as they lose.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import accumulate

from symqueue.algorithms.arithmetic import afford
from symqueue.algorithms.decimals import ONE, precision
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.law import Law
from symqueue.progress import track
from symqueue.solve.precision import outlast_cancellation


def closed_form_row(law: Law, departures: Departures, top: int) -> list[Decimal]:
    """The whole of `Law.death_row`, for any departure rates."""
    varying = departures.constant_from(top)
    expected_loss = int((top - varying) * math.log10(varying) + varying)
    afford(top * varying * (1 + expected_loss // 10_000))

    def compute() -> tuple[list[Decimal], list[Decimal]]:
        rates = [departures.rate(level) for level in range(top, -1, -1)]
        weights = _weights_at(law, rates)
        row = _differences(rates, weights, absolute=False)
        with precision(10):
            sizes = _differences(rates, weights, absolute=True)
        mean = law.mean()
        return [*row, mean - _time_occupied(row, rates)], [
            *sizes,
            mean + _time_occupied(sizes, rates),
        ]

    return outlast_cancellation(compute, expected_loss)


def _weights_at(law: Law, rates: Sequence[Decimal]) -> dict[Decimal, list[Decimal]]:
    """For each rate, as many of its weights as it has repeats. The last rate is 0."""
    weights, step = {rates[-1]: [ONE]}, rates[-2]
    multiples, taken = law.multiples(step), 0
    for rate, repeats in track(sorted(Counter(rates[:-1]).items()), "Transform"):
        if repeats == 1 and rate == (taken + 1) * step:
            weights[rate], taken = [multiples.next().value], taken + 1
        else:
            weights[rate] = law.weights(rate, repeats)
    return weights


def _differences(
    rates: Sequence[Decimal], weights: Mapping[Decimal, list[Decimal]], absolute: bool
) -> list[Decimal]:
    """The row; or, if `absolute`, for each entry the sum of its terms' sizes.

    With S the time that k departures take, H(y) = E[exp(-y (T - S)); T > S] has the value
    D(m, m - k) at y = x(k), and one more departure turns it into x (H(y) - H(x)) / (x - y).
    For each rate y still to come, `pending` holds the coefficients of H(y (1 - z)) in z.
    """
    sign = 1 if absolute else -1
    pending = {y: deque(map(abs, terms) if absolute else terms) for y, terms in weights.items()}
    row = []
    for x in track(rates, "Closed form", len(rates)):
        row.append(pending[x].popleft())
        if not pending[x]:
            del pending[x]
        taken = sign * row[-1]
        for y, terms in pending.items():
            if y != x:
                distance = abs(x - y) if absolute else x - y
                term = terms[0] = x * (terms[0] + taken) / distance
                for n in range(1, len(terms)):
                    term = terms[n] = (x * terms[n] + sign * y * term) / distance
    return row


def _time_occupied(row: Sequence[Decimal], rates: Sequence[Decimal]) -> Decimal:
    """The mean time with customers present: the chance of leaving each level over its rate."""
    passed = zip(accumulate(reversed(row[1:])), reversed(rates[:-1]), strict=True)
    return sum((chance / rate for chance, rate in passed), Decimal(0))
