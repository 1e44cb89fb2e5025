"""How often logs with independent gaps draw the warning about their order, and what it costs."""

import time
import warnings
from itertools import product

import numpy as np

from symqueue import Queue, read_arrivals, size

LAWS = {
    "exponential": lambda rng, n: rng.exponential(1, n),
    "gamma, cv 3": lambda rng, n: rng.gamma(1 / 9, 9, n),
    "lognormal, cv 3": lambda rng, n: rng.lognormal(-1.15, 1.52, n),
    "Pareto, shape 1.5": lambda rng, n: (1 + rng.pareto(1.5, n)) / 3,
    "1 in 20 is 180 times as long": lambda rng, n: rng.exponential(
        np.where(rng.random(n) < 0.05, 18, 0.1)
    ),
    "1 in 100 is 1,000 times as long": lambda rng, n: rng.exponential(
        np.where(rng.random(n) < 0.01, 90, 0.09)
    ),
}
#: The lengths of the logs, and how many there are of each for each question.
LOGS = {20: 12, 100: 12, 500: 10, 3_000: 4, 30_000: 2}
QUESTIONS = [
    lambda log: Queue(1, None, log, None, log.rate / 0.8).solve(6),
    lambda log: Queue(10, 20, log, None, log.rate / 7, abandon_rate=log.rate / 7).solve(6),
    lambda log: size(Queue(1, None, log, None, log.rate / 10), "servers", service_level=(0.95, 1)),
]


def main():
    rng = np.random.default_rng(1)
    for name, draw in LAWS.items():
        alarms, added = [], []
        for (length, count), ask in product(LOGS.items(), QUESTIONS):
            for _ in range(count):
                gaps, seconds = [f"{x:.6g}" for x in draw(rng, length)], []
                for steady in (False, True):
                    with warnings.catch_warnings(record=True, action="always") as caught:
                        log = read_arrivals(gaps, values="gaps", steady=steady)
                        start = time.perf_counter()
                        ask(log)
                        seconds.append(time.perf_counter() - start)
                alarms.append(any("--replay" in str(x.message) for x in caught))
                added.append(seconds[1] - seconds[0])
        verdict = "met" if 50 * sum(alarms) <= len(alarms) else "MISSED"
        print(
            f"{name:32} {sum(alarms)} alarms in {len(alarms)} logs; goal 1 in 50: {verdict}. "
            f"The check adds a median of {np.median(added):.2f} s, and at most {max(added):.1f} s.",
            flush=True,
        )
