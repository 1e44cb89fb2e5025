"""The time with abandonment, over that of the same queue without it."""

from timing import best, duration

from symqueue import Queue

RATES = ["1e-9", "0.001", "0.5", "1000"]
#: The law, the servers, the capacity, the batches and their mean.
CASES = [
    ("deterministic", 1000, 1500, None, 1),
    ("deterministic", 100, 300, "poisson(rate=2)", 2.313),
    ("deterministic", 3, None, None, 1),
    ("lognormal(cv=1.5)", 100, None, None, 1),
    ("deterministic", 5, None, "fixed(10)", 10),
]


def seconds(queue):
    first = best(queue.solve, 1)[0]
    return first if first > 1 else best(queue.solve, 2)[0]


def main():
    print(f"{'θ/μ':44} {'0':>9}", *(f"{rate:>7}" for rate in RATES))
    for law, servers, capacity, batch, mean in CASES:
        queue = Queue(servers, capacity, law, f"0.95*{servers}/{mean}", 1, batch)
        plain = seconds(queue)
        ratios = (seconds(queue.replace(abandon_rate=rate)) / plain for rate in RATES)
        case = f"{law}, {servers}/{capacity or 'inf'}" + f", {batch}" * bool(batch)
        print(f"{case:44} {duration(plain):>9}", *(f"{x:6.1f}×" for x in ratios), flush=True)
