"""Ladder heights of the queue's random walk, for unlimited room with batches.

While every server is busy, the number that arrivals find moves by Y = X - K: a batch less the
departures. If g(k) is the probability that the walk's first rise above its start has height k, then

    pi(n) = g(1) pi(n - 1) + g(2) pi(n - 2) + ...   for n >= c,

exactly. With h(j) the probability that its first return to the start or below lands j below,
1 - E[z^Y] = (1 - sum g(k) z^k) (1 - sum h(j) z^-j): the Wiener-Hopf factorisation.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from decimal import Decimal, Underflow
from itertools import count

from symqueue.algorithms.numbers.arithmetic import epsilon, exp
from symqueue.algorithms.numbers.decimals import ONE, ZERO, working_digits
from symqueue.errors import LimitError
from symqueue.progress import track
from symqueue.sequences import least_share, sum_of_products
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.precision import agree

MAX_LADDER_WORK = 400_000_000


def within_work_limit(operations: int) -> None:
    """Refuse a pass of more multiplications than take about a minute."""
    if operations > MAX_LADDER_WORK:
        raise LimitError(
            "with unlimited room, batches this large or a probability this small would take over "
            f"{MAX_LADDER_WORK:,} operations: give a finite capacity, or ask for less."
        )


def lundberg_exponent(law: Arrivals, s: Decimal, sizes: Sequence[Decimal]) -> Decimal:
    """The u > 0 with E[exp(u Y)] = 1, for departures at the rate `s`. With sigma = exp(-u), the
    walk climbs n with probability at most sigma^n, by Lundberg's inequality.

    The logarithm of E[exp(u Y)] is convex, so Newton's method comes down on it from above.
    """
    none = law.weights(s, 1)[0]
    if not none:
        raise Underflow
    exponent = min(-(none * b).ln() / k for k, b in enumerate(sizes) if b)
    for _ in range(200 + 4 * working_digits()):
        sigma = exp(-exponent)
        value, one_event = law.weights(s * (1 - sigma), 2)
        tilted = [b / sigma**k for k, b in enumerate(sizes)]
        slope = sum_of_products(tilted, count()) / sum(tilted) - sigma * one_event / (
            (1 - sigma) * value
        )
        step = (sum(tilted) * value).ln() / slope
        exponent -= step
        if exponent <= 0:
            break
        if abs(step) <= epsilon().sqrt() * min(exponent, ONE):
            return Decimal(exponent)
    raise ZeroDivisionError("rounding hides the root")


def ladder_heights(
    law: Arrivals, s: Decimal, sizes: Sequence[Decimal], digits: int, each: bool = False
) -> list[Decimal]:
    """sigma, then g(1..B). Each g(k) + ... + g(B) is right to `digits` digits, or `each` g(k)."""
    largest, sigma = len(sizes) - 1, exp(-lundberg_exponent(law, s, sizes))
    spare, small = 32, ONE.scaleb(-digits)
    while True:
        within_work_limit(8 * (2 * largest + spare) * (largest + 100))
        weights = law.weights(s, 2 * largest + spare)
        # What the falls that are left out could add to any h(j) that is used.
        left_out = sigma**spare * max(1 - sum(weights[: largest + spare]), epsilon())
        if left_out < small:
            heights = _factorised(weights, sizes, sigma, digits)
            if not each or left_out < small * least_height_share(heights):
                return [sigma, *heights]
        spare *= 2


def least_height_share(heights: Sequence[Decimal]) -> Decimal:
    """The least g(k) / (g(k) + ... + g(B)). It is minute if the walk rises by whole batches, at
    gaps of 0, and hardly ever by less."""
    return Decimal(least_share(heights[::-1]))


def _factorised(
    weights: Sequence[Decimal], sizes: Sequence[Decimal], sigma: Decimal, digits: int
) -> list[Decimal]:
    """g(1..B), for these `weights` of the numbers of departures.

    Each factor follows from the other by a recurrence that only adds (Grassmann and Jain).
    Scaling g to have the root 1 / sigma keeps the convergence quick as the load nears 1.
    """
    largest = len(sizes) - 1
    rises = [sum_of_products(sizes[k:], weights) for k in range(1, largest + 1)]
    falls = [
        sum_of_products(sizes, weights[j : j + largest + 1]) for j in range(len(weights) - largest)
    ]
    powers = [sigma**-k for k in range(1, largest + 1)]
    previous, heights = [ZERO] * largest, rises
    for _ in track(range(100 * digits), "Ladder heights"):
        scale = sum_of_products(heights, powers)
        heights = [height / scale for height in heights]
        if agree(previous, heights, digits):
            return heights
        previous, depths = heights, _solve_backward(falls, heights, ONE)
        heights = _solve_backward(rises, depths[1:largest], 1 - depths[0])
    raise LimitError("the ladder heights do not converge: give a finite capacity.")


def renewal(past: Sequence[Decimal], heights: Sequence[Decimal]) -> Iterator[Decimal]:
    """Continue `past` by x(n) = g(1) x(n - 1) + g(2) x(n - 2) + ..."""
    recent = deque(reversed(past[-len(heights) :]), maxlen=len(heights))
    while True:
        recent.appendleft(sum_of_products(heights, recent))
        yield recent[0]


def _solve_backward(
    source: Sequence[Decimal], feedback: Sequence[Decimal], divisor: Decimal
) -> list[Decimal]:
    """x with divisor x(n) = source(n) + feedback(0) x(n + 1) + feedback(1) x(n + 2) + ..."""
    values: list[Decimal] = []
    for value in reversed(source):
        values.append((value + sum_of_products(feedback, reversed(values))) / divisor)
    return values[::-1]
