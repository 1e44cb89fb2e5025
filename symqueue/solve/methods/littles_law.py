"""Endless servers. Nobody waits, so the measures follow from Little's law, at any load."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property

from symqueue.algorithms.measures import without_waiting
from symqueue.algorithms.waiting import Wait, no_wait
from symqueue.solve.methods.method import Method
from symqueue.solve.methods.truncation import Truncation, truncated_for_distributions
from symqueue.solve.system import System


class LittlesLaw(Method):
    """The distributions need the chain after all, and come by truncation."""

    name = "Little's law"
    serves = "endless servers"
    source = "J. D. C. Little, A proof for the queuing formula: L = λW, Operations Research 9, 1961"

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.measures = without_waiting(system.offered(), system.departures().speed)

    @classmethod
    def digits_lost(cls, system: System) -> int:
        return Truncation.digits_lost(system)

    def wait(self) -> Wait:
        return no_wait(self.system.departures())

    @cached_property
    def _truncation(self) -> Truncation:
        return truncated_for_distributions(self.system)

    def distribution(self, name: str, digits: int) -> Sequence[Decimal]:
        return self._truncation.distribution(name, digits)
