"""How time and memory grow at ten times the size, each in a new process."""

from timing import duration, fresh_process, report_memory


def solve(servers, capacity, law="erlang(k=2)", load="0.95", more="", wanted="L"):
    warm = f"Queue(2, {capacity and 3}, {law!r}, 1, 9{more}).solve()"
    queue = f"Queue({servers}, {capacity}, {law!r}, '{load}*{servers}', 1{more})"
    return fresh_process(warm, f"{queue}.solve().{wanted}")


def fastest(*arguments, **keywords):
    return min(solve(*arguments, **keywords) for _ in range(3))


def growth(case, small, large, goal=None):
    ratio = large[0] / small[0]
    verdict = "" if goal is None else f"; goal {goal}×: {'met' if ratio <= goal else 'MISSED'}"
    times = f"{duration(small[0])} → {duration(large[0])} ({ratio:.1f}×)"
    print(f"{case:48} {times}; memory added {small[2]:.1f} → {large[2]:.1f} MB{verdict}")


def main():
    growth("erlang(k=2), 10000 → 100000 servers", solve(10_000, None), solve(100_000, None))
    for law in ("erlang(k=2)", "deterministic", "gamma(shape=2.5)"):
        for name, options in {
            "": {},
            ", distribution": {"wanted": "time_average"},
            ", batches": {"load": "0.95/1.7", "more": ", 'pmf([0.5, 0.3, 0.2])'"},
        }.items():
            sizes = (fastest(c, c * 3 // 2, law, **options) for c in (1000, 10_000))
            growth(f"{law}{name}, 1000/1500 × 10", *sizes, None if name else 15)
    report_memory("M/M/100000/150000", *solve(100_000, 150_000, "exponential")[:2], 300)
    report_memory("M/M/1000000/1000000", *solve(10**6, 10**6, "exponential")[:2], 300)
    for law in ("lognormal(cv=1.5)", "pareto(shape=2.5)"):
        report_memory(f"{law}, 1000/1500", *solve(1000, 1500, law)[:2], 300)
    for batch in ("geometric(p=0.4)", "poisson(rate=2.2)"):
        measured = solve(200, 400, load="0.38", more=f", {batch!r}, 'full'")
        report_memory(f"{batch}, 200/400", *measured[:2], 300)
    for name, room in (("B", 1), ("C", None)):
        target = "loss_probability" if room else "wait_probability"
        job = f"size(Queue(1, {room}, 'exponential', 15000, 1), 'servers', {target}=0.01)"
        report_memory(f"Erlang {name}, 15,000 Erlangs", *fresh_process("", job)[:2], 300)
