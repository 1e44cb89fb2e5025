"""A row of D by uniformisation, for laws that can count the events within T."""

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    afford,
    all_of,
    any_of,
    epsilon,
    extent,
    log,
    smaller,
    tiny,
    zeros,
)
from symqueue.progress import track

#: No row within the limit on work takes more steps.
_MOST_STEPS = 1_000_000_000


def more_steps(counts: Counts, slowest: Real, depth: int) -> int:
    """How many weights to ask for once `counts` has run out. Any larger number would be right.

    A heavy tail is followed until the last departure, whose probability in a step is `slowest`.
    """
    length = counts.length + counts.length // 2
    if all_of(1000 * counts.at_least[counts.length] > counts.at_least[counts.length // 2]):
        stays = log(100 * depth) - log(epsilon())
        while length < 64 * counts.length and any_of((length - depth) * slowest < stays):
            length += length // 16
    return length


def uniformised_row(law: Law, departures: Departures, top: int, depth: int) -> Vector:
    """`Law.death_row`, as the sum over n of w(n) x(n). Every entry is right to its own last digits.

    Events come at a rate s that no departure rate exceeds, and one that finds m customers is a
    departure with probability r(m) / s. w(n) is the probability of n events within T, and x(n)[d]
    that of d departures among n events. See Ferreira and Pacheco, Analysis of GI/M/s/c queues using
    uniformisation.
    """
    empties = depth == top
    events = law.events(departures.fastest(top - depth, top), depth + departures.busy(depth) + 64)
    leave = zeros(depth + 1)
    stay = zeros(depth + 1)
    for d in range(depth + 1):
        rate = departures.rate(top - d)
        leave[d] = rate / events.rate
        stay[d] = (events.rate - rate) / events.rate
    row = zeros(depth + 2)
    least = zeros(depth + 2)
    state = zeros(depth + 2)
    state[0] = 1
    # x(n) is followed from `first` departures on. An empty system stays empty, so needs no steps.
    first = 0
    stop = depth if empties else depth + 1
    for n in track(range(_MOST_STEPS), "Departures"):
        if n == events.counts.length:
            # This allows three million steps. In doubles, more would let their rounding show.
            afford(700 * n)
            events = law.events(events.rate, more_steps(events.counts, leave[stop - 1], depth))
        counts = events.counts
        while first < stop and all_of(extent(state[first]) <= tiny()):
            first += 1
        if n > depth and n % 8 == 0:
            # Drop x(n)[d] once all that it could still add is negligible in every entry from d on.
            least[depth] = row[depth]
            for d in range(depth - 1, first - 1, -1):
                least[d] = smaller(least[d + 1], row[d])
            while first < stop:
                left = extent(state[first])
                negligible = left * counts.at_least[n] <= epsilon() * least[first] + tiny()
                if empties:
                    idle = left * counts.overshoot[n]
                    negligible = negligible & (idle <= epsilon() * row[top + 1] + tiny())
                if not all_of(negligible):
                    break
                first += 1
        if first == stop:
            if empties:
                row[top] = row[top] + counts.at_least[n] * state[top]
                row[top + 1] = (row[top + 1] + counts.overshoot[n] * state[top]) / events.rate
            break
        if empties:
            row[top + 1] = row[top + 1] + counts.at_least[n + 1] * state[top]
        weight = counts.exactly[n]
        for d in range(min(n, depth), first - 1, -1):
            chance = state[d]
            row[d] = row[d] + weight * chance
            state[d + 1] = state[d + 1] + leave[d] * chance
            state[d] = stay[d] * chance
    return row
