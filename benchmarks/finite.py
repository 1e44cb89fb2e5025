"""Finite room at load 0.95, beside the continuous-time chain in SciPy's sparse solver."""

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import spsolve
from timing import best_in_turn, report

from symqueue import Queue


def mean_number(sources, targets, rates, pinned):
    """L for a chain with these moves, in which state 2n + i has n customers and the phase i."""
    states = np.arange(sources.max() + 1)
    # One equation is redundant. In its place, a likely state gets the weight 1.
    diagonal = (states == pinned) - np.bincount(sources, rates)
    balance = csc_matrix((np.r_[rates, diagonal], (np.r_[targets, states], np.r_[sources, states])))
    weights = spsolve(balance, 1.0 * (states == pinned))
    return weights @ (states // 2) / weights.sum()


def scipy_chain(servers, capacity, lam, mu, theta):
    """L for E2/M/c/N+M."""
    states = np.arange(2 * capacity + 2)
    sources = np.r_[states, states[2:]]
    targets = np.r_[states[1:], states[-2], states[:-2]]
    busy = np.minimum(states[2:] // 2, servers)
    rates = np.r_[np.full(len(states), 2.0 * lam), busy * mu + (states[2:] // 2 - busy) * theta]
    return mean_number(sources, targets, rates, 2 * min(int(lam / mu), capacity))


def scipy_modulated(servers, capacity, arrivals, switching):
    """L for MMPP/M/c/N with two phases, and mu = 1."""
    states = np.arange(2 * capacity + 2)
    sources = np.r_[states[:-2], states, states[2:]]
    targets = np.r_[states[2:], states ^ 1, states[:-2]]
    busy = np.minimum(states[2:] // 2, servers)
    rates = np.r_[np.tile(arrivals, capacity), np.tile(switching, capacity + 1), busy]
    return mean_number(sources, targets, rates, 2 * min(arrivals) + 1)


def compare_modulated(goal, c_goal):
    notation, law = "MMPP/M/1000/1500", "mmpp(rates=[{}, {}], switching=[[0, 0.2], [0.1, 0]])"
    solve = Queue(1000, 1500, law.format("a", "b")).compile("c").solve
    (theirs, expected), (ours, L), (c_time, c_L) = best_in_turn(
        lambda: scipy_modulated(1000, 1500, [1330, 760], [0.2, 0.1]),
        lambda: Queue(1000, 1500, law.format(1330, 760), service_rate=1).solve().L,
        lambda: solve(a=1330, b=760, mu=1).L,
        repeats=30,
    )
    assert np.allclose([float(L), c_L], expected, rtol=1e-9)
    report(notation, ours, theirs, "SciPy spsolve", goal)
    report(f"{notation}, C evaluator", c_time, theirs, "SciPy spsolve", c_goal)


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
    compare_modulated(0.2, 20)
