"""A Markovian arrival process in unlimited room, for single arrivals without abandonment.

With r = r(c), the time in each phase at level n is x(n) = x(c) R^(n - c) from c on, where R is the
least solution of D1 + R (D0 - r I) + r R^2 = 0. It is D1 G / r, with G as in
`algorithms/chains/blocks.py`.
"""

import sys
from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain
from typing import Any, cast, overload

from symqueue.algorithms.chains.blocks import BlockChain
from symqueue.algorithms.finite import occupied
from symqueue.algorithms.laws.process import Process
from symqueue.algorithms.measures import by_littles_law
from symqueue.algorithms.numbers.arithmetic import epsilon, exp
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision, working_digits
from symqueue.algorithms.waiting import Wait, Waiting
from symqueue.progress import track
from symqueue.sequences import sum_of_products
from symqueue.solve.methods.chances import Moments
from symqueue.solve.methods.gth import GthElimination
from symqueue.solve.methods.method import Distributions, Method
from symqueue.solve.precision import check_is_one
from symqueue.solve.system import System

Row = list[Decimal]
Square = list[Row]


class BlockElimination(GthElimination):
    """Finite room. Only the chain differs from that of the elimination."""

    name = "block elimination"
    serves = "a Markovian arrival process in finite room"
    source = (
        "D. P. Gaver, P. A. Jacobs and G. Latouche, Finite birth-and-death models in randomly "
        "changing environments, Advances in Applied Probability 16, 1984"
    )


def _times(left: Sequence[Row], right: Square) -> Square:
    columns = list(zip(*right, strict=True))
    return [[Decimal(sum_of_products(row, column)) for column in columns] for row in left]


def _plus(left: Square, right: Square) -> Square:
    return [[x + y for x, y in zip(*rows, strict=True)] for rows in zip(left, right, strict=True)]


def _scaled(factor: Decimal, matrix: Square) -> Square:
    return [[factor * x for x in row] for row in matrix]


def _identity(size: int) -> Square:
    return [[ONE if i == j else ZERO for j in range(size)] for i in range(size)]


def _visits(process: Process, moves: Square, leaving: Row) -> Square:
    """The mean time in each phase from each, with these rates of `moves` and of `leaving`."""
    solver, rows = process.solver, _identity(process.count)
    solver.moves[:], solver.exits[:] = chain(*moves), leaving
    solver.factor(0)
    for row in rows:
        solver.sojourn(row)
    solver.exits[:] = [0] * process.count
    return rows


def _square(values: Sequence[Any], size: int) -> Square:
    return [[Decimal(x) for x in values[i * size : (i + 1) * size]] for i in range(size)]


def first_passage(process: Process, rate: Decimal) -> tuple[Square, int]:
    """G by logarithmic reduction, each step of which doubles the levels that are followed; and the
    number of steps. It stops when what is left cannot show in any entry."""
    moves, arrivals = (_square(x, process.count) for x in (process.moves, process.arrivals))
    stays = _visits(process, moves, [rate + x for x in process.rates])
    up, down = _times(stays, arrivals), _scaled(rate, stays)
    passage, away = down, up
    for steps in track(range(1, sys.maxsize), "Reduction"):
        back = _plus(_times(up, down), _times(down, up))
        up, down = _times(up, up), _times(down, down)
        stays = _visits(process, back, [sum(x, ZERO) + sum(y) for x, y in zip(up, down)])
        up, down = _times(stays, up), _times(stays, down)
        passage, away = _plus(passage, _times(away, down)), _times(away, up)
        # An entry that is 0 after as many arrivals as there are phases stays 0.
        enough = 2**steps > process.count
        if enough and all(
            sum(x) <= epsilon() * min(filter(None, y)) for x, y in zip(away, passage)
        ):
            return passage, steps
    raise AssertionError


