"""Finite room at load 0.95, beside the continuous-time chain in SciPy's sparse solver."""

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import spsolve
from timing import best_in_turn, report

from symqueue import Queue


def scipy_chain(servers, capacity, lam, mu, theta):
    """L for E2/M/c/N+M. State 2n + i has n customers, and the next arrival in phase i."""
    states = np.arange(2 * capacity + 2)
    sources = np.r_[states, states[2:]]
    targets = np.r_[states[1:], states[-2], states[:-2]]
    busy = np.minimum(states[2:] // 2, servers)
    rates = np.r_[np.full(len(states), 2.0 * lam), busy * mu + (states[2:] // 2 - busy) * theta]
    # One equation is redundant. In its place, a likely state gets the weight 1.
    pinned = 2 * min(int(lam / mu), capacity)
    diagonal = (states == pinned) - np.bincount(sources, rates)
    balance = csc_matrix((np.r_[rates, diagonal], (np.r_[targets, states], np.r_[sources, states])))
    weights = spsolve(balance, 1.0 * (states == pinned))
    return weights @ (states // 2) / weights.sum()


def compare(servers, capacity, goal=None, c_goal=None, theta=0):
    notation, lam = f"E2/M/{servers}/{capacity}{'+M' * bool(theta)}", 19 * servers // 20
    values = {"lam": lam, "mu": 1} | ({"theta": theta} if theta else {})
    solve = Queue.from_kendall(notation).compile("c").solve
    (theirs, expected), (ours, L), (c_time, c_L) = best_in_turn(
        lambda: scipy_chain(servers, capacity, lam, 1.0, theta),
        lambda: (
            Queue.from_kendall(notation, arrival_rate=lam, service_rate=1, abandon_rate=theta)
            .solve()
            .L
        ),
        lambda: solve(**values).L,
        repeats=10 if servers > 1000 else 100,
    )
    assert np.allclose([float(L), c_L], expected, rtol=1e-9)
    report(notation, ours, theirs, "SciPy spsolve", goal)
    report(f"{notation}, C evaluator", c_time, theirs, "SciPy spsolve", c_goal)


def main():
    compare(100, 150)
    compare(1000, 1500, 0.5, 30)
    compare(1000, 1500, 0.5, 30, theta=0.5)
    compare(10_000, 15_000)
