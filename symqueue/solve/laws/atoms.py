"""Arrival laws with finitely many values: observed gaps, or the nodes of a quadrature rule."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from decimal import Decimal
from operator import mul

from symqueue.algorithms.counts import Counts, with_tails
from symqueue.algorithms.field import total
from symqueue.progress import track
from symqueue.solve.panjer import Panjer
from symqueue.solve.precision import ONE, ZERO, epsilon
from symqueue.solve.uniformised import Uniformised

#: Rising times t, their chances, and each chance times exp(-s t).
Block = tuple[list[Decimal], list[Decimal], list[Decimal]]


class Atoms(Uniformised):
    """The number of events within T is a mixture of Poisson counts, summed block by block."""

    @abstractmethod
    def blocks(self, s: Decimal) -> Iterator[Block]:
        """The atoms, in blocks from the longest times to the shortest."""

    def transforms(self, mu: Decimal) -> Iterator[Decimal]:
        terms, factors = [], []
        for _, chances, damped in self.blocks(mu):
            terms += damped[::-1]
            factors += [x / chance for x, chance in zip(damped[::-1], chances[::-1], strict=True)]
        tolerance = epsilon() / len(terms)
        while True:
            value = total(terms)
            yield value
            # Long times fall ever further behind, so once negligible they are dropped.
            spent = _leading_below(terms, tolerance * value)
            del terms[:spent], factors[:spent]
            for start in range(0, len(terms), 4096):
                part = slice(start, start + 4096)
                terms[part] = map(mul, terms[part], factors[part])

    def weights(self, s: Decimal, length: int) -> list[Decimal]:
        moments = [ZERO] * length
        for times, _, damped in self.blocks(s):
            _add_moments(moments, times, damped)
        return _poisson_weights(moments, s)

    def events(self, s: Decimal, length: int) -> Counts[Decimal]:
        moments, beyond, excess = [ZERO] * length, ZERO, ZERO
        scale = s**length / math.prod(map(Decimal, range(1, length + 1)), start=ONE)
        for times, chances, damped in self.blocks(s):
            last = [x * t**length * scale for t, x in zip(times, damped, strict=True)]
            # Times so long that they add nothing at `length` add nothing before it either.
            negligible = epsilon() * max(last)
            near = 1 + max(i for i, x in enumerate(last) if x >= negligible)
            _add_moments(moments, times[:near], damped[:near])
            for t, chance, term in zip(times[::-1], chances[::-1], last[::-1], strict=True):
                if s * t > length - 1 or term * length**2 > epsilon() * min(beyond, excess):
                    tail, moment = Panjer(s * t, ZERO, s * t).tails(length, term / chance)
                    beyond, excess = beyond + chance * tail, excess + chance * moment
        return with_tails(_poisson_weights(moments, s), beyond, excess)


def _leading_below(terms: list[Decimal], bound: Decimal) -> int:
    return next((i for i, term in enumerate(terms) if term >= bound), len(terms))


def _add_moments(moments: list[Decimal], times: list[Decimal], terms: list[Decimal]) -> None:
    """Add the sum of term * time^n to each moments[n]."""
    tolerance = epsilon() / len(times)
    for n in track(range(len(moments)), "Gaps", len(moments)):
        moments[n] += total(terms)
        # Short times fall ever further behind the long ones, so once negligible they are dropped.
        spent = _leading_below(terms, tolerance * moments[n])
        if spent == len(terms):
            return
        times = times[spent:]
        terms = list(map(mul, terms[spent:], times))


def _poisson_weights(moments: list[Decimal], s: Decimal) -> list[Decimal]:
    weights, scale = [], ONE
    for n, moment in enumerate(moments, 1):
        weights.append(moment * scale)
        scale = scale * s / n
    return weights
