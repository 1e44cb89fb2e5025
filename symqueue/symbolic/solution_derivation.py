"""The worked solution: the chain of definitions, written out for each state and evaluated."""

from collections.abc import Iterator, Mapping

import sympy

from symqueue.errors import LimitError
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.closed_forms import last_state
from symqueue.symbolic.definitions import length
from symqueue.symbolic.formulas import Solved
from symqueue.symbolic.statements import Section, Step

MAX_DERIVED_STATES = 40
_WRITTEN_TERMS = 8
_LONGEST_VALUE = 420


def check_derivable(model: Model) -> None:
    if last_state(model) > MAX_DERIVED_STATES:
        raise LimitError(
            f"working through {model.kendall} state by state is past the limit of "
            f"{MAX_DERIVED_STATES}: ask for one entry with --entry I,J, or use formulas."
        )


def _written_out(expr: Expr) -> Expr:
    """`expr` with its short sums written term by term."""
    if not isinstance(expr, sympy.Sum):
        sums = [x for x in expr.args if x.has(sympy.Sum)]
        return expr.xreplace({x: _written_out(x) for x in sums})
    *inner, (index, first, last) = expr.limits
    if not (first.is_Integer and last.is_Integer and last - first < _WRITTEN_TERMS):
        return expr
    body = sympy.Sum(expr.function, *inner) if inner else expr.function
    return sympy.Add(*(_written_out(body.subs(index, k)) for k in range(first, last + 1)))


def _instances(step: Step, downward: bool) -> Iterator[Step]:
    """A rule for each value of its index, if those are finitely many."""
    spans = [x.terms for x in step.conditions]
    if (
        len(spans) == 1
        and len(spans[0]) == 3
        and step.subject.free_symbols - {spans[0][1]} <= _labels(step)
    ):
        first, index, last = spans[0]
        for k in range(first, last + 1)[:: -1 if downward else 1]:
            value = _written_out(step.expression.subs(index, k))
            yield Step(step.subject.subs(index, k), value, step.reason)
    else:
        yield Step(step.subject, _written_out(step.expression), step.reason, step.conditions)


def _labels(step: Step) -> set[Expr]:
    """SymPy counts an indexed name, and its base, among the free symbols."""
    subject = step.subject
    return {subject, subject.base.label} if isinstance(subject, sympy.Indexed) else set()


def _exact_values(solved: Solved) -> dict[Expr, Expr]:
    if not solved.compact:
        return {}
    rules, forms = solved.rules, solved.forms
    values = {symbol: solved.measure(name) for name, symbol in rules.measures.items()}
    values |= {rules.pi(n): x for n, x in enumerate(solved.pre_arrival)}
    values |= {rules.p(n): x for n, x in enumerate(solved.time_average)}
    if solved.model.capacity is not None or not solved.model.departures.plain:
        unit = forms.pre_arrival[rules.unit]
        values |= {rules.x[n]: forms.lower(x / unit) for n, x in enumerate(forms.pre_arrival)}
    return values


def solution_sections(solved: Solved, numbers: Mapping[Expr, Expr]) -> list[Section]:
    """The sections that follow the matrix. `numbers` has decimals for the subjects."""
    model, names = solved.model, solved.rules.names
    exact = _exact_values(solved)
    largest = model.batch.largest or model.capacity or 0
    chances = {
        names.b[k]: model.batch.chance(k) for k in range(1, max(largest, model.capacity or 0) + 1)
    }
    sections = []
    for section in solved.rules.solution():
        steps = [x for rule in section.steps for x in _instances(rule, section.downward)]
        steps = [
            Step(x.subject, x.expression.xreplace(chances), x.reason, x.conditions) for x in steps
        ]
        open_subjects = list(dict.fromkeys(x.subject for x in steps if not x.expression.is_Integer))
        closed = {x: exact[x] for x in open_subjects if x in exact}
        if all(length(value) <= _LONGEST_VALUE for value in closed.values()):
            reason = "Solving the equations so far, and cancelling, gives the exact values."
            steps += [Step(subject, value, reason) for subject, value in closed.items()]
        reason = "In decimals, these are right to the digits shown."
        steps += [Step(x, numbers[x], reason) for x in open_subjects if x in numbers]
        sections.append(Section(section.title, (), tuple(steps)))
    return sections
