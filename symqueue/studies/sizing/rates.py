"""The greatest arrival rate, or the least service rate, that meets some targets.

Either search raises the load by raising a `value`: the arrival rate, or the mean service time.
Raising the arrival rate is the same as slowing every departure and changing the unit of time. So,
by the coupling in `bounds`, under partial rejection a greater value never lowers the number
present, whether at an arrival or at a random time. Single arrivals cannot pass one another's level,
so for them that holds with balking and a finite source too. Hence:

1. L, Lq, more_than, the utilization and the loss rise with the value. In unlimited room so does
   balking, if the joining probability never rises.
2. The throughput rises with the arrival rate unless the servers thrash. It falls with the service
   time unless customers balk, since fewer are admitted and more abandon.
3. The measures of waiting are means over admitted customers. They rise if everybody is admitted,
   or if nobody can wait. They also rise for single Poisson arrivals, where p(n + 1)/p(n) rises
   with the value, so that the order holds among the admitted too.
4. With one speed, W = 1/μ + (1 − θ/μ) Wq. So it and sojourn_tail rise with the arrival rate if
   θ ≤ μ, and with the service time if θ = 0. Without balking, W = L/admitted rises with the service
   time for any θ.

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
from symqueue.studies.sizing.ranges import never_rises
from symqueue.studies.sizing.search import NoSizeError
from symqueue.studies.sizing.targets import BOUNDED, Quantity, Target, measured

_GUARD_DIGITS = 15
#: Most rates on the grid fail by far, and these digits show a failure by more than `_CLEAR`.
_ROUGH_DIGITS, _CLEAR = 7, Fraction(1, 100)
#: How far the search goes from the rate that would keep every server busy, as a factor.
_REACH, _GRID_REACH = Fraction(10**30), Fraction(1000)


def rounded(rate: Fraction, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> Decimal:
    return decimal.Context(digits, rounding).divide(rate.numerator, rate.denominator)


class RateSearch:
    """Finds rates of `digits` digits, and judges the targets with `guard` digits more. The rate
    that is `varied` is 1 in the `queue`."""

    def __init__(
        self,
        queue: Queue,
        varied: str,
        targets: Sequence[Target],
        digits: int,
        guard: int = _GUARD_DIGITS,
    ) -> None:
        self.queue, self.varied, self.targets, self.digits = queue, varied, targets, digits
        self.service, self.name = varied == "service_rate", varied.replace("_", " ")
        self.working = min(digits + guard, MAX_DIGITS)
        self.slack = Fraction(1, 10 ** (self.working - 3))
        self.facts = Candidates(queue, varied, None, targets)
        self.endless = queue._model.departures.endless
        self.can_be_unstable = bool(self.facts.persisting) and not self.endless
        #: The value that would keep every server busy.
        load = self.facts.offered_load * (self.facts.persisting or 1)
        self.saturating = (1 if self.endless else queue.servers) / load
        self._measures: dict[tuple[Fraction, int], dict[Quantity, Fraction] | None] = {}

    def rate(self, value: Fraction) -> Fraction:
        """The rate at this value, and also the value at this rate."""
        return 1 / value if self.service else value

    def at(self, value: Fraction) -> Queue:
        return self.queue.replace(**{self.varied: self.rate(value)})

    def decimal(self, value: Fraction, digits: int) -> Decimal:
        """The rate, rounded towards a lighter load."""
        lighter = decimal.ROUND_CEILING if self.service else decimal.ROUND_FLOOR
        return rounded(self.rate(value), digits, lighter)

    def short(self, value: Fraction) -> str:
        return f"{self.decimal(value, 6):g}"

    def worded(self, if_arrival: str, if_service: str) -> str:
        return if_service if self.service else if_arrival

    def none_meets(self, why: str) -> NoSizeError:
        return NoSizeError(f"no {self.name} meets the targets, since {why}: relax a target.")

    def rises(self, target: Target) -> bool | None:
        """Whether its measure rises with the value or falls, by 1 to 4; None if that is unknown."""
        queue, facts, model, name = self.queue, self.facts, self.queue._model, target.measure
        balking = model.join.balking
        if name in ("service_time", self.varied):
            return name != "service_rate"
        if facts.full or (balking and not model.single):
            return None
        if name in ("L", "Lq", "more_than", "utilization", "loss_probability"):
            return True
        if name == "balk_probability":
            return (queue.capacity is None and never_rises(model.join)) or None
        if name == "throughput":
            return None if facts.fall or (balking and self.service) else not self.service
        if name == "W" and self.service and not balking:
            return True
        all_admitted = queue.capacity is None and not balking
        if not (facts.poisson or all_admitted or queue.capacity == queue.servers):
            return None
        if name not in ("W", "sojourn_tail"):
            return name in BOUNDED or None
        if facts.varying or (self.service and facts.theta):
            return None
        return facts.theta <= facts.mu

    def always_holds(self, target: Target) -> bool:
        if not target.at_most or target.measure == "arithmetic":
            return target.bound == 0 and target.measure != "arithmetic"
        if target.measure == "throughput":
            bounded = not (self.endless or self.service)
            return bounded and target.bound >= self.facts.peak_speed * self.queue.servers
        if not target.bounds_a_share:
            nobody_waits = self.endless and target.measure in ("Lq", "Wq")
            return nobody_waits or (target.measure == "Wq" and target.bound * self.facts.theta >= 1)
        unlimited = self.queue.capacity is None and target.measure == "loss_probability"
        patient = not self.facts.theta and target.measure == "abandon_probability"
        return (
            unlimited
            or patient
            or (self.endless and target.measure in BOUNDED)
            or target.bound >= 1
        )

    def never_holds(self, target: Target) -> bool:
        """Nobody leaves sooner than at the fastest rate of service or of abandoning."""
        fastest = max(*self.facts.speeds, self.facts.theta)
        too_soon = target.measure == "W" and target.at_most and not target.allows(1 / fastest)
        return too_soon and not self.service

    def fails(self, value: Fraction, targets: Sequence[Target]) -> bool:
        """Whether `excess` is above 0, found with few digits where they suffice."""
        # The share unserved is a difference, which few digits do not give if it is small.
        plain = [x for x in targets if x.measure != "unserved" or x.bound >= _CLEAR / 10]
        if plain and self.excess(value, plain, _ROUGH_DIGITS) > _CLEAR:
            return True
        return self.excess(value, targets) > 0

    def excess(self, value: Fraction, targets: Sequence[Target], digits: int = 0) -> Fraction:
        """From −1 to 1, and above 0 if a target fails or the queue is unstable."""
        if (key := (value, digits)) not in self._measures:
            try:
                solution = self.at(value).solve(digits or self.working)
                self._measures[key] = measured(solution, [x.quantity for x in self.targets])
            except UnstableError:
                self._measures[key] = None
        if (measures := self._measures[key]) is None:
            return Fraction(1)
        worst = Fraction(-1)
        for target in targets:
            if (found := measures[target.quantity]) or target.bound:
                over = (found - target.bound) / (abs(found) + abs(target.bound))
                worst = max(worst, (over if target.at_most else -over) - self.slack)
        return worst

    def failing(self, value: Fraction, targets: Sequence[Target]) -> str:
        return " and ".join(str(x) for x in targets if self.excess(value, [x]) > 0)

    def on_grid(self, value: Fraction) -> Fraction:
        return self.rate(Fraction(self.decimal(value, self.digits)))

    def after(self, value: Fraction) -> Fraction:
        """The next value whose rate has so many digits."""
        context = decimal.Context(self.digits)
        step = context.next_minus if self.service else context.next_plus
        return self.rate(Fraction(step(self.decimal(value, self.digits))))

    def upward(self) -> Iterator[Fraction]:
        """Ever higher values, from about that of saturation."""
        load, theta = Fraction(1), self.facts.theta
        if theta and self.queue.capacity is None:
            # An overload e leaves about e r(c) / theta waiting, which may be too many to solve. So
            # a load of 1 is neared, and left, in steps that come down to sqrt(theta / r(c)).
            steps = (Fraction(1, 4**k) for k in count(1))
            speed = 1 / self.saturating if self.service else self.facts.mu
            scale = self.queue.servers * speed / theta
            gaps = list(takewhile(lambda gap: gap**2 * scale > 1, steps))
            for near in (*(1 - x for x in gaps), *(1 + x for x in reversed(gaps))):
                yield self.on_grid(near * self.saturating)
            load += bool(gaps)
        value = self.after(load * self.saturating)
        while True:
            yield value
            # With unlimited room a heavy overload is slow to solve, so it is neared in short steps.
            quick = self.queue.capacity is not None and value > 16 * self.saturating
            value = self.on_grid(value * (100 if quick else 2))

    def top(self, ceilings: Sequence[Target], reach: Fraction) -> tuple[Fraction, bool]:
        """A value from which on a ceiling fails, and True; or else the last value to try."""
        if self.can_be_unstable:
            return self.after(self.saturating), True
        for value in self.upward():
            fails = bool(ceilings) and self.excess(value, ceilings) > 0
            if fails or value >= reach * self.saturating:
                break
        return value, fails

    def downward(self, value: Fraction, finely: bool) -> Iterator[Fraction]:
        """Ever lower values; `finely`, they are 5% apart within a factor of 16 of saturation."""
        for step in count():
            load = value / self.saturating
            if load < 1 / _REACH:
                return
            if finely and load > 1 / _GRID_REACH:
                value *= Fraction(19, 20) if Fraction(1, 16) < load < 16 else Fraction(1, 2)
            else:
                value /= 1000 if finely else 2 ** (step + 1)
            yield (value := self.on_grid(value))

    def crossing(self, low: Fraction, high: Fraction, targets: Sequence[Target]) -> Fraction:
        """A value that meets `targets` while the next does not, as `low` does and `high` does not.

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
            value = max(self.on_grid(low + share * (high - low)), self.after(low))
            if (found := self.excess(value, targets)) <= 0:
                low, below, above, side = value, found, above / (2 if side < 0 else 1), -1
            else:
                high, above, below, side = value, found, below / (2 if side > 0 else 1), 1
        return low

    def bracket(
        self, high: Fraction, limits: Sequence[Target], finely: bool
    ) -> tuple[Fraction, Fraction]:
        """The first value below `high` that meets `limits`, and the one tried before it."""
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
                raise self.none_meets(f"{self.failing(low, limits)} is out of reach")
        failing = " or ".join(map(str, limits))
        raise self.none_meets(
            f"{failing} fails at each rate tried, {self.worded('down', 'up')} to {self.short(high)}"
        )

    def greatest(self, limits: Sequence[Target]) -> Fraction:
        """The greatest value that meets `limits`, none of which is known to favour a higher
        one."""
        ceilings = [x for x in limits if self.rises(x) is not None]
        unknown = len(ceilings) < len(limits)
        grid_reach = _GRID_REACH if self.queue.capacity else Fraction(16)
        high, bounded = self.top(ceilings, grid_reach if unknown else _REACH)
        if not self.fails(high, limits):
            raise NoSizeError(
                f"no {self.worded('greatest', 'least')} {self.name} was found, since the "
                f"targets still hold at {self.short(high)}: tighten one, or add one on the loss or "
                "the utilization."
            )
        if unknown and bounded and ceilings:
            high = self.after(low := self.greatest(ceilings))
            if self.excess(low, limits) <= 0:
                return low
        highest = high
        low, high = self.bracket(high, limits, finely=unknown)
        if unknown:
            names = " and ".join(str(x) for x in limits if x not in ceilings)
            further, to = self.worded("greater", "lower"), self.worded("up", "down")
            warnings.warn(
                f"{names} may hold again at a {further} rate, since the measure need not be "
                f"monotone in this queue. The targets fail at each {further} rate tried, "
                f"{to} to {self.short(highest)}.",
                SymqueueWarning,
                stacklevel=4,
            )
        return self.crossing(low, high, limits)


