"""The queue at given times from a given start, in decimals, with every digit right."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np

from symqueue.algorithms.numbers.decimals import ONE, ZERO, to_decimal
from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.solve.laws.phases import PhaseArrivals
from symqueue.solve.precision import computing
from symqueue.specialise.evaluate import system_of
from symqueue.transient.levels import Levels, Rules
from symqueue.transient.markov_chain import ArrivalPhases, passage
from symqueue.transient.tally import Outcome, Tally


class _State(NamedTuple):
    """The distribution of level and phase at a `time`, found by dropping probabilities below
    10^-`places`. No more than `dropped` was dropped in all."""

    time: Fraction
    levels: Levels
    places: float
    dropped: Decimal


class Follower:
    """Finds the queue of `model` at each of the `times`, from `start` customers at time 0."""

    def __init__(self, model: Model, times: Sequence[Fraction], start: int, digits: int) -> None:
        if not model.arrivals.phases():
            raise SymqueueError(
                f"with {model.arrivals.name} arrivals the future depends on the time since the "
                "last arrival, so the queue is no Markov chain: use exponential, erlang, "
                "hyperexponential or phase_type arrivals, or for a log use replay."
            )
        self.system, self.digits = system_of(model, digits + 10), digits
        law = cast(PhaseArrivals, self.system.arrivals)
        with computing(30):
            own = [x for x in map(to_decimal, (*law.moves, *law.exits)) if x]
            rate = self.system.departures().rate
            rates = [*own, *map(rate, (1, model.servers + start + 1)), ONE]
            mean_size = self.system.batch.mean()
            customers = start + 1 + mean_size * (1 + max(own) * to_decimal(max(times)))
            #: No measure changes by more than this times the probability that is dropped.
            self.magnification = customers * (max(rates) / min(rates)) ** 2
            events = max(rates) * customers * (1 + to_decimal(max(times)))
        self.working = digits + 12 + events.adjusted()
        #: At first, probabilities are dropped below so many decimal places.
        self._places = self.working + self.magnification.adjusted()
        with computing(self.working):
            rounded = law.round()
            alpha, exits = (np.array(x, object) for x in (rounded.alpha, rounded.exits))
            moves = np.array(rounded.moves, object).reshape(len(alpha), -1)
            self.phases = ArrivalPhases(alpha, moves, exits)
            # In the long run each phase takes its share of the mean time between arrivals.
            stays = list(alpha)
            mean = rounded.time_left(stays)
            first = Levels(start, np.array([stays], object) / mean)
        self._states = {Fraction(0): _State(Fraction(0), first, np.inf, ZERO)}
        self._outcomes: dict[Fraction, tuple[float, Outcome, Decimal, Any]] = {}

    def _at(self, time: Fraction, places: int) -> tuple[Outcome, Decimal, Decimal]:
        """What an arrival at this `time` meets, and bounds on the errors in the distribution and
        in the law of its batch."""
        if self._outcomes.get(time, (0,))[0] < places:
            rules = Rules(self.system, ONE.scaleb(-places))
            usable = (x for x in self._states.values() if x.time <= time and x.places >= places)
            state = max(usable, key=lambda x: x.time)
            if state.time < time:
                left, tolerance = to_decimal(time - state.time), ONE.scaleb(-self.digits - 8)
                end = passage(rules, self.phases, state.levels, left, tolerance)
                state = _State(time, end.state, places, state.dropped + end.dropped)
                self._states[time] = state
            low, values = state.levels
            found = Tally.of_arrivals(rules, Levels(low, values @ self.phases.exits), rules.sizes)
            outcome = Outcome([Tally(rules, Levels(low, values.sum(axis=1))) + found])
            self._outcomes[time] = places, outcome, state.dropped, rules.left_out
        return self._outcomes[time][1:]

    def known(self, time: Fraction) -> Outcome:
        """The most precise result so far for this `time`."""
        return self._outcomes[time][1]

    def right(
        self, time: Fraction, compute: Callable[[Outcome], list[Decimal]], of_customers: bool
    ) -> list[Decimal]:
        """Values at this `time`, with ever less dropped until that cannot show in any of them.

        If they are means `of_customers`, they also depend on who gets in.
        """
        places = self._places
        with computing(self.working):
            while True:
                outcome, error, left_out = self._at(time, places)
                values = compute(outcome)
                if of_customers and (admitted := outcome.sums["admitted"]):
                    error = (error + left_out) * outcome.arrivals / admitted
                least = min((x or ZERO for x in values), default=ONE)
                if error * self.magnification <= Decimal(least).scaleb(-self.digits - 3):
                    return values
                places *= 2
