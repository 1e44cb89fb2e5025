"""How time and memory grow at ten times the size, each in a new process."""

from timing import duration, fresh_process, report_memory


def solve(servers, capacity, law="erlang(k=2)", load="0.95", more=""):
    warm = f"Queue(2, {capacity and 3}, {law!r}, 1, 9{more}).solve()"
    return fresh_process(
        warm, f"Queue({servers}, {capacity}, {law!r}, '{load}*{servers}', 1{more}).solve()"
    )


def growth(case, small, large):
    times = f"{duration(small[0])} → {duration(large[0])} ({large[0] / small[0]:.0f}×)"
    print(f"{case:32} {times}; memory added {small[2]:.1f} MB → {large[2]:.1f} MB")


def main():
    growth("E2/M/10000 → 100000", solve(10_000, None), solve(100_000, None))
    growth("E2/M/300/450 → 3000/4500", solve(300, 450), solve(3000, 4500))
    for law in ("erlang(k=2)", "deterministic", "lognormal(cv=1.5)"):
        report_memory(f"{law}, 1000/1500", *solve(1000, 1500, law)[:2], 300)
    for batch in ("pmf([0.5, 0.3, 0.2])", "geometric(p=0.4)"):
        measured = solve(200, 400, load="0.38", more=f", {batch!r}, 'full'")
        report_memory(f"{batch}, 200/400", *measured[:2], 300)
