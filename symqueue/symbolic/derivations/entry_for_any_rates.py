"""The derivation of D(m, j) for any departure rates, by way of a Laplace transform in time."""

from collections.abc import Callable
from math import factorial

import sympy
from sympy import exp

from symqueue.model.symbols import Astar, Expr, mu, theta
from symqueue.symbolic.derivations.integration import averaged, transform_reason
from symqueue.symbolic.statements import (
    Reference,
    Section,
    Sentence,
    Step,
    bracketed,
    equal,
    within,
)
from symqueue.symbolic.transitions.definitions import Definitions, length
from symqueue.symbolic.transitions.divided_differences import minus_outside, poisson_rate, product
from symqueue.symbolic.transitions.general_theorem import DecayDifference, GeneralTheorem
from symqueue.symbolic.transitions.theorem import Letters, all_busy, nobody_waits, queue_empties

#: In characters: a longer expression says less than the sum that it expands.
LONGEST_STEP = 900
#: Past this many departures, an entry is not even tried term by term.
_MOST_DEPARTURES = 12


def _quotient(above: list[Expr], below: list[Expr]) -> Expr:
    """The quotient of two products, with nothing cancelled."""
    inverses = (sympy.Pow(bracketed(x), -1, evaluate=False) for x in below)
    return sympy.Mul(*map(bracketed, above), *inverses, evaluate=False)


