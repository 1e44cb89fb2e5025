"""Queues with symbols, and the true value of each name in their formulas, from the chain."""

import functools
import itertools
import math
import operator
from fractions import Fraction

import mpmath
import sympy
from sympy import Rational
from sympy.core.function import AppliedUndef

from oracles.independent import MEASURES, continuous_chain, number
from symqueue import Astar, Queue

VALUES = {"lam": "3/2", "mu": "7/5", "theta": "2/3", "mu1": "3", "mu2": "7/4", "mu3": "9/2"}
VALUES = {name: Rational(x) for name, x in VALUES.items()}
SIZES = {"pmf([0.5, 0.25, 0.25])": ["1/2", "1/4", "1/4"], "fixed(2)": [0, 1], None: [1]}
SIZES["geometric(p=0.9)"] = [Fraction(9, 10**k) for k in range(1, 25)]
PMF, E2, M = "pmf([0.5, 0.25, 0.25])", "erlang(k=2)", "exponential"
SPEEDS = "[mu1, mu2, mu3]"
#: Unlimited room is cut here, which loses less than the tolerance.
CUT, TOLERANCE = 36, 1e-9
NAMES = {"L_q": "Lq", "W_q": "Wq", "lam_eff": "throughput", "U": "utilization", "L": "L", "W": "W"}
NAMES |= {"P_loss": "loss_probability", "P_wait": "wait_probability", "P_ab": "abandon_probability"}
ALL_MEASURES = [*MEASURES, "abandon_probability"]


def substituted(expr):
    """`expr` with numbers for symbols. General arrivals are Erlang-2, at the rate lam."""
    expr = expr.replace(Astar, lambda n, s: sympy.factorial(n + 1) * 9 / (s + 3) ** (n + 2))
    return expr.xreplace({x: VALUES[x.name] for x in expr.atoms(sympy.Symbol) if x.name in VALUES})


def fraction(expr):
    return Fraction(str(substituted(sympy.S(expr))))


