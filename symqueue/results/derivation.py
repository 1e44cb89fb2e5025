"""`Derivation`: worked steps, for an entry, a whole solution or the theorem."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import sympy

from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import checked_digits
from symqueue.model.arguments import check_arguments
from symqueue.model.arrivals import General
from symqueue.model.own_symbols import OwnSymbols
from symqueue.model.symbols import Expr
from symqueue.results.display import Displayed
from symqueue.specialise.evaluate import (
    check_has_measures,
    decimal_entry,
    decimal_matrix,
    missing_numbers,
    solve,
)
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.derivations.entry import entry_sections, theorem_sections
from symqueue.symbolic.derivations.entry_for_any_rates import general_sections
from symqueue.symbolic.derivations.markovian import SAME_COEFFICIENTS, carried_over
from symqueue.symbolic.derivations.solution import check_derivable, solution_sections
from symqueue.symbolic.derivations.values import SPARE_DIGITS
from symqueue.symbolic.derivations.waiting import asked_time
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.formulas.matrix_geometric import process
from symqueue.symbolic.formulas.waiting import WaitLaw
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.statements import Section, Sentence, Step, with_values
from symqueue.symbolic.stationary.common import last_state
from symqueue.symbolic.transitions.blocks import in_blocks
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries
from symqueue.symbolic.transitions.theorem import Letters
from symqueue.typeset.document.blocks import Block, Document, Heading, Paragraph, Title
from symqueue.typeset.document.captions import Verbatim
from symqueue.typeset.document.citation import sources_in
from symqueue.typeset.document.exercise import Apart, lettered, task_blocks
from symqueue.typeset.document.numbering import Numbering
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.sections import derivation_blocks, model_sentences
from symqueue.typeset.figures.diagram import Diagram
from symqueue.typeset.formula_output import with_matrices
from symqueue.typeset.matrix.output import matrix_block
from symqueue.typeset.notation.digits import as_float
from symqueue.typeset.vocabulary import subject

_SCALAR_FIRST = (
    "The working is first done for independent inter-arrival times, where an entry is a number, "
    "and is then carried over to the blocks."
)
_REGIONS = "El-Taha and Michaud divide these entries into four regions, each with its own formula."
_PARTS = ("task", "solution")


@dataclass(frozen=True, repr=False)
class Derivation(Displayed):
    """`steps` are in reading order. Those with the same subject and conditions are equal."""

    title: str
    _subject: str
    _setting: list[str]
    _sections: list[Section]
    #: The function and the arguments that derive it.
    _origin: tuple[Callable[..., "Derivation"], tuple[Any, ...]]
    #: The names of a whole solution, which are explained as they come up.
    _names: Definitions | None = None
    _symbols: OwnSymbols = field(default_factory=OwnSymbols)
    #: Equations that belong to the setting, and so to an exercise's task.
    _given: Section | None = None

    @property
    def steps(self) -> tuple[Step, ...]:
        steps = (step for section in self._sections for step in section.steps)
        return tuple(x.mapped(with_values).mapped(self._symbols.restored) for x in steps)

    def _glossary(self) -> Glossary | None:
        if self._names is None:
            return None
        glossary, letters = Glossary(self._names), self._names.letters
        # The working says exactly what these are.
        glossary.introduce([letters.indexed("x")[0], letters.function("Q")(0, 0, 0)])
        return glossary

    def _numbering(self, page: Page, numbered: bool, exercise: bool | str) -> Numbering:
        label = page.label
        if label is None and numbered:
            # The labels of different fragments must not clash in one document.
            what = (self.title, self._subject, self._setting, self._given, exercise, page.caption)
            label = f"sq-{zlib.crc32(repr(what).encode()):08x}"
        measures = {} if self._names is None else Rules(self._names).measure_names
        return Numbering(label, page.paged, measures)

    def _working(self, sections: list[Section], page: Page, numbering: Numbering) -> list[Block]:
        glossary, figures = self._glossary(), dict[str, Callable[[], Block]]()
        if self._names is not None:
            model = self._names.model
            figures["diagram"] = lambda: Diagram(model, explained=True)
            figures["matrix"] = lambda: matrix_block(model, glossary=glossary)
        blocks = [*with_matrices(derivation_blocks(sections, glossary, figures, numbering))]
        said = [y for x in sections for y in (*x.lead, *(step.reason for step in x.steps))]
        if page.format == "text" and any(
            step.expression.has(sympy.binomial) for x in sections for step in x.steps
        ):
            blocks.insert(0, Paragraph(["Below, C(x, k) is the binomial coefficient."]))
        if sources := sources_in(" ".join([*self._setting, *said])):
            # A title has few places to break, and would leave gaps in a narrow column.
            start, end = (Verbatim(x * page.paged) for x in (r"{\raggedright ", r"\par}"))
            entries = (Paragraph([Sentence("{}{}{}", start, x, end)]) for x in sources)
            blocks += [Heading("Sources"), *entries]
        return blocks

    def render(
        self,
        format: str = "text",
        *,
        heading: bool = True,
        exercise: bool | str = False,
        numbered: bool = False,
        **options: Any,
    ) -> str:
        """The derivation as text, latex or markdown; without its `heading`, for another document.

        As an `exercise` it is a task, and apart from it the solution. "task" and "solution" give
        one of the two. Equations are `numbered` if asked, or if they have a `label`, and the text
        then refers to them by number.
        """
        check_arguments(locals())
        if exercise not in (False, True, *_PARTS):
            raise SymqueueError(f"exercise is {exercise!r}: use True, 'task' or 'solution'.")
        page = Page.of(format, options)
        if not heading and page.caption is not None:
            raise SymqueueError("the caption is the heading: give a caption or omit the heading.")
        sections = lettered(self._sections) if exercise else self._sections
        title = self.title
        if exercise:
            kind = "Solution" if exercise == "solution" else "Exercise"
            title = Sentence("{}: {}", kind, title)
        blocks: list[Block] = [*[Title(title)] * bool(heading), Paragraph(self._setting)]
        if self._given is not None:
            blocks += with_matrices(derivation_blocks([replace(self._given, lead=())]))
        if exercise in (True, "task"):
            blocks += task_blocks(
                sections, self._glossary(), self._names.model if self._names else None
            )
        if exercise not in (False, *_PARTS):
            blocks += [Apart(), Heading("Solution", level=1 if heading else 2)]
        if exercise != "task":
            blocks += self._working(sections, page, self._numbering(page, numbered, exercise))
        return Document(self._subject, blocks).render(page)

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickling would evaluate the steps' expressions, so the copy is derived anew.
        return self._origin

    def __repr__(self) -> str:
        return f"<Derivation: {self.title}>"


def _derive_block(entries: Entries, i: int, j: int, digits: int) -> Derivation:
    """The entry for any renewal arrivals, and then why it gives the block."""
    model, names = entries.model, Definitions(entries)
    block = names.p(i, j)
    scalar = Entries(replace(model, arrivals=General(1 / model.arrivals.rate)))
    scalar.letters = entries.letters
    results = [Step(block, entries.entry(i, j), SAME_COEFFICIENTS)]
    if not missing_numbers(model):
        matrix = decimal_matrix(model, max(i, j) + 1, digits)
        m = matrix.rows // (max(i, j) + 1)
        rows = matrix[i * m : (i + 1) * m, j * m : (j + 1) * m].tolist()
        value = sympy.ImmutableMatrix([[as_float(x, digits) for x in row] for row in rows])
        if not value.is_zero_matrix:
            results.append(Step(block, value, "Rounded to the digits shown, this is the block."))
    meaning = Sentence(
        "If one arrival finds {}, the block {} has the probabilities that the next finds {}, by "
        "the phases just after the two arrivals.",
        *(i, block, j),
    )
    return Derivation(
        Sentence(f"The block {{}} of {model.kendall}", block),
        subject(model),
        [*model_sentences(model, whole=True), meaning, _SCALAR_FIRST],
        [*entry_sections(Definitions(scalar), i, j, None), carried_over(entries.letters, results)],
        (derive_entry, (entries, i, j, digits)),
        _symbols=model.symbols,
        _given=process(names, model.arrivals.rate),
    )


def derive_entry(entries: Entries, i: int, j: int, digits: int) -> Derivation:
    if entries.blocks:
        return _derive_block(entries, i, j, digits)
    model, names = entries.model, Definitions(entries)
    number = None
    if checked_digits(digits) and not missing_numbers(model):
        number = as_float(decimal_entry(model, i, j, digits), digits)
    meaning = Sentence(
        "The entry {} is the probability that, if one arrival finds {}, the next finds {}.",
        *(names.p(i, j), i, j),
    )
    return Derivation(
        Sentence(f"The entry {{}} of {model.kendall}", names.p(i, j)),
        subject(model),
        [*model_sentences(model, whole=True), meaning],
        entry_sections(names, i, j, number),
        (derive_entry, (entries, i, j, digits)),
        _symbols=model.symbols,
    )


def _decimals(names: Definitions, digits: int) -> dict[Expr, Expr]:
    """The solver's numbers for the names in a solution, if the model has numbers."""
    model, rules = names.model, Rules(names)
    if model.letters or missing_numbers(model):
        return {}
    solution, states = solve(model, digits), last_state(model) + 1
    found = [as_float(x, digits) for x in solution.pre_arrival[:states]]
    values = {symbol: getattr(solution, name) for name, symbol in rules.measures.items()}
    values |= {rules.pi(n): x for n, x in enumerate(found)}
    values |= {rules.p(n): x for n, x in enumerate(solution.time_average[:states])}
    if model.population is not None:
        shares = enumerate(as_float(x, digits) for x in solution.time_average)
        outside = sum((model.population - n) * x for n, x in shares)
        values[model.population - rules.measures["L"]] = outside
    if (wait := WaitLaw(rules)).is_shown:
        with suppress(LimitError):
            time = asked_time(model)
            values[wait.tail(time)] = solution.wait_tail(Fraction(time.p, time.q))
    if not model.arrivals.renewal:  # the other names stand for matrices
        return {symbol: as_float(value, digits) for symbol, value in values.items()}
    unit, geometric = 0, model.geometric_tail and model.single  # the state whose weight x is 1
    if not rules.poisson and (geometric or model.capacity is not None):
        from_top = rules.argument is not Argument.STATE_REDUCTION
        unit = model.servers - 1 if geometric else rules.N * from_top
        for i, row in enumerate(decimal_matrix(model, states, digits).tolist()):
            values |= {names.p(i, j): x for j, x in enumerate(row)}
    if geometric:
        values[rules.sigma] = found[-1] / found[-2]
    if not rules.pasta and rules.poisson:  # a finite source's weights are those of p
        found = [as_float(x, digits) for x in solution.time_average[:states]]
    if found[unit] != 0:
        values |= {rules.x[n]: x / found[unit] for n, x in enumerate(found)}
        values[rules.Z] = 1 / found[unit]
    return {symbol: as_float(value, digits) for symbol, value in values.items()}


