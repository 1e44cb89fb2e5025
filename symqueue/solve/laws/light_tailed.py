"""Arrival laws that can count the events within an inter-arrival time, and bound its tail."""

from decimal import Decimal

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.band import WORTH_CUTTING, BandedChain
from symqueue.algorithms.chains.elimination import Chain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Multiples, Tilt
from symqueue.algorithms.numbers.arithmetic import Real, Vector, epsilon, log, log1p, zeros
from symqueue.algorithms.numbers.decimals import ONE, ZERO, precision, working_digits
from symqueue.algorithms.rows.impatient import impatient_row, is_impatient, last_waiting
from symqueue.algorithms.rows.uniformisation import uniformised_row
from symqueue.solve.laws.arrivals import Rounding, Streamed
from symqueue.solve.rows.difference_table import binomials, by_differences
from symqueue.solve.rows.divided_differences import closed_form_row


class LightTailed(Rounding):
    """Its rows come from uniformisation, and in large room only a band of each is followed."""

    def chain(self, departures: Departures, admission: Admission) -> Chain:
        if admission.capacity < WORTH_CUTTING:
            return super().chain(departures, admission)
        return BandedChain(self, departures, admission)

    def longest_fall(self, rate: Decimal) -> int:
        theta, log_moment = self.tilt(rate, 100)
        width = (log_moment - log(epsilon())) / log1p(theta / rate)
        return int(min(width, super().longest_fall(rate)))

    def chain_work(self, levels: int, rate: Decimal) -> int:
        levels = max(levels, 100)
        width = min(self.longest_fall(rate), levels)
        # The rows of the lowest levels end at 0, before the band does.
        return 12 * levels * width - 6 * width**2

    def multiples(self, step: Real) -> Multiples:
        return Streamed(self.spaced(step, step))

    def tilt(self, rate: Real, events: int) -> Tilt:
        return self.rounded().tilt(rate, events)

    def reach(self) -> Real:
        """A time that T seldom outlasts, to within a small factor."""
        raise NotImplementedError

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        if departures.may_abandon and (row := self._impatient_row(departures, top, depth)):
            return row
        if depth < top:
            return uniformised_row(self.rounded(), departures, top, depth)
        # Steps go on until the time is over or the system has emptied. They would be too many at
        # very light loads, for very many digits, or where rates lie far apart.
        fastest, slowest = departures.fastest(0, top), min(map(departures.rate, range(1, top + 1)))
        spread = min(self.reach(), working_digits() / slowest) * fastest
        if max(fastest * self.mean(), working_digits()) > 20 * top or spread > top * (
            top + 2 * working_digits()
        ):
            return closed_form_row(self, departures, top, top)
        return uniformised_row(self.rounded(), departures, top, depth)

    def _impatient_row(self, departures: Departures, top: int, depth: int) -> Vector | None:
        """The row for quick abandonment, with as many more digits as it loses, unless they are
        too many."""
        if not is_impatient(self, departures, top):
            return None
        waiting = top - departures.servers
        if depth < waiting:
            edges = by_differences(self, departures, top, depth)
            return [*edges.row, ZERO] if edges else None
        # Uniformisation is quicker if it takes few steps, or if many departures are services.
        if departures.rate(top) * self.reach() * depth < (3 * depth - 2 * waiting) ** 2:
            return None
        # Each step up divides by r(m) - r(c), and multiplies by r(m).
        extra = 20 + 3 * binomials(departures, top, waiting)[-1].adjusted() // 2
        while extra <= max(3 * waiting, depth, 60):
            with precision(working_digits() + extra):
                if edges := by_differences(self, departures, top, waiting - 1):
                    queue, one_left = edges
                else:
                    queue = uniformised_row(self.rounded(), departures, top, waiting - 1)[:waiting]
                    one_left = last_waiting([*queue], departures, top)
                first = self.death_row(departures, departures.servers, depth - waiting)
                row, loss = queue + zeros(depth + 2 - waiting), ONE.scaleb(extra - 1)
                done = impatient_row(first, one_left, departures, top, depth, loss, row)
            if done:
                return [+entry for entry in row]
            extra *= 3
        return None
