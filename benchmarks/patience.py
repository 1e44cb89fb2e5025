"""The time with abandonment, over that of the same queue without it."""

from timing import best, duration

from symqueue import Queue

RATES = ["1e-9", "0.5", "30", "300", "1000", "1e6"]
LIGHT_TAILED = ["erlang(k=2)", "deterministic", "gamma(shape=2.5)", "gamma(shape=0.5)"]
LIGHT_TAILED += ["empirical([0, 2, 7])", "uniform(0, 1)"]
OTHERS = ["weibull(shape=1.5)", "lognormal(cv=1.5)", "pareto(shape=2.5)"]
OTHERS += ["transform(exp(1 - sqrt(1 + 2*s)))"]
CASES = [(1000, 1500, law) for law in LIGHT_TAILED] + [(3, 300, law) for law in OTHERS]
CASES += [(3, None, law) for law in LIGHT_TAILED[:3]]


def seconds(queue):
    first = best(queue.solve, 1)[0]
    return first if first > 1 else best(queue.solve, 2)[0]


def main():
    print(f"{'θ/μ':48} {'0':>9}", *(f"{rate:>7}" for rate in RATES))
    for servers, capacity, law in CASES:
        queue = Queue(servers, capacity, law, f"0.95*{servers}", 1)
        plain = seconds(queue)
        ratios = (seconds(queue.replace(abandon_rate=rate)) / plain for rate in RATES)
        case = f"{law}, {servers}/{capacity or 'inf'}"
        print(f"{case:48} {duration(plain):>9}", *(f"{x:6.1f}×" for x in ratios), flush=True)
