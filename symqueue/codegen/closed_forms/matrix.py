"""The statements that give the transition matrix."""

import sympy

from symqueue.codegen.closed_forms.layout import statement
from symqueue.codegen.closed_forms.printer import called
from symqueue.codegen.closed_forms.program import LARGEST_BATCH, NO_CHANCE, Program
from symqueue.model.batches import GeneralBatch
from symqueue.model.symbols import Expr
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.statements import Step
from symqueue.symbolic.transitions.divided_differences import poisson_rate

#: Past about so many terms the entries are given by the theorem's sums, as they are in LaTeX.
MAX_WRITTEN_TERMS = 6_000
_MAX_WRITTEN_LEVEL = 100


def _short_rows(program: Program, states: int) -> list[dict[int, Expr]] | None:
    """For each row, the distribution just after the arrival; None if the rows are too long."""
    entries, model = program.names.entries, program.model
    top = model.admission.highest(states - 1)
    if top is None or top > _MAX_WRITTEN_LEVEL:
        return None
    rows = [entries.levels(i) for i in range(states)]
    spans = (m - j + 1 for m in set().union(*rows) for j in range(min(m + 1, states)))
    # With other rates than the paper's, a coefficient has a factor for each level.
    terms = sum(x if entries.paper_rates else x * x for x in spans) + states * sum(map(len, rows))
    return rows if terms <= MAX_WRITTEN_TERMS else None


def check_joining(program: Program, levels: int) -> None:
    """Refuse values at which a formula for beta is no probability, at one of the first `levels`."""
    model, text = program.model, program.text
    for n in range(len(model.join.values), min(levels, model.capacity or levels)):
        if model.join.formula is not None and (chance := model.join.chance(n)).free_symbols:
            message = NO_CHANCE.format(n)
            program.lines += [f'    _require(0 <= {text(chance)} <= 1, "{message}")']


def _write_out(program: Program, rows: list[dict[int, Expr]]) -> str:
    """A line for each entry that is not 0. Gives the name of their table."""
    names, model, states = program.names, program.model, len(rows)
    products = not names.entries.paper_rates and poisson_rate(model.arrivals) is not None
    death = names.entries.death if products else names.general
    levels = sorted(set().union(*rows))
    deaths = {(m, j): death(m, j) for m in levels for j in range(min(m + 1, states))}
    program.name_transforms(sympy.Tuple(*deaths.values()), levels[-1])
    program.general_batches(sympy.Tuple(*(x for row in rows for x in row.values())))
    if names.mixes:
        program.say("D[m, j] is the probability that m customers become j by the next arrival.")
        program.define(Step(names.D(*at), value, "") for at, value in deaths.items())
    table, word = called(names.p(0, 0))[0], "arrival" if model.single else "batch"
    p = program.text.name(table)
    program.say(f"If one {word} finds i customers, the next finds j with probability {p}[i, j].")
    for i, row in enumerate(rows):
        if i and row == rows[i - 1]:
            program.lines += statement("for j in ", f"range({states})", ":")
            program.lines += statement(f"{p}[{i}, j] = ", f"{p}[{i - 1}, j]", depth=2)
            continue
        for j in range(min(max(row) + 1, states)):
            mixture = sympy.Add(*(x * names.D(m, j) for m, x in row.items() if m >= j))
            value = mixture if names.mixes else deaths[max(row), j]
            program.define([Step(names.p(i, j), value, "")])
    return p


def _by_rule(program: Program) -> str:
    """The theorem's sums. Gives the expression for the table of every entry."""
    names, model, text = program.names, program.model, program.text
    rules, i, j = Rules(names), names.i, names.j
    key = called(names.p(i, j))[0]
    for table in text.tables & {key, called(names.D(i, j))[0]}:
        name = text.names.pop(table)
        text.tables.remove(table)
        text.name(table, f"any_{name}")
    text.hoisting = True
    steps = [*rules.batches().steps, *rules.death_steps()]
    if not model.departures.plain:
        steps = [*rules.rates()[0].steps, *steps]
    if names.departures.zeros() not in (x.equation for x in steps):
        steps.append(Step.of(names.departures.zeros(), ""))
    steps += [Step.of(x, "The arrival is lost.") for x in names.last_row()]
    steps += [Step.of(x, "") for x in names.joining_law()]
    if names.mixes:
        mixture = names.mixture_rule()
        value = mixture.rhs
        if isinstance(model.batch, GeneralBatch):
            value = value.xreplace({sympy.oo: LARGEST_BATCH})
        elif value.has(sympy.oo):
            b, D = (text.name(called(x)[0]) for x in (names.b[j], names.D(i, j)))
            series = sympy.Dummy()
            value = value.xreplace(dict.fromkeys(value.atoms(sympy.Sum), series))
            text.names[series] = f"_over_batches({b}, {D}, {text(i)}, {text(j)}, digits)"
        steps.append(Step(mixture.lhs, value, "Some get in, and then customers leave."))
    program.define(steps)
    program.lines += program.joining_check(
        f"min(size, {model.capacity})" if model.capacity else "size"
    )
    row, column = text(i), text(j)
    loops = f"for {row} in range(size) for {column} in range(size)"
    return f"{{({row}, {column}): {text(names.p(i, j))} {loops}}}"


def write_matrix(program: Program, states: Expr) -> bool:
    """Write P as far as `states`, and for unlimited room beyond. Says whether it needs `size`."""
    rows = None if program.model.letters else _short_rows(program, states)
    if not rows:
        program.general_batches(sympy.Tuple())
    else:
        check_joining(program, states)
        table = _write_out(program, rows)
        if program.model.capacity is not None:
            program.lines += statement("return ", table)
            return False
        program.lines += statement("if ", f"size <= {states}", ":")
        program.lines += statement("return ", table, depth=2)
    program.say("A larger corner comes from the theorem's sums." if rows else "The theorem's sums.")
    table = _by_rule(program)
    program.lines += statement("return ", table)
    return True
