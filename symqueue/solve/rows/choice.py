"""The choice of a method for a row of D, where the precision can be raised."""

from decimal import Decimal

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import Vector
from symqueue.algorithms.numbers.decimals import ONE, precision, working_digits
from symqueue.algorithms.rows.choice import RowChoice, WhileWaiting
from symqueue.algorithms.rows.uniformisation import uniformised_row
from symqueue.solve.laws.arrivals import Arrivals
from symqueue.solve.rows.difference_table import binomials, by_differences
from symqueue.solve.rows.divided_differences import closed_form_row


class PreciseRowChoice(RowChoice):
    """For `arrivals` whose times seldom outlast `long_time`."""

    def __init__(self, arrivals: Arrivals, departures: Departures, long_time: Decimal) -> None:
        self.law: Law = arrivals
        self.arrivals, self.departures, self.long_time = arrivals, departures, long_time

    def general_row(self, top: int, depth: int) -> Vector:
        if depth == top and self._too_many_steps(top):
            return closed_form_row(self.law, self.departures, top, top)
        return uniformised_row(self.law, self.departures, top, depth)

    def _too_many_steps(self, top: int) -> bool:
        """Uniformisation goes on until the time is over or the system has emptied. That is too long
        at very light loads, for very many digits, or where rates lie far apart."""
        digits, fastest = working_digits(), self.departures.fastest(0, top)
        slowest = min(map(self.departures.rate, range(1, top + 1)))
        steps = min(self.long_time, digits / slowest) * fastest
        usual_steps = fastest * self.law.mean()
        return bool(max(usual_steps, digits) > 20 * top or steps > top * (top + 2 * digits))

    def while_waiting(self, top: int, depth: int) -> WhileWaiting:
        entries = by_differences(self.arrivals, self.departures, top, depth)
        return entries or self.uniformised_while_waiting(top, depth)

    def past_the_queue(self, top: int, depth: int, row: Vector) -> bool:
        waiting = top - self.departures.servers
        # Uniformisation is quicker if it takes few steps, or if many departures are services.
        if self.departures.rate(top) * self.long_time * depth < (3 * depth - 2 * waiting) ** 2:
            return False
        # Each step up divides by r(m) - r(c), and multiplies by r(m).
        extra = 20 + 3 * binomials(self.departures, top, waiting)[-1].adjusted() // 2
        while extra <= max(3 * waiting, depth, 60):
            with precision(working_digits() + extra):
                done = self.by_recurrence(top, depth, ONE.scaleb(extra - 1), row)
            if done:
                row[:] = [+entry for entry in row]
                return True
            extra *= 3
        return False
