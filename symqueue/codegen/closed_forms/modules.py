"""The modules that `matrix --format python` and `formulas --format python` write."""

import ast
import dataclasses
import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import sympy

from symqueue.algorithms.rows.transitions import usual_corner
from symqueue.codegen.closed_forms.layout import WIDTH, joined
from symqueue.codegen.closed_forms.matrix import write_matrix
from symqueue.codegen.closed_forms.measures import (
    last_listed,
    most_states,
    vanishing,
    write_measures,
)
from symqueue.codegen.closed_forms.program import Program
from symqueue.codegen.common import command_for
from symqueue.codegen.parameters import (
    optional_rate,
    parameters_of,
    python_keywords,
    requirements_of,
)
from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import MAX_DIGITS, checked_digits
from symqueue.model.arrivals import General
from symqueue.model.batches import GeneralBatch
from symqueue.model.description import Model, whole_number
from symqueue.model.law import Requirement
from symqueue.specialise.evaluate import check_has_measures
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.divided_differences import poisson_rate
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
        if key != "templates" and value not in _UNASKED.get(key, (getattr(Page(), key, None),)):
            raise SymqueueError(
                f"--{key.replace('_', '-')} is about a typeset page, and Python has no use for it: "
                "leave it out."
            )
    return page.templates


def _requirements(model: Model) -> Iterator[Requirement]:
    """The model's own, and that probabilities sum to exactly 1, as the sums magnify rounding."""
    yield from requirements_of(model)
    if (first := model.join.chance(0)).has(*model.letters) and not first.is_positive:
        message = "beta(0) is 0, so nobody is ever served: make it positive."
        yield Requirement(first > 0, message)
    for law in (model.arrivals, model.batch):
        total = sympy.Add(*getattr(law, law.probabilities)) if law.probabilities else sympy.S.One
        if sympy.expand(total).free_symbols:
            cure = "give them as fractions, such as '1/3'"
            message = f"the values of {law.probabilities} do not sum to exactly 1: {cure}."
            yield Requirement(sympy.Eq(total, 1, evaluate=False), message)


def _required(holds: str, message: str) -> list[str]:
    arguments = [f"{holds},", json.dumps(message, ensure_ascii=False)]
    line = f"    _require({' '.join(arguments)})"
    broken = ["    _require(", *(f"        {x}" for x in arguments), "    )"]
    return [line] if len(line) <= WIDTH else broken


def _admission_checks(program: Program) -> list[str]:
    """That the measures exist: beta is a probability, and a batch that may come can get in."""
    model, batch, lines = program.model, program.model.batch, []
    if model.letters or set(model.join.free_symbols):
        lines += program.joining_check(str(model.capacity))
    if model.full_rejection and model.capacity and batch.probabilities:
        chances = list(map(batch.chance, range(1, (batch.largest or 0) + 1)))
        sure = next((k for k, x in enumerate(chances, 1) if x.is_number and x != 0), sympy.oo)
        if sure > (model.capacity if isinstance(model.capacity, int) else 1) and batch.free_symbols:
            fits = f"any([{', '.join(map(program.text, chances))}][:{model.capacity}])"
            lines += _required(fits, "no batch fits, so nobody is ever served: raise the capacity.")
    return lines


def _without_abandonment(model: Model) -> Entries | None:
    """The queue at theta = 0, if the caller may ask for it and anybody can wait."""
    if not vanishing(model) or model.departures.endless or model.capacity == model.servers:
        return None
    departures = dataclasses.replace(model.departures, abandon_rate=sympy.S.Zero)
    return Entries(dataclasses.replace(model, departures=departures))


def _corner(program: Program, size: Any, most: int) -> dict[str, Any]:
    """For a size in letters, what the templates ask about the number of levels in a matrix."""
    model, text = program.model, program.text
    levels = last_listed(model) + 1 if model.capacity else sympy.S(most)
    if size is None:
        usual = levels if model.capacity else usual_corner(model.servers)
    elif (usual := whole_number("size", size)) > most:
        raise LimitError(f"size {size} is past the limit of {most}: ask for a smaller corner.")
    return {"states": text.plain(sympy.Min(usual, levels)), "most_states": text.plain(levels)}


