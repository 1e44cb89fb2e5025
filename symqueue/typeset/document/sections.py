"""The model in words, and derivations as blocks of a document."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from symqueue.model.arrivals import General
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.glossary import Glossary, process_sentences
from symqueue.symbolic.statements import Equation, Section, Sentence, Step
from symqueue.symbolic.transitions.definitions import length
from symqueue.symbolic.transitions.general_theorem import DividedDifference
from symqueue.symbolic.transitions.theorem import Letters
from symqueue.typeset.document.blocks import Block, Equations, Heading, Paragraph
from symqueue.typeset.document.numbering import Numbering


def model_sentences(model: Model, whole: bool = False) -> list[str]:
    """The model in words. The `whole` of it has every parameter, so that it can be solved."""
    who = "Customers" if model.single else "Batches"
    law = model.arrivals
    kind = "independent, identically distributed" if isinstance(law, General) else law.title
    gaps = [Sentence(*x) for x in law.sentences()] if whole and law.renewal else []
    rate = " at rate {}" if length(law.rate) < 120 or (whole and not gaps) else ""
    room: str = Sentence("room for {} customers, counting those in service", model.capacity)
    if model.capacity in (None, model.servers):
        room = "unlimited room" if model.capacity is None else "no room to wait"
    sentences: list[str] = [
        Sentence(f"{who} arrive{rate}, with {kind} inter-arrival times.", *[law.rate] * bool(rate)),
        *gaps,
        *(Sentence(*x) for x in model.departures.sentences(room, whole)),
    ]
    if not law.renewal:
        words = f"{who} arrive{rate}, in a {law.title} process, whose successive inter-arrival "
        words = words.replace("Markovian", "Markovian arrival") + "times may be correlated."
        sentences[:1] = [Sentence(words, *[law.rate] * bool(rate)), *process_sentences(model)]
    if model.population is not None:
        words = (
            "There are {} customers in all, and each one who is outside the system arrives after"
        )
        words += " an exponential time of rate {}."
        sentences[0] = Sentence(words, model.population, law.rate)
        if whole and model.capacity != model.population:
            sentences.append("One who finds the system full stays outside.")
    if whole and not model.single:
        size = Letters.avoiding(model.free_symbols).index("k")
        sentences += [Sentence(*x) for x in model.batch.sentences(size)]
    elif not model.single:
        mean = model.batch.mean
        sentences += [Sentence("The mean batch size is {}.", mean)] * (length(mean) < 120)
    sentences += [Sentence(*x) for x in model.admission.sentences(whole)]
    return [*sentences, *model.clock.sentences]


def explained(glossary: Glossary | None, sentences: Sequence[str], *written: Expr) -> list[str]:
    """The meaning of the names that these are the first to use."""
    parts = (x for y in sentences if isinstance(y, Sentence) for x in y.parts)
    spoken = [x for x in parts if not isinstance(x, str)]
    return glossary.introduce([*spoken, *written]) if glossary else []


def _chained(steps: Sequence[Step]) -> list[Equation]:
    """The equations, without a left side that would repeat the one above."""
    equations = [step.equation for step in steps]
    for place, (step, last) in enumerate(zip(steps[1:], steps), 1):
        if (step.subject, step.conditions) == (last.subject, last.conditions):
            equations[place - 1] = replace(equations[place - 1], conditions=())
            equations[place] = replace(equations[place], lhs=None)
    return equations


def derivation_blocks(
    sections: Iterable[Section],
    glossary: Glossary | None = None,
    figures: Mapping[str, Callable[[], Block]] | None = None,
    numbering: Numbering | None = None,
) -> Iterator[Block]:
    """Each reason, followed by the steps that it justifies."""
    numbering = numbering or Numbering()

    def display(equations: Sequence[Equation], lead: str) -> Equations:
        return Equations(equations, numbering.resolved(lead), tags=numbering.tags(equations))

    for section in sections:
        if section.title:
            yield Heading(section.title)
        if section.lead:
            said = [y for x in section.lead for y in (*explained(glossary, [x]), x)]
            yield Paragraph([*map(numbering.resolved, said)])
        if section.figure and figures:
            yield figures[section.figure]()
        for reason, group in groupby(section.steps, lambda step: step.reason):
            steps = list(group)
            using = [x for step in steps for x in step.using]
            written = [x for step in steps for x in (step.subject, step.expression)]
            said = [*explained(glossary, [reason], *written), reason]
            lead, equations = Sentence(" ".join(["{}"] * len(said)), *said), _chained(steps)
            if using and not steps[0].expression.has(Astar, DividedDifference):
                yield display(using, lead)
                yield display(equations, "This gives")
            else:
                yield display(equations, lead)
                yield display(using, "Here")
