"""The law of a count K, such as a batch's size or the events between two arrivals."""

from typing import NamedTuple

from symqueue.algorithms.numbers.arithmetic import (
    Mask,
    Real,
    Vector,
    all_of,
    doublings,
    epsilon,
    exp,
    expm1,
    larger,
    log,
    out_of_range,
    shifted,
    tiny,
    where,
    zeros,
)


class Counts(NamedTuple):
    """P(K = n) for n < `length`, and P(K >= n) and E[max(K - n, 0)] for n <= `length`.

    So overshoot[0] is the mean of K.
    """

    length: int
    exactly: Vector
    at_least: Vector
    overshoot: Vector


def with_tails(exactly: Vector, length: int, beyond: Real, excess: Real) -> Counts:
    """Sum the tails from the far end, where they are `beyond` and `excess`."""
    at_least = zeros(length + 1)
    overshoot = zeros(length + 1)
    at_least[length] = beyond
    overshoot[length] = excess
    for n in range(length - 1, -1, -1):
        at_least[n] = at_least[n + 1] + exactly[n]
        overshoot[n] = overshoot[n + 1] + at_least[n + 1]
    return Counts(length, exactly, at_least, overshoot)


class Panjer:
    """p(n), p(n + 1), ... in turn, by Panjer's recurrence p(k + 1) = p(k) (a + b k) / (k + 1).

    The Poisson law has b = 0, the geometric a = b, and the negative binomial any 0 < b < 1.
    p(n) can underflow where later terms do not, so it is held as `term` times 2^`exponent`.
    """

    a: Real
    b: Real
    n: int
    log_first: Real
    term: Real
    exponent: Real

    def __init__(self, a: Real, b: Real, n: int, log_first: Real) -> None:
        self.a = a
        self.b = b
        self.n = n
        self.log_first = log_first
        self.exponent = doublings(log_first)
        if all_of(self.exponent == 0):
            self.term = exp(log_first)
        else:
            # log(2) in two parts, the first so short that its multiples are exact in doubles.
            rest = log_first - self.exponent * 0.693145751953125
            self.term = exp(rest - self.exponent * 1.4286068203094173e-06)

    def next(self) -> Real:
        """p(n), after which n moves on."""
        value = shifted(self.term, self.exponent)
        self.term = self.term * ((self.a + self.b * self.n) / (self.n + 1))
        self.n += 1
        if out_of_range(self.term):
            gained = doublings(log(self.term))
            self.term = shifted(self.term, -gained)
            self.exponent = self.exponent + gained
        return value

    def spent(self, term: Real, past: int, excess: Real) -> Mask:
        """Whether terms after `term`, the last taken, add nothing to a sum `excess` that weighs
        them by past + 1, past + 2, ... The ratios move steadily to b, so they bound the rest."""
        room = 1 - larger((self.a + self.b * (self.n - 1)) / self.n, self.b)
        return (room > 0) & (term * (past + 2) <= epsilon() * excess * room * room + tiny())

    def listed(self, length: int) -> Vector:
        """The terms below `length`, after zeros for those that come before n."""
        values = zeros(length)
        for k in range(self.n, length):
            values[k] = self.next()
            if k % 64 == 63 and all_of(self.term == 0):
                self.n = length
                break
        return values

    def counts(self, mean: Real, length: int) -> Counts:
        """The law that has these terms, no mass before them, and this mean."""
        start = self.n
        exactly = self.listed(length)
        # A tail that is too long to sum is too heavy for its complement to cancel much.
        heavy = (mean > length) | ((1 - self.b) * length < 1)
        complement = -expm1(self.log_first)
        below = start * exactly[start]
        for k in range(start + 1, length):
            complement = complement - exactly[k]
            below = below + k * exactly[k]
        beyond: Real = 0
        excess: Real = 0
        done = heavy
        while not all_of(done):
            past = self.n - length
            term = self.next()
            beyond = beyond + term
            excess = excess + past * term
            if past < 32 or past % 32 == 0:
                done = heavy | self.spent(term, past, excess)
        beyond = where(heavy, complement, beyond)
        excess = where(heavy, mean - below - length * complement, excess)
        return with_tails(exactly, length, beyond, excess)