def _module(
    command: str,
    program: Program,
    flags: list[str],
    templates: Any,
    most_size: int,
    checking: Sequence[str] = (),
    patient: dict[str, Any] | None = None,
    **facts: Any,
) -> str:
    """The template for `command`, filled in, with the imports that it turns out to need.

    `most_size` limits the letters that count states, and `checking` has further checks. `patient`
    describes the function for theta = 0, if the others do not hold there.
    """
    model, text = program.model, program.text
    keywords, top = python_keywords(model), last_listed(model)
    if model.letters and top.subs(dict.fromkeys(model.letters, 1)) > most_size:
        raise LimitError(
            f"{model.kendall} is past the limit of {most_size} customers for a module that takes "
            "its size as arguments: use generate --target mpmath."
        )
    counting = [keywords[x] for x in text.sizes if x == model.servers or top.has(x)]
    parameters = [
        dataclasses.replace(x, limit=most_size) if x.keyword in counting else x
        for x in parameters_of(model, {x: text(x) for x in keywords})
    ]
    stamp = command_for(model, "python", *flags)
    stamp[0] = stamp[0].replace("generate --target", f"{command} --format")
    required = (y for x in _requirements(model) for y in _required(text(x.holds), x.message))
    checks = joined([*required, *checking])
    if patient:
        patient["test"] = " or ".join(sorted(f"{keywords[x]} == 0" for x in vanishing(model)))
    code = facts["body"] + checks + (patient["body"] if patient else "")
    fill = partial(
        render,
        f"python/{command}.py.j2",
        templates,
        subject=subject(model),
        command=stamp,
        parameters=parameters,
        patient=patient,
        general_arrivals=isinstance(model.arrivals, General),
        general_batches=isinstance(model.batch, GeneralBatch),
        sizes=next(x for x in ("sizes", "_sizes") if x not in keywords.values()),
        arrival_rate=text.number(model.arrivals.rate),
        checks=checks,
        uses=set(re.findall(r"\b_[a-z_]+(?=\()", code)),
        capacity=model.capacity and text.plain(top),
        beyond=f", {text(top + 1)}" if model.capacity else "",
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


def _fixed_corner(entries: Entries, size: Any) -> dict[str, Any]:
    """As `_corner`, for a size in numbers."""
    model = entries.model
    try:
        states = entries.checked_states(size)
    except LimitError:  # it offers decimals, which this format does not have
        raise LimitError(
            f"{model.kendall} has too many states for a matrix in closed form: "
            "ask for a smaller corner (--size), or use generate --target mpmath."
        ) from None
    return {"states": states, "most_states": states if model.capacity else MAX_MATRIX_STATES}


def _matrix_facts(program: Program) -> dict[str, Any]:
    limits = program.names.entries.differences.rates_may_repeat(program.model.capacity)
    return {"body": joined(program.with_law()), "limits": limits, "stretched": False}


def matrix_module(entries: Entries, size: Any = None, digits: Any = None, **options: Any) -> str:
    """A module with `matrix`. `size` and `digits` become the defaults of its keywords."""
    templates, model = _templates(options), entries.model
    flags = ["--size", str(size)] * (size is not None)
    flags += ["--digits", str(digits)] * (digits is not None)
    digits = 15 if digits is None else checked_digits(digits)
    program, most = Program(Definitions(entries)), most_states(model)
    corner = (
        _corner(program, size, MAX_MATRIX_STATES) if model.letters else _fixed_corner(entries, size)
    )
    sized, patient = write_matrix(program, corner["states"]), None
    # For Poisson arrivals the entries are products, which hold at theta = 0 too.
    if poisson_rate(model.arrivals) is None and (plain := _without_abandonment(model)):
        second = Program(Definitions(plain), model)
        sized |= write_matrix(second, corner["states"])
        patient = _matrix_facts(second)
    return _module(
        "matrix",
        program,
        flags,
        templates,
        most_size=most - 1,
        patient=patient,
        digits=digits,
        sized=sized,
        whole=model.capacity and corner["states"] == program.text.plain(last_listed(model) + 1),
        **corner,
        **_matrix_facts(program),
    )


def _formula_facts(program: Program, solved: Solved, with_sigma: bool = True) -> dict[str, Any]:
    """Write the formulas, and say what the template has to know about them."""
    model, rates = solved.model, solved.model.departures
    written = write_measures(program, solved, with_sigma)
    # Where no symbol moves the root, its limit is taken by stretching the inter-arrival times.
    fixed = rates.varying or set(rates.free_symbols) <= set(model.letters)
    moved = written.root and program.uses_transform and fixed
    stated = isinstance(model.arrivals, General) and optional_rate(model) is None
    return {
        "body": joined(program.with_law(moved or stated)),
        "limits": written.root or solved.entries.differences.rates_may_repeat(model.capacity),
        "stretched": moved,
        "stated_rate": stated and program.uses_transform,
        "has_sigma": written.sigma,
        "last_state": program.text.plain(last_listed(model)) if written.distributions else None,
    }


def _patient_facts(plain: Entries, model: Model) -> dict[str, Any]:
    """Those of the `plain` queue without abandonment, or of a function that says why not."""
    try:
        check_has_measures(plain.model)
        solved = Solved(plain)
        return _formula_facts(Program(solved.rules.names, model), solved, with_sigma=False)
    except SymqueueError as error:
        body = joined(_required("False", f"the rate of abandoning is 0, and {error}"))
        return {"body": body, "limits": False, "stretched": False, "stated_rate": False}


def formulas_module(solved: Solved, **options: Any) -> str:
    """A module with `solve`."""
    templates, model, rules = _templates(options), solved.model, solved.rules
    program = Program(rules.names)
    facts, text = _formula_facts(program, solved), program.text
    # In finite room, the weights for Poisson arrivals hold at theta = 0 too.
    plain = None if rules.poisson and model.capacity else _without_abandonment(model)
    load = model.load
    if isinstance(model.batch, GeneralBatch):
        text.names[mean := sympy.Dummy()] = "sum(k * x for k, x in chances.items())"
        load = load.xreplace({model.batch.mean: mean})
    return _module(
        *("formulas", program, [], templates),
        most_size=most_states(model, rules.poisson) - 1,
        checking=_admission_checks(program),
        patient=_patient_facts(plain, model) if plain else None,
        digits=15,
        load=text.number(load) if (plain or solved).model.geometric_tail else None,
        meanings={name: MEANINGS[name] for name in model.admission.measures._fields},
        regular_from=text.plain(solved.entries.regular_from(0)),
        slow_terms=not model.single or rules.argument is Argument.ABANDONMENT_SERIES,
        full_rejection=model.full_rejection,
        **facts,
    )
