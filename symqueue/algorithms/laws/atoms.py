"""Inter-arrival times with finitely many values: observed ones, or a quadrature rule's nodes."""

from typing import NamedTuple

from symqueue.algorithms.counts import Panjer, with_tails
from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Events, Law, Tilt, Transformed
from symqueue.algorithms.numbers.arithmetic import (
    Mask,
    Real,
    Vector,
    all_of,
    any_of,
    epsilon,
    exp,
    expm1,
    exponent_room,
    insist,
    larger,
    log,
    log1p,
    real,
    tiny,
    where,
    zeros,
)
from symqueue.algorithms.numbers.vectors import copy_into, dot
from symqueue.algorithms.rows.choice import counted_row
from symqueue.progress import track

#: Atoms are taken so many at a time, which bounds the memory that millions of them need.
_MOST_IN_BLOCK = 4096
#: A time is long if it exceeds so many mean patiences.
_PATIENCES = 20
#: The most panels of a uniform law's quadrature.
_MOST_PANELS = 500


class Beyond(NamedTuple):
    """P(K >= n) and E[max(K - n, 0)], for a count K."""

    chance: Real
    excess: Real


class Atoms(Law):
    """T is `unit` times one of `count` rising `places`, with the probabilities `shares`.

    The events within T are a mixture of Poisson counts, one for each atom. Of two such counts, the
    one with the lower mean falls ever further behind as n grows. So an atom that is negligible
    beside longer ones stays so, and is dropped.
    """

    count: int
    places: Vector
    shares: Vector
    unit: Real
    average: Real
    #: The events that were last counted, since counting them again takes a pass over the atoms.
    known: Events
    #: Nearby atoms, merged at the longest of them. That is close enough for a bound.
    groups: int
    group_times: Vector
    group_shares: Vector

    def __init__(self, count: int, places: Vector, shares: Vector, unit: Real) -> None:
        self.count = count
        self.places = places
        self.shares = shares
        self.unit = unit
        self.average = unit * dot(places, shares, count)
        self.known = Events(0, with_tails(zeros(0), 0, 1, 0))
        self.groups = 0

    def mean(self) -> Real:
        return self.average

    def transformed(self, s: Real) -> Transformed:
        value: Real = 0
        complement: Real = 0
        for i in range(self.count):
            exponent = -s * self.unit * self.places[i]
            value = value + self.shares[i] * exp(exponent)
            complement = complement - self.shares[i] * expm1(exponent)
        return Transformed(value, complement)

    def damp(self, scale: Real, first: int, stop: int, terms: Vector) -> None:
        """Start `terms` with share exp(-scale (place - places[first])), for a block of atoms."""
        for i in range(first, stop):
            terms[i - first] = self.shares[i] * exp(scale * (self.places[first] - self.places[i]))

    def block_start(self, scale: Real, stop: int, length: int) -> int:
        """The first of the atoms before `stop` that can be summed together."""
        longest = scale * self.places[stop - 1]
        # The tail at `length` is found in one way for means above it, and in another for the rest.
        lowest = larger(where(longest > length + 20, length + 1, 0), longest - exponent_room())
        first = max(stop - _MOST_IN_BLOCK, 0)
        last = stop - 1
        while first < last:
            middle = (first + last) // 2
            if any_of(scale * self.places[middle] < lowest):
                first = middle + 1
            else:
                last = middle
        return first

    def mix(self, s: Real, weights: Vector, length: int, tails: bool) -> Beyond:
        """Fill in `length` weights, block by block from the longest atoms. With `tails`, also find
        what lies beyond them."""
        scale = s * self.unit
        terms = zeros(min(self.count, _MOST_IN_BLOCK))
        ratios = zeros(min(self.count, _MOST_IN_BLOCK))
        result = Beyond(0, 0)
        stop = self.count
        for _ in track(range(self.count), "Inter-arrival times"):
            first = self.block_start(scale, stop, length)
            self.damp(scale, first, stop, terms)
            longest = scale * self.places[stop - 1]
            # Rounding in a ratio grows with its power, so the longest atom's is exactly 1.
            top = real(1) * where(longest > 0, self.places[stop - 1], 1)
            below = Beyond(0, 0)
            block = Beyond(0, 0)
            share: Real = 0
            moment: Real = 0
            for i in range(first, stop):
                ratios[i - first] = self.places[i] / top
                share = share + self.shares[i]
                moment = moment + self.shares[i] * self.places[i]
            shortest = scale * self.places[first]
            heavy = shortest > length
            poisson = PoissonBlock(terms, ratios, stop - first, Panjer(longest, 0, 0, -shortest))
            if all_of(heavy):
                poisson.drop_longest(length)
            # In doubles, a block this far out has no weight that does not underflow.
            if any_of(shortest < 4 * length) or any_of(exp(-shortest / 3) >= tiny()):
                below = poisson.add_to(weights, length, epsilon() / self.count)
            if tails and not all_of(heavy):
                block = poisson.rest(length, heavy)
            # With a mean above `length`, the tail is too heavy for its complement to cancel much.
            chance = where(heavy, share - below.chance, block.chance)
            excess = where(heavy, scale * moment - length * share + below.excess, block.excess)
            result = Beyond(result.chance + chance, result.excess + excess)
            stop = first
            if stop == 0:
                break
        return result

    def weights(self, s: Real, length: int) -> Vector:
        weights = zeros(length)
        self.mix(s, weights, length, False)
        return weights

    def events(self, s: Real, length: int) -> Events:
        # A higher rate serves too, unless it adds many events even to the shortest time.
        spare = self.known.rate - s
        close = (spare >= 0) & (2 * spare <= s) & (spare * self.unit * self.places[0] < length)
        if length > self.known.counts.length or not all_of(close):
            weights = zeros(length)
            beyond = self.mix(s, weights, length, True)
            self.known = Events(s, with_tails(weights, length, beyond.chance, beyond.excess))
        return self.known

    def death_row(self, departures: Departures, top: int, depth: int) -> Vector:
        # Short times make the recurrence for impatient customers cancel, and long ones take so many
        # steps of uniformisation that doubles would show their rounding. So the two go apart.
        if departures.may_abandon and any_of(tiny() > 0) and top > departures.servers:
            split = 0
            while split < self.count and any_of(
                departures.abandon * self.unit * self.places[split] < _PATIENCES
            ):
                split += 1
            if split > 0 and split < self.count:
                row = counted_row(self.part(0, split), departures, top, depth)
                rest = counted_row(self.part(split, self.count), departures, top, depth)
                for d in range(depth + 2):
                    row[d] = row[d] + rest[d]
                return row
        return counted_row(self, departures, top, depth)

    def part(self, first: int, stop: int) -> "Atoms":
        """Some of the atoms, whose shares then sum to less than 1."""
        places = zeros(stop - first)
        shares = zeros(stop - first)
        copy_into(places, self.places, first, stop - first)
        copy_into(shares, self.shares, first, stop - first)
        return Atoms(stop - first, places, shares, self.unit)

    def merge(self) -> None:
        """Make the groups, from the longest: each spans a tenth of its time, or the shortest."""
        self.group_times = zeros(self.count)
        self.group_shares = zeros(self.count)
        lowest: Real = 0
        for i in range(self.count - 1, -1, -1):
            if self.groups == 0 or any_of(self.places[i] < lowest):
                time = self.unit * self.places[i]
                lowest = (time - (time + self.average) / 10) / self.unit
                self.group_times[self.groups] = time
                self.groups += 1
            last = self.groups - 1
            self.group_shares[last] = self.group_shares[last] + self.shares[i]

    def log_moment(self, u: Real) -> Real:
        """An upper bound on log E[exp(u T)]."""
        longest = self.group_times[0]
        moment: Real = 0
        for g in range(self.groups):
            moment = moment + self.group_shares[g] * exp(u * (self.group_times[g] - longest))
        return u * longest + log(moment)

    def tilt(self, rate: Real, events: int) -> Tilt:
        if self.groups == 0:
            self.merge()
        u = larger(events / self.group_times[0] - rate, 1 / self.group_times[0])
        best = Tilt(u, u * self.group_times[0])
        overlong: Real = 0
        for g in range(self.groups):
            overlong = overlong + where(
                rate * self.group_times[g] > events, self.group_shares[g], 0
            )
        # So many events are not rare whatever u is. Otherwise climb while the bound improves.
        improved = overlong < epsilon()
        while any_of(improved):
            log_moment = self.log_moment(u)
            gain = events * log1p((u - best.u) / (rate + best.u))
            improved = improved & (log_moment - best.log_moment <= gain)
            best = Tilt(where(improved, u, best.u), where(improved, log_moment, best.log_moment))
            u = u * 3 / 2
        return best


