"""Queues in time by matrix exponentials and by simulation, with nothing of the package's."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm


@dataclass
class Desk:
    """`top` is the capacity, or with `unlimited` a level that is never reached."""

    speeds: list
    top: int
    theta: float = 0
    full: bool = False

    @property
    def c(self):
        return len(self.speeds)

    def service(self, n):
        return min(n, self.c) * self.speeds[min(n, self.c) - 1]

    def rate(self, n):
        return self.service(n) + max(n - self.c, 0) * self.theta

    def taken(self, n, size):
        return size if n + size <= self.top else 0 if self.full else self.top - n

    def waits(self, within):
        """By the number ahead: the mean wait, and the chances to abandon and to start in time."""
        size = self.top - self.c
        moves = np.zeros((size + 2, size + 2))  # then in service, and gone
        for k in range(size):
            moves[k, k - 1 if k else size] = self.rate(self.c + k)
            moves[k, size + 1] = self.theta
            moves[k, k] = -moves[k].sum()
        means = np.linalg.solve(-moves[:size, :size], np.ones(size)) if size else []
        in_time = expm(moves * within)[:size, size]
        free = [(0, 0, 1)] * self.c
        return np.array(free + [(x, self.theta * x, y) for x, y in zip(means, in_time)])


def replayed(desk, gaps, batches, within):
    """`batches` has a dictionary of sizes and their probabilities for each arrival."""
    states = desk.top + 1
    deaths = np.zeros((2 * states, 2 * states))
    for n in range(1, states):
        deaths[n, n - 1], deaths[n, n] = desk.rate(n), -desk.rate(n)
    deaths[:states, states:] = np.eye(states)  # its exponential holds the integral too
    v, time, entering, lost = np.eye(states)[0], np.zeros(states), np.zeros(desk.top), 0
    for gap, sizes in zip([0, *gaps], batches, strict=True):
        both = v @ expm(deaths * gap)[:states]
        found, time, v = both[:states], time + both[states:], np.zeros(states)
        for n in range(states):
            for size, chance in sizes.items():
                taken = desk.taken(n, size)
                v[n + taken] += chance * found[n]
                entering[n : n + taken] += chance * found[n]
                lost += chance * found[n] * (size - taken)
    levels, admitted, p = np.arange(states), entering.sum(), time / time.sum()
    wait, abandon, served = entering @ desk.waits(within) / admitted
    after = sum(v[n:].sum() * n / desk.rate(n) for n in range(1, states))
    return {
        "L": p @ levels,
        "Lq": p @ np.maximum(levels - desk.c, 0),
        "W": (time @ levels + after) / admitted,
        "Wq": wait,
        "throughput": p @ [desk.service(n) for n in levels],
        "utilization": p @ np.minimum(levels, desk.c) / desk.c,
        "loss_probability": lost / (lost + admitted),
        "wait_probability": entering[desk.c :].sum() / admitted,
        "abandon_probability": abandon,
        "served_within": served,
    }


def simulated(random, times, edges, roster, mu, theta):
    """One run. For each interval between the `edges`: the arrivals, those who find every server
    busy, and the integrals of the numbers present and waiting."""
    totals = [Counter() for _ in roster]
    events = sorted([(t, 1, None) for t in times] + [(t, 0, k) for k, t in enumerate(edges)])
    now, present, place = events[0][0], 0, 0
    for moment, is_arrival, edge in events:
        while place < len(roster):
            waiting = max(present - roster[place], 0)
            rate = (present - waiting) * mu + waiting * theta
            stay = random.expovariate(rate) if rate else math.inf
            totals[place].update(L=present * min(stay, moment - now))
            totals[place].update(Lq=waiting * min(stay, moment - now))
            if now + stay >= moment:
                break
            now, present = now + stay, present - 1
        now = moment
        if is_arrival:
            totals[place].update(arrivals=1, waiting=present >= roster[place])
            present += 1
        else:
            if edge < len(roster) and (leaving := roster[place] - roster[edge]) > 0:
                present -= sum(x < present for x in random.sample(range(roster[place]), leaving))
            place = edge
    return totals
