"""Markovian arrival processes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from operator import add
from typing import cast

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.blocks import BlockChain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.process import Process
from symqueue.algorithms.numbers.decimals import to_decimal
from symqueue.solve.laws.arrivals import RoundedArrivals


@dataclass
class MarkovianArrivals(RoundedArrivals):
    """The parameters of `Process`, exactly, and the kind of chain to solve them with."""

    spare_digits = 2000
    renewal = False

    moves: Sequence[Fraction]
    arrivals: Sequence[Fraction]
    kind: type[BlockChain]

    def __post_init__(self) -> None:
        super().__init__()

    def phase_count(self) -> int:
        return math.isqrt(len(self.moves))

    def round(self) -> Process:
        moves, arrivals = ([to_decimal(x) for x in rates] for rates in (self.moves, self.arrivals))
        return Process(self.phase_count(), moves, arrivals)

    def longest_spell(self) -> Decimal:
        # The mean time to reach the likeliest phase, from wherever that takes longest.
        process = self.round()
        shares, count, solver = process.phase_shares(), process.count, process.solver
        target = shares.index(max(shares))
        solver.moves[:] = map(add, process.moves, process.arrivals)
        for i in range(count):
            solver.exits[i], solver.moves[i * count + target] = solver.moves[i * count + target], 0
        solver.exits[target] = max(process.rates)
        return Decimal(1 + solver.time_left([1] * count) / process.mean())

    def row_length(self, capacity: int, rate: Decimal) -> int:
        return self.phase_count() ** 3

    def chain(self, departures: Departures, admission: Admission) -> BlockChain:
        return self.kind(cast(Process, self.rounded()), departures, admission)
