"""Fits with ever more terms, each of which holds those before it."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import islice, tee
from typing import NamedTuple

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.methods.collocation.fit import Fit, Joining, fits
from symqueue.solve.methods.collocation.rates import ROUNDS, Shape
from symqueue.solve.precision import agree
from symqueue.solve.system import System

MOST_TERMS = 250


class Setting(NamedTuple):
    """A system, the `law` and batch `sizes` that stand for its own, and the `working` digits."""

    system: System
    law: Arrivals
    sizes: Counts
    working: int


class Nested:
    """At the split of the `shape`, with about so many `terms`, whose rates are chosen for it and
    for as many digits as the `aim`. The fits are made with the `needed` digits."""

    def __init__(self, setting: Setting, shape: Shape, aim: int, terms: int) -> None:
        self.setting, self.split = setting, shape.split
        sizes, working = setting.sizes, setting.working
        with precision(working + aim):
            self.cluster = shape.cluster(aim, terms)
            # Binomial moments alternate, and the mean wait is a difference over theta.
            alternating = sum(chance * 2**k for k, chance in enumerate(sizes.exactly))
            lost = self.cluster.digits_lost() + (alternating * (1 + 1 / shape.theta)).adjusted()
        self.needed = max(aim + lost, working + lost // 2)

    def _fits(self, split: int, transforms: Iterator[Decimal]) -> Iterator[Fit]:
        batch = Joining(self.setting.sizes.exactly, self.setting.system.departures(), split)
        return fits(batch, self.cluster, transforms)

    def agreeing(self, digits: int) -> Iterator[tuple[Fit, Fit]]:
        """The fits in a row that agree to so many `digits` on the arrivals within a spell of
        busy servers, and on those near its end."""
        with precision(self.needed):
            made = self._fits(self.split, self.cluster.transforms(self.setting.law))
            rate = self.setting.system.departures().rate(self.split)
        last: tuple[Fit, list[Decimal]] | None = None
        for _ in range(2 * ROUNDS):
            with precision(self.needed):
                fit = next(made)
                before = fit.before(fit.after([ONE] * len(fit.sources[0])))
                arrivals = [fit.transform(before, t) for t in (ZERO, rate)]
            if last and agree(last[1], arrivals, digits):
                yield last[0], fit
            last = fit, arrivals

    def apart(self) -> tuple[Fit, Fit]:
        """A fit whose split is a ninth nearer to c, and one at the split with a further round."""
        lower = self.split - (self.split - self.setting.system.servers) // 9 - 2
        with precision(self.needed):
            values, again = tee(self.cluster.transforms(self.setting.law))
            *_, rough = islice(self._fits(lower, values), ROUNDS)
            *_, fine = islice(self._fits(self.split, again), ROUNDS + 1)
        return rough, fine
