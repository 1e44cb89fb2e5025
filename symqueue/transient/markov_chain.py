"""Poisson and phase-type arrivals, with which the level and the phase form a Markov chain."""

from decimal import Decimal
from functools import lru_cache, reduce
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from symqueue.algorithms.counts import Panjer, with_tails
from symqueue.algorithms.numbers.arithmetic import MAX_WORK
from symqueue.algorithms.numbers.decimals import precision
from symqueue.errors import LimitError
from symqueue.progress import track
from symqueue.transient.levels import NOWHERE, Array, Levels, Rules

#: Time passes in steps of at most so many events on average, and each step has its own levels.
_EVENTS = 300
#: So many terms of the series are summed at once.
_KEPT = 32
#: A chain that has not settled after so many multiplications of decimals is taken never to.
_WORK_TO_SETTLE = 100_000_000
#: A multiplication of decimals takes as long as so many of doubles, and a call of NumPy too.
DECIMAL_COST, CALL_COST = 100, 1000


class ArrivalPhases(NamedTuple):
    """moves[i, j] is the rate from phase i to phase j without an arrival. An arrival of kind k
    comes at the rate exits[k, i] in phase i, and the next phase is then drawn from alpha[k]."""

    alpha: Array
    moves: Array
    exits: Array


class Passage(NamedTuple):
    """After some time: the distribution, the mean `time` that was spent in each state, a bound on
    the probability that was `dropped`, and the `work` in multiplications of doubles."""

    state: Levels
    time: Levels
    dropped: Any
    work: float


@lru_cache(16)
def _poisson(mean: Any, negligible: Any, digits: int, dtype: Any) -> tuple[Array, Array]:
    """P(K = k) and P(K > k) for a Poisson count K, until what is left is `negligible`."""
    with precision(digits):
        mean = Decimal(mean)
        terms, least = Panjer(mean, 0, 0, -mean), Decimal(negligible) * min(mean, 1)
        weights = [terms.next()]
        while weights[-1] * terms.n >= least * (terms.n - mean):
            weights.append(terms.next())
        law = with_tails(weights, len(weights), 0, 0)
    return np.array(law.exactly, dtype), np.array(law.at_least[1:], dtype)


def _step(rules: Rules, phases: ArrivalPhases, state: Levels, most: Any) -> tuple[Passage, Any]:
    """The passage of a time of at `most` so long, and that time. What leaves the levels of `state`
    is dropped."""
    low, x, size = state.low, state.values, len(state.values)
    rates, sources = rules.rates(state.top)[low:], rules.sources(low, state.top)
    leaving = rates[:, None] + np.outer(
        sources, phases.moves.sum(axis=1) + phases.exits.sum(axis=0)
    )
    uniform = leaving.max()
    events = min(uniform * most, _EVENTS)
    stay = (uniform - leaving) / uniform
    down = (rates[1:] / uniform)[:, None]
    kinds = [
        (
            [(i, sources * (exits[i] / uniform)) for i in np.flatnonzero(exits)],
            alpha,
            np.flatnonzero(alpha),
        )
        for exits, alpha in zip(phases.exits, phases.alpha, strict=True)
        if exits.any()
    ]
    moves = [(i, j, phases.moves[i, j] / uniform) for i, j in zip(*np.nonzero(phases.moves))]
    weights, tails = _poisson(events, rules.negligible, rules.digits, rules.dtype)
    end, time, kept = np.zeros_like(x), np.zeros_like(x), []
    for k in range(len(weights)):
        kept.append(x.ravel())
        if len(kept) == _KEPT or k + 1 == len(weights):
            terms = slice(k + 1 - len(kept), k + 1)
            sums = np.einsum("wk,ks->ws", np.array([weights[terms], tails[terms]]), np.array(kept))
            end, time, kept = end + sums[0].reshape(x.shape), time + sums[1].reshape(x.shape), []
        following = x * stay
        following[:-1] += x[1:] * down
        for i, j, chance in moves:
            following[:, j] += x[:, i] * chance
        for ends, alpha, starts in kinds:
            arriving = reduce(np.add, [x[:, i] * chances for i, chances in ends])
            arrived = rules.after_arrival(Levels(low, arriving), rules.sizes)[:size]
            for j in starts:
                following[:, j] += arrived if len(starts) == 1 else arrived * alpha[j]
        x = following
    time = time / uniform
    found = Levels(low, sources * (time @ phases.exits.sum(axis=0)))
    dropped = rules.negligible + rates[0] * time[0].sum() + rules.left_out * found.values.sum()
    dropped += rules.after_arrival(found, rules.sizes)[size:].sum()
    products = 5 * x.size + size * (len(moves) + len(kinds) * rules.sizes.length)
    products *= 1 if rules.dtype is float else DECIMAL_COST
    work = len(weights) * (products + (10 + len(moves)) * CALL_COST)
    # Dividing by the sum keeps rounding from building up over many steps.
    passage = Passage(Levels(low, end / (end.sum() or 1)), Levels(low, time), dropped, work)
    return passage, most if events < _EVENTS else events / uniform


def passage(
    rules: Rules, phases: ArrivalPhases, state: Levels, left: Any, tolerance: Any
) -> Passage:
    """The distribution after the time `left`. Rounding aside, each probability is right to within
    the relative `tolerance` and what was dropped."""
    time, dropped, work, margin = NOWHERE, 0 * rules.negligible, 0.0, 16 + rules.sizes.length
    for _ in track(count(), "Steps in time"):
        if left <= 0:
            break
        low, top = max(state.low - margin, 0), int(rules.highest(state.top + margin))
        before = state.within(low, top)
        step, taken = _step(rules, phases, Levels(low, before), left)
        work += step.work
        remaining = min((left - taken) / taken, 10**18)
        if work > DECIMAL_COST * _WORK_TO_SETTLE:
            _afford(work + step.work * float(remaining))
        if step.dropped > 1000 * rules.negligible:
            margin *= 2
            continue
        # If a step moves no probability by over a share d of itself, m steps move none by over
        # (1 + d)^m - 1. So once the distribution has settled, the other steps can be skipped.
        allowed = tolerance * taken / left
        if rules.dtype is float:
            allowed = max(allowed, 1e-14)  # which is the rounding of a step
        moved = np.maximum(abs(step.state.values - before) - allowed * before, 0).sum()
        steps = left / taken if moved <= 10**5 * rules.negligible else 1
        state, trimmed = step.state.trimmed(rules.negligible)
        time = time.plus(Levels(low, step.time.values * steps))
        dropped += trimmed + steps * step.dropped + (steps - 1) * moved
        left = left - taken if steps == 1 else 0
    return Passage(state, time, dropped, work)


def _afford(work: float) -> None:
    if work > DECIMAL_COST * MAX_WORK:
        raise LimitError(
            "following the queue for so long, or to such rare levels, is past the limit on work: "
            "use an earlier time or slower rates, and unlimited room in place of a capacity that "
            "is never reached."
        )
