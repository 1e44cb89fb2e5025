"""Arrivals at known times. Over each gap t, the distribution v becomes v D(t).

D(t) is the sum over k of w(k) P^k. Here w(k) is the probability of k events of a Poisson process
that is at least as fast as the departures, and P says what one event does. So with a table of the
powers of P, one product of matrices gives the bands of D for a whole block of gaps.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import ThreadpoolController

from symqueue.errors import LimitError
from symqueue.transient.levels import NEGLIGIBLE, NOWHERE, Array, Levels, Rules, Sizes
from symqueue.transient.markov_chain import CALL_COST

#: A gap is cut into steps of at most 4 events on average. Then 44 or more are negligible.
_EVENTS, _TERMS = 4, 44
#: The most steps in a block, and the most numbers in its bands and in all the tables.
_BLOCK, _BAND_NUMBERS, _TABLE_NUMBERS = 128, 2**20, 2**23
#: Within a block, the highest level rises by at most so much, after its first arrival.
_RISE = 256
#: Part of a long gap takes so many steps, after which fewer customers need a lower rate.
_DRAINING_STEPS = 24
MAX_RATES = 20_000
_THREADS = ThreadpoolController()
Tables = dict[tuple[int, float, int, int], Array]


class Arrived(NamedTuple):
    """As a `Passage`, with the sum of what the batches of each size `found`."""

    state: Levels
    time: Levels
    found: dict[int, Levels]
    dropped: float
    work: float


def _poisson(means: Array) -> Array:
    """For each of the `means`, the probabilities of 0 to `_TERMS` events."""
    ratios = np.ones((len(means), _TERMS + 1))
    ratios[:, 1:] = means[:, None] / np.arange(1, _TERMS + 1)
    return np.asarray(np.exp(-means)[:, None] * np.cumprod(ratios, axis=1))


class Gaps:
    """Follows a queue with these `rules`. `sizes` gives the law of a batch from its size in the
    log. Queues that differ only in their size can share their `tables`."""

    def __init__(self, rules: Rules, sizes: Callable[[int], Sizes], tables: Tables) -> None:
        self.rules, self.sizes, self._tables = rules, sizes, tables
        self.full_rate = float(rules.departures.full_rate)
        #: From this level on the rate is constant, so the departures in a gap are Poisson.
        self.constant = math.inf if rules.departures.abandons else rules.servers

    def follow(self, state: Levels, times: Sequence[float], counts: Sequence[int]) -> Arrived:
        """After each of the `times` comes a batch whose size in the log is in `counts`, or none."""
        # The products are small, and on a busy machine threads would make them ten times slower.
        with _THREADS.limit(limits=1, user_api="blas"):
            return self._follow(state, times, counts)

    def _follow(self, state: Levels, times: Sequence[float], counts: Sequence[int]) -> Arrived:
        gaps, sizes = np.array(times), np.array(counts)
        largest = np.array([x and self.sizes(x).length - 1 for x in counts])
        time, dropped, work, place = NOWHERE, 0.0, 0.0, 0
        found: dict[int, Levels] = {}
        while place < len(gaps):
            if state.top == 0 and gaps[place] > 0:
                time, gaps[place] = time.plus(Levels(0, gaps[place : place + 1].copy())), 0
            varying = max(min(state.top, self.constant) - state.low, 0) + _TERMS
            most = int(min(max(_BAND_NUMBERS // (_TERMS * max(varying, 1)), 8), _BLOCK))
            ahead = slice(place, place + most)
            tops = self.rules.highest(state.top + np.append(0, np.cumsum(largest[ahead])))
            tops = tops[: np.searchsorted(tops, tops[1] + _RISE, "right")]
            rates = self.rules.fastest(tops[-1])[tops[:-1]]
            steps = rates * np.cumsum(gaps[ahead][: len(rates)]) / _EVENTS + np.arange(len(rates))
            if taken := int(np.searchsorted(steps, most)):
                block = slice(place, place + taken)
                part = self._block(state, gaps[block], sizes[block], rates[taken - 1], tops[taken])
            else:
                first = np.array([min(_DRAINING_STEPS, most) * _EVENTS / rates[0]])
                part = self._block(state, first, np.zeros(1, int), rates[0], state.top)
                gaps[place] = max(gaps[place] - first[0], 0)
            place += taken
            state, time = part.state, time.plus(part.time)
            dropped, work = dropped + part.dropped, work + part.work
            for size, levels in part.found.items():
                found[size] = found.get(size, NOWHERE).plus(levels)
        return Arrived(state, time, found, dropped, work)

    def _leaving(self, uniform: float, low: int, top: int) -> tuple[Array, Array]:
        """At each of these levels, the probabilities that an event is a departure and is not."""
        rates = np.minimum(self.rules.rates(top)[low:], uniform)
        return rates / uniform, (uniform - rates) / uniform

    def _table(self, uniform: float, low: int, stop: int) -> Array:
        """Row k has P^k(j + d, j), for each j from `low` to below `stop` and each d in turn."""
        if (key := (self.rules.servers, uniform, low, stop)) not in self._tables:
            if stop - low > MAX_RATES:
                raise LimitError(
                    f"the number present is spread over more than {MAX_RATES:,} levels with rates "
                    "of their own, which is past the limit: replay a smaller system."
                )
            if sum(x.size for x in self._tables.values()) > _TABLE_NUMBERS:
                self._tables.clear()
            chances = self._leaving(uniform, low, stop + _TERMS - 2)
            leave, stay = (sliding_window_view(x, _TERMS) for x in chances)
            powers = np.zeros((_TERMS, stop - low, _TERMS))
            powers[0, :, 0] = 1
            for k in range(1, _TERMS):
                powers[k, :, :k] = stay[:, :k] * powers[k - 1, :, :k]
                powers[k, :, 1 : k + 1] += leave[:, 1 : k + 1] * powers[k - 1, :, :k]
            self._tables[key] = powers.reshape(_TERMS, -1)
        return self._tables[key]

    def _block(self, state: Levels, gaps: Array, sizes: Array, fastest: float, top: int) -> Arrived:
        """Gaps in which no rate exceeds `fastest`, and no level `top`."""
        # Rates and levels are rounded, so that the same few tables serve again and again.
        unit = self.full_rate or 1
        uniform = unit * 2 ** (math.ceil(2 * math.log2(max(fastest / unit, 1e-100))) / 2)
        parts = np.maximum(np.ceil(uniform * gaps / _EVENTS), 1).astype(int)
        steps, batches = np.repeat(gaps / parts, parts), np.zeros(parts.sum(), int)
        batches[np.cumsum(parts) - 1] = sizes
        events = uniform * gaps.sum()
        low = max(state.low - int(events + 12 * math.sqrt(events) + _TERMS), 0)
        grain = max(16, 2 ** int(top - low).bit_length() // 16)
        low -= low % grain
        stop = int(min(self.rules.highest(top - top % grain + grain - 1) + 1, self.constant))
        top, tabled = max(int(top), stop - 1), max(stop - low, 0)
        size, weights = top + 1 - low, _poisson(uniform * steps)
        if tabled:
            bands = weights[:, :-1] @ self._table(uniform, low, stop)
            bands = bands.reshape(len(steps), tabled, _TERMS)
        departures = _poisson(self.full_rate * steps)[:, :-1] if tabled < size else None
        # Each row is the distribution before a step, or after one. Zeros follow the top level.
        before, after = np.zeros((2, len(steps) + 1, size + _TERMS - 1))
        before[0, :size] = state.within(low, top)
        windows = sliding_window_view(before, _TERMS, axis=1)[:, :tabled]
        for k, batch in enumerate(batches.tolist()):
            found = (after[k] if batch else before[k + 1])[:size]
            if tabled:
                np.einsum("jd,jd->j", bands[k], windows[k], out=found[:tabled])
            if departures is not None:
                found[tabled:] = np.correlate(before[k, tabled:], departures[k])
            if batch:
                left = self.rules.after_arrival(Levels(low, found), self.sizes(batch))
                before[k + 1, :size] = left[:size]
        # The time in a step is spread as the sum over k of P(over k events) v P^k / uniform.
        tails = np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1]
        terms = tails.T @ before[:-1, :size] / uniform
        time, (leave, stay) = terms[-1], self._leaving(uniform, low, top)
        for term in terms[-2::-1]:
            term[:-1] += time[1:] * leave[1:]
            time = term + time * stay
        sums = {
            x: Levels(low, after[:-1][batches == x, :size].sum(axis=0))
            for x in set(sizes.tolist()) - {0}
        }
        # Dividing by the sum keeps rounding from building up over a long log.
        end, dropped = Levels(low, before[-1, :size] / before[-1].sum()).trimmed(NEGLIGIBLE)
        dropped += 2 * weights[:, -1].sum() + uniform * leave[0] * time[0]
        dropped += self.rules.left_out * len(gaps)
        work = (len(steps) * 8 + 400) * CALL_COST + len(steps) * _TERMS * (size + 4 * tabled)
        return Arrived(end, Levels(low, time), sums, dropped, work)
