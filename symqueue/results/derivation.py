"""`Derivation`: worked steps, for an entry, a whole solution or the theorem."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import sympy

from symqueue.errors import SymqueueError
from symqueue.inputs import checked_digits
from symqueue.model.arguments import check_arguments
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
from symqueue.symbolic.derivations.solution import check_derivable, solution_sections
from symqueue.symbolic.derivations.values import SPARE_DIGITS
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.statements import Section, Sentence, Step
from symqueue.symbolic.stationary.common import last_state
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries
from symqueue.typeset.document.blocks import Block, Document, Heading, Paragraph, Title
from symqueue.typeset.document.citation import CITATION
from symqueue.typeset.document.exercise import Apart, lettered, task_blocks
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.sections import derivation_blocks, model_sentences
from symqueue.typeset.figures.diagram import Diagram
from symqueue.typeset.matrix.output import matrix_block
from symqueue.typeset.notation.digits import as_float
from symqueue.typeset.vocabulary import spoken, subject

_TAKACS = (
    "Takács's results are in L. Takács, “Introduction to the Theory of Queues”, Oxford University "
    "Press, New York, 1962."
)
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

    @property
    def steps(self) -> tuple[Step, ...]:
        steps = (step for section in self._sections for step in section.steps)
        return tuple(x.mapped(self._symbols.restored) for x in steps)

    def _glossary(self) -> Glossary | None:
        if self._names is None:
            return None
        glossary, letters = Glossary(self._names), self._names.letters
        # The working says exactly what these are.
        glossary.introduce([letters.indexed("x")[0], letters.function("Q")(0, 0, 0)])
        return glossary

    def _working(self, sections: list[Section]) -> list[Block]:
        glossary, figures = self._glossary(), dict[str, Callable[[], Block]]()
        if self._names is not None:
            model = self._names.model
            figures["diagram"] = lambda: Diagram(model, explained=True)
            figures["matrix"] = lambda: matrix_block(model, glossary=glossary)
        sources = [CITATION] + [_TAKACS] * any("Takács" in x.reason for x in self.steps)
        blocks = derivation_blocks(sections, glossary, figures)
        if self._names is not None and self._names.model.population is not None:
            return [*blocks]  # the paper has no finite source
        return [*blocks, Heading("Sources"), Paragraph(sources)]

    def render(
        self,
        format: str = "text",
        *,
        heading: bool = True,
        exercise: bool | str = False,
        **options: Any,
    ) -> str:
        """The derivation as text, latex or markdown; without its `heading`, for another document.

        As an `exercise` it is a task, and apart from it the solution. "task" and "solution" give
        one of the two.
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
        if exercise in (True, "task"):
            blocks += task_blocks(sections, self._glossary())
        if exercise not in (False, *_PARTS):
            blocks += [Apart(), Heading("Solution", level=1 if heading else 2)]
        if exercise != "task":
            blocks += self._working(sections)
        return Document(self._subject, blocks).render(page)

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickling would evaluate the steps' expressions, so the copy is derived anew.
        return self._origin

    def __repr__(self) -> str:
        return f"<Derivation: {self.title}>"


def derive_entry(entries: Entries, i: int, j: int, digits: int) -> Derivation:
    model, names = entries.model, Definitions(entries)
    number = None
    if checked_digits(digits) and not missing_numbers(model):
        number = as_float(decimal_entry(model, i, j, digits), digits)
    meaning = Sentence(
        "The entry {} is the probability that, if one arrival finds {}, the next finds {}.",
        *(names.p(i, j), i, j),
    )
    return Derivation(
        Sentence(f"The entry {{}} of {spoken(model)}", names.p(i, j)),
        subject(model),
        [*model_sentences(model), meaning],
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
    title = f"The steady state of {spoken(model)}"
    origin = derive_solution, (entries, digits)
    return Derivation(
        title, subject(model), model_sentences(model), sections, origin, names, model.symbols
    )


def theorem() -> Derivation:
    """The derivation of p(i, j) for symbolic i, j and c, in each of the four regions.

    Then the entry for any departure rates, of which those regions are cases.
    """
    i, j, c = sympy.symbols("i j c")
    setting = Sentence(
        "There are {} exponential servers of rate {}, an arrival finds {} customers and joins "
        "them, and {} is the probability that the next finds {}.",
        *(c, sympy.Symbol("mu"), i, sympy.Function("p")(i, j), j),
    )
    title = "The transition probabilities of GI/M/c"
    sections = [*theorem_sections(), *general_sections()]
    return Derivation(title, title, [setting], sections, (theorem, ()))
