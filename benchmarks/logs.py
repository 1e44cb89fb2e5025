"""A million timestamps read and staffed by the hour, beside the first release on a million gaps."""

import random
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from timing import fresh_process, report

#: The first release, which is taken from this repository's history.
RELEASE, ROWS = "2caa05c", 1_000_000
STAFF = """
log = read_arrivals({path!r}, steady=False)
staff = lambda queue: size(queue, "servers", service_level=(0.8, 20))
assert len(by_interval(Queue(1, None, log, service_time=180), log, "1h", staff)) == 24
"""


def timestamps():
    """A hundred days to the millisecond, with a rate that rises and falls over each."""
    rng = np.random.default_rng(1)
    hours = rng.normal(13, 5, ROWS) % 24 + 24 * rng.integers(100, size=ROWS)
    return np.datetime64("2025-03-03T00:00:00.000") + np.sort(hours * 3_600_000).astype(int)


def main():
    rng = random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", RELEASE], cwd=Path(__file__).parents[1]
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        gaps, times = Path(folder, "gaps.csv"), Path(folder, "times.csv")
        gaps.write_text("gap\n" + "".join(f"{rng.expovariate(19)!r}\n" for _ in range(ROWS)))
        times.write_text("\n".join(["received", *timestamps().astype(str)]))
        solve = f"Queue(20, 60, read_arrivals({str(gaps)!r}), service_rate=1).solve()"
        is_release = f"import symqueue; assert symqueue.__file__.startswith({folder!r})"
        theirs, their_peak, _ = fresh_process(is_release, solve, folder)
        ours, peak, _ = fresh_process("", STAFF.format(path=str(times)))
    report("a million timestamps", ours, theirs, "the first release", 1)
    verdict = "met" if peak <= their_peak else "MISSED"
    print(f"Memory: {peak:.0f} MB, against {their_peak:.0f} MB; goal: {verdict}")
