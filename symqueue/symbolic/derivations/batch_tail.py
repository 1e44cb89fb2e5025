"""Unlimited room with batches that are not Poisson, where the tail has several ratios."""

import sympy
from sympy import Sum, oo

from symqueue.model.batches import Geometric
from symqueue.model.symbols import Expr
from symqueue.symbolic.derivations.measures import measures, time_averages, waiting_in_batches
from symqueue.symbolic.derivations.setting import MEAN_SIZE, MEAN_SQUARE, cut
from symqueue.symbolic.derivations.tail_sums import (
    at_ratio,
    first_or_last_departure,
    sum_the_series,
    summed_entries,
)
from symqueue.symbolic.derivations.values import SPARE_DIGITS, written_out
from symqueue.symbolic.derivations.working import Working
from symqueue.symbolic.statements import Sentence, Step, equal, stated, within
from symqueue.symbolic.transitions.entries import specialised


def _root_towards(end: int, excess: Expr, z: Expr, digits: int) -> Expr | None:
    """The root between 0, where `excess` is negative, and `end`; None if it is extremely small.

    By bisection, since 1 is a root too, and may be close.
    """
    low, high = sympy.Float(0, 2 * digits), sympy.Float(end, 2 * digits)
    for _ in range(4 * digits + 200):
        middle = (low + high) / 2
        below = excess.xreplace({z: middle}).evalf(digits) < 0
        low, high = (middle, high) if below else (low, middle)
        if abs(high - low) * 10**digits < abs(high):
            return high
    return None


