"""The embedded chain for light-tailed inter-arrival times, in nearly linear time.

Few customers leave between two arrivals, so only a band of each row of D is followed. A longer
fall is bounded by Chernoff's inequality: for any u > 0, with r the departure rates,

    P(m customers become j or fewer) <= E[exp(u T)] rho(j + 1) ... rho(m),
    where rho(n) = r(n) / (r(n) + u).

A fall that is left out crosses some cuts between n and n - 1. If at each cut all such falls carry
less than epsilon times the flow from n straight to n - 1, that flow can stand in for them. The
result is then exact for a chain whose entries are within a relative epsilon of the true ones, so
each probability, however small, is within a relative 2 N epsilon. Where that test fails, the band
is widened and the chain solved again.

Where customers abandon, the band begins at the threshold of `steep`, which has the levels above.
"""

from symqueue.algorithms.chains.chain import Found
from symqueue.algorithms.chains.steep import SteepChain
from symqueue.algorithms.laws.law import Tilt
from symqueue.algorithms.numbers.arithmetic import (
    Indices,
    Real,
    Vector,
    all_of,
    any_of,
    epsilon,
    exp,
    indices,
    larger,
    log,
    smaller,
    tiny,
    zeros,
)
from symqueue.algorithms.numbers.vectors import total
from symqueue.progress import track

#: The band widens by a quarter from one zone to the next, so no capacity needs more zones.
_MOST_ZONES = 64
#: In less room than this, a band saves less than its test costs.
LEAST_BANDED_CAPACITY = 80


