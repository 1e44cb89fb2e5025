"""What the results of a replay and of a transient have in common."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from symqueue.algorithms.measures import BalkingMeasures
from symqueue.algorithms.numbers.decimals import ONE, to_decimal
from symqueue.inputs import Number, exact, require, share
from symqueue.model.arguments import check_shape
from symqueue.model.description import Model
from symqueue.model.units import has_unit
from symqueue.solve.solution import no_sojourn_tail
from symqueue.transient.tally import Outcome
from symqueue.typeset.data import csv_text
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals, Table
from symqueue.typeset.solution_output import unit_column
from symqueue.typeset.vocabulary import MEANINGS, in_words, measure_title

#: In JSON, a mean over no time or over nobody.
NO_VALUE = Decimals("null")
METHOD = "uniformisation"
LEAST_TAIL = Decimal("1e-12")


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


class Measured:
    """The measures, as attributes, and the wait. Each is None if there is nobody, or no time, to
    take its mean over."""

    _model: Model
    digits: int

    def _value(self, name: str, compute: Callable[[Outcome], Any]) -> Any:
        """The value of this `name`, which `compute` gives at the precision in force."""
        raise NotImplementedError

    def __getattr__(self, name: str) -> Any:
        if name not in BalkingMeasures._fields:
            raise AttributeError(name)
        return self._value(name, lambda outcome: getattr(outcome.measures, name))

    @property
    def time_unit(self) -> str | None:
        """The unit of its times and rates, and of a bare time given to its methods."""
        return self._model.clock.unit

    def _of_wait(self, name: str, t: Number, compute: Callable[[Outcome, Decimal], Any]) -> Any:
        check_shape("the time", t)
        if _is_list(t):
            return [self._of_wait(name, x, compute) for x in t]
        time = self._model.clock.number("the time", t, 1) if has_unit(t) else exact("the time", t)
        require(time >= 0, f"the time is {t}: give one of at least 0.")
        return self._value(
            name, lambda x: compute(x, to_decimal(time)) if x.sums["admitted"] else None
        )

    def wait_tail(self, t: Number) -> Any:
        """The share of admitted customers who are still waiting `t` after they came."""
        return self._of_wait("wait_tail", t, lambda outcome, time: outcome.beyond(time).share)

    def served_within(self, t: Number) -> Any:
        """The share of admitted customers whose service starts within `t`."""
        return self._of_wait("served_within", t, Outcome.served_within)

    def sojourn_tail(self, t: Number) -> Any:
        """The share of admitted customers whose time in the system exceeds `t`."""
        if self._model.departures.varying:
            raise no_sojourn_tail()
        return self._of_wait("sojourn_tail", t, Outcome.sojourn_tail)

    def wait_quantile(self, q: Number) -> Any:
        """The `q`-quantile of an admitted customer's wait."""
        check_shape("the quantile", q)
        if _is_list(q):
            return [*map(self.wait_quantile, q)]
        tail = 1 - share("the quantile", q)
        require(LEAST_TAIL <= tail <= 1, f"the quantile is {q}: give a share from 0 to 1 - 1e-12.")

        def quantile(outcome: Outcome) -> Any:
            wait, waiting = outcome.measures.Wq, outcome.measures.wait_probability
            if not waiting:
                return waiting
            guess, tolerance = Decimal(wait / waiting), ONE.scaleb(-self.digits - 3)
            return outcome.quantile(to_decimal(tail), guess, tolerance)

        return self._value("wait_quantile", quantile)


def rows_as_csv(rows: Sequence[Mapping[str, Any]], model: Model) -> str:
    """A line for each row, under the names of the first."""
    rows = [{**row, **unit_column(model.clock)} for row in rows]
    cells = (["" if (x := row.get(name)) is NO_VALUE else x for name in rows[0]] for row in rows)
    return csv_text([list(rows[0]), *cells])


def rows_as_table(rows: Sequence[Mapping[str, Any]], page: Page, **details: Any) -> Table:
    """The same as a table, without the measures that are 0 throughout."""

    def title(name: str) -> str:
        if name in MEANINGS:
            return measure_title(name, page)
        return name if page.format == "text" else in_words(name)

    names = [x for x in rows[0] if x not in MEANINGS or any(row[x] != "0" for row in rows)]
    cells = [["-" if row[x] is NO_VALUE else row[x] for x in names] for row in rows]
    return Table([*map(title, names)], cells, **details)
