"""One document with everything about a queue."""

import dataclasses
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from symqueue.model.description import Model
from symqueue.queue import Queue, checked_queue
from symqueue.results.display import rendered
from symqueue.specialise.evaluate import check_has_measures, missing_numbers
from symqueue.studies.plots import plot
from symqueue.symbolic.entries import Entries, shown_states
from symqueue.symbolic.formulas import Solved
from symqueue.symbolic.unequal_forms import endless_measures
from symqueue.typeset.document import Block, Equations, Heading, Paragraph, Picture, Title
from symqueue.typeset.files import compile_pdf, destination_format, write_files
from symqueue.typeset.matrix_output import matrix_block
from symqueue.typeset.page import Page
from symqueue.typeset.pictures import picture_bytes
from symqueue.typeset.sections import formula_blocks, model_sentences
from symqueue.typeset.solution_output import Figures
from symqueue.typeset.vocabulary import spoken

DOCUMENT_FORMATS = ("text", "latex", "markdown")
#: A larger matrix is shown by its corner, and a longer distribution by its start.
_WHOLE_STATES, _CORNER_STATES, _TABLE_STATES = 31, 12, 72


def _usual_number(model: Model) -> int:
    """The number of servers; if they are endless, the mean number that are busy."""
    return int(endless_measures(model).L) if model.departures.endless else model.servers


def _blocks(queue: Queue, page: Page, digits: int, pictures: dict[str, str]) -> Iterator[Block]:
    model = queue._model
    solved = Solved(Entries(model))
    names = solved.rules.names
    yield Title(f"The queue {spoken(model)}")
    yield Heading("Model")
    yield Paragraph(model_sentences(model))
    laws = names.arrival_law() + ([] if model.single else names.batch_law())
    lead = "The gaps have the transform" if model.single else "The laws are given by"
    yield Equations(laws, lead=lead)
    yield Heading("Transition matrix")
    size = None if shown_states(model, None) <= _WHOLE_STATES else _CORNER_STATES
    yield matrix_block(model, size)
    if "regions" in pictures:
        yield Picture(pictures["regions"], "The regions of the transition probabilities.", 0.7)
    yield Heading("Formulas")
    yield from formula_blocks(solved.sections())
    if not missing_numbers(model):
        yield Heading("Numerical results")
        shown = _TABLE_STATES if model.capacity else min(_usual_number(model) + 15, _TABLE_STATES)
        tables = Figures.of(queue.solve(digits), states=shown).tables(page)
        for table, caption in zip(tables, ["Measures.", "Stationary probabilities."], strict=True):
            yield dataclasses.replace(table, caption=caption)
        if "distribution" in pictures:
            yield Picture(pictures["distribution"], "The time-average distribution.")


def report(
    queue: Queue,
    path: str | os.PathLike[str] | None = None,
    *,
    format: str | None = None,
    digits: int = 10,
    **options: Any,
) -> str:
    """The model, matrix, formulas, tables and figures as one document, whose text is returned.

    With `path` it is written there: a PDF holds its figures, and LaTeX and Markdown get them as
    files beside it. Without `path` there are no figures.
    """
    model = checked_queue(queue)._model
    target = None if path is None else Path(path)
    format = destination_format(target, format, DOCUMENT_FORMATS)
    options["standalone"] = True
    page = Page.of(format, options)
    check_has_measures(model)
    names, pictures = {}, {}
    if target is not None and format != "text":
        ending = "pdf" if format == "latex" else "png"
        for kind in ["regions"] + ["distribution"] * (not missing_numbers(model)):
            names[kind] = f"{re.sub(r'[^A-Za-z0-9-]', '-', target.stem)}-{kind}.{ending}"
            pictures[names[kind]] = picture_bytes(plot(queue, kind), ending)
    text = rendered(model, list(_blocks(queue, page, digits, names)), page)
    if target is not None and target.suffix.lower() == ".pdf":
        write_files({target: compile_pdf(text, pictures)})
    elif target is not None:
        write_files({target: text, **{target.with_name(x): data for x, data in pictures.items()}})
    return text
