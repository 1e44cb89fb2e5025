"""Closed forms, beside plain SymPy."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import sympy
from sympy.core.cache import clear_cache
from sympy.stats import DiscreteMarkovChain
from timing import best, duration, fresh_process, report, report_memory

from symqueue import Astar, Queue, lam, mu

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from oracles.paper import theorem


def expanded_theorem(c, N):
    rows = [[sympy.expand(theorem(Astar, c, i, j)) for j in range(N + 1)] for i in range(N)]
    return sympy.Matrix([*rows, rows[-1]])


def matrix():
    ours, result = best(lambda: Queue(15, 30).matrix(), before=clear_cache)
    theirs, expected = best(lambda: expanded_theorem(15, 30), 2, before=clear_cache)
    assert result == expected
    report("GI/M/15/30 matrix", ours, theirs, "theorem, expanded", 10)
    seconds, peak, _ = fresh_process("", "Queue(30, 60).matrix()")
    report_memory("GI/M/30/60 matrix", seconds, peak, 500)


def abandonment():
    """No peer has this closed form, so the goal is a wait that suits a prompt."""
    for form, action in (
        ("in SymPy", Queue.matrix),
        ("as text", Queue.render),
        ("as LaTeX", Queue.latex),
        ("as JSON", lambda queue: queue.render("json")),
    ):
        queues = (Queue(10, 20, abandon_rate="theta") for _ in range(3))
        seconds = min(best(partial(action, queue), 1, before=clear_cache)[0] for queue in queues)
        case, verdict = f"GI/M/10/20+M matrix {form}", "met" if seconds < 2 else "MISSED"
        print(f"{case:32} {duration(seconds):>9}  goal 2 s: {verdict}")


def markov_chain_measure():
    """L for E2/M/3/6 as a SymPy user would find it, given the matrix."""
    pi = DiscreteMarkovChain(
        "X", trans_probs=Queue(3, 6, "erlang(k=2)").matrix()
    ).stationary_distribution()
    return sympy.factor(sum(n * lam * pi[n - 1] / (min(n, 3) * mu) for n in range(1, 7)))


def formulas():
    ours, result = best(lambda: Queue(3, 6, "erlang(k=2)").formulas().L, before=clear_cache)
    theirs, expected = best(markov_chain_measure, 1, before=clear_cache)
    assert sympy.cancel(result - expected) == 0
    report("E2/M/3/6, L in closed form", ours, theirs, "DiscreteMarkovChain", 1)
    larger, _ = best(lambda: str(Queue(5, 12, "erlang(k=2)").formulas()), 2, before=clear_cache)
    report("E2/M/5/12, all formulas printed", larger, theirs, "the same, on E2/M/3/6")


def start_up():
    def run(*words):
        return best(lambda: subprocess.run([sys.executable, *words], capture_output=True))[0]

    bare = run("-c", "import sympy")
    report("--help", run("-m", "symqueue", "--help"), bare, "import sympy", 2)
    rates = ("--arrival-rate", "5", "--service-rate", "2")
    # The goal is at most 1.6 times as long.
    solving = run("-m", "symqueue", "solve", "D/M/3/6", *rates)
    report("solve D/M/3/6, from the prompt", solving, bare, "import sympy", 1 / 1.6)


def main():
    matrix()
    abandonment()
    formulas()
    start_up()
