"""The greatest arrival rate that meets some targets.

Raising the arrival rate is the same as slowing every departure and changing the unit of time. So,
by the coupling in `bounds`, under partial rejection it never lowers the number present, whether at
an arrival or at a random time. Hence:

1. L, Lq, the utilization and the loss rise with the rate, and so does the throughput unless the
   servers thrash.
2. The measures of waiting are means over admitted customers. They rise if everybody is admitted,
   or if nobody can wait. They also rise for single Poisson arrivals, where p(n + 1)/p(n) is
   proportional to the rate, so that the order holds among the admitted too.
3. With one speed, W = 1/μ + (1 − θ/μ) Wq.

Where none of these applies, rates are tried on a grid from the top down, and a warning says so.
"""

import decimal
import warnings
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import count, takewhile

from symqueue.errors import LimitError, SymqueueWarning, UnstableError
from symqueue.inputs import MAX_DIGITS
from symqueue.progress import track
from symqueue.queue import Queue
from symqueue.studies.sizing.candidates import Candidates
from symqueue.studies.sizing.search import NoSizeError
from symqueue.studies.sizing.targets import Quantity, Target, measured

_GUARD_DIGITS = 15
#: Most rates on the grid fail by far, and these digits show a failure by more than `_CLEAR`.
_ROUGH_DIGITS, _CLEAR = 7, Fraction(1, 100)
#: How far the search goes from the rate that would keep every server busy, as a factor.
_REACH, _GRID_REACH = Fraction(10**30), Fraction(1000)


def _rounded_down(rate: Fraction, digits: int) -> Decimal:
    context = decimal.Context(digits, decimal.ROUND_FLOOR)
    return context.divide(Decimal(rate.numerator), Decimal(rate.denominator))


def _short(rate: Fraction) -> str:
    return f"{_rounded_down(rate, 6):g}"


