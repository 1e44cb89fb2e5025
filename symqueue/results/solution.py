"""`Solution`: the numbers, able to show themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mpmath
import sympy

from symqueue.inputs import Number, several, share
from symqueue.model.arguments import check_arguments, check_shape
from symqueue.model.description import Model, whole_number
from symqueue.model.measures import PARAMETERS, Measure, Term, parameter, parse_measure
from symqueue.model.units import has_unit
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.solve import solution
from symqueue.specialise import evaluate
from symqueue.symbolic.names import MEASURE_SYMBOLS
from symqueue.symbolic.statements import Equation
from symqueue.typeset.document.blocks import Block, Equations, Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals
from symqueue.typeset.notation.digits import as_float, decimal_text
from symqueue.typeset.solution_output import Figures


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
        check_shape("the time", t)
        return self._model.clock.number("the time", t, 1) if has_unit(t) else t

    def wait_tail(self, t: Number) -> Any:
        return super().wait_tail(self._time(t))

    def served_within(self, t: Number) -> Any:
        return super().served_within(self._time(t))

    def sojourn_tail(self, t: Number) -> Any:
        return super().sojourn_tail(self._time(t))

    def wait_quantile(self, q: Number) -> Any:
        check_arguments(locals())
        return super().wait_quantile(share("the quantile", q) if "%" in str(q) else q)

    def measure(self, text: str | Measure) -> Any:
        """Any measure, or arithmetic on measures, as in `measure("10*servers + 25*L")`."""

        def value(term: Term) -> Any:
            if term.name in PARAMETERS:
                return parameter(self._model, term.name)
            found = getattr(self, term.name)
            found = found if term.argument is None else found(term.argument)
            return sympy.Float(found, self.digits + 5)

        result = parse_measure(text, self._model).evaluate(value).evalf(self.digits + 5)
        return mpmath.mp.make_mpf(sympy.Float(result, self.digits + 5)._mpf_)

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
        **options: Any,
    ) -> str:
        """The numbers as text, latex, markdown, json or csv.

        With `method`, a note under the table names the method and its source.
        """
        check_arguments(locals())
        states = whole_number("states", states) if states else None
        page = None if format in DATA_FORMATS else Page.of(format, options)
        for time in (*several(wait), *several(sojourn)):
            self._model.clock.number("the waiting time", time, 1)
        figures = Figures.of(self, distribution, wait, quantile, states, sojourn)
        if gradient:
            figures = figures.with_gradient(
                evaluate.gradient(self._model, self.digits, self._method_asked), self.digits
            )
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
