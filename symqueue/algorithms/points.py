"""What an evaluator in doubles works out at one point of its parameters, or at a block of them."""

from symqueue.algorithms.admission import Admission, SingleAdmission
from symqueue.algorithms.chains.birth_death import BirthDeath
from symqueue.algorithms.chains.chain import EmbeddedChain
from symqueue.algorithms.departures import ENDLESS_SERVERS, Departures
from symqueue.algorithms.finite import Finite, wait_of
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.measures import (
    BalkingMeasures,
    Measures,
    with_geometric_tail,
    without_waiting,
)
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    any_of,
    insist,
    insist_stable,
    tiny,
    where,
    zeros,
)
from symqueue.algorithms.numbers.vectors import copy_into
from symqueue.algorithms.rows.death import DeathRows
from symqueue.algorithms.rows.transitions import fill_transitions
from symqueue.algorithms.takacs import Root, find_root, share_waiting, takacs_measures, takacs_sum
from symqueue.algorithms.truncation import MAX_CAPACITY, TruncationSearch
from symqueue.algorithms.waiting import ExponentialWait, Wait, no_wait


class Point:
    """A queue with numbers for its symbols."""

    law: Law
    departures: Departures
    admission: Admission
    arrival_rate: Real

    def measures(self) -> Measures:
        """The measures."""
        raise NotImplementedError

    def distributions(self, pre_arrival: Vector, time_average: Vector) -> None:
        """Fill in pi and p."""
        raise NotImplementedError

    def wait(self, floor: Real) -> Wait:
        """In truncated room, the law of the wait, for shares above `floor`."""
        raise NotImplementedError

    def transitions(self, states: int, entries: Vector) -> None:
        """Fill in the first `states` rows and columns of P."""
        self.make_room_for(states)
        top = self.admission.capacity
        fill_transitions(
            DeathRows(self.law, self.departures, top), self.admission, top, states, entries
        )

    def make_room_for(self, states: int) -> None:
        """Raise the capacity, if batches that pass it could show in so many states of P."""

    def take(self, chain: EmbeddedChain) -> None:
        """Take on the parts of `chain`."""
        self.law = chain.law
        self.departures = chain.departures
        self.admission = chain.admission

    def offered(self) -> Real:
        """The customers offered per unit of time."""
        return self.arrival_rate * self.admission.mean_size()

    def check_load(self) -> None:
        """Give up on a load so extreme that one step could leave the range of doubles."""
        offered = self.offered()
        most = self.departures.rate(self.departures.busy(self.admission.capacity))
        insist((offered > 1e-100 * most) & (offered < 1e100 * most))


class FinitePoint(Point):
    """Finite room."""

    chain: EmbeddedChain

    def __init__(self, chain: EmbeddedChain) -> None:
        self.chain = chain
        self.take(chain)
        self.arrival_rate = 1 / self.law.mean()
        self.check_load()

    def measures(self) -> Measures:
        return Finite(self.chain, self.arrival_rate, False).measures()

    def distributions(self, pre_arrival: Vector, time_average: Vector) -> None:
        state = Finite(self.chain, self.arrival_rate, True)
        insist(abs(state.add_idle() - 1) < 1e-9)
        # p(n + 1) is pi(n) times lambda / r(n + 1), which must not bring an underflow into view.
        modest = self.arrival_rate < 1e14 * self.departures.rate(1)
        insist(modest | (state.found.pre_arrival[0] > 1e-290))
        copy_into(pre_arrival, state.found.pre_arrival, 0, self.admission.capacity + 1)
        copy_into(time_average, state.time_average, 0, self.admission.capacity + 1)


class BalkingPoint(FinitePoint):
    """Finite room, where customers balk."""

    def measures(self) -> BalkingMeasures:  # type: ignore[override]
        return Finite(self.chain, self.arrival_rate, False).balking_measures()


class NonRenewalPoint(FinitePoint):
    """Finite room, for a finite source or a Markovian arrival process. Its chain gives P."""

    def transitions(self, states: int, entries: Vector) -> None:
        self.chain.corner(states, entries)


class BalkingNonRenewalPoint(NonRenewalPoint):
    """The same, where customers balk."""

    def measures(self) -> BalkingMeasures:  # type: ignore[override]
        return Finite(self.chain, self.arrival_rate, False).balking_measures()


