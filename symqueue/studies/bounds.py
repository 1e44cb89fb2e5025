"""Bounds on a measure over a whole range of sizes: all that lets `size` skip one.

Every argument here rests on the departure rate being min(n, c) μ with n present, and on every
admitted customer being served. A model that changes either must have each checked again.

X is the number present, c the servers, N the capacity and Q = max(X − c, 0) the number waiting.
To couple two systems, give them the same batches, and whenever they are level let the faster have
each departure that the slower has. Under partial rejection a batch of k takes X to min(X + k, N),
which keeps their order. So, under partial rejection:

1. More capacity never lowers X.
2. More servers within the same capacity never raise X, and so never raise Q or the loss.
3. More servers with the same waiting room, N − c, never raise X − c, and so never raise Q or the
   loss: a batch loses max(X − c + k − (N − c), 0) customers.
4. More servers never raise the utilization. Let customers pick among c + 1 idle servers at
   random, so that all are equally busy. The first c and the queue are then a system of c servers
   from which the last takes customers away, and which therefore holds no more.
5. With unlimited room, more servers lengthen nobody's wait: a customer who finds Q no longer
   also sees it served faster.

The other measures follow from these. By Little's law L = Lq + throughput/μ, Wq = Lq/throughput
and W = Wq + 1/μ. Each level is entered as often as it is left, so

    wait_tail(t) × utilization = P(Q services at the rate cμ take longer than t),

with Q as at a random time. This, "backlog" below, rises with Q and falls with c. As c grows without
end both sides tend to 0, which leaves wait_tail no upper bound. For that there is "late", the share
of arriving customers who are lost or wait longer than t. It falls with c, by 2 and 3, and

    wait_tail(t) × throughput ≤ late × the rate at which customers arrive.

Full rejection keeps no order between sizes, but lies between systems that do:

6. It never holds more than partial rejection with the same c and N.
7. If no batch exceeds m, it never holds fewer than partial rejection with capacity N − m + 1,
   since it turns a batch away only when X ≥ N − m + 1.
8. It never holds fewer than full rejection with capacity N' ≤ (N + 1)/2 and c or more servers.
   A batch that only the smaller system admits has k ≤ N', so X ≥ N − N' + 1 ≥ N'.
9. Its loss is at most √(E[k²]/E[k] × the loss under partial rejection). By 6, it turns a batch
   away only if partial rejection loses one of it or more, which has a probability of at most
   E[k] × that loss; the Cauchy–Schwarz inequality does the rest.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from symqueue.inputs import exact
from symqueue.studies.candidates import Candidates, Growth, System
from symqueue.studies.targets import Quantity, Target

#: A fraction, or infinity.
Bound = Fraction | float

_RISES, _FALLS = True, False
_ANY_GROWTH = {"throughput": _RISES, "loss_probability": _FALLS}
_MORE_SERVERS = _ANY_GROWTH | dict.fromkeys(("utilization", "Lq", "backlog", "late"), _FALLS)
#: What is monotone in the size under partial rejection, by 1 to 5.
_TRENDS = {
    Growth.CAPACITY: _ANY_GROWTH | dict.fromkeys(("utilization", "L", "Lq", "backlog"), _RISES),
    Growth.SERVERS_WITHIN_CAPACITY: _MORE_SERVERS | {"L": _FALLS},
    Growth.SERVERS_WITH_WAITING_ROOM: _MORE_SERVERS,
    Growth.SERVERS_WITH_UNLIMITED_ROOM: dict.fromkeys(("Lq", "wait_tail"), _FALLS),
}
_FLOWS = ("throughput", "loss_probability")
_ZERO, _ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True)
class Span:
    """The sizes from `start` to `end`, which is None if they have no end.

    Without `solving`, bounds use only what is known before any system is solved.
    """

    candidates: Candidates
    start: int
    end: int | None
    solving: bool = True

    def best(self, target: Target) -> Bound:
        """No size here has a value more favourable to `target`."""
        return self.bound(target.quantity, upper=not target.at_most)

    def bound(self, quantity: Quantity, upper: bool) -> Bound:
        """An upper or a lower bound on `quantity` at every size here."""
        mu = self.candidates.mu
        if quantity.name in _TRENDS[self.candidates.growth]:
            found = self._from_one_end(quantity, upper) if self.solving else None
            return self._without_solving(quantity.name, upper) if found is None else found
        match quantity.name:
            case "L":
                serving = self.bound(Quantity("throughput"), upper) / mu
                return _sum(self.bound(Quantity("Lq"), upper), serving)
            case "W":
                return _sum(self.bound(Quantity("Wq"), upper), 1 / mu)
            case "Wq":
                return self._ratio(Quantity("Lq"), Quantity("throughput"), upper)
            case "wait_tail":
                return self._wait_tail(quantity.time, upper)
        return self._without_solving(quantity.name, upper)

    def _wait_tail(self, time: Fraction | None, upper: bool) -> Bound:
        bound = self._ratio(Quantity("backlog", time), Quantity("utilization"), upper)
        if upper and self.candidates.growth is not Growth.CAPACITY:
            late = self._ratio(Quantity("late", time), Quantity("throughput"), upper)
            if late < 1 / self.candidates.demand:
                bound = min(bound, late * self.candidates.demand)
        return min(bound, _ONE)

    def _ratio(self, top: Quantity, bottom: Quantity, upper: bool) -> Bound:
        if (above := self.bound(top, upper)) in (0, math.inf):
            return above
        below = self.bound(bottom, not upper)
        return above / below if below else math.inf

    def _without_solving(self, name: str, upper: bool) -> Bound:
        """No more are served than arrive, or than the servers can serve."""
        sizes = self.candidates
        fewest, most = self._fewest_servers(), self._most_servers()
        if name in _FLOWS:
            served = sizes.demand if most is None else min(sizes.demand, most * sizes.mu)
            if upper != (name == "throughput") and not sizes.unlimited:
                served = _ZERO
            return served if name == "throughput" else 1 - served / sizes.demand
        if name == "utilization" and upper:
            return min(sizes.offered_load / fewest, _ONE)
        if name == "utilization" and sizes.unlimited and most:
            return sizes.offered_load / most
        if not upper:
            return _ZERO
        return math.inf if name in ("L", "Lq") else _ONE

    def _fewest_servers(self) -> int:
        return self.candidates.system(self.start).servers

    def _most_servers(self) -> int | None:
        if self.candidates.growth is Growth.CAPACITY:
            return self._fewest_servers()
        return self.end

    def _from_one_end(self, quantity: Quantity, upper: bool) -> Fraction | None:
        """The bound on a monotone quantity; None if no system that can be solved gives one."""
        sizes = self.candidates
        size = self.end if _TRENDS[sizes.growth][quantity.name] == upper else self.start
        fuller = upper != (quantity.name == "loss_probability")
        found = None
        if size is not None and sizes.full and not fuller:
            found = self._from_emptier_system(quantity, sizes.system(size))
        elif size is not None:  # by 6, if rejection is full
            found = self._value(quantity, sizes.system(size)._replace(rejection="partial"))
        if found is None and upper and sizes.growth is Growth.CAPACITY:  # by 1
            servers = self._fewest_servers()
            if servers >= sizes.fewest_stable and quantity.name in ("L", "Lq", "backlog"):
                return self._value(quantity, System(servers, None))
        return found

    def _from_emptier_system(self, quantity: Quantity, system: System) -> Fraction | None:
        """For full rejection, the bound that comes from holding fewer customers than `system`."""
        sizes, largest = self.candidates, self.candidates.queue.batch.largest
        least = sizes.system(self.start)
        assert system.capacity and least.capacity
        if largest is not None:  # by 7
            capacity, rejection = system.capacity - largest + 1, "partial"
        elif quantity.name not in _FLOWS or sizes.growth is Growth.CAPACITY:  # by 8
            capacity, rejection = (least.capacity + 1) // 2, "full"
        else:
            return self._from_partial_loss(quantity, system)
        # Servers beyond the capacity are never busy, so they can be left out.
        servers = min(system.servers, capacity)
        if servers < 1 or (servers == capacity and quantity.name in ("Lq", "backlog")):
            return None
        found = self._value(quantity, System(servers, capacity, rejection))
        if found is None or quantity.name != "utilization":
            return found
        # They count in the utilization, though. The share left in is least at one of the ends.
        share = Fraction(servers, system.servers)
        if largest is not None:
            share = min(share, Fraction(max(least.capacity - largest + 1, 0), least.servers))
        return found * share

    def _from_partial_loss(self, quantity: Quantity, system: System) -> Fraction | None:
        """The most loss, or the least throughput, by 9."""
        partial = self._value(Quantity("loss_probability"), system._replace(rejection="partial"))
        if partial is None:
            return None
        batch = self.candidates.queue.batch
        square = partial * exact("a batch size", (batch.mean_square / batch.mean).evalf(40))
        root = Fraction(math.isqrt(square.numerator * square.denominator) + 1, square.denominator)
        loss = min(root, _ONE)
        return self.candidates.demand * (1 - loss) if quantity.name == "throughput" else loss

    def _value(self, quantity: Quantity, system: System) -> Fraction | None:
        if (measures := self.candidates.measures(system)) is None:
            return None
        if quantity in measures:
            return measures[quantity]
        tail = measures[Quantity("wait_tail", quantity.time)]
        if quantity.name == "backlog":
            return tail * measures[Quantity("utilization")]
        loss = measures[Quantity("loss_probability")]
        return loss + (1 - loss) * tail


def _sum(x: Bound, y: Bound) -> Bound:
    """Adding infinity would turn a fraction into a float, which it may be too large for."""
    return math.inf if math.inf in (x, y) else x + y


def out_of_reach(candidates: Candidates, target: Target) -> bool:
    """Whether `target` asks for more than any size gives, or for what sizes only tend to.

    Every state has a positive probability. So finite room loses somebody, a waiting place makes
    somebody wait, and the servers are sometimes busy and sometimes idle.
    """
    best = Span(candidates, candidates.first, candidates.last, solving=False).best(target)
    name = target.quantity.name
    if name in _FLOWS or (name == "utilization" and not target.at_most):
        attained = candidates.unlimited
    else:
        can_queue = candidates.unlimited or bool(candidates.waiting_room)
        attained = target.at_most and name not in ("L", "utilization") and not can_queue
    if attained or best == math.inf:
        return not target.allows(best)
    margin = best / 10**30
    return target.bound <= best + margin if target.at_most else target.bound >= best - margin
