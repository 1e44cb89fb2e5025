"""Checks the search for a size against trying every size."""

from fractions import Fraction

from symqueue import NoSizeError, size


def assert_search_agrees(family):
    maximum = dict(family.target(Fraction(101, 100)) for _ in range(family.rng.randint(1, 2)))
    minimum = dict(family.target(Fraction(99, 100)) for _ in range(family.rng.randint(0, 1)))
    meeting = [
        n
        for n, values in family.table.items()
        if all(values[x] <= bound for x, bound in maximum.items())
        and all(values[x] >= bound for x, bound in minimum.items())
    ]
    try:
        found = size(
            family.queue, family.varied, minimum=minimum, waiting_room=family.room, **maximum
        )
    except NoSizeError:
        assert meeting == []
    else:
        n = getattr(found, family.varied)
        assert n == meeting[0] if meeting else n > family.SIZES
