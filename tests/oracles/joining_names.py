"""What each name in a formula stands for, with balking or a finite source."""

import functools
from fractions import Fraction
from types import SimpleNamespace

from oracles.independent import admitted, number
from oracles.joining_chain import steady_state
from oracles.meanings import Meanings
from oracles.true_values import CUT


class JoiningMeanings(Meanings):
    """`beta` is the probability of joining, as a Python function."""

    def __init__(self, queue, beta=None):
        top, source = queue.capacity or CUT, queue.population
        super().__init__(queue.replace(join=None, population=None, capacity=queue.capacity))
        self.beta = lambda n: Fraction(beta(n) if beta and n < top else 1)
        self.source, speed = source, self.speed

        def taken(n, size):
            return admitted(n, size, top, queue.rejection)

        desk = SimpleNamespace(top=top, c=self.c, theta=self.theta, taken=taken)
        desk.rate, desk.service = self.r.__getitem__, lambda n: self.r[min(n, self.c)]
        law = ([1], [[-speed]]) if self.phases == 1 else ([1, 0], [[-speed, speed], [0, -speed]])
        sizes = dict(enumerate(self.sizes, 1))
        outside = (lambda n: max(source - n, 0)) if source else lambda n: 1
        self.chain = chain = steady_state(desk, *law, sizes, self.beta, outside)
        ahead = [0] * top
        for n, found in enumerate(chain["pre_arrival"]):
            for size, chance in sizes.items():
                for place in range(taken(n, size)):
                    ahead[n + place] += found * self.beta(n) * chance
        chain["ahead"] = [x / sum(ahead) for x in ahead]
        self.admitted = chain["L"] / chain["W"]
        self.pi = [number(x) for x in chain["pre_arrival"]]

    def step(self, i, j):
        joins = number(self.beta(i))
        return joins * super().step(i, j) + (1 - joins) * self.death(i, j, self.phases)

    def named(self, name, *at):
        if name == "beta":
            return number(self.beta(int(at[0])))
        if name == "P_balk":
            return number(self.chain["balk_probability"])
        if name in ("x", "Z") and (self.source or self.pi[-1] == 0):
            p = self.chain["time_average" if self.source else "pre_arrival"]
            return number(((p + [0] * 9)[int(at[0])] if at else 1) / p[0])
        return super().named(name, *at)


joining_meanings = functools.cache(JoiningMeanings)
