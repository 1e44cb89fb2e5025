"""The level from which the offered wait is fitted.

Batches make pi swing for some way above c, which real exponentials follow badly. But the first
places in the queue can count as servers, since they only add to the departure rate. So the levels
below a split are followed one by one, and the fit has only the smooth tail above it.
"""

from itertools import accumulate, islice

from symqueue.algorithms.decimals import ONE, ZERO, precision
from symqueue.solve.ladder import ladder_heights, renewal
from symqueue.solve.offered_wait.nested import Nested, Setting
from symqueue.solve.offered_wait.rates import Shape

MOST_SWINGING = 10_000


def past_swings(setting: Setting, shape: Shape, digits: int) -> Nested:
    """The fits at a split where the swings no longer show in so many `digits`, with an eighth to
    spare; or at one more than `MOST_SWINGING` above c. The `shape` is that at c."""
    system, law, sizes = setting.system, setting.law, setting.sizes.exactly
    # The recurrence for geometric sizes has no root but sigma.
    if len(sizes) == 2 or system.batch.rule.memoryless:
        return Nested(setting, shape, system.servers, digits)
    most = min(shape.longest(digits * 9 // 8) - system.servers + len(sizes), MOST_SWINGING)
    swinging = _swinging_levels(setting, digits - shape.damping(digits), most)
    steep = swinging * shape.theta > 1 and 2 * swinging > most
    if swinging == most or steep:
        # The tail ends about as soon as the swings do, so it is followed to its end. Any fit of the
        # rest then serves, and slow rates lose the fewest digits.
        return Nested(setting, shape, system.servers + most * 9 // 8 + 2, 1)
    split = system.servers + swinging * 9 // 8 + 2
    return Nested(setting, Shape(law, system, sizes, split), split, digits)


def _swinging_levels(setting: Setting, digits: int, most: int) -> int:
    """Roughly the levels over which the swings fall to 10**-digits, up to the `most`.

    It is worked out without abandonment, which only damps them. They then follow the recurrence of
    the ladder heights, less its root sigma.
    """
    system, law, sizes = setting.system, setting.law, setting.sizes.exactly
    with precision(20):
        small = ONE.scaleb(-digits)
        sizes = sizes[: 1 + max(k for k, chance in enumerate(sizes) if chance > small)]
        if len(sizes) == 2:
            return 1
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
