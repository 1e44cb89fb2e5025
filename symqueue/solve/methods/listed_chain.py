"""The stationary vector of a chain that is given by its rows."""

from decimal import Decimal

from symqueue.algorithms.admission import Admission, listed_sizes
from symqueue.algorithms.chains.death_chain import DeathChain
from symqueue.algorithms.numbers.arithmetic import Vector
from symqueue.algorithms.numbers.decimals import ONE


class _ListedChain(DeathChain):
    """A state's row comes in all at once, at the highest level that it can reach."""

    shortcuts = False

    def __init__(self, listed: list[list[Decimal]], reach: int) -> None:
        self._listed = listed
        always_reach = listed_sizes([*[0] * reach, ONE], reach + 1)
        self.admission = Admission(always_reach, len(listed) - 1, full_rejection=False)

    def enter(self, level: int) -> None:
        self.depth, self.live = level, level + 1

    def receive(self, row: Vector, below: int) -> None:
        if self.chances[below]:
            for j, chance in enumerate(self._listed[self.depth - below][: self.live]):
                row[self.depth - j] += chance


def stationary_of_rows(rows: list[list[Decimal]], reach: int) -> list[Decimal]:
    """The stationary vector of a chain that climbs at most `reach` states in a step."""
    if len(rows) == 1:
        return [ONE]
    return _ListedChain(rows, reach).stationary(all_levels=True).pre_arrival
