"""The time with abandonment, over that of the same queue without it."""

import random
import signal

from timing import best, duration

from symqueue import Queue

RATES = ["1e-9", "0.001", "0.05", "0.5", "30", "1000", "1e6"]
LIGHT_TAILED = ["erlang(k=2)", "deterministic", "gamma(shape=2.5)", "gamma(shape=0.5)"]
LIGHT_TAILED += ["empirical([0, 2, 7])", "uniform(0, 1)"]
OTHERS = ["weibull(shape=1.5)", "lognormal(cv=1.5)", "pareto(shape=2.5)"]
OTHERS += ["transform(exp(1 - sqrt(1 + 2*s)))"]
#: The mean of each law of batches.
BATCHES = {"fixed(1)": 1, "fixed(10)": 10, "geometric(p=0.4)": 2.5, "poisson(rate=2)": 2.313}
BATCHES["pmf([0.5, 0.3, 0.2])"] = 1.7
MEANS = {**BATCHES, "fixed(50)": 50}

CASES = [(1000, 1500, law, "fixed(1)") for law in LIGHT_TAILED]
CASES += [(3, 300, law, "fixed(1)") for law in OTHERS]
CASES += [(100, 300, "deterministic", batch) for batch in ("geometric(p=0.4)", "poisson(rate=2)")]
CASES += [(3, 600, "empirical([0, 2, 7])", "poisson(rate=2)")]
CASES += [(3, None, law, "fixed(1)") for law in [*LIGHT_TAILED[:3], LIGHT_TAILED[4]]]
CASES += [(100, None, law, "fixed(1)") for law in ("deterministic", "lognormal(cv=1.5)")]
CASES += [(5, None, "deterministic", batch) for batch in ("poisson(rate=2)", "fixed(10)")]
CASES += [(5, None, "empirical([0, 2, 7])", batch) for batch in ("fixed(10)", "fixed(50)")]


def measures(solution):
    return solution.L


def waits(solution):
    shares = solution.wait_tail(0.25), solution.served_within(0.25), solution.sojourn_tail(2)
    return shares, solution.wait_quantile(0.95)


def distributions(solution):
    return [*solution.pre_arrival, *solution.time_average]


#: How many queues are drawn for each question.
DRAWN = {measures: 200, waits: 100, distributions: 60}


def seconds(queue, question=measures):
    def solve():
        return question(queue.solve())

    first = best(solve, 1)[0]
    return first if first > 1 else best(solve, 2)[0]


def at_load(load, servers, capacity, law, batch):
    return Queue(servers, capacity, law, f"{load}*{servers}/{MEANS[batch]}", 1, batch)


class TooSlow(BaseException):
    """No handler in the library catches it."""


def give_up(*_):
    raise TooSlow


def is_quick(queue):
    """Whether the distributions take under two seconds."""
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(2)
    try:
        return bool(distributions(queue.solve()))
    except TooSlow:
        return False
    finally:
        signal.alarm(0)


def drawn_ratio(rng, question):
    servers = rng.choice([1, 2, 5, 10, 30, 100])
    capacity = rng.choice([None, None, servers + 10, servers + 100])
    load = rng.choice([0.1, 0.5, 0.8, 0.9, 0.95, 0.99] + [1.05, 1.5] * bool(capacity))
    law = rng.choice(LIGHT_TAILED + OTHERS)
    batch = rng.choice([*BATCHES, *["fixed(1)"] * 3])
    queue = at_load(load, servers, capacity, law, batch)
    if question is distributions and not is_quick(queue):
        return drawn_ratio(rng, question)
    impatient = queue.replace(abandon_rate=f"{10 ** rng.triangular(-9, 6, 0):.1e}")
    return seconds(impatient, question) / seconds(queue, question)


def main():
    print(f"{'θ/μ':52} {'0':>9}", *(f"{rate:>7}" for rate in RATES))
    for servers, capacity, law, batch in CASES:
        queue = at_load(0.95, servers, capacity, law, batch)
        plain = seconds(queue)
        ratios = (seconds(queue.replace(abandon_rate=rate)) / plain for rate in RATES)
        case = f"{law}, {servers}/{capacity or 'inf'}" + f", {batch}" * (batch != "fixed(1)")
        print(f"{case:52} {duration(plain):>9}", *(f"{x:6.1f}×" for x in ratios), flush=True)
    for question, drawn in DRAWN.items():
        ratios = sorted(drawn_ratio(random.Random(seed), question) for seed in range(drawn))
        within = (f"{x}% within {ratios[x * drawn // 100 - 1]:.1f}×" for x in (50, 90, 99, 100))
        print(f"The {question.__name__} of {drawn} random queues:", ", ".join(within))