class Truth:
    """What each name means, from the continuous-time chain and the death process's resolvent."""

    def __init__(self, queue):
        self.queue, self.top = queue, queue.capacity or CUT
        self.c = c = min(queue.servers, self.top)
        speeds = queue.service_rate
        speeds = [fraction(x) for x in (speeds if isinstance(speeds, tuple) else [speeds] * c)]
        self.theta, self.lam = fraction(queue.abandon_rate), fraction(queue.arrival_rate)
        busy = [min(n, c) for n in range(self.top + 5)]
        self.r = [b * speeds[b - 1] + (n - b) * self.theta for n, b in enumerate(busy)]
        self.sizes = [Fraction(x) for x in SIZES[queue._model.summary()["batch"]]]
        self.phases = len((queue.arrivals.phases() or [[1, 0]])[0])
        self.speed = speed = self.phases * self.lam
        law = ([1], [[-speed]]) if self.phases == 1 else ([1, 0], [[-speed, speed], [0, -speed]])
        chain = continuous_chain(*law, c, self.top, None, self.sizes, queue.rejection, self.r)
        self.admitted = chain["throughput"]
        chain["abandon_probability"] = self.theta * chain["Wq"]
        chain["throughput"] -= self.theta * chain["Lq"]
        chain["utilization"] *= queue.servers != math.inf
        self.chain, self.pi = chain, [number(x) for x in chain["pre_arrival"]]
        self.named, self.death = functools.cache(self.named), functools.cache(self.death)

    def death(self, m, j, phases):
        if j > m or not phases or m >= len(self.r):
            return int(j == m)
        speed, rate = number(self.speed), number(self.r[m])
        fewer = self.death(m - 1, j, phases) if m else 0
        return (speed * self.death(m, j, phases - 1) + rate * fewer) / (speed + rate)

    def step(self, i, j):
        room = self.queue.capacity or math.inf
        overflow = i if self.queue.rejection == "full" else room
        levels = ((x, i + k if i + k <= room else overflow) for k, x in enumerate(self.sizes, 1))
        return sum(number(x) * self.death(m, j, self.phases) for x, m in levels)

    def skipping(self, n, i, j):
        higher = range(n + 1, self.top + 1)
        if not higher:
            return self.step(i, j)
        stay = mpmath.matrix([[(a == b) - self.step(a, b) for b in higher] for a in higher])
        lands = mpmath.lu_solve(stay, [self.step(a, j) for a in higher])
        return self.step(i, j) + sum(self.step(i, a) * x for a, x in zip(higher, lands))

    @functools.cached_property
    def roots(self):
        """The ratios of the tail with batches: the z inside the unit circle for which z^n balances
        the flows far from the boundary, where departures are Poisson at the rate r(c)."""
        z, speed, full = sympy.Dummy(), *map(Rational, (self.speed, self.r[self.c]))
        if self.queue.batch.largest is None:
            rise = self.sizes[0] / (z - 1 + self.sizes[0])
        else:
            rise = sum(x / z**k for k, x in enumerate(self.sizes, 1))
        balance = sympy.cancel(rise * (speed / (speed + full * (1 - z))) ** self.phases - 1)
        found = [x for x in sympy.nroots(sympy.numer(balance), n=40) if abs(x) < 0.999]
        named = {f"sigma{k}": mpmath.mpmathify(x) for k, x in enumerate(found, 1)}
        return named | {"sigma": named["sigma1"]}

    def divided(self, j, m):
        """A*[r(j), ..., r(m)], as the corner of A* at a bidiagonal matrix of those rates."""
        shifted = mpmath.diag([number(self.speed + x) for x in self.r[j : m + 1]])
        for k in range(m - j):
            shifted[k, k + 1] = 1
        return ((number(self.speed) * shifted**-1) ** self.phases)[0, m - j]

    def named(self, name, *at):
        pi, c, queue = self.pi, self.c, self.queue
        if name == "Astar":
            rising = mpmath.rf(self.phases, at[0]) * number(self.speed) ** self.phases
            return rising / (at[1] + number(self.speed)) ** (at[0] + self.phases)
        if name.startswith("sigma") and len(self.sizes) > 1:
            return self.roots[name]
        if name == "G_q":
            rate, ahead = number(self.r[c]), enumerate(self.chain["ahead"][c:], 1)
            return sum(
                number(x) * mpmath.gammainc(k, rate * at[0], regularized=True) for k, x in ahead
            )
        at = tuple(map(int, at))
        if name in NAMES or name in VALUES:
            return number(self.chain[NAMES[name]] if name in NAMES else VALUES[name])
        if name in ("pi", "p") and len(at) == 1:
            values = pi if name == "pi" else self.chain["time_average"]
            return number(values[at[0]]) if 0 <= at[0] <= self.top else 0
        from_top = queue.capacity and len(self.sizes) == 1
        unit = 0 if self.phases == 1 else -1 if from_top else 0 if queue.capacity else c - 1
        n = at[0] if at else None
        meanings = {
            "r": lambda: self.r[n] if n < len(self.r) else 1,
            "b": lambda: self.sizes[n - 1] if n <= len(self.sizes) else 0,
            "D": lambda: self.death(*at, self.phases),
            "p": lambda: self.step(*at),
            "p*": lambda: self.step(*at),
            "Q": lambda: self.skipping(*at),
            "x": lambda: pi[n] / pi[unit] if n <= self.top else 0,
            "a": lambda: sum(self.step(n, j) for j in range(at[1] + 1)) if at else self.chain["L"],
            "f": lambda: (self.chain["ahead"] + [0] * 9)[n] * self.admitted / self.lam,
            "C": lambda: sum(math.comb(k, n) * x for k, x in enumerate(pi)),
            "G": lambda: sum(pi[i] * self.step(i, n) for i in range(c - 1, CUT)) / pi[c - 1],
            "S": lambda: sum(pi[c:]) / pi[c],
            "Z": lambda: 1 / pi[unit],
            "sigma": lambda: pi[c + 2] / pi[c + 1],
            "alpha": lambda: self.r[c] / self.theta,
            "beta": lambda: self.lam / self.theta,
            "lam_in": lambda: self.admitted,
            "pi_in": lambda: (self.chain["ahead"] + [0] * 9)[n],
        }
        return number(meanings[name]())

    def value(self, expr, env):
        if expr.is_Number:
            return mpmath.inf if expr is sympy.oo else number(expr)
        if expr.is_Symbol:
            return env[expr.name] if expr.name in env else self.named(expr.name)
        if expr.is_Add:
            return mpmath.fsum([self.value(x, env) for x in expr.args])
        if expr.is_Mul or expr.is_Pow:
            operation = operator.mul if expr.is_Mul else mpmath.power
            return functools.reduce(operation, [self.value(x, env) for x in expr.args])
        if isinstance(expr, sympy.Sum | sympy.Product | sympy.Integral):
            *inner, (x, low, high) = expr.limits
            body = expr.func(expr.function, *inner) if inner else expr.function
            low, high = (self.value(end, env) for end in (low, high))

            def at(point):
                return self.value(body, env | {x.name: point})

            if isinstance(expr, sympy.Integral):
                return mpmath.quad(at, [low, high])
            combine = mpmath.fsum if isinstance(expr, sympy.Sum) else mpmath.fprod
            return combine(at(mpmath.mpf(k)) for k in range(int(low), int(min(high, CUT)) + 1))
        if isinstance(expr, sympy.Indexed):
            return self.named(expr.base.name, *(self.value(x, env) for x in expr.indices))
        if type(expr).__name__ == "DividedDifference":
            return self.divided(*(int(self.value(x.args[0], env)) for x in expr.args))
        values = [self.value(x, env) for x in expr.args]
        if isinstance(expr, AppliedUndef | Astar):
            return self.named(expr.func.__name__, *values)
        if isinstance(expr, sympy.lowergamma):
            return mpmath.gammainc(values[0], 0, values[1])
        return getattr(mpmath, type(expr).__name__)(*values)

    def holds(self, step):
        """Whether the step is true at every small value of its indices, and there is one."""
        indices = [x.name for x in step.subject.atoms(sympy.Symbol) if x.is_integer]
        indices += ["s"] * isinstance(step.subject, Astar)
        states = [mpmath.mpf(k) for k in range((self.queue.capacity or 5) + 1)]
        checked = 0
        for values in itertools.product(states, repeat=len(indices)):
            env = dict(zip(indices, values, strict=True))
            spans = ([self.value(x, env) for x in span.terms] for span in step.conditions)
            skipped = str(step.subject).startswith("Q") and "n" in env
            if all(x == sorted(x) for x in spans) and not (skipped and env["n"] < max(values)):
                left, right = self.value(step.subject, env), self.value(step.expression, env)
                if abs(left - right) > TOLERANCE * max(abs(left), 1e-3):
                    return False
                checked += 1
        return checked > 0


