"""What an evaluator in doubles works out at one point of its parameters, or at a block of them."""

from typing import ClassVar

from symqueue.algorithms.admission import Admission, SingleAdmission
from symqueue.algorithms.chains.birth_death import BirthDeath
from symqueue.algorithms.chains.chain import EmbeddedChain
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.finite import Finite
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
)
from symqueue.algorithms.numbers.vectors import copy_into
from symqueue.algorithms.rows.death import DeathRows
from symqueue.algorithms.rows.transitions import fill_transitions
from symqueue.algorithms.takacs import Root, find_root, share_waiting, takacs_measures, takacs_sum
from symqueue.algorithms.truncation import MAX_CAPACITY, TruncationSearch
from symqueue.algorithms.waiting import ExponentialWait, Wait, no_wait


class Point:
    """A queue with numbers for its symbols."""

    #: Whether finite room stands for unlimited room.
    truncated: ClassVar[bool] = False

    chain: EmbeddedChain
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
        """The law of the wait. If room is truncated, it serves for shares above `floor`."""
        raise NotImplementedError

    def transitions(self, states: int, entries: Vector) -> None:
        """Fill in the first `states` rows and columns of P."""
        if self.chain.gives_matrix:
            self.chain.corner(states, entries)
        else:
            self.transitions_by_rows(states, entries)

    def transitions_by_rows(self, states: int, entries: Vector) -> None:
        """Fill in the first `states` rows and columns of P, from the rows of D."""
        self.make_room_for(states)
        top = self.admission.capacity
        fill_transitions(
            DeathRows(self.law, self.departures, top), self.admission, top, states, entries
        )

    def make_room_for(self, states: int) -> None:
        """Raise the capacity, if batches that pass it could show in so many states of P."""

    def take(self, chain: EmbeddedChain) -> None:
        """Take on the parts of `chain`."""
        self.chain = chain
        self.law = chain.law
        self.departures = chain.departures
        self.admission = chain.admission

    def offered(self) -> Real:
        """The customers offered per unit of time."""
        return self.arrival_rate * self.admission.mean_size()

    def check_load(self) -> None:
        """Give up on a load so extreme that one step could leave the range of doubles."""
        offered = self.offered()
        served = self.departures.rate(self.departures.busy(self.admission.capacity))
        insist((offered > 1e-100 * served) & (offered < 1e100 * served))


class FinitePoint(Point):
    """Finite room."""

    def __init__(self, chain: EmbeddedChain) -> None:
        self.take(chain)
        self.arrival_rate = 1 / self.law.mean()
        self.check_load()

    def measures(self) -> Measures:
        return Finite(self.chain, self.arrival_rate, False).measures()

    def wait(self, floor: Real) -> Wait:
        return Finite(self.chain, self.arrival_rate, True).wait()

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


class TruncatedPoint(Point):
    """Unlimited room, truncated. The admission's capacity starts as that of P's corner."""

    truncated: ClassVar[bool] = True

    parameter: Vector
    #: The largest batch, or 1 if there is none.
    batch: int
    #: Whether there is a server for everybody.
    endless: bool

    def __init__(self, parameter: Vector, top: int, batch: int, endless: bool) -> None:
        self.endless = endless
        self.parameter = parameter
        self.batch = batch
        self.take(self.chain_for(top))
        self.arrival_rate = 1 / self.law.mean()
        if not endless:
            keeps_up = self.offered() < (1 - 1e-14) * self.departures.full_rate
            insist_stable((self.departures.abandon > 0) | keeps_up)
        self.check_load()

    def chain_for(self, capacity: int) -> EmbeddedChain:
        """The model's chain in this much room."""
        raise NotImplementedError

    def measures(self) -> Measures:
        if self.endless:
            return without_waiting(self.offered(), self.departures.speed)
        return PointTruncation(self, False, 1).solve(1)

    def wait(self, floor: Real) -> Wait:
        if self.endless:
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
        self.endless = point.endless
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

    def wait(self, floor: Real) -> Wait:
        found = self.measures()
        waiting = found.wait_probability
        return ExponentialWait(waiting, waiting / (found.Wq + tiny()), self.departures.speed)

    def transitions(self, states: int, entries: Vector) -> None:
        self.transitions_by_rows(states, entries)

    def root_complement(self) -> Real:
        """1 - sigma, where the probabilities fall by the factor sigma beyond the servers."""
        return find_root(self.law, self.departures.full_rate, Root(0, 1)).complement


class PoissonPoint(UnlimitedPoint):
    """Single Poisson arrivals in unlimited room."""

    def transitions(self, states: int, entries: Vector) -> None:
        BirthDeath(self.law, self.departures, self.admission).transitions(states, entries)

    def root_complement(self) -> Real:
        return 1 - self.arrival_rate / self.departures.full_rate

    def measures(self) -> Measures:
        servers = self.departures.servers
        no_room = SingleAdmission(self.admission.sizes, servers, False)
        rate = self.arrival_rate
        lower = Finite(BirthDeath(self.law, self.departures, no_room), rate, False).measures()
        return with_geometric_tail(lower, servers, rate, rate / self.departures.full_rate)
