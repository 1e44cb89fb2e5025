"""With gaps at or near 0 and batches of one size, the levels between its multiples are minute.

At a light load they are found mostly after runs of batches that are far rarer than any printed.
"""

from fractions import Fraction

import mpmath
import pytest
from oracles.abandonment import rates_of
from oracles.independent import assert_digits, embedded_chain, number

from symqueue import Pmf, Queue

ONE_IN_TWENTY_IS_0 = f"empirical({[0] + [1] * 19})"


def becomes(present, left, gap, abandon):
    """P(so many `present` are so many `left` after the gap), at one server of rate 1."""
    gone = present - left
    if not abandon:
        return mpmath.exp(-gap) * gap**gone / mpmath.factorial(gone)
    ways = mpmath.binomial(1 / abandon + present - 1, gone)
    leaves = -mpmath.expm1(-abandon * gap)
    return ways * leaves**gone * mpmath.exp(-(1 + (left - 1) * abandon) * gap)


@pytest.mark.parametrize("abandon", [0, Fraction(1, 10**4), Fraction(1, 10**7)])
def test_levels_between_whole_batches_have_every_digit(abandon):
    queue = Queue(1, None, ONE_IN_TWENTY_IS_0, "1/380", 1, "fixed(3)", abandon_rate=abandon)
    found = queue.solve().pre_arrival
    with mpmath.workdps(40):
        # A gap of 400 leaves the system empty but for 1e-100, and then comes a run of k batches.
        tie, gap, theta = mpmath.mpf(1) / 20, mpmath.mpf(400), number(Fraction(abandon))
        for left in (1, 2):
            runs = (tie ** (k - 1) * becomes(3 * k, left, gap, theta) for k in range(1, 200))
            assert_digits(found[left], (1 - tie) ** 2 * mpmath.fsum(runs), 15)


@pytest.mark.parametrize("gaps", [["1e-9", 1, 2], [0, "1e-12", "1e-7", "0.003", 1], ["1e-5", 4]])
def test_gaps_near_0_beside_gaps_of_many_patiences_keep_every_digit(gaps):
    gaps, sizes, abandon = list(map(Fraction, gaps)), [0, 1], 30
    law = f"empirical([{', '.join(map(str, gaps))}])"
    got = Queue(2, 40, law, len(gaps) / sum(gaps), 1, Pmf(sizes), abandon_rate=abandon).solve()
    with mpmath.workdps(900):
        rates = rates_of([1, 1], abandon, 40)
        expected = embedded_chain(
            lambda s: mpmath.fsum(mpmath.exp(-s * number(gap)) for gap in gaps) / len(gaps),
            rates,
            sizes,
        )
    assert_digits(got.pre_arrival, expected, 15)
