"""The formulas as they are printed: the form that reads best, with each name defined before use."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

import sympy
from sympy.core.function import AppliedUndef

from symqueue.model.measures import ATTRIBUTES, Measure
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.formulas.chain import chain, without_recursion
from symqueue.symbolic.formulas.chosen import Chosen
from symqueue.symbolic.formulas.erlang import summed
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.formulas.loads import Loads
from symqueue.symbolic.formulas.waiting import WaitLaw
from symqueue.symbolic.formulas.written_out import WrittenOut
from symqueue.symbolic.glossary import Glossary, name_of, names_in, spoken
from symqueue.symbolic.statements import Section, Step
from symqueue.symbolic.stationary.chosen import Evaluated
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.stationary.roots import short_root
from symqueue.symbolic.transitions.blocks import MatrixProduct
from symqueue.symbolic.transitions.definitions import length

DISTRIBUTIONS = ("pre_arrival", "time_average")
#: In characters: a measure's own expression follows its formula if it is no longer than this.
_SHORT, _SHORT_OVER_Z = 24, 60
#: A sum of more terms than this keeps its sign.
_WRITTEN_TERMS = 3
#: The measures that have no unit.
_NUMBERS = ("L", "Lq", "utilization", *(x for x in ATTRIBUTES if x.endswith("probability")))
_PURE_NUMBERS = (*_NUMBERS, "more_than", "variance(L)", "variance(Lq)")
#: With more places than this, the law of the wait is not even tried as one expression.
_WORKED_PLACES = 8
#: A distribution or one of the usual measures by its name, or any other measure.
Wanted = str | Measure


def _written(step: Step) -> list[Expr]:
    """The mathematics that a step shows to the right of its subject."""
    ends = [x for condition in step.conditions for x in condition.terms]
    return [step.expression, *ends, *([] if step.value is None else [step.value])]


def _term_by_term(total: Expr) -> Expr:
    (index, first, last), *outer = total.limits
    return total if outer else summed(total.function, index, first, last, _WRITTEN_TERMS)


def _plainest(step: Step) -> Step:
    """`step` with short sums written out, and with the state put in if it can be only one."""
    for condition in step.conditions if isinstance(step.subject, AppliedUndef) else ():
        match condition.terms:
            case (first, index, last) if first == last and index in step.subject.args:
                subject, value = (x.subs(index, first) for x in (step.subject, step.expression))
                others = tuple(x for x in step.conditions if x != condition)
                if not any(y.has(index) for x in others for y in x.terms):
                    step = Step(subject, value, step.reason, others)
    return dataclasses.replace(
        step, expression=step.expression.replace(lambda x: isinstance(x, sympy.Sum), _term_by_term)
    )


def _without_short_sums(section: Section) -> Section:
    """`section` at its plainest, also in the sums that were inside others."""
    return dataclasses.replace(section, steps=tuple(_plainest(_plainest(x)) for x in section.steps))


def wait_law(rules: Rules) -> list[Section]:
    """The law of the wait, if it is shown unasked."""
    law = WaitLaw(rules)
    return [_without_short_sums(law.section())] if law.is_shown else []


def _defines(step: Step, roots: Sequence[Expr]) -> set[Hashable]:
    subject = step.subject.base if step.subject.is_Pow else step.subject
    if isinstance(subject, MatrixProduct):
        subject = subject.args[0]  # a row that is given by its product with a matrix
    if isinstance(subject, Astar):
        return {name_of(Astar(0, 1)), name_of(subject)}
    is_equation = subject.is_Symbol and step.expression.has(subject)
    return {name_of(subject), *(map(name_of, roots) if is_equation else ())}


def needed_for(
    results: Iterable[Expr], sections: Sequence[Section], roots: Sequence[Expr]
) -> list[Section]:
    """Those steps of the `sections` that the `results` rest on. An equation defines the `roots`."""
    steps, needed = [x for section in sections for x in section.steps], set(map(name_of, results))
    kept: list[Step] = []
    while new := [x for x in steps if x not in kept and _defines(x, roots) & needed]:
        kept += new
        needed |= names_in(*(y for x in new for y in _written(x)))
        needed |= names_in(*(x.subject for x in new if isinstance(x.subject, MatrixProduct)))
    left = (dataclasses.replace(x, steps=tuple(y for y in x.steps if y in kept)) for x in sections)
    return [section for section in left if section.steps]


class Printed:
    """`shown` may turn an exact number into the decimal that stands for it.

    `written_out` says whether the probabilities are single expressions; by default, if short.
    `recursive` asks for the chain of definitions even where a textbook has a formula.
    """

    def __init__(
        self,
        solved: Solved,
        shown: Callable[[Expr], Expr] = sympy.S,
        written_out: bool | None = None,
        recursive: bool = False,
    ) -> None:
        self.solved, self.model, self.shown = solved, solved.model, shown
        names = solved.rules.names
        self.loads = Loads(names)
        self.rules = Rules(names, self.loads.lam)
        self.chosen = Chosen(self.rules, self.loads.rho if self.rules.poisson else self.rules.sigma)
        self.written_out: WrittenOut | None = None
        if recursive:
            self._body = chain(self.rules)
        elif textbook := without_recursion(self.rules, self.loads):
            self._body = textbook
        elif solved.compact if written_out is None else written_out:
            self.written_out = WrittenOut(solved, self.rules, self.loads, shown)
            self._body = self.written_out.sections()
        else:
            self._body = chain(self.rules)

    def _root(self) -> Expr | None:
        """sigma if it is short, in terms of the load where that is possible."""
        loads, (sigma, value) = self.loads, self.solved.root[1].args
        offered = loads.rho * self.model.servers / self.model.batch.mean
        return short_root(sigma, loads.in_load(value).xreplace({loads.a: offered}))

    def _value(self, step: Step) -> Expr | None:
        """What a measure comes to, if that is a number or is short."""
        key = self.rules.measure_names.get(step.subject)
        if step.subject == self.rules.sigma and step.expression.has(step.subject):
            return self._root()
        if step.subject == self.rules.Z and self.rules.argument is Argument.PRODUCT_FORM:
            return (
                self._short(step, 1 / self.solved.time_average[0]) if self.solved.compact else None
            )
        if not (key and self.solved.compact) or step.expression.is_Number:
            return step.value
        value = self.solved.measure(key)
        longest = _SHORT_OVER_Z if step.expression.has(sympy.oo) else _SHORT
        if value.is_Rational:
            return self.shown(value)
        if key in _NUMBERS:
            value = self.written_out.tidy(value) if self.written_out else self.loads.in_load(value)
            if self.written_out and key in ("Lq", "L"):
                value = self.written_out.over_denominator(value)
                longest = _SHORT_OVER_Z if value.has(self.written_out.Z) else longest
        if key == "utilization" and self.model.geometric_tail:
            value = self.loads.rho if self.model.departures.plain else value
        is_new = (
            length(value) <= longest
            and sympy.cancel(self.loads.in_rates(value - step.expression)) != 0
        )
        return value if is_new else None

    def _short(self, step: Step, value: Expr | None, has_unit: bool = False) -> Expr | None:
        """The `value` of a step, if it is worth showing."""
        if value is None or value.is_Rational:
            return None if value in (None, step.expression) else self.shown(value)
        if not has_unit:
            value = self.written_out.tidy(value) if self.written_out else self.loads.in_load(value)
        is_new = length(value) <= _SHORT_OVER_Z and value != _plainest(step).expression
        return value if is_new and not value.has(sympy.Piecewise) else None

    def _asked(self, measures: Sequence[Measure]) -> Iterator[Section]:
        """The `measures` that are printed only when asked for, with their values if short."""
        chosen, places = self.chosen, self.model.capacity or 0
        sections = list(map(_without_short_sums, chosen.sections(measures)))
        if not self.solved.compact:
            yield from sections
            return
        value_of = Evaluated(self.solved, chosen, sections)
        states = (chosen.symbol(y) for x in measures for y in x.terms if y.name in ("p", "pi"))
        known = {x: value_of(x) for x in states if x.args[0].is_Integer}
        steps = [Step(x, self.loads.in_load(y), "") for x, y in known.items() if y is not None]
        # Those that are written out stand there already.
        steps = [
            x for x in steps if all(x.subject != y.subject for z in self._body for y in z.steps)
        ]
        yield Section("States", ("In particular,",), tuple(steps))
        for section in sections:
            steps = []
            for step in section.steps:
                long = step.conditions or (
                    step.subject.has(chosen.law.t) and places > _WORKED_PLACES
                )
                value = None if long else value_of(step.expression)
                has_unit = section.title not in _PURE_NUMBERS
                steps.append(dataclasses.replace(step, value=self._short(step, value, has_unit)))
            yield dataclasses.replace(section, steps=tuple(steps))

    def _with_values(self) -> Iterator[Section]:
        for section in self._body:
            steps = (dataclasses.replace(_plainest(x), value=self._value(x)) for x in section.steps)
            yield dataclasses.replace(section, steps=tuple(steps))

    def subjects(self, chosen: Sequence[Wanted]) -> list[Expr]:
        """What the `chosen` measures and distributions, by default all, are called."""
        rules = self.rules
        results = rules.measures | dict(zip(DISTRIBUTIONS, (rules.pi(0), rules.p(0)), strict=True))
        asked = [x for x in chosen if not isinstance(x, str)]
        return [
            results[x] if isinstance(x, str) else self.chosen.subject(x, asked)
            for x in chosen or results
        ]

    def sections(self, chosen: Sequence[Wanted] = ()) -> list[Section]:
        """The formulas of the `chosen` results, and those that they rest on."""
        # The laws are stated in any case, since they say what their parameters mean.
        laws = [Astar(0, 1), self.rules.names.b[1]]
        sections = list(self._with_values())
        if asked := [x for x in chosen if not isinstance(x, str)]:
            sections += self._asked(asked)
        if not chosen:
            sections += wait_law(self.rules)
            laws.append(self.chosen.law.tail(0))
        body = needed_for([*self.subjects(chosen), *laws], sections, self.solved.root[0])
        written = sympy.Tuple(*(y for section in body for x in section.steps for y in _written(x)))
        if name_of(Astar(1, 1)) not in names_in(written):
            body = [self._without_derivatives(x) for x in body]
        return [self.loads.section(written), *body]

    def _without_derivatives(self, section: Section) -> Section:
        """`section`, in which the law is stated by A* rather than A*_n."""
        steps = list(section.steps)
        for place, step in enumerate(steps):
            if isinstance(step.subject, Astar):
                s = step.subject.args[1]
                steps[place] = Step(Astar(0, s), self.model.arrivals.transform(0, s), step.reason)
        return dataclasses.replace(section, steps=tuple(dict.fromkeys(steps)))


def introduced(sections: Iterable[Section], glossary: Glossary) -> list[Section]:
    """`sections`, each led by the meaning of the names that it is the first to use."""
    led = []
    for section in sections:
        written = [y for x in section.steps for y in (x.subject, *_written(x))]
        meanings = glossary.introduce([*written, *spoken(section.lead)])
        led.append(dataclasses.replace(section, lead=(*meanings, *section.lead)))
    return led
