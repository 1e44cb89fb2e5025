"""Arrival laws that can count the events within an inter-arrival time, and bound its tail."""

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.arithmetic import Real, Vector
from symqueue.algorithms.band import BandedChain
from symqueue.algorithms.decimals import working_digits
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.elimination import Chain
from symqueue.algorithms.law import Tilt
from symqueue.solve.laws.arrivals import Rounding
from symqueue.solve.laws.closed_form import closed_form_row


class LightTailed(Rounding):
    """Its rows come from uniformisation, and only a band of each is followed."""

    def chain(self, departures: Departures, admission: Admission) -> Chain:
        return BandedChain(self, departures, admission)

    def tilt(self, rate: Real, events: int) -> Tilt:
        return self.rounded().tilt(rate, events)

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        events = departures.fastest(0, top) * self.mean()
        if depth == top and max(events, working_digits()) > 20 * top:
            # At very light loads, or for very many digits, the steps would be too many.
            return self.row_by_closed_form(departures, top)
        return super().death_row(departures, top, depth)

    def row_by_closed_form(self, departures: Departures, top: int) -> Vector:
        """The whole row, from the transform alone."""
        return closed_form_row(self, departures, top)
