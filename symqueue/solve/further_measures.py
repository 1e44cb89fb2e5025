"""Measures that follow from the distributions: tails, variances and the busy period."""

from collections.abc import Sequence
from decimal import Decimal, Underflow
from itertools import accumulate

from symqueue.algorithms.numbers.arithmetic import epsilon
from symqueue.algorithms.numbers.decimals import ZERO
from symqueue.algorithms.truncation import MAX_CAPACITY
from symqueue.errors import LimitError
from symqueue.solve.methods.chances import Chances, Moments
from symqueue.solve.methods.method import Method, UnsuitableError
from symqueue.solve.methods.truncation import Truncation, truncated_for_distributions

#: A list that has less than this from some level on is too short for sums from there.
_LEAST_LISTED = Decimal("0.01")
#: So many multiplications take about a minute.
_MOST_WORK = 200_000_000
_EVERY_LEVEL = 10**15


def _too_far(level: int) -> LimitError:
    return LimitError(
        f"this measure needs the levels up to {Decimal(level):,.15g}, which is past the "
        "limit for unlimited room with abandonment, balking or endless servers: ask about a lower "
        "level, or give a capacity."
    )


class FurtherMeasures:
    """Made and asked at the precision of the `method`, whose lists are right to `digits` digits.

    A few of those digits go to the tail that a list leaves out. A variance of a time loses those
    of L, and a probability at level n those of n.
    """

    def __init__(self, method: Method, digits: int) -> None:
        self.method, self.digits = method, digits
        self.system, self.measures = method.system, method.measures
        self.departures = self.system.departures()
        #: Each distribution, by its name and whether it is known only from c on.
        self._kept: dict[tuple[str, bool], Chances] = {}
        self._truncation: Truncation | None = None

    def _from(self, name: str, level: int) -> Chances:
        """The distribution from `level` on; if it is only a list, as far as that goes."""
        system = self.system
        levels_off = not (system.abandon_rate or system.joining) and self.measures.Lq
        if system.capacity is None and not levels_off and self.measures.L > MAX_CAPACITY:
            raise _too_far(int(self.measures.L))
        upper = level >= system.servers
        chances = self._kept.get((name, False)) or self._kept.get((name, upper))
        chances = chances or self.method.whole_distribution(name, level, self.digits)
        # A recurrence that leaves out vast batches is right only down to the level asked for.
        if not (chances.heights and self.method.accurate_down_to):
            self._kept[name, upper and bool(chances.heights)] = chances
        return chances

    def _reaching(self, name: str, chances: Chances, level: int) -> Chances:
        """The same, made long enough for x(level) and for sums from there on."""
        whole = self.system.capacity is not None or chances.heights
        if whole or sum(chances.head[level:]) > _LEAST_LISTED:
            return chances
        try:
            method = self._truncation or truncated_for_distributions(self.system, _MOST_WORK)
            while True:
                far: Sequence[Decimal] = getattr(method.distributions(_EVERY_LEVEL), name)
                # Nothing is left out where balking closes the room.
                floor = method.accurate_down_to
                if not floor or (level < len(far) and far[level] >= floor):
                    self._truncation = method
                    return Chances([*chances.head, *far[len(chances.head) :]])
                if level > MAX_CAPACITY or self._work(level) > _MOST_WORK:
                    raise _too_far(level)
                deeper = far[level] if level < len(far) else ZERO
                method = method.with_floor(deeper or (floor * epsilon()) ** 2)
        except UnsuitableError:
            raise _too_far(level) from None

    def _work(self, level: int) -> float:
        """About the multiplications for the rooms that are tried on the way to this `level`."""
        return 4 * level * self.system.arrivals.row_length(level, self.departures.rate(level))

    def _checked(self, value: Decimal, chances: Chances) -> Decimal:
        """A tail that goes on for ever is nowhere 0."""
        if chances.heights and not value.is_normal():
            raise Underflow
        return value

    def chance(self, name: str, n: int) -> Decimal:
        """pi(n) or p(n), by its `name` among the `Distributions`."""
        chances = self._from(name, n)
        if n >= len(chances.head):
            chances = self._reaching(name, chances, n)
        return self._checked(chances.at(n), chances)

    def _time_average(self, level: int) -> Chances:
        return self._reaching("time_average", self._from("time_average", level), level)

    def more_than(self, k: int) -> Decimal:
        """The share of time with more than k present."""
        chances = self._time_average(k + 1)
        return self._checked(chances.moments(k + 1).mass, chances)

    def busy_period(self) -> Decimal:
        """Busy periods end at the rate r(1) p(1)."""
        return Decimal(self.more_than(0) / self.departures.rate(1) / self.chance("time_average", 1))

    def batch_loss(self, last: bool) -> Decimal:
        """The share of batches whose first, or whose `last`, customer is turned away."""
        capacity = self.system.capacity
        if capacity is None or self.system.batch.largest() == 1:
            return Decimal(self.measures.loss_probability)
        found, admission = [*self._from("pre_arrival", 0).head], self.system.admission(capacity)
        places = range(admission.sizes.length if last or admission.full_rejection else 1)
        too_large = admission.sizes.at_least[1:]
        return sum((admission.joined(found, capacity - k) * too_large[k] for k in places), ZERO)

    def variance(self, mean: str) -> Decimal:
        """That of the quantity whose `mean` is L, Lq, W or Wq."""
        if mean.startswith("W"):
            return self._time_variance(with_service=mean == "W")
        value = getattr(self.measures, mean)
        return self._count_variance(value, 0 if mean == "L" else self.system.servers)

    def _count_variance(self, mean: Decimal, start: int) -> Decimal:
        """That of the number present beyond the first `start`."""
        if not mean:
            return ZERO
        name, centre = "time_average", round(mean)
        if start and (above := self._from(name, start + 1)).heights:
            # A queue with such a tail varies by about its mean, so little cancels.
            moments = above.moments(start + 1)
            return moments.second + 2 * moments.first + moments.mass - mean * mean
        chances = self._reaching(name, self._from(name, 0), start + centre + 1)
        if chances.heights:
            return chances.moments(0).second - mean * mean
        # About the whole number nearest to the mean, at most half of the sum cancels.
        beyond = [sum(chances.head[: start + 1], ZERO), *chances.head[start + 1 :]]
        moments = Moments.of(beyond, -centre)
        return moments.second - moments.first**2

    def _time_variance(self, with_service: bool) -> Decimal:
        """By level crossing, customers get in with n - 1 ahead at the rate r(n) p(n). With Q the
        number waiting, r = r(c) and a the rate of those admitted, that gives

            E[Wq^2] = (2 / a) (sum over i of P(Q >= i) i / (r + i theta)),
            E[Wq; served] = (r / a) (sum over i of P(Q >= i) / (r + i theta)).
        """
        measures, rates = self.measures, self.departures
        admitted, full = measures.L / measures.W, rates.full_rate
        weighted = plain = ZERO
        if measures.Lq and rates.abandon:
            queued = self._time_average(rates.servers + 1).head[rates.servers + 1 :]
            for i, tail in zip(range(len(queued), 0, -1), accumulate(reversed(queued))):
                share = tail / rates.rate(rates.servers + i)
                weighted, plain = weighted + i * share, plain + share
        elif measures.Lq:
            moments = self._time_average(rates.servers + 1).moments(rates.servers + 1)
            weighted = (moments.second + 3 * moments.first + 2 * moments.mass) / (2 * full)
            plain = measures.Lq / full
        square = 2 * weighted / admitted
        if not with_service:
            return Decimal(square - measures.Wq**2)
        square += 2 * (full * plain + measures.throughput / rates.speed) / (admitted * rates.speed)
        return Decimal(square - measures.W**2)