FINITE = [
    Queue(1, 2, M, abandon_rate="theta"),
    Queue(3, 6, M, abandon_rate="theta"),
    Queue(2, 4, abandon_rate="theta"),
    Queue(2, 2, E2, abandon_rate="theta"),
    Queue(2, 4, E2, abandon_rate="mu"),
    Queue(3, 5, service_rate=SPEEDS),
    Queue(3, 4, E2, 2, SPEEDS, abandon_rate="theta"),
    Queue(2, 4, E2, 3, 2, PMF, abandon_rate=1),
    Queue(2, 4, batch=PMF, rejection="full", abandon_rate="theta"),
    Queue(3, 5, M, None, SPEEDS, PMF, "full", abandon_rate="theta"),
    Queue(2, 5, M, batch="geometric(p=0.9)", abandon_rate="theta"),
]
#: Total rates that fall, and that meet again.
MEETING = [Queue(3, 7, E2, 2, [3, 2, 1]), Queue(3, 7, E2, 2, [4, 1, "2/3"], abandon_rate=1)]
GEOMETRIC = [
    Queue(2, None, M, service_rate="[mu1, mu2]"),
    Queue(3, None, M, service_rate=SPEEDS),
    Queue(3, None, service_rate=SPEEDS),
    Queue(2, None, E2, 1, [3, 2]),
    Queue(4, None, E2, 1, [7, 1, 3, 1]),
]
ERLANG_A = [
    Queue(1, None, M, abandon_rate="theta"),
    Queue(3, None, M, abandon_rate="theta"),
    Queue(3, None, M, None, SPEEDS, abandon_rate="theta"),
    Queue(2, None, M, 5, 1, abandon_rate=2),
]
ENDLESS = [Queue("inf", None, M), Queue("inf"), Queue("inf", None, E2, 3, 2)]
BATCH_TAILS = [
    Queue(3, None, M, None, SPEEDS, PMF),
    Queue(3, None, E2, "1/2", SPEEDS, "fixed(2)"),
    Queue(3, None, E2, 1, [9, 1, 2], "geometric(p=0.9)"),
    Queue(2, None, E2, "1/2", [3, 2], "fixed(2)"),
    Queue(2, None, E2, "1/2", [8, 3], PMF),
    Queue(2, None, "erlang(k=1)", "1/2", [3, 2], "fixed(2)"),
]
OPEN = [
    Queue(2, None, service_rate="[mu1, mu2]", abandon_rate="theta"),
    Queue(3, None, E2, 2, SPEEDS, PMF, abandon_rate=2),
    Queue(2, None, M, batch=PMF, abandon_rate=2),
    Queue("inf", batch="fixed(2)"),
]
EVERY = FINITE + MEETING + GEOMETRIC + ERLANG_A + ENDLESS + BATCH_TAILS + OPEN
