"""The derivatives of the measures, with every digit right.

They are differences of solutions that have more digits than are asked for, so any law will do.
Each comes with a bound on its error, and the step and the precision follow from that. A measure can
be so nearly constant that its difference cancels, as the throughput is when few are lost. Little's
law and the balance of flows then give its derivative from that of something small.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from symqueue.algorithms.departures import ENDLESS_SERVERS
from symqueue.algorithms.measures import Measures
from symqueue.algorithms.numbers.decimals import (
    ONE,
    ZERO,
    magnitude,
    precision,
    to_decimal,
    working_digits,
)
from symqueue.errors import SymqueueError
from symqueue.inputs import checked_digits
from symqueue.progress import track
from symqueue.solve.methods.method import Method
from symqueue.solve.precision import computing, publish
from symqueue.solve.solution import Solution, solve_system
from symqueue.solve.system import System

#: The rates and the offered load are cheap, so they are taken to this many more digits. One that
#: does not move within them does not depend on the parameter.
_RATE_DIGITS = 600


class Direction(NamedTuple):
    """A parameter. `moved` gives the system with an amount added to it, which may be a small part
    of `scale`. A negative scale says that it has to be lowered."""

    scale: Fraction
    moved: Callable[[Fraction], System]


class Slope(NamedTuple):
    """A derivative, and a bound on its error."""

    value: Decimal
    error: Decimal

    def has(self, digits: int) -> bool:
        """Whether so many digits are right."""
        return self.error <= abs(self.value).scaleb(-digits - 1)


def _difference(values: Sequence[Decimal], step: Decimal, digits: int) -> Slope:
    """The slope at the first of four `values`, which lie a `step` apart and have so many `digits`.

    It is Newton's forward formula. Its last term stands for those that are left out.
    """
    first = [after - before for before, after in pairwise(values)]
    second, third = first[1] - first[0], first[2] - 2 * first[1] + first[0]
    rounding = 8 * max(map(abs, values)).scaleb(-digits)
    return Slope((first[0] - second / 2 + third / 3) / step, (abs(third) + rounding) / abs(step))


def _rates(system: System) -> dict[str, Decimal]:
    """The customers offered per unit of time, the last server's speed, and theta."""
    departures = system.departures()
    return {
        "offered": system.offered(),
        "mu": departures.speed,
        "theta": Decimal(departures.abandon),
    }


def _quantities(solution: Solution, system: System, overloaded: bool) -> dict[str, Decimal]:
    """The measures and the rate of admitted customers. If `overloaded`, also the share of servers
    that are idle, the share of customers who find one so, and the means of the amounts by which
    r(n) is then slower and faster than r(c)."""
    found = {
        name: to_decimal(getattr(solution, name)) for name in solution._method.measures._fields
    }
    found["admitted"] = found["L"] / found["W"]
    if overloaded:
        servers, departures = system.servers, system.departures()
        chances = list(map(to_decimal, solution.time_average[:servers]))
        short = [(departures.full_rate - departures.rate(n)) * p for n, p in enumerate(chances)]
        found["slower"] = sum((x for x in short if x > 0), ZERO)
        found["faster"] = -sum((x for x in short if x < 0), ZERO)
        found["idle"] = sum(((servers - n) * p for n, p in enumerate(chances)), ZERO) / servers
        found["at_once"] = to_decimal(solution.served_within(0))
    return found


def _identities(system: System, at: Mapping[str, Decimal]) -> Iterator[dict[str, Decimal]]:
    """Sums of derivatives that are 0, each as the coefficients of its terms."""
    admitted, mu, theta = at["admitted"], at["mu"], at["theta"]
    if not system.arrivals.finite_source:
        offered = at["offered"]
        balk: dict[str, Decimal] = {"balk_probability": offered} if system.joining else {}
        yield {"admitted": ONE, "offered": -admitted / offered, "loss_probability": offered, **balk}
    yield {"admitted": ONE, "throughput": -ONE, "Lq": -theta, "theta": -at["Lq"]}
    yield {"L": ONE, "W": -admitted, "admitted": -at["W"]}
    yield {"Lq": ONE, "Wq": -admitted, "admitted": -at["Wq"]}
    yield {"abandon_probability": ONE, "Wq": -theta, "theta": -at["Wq"]}
    if "idle" in at:
        yield {"utilization": ONE, "idle": ONE}
        yield {"wait_probability": ONE, "at_once": ONE}
        yield {"throughput": ONE, "mu": -ONE * system.servers, "slower": ONE, "faster": -ONE}
    if isinstance(system.service_rate, Fraction):
        # mu W = 1 + (mu - theta) Wq, and the throughput is mu times the number busy.
        busy, faster = at["throughput"] / mu, to_decimal(system.service_rate - system.abandon_rate)
        yield {"W": mu, "mu": busy / admitted, "Wq": -faster, "theta": at["Wq"]}
        if system.servers != ENDLESS_SERVERS:
            yield {"throughput": ONE, "utilization": -mu * system.servers, "mu": -busy}


def _sharpen(slopes: dict[str, Slope], identity: Mapping[str, Decimal], digits: int) -> None:
    """Solve the `identity`, whose coefficients have so many `digits`, for each slope that gains."""
    for name, own in identity.items():
        if own:
            others = [(-x / own, slopes[other]) for other, x in identity.items() if other != name]
            value = sum((x * slope.value for x, slope in others), ZERO)
            errors = (abs(x) * (y.error + abs(y.value).scaleb(1 - digits)) for x, y in others)
            if (error := sum(errors, ZERO)) < slopes[name].error:
                slopes[name] = Slope(value, error)