class BatchTail:
    """y(m) is the probability of m just after a batch. From c on, it mixes the roots' powers."""

    def __init__(self, w: Working) -> None:
        self.w, self.batch = w, w.model.batch
        self.y, self.K, self.roots = map(w.letters.indexed, ("y", "K", "sigma"))
        self.l, self.g = w.letters.index("l"), w.letters.function("g")
        self.count = self.batch.largest or 1

    def _over_roots(self, term: Expr) -> Expr:
        """The sum of `term`, which is written for the ratio z, with the weights K."""
        weighted = self.K[self.l] * term.subs(self.w.z, self.roots[self.l])
        return Sum(weighted, (self.l, 1, self.count))

    def _after_a_batch(self) -> Expr:
        w, m, i = self.w, self.w.names.m, self.w.names.i
        return Sum(w.pi(i) * w.names.b[m - i], (i, 0, m - 1))

    def _balance(self) -> None:
        w, y, c, z = self.w, self.y, self.w.c, self.w.z
        m, j, k = w.names.m, w.names.j, w.names.k
        w.part("The tail", "Find the geometric sequences that balance the states from {} on.", c)
        cut(w, " If that holds at every cut, each state is entered as often as it is left.")
        reason: str = Sentence(
            "Let {} be the probability that {} customers are present just after a batch arrives.",
            *(y[m], m),
        )
        w.state(y[m], self._after_a_batch(), reason, within(1, m), name="after")
        reason = "Departures then lead to what the next batch finds."
        w.state(w.pi(j), Sum(y[m] * w.names.D(m, j), (m, j, oo)), reason, within(1, j))
        reason = Sentence(
            "For {} every server stays busy, so count by the departures {}.", j >= c, k
        )
        w.state(w.pi(j), Sum(y[j + k] * w.names.w[k], (k, 0, oo)), reason, within(c, j))
        w.say(
            "Try a geometric sequence, {} from {} on. Then {} is {} times a series.",
            *(equal(y[m], z**m), c, w.pi(j), z**j),
        )
        sum_the_series(w)

    def _roots(self) -> None:
        w, z, g, count, sigma = self.w, self.w.z, self.g, self.count, self.roots[self.l]
        m, k, n, c, b = w.names.m, w.names.k, w.names.n, w.c, w.names.b
        w.part("The roots", "Say how many such sequences die away, and write the tail in them.")
        if isinstance(self.batch, Geometric):
            stop = self.batch.p
            reason = "With geometric sizes, each term of the sum for the next state shrinks alike."
            recursion = (1 - stop) * self.y[m] + stop * w.pi(m)
            w.state(self.y[m + 1], recursion, reason, within(1, m))
            reason = Sentence(
                "Put in the sequence and divide by {}, for the ratio {}.", z**m, self.roots[1]
            )
            right = 1 - stop + stop * at_ratio(w, self.roots[1])
            w.state(self.roots[1], right, reason)
            right = right.subs(self.roots[1], z)
            w.say(
                "One root is 1, which has no finite sum. The right side is convex and positive at "
                "0, and its slope at 1 is {}, which exceeds 1, so exactly one root lies between 0 "
                "and 1.",
                1 - stop + stop * w.rate(c) / w.lam,
            )
        else:
            sizes = Sum(b[k] * sigma ** (count - k), (k, 1, count))
            reason = Sentence(
                "Put {} into {}, and divide by {}, to see that each ratio {} must solve this.",
                *(
                    equal(w.pi(n), g(z) * z**n),
                    w.cite("after", "the equation for {}", self.y[m]),
                    z ** (m - count),
                    sigma,
                ),
            )
            w.state(sigma**count, sizes * at_ratio(w, sigma), reason, within(1, self.l, count))
            right = (sizes * at_ratio(w, sigma)).subs(sigma, z)
            w.say(
                "One root is 1, which has no finite sum. The right side is a power series with no "
                "negative coefficient. Its slope at 1 is {}, which exceeds the slope {} of the "
                "left side since {}. So on a circle of radius just under 1 the left side is the "
                "larger in size, and by Rouché's theorem there are exactly {} roots inside. They "
                "may be complex. We take them to be distinct; a repeated root is a limiting case.",
                *(count - MEAN_SIZE + w.rate(c) / w.lam, count, w.loads.rho < 1, count),
            )
        self._root_values(z**count - right)
        reason = Sentence(
            "The equations are linear, so they hold for any weights {} of these sequences.",
            self.K[self.l],
        )
        w.state(self.y[m], self._over_roots(z ** (m - c)), reason, within(c, m))
        w.state(w.pi(n), self._over_roots(g(z) * z ** (n - c)), reason, within(c, n))

    def _root_values(self, excess: Expr) -> None:
        """The roots of `excess` in decimals, if there are at most two, for then they are real."""
        w, values = self.w, self.w.values
        if not (values.decimals and self.count <= 2 and w.names.law_is_short):
            return
        excess = written_out(excess, 2)
        names = excess.atoms(sympy.Indexed) | {w.mu, w.names.r(w.c)}
        excess = excess.xreplace({x: values.of(x) or 0 for x in names})
        digits = values.digits + SPARE_DIGITS
        excess = specialised(excess, w.model.arrivals)
        ends = (-1, 1)[-self.count :]
        roots = [x for end in ends if (x := _root_towards(end, excess, w.z, digits)) is not None]
        if len(roots) < self.count:
            return
        for place, root in enumerate(roots, 1):
            values.settle(self.roots[place], root)
        found = [self.roots[k] for k in range(1, self.count + 1)]
        w.listed(found, "For this queue, bisection gives the following.")
        first, second = (
            values.settle(self.y[m], self._after_a_batch().subs(w.names.m, m))
            for m in (w.c, w.c + 1)
        )
        for place, (root, other) in enumerate(zip(roots, reversed(roots), strict=True), 1):
            weight = first if root == other else (second - other * first) / (root - other)
            values.settle(self.K[place], weight)

    def _boundary(self) -> None:
        w, c, z, g, y = self.w, self.w.c, self.w.z, self.g, self.y
        m, j, n, G = w.names.m, w.names.j, w.names.n, w.letters.function("G")
        w.part("The boundary equations", "Write down linear equations for the remaining unknowns.")
        w.say(
            "The unknowns are the weights {} and the {} for {}, which is {} numbers. The following "
            "are as many linear equations for them.",
            *(self.K[self.l], w.pi(n), n < c, c + self.count),
        )
        reason = Sentence(
            "The first {} of the tail must agree with their definition{}.", y[m], w.cite("after")
        )
        span = within(c, m, c + self.count - 1)
        w.state(self._over_roots(z ** (m - c)), self._after_a_batch(), reason, span)
        total = Sum(w.pi(n), (n, 0, c - 1)) + self._over_roots(g(z) / (1 - z))
        w.state(
            total, 1, "The probabilities sum to 1, and each geometric series has a closed form."
        )
        if c == 1:
            return
        reason = Sentence(
            "Each state {} below {}, other than 0, must balance, where {} collects the tail.",
            *(j, c, G(j, z)),
        )
        lower = Sum(y[m] * w.names.D(m, j), (m, j, c - 1))
        w.state(w.pi(j), lower + self._over_roots(G(j, z)), reason, within(1, j, c - 1))
        series = Sum(z ** (m - c) * w.names.D(m, j), (m, c, oo))
        w.state(G(j, z), series, reason, within(1, j, c))
        first_or_last_departure(w)
        formula = summed_entries(w, lambda k: G(k, z), z)
        reason = Sentence(
            "Solve {} for {}, starting from the series{} summed before; 0/0 stands for its limit.",
            *(w.cite("summed", "this"), G(j, z), w.cite("series")),
        )
        w.state(G(c, z), g(z), reason)
        w.state(G(j, z), formula, reason, within(1, j, c - 1))

    def write(self) -> None:
        w, c, z, n = self.w, self.w.c, self.w.z, self.w.names.n
        self._balance()
        self._roots()
        self._boundary()
        if w.values.decimals:
            reason = (
                "With the numbers of this queue put in, those linear equations give these values."
            )
            weights = [self.K[k] for k in range(1, min(self.count, 2) + 1)]
            w.listed([*weights, *(w.pi(k) for k in range(c + 1))], reason)
        found = w.letters.real("M")
        tail = self._over_roots(self.g(z) * (c / (1 - z) + z / (1 - z) ** 2))
        reason = Sentence(
            "The mean number {} that a batch finds comes from the geometric series and its "
            "derivative.",
            found,
        )
        w.values.define(self.g(z), lambda x: at_ratio(w, x))
        w.work(found, Sum(n * w.pi(n), (n, 0, c - 1)) + tail, reason)
        batch_measures(w, found)


