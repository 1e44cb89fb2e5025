"""The statements that give the distributions and the measures."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy import Sum, exp, oo

from symqueue.codegen.closed_forms.layout import statement
from symqueue.codegen.closed_forms.printer import called
from symqueue.codegen.closed_forms.program import Program
from symqueue.errors import LimitError
from symqueue.model.arrivals import General
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.algebra.choice import size_of
from symqueue.symbolic.arguments import BY_SERIES, Argument
from symqueue.symbolic.formulas.batches import needs_no_roots
from symqueue.symbolic.formulas.printed import DISTRIBUTIONS, Printed
from symqueue.symbolic.formulas.takacs import busy_share
from symqueue.symbolic.glossary import name_of, names_in
from symqueue.symbolic.statements import Section, Sentence, Step, within
from symqueue.symbolic.stationary.common import last_state
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.transitions.entries import MAX_MATRIX_STATES, Entries

#: Batches take a cube of the states to eliminate.
MAX_BATCH_STATES = 101
#: In characters, for L in terms of the roots of a tail.
MAX_WRITTEN_LENGTH = 60_000
#: From so many states on, sums that recur are worth a cache.
_MANY_STATES = 12
#: A recurrence over more states could pass Python's limit on nested calls.
_MAX_NESTED_STATES = 50


class Written(NamedTuple):
    """What the formulas give besides the measures, and whether they search for a root."""

    distributions: bool
    sigma: bool
    root: bool


def _refusal(model: Model, cause: str) -> LimitError:
    return LimitError(f"{model.kendall} {cause}: use generate --target mpmath.")


def _in_transform(solved: Solved) -> Solved:
    """The same queue in terms of A*, which is then stated once."""
    model = solved.model
    return Solved(Entries(dataclasses.replace(model, arrivals=General(1 / model.arrivals.rate))))


def _sections(solved: Solved) -> tuple[list[Section], bool]:
    """The printed formulas, or pi written out where those only state what it solves.

    Also says whether they are single expressions, rather than a chain of definitions.
    """
    model, rules = solved.model, solved.rules
    results = [*rules.measures, *DISTRIBUTIONS]
    if model.admission.balks_in_unlimited_room:
        raise LimitError(
            "with balking, the formulas are computed only for finite room: give a capacity, or "
            "use solve."
        )
    if model.geometric_tail and not model.single:
        source = solved if needs_no_roots(model) else _in_transform(solved)
        try:
            if size_of(source.forms.measures.L) <= MAX_WRITTEN_LENGTH:
                return Printed(source, written_out=True).sections(results), True
        except LimitError:
            pass
        raise _refusal(model, "has no closed form of a size to write out, with these batches")
    if solved.compact and Printed(solved).written_out:
        special = (sympy.Integral, Sum, sympy.erfc, sympy.expint)
        integrals = solved.measure("L").has(*special) or not rules.names.law_is_short
        source = _in_transform(solved) if integrals else solved
        return Printed(source, written_out=True).sections(results), True
    if rules.argument is Argument.BALANCE_EQUATIONS:
        if not model.departures.endless:
            raise _refusal(model, "has no closed form that symqueue knows, in unlimited room")
        return [rules.performance()], False
    most = MAX_MATRIX_STATES if model.single else MAX_BATCH_STATES
    if last_state(model) >= most * (10 if rules.poisson and model.single else 1):
        raise _refusal(model, "has too many states for its formulas to be a quick way to numbers")
    return Printed(solved).sections(results), False


def _without_spare_loads(sections: list[Section]) -> list[Section]:
    """`sections`, less the names of loads that only the words around them use."""
    loads, *others = sections
    kept, used = list[Step](), sympy.Tuple(*(y.expression for x in others for y in x.steps))
    for step in reversed(loads.steps):
        if used.has(step.subject) or not others:
            kept, used = [step, *kept], sympy.Tuple(used, step.expression)
    return [dataclasses.replace(loads, steps=tuple(kept)), *others]


def _computable(solved: Solved, step: Step) -> Iterator[Step]:
    """`step`, in a form that can be computed. The law's own are stated elsewhere."""
    lhs, rhs, letters = step.subject, step.expression, solved.entries.letters
    if isinstance(lhs, sympy.lowergamma):
        y, ((t, _, end),) = letters.real("y"), rhs.limits
        moved = end / (1 + exp(-y))
        integrand = (t * rhs.function).powsimp().xreplace({t: moved}) / (1 + exp(y))
        how = Sentence("Putting {} = {} takes its integral over the real line.", t, moved)
        yield Step(lhs, sympy.Integral(integrand, (y, -oo, oo)), f"{step.reason} {how}")
    elif lhs == solved.rules.p(0) and solved.rules.argument is Argument.BINOMIAL_MOMENTS:
        j = solved.rules.names.j
        busy = busy_share(solved.measure("L"), letters.indexed("C")[j], j)
        yield Step(lhs, 1 - busy, "This is 1 minus the others, summed by the moments.")
    elif solved.rules.argument in BY_SERIES and isinstance(rhs, sympy.Product):
        # A series takes hundreds of these products in turn.
        ((level, first, last),), (index,) = rhs.limits, lhs.indices
        yield Step(lhs.base[0], sympy.S.One, step.reason)
        further = lhs.base[index - 1] * rhs.function.subs(level, last)
        yield Step(lhs, further, step.reason, (within(first, index),))
    elif not isinstance(lhs, Astar | sympy.expint | sympy.uppergamma):
        yield step


