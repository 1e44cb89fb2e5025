"""What happens at an arrival: how much of a batch gets in."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.field import Scalar, plus_multiple


@dataclass(frozen=True)
class Admission(Generic[Scalar]):
    """The rule at the door. `sizes` reaches the largest batch, or else the capacity."""

    sizes: Counts[Scalar]
    capacity: int
    full_rejection: bool

    @property
    def largest(self) -> int:
        """The most customers who can get in at once."""
        return min(len(self.sizes.exactly) - 1, self.capacity)

    def admitted(self, found: int) -> list[Scalar]:
        """The chance that 0, 1, 2, ... customers get in when a batch finds `found`."""
        room = self.capacity - found
        exactly, at_least = self.sizes.exactly, self.sizes.at_least
        if room >= len(exactly):
            return list(exactly)
        if self.full_rejection:
            return [at_least[room + 1], *exactly[1 : room + 1]]
        return [*exactly[:room], at_least[room]]

    def rejected(self, found: int) -> Scalar:
        """The mean number turned away from a batch that finds `found`."""
        room = self.capacity - found
        if room >= len(self.sizes.exactly):
            return self.sizes.exactly[0]
        overflow = self.sizes.overshoot[room]
        return overflow + room * self.sizes.at_least[room + 1] if self.full_rejection else overflow

    def transition_rows(self, death_rows: Iterable[list[Scalar]]) -> Iterator[list[Scalar]]:
        """The rows of P from the last to the first, given those of D in the same order.

        P(i, j) is the sum over k of P(k get in) D(i + k, j). Trailing zeros are left out.
        """
        window: deque[list[Scalar]] = deque(maxlen=self.largest + 1)
        for death_row in death_rows:
            window.appendleft(death_row)
            chances: list[Any] = self.admitted(len(death_row) - 1)
            row: list[Scalar] = []
            for chance, after in zip(chances, islice(window, len(chances)), strict=True):
                if chance == 1 and not row:
                    row = after
                elif chance != 0:
                    row = plus_multiple(row, chance, after)
            yield row
