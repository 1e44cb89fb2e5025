"""The module that `matrix --generator --format python` writes."""

from itertools import product
from typing import Any

import sympy

from symqueue.codegen.closed_forms.layout import joined, statement
from symqueue.codegen.closed_forms.matrix import check_joining
from symqueue.codegen.closed_forms.modules import _corner, _module, _templates
from symqueue.codegen.closed_forms.program import Program
from symqueue.codegen.parameters import with_capacity_written
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.generator import MAX_GENERATOR_STATES, Generator, NamedGenerator, phase_rates
from symqueue.symbolic.statements import Step
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import Entries

_ENTRIES = "The rate from state i to state j, and on the diagonal the rate out of the state."


class _AnyLevels(NamedGenerator):
    """For a room that may be larger than the population."""

    def __init__(self, names: Definitions) -> None:
        super().__init__(names)
        self.top = with_capacity_written(self.model).capacity

    def sources(self, level: Expr) -> Expr:
        outside = super().sources(level)
        return outside if self.model.population is None else sympy.Max(outside, 0)


def _write_out(program: Program, generator: Generator, levels: int) -> None:
    """A line for each entry that is not 0."""
    entries, q = generator.entries(levels), program.names.letters.function("q")
    program.general_batches(sympy.Tuple(*entries.values()))
    check_joining(program, levels)
    program.say(_ENTRIES)
    program.define(Step(q(i, j), -x if i == j else x, "") for (i, j), x in entries.items())
    program.lines += statement("return ", program.text.name((q.name, 2)) if entries else "{}")


def _by_rule(program: Program, phases: int) -> None:
    """A loop over the first `size` levels, with the entries of each kind of block."""
    names, model, text = program.names, program.model, program.text
    generator, n, j = _AnyLevels(names), names.n, names.j
    q, written, lines = text.name(("q", 2)), [], []
    for i, to, block, ranges in generator.rules():
        # Each rule is for the level n, and some also for every higher level j.
        tests = [program.test(x.terms, [n, j]) for x in ranges] or [f"{text(n)} == {text(i)}"]
        body, depth = [], 4 if to == j else 3
        for a, b in product(range(phases), repeat=2):
            if (rate := generator.entry(block, a, b)) != 0:
                written.append(-rate if (i, a) == (to, b) else rate)
                place = f"{q}[{text(phases * i + a)}, {text(phases * to + b)}] = "
                body += statement(place, text(written[-1]), depth=depth)
        if body:
            lines += statement(f"for {text(j)} in ", "range(size)", ":", 2) * (to == j)
            lines += statement("if ", " and ".join(tests), ":", depth - 1) + body
    program.general_batches(sympy.Tuple())
    laws = [] if model.single else names.batch_law()
    program.define(Step.of(x, "") for x in [*laws, *generator.definitions(sympy.Tuple(*written))])
    program.lines += program.joining_check(
        f"min(size, {model.capacity})" if model.capacity else "size"
    )
    program.say(_ENTRIES)
    program.assign(q, "{}")
    program.lines += [*statement(f"for {text(n)} in ", "range(size)", ":"), *lines]
    program.lines += statement("return ", q)


def generator_module(model: Model, size: Any, digits: int | None, **options: Any) -> str:
    """A module with `generator`, for the levels up to `size`. `digits` becomes its default."""
    templates, phases = _templates(options), phase_rates(model.arrivals)[0].rows
    program = Program(Definitions(Entries(model)))
    most = MAX_GENERATOR_STATES // phases
    if model.letters:
        corner = _corner(program, size, most)
        _by_rule(program, phases)
    else:
        generator = Generator(model)
        corner = dict.fromkeys(("states", "most_states"), generator.checked_levels(size))
        _write_out(program, generator, corner["states"])
    flags = ["--size", str(size)] * (size is not None)
    flags += ["--digits", str(digits)] * (digits is not None)
    return _module(
        *("generator", program, flags, templates),
        body=joined(program.lines),
        digits=digits or 15,
        most_size=most - 1,
        phases=phases,
        limits=False,
        sized=bool(model.letters),
        **corner,
    )