def _write_roots(program: Program, step: Step, roots: Sequence[Expr]) -> None:
    text, (sigma,) = program.text, step.subject.free_symbols
    words = "ratios are the roots in the unit disc" if roots[1:] else "ratio is the root below 1"
    program.say(f"The tail is geometric. Its {words} of {text(step.subject)} = f({text(sigma)}).")
    program.note_transform(step.expression)
    side = text(sympy.Lambda(sigma, step.expression))
    call = f"_roots(f={side}, count={len(roots)})" if roots[1:] else f"_root(f={side})"
    program.assign(", ".join(map(text, roots)), call)


def _fill_in_order(program: Program, weights: Expr, section: Section) -> None:
    """Compute the `weights` that `section` defines one by one, if their recurrence is long."""
    ranges = [y for x in section.steps if x.subject.has(weights) for y in x.conditions]
    last = max((x.terms[-1] for x in ranges if x.terms[-1].is_Integer), default=0)
    if last > _MAX_NESTED_STATES:
        text, n = program.text, program.names.n
        states = f"range({last}, -1, -1)" if section.downward else f"range({last + 1})"
        program.say("Taken in this order, each finds those that it needs in the cache.")
        program.lines += statement(f"for {text(n)} in ", states, ":")
        program.lines += statement("", text(weights[n]), depth=2)


def write_measures(program: Program, solved: Solved) -> Written:
    """Write the formulas, and the statement that returns their values."""
    model, rules, text = solved.model, solved.rules, program.text
    sections, written_out = _sections(solved)
    sections = _without_spare_loads(sections)
    written = sympy.Tuple(*(step.expression for x in sections for step in x.steps))
    text.hoisting = last_state(model) >= _MANY_STATES or written.has(oo) or not model.single
    text.name(
        called(rules.p(0))[0],
        "p_time" if name_of(rules.names.p(0, 0)) in names_in(written) else "p",
    )
    if written_out:
        program.name_transforms(written, model.capacity or model.servers)
    program.general_batches(written)
    sigma, roots, defined = rules.sigma, [], set()
    loss, found_root = rules.measures["loss_probability"], False
    for section in sections:
        steps = [y for x in section.steps for y in _computable(solved, x)]
        # Without waiting room, the last section is a second way to the loss probability.
        if not steps or (steps[-1].subject == loss and loss in defined):
            continue
        if steps[0].subject.has(sigma) and steps[0].expression.has(sigma):
            roots = [sigma] if steps[0].subject == sigma else list(solved.root[0])
            _write_roots(program, steps[0], roots)
            found_root = True
            continue
        program.say(f"--- {section.title} ---")
        for x in steps:
            if isinstance(x.subject, sympy.lowergamma):
                text.name(x.subject, "lower_gamma")
        program.define(steps)
        _fill_in_order(program, solved.rules.x, section)
        defined |= {called(x.subject)[0] for x in steps}
    values = {
        name: text(rules.measures.get(name, sympy.S.Zero))
        for name in model.admission.measures._fields
    }
    if model.geometric_tail:
        if model.single and not roots:
            roots = [sigma if sigma in defined else model.load]
        if len(roots) == 1:
            values["sigma"] = text(roots[0])
    items = [f'"{name}": {value}' for name, value in values.items()]
    n, has_distributions = rules.names.n, called(rules.pi(0))[0] in defined
    for name, x in (("pre_arrival", rules.pi), ("time_average", rules.p)) * has_distributions:
        value = text((x if called(x(0))[0] in defined else rules.pi)(n))
        loop = f"for {text(n)} in range({last_state(model) + 1})"
        items.append(f'**{{("{name}", {text(n)}): {value} {loop}}}')
    program.lines += ["", "    return {", *(y for x in items for y in statement("", x, ",", 2))]
    program.lines.append("    }")
    return Written(has_distributions, "sigma" in values, found_root)