def limiting_rate(queue: Queue, varied: str, targets: Sequence[Target], digits: int) -> Queue:
    """`queue`, in which the `varied` rate is 1, at the heaviest load that meets the targets. The
    rate has `digits` digits."""
    for guard in (_GUARD_DIGITS, 3 * _GUARD_DIGITS):
        search = RateSearch(queue, varied, targets, max(digits, 10), guard)
        for target in filter(search.never_holds, targets):
            raise search.none_meets(f"{target} is out of reach even in an empty system")
        # A floor only gains by a higher value, so it is checked once the rest have set the value.
        floors = [x for x in targets if search.rises(x) == (not x.at_most)]
        limits = [x for x in targets if x not in floors and not search.always_holds(x)]
        if not limits:
            end = search.worded("from {} on, but below that ", "up to {}, but above that ")
            end = f"the queue is unstable {end.format(search.short(search.saturating))}"
            raise NoSizeError(
                f"there is no {search.worded('greatest', 'least')} {search.name}, since "
                f"{end * search.can_be_unstable}no target limits the rate: add one, such as a "
                "maximum on L or on the utilization."
            )
        value = search.greatest(limits)
        # If the next value fails by little more than rounding, the measure is too flat to tell.
        if (
            search.excess(search.after(value), limits) - search.excess(value, limits)
            > 1000 * search.slack
        ):
            break
    else:
        raise LimitError(
            f"{search.failing(search.after(value), limits)} is at or too near the limit of its "
            f"measure to fix {search.worded('an', 'a')} {search.name}: relax it."
        )
    if failing := search.failing(value, floors):
        allowed = search.worded("allow at most {}, and up", "need at least {}, and down")
        raise search.none_meets(
            f"the others {allowed.format(search.short(value))} to there {failing} fails"
        )
    answer = search.rate(Fraction(search.decimal(value, digits)))
    if failing := search.failing(answer, targets):
        raise LimitError(
            f"the rate is {search.short(value)}, but {failing} fails once it is rounded: "
            "ask for more digits."
        )
    return search.at(answer)