class _Working:
    """Steps for `subject`, the probability that `m` customers become `j`."""

    def __init__(self, subject: Expr, m: Expr, j: Expr, letters: Letters) -> None:
        self.subject, self.m, self.j, self.letters = subject, m, j, letters
        self.s, self.t = map(letters.real, "st")
        self.sums = GeneralTheorem(letters.function("r"), letters)
        #: The probability that m become j in a time t, and its Laplace transform.
        self.chance = letters.function("q")(m, j, self.t)
        self.transformed = letters.function("Q")(m, j, self.s)

    def opening(self) -> list[Step]:
        m, j, s, t = self.m, self.j, self.s, self.t
        n, r, Q = self.sums.n, self.sums.r, self.letters.function("Q")
        meaning = Sentence(
            "Let {} be the probability that {} customers become {} in a time {} without arrivals.",
            *(self.chance, m, j, t),
        )
        stays = Sentence(
            "For any starting level {}, it is easier to find the Laplace transform {} first, and "
            "to recover the probability from that; starting at {} itself, nobody may leave, which "
            "has probability {}.",
            n,
            equal(Q(n, j, s), self._laplace(n)),
            *(j, exp(-r(j) * t)),
        )
        steps = [
            Step(self.subject, averaged(self.chance, t), meaning),
            Step(Q(j, j, s), 1 / (s + r(j)), stays),
        ]
        if m == j:
            return steps
        u, q = self.letters.real("u"), self.letters.function("q")
        density = r(n) * exp(-r(n) * u)
        afresh = sympy.Integral(density * q(n - 1, j, t - u), (u, 0, t))
        first = Sentence(
            "From a higher level {}, the first departure comes at a time {} with the density {}, "
            "and in the remaining time {} the rest starts afresh from {}.",
            *(n, u, density, t - u, n - 1),
        )
        v, levels = self.letters.real("v"), (within(j + 1, n, m),)
        factors = Sentence(
            "Multiply by {} and integrate with respect to {}; with {}, the double integral is the "
            "product of {}, which is {}, and {}, which is the transform for the level below.",
            *(exp(-s * t), t, equal(v, t - u)),
            *(sympy.Integral(exp(-s * u) * density, (u, 0, sympy.oo)), r(n) / (s + r(n))),
            sympy.Integral(exp(-s * v) * q(n - 1, j, v), (v, 0, sympy.oo)),
        )
        fall = Step(Q(n, j, s), bracketed(r(n) / (s + r(n))) * Q(n - 1, j, s), factors, levels)
        repeated = Sentence(
            "Apply {} at each level from {} down, and end with {}.",
            *(
                Reference.to([fall], "this"),
                m,
                Reference.to(steps[-1:], "the value of {}", Q(j, j, s)),
            ),
        )
        return [
            *steps,
            Step(q(n, j, t), afresh, first, levels),
            fall,
            Step(self.transformed, self.sums.race(m, j, s), repeated),
        ]

    def _laplace(self, start: Expr) -> Expr:
        chance = self.letters.function("q")(start, self.j, self.t)
        return sympy.Integral(exp(-self.s * self.t) * chance, (self.t, 0, sympy.oo))

    def _inversion(self, derivatives: bool) -> str:
        x, n = self.letters.real("x"), self.sums.n if derivatives else 0
        return Sentence(
            "Go back to the time {} term by term, since {} is the Laplace transform of {}.",
            self.t,
            sympy.factorial(n) * sympy.Pow(self.s + x, sympy.Mul(-1, n + 1, evaluate=not n)),
            self.t**n * exp(-x * self.t),
        )

    def term_by_term(self, names: Definitions, m: int, j: int) -> list[Step]:
        differences, s, t = names.entries.differences, self.s, self.t
        terms = [(x, n, differences.rate(level)) for x, n, level in differences.terms(m, j)]
        repeated = any(n for _, n, _ in terms)

        def total(value: Callable[[int, Expr], Expr]) -> Expr:
            return sympy.Add(*(product(x, value(n, rate)) for x, n, rate in terms))

        rates = [differences.rate(n) for n in range(j, m + 1)]
        value = product(*rates[1:], *(1 / (s + x) for x in rates))
        steps = [Step(self.transformed, value, "The rates are put in.")]
        if len(set(rates)) > 1:
            if repeated:
                split = (
                    "Partial fractions give one term for each rate, and one more for each time "
                    "that it is repeated."
                )
            else:
                x = self.letters.real("x")
                split = Sentence(
                    "The rates differ, so partial fractions give a term for each rate {}, whose "
                    "coefficient is found by leaving out the factor {} and putting {} in the rest; "
                    "for {}, that is {}.",
                    *(x, s + x, equal(s, -x)),
                    equal(x, rates[0]),
                    _quotient(rates[1:], [y - rates[0] for y in rates[1:]]),
                )
            fractions = total(lambda n, x: factorial(n) / (s + x) ** (n + 1))
            steps.append(Step(self.transformed, fractions, split))
        decays = total(lambda n, x: t**n * minus_outside(exp(-x * t)))
        return [
            *steps,
            Step(self.chance, decays, self._inversion(repeated)),
            Step(self.subject, names.general(m, j), transform_reason(self.letters, repeated)),
        ]

    def distinct(self) -> list[Step]:
        m, j, s, t, sums = self.m, self.j, self.s, self.t, self.sums
        split = "The rates all differ, so partial fractions give one term for each."
        return [
            Step(self.transformed, sums.distinct(m, j, lambda x: 1 / (s + x)), split),
            Step(self.chance, sums.distinct(m, j, lambda x: exp(-x * t)), self._inversion(False)),
            Step(self.subject, sums.distinct(m, j), transform_reason(self.letters, False)),
        ]

    def divided(self) -> list[Step]:
        m, j, t, sums, x = self.m, self.j, self.t, self.sums, self.letters.real("x")
        decay = DecayDifference(sums.r(j), sums.r(m), t)
        inverse = Sentence(
            "Up to a constant, this is the divided difference of {} at the rates {}, so its "
            "inverse transform has the divided difference of {}, which is written {}.",
            *(1 / (self.s + x), sympy.Eq(x, sums.r(sums.n)), exp(-x * t), decay),
        )
        linear = Sentence(
            "A divided difference is linear, so the integral turns {} into the transform {}.",
            *(exp(-x * t), Astar(0, x)),
        )
        return [
            Step(self.chance, (-1) ** (m - j) * sums.rates(m, j) * decay, inverse),
            Step(self.subject, sums.divided(m, j), linear),
        ]


