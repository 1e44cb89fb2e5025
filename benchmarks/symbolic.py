"""Closed forms, beside plain SymPy."""

import subprocess
import sys
from pathlib import Path

import sympy
from sympy.core.cache import clear_cache
from timing import best, fresh_process, report, report_memory

from symqueue import Astar, Queue

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from paper import theorem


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


def start_up():
    def run(*words):
        return best(lambda: subprocess.run([sys.executable, *words], capture_output=True))[0]

    report("--help", run("-m", "symqueue", "--help"), run("-c", "import sympy"), "import sympy", 2)


def main():
    matrix()
    start_up()
