"""One document with everything about a queue."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from symqueue.errors import SymqueueError
from symqueue.inputs import checked_digits
from symqueue.model.arguments import check_arguments
from symqueue.model.description import Model
from symqueue.queue import Queue, checked_queue
from symqueue.results.display import rendered
from symqueue.results.solution import Solution
from symqueue.specialise.evaluate import check_distribution, check_has_measures, missing_numbers
from symqueue.studies.plots import distribution_figure
from symqueue.studies.report.parts import (
    formulas_after_model,
    matrix_blocks,
    model_blocks,
    result_tables,
)
from symqueue.studies.report.web_page import web_page
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.transitions.entries import Entries
from symqueue.typeset.document.blocks import Block, Heading, Picture, Title
from symqueue.typeset.document.page import Page, WebPage
from symqueue.typeset.figures.pictures import picture_bytes, region_map
from symqueue.typeset.figures.style import Style, styled
from symqueue.typeset.files import compile_pdf, destination_format, write_files

DOCUMENT_FORMATS = ("text", "latex", "markdown")
_MAP_POINTS = 300


def _share(kind: str, page: Page) -> float:
    """The share of the text width that a picture takes."""
    return round(min(1, _MAP_POINTS / page.points), 2) if kind == "regions" else 1.0


def _picture_name(document: Path, kind: str, ending: str) -> str:
    """A name that LaTeX can include. Names in other alphabets stay distinct, as numbers."""
    stem = re.sub(
        r"[^A-Za-z0-9-]", lambda x: "-" if x[0].isascii() else f"u{ord(x[0]):x}", document.stem
    )
    return f"{stem[:200]}-{kind}.{ending}"


def _blocks(
    model: Model,
    solution: Callable[[], Solution] | None,
    page: Page,
    digits: int,
    pictures: dict[str, str],
) -> Iterator[Block]:
    solved = Solved(Entries(model))
    glossary = Glossary(solved.rules.names)
    yield Title(f"The queue {model.kendall}")
    yield Heading("Model")
    yield from model_blocks(solved, glossary, digits)
    yield Heading("Transition matrix" if model.population is None else "Generator")
    yield from matrix_blocks(model, glossary, digits)
    if "regions" in pictures:
        yield Picture(
            pictures["regions"],
            "The regions of the transition probabilities.",
            _share("regions", page),
        )
    yield Heading("Formulas")
    yield from formulas_after_model(solved, glossary, digits)
    if solution is not None:
        yield Heading("Numerical results")
        yield from result_tables(model, solution(), page)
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
    files beside it. Without `path` the only figure is the state-transition diagram. HTML is one
    page that works offline, with a slider for each size, rate and parameter of a law.
    """
    check_arguments(locals())
    queue = checked_queue(queue)._in_numbers()
    target = None if path is None else Path(path)
    format = destination_format(target, format, (*DOCUMENT_FORMATS, "html"))
    options["standalone"] = True
    if format == "html":
        with suppress(SymqueueError):  # sliders are numbers, so the h of 200/h is an hour
            queue = queue._with_units()
        text = web_page(queue._described, WebPage.of(format, options), digits)
        write_files({} if target is None else {target: text})
        return text
    model, page = queue._model, Page.of(format, options)
    check_has_measures(model)
    digits = checked_digits(digits)
    if not missing_numbers(model):
        check_distribution(model)
    # Not solved yet, so that any refusal of the parts before it comes at once.
    solution = None if missing_numbers(model) else cache(lambda: queue.solve(digits))
    names, pictures = {}, {}
    if target is not None and format != "text":
        ending = "pdf" if format == "latex" else "png"
        figures: dict[str, Callable[[], Any]] = {"regions": lambda: region_map(model)}
        if model.population is not None or (model.single and not model.admission.adds_one):
            figures = {}  # there is no embedded matrix, or each entry mixes two regions
        if solution is not None:
            figures["distribution"] = lambda: distribution_figure({"": solution().time_average})
        for kind, draw in figures.items():
            names[kind] = _picture_name(target, kind, ending)
            # Drawn at its printed size, and in the page's own notation.
            sized = replace(page, format="latex", width=_share(kind, page) * page.points)
            with styled(Style(sized)):
                pictures[names[kind]] = picture_bytes(draw(), ending)
    text = rendered(model, list(_blocks(model, solution, page, digits, names)), page)
    if target is not None and target.suffix.lower() == ".pdf":
        write_files({target: compile_pdf(text, pictures)})
    elif target is not None:
        write_files({target: text, **{target.with_name(x): data for x, data in pictures.items()}})
    return text
