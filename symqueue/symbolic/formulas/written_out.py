"""A small model's distribution written out, with a name for each part that repeats."""

import dataclasses
from collections.abc import Callable, Sequence
from math import lcm

import sympy

from symqueue.model.arrivals import General
from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.rational_functions import is_rational
from symqueue.symbolic.formulas import batches, geometric
from symqueue.symbolic.formulas.general import FOUND, GEOMETRIC, Rules
from symqueue.symbolic.formulas.loads import Loads
from symqueue.symbolic.statements import Section, Sentence, Step, stated, within
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.transitions.definitions import length
from symqueue.symbolic.transitions.divided_differences import product

#: In characters: a denominator from this length on gets a name.
_WORTH_A_NAME = 20


def common_denominator(values: Sequence[Expr]) -> Expr:
    """The least common multiple of the denominators of `values`, which are factored."""
    number, powers = 1, dict[Expr, Expr]()
    for factor in (x for value in values for x in sympy.Mul.make_args(value)):
        if factor.is_Rational:
            number = lcm(number, factor.q)
        elif factor.is_Pow and factor.exp.is_Integer and factor.exp < 0:
            powers[factor.base] = max(powers.get(factor.base, 0), -factor.exp)
    parts = [sympy.Integer(number)] * (number != 1) + [x**power for x, power in powers.items()]
    return sympy.Mul(*parts, evaluate=False)


class WrittenOut:
    """The formulas of a model whose probabilities are single expressions.

    `shown` may turn a number into the decimal that stands for it.
    """

    def __init__(
        self, solved: Solved, rules: Rules, loads: Loads, shown: Callable[[Expr], Expr]
    ) -> None:
        self.solved, self.loads, self.model, self.shown = solved, loads, solved.model, shown
        self.rules, self.names, self.sigma, self.Z = rules, rules.names, rules.sigma, rules.Z
        law, phi = self.model.arrivals, self.names.letters.indexed("phi")
        levels = range(1, 1 if isinstance(law, General) else self.model.servers + 1)
        values = {phi[j]: law.transform(0, self.model.departures.rate(j)) for j in levels}
        self.transforms = {x: value for x, value in values.items() if not is_rational(value)}
        self.found = [shown(self.tidy(x)) for x in solved.pre_arrival]
        used = sympy.Tuple(*self.found, self.tidy(solved.measure("L")))
        self.transforms = {x: value for x, value in self.transforms.items() if used.has(x)}
        self.denominator = common_denominator(self.found)
        number = self.denominator.is_Integer
        if len(self.found) < 3 or length(self.denominator) < (7 if number else _WORTH_A_NAME):
            self.denominator = None

    def tidy(self, number: Expr) -> Expr:
        """A probability or a mean number, in terms of the names."""
        for name, value in self.transforms.items():
            # SymPy's own `subs` goes wrong on the exponential of a number.
            powers = {value: sympy.S.One}
            if isinstance(value, sympy.exp):
                powers = {x: x.args[0] / value.args[0] for x in number.atoms(sympy.exp)}
            number = number.xreplace({x: name**k for x, k in powers.items() if k.is_Integer})
        return self.loads.in_load(number)

    def over_denominator(self, number: Expr) -> Expr:
        """`number` as a multiple of 1/Z, if it is one."""
        if self.denominator is None or number.is_Float or number == 0:
            return number
        above = product(number, self.denominator)
        named = product(above, 1 / self.Z)
        gains = above.is_Integer if number.is_Rational else length(named) < length(number)
        return named if gains else number

    def _root(self) -> list[Section]:
        roots, equation = self.solved.root
        if not roots:
            return []
        if roots[0].is_Symbol and roots[0] not in self.model.free_symbols:
            section = (
                geometric.root(self.rules) if self.model.single else batches.tail(self.rules)[0]
            )
            step = Step(equation.lhs, self.loads.in_load(equation.rhs), "")
            return [Section("The tail", section.lead, (step,))]
        step = Step(self.sigma, self.loads.in_load(roots[0]), "")
        return [Section("The tail", ("The tail is geometric, with the ratio",), (step,))]

    def _tail(self) -> list[Step]:
        """The rule that goes on from the last probability that is written out."""
        model, rules, n, c = self.model, self.rules, self.names.n, self.model.servers
        pi, beyond = rules.pi, within(c + 1, n)
        if model.capacity is not None:
            return []
        if model.single:
            return [stated(pi(n), self.sigma ** (n - c) * pi(c), GEOMETRIC, beyond)]
        if rules.poisson:
            speed = self.loads.in_load(rules.lam / model.departures.service(c))
            rising = self.names.upward(pi, n - 1)
            return [stated(pi(n), speed * rising, "The flows across each cut balance.", beyond)]
        step = dataclasses.replace(batches.tail(rules)[0].steps[-1], conditions=(beyond,))
        below = stated(pi(n), 0, "There are no such states.", within(None, n, -1))
        return [step, *[below] * ((model.batch.largest or 1) > c + 1)]

    def _distribution(self) -> list[Section]:
        named = [Step(x, self.loads.in_load(y), "") for x, y in self.transforms.items()]
        meaning = Sentence(
            "Write {} for the probability that none of {} customers leaves between arrivals:",
            *(self.names.letters.indexed("phi")[self.names.j], self.names.j),
        )
        denominator = [] if self.denominator is None else [Step(self.Z, self.denominator, "")]
        steps = [
            Step(self.rules.pi(n), self.over_denominator(x), "") for n, x in enumerate(self.found)
        ]
        return [
            Section("The transform", (meaning,), tuple(named)),
            Section(
                FOUND,
                ("The balance equations have the solution",),
                (*denominator, *steps, *self._tail()),
            ),
        ]

    def _closed(self, step: Step) -> Step:
        """`step`, with its own value in place of an infinite sum: a measure's, or that of p(0)."""
        if not step.expression.has(sympy.oo):
            return step
        key = self.rules.measure_names.get(step.subject)
        value = self.solved.measure(key) if key else self.solved.time_average[0]
        return Step(step.subject, self.over_denominator(self.shown(self.tidy(value))), step.reason)

    def sections(self) -> list[Section]:
        """Every section. Some may define names that no result uses."""
        rules, model = self.rules, self.model
        averages = rules.time_averages()
        shares = [
            dataclasses.replace(x, expression=self.loads.in_load(x.expression))
            for x in map(self._closed, averages.steps)
        ]
        own = {}
        if model.capacity is None and model.single:
            own = rules.geometric_measures(self.loads.rho, self.sigma)
        measures = rules.performance(own)
        return [
            rules.joining(),
            *rules.rates(),
            *([] if rules.poisson else [rules.arrivals()]),
            rules.batches(),
            *self._root(),
            *self._distribution(),
            dataclasses.replace(averages, steps=tuple(shares)),
            dataclasses.replace(measures, steps=tuple(map(self._closed, measures.steps))),
        ]
