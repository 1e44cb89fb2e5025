"""The length of generated evaluators, and the share of the C's lines that a wide sweep runs."""

import ctypes
import re
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

from symqueue import Queue

MODELS = ["M/M/1", "M/M/3/6", "E2/M/3/6", "D/M/3/6", "M/M/c+M", "E2/M/c/N"]
RATES = [10.0**k for k in (-120, -60, -20, -6, -2, -0.5, 0, 0.4, 1, 2, 6, 20, 60)] + [-1.0]
VALUES = {"lam": RATES, "mu": [1, -1], "theta": [0, 1e-3, 1, 1e3, -1]}
VALUES |= {"c": [1, 3, 40, 0], "N": [6, 300, 0]}


def sweep(path, *names):
    """Calls every function at every point. The counts are written when this process ends."""
    library, room = ctypes.CDLL(path), (ctypes.c_double * 301**2)()
    for point in product(*(map(ctypes.c_double, VALUES[x]) for x in names)):
        library.queue_message(library.queue_solve(*point, room))
        library.queue_matrix(*point, room)
        if hasattr(library, "queue_distributions"):
            library.queue_distributions(*point, room, room)
        for question in ("wait_tail", "served_within", "sojourn_tail", "wait_quantile"):
            for x in (0, 0.5, 0.999, 30, 2000, -1):
                ask = getattr(library, f"queue_{question}")
                library.queue_message(ask(*point, ctypes.c_double(x), room))


def main():
    for notation in MODELS:
        queue = Queue.from_kendall(notation)
        c, javascript = queue.source("c"), queue.source("javascript")
        names = re.findall(r"QUEUE_BAD_(\w\w?|lam|theta),", queue.header())
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "queue.c").write_text(c)
            for command in (
                ["gcc", "--coverage", "-fPIC", "-c", "queue.c"],
                ["gcc", "--coverage", "-shared", "queue.o", "-o", "queue.so", "-lm"],
                [sys.executable, __file__, f"{folder}/queue.so", *names],
                ["gcov", "queue.c"],
            ):
                said = subprocess.check_output(command, cwd=folder, text=True)
        share, statements = re.search(r"executed:(\S+) of (\d+)", said).groups()
        lengths = f"{len(c.splitlines())} lines of C, {len(javascript.splitlines())} of JavaScript"
        print(f"{notation:10} {lengths}; {share} of {statements} executable lines were run")


if __name__ == "__main__":
    sweep(*sys.argv[1:])
