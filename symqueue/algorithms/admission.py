"""What happens at an arrival: how much of a batch is admitted (El-Taha and Michaud, Section 3)."""

from typing import ClassVar

from symqueue.algorithms.counts import Counts, Panjer, with_tails
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import (
    Real,
    Vector,
    all_of,
    any_of,
    epsilon,
    insist,
    log,
    tiny,
    zeros,
)
from symqueue.algorithms.numbers.vectors import total


class Admission:
    """The admission rule: partial or full rejection. `sizes` ends at the largest batch, or
    else at the `capacity`.

    A batch that does not fit fills the room, or with `full_rejection` is turned away whole.

    `admitted`, `rejected` and `reaching` are about a batch that joins. Where customers balk, one
    that finds n joins with the probability joins[n].
    """

    #: Whether customers come one at a time, and each gets in if there is a place.
    single: ClassVar[bool] = False
    #: Whether the sizes are geometric, and each batch gets in as far as the rule allows.
    memoryless: ClassVar[bool] = False
    #: Whether a batch may decline to join.
    balking: ClassVar[bool] = False

    sizes: Counts
    capacity: int
    full_rejection: bool
    #: The most customers who can get in at once.
    largest: int
    #: The largest upward jump whose probability is worked out by itself.
    reach: int
    #: beta(n) and 1 - beta(n). A batch that finds the capacity is lost, and does not balk.
    joins: Vector
    balks: Vector

    def __init__(self, sizes: Counts, capacity: int, full_rejection: bool) -> None:
        self.sizes = sizes
        self.capacity = capacity
        # A lone customer who does not fit is turned away under either rule.
        self.full_rejection = not self.single and full_rejection
        self.largest = 1 if self.single else min(sizes.length - 1, capacity)
        self.reach = self.first_reach()

    def let_balk(self, joins: Vector, balks: Vector) -> None:
        """Take beta(n) and 1 - beta(n). The vectors have a place for each level."""
        self.joins = joins
        self.balks = balks
        joins[self.capacity] = 1
        balks[self.capacity] = 0

    def joined(self, pre_arrival: Vector, found: int) -> Real:
        """The part of pre_arrival[found] that joins."""
        if self.balking:
            return pre_arrival[found] * self.joins[found]
        return pre_arrival[found]

    def outcome(self, found: int, taken: int) -> Real:
        """P(`taken` get in) when a batch finds `found`. If it balks, 0 are taken."""
        if self.balking:
            chance = self.joins[found] * self.admitted(found, taken)
            return chance + self.balks[found] if taken == 0 else chance
        return self.admitted(found, taken)

    def mean_size(self) -> Real:
        """E[X]."""
        return 1 if self.single else self.sizes.overshoot[0]

    def first_reach(self) -> int:
        """The reach to start with."""
        return self.largest

    def admitted(self, found: int, taken: int) -> Real:
        """P(`taken` customers are admitted | the batch finds `found`), for taken <= `largest`."""
        places = self.capacity - found
        if self.single:
            return 1 if taken == min(places, 1) else 0
        if self.full_rejection and taken == 0 and places < self.sizes.length:
            return self.sizes.at_least[places + 1]
        if not self.full_rejection and taken == places:
            return self.sizes.at_least[taken]
        return self.sizes.exactly[taken]

    def rejected(self, found: int) -> Real:
        """The mean number turned away from a batch that finds `found`."""
        places = self.capacity - found
        if self.single:
            return 1 if places == 0 else 0
        if places >= self.sizes.length:
            return 0
        if self.full_rejection:
            return self.sizes.overshoot[places] + places * self.sizes.at_least[places + 1]
        return self.sizes.overshoot[places]

    def lowest_rejecting(self) -> int:
        """A level below which nobody is turned away."""
        return self.capacity if self.single else self.capacity - self.sizes.length + 1

    def is_alike_below(self, level: int) -> bool:
        """Whether `reaching` gives the same for this level and for all below it."""
        return self.capacity - level >= (self.sizes.length if self.full_rejection else 1)

    def reaching(self, level: int, chances: Vector) -> None:
        """Set chances[k] to the probability that a batch which finds level - k leaves `level`."""
        for taken in range(self.reach + 1):
            chances[taken] = self.admitted(level - taken, taken)

    def ratio(self) -> Real:
        """For geometric sizes, P(X > 1), which is also P(X > k + 1 | X > k)."""
        return self.sizes.at_least[2]

    def sources(self, pre_arrival: Vector) -> Vector:
        """The batches that find n and join. For geometric sizes, those from lower levels that pass
        n are counted in."""
        if self.memoryless or self.balking:
            pooled = zeros(self.capacity + 1)
            passing: Real = 0
            for n in range(self.capacity + 1):
                passing = self.ratio() * passing if self.memoryless else 0
                passing = passing + self.joined(pre_arrival, n)
                pooled[n] = passing
            return pooled
        return pre_arrival

    def entering(self, pre_arrival: Vector) -> Vector:
        """For n < capacity, the mean number per batch who get in with n customers ahead of them."""
        sources = self.sources(pre_arrival)
        if self.single:
            return sources
        flows = zeros(self.capacity)
        chances = zeros(self.reach + 1)
        # enough[k] is the probability that at least k get in, of a batch that finds level - k.
        enough = zeros(self.reach + 2)
        for level in range(self.capacity, 0, -1):
            if self.memoryless:
                enough[2] = self.ratio() * enough[1]
            self.reaching(level, chances)
            flow: Real = 0
            for taken in range(1, min(self.reach, level) + 1):
                enough[taken] = chances[taken] + enough[taken + 1]
                flow = flow + sources[level - taken] * enough[taken]
            flows[level - 1] = flow
        return flows

    def post_arrival(self, pre_arrival: Vector, bottom: int) -> Vector:
        """From `bottom` up, the probability that a batch leaves each level behind it."""
        sources = self.sources(pre_arrival)
        after = zeros(self.capacity + 1)
        for level in range(bottom, self.capacity + 1):
            for taken in range(min(self.reach, level) + 1):
                chance = self.admitted(level - taken, taken)
                after[level] = after[level] + sources[level - taken] * chance
            if self.balking:
                after[level] = after[level] + pre_arrival[level] * self.balks[level]
        return after

    def widen(self, pre_arrival: Vector, law: Law, departures: Departures) -> bool:
        """Follow larger batches if those left out could show in `pre_arrival`; say whether so."""
        return False


