"""From the time spent at each level, and what arrivals found, to the measures."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symqueue.algorithms.departures import ENDLESS_SERVERS
from symqueue.algorithms.finite import wait_of
from symqueue.algorithms.measures import BalkingMeasures
from symqueue.algorithms.numbers.decimals import precision, to_decimal
from symqueue.algorithms.waiting import Wait, Waiting
from symqueue.transient.levels import NOWHERE, Levels, Rules, Sizes


@dataclass(frozen=True)
class Tally:
    """Mean totals over some time in which the `rules` stay the same."""

    rules: Rules
    #: The time at each level, the batches that found it, and the customers who got in there.
    time: Levels = NOWHERE
    found: Levels = NOWHERE
    entering: Levels = NOWHERE
    #: The customers who were turned away, who balked, and whom staff who left took with them.
    lost: Any = 0
    balked: Any = 0
    finished: Any = 0

    @classmethod
    def of_arrivals(cls, rules: Rules, found: Levels, sizes: Sizes) -> "Tally":
        joining, balking = rules.split(found)
        balked = 0 if balking is None else balking.sum() * sizes.overshoot[0]
        entering, lost = rules.entering(joining, sizes), rules.rejected(joining, sizes)
        return cls(rules, NOWHERE, found, entering, lost, balked)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.rules,
            self.time.plus(other.time),
            self.found.plus(other.found),
            self.entering.plus(other.entering),
            self.lost + other.lost,
            self.balked + other.balked,
            self.finished + other.finished,
        )

    def sums(self) -> dict[str, Any]:
        """Sums of positive terms, of which the measures are ratios."""
        rules, time, entering = self.rules, self.time, self.entering
        c, rates = rules.servers, rules.rates(max(time.top, entering.top + 1, 1))
        busy = np.minimum(np.arange(time.low, time.top + 1), c)
        # With n >= c ahead, the wait has the mean (n + 1 - c) / r(n + 1), and ends in service with
        # the probability r(c) / r(n + 1).
        queued = Levels(max(c, entering.low), entering.values[max(c - entering.low, 0) :])
        per_rate = queued.values / rates[queued.low + 1 : queued.top + 2]
        full_rate, speed, theta = rules.array(
            [rules.departures.full_rate, rules.departures.speed, rules.departures.abandon]
        )
        wait = (per_rate * (queued.numbers + 1 - c)).sum()
        at_once = entering.values[: len(entering.values) - len(queued.values)].sum()
        return {
            "time": time.values.sum(),
            "staffed": c * time.values.sum(),
            "busy": (time.values * busy.astype(rules.dtype)).sum(),
            "queue": (time.values * (time.numbers - busy)).sum(),
            "served": (time.values * rates[busy]).sum() + self.finished,
            "admitted": entering.values.sum(),
            "lost": self.lost,
            "balked": self.balked,
            "waiting": queued.values.sum(),
            "wait": wait,
            "abandoning": theta * wait,
            "service": (at_once + full_rate * per_rate.sum()) / speed,
        }


class Outcome(Wait):
    """The measures of some tallies together, and the law of the wait. A wait is counted as if the
    staff who were there at the arrival stayed. The wait needs a decimal precision in force."""

    def __init__(self, tallies: Iterable[Tally] = ()) -> None:
        #: By the number of servers.
        self.tallies: dict[int, Tally] = {}
        #: The time that all the customers spend in the system, if it is known in another way.
        self.customer_time: Any = None
        for tally in tallies:
            self.add(tally)

    def add(self, tally: Tally) -> None:
        known = self.tallies.get(tally.rules.servers)
        self.tallies[tally.rules.servers] = tally if known is None else known + tally

    @cached_property
    def sums(self) -> dict[str, Any]:
        sums: Any = Counter()
        for tally in self.tallies.values():
            for name, value in tally.sums().items():
                sums[name] += value
        return dict.fromkeys(["time", "admitted", "lost", "balked"], 0) | dict(sums)

    @property
    def arrivals(self) -> Any:
        """The mean number of customers who came."""
        return self.sums["admitted"] + self.sums["lost"] + self.sums["balked"]

    def figure(self, name: str, time: Fraction | None = None) -> float | None:
        """A measure in doubles; or at a `time`, the "wait_tail" or the share still "unserved"."""
        if not self.tallies:
            return None
        if time is None:
            return None if (value := getattr(self.measures, name)) is None else float(value)
        if not self.sums["admitted"]:
            return None
        with precision(25):
            if name == "wait_tail":
                return float(self.beyond(to_decimal(time)).share)
            return max(float(1 - self.served_within(to_decimal(time))), 0)

    @cached_property
    def measures(self) -> BalkingMeasures:
        """A measure is None if no time passed, or nobody came, to take its mean over. So is W if
        the speed varies, since a service then depends on later arrivals."""
        sums = self.sums

        def ratio(over: str, *names: str) -> Any:
            return sum(sums[x] for x in names) / sums[over] if sums.get(over) else None

        varying = any(x.rules.departures.listed > 1 for x in self.tallies.values())
        stay = self.customer_time and self.customer_time / sums["admitted"]
        return BalkingMeasures(
            L=ratio("time", "busy", "queue"),
            Lq=ratio("time", "queue"),
            W=stay if varying else ratio("admitted", "wait", "service"),
            Wq=ratio("admitted", "wait"),
            throughput=ratio("time", "served"),
            utilization=0 if ENDLESS_SERVERS in self.tallies else ratio("staffed", "busy"),
            loss_probability=sums["lost"] / self.arrivals if self.arrivals else None,
            wait_probability=ratio("admitted", "waiting"),
            abandon_probability=ratio("admitted", "abandoning"),
            balk_probability=sums["balked"] / self.arrivals if self.arrivals else None,
        )

    def distribution(self, name: str, length: int | None = None) -> list[Any]:
        """The "time_average" or the "pre_arrival" distribution, from level 0."""
        sums = NOWHERE
        for tally in self.tallies.values():
            sums = sums.plus(tally.time if name == "time_average" else tally.found)
        values = sums.within(0, sums.top if length is None else length - 1)
        return list(values / (sums.values.sum() or 1))

    @cached_property
    def _waits(self) -> list[tuple[Decimal, Wait]]:
        """For each number of servers, its share of the admitted customers and their wait."""
        waits: list[tuple[Decimal, Wait]] = []
        for tally in self.tallies.values():
            if admitted := tally.entering.values.sum():
                flows = [Decimal(x) for x in tally.entering.within(0, tally.entering.top).tolist()]
                share = Decimal(admitted) / Decimal(self.sums["admitted"])
                waits.append((share, wait_of(flows, len(flows), tally.rules.departures)))
        return waits

    def beyond(self, time: Decimal) -> Waiting:
        parts = [[share * x for x in wait.beyond(time)] for share, wait in self._waits]
        return Waiting(*map(sum, zip(*parts, strict=True)))

    def served_within(self, time: Decimal) -> Any:
        return sum(share * wait.served_within(time) for share, wait in self._waits)

    def sojourn_tail(self, time: Decimal) -> Any:
        return sum(share * wait.sojourn_tail(time) for share, wait in self._waits)
