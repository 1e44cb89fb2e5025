"""A derivation as an exercise: the task, and apart from it the solution."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from string import ascii_lowercase

from symqueue.model.description import Model
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.statements import Section, Sentence
from symqueue.typeset.document.blocks import Block, Laid, Paragraph
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.sections import explained


@dataclass(frozen=True)
class Apart:
    """A new page, or a rule in a format that has no pages."""

    def lay_out(self, page: Page) -> Iterator[Laid]:
        columns = int(page.room())
        mark = {"latex": r"\newpage", "markdown": "---"}.get(page.format, "* " * (columns // 2))
        yield Laid("paragraph", {"text": mark.strip(), "columns": columns})


def lettered(sections: Sequence[Section]) -> list[Section]:
    """`sections`, in which each task and the title of its answer start with the same letter."""
    marks, marked = (f"({x})" for x in ascii_lowercase), []
    for section in sections:
        if section.task:
            mark = next(marks)
            title, task = (Sentence("{} {}", mark, x) for x in (section.title, section.task))
            marked.append(dataclasses.replace(section, title=title, task=task))
        else:
            marked.append(section)
    return marked


def _fine_points(model: Model) -> Iterator[str]:
    """What the utilization is, and who counts for the mean times, where there could be doubt."""
    if model.servers != 1 and not model.departures.endless:
        yield "The utilization is the mean share of the servers that are busy."
    fates = ["balk"] * ("balk_probability" in model.measures)
    fates += ["are turned away"] * (model.capacity is not None)
    if fates:
        yield f"All are admitted but those who {' or '.join(fates)}."
    if fates or model.departures.abandoning:
        until = ", and one who abandons counts until leaving" * model.departures.abandoning
        yield f"Mean times are over all admitted customers{until}."


def task_blocks(
    sections: Sequence[Section], glossary: Glossary | None, model: Model | None
) -> Iterator[Block]:
    """The meaning of the names that the tasks use, and then the tasks."""
    tasks = [x.task for x in sections if x.task]
    if meanings := explained(glossary, tasks):
        timed = any("mean wait" in x or "mean time in the system" in x for x in meanings)
        yield Paragraph([*meanings, *(_fine_points(model) if model and timed else ())])
    yield from (Paragraph([task]) for task in tasks)