def batch_measures(w: Working, found: Expr) -> None:
    """The time averages and the measures, from the mean number `found` by a batch."""
    n, c, i, k, speed = w.names.n, w.c, w.names.i, w.names.k, w.lam / w.rate(w.c)
    why = Sentence("the {} add up to the mean batch size, as each customer takes one place", w.f[n])
    time_averages(w, speed * (MEAN_SIZE - Sum(w.f[n], (n, 0, c - 2))), why)
    queue = w.rules.measures["Lq"]
    pairs = sympy.Mul(sympy.S.Half, MEAN_SQUARE + MEAN_SIZE, evaluate=False)
    extended = Sentence(
        "Extend the sum down to 0 and take the added terms off again; a batch of {} that finds {} "
        "takes the places {} to {}, and so adds {} to the extended sum.",
        *(k, i, i + 1, i + k, k * (i - c) + k * (k + 1) / 2),
    )
    total = MEAN_SIZE * (found - c) + pairs + Sum((c - 1 - n) * w.f[n], (n, 0, c - 2))
    reason = Sentence("In state {}, there are {} waiting.", n + 1, n + 1 - c)
    steps: list[Step] = [
        stated(queue, speed * Sum((n + 1 - c) * w.f[n], (n, c, oo)), reason),
        stated(queue, speed * total, extended),
    ]
    measures(w, {"wait_probability": [waiting_in_batches(w)], "Lq": steps})
