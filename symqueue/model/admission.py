"""Who gets in: the room, and what happens to a batch that does not fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sympy import S, Sum, oo

from symqueue.algorithms.admission import Admission, Balking
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.measures import BalkingMeasures, Measures
from symqueue.errors import nobody_admitted
from symqueue.model.balking import Joining
from symqueue.model.batches import SINGLE, BatchLaw
from symqueue.model.law import Words, check
from symqueue.model.symbols import Expr


class SizeNames(NamedTuple):
    """How formulas write a batch's size X: `b[k]` is P(X = k), and `h[k]`, if given, P(X >= k).
    `beta(n)` is the probability that a batch which finds n joins."""

    b: Expr
    k: Expr
    h: Expr = None
    beta: Callable[[Expr], Expr] = lambda _: 1


@dataclass(frozen=True)
class AdmissionRule:
    """A batch that fits gets in. One that does not fills the free places, or with `full_rejection`
    is turned away whole. The `capacity` is None for unlimited room, and may be a letter.
    All that is about a batch which does not balk.

    These are the rule's formulas and words. `for_sizes` gives the class that computes with it.
    """

    batch: BatchLaw
    capacity: Any
    full_rejection: bool
    join: Joining = field(default_factory=Joining)

    @property
    def _single(self) -> bool:
        return self.batch.largest == 1

    @property
    def adds_one(self) -> bool:
        """Whether every arrival that finds a place raises the number present by exactly one."""
        return self._single and not self.join.balking

    @property
    def balks_in_unlimited_room(self) -> bool:
        """Whether the rule can differ at each of infinitely many levels."""
        return self.join.balking and self.capacity is None

    @property
    def _whole_batches(self) -> bool:
        """Whether a batch can be turned away while places are free."""
        return self.full_rejection and self.capacity is not None

    @property
    def free_symbols(self) -> list[Expr]:
        """The symbols in the batch law, and then those of balking."""
        return [*sorted(self.batch.free_symbols, key=str), *self.join.free_symbols]

    @property
    def measures(self) -> type[Measures | BalkingMeasures]:
        """The record of a queue's measures under this rule."""
        return BalkingMeasures if self.join.balking else Measures

    def for_sizes(self, sizes: Counts, lift: Callable[[Expr], Any] | None = None) -> Admission:
        """The rule for finite room, on the batch law's `sizes` in any kind of number. `lift` makes
        such a number of an expression. Without it, the rule is for a batch that joins."""
        if lift is None or not self.join.balking:
            return Admission(sizes, self.capacity, self.full_rejection)
        admission = Balking(sizes, self.capacity, self.full_rejection)
        joins = [lift(self.joins(n)) for n in range(self.capacity + 1)]
        admission.let_balk(joins, [1 - x for x in joins])
        return admission

    def check_admits(self) -> None:
        """Refuse a rule by which nobody ever gets in."""
        sizes = range(1, self.capacity + 1 if isinstance(self.capacity, int) else 0)
        if self.full_rejection and sizes and all(self.batch.chance(k) == 0 for k in sizes):
            raise nobody_admitted(len(sizes))

    # The levels that an arrival can leave behind it.

    def admits_all(self, found: int) -> bool:
        """Whether a batch that finds so many always gets in whole."""
        largest = self.batch.largest
        return self.capacity is None or (largest is not None and found + largest <= self.capacity)

    @property
    def lowest(self) -> int:
        """A bound below the number present just after a batch."""
        return 0 if self._whole_batches or self.join.balking else 1

    def highest(self, found: int) -> int | None:
        """A bound above the number present just after a batch that finds at most so many."""
        largest = self.batch.largest
        if not self.admits_all(found):
            return int(self.capacity)
        return None if largest is None else found + largest

    def joins(self, found: int) -> Expr:
        """beta(found), which has to be a probability. At the capacity nobody balks."""
        if found == self.capacity or not self.join.balking:
            return S.One
        chance = self.join.chance(found)
        check([self.join.in_range(found, chance)])
        return chance

    def most_admitted(self, found: int) -> int:
        """The most who can get in at once on finding so many, if the capacity is a number."""
        room: int = 0 if self.joins(found) == 0 else self.capacity - found
        sizes = range(min(room, self.batch.largest or room), 0, -1)
        return next((k for k in sizes if not self.full_rejection or self.batch.chance(k) != 0), 0)

    def cuts_batches_at(self, level: Expr) -> bool:
        """Whether a batch that would pass this level stops at it."""
        return bool(level == self.capacity) and not self.full_rejection

    # Formulas.

    def mean_after(self, value: Callable[[Expr], Expr], i: Expr, sizes: SizeNames) -> Expr:
        """The mean of `value(m)`, where a batch finds `i` and leaves m present. A single arrival,
        or one that may balk, has to find a place."""
        joins = sizes.beta(i)
        return joins * self._mean_after_joining(value, i, sizes) + (1 - joins) * value(i)

    def _mean_after_joining(self, value: Callable[[Expr], Expr], i: Expr, sizes: SizeNames) -> Expr:
        b, k = sizes.b, sizes.k
        if self._single:
            return value(i + 1)
        if self.capacity is None:
            return Sum(b[k] * value(i + k), (k, 1, self.batch.largest or oo))
        fitting, overflow = (k, 1, self.capacity - i), i if self.full_rejection else self.capacity
        return Sum(b[k] * value(i + k), fitting) + (1 - Sum(b[k], fitting)) * value(overflow)

    def upward(self, found: Callable[[Expr], Expr], n: Expr, i: Expr, sizes: SizeNames) -> Expr:
        """The probability that an arrival lifts the number past `n`, for n below the capacity,
        if it finds `i` with the probability `found(i)`."""
        b, k, h, beta = sizes
        if self._single:
            return beta(n) * found(n)
        if self._whole_batches:
            enough = Sum(b[k], (k, n - i + 1, self.capacity - i))
        else:
            enough = 1 - Sum(b[k], (k, 1, n - i)) if h is None else h[n - i + 1]
        return Sum(beta(i) * found(i) * enough, (i, 0, n))

    def loss(self, pi: Expr, f: Expr, n: Expr, balked: Expr = 0) -> tuple[Expr, str]:
        """The share of customers who are turned away, and why. `f[n]` stands for `upward`, and
        `balked` for the share who balk."""
        if self.capacity is None:
            return 0, "With unlimited room nobody is turned away."
        if self._single:
            return pi(self.capacity), "An arrival is lost on finding the system full."
        kept = Sum(f[n], (n, 0, self.capacity - 1)) / self.batch.mean
        who = "who neither balk nor get a place" if balked else "who get no place"
        return 1 - balked - kept, f"Those {who} are lost."

    # Words.

    @property
    def arrival(self) -> str:
        """The first part of a step of the embedded chain."""
        return "an arrival that joins or balks" if self.join.balking else "a batch that gets in"

    @property
    def joining_batch(self) -> str:
        """The batch that `fate` has just spoken of, given that it joins."""
        return "a batch that does not balk" if self.join.balking else "such a batch"

    @property
    def step_up(self) -> str:
        """What has to happen for a single arrival's successor to find one more."""
        return "the arrival joins and " * self.join.balking + "nobody leaves"

    def needs(self, i: Expr, n: Expr) -> Words:
        """The size by which a batch that finds `i` lifts the number past `n`."""
        joins = ", with none of them balking" * self.join.balking
        if self._whole_batches:
            return f"at least {{}} customers, and at most {{}}{joins}", n - i + 1, self.capacity - i
        return f"at least {{}} customers{joins}", n - i + 1

    def fate(self, found: int) -> Words:
        """What happens to an arrival that finds so many."""
        finds = "finds {} customer" + "s" * (found != 1)
        if (joins := self.joins(found)) != 1:
            who = "An arrival who" if self._single else "A batch that"
            words, *values = replace(self, join=Joining()).fate(found)
            rest = words.removeprefix(f"{who} {finds}")
            words = f"{who} {finds} balks with probability {{}}, and leaves the number as it was. "
            return f"{words}One that joins{rest}", found, 1 - joins, *values[1:]
        if self._single:
            end = "gets in" if self.admits_all(found) else "is lost"
            words = f"An arrival who {finds} {end}, so the number is then {{}}."
            return words, found, self.highest(found)
        if self.admits_all(found):
            return f"A batch that {finds} always fits, so nobody is rejected.", found
        room = self.capacity - found
        if room == 0:
            return f"A batch that {finds} is rejected, whatever its size.", found
        places = "{} free place" + "s" * (room != 1)
        rest = "fills them, and the rest of it is rejected"
        rest = "is rejected whole" if self.full_rejection else rest
        words = f"A batch that {finds} has {places}, and a batch larger than that {rest}."
        return words, found, room

    @property
    def _worth_stating(self) -> bool:
        """Whether the two rules of rejection differ."""
        return not self._single and self.capacity is not None

    def sentences(self, whole: bool = False) -> Iterator[Words]:
        """The rule, for the description of a model; if `whole`, with its fine points."""
        yield from self.join.sentences()
        if whole and self.join.balking and not self._single:
            yield ("A batch joins or balks as one.",)
        if whole and self.join.balking and self.capacity is not None:
            yield ("An arrival that finds the system full is turned away, and does not balk.",)
        if self._worth_stating:
            rest = "is rejected whole" if self.full_rejection else "fills the free places"
            yield (f"A batch that does not fit {rest}.",)

    def clauses(self) -> Iterator[Words]:
        """The rule, for the end of a sentence."""
        if self._worth_stating:
            lost = "all of it" if self.full_rejection else "the excess"
            yield (f"if a batch does not fit, {lost} is lost",)

    def names(self) -> Iterator[str]:
        """The rule by its name."""
        if self._worth_stating:
            yield "full rejection" if self.full_rejection else "partial rejection"
        if self.join.balking:
            yield f"joining probability {self.join}"

    def flags(self) -> Iterator[tuple[str, str]]:
        """The command line's flags for the batches and for the rule."""
        if self.batch != SINGLE:
            yield "--batch", str(self.batch)
            yield "--rejection", "full" if self.full_rejection else "partial"
        if self.join.balking:
            yield "--join", str(self.join)
