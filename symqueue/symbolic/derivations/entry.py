"""The worked derivation of one entry, and of the theorem."""

import sympy

from symqueue.model.arrivals import General
from symqueue.model.symbols import Astar, Expr, mu
from symqueue.symbolic.algebra.rational_functions import factored, is_rational
from symqueue.symbolic.derivations.entry_for_any_rates import LONGEST_STEP, entry_steps
from symqueue.symbolic.derivations.integration import Integration, averaging, law_reason
from symqueue.symbolic.statements import Equation, Reference, Section, Sentence, Step, within
from symqueue.symbolic.transitions.definitions import Definitions, length
from symqueue.symbolic.transitions.divided_differences import minus_outside
from symqueue.symbolic.transitions.entries import specialised
from symqueue.symbolic.transitions.general_theorem import DividedDifference
from symqueue.symbolic.transitions.linear_forms import region
from symqueue.symbolic.transitions.theorem import Letters

_MOST_VALUES_LISTED = 14
#: Of the terms of a mixture, one of each region is derived in full, and so many more are stated.
_STATED_TERMS = 12
_REGIONS = {
    1: "nobody waits",
    2: "every server stays busy",
    3: "the waiting line empties",
    4: "the number would have to rise",
}


def _in_region(what: Expr, number: int) -> str:
    return Sentence(
        f"Entries such as {{}}, in which {_REGIONS[number]}, have one formula, and form the "
        f"part of the matrix that El-Taha and Michaud call region {number}.",
        what,
    )


def _appended(steps: list[Step], expression: Expr, reason: str) -> None:
    """Add a step, unless it would repeat the last one or be too long to read."""
    if expression != steps[-1].expression and length(expression) <= LONGEST_STEP:
        steps.append(Step(steps[-1].subject, expression, reason))


def _in_the_paper(names: Definitions, m: int, j: int) -> bool:
    """Whether the rates from level j to level m are those of one of the paper's regions."""
    rates, where = names.model.departures, region(names.c, m, j)
    differ = {1: rates.varying, 2: rates.abandoning, 3: not rates.plain, 4: False}
    return not differ[where]


def _rate_sections(names: Definitions, i: int, steps: list[Step]) -> list[Section]:
    """The definition of r(n), if these steps need it."""
    if not any(step.expression.has(names.r) for step in steps):
        return []
    how = ", served or not," * names.model.departures.abandoning
    lead = Sentence(
        f"With {{}} present, customers leave{how} at the rate {{}}.", names.n, names.r(names.n)
    )
    top = names.model.capacity
    if not names.entries.infinite_sums and (reached := max(names.entries.levels(i))) < names.c:
        top = reached
    stated = tuple(Step.of(*rule) for rule in names.departures.rates(top))
    notes, task = names.departures.notes(top, ()), "Find the rate at which customers leave."
    return [Section("The departure rates", (lead, *notes), stated, task=task)]


def _worked(names: Definitions, subject: Expr, m: int, j: int) -> tuple[str, list[Step]]:
    """The story of D(m, j), and its steps as far as the closed form in A*."""
    where = region(names.c, m, j)
    working = Integration(sympy.S(m), sympy.S(j), sympy.S(names.c), names.mu, names.letters)
    if not _in_the_paper(names, m, j):
        return working.story(where), entry_steps(names, subject, m, j)
    steps = [Step(subject, *line) for line in working.lines(where)]
    if m - j <= 30:
        _appended(steps, names.general(m, j), "Collecting like terms gives the closed form.")
    return working.story(where), steps


def _for_the_law(names: Definitions, steps: list[Step]) -> None:
    """Add the steps that put in the arrival law."""
    law, closed = names.model.arrivals, steps[-1].expression
    if isinstance(law, General) or not closed.has(Astar, DividedDifference):
        return
    symbols = set(names.model.departures.free_symbols)
    reason, using = law_reason(law), names.arrival_law()
    values = sorted(closed.atoms(Astar), key=sympy.default_sort_key)
    if not closed.has(DividedDifference) and all(x.args[0] == 0 for x in values):
        s = names.letters.real("s")
        special = [x for x in using if not isinstance(x.lhs, Astar)]
        using = [Equation(Astar(0, s), law.transform(0, s)), *special]
    explicit = not closed.has(names.r) and all(
        x.args[0].is_Integer and not x.free_symbols - symbols for x in values
    )
    if not (names.law_is_short and explicit and len(values) <= _MOST_VALUES_LISTED):
        last = steps.pop()
        steps.append(Step(last.subject, closed, last.reason, using=tuple(using)))
        return
    value, listed = specialised(closed, law), [law.transform(*x.args) for x in values]
    if not names.entries.paper_rates:
        value, *listed = map(minus_outside, [value, *listed])
    using += map(Equation, values, listed)
    steps.append(Step(steps[-1].subject, value, reason, using=tuple(using)))
    if is_rational(value):
        _appended(steps, factored(value), "Over a common denominator, the numerator factors.")


