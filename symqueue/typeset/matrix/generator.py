"""The continuous-time generator in every format."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.constants import value_of
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.specialise.evaluate import missing_numbers
from symqueue.symbolic.generator import Block, Generator, NamedGenerator
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.names import Bold
from symqueue.symbolic.statements import Equation, Sentence
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries, shown_levels
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document.table import Decimals
from symqueue.typeset.matrix.cells import ZERO, Cell, listed_cells
from symqueue.typeset.matrix.layout import FEW_STATES, MANY_STATES, Matrix, check_laid, named_matrix
from symqueue.typeset.matrix.notes import joining_sentences, queue_sentence, rate_sentences
from symqueue.typeset.matrix.schematic import Offsets, Pattern
from symqueue.typeset.notation.digits import as_float, decimal_text
from symqueue.typeset.notation.text import Source

MAX_LAID_BLOCKS = 2_000
#: The levels of the rows and of the columns, from the fullest pattern to the narrowest. A row has
#: the columns on both sides of its diagonal, so that dots never hide the rate of a single step.
_PATTERNS: Sequence[tuple[Offsets, Offsets]] = (
    (((0, 1), (0,), (-1, 0)), ((0, 1, 2), (-1, 0, 1), (-2, -1, 0))),
    (((0, 1), (0,), (0,)), ((0, 1, 2), (-1, 0, 1), (-1, 0))),
    (((0,), (0,), (0,)), ((0, 1), (-1, 0, 1), (-1, 0))),
    (((0, 1), (), (0,)), ((0, 1, 2), (), (-1, 0))),
    (((0,), (), (0,)), ((0, 1), (), (-1, 0))),
)


def _entries(generator: Generator, size: Any, digits: int | None) -> tuple[range, dict[Any, Expr]]:
    """The states of Q or of its corner, and the entries that are not 0. For `digits` they are
    fractions, which are right to some more."""
    levels = generator.checked_levels(size)
    if digits is not None and (cause := missing_numbers(generator.model)):
        raise SymqueueError(cause)
    entries = generator.entries(levels)
    if digits is not None:
        numbers = {x: sympy.Rational(value_of(x, digits + 10)) for x in set(entries.values())}
        entries = {at: numbers[x] for at, x in entries.items()}
    return range(levels * generator.phases), entries


def generator_matrix(model: Model, size: Any, digits: int | None) -> Expr:
    """Q as a SymPy matrix: exact, or with `digits` in decimals."""
    states, entries = _entries(Generator(model), size, digits)
    if digits is not None:
        entries = {at: as_float(x, digits) for at, x in entries.items()}
    return sympy.Matrix(sympy.SparseMatrix(len(states), len(states), entries))


def generator_data(model: Model, format: str, size: Any, digits: int | None) -> str:
    """Q as JSON or CSV, with every entry written out. JSON also has each state's level and
    phase."""
    generator, printer = Generator(model), Source()
    states, entries = _entries(generator, size, digits)

    def text(x: Expr) -> str:
        return printer.doprint(x) if digits is None else Decimals(decimal_text(Fraction(x), digits))

    texts, zero = {at: text(x) for at, x in entries.items()}, text(sympy.S.Zero)
    rows = [[texts.get((i, j), zero) for j in states] for i in states]
    if format == "csv":
        return csv_text(rows)
    order = [list(divmod(i, generator.phases)) for i in states]
    return json_text({"model": model.summary(), "states": order, "matrix": rows})


class _Coefficient(sympy.Mul):  # type: ignore[misc]
    """A factor that is printed as it stands, before the others."""

    def as_base_exp(self) -> tuple[Expr, Expr]:
        return self, sympy.S.One


def _multiple(sign: int, factor: Expr, *matrix: Expr) -> Expr:
    """A product that is not multiplied out, with any `matrix` last."""
    if factor.is_Atom or (factor.is_Mul and all(x.is_Atom for x in factor.args)):
        return sympy.Mul(sign, factor, *matrix)
    if factor.has(AppliedUndef) or (sign < 0 and not factor.is_Add):
        factor = sympy.Expr.__new__(_Coefficient, *sympy.Mul.make_args(factor))
        factor.is_commutative = True
    return sympy.Mul(*[sign] * (sign < 0), factor, *matrix, evaluate=False)


class _Forms:
    """The forms in which one model's Q can be shown. With one phase, a block is a number."""

    def __init__(self, model: Model, state_labels: bool) -> None:
        self.model, self.generator = model, Generator(model)
        self.names = names = Definitions(Entries(model))
        self.scalar = self.generator.phases == 1
        bold = names.blocks and not self.scalar
        self.Q = (Bold if bold else sympy.Symbol)(names.letters.name("Q"))
        self.q = names.letters.function("q" if self.scalar else "Q", bold)
        self.D0, self.D1, self.I = names.D0, names.D1, names.I
        self.plain = Matrix([], lambda _: [], state_labels=state_labels, name=self.Q)

    def written(self, block: Block) -> Expr:
        """The block as a textbook has it, with one minus sign for all the rates out of a state."""
        sign = -1 if block.of_D0 != 0 or block.of_identity.could_extract_minus_sign() else 1
        if self.scalar:
            rate = sign * (block.of_D1 - block.of_D0) * self.generator.D1[0]
            rate += sign * block.of_identity
            return rate if sign > 0 else _multiple(sign, rate)
        parts = (1, block.of_D0, self.D0), (1, block.of_D1, self.D1)
        terms = [*parts, (sign, sign * block.of_identity, self.I)]
        return sympy.Add(*(_multiple(*x) for x in terms if x[1] != 0), evaluate=False)

    def cell(self, i: Expr, j: Expr, value: Expr) -> Cell:
        if value == 0:
            return ZERO
        return Cell((i, j), self.q(i, j), value, None, "diagonal" if i == j else None)

    def _whole(self, states: range, values: dict[Any, Expr], levels: int) -> Matrix:
        """The matrix of these `values`. One that is too wide for its place is listed below."""
        rows = [[self.cell(i, j, values.get((i, j), 0)) for j in states] for i in states]
        corner = levels <= (self.model.capacity or levels)
        return replace(self.plain, rows=rows, where=partial(listed_cells, rows), dots=corner)

    def _in_blocks(self, matrix: Matrix, condition: list[str]) -> Matrix:
        """`matrix`, with its notes, and with D0 and D1 if it has them."""
        given = {self.D0: self.generator.D0, self.D1: self.generator.D1}
        parts = [named_matrix(*x) for x in given.items() if self.generator.phases > 1]
        return replace(matrix, parts=parts, notes=partial(self._notes, condition))

    def _notes(self, condition: list[str], written: Sequence[Expr]) -> list[str]:
        names, i, j, phases = self.names, self.names.i, self.names.j, self.generator.phases
        shown, h = sympy.Tuple(*written), NamedGenerator(names).h
        if self.scalar:
            words = (
                "In the generator {}, the entry {} is the rate from {} to {} customers present, "
            )
            words += "and the diagonal makes each row sum to 0."
        elif shown.has(self.D0):
            words = "In the generator {}, the block {} has the rates from {} to {} customers "
            words += "present, by the phase of the arrival process."
        else:
            words = "In the generator {}, row and column {} stand for {} customers present and "
            words += "phase {} of the arrival process, counting from 0."
            state = sympy.Add(phases * names.n, names.k)
            return [*self._queue(shown), Sentence(words, self.Q, state, names.n, names.k)]
        said = [*self._queue(shown), Sentence(words, self.Q, self.q(i, j), i, j)]
        if not self.scalar:
            words = "The phase changes at the rates {} without an arrival and {} with one, and {} "
            said.append(Sentence(words + "is the identity matrix.", self.D0, self.D1, self.I))
        sizes = [names.b[names.k]] * shown.has(names.b) + list(shown.atoms(sympy.Symbol))
        said += Glossary(names).introduce(sizes, after_use=True)
        if shown.has(h):
            words = "A batch has at least {} customers with probability {}."
            said.append(Sentence(words, names.k, h[names.k]))
        return [*said, *rate_sentences(names, shown), *condition]

    def _queue(self, shown: Expr) -> list[str]:
        return [queue_sentence(self.names), *joining_sentences(self.names, shown)]

    def decimals(self, size: Any, digits: int) -> Matrix:
        """Every state, in decimals."""
        states, entries = _entries(self.generator, size, digits)
        check_laid(len(states))
        values = {at: as_float(x, digits) for at, x in entries.items()}
        self.q = self.names.letters.function("q")
        matrix = self._whole(states, values, len(states) // self.generator.phases)
        return replace(matrix, decimals=True, notes=partial(self._notes, []))

    def by_levels(self, size: Any) -> Matrix:
        """Every block."""
        levels = range(self.generator.checked_levels(size))
        check_laid(len(levels))
        values = {(i, j): self.written(x) for i, j, x in self.generator.blocks(len(levels))}
        if len(values) > MAX_LAID_BLOCKS:
            raise LimitError(
                f"a generator of over {MAX_LAID_BLOCKS:,} blocks is too large to lay out: "
                "use --format csv or json, or ask for a corner with --size."
            )
        return self._in_blocks(self._whole(levels, values, len(levels)), [])

    def schematic(self, place: int = 0) -> Matrix:
        """The pattern, and each block's formula."""
        names, named = self.names, NamedGenerator(self.names)
        top, patterns = self.model.capacity, _PATTERNS
        if isinstance(top, int) and top < FEW_STATES:
            patterns = [((range(top + 1), (), (0,)),) * 2, *patterns]
        pattern = _Pattern(self, *patterns[place], names_allowed=not patterns[place + 1 :])
        rules = [Equation(self.q(i, j), self.written(x), span) for i, j, x, span in named.rules()]
        rules += named.definitions(sympy.Tuple(*(x.rhs for x in rules)))
        rules += [] if self.model.single else names.batch_law()
        narrower = partial(self.schematic, place + 1) if patterns[place + 1 :] else None
        rest = f"All other {'entries' if self.scalar else 'blocks'} are 0."
        formulas = self._in_blocks(replace(self.plain, where=lambda _: rules), [rest])
        return pattern.matrix(formulas, self.q, narrower)


class _Pattern(Pattern):
    """Q at a few levels. Unless names are allowed, a block that is too wide makes the pattern give
    way to a narrower one."""

    def __init__(self, forms: _Forms, rows: Offsets, columns: Offsets, names_allowed: bool) -> None:
        self.forms, self.names_allowed = forms, names_allowed
        self.generator = NamedGenerator(forms.names, self.ordered)
        super().__init__(forms.names, rows, columns)

    def entry(self, i: Expr, j: Expr) -> Cell:
        generator = self.generator
        if self.ordered(j + 2, i):
            return ZERO
        near = generator.diagonal if i == j else generator.down if i == j + 1 else None
        cell = self.forms.cell(i, j, self.forms.written(near(i) if near else generator.up(i, j)))
        return cell if self.names_allowed or cell is ZERO else replace(cell, name=cell.value)


def generator_block(
    model: Model,
    size: Any = None,
    digits: int | None = None,
    state_labels: bool = False,
    tint: bool = False,
    first_column: str = "auto",
    *,
    panels: bool = False,
) -> Matrix:
    """Q for a document: in blocks by level, or with `digits` state by state in decimals.

    It is schematic when `matrix_block` would be.
    """
    if tint or first_column != "auto":
        flag = "--tint" if tint else "--first-column"
        raise SymqueueError(
            f"{flag} is about the embedded matrix, not the generator: leave it out."
        )
    forms = _Forms(model, state_labels)
    if digits is not None:
        return forms.decimals(size, digits)
    if panels or size is not None:
        return forms.by_levels(size)
    if model.letters or shown_levels(model, None) > MANY_STATES:
        return forms.schematic()
    matrix = forms.by_levels(None)
    return replace(matrix, shorter=forms.schematic) if len(matrix.rows) > FEW_STATES else matrix
