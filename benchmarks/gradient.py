"""The C gradient by two parameters, beside the four solves of central differences."""

import numpy as np
from timing import best_in_turn, report

from symqueue import Queue

#: Each model, and how many points make a run long enough to time.
MODELS = {"E2/M/3/6": 50_000, "E2/M/1000/1500": 200, "D/M/3/6": 5000, "D/M/100/150": 100}
MODELS |= {"E2/M/30": 5000, "D/M/30": 5000}
STEP = 1e-5


def compare(notation, points):
    queue = Queue.from_kendall(notation)
    rates = np.linspace(0.5, 0.95, points) * queue.servers
    plain, differentiated = queue.compile("c"), queue.compile("c", gradient=True)

    def differences():
        up, down = 1 + STEP, 1 - STEP
        by_lam = plain.solve(lam=rates * up, mu=1).L - plain.solve(lam=rates * down, mu=1).L
        by_mu = plain.solve(lam=rates, mu=up).L - plain.solve(lam=rates, mu=down).L
        return by_lam / (2 * STEP * rates), by_mu / (2 * STEP)

    (theirs, expected), (ours, slopes) = best_in_turn(
        differences, lambda: differentiated.gradient(lam=rates, mu=1), repeats=9
    )
    assert np.allclose([slopes["lam"].L, slopes["mu"].L], expected, rtol=1e-5)
    report(f"C gradient, {notation}", ours / points, theirs / points, "central differences", 1)


def main():
    for notation, points in MODELS.items():
        compare(notation, points)
