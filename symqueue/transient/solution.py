"""The queue at given times from a given start, with every digit right."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np

from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.laws.process import Process
from symqueue.algorithms.numbers.arithmetic import Vector
from symqueue.algorithms.numbers.decimals import ONE, ZERO, to_decimal
from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.solve.laws.arrivals import RoundedArrivals
from symqueue.solve.precision import computing
from symqueue.specialise.evaluate import system_of
from symqueue.transient.levels import Levels, Rules
from symqueue.transient.markov_chain import ArrivalPhases, passage
from symqueue.transient.tally import Outcome, Tally

#: Products of smaller probabilities could underflow in doubles.
_PLACES_OF_DOUBLES = 140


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
        if model.arrivals.renewal and not model.arrivals.phases():
            raise SymqueueError(
                f"with {model.arrivals.name} arrivals the future depends on the time since the "
                "last arrival, so the queue is no Markov chain: use exponential, erlang, "
                "hyperexponential, phase_type or map arrivals, or for a log use replay."
            )
        self.system, self.digits = system_of(model, digits + 10), digits
        self._start = start
        with computing(30):
            system, (phases, _), last = self.system, self._phases(), to_decimal(max(times))
            own = [
                x * (model.population or 1) for x in (*phases.moves.flat, *phases.exits.flat) if x
            ]
            servers = 0 if model.departures.endless else model.servers
            rates = [*own, *map(system.departures().rate, (1, servers + start + 100)), ONE]
            fastest = max(rates[:-1]) * (1 + system.batch.mean())
            #: No measure changes by more than this times the probability that is dropped.
            self.magnification = (start + 1 + system.batch.mean() + fastest * last) * (
                max(rates) / min(rates)
            ) ** 2
            steps = (100 + fastest * last).adjusted() + 1
        self.working = digits + 10 + steps
        #: At first, probabilities are dropped below so many decimal places.
        self._places = digits + 8 + steps + self.magnification.adjusted()
        #: Each step adds a few roundings to the relative error of a probability.
        self._doubles_serve = digits + steps <= 14
        with computing(self.working):
            self.phases, shares = self._phases()
        first = Levels(start, np.array([shares], object))
        self._states = {Fraction(0): _State(Fraction(0), first, np.inf, ZERO)}
        self._outcomes: dict[Fraction, tuple[float, Outcome, Decimal, Decimal]] = {}

    def _phases(self) -> tuple[ArrivalPhases, Vector]:
        """The arrivals at the precision in force, and the share of the time in each phase."""
        law = cast(Phases | Process, cast(RoundedArrivals, self.system.arrivals).round())
        moves = np.array(law.moves, object).reshape(law.count, -1)
        if isinstance(law, Process):
            exits = np.array(law.arrivals, object).reshape(law.count, -1).T
            return ArrivalPhases(np.eye(law.count, dtype=object), moves, exits), law.phase_shares()
        stays = list(law.alpha)
        mean = law.time_left(stays)
        alpha, exits = (np.array([x], object) for x in (law.alpha, law.exits))
        return ArrivalPhases(alpha, moves, exits), [x / mean for x in stays]

    def _at(self, time: Fraction, places: int) -> tuple[Outcome, Decimal, Decimal]:
        """What an arrival at this `time` meets, and bounds on the errors in the distribution and
        in the law of its batch."""
        if self._outcomes.get(time, (0,))[0] < places:
            number = float if self._doubles_serve and places <= _PLACES_OF_DOUBLES else Decimal
            rules = Rules(self.system, number(ONE.scaleb(-places)))
            phases = ArrivalPhases(*map(rules.array, self.phases))
            usable = (x for x in self._states.values() if x.time <= time and x.places >= places)
            state = max(usable, key=lambda x: x.time)
            levels = Levels(state.levels.low, rules.array(state.levels.values))
            if state.time < time:
                left, tolerance = to_decimal(time - state.time), ONE.scaleb(-self.digits - 6)
                levels, _, dropped, _ = passage(
                    rules, phases, levels, number(left), number(tolerance)
                )
                state = self._states[time] = _State(
                    time, levels, places, state.dropped + Decimal(dropped)
                )
            low, values = levels
            found = Levels(
                low, rules.sources(low, levels.top) * (values @ phases.exits.sum(axis=0))
            )
            arrivals = Tally.of_arrivals(rules, found, rules.sizes)
            outcome = Outcome([Tally(rules, Levels(low, values.sum(axis=1))) + arrivals])
            self._outcomes[time] = places, outcome, state.dropped, Decimal(rules.left_out)
        return self._outcomes[time][1:]

    def known(self, time: Fraction) -> Outcome:
        """The most precise result so far for this `time`."""
        return self._outcomes[time][1]

    def _has_every_level(self, outcome: Outcome) -> bool:
        """Whether every level that can be reached has a probability, so that a 0 is a true one."""
        (tally,) = outcome.tallies.values()
        rules, levels = tally.rules, tally.time
        above = rules.after_arrival(tally.found, rules.sizes)[len(levels.values) :]
        return levels.low == 0 and levels.top >= self._start and not (above.any() or rules.left_out)

    def right(
        self, time: Fraction, compute: Callable[[Outcome], list[Any]], of_customers: bool
    ) -> list[Decimal]:
        """Values at this `time`, with ever less dropped until that cannot show in any of them.

        If they are means `of_customers`, they also depend on who gets in.
        """
        places = self._places
        with computing(self.working):
            while True:
                outcome, error, left_out = self._at(time, places)
                values = [Decimal(x or 0) for x in compute(outcome)]
                if of_customers and (admitted := outcome.sums["admitted"]):
                    error = (error + left_out) * Decimal(outcome.arrivals / admitted)
                unsure = filter(None, values) if self._has_every_level(outcome) else values
                if error * self.magnification <= min(unsure, default=ONE).scaleb(-self.digits - 3):
                    return values
                places *= 2