class PoissonBlock:
    """The weights of a block of atoms: factor(n) times the sum over i of term(i) ratio(i)^n.

    A ratio is an atom's time over the block's longest. Only `first` <= i < `stop` still count.
    """

    terms: Vector
    ratios: Vector
    first: int
    stop: int
    factors: Panjer

    def __init__(self, terms: Vector, ratios: Vector, count: int, factors: Panjer) -> None:
        self.terms = terms
        self.ratios = ratios
        self.first = 0
        self.stop = count
        self.factors = factors

    def drop_longest(self, length: int) -> None:
        """Drop atoms so long that they add nothing at `length`, and so nothing before it."""
        least = epsilon() * self.terms[0] * self.ratios[0] ** length / self.stop
        while all_of(self.terms[self.stop - 1] * self.ratios[self.stop - 1] ** length < least):
            self.stop -= 1

    def advance(self) -> Real:
        """The sum of the terms, which then move on to the next n."""
        terms = self.terms
        ratios = self.ratios
        result: Real = 0
        for i in range(self.first, self.stop):
            term = terms[i]
            result = result + term
            terms[i] = term * ratios[i]
        return result

    def add_to(self, weights: Vector, length: int, tolerance: Real) -> Beyond:
        """Add the weights w(n) for n < length. Returns their sum, and that of (length - n) w(n)."""
        chance: Real = 0
        shortfall: Real = 0
        for n in track(range(length), "Events", length):
            factor = self.factors.next()
            weight = factor * self.advance()
            weights[n] = weights[n] + weight
            chance = chance + weight
            shortfall = shortfall + (length - n) * weight
            negligible = tolerance * weights[n]
            while self.first < self.stop:
                term = self.terms[self.first]
                ratio = self.ratios[self.first]
                # A time of 0 outweighs longer ones at n = 0, so it stays until that is past.
                matters = (term > 0) & (term * factor >= negligible * ratio)
                if any_of(matters | ((ratio == 0) & (n == 0))):
                    break
                self.first += 1
            if self.first == self.stop:
                break
        return Beyond(chance, shortfall)

    def rest(self, length: int, unwanted: Mask) -> Beyond:
        """Sum the weights from `length` on, until a geometric series bounds what is left."""
        chance: Real = 0
        excess: Real = 0
        while self.first < self.stop:
            past = self.factors.n - length
            weight = self.factors.next() * self.advance()
            chance = chance + weight
            excess = excess + past * weight
            if all_of(unwanted | self.factors.spent(weight, past, excess)):
                break
        return Beyond(chance, excess)


