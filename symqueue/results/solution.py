"""`Solution`: the numbers, able to show themselves."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import Any

import sympy

from symqueue.errors import SymqueueError
from symqueue.inputs import Number, require, several, share
from symqueue.model.arguments import check_arguments, check_shape
from symqueue.model.description import Model, whole_number
from symqueue.model.measures import (
    PARAMETERS,
    Measure,
    Term,
    mean_named,
    parse_measure,
    parse_measures,
)
from symqueue.model.units import has_unit
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.solve import solution
from symqueue.solve.further_measures import FurtherMeasures
from symqueue.solve.precision import computing, publish
from symqueue.specialise import evaluate
from symqueue.symbolic.names import MEASURE_SYMBOLS
from symqueue.symbolic.statements import Equation
from symqueue.typeset.document.blocks import Block, Equations, Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals
from symqueue.typeset.notation.digits import as_float, decimal_text
from symqueue.typeset.solution_output import Figures


def _each(given: Any, compute: Callable[[Any], Any], read: Callable[[Any], Any]) -> Any:
    """The result for one value; or for each of a list, or of a NumPy array in its shape."""
    check_shape("the argument", given)
    if getattr(given, "ndim", 0) and "numpy" in sys.modules:
        numpy = sys.modules["numpy"]
        return numpy.array(_each(numpy.asarray(given).tolist(), compute, read), dtype=object)
    if isinstance(given, Sequence) and not isinstance(given, str | bytes):
        return [_each(x, compute, read) for x in given]
    return compute(read(given))


def _quantile(q: Number) -> Number:
    return share("the quantile", q) if "%" in str(q) else q


def _state(n: Number) -> int:
    return whole_number("the number of customers", n, least=0)


@dataclass(frozen=True)
class Solution(solution.Solution, Displayed):
    """A queue's steady state. Every value is an mpmath number, right to `digits` digits."""

    _model: Model = field(repr=False)
    _method_asked: str = field(repr=False, compare=False)

    @property
    def time_unit(self) -> str | None:
        """The unit of its times and rates, and of a bare time given to its methods."""
        return self._model.clock.unit

    def _text(self, value: Any) -> Decimals:
        return Decimals(decimal_text(value, self.digits))

    def _time(self, t: Number) -> Number:
        return self._model.clock.number("the time", t, 1) if has_unit(t) else t

    def wait_tail(self, t: Any) -> Any:
        return _each(t, super().wait_tail, self._time)

    def served_within(self, t: Any) -> Any:
        return _each(t, super().served_within, self._time)

    def sojourn_tail(self, t: Any) -> Any:
        return _each(t, super().sojourn_tail, self._time)

    def wait_quantile(self, q: Any) -> Any:
        return _each(q, super().wait_quantile, _quantile)

    def _further(self, ask: Callable[[FurtherMeasures], Decimal], level: int = 0) -> Any:
        """A measure that follows from the distributions, with the digits that it costs."""
        # The tail that a list leaves out weighs as the square of the digits. A variance cancels by
        # up to L, and a power of the tail's ratio magnifies its error by the level.
        far = level // 1000 if self._model.geometric_tail else 0
        sizes = (self.digits, self.digits, self._method.measures.L + 1, far)
        extra = 4 + sum(Decimal(x).adjusted() + 1 for x in sizes)
        with computing(self._working + extra):
            if extra not in self._further_measures:
                further = FurtherMeasures(self._again(extra), self.digits + extra)
                self._further_measures[extra] = further
            return publish(ask(self._further_measures[extra]))

    @cached_property
    def _further_measures(self) -> dict[int, FurtherMeasures]:
        return {}

    @cached_property
    def busy_period(self) -> Any:
        """The mean time from an arrival to an empty system until it is next empty."""
        return self._further(FurtherMeasures.busy_period)

    @cached_property
    def first_loss_probability(self) -> Any:
        """The share of batches whose first customer is turned away."""
        return self._further(lambda x: x.batch_loss(last=False))

    @cached_property
    def last_loss_probability(self) -> Any:
        """The share of batches whose last customer is turned away."""
        return self._further(lambda x: x.batch_loss(last=True))

    def variance(self, mean: str) -> Any:
        """The variance of the quantity whose mean is "L", "Lq", "W" or "Wq"."""
        check_arguments(locals())
        mean = mean_named(mean)
        require(
            mean != "W" or not self._model.departures.varying,
            "with a speed that varies, the time in the system depends on later arrivals, so its "
            "variance is not known: use variance(Wq), or the mean W.",
        )
        return self._further(lambda x: x.variance(mean))

    def more_than(self, k: Any) -> Any:
        """The share of time with more than `k` customers present."""
        return _each(k, lambda n: self._further(lambda x: x.more_than(n), n), _state)

    def _chance(self, name: str, n: int) -> Any:
        return self._further(lambda x: x.chance(name, n), n)

    def p(self, n: Any) -> Any:
        """The share of time with `n` customers present, also beyond the end of `time_average`."""
        return _each(n, partial(self._chance, "time_average"), _state)

    def pi(self, n: Any) -> Any:
        """The share of batches that find `n` customers, also beyond the end of `pre_arrival`."""
        return _each(n, partial(self._chance, "pre_arrival"), _state)

    def measure(self, text: str | Measure) -> Any:
        """Any measure, or arithmetic on measures, as in `measure("10*servers + 25*L")`."""
        measure = parse_measure(text, self._model)

        @cache
        def finer(digits: int) -> Solution:
            same = digits == self.digits
            return self if same else solved(self._model, digits, self._method_asked)

        @cache
        def value(term: Term, digits: int) -> Any:
            found = getattr(finer(digits), term.name)
            return found if term.argument is None else found(term.argument)

        if measure.term and measure.term.name not in PARAMETERS:
            return value(measure.term, self.digits)
        from symqueue.results.arithmetic import worked_out

        return worked_out(measure, self._model, self.digits, value)

    def _figures(
        self,
        distribution: bool = False,
        states: int | None = None,
        wait: Sequence[Any] = (),
        quantile: Sequence[Any] = (),
        sojourn: Sequence[Any] = (),
        gradient: bool = False,
        measures: Sequence[str] = (),
    ) -> Figures:
        """The numbers that `render` shows."""
        states = whole_number("states", states) if states else None
        for time in (*several(wait), *several(sojourn)):
            self._model.clock.number("the waiting time", time, 1)
        asked = {x.text: x for x in parse_measures(measures, self._model)}
        names = {text: str(x.term) for text, x in asked.items()}
        for text in (x for x in asked if gradient and names[x] not in self._model.measures):
            raise SymqueueError(
                f"there are no derivatives of {text}: leave out --gradient, or choose among "
                f"{', '.join(self._model.measures)}."
            )
        figures = Figures.of(self, distribution, wait, quantile, states, sojourn)
        if asked:
            values = {text: self._text(self.measure(x)) for text, x in asked.items()}
            figures = replace(figures, measures=values)
        if gradient:
            slopes = evaluate.gradient(self._model, self.digits, self._method_asked)
            figures = figures.with_gradient(slopes, self.digits, names)
        return figures

    def render(
        self,
        format: str = "text",
        *,
        distribution: bool = False,
        states: int | None = None,
        wait: Sequence[Any] = (),
        quantile: Sequence[Any] = (),
        sojourn: Sequence[Any] = (),
        gradient: bool = False,
        method: bool = False,
        measures: Sequence[str] = (),
        **options: Any,
    ) -> str:
        """The numbers as text, latex, markdown, json or csv.

        `measures` take the place of the usual ones. With `method`, a note under the table names
        the method and its source.
        """
        check_arguments(locals())
        page = None if format in DATA_FORMATS else Page.of(format, options)
        figures = self._figures(distribution, states, wait, quantile, sojourn, gradient, measures)
        if page is None:
            return figures.data(self._model, format, self.method)
        notes = [f"Solved by {self.method}. See {self._method.source}."] if method else []
        return rendered(self._model, figures.tables(page, notes), page)

    def _notebook(self) -> str:
        equations = [
            Equation(sympy.Symbol(symbol), as_float(getattr(self, name), self.digits))
            for name, symbol in MEASURE_SYMBOLS.items()
            if name in self._model.measures
        ]
        said = [Paragraph([x]) for x in self._model.clock.sentences]
        blocks: list[Block] = [Equations(equations, punctuated=False), *said]
        return rendered(self._model, blocks, Page("markdown"))

    def __reduce__(self) -> tuple[Any, ...]:
        # Lambdified functions cannot be pickled, so the copy is solved anew.
        return solved, (self._model, self.digits, self._method_asked)


def solved(model: Model, digits: int, method: str = "auto") -> Solution:
    """The steady state of `model`."""
    return Solution(
        **vars(evaluate.solve(model, digits, method)), _model=model, _method_asked=method
    )
