"""Where a spell above the split ends: what the first arrival to find fewer finds.

Let m be the split, r the departure rates, and y(j) the probability that the density exp(-s x) has
become j customers by the next arrival. Then r(m) y(m) = A*(s), and below m

    (r(j) - s) y(j) = r(j + 1) y(j + 1) - D(m - 1, j).

The mean time empty is (that of m - 1 customers, less y(0)) / s. All this cancels, and so do the
weights of a fit, so the precision is raised by as many digits as they can lose.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice

from symqueue.algorithms.numbers.decimals import precision, working_digits
from symqueue.algorithms.rows.death import DeathRows
from symqueue.progress import track
from symqueue.solve.methods.collocation.fit import Fit
from symqueue.solve.offered_wait.falls import Falls
from symqueue.solve.offered_wait.nested import Setting
from symqueue.solve.whole_numbers import Scaled, to_scaled


class Landings:
    """For these `fits`, of which the last has the most terms and the highest split. They are right
    to the working digits, in the way that the `falls` are."""

    def __init__(self, setting: Setting, fits: Sequence[Fit], falls: Falls) -> None:
        system, law, _, digits = setting
        last, top = fits[-1], fits[-1].split
        self._spells = {len(fit.rates): _spells(fit) for fit in fits}
        loss = max(_loss(fit, self._spells[len(fit.rates)], falls) for fit in fits)
        self._digits, rates, values = digits + max(loss.adjusted(), 0) + 5, last.rates, last.values
        too_short = self._digits > working_digits()
        self._entries: dict[int, list[Scaled]] = {}
        with precision(self._digits):
            if too_short:
                rates = [last.cluster.term(n)[0] for n in range(len(rates))]
                values = list(islice(last.cluster.transforms(law), len(rates)))
            deaths = DeathRows(law, system.departures(), top)
            deaths.at(top, falls.width, top + 1 - fits[0].split)
            for split in range(top, fits[0].split - 1, -1):
                fall = deaths.at(split - 1, min(falls.width, split - 1), 0)[
                    : falls.length(split - 1)
                ]
                if split in (top, fits[0].split):
                    entries = _steps(
                        rates, values, deaths.rates[split - 1 :: -1], fall, absolute=False
                    )
                    self._entries[split] = list(map(to_scaled, entries))

    def of(self, fit: Fit) -> list[list[Decimal]]:
        """For a batch that finds 1, 2, ... below the split, where the spell that it may begin
        ends, laid out as the fall from just below the split."""
        with precision(self._digits):
            spells = list(map(to_scaled, self._spells[len(fit.rates)]))
            entries = self._entries[fit.split]
            return [list(map(x.dot, entries)) for x in track(spells, "Spells", len(spells))]


def _spells(fit: Fit) -> list[list[Decimal]]:
    """The weights after a batch that finds 1, 2, ... below the split."""
    return [fit.equations.solve(sources) for sources in zip(*fit.sources, strict=True)]


def _loss(fit: Fit, spells: list[list[Decimal]], falls: Falls) -> Decimal:
    """The factor by which the terms of a landing can exceed the size that it is measured by."""
    leaving, fall = falls.rates[fit.split - 1 :: -1], falls.rows[fit.split - 1]
    with precision(10):
        sizes = _steps(fit.rates, fit.values, leaving, fall, absolute=True)
        scaled = zip(sizes, falls.scales(fit.split), strict=False)
        return max(map(abs, chain(*spells))) * max(max(size) / scale for size, scale in scaled)


def _steps(
    rates: Sequence[Decimal],
    values: Sequence[Decimal],
    leaving: Sequence[Decimal],
    fall: Sequence[Decimal],
    absolute: bool,
) -> Iterator[list[Decimal]]:
    """y(m - 1), y(m - 2), ... for all the `rates`, laid out as the `fall` from m - 1; or, if
    `absolute`, the sums of their terms' sizes. `leaving` has r(m - 1), ..., r(0)."""
    flows = values
    for rate, chance in track(zip(leaving, fall, strict=False), "Landings", len(fall)):
        terms = zip(flows, rates, strict=True)
        if absolute:
            entries = [(flow + chance) / abs(rate - s) for flow, s in terms]
        else:
            entries = [(flow - chance) / (rate - s) for flow, s in terms]
        yield entries
        flows = [rate * entry for entry in entries]
    if len(fall) > len(leaving):
        sign = 1 if absolute else -1
        yield [(fall[-1] + sign * entry) / s for entry, s in zip(entries, rates, strict=True)]
