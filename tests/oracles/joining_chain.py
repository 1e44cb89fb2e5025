"""Balking and finite sources, by the continuous-time chain on the level and the arrival phase."""

from fractions import Fraction

import flint


def _exact(x):
    return flint.fmpq(*Fraction(x).as_integer_ratio())


def steady_state(desk, alpha, T, sizes, beta=lambda n: 1, sources=lambda n: 1, D1=None):
    """The measures and both distributions, as fractions. `D1` takes the place of `alpha`."""
    m, top, exits = len(T), desk.top, [-sum(row) for row in T]
    D1 = D1 or [[Fraction(x) * Fraction(y) for y in alpha] for x in exits]
    count, joins = m * (top + 1), [*(Fraction(beta(n)) for n in range(top)), 1]
    flows = flint.fmpq_mat(count, count)

    def move(n, i, k, j, rate):
        flows[m * k + j, m * n + i] += _exact(rate)
        flows[m * n + i, m * n + i] -= _exact(rate)

    for n in range(top + 1):
        for i in range(m):
            move(n, i, max(n - 1, 0), i, desk.rate(n))
            for j in range(m):
                move(n, i, n, j, T[i][j] * (i != j))
                arrives = sources(n) * Fraction(D1[i][j])
                move(n, i, n, j, arrives * (1 - joins[n]))
                for size, chance in sizes.items():
                    move(n, i, n + desk.taken(n, size), j, arrives * joins[n] * chance)
    for k in range(count):
        flows[0, k] = 1
    x = flows.solve(flint.fmpq_mat(count, 1, [1] + [0] * (count - 1)))
    x = [Fraction(int(y.p), int(y.q)) for y in x.entries()]
    p = [sum(x[m * n : m * n + m]) for n in range(top + 1)]
    found = [
        sources(n) * sum(x[m * n + i] * Fraction(exits[i]) for i in range(m))
        for n in range(top + 1)
    ]
    offered = sum(found) * sum(k * b for k, b in sizes.items())
    entering = [(n, k, y * joins[n] * b) for n, y in enumerate(found) for k, b in sizes.items()]
    admitted = sum(rate * desk.taken(n, k) for n, k, rate in entering)
    waiting = sum(rate * max(n + desk.taken(n, k) - max(n, desk.c), 0) for n, k, rate in entering)
    L, Lq = (sum(max(n - c, 0) * y for n, y in enumerate(p)) for c in (0, desk.c))
    return {
        "L": L,
        "Lq": Lq,
        "W": L / admitted,
        "Wq": Lq / admitted,
        "throughput": sum(Fraction(desk.service(n)) * y for n, y in enumerate(p)),
        "utilization": (L - Lq) / desk.c,
        "loss_probability": sum(rate * (k - desk.taken(n, k)) for n, k, rate in entering) / offered,
        "wait_probability": waiting / admitted,
        "abandon_probability": Fraction(desk.theta) * Lq / admitted,
        "balk_probability": sum(y * (1 - b) for y, b in zip(found, joins)) / sum(found),
        "time_average": p,
        "pre_arrival": [y / sum(found) for y in found],
    }