class _Powers:
    """R, R^2, R^4, ..., from which any power and the sum of all follow without subtracting."""

    def __init__(self, ratio: Square) -> None:
        self.squares = [ratio]

    def square(self, k: int) -> Square:
        """R^(2^k)."""
        while k >= len(self.squares):
            self.squares.append(_times(self.squares[-1], self.squares[-1]))
        return self.squares[k]

    def applied(self, row: Row, power: int) -> Row:
        """`row` R^`power`."""
        for k in range(power.bit_length()):
            row = _times([row], self.square(k))[0] if power >> k & 1 else row
        return row

    def summed(self, row: Row) -> Row:
        """`row` (I - R)^-1, which is `row` (I + R) (I + R^2) (I + R^4) ..."""
        for k in range(sys.maxsize):
            more = _times([row], self.square(k))[0]
            row = _plus([row], [more])[0]
            if 2**k > len(row) and all(x <= epsilon() * y for x, y in zip(more, row, strict=True)):
                break
        return row


class MatrixTail(Sequence[Decimal]):
    """`head`, and then row R^k `weights` for k = 0, 1, ... It also serves as `Chances`."""

    heights = (ONE,)

    def __init__(self, head: Row, row: Row, powers: _Powers, weights: Row, length: int) -> None:
        self.head, self._row, self._powers = head, row, powers
        self._weights, self._length = weights, length

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> Decimal: ...
    @overload
    def __getitem__(self, index: slice) -> list[Decimal]: ...
    def __getitem__(self, index: int | slice) -> Decimal | list[Decimal]:
        levels = range(self._length)[index]
        return self.at(levels) if isinstance(levels, int) else [self.at(n) for n in levels]

    def _phases(self, n: int) -> Row:
        return self._powers.applied(self._row, n - len(self.head))

    def _value(self, row: Row) -> Decimal:
        return Decimal(sum_of_products(row, self._weights))

    def at(self, n: int) -> Decimal:
        """The probability of level n."""
        return self.head[n] if n < len(self.head) else self._value(self._phases(n))

    def moments(self, level: int) -> Moments:
        """Those of the probabilities from `level` on."""
        powers, start = self._powers, max(level, len(self.head))
        # The sums of R^k, of k R^k, and of k (k - 1) R^k / 2.
        rows = [powers.summed(self._phases(start))]
        for _ in range(2):
            rows.append(powers.summed(powers.applied(rows[-1], 1)))
        (mass, first, pairs), shift = map(self._value, rows), start - level
        tail = (mass, first + shift * mass, 2 * pairs + (1 + 2 * shift) * first + shift**2 * mass)
        return Moments(*(x + y for x, y in zip(Moments.of(self.head[level:]), tail, strict=True)))


