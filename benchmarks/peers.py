"""L beside other queueing packages: a new model each time, in a warm process."""

import os
import subprocess
import sys
import venv
from pathlib import Path

from timing import best, report

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv-peers"
PEERS = ["line-solver==3.0.8.0", "most-queue==2.9"]
NAMES = {
    "line_chain": "LINE SolverCTMC",
    "line_deterministic": "LINE qsys_dmc",
    "most_queue_map": "most-queue MapMMcCalc",
    "most_queue_modulated": "most-queue MapMMcCalc",
    "most_queue_impatient": "most-queue MMnImpatienceCalc",
}
#: The queue, its peer, and how many times faster `solve` and the C evaluator should be.
CASES = [
    ("E2/M/3/6", "line_chain", 10, None),
    ("E2/M/30/60", "line_chain", 20, None),
    ("E2/M/100/300", "line_chain", 5, None),
    ("E2/M/1000/1500", "line_chain", 2, 200),
    ("E2/M/30", "most_queue_map", None, 10),
    ("E2/M/1000", "most_queue_map", 5, 1000),
    ("MMPP/M/30", "most_queue_modulated", None, None),
    ("MMPP/M/1000", "most_queue_modulated", None, None),
    ("M/M/50+M", "most_queue_impatient", 0.2, None),
    ("D/M/300", "line_deterministic", 100, None),
]


def compare(notation, peer, goal, c_goal):
    import peer_models

    from symqueue import Queue

    shape = Queue.from_kendall(notation)
    lam, mu = (5, 2) if shape.servers == 3 else (19 * shape.servers / 20, 1)

    rates = {"arrival_rate": lam, "service_rate": mu, "abandon_rate": 0.5 * ("+M" in notation)}

    def ours():
        if notation.startswith("MMPP"):
            law = f"mmpp(rates=[1.1 * {lam}, 0.95 * {lam}], switching=[[0, 20], [10, 0]])"
            return Queue(shape.servers, None, law, service_rate=mu).solve().L
        return Queue.from_kendall(notation, **rates).solve().L

    def theirs():
        return getattr(peer_models, peer)(shape.servers, shape.capacity, lam, mu)

    slow = shape.servers >= 300
    (our_time, L), (their_time, their_L) = (
        best(ours, 3 if slow else 20),
        best(theirs, 2 if slow else 5),
    )
    assert abs(their_L / L - 1) < 1e-5, f"{notation}: {peer} gives {their_L}, and symqueue {L}"
    report(notation, our_time, their_time, NAMES[peer], goal)
    if c_goal:
        solve = shape.compile("c").solve
        c_time, c_L = best(lambda: solve(lam=lam, mu=mu).L, 50)
        assert abs(c_L / L - 1) < 1e-10
        report(f"{notation}, C evaluator", c_time, their_time, NAMES[peer], c_goal)


def main():
    python = ENVIRONMENT / "bin/python"
    if not (ENVIRONMENT / "installed").exists():
        venv.create(ENVIRONMENT, with_pip=True)
        install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([python, *install, *PEERS, "--editable", ROOT], check=True)
        (ENVIRONMENT / "installed").touch()
    # Let the peers' linear algebra pick its own best kernels.
    environment = {key: x for key, x in os.environ.items() if not key.startswith("OPENBLAS_")}
    subprocess.run([python, __file__], check=True, env=environment)


if __name__ == "__main__":
    for case in CASES:
        compare(*case)
        sys.stdout.flush()
