"""The measures in closed form, and whether they are short enough to be shown so."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy

from symqueue.errors import LimitError
from symqueue.model.batches import GeneralBatch
from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.choice import size_of
from symqueue.symbolic.algebra.rational_functions import is_rational
from symqueue.symbolic.arguments import Argument, embedded_argument
from symqueue.symbolic.formulas.batches import tail_of
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.formulas.geometric import root
from symqueue.symbolic.stability import highest_level
from symqueue.symbolic.stationary import batches, finite, geometric, series
from symqueue.symbolic.stationary.common import ClosedForms, is_rational_model, last_state
from symqueue.symbolic.stationary.product_form import product_forms
from symqueue.symbolic.transitions.definitions import Definitions, length
from symqueue.symbolic.transitions.entries import Entries, specialised

#: In characters: the longest L that is shown as one rational function, or as any other formula.
MAX_SHOWN_RATIONAL, MAX_SHOWN_OTHER = 3000, 240
_MAX_SHOWN_STATES = 60
#: Each further rate brings new factors, so fractions soon fill a line, and sooner with symbols.
_MAX_SHOWN_UNEQUAL_STATES = 12


class Solved:
    """A model's closed forms, worked out when first needed."""

    def __init__(self, entries: Entries) -> None:
        self.entries, self.model = entries, entries.model
        self.rules = Rules(Definitions(entries))
        self._measures: dict[str, Expr] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Solved, (self.entries,)

    def check_expressions(self) -> None:
        """Refuse a model whose results are given only as a chain of definitions."""
        if self.rules.argument is Argument.MATRIX_GEOMETRIC:
            raise LimitError(
                f"the results of {self.model.kendall} are products of matrices and their inverses, "
                "which symqueue does not multiply out into expressions or Python: print the chain "
                "of definitions as text, latex or json, use solve, or generate an evaluator."
            )

    @cached_property
    def forms(self) -> ClosedForms:
        self.check_expressions()
        entries, model, rules = self.entries, self.model, self.rules
        if rules.argument is Argument.PRODUCT_FORM:
            return product_forms(model)
        if model.capacity is None and (top := highest_level(model)):
            # Room that is never filled changes nothing.
            return finite.finite_forms(Entries(replace(model, capacity=max(top + 1, rules.c))))
        match embedded_argument(model):
            case Argument.TAKACS_LOSS | Argument.CUT_EQUATIONS | Argument.STATE_REDUCTION:
                return finite.finite_forms(entries)
            case Argument.TAKACS:
                return geometric.takacs_forms(entries)
            case Argument.GEOMETRIC_TAIL:
                return geometric.varying_speed_forms(entries)
            case Argument.TAIL_ROOTS:
                return batches.unlimited_batch_forms(entries)
            case Argument.BINOMIAL_MOMENTS:
                return series.infinite_server_forms(rules)
            case _ if rules.argument in (Argument.ERLANG, Argument.BIRTH_DEATH):
                return series.erlang_a_forms(model)
            case Argument.ABANDONMENT_SERIES:
                return series.abandonment_forms(rules)
        rates, cause = model.departures, "half or more of its inter-arrival times 0"
        if model.join.balking:
            cause = "balking"
        elif not model.single or rates.varying:
            cause = "speeds that vary" if model.single else "batches"
        cure = "a number of servers and a capacity" if rates.endless else "a finite capacity"
        raise LimitError(
            f"symqueue has no closed form for the distribution of {model.kendall} with {cause}: "
            f"give {cure}, use solve, or use the chain of definitions that `formulas` prints."
        )

    def measure(self, name: str) -> Expr:
        if name not in self.model.measures:
            return sympy.S.Zero  # nobody abandons, or balks
        if self.model.departures.endless:
            return getattr(series.endless_measures(self.model), name)
        if name not in self._measures:
            self._measures[name] = self.forms.lower(getattr(self.forms.measures, name))
        return self._measures[name]

    @cached_property
    def pre_arrival(self) -> tuple[Expr, ...]:
        return tuple(map(self.forms.lower, self.forms.pre_arrival))

    @cached_property
    def time_average(self) -> tuple[Expr, ...]:
        return tuple(map(self.forms.lower, self.forms.time_average))

    def chance(self, name: str, state: Expr) -> Expr | None:
        """pi or p, by its `name`, at a number or a symbol; None if the list does not lead there."""
        listed, model = getattr(self, name), self.model
        last = len(listed) - 1
        if state.is_Integer and state <= last:
            return listed[state] if state >= 0 else sympy.S.Zero
        if model.geometric_tail and model.single:
            beyond = listed[-1] * self.root[0][0] ** (state - last)
        elif model.capacity or highest_level(model):
            beyond = sympy.S.Zero
        else:
            return None
        cases = [(x, sympy.Eq(state, n)) for n, x in enumerate(listed)]
        return sympy.Piecewise(*cases, (beyond, True))

    @cached_property
    def root(self) -> tuple[tuple[Expr, ...], Any]:
        """The tail's ratios and their equation, for the model's law, if the tail is geometric."""
        if not (self.model.geometric_tail and self.model.arrivals.renewal):
            return (), None
        if self.model.single:
            (step,), equal_servers = root(self.rules).steps, self.model.departures.plain
            ratio = (geometric.sigma_of if equal_servers else geometric.tail_ratio)(self.entries)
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
        if not model.arrivals.renewal:
            return False
        if not model.letters and self.rules.argument is Argument.PRODUCT_FORM:
            return self._has_short_product()
        if model.letters or not (model.capacity or model.geometric_tail):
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

    def _has_short_product(self) -> bool:
        model = self.model
        states = max(last_state(model), len(model.join.values))
        symbols = len(model.free_symbols) + (not all(map(is_rational, model.join.values)))
        if states > (_MAX_SHOWN_STATES if symbols <= 2 else _MAX_SHOWN_UNEQUAL_STATES):
            return False
        try:
            if size_of(self.forms.measures.L) > MAX_SHOWN_RATIONAL:
                return False
        except LimitError:
            return False
        return not self.measure("L").has(sympy.hyper, sympy.Sum)
