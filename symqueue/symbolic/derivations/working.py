"""A worked solution while it is written: its names, its sections, and the values so far."""

import dataclasses
from collections.abc import Mapping

import sympy

from symqueue.model.arrivals import General
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.derivations.values import Values, written_out
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.formulas.loads import Loads
from symqueue.symbolic.statements import (
    Range,
    Reference,
    Section,
    Sentence,
    Step,
    with_values,
    within,
)
from symqueue.symbolic.transitions.definitions import Definitions, length

_WRITTEN_TERMS = 6
#: In characters: the longest value that is shown for a result, and for a name that results share.
SHORT, LONG = 80, 190
_LONGEST_PUT_IN = 100
#: Past so many states, entries of the matrix are decimals, or else stay names.
MOST_EXACT_STATES = 8


class Working:
    """`decimals` has the solver's numbers, if the model has no symbols."""

    def __init__(self, names: Definitions, decimals: Mapping[Expr, Expr], digits: int) -> None:
        self.names, self.model, self.letters = names, names.model, names.letters
        model, letters, rates = self.model, self.letters, names.model.departures
        given = {"lam": model.arrivals.rate, "mu": names.mu, "theta": rates.abandon_rate}
        #: Formulas have a letter for each rate, so that a number is seen to be put in.
        self.lam, self.mu, self.theta = (
            x if x.is_Symbol else letters.real(name) for name, x in given.items()
        )
        self.rules = rules = Rules(names, self.lam, self.mu, self.theta)
        self.loads, self.c, self.N, self.poisson = Loads(names), rules.c, rules.N, rules.poisson
        self.pi, self.p, self.x, self.f = rules.pi, rules.p, rules.x, rules.f
        self.Z, self.sigma, self.z, self.t = rules.Z, rules.sigma, *map(letters.real, "zt")
        #: The probability that a batch has at least k customers.
        self.h = letters.indexed("h")
        self.sections: list[Section] = []
        #: What the tasks ask for, beside the distributions.
        self.results: list[Expr] = []
        self._named: dict[str, list[Step]] = {}
        self.values = Values(digits, decimals, set(model.free_symbols))
        if not decimals:
            self.values.free.add(self.sigma)
        self._define_the_model()

    def _define_the_model(self) -> None:
        names, model, define = self.names, self.model, self.values.define
        general = isinstance(model.arrivals, General) or not names.law_is_short
        define(
            Astar(0, self.t),
            lambda n, s: Astar(n, s) if general else model.arrivals.transform(n, s),
        )
        if model.letters:
            return
        define(names.r(0), lambda n: model.departures.rate(int(n)))
        define(self.letters.function("beta")(0), lambda n: model.admission.joins(int(n)))
        define(names.b[1], lambda k: model.batch.chance(int(k)))
        define(self.h[1], lambda k: model.batch.at_least(int(k)))
        exact = (self.N or self.c) <= MOST_EXACT_STATES

        def entry(i: Expr, j: Expr) -> Expr | None:
            return names.entries.entry(int(i), int(j)) if exact and names.law_is_short else None

        define(names.p(0, 0), entry)

    @property
    def after(self) -> Expr:
        """The number present just after an arrival."""
        return self.names.m if self.names.mixes else self.names.i + 1

    def rate(self, n: Expr) -> Expr:
        """r(n) for n <= c."""
        return self.names.r(n) if self.model.departures.varying else n * self.mu

    def rates_by_level(self) -> list[tuple[Expr, Range]]:
        """r(n) as the working writes it, with the levels n at which each form holds."""
        n, c = self.names.n, self.c
        if not self.model.departures.plain:
            return [(self.names.r(n), within(1, n, self.N))]
        return [(self.rate(n), within(1, n, c - 1)), (self.rate(c), within(c, n, self.N))]

    def part(self, title: str, task: str = "", *values: Expr) -> None:
        """Start a section. `task` asks a student for what it finds."""
        self.sections.append(Section(title, (), (), task=task and Sentence(task, *values)))

    def say(self, text: str, *values: Expr) -> None:
        """Add prose, which may be several sentences."""
        if self.sections[-1].steps or self.sections[-1].figure:
            self.part("")
        self._change(lead=(*self.sections[-1].lead, Sentence(text, *values)))

    def show(self, figure: str) -> None:
        """Add the "diagram" or the "matrix"."""
        if self.sections[-1].steps:
            self.part("")
        self._change(figure=figure)

    def _change(self, **fields: Expr) -> None:
        self.sections[-1] = dataclasses.replace(self.sections[-1], **fields)

    def cite(self, name: str, words: str = "", *values: Expr) -> Reference:
        """The equations that were given this `name`, in these words or by their numbers."""
        return Reference.to(self._named.get(name, ()), words, *values)

    def add(self, *steps: Step, name: str = "") -> None:
        self._named.setdefault(name, []).extend(steps)
        self._change(steps=(*self.sections[-1].steps, *steps))

    def tidy(self, formula: Expr) -> Expr:
        """`formula` with short sums written out, and without batch sizes that cannot occur."""
        formula = written_out(sympy.S(formula), _WRITTEN_TERMS)
        laws = (self.h, self.names.b)
        sizes = (x for x in formula.atoms(sympy.Indexed) if x.base in laws)
        values = {x: self.values.of(x) for x in sizes if x.indices[0].is_Integer}
        return formula.xreplace({x: y for x, y in values.items() if y in (0, 1)})

    def state(
        self, subject: Expr, formula: Expr, reason: str, *conditions: Range, name: str = ""
    ) -> None:
        """Add an equation, unless it is for no index. If it is for one, that is put in."""
        for span in conditions:
            match span.terms:
                case (first, _, last) if (last - first).is_Integer and last < first:
                    return
                case (first, index, last) if first == last:
                    subject, formula = (sympy.S(x).subs(index, first) for x in (subject, formula))
                    conditions = tuple(x for x in conditions if x != span)
        self.add(Step(self.tidy(subject), self.tidy(formula), reason, conditions), name=name)

    def _result(self, subject: Expr, formula: Expr, longest: int) -> Expr | None:
        """Find the subject's value, and return it if it is worth showing."""
        value = None if self.model.letters else self.values.settle(subject, sympy.S(formula))
        if value is None or value == subject:
            return None
        if value.is_Number:
            return self.values.shown(value)
        # Results share their denominator, so a long one is shown only where it gets its name.
        terms = [len(x.args) for x in sympy.denom(value).atoms(sympy.Add)]
        shared = longest == SHORT and (max(terms, default=0) > 3 or sum(terms) > 6)
        return value if length(value) <= longest and not shared else None

    def work(self, subject: Expr, formula: Expr, reason: str, longest: int = SHORT) -> None:
        """Add the formula, then the same with the values put in, and then the result."""
        value, formula = self._result(subject, formula, longest), self.tidy(formula)
        if value is None or formula.is_Number or _same(value, formula):
            self.add(Step(subject, formula, reason))
            return
        put = None if formula.has(sympy.Sum) else self.values.put_in(formula, value)
        if put is None or not _tells(with_values(put), formula, value):
            self.add(Step(subject, formula, reason, value=value))
        else:
            self.add(Step(subject, formula, reason), Step(subject, put, reason, value=value))

    def define(self, subject: Expr, formula: Expr, span: Range) -> None:
        """Let later steps use this rule for the values of the subject."""
        first, index, *last = span.terms

        def rule(k: Expr) -> Expr | None:
            return formula.subs(index, k) if first <= k <= min([k, *last]) else None

        if not self.model.letters:
            self.values.define(subject, rule)

    def each(
        self,
        subject: Expr,
        formula: Expr,
        reason: str,
        span: Range,
        downward: bool = False,
        longest: int = SHORT,
        opening: int = 1,
    ) -> None:
        """Add a rule, and its cases. A few are worked, and the others have only their results.

        A rule without an end has only its `opening` cases.
        """
        first, index, *last = span.terms
        if self.model.letters or not last:
            self.state(subject, formula, reason, span)
            self.define(subject, formula, span)
            for k in () if self.model.letters else range(first, first + opening):
                name, case = subject.subs(index, k), formula.subs(index, k)
                if self._result(name, case, longest) is not None:
                    self.work(name, case, reason, longest)
            return
        cases = range(first, last[0] + 1)[:: -1 if downward else 1]
        if len(cases) > 2:
            self.state(subject, formula, reason, span)
        for place, k in enumerate(cases):
            name, case = subject.subs(index, k), formula.subs(index, k)
            value = self._result(name, case, longest)
            sums = formula.has(sympy.Sum) and place < worked_cases(len(cases))
            if len(cases) <= 2 or sums or (place == 0 and value is not None):
                self.work(name, case, reason, longest)
            elif value is not None:
                self.add(Step(name, value, reason))

    def listed(self, names: list[Expr], reason: str) -> None:
        """Add the values of those `names` that have short ones."""
        for name in names:
            value = None if self.model.letters else self.values.of(name)
            if value is not None and (value.is_Number or length(value) <= LONG):
                self.add(Step(name, self.values.shown(value), reason))

    def normalise(self, found: Expr, total: Expr, last: Expr) -> None:
        """From the weights x, whose sum is `total`, to the distribution `found` up to `last`."""
        n = self.names.n
        self.work(self.Z, total, Sentence("Let {} be the sum of all the weights.", self.Z), LONG)
        reason = Sentence(
            "The probabilities sum to 1, so each is its weight divided by {}.", self.Z
        )
        self.each(found(n), self.x[n] / self.Z, reason, within(0, n, last))


def worked_cases(count: int) -> int:
    """How many cases of a rule with a sum are worked in full."""
    return count if count <= 4 else 3


def _same(value: Expr, formula: Expr) -> bool:
    """Whether `value` only rearranges `formula`."""
    alike = not value.is_Number and value.free_symbols == formula.free_symbols
    return bool(alike and length(value) >= length(formula))


def _tells(put: Expr, formula: Expr, value: Expr) -> bool:
    """Whether the line with the values put in can be taken in, and differs from those before and
    after it."""
    if not (formula.is_Add or formula.is_Mul or formula.is_Pow) or put.doit() == formula:
        return False
    if not value.is_Number:
        return bool(put.doit() != value and length(put) <= _LONGEST_PUT_IN)
    top, bottom = sympy.fraction(value)
    inverses = (sympy.S.One / bottom, sympy.Pow(bottom, -1, evaluate=False))
    factors = sympy.Mul.make_args(put)
    return not any(factors in ((top, x), (x, top), (x,)) for x in inverses)
