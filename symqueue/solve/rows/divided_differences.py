"""A row of D from the transform alone, by its divided differences.

With A*[x(0), ..., x(k)] the divided difference, and x(i) = r(m - i) the departure rates,

    D(m, m - k) = (-1)^k x(0) ... x(k - 1) A*[x(0), ..., x(k)].

Equal rates turn differences into derivatives. For c equal servers this is Theorem 2.3 of El-Taha
and Michaud. The terms alternate, so the precision is raised by as many digits as they lose.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from decimal import Decimal, Underflow
from itertools import accumulate

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import afford, epsilon
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision
from symqueue.algorithms.rows.impatient import is_impatient
from symqueue.progress import track
from symqueue.solve.precision import outlast_cancellation

#: Fewer close rates than this lose too few digits to matter.
_WORTH_A_SERIES = 24
#: For rates that spread over a larger share, the series' further terms cost more than the digits
#: that differences lose.
_WIDEST_SERIES = Decimal("0.002")


def closed_form_row(law: Law, departures: Departures, top: int, depth: int) -> list[Decimal]:
    """`Law.death_row`, for any departure rates."""
    close = _close_rates(departures, top, depth, law.mean()) if departures.may_abandon else 0
    varying = max(departures.constant_from(top - close) - (top - depth), 1)
    expected_lost = int((depth - varying) * math.log10(varying) + varying)
    afford(depth * (varying + close) * (1 + expected_lost // 10_000))
    levels = range(top, top - depth - 1, -1)
    abandons = departures.may_abandon and departures.abandon and top > departures.servers
    if abandons and not is_impatient(law, departures, top):
        expected_lost = _likely_digits_lost([*map(departures.rate, levels)], close)

    def compute() -> tuple[list[Decimal], list[Decimal]]:
        rates = [*map(departures.rate, levels)]
        known: list[Decimal] = _by_series(law, rates[:close]) if close else []
        weights = _weights_at(law, rates[close:], departures.rate(1))
        row = _differences(rates, known, weights, absolute=False)
        with precision(10):
            absolute_sums = _differences(rates, known, weights, absolute=True)
        if depth == top:
            row.append(law.mean() - _time_occupied(row, rates))
            absolute_sums.append(law.mean() + _time_occupied(absolute_sums, rates))
        return row, absolute_sums

    return outlast_cancellation(compute, expected_lost) + [ZERO] * (depth < top)


def _likely_digits_lost(rates: Sequence[Decimal], close: int) -> int:
    """About the digits that the differences lose, after a series for so many `close` rates, if A*
    changes little from one rate to the next."""
    ones = {rate: [ONE] * repeats for rate, repeats in Counter(rates[close:]).items()}
    with precision(10):
        absolute_sums = _differences(rates, [ONE] * close, ones, absolute=True)
    # The entries themselves tend to be smaller than the weights that they are made of.
    return max(absolute_sums).adjusted() + len(rates) // 3


def _close_rates(departures: Departures, top: int, depth: int, mean: Decimal) -> int:
    """How many levels from `top` down have rates that only slow abandonment tells apart."""
    count = min(top - departures.servers, depth) + 1
    if count < _WORTH_A_SERIES or not departures.abandon:
        return 0
    lowest = departures.rate(top - count + 1)
    fastest = departures.rate(top)
    apart = departures.fastest(0, departures.servers - 1) < lowest
    narrow = fastest - lowest < _WIDEST_SERIES * fastest
    # With many events in T the first weights are so small that the series would be long.
    return count if apart and narrow and fastest * mean < 20 * count else 0


def _by_series(law: Law, rates: Sequence[Decimal]) -> list[Decimal]:
    """The start of the row, for falling `rates` so close that their differences would cancel.

    With s the first, A*(s (1 - z)) is a series in z whose terms are the weights. Dividing it by
    z - z(i), where x(i) = s (1 - z(i)), only adds. The weights sum to 1, so ending the series for
    k differences e terms late leaves out at most binomial(k + e, e) z^e, once that falls with e.
    """
    s, count = rates[0], len(rates)
    widest, least, bound, extra = (s - rates[-1]) / s, ONE.scaleb(-count), ONE, 0
    while True:
        while bound > epsilon() * least * (1 - widest) ** count:
            extra += 1
            bound *= widest * (count + extra) / extra
        terms = law.weights(s, count + extra)
        if min(terms[:count]) >= least:
            break
        if not (least := min(terms[:count])):
            raise Underflow
    row = []
    for x in track(rates, "Close rates", count):
        # The rates are short numbers, and their ratios long ones, which are far slower to multiply.
        distance, carried = s - x, ZERO
        for n in range(len(terms) - 1, -1, -1):
            moved = carried / s
            carried, terms[n] = terms[n] + distance * moved, x * moved
        row.append(carried)
        terms.pop()
    return row


def _weights_at(law: Law, rates: Sequence[Decimal], step: Decimal) -> dict[Decimal, list[Decimal]]:
    """For each rate, as many of its weights as it has repeats. The lowest may be multiples of
    `step`, which some laws have more quickly."""
    weights, multiples, taken = {}, law.multiples(step), 0
    for rate, repeats in track(sorted(Counter(rates).items()), "Transform"):
        if not rate:
            weights[rate] = [ONE]
        elif repeats == 1 and rate == (taken + 1) * step:
            weights[rate], taken = [multiples.next().value], taken + 1
        else:
            weights[rate] = law.weights(rate, repeats)
    return weights


def _differences(
    rates: Sequence[Decimal],
    known: Sequence[Decimal],
    weights: Mapping[Decimal, list[Decimal]],
    absolute: bool,
) -> list[Decimal]:
    """The row, whose start is `known`; or, if `absolute`, each entry's sum of its terms' sizes.

    With S the time that k departures take, H(y) = E[exp(-y (T - S)); T > S] has the value
    D(m, m - k) at y = x(k), and one more departure turns it into x (H(y) - H(x)) / (x - y).
    For each rate y still to come, `pending` holds the coefficients of H(y (1 - z)) in z.
    """
    sign = 1 if absolute else -1
    pending = {y: deque(map(abs, terms) if absolute else terms) for y, terms in weights.items()}
    row = []
    for gone, x in enumerate(track(rates, "Closed form", len(rates))):
        row.append(known[gone] if gone < len(known) else pending[x].popleft())
        if x in pending and not pending[x]:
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
    """The mean time with customers present: the probability of leaving each level over its rate."""
    passed = zip(accumulate(reversed(row[1:])), reversed(rates[:-1]), strict=True)
    return sum((chance / rate for chance, rate in passed), ZERO)