class _Search:
    """Finds rates of `digits` digits, and judges the targets with `guard` digits more."""

    def __init__(self, queue: Queue, targets: Sequence[Target], digits: int, guard: int) -> None:
        self.queue, self.targets, self.digits = queue, targets, digits
        self.working = min(digits + guard, MAX_DIGITS)
        self.slack = Fraction(1, 10 ** (self.working - 3))
        self.facts = Candidates(queue, "servers", None, targets)
        self.endless = queue._model.departures.endless
        #: The arrival rate that would keep every server busy. `queue` has the rate 1.
        self.saturating = (1 if self.endless else queue.servers) / self.facts.offered_load
        self.can_be_unstable = queue._model.geometric_tail
        self._measures: dict[tuple[Fraction, int], dict[Quantity, Fraction] | None] = {}

    def rises(self, target: Target) -> bool | None:
        """Whether its measure rises with the rate or falls, by 1 to 3; None if that is unknown."""
        queue, facts = self.queue, self.facts
        if facts.full:
            return None
        if target.measure in ("L", "Lq", "utilization", "loss_probability"):
            return True
        if target.measure == "throughput":
            return None if facts.fall else True
        if not (facts.poisson or queue.capacity in (None, queue.servers)):
            return None
        if target.measure == "W":
            return None if facts.varying else facts.theta <= facts.mu
        return True

    def always_holds(self, target: Target) -> bool:
        if not target.at_most:
            return target.bound == 0
        if target.measure == "throughput":
            return not self.endless and target.bound >= self.facts.peak_speed * self.queue.servers
        if not target.bounds_a_share:
            nobody_waits = self.endless and target.measure in ("Lq", "Wq")
            return nobody_waits or (target.measure == "Wq" and target.bound * self.facts.theta >= 1)
        unlimited = self.queue.capacity is None and target.measure == "loss_probability"
        patient = not self.facts.theta and target.measure == "abandon_probability"
        return unlimited or patient or self.endless or target.bound >= 1

    def never_holds(self, target: Target) -> bool:
        """Nobody leaves sooner than at the fastest rate of service or of abandoning."""
        fastest = max(*self.facts.speeds, self.facts.theta)
        return target.measure == "W" and target.at_most and not target.allows(1 / fastest)

    def fails(self, rate: Fraction, targets: Sequence[Target]) -> bool:
        """Whether `excess` is above 0, found with few digits where they suffice."""
        # The share unserved is a difference, which few digits do not give if it is small.
        plain = [x for x in targets if x.measure != "unserved" or x.bound >= _CLEAR / 10]
        if plain and self.excess(rate, plain, _ROUGH_DIGITS) > _CLEAR:
            return True
        return self.excess(rate, targets) > 0

    def excess(self, rate: Fraction, targets: Sequence[Target], digits: int = 0) -> Fraction:
        """From −1 to 1, and above 0 if a target fails or the queue is unstable."""
        if (key := (rate, digits)) not in self._measures:
            try:
                solution = self.queue.replace(arrival_rate=rate).solve(digits or self.working)
                self._measures[key] = measured(solution, [x.quantity for x in self.targets])
            except UnstableError:
                self._measures[key] = None
        if (measures := self._measures[key]) is None:
            return Fraction(1)
        worst = Fraction(-1)
        for target in targets:
            if (value := measures[target.quantity]) or target.bound:
                over = (value - target.bound) / (value + target.bound)
                worst = max(worst, (over if target.at_most else -over) - self.slack)
        return worst

    def failing(self, rate: Fraction, targets: Sequence[Target]) -> str:
        return " and ".join(str(x) for x in targets if self.excess(rate, [x]) > 0)

    def on_grid(self, rate: Fraction) -> Fraction:
        return Fraction(_rounded_down(rate, self.digits))

    def after(self, rate: Fraction) -> Fraction:
        """The next rate that has so many digits."""
        return Fraction(decimal.Context(self.digits).next_plus(_rounded_down(rate, self.digits)))

    def upward(self) -> Iterator[Fraction]:
        """Ever higher rates, from about that of saturation."""
        load, theta = Fraction(1), self.facts.theta
        if theta and self.queue.capacity is None:
            # An overload e leaves about e r(c) / theta waiting, which may be too many to solve. So
            # a load of 1 is neared, and left, in steps that come down to sqrt(theta / r(c)).
            steps = (Fraction(1, 4**k) for k in count(1))
            scale = self.queue.servers * self.facts.mu / theta
            gaps = list(takewhile(lambda gap: gap**2 * scale > 1, steps))
            for near in (*(1 - x for x in gaps), *(1 + x for x in reversed(gaps))):
                yield self.on_grid(near * self.saturating)
            load += bool(gaps)
        rate = self.after(load * self.saturating)
        while True:
            yield rate
            # With unlimited room a heavy overload is slow to solve, so it is neared in short steps.
            quick = self.queue.capacity is not None and rate > 16 * self.saturating
            rate = self.on_grid(rate * (100 if quick else 2))

    def top(self, ceilings: Sequence[Target], reach: Fraction) -> tuple[Fraction, bool]:
        """A rate from which on a ceiling fails, and True; or else the last rate to try."""
        if self.can_be_unstable:
            return self.after(self.saturating), True
        for rate in self.upward():
            fails = bool(ceilings) and self.excess(rate, ceilings) > 0
            if fails or rate >= reach * self.saturating:
                break
        return rate, fails

    def downward(self, rate: Fraction, finely: bool) -> Iterator[Fraction]:
        """Ever lower rates; `finely`, they are 5% apart within a factor of 16 of saturation."""
        for step in count():
            load = rate / self.saturating
            if load < 1 / _REACH:
                return
            if finely and load > 1 / _GRID_REACH:
                rate *= Fraction(19, 20) if Fraction(1, 16) < load < 16 else Fraction(1, 2)
            else:
                rate /= 1000 if finely else 2 ** (step + 1)
            yield (rate := self.on_grid(rate))

    def crossing(self, low: Fraction, high: Fraction, targets: Sequence[Target]) -> Fraction:
        """A rate that meets `targets` while the next does not, as `low` does and `high` does not.

        This is the Illinois form of regula falsi, with halving where that is slow.
        """
        below, above, side = self.excess(low, targets), self.excess(high, targets), 0
        width = high - low
        for step in track(count(1), "Rates"):
            if self.after(low) >= high:
                break
            share = below / (below - above)
            if step % 4 == 0:
                share, width = Fraction(1, 2) if 4 * (high - low) > width else share, high - low
            rate = max(self.on_grid(low + share * (high - low)), self.after(low))
            if (found := self.excess(rate, targets)) <= 0:
                low, below, above, side = rate, found, above / (2 if side < 0 else 1), -1
            else:
                high, above, below, side = rate, found, below / (2 if side > 0 else 1), 1
        return low

    def bracket(
        self, high: Fraction, limits: Sequence[Target], finely: bool
    ) -> tuple[Fraction, Fraction]:
        """The first rate below `high` that meets `limits`, and the one tried before it."""
        for low in track(self.downward(high, finely), "Rates"):
            try:
                if not self.fails(low, limits):
                    return low, high
            except LimitError:
                if low * _GRID_REACH > self.saturating:
                    raise
                break  # the load is so light that its probabilities cannot be written
            high = low
            if any(x.at_most and not x.bound and self.fails(low, [x]) for x in limits):
                raise _no_rate(f"{self.failing(low, limits)} is out of reach")
        failing = " or ".join(map(str, limits))
        raise _no_rate(f"{failing} fails at each rate tried, down to {_short(high)}")

    def greatest(self, limits: Sequence[Target]) -> Fraction:
        """The greatest rate that meets `limits`, none of which is known to favour a higher rate."""
        ceilings = [x for x in limits if self.rises(x) is not None]
        unknown = len(ceilings) < len(limits)
        grid_reach = _GRID_REACH if self.queue.capacity else Fraction(16)
        high, bounded = self.top(ceilings, grid_reach if unknown else _REACH)
        if not self.fails(high, limits):
            raise NoSizeError(
                f"no greatest arrival rate was found, since the targets still hold at "
                f"{_short(high)}: tighten one, or add one on the loss or the utilization."
            )
        if unknown and bounded and ceilings:
            high = self.after(self.greatest(ceilings))
            if self.excess(low := self.on_grid(high - high / 10 ** (self.digits + 1)), limits) <= 0:
                return low
        highest = high
        low, high = self.bracket(high, limits, finely=unknown)
        if unknown:
            names = " and ".join(str(x) for x in limits if x not in ceilings)
            warnings.warn(
                f"{names} may hold again at a greater rate, since the measure need not be monotone "
                f"in this queue. The targets fail at each greater rate tried, up to "
                f"{_short(highest)}.",
                SymqueueWarning,
                stacklevel=4,
            )
        return self.crossing(low, high, limits)


