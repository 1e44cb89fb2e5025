"""Bounds on any measure, or on arithmetic, over a range of sizes. They add to those of `bounds`.

The notation is that of `bounds`, whose arguments need customers who come and join whatever they
find. These hold with balking and a finite source too:

1. No more are served than arrive, or than the servers can serve. Nobody leaves at a rate above
   the greatest speed or θ.
2. For single Poisson arrivals, p(n + 1)/p(n) = λ(n) β(n)/r(n + 1). At the same n − c, one more
   server raises r and does not raise λ. If it does not raise β either, X − c falls, at a random
   time and among the admitted. So every measure of waiting falls, and so does the loss if the
   waiting room stays. If θ ≤ μ the time in the system falls too, and so does X itself in a finite
   source whose capacity stays.
3. With unlimited room, no balking and θ ≤ μ, X and the time in the system fall for any arrivals.
4. Once next to nobody is lost, more capacity changes no measure. If next to nobody waits either,
   more servers change only the utilization. That needs a β that does not rise or change with the
   size, and servers that do not thrash.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import sympy

from symqueue.inputs import exact
from symqueue.model.balking import FOUND, Joining
from symqueue.model.measures import PARAMETERS, Measure, parameter
from symqueue.model.symbols import Expr, symbol
from symqueue.studies.sizing.bounds import Bound, Span
from symqueue.studies.sizing.candidates import Candidates, Growth
from symqueue.studies.sizing.targets import BOUNDED, Quantity, is_share

#: A share that is next to nobody, and a value that a larger size may then still change.
_NOBODY, _TINY = Fraction(1, 10**40), Fraction(1, 10**18)
_SIZES = ("servers", "capacity", "waiting_room")
_OF_WAITING = ("Lq", "Wq", "wait_tail", "unserved", "wait_quantile", "abandon_probability")


def _fraction(value: Expr) -> Fraction:
    return exact("a number", value.evalf(40))


def never_rises(join: Joining, *moving: str) -> bool:
    """Whether β is shown not to rise as n does, and with it the sizes, c or N, that are
    `moving`."""
    if len(join.given) > 1:
        listed = [join.chance(n) for n in range(len(join.given))]
        if (moving and join.sizes) or any(x < y for x, y in pairwise(listed)):
            return False
    step = sympy.Dummy(positive=True)
    moved = join.given[-1].xreplace({x: x + step for x in (FOUND, *map(symbol, moving))})
    return bool(moved.diff(step).is_nonpositive)


def _falling(sizes: Candidates) -> Iterator[str]:
    """The measures that fall as servers are added, by 2 and 3."""
    model, patient = sizes.queue._model, sizes.theta <= sizes.mu
    room_stays = sizes.growth is Growth.SERVERS_WITH_WAITING_ROOM
    if sizes.growth is Growth.CAPACITY:
        return
    if sizes.poisson and never_rises(model.join, "c", *["N"] * room_stays):
        yield from (*_OF_WAITING, *["loss_probability"] * room_stays)
        yield from ("W", "sojourn_tail") * patient
    if (
        patient
        and not model.join.balking
        and (sizes.unlimited or (model.population and not room_stays))
    ):
        yield from ("L", "more_than", "W", "sojourn_tail")


class Ranges:
    """What is known of the ranges of some `sizes`."""

    def __init__(self, sizes: Candidates) -> None:
        self.sizes, self.falling, join = sizes, set(_falling(sizes)), sizes.queue._model.join
        self.can_settle = not (join.sizes or sizes.fall) and never_rises(join)
        #: A size from which 4 holds.
        self.settled: int | None = None

    def note(self, size: int) -> None:
        """See whether 4 holds from this size on."""
        if self.can_settle and size < (self.settled or math.inf) and self.held_back(size) < _NOBODY:
            self.settled = size

    def held_back(self, size: int) -> Fraction:
        """The share who are lost, plus the share who wait if servers are being added."""
        if (measures := self.sizes.measures(self.sizes.system(size))) is None:
            return Fraction(1)
        waiting = measures[Quantity("wait_tail", 0)] * (self.sizes.growth is not Growth.CAPACITY)
        return measures[Quantity("loss_probability")] + waiting

    def bound(self, quantity: Quantity, span: Span, upper: bool) -> Bound:
        """An upper or a lower bound on `quantity` at every size in the `span`."""
        if asked := quantity.arithmetic:
            return self._arithmetic(asked, asked.expression, span, upper)
        if quantity.name in PARAMETERS:
            ends = (self._parameter(quantity.name, x) for x in (span.start, span.end or 10**99))
            return max(ends) if upper else min(ends)
        if self.settled and span.start >= self.settled:
            return self._once_settled(quantity, span, upper)
        bounds = [self._most(quantity, span) if upper else self._least(quantity, span)]
        size = span.start if upper else span.end
        if self.sizes.steady_demand and quantity.name in BOUNDED:
            bounds.append(span.bound(quantity, upper))
        if quantity.name in self.falling and span.solving and size:
            measures = self.sizes.measures(self.sizes.system(size))
            bounds += [measures[quantity]] if measures else []
        return min(bounds) if upper else max(bounds)

    def _parameter(self, name: str, size: int) -> Bound:
        if name not in _SIZES:
            return _fraction(parameter(self.sizes.queue._model, name))
        servers, capacity, _ = self.sizes.system(size)
        capacity = capacity or max(servers, self.sizes.queue.population or 0)
        return Fraction((servers, capacity, capacity - servers)[_SIZES.index(name)])

    def _once_settled(self, quantity: Quantity, span: Span, upper: bool) -> Bound:
        assert self.settled
        system = self.sizes.system(self.settled)
        value = (self.sizes.measures(system) or {})[quantity]
        if quantity.name == "utilization":
            return value * system.servers / self.bound(Quantity("servers"), span, not upper)
        return value if value > _TINY else _TINY * upper

    def _most(self, quantity: Quantity, span: Span) -> Bound:
        sizes = self.sizes
        match quantity.name:
            case "throughput":
                return min(
                    sizes.demand, sizes.peak_speed * self.bound(Quantity("servers"), span, True)
                )
            case "L" | "Lq" if sizes.queue.capacity:
                return (
                    self.bound(Quantity("capacity"), span, True)
                    if not sizes.unlimited
                    else sizes.queue.population
                )
        return Fraction(1) if is_share(quantity.name) else math.inf

    def _least(self, quantity: Quantity, span: Span) -> Bound:
        sizes = self.sizes
        fastest = max(*sizes.speeds, sizes.theta)
        match quantity.name:
            case "W":
                return 1 / fastest
            case "sojourn_tail" if fastest * quantity.argument < 700:
                return _fraction(sympy.exp(-sympy.Rational(fastest * quantity.argument)))
            case "balk_probability" if (
                sizes.queue.capacity is None and sizes.unlimited and not sizes.theta
            ):
                return 1 - self._most(Quantity("throughput"), span) / sizes.demand
        return Fraction(0)

    def _arithmetic(self, asked: Measure, part: Expr, span: Span, upper: bool) -> Bound:
        """Interval arithmetic, at one end only, since each end may cost a solution."""

        def bound(x: Expr, upper: bool = upper) -> Bound:
            return self._arithmetic(asked, x, span, upper)

        if part.is_number:
            return _fraction(part)
        if part.is_Symbol:
            return self.bound(
                Quantity.of(next(x for x in asked.terms if x.symbol == part)), span, upper
            )
        if part.is_Add:
            return sum(map(bound, part.args))
        factor, rest = part.as_independent(*part.free_symbols, as_Add=False)
        if factor != 1:
            return bound(factor) * bound(rest, upper == bool(factor > 0))
        if part.is_Mul and all(map(_never_negative, part.args)):
            factors = [max(bound(x), Fraction(0)) for x in part.args]
            return math.prod(factors) if all(factors) else Fraction(0)
        if isinstance(part, sympy.Min | sympy.Max):
            return (min if isinstance(part, sympy.Min) else max)(map(bound, part.args))
        if part.is_Pow and part.exp.is_number and abs(part.exp) < 5:
            base, most = part.base, upper == bool(part.exp > 0)
            size = bound(base, most) if _never_negative(base) else Fraction(0)
            if part.exp.is_even and not _never_negative(base):
                size = max(bound(base, most), bound(-base, most))
            if 1e-50 < size < 1e50:
                return _fraction(sympy.Rational(size) ** part.exp.evalf(40))
        return math.inf if upper else Fraction(0) if _never_negative(part) else -math.inf


def _never_negative(part: Expr) -> bool:
    return bool(part.is_nonnegative or (part.is_Pow and part.base.is_nonnegative))
