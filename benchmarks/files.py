"""Reading a file of distinct gaps and solving c = 20, N = 60 with it, each in a new process."""

import random
import tempfile
from pathlib import Path

from timing import fresh_process, report_memory


def main():
    rng, seconds = random.Random(1), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gaps.csv")
        for rows in (100_000, 1_000_000):
            path.write_text("gap\n" + "".join(f"{rng.expovariate(19)!r}\n" for _ in range(rows)))
            solve = f"Queue(20, 60, read_arrivals({str(path)!r}), service_rate=1).solve()"
            elapsed, peak, _ = fresh_process("", solve)
            report_memory(f"{rows:,} gaps", elapsed, peak, 500)
            seconds.append(elapsed)
    print(f"Ten times the rows take {seconds[1] / seconds[0]:.1f} times as long.")
