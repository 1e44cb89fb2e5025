"""The modules that `matrix --format python` and `formulas --format python` write."""

import ast
import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy

from symqueue.codegen.closed_forms.layout import WIDTH, joined
from symqueue.codegen.closed_forms.matrix import write_matrix
from symqueue.codegen.closed_forms.measures import write_measures
from symqueue.codegen.closed_forms.program import Program
from symqueue.codegen.common import command_for
from symqueue.codegen.parameters import Parameter, optional_rate, python_keywords
from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import MAX_DIGITS, checked_digits
from symqueue.model.arrivals import General
from symqueue.model.batches import GeneralBatch
from symqueue.model.description import Model
from symqueue.model.law import Requirement
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.stationary.common import last_state
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.entries import MAX_MATRIX_STATES, Entries
from symqueue.typeset.document.page import Page
from symqueue.typeset.templating.render import render
from symqueue.typeset.vocabulary import MEANINGS, subject

_IMPORTS = {
    "fractions": ("Fraction",),
    "functools": ("cache", "partial"),
    "math": ("comb", "factorial", "floor", "prod"),
    "threading": ("RLock",),
    "typing": ("NamedTuple",),
}
#: The options of a typeset matrix, with the values that they have when nobody asks for them.
_UNASKED = {"state_labels": (False,), "tint": (False,), "first_column": ("auto", "written")}


def _templates(options: dict[str, Any]) -> Any:
    """The folder of the user's templates. The other options are about a page, and are refused."""
    page = Page.of("text", {key: x for key, x in options.items() if key not in _UNASKED})
    for key, value in options.items():
        if key != "templates" and value not in _UNASKED.get(key, (getattr(Page, key, None),)):
            raise SymqueueError(
                f"--{key.replace('_', '-')} is about a typeset page, and Python has no use for it: "
                "leave it out."
            )
    return page.templates


def _requirements(model: Model) -> Iterator[Requirement]:
    """The model's own, and that probabilities sum to exactly 1, as the sums magnify rounding."""
    yield from model.requirements()
    for law in (model.arrivals, model.batch):
        total = sympy.Add(*getattr(law, law.probabilities)) if law.probabilities else sympy.S.One
        if sympy.expand(total).free_symbols:
            cure = "give them as fractions, such as '1/3'"
            message = f"the values of {law.probabilities} do not sum to exactly 1: {cure}."
            yield Requirement(sympy.Eq(total, 1, evaluate=False), message)


def _checks(program: Program) -> str:
    lines = []
    for x in _requirements(program.model):
        arguments = [f"{program.text(x.holds)},", json.dumps(x.message, ensure_ascii=False)]
        line = f"    _require({' '.join(arguments)})"
        broken = ["    _require(", *(f"        {x}" for x in arguments), "    )"]
        lines += [line] if len(line) <= WIDTH else broken
    return joined(lines)


def _module(command: str, program: Program, flags: list[str], templates: Any, **facts: Any) -> str:
    """The template for `command`, filled in, with the imports that it turns out to need."""
    model, text = program.model, program.text
    optional, keywords = optional_rate(model), python_keywords(model)
    stamp = command_for(model, "python", *flags)
    stamp[0] = stamp[0].replace("generate --target", f"{command} --format")
    checks = _checks(program)
    fill = partial(
        render,
        f"python/{command}.py.j2",
        templates,
        subject=subject(model),
        command=stamp,
        parameters=[Parameter(word, text(x), x == optional) for x, word in keywords.items()],
        general_arrivals=isinstance(model.arrivals, General),
        general_batches=isinstance(model.batch, GeneralBatch),
        sizes=next(x for x in ("sizes", "_sizes") if x not in keywords.values()),
        arrival_rate=text.number(model.arrivals.rate),
        checks=checks,
        uses=set(re.findall(r"\b_[a-z_]+(?=\()", facts["body"] + checks)),
        capacity=model.capacity,
        most_digits=MAX_DIGITS,
        **facts,
    )
    draft = fill(imports=[], unlinted=[])
    try:
        used = {x.id for x in ast.walk(ast.parse(draft)) if isinstance(x, ast.Name)}
    except SyntaxError:
        if templates is None:
            raise
        used = set(re.findall(r"\w+", draft))  # the user's template may be meant for something else
    needed = {module: [x for x in names if x in used] for module, names in _IMPORTS.items()}
    imports = [f"from {module} import {', '.join(x)}" for module, x in needed.items() if x]
    unlinted = ["E501"] * (max(map(len, draft.splitlines()), default=0) > WIDTH)
    unlinted += ["E741"] * any(x in ("l", "I", "O") for x in keywords.values())
    # Not every linter's settings have those rules, and RUF100 reports a needless exemption.
    return fill(imports=imports, unlinted=unlinted and [*unlinted, "RUF100"])


def matrix_module(entries: Entries, size: Any = None, digits: Any = None, **options: Any) -> str:
    """A module with `matrix`. `size` and `digits` become the defaults of its keywords."""
    templates, model = _templates(options), entries.model
    flags = ["--size", str(size)] * (size is not None)
    flags += ["--digits", str(digits)] * (digits is not None)
    digits = 15 if digits is None else checked_digits(digits)
    try:
        states = entries.checked_states(size)
    except LimitError:  # it offers decimals, which this format does not have
        raise LimitError(
            f"{model.kendall} has too many states for a matrix in closed form: "
            "ask for a smaller corner (--size), or use generate --target mpmath."
        ) from None
    program = Program(Definitions(entries))
    sized = write_matrix(program, states)
    return _module(
        *("matrix", program, flags, templates),
        body=joined(program.with_law()),
        digits=digits,
        states=states,
        most_states=states if model.capacity else MAX_MATRIX_STATES,
        sized=sized,
        limits=entries.differences.rates_may_repeat(model.capacity),
        stretched=False,
    )


def formulas_module(solved: Solved, **options: Any) -> str:
    """A module with `solve`."""
    templates, model, rates = _templates(options), solved.model, solved.model.departures
    program = Program(solved.rules.names)
    written = write_measures(program, solved)
    # Where no symbol moves the root, its limit is taken by stretching the inter-arrival times.
    moved = written.root and program.uses_transform and (rates.varying or not rates.free_symbols)
    stated = isinstance(model.arrivals, General) and optional_rate(model) is None
    load = model.load
    if isinstance(model.batch, GeneralBatch):
        program.text.names[mean := sympy.Dummy()] = "sum(k * x for k, x in chances.items())"
        load = load.xreplace({model.batch.mean: mean})
    return _module(
        *("formulas", program, [], templates),
        body=joined(program.with_law(moved or stated)),
        digits=15,
        limits=written.root or solved.entries.differences.rates_may_repeat(model.capacity),
        stretched=moved,
        stated_rate=stated and program.uses_transform,
        load=program.text.number(load) if model.geometric_tail else None,
        has_sigma=written.sigma,
        meanings={name: MEANINGS[name] for name in model.admission.measures._fields},
        last_state=last_state(model) if written.distributions else None,
        regular_from=solved.entries.regular_from(0),
        slow_terms=not model.single or solved.rules.argument is Argument.ABANDONMENT_SERIES,
        full_rejection=model.full_rejection,
    )
