"""Phase-type arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import cast

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.elimination import Chain
from symqueue.algorithms.chains.phase_chain import PhaseChain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.numbers.decimals import to_decimal
from symqueue.solve.laws.arrivals import RoundedArrivals


@dataclass
class PhaseArrivals(RoundedArrivals):
    """The parameters of `Phases`, exactly, and the kind of chain to solve them with."""

    spare_digits = 2000

    alpha: Sequence[Fraction]
    moves: Sequence[Fraction]
    exits: Sequence[Fraction]
    ahead: int
    behind: int
    kind: type[PhaseChain]

    def __post_init__(self) -> None:
        super().__init__()

    def round(self) -> Phases:
        mass = sum(self.alpha)
        alpha, moves, exits = (
            [to_decimal(x) for x in values]
            for values in ([chance / mass for chance in self.alpha], self.moves, self.exits)
        )
        return Phases(len(alpha), alpha, moves, exits, self.ahead, self.behind)

    def row_length(self, capacity: int, rate: Decimal) -> int:
        return len(self.alpha)

    def chain(self, departures: Departures, admission: Admission) -> Chain:
        return self.kind(cast(Phases, self.rounded()), departures, admission)