class BandedChain(SteepChain):
    """The rarer a level, the longer the falls to it that matter, so the band widens downward.

    Zone z has the levels above tops[z + 1] up to tops[z], and a band widths[z] wide. The widths
    are estimates; it is the test in `widen` that makes the result right.
    """

    zones: int
    tops: Indices
    widths: Indices
    #: The bound for the last zone, and log(pi(n) / pi(n - 1)) near the level.
    tilt: Tilt
    slope: Real
    #: The least width, beyond one departure for each customer of a batch.
    margin: int
    #: Widths are chosen so that what they leave out looks like epsilon^(caution / 2).
    caution: int
    #: A lower bound on P(n, n - 1); for n = 0, on the mean time empty.
    steps_down: Vector

    def plan(self) -> None:
        self.find_threshold()
        self.margin = 16 if self.threshold >= LEAST_BANDED_CAPACITY else self.threshold
        self.caution = 3

    def row_size(self) -> int:
        capacity = self.admission.capacity
        self.steps_down = zeros(capacity + 1)
        self.tops = indices(_MOST_ZONES)
        self.widths = indices(_MOST_ZONES)
        self.zones = 0
        self.slope = 0
        above_threshold = min(self.fall_limit, capacity - self.threshold)
        return self.open_zone(self.threshold, self.margin + self.admission.reach) + above_threshold

    def looks_enough(self, level: int, width: int) -> bool:
        """Whether falls from `level` past `width` look negligible beside the levels they reach.

        Going down, pi(n) / pi(n - 1) rises about as fast as the departure rate falls, once that
        is below the `busy_rate`.
        """
        rates = self.rates
        middle = rates[level - min(width // 2, level // 5)]
        rate = smaller(rates[level], larger(middle, self.busy_rate))
        fall = self.slope - log((middle + self.tilt.u) / rate)
        return all_of(self.tilt.log_moment + (width - 3) * fall < self.caution * log(epsilon()) / 2)

    def open_zone(self, top: int, width: int) -> int:
        """Start a zone at `top`, at least `width` wide. Returns the length of its rows."""
        rate = self.departures.fastest(0, top)
        while 2 * width < top:
            self.tilt = self.law.tilt(rate, width + 1)
            if self.looks_enough(top, width):
                break
            width += width // 4
        # A band that nearly reaches 0 saves little, and the last cuts are the hardest to pass.
        width = width if 2 * width < top else top
        self.tops[self.zones] = top
        self.widths[self.zones] = width
        self.zones += 1
        return width + 2

    def review(self, level: int, visits: Vector, at: int) -> None:
        width = self.widths[self.zones - 1]
        if width >= level - 1 or level > self.threshold:
            return
        # One step of Newton's method for the x > 1 at which the sum of visits(k) / x^k is 1.
        mass = tiny()
        moment = tiny()
        shrink = exp(-self.slope)
        for below in range(self.climbers, 0, -1):
            mass = (mass + visits[at + below - 1]) * shrink
            moment = moment * shrink + mass
        if self.admission.memoryless:
            mass = mass + self.admission.ratio() * shrink
            moment = mass
        if any_of((mass > 1) | (self.slope > 0) | (self.rates[level] > self.busy_rate)):
            self.slope = larger(self.slope + log(mass + tiny()) * mass / (moment + tiny()), 0)
            if 2 * width >= level or not self.looks_enough(level - 1, width):
                self.lengthen(self.open_zone(level - 1, width + width // 4))

    def lengthen(self, size: int) -> None:
        """Make room for longer rows, and keep what they hold."""
        rows = self.rows
        shorter = self.size
        self.make_rows(max(size, shorter))
        for below in range(self.admission.reach):
            for k in range(shorter):
                self.rows[below * self.size + k] = rows[below * shorter + k]

    def enter(self, level: int) -> None:
        self.follow_band(level, self.widths[self.zones - 1])
        for below in range(min(self.admission.reach + 1, self.live - 1)):
            chance = self.chances[below]
            if self.admission.balking:
                chance = self.admission.outcome(level - below, below)
            step = chance * self.start[below + 1]
            self.steps_down[level - below] = self.steps_down[level - below] + step

    def pass_over(self, high: int, low: int) -> None:
        for level in range(high, low - 1, -1):
            self.enter(level)

    def could_fail(self, zone: int, found: Found, after: Vector) -> bool:
        """Whether the falls left out of `zone` could show at some cut."""
        top = self.tops[zone]
        width = self.widths[zone]
        lowest = max(max(self.tops[zone + 1], width), found.bottom)
        if top <= lowest:
            return False
        tilt = self.law.tilt(self.departures.fastest(0, top), width + 1)
        # Each rho takes a share of E[exp(u T)], which by itself could overflow.
        share = exp(tilt.log_moment / (width + 1))
        factors = zeros(top + 1)
        for n in range(max(found.bottom - width, 0), top + 1):
            factors[n] = share * self.rates[n] / (self.rates[n] + tilt.u)
        # left_out[m] bounds the flow from m to below its band, and `deeper` all that crosses the
        # cut from levels whose band ends at or above it.
        left_out = zeros(top + width + 1)
        deeper: Real = 0
        for cut in track(range(top, found.bottom, -1), "Bound", top):
            if cut > lowest:
                flow = after[cut]
                for n in range(cut - width, cut + 1):
                    flow = flow * factors[n]
                left_out[cut] = flow
            deeper = deeper * factors[cut] / share + left_out[cut + width]
            crossing = deeper + total(left_out, cut, cut + width if cut + width > lowest else 0)
            if self.could_show(crossing, cut, found):
                return True
        # Those who empty the system then leave it so for less than 1 / u in this bound.
        return found.bottom == 0 and self.could_show(deeper / tilt.u, 0, found)

    def could_show(self, flow: Real, cut: int, found: Found) -> bool:
        """Whether `flow` is more than epsilon times the flow from `cut` straight down."""
        return any_of(flow > epsilon() * found.pre_arrival[cut] * self.steps_down[cut] + tiny())

    def widen(self, found: Found) -> bool:
        if self.departures.may_abandon and self.raise_fall_limit(found):
            return True
        if self.widths[0] >= self.threshold:
            return False
        after = self.admission.post_arrival(found.pre_arrival, found.bottom)
        # No fall from above is likelier to pass the band than one from the threshold.
        after[self.threshold] = total(after, self.threshold, self.admission.capacity + 1)
        for zone in range(self.zones):
            if self.could_fail(zone, found, after):
                self.margin = max(2 * self.widths[0], self.widths[1])
                self.caution += 2
                return True
        return False