def entry_steps(names: Definitions, subject: Expr, m: int, j: int) -> list[Step]:
    """The steps for D(m, j), as far as a closed form in A*, or a sum if that would be long."""
    working = _Working(subject, sympy.S(m), sympy.S(j), names.letters)
    steps, rates = working.opening(), names.model.departures
    if m - j <= _MOST_DEPARTURES and length(names.general(m, j)) <= LONGEST_STEP:
        return steps + working.term_by_term(names, m, j)
    if (lam := poisson_rate(names.model.arrivals)) is not None:
        reason = Sentence(
            "Inter-arrival times have the density {}, so the average is a multiple of this.",
            lam * exp(-lam * working.t),
        )
        return [*steps, Step(subject, working.sums.poisson(m, j, lam), reason)]
    levels = names.entries.differences.levels_by_rate
    if len(levels(m, j)) == m - j + 1:
        return steps + working.distinct()
    steps += working.divided()
    if not rates.abandoning and j < names.c <= m and len(levels(names.c, j)) == names.c - j + 1:
        reason = Sentence(
            "Only the rate {} is repeated, which gives derivatives.", names.r(names.c)
        )
        steps.append(Step(subject, working.sums.level_from(m, j, names.c), reason))
    return steps


def _cases(working: _Working, c: Expr, third_region: Step) -> list[Step]:
    m, j, D, sums = working.m, working.j, working.subject, working.sums
    first, second = (within(0, j, m, c),), (within(c, j, m),)
    third = (within(0, j, c - 1), within(c, m))
    even = Sentence(
        "In region 1 the rates are evenly spaced, by {}, so the divided difference is a forward "
        "difference.",
        mu,
    )
    survivors = nobody_waits(m, j, mu, working.letters, "k")
    constant = Sentence(
        "In region 2 every rate is {}, so the divided difference is a derivative over a factorial.",
        c * mu,
    )
    mixed = Sentence(
        "In region 3 the rates differ below {} and are equal from there on, which gives values "
        "and derivatives.",
        c,
    )
    # The earlier sum has r for an index, which here names the rates.
    earlier = queue_empties(m, j, c, mu, working.letters).xreplace(
        {working.letters.index("r"): sums.n}
    )
    put_in = Sentence(
        "Putting in the rates, and counting the terms from the last, gives {}.",
        Reference.to([third_region], "the earlier sum"),
    )
    return [
        Step(D, sums.evenly_spaced(m, j, mu), even, first),
        Step(D, survivors, "The rates are put in.", first),
        Step(D, all_busy(m - j, c, mu), constant, second),
        Step(D, sums.level_from(m, j, c), mixed, third),
        Step(D, earlier, put_in, third),
    ]


def general_sections(third_region: Step) -> list[Section]:
    """The entry for any departure rates, and its cases, of which one is the `third_region`."""
    letters = Letters()
    m, j, c, n = map(letters.index, "mjcn")
    D, r = letters.function("D"), letters.function("r")
    working = _Working(D(m, j), m, j, letters)
    setting = Sentence(
        "Now let customers leave at any rate {} when {} are present, and let {} be the probability "
        "that {} customers just after an arrival are {} just before the next.",
        *(r(n), n, sympy.Eq(D(m, j), letters.function("p")(m - 1, j)), m, j),
    )
    apart = "If the rates differ this is a sum, which stands for its limit where two are equal."
    steps = [
        *working.opening(),
        *working.divided(),
        Step(D(m, j), working.sums.distinct(m, j), apart),
    ]
    general = (
        Step(x.subject, x.expression, x.reason, x.conditions or (within(0, j, m),)) for x in steps
    )
    paper = Sentence("The four regions have {}.", sympy.Eq(r(n), sympy.Min(n, c) * mu))

    def impatient(level: Expr) -> Expr:
        return c * mu + (level - c) * theta

    abandoning = Sentence(
        "If each customer who waits abandons at rate {}, then {} for {}, and the entry is "
        "written {}.",
        *(theta, sympy.Eq(r(n), impatient(n)), n >= c, D(m, j, theta)),
    )
    spaced = Sentence("The rates in region 2 are then evenly spaced, by {}, as in region 1.", theta)
    task = "Find the entry if customers leave at any rate that depends on the number present."
    ways = sympy.binomial(c * mu / theta + m - c, m - j, evaluate=False)
    value = ways * GeneralTheorem(impatient, letters).alternating(m, j)
    return [
        Section("Any departure rates", (setting,), tuple(general), task=task),
        Section("The regions as cases", (paper,), tuple(_cases(working, c, third_region))),
        Section(
            "Abandonment", (abandoning,), (Step(D(m, j, theta), value, spaced, (within(c, j, m),)),)
        ),
    ]