class _Differences:
    """The slopes of one system, at any precision."""

    def __init__(self, system: System, method: type[Method], digits: int) -> None:
        self.system, self.method, self.digits = system, method, digits
        self.solutions: dict[int, Solution] = {}
        with computing(digits + system.guard_digits):
            # A step must stay clear of a load of 1.
            self.narrow = method.digits_lost(system) // 2

    def slopes(self, direction: Direction, extra: int) -> dict[str, Slope]:
        """Slopes that have `extra` digits to spare, unless their differences cancel."""
        aim = self.digits + 2 + extra
        places = aim // 2 + 3 + self.narrow
        digits, step = aim + places, direction.scale / 10**places
        systems = [self.system, *(direction.moved(k * step) for k in (1, 2, 3))]
        if digits not in self.solutions:
            self.solutions[digits] = solve_system(self.system, self.method, digits)
        solutions = [self.solutions[digits]]
        solutions += [solve_system(x, self.method, digits) for x in systems[1:]]
        bounded = bool(self.system.capacity or self.system.abandon_rate or self.system.joining)
        overloaded = bounded and solutions[0].utilization > 0.999
        with precision(digits + _RATE_DIGITS):
            rates = list(map(_rates, systems))
            slopes = self._of_each(rates, step, digits + _RATE_DIGITS - 20)
            for name, at in rates[0].items():
                if all(abs(x[name] - at) <= at.scaleb(20 - working_digits()) for x in rates):
                    slopes[name] = Slope(ZERO, ZERO)
        with precision(digits + 5):
            found = [_quantities(*x, overloaded) for x in zip(solutions, systems, strict=True)]
            slopes |= self._of_each(found, step, digits)
            identities = list(_identities(self.system, rates[0] | found[0]))
            for identity in identities * len(identities):
                _sharpen(slopes, identity, digits)
        return slopes

    @staticmethod
    def _of_each(
        points: Sequence[Mapping[str, Decimal]], step: Fraction, digits: int
    ) -> dict[str, Slope]:
        return {
            name: _difference([point[name] for point in points], to_decimal(step), digits)
            for name in points[0]
        }

    def tie(self) -> int:
        """So many digits down, a slope is taken as 0, which no difference can prove. A true one is
        a product of ratios of the rates, and of the probabilities of the levels where they act."""
        solution = self.solutions[min(self.solutions)]
        chances = map(to_decimal, solution.time_average[: self.system.servers + 2])
        rates = [magnitude(x) for x in _rates(self.system).values() if x]
        return int(
            3 * self.digits
            + 60
            + 2 * (max(rates) - min(rates))
            - magnitude(min(filter(None, chances)))
        )

    def derivatives(self, direction: Direction) -> Any:
        """The derivatives of the measures."""
        extra = 0
        while True:
            every = self.slopes(direction, extra)
            kind: Any = type(self.solutions[min(self.solutions)]._method.measures)
            slopes = [every[name] for name in kind._fields]
            # A slope that has some digits shows how many more it needs. Others may be 0.
            rough = [x for x in slopes if x.has(0) and not x.has(self.digits)]
            if not all(x.has(0) for x in slopes) and (not extra or extra < self.tie()):
                extra += extra + self.digits + 10
            elif rough:
                worst = max(x.error / abs(x.value) for x in rough)
                extra += self.digits + 4 + int(magnitude(worst))
            else:
                return kind._make(publish(x.value if x.has(0) else ZERO) for x in slopes)


def gradient_of(
    system: System, method: type[Method], directions: Mapping[str, Direction], digits: int
) -> dict[str, Measures]:
    """For each parameter, the derivatives of the measures by it, to `digits` digits."""
    differences = _Differences(system, method, checked_digits(digits))
    with computing(differences.digits + 10):
        return {
            name: differences.derivatives(directions[name])
            for name in track(list(directions), "Derivatives", len(directions))
        }


def arrival_rate(system: System, digits: int) -> Fraction:
    """The rate of a law that has no parameter for it, to far more than `digits` digits."""
    with computing(2 * checked_digits(digits) + 100):
        return Fraction(1 / system.arrivals.mean())


def gradient_by_name(
    checked: Callable[..., object],
    unchecked: Callable[..., System],
    given: Mapping[str, Fraction],
    method: type[Method],
    digits: int,
) -> dict[str, Measures]:
    """`gradient_of` the system that `unchecked` makes of the `given` values, in their order.

    `checked` refuses values outside the model. One at the edge is moved to the side that it allows.
    """

    def direction(name: str, value: Fraction) -> Direction:
        def moved(amount: Fraction) -> list[Fraction]:
            return [x + amount * (key == name) for key, x in given.items()]

        def allows(amount: Fraction) -> bool:
            try:
                checked(*moved(amount / 10**9))
            except SymqueueError:
                return False
            return True

        scale = value or Fraction(1)
        scale = -scale if not allows(scale) and allows(-scale) else scale
        return Direction(scale, lambda amount: unchecked(*moved(amount)))

    directions = {name: direction(name, value) for name, value in given.items()}
    return gradient_of(unchecked(*given.values()), method, directions, digits)
