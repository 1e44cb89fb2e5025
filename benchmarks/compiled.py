"""E2/M/3/6 over 100,000 arrival rates, per point."""

import numpy as np
import sympy
from timing import best_in_turn, report

from symqueue import Queue, lam, mu

RATES = np.linspace(0.5, 12, 100_000)
#: The baseline takes every so many of the rates.
SAMPLE = 100


def main():
    queue = Queue(3, 6, "erlang(k=2)")
    matrix = sympy.lambdify((lam, mu), queue.matrix(), "numpy", cse=True)
    levels, identity = np.arange(1, 7), np.eye(7)
    weights = levels / (2 * np.minimum(levels, 3))

    def baseline(rate):
        equations = matrix(rate, 2.0).T - identity
        equations[-1] = 1
        return rate * (np.linalg.solve(equations, identity[-1])[:-1] @ weights)

    numpy, c = (queue.compile(target).solve for target in ("numpy", "c"))
    (theirs, expected), *timed = best_in_turn(
        lambda: [baseline(rate) for rate in RATES[::SAMPLE]],
        lambda: numpy(lam=RATES, mu=2).L,
        lambda: c(lam=RATES, mu=2).L,
        repeats=25,
    )
    for target, goal, (ours, L) in zip(("numpy", "c"), (100, 150), timed):
        assert np.allclose(L[::SAMPLE], expected, rtol=1e-9)
        times = ours / len(RATES), theirs / len(expected)
        report(f"{target} target", *times, "lambdify and solve", goal)