class SingleAdmission(Admission):
    """Customers come one at a time."""

    single: ClassVar[bool] = True


class GeometricAdmission(Admission):
    """Geometric sizes. What is left of a batch has the law of a whole one, so one step serves."""

    memoryless: ClassVar[bool] = True

    def first_reach(self) -> int:
        return 1


class TruncatedAdmission(Admission):
    """Sizes whose tail falls ever faster, as Poisson ones do. Those above `reach` are left out.

    A jump that is left out crosses some cuts between n and n + 1. If at each cut all such jumps
    carry less than epsilon times the flow from n straight to n + 1, that flow can stand in for
    them. The result is then exact for a chain whose entries are within a relative epsilon of the
    true ones, so each probability is within a relative 2 N epsilon.
    """

    def first_reach(self) -> int:
        reach = 1
        negligible = epsilon() * self.sizes.exactly[1]
        while reach < self.largest and any_of(self.sizes.at_least[reach + 1] > negligible):
            reach += 1
        return min(reach + reach // 4 + 2, self.largest)

    def widen(self, pre_arrival: Vector, law: Law, departures: Departures) -> bool:
        if self.reach == self.largest:
            return False
        nobody_leaves = law.transformed(departures.fastest(0, self.capacity)).value
        allowed = epsilon() * self.sizes.exactly[1] * nobody_leaves
        sources = self.sources(pre_arrival)
        if not self.could_show(sources, allowed):
            return False
        while self.could_show(sources, allowed / 1000):
            self.reach = min(self.reach + self.reach // 8 + 1, self.largest)
        return True

    def could_show(self, pre_arrival: Vector, allowed: Real) -> bool:
        """Whether the jumps left out carry over `allowed` pi(n) across some cut."""
        reach = self.reach
        left_out = self.sizes.at_least[reach + 1]
        if reach == self.largest or all_of(left_out <= tiny()):
            return False
        fall = self.sizes.at_least[reach + 2] / (left_out + tiny())
        older: Real = 0
        for n in range(self.capacity):
            if n > reach:
                older = fall * (older + pre_arrival[n - reach - 1])
            crossing = left_out * (older + total(pre_arrival, max(n - reach, 0), n + 1))
            if any_of(crossing > allowed * pre_arrival[n] + tiny()):
                return True
        return False


class Balking(Admission):
    """Any batches, which may balk."""

    balking: ClassVar[bool] = True


class SingleBalking(SingleAdmission):
    """Single arrivals that may balk."""

    balking: ClassVar[bool] = True


class GeometricBalking(GeometricAdmission):
    """Geometric batches that may balk."""

    balking: ClassVar[bool] = True


class TruncatedBalking(TruncatedAdmission):
    """Poisson batches that may balk."""

    balking: ClassVar[bool] = True


def listed_sizes(chances: Vector, length: int) -> Counts:
    """Sizes 0, 1, ... below `length`, with probabilities in proportion to these."""
    scale = 1 / total(chances, 0, length)
    exactly = zeros(length)
    for k in range(length):
        exactly[k] = chances[k] * scale
    return with_tails(exactly, length, 0, 0)


def unbounded_sizes(first: Real, a: Real, b: Real, mean: Real, largest: int) -> Counts:
    """Sizes up to `largest`, from b(1) = `first` by Panjer's recurrence with `a` and `b`."""
    insist(first > tiny())
    return Panjer(a, b, 1, log(first)).counts(mean, largest + 1)