def _mixture(names: Definitions, i: int, j: int) -> tuple[list[Section], list[Step]]:
    """Sections for the terms of a batch model's entry, and the steps that mix them."""
    entries, model, subject = names.entries, names.model, names.p(i, j)
    meaning = Sentence(
        "Each number {} present after the {} is weighted by its probability, where {} is the "
        "probability that {} customers become {} by the next arrival.",
        *(
            names.m,
            "arrival" if model.single else "batch",
            names.D(names.m, names.j),
            names.m,
            names.j,
        ),
    )
    if entries.infinite_sums:
        levels, rest = entries.infinite_sum_parts(i, j)
        joined = model.batch.chance(names.k) * names.D(i + names.k, j)
        joins = model.admission.joins(i)
        mixture = joins * sympy.Sum(joined, (names.k, 1, sympy.oo)) + (1 - joins) * names.D(i, j)
    else:
        levels, rest = entries.levels(i), sympy.S.Zero
        mixture = names.mixture(i, j, names.D)
    lead, which = [], model.admission.joining_batch
    if model.capacity and not model.single and (lost := entries.admission.rejected(i)) != 0:
        lead.append(Sentence("The mean number of customers rejected from {} is {}.", which, lost))
    steps = [Step(subject, mixture, meaning)]
    terms = {m: x for m, x in levels.items() if m >= j}
    if not entries.infinite_sums:
        kept = sympy.Add(*(x * names.D(m, j) for m, x in terms.items()))
        _appended(steps, kept, Sentence("A level below {} cannot rise to it between arrivals.", j))
    sections: list[Section] = []
    closed = {}
    worked = {region(names.c, m, j): m for m in reversed(terms)}.values()
    for m in terms:
        story, working = _worked(names, names.D(m, j), m, j)
        closed[m] = working[-1].expression
        where = _in_region(names.D(m, j), region(names.c, m, j))
        if m in worked:
            sections.append(
                Section(Sentence("The term {}", names.D(m, j)), (where, story), tuple(working))
            )
    others = [m for m in terms if m not in worked][:_STATED_TERMS]
    if others:
        stated = (
            Step(names.D(m, j), closed[m], "The same working gives the others.") for m in others
        )
        sections.append(Section("The other terms", (), tuple(stated)))
    value = sympy.Add(rest, *(x * closed[m] for m, x in terms.items()))
    reason = Sentence(
        "Put the closed form of each term into the mixture{}.", Reference.to(steps[-1:])
    )
    if value == 0:
        return [], steps
    return [Section("The mixture", tuple(lead), tuple(steps)), *sections], [
        Step(subject, value, reason)
    ]


def entry_sections(names: Definitions, i: int, j: int, number: Expr | None) -> list[Section]:
    """The derivation of P(i, j). `number` is its value, if the model has numbers."""
    model, subject = names.model, names.p(i, j)
    lead: list[str] = [Sentence(*model.admission.fate(i))]
    if not names.mixes:
        (m,) = names.entries.levels(i)
        story, steps = _worked(names, subject, m, j)
        lead = [*lead, story, _in_region(subject, region(names.c, m, j))]
        sections: list[Section] = []
        title = "The working"
    else:
        sections, steps = _mixture(names, i, j)
        title = "The result"
    _for_the_law(names, steps)
    if number is not None and not steps[-1].expression.is_Integer:
        steps.append(Step(subject, number, "In decimals, this is right to the digits shown."))
    everything = [*(step for section in sections for step in section.steps), *steps]
    if any(step.expression.has(sympy.Integral) for step in everything):
        lead.append(averaging(names.letters))
    happens = "Say what must happen between the two arrivals."
    return [
        Section("What must happen", tuple(lead), (), task=happens),
        *_rate_sections(names, i, everything),
        *sections,
        Section(title, (), tuple(steps), task=Sentence("Find {}.", subject)),
    ]


def theorem_sections() -> list[Section]:
    """The derivation of p(i, j) for symbolic i, j and c."""
    letters = Letters()
    i, j, c = map(letters.index, "ijc")
    working, subject = Integration(i + 1, j, c, mu, letters), letters.function("p")(i, j)
    conditions = {
        1: (within(0, j, i + 1, c),),
        2: (within(c, j, i + 1),),
        3: (within(0, j, c - 1), within(c, i)),
        4: (within(i + 2, j),),
    }
    return [
        Section(
            f"Region {number}: {_REGIONS[number]}",
            (working.story(number), *[averaging(letters)] * (number == 1)),
            tuple(Step(subject, *line, where) for line in working.lines(number)),
            task=Sentence(f"Find {{}} where {_REGIONS[number]}.", subject),
        )
        for number, where in conditions.items()
    ]