def _no_rate(why: str) -> NoSizeError:
    return NoSizeError(f"no arrival rate meets the targets, since {why}: relax a target.")


def greatest_rate(queue: Queue, targets: Sequence[Target], digits: int) -> Queue:
    """`queue`, whose arrival rate is 1, at the greatest rate of `digits` digits that meets the
    targets."""
    for guard in (_GUARD_DIGITS, 3 * _GUARD_DIGITS):
        search = _Search(queue, targets, max(digits, 10), guard)
        for target in filter(search.never_holds, targets):
            raise _no_rate(f"{target} is out of reach even in an empty system")
        # A floor only gains by a higher rate, so it is checked once the rest have set the rate.
        floors = [x for x in targets if search.rises(x) == (not x.at_most)]
        limits = [x for x in targets if x not in floors and not search.always_holds(x)]
        if not limits:
            end = f"the queue is unstable from {_short(search.saturating)} on, but below that "
            raise NoSizeError(
                f"there is no greatest arrival rate, since {end * search.can_be_unstable}no target "
                "limits the rate: add one, such as a maximum on L or on the utilization."
            )
        rate = search.greatest(limits)
        # If the next rate fails by little more than rounding, the measure is too flat to tell.
        if (
            search.excess(search.after(rate), limits) - search.excess(rate, limits)
            > 1000 * search.slack
        ):
            break
    else:
        raise LimitError(
            f"{search.failing(search.after(rate), limits)} is at or too near the limit of its "
            "measure to fix an arrival rate: relax it."
        )
    if failing := search.failing(rate, floors):
        raise _no_rate(f"the others allow at most {_short(rate)}, and up to there {failing} fails")
    rounded = Fraction(_rounded_down(rate, digits))
    if failing := search.failing(rounded, targets):
        raise LimitError(
            f"the rate is {_short(rate)}, but {failing} fails once it is rounded: "
            "ask for more digits."
        )
    return queue.replace(arrival_rate=rounded)