def _exponential(rates: Square, time: Decimal) -> Square:
    """exp(`rates` `time`) for rates that are not negative: its series for a short time, squared."""
    halvings = int(max(map(sum, rates)) * time).bit_length() + 4
    with precision(working_digits() + halvings // 3 + 1):
        step, term = _scaled(Decimal(time) / 2**halvings, rates), _identity(len(rates))
        result, k = term, 0
        while k <= len(rates) or any(
            x > epsilon() * y for x, y in zip(chain(*term), chain(*result), strict=True)
        ):
            k += 1
            term = _scaled(ONE / k, _times(term, step))
            result = _plus(result, term)
        for _ in range(halvings):
            result = _times(result, result)
    return result


class MatrixGeometric(Method):
    """Every sum over the tail has positive terms only."""

    name = "matrix-geometric method"
    serves = "a Markovian arrival process in unlimited room, one at a time, without abandonment"
    source = (
        "M. F. Neuts, Matrix-Geometric Solutions in Stochastic Models, Johns Hopkins University "
        "Press, 1981; G. Latouche and V. Ramaswami, A logarithmic reduction algorithm for "
        "quasi-birth-death processes, Journal of Applied Probability 30, 1993"
    )

    def __init__(self, system: System) -> None:
        super().__init__(system)
        servers, departures, lam = system.servers, system.departures(), system.offered()
        lower = cast(BlockChain, system.arrivals.chain(departures, system.admission(servers)))
        process, self._rate = lower.process, departures.full_rate
        passage, steps = first_passage(process, self._rate)
        ratio = _times(_square(process.arrivals, process.count), _scaled(1 / self._rate, passage))
        self._powers, self._weights = _Powers(ratio), [Decimal(x) / lam for x in process.rates]
        lower.beyond = [*chain(*passage)]
        *found, last = lower.stationary(all_levels=True).pre_arrival
        full = _scaled(last / sum_of_products(lower.times, self._weights), [lower.times])[0]
        scale = 1 / (sum(found) + sum_of_products(self._powers.summed(full), self._weights))
        self._found, self._full = _scaled(scale, [found, full])
        self._below = occupied(self._found, 0, servers - 1, lower.rates, lam)
        self._below[0] = lam * lower.idle() * self._found[0]
        #: The share of the time for which every server is busy, in each phase.
        self._busy = self._powers.summed(self._full)
        queued = self._tail("time_average", 0).moments(servers)
        check_is_one(
            "the sum of the time averages",
            sum(self._below, queued.mass),
            system.guard_digits + steps // 3,
        )
        busy = sum_of_products(self._below, range(servers)) + servers * queued.mass
        waiting = sum_of_products(self._busy, self._weights)
        self.measures = by_littles_law(servers, lam, busy, queued.first, waiting, ZERO)

    @classmethod
    def digits_lost(cls, system: System) -> int:
        # A rounding of R is magnified by the length of the tail, which slow phases make long at any
        # load. The reduction follows that length, so its steps measure it.
        near_saturation = system.digits_lost_near_saturation()
        with precision(10 + near_saturation):
            departures = system.departures()
            lower = cast(BlockChain, system.arrivals.chain(departures, system.admission(1)))
            return near_saturation + 2 + first_passage(lower.process, departures.full_rate)[1] // 3

    def _tail(self, name: str, length: int) -> MatrixTail:
        if name == "pre_arrival":
            return MatrixTail(self._found, self._full, self._powers, self._weights, length)
        return MatrixTail(self._below, self._full, self._powers, [ONE] * len(self._full), length)

    def distributions(self, digits: int) -> Distributions:
        def too_much_left(steps: int) -> bool:
            left = self._powers.applied(self._busy, steps)
            return bool((sum(left) + sum_of_products(left, self._weights)).scaleb(digits + 1) > 1)

        steps = 1
        while too_much_left(steps) and steps < sys.maxsize // 4:
            steps *= 2
        steps = bisect_left(range(steps), True, key=lambda x: not too_much_left(x))
        return Distributions(
            *(self._tail(x, self.system.servers + 2 + steps) for x in Distributions._fields)
        )

    def whole_distribution(self, name: str, level: int, digits: int) -> Any:
        return self._tail(name, 0)

    def wait(self) -> Wait:
        return _MatrixWait(
            self._busy,
            self._full,
            self._powers.square(0),
            self._weights,
            sum(self._found, ZERO),
            self.system,
        )


class _MatrixWait(Wait):
    """P(wait > t) = x(c) (I - R)^-1 exp(-r (I - R) t) D1 1 / lambda."""

    def __init__(
        self, busy: Row, full: Row, ratio: Square, weights: Row, at_once: Decimal, system: System
    ) -> None:
        self._rows, self._weights, self._at_once = [busy, full], weights, at_once
        self._rate, self._speed = system.departures().full_rate, system.departures().speed
        self._rates = _scaled(self._rate, ratio)

    def beyond(self, time: Decimal) -> Waiting:
        decayed = _times(self._rows, _exponential(self._rates, time))
        share, density = (
            sum_of_products(x, self._weights) * exp(-self._rate * time) for x in decayed
        )
        return Waiting(share, self._rate * density)

    def _started(self, time: Decimal, leaving: Decimal) -> Decimal:
        """The share whose wait has ended by `time`, less those who have since left at the rate
        `leaving`. They are one more state of the same exponential."""
        rates = [[*row, self._rate * x] for row, x in zip(self._rates, self._weights, strict=True)]
        rates.append([*[ZERO] * len(rates), self._rate - leaving])
        ends = _times([[*self._rows[1], self._at_once]], _exponential(rates, time))[0]
        return Decimal(ends[-1] * exp(-self._rate * time))

    def served_within(self, time: Decimal) -> Decimal:
        return self._started(time, ZERO)

    def sojourn_tail(self, time: Decimal) -> Decimal:
        return Decimal(self.beyond(time).share + self._started(time, self._speed))
