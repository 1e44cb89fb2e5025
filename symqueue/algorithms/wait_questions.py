"""What an evaluator in doubles is asked about the wait."""

from symqueue.algorithms.numbers.arithmetic import Real, any_of, larger, smaller, tiny, where
from symqueue.algorithms.points import Point
from symqueue.algorithms.waiting import Wait

#: No quantile is that of a smaller share.
_USUAL_SHARE = 1e-16


class Questions:
    """The wait at one point. Its `law` serves for shares above `floor`."""

    point: Point
    law: Wait
    floor: Real

    def __init__(self, point: Point) -> None:
        self.point = point
        self.floor = _USUAL_SHARE
        self.law = point.wait(self.floor)

    def truncate_further(self, share: Real) -> bool:
        """Truncate unlimited room further out, if so small a share needs it; say whether so."""
        if not any_of((share < self.floor) & (self.floor > 1e-280)):
            return False
        self.floor = larger(smaller(share / 2, self.floor), 1e-280)
        self.law = self.point.wait(self.floor)
        return True

    def wait_tail(self, time: Real) -> Real:
        """The share of admitted customers who wait longer than `time`."""
        share = self.law.beyond(time).share
        if self.point.truncated and self.truncate_further(share):
            share = self.law.beyond(time).share
        return share

    def served_within(self, time: Real) -> Real:
        """The share whose service starts by `time`."""
        share = self.law.served_within(time)
        if self.point.truncated and self.truncate_further(share):
            share = self.law.served_within(time)
        return share

    def sojourn_tail(self, time: Real) -> Real:
        """The share whose time in the system exceeds `time`."""
        share = self.law.sojourn_tail(time)
        if self.point.truncated and self.truncate_further(share):
            share = self.law.sojourn_tail(time)
        return share

    def wait_quantile(self, q: Real) -> Real:
        """The `q`-quantile of the wait. The search starts at the mean of the waits above 0."""
        found = self.point.measures()
        guess = where(found.Wq > 0, found.Wq / larger(found.wait_probability, tiny()), found.W)
        return self.law.quantile(1 - q, guess, 1e-14)
