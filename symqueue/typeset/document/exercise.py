"""A derivation as an exercise: the task, and apart from it the solution."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from string import ascii_lowercase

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


def task_blocks(sections: Sequence[Section], glossary: Glossary | None) -> Iterator[Block]:
    """The meaning of the names that the tasks use, and then the tasks."""
    tasks = [x.task for x in sections if x.task]
    if meanings := explained(glossary, tasks):
        yield Paragraph(meanings)
    yield from (Paragraph([task]) for task in tasks)
