"""Timing and reporting, shared by the benchmarks."""

import json
import subprocess
import sys
import time


def best(action, repeats=5, before=None):
    """The least time that `action` takes, and its result."""
    times = []
    for _ in range(repeats):
        if before:
            before()
        start = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - start)
    return min(times), result


def best_in_turn(*actions, repeats):
    """For each action, the median of its best times in three runs, and its result.

    The actions take turns, so that a busy spell slows them all alike.
    """
    rounds = [[best(action, 3) for action in actions] for _ in range(repeats)]
    return [sorted(runs, key=lambda run: run[0])[repeats // 2] for runs in zip(*rounds)]


def fresh_process(setup, statement, folder=None):
    """Seconds, peak megabytes, and megabytes added, for `statement` in a process of its own."""
    code = f"""
import time
def megabytes(key):
    return next(int(x.split()[1]) for x in open("/proc/self/status") if x.startswith(key)) / 1024
from symqueue import *
{setup}
before, start = megabytes("VmRSS"), time.perf_counter()
{statement}
print([time.perf_counter() - start, megabytes("VmHWM"), megabytes("VmHWM") - before])
"""
    run = subprocess.run(
        [sys.executable, "-c", code], check=True, stdout=subprocess.PIPE, cwd=folder
    )
    return json.loads(run.stdout.splitlines()[-1])


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return "0"


def report(case, ours, theirs, peer, goal=None):
    verdict = (
        "" if goal is None else f"goal {goal}×: {'met' if theirs / ours >= goal else 'MISSED'}"
    )
    ratio = f"{theirs / ours:,.1f}×"
    print(f"{case:32} {duration(ours):>9}  {peer:22} {duration(theirs):>9} {ratio:>10}  {verdict}")


def report_memory(case, seconds, megabytes, goal):
    verdict = "met" if megabytes < goal else "MISSED"
    print(
        f"{case:32} {duration(seconds):>9}  {megabytes:.0f} MB at most; goal {goal} MB: {verdict}"
    )
