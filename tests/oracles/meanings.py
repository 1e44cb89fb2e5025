"""What each name in a worked solution stands for, in numbers."""

import functools
import itertools
import math

import mpmath
import sympy

from oracles.independent import number
from oracles.steps import integral
from oracles.true_values import CUT, Truth

#: Where the generating functions and the transform are compared.
POINTS = {"z": mpmath.mpf("0.4"), "s": mpmath.mpf("1.3"), "t": mpmath.mpf("0.3")}
_text = functools.cache(str)


class Meanings(Truth):
    """`Truth`, with the names that only a derivation has."""

    def busy(self, k):
        """The probability of k departures at the full rate in an Erlang time."""
        arrives = number(self.speed / (self.speed + self.r[self.c]))
        return math.comb(k + self.phases - 1, k) * arrives**self.phases * (1 - arrives) ** k

    def after(self, m):
        return sum(number(x) * self.named("pi", m - k) for k, x in enumerate(self.sizes, 1))

    @functools.cached_property
    def weights(self):
        """The multiples of the roots' powers that make the distribution just after a batch."""
        roots = [x for name, x in self.roots.items() if name != "sigma"]
        powers = mpmath.matrix([[x**k for x in roots] for k in range(len(roots))])
        return mpmath.lu_solve(powers, [self.after(self.c + k) for k in range(len(roots))])

    def named(self, name, *at):
        c, r, sizes, states = self.c, self.r, list(enumerate(self.sizes, 1)), range(self.top + 1)
        p, z = functools.partial(self.named, "p"), at[-1] if at else None
        n = int(mpmath.re(at[0])) if at else None
        mean, square = (number(sum(k**power * x for k, x in sizes)) for power in (1, 2))
        meanings = {
            "lam": lambda: number(self.lam),
            "mu": lambda: number(r[1]),
            "theta": lambda: number(self.theta),
            "a": lambda: number(self.lam / r[1]),
            "rho": lambda: mean * number(self.lam / r[c]),
            "EX": lambda: mean,
            "EX2": lambda: square,
            "h": lambda: number(sum(self.sizes[n - 1 :])),
            "w": lambda: self.busy(n),
            "g": lambda: (1 + number(r[c] / self.speed) * (1 - z)) ** -self.phases,
            "phi": lambda: self.named("Astar", 0, number(r[n])),
            "F": lambda: sum(self.step(n, j) for j in range(int(z) + 1)),
            "P": lambda: sum(p(k) * z**k for k in states),
            "H": lambda: sum(number(x) * z**i for k, x in sizes for i in range(1, k + 1)),
            "R": lambda: sum(number(r[c] - r[k]) * p(k) * z**k for k in range(c)),
            "M": lambda: sum(k * x for k, x in enumerate(self.pi)),
            "nu": lambda: mpmath.log(self.named("G_q", 0) / self.named("G_q", 1)),
            "y": lambda: self.after(n),
            "K": lambda: self.weights[n - 1],
        }
        if self.phases == 1:
            meanings["M"] = lambda: number(sum(k * (k + 1) // 2 * x for k, x in sizes))
        if len(at) == 2:
            meanings["G"] = lambda: sum(z**k * self.named("D", c + k, n) for k in range(CUT - c))
        if at:
            meanings["sigma"] = lambda: self.roots[f"sigma{n}"]
        if c < CUT:
            odds = (1 / (1 / self.named("phi", k) - 1) for k in range(1, (n or 0) + 1))
            meanings["C"] = lambda: mpmath.fprod(odds)
        if c == 1 and self.phases == 1:
            meanings["S"] = lambda: sum(self.pi[1:]) / self.pi[1]
        if name[0] == "b" and name[1:].isdigit():
            return super().named("b", int(name[1:]))
        return meanings[name]() if name in meanings else super().named(name, *at)

    def value(self, expr, env):
        if isinstance(expr, sympy.Derivative):
            speed, t = number(self.speed), env["t"]
            return speed**self.phases * t ** (self.phases - 1) * mpmath.exp(-speed * t)
        if isinstance(expr, sympy.Integral) and expr.limits[0][2] == sympy.oo:
            pieces = itertools.pairwise(x / float(self.speed) for x in (0, 2, 26))
            return sum(
                integral(lambda t: self.value(expr.function, env | {"t": t}), *x) for x in pieces
            )
        if isinstance(expr, sympy.Sum) and _text(expr) == "Sum(k*w[k], (k, 1, oo))":
            # Too slow a series to cut where others are.
            return sum(k * self.busy(k) for k in range(400))
        if expr.is_Float:
            return mpmath.mpf(expr)
        return super().value(expr, env)

    def holds(self, step, sizes=None):
        """Whether the step is true at the first few values of its indices, and there is one."""
        written = sympy.Tuple(step.subject, *(y for x in step.conditions for y in x.terms))
        indices = sorted({x.name for x in written.free_symbols if x.is_integer})
        states = [mpmath.mpf(k) for k in range((self.queue.capacity or 5) + 1)]
        sides = [step.expression, *[step.value] * (step.value is not None)]
        rounded = [any(x._prec < 30 for x in side.atoms(sympy.Float)) for side in sides]
        tolerances = [1e-4 if x else 2e-7 for x in rounded]
        slow, checked = step.expression.has(sympy.Integral), 0
        for values in itertools.product(states, repeat=len(indices)):
            env = POINTS | (sizes or {}) | dict(zip(indices, values, strict=True))
            spans = [(x.relation, [self.value(y, env) for y in x.terms]) for x in step.conditions]
            if any(
                (kind == "==") != (abs(x[0] - x[1]) < 1e-12) for kind, x in spans if kind != "<="
            ):
                return True
            skipped = _text(step.subject).startswith("Q") and "n" in env and env["n"] < max(values)
            if skipped or any(x != sorted(x) for kind, x in spans if kind == "<="):
                continue
            left = self.value(step.subject, env)
            for side, tolerance in zip(sides, tolerances):
                if abs(left - self.value(side, env)) > tolerance * max(abs(left), 1e-2):
                    return False
            checked += 1
            if slow and checked == 4:
                break
        return checked > 0


meanings = functools.cache(Meanings)
