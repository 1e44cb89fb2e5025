"""The low levels of a distribution that are too rare for packed rows, from the common ones."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.numbers.arithmetic import insist
from symqueue.algorithms.numbers.decimals import ONE, ZERO
from symqueue.algorithms.rows.death import DeathRows
from symqueue.progress import track
from symqueue.sequences import plus_multiple, sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.offered_wait.falls import Falls, Staying


def rare_levels(
    law: Arrivals,
    departures: Departures,
    sizes: Counts,
    after: Sequence[Decimal],
    split: int,
    digits: int,
) -> tuple[list[Decimal], Decimal]:
    """pi below `split`, and the mean time empty between two arrivals, to so many `digits`.

    From `split` on, an arrival leaves m with probability after[m], of which the last entry stands
    for all higher levels too. Only as many of these are followed as could show.
    """
    falls, staying = Falls(law, departures, [split]), Staying(sizes, split)
    climbs, depth = sizes.at_least[1 : staying.reach + 1], 32
    while True:
        top = min(split + depth, len(after) - 1)
        deaths, landing = DeathRows(law, departures, top), list[Decimal]()
        *farthest, longest_idle = deaths.at(top, top, 0)[top + 1 - split : top + 2]
        for m in track(range(top, split - 1, -1), "Falls", top + 1 - split):
            landing = plus_multiple(landing, after[m], deaths.at(m, m, 0)[m + 1 - split : m + 2])
        # The chain is watched below the split. Every spell above it may be taken to end alike.
        spells = sum(landing[:-1], ZERO)
        landings = [[climb / spells * entry for entry in landing] for climb in climbs]
        found = falls.stationary(staying, landings)
        scale = spells / sum_of_products(reversed(found), climbs)
        found = [scale * chance for chance in found]
        idle = falls.idle(found, sizes, landings)
        # No fall from above the top is likelier to pass a level than one from there.
        left = sum(after[top + 1 :], ZERO) * ONE.scaleb(digits)
        passing = zip(accumulate(reversed(farthest)), found, strict=True)
        if left * longest_idle <= idle and all(left * fall <= chance for fall, chance in passing):
            return found, idle
        insist(top < len(after) - 1)
        depth *= 3
