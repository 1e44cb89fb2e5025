"""Variances, tails, losses and the busy period, each from its definition on the continuous-time
chain of (number present, arrival phase). Nothing here uses level crossing."""

from collections import defaultdict
from fractions import Fraction

import mpmath
from flint import arb, arb_mat, ctx, fmpq


def _ball(x):
    return arb(fmpq(*Fraction(x).as_integer_ratio()))


def _solved(rows, right):
    return arb_mat(rows).solve(arb_mat([[x] for x in right]), algorithm="approx").entries()


def _stay_moments(ahead, servers, full, theta, speed):
    """The first two moments of a tagged customer's stay, by its first step. With no `speed`, the
    stay ends when service starts."""
    first, second = (1 / speed, 2 / speed**2) if speed else (0, 0)
    for k in range(ahead - servers + 1):
        forward = full + k * theta
        first = (1 + forward * first) / (forward + theta)
        second = (2 * first + forward * second) / (forward + theta)
    return first, second


@ctx.workdps(120)
def chain_measures(
    phases, rate, speeds, capacity, sizes=(1,), rejection="partial", theta=0, join=None, source=None
):
    """For Erlang arrivals of so many `phases`. The keys are the measures' names."""
    servers, theta, speeds = len(speeds), _ball(theta), [*map(_ball, speeds)]
    states = (capacity + 1) * phases
    Q = [[arb(0)] * states for _ in range(states)]
    #: Each arrival: its state, its rate, the batch that joins, and how many get in.
    arrivals = []
    for state in range(states):
        n, phase = divmod(state, phases)
        step = _ball(rate) * phases * (1 if source is None else max(source - n, 0))
        busy, moves = min(n, servers), []
        if n:
            moves.append((state - phases, busy * speeds[busy - 1] + (n - busy) * theta))
        if phase < phases - 1:
            moves.append((state + 1, step))
        else:
            joins = _ball(join(n) if join and n < capacity else 1)
            for size, chance in enumerate([1 - joins, *(joins * _ball(b) for b in sizes)]):
                taken = min(size, capacity - n)
                taken *= taken == size or rejection == "partial"
                arrivals.append((state, step * chance, size, taken))
                moves.append(((n + taken) * phases, step * chance))
        for target, speed in moves:
            Q[state][target] += speed
            Q[state][state] -= speed
    x = _solved([[1] * states, *map(list, [*zip(*Q)][1:])], [1] + [0] * (states - 1))
    p = [sum(x[n * phases : (n + 1) * phases]) for n in range(capacity + 1)]
    until_empty = _solved([row[phases:] for row in Q[phases:]], [-1] * (states - phases))
    sums, ahead, pi = defaultdict(arb), defaultdict(arb), [arb(0)] * (capacity + 1)
    for state, speed, size, taken in arrivals:
        n, flow = state // phases, x[state] * speed
        pi[n] += flow
        sums["first"] += flow * (size > 0 == taken)
        sums["last"] += flow * (size > taken)
        if taken and not n:
            sums["starts"] += flow
            sums["busy"] += flow * until_empty[(taken - 1) * phases]
        for k in range(taken):
            ahead[n + k] += flow
    found = {
        "busy_period": sums["busy"] / sums["starts"],
        "first_loss_probability": sums["first"] / sum(pi),
        "last_loss_probability": sums["last"] / sum(pi),
    }
    for name, start in (("L", 0), ("Lq", servers)):
        first, second = (sum(y * max(n - start, 0) ** k for n, y in enumerate(p)) for k in (1, 2))
        found[f"variance({name})"] = second - first**2
    for name, speed in (("Wq", None), ("W", speeds[0]))[
        : 1 + all(y.overlaps(speeds[0]) for y in speeds)
    ]:
        stays = {n: _stay_moments(n, servers, servers * speeds[-1], theta, speed) for n in ahead}
        first, second = (sum(y * stays[n][k] for n, y in ahead.items()) for k in (0, 1))
        admitted = sum(ahead.values())
        found[f"variance({name})"] = second / admitted - (first / admitted) ** 2
    for n in range(capacity + 1):
        found |= {f"p({n})": p[n], f"pi({n})": pi[n] / sum(pi)}
        found[f"more_than({n})"] = sum(p[n + 1 :], arb(0))
    with mpmath.workdps(100):
        return {
            name: mpmath.chop(mpmath.mpf(y.mid().str(100, radius=False)), 1e-105)
            for name, y in found.items()
        }
