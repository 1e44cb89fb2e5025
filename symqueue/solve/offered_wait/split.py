"""The level from which the offered wait is fitted.

Batches make pi swing for some way above c, which real exponentials follow badly. But the first
places in the queue can count as servers, since they only add to the departure rate. So the levels
below a split are followed one by one, and the fit has only the smooth tail above it.
"""

from itertools import accumulate, islice

from symqueue.algorithms.decimals import ONE, ZERO, precision
from symqueue.solve.ladder import ladder_heights, renewal
from symqueue.solve.offered_wait.nested import Setting
from symqueue.solve.offered_wait.rates import Shape

MOST_SWINGING = 5000


def swinging_levels(setting: Setting, shape: Shape, digits: int) -> int:
    """Roughly the levels over which the swings cease to show in so many `digits`, up to
    `MOST_SWINGING`. The `shape` is that at c.

    It is worked out without abandonment, which only damps them. They then follow the recurrence of
    the ladder heights, less its root sigma. Geometric sizes have no other root.
    """
    system, law, sizes = setting.system, setting.law, setting.sizes.exactly
    if len(sizes) == 2 or system.batch.rule.memoryless:
        return 0
    with precision(20):
        small = ONE.scaleb(shape.damping(digits) - digits)
        most = min(shape.longest(digits) - system.servers + len(sizes), MOST_SWINGING)
        sizes = sizes[: 1 + max(k for k, chance in enumerate(sizes) if chance > small or k == 2)]
        # An overloaded queue swings about as one that is just stable does.
        rate = max(system.departures().full_rate, system.batch.mean() / law.mean() * 21 / 20)
        sigma, *heights = ladder_heights(law, rate, sizes, 2)
        others = accumulate(heights[:0:-1], lambda rest, g: (rest - g) / sigma, initial=ZERO)
        calm = 0
        for level, swing in enumerate(islice(renewal([ONE], [*others][:0:-1]), most)):
            calm = calm + 1 if abs(swing) < small else 0
            if calm == len(heights):
                return level + 1
    return most