class TruncatedPoint(Point):
    """Unlimited room, truncated. The admission's capacity starts as that of P's corner."""

    parameter: Vector
    #: The largest batch, or 1 if there is none.
    batch: int

    def __init__(self, parameter: Vector, top: int, batch: int, always_stable: bool) -> None:
        self.parameter = parameter
        self.batch = batch
        self.take(self.chain_for(top))
        self.arrival_rate = 1 / self.law.mean()
        if not always_stable:
            insist_stable(self.offered() < (1 - 1e-14) * self.departures.full_rate)
        self.check_load()

    def chain_for(self, capacity: int) -> EmbeddedChain:
        """The model's chain in this much room."""
        raise NotImplementedError

    def measures(self) -> Measures:
        if self.departures.servers == ENDLESS_SERVERS:
            return without_waiting(self.offered(), self.departures.speed)
        return PointTruncation(self, False, 1).solve(1)

    def wait(self, floor: Real) -> Wait:
        if self.departures.servers == ENDLESS_SERVERS:
            return no_wait(self.departures)
        truncation = PointTruncation(self, True, floor)
        truncation.solve(floor)
        return truncation.state.wait()

    def make_room_for(self, states: int) -> None:
        while any_of(self.admission.rejected(states - 1) > 1e-295):
            insist(self.admission.capacity < 20_000)
            self.take(self.chain_for(2 * self.admission.capacity))


class PointTruncation(TruncationSearch):
    """The finite rooms that stand for a point's unlimited one. `state` is the last one solved."""

    point: TruncatedPoint
    all_levels: bool
    state: Finite

    def __init__(self, point: TruncatedPoint, all_levels: bool, floor: Real) -> None:
        self.point = point
        self.all_levels = all_levels
        self.begin(point.departures, point.offered(), point.batch, floor)

    def measures_in(self, capacity: int) -> Measures:
        insist(capacity <= MAX_CAPACITY)
        self.state = Finite(
            self.point.chain_for(capacity), self.point.arrival_rate, self.all_levels
        )
        return self.state.measures()


class UnlimitedPoint(Point):
    """Unlimited room. The admission's capacity is only that of the matrix's corner."""

    def __init__(self, law: Law, departures: Departures, admission: Admission) -> None:
        self.law = law
        self.departures = departures
        self.admission = admission
        self.arrival_rate = 1 / law.mean()
        insist_stable(self.arrival_rate < (1 - 1e-14) * departures.full_rate)
        # The error grows as 1e-16 / (1 - load).
        insist(self.arrival_rate < (1 - 5e-7) * departures.full_rate)
        self.check_load()

    def measures(self) -> Measures:
        root = find_root(self.law, self.departures.full_rate, Root(0, 1))
        term_sum = takacs_sum(self.law, self.departures, root)
        # A sum this large has been capped.
        waiting = where(term_sum > 1e292, 0, share_waiting(term_sum, root.complement))
        return takacs_measures(waiting, root.complement, self.departures, self.arrival_rate)


class PoissonPoint(UnlimitedPoint):
    """Single Poisson arrivals in unlimited room."""

    def measures(self) -> Measures:
        servers = self.departures.servers
        no_room = SingleAdmission(self.admission.sizes, servers, False)
        rate = self.arrival_rate
        lower = Finite(BirthDeath(self.law, self.departures, no_room), rate, False).measures()
        return with_geometric_tail(lower, servers, rate, rate / self.departures.full_rate)


def finite_wait(point: Point, time_average: Vector) -> Wait:
    """The wait in finite room, from p. Customers get in with n ahead as often as n + 1 become n."""
    capacity = point.admission.capacity
    flows = zeros(capacity)
    for n in range(capacity):
        flows[n] = point.departures.rate(n + 1) * time_average[n + 1]
    return wait_of(flows, capacity, point.departures)


def unlimited_wait(measures: Measures, servers: int) -> Wait:
    """The wait for equal servers in unlimited room, from the measures."""
    waiting = measures.wait_probability
    speed = measures.throughput / (servers * measures.utilization)
    return ExponentialWait(waiting, waiting / (measures.Wq + tiny()), speed)
