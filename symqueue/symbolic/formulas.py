"""The measures in closed form, and which of two ways of showing them reads better."""

from functools import cached_property
from typing import Any

import sympy

from symqueue.errors import LimitError
from symqueue.model.batches import GeneralBatch
from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra import size_of
from symqueue.symbolic.batch_roots import tail_of, unlimited_batch_forms
from symqueue.symbolic.closed_forms import (
    ClosedForms,
    finite_forms,
    is_rational_model,
    sigma_of,
    unlimited_forms,
)
from symqueue.symbolic.definitions import Definitions, length
from symqueue.symbolic.entries import Entries, specialised
from symqueue.symbolic.statements import Equation, Section, Sentence, Step, within
from symqueue.symbolic.unequal_forms import endless_measures, tail_ratio, unlimited_unequal_forms
from symqueue.symbolic.unequal_rules import rules_for

#: In characters: the longest L that is shown as one rational function, or as any other formula.
MAX_SHOWN_RATIONAL, MAX_SHOWN_OTHER = 3000, 240
_MAX_SHOWN_STATES = 60
#: Each further rate brings new factors, so fractions soon fill a line, and sooner with symbols.
_MAX_SHOWN_UNEQUAL_STATES = 12


class Solved:
    """A model's closed forms, worked out when first needed."""

    def __init__(self, entries: Entries) -> None:
        self.entries, self.model = entries, entries.model
        self.rules = rules_for(Definitions(entries))
        self._measures: dict[str, Expr] = {}

    @cached_property
    def forms(self) -> ClosedForms:
        if self.model.capacity is not None:
            return finite_forms(self.entries)
        departures = self.model.departures
        if not (self.model.single or departures.always_stable):
            return unlimited_batch_forms(self.entries)
        return (unlimited_forms if departures.plain else unlimited_unequal_forms)(self.entries)

    def measure(self, name: str) -> Expr:
        if name not in self.model.measures:
            return sympy.S.Zero  # nobody abandons
        if self.model.departures.endless:
            return getattr(endless_measures(self.model), name)
        if name not in self._measures:
            self._measures[name] = self.forms.lower(getattr(self.forms.measures, name))
        return self._measures[name]

    @cached_property
    def pre_arrival(self) -> tuple[Expr, ...]:
        return tuple(map(self.forms.lower, self.forms.pre_arrival))

    @cached_property
    def time_average(self) -> tuple[Expr, ...]:
        return tuple(map(self.forms.lower, self.forms.time_average))

    @cached_property
    def root(self) -> tuple[tuple[Expr, ...], Any]:
        """The tail's ratios and their equation, for the model's law, if the tail is geometric."""
        if self.model.capacity is not None or self.model.departures.always_stable:
            return (), None
        if self.model.single:
            step = self.rules.root().steps[0]
            ratio = (sigma_of if self.model.departures.plain else tail_ratio)(self.entries)
            roots, sides = (ratio,), (step.subject, step.expression)
        elif tail := tail_of(self.entries):
            roots, sides = tail.roots, tail.equation.args
        else:
            return (), None
        return roots, sympy.Eq(sides[0], specialised(sides[1], self.model.arrivals), evaluate=False)

    @cached_property
    def compact(self) -> bool:
        """Whether each result is best shown as one expression."""
        model = self.model
        if model.capacity is None and model.departures.always_stable:
            return False
        states, rational = model.capacity or model.servers, is_rational_model(model)
        symbols = len(model.free_symbols) + 3 * isinstance(model.batch, GeneralBatch)
        few = symbols <= 2
        if symbols and states > (
            3 if not rational else _MAX_SHOWN_STATES if few and model.single else 8
        ):
            return False
        if not model.departures.plain and states > _MAX_SHOWN_UNEQUAL_STATES // max(symbols - 1, 1):
            return False
        try:
            if not rational:
                small = states <= 3 and self.forms.cancelled
                small = small and size_of(self.forms.measures.L) <= MAX_SHOWN_RATIONAL
                return small and length(self.measure("L")) <= MAX_SHOWN_OTHER
            # Polynomials in many symbols are harder to read.
            longest = MAX_SHOWN_RATIONAL // (1 if few else 4)
            return size_of(self.forms.measures.L) <= longest and self.forms.cancelled
        except LimitError:
            return False

    def _distributions(self) -> Section:
        rules, n = self.rules, self.rules.names.n
        equations = []
        for name, values in ((rules.pi, self.pre_arrival), (rules.p, self.time_average)):
            if name == rules.p and rules.poisson:
                equations.append(Equation(name(n), rules.pi(n), (within(0, n, rules.N),)))
                break
            equations += [Equation(name(k), value) for k, value in enumerate(values)]
            if self.model.capacity is None and self.model.single:
                c = self.model.servers
                ratio = sympy.Pow(self.root[0][0], n - c, evaluate=False)
                equations.append(Equation(name(n), name(c) * ratio, (within(c, n),)))
        lead = Sentence(
            "An arrival finds {} customers with probability {}, and {} is the share of time with "
            "so many:",
            *(n, rules.pi(n), rules.p(n)),
        )
        short, factors = _shared_factors_named(equations, rules.names.letters.indexed("Z"))
        named = short + factors if self.model.departures.plain else factors + short
        return Section("Distributions", (lead,), tuple(Step.of(x, "") for x in named))

    def sections(self) -> list[Section]:
        """The results, each as one expression if `compact`, and otherwise as a chain."""
        return self.written_out() if self.compact else [x for x in self.rules.chain() if x.steps]

    def written_out(self) -> list[Section]:
        """The results, each as one expression."""
        rules, model = self.rules, self.model
        sections = []
        roots, equation = self.root
        if roots and roots[0] in self.measure("L").free_symbols - set(model.free_symbols):
            lead = (rules.root() if model.single else rules.batch_balance()[-1]).lead
            sections.append(Section("The tail", lead, (Step(equation.lhs, equation.rhs, ""),)))
        steps = tuple(Step(x, self.measure(name), "") for name, x in rules.measures.items())
        return [
            *sections,
            Section("Measures", (rules.measures_lead(),), steps),
            self._distributions(),
        ]


def _shared_factors_named(
    equations: list[Equation], name: Expr
) -> tuple[list[Equation], list[Equation]]:
    """`equations`, with long polynomials that recur in them given a name, and those names."""
    bases = [x.as_base_exp()[0] for e in equations for x in sympy.Mul.make_args(e.rhs)]
    shared = [x for x in dict.fromkeys(bases) if x.is_Add and bases.count(x) > 2 and length(x) > 50]
    names = {x: name[k] if len(shared) > 1 else name.label for k, x in enumerate(shared, 1)}
    named = [Equation(e.lhs, e.rhs.xreplace(names), e.conditions) for e in equations]
    return named, [Equation(label, x) for x, label in names.items()]