def derive_solution(entries: Entries, digits: int) -> Derivation:
    model, names = entries.model, Definitions(entries)
    check_derivable(model)
    check_has_measures(model)
    digits = checked_digits(digits)
    sections = solution_sections(names, _decimals(names, digits + SPARE_DIGITS), digits)
    title = f"The steady state of {model.kendall}"
    origin = derive_solution, (entries, digits)
    given = process(names, model.arrivals.rate) if names.blocks else None
    return Derivation(
        title,
        subject(model),
        model_sentences(model, whole=True),
        sections,
        origin,
        names,
        model.symbols,
        given,
    )


def theorem(markovian: bool = False) -> Derivation:
    """The derivation of p(i, j) for symbolic i, j and c, in each of the four regions.

    Then the entry for any departure rates, of which those regions are cases. For a `markovian`
    arrival process, it ends with why the same coefficients give the blocks.
    """
    check_arguments(locals())
    i, j, c = sympy.symbols("i j c")
    setting = Sentence(
        "There are {} exponential servers of rate {}, an arrival finds {} customers and joins "
        "them, and {} is the probability that the next finds {}.",
        *(c, sympy.Symbol("mu"), i, sympy.Function("p")(i, j), j),
    )
    title = "The transition probabilities of GI/M/c"
    regions, said = theorem_sections(), [setting, _REGIONS]
    sections = [*regions, *general_sections(regions[2].steps[-1])]
    if markovian:
        title, letters = "The transition probabilities of MAP/M/c", Letters()
        words = (
            "The phase of the arrival process changes at the rates {} without an arrival and {} "
            "with one, and {} is the identity matrix."
        )
        said += [Sentence(words, *letters.phase_matrices()), _SCALAR_FIRST]
        results = (
            Step(
                letters.function("p", True)(i, j),
                in_blocks(x.expression),
                SAME_COEFFICIENTS,
                x.conditions,
            )
            for x in (region.steps[-1] for region in regions)
        )
        sections.append(carried_over(letters, results))
    return Derivation(title, title, said, sections, (theorem, (markovian,)))
