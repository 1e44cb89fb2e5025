"""`Derivation`: worked steps, for an entry, a whole solution or the theorem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy

from symqueue.inputs import checked_digits
from symqueue.model.symbols import Expr
from symqueue.results.display import Displayed
from symqueue.specialise.evaluate import check_has_measures, decimal_entry, missing_numbers, solve
from symqueue.symbolic.closed_forms import last_state
from symqueue.symbolic.definitions import Definitions
from symqueue.symbolic.entries import Entries
from symqueue.symbolic.entry_derivation import entry_sections, theorem_sections
from symqueue.symbolic.formulas import Solved
from symqueue.symbolic.general_derivation import general_sections
from symqueue.symbolic.rules import Rules
from symqueue.symbolic.solution_derivation import check_derivable, solution_sections
from symqueue.symbolic.statements import Section, Sentence, Step
from symqueue.typeset.document import Block, Document, Heading, Paragraph, Title
from symqueue.typeset.matrix_output import matrix_block
from symqueue.typeset.notation.digits import as_float
from symqueue.typeset.page import Page
from symqueue.typeset.sections import derivation_blocks, model_sentences
from symqueue.typeset.vocabulary import spoken, subject


@dataclass(frozen=True, repr=False)
class Derivation(Displayed):
    """`steps` are in reading order. Those with the same subject and conditions are equal."""

    title: str
    _subject: str
    _opening: Callable[[], list[Block]]
    _sections: list[Section]

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(step for section in self._sections for step in section.steps)

    def render(self, format: str = "text", **options: Any) -> str:
        """The derivation as text, latex or markdown."""
        page = Page.of(format, options)
        blocks = [Title(self.title), *self._opening(), *derivation_blocks(self._sections)]
        return Document(self._subject, blocks).render(page)

    def __repr__(self) -> str:
        return f"<Derivation: {self.title}>"


def derive_entry(entries: Entries, i: int, j: int, digits: int) -> Derivation:
    model, names = entries.model, Definitions(entries)
    number = None
    if checked_digits(digits) and not missing_numbers(model):
        number = as_float(decimal_entry(model, i, j, digits), digits)
    meaning = Sentence(
        "The entry {} is the chance that, if one arrival finds {}, the next finds {}.",
        *(names.p(i, j), i, j),
    )
    return Derivation(
        Sentence(f"The entry {{}} of {spoken(model)}", names.p(i, j)),
        subject(model),
        lambda: [Paragraph([*model_sentences(model), meaning])],
        entry_sections(names, i, j, number),
    )


def _numbers(rules: Rules, digits: int) -> dict[Expr, Expr]:
    """Decimals for the subjects of the solution's steps, if the model has numbers."""
    model = rules.model
    if missing_numbers(model):
        return {}
    # Five digits to spare, for the quotients below.
    solution, states = solve(model, digits + 5), last_state(model) + 1
    found = [as_float(x, digits + 5) for x in solution.pre_arrival[:states]]
    values = {symbol: getattr(solution, name) for name, symbol in rules.measures.items()}
    values |= {rules.pi(n): x for n, x in enumerate(found)}
    values |= {rules.p(n): x for n, x in enumerate(solution.time_average[:states])}
    values |= {rules.x[n]: x / found[rules.unit] for n, x in enumerate(found)}
    if model.capacity is None and model.single and not model.departures.always_stable:
        values[rules.names.letters.real("sigma")] = found[-1] / found[-2]
    return {symbol: as_float(value, digits) for symbol, value in values.items()}


def derive_solution(entries: Entries, digits: int) -> Derivation:
    model, solved = entries.model, Solved(entries)
    check_derivable(model)
    check_has_measures(model)
    names = solved.rules.names
    meaning = Sentence(
        "The number of customers that successive arrivals find is a Markov chain, with a step from "
        "{} to {} having the chance {}.",
        *(names.i, names.j, names.p(names.i, names.j)),
    )
    goal = Sentence(
        "Its stationary distribution is {}, and {} is the share of time with {} present.",
        *(solved.rules.pi(names.n), solved.rules.p(names.n), names.n),
    )
    sections = solution_sections(solved, _numbers(solved.rules, checked_digits(digits)))
    return Derivation(
        f"The solution of {spoken(model)}",
        subject(model),
        lambda: [
            Paragraph(model_sentences(model)),
            Heading("The matrix"),
            Paragraph([meaning, goal]),
            matrix_block(model),
        ],
        sections,
    )


def theorem() -> Derivation:
    """The derivation of p(i, j) for symbolic i, j and c, in each of the four regions.

    Then the entry for any departure rates, of which those regions are cases.
    """
    i, j, c = sympy.symbols("i j c")
    setting = Sentence(
        "There are {} exponential servers of rate {}, an arrival finds {} customers and joins "
        "them, and {} is the chance that the next finds {}.",
        *(c, sympy.Symbol("mu"), i, sympy.Function("p")(i, j), j),
    )
    title = "The transition probabilities of GI/M/c"
    sections = [*theorem_sections(), *general_sections()]
    return Derivation(title, title, lambda: [Paragraph([setting])], sections)
