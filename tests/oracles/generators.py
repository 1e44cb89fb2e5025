"""The generator and the embedded matrix of a queue with phase-type arrivals, event by event."""

import random
from dataclasses import dataclass
from fractions import Fraction as F

import sympy

from oracles.in_time import Desk

LAWS = {
    "exponential(rate=3)": ([1], [[-3]]),
    "erlang(k=2, rate=2)": ([1, 0], [[-4, 4], [0, -4]]),
    "hyperexponential(probs=[3/4, 1/4], rates=[8, 1/2])": (
        [F(3, 4), F(1, 4)],
        [[-8, 0], [0, F(-1, 2)]],
    ),
    "phase_type(alpha=[1/3, 2/3], T=[[-5, 2], [1, -4]])": ([F(1, 3), F(2, 3)], [[-5, 2], [1, -4]]),
}
JOINS = {
    None: lambda n: 1,
    "1/(n+1)": lambda n: F(1, n + 1),
    "[1, 1, 0.8, 0.25]": lambda n: [1, 1, F(4, 5), F(1, 4)][min(n, 3)],
    "0.5": lambda n: F(1, 2),
    "[0.9, 0, 0.2]": lambda n: F([9, 0, 2][min(n, 2)], 10),
}
#: Sizes past 40 all fare alike in the tests' rooms.
BATCHES = {
    None: {1: 1},
    "fixed(2)": {2: 1},
    "pmf([0.5, 0, 0.5])": {1: F(1, 2), 3: F(1, 2)},
    "geometric(mean=2)": {k: F(1, 2 ** min(k, 39)) for k in range(1, 41)},
}


@dataclass
class Case:
    """A queue, by the keys of the tables above."""

    desk: Desk
    arrivals: str
    batch: str | None = None
    join: str | None = None
    population: int | None = None

    @classmethod
    def drawn(cls, seed, balking=False):
        rng = random.Random(seed)
        c = rng.randint(1, 3)
        speeds = [F(rng.randint(1, 8), 4) for _ in range(c)] if seed % 3 == 0 else [F(3, 2)] * c
        desk = Desk(speeds, c + rng.randint(0, 3), rng.choice([0, F(1, 2)]), rng.random() < 0.5)
        if not balking and seed % 4 == 0:
            return cls(desk, next(iter(LAWS)), population=rng.randint(1, 7))
        batch = rng.choice([None, *(x for x in BATCHES if desk.top > 1 or x != "fixed(2)")])
        return cls(desk, rng.choice([*LAWS]), batch, rng.choice([*JOINS][balking:]))

    def keywords(self):
        desk = self.desk
        return {
            "servers": desk.c,
            "capacity": desk.top,
            "service_rate": desk.speeds if len(set(desk.speeds)) > 1 else desk.speeds[0],
            "abandon_rate": desk.theta,
            "rejection": "full" if desk.full else "partial",
        } | {x: getattr(self, x) for x in ("arrivals", "batch", "join", "population")}

    def _after_arrival(self):
        door = sympy.zeros(self.desk.top + 1)
        for n in range(door.rows):
            joins = JOINS[self.join](n)
            door[n, n] += 1 - joins
            for size, chance in BATCHES[self.batch].items():
                door[n, n + self.desk.taken(n, size)] += joins * chance
        return door

    def _rates(self):
        """Between arrivals, and at them: the matrices by which a phase ends and the next starts."""
        alpha, T = map(sympy.Matrix, LAWS[self.arrivals])
        m, levels = T.rows, self.desk.top + 1
        quiet, ends, starts = (sympy.zeros(m * levels, k * levels) for k in (m, 1, 1))
        for n in range(levels):
            sources = 1 if self.population is None else max(self.population - n, 0)
            rows = slice(m * n, m * n + m)
            quiet[rows, rows] = sources * T - self.desk.rate(n) * sympy.eye(m)
            if n:
                quiet[rows, m * n - m : m * n] = self.desk.rate(n) * sympy.eye(m)
            ends[rows, n], starts[rows, n] = -sources * T * sympy.ones(m, 1), alpha
        return quiet, ends, starts.T

    def generator(self):
        quiet, ends, starts = self._rates()
        return quiet + ends * self._after_arrival() * starts

    def embedded(self):
        quiet, ends, starts = self._rates()
        return self._after_arrival() * starts * (-quiet).to_DM().to_field().inv().to_Matrix() * ends
