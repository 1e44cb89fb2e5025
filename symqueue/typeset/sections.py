"""Formulas and derivations as blocks of a document."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import sympy

from symqueue.model.arrivals import General
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.definitions import length
from symqueue.symbolic.formulas import Solved
from symqueue.symbolic.general_theorem import DividedDifference
from symqueue.symbolic.statements import Equation, Section, Sentence
from symqueue.typeset.data import csv_text, json_text
from symqueue.typeset.document import Block, Equations, Heading, Paragraph
from symqueue.typeset.notation.text import Source

_LISTED_SPEEDS = 12


def _service_sentences(model: Model) -> Iterator[Sentence]:
    departures, c = model.departures, model.servers
    servers = "is one server" if c == 1 else f"are {c} servers"
    room = "unlimited room" if model.capacity is None else f"room for {model.capacity} in all"
    if departures.endless:
        yield Sentence(
            "There is a server for every customer, with exponential service times of rate {}.",
            model.service_rate,
        )
    elif departures.varying:
        yield Sentence(f"There {servers}, with exponential service times, and {room}.")
        speeds: list[Expr] = list(departures.speeds)
        counts = list(map(str, range(1, c + 1)))
        if c > _LISTED_SPEEDS:
            speeds[3:-1] = counts[3:-1] = ["…"]
        yield Sentence(
            f"Each works at rate {_one_of(['{}'] * len(speeds))} when {_one_of(counts)} are busy.",
            *speeds,
        )
    else:
        yield Sentence(
            f"There {servers}, with exponential service times of rate {{}}, and {room}.",
            model.service_rate,
        )
    if departures.abandoning:
        yield Sentence(
            "Each customer who waits abandons after an exponential time of rate {}.",
            departures.abandon_rate,
        )


def _one_of(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"


def model_sentences(model: Model) -> list[str]:
    """The model in words."""
    who = "Customers" if model.single else "Batches"
    law = model.arrivals
    kind = "independent" if isinstance(law, General) else law.title
    rate = " at rate {}" if length(law.rate) < 120 else ""
    sentences = [
        Sentence(f"{who} arrive{rate}, with {kind} gaps.", *[law.rate] * bool(rate)),
        *_service_sentences(model),
    ]
    if not model.single:
        mean = model.batch.mean
        sentences += [Sentence("The mean batch size is {}.", mean)] * (length(mean) < 120)
        if model.capacity is not None:
            rest = "is rejected whole" if model.full_rejection else "fills the free places"
            sentences.append(Sentence(f"A batch that does not fit {rest}."))
    return list(sentences)


def formula_blocks(sections: Iterable[Section]) -> list[Block]:
    """Each section as one display, which completes its lead."""
    return [Equations([step.equation for step in x.steps], lead=x.lead[0]) for x in sections]


def derivation_blocks(sections: Iterable[Section]) -> Iterator[Block]:
    """Each reason, followed by the steps that it justifies."""
    for section in sections:
        yield Heading(section.title)
        if section.lead:
            yield Paragraph(section.lead)
        for reason, group in groupby(section.steps, lambda step: step.reason):
            steps = list(group)
            using = [x for step in steps for x in step.using]
            equations = [step.equation for step in steps]
            if using and not steps[0].expression.has(Astar, DividedDifference):
                yield Equations(using, lead=reason)
                yield Equations(equations, lead="This gives")
            else:
                yield Equations(equations, lead=reason)
                yield Equations(using, lead="Here")


def formula_data(solved: Solved, format: str) -> str:
    """JSON or CSV in SymPy's syntax. Long results refer to the names under `definitions`."""
    text = Source().doprint

    def defined(equation: Equation) -> dict[str, str]:
        spans = (" <= ".join(map(text, x.terms)) for x in equation.conditions)
        return {"name": text(equation.lhs), "value": text(equation.rhs), "for": ", ".join(spans)}

    rules, lists = solved.rules, {}
    if solved.compact:
        measures = {name: text(solved.measure(name)) for name in rules.measures}
        lists["time_average"] = [text(x) for x in solved.time_average]
        lists["pre_arrival"] = [text(x) for x in solved.pre_arrival]
        root: sympy.Eq | None = solved.root[1]
        equations = [] if root is None else [Equation(root.lhs, root.rhs)]
    else:
        equations = [step.equation for section in solved.sections() for step in section.steps]
        values = {x.lhs: x.rhs for x in reversed(equations)}
        measures = {name: text(values[x]) for name, x in rules.measures.items()}
    definitions = [defined(x) for x in equations]
    if format == "json":
        whole = {"model": solved.model.summary(), "measures": measures}
        return json_text(whole | lists | {"definitions": definitions})
    rows = [("name", "value", "for"), *((name, x, "") for name, x in measures.items())]
    rows += [(f"{name}({n})", x, "") for name, xs in lists.items() for n, x in enumerate(xs)]
    return csv_text([*rows, *(x.values() for x in definitions)])
