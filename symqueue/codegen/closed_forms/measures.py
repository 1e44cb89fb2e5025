"""The statements that give the distributions and the measures."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy import Sum, exp, oo

from symqueue.codegen.closed_forms.layout import statement
from symqueue.codegen.closed_forms.printer import Interval, called
from symqueue.codegen.closed_forms.program import Program
from symqueue.codegen.parameters import may_be_zero, with_capacity_written
from symqueue.errors import LimitError
from symqueue.model.admission import SizeNames
from symqueue.model.arrivals import General
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.algebra.choice import size_of
from symqueue.symbolic.arguments import BY_SERIES, Argument
from symqueue.symbolic.formulas.batches import needs_no_roots
from symqueue.symbolic.formulas.printed import DISTRIBUTIONS, Printed
from symqueue.symbolic.formulas.takacs import busy_share
from symqueue.symbolic.glossary import name_of, names_in
from symqueue.symbolic.names import Load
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


def most_states(model: Model, products: bool = False) -> int:
    """The most states that a module computes. Single arrivals may have birth-death `products`."""
    return MAX_MATRIX_STATES * (10 if products else 1) if model.single else MAX_BATCH_STATES


def last_listed(model: Model) -> Expr:
    """The last state of the distributions, which may be in letters."""
    return sympy.S(last_state(with_capacity_written(model)))


def vanishing(model: Model) -> set[Expr]:
    """The symbols that the caller may make 0, so that nobody abandons."""
    return may_be_zero(model).intersection(model.departures.abandon_rate.free_symbols)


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
        if model.letters:
            raise LimitError(
                "with batches in unlimited room, the closed forms are worked out for each number "
                "of servers: give that number or a capacity, or use generate --target mpmath."
            )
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
    if (last := last_listed(model)).is_Integer and last >= most_states(model, rules.poisson):
        raise _refusal(model, "has too many states for its formulas to be a quick way to numbers")
    # The textbook's formulas for M/M/c/N need cases for a load of 1, for N = c and for theta = 0.
    queues = rules.argument is Argument.ERLANG and rules.N not in (None, rules.c)
    recursive = queues and bool(model.letters or vanishing(model))
    return Printed(solved, recursive=recursive).sections(results), False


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
    model, rules, relations = solved.model, solved.rules, {x.relation for x in step.conditions}
    if "==" in relations:  # intervals cannot show that two numbers are equal
        return
    if "!=" in relations:
        yield Step(lhs, rhs, "Where this is 0/0, its limit is taken.")
    elif (
        lhs == rules.measures["loss_probability"]
        and model.letters
        and model.join.balking
        and not model.single
    ):
        # Balking may keep the room from filling, and 1 minus the rest would never be exactly 0.
        names, i = rules.names, rules.names.i
        kept = model.admission.mean_after(lambda m: m - i, i, SizeNames(names.b, names.k))
        lost = rules.pi(i) * names.beta(i) * (1 - kept / model.batch.mean)
        yield Step(lhs, rules.pi(rules.N) + Sum(lost, (i, 0, rules.N - 1)), step.reason)
    elif model.letters and isinstance(lhs, Load) and not rhs.atoms(Load):
        # Over thousands of states, exact powers of a load grow too long.
        yield Step(lhs, Interval(rhs), step.reason)
    elif model.letters and rules.argument is Argument.PRODUCT_FORM and rhs.has(sympy.Product):
        # Each product is the one before times one more factor.
        (weight,), x, n = rhs.atoms(sympy.Product), rules.x, rules.names.n
        ((level, _, last),) = weight.limits
        if lhs == rules.Z:
            yield Step(
                x[0], sympy.S.One, Sentence("Let {} stand for {}.", x[n], rules.p(n) / rules.p(0))
            )
            yield Step(x[n], x[n - 1] * weight.function.subs(level, n), "", (within(1, n),))
        yield dataclasses.replace(step, expression=rhs.xreplace({weight: x[last]}))
    elif isinstance(lhs, sympy.lowergamma):
        y, ((t, _, end),) = letters.real("y"), rhs.limits
        moved = end / (1 + exp(-y))
        integrand = (t * rhs.function).powsimp().xreplace({t: moved}) / (1 + exp(y))
        how = Sentence("Putting {} = {} takes its integral over the real line.", t, moved)
        yield Step(lhs, sympy.Integral(integrand, (y, -oo, oo)), f"{step.reason} {how}")
    elif lhs == rules.p(0) and rules.argument is Argument.BINOMIAL_MOMENTS:
        j = rules.names.j
        busy = busy_share(solved.measure("L"), letters.indexed("C")[j], j)
        yield Step(lhs, 1 - busy, "This is 1 minus the others, summed by the moments.")
    elif rules.argument in BY_SERIES and isinstance(rhs, sympy.Product):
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
    text, n = program.text, program.names.n
    ends = (x.terms[-1] for x in ranges)
    for last in (
        x for x in ends if x.has(*text.sizes) or (x.is_Integer and x > _MAX_NESTED_STATES)
    ):
        states = f"range({text(last)}, -1, -1)" if section.downward else f"range({text(last + 1)})"
        program.say("Taken in this order, each finds those that it needs in the cache.")
        program.lines += statement(f"for {text(n)} in ", states, ":")
        program.lines += statement("", text(weights[n]), depth=2)


def write_measures(program: Program, solved: Solved, with_sigma: bool = True) -> Written:
    """Write the formulas, and the statement that returns their values."""
    model, rules, text = solved.model, solved.rules, program.text
    sections, written_out = _sections(solved)
    sections = _without_spare_loads(sections)
    written = sympy.Tuple(*(step.expression for x in sections for step in x.steps))
    last = last_listed(model)
    text.hoisting = not last.is_Integer or bool(last >= _MANY_STATES)
    text.hoisting |= written.has(oo) or not model.single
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
    if model.geometric_tail and with_sigma:
        if model.single and not roots:
            roots = [sigma if sigma in defined else model.load]
        if len(roots) == 1:
            values["sigma"] = text(roots[0])
    items = [f'"{name}": {value}' for name, value in values.items()]
    n, has_distributions = rules.names.n, called(rules.pi(0))[0] in defined
    for name, x in (("pre_arrival", rules.pi), ("time_average", rules.p)) * has_distributions:
        value = text((x if called(x(0))[0] in defined else rules.pi)(n))
        loop = f"for {text(n)} in range({text(last + 1)})"
        items.append(f'**{{("{name}", {text(n)}): {value} {loop}}}')
    program.lines += ["", "    return {", *(y for x in items for y in statement("", x, ",", 2))]
    program.lines.append("    }")
    return Written(has_distributions, "sigma" in values, found_root)
