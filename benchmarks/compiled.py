"""E2/M/3/6 over 100,000 arrival rates, per point."""

import numpy as np
import sympy
from timing import best, report

from symqueue import Queue, lam, mu

RATES = np.linspace(0.5, 12, 100_000)


def main():
    queue = Queue(3, 6, "erlang(k=2)")
    matrix = sympy.lambdify((lam, mu), queue.matrix(), "numpy", cse=True)
    levels, identity = np.arange(1, 7), np.eye(7)
    weights = levels / (2 * np.minimum(levels, 3))

    def baseline(rate):
        equations = matrix(rate, 2.0).T - identity
        equations[-1] = 1
        return rate * (np.linalg.solve(equations, identity[-1])[:-1] @ weights)

    theirs, expected = best(lambda: [baseline(rate) for rate in RATES], 2)
    for target, goal in (("numpy", 100), ("c", 150)):
        solve = queue.compile(target).solve
        ours, L = best(lambda solve=solve: solve(lam=RATES, mu=2).L, 15)
        assert np.allclose(L, expected, rtol=1e-9)
        report(
            f"{target} target", ours / len(RATES), theirs / len(RATES), "lambdify and solve", goal
        )
