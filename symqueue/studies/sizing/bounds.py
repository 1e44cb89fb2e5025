"""Bounds on a measure over a whole range of sizes: all that lets `size` skip one.

X is the number present, c the servers, N the capacity and Q = max(X − c, 0) the number waiting.
With b = min(X, c) busy, customers leave at the rate r(X) = b μ(b) + Q θ. Where the servers are
sized, μ(b) is one rate μ. Each argument holds for every θ ≥ 0, unless it says otherwise.

To couple two systems, give them the same batches at the same times, however those times depend on
each other, and whenever they are level let the faster have
each departure that the slower has. Customers leave one at a time, so r need not rise with X. Under
partial rejection a batch of k takes X to min(X + k, N), which keeps their order. So, under partial
rejection:

1. More capacity never lowers X, whatever the speeds, nor the mean of a rising function of X.
   The throughput is the mean of b μ(b), and the rate of admitting is that of r(X). Both rise unless
   the servers thrash, which is that b μ(b) falls somewhere. If it falls by at most F a step, the
   "lifted" throughput, the mean of b μ(b) + F b, still rises.
2. One more server adds μ − θ to r(X) for X > c. So within the same capacity, more servers never
   raise X or the loss if θ ≤ μ, and never lower them if θ ≥ μ. With θ ≥ μ they never lower X if
   the capacity grows with them, either.
3. At the same X − c, one more server adds μ to r. So more servers never raise X − c or Q, if the
   waiting room N − c stays or shrinks. If it stays they never raise the loss, since a batch loses
   max(X − c + k − (N − c), 0) customers. They never lower the throughput: it is admitted − θ Lq,
   and in the one case where fewer are admitted, X and b rise by 2.
4. More servers never raise the utilization. Let customers pick among c + 1 idle servers at
   random, so that all are equally busy. The first c and the queue are then a system of c servers
   from which the last takes customers away, and which therefore holds no more.
5. With unlimited room, more servers delay nobody's turn: a customer who finds Q no longer also
   sees it move faster. So wait_tail(t) falls, as does unserved(t), which is 1 − served_within(t).
   Neither is less than in any finite room. By 1 nobody is further back there, and those whom it
   turns away are, in unlimited room, further back than any whom it admits.

The other measures follow from these. By Little's law Wq = Lq/admitted and W = L/admitted, and
abandon_probability = θ Wq. With one speed, W = 1/μ + (1 − θ/μ) Wq.

Let tail(t) be wait_tail(t) or unserved(t), and T(Q) its value for a customer who is Q-th in the
queue, with T(0) = 0. Each level is entered as often as it is left, so for any speeds

    tail(t) × admitted/r(c) = E[(1 + Q θ/r(c)) T(Q)],

with Q as at a random time. This, the tail's "backlog", rises with Q and falls with c. As c grows
without end both sides tend to 0, which leaves the tail no upper bound. For that there is its
"late" share of all who arrive, loss + (1 − loss) tail(t). It falls with c wherever the loss does by
2 or 3, and under either rule of rejection, by 6,

    tail(t) × admitted ≤ late under partial rejection × the rate at which customers arrive.

Full rejection keeps no order between sizes, but lies between systems that do. For any speeds:

6. It never holds more than partial rejection with the same c and N.
7. If no batch exceeds m, it never holds fewer than partial rejection with capacity N − m + 1,
   since it turns a batch away only when X ≥ N − m + 1.
8. It never holds fewer than full rejection with capacity N' ≤ (N + 1)/2 and an r that is nowhere
   less: that of more servers if θ ≤ μ, and of fewer if θ ≥ μ. A batch that only the smaller system
   admits has k ≤ N', so X ≥ N − N' + 1 ≥ N'. For every θ, the smaller system with more servers has
   no greater Q, as in 3, and no greater utilization, as in 4.
9. Its loss is at most √(E[k²]/E[k] × the loss under partial rejection). By 6, it turns a batch
   away only if partial rejection loses one of it or more, which has a probability of at most
   E[k] × that loss; the Cauchy–Schwarz inequality does the rest.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from symqueue.inputs import exact
from symqueue.studies.sizing.candidates import Candidates, Growth, System
from symqueue.studies.sizing.targets import DIGITS, Quantity, Target

#: A fraction, or infinity.
Bound = Fraction | float

#: The waiting places that stand for unlimited room, where its queue is too long to solve.
_ROOM_FOR_A_BOUND = 500
_RISES, _FALLS = True, False
_TAILS = ("wait_tail", "unserved")
_BACKLOGS = tuple(f"{tail} backlog" for tail in _TAILS)
_LATE = tuple(f"{tail} late" for tail in _TAILS)
_FLOWS = ("throughput", "admitted", "loss_probability")
_L, _LQ, _WQ, _UTILIZATION = map(Quantity, ("L", "Lq", "Wq", "utilization"))
_THROUGHPUT, _ADMITTED, _LOSS = map(Quantity, _FLOWS)
_ZERO, _ONE = Fraction(0), Fraction(1)


def _trends(sizes: Candidates) -> dict[str, bool]:
    """What is monotone in the size under partial rejection, by 1 to 5."""
    losing_less = {"admitted": _RISES, "loss_probability": _FALLS}
    if sizes.growth is Growth.CAPACITY:
        flows = {"lifted": _RISES} if sizes.fall else losing_less | {"throughput": _RISES}
        return flows | dict.fromkeys(("utilization", "L", "Lq", *_BACKLOGS), _RISES)
    if sizes.unlimited and not sizes.theta:  # the flows and the utilization need no solving
        return dict.fromkeys(("Lq", "wait_tail"), _FALLS)
    trends = {"throughput": _RISES, "utilization": _FALLS, "Lq": _FALLS}
    within_capacity = sizes.growth is Growth.SERVERS_WITHIN_CAPACITY
    if sizes.theta >= sizes.mu or within_capacity:
        trends["L"] = sizes.theta >= sizes.mu
    if sizes.unlimited:
        return trends | dict.fromkeys(_TAILS, _FALLS)
    trends |= dict.fromkeys(_BACKLOGS, _FALLS)
    if within_capacity and sizes.theta > sizes.mu:
        return trends | {"admitted": _FALLS, "loss_probability": _RISES}
    return trends | losing_less | dict.fromkeys(_LATE, _FALLS)


@dataclass(frozen=True)
class Span:
    """The sizes from `start` to `end`, which is None if they have no end.

    Without `solving`, bounds use only what is known before any system is solved.
    """

    candidates: Candidates
    start: int
    end: int | None
    solving: bool = True

    @cached_property
    def _trends(self) -> dict[str, bool]:
        return _trends(self.candidates)

    def best(self, target: Target) -> Bound:
        """No size here has a value more favourable to `target`."""
        return self.bound(target.quantity, upper=not target.at_most)

    def bound(self, quantity: Quantity, upper: bool) -> Bound:
        """An upper or a lower bound on `quantity` at every size here."""
        sizes = self.candidates
        if quantity.name in self._trends:
            found = self._from_one_end(quantity, upper) if self.solving else None
            return self._without_solving(quantity.name, upper) if found is None else found
        # What a unit of time spent waiting adds to the time in the system.
        added = 1 - sizes.theta / sizes.mu
        match quantity.name:
            case "L":  # θ < μ, or it would have a trend
                serving = self.bound(_ADMITTED, upper) / sizes.mu
                return _sum(_times(added, self.bound(_LQ, upper)), serving)
            case "W" if sizes.varying:
                return self._ratio(_L, _ADMITTED, upper)
            case "W" if added < 0:
                return _difference(1 / sizes.mu, -added * self.bound(_WQ, not upper), upper)
            case "W":
                return _sum(added and _times(added, self.bound(_WQ, upper)), 1 / sizes.mu)
            case "Wq":
                patience = 1 / sizes.theta if sizes.theta else math.inf
                return min(self._ratio(_LQ, _ADMITTED, upper), patience)
            case "abandon_probability":
                return sizes.theta and sizes.theta * self.bound(_WQ, upper)
            case "wait_tail" | "unserved":
                return self._tail(quantity, upper)
            case "admitted/r(c)":
                return self._admitted_over_full_rate(upper)
            case name if name in _FLOWS and sizes.fall:
                return self._thrashing_flow(name, upper)
        return self._without_solving(quantity.name, upper)

    def _tail(self, tail: Quantity, upper: bool) -> Bound:
        backlog, late = (Quantity(f"{tail.name} {x}", tail.argument) for x in ("backlog", "late"))
        bound = self._ratio(backlog, Quantity("admitted/r(c)"), upper)
        if upper and late.name in self._trends:
            share = self._ratio(late, _ADMITTED, upper)
            bound = min(bound, _times(self.candidates.demand, share))
        return min(bound, _ONE)

    def _admitted_over_full_rate(self, upper: bool) -> Bound:
        sizes = self.candidates
        if sizes.growth is Growth.CAPACITY:
            return self.bound(_ADMITTED, upper) / (self._fewest_servers() * sizes.mu)
        # It is utilization + θ Lq/(cμ), and both terms fall with c.
        servers = self._fewest_servers() if upper else self._most_servers()
        if not (sizes.theta and servers):
            return self.bound(_UTILIZATION, upper)
        abandoning = sizes.theta * self.bound(_LQ, upper)
        return self.bound(_UTILIZATION, upper) + abandoning / (servers * sizes.mu)

    def _thrashing_flow(self, name: str, upper: bool) -> Bound:
        """The flows, from the lifted throughput of 1."""
        sizes = self.candidates
        if name == "loss_probability":
            return _difference(_ONE, self.bound(_ADMITTED, not upper) / sizes.demand, upper)
        flow = self.bound(Quantity("lifted"), upper)
        if name == "admitted" and sizes.theta:
            flow += sizes.theta * self.bound(_LQ, upper)
        lift = sizes.fall * self._fewest_servers() * self.bound(_UTILIZATION, not upper)
        return min(_difference(flow, lift, upper), self._without_solving(name, upper=True))

    def _ratio(self, top: Quantity, bottom: Quantity, upper: bool) -> Bound:
        if (above := self.bound(top, upper)) in (0, math.inf):
            return above
        below = self.bound(bottom, not upper)
        return above / below if below else math.inf

    def _without_solving(self, name: str, upper: bool) -> Bound:
        if name == "loss_probability":
            return 1 - self._without_solving("admitted", not upper) / self.candidates.demand
        return self._most(name) if upper else self._least(name)

    def _most(self, name: str) -> Bound:
        """No more leave than arrive, and no more are served than the servers can serve."""
        sizes, servers = self.candidates, self._most_servers()
        service = sizes.demand if servers is None else servers * sizes.peak_speed
        match name:
            case "admitted" if sizes.theta:
                places = self._most_waiting_places()
                leaving = sizes.demand if places is None else service + places * sizes.theta
                return min(sizes.demand, leaving)
            case "admitted" | "throughput" if self.end and self._fullest_is_likeliest(service):
                return min(sizes.demand * Fraction(self.end, self.end + 1), service)
            case "admitted" | "throughput":
                return min(sizes.demand, service)
            case "lifted":
                return self._fewest_servers() * (sizes.mu + sizes.fall)
            case "utilization":
                return min(sizes.demand / sizes.slowest / self._fewest_servers(), _ONE)
            case "Lq":
                return sizes.demand / sizes.theta if sizes.theta else math.inf
            case "L":
                return sizes.demand / min(sizes.slowest, sizes.theta) if sizes.theta else math.inf
        return math.inf if name in _BACKLOGS and sizes.theta else _ONE

    def _fullest_is_likeliest(self, service: Fraction) -> bool:
        """Single Poisson arrivals have p(n)/p(n − 1) = λ/r(n). If that is never below 1, the loss
        p(N) is at least 1/(N + 1)."""
        sizes = self.candidates
        rising = sizes.poisson and not sizes.theta and sizes.demand >= service
        return rising and sizes.growth is Growth.CAPACITY

    def _least(self, name: str) -> Bound:
        """Unlimited room admits everybody, and those whom the servers cannot serve abandon."""
        sizes, servers = self.candidates, self._most_servers()
        if not sizes.unlimited:
            return _ZERO
        overload = 1 - self._most("throughput") / sizes.demand
        match name:
            case "admitted":
                return sizes.demand
            case "throughput" if not sizes.theta:
                return sizes.demand
            case "utilization" if servers and not sizes.theta:
                return sizes.offered_load / servers
            case "L":
                return sizes.demand / max(sizes.mu, sizes.theta)
            case "Lq" if sizes.theta:
                return overload * sizes.demand / sizes.theta
            case "unserved":
                return overload
        return _ZERO

    def _fewest_servers(self) -> int:
        return self.candidates.system(self.start).servers

    def _most_servers(self) -> int | None:
        if self.candidates.growth is Growth.CAPACITY:
            return self._fewest_servers()
        return self.end

    def _most_waiting_places(self) -> int | None:
        size = self.end if self.candidates.growth is Growth.CAPACITY else self.start
        if size is None:
            return None
        servers, capacity, _ = self.candidates.system(size)
        return None if capacity is None else capacity - servers

    def _from_one_end(self, quantity: Quantity, upper: bool) -> Bound | None:
        """The bound on a monotone quantity; None if no system that can be solved gives one."""
        sizes = self.candidates
        size = self.end if self._trends[quantity.name] == upper else self.start
        fuller = upper != (quantity == _LOSS)
        found: Bound | None = None
        if size is not None and sizes.full and not fuller:
            found = self._from_emptier_system(quantity, sizes.system(size))
        elif size is not None:  # by 6, if rejection is full
            found = self._value(quantity, sizes.system(size)._replace(rejection="partial"))
        if found is None and size is not None and sizes.unlimited and not upper:  # by 1 and 5
            return self._value(quantity, System(size, size + _ROOM_FOR_A_BOUND))
        if found is None and upper and sizes.growth is Growth.CAPACITY:  # by 1
            # Unlimited room loses nobody, which for a plain queue settles these without solving.
            settled = ["admitted", "loss_probability"]
            settled += ["throughput", "utilization"] * sizes.queue._model.departures.plain
            servers = self._fewest_servers()
            if servers >= sizes.fewest_stable and quantity.name not in settled:
                return self._value(quantity, System(servers, None))
        return found

    def _from_emptier_system(self, quantity: Quantity, system: System) -> Bound | None:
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
        if servers < 1 or (servers == capacity and quantity.name in ("Lq", *_BACKLOGS)):
            return None
        found = self._value(quantity, System(servers, capacity, rejection))
        if found is None or quantity.name != "utilization":
            return found
        # They count in the utilization, though. The share left in is least at one of the ends.
        share = Fraction(servers, system.servers)
        if largest is not None:
            share = min(share, Fraction(max(least.capacity - largest + 1, 0), least.servers))
        return found * share

    def _from_partial_loss(self, quantity: Quantity, system: System) -> Bound | None:
        """The most loss, or the least of another flow, by 9."""
        sizes = self.candidates
        if quantity == _THROUGHPUT:
            abandoning = sizes.theta and sizes.theta * self.bound(_LQ, upper=True)
            return _difference(self.bound(_ADMITTED, upper=False), abandoning, upper=False)
        partial = self._value(_LOSS, system._replace(rejection="partial"))
        if partial is None:
            return None
        batch = sizes.queue.batch
        square = partial * exact("a batch size", (batch.mean_square / batch.mean).evalf(40))
        root = Fraction(math.isqrt(square.numerator * square.denominator) + 1, square.denominator)
        loss = min(root, _ONE)
        return loss if quantity == _LOSS else sizes.demand * (1 - loss)

    def _value(self, quantity: Quantity, system: System) -> Fraction | None:
        sizes = self.candidates
        if (measures := sizes.measures(system)) is None:
            return None
        if quantity in measures:
            return measures[quantity]
        if quantity.name == "lifted":
            return measures[_THROUGHPUT] + sizes.fall * system.servers * measures[_UTILIZATION]
        admitted = measures[_THROUGHPUT] + sizes.theta * measures[_LQ]
        if quantity == _ADMITTED:
            return admitted
        tail = measures[Quantity(quantity.name.split()[0], quantity.argument)]
        if quantity.name in _BACKLOGS:
            return tail * admitted / (system.servers * sizes.mu)
        return measures[_LOSS] + (1 - measures[_LOSS]) * tail


def _sum(x: Bound, y: Bound) -> Bound:
    """Adding infinity would turn a fraction into a float, which it may be too large for."""
    return math.inf if math.inf in (x, y) else x + y


def _times(factor: Fraction, x: Bound) -> Bound:
    """As `_sum`, for a positive `factor`."""
    return x if x == math.inf else factor * x


def _difference(x: Bound, y: Bound, upper: bool) -> Bound:
    """A bound on x − y, which is not negative. It allows for rounding, since they may cancel."""
    rounding = y / 10 ** (DIGITS - 1)
    return max(x - y + (rounding if upper else -rounding), _ZERO)


def _attained(sizes: Candidates, target: Target) -> bool:
    """Whether a size may have the very value that bounds `target` without solving.

    Every state has a positive probability. So finite room loses somebody, a waiting place makes
    somebody wait and perhaps abandon, and the servers are sometimes busy and sometimes idle.
    """
    all_served = sizes.unlimited and not sizes.theta
    none_wait = not (sizes.unlimited or sizes.waiting_room)
    match target.quantity.name:
        case "loss_probability":
            return sizes.unlimited
        case "throughput":
            return all_served
        case "utilization":
            return all_served and not target.at_most
        case "abandon_probability" if not sizes.theta:
            return True
        case "L":
            return sizes.unlimited and sizes.theta == sizes.mu
        case "W":  # it is 1/μ if none wait, or if waiting ends as soon as service does
            return sizes.theta == sizes.mu or none_wait
    return target.at_most and none_wait


def out_of_reach(candidates: Candidates, target: Target) -> bool:
    """Whether `target` asks for more than any size gives, or for what sizes only tend to."""
    best = Span(candidates, candidates.first, candidates.last, solving=False).best(target)
    if _attained(candidates, target) or best == math.inf:
        return not target.allows(best)
    margin = best / 10**30
    return target.bound <= best + margin if target.at_most else target.bound >= best - margin


def past_limit(sizes: Candidates, target: Target) -> bool:
    """Whether `target` is shown to fail at every size that can be solved, by no large solve."""
    if sizes.last is not None or sizes.first > sizes.limit:
        return False
    best = Span(sizes, sizes.first, sizes.limit, solving=False).best(target)
    if target.quantity == _UTILIZATION and target.at_most and sizes.growth is not Growth.CAPACITY:
        enough = min(sizes.fewest_to_keep_up, sizes.limit)
        if not (best or sizes.full or target.allows(sizes.offered_load / sizes.limit)):
            # Fewer servers are busier, by 4, and more have no less throughput, by 3.
            best = Span(sizes, enough, enough).best(target) * enough / sizes.limit
    return not target.allows(best)