def sorted_atoms(count: int, places: Vector, shares: Vector, unit: Real) -> Atoms:
    """`Atoms` whose places may come in any order, which may differ from point to point."""
    for i in range(1, count):
        k = i
        while k > 0 and any_of(places[k - 1] > places[k]):
            swap = places[k - 1] > places[k]
            place = places[k]
            share = shares[k]
            places[k] = where(swap, places[k - 1], place)
            places[k - 1] = where(swap, place, places[k - 1])
            shares[k] = where(swap, shares[k - 1], share)
            shares[k - 1] = where(swap, share, shares[k - 1])
            k -= 1
    return Atoms(count, places, shares, unit)


def uniform_atoms(
    low: Real, high: Real, rate: Real, top: int, count: int, nodes: Vector, masses: Vector
) -> Atoms:
    """The uniform law, by a Gauss rule on [0, 1] with `count` `nodes` and `masses`.

    The rule is repeated on panels that are each 100 events of this `rate` wide. They may widen in
    proportion to their distance from `low`, since a fall of up to `top` levels is smooth on that
    scale.
    """
    events = rate * (high - low)
    edges = zeros(_MOST_PANELS + 1)
    panels = 0
    while panels < _MOST_PANELS and any_of(events > edges[panels]):
        edges[panels + 1] = edges[panels] + larger(100, 50 * edges[panels] / (top + 50))
        panels += 1
    insist(events <= edges[panels])
    places = zeros(count * panels)
    shares = zeros(count * panels)
    for i in range(count * panels):
        start = edges[i // count] / edges[panels]
        width = edges[i // count + 1] / edges[panels] - start
        places[i] = low + (high - low) * (start + width * nodes[i % count])
        shares[i] = width * masses[i % count]
    return Atoms(count * panels, places, shares, 1)
