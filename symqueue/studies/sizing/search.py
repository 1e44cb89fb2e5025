"""The least size that meets some targets.

A range of sizes is skipped if `bounds` shows that some target fails on all of it. Otherwise it is
split, and its lower part searched first. Where it is split decides the work, never the answer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.departures import MAX_SERVERS
from symqueue.progress import track
from symqueue.studies.sizing.bounds import Bound, Span, out_of_reach, past_limit
from symqueue.studies.sizing.candidates import Candidates, Growth
from symqueue.studies.sizing.targets import Target

#: To explain why there is no answer, no size is solved beyond twice the proof's plus this many.
_EXPLAINING_REACH = 1_000


class NoSizeError(SymqueueError):
    """No size meets every target."""


@dataclass(frozen=True)
class _Open:
    """The least `size` that is not ruled out. Unless it `meets` the targets, it was not solved."""

    size: int
    meets: bool


@dataclass(frozen=True)
class _RuledOut:
    """Every size fails, and all from `start` on fail `target`."""

    target: Target
    start: int


def least_size(candidates: Candidates, targets: Sequence[Target]) -> int:
    """The least size that meets every target."""
    if candidates.last is not None and candidates.first > candidates.last:
        raise _too_few_fit(candidates)
    for target in targets:
        if out_of_reach(candidates, target):
            raise _no_size(candidates, [target], _RuledOut(target, candidates.first))
    too_far = [x for x in targets if past_limit(candidates, x)]
    # Then no answer can be found, but small sizes may yet show that the targets conflict.
    reach = candidates.first + _EXPLAINING_REACH * (len(targets) > 1) if too_far else math.inf
    outcome = _Search(candidates, targets, candidates.first, reach).run()
    if isinstance(outcome, _RuledOut):
        raise _no_size(candidates, targets, outcome)
    if too_far:
        raise LimitError(
            f"no size up to {candidates.limit} meets {too_far[0]}, and a larger one is past the "
            "limit: relax the target."
        )
    if outcome.meets:
        return outcome.size
    refusal = candidates.refusal(outcome.size)
    assert refusal
    if outcome.size == candidates.first:
        raise refusal
    raise LimitError(
        f"no size up to {outcome.size - 1} meets the targets, and the search stops there: relax a "
        f"target. At the next size, {refusal}"
    )


class _Search:
    """A search from the size `first`. If sizes have no end, it solves none beyond `reach`."""

    def __init__(
        self,
        candidates: Candidates,
        targets: Sequence[Target],
        first: int,
        reach: float = math.inf,
    ) -> None:
        self.candidates, self.targets, self.first, self.reach = candidates, targets, first, reach
        self.guess = max(_guess(candidates, targets), first)
        self.splits = count(1)

    def run(self) -> _Open | _RuledOut:
        sizes = self.candidates
        # Sizes up to `done` are behind us. The ranges still to search end at `ends`, nearest last.
        # The first size comes first, as the quickest to solve, unless room is unlimited.
        done, ends = self.first - 1, [] if sizes.unlimited else [self.first]
        unsolved: int | None = None
        for _ in track(count(), "Sizes"):
            # A range's bounds start from `done`, not the next size, as `done` is already solved.
            start = max(done, self.first)
            if done >= self.first and (cause := self._failing(start, sizes.last)):
                return _RuledOut(cause, start) if unsolved is None else _Open(unsolved, False)
            if not ends:
                if done >= self.reach:
                    return _Open(unsolved or done + 1, False)
                ends.append(int(min(self._onward(done), sizes.last or self.reach)))
            end = ends[-1]
            if end > done + 1:
                if self._failing(start, end):
                    done = ends.pop()
                elif self._too_overloaded(done + 1, end):
                    # A larger size may yet rule these out.
                    unsolved, done = unsolved or done + 1, ends.pop()
                else:
                    ends.append(self._split(done, end))
                continue
            if (measures := sizes.measures(sizes.system(end))) is None:
                # Barely stable queues can be past a limit too, and a larger size may rule them out.
                unsolved = unsolved or end
                if not sizes.unlimited or all(map(sizes.refusal, ends)):
                    return _Open(unsolved, False)
            elif not (failed := [x for x in self.targets if not x.allows(measures[x.quantity])]):
                if unsolved is None or self._failing(unsolved, done):
                    return _Open(end, True)
                return _Open(unsolved, False)
            elif end == sizes.last:
                return _RuledOut(failed[0], end) if unsolved is None else _Open(unsolved, False)
            done = ends.pop()
        raise AssertionError

    def _failing(self, start: int, end: int | None) -> Target | None:
        """A target that is shown to fail at every size from `start` to `end`."""
        for solving in (False, True):
            span = Span(self.candidates, start, end, solving)
            for target in self.targets:
                if not target.allows(span.best(target)):
                    return target
        return None

    def _too_overloaded(self, start: int, end: int) -> bool:
        """Whether so many wait, at each size from `start` to `end`, that it is past a limit."""
        sizes = self.candidates
        if not (sizes.unlimited and end < sizes.fewest_to_keep_up and sizes.refusal(end)):
            return False
        return sizes.measures(sizes.system(start)) is None

    def _stride(self, size: int) -> int:
        """Measures change over about √c sizes. Strides double as they leave the guess."""
        return max(math.isqrt(self.guess), abs(size - self.guess))

    def _onward(self, done: int) -> int:
        size = self.guess if done < self.guess else done + self._stride(done)
        # A stride past the limit would have to be walked back through the slowest sizes.
        return min(size, self.candidates.limit) if done < self.candidates.limit else size

    def _split(self, done: int, end: int) -> int:
        """A size strictly between `done` and `end`."""
        if self.candidates.refusal(end):
            # Refusals are quick and sizes near a limit slow, so come down to it in short steps.
            return end - max((end - done) // 16, 1)
        if end <= self.guess and (size := end - self._stride(end)) > done:
            return size
        # Every third split halves the range, in case interpolation creeps up from one side.
        if done >= self.first and next(self.splits) % 3:
            crossings = [self._crossing(target, done, end) for target in self.targets]
            if size := max(crossings):
                return min(max(size, done + 1), end - 1)
        return (done + end) // 2

    def _crossing(self, target: Target, start: int, end: int) -> int:
        """About the last size at which `target` fails, if it does at `start` only; otherwise 0."""
        before = Span(self.candidates, start, start).best(target)
        if target.allows(before):
            return 0
        after = Span(self.candidates, end, end).best(target)
        if not target.allows(after) or {before, after, target.bound} & {0, math.inf}:
            return 0
        change = _log(after / before)
        return start + int((end - start) * _log(target.bound / before) / change) if change else 0


def _log(x: Bound) -> float:
    """The logarithm of a fraction, which may be beyond the range of floats."""
    top, bottom = x.as_integer_ratio()
    return math.log(top) - math.log(bottom)


def _guess(candidates: Candidates, targets: Sequence[Target]) -> int:
    """Where to start: the servers that a steady flow would need, and √ of that for its swings."""
    if candidates.growth is Growth.CAPACITY:
        return candidates.first
    load, theta = candidates.offered_load, candidates.theta

    def needed(target: Target) -> Fraction:
        match target.measure, target.at_most:
            case "loss_probability", True:
                return load * (1 - target.bound)
            case "abandon_probability", True:
                return load * (1 - target.bound) if theta else Fraction(0)
            case "Wq", True:
                return load * (1 - theta * target.bound)
            case "Lq", True:
                return load - theta * target.bound / candidates.mu
            case "wait_tail" | "unserved", True if target.time:
                # In a steady overload all wait equally, until just enough of them have abandoned.
                patient = Fraction(math.exp(max(-theta * target.time, Fraction(-700))))
                return load * max(patient, 1 - target.bound if target.measure == "unserved" else 0)
            case "utilization", True:
                return load / target.bound
            case "throughput", False:
                return target.bound / candidates.mu
            case "L", False:
                return min(target.bound - (candidates.waiting_room or 0), load)
        return load if target.favours_more_servers else Fraction(0)

    servers = max(math.ceil(max(map(needed, targets))), candidates.first)
    return min(servers + math.isqrt(servers) // 2 + 1, candidates.last or MAX_SERVERS)


def _too_few_fit(candidates: Candidates) -> NoSizeError:
    return NoSizeError(
        f"no size can meet the targets, since at most {candidates.last} servers fit: "
        "relax a target, or raise the capacity."
    )


def _no_size(candidates: Candidates, targets: Sequence[Target], proof: _RuledOut) -> NoSizeError:
    """The refusal, which names a target to relax."""
    target, first = proof.target, candidates.first
    # Where waiting ends sooner than service does, more servers keep customers for longer.
    lengthened = target.measure in ("L", "W") and candidates.theta >= candidates.mu
    if candidates.last is not None and target.favours_more_servers and not lengthened:
        return _too_few_fit(candidates)

    def fails_from(size: int) -> bool:
        if size >= proof.start:
            return True
        return isinstance(_Search(candidates, [target], size).run(), _RuledOut)

    others = [x for x in targets if x != target]
    if not others or fails_from(first):
        why = f"{target} is out of reach"
    else:
        needed = _Search(candidates, others, first, 2 * proof.start + _EXPLAINING_REACH).run()
        if isinstance(needed, _RuledOut):
            return _no_size(candidates, others, needed)
        why = f"{target} fails wherever the other targets hold"
        if fails_from(needed.size):
            why = (
                f"the other targets need a size of at least {needed.size}, "
                f"and from there {target} fails"
            )
    return NoSizeError(f"no size can meet the targets, since {why}: relax it.")
